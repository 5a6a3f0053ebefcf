"""Writes heapvet's man page and shell completions."""

import argparse
from pathlib import Path

from command_line import ask, read_command_line
from completions import for_bash, for_fish, for_zsh
from man_page import man_page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", type=Path, help="the heapvet command")
    parser.add_argument("folder", type=Path, help="where to write")
    arguments = parser.parse_args()

    top = read_command_line(arguments.tool)
    version = ask(arguments.tool, "--version").strip()
    files = {"bash": for_bash(top), "zsh": for_zsh(top), "fish": for_fish(top),
             "1": man_page(top, version)}
    for suffix, text in files.items():
        (arguments.folder / f"heapvet.{suffix}").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
