"""Allocates from several threads, and in an extension module that is loaded at run time."""

import json
import threading

totals = {}


def summarize(sensor):
    readings = [{"id": i, "values": [i * sensor % 1000] * 80} for i in range(200)]
    totals[sensor] = sum(sum(reading["values"]) for reading in json.loads(json.dumps(readings)))


threads = [threading.Thread(target=summarize, args=(sensor,)) for sensor in range(4)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(sorted(totals.items()))
