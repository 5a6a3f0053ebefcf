"""Builds workloads for RV32, counts their instructions under QEMU, and sizes the library."""
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from configurations import Configuration

ROOT = Path(__file__).resolve().parent.parent
# An input section: its name, address, size and file. A long name has a line to itself.
SECTION = re.compile(r'^ (\.\S+)\s+0x[0-9a-f]+ +0x([0-9a-f]+) (.+)$', re.MULTILINE)


@dataclass
class Footprint:
    code: int = 0
    static_ram: int = 0
    site_table: int = 0


def read_footprint(link_map: Path, library: str) -> Footprint:
    # The sections before this heading were discarded.
    linked = link_map.read_text().partition('Linker script and memory map')[2]
    footprint = Footprint()
    for section, size, source in SECTION.findall(linked):
        if not source.startswith(f'lib{library}.a('):
            continue
        if section.startswith('.text'):
            footprint.code += int(size, 16)
        elif re.match(r'\.[st]?(data|bss)', section):
            if 'the_sites' in section:
                footprint.site_table += int(size, 16)
            else:
                footprint.static_ram += int(size, 16)
    if footprint.code == 0:
        sys.exit(f'bench: {link_map} lists no code from lib{library}.a')
    return footprint


def output_of(*command: object) -> str:
    words = [str(word) for word in command]
    result = subprocess.run(words, stdout=subprocess.PIPE, text=True, errors='replace')
    if result.returncode != 0:
        sys.exit(f'{result.stdout}bench: status {result.returncode} from: {" ".join(words)}')
    return result.stdout


def boot(firmware: Path) -> str:
    return output_of(ROOT / 'scripts/qemu', 'rv32', firmware)


@dataclass(frozen=True)
class Run:
    label: str
    configuration: Configuration
    workload: Path
    scale: int = 1
    times_lock: bool = True

    def heap(self, is_timed: bool) -> str:
        return f'heap_{self.configuration.name}{"_timed" if is_timed else ""}'

    def firmware(self, is_timed: bool) -> str:
        stem = re.sub(r'[^A-Za-z0-9]', '_', self.workload.stem)
        return f'{self.heap(is_timed)}_{stem}_{self.scale}'


def build(folder: Path, runs: Sequence[Run]) -> None:
    heaps, firmwares = {}, []
    for run in runs:
        for is_timed in (False, True) if run.times_lock else (False,):
            heap = run.heap(is_timed)
            heaps[heap] = f'add_heap({heap} {is_timed} {" ".join(run.configuration.options)})\n'
            firmwares.append(f'add_firmware({run.firmware(is_timed)} {heap} '
                             f'[==[{run.workload}]==] {run.scale})\n')
    folder.mkdir(parents=True, exist_ok=True)
    (folder / 'plan.cmake').write_text(''.join([*heaps.values(), *firmwares]))
    output_of('cmake', '-S', ROOT / 'bench', '-B', folder, '-G', 'Ninja',
              '--toolchain', ROOT / 'cmake/toolchains/rv32.cmake')
    output_of('cmake', '--build', folder)


def measure(folder: Path, runs: Sequence[Run]) -> Iterator[str]:
    """A line for each run: its label and scale, its own output, the sizes, the longest lock."""
    build(folder, runs)
    for run in runs:
        name = run.firmware(False)
        figures = ' '.join(boot(folder / f'{name}.elf').split())
        size = read_footprint(folder / f'{name}.map', run.heap(False))
        line = (f'{run.label} scale={run.scale} {figures} code={size.code} '
                f'static_ram={size.static_ram} site_table={size.site_table}')
        if run.times_lock:
            timed = re.findall(r'^lock_worst=\d+', boot(folder / f'{run.firmware(True)}.elf'),
                               re.MULTILINE)
            if not timed:
                sys.exit(f'bench: {run.workload} must end by calling exit or returning from main')
            line += f' {timed[-1]}'
        yield line
