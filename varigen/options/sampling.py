"""The options that say what to draw, how many, and from which uniforms."""

from __future__ import annotations

import math
import re
from typing import Any

from varigen.language.values import (
    DEFERRED,
    INT64_MAX,
    SWITCH,
    Assignment,
    Choice,
    Domain,
    Repeated,
    Whole,
    exact_whole,
)
from varigen.options import Option

_POWERS = {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}


class _Count(Domain):
    metavar = "N"
    description = "a whole number from 0 to 2^63-1, such as 500, 1e6, 10k, 2M or 1G, or inf"

    def parse(self, value: Any, flag: str) -> float:
        if str(value).strip().lower() in ("inf", "infinity"):
            return math.inf
        short = isinstance(value, str) and re.fullmatch(r"\s*([0-9.]+)([kKMGT])\s*", value)
        count = exact_whole(f"{short[1]}e{_POWERS[short[2]]}" if short else value)
        if count is None or not 0 <= count <= INT64_MAX:
            raise self.refusal(value, flag)
        return count


class _Seed(Whole):
    """Several numbers are a state of mrg32k3a, which that engine checks."""

    def parse(self, value: Any, flag: str) -> Any:
        several = "," in value if isinstance(value, str) else getattr(value, "ndim", 0) == 1
        return value if several or isinstance(value, list | tuple) else super().parse(value, flag)


_SAMPLING = "Sampling"
COUNT = Option(
    "-n --count", _Count(), "how many: 1 by default, 1e6, 10k, 2M or inf", _SAMPLING, name="n"
)
CUMULATIVE = Option("--cumulative", SWITCH, "give running sums", _SAMPLING)
EXPLAIN = Option("--explain", SWITCH, "on stderr, each attempt with its uniforms", _SAMPLING)
VERBOSE = Option(
    "-v --verbose", SWITCH, "on stderr, the command that replays the run, and its cost", _SAMPLING
)

# A SPEC may hold these too, so the catalogue checks them.
METHOD = Option(
    "-m --method",
    DEFERRED,
    "the method, if the formula is one distribution",
    _SAMPLING,
    metavar="NAME",
)
TRUNCATE = Option(
    "--truncate",
    DEFERRED,
    "keep to this closed interval; an end may be empty",
    _SAMPLING,
    metavar="LO:HI",
)
TRUNCATE_BY = Option(
    "--truncate-by",
    Choice("inversion", "rejection"),
    "inversion or rejection",
    _SAMPLING,
    metavar="WAY",
)
METHODS = [METHOD, TRUNCATE, TRUNCATE_BY]

_RANDOMNESS = "Randomness"
_ENGINES = Choice("pcg64", "mt19937", "mrg32k3a", "xoshiro", "minstd", "randu")
SEED = Option(
    "-s --seed",
    _Seed(0, None),
    "a whole number from 0, or six for mrg32k3a; else VARIGEN_SEED, or entropy",
    _RANDOMNESS,
)
ENGINE = Option(
    "--engine", _ENGINES, "pcg64 (default), " + ", ".join(_ENGINES.choices[1:]), _RANDOMNESS
)
LCG = Option(
    "--lcg", DEFERRED, "any LCG with M up to 2^64; the seed is X0", _RANDOMNESS, metavar="A,C,M"
)
STREAM = Option(
    "--stream", Whole(0), "the K-th independent stream of this seed", _RANDOMNESS, metavar="K"
)
ENGINES = [SEED, ENGINE, LCG, STREAM]
RANDOMNESS = [
    *ENGINES,
    Option(
        "--fast", SWITCH, "the fastest engine and exact method, unless you name one", _RANDOMNESS
    ),
    Option(
        "--common",
        SWITCH,
        "common random numbers: a change of a parameter moves each value only a little",
        _RANDOMNESS,
    ),
    Option("--antithetic", SWITCH, "use 1 - u for every uniform u", _RANDOMNESS),
    Option(
        "--uniforms",
        DEFERRED,
        "replay these uniforms: 0.1,0.2 or @FILE",
        _RANDOMNESS,
        metavar="LIST",
    ),
]

_ROWS = "Rows that depend on each other"
DESIGN = Option(
    "--design",
    Choice("random", "lhs", "sobol"),
    "lhs or sobol: spread the rows evenly, so means settle sooner",
    _ROWS,
)
AUTOCORRELATE = Option(
    "--autocorrelate",
    DEFERRED,
    "the rank correlation of each value with the one before",
    _ROWS,
    metavar="R",
    repeat=True,
)
NO_REPLACE = Option("--no-replace", SWITCH, "draw each outcome at most once", _ROWS)
DEPENDENT_ROWS = [DESIGN, AUTOCORRELATE, NO_REPLACE]

_RUNS = "Runs"
RUNS = Option("--runs", _Count(), "repeat the model R times, independently", _RUNS, metavar="R")
UNTIL = Option(
    "--until",
    DEFERRED,
    "end a run with the first row that passes; the count is then a cap",
    _RUNS,
    metavar="TEST",
)
RUN_LENGTH = COUNT.but(
    domain=DEFERRED, help=f"{COUNT.help}; of each run, where it may be a formula"
)

_MODEL = "Model"
SET = Option(
    "--set",
    Repeated(Assignment()),
    "replace a column's formula, or define the name",
    _MODEL,
    metavar="NAME=FORMULA",
)
MODEL = [
    Option(
        "--model",
        DEFERRED,
        "a name = formula on each line; - is stdin",
        _MODEL,
        metavar="FILE",
        repeat=True,
    ),
    Option(
        "--keep",
        DEFERRED,
        "write only these columns, in this order",
        _MODEL,
        metavar="NAMES",
        repeat=True,
    ),
    Option("--drop", DEFERRED, "write all columns but these", _MODEL, metavar="NAMES", repeat=True),
    Option(
        "--where",
        DEFERRED,
        "keep the rows that pass; -n counts those",
        _MODEL,
        metavar="TEST",
        repeat=True,
    ),
    Option(
        "--first-row", Whole(-(1 << 62), 1 << 62), "the number of the first row (default 1)", _MODEL
    ),
    SET,
    RUNS,
    UNTIL,
]


_SECTION = "Correlated columns"
DEPENDENCE = [
    Option(
        "--correlate",
        DEFERRED,
        "Spearman's rank correlation of two columns",
        _SECTION,
        metavar="A,B=R",
        repeat=True,
    ),
    Option(
        "--correlation",
        DEFERRED,
        "a matrix of rank correlations, with names",
        _SECTION,
        metavar="FILE",
    ),
    Option(
        "--copula",
        DEFERRED,
        "normal (default); or for joint extremes 't(df=4)', clayton or gumbel",
        _SECTION,
        metavar="NAME",
        choices=("normal", "clayton", "gumbel"),
    ),
    Option("--nearest", SWITCH, "take the nearest valid correlations, if these are not", _SECTION),
]
