"""Runs each bug of bugs.c and its corrected twin, and compares the outcome with docs/detection.md.

    matrix.py [--tool HEAPVET] [--programs FOLDER] [--firmware FOLDER] COLUMN...

It prints the table for those columns, and fails if a cell differs from the manual's, if heapvet
names a wrong line, or if a twin is not silent.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
TITLES = {"run": "`run`", "guard": "`--guard`", "guard-below": "`--guard-below`", "rv32": "RV32",
          "cortex-m3": "Cortex-M3", "asan": "ASan", "valgrind": "Valgrind"}
HEADING = re.compile(r"/\* ([a-z-]+)(?: (read|write))?(?:, when allocation (\d+) fails)? \*/")


@dataclass
class Bug:
    name: str
    kind: str
    access: str
    failing: str
    lines: dict = field(default_factory=dict)

    @property
    def culprit(self):
        return next(role for role in ("accessed", "detected", "allocated") if role in self.lines)


class Wrong(Exception):
    pass


def read_bugs():
    bugs = []
    lines = (HERE / "bugs.c").read_text().splitlines()
    for number, line in enumerate(lines, 1):
        if function := re.match(r"static void (\w+)\(void\)", line):
            kind, access, failing = HEADING.fullmatch(lines[number - 2]).groups()
            bugs.append(Bug(function[1], kind, access, failing or "0"))
        elif mark := re.search(r"\S +/\* (\w+) \*/$", line):
            bugs[-1].lines[mark[1]] = number
    return bugs


def read_manual():
    rows = [[cell.strip() for cell in line.strip("|").split("|")]
            for line in (ROOT / "docs/detection.md").read_text().splitlines() if line[:1] == "|"]
    titles = next(row for row in rows if row[0] == "Bug")
    return {row[0]: dict(zip(titles, row)) for row in rows}


def execute(*command, **options):
    return subprocess.run([str(word) for word in command], text=True, errors="replace", timeout=60,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)


def heapvet_report(paths, verb, *arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        result = execute(paths.tool, verb, "--json", path, *arguments, **options)
        return result, json.loads(path.read_text()) if path.exists() else None


def line_of(stack):
    return stack[0]["line"] if stack and Path(stack[0]["file"] or "").name == "bugs.c" else None


def judge_leak(bug, report):
    sites = report["leaks"]["sites"] if report["leaks"] else []
    if {(line_of(site["stack"]), site["verdict"]) for site in sites} - {
            (bug.lines["allocated"], "lost")}:
        raise Wrong("a wrong leak")
    return "line" if sites else "missed"


def judge_fault(bug, fault):
    """Every stack that is given must be right."""
    if fault["kind"] != bug.kind:
        return "wrong kind"
    if fault["occasion"] in ("read", "write") and bug.access not in (None, fault["occasion"]):
        raise Wrong(f"a {fault['occasion']}")
    # A crash on a pointer that was read from a freed block comes after that read.
    is_later = fault["evidence"] == "poison-pointer" and bug.kind == "use-after-free"
    roles = set(bug.lines) - {"reused"}
    named = {role for role in roles
             if fault[role + "_by"] and not (is_later and role == "accessed")}
    # Memory that was used again knows only its latest block.
    if "reused" in bug.lines and line_of(fault["allocated_by"]) == bug.lines["reused"]:
        named -= {"allocated", "freed"}
    for role in named:
        if line_of(fault[role + "_by"]) != bug.lines[role]:
            raise Wrong(f"line {line_of(fault[role + '_by'])} as {role}_by")
    if bug.culprit in named:
        return "line" if named == roles else "line only"
    return "block" if named else "kind"


def judge_report(bug, report):
    if report["faults"]:
        return judge_fault(bug, report["faults"][0])
    if report["crashes"]:
        return "crash"
    return judge_leak(bug, report) if bug.kind == "leak" else "missed"


def require_silence(result, report):
    if (result.returncode != 0 or report["incomplete"] or report["faults"] or report["crashes"]
            or report["leaks"]["blocks"] != 0):
        raise Wrong("something of the twin")


def under_heapvet(column, bug, twin, paths):
    arguments = [bug.name, twin, bug.failing]
    if column in ("rv32", "cortex-m3"):
        elf = paths.firmware / column / "bugs.elf"
        boot = execute(ROOT / "scripts/qemu", column, elf, "-append", " ".join(arguments))
        result, report = heapvet_report(paths, "report", "-", "--elf", elf, input=boot.stdout)
        result.stdout += boot.stdout
        if twin == "fixed":
            result.returncode |= boot.returncode
    else:
        options = [] if column == "run" else ["--" + column]
        options += ["--fail-at", bug.failing] if bug.failing != "0" else []
        result, report = heapvet_report(paths, "run", *options, "--", paths.programs / "bugs",
                                        *arguments)
    try:
        if report is None:
            raise Wrong("nothing")
        return require_silence(result, report) if twin == "fixed" else judge_report(bug, report)
    except Wrong as wrong:
        raise Wrong(f"reported {wrong}:\n{result.stdout}") from None


def under_peer(column, bug, twin, paths):
    """A peer gets `line` if its first report starts at the right line, whatever the kind."""
    if column == "asan":
        command = [paths.programs / "bugs_asan"]
    else:
        command = ["valgrind", "--quiet", "--leak-check=full", "--error-exitcode=1",
                   paths.programs / "bugs_valgrind"]
    result = execute(*command, bug.name, twin, "0", env={**os.environ, "ASAN_OPTIONS": ""})
    if twin == "fixed" and (result.returncode != 0 or result.stdout):
        raise Wrong(f"reported something of the twin:\n{result.stdout}")
    first = re.search(r"bugs\.c:(\d+)", result.stdout)
    if first is None:
        return "missed" if result.returncode == 0 else "crash"
    return "line" if int(first[1]) == bug.lines[bug.culprit] else "kind"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for option in ("--tool", "--programs", "--firmware"):
        parser.add_argument(option, type=Path)
    parser.add_argument("columns", nargs="+", choices=TITLES)
    paths = parser.parse_args()
    manual = read_manual()
    problems = []
    print("| Bug | " + " | ".join(TITLES[column] for column in paths.columns) + " |")
    print("|---" * (len(paths.columns) + 1) + "|")
    for bug in read_bugs():
        cells = []
        for column in paths.columns:
            measure = under_peer if column in ("asan", "valgrind") else under_heapvet
            try:
                measure(column, bug, "fixed", paths)
                cell = measure(column, bug, "broken", paths)
            except Wrong as wrong:
                cell = "wrong"
                problems.append(f"{bug.name}: {column} {wrong}")
            listed = manual.get(f"`{bug.name}`", {}).get(TITLES[column])
            if cell not in (listed, "wrong"):
                problems.append(f"{bug.name}: {column} gave '{cell}'; the manual has '{listed}'")
            cells.append(cell)
        print(f"| `{bug.name}` | " + " | ".join(cells) + " |", flush=True)
    sys.exit("\n".join(problems) or None)


if __name__ == "__main__":
    main()
