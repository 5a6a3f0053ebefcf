#!/usr/bin/env python3
"""Runs clang-tidy on sources, a folder at a time.

Nearly all of clang-tidy's time goes to the standard headers, so sources that share a folder and
their flags are checked as one. A group with a finding, which may only be a clash between private
names, is halved until the finding stands alone or is gone.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Clang would reject these. For flags that only Clang needs, such as a cross target's headers, use
# ExtraArgs in the folder's .clang-tidy.
GCC_ONLY = re.compile(
    r"--?specs=.*|--oslib=.*|--crt0=.*|-misa-spec=.*|-fno-tree-.*|-fno-gnu-unique|--param=.*"
    r"|-fno-(move-loop-invariants|ivopts|gcse|schedule-insns|crossjumping|ipa-.*|shrink-wrap)"
    r"|-freorder-blocks-algorithm=.*"
)
# Compiler warnings are the build's business. GCC has sized delete by default and Clang 14 does not.
CLANG_FLAGS = ["-w", "-fsized-deallocation"]
MAIN = re.compile(r"^(int|void) (app_)?main\(", re.MULTILINE)

Command = tuple[str, tuple[str, ...]]


def flags_of(entry: dict[str, str]) -> tuple[str, ...]:
    words = shlex.split(entry["command"])
    del words[words.index("-o"):words.index("-o") + 2]
    kept = (word for word in words if word != entry["file"] and not GCC_ONLY.fullmatch(word))
    return tuple(kept)


def sources_of(entry: dict[str, str]) -> list[Path]:
    file = Path(entry["file"])
    if file.parent.name != "Unity":
        return [file.resolve()]
    return [Path(name).resolve() for name in re.findall(r'#include "(.*)"', file.read_text())]


def read_commands(databases: list[Path]) -> dict[Path, Command]:
    """One command for each source. That with every aid on wins, and then the earliest."""
    entries = [entry for database in databases for entry in json.loads(database.read_text())]
    entries.sort(key=lambda entry: "_for_lint.dir/" not in entry["command"])
    commands: dict[Path, Command] = {}
    for entry in entries:
        for source in sources_of(entry):
            commands.setdefault(source, (entry["directory"], flags_of(entry)))
    return commands


def write_database(commands: dict[Path, Command], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    entries = [
        {"directory": directory, "file": str(source), "arguments": [*flags, str(source)]}
        for source, (directory, flags) in commands.items()
    ]
    (folder / "compile_commands.json").write_text(json.dumps(entries))


def group(sources: list[Path], commands: dict[Path, Command]) -> list[list[Path]]:
    groups: dict[object, list[Path]] = {}
    for source in sources:
        # C's headers cost little, and two programs cannot be one.
        is_alone = source.suffix == ".c" or MAIN.search(source.read_text())
        key = source if is_alone else (source.parent, commands[source])
        groups.setdefault(key, []).append(source)
    return sorted(groups.values(), key=len, reverse=True)


def findings_in(sources: list[Path], database: Path) -> str:
    flags = CLANG_FLAGS + [word for other in sources[:-1] for word in ("-include", str(other))]
    command = ["clang-tidy", "--quiet", "-p", str(database), str(sources[-1])]
    command += [f"--extra-arg={flag}" for flag in flags]
    if len(sources) > 1:
        command.append("--checks=-bugprone-suspicious-include")
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode == 0:
        return ""
    if len(sources) == 1:
        return f"{sources[0]}:\n{result.stdout}{result.stderr}"
    half = len(sources) // 2
    findings = findings_in(sources[:half], database) + findings_in(sources[half:], database)
    if not findings:
        cause = next((line for line in result.stdout.splitlines() if "error" in line), "")
        print(f"checked in parts, which is slower, because of {cause}", file=sys.stderr)
    return findings


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, required=True, help="for the merged database")
    parser.add_argument("--databases", type=Path, nargs="+", required=True)
    parser.add_argument("--sources", type=Path, nargs="+", required=True)
    arguments = parser.parse_args()

    commands = read_commands(arguments.databases)
    write_database(commands, arguments.output)
    sources = [source.resolve() for source in arguments.sources]
    unbuilt = [source for source in sources if source not in commands]
    for source in unbuilt:
        print(f"{source} is in no compile database: nothing builds it", file=sys.stderr)

    groups = group([source for source in sources if source in commands], commands)
    has_failed = bool(unbuilt)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for findings in pool.map(lambda files: findings_in(files, arguments.output), groups):
            print(findings, end="", flush=True)
            has_failed = has_failed or bool(findings)
    return 1 if has_failed else 0


if __name__ == "__main__":
    sys.exit(main())
