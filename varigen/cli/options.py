"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import click

from varigen.catalogue.choice import TRUNCATE_BY
from varigen.catalogue.declaration import Distribution, Parameter, flag
from varigen.catalogue.model import Model
from varigen.cli.command import FILE, Argument, Option
from varigen.engines.choice import ENGINE, SEED
from varigen.io.read.options import ReadOptions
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

JSON = Option("--json", "", "print the result as JSON", name="as_json")
PLOT = Option("--plot", FILE, "draw a figure as .png, .svg or .pdf")
SIGNIFICANCE = Option("--significance", "P", "the chance of a false alarm (default 0.01)")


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
