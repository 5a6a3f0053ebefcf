"""Edits an sdkconfig file in kconfiglib's menu: edit.py KCONFIG CHOSEN SDKCONFIG

The file may be a firmware's, so lines that are not ours stay as they are, where kconfiglib would
drop them. Options that nobody set stay out of it, and so go on following their defaults.
"""

import os
import re
import sys
from typing import Any

import kconfiglib
import menuconfig

OPTION = re.compile(r"\s*(?:CONFIG_(\w+)\s*=|#\s*CONFIG_(\w+) is not set)")
BOM = "\ufeff"


def is_chosen(symbol: kconfiglib.Symbol) -> bool:
    if symbol.choice:
        return symbol.choice.user_selection is symbol
    return symbol.user_value is not None


def line_for(symbol: kconfiglib.Symbol) -> str:
    # An option that has become hidden is still turned off, or an older name for it would count.
    if not symbol.config_string and symbol.orig_type == kconfiglib.BOOL and symbol.user_value == 2:
        return f"# CONFIG_{symbol.name} is not set"
    return symbol.config_string.strip()


def merge(text: str, symbols: dict[str, kconfiglib.Symbol]) -> str:
    """Returns `text` with the symbols' values, in its own line endings."""
    newline = "\r\n" if "\r\n" in text else "\n"
    bom = BOM if text.startswith(BOM) else ""
    old_lines = text[len(bom):].replace("\r\n", "\n").split("\n")
    if old_lines[-1] == "":
        old_lines.pop()

    lines = []
    missing = dict(symbols)
    for line in old_lines:
        match = OPTION.match(line)
        name = (match[1] or match[2]) if match else ""
        if name not in symbols:
            lines.append(line)
        elif missing.pop(name, None) and line_for(symbols[name]):
            lines.append(line_for(symbols[name]))
    lines += [line_for(s) for s in missing.values() if is_chosen(s) and line_for(s)]
    return bom + "".join(line + newline for line in lines)


class Editor(kconfiglib.Kconfig):
    def __init__(self, kconfig: str, chosen: str, sdkconfig: str) -> None:
        super().__init__(kconfig)
        self.chosen = chosen
        self.sdkconfig = sdkconfig

    def load_config(self, filename: str | None = None, **options: Any) -> str:
        if filename is not None:
            return super().load_config(filename, **options)
        super().load_config(self.chosen)
        return f"Loaded '{self.sdkconfig}'"

    def write_config(self, filename: str | None = None, **options: Any) -> str:
        if filename != self.sdkconfig:
            return super().write_config(filename, **options)
        as_it_is: dict[str, Any] = {"encoding": "utf-8", "errors": "surrogateescape", "newline": ""}
        with open(filename, **as_it_is) as file:
            text = merge(file.read(), {symbol.name: symbol for symbol in self.unique_defined_syms})
        with open(filename, "w", **as_it_is) as file:
            file.write(text)
        return f"Saved '{filename}'. The next build uses it."


def main(kconfig: str, chosen: str, sdkconfig: str) -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        sys.exit(f"heapvet: menuconfig needs a terminal. Or edit this file by hand: {sdkconfig}")
    os.environ["KCONFIG_CONFIG"] = sdkconfig
    menuconfig.menuconfig(Editor(kconfig, chosen, sdkconfig))


if __name__ == "__main__":
    main(*sys.argv[1:])
