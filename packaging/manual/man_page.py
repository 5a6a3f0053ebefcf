"""heapvet(1)."""

from collections.abc import Iterator
from itertools import groupby

from command_line import Command

ENDING = r""".SH ENVIRONMENT
.TP
.B NO_COLOR
When set and not empty, reports have no colour.
.SH SEE ALSO
The manual starts at
.I share/doc/heapvet/README.md
in the installation. It has the library, the formats and the limits."""


def escaped(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return r"\&" + text if text.startswith(".") else text


def usage_of(command: Command) -> str:
    words = f"heapvet {command.name}"
    return rf"\fB{words}\fR{escaped(command.usage.removeprefix(words))}"


def prose_of(command: Command) -> Iterator[str]:
    for paragraph in command.paragraphs:
        yield ".PP"
        for is_example, lines in groupby(paragraph, lambda line: line.startswith(" ")):
            text = [escaped(line.strip()) for line in lines]
            yield from [".RS", ".nf", *text, ".fi", ".RE"] if is_example else text


def arguments_of(command: Command) -> Iterator[str]:
    for name, description in command.positionals.items():
        yield from (".TP", rf"\fI{name}\fR", escaped(description))
    for option in command.options:
        names = ", ".join(rf"\fB{escaped(name)}\fR" for name in option.names)
        value = rf" \fI{option.value}\fR" if option.value else ""
        yield from (".TP", names + value, escaped(option.description))


def man_page(top: Command, version: str) -> str:
    lines = [
        f'.TH HEAPVET 1 "" "{version}" "User Commands"',
        # Neither break an option's name nor stretch a line.
        ".nh", ".ad l",
        ".SH NAME", r"heapvet \- heap debugger for embedded firmware",
        ".SH SYNOPSIS", "\n.br\n".join(usage_of(command) for command in top.subcommands),
        ".SH DESCRIPTION", escaped(top.summary), *prose_of(top),
        ".SH OPTIONS", *arguments_of(top),
        ".SH COMMANDS",
    ]
    for command in top.subcommands:
        lines += [f".SS heapvet {command.name}", escaped(command.summary.rstrip(".") + "."),
                  *arguments_of(command), *prose_of(command)]
    return "\n".join([*lines, ENDING, ""])
