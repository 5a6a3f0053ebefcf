"""Times `heapvet run` and `heapvet report` beside their peers.

Each command is timed by the clock, and by the CPU time that it and its children take, which other
work on the machine disturbs less. Memory is the peak resident size of the largest process.
"""
import json
import random
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

BENCH = Path(__file__).resolve().parent
TRACE_EVENTS = 2_000_000
RUNS = 5
# A command is not run again once it has taken this much CPU time in all.
ENOUGH_SECONDS = 10


@dataclass
class Command:
    words: Sequence[object]
    status: int = 0


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    peak_kb: int


def childrens_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_once(words: list[str], status: int) -> Cost:
    """GNU time starts it, since a child of Python inherits Python's peak."""
    cpu_before, before = childrens_cpu_seconds(), time.perf_counter()
    result = subprocess.run(['time', '-o', 'time.txt', '-f', '%M', *words], text=True,
                            errors='replace', stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    seconds, cpu_seconds = time.perf_counter() - before, childrens_cpu_seconds() - cpu_before
    if result.returncode != status:
        sys.exit(f'{result.stderr}bench: status {result.returncode} from: {" ".join(words)}')
    return Cost(seconds, cpu_seconds, int(Path('time.txt').read_text().split()[-1]))


def measure(commands: dict[str, Command]) -> dict[str, Cost]:
    """The least of each figure over several runs. The commands take turns, so that a change in the
    machine's load meets them all."""
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(RUNS):
        for name, command in commands.items():
            if sum(cost.cpu_seconds for cost in runs[name]) < ENOUGH_SECONDS:
                runs[name].append(run_once([str(word) for word in command.words], command.status))
    return {name: Cost(min(cost.seconds for cost in costs), min(cost.cpu_seconds for cost in costs),
                       min(cost.peak_kb for cost in costs)) for name, costs in runs.items()}


def show(workload: str, costs: dict[str, Cost]) -> None:
    """Ratios are to the first."""
    base = next(iter(costs.values()))
    for tool, cost in costs.items():
        print(f'{workload} {tool} cpu_seconds={cost.cpu_seconds:.3f} '
              f'ratio={cost.cpu_seconds / base.cpu_seconds:.2f} peak_mb={cost.peak_kb / 1024:.1f} '
              f'clock_seconds={cost.seconds:.3f} clock_ratio={cost.seconds / base.seconds:.2f}',
              flush=True)


def compare_runs(heapvet: str) -> None:
    subprocess.run(['gcc', '-O2', '-g', '-pthread', BENCH / 'two_threads.c', '-o', 'two_threads'],
                   check=True)
    asan = subprocess.check_output(['gcc', '-print-file-name=libasan.so'], text=True).strip()
    if not Path(asan).is_absolute():
        sys.exit('bench: gcc has no libasan.so')
    tools: dict[str, list[str]] = {
        'plain': [],
        'heapvet': [heapvet, 'run', '--'],
        # Without a display, heaptrack cannot open its viewer when it is done.
        'heaptrack': ['env', '-u', 'DISPLAY', '-u', 'WAYLAND_DISPLAY', 'heaptrack', '-o', 'heap'],
        'asan': ['env', f'LD_PRELOAD={asan}'],
        'valgrind': ['valgrind', '--quiet'],
    }
    workloads = {
        'lua': ['lua5.4', str(BENCH / 'tables.lua')],
        'sqlite': ['sqlite3', '-bail', ':memory:', f'.read "{BENCH / "queries.sql"}"'],
        'two_threads': ['./two_threads'],
    }
    for workload, program in workloads.items():
        show(workload, measure({tool: Command(prefix + program) for tool, prefix in tools.items()}))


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
        costs = measure({
            'gzip': Command(['gzip', '-1', '--stdout', path]),
            # Both inputs leak, so the status is 1.
            'heapvet': Command([heapvet, 'report', path, '--json', 'report.json'], status=1),
        })
        if json.loads(Path('report.json').read_text())['incomplete']:
            sys.exit(f'bench: heapvet did not read all of {path.resolve()}')
        show(path.name, costs)


if __name__ == '__main__':
    {'host': compare_runs, 'report': compare_reports}[sys.argv[1]](sys.argv[2])
