"""Completion scripts, written from the commands. They hold every name, so Tab starts no Python."""

from __future__ import annotations

from collections.abc import Iterator
from shlex import quote
from typing import NamedTuple

import click

from varigen.catalogue.index import lookup
from varigen.cli.command import PERCENTILES, CatalogueGroup, Command
from varigen.cli.root import root

_NOTICE = "# Written by `varigen completion {}`."
_USUAL_PERCENTILES = tuple(f"--p{percent}" for percent in (1, 5, 10, 25, 50, 75, 90, 95, 99))
_FORMULA = "FORMULA"  # stands for any word that is not just a name


class Flag(NamedTuple):
    spellings: tuple[str, ...]
    metavar: str  # empty for a switch
    choices: tuple[str, ...]
    about: str


class Operands(NamedTuple):
    words: tuple[tuple[str, str], ...]  # each with what it means
    files: bool


def all_commands(group: Command = root, *path: str) -> Iterator[tuple[tuple[str, ...], Command]]:
    """Each command with the words that lead to it."""
    yield path, group
    if isinstance(group, CatalogueGroup):
        for name, command in _members(group):
            yield from all_commands(command, *path, name)


def _members(group: CatalogueGroup) -> list[tuple[str, Command]]:
    context = click.Context(group)
    return [(name, group.get_command(context, name)) for name in group.list_commands(context)]


def _operands(command: Command) -> Operands:
    words = [(word, "") for argument in command.arguments for word in argument.choices]
    if isinstance(command, CatalogueGroup):
        words = [(name, member.summary) for name, member in _members(command)]
    return Operands(tuple(words), any("FILE" in a.metavar for a in command.arguments))


def _tables() -> tuple[dict[tuple[str, ...], list[Flag]], dict[Operands, list[str]]]:
    """What to offer, under the places where it applies: /, /weibull, /check/weibull and so on."""
    places: dict[Flag, list[str]] = {}
    operands: dict[Operands, list[str]] = {}
    groups = [(path, c) for path, c in all_commands() if isinstance(c, CatalogueGroup)]
    formulas = [((*path, _FORMULA), group.build_formula("")) for path, group in groups]
    for path, command in [*all_commands(), *formulas]:
        distribution = lookup(path[-1]) if path else None
        names = [*path[-1:], *(distribution.aliases if distribution else ())] or [""]
        here = ["/" + "/".join([*path[:-1], name]) for name in names]
        for option in command.options:
            spellings = _USUAL_PERCENTILES if option is PERCENTILES else tuple(option.flags)
            flag = Flag(spellings, option.metavar, tuple(option.choices), option.help)
            places.setdefault(flag, []).extend(here)
        if (found := _operands(command)).words or found.files:
            operands.setdefault(found, []).extend(here)
    flags: dict[tuple[str, ...], list[Flag]] = {}
    for flag, where in places.items():
        flags.setdefault(tuple(where), []).append(flag)
    return flags, operands


def _valued_before_a_command() -> list[str]:
    return [spelling for option in root.options if option.metavar for spelling in option.flags]


def _bourne_place(word: str, first: int, current: str) -> str:
    """Finds the command among the words typed so far."""
    return f"""\
    local place=/ i
    for ((i = {first}; i < {current}; i++)); do
        case {word} in
            {"|".join(_valued_before_a_command())}) ((i++)); [[ {word} == "=" ]] && ((i++)) ;;
            -*) ;;
            *[!A-Za-z0-9_-]*) place=${{place%/}}/{_FORMULA}; break ;;
            *) place=${{place%/}}/{word}; [[ $place == /check ]] || break ;;
        esac
    done"""


def _bash() -> Iterator[str]:
    flags, operands = _tables()
    yield _NOTICE.format("bash")
    yield "_varigen() {"
    yield _bourne_place("${COMP_WORDS[i]}", 1, "COMP_CWORD")
    yield """\
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]}
    [[ $word == = ]] && word=
    [[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD-2]}
    local flags= offer= files= valued="""
    for where, group in flags.items():
        yield f"    case $place in {'|'.join(where)})"
        yield f"        flags+=' {' '.join(s for flag in group for s in flag.spellings)}'"
        for flag in group:
            if flag.metavar:
                offer = f" offer='{' '.join(flag.choices)}'" if flag.choices else ""
                files = " files=1" if flag.metavar == "FILE" else ""
                spellings = "|".join(flag.spellings)
                yield f"        case $before in {spellings}) valued=1{offer}{files} ;; esac"
        yield "    esac"
    yield "    [[ $valued ]] || case $place in"
    for found, places in operands.items():
        words = " ".join(word for word, _ in found.words)
        yield f"        {'|'.join(places)}) offer='{words}' files={'1' if found.files else ''} ;;"
    yield """\
    esac
    [[ ! $valued && ( $word == -* || ! $offer$files ) ]] && offer=$flags files=
    COMPREPLY=($(compgen -W "$offer" -- "$word"))
    [[ $files ]] && compopt -o default 2>/dev/null
    return 0
}
complete -F _varigen varigen"""


def _zsh_specs(flag: Flag) -> Iterator[str]:
    about = flag.about.translate({ord(mark): f"\\{mark}" for mark in "[]:\\"})
    action = (
        "_files"
        if flag.metavar == "FILE"
        else f"({' '.join(flag.choices)})"
        if flag.choices
        else " "
    )
    value = f":{flag.metavar.replace(':', ' ')}:{action}" if flag.metavar else ""
    for spelling in flag.spellings:
        joint = ("=" if spelling.startswith("--") else "+") if flag.metavar else ""
        yield quote(f"*{spelling}{joint}[{about}]{value}")


def _zsh() -> Iterator[str]:
    flags, operands = _tables()
    yield "#compdef varigen"
    yield _NOTICE.format("zsh")
    yield "_varigen() {"
    yield _bourne_place("${words[i]}", 2, "CURRENT")
    yield "    local -a specs offer\n    local rest='()'"
    for where, group in flags.items():
        yield f"    case $place in ({'|'.join(where)}) specs+=("
        yield from (f"        {spec}" for flag in group for spec in _zsh_specs(flag))
        yield "    ) ;; esac"
    yield "    case $place in"
    for found, places in operands.items():
        words = " ".join(quote(f"{word}:{about}".rstrip(":")) for word, about in found.words)
        action = (
            "rest=_files" if found.files else f"rest='{{_describe name offer}}' offer=({words})"
        )
        yield f"        ({'|'.join(places)}) {action} ;;"
    yield """\
    esac
    _arguments -S : $specs "*: :$rest"
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _varigen "$@"
else compdef _varigen varigen; fi"""


def _fish_quote(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def _fish() -> Iterator[str]:
    flags, operands = _tables()
    yield _NOTICE.format("fish")
    yield f"""\
function __varigen_at
    set -l place ''
    set -l skip 1
    for word in (commandline -opc)
        if test $skip = 1
            set skip 0
        else if contains -- $word {" ".join(_valued_before_a_command())}
            set skip 1
        else if not string match -q -- '-*' $word
            string match -qr -- '^[\\w-]+$' $word; or set word {_FORMULA}
            set place $place/$word
            test $place = /check; or break
        end
    end
    test -n "$place"; or set place /
    contains -- $place $argv
end
complete -c varigen -f"""
    for where, group in flags.items():
        yield f"set -l at '__varigen_at {' '.join(where)}'"
        for flag in group:
            names = " ".join(
                f"-{'l' if s.startswith('--') else 's'} {s.lstrip('-')}" for s in flag.spellings
            )
            value = " -rF" if flag.metavar == "FILE" else " -x" if flag.metavar else ""
            if flag.choices:
                value += f" -a '{' '.join(flag.choices)}'"
            yield f"complete -c varigen -n $at {names}{value} -d {_fish_quote(flag.about)}"
    for found, places in operands.items():
        yield f"set -l at '__varigen_at {' '.join(places)}'"
        if found.files:
            yield "complete -c varigen -n $at -F"
        for word, about in found.words:
            yield f"complete -c varigen -n $at -a {word} -d {_fish_quote(about)}"


def script(shell: str) -> str:
    return "".join(f"{line}\n" for line in {"bash": _bash, "zsh": _zsh, "fish": _fish}[shell]())
