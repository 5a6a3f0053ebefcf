"""The benchmarks on a chip: device.py BUILD_FOLDER MODE [WORKLOAD]. scripts/bench has the modes."""
import sys
from pathlib import Path

import configurations
import recorded
from firmware import ROOT, Run, measure, output_of

CHURN = ROOT / 'bench/churn.c'
RECORD = ROOT / 'bench/recorded.txt'
# CTest counts this status as a skip.
SKIPPED = 77


def beside_esp_idf(workload: Path, times_lock: bool = True) -> list[Run]:
    return [Run(configuration.name, configuration, workload, scale,
                times_lock or configuration in configurations.FOR_SHAPES)
            for configuration in configurations.BESIDE_ESP_IDF for scale in (1, 10)]


def shapes(scales: tuple[int, ...]) -> list[Run]:
    return [Run(f'{workload.stem}/{configuration.name}', configuration, workload, scale)
            for workload in sorted((ROOT / 'bench/shapes').glob('*.c'))
            for configuration in configurations.FOR_SHAPES for scale in scales]


def options() -> list[Run]:
    return [Run(configuration.name, configuration, CHURN, times_lock=False)
            for configuration in configurations.ONE_OPTION_EACH]


def gated() -> list[Run]:
    """Each library takes seconds to build, so only some have their lock timed."""
    return [*beside_esp_idf(CHURN, times_lock=False), *shapes((1,))]


def compiler() -> str:
    return 'GCC ' + output_of('riscv64-unknown-elf-gcc', '-dumpfullversion').strip()


def check(folder: Path) -> None:
    recorded_compiler, *lines = RECORD.read_text().splitlines()
    if recorded_compiler != compiler():
        print(f'not checked: the figures are for {recorded_compiler}, and this is {compiler()}')
        sys.exit(SKIPPED)
    if found := recorded.regressions(lines, measure(folder, gated())):
        sys.exit('\n'.join(found) + '\nbench: if that is meant, run: scripts/bench record')
    print(f'{len(lines)} runs are no more than {recorded.TOLERANCE_PERCENT}% worse than recorded')


def main(folder: Path, mode: str, workload: Path) -> None:
    if mode == 'check':
        check(folder)
    elif mode == 'record':
        RECORD.write_text('\n'.join([compiler(), *measure(folder, gated()), '']))
    else:
        runs = {'device': beside_esp_idf(workload), 'shapes': shapes((1, 10)), 'options': options()}
        for line in measure(folder, runs[mode]):
            print(line, flush=True)


if __name__ == '__main__':
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]) if len(sys.argv) > 3 else CHURN)
