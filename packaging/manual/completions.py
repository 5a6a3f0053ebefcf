"""Completion scripts for bash, zsh and fish."""

import re
from pathlib import Path
from shlex import quote

from command_line import Command, Option


def brief(description: str) -> str:
    """The first clause, which is what fits beside a name in a menu."""
    return re.split(r"[;.] | \(", description)[0]


def for_bash(top: Command) -> str:
    words, values = [], []
    for command in (top, *top.subcommands):
        names = [each.name for each in command.subcommands]
        names += [name for option in command.options for name in option.names]
        words.append(f"    {command.name}) echo {quote(' '.join(names))} ;;")
        for option in command.options:
            if option.value:
                pattern = " | ".join(quote(f"{command.name} {name}") for name in option.names)
                offer = "/" if option.takes_file else " ".join(option.choices)
                values.append(f"    {pattern}) values={quote(offer)} ;;")
    runners = [command.name for command in top.subcommands if command.runs_program]
    return (Path(__file__).with_name("bash.in").read_text()
            .replace("@words@", "\n".join(words))
            .replace("@values@", "\n".join(values))
            .replace("@program_runners@", " ".join(runners)))


def zsh_specifications(option: Option) -> list[str]:
    description = re.sub(r"([][\\])", r"\\\1", brief(option.description))
    action = f"({' '.join(option.choices)})" if option.choices else " "
    value = ":{}:{}".format(option.value.replace(":", r"\:"),
                            "_files" if option.takes_file else action)
    # The help does not always say which options may be repeated, so each stays on offer.
    return [f"*{name}{'=' if name.startswith('--') else '+'}[{description}]{value}" if option.value
            else f"{name}[{description}]" for name in option.names]


def zsh_arguments(command: Command, flags: str, *rest: str) -> str:
    specifications = [each for option in command.options for each in zsh_specifications(option)]
    return " \\\n      ".join([f"_arguments {flags} :", *map(quote, [*specifications, *rest])])


def for_zsh(top: Command) -> str:
    commands = " ".join(quote(f"{each.name}:{each.summary}") for each in top.subcommands)
    lines = [
        "#compdef heapvet",
        "# Completion of heapvet for zsh. Made from its --help.",
        "if ((CURRENT == 2)) && [[ $PREFIX != -* ]]; then",
        f"  local -a commands=({commands})",
        "  _describe command commands",
        "  return",
        "elif ((CURRENT == 2)); then",
        f"  {zsh_arguments(top, '-S')}",
        "  return",
        "fi",
        "shift words",
        "((CURRENT--))",
        "case $words[1] in",
    ]
    for command in top.subcommands:
        call = (zsh_arguments(command, "-S", "(-)1:program:_command_names -e",
                              "*::argument:_normal")
                if command.runs_program else zsh_arguments(command, "-S", "*:file:_files"))
        lines += [f"  {command.name})", f"    {call} ;;"]
    return "\n".join([*lines, "esac", ""])


def fish_quoted(text: str) -> str:
    return "'" + re.sub(r"(['\\])", r"\\\1", text) + "'"


def fish_option(option: Option) -> str:
    words = [f"-l {name[2:]}" if name.startswith("--") else f"-s {name[1:]}"
             for name in option.names]
    if option.value:
        words.append("-r -F" if option.takes_file else "-x")
    if option.choices:
        words.append(f"-a {fish_quoted(' '.join(option.choices))}")
    return " ".join([*words, "-d", fish_quoted(brief(option.description))])


def for_fish(top: Command) -> str:
    lines = [
        "# Completion of heapvet for fish. Made from its --help.",
        "function __heapvet_command_is",
        "    set -l words (commandline -opc)",
        '    test "$words[2]" = "$argv[1]"',
        "end",
    ]
    start = "complete -c heapvet -n __heapvet_command_is"
    lines += [f"{start} {fish_option(option)}" for option in top.options]
    lines += [f"{start} -f -a {each.name} -d {fish_quoted(each.summary)}"
              for each in top.subcommands]
    for command in top.subcommands:
        start = f"complete -c heapvet -n '__heapvet_command_is {command.name}'"
        lines += [f"{start} {fish_option(option)}" for option in command.options]
    return "\n".join([*lines, ""])
