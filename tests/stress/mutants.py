"""mutants.py FOLDER [NAME...]: breaks the runtime's checks one at a time, in a copy of the sources
under FOLDER, and fails unless a test fails for each."""
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Suite:
    targets: tuple[str, ...]
    tests: str


API = Suite(('api_comprehensive32_portable',), r'^Api\.comprehensive32\.portable$')
MODEL = Suite(('stress_property', 'stress_comprehensive32'), r'^Stress\.Model\.comprehensive32$')
RUNTIME = Suite(('runtime_test',), r'^Runtime/')
THREADS = Suite(('stress_threads',), r'^Stress\.Threads$')


@dataclass(frozen=True)
class Mutant:
    name: str
    file: str
    check: str
    broken: str
    # Each suite costs a build, so a mutant meets only the one that is meant to catch it.
    suite: Suite


MUTANTS = (
    Mutant('head_canary', 'checks/canaries.hpp', 'load(at) != head_pattern', 'false', API),
    Mutant('tail_canary', 'checks/canaries.hpp',
           '(load(at) ^ pattern) >> (8 * (data.end % word_bytes)) != 0', 'false', API),
    Mutant('fill_at_eviction', 'caps/reclaimer.hpp',
           'if (!is_untouched && pool.region.successor(*block))', 'if (false)', RUNTIME),
    Mutant('calloc_overflow', 'api/heap_caps.cpp', '!__builtin_mul_overflow(count, size, &product)',
           '(product = count * size, true)', MODEL),
    Mutant('room_for_alignment', 'caps/carver.hpp',
           'gap_for(request, fit.block) + size <= fit.block.size', 'true', MODEL),
    Mutant('double_free', 'heap/region.hpp',
           '!fits(start, size) || (value & Block::free_flag) != 0', '!fits(start, size)', RUNTIME),
    Mutant('back_link', 'heap/free_lists.hpp', 'load(back, next_offset) != block', 'false',
           RUNTIME),
    Mutant('next_link', 'heap/free_lists.hpp', ' && load(next, back_offset) == block)', ')',
           RUNTIME),
    Mutant('list_head', 'heap/free_lists.hpp', ' && load(next, back_offset) == stub)', ')',
           RUNTIME),
    Mutant('block_before', 'heap/region.hpp', 'load_sealed(start) != size + Block::free_flag',
           'false', RUNTIME),
    Mutant('guard_of_records', 'caps/pool.hpp', 'high_guard == address_of(this)', 'true', RUNTIME),
    Mutant('shared_last_word', 'checks/survey.hpp', 'are_intact<Config::words_only>',
           'are_intact<true>', THREADS),
)


def write_if_changed(file: Path, content: bytes) -> None:
    if not file.exists() or file.read_bytes() != content:
        file.write_bytes(content)


def copy_sources(copy: Path) -> None:
    listing = subprocess.run(['git', 'ls-files', '-z'], cwd=ROOT, check=True, capture_output=True)
    for name in listing.stdout.decode().split('\0'):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            write_if_changed(copy / name, (ROOT / name).read_bytes())
            shutil.copymode(ROOT / name, copy / name)


def run(copy: Path, *command: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, cwd=copy, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors='replace')


def require(copy: Path, *command: str) -> None:
    if (result := run(copy, *command)).returncode != 0:
        sys.exit(f'{result.stdout}mutants: this failed: {" ".join(command)}')


def first_failure(copy: Path, suite: Suite) -> str | None:
    require(copy, 'cmake', '--build', 'build/test', '--target', *suite.targets)
    result = run(copy, 'ctest', '--test-dir', 'build/test', '--stop-on-failure', '--no-tests=error',
                 '--tests-regex', suite.tests)
    if result.returncode == 0:
        return None
    if failed := re.search(r'tests FAILED:\s+\d+ - (\S+)', result.stdout):
        return failed[1]
    sys.exit(f'{result.stdout}mutants: CTest ran no test')


def is_caught(copy: Path, mutant: Mutant) -> bool:
    file = copy / 'runtime' / mutant.file
    sound = file.read_text()
    if sound.count(mutant.check) != 1:
        sys.exit(f'mutants: {mutant.file} must have this just once: {mutant.check}')
    file.write_text(sound.replace(mutant.check, mutant.broken))
    try:
        failure = first_failure(copy, mutant.suite)
    finally:
        file.write_text(sound)
    print(f'{mutant.name}: ' + (f'caught by {failure}' if failure else 'SURVIVED'), flush=True)
    return failure is not None


def main(copy: Path, names: list[str]) -> None:
    if unknown := set(names) - {mutant.name for mutant in MUTANTS}:
        sys.exit(f'mutants: there is none named {", ".join(sorted(unknown))}')
    chosen = [mutant for mutant in MUTANTS if not names or mutant.name in names]
    copy_sources(copy)
    # A broken check may leave a variable unused.
    require(copy, 'cmake', '--preset', 'test', '-DHEAPVET_WARNINGS_AS_ERRORS=OFF')
    for suite in dict.fromkeys(mutant.suite for mutant in chosen):
        if failure := first_failure(copy, suite):
            sys.exit(f'mutants: {failure} fails with no check broken')
    if survivors := [mutant.name for mutant in chosen if not is_caught(copy, mutant)]:
        sys.exit(f'mutants: no test fails for {", ".join(survivors)}')


if __name__ == '__main__':
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
