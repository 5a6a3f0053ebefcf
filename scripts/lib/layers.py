#!/usr/bin/env python3
"""Rejects an include that points up or sideways between the layers of docs/architecture.md.

It also keeps the system's headers out of the layers that must work on any system.
"""

import argparse
import posixpath
import re
import sys
from collections.abc import Iterator
from pathlib import Path

PUBLIC = "include"
PRELOAD = "ports/posix/preload"

# Top row first. A layer may include itself and the rows under it. A file is in the layer whose
# folder is nearest to it.
RUNTIME_ROWS = [
    ["runtime/api"],
    ["runtime/caps"],
    ["runtime/checks", "runtime/sites", "runtime/tasks", "runtime/trace"],
    ["runtime/heap"],
    ["runtime/base"],
]
TOOL_ROWS = [
    ["tool/cli"],
    ["tool/render"],
    ["tool/analysis"],
    ["tool/read", "tool/symbols"],
    ["tool/model"],
]
DEVICE_ROWS = [["ports", PRELOAD], ["ports/unwind"], ["protocol"], *RUNTIME_ROWS, [PUBLIC]]
# The tool knows a watched program only through the protocol.
HOST_ROWS = [*TOOL_ROWS[:-1], ["protocol"], TOOL_ROWS[-1]]

# The parts of the standard library that need neither a C library nor code of their own.
FREESTANDING = frozenset("""
    algorithm array atomic bit climits compare concepts cstdarg cstddef cstdint initializer_list
    iterator limits memory new numeric optional ranges span string_view tuple type_traits utility
    variant version""".split())
# These files give the user a form of the C library's own functions.
C_LIBRARY_USERS = {
    "runtime/api/checked_printf.cpp": {"cstdio"},
    "runtime/api/checked_strings.cpp": {"cstring"},
    "runtime/api/task_text.cpp": {"cstdio"},
}
# The trace stores the records that its public header defines.
PUBLIC_HEADER_USERS = {"runtime/api", "runtime/trace"}
# The build, or ESP-IDF, supplies these.
SUPPLIED_TO_API = {"sdkconfig.h", "esp_err.h", "HEAPVET_PLATFORM_HEADER"}

SYSTEM_CALLERS = {"tool/cli", "tool/symbols"}
PORTABLE = re.compile(r"(?!(filesystem|fstream)$)[a-z_]+|fmt/.*|nlohmann/.*")
ELFUTILS = re.compile(r"elfutils/.*|dwarf\.h|gelf\.h|libelf\.h")

INCLUDE = re.compile(r'\s*#\s*include(?:_next)?\s*(?:"([^"]*)"|<([^>]*)>|(\w+))')


def layers_in(rows: list[list[str]]) -> set[str]:
    return {layer for row in rows for layer in row}


def layer_of(file: str) -> str | None:
    around = [each for each in layers_in(DEVICE_ROWS + HOST_ROWS) if file.startswith(f"{each}/")]
    return max(around, key=len) if around else None


def layers_under(layer: str) -> set[str]:
    rows = HOST_ROWS if layer.startswith("tool/") else DEVICE_ROWS
    own_row = next(number for number, row in enumerate(rows) if layer in row)
    return layers_in(rows[own_row + 1:])


def resolve(root: Path, file: str, name: str) -> str | None:
    """The project's own file that an include names, if any."""
    for folder in (posixpath.dirname(file), "", PUBLIC):
        path = posixpath.normpath(posixpath.join(folder, name))
        if (root / path).is_file():
            return path
    return None


def objection_to_own(layer: str, header: str) -> str | None:
    target = layer_of(header)
    if target == layer:
        return None
    if target not in layers_under(layer):
        return f"{target or posixpath.dirname(header)} is not under {layer}"
    if target == PUBLIC and layer.startswith("runtime/") and layer not in PUBLIC_HEADER_USERS:
        return f"{layer} does not know the public headers"
    return None


def objection_to_foreign(file: str, layer: str, name: str) -> str | None:
    if layer.startswith("runtime/") or layer == "protocol":
        allowed = FREESTANDING | C_LIBRARY_USERS.get(file, set())
        if name not in allowed and not (layer == "runtime/api" and name in SUPPLIED_TO_API):
            return f"{layer} is freestanding, and this header is not"
    elif layer.startswith("tool/"):
        if ELFUTILS.fullmatch(name) and layer != "tool/symbols":
            return "only tool/symbols knows elfutils"
        if layer not in SYSTEM_CALLERS and not PORTABLE.fullmatch(name):
            return f"{layer} makes no system calls"
    return None


def findings_in(root: Path, file: str) -> Iterator[str]:
    layer = layer_of(file)
    if layer is None:
        if file.startswith(("runtime/", "tool/")):
            yield f"{file}: is in no layer: add its folder to scripts/lib/layers.py"
        return
    text = (root / file).read_text("utf-8", errors="replace")
    for number, line in enumerate(text.split("\n"), 1):
        if match := INCLUDE.match(line):
            name = match[1] or match[2] or match[3] or ""
            header = resolve(root, file, name)
            objection = (objection_to_own(layer, header) if header
                         else objection_to_foreign(file, layer, name))
            if objection:
                yield f"{file}:{number}: may not include {name}: {objection}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="from the root of the checkout, where this runs")
    findings = [finding for file in parser.parse_args().files
                for finding in findings_in(Path(), posixpath.normpath(file))]
    for finding in findings:
        print(finding)
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
