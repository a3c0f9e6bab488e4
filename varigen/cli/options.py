"""Options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import click

from varigen.catalogue.choice import TRUNCATE_BY
from varigen.catalogue.declaration import Distribution, Parameter, flag
from varigen.catalogue.model import Model
from varigen.catalogue.targets import NAMED_TARGETS, takes_targets, target_name
from varigen.catalogue.vectors import VECTORS
from varigen.cli.command import FILE, OWN, PERCENTILES, Argument, Option
from varigen.engines.choice import ENGINE, parse_seed
from varigen.errors import ParameterError
from varigen.io.read.options import ReadOptions
from varigen.language.values import Choice, File, Switch
from varigen.models.randomness import DESIGN, Randomness

Given = Mapping[str, Any]
LANGUAGE = (
    "A formula is arithmetic on draws such as normal(10, 2), gamma(mean=5, sd=3) or "
    "discrete(values=[get,put]), each independent of the others. It has + - * / % ^, comparisons, "
    "and, or, not, if(test, a, b), min, max, clip, round(x, decimals), the usual functions, row, "
    "cumsum(x), lag(x, first) and total(count, formula)."
)

_RANDOMNESS = "Randomness"
_SEED = Option(
    "-s --seed",
    "N",
    "a whole number from 0, or six for mrg32k3a; else VARIGEN_SEED, or entropy",
    _RANDOMNESS,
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
    Option("--fast", "", "the fastest engine and exact method, unless you name one", _RANDOMNESS),
    Option("--antithetic", "", "use 1 - u for every uniform u", _RANDOMNESS),
    Option("--uniforms", "LIST", "replay these uniforms: 0.1,0.2 or @FILE", _RANDOMNESS),
]

_ROWS = "Rows that depend on each other"


def row_options(shown: str, lag: str = "R") -> list[Option]:
    """Those that are not named in `shown` are still known, so as to be refused with the reason."""
    every = [
        Option(
            "--design",
            "NAME",
            "lhs or sobol: spread the rows evenly, so means settle sooner",
            _ROWS,
            DESIGN.choices,
        ),
        Option(
            "--autocorrelate",
            lag,
            "the rank correlation of each value with the one before",
            _ROWS,
            multiple=True,
        ),
        Option("--no-replace", "", "draw each outcome at most once", _ROWS),
    ]
    for option in every:
        option.hidden = option.opts[0] not in shown
    return every


def own_row_options(distribution: Distribution) -> list[Option]:
    inverts = "inversion" in distribution.methods and not distribution.observe
    is_single = inverts and distribution.group != VECTORS
    return row_options(
        "--design" * inverts
        + " --autocorrelate" * is_single
        + " --no-replace" * bool(distribution.contents)
    )


COUNT = Option("-n --count", "N", "how many: 1 by default, 1e6, 10k, 2M or inf", "Sampling")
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
    name, domain = OWN + parameter.name, parameter.domain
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
    return [
        *(_parameter_option(distribution, p) for p in distribution.parameters),
        *_target_options(distribution),
        *method_options(distribution.method_names, distribution.group == VECTORS),
    ]


def _target_options(distribution: Distribution) -> list[Option]:
    if not takes_targets(distribution):
        return []
    section = "What you know of it, in place of as many parameters"
    percentiles = Option(
        PERCENTILES, "X", "any percentile, as --p5 or --p99.9", section, name="pnn"
    )
    return [percentiles] + [
        Option(flag(name), "X", meaning, section, name=OWN + name, multiple=True)
        for name, meaning in NAMED_TARGETS.items()
        if target_name(distribution, name)
    ]


def method_options(methods: list[str], vectors: bool = False) -> list[Option]:
    about = ", ".join(methods) or "the method, if the formula is one distribution"
    return [
        Option("-m --method", "NAME", about, "Sampling", methods),
        Option(
            "--truncate",
            "LO:HI",
            "keep to this closed interval; an end may be empty",
            "Sampling",
            hidden=vectors,
        ),
        Option(
            "--truncate-by",
            "WAY",
            "inversion or rejection",
            "Sampling",
            TRUNCATE_BY.choices,
            hidden=vectors,
        ),
    ]


def general_arguments(given: Given) -> list[tuple[str, Any]]:
    """What any distribution takes. The options for reading are for its own file."""
    return [
        (name, given[name])
        for name in ("method", "truncate", "truncate_by", *ReadOptions._fields)
        if given[name] not in (None, False, ())
    ]


def chosen_model(distribution: Distribution, given: Given) -> Model:
    arguments = general_arguments(given)
    if given.get("pnn") is not None:
        raise ParameterError(f"write a number in place of NN in {PERCENTILES}, as in --p99")
    for key, value in given.items():
        entries = value if isinstance(value, tuple) else [None if value is False else value]
        arguments += [(key.removeprefix(OWN), entry) for entry in entries if key.startswith(OWN)]
    return Model(distribution, arguments)


def chosen_randomness() -> Randomness:
    """From both sides of the subcommand, the nearer one first; then from the environment."""
    context: click.Context | None = click.get_current_context()
    found: dict[str, Any] = {}
    while context:
        for name in Randomness._fields:
            if context.params.get(name) not in (None, False, ()):
                found.setdefault(name, context.params[name])
        context = context.parent
    if "seed" not in found and (seed := os.environ.get("VARIGEN_SEED", "").strip()):
        found["seed"] = parse_seed(seed, "VARIGEN_SEED")
    return Randomness(**found)
