"""Times `heapvet run` and `heapvet report` beside their peers.

Time is the CPU time of a command and its children, which other work on the machine disturbs less
than it does the clock. Memory is the peak resident size of the largest of those processes.
"""
import json
import random
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

BENCH = Path(__file__).resolve().parent
TRACE_EVENTS = 2_000_000
RUNS = 3
# A command is not run again once it has taken this long in all.
ENOUGH_SECONDS = 5


@dataclass(order=True)
class Cost:
    seconds: float
    peak_kb: int


def measure(command: Sequence[object], status: int = 0) -> Cost:
    """The fastest run. GNU time starts it, since a child of Python inherits Python's peak."""
    words = [str(word) for word in command]
    costs: list[Cost] = []
    while len(costs) < RUNS and sum(cost.seconds for cost in costs) < ENOUGH_SECONDS:
        result = subprocess.run(['time', '-o', 'time.txt', '-f', '%U %S %M', *words], text=True,
                                errors='replace', stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        if result.returncode != status:
            sys.exit(f'{result.stderr}bench: status {result.returncode} from: {" ".join(words)}')
        user, system, peak_kb = Path('time.txt').read_text().split()[-3:]
        costs.append(Cost(float(user) + float(system), int(peak_kb)))
    return min(costs)


def show(workload: str, tool: str, cost: Cost, base: Cost) -> None:
    print(f'{workload} {tool} cpu_seconds={cost.seconds:.2f} '
          f'ratio={cost.seconds / base.seconds:.2f} peak_mb={cost.peak_kb / 1024:.1f}', flush=True)


def compare_runs(heapvet: str) -> None:
    subprocess.run(['gcc', '-O2', '-g', '-pthread', BENCH / 'two_threads.c', '-o', 'two_threads'],
                   check=True)
    asan = subprocess.check_output(['gcc', '-print-file-name=libasan.so'], text=True).strip()
    if not Path(asan).is_absolute():
        sys.exit('bench: gcc has no libasan.so')
    tools = {
        'heapvet': [heapvet, 'run', '--'],
        # Without a display, heaptrack cannot open its viewer when it is done.
        'heaptrack': ['env', '-u', 'DISPLAY', '-u', 'WAYLAND_DISPLAY', 'heaptrack', '-o', 'heap'],
        'asan': ['env', f'LD_PRELOAD={asan}'],
        'valgrind': ['valgrind', '--quiet'],
    }
    workloads = {'lua': ['lua5.4', str(BENCH / 'tables.lua')], 'two_threads': ['./two_threads']}
    for workload, program in workloads.items():
        plain = measure(program)
        show(workload, 'plain', plain, plain)
        for tool, prefix in tools.items():
            show(workload, tool, measure(prefix + program), plain)


def write_serial_log(path: Path, size_bytes: int) -> None:
    """Dumps of 1,000 records from 64 stacks, with as many lines of other output between them."""
    rng = random.Random(1)
    stacks = [':'.join(f'{0x42000000 + 4 * rng.randrange(0x10000):#x}' for _ in range(4))
              for _ in range(64)]
    uptime_ms = 0
    with path.open('w') as log:
        while log.tell() < size_bytes:
            for _ in range(1000):
                uptime_ms += rng.randrange(1, 50)
                log.write(f'I ({uptime_ms}) sensor: reading {rng.randrange(4096)}\n')
            log.write('1000 allocations trace (1100 entry buffer)\n')
            sizes = [rng.randrange(1, 241) for _ in range(1000)]
            for slot, size in enumerate(sizes):
                log.write(f'{size} bytes (@ {0x3FC90000 + 256 * slot:#x}) allocated CPU 0 '
                          f'ccount {rng.getrandbits(30) * 4:#010x} caller {rng.choice(stacks)}\n')
            log.write(f"{sum(sizes)} bytes 'leaked' in trace (1000 allocations)\n"
                      'total allocations 1000 total frees 0\n')


def compare_reports(heapvet: str) -> None:
    trace, log = Path('trace.svdat'), Path('serial.log')
    subprocess.run([sys.executable, BENCH / 'make_svdat.py', trace, str(TRACE_EVENTS)], check=True,
                   stdout=sys.stderr)
    write_serial_log(log, trace.stat().st_size)
    for path in (trace, log):
        gzip = measure(['gzip', '-1', '--stdout', path])
        # Both inputs leak, so the status is 1.
        cost = measure([heapvet, 'report', path, '--json', 'report.json'], status=1)
        if json.loads(Path('report.json').read_text())['incomplete']:
            sys.exit(f'bench: heapvet did not read all of {path.resolve()}')
        show(path.name, 'gzip', gzip, gzip)
        show(path.name, 'heapvet', cost, gzip)


if __name__ == '__main__':
    {'host': compare_runs, 'report': compare_reports}[sys.argv[1]](sys.argv[2])
