"""Runs inside GDB: prints the device's stack and GDB's own at each stop in `captured`."""
import json

import gdb


def words(name, count):
    address = int(gdb.parse_and_eval(f"(unsigned) &{name}"))
    data = gdb.selected_inferior().read_memory(address, 4 * count).tobytes()
    return [int.from_bytes(data[at:at + 4], "little") for at in range(0, len(data), 4)]


def backtrace():
    """The frames that are on the stack, from the probe's caller outward."""
    frames = []
    frame = gdb.newest_frame()
    while frame is not None and frame.type() != gdb.SIGTRAMP_FRAME and len(frames) < 12:
        if frame.type() == gdb.NORMAL_FRAME and frame.pc() != 0:
            frames.append((frame.pc(), frame.name() or "?"))
        frame = frame.older()
    probe = next(index for index, (_, name) in enumerate(frames) if name.startswith("probe"))
    return frames[probe + 1:]


gdb.execute("set backtrace past-main on")
gdb.execute("break *captured")
gdb.execute("break *exit")
while True:
    gdb.execute("continue", to_string=True)
    if not gdb.newest_frame().name().startswith("captured"):
        break
    print("capture", json.dumps({
        "device": words("probe_frames", 8),
        "first": words("probe_first_frames", 4),
        "cached": words("probe_cached_frames", 4),
        "instructions": words("probe_instructions", 2),
        "gdb": backtrace()}))
print("finished")
