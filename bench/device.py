"""Counts a workload's instructions on RV32 under QEMU, and the library's size from the link map."""
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONFIGURATIONS = ('basic', 'light', 'comprehensive', 'trace', 'tasks', 'all')
SCALES = (1, 10)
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


def main(build: Path, workload: Path) -> None:
    output_of('cmake', '-S', ROOT / 'bench', '-B', build, '-G', 'Ninja', f'-DWORKLOAD={workload}',
              '--toolchain', ROOT / 'cmake/toolchains/rv32.cmake')
    output_of('cmake', '--build', build)
    for name in CONFIGURATIONS:
        library = f'heap_{name}'
        for scale in SCALES:
            figures = ' '.join(boot(build / f'{library}_{scale}.elf').split())
            size = read_footprint(build / f'{library}_{scale}.map', library)
            timed = re.findall(r'^lock_worst=\d+', boot(build / f'{library}_timed_{scale}.elf'),
                               re.MULTILINE)
            if not timed:
                sys.exit(f'bench: {workload} must end by calling exit or returning from main')
            print(f'{name} scale={scale} {figures} code={size.code} static_ram={size.static_ram} '
                  f'site_table={size.site_table} {timed[-1]}', flush=True)


if __name__ == '__main__':
    main(Path(sys.argv[1]), Path(sys.argv[2]))
