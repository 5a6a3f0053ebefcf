"""The command line as `--help` tells it. That covers the commands that CLI11 does not parse too."""

import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

ENTRY_HEADINGS = {"options:", "positionals:", "subcommands:"}
OPTION = re.compile(r"(?P<names>-[\w-]+(?:, *-[\w-]+)*)(?: (?P<value>[A-Z][A-Z:_]*)\b(?!:))?")
RELATION = re.compile(r"(Needs|Excludes):((?: +-[\w-]+)+)")
# Three or more words that are all of a description, or all of it after a colon.
CHOICES = re.compile(r"(?:^|: )(\w+(?:, \w+)+(?:,| or) \w+)$")


@dataclass
class Option:
    names: list[str]
    # What the help calls its value; empty for a flag.
    value: str
    description: str

    @property
    def takes_file(self) -> bool:
        return self.value in ("FILE", "ELF", "FOLDER")

    @property
    def choices(self) -> list[str]:
        match = CHOICES.search(re.sub(r" \(.*?\)", "", self.description.split(". ")[0]))
        return re.split(", | or ", match[1]) if match and self.value else []


@dataclass
class Command:
    name: str
    summary: str = ""
    usage: str = ""
    options: list[Option] = field(default_factory=list)
    positionals: dict[str, str] = field(default_factory=dict)
    subcommands: list["Command"] = field(default_factory=list)
    # The rest of the help, as lines. Indented ones are examples.
    paragraphs: list[list[str]] = field(default_factory=list)

    @property
    def runs_program(self) -> bool:
        return "PROGRAM" in self.usage.split()


def entries_in(lines: list[str]) -> list[tuple[str, str]]:
    """Each term and its description, which starts on the next line if the term is long."""
    blocks: list[list[str]] = []
    for line in lines:
        if blocks and line.startswith(" " * 20):
            blocks[-1].append(line)
        else:
            blocks.append([line])
    entries = []
    for first, *rest in blocks:
        term, *description = re.split(r"(?<![, ])  +", first.strip(), maxsplit=1)
        if not description and not rest:
            # A term that just fills its column has one space after it.
            term, description = first[:30].strip(), [first[30:]]
        entries.append((term, " ".join(" ".join(description + rest).split())))
    return entries


def option_of(term: str, description: str) -> Option:
    match = OPTION.match(term)
    if match is None:
        raise ValueError(f"--help has an option of an unknown form: {term}")
    for relation, others in RELATION.findall(term):
        description += f". {relation} {', '.join(others.split())}"
    return Option(re.split(", *", match["names"]), match["value"] or "", description)


def parse_help(name: str, text: str) -> Command:
    usage = re.search(r"^(?:Usage: )?(heapvet .*\[OPTIONS\].*)$", text, re.MULTILINE)
    if usage is None:
        raise ValueError(f"the help of {name} has no usage line")
    command = Command(name, " ".join(text[:usage.start()].split()), usage[1].strip())
    for paragraph in re.split(r"\n\s*\n", text[usage.end():].strip()):
        heading, *lines = paragraph.splitlines()
        if heading.lower() not in ENTRY_HEADINGS:
            command.paragraphs.append([heading, *lines])
            continue
        for term, description in entries_in(lines):
            if heading.lower() == "options:":
                command.options.append(option_of(term, description))
            elif heading.lower() == "positionals:":
                command.positionals[term.split()[0]] = description
            else:
                command.subcommands.append(Command(term, description))
    return command


def ask(tool: Path, *arguments: str) -> str:
    return subprocess.run([tool, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def read_command_line(tool: Path) -> Command:
    top = parse_help("heapvet", ask(tool, "--help"))
    top.subcommands = [parse_help(each.name, ask(tool, each.name, "--help"))
                       for each in top.subcommands]
    if not top.subcommands:
        raise ValueError("--help lists no commands")
    return top
