"""Click's classes, with help in sections and what completion and the manual need to know."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import click

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import distributions, lookup, unknown
from varigen.generators import NAMES

FILE = "FILE"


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
        super().__init__(name, callback=callback, params=[*params, helping], add_help_option=False)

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
        parameters = [Section("Parameters", terms.pop("Parameters", []))]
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
        params: Iterable[click.Parameter],
        *,
        tools: dict[str, Callable[[], Command]] | None = None,
        **text: Any,
    ) -> None:
        super().__init__(name, summary, None, params, **text)
        self.build, self.tools = build, tools or {}
        self.kind = "command" if tools else "distribution"

    @property
    def usage(self) -> str:
        return "[OPTIONS] COMMAND ..." if self.tools else "DISTRIBUTION [PARAMETERS] [FILE]"

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*NAMES, *self.tools]

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command:
        if cmd_name in self.tools:
            return self.tools[cmd_name]()
        if distribution := lookup(cmd_name):
            return self.build(distribution)
        raise unknown(cmd_name, self.kind, self.tools)

    def sections(self) -> list[Section]:
        groups: dict[str, list[tuple[str, str]]] = {}
        for distribution in distributions():
            entry = distribution.name, distribution.summary
            groups.setdefault(distribution.group, []).append(entry)
        if self.tools:
            groups["Tools"] = [(name, load().summary) for name, load in self.tools.items()]
        examples, *rest = super().sections()
        return [examples, *(Section(title, terms) for title, terms in groups.items()), *rest]
