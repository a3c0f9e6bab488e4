"""A distribution given by a table of numbers or labels."""

from __future__ import annotations

from array import array
from functools import reduce
from itertools import accumulate
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter, require
from varigen.errors import InputError, ParameterError, option, quoted
from varigen.generators.bernoulli import Outcomes
from varigen.io.read import DataFile, ReadOptions
from varigen.kernel.program import Symbol
from varigen.language.values import NON_NEGATIVE, PROBABILITY, File, NumbersOrLabels, PlainNumbers
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.lazy import Array
from varigen.methods.looped import ordered_sum
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.tables import alias_table, check_weights, table_inversion, written_cdf


class _Outcomes(NumbersOrLabels):
    def parse(self, value: Any, flag: str) -> Outcomes:
        if isinstance(value, str) and value.startswith("@") and "," not in value:
            from varigen.io.read.opening import is_text, opened, text_chunks

            with opened(file := DataFile(value[1:], ReadOptions())) as data:
                if not is_text(data.head):
                    raise InputError(f"{flag} {quoted(value)} must be text, with one to a line")
                text = b"".join(text_chunks(data, file)).decode("utf-8", "surrogateescape")
            lines = map(str.strip, text.removeprefix("\ufeff").split("\n"))
            value, flag = list(filter(None, lines)), f"{flag} {quoted(value)}"
        return super().parse(value, flag)


distribution = Distribution(
    "discrete",
    DISCRETE,
    "Numbers or labels with their probabilities",
    aliases="categorical",
    keywords="categories, labels, weighted choice",
    density="P(values[i]) = probs[i]",
    about="With neither --probs nor --weights the values are equally likely. In a table, a second "
    "column named p or prob... holds probabilities; any other holds weights.",
    parameters=[
        Parameter(
            "values", _Outcomes(), "the outcomes, numbers or labels; or @FILE, one to a line"
        ),
        Parameter(
            "probs", PlainNumbers(PROBABILITY), "their probabilities, which add up to 1", None
        ),
        Parameter("weights", PlainNumbers(NON_NEGATIVE), "their weights, on any scale", None),
        Parameter("table", File(), "a file with rows of value, weight"),
    ],
    either=["values probs weights | table", "probs | weights"],
    example="--values get,put,delete --probs 0.7,0.2,0.1",
    probes=[
        "values=[0,1,2],probs=[0.5,0.3,0.2]",
        "values=[get,put,none,get],weights=[7,2,0,1]",
        "values=[2.5,-1,1e9]",
    ],
)


@distribution.resolver
def _resolve(
    values: Outcomes, probs: Any, weights: Any, table: DataFile | None
) -> dict[str, float]:
    are_probs = probs is not None
    masses, flag = (probs, option("probs")) if are_probs else (weights, option("weights"))
    if table:
        from varigen.io.read.reader import read_roles

        roles = ["value|label|name|outcome|x$", "weight|prob|count|freq|p$"]
        found = read_roles(table, roles, True)
        values, masses = found.first_cells, found.columns[0]
        if isinstance(values, list):
            values = NumbersOrLabels().parse(values, option("table"))
        name = found.names[1].lower()
        are_probs = name == "p" or name.startswith("prob")
        flag = f"the {'probabilities' if are_probs else 'weights'} in {option('table')} {table}"
    if masses is None:
        masses = array("d", [1]) * len(values)
    if len(masses) != len(values):
        raise ParameterError(
            f"{flag} has {len(masses)} entries, but {option('values')} has {len(values)}"
        )
    if not isinstance(masses, list):
        check_weights(masses, flag, are_probs)
    elif are_probs:
        total = ordered_sum(masses)
        require(abs(total - 1) < 1e-9, "probs add up to {}, not 1; give them as weights", total)
    else:
        require(reduce(kernel.maximum, masses) > 0, "weights must not all be 0")
    return {"values": values, "weights": masses}


@distribution.measure()
@distribution.theory
def _law(values: Outcomes, weights: Array) -> Law:
    return FiniteLaw(values, weights)


@distribution.urn
def _contents(values: Outcomes, weights: Array) -> tuple[Outcomes, Array]:
    return values, weights


@distribution.method("1")
def inversion(values: Outcomes, weights: Array) -> Recipe:
    """The first value, in the order given, whose running probability is at least u."""
    return table_inversion(written_cdf(weights)).choosing(values)


@distribution.method("2")
def alias(values: Outcomes, weights: Array) -> Recipe:
    """u1 picks a column of equal height, and u2 one of its two outcomes. (Walker, 1977)"""
    return alias_table(weights).choosing(values)


@distribution.row_method("inversion")
def _by_row(values: Outcomes, weights: list[Symbol]) -> Recipe:
    def index(u: Symbol) -> Symbol:
        greatest = reduce(kernel.maximum, weights)
        *running, total = accumulate(weight / greatest for weight in weights)
        level = u * total
        zero = (u > 2).astype("int64")  # through u, so that a lone value still takes its uniform
        return sum((part < level for part in running), start=zero)

    return Transform(index, avoid="0").choosing(values)
