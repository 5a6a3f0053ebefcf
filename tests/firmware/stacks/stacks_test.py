"""Checks the stacks that firmware captures under QEMU.

    stacks_test.py gdb CHIP ELF             against GDB's backtraces, and prints the figures
    stacks_test.py sweep CHIP ELF           at every call, against the compiler's frame tables
    stacks_test.py report CHIP ELF HEAPVET  in the tool's report on leak.c
"""
import bisect
import collections
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
QEMU = HERE.parents[2] / "scripts/qemu"


def require(condition, problem):
    if not condition:
        sys.exit(f"FAILED: {problem}")


def captures_of(chip, elf, folder):
    socket = folder / "gdb"
    with subprocess.Popen([QEMU, chip, elf, "-S", "-gdb", f"unix:{socket},server=on,wait=off"],
                          stdout=subprocess.DEVNULL) as qemu:
        while not socket.exists():
            require(qemu.poll() is None, "QEMU did not start")
            time.sleep(0.02)
        # On leaving, GDB lets the firmware run on to its exit.
        gdb = subprocess.run(
            ["gdb-multiarch", "-batch", "-nx", "-iex", "set debuginfod enabled off", elf,
             "-ex", "set remotetimeout 60", "-ex", "set trust-readonly-sections on",
             "-ex", f"target remote {socket}", "-x", HERE / "compare_in_gdb.py"],
            capture_output=True, text=True, timeout=200, check=False)
    lines = gdb.stdout.splitlines()
    require("finished" in lines, f"GDB stopped early:\n{gdb.stdout[-2000:]}{gdb.stderr}")
    return [json.loads(line.split(" ", 1)[1]) for line in lines if line.startswith("capture {")]


def reachable(backtrace, elf):
    """A stack ends at an interrupt, and a chain of frame pointers in the C library."""
    last = ("on_interrupt",)
    if "chain" in Path(elf).name:
        last += ("qsort", "bsearch", "vfprintf")
    return next((depth for depth, (_, name) in enumerate(backtrace, 1) if name.startswith(last)),
                len(backtrace))


def compare_with_gdb(chip, elf, folder):
    captures = captures_of(chip, elf, folder)
    shown = agreed = guessed = wrong_and_unmarked = deep_enough = 0
    for capture in captures:
        frames = [frame for frame in capture["device"] if frame != 0]
        truth = [pc for pc, _ in capture["gdb"]]
        wrong = [frame for index, frame in enumerate(frames)
                 if truth[index:index + 1] != [frame & ~1]]
        shown += len(frames)
        agreed += len(frames) - len(wrong)
        guessed += sum(frame & 1 for frame in frames)
        wrong_and_unmarked += sum(1 - (frame & 1) for frame in wrong)
        is_deep = len(frames) >= min(4, reachable(capture["gdb"], elf))
        deep_enough += is_deep
        if wrong or not is_deep:
            print("device:", *map(hex, frames))
            print("   GDB:", *(f"{pc:#x}={name}" for pc, name in capture["gdb"]))
        require(capture["first"] == capture["cached"] == capture["device"][:4],
                f"the cache changed a stack: {capture}")

    require(len(captures) >= 50, f"only {len(captures)} stacks were captured")
    print(f"{len(captures)} stacks, {shown} frames, {agreed} agree, {guessed} guessed; "
          f"{deep_enough} stacks have 4 frames or all there are")
    if chip == "rv32":
        full = [capture["instructions"] for capture in captures if capture["cached"][3] != 0]
        for name, counts in zip(("first time", "cached"), zip(*full)):
            print(f"instructions for 4 frames, {name}: median {statistics.median_low(counts)}, "
                  f"most {max(counts)}")
    require(agreed >= 0.95 * shown, "fewer than 95% of the frames agree with GDB")
    require(deep_enough >= 0.95 * len(captures), "fewer than 95% of the stacks are deep enough")
    require(wrong_and_unmarked == 0, f"{wrong_and_unmarked} wrong frames are not marked as guesses")


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def frame_tables(tools, elf):
    """Sorted rows: start, end of the function, the caller's stack pointer, the return address."""
    rows, end, names = [], None, []
    for line in output_of(f"{tools}readelf", "--debug-dump=frames-interp", elf).splitlines():
        cells = re.sub(r" \(\w+\)", "", line).split()
        if "CIE" in cells or "FDE" in cells:
            function = re.search(r"pc=0*[1-9a-f]\w*\.\.(\w+)", line)
            end = function and int(function[1], 16)
        elif "LOC" in cells:
            names = cells
        elif end and len(cells) == len(names):
            rows.append((int(cells[0], 16), end, cells[1], dict(zip(names, cells)).get("ra", "")))
    return sorted(rows)


def compare_with_tables(chip, elf, _folder):
    tools = "riscv64-unknown-elf-" if chip == "rv32" else "arm-none-eabi-"
    rules = {int(line.split()[0]): [int(cell) for cell in line.split()[1:]]
             for line in output_of(QEMU, chip, elf).splitlines()}
    rows = frame_tables(tools, elf)
    counts = collections.Counter()
    for address, code in re.findall(r"(\w+):\t([0-9a-f ]+)\t(?:jalr?|blx?)\t(?!t0)",
                                    output_of(f"{tools}objdump", "-d", elf)):
        call = int(address, 16)
        start, end, top, saved = rows[bisect.bisect(rows, (call + 1,)) - 1]
        # A frame that the tables measure from the frame pointer has no size to compare.
        if not (start <= call < end and saved.startswith("c-") and top.startswith(("sp", "r13"))):
            continue
        size, slot, is_from_pointer, is_guess, _ = rules[call + len(code.replace(" ", "")) // 2]
        is_right = (size, slot, is_from_pointer) == (int(top.split("+")[1]), int(saved[2:]), 0)
        verdict = "right" if is_right else "wrong" if slot != 0 else "unknown"
        counts[verdict + (" guess" if is_guess else "")] += 1
    total = sum(counts.values())
    print(f"{total} calls: {dict(counts)}")
    if chip == "rv32":
        print(f"most instructions for one rule: {max(rule[-1] for rule in rules.values())}")
    require(total >= 2000, "too few calls have frame tables")
    require(counts["wrong"] == 0, "a wrong rule is not marked as a guess")
    require(counts["right"] + counts["right guess"] >= 0.98 * total, "fewer than 98% are right")


def report_on(text, elf, folder, heapvet):
    """The first leak's frames, and the functions that the text marks as guessed."""
    log, stored = folder / "serial.log", folder / "report.json"
    log.write_text(text)
    report = subprocess.run([heapvet, "report", log, "--elf", elf, "--json", stored],
                            capture_output=True, text=True, check=False)
    print(text, report.stdout, report.stderr)
    stack = json.loads(stored.read_text())["leaks"]["sites"][0]["stack"]
    marked = [line.split()[0] for line in report.stdout.splitlines() if "(guessed)" in line]
    require(marked == [frame["function"] for frame in stack if frame["guessed"]],
            f"the text marks {marked} as guessed, unlike the JSON")
    return [(frame["function"], frame["line"], frame["guessed"]) for frame in stack]


def check_report(chip, elf, folder, heapvet):
    log = output_of(QEMU, chip, elf)
    source = (HERE / "leak.c").read_text().splitlines()
    line_of = {text.split("frame: ")[1].split()[0]: number
               for number, text in enumerate(source, 1) if "frame: " in text}
    printed = re.search(r"0x\w+(:0x\w+){2,}", log)[0]
    first, second, third = (int(frame, 16) for frame in printed.split(":")[:3])
    cases = {
        "as printed": (printed, [("make_message", False), ("serve", False), ("main", True)]),
        "a guess that calls another function": (f"{first:#x}:{third | 1:#x}",
                                                [("make_message", False)]),
        "a guess that follows no call": (f"{first:#x}:{second - 3:#x}", [("make_message", False)]),
        "a frame that calls another function": (f"{first:#x}:{third & ~1:#x}",
                                                [("make_message", False), ("main", True)]),
    }
    for case, (callers, frames) in cases.items():
        found = report_on(log.replace(printed, callers), elf, folder, heapvet)
        expected = [(name, line_of[name], is_guess) for name, is_guess in frames]
        require(found == expected, f"{case}: the stack is {found}, not {expected}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check = {"gdb": compare_with_gdb, "sweep": compare_with_tables,
                 "report": check_report}[sys.argv[1]]
        check(sys.argv[2], sys.argv[3], Path(scratch), *sys.argv[4:])
