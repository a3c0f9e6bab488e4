"""Click's classes, with help in sections and what completion and the manual need to know."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import click

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import distributions, generators, lookup, unknown
from varigen.catalogue.names import NAMES, VECTOR_NAMES
from varigen.catalogue.targets import PERCENTILE
from varigen.errors import VarigenWarning

FILE = "FILE"
OWN = "parameter_"  # keeps a distribution's parameters apart from the options
PERCENTILES = "--pNN"  # in help it stands for every option of that form


class Option(click.Option):
    """Its value stays text: the library parses it, as it does for callers in Python."""

    def __init__(
        self,
        flags: str,
        metavar: str,
        about: str,
        section: str = "Options",
        choices: Sequence[str] = (),
        name: str = "",
        **settings: Any,
    ) -> None:
        """With no `metavar` it is a switch. `choices` are what Tab offers."""
        if not metavar:
            settings.update(is_flag=True)
        declarations = flags.split() + [name] * bool(name)
        super().__init__(declarations, metavar=metavar or None, help=about, **settings)
        self.section, self.choices = section, choices

    @property
    def heading(self) -> str:
        return ", ".join(self.opts) + (f" {self.metavar}" if self.metavar else "")


class Argument(click.Argument):
    def __init__(self, name: str, metavar: str, choices: Sequence[str] = (), **settings: Any):
        super().__init__([name], metavar=metavar, **settings)
        self.choices = choices


class Section(NamedTuple):
    """Part of a help page: terms with their meanings, or lines to be shown as they are."""

    title: str
    terms: Sequence[tuple[str, str]] = ()
    lines: Sequence[str] = ()


def _show_help(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        print(context.get_help())
        context.exit()


def _silence_notes(_: click.Context, __: click.Parameter, wanted: bool) -> None:
    if wanted:
        warnings.simplefilter("ignore", VarigenWarning)


class Command(click.Command):
    def __init__(
        self,
        name: str,
        summary: str,
        callback: Callable[..., int | None] | None,
        params: Iterable[click.Parameter],
        *,
        about: str = "",
        examples: Sequence[str] = (),
        extra: Sequence[Section] = (),
    ) -> None:
        """The `extra` sections follow the command's first section of options."""
        self.summary, self.about, self.examples, self.extra = summary, about, examples, extra
        helping = Option("-h --help", "", "show this help", expose_value=False, is_eager=True)
        helping.callback = _show_help
        quiet = Option("-q --quiet", "", "no notes on stderr, only errors", expose_value=False)
        quiet.callback = _silence_notes
        params = [*params, quiet, helping]
        super().__init__(name, callback=callback, params=params, add_help_option=False)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """There is no end to the percentiles, so each gets its option once it is seen."""
        if any(PERCENTILES in option.opts for option in self.options):
            for word in dict.fromkeys(word.partition("=")[0] for word in args):
                if word.startswith("--p") and re.fullmatch(f"--{PERCENTILE}", word):
                    name = OWN + word[2:].replace(".", "_")
                    self.params.append(Option(word, "X", "", name=name, multiple=True, hidden=True))
        return super().parse_args(ctx, args)

    @property
    def options(self) -> list[Option]:
        return [p for p in self.params if isinstance(p, Option) and not p.hidden]

    @property
    def arguments(self) -> list[Argument]:
        return [p for p in self.params if isinstance(p, Argument)]

    @property
    def usage(self) -> str:
        return " ".join(["[OPTIONS]", *(str(argument.metavar) for argument in self.arguments)])

    def sections(self) -> list[Section]:
        terms: dict[str, list[tuple[str, str]]] = {}
        for option in self.options:
            terms.setdefault(option.section, []).append((option.heading, option.help or ""))
        first = ["Parameters", *(title for title in terms if title.startswith("What you know"))]
        parameters = [Section(title, terms.pop(title, [])) for title in first]
        own = [Section(title, entries) for title, entries in terms.items()]
        examples = Section("Examples", lines=self.examples)
        return [s for s in (examples, *parameters, *self.extra, *own) if s.terms or s.lines]

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage(ctx.command_path, self.usage)
        with formatter.indentation():
            for paragraph in filter(None, [self.summary + ".", *self.about.split("\n")]):
                formatter.write_paragraph()
                formatter.write_text(paragraph)
        for section in self.sections():
            with formatter.section(section.title):
                if section.terms:
                    formatter.write_dl(section.terms, col_max=22)
                formatter.write("".join(f"  {line}\n" for line in section.lines))


class CatalogueGroup(Command, click.Group):
    """A command for each distribution, and some tools. Each is built only when it is wanted."""

    def __init__(
        self,
        name: str,
        summary: str,
        build: Callable[[Distribution], Command],
        build_formula: Callable[[str], Command],
        params: Iterable[click.Parameter],
        *,
        tools: dict[str, Callable[[], Command]] | None = None,
        **text: Any,
    ) -> None:
        super().__init__(name, summary, None, params, **text)
        self.build, self.build_formula, self.tools = build, build_formula, tools or {}
        self.kind = "command" if tools else "distribution"

    @property
    def usage(self) -> str:
        return (
            "DISTRIBUTION | 'FORMULA' | TOOL [OPTIONS]"
            if self.tools
            else "DISTRIBUTION [PARAMETERS] [FILE]"
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A formula may start with a minus."""
        for place, word in enumerate(args):
            if place and args[place - 1] in (o for p in self.options if p.metavar for o in p.opts):
                continue
            if not word.startswith("-") or word == "--":
                break
            is_negated = re.fullmatch(r"-[a-z][\w-]{2,}", word) and lookup(word[1:])
            if is_negated or re.fullmatch(r"(?s)-[^-].*[(*/+^ ].*|-\(.*", word):
                return super().parse_args(ctx, [*args[:place], "--", *args[place:]])
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*NAMES, *(VECTOR_NAMES if self.tools else ()), *self.tools]  # vectors have no check

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command:
        if cmd_name in self.tools:
            return self.tools[cmd_name]()
        if distribution := lookup(cmd_name):
            return self.build(distribution)
        if cmd_name.strip() and not re.fullmatch(r"(?!(row|pi|tau)\b)[A-Za-z][\w-]*", cmd_name):
            return self.build_formula(cmd_name)
        if "-" in cmd_name and all(map(lookup, cmd_name.split("-"))):  # a difference
            return self.build_formula(cmd_name)
        raise unknown(cmd_name, self.kind, self.tools)

    def sections(self) -> list[Section]:
        groups: dict[str, list[tuple[str, str]]] = {}
        for distribution in generators() if self.tools else distributions():
            entry = distribution.name, distribution.summary
            groups.setdefault(distribution.group, []).append(entry)
        tools = [(name, load().summary) for name, load in self.tools.items()]
        examples, *rest = super().sections()
        listed = [Section(title, terms) for title, terms in groups.items()]
        return [examples, *[Section("Tools", tools)] * bool(tools), *listed, *rest]
