"""The rules of `compare --fail-if`, such as p99 > +20%."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from varigen.errors import ParameterError, option, quoted
from varigen.io.read.cells import SECONDS, to_quantity
from varigen.stats.accumulators import Moments, percentiles
from varigen.stats.compare.changes import Sample, Statistic, change_in
from varigen.stats.judging import COMPARISONS, Gate

_RULE = re.compile(
    r"([^\s<>]+) ?([<>]=?) ?([-+]?) ?([$\xa3\xa5\u20ac]?)"
    r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?(\D\S*)?"
)
_NAMED: dict[str, Statistic] = {"mean": "mean", "sd": "sd", "median": 50.0}
_TIMES = {unit: size for unit, size in SECONDS.items() if unit != "m"}  # which may be metres
_SIZES = {"B": 1, "byte": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12} | {
    "KiB": 2**10,
    "MiB": 2**20,
    "GiB": 2**30,
    "TiB": 2**40,
}


def conversion(unit: str, to: str) -> float | None:
    """The factor from one unit to the other, if there is one."""
    for sizes in _TIMES, _SIZES:
        if unit in sizes and to in sizes:
            return float(sizes[unit] / sizes[to])
    return 1.0 if unit == to else None


def _statistic(name: str) -> Statistic | None:
    if found := re.fullmatch(
        r"p(\d+(?:\.\d+)?)", re.sub(r"^p\((.*)\)$", r"p\1", name)
    ):  # k6's p(95)
        return float(found[1]) if 0 < float(found[1]) < 100 else None
    return _NAMED.get(name)


class Rule(NamedTuple):
    text: str
    name: str  # of the statistic
    statistic: Statistic
    comparison: str
    margin: float
    unit: str  # % if the margin is relative
    signed: bool

    @classmethod
    def parse(cls, text: str) -> Rule:
        text = " ".join(text.split())
        subject = f"{option('fail_if')} {quoted(text)}"
        if not (found := _RULE.fullmatch(text.replace("\u2212", "-"))):
            raise ParameterError(
                f"{subject} must be a statistic, > or <, and a change, "
                "as in 'p99 > +20%' or 'median < -2'; give each rule on its own"
            )
        name, comparison, sign, currency, amount, unit = found.groups("")
        unit = currency + unit
        if (statistic := _statistic(name.lower())) is None:
            raise ParameterError(
                f"{subject}: the statistic must be mean, median, sd, or a percentile between 0 and "
                f"100 such as p95 or p99.9, not {quoted(name)}"
            )
        quantity = to_quantity(f"1 {unit}", ".") if unit else None
        if (unit and not quantity) or math.isinf(margin := float(sign + amount)):
            raise ParameterError(f"{subject}: {quoted(amount + unit)} is no amount")
        usual = quantity.unit if quantity else ""
        return cls(text, name.lower(), statistic, comparison, margin, usual, bool(sign))

    @property
    def relative(self) -> bool:
        return self.unit == "%"

    def reading(self) -> str | None:
        """A note, if the margin may have been meant otherwise."""
        if isinstance(self.statistic, float) and 0.5 < self.statistic < 1:
            meant = f"p{100 * self.statistic:g}"
            return f"{self.name} is a percentile near the least value. Did you mean {meant}?"
        if self.signed or not self.margin or (self.relative and ">" in self.comparison):
            return None
        return (
            f"In {quoted(self.text)}, the margin is taken as a change of +{self.margin:g}"
            f"{self.unit} from A to B. Write its sign to say so; describe judges a value itself."
        )

    def _scale(self, unit: str) -> float | None:
        """From a change in values of that unit to one in the margin's."""
        return 1.0 if self.unit in ("", "%") else conversion(unit, self.unit)

    def obstacle(self, samples: Sequence[Sample], unit: str) -> str | None:
        """Why it cannot be judged on these samples, whose values are in that unit."""
        if self._scale(unit) is None:
            own = f"are in {quoted(unit)}" if unit else "have no unit"
            return f"the values {own}: give the margin as a plain number, or in %"
        statistic, baseline = self.statistic, samples[0].ordered
        needed = 2
        if not isinstance(statistic, str):
            needed = math.ceil(100 / min(statistic, 100 - statistic) * (1 - 1e-6))
        for letter, (sample, *_) in zip("AB", samples, strict=True):
            if sample.n < needed:
                return (
                    f"{self.name} needs at least {needed:,} values, and {letter} has {sample.n:,}"
                )
        if not self.relative:
            return None
        if isinstance(statistic, str):
            value = getattr(Moments(baseline.values, baseline.weights()), statistic)
        else:
            (value,) = percentiles(baseline.values, baseline.running, [statistic])
        return (
            None if value else f"the {self.name} of A is 0: give the margin as an amount, not in %"
        )

    def judge(self, samples: Sequence[Sample], unit: str, chance: float, name: str | None) -> Gate:
        """It fails wrongly with at most that chance."""
        before, after, *change = change_in(self.statistic, samples, self.relative, chance)
        # Rounded, so that 1.1 is not over 10% more than 1.
        estimate, low, high = (float(f"{x * (self._scale(unit) or 1):.12g}") for x in change)
        gate = Gate.judged(self.text, estimate, [low, high], self.comparison, self.margin)
        gate.unit, gate.name, gate.values = self.unit or unit, name, [before, after]
        if unit == "%" and not self.relative:
            gate.unit = "points"
        if gate.decided:
            return gate
        if math.isinf(low if ">" in self.comparison else high):
            gate.note = "with so few values, no change could fail this rule"
        elif COMPARISONS[self.comparison](estimate, self.margin):
            gate.note = "the change is past the margin, but with so few values that may be chance"
        else:
            gate.note = "the samples are too small to rule out a change past the margin"
        return gate
