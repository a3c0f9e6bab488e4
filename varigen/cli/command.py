"""Commands, made from rows of the option table. Click parses the words, and the rows check them."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from varigen.catalogue import NAMES, VECTOR_NAMES
from varigen.catalogue.arguments import NAMED_TARGETS, PERCENTILE, takes_targets, target_name
from varigen.catalogue.arguments import reads_files as reads_files
from varigen.catalogue.declaration import VECTORS, Distribution, Parameter
from varigen.catalogue.index import listing, lookup, unknown
from varigen.contents import TOOLS
from varigen.errors import ParameterError, VarigenWarning, flag
from varigen.language.values import DEFERRED, SWITCH, Switch
from varigen.lazy import NamedTuple
from varigen.options import Given, Option, is_given, keywords_for
from varigen.options.files import READING_INPUTS
from varigen.options.sampling import METHOD, METHODS, SEED, TRUNCATE, TRUNCATE_BY

if TYPE_CHECKING:
    from varigen.catalogue.generator import Generator
    from varigen.io.read import DataFile

_OWN = "parameter_"  # keeps a distribution's parameters apart from the options
_TARGETS = "What you know of it, in place of as many parameters"
PERCENTILES = Option(  # in help it stands for every option of that form
    "--pNN", DEFERRED, "any percentile, as --p5 or --p99.9", _TARGETS, metavar="X", name="pnn"
)
VERSION = Option("--version", SWITCH, "show the version and the kernel in use")
_QUIET = Option("-q --quiet", SWITCH, "no notes on stderr, only errors")
_HELP = Option("-h --help", SWITCH, "show this help")


class Argument(NamedTuple):
    """Its metavar says how many words it takes: FILE one, [FILE] at most one, [FILE]... any."""

    name: str
    metavar: str
    choices: Sequence[str] = ()
    optional: bool = False


DATA_FILE = Argument("file", "[FILE]...")


class Section(NamedTuple):
    """Part of a help page: terms with their meanings, or lines to be shown as they are."""

    title: str
    terms: Sequence[tuple[str, str]] = ()
    lines: Sequence[str] = ()


def _show_help(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        print(context.get_help())
        context.exit()


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from varigen import __version__
        from varigen.kernel import backend

        backend.check_request()
        print(f"varigen {__version__} (kernel: {backend.describe()})")
        context.exit()


def _silence_notes(_: click.Context, __: click.Parameter, wanted: bool) -> None:
    if wanted:
        warnings.simplefilter("ignore", VarigenWarning)


_ACTIONS = {_HELP: _show_help, VERSION: _show_version, _QUIET: _silence_notes}


def _for_click(row: Option | Argument) -> click.Parameter:
    if isinstance(row, Argument):
        if row.metavar.rstrip("]").endswith("..."):
            return click.Argument([row.name], metavar=row.metavar, nargs=-1)
        required = not (row.optional or row.metavar.startswith("["))
        return click.Argument([row.name], metavar=row.metavar, required=required)
    return click.Option(
        [*row.flags, row.name],
        is_flag=row.is_switch or None,
        multiple=row.repeat,
        callback=_ACTIONS.get(row),
        is_eager=row is _HELP,
    )


def _with_own_flags(rows: list[Option | Argument]) -> list[Option | Argument]:
    """A flag stays with the first row that has it, such as a distribution's parameter. A later row
    keeps its other flags, and so must have one."""
    taken: set[str] = set()
    for place, row in enumerate(rows):
        if isinstance(row, Option):
            if not taken.isdisjoint(row.flags):
                rows[place] = row.but(flags=[each for each in row.flags if each not in taken])
            taken.update(row.flags)
    return rows


class Command(click.Command):
    def __init__(
        self,
        name: str,
        summary: str,
        action: Callable[[Given], int | None] | None,
        rows: Iterable[Option | Argument],
        *,
        about: str = "",
        examples: Sequence[str] = (),
        extra: Sequence[Section] = (),
    ) -> None:
        """The `action` may give an exit status. The `extra` sections follow the parameters."""
        super().__init__(name, add_help_option=False)
        self.summary, self.about, self.examples, self.extra = summary, about, examples, extra
        self.action, self.rows = action, _with_own_flags([*rows, _QUIET, _HELP])

    def _in_use(self, args: list[str]) -> tuple[list[Option | Argument], list[str]]:
        """The rows that these words need, and the words with their flags in the long form.

        This saves a tenth of a short run: Click is slow to build an option, and to find a short
        flag. Words that are anything but plain are left to Click, with all the rows.
        """
        options = {s: row for row in self.rows if isinstance(row, Option) for s in row.flags}
        used, words, rest = set(), [], iter(args)
        for word in rest:
            if word == "-" or not word.startswith("-"):
                words.append(word)
                if isinstance(self, click.Group):  # the rest is for its subcommand
                    break
            elif row := options.get(word):
                value = [] if row.is_switch else list(islice(rest, 1))
                if not row.is_switch and not value:
                    return self.rows, args
                used.add(row)
                words += [row.flags[-1], *value]
            else:
                return self.rows, args
        return [r for r in self.rows if isinstance(r, Argument) or r in used], [*words, *rest]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        rows, args = self._in_use(args)
        self.params = [_for_click(row) for row in rows]
        if PERCENTILES in self.rows:  # there is no end to them, so each is added once it is seen
            for word in dict.fromkeys(word.partition("=")[0] for word in args):
                if word.startswith("--p") and re.fullmatch(f"--{PERCENTILE}", word):
                    name = _OWN + word[2:].replace(".", "_")
                    self.params.append(click.Option([word, name], multiple=True))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        return self.action(_given(ctx)) if self.action else super().invoke(ctx)

    @property
    def options(self) -> list[Option]:
        return [row for row in self.rows if isinstance(row, Option) and not row.hidden]

    @property
    def arguments(self) -> list[Argument]:
        return [row for row in self.rows if isinstance(row, Argument)]

    @property
    def usage(self) -> str:
        return " ".join(["[OPTIONS]", *(argument.metavar for argument in self.arguments)])

    def sections(self) -> list[Section]:
        terms: dict[str, list[tuple[str, str]]] = {}
        for option in self.options:
            terms.setdefault(option.section, []).append((option.heading, option.help))
        parameters = [Section(title, terms.pop(title, [])) for title in ("Parameters", _TARGETS)]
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
        rows: Iterable[Option],
        *,
        tools: dict[str, Callable[[], Command]] | None = None,
        **text: Any,
    ) -> None:
        super().__init__(name, summary, None, rows, **text)
        self.build, self.build_formula, self.tools = build, build_formula, tools or {}
        self.kind = "command" if tools else "distribution"

    @property
    def usage(self) -> str:
        return (
            "DISTRIBUTION | 'FORMULA' | TOOL [OPTIONS]"
            if self.tools
            else "DISTRIBUTION [PARAMETERS] [FILE]..."
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A formula may start with a minus."""
        valued = [spelling for row in self.options if not row.is_switch for spelling in row.flags]
        for place, word in enumerate(args):
            if place and args[place - 1] in valued:
                continue
            if not word.startswith("-") or word == "--":
                break
            is_negated = re.fullmatch(r"-[a-z][\w-]{2,}", word) and lookup(word[1:])
            if is_negated or re.fullmatch(r"(?s)-[^-].*[(*/+^ ].*|-\(.*", word):
                return super().parse_args(ctx, [*args[:place], "--", *args[place:]])
        return super().parse_args(ctx, args)

    @property
    def _distributions(self) -> tuple[str, ...]:
        return NAMES + VECTOR_NAMES if self.tools else NAMES  # vectors have no check

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self._distributions, *self.tools]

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
        for name in self._distributions:
            group, summary, _ = listing(name)
            groups.setdefault(group, []).append((name, summary))
        tools = [(name, TOOLS.get(name) or load().summary) for name, load in self.tools.items()]
        examples, *rest = super().sections()
        listed = [Section(title, terms) for title, terms in groups.items()]
        if tools:
            listed.insert(0, Section("Tools", tools))
        return [examples, *listed, *rest]


def _given(context: click.Context) -> dict[str, Any]:
    """The checked options from both sides of the subcommand, the nearer one first."""
    values: dict[str, Any] = {}
    rows: dict[str, Option] = {}
    place: click.Context | None = context
    while place:
        assert isinstance(place.command, Command)
        for row in place.command.rows:
            if isinstance(row, Option):
                rows.setdefault(row.name, row)
        for name, value in place.params.items():
            if not is_given(values.get(name)):
                values[name] = None if value == () and name in rows else value
        place = place.parent
    for name, row in rows.items():
        if is_given(values.get(name)):
            values[name] = row.parse(values[name])
        else:
            values[name] = False if row.is_switch else None
    return values


def chosen_seed(given: Given) -> Any:
    if given["seed"] is None and (seed := os.environ.get("VARIGEN_SEED", "").strip()):
        return SEED.domain.parse(seed, "VARIGEN_SEED")
    return given["seed"]


def chosen_file(given: Given) -> DataFile:
    from varigen.io.read import DataFile

    return DataFile.parse(given["file"], given)


def _parameter_row(distribution: Distribution, parameter: Parameter) -> Option | Argument:
    """The catalogue checks its value, as it does in a SPEC."""
    name, domain = _OWN + parameter.name, parameter.domain
    if parameter.positional:
        return Argument(name, parameter.flag, optional=True)
    is_switch = isinstance(domain, Switch)
    return Option(
        " ".join(map(flag, parameter.names)),
        SWITCH if is_switch else DEFERRED,
        distribution.explain(parameter),
        "Parameters",
        metavar="" if is_switch else domain.metavar,
        choices=domain.choices,
        name=name,
        repeat=not is_switch,  # so that one given twice is noticed
        hidden=parameter.hidden,
    )


def distribution_rows(distribution: Distribution) -> list[Option | Argument]:
    """Its parameters, the targets that may stand in for them, and its methods."""
    rows = [_parameter_row(distribution, p) for p in distribution.parameters]
    if takes_targets(distribution):
        rows.append(PERCENTILES)
    rows += [
        Option(flag(name), DEFERRED, meaning, _TARGETS, metavar="X", name=_OWN + name, repeat=True)
        for name, meaning in NAMED_TARGETS.items()
        if target_name(distribution, name)
    ]
    methods, is_vector = distribution.method_names, distribution.group == VECTORS
    return [
        *rows,
        METHOD.but(help=", ".join(methods), choices=methods),
        TRUNCATE.but(hidden=is_vector),
        TRUNCATE_BY.but(hidden=is_vector),
    ]


def general_arguments(given: Given) -> list[tuple[str, Any]]:
    """What any distribution takes. The options for reading are for its own file."""
    return list(keywords_for([*METHODS, *READING_INPUTS], given).items())


def chosen_generator(distribution: Distribution, given: Given) -> Generator:
    from varigen.catalogue.generator import Generator

    if given.get("pnn") is not None:
        raise ParameterError(f"write a number in place of NN in {flag('pNN')}, as in {flag('p99')}")
    arguments = general_arguments(given)
    if given.get("file_where"):
        arguments.append(("where", given["file_where"]))
    for key, value in given.items():
        if key.startswith(_OWN) and is_given(value):
            entries = value if isinstance(value, tuple) else [value]
            arguments += [(key.removeprefix(_OWN), entry) for entry in entries]
    return Generator(distribution, arguments)
