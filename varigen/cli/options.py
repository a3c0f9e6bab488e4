"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import click

from varigen.catalogue.declaration import Distribution, Parameter, flag
from varigen.catalogue.model import TRUNCATE_BY, Model
from varigen.cli.command import FILE, Argument, Option
from varigen.engines.choice import ENGINE, SEED
from varigen.io.read.options import DTYPE, FORMAT, DataFile, ReadOptions
from varigen.language.values import Choice, File, Switch
from varigen.models.run import Randomness

Given = Mapping[str, Any]
_OWN = "parameter_"  # keeps a distribution's parameters apart from the options

_RANDOMNESS = "Randomness"
_SEED = Option(
    "-s --seed", "N", "a whole number from 0 (or VARIGEN_SEED); else entropy", _RANDOMNESS
)
RECURRENCE = [
    Option(
        "--engine",
        "NAME",
        "pcg64 (default), " + ", ".join(ENGINE.choices[1:]),
        _RANDOMNESS,
        ENGINE.choices,
    ),
    Option("--lcg", "A,C,M", "any LCG with M up to 2^64; the seed is X0", _RANDOMNESS),
]
ENGINES = [
    _SEED,
    *RECURRENCE,
    Option("--stream", "K", "the K-th independent stream of this seed", _RANDOMNESS),
]
RANDOMNESS = [
    *ENGINES,
    Option("--antithetic", "", "use 1 - u for every uniform u", _RANDOMNESS),
    Option("--uniforms", "LIST", "replay these uniforms: 0.1,0.2 or @FILE", _RANDOMNESS),
]

COUNT = Option("-n --count", "N", "how many: 1 by default, 1e6, 1_000 or inf", "Sampling")
SAMPLING = [
    Option("--cumulative", "", "give running sums", "Sampling"),
    Option("--explain", "", "on stderr, each attempt with its uniforms", "Sampling"),
    Option(
        "-v --verbose", "", "on stderr, the command that replays the run, and its cost", "Sampling"
    ),
]

PRECISION = Option("--precision", "D", "D decimals in place of the shortest exact form", "Output")
OUTPUT = [
    Option("-o --output", FILE, "write here, whole or not at all; .gz compresses", "Output"),
    Option(
        "-f --format",
        "NAME",
        f"{', '.join(FORMAT.choices)}; by default from the file's ending",
        "Output",
        FORMAT.choices,
    ),
    PRECISION,
    Option("--dtype", "TYPE", "float32, int32 and so on, for npy and raw", "Output", DTYPE.choices),
    Option("--no-header", "", "leave out the header of CSV and TSV", "Output"),
    Option("-j --jobs", "N", "threads that format; the bytes are the same", "Output"),
]

JSON = Option("--json", "", "print the result as JSON", name="as_json")
PLOT = Option("--plot", FILE, "draw a figure as .png, .svg or .pdf")
SIGNIFICANCE = Option("--significance", "P", "the chance of a false alarm (default 0.01)")
DATA_FILE = Argument("file", "[FILE]", required=False)


def reading_options(writes: bool = False, hidden: bool = False) -> list[Option]:
    """A command that `writes` values keeps --format and --dtype for its output."""
    delimiters = "comma", "semicolon", "tab", "space", "none"
    entries = [
        ("--column", "NAME", "the column to read: a name, a position from 1, or all", ()),
        ("--delimiter", "SIGN", f"{', '.join(delimiters)} or any sign", delimiters),
        ("--decimal", "MARK", "point or comma", ("point", "comma")),
        ("--encoding", "NAME", "a code page such as cp1251", ()),
        ("--skip", "N", "pass over the first N lines", ()),
        (
            "-f --format " * (not writes) + "--input-format",
            "NAME",
            ", ".join(FORMAT.choices),
            FORMAT.choices,
        ),
        (
            "--dtype " * (not writes) + "--input-dtype",
            "TYPE",
            "the type of raw numbers",
            DTYPE.choices,
        ),
    ]
    section = "Reading files (worked out from the file unless given)"
    return [
        Option(flags, metavar, about, section, choices, name, hidden=hidden)
        for (flags, metavar, about, choices), name in zip(entries, ReadOptions._fields, strict=True)
    ]


def reads_files(distribution: Distribution) -> bool:
    return any(isinstance(p.domain, File) for p in distribution.parameters)


def _parameter_option(distribution: Distribution, parameter: Parameter) -> click.Parameter:
    name, domain = _OWN + parameter.name, parameter.domain
    if parameter.positional:
        return Argument(name, parameter.flag, required=False)
    return Option(
        " ".join(map(flag, parameter.names)),
        "" if isinstance(domain, Switch) else domain.metavar,
        distribution.explain(parameter),
        "Parameters",
        domain.choices if isinstance(domain, Choice) else (),
        name,
        multiple=not isinstance(domain, Switch),  # so that one given twice is noticed
        hidden=parameter.hidden,
    )


def model_options(distribution: Distribution) -> list[click.Parameter]:
    methods = distribution.method_names
    return [
        *(_parameter_option(distribution, p) for p in distribution.parameters),
        Option("-m --method", "NAME", f"{', '.join(methods)}", "Sampling", methods),
        Option(
            "--truncate", "LO:HI", "keep to this closed interval; an end may be empty", "Sampling"
        ),
        Option("--truncate-by", "WAY", "inversion or rejection", "Sampling", TRUNCATE_BY.choices),
    ]


def chosen_model(distribution: Distribution, given: Given) -> Model:
    """The options for reading files apply to the distribution's own file."""
    general = ["method", "truncate", "truncate_by", *ReadOptions._fields]
    arguments = [(name, given[name]) for name in general]
    for p in distribution.parameters:
        value = given[_OWN + p.name]
        entries = value if isinstance(value, tuple) else [None if value is False else value]
        arguments += [(p.name, entry) for entry in entries]
    return Model(distribution, arguments)


def chosen_randomness() -> Randomness:
    """From both sides of the subcommand, the nearer one first; then from the environment."""
    context: click.Context | None = click.get_current_context()
    found: dict[str, Any] = {}
    while context:
        for name in Randomness._fields:
            if context.params.get(name) not in (None, False):
                found.setdefault(name, context.params[name])
        context = context.parent
    if "seed" not in found and (seed := os.environ.get("VARIGEN_SEED", "").strip()):
        found["seed"] = SEED.parse(seed, "VARIGEN_SEED")
    return Randomness(**found)


def chosen_file(given: Given) -> DataFile:
    return DataFile(given["file"] or "-", ReadOptions.parse(given))
