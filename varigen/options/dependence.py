"""The options that correlate a table's columns."""

from varigen.language.values import DEFERRED, SWITCH
from varigen.options import Option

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
