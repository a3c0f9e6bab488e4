"""Writes the completions, man pages, distribution reference and contents from the declarations.

Run it from anywhere: python tools/generate.py
"""

import re
from pathlib import Path

from completions import all_commands, script

from varigen import __version__
from varigen.catalogue.index import find, generators
from varigen.cli.command import Section
from varigen.cli.completion import SCRIPTS
from varigen.cli.root import root

ROOT = Path(__file__).parent.parent
MANUAL_DATE = "2026-12-22"

STATUSES = [
    ("0", "Done, or the sample passed. A closed pipe is also 0."),
    (
        "1",
        "check rejected the sample, compare found the two to differ, or a --fail-if rule failed.",
    ),
    ("2", "Any error."),
    ("130", "Interrupted."),
]
ENVIRONMENT = [
    ("VARIGEN_SEED", "The seed, where --seed is not given."),
    ("VARIGEN_KERNEL", "python, base, avx2 or avx512: which kernel runs. The output is the same."),
    ("NO_COLOR", "Reports have no colour."),
    ("COLUMNS", "The width of reports."),
]


def roff(text):
    escaped = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    escaped = escaped.replace("^", r"\(ha").replace("~", r"\(ti")
    return r"\&" + escaped if escaped.startswith(".") else escaped


def paragraph(text):
    lines = [""]
    for word in map(roff, text.split()):
        if len(lines[-1]) + len(word) >= 78 and lines[-1]:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


def man_section(section):
    yield f'.SH "{roff(section.title.upper())}"'
    for term, meaning in section.terms:
        yield from (".TP", rf"\fB{roff(term)}\fR", *paragraph(meaning))
    if section.lines:
        yield from (".nf", *map(roff, section.lines), ".fi")


def man_page(path, command, extra, related):
    name = "-".join(["varigen", *path])
    lines = [
        f'.TH {roff(name.upper())} 1 {MANUAL_DATE} "varigen {__version__}" "varigen manual"',
        ".SH NAME",
        *paragraph(f"{name} - {command.summary[0].lower()}{command.summary[1:]}"),
        ".SH SYNOPSIS",
        f".B {roff(' '.join(['varigen', *path]))}",
        roff(command.usage),
        ".SH DESCRIPTION",
        *paragraph(command.summary + "."),
    ]
    for text in filter(None, command.about.split("\n")):
        lines += [".PP", *paragraph(text)]
    examples, *rest = command.sections()
    for section in *rest, *extra, examples:
        lines += man_section(section)
    lines += ['.SH "SEE ALSO"', ",\n".join(f".BR {roff(other)} (1)" for other in related)]
    return f"man/{name}.1", "\n".join(lines) + "\n"


def man_pages():
    commands = dict(all_commands())
    tools = [f"varigen-{name}" for name in commands[()].tools]
    endings = [Section("Exit status", STATUSES), Section("Environment", ENVIRONMENT)]
    yield man_page((), commands[()], endings, tools)
    for path, command in commands.items():
        if path == ("check",):
            # The options of one distribution that reads a file stand for those of them all.
            own = {section.title for section in command.sections()} | {"Parameters"}
            shared = commands["check", "empirical"].sections()
            extra = [s for s in shared if s.title not in own]
            testing = next(s for s in shared if s.title == "Options")
            yield man_page(path, command, [testing._replace(title="Testing"), *extra], ["varigen"])
        elif len(path) == 1:
            yield man_page(path, command, [], ["varigen", "varigen-check"])


def markdown(text):
    return re.sub(r"([*|_<\[])", r"\\\1", text)


def reference_entry(d):
    yield from ("", f"### {d.name}", "", f"{d.summary}. {markdown(d.about)}".strip())
    if d.aliases:
        yield f"Also called {', '.join(f'`{alias}`' for alias in d.aliases)}."
    yield from ("", f"    {d.density}", f"    varigen {d.name} {d.example}".rstrip())
    if parameters := [p for p in d.parameters if not p.hidden]:
        yield from ("", "| parameter | meaning |", "| --- | --- |")
    for p in parameters:
        flags = [p.flag, *(f"--{alias}" for alias in p.names[1:])]
        yield f"| {', '.join(f'`{flag}`' for flag in flags)} | {markdown(d.explain(p))} |"
    yield from ("", "| method | |", "| --- | --- |")
    yield from (f"| `{name}` | {markdown(d.explain_method(name))} |" for name in d.method_names)


def reference():
    lines = [
        "# Distribution reference",
        "",
        "Written by `python tools/generate.py` from the catalogue. u, u1, u2... are consecutive",
        "uniforms. [Distributions and methods](distributions.md) has what is common to them all.",
    ]
    groups = {}
    for d in generators():
        groups.setdefault(d.group, []).append(d.name)
    for group, names in groups.items():
        lines += ["", f"**{group}:** " + ", ".join(f"[{name}](#{name})" for name in names)]
    for group, names in groups.items():
        lines += ["", f"## {group}", *(line for n in names for line in reference_entry(find(n)))]
    return "\n".join(lines) + "\n"


def contents():
    lines = [
        '"""What help and aliases need, without importing every command and distribution.',
        "",
        "Written by `python tools/generate.py`.",
        '"""',
        "",
        "# ruff: noqa: E501",
        "# fmt: off",
        "TOOLS = {",
        *(f"    {name!r}: {load().summary!r}," for name, load in root.tools.items()),
        "}",
        "# Each with its group, its summary and its aliases.",
        "DISTRIBUTIONS: dict[str, tuple[str, str, list[str]]] = {",
        *(f"    {d.name!r}: {(d.group, d.summary, d.aliases)!r}," for d in generators()),
        "}",
    ]
    return "\n".join(lines) + "\n"


def generated_files():
    return {
        "varigen/contents.py": contents(),
        **{f"varigen/completions/{name}": script(shell) for shell, name in SCRIPTS.items()},
        "docs/reference.md": reference(),
        **dict(man_pages()),
    }


if __name__ == "__main__":
    for stale in ROOT.glob("man/*.1"):
        stale.unlink()
    for name, text in generated_files().items():
        (ROOT / name).parent.mkdir(exist_ok=True)
        (ROOT / name).write_text(text, encoding="utf-8")
