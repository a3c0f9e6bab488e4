"""The quantile function of a measure, as a table; and measures made of other measures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

from varigen import kernel
from varigen.kernel.program import DOUBLE, Symbol, call, deferred
from varigen.kernel.tables import PIECE_TERMS, Pieces
from varigen.laws.portable import Atoms, Density, Measure, NoTableError
from varigen.laws.portable.survey import DEPTH, Survey, running_sums, survey
from varigen.lazy import Array, np

_LARGEST_COUNT = 1e12  # beyond, a polynomial's steps would pass over whole numbers
_BELOW_ONE = 1 - 2.0**-53


def _tails(areas: Array) -> tuple[Array, Array, float]:
    """The probability before and after each edge, each summed from its own end; and the total."""
    before, after = running_sums(areas), running_sums(areas[::-1])[::-1]
    middle = np.searchsorted(before - after, 0)
    total = float(before[middle] + after[middle])
    if not 0 < total < np.inf:
        raise NoTableError
    return before / total, after / total, total


def _levels(before: Array, after: Array) -> Array:
    """The CDF at each edge, rounded down so that comparing it with a uniform is exact."""
    upper = 1 - after
    upper = np.where(1 - upper < after, np.nextafter(upper, 0), upper)
    return np.maximum.accumulate(np.where(before <= after, before, upper))


class AtomTable:
    """For a law with nothing but atoms. Whole values stay exact."""

    def __init__(self, atoms: Sequence[Atoms]) -> None:
        unit = max(group.log_share for group in atoms)
        values = np.concatenate([group.values for group in atoms])
        masses = np.concatenate([a.masses * kernel.exp(a.log_share - unit) for a in atoms])
        order = np.argsort(values, kind="stable")
        order = order[masses[order] > 0]
        before, after, _ = _tails(masses[order])
        # A uniform that is on a step by hand, as 0.6 is on 3/5, must not round over it.
        before, after = before * (1 + 2.0**-46), after * (1 - 2.0**-46)
        after[after > 1e-9] -= 2.0**-54
        self.values, self._search = values[order], kernel.GuidedSearch(_levels(before, after)[1:])

    def __call__(self, u: Any) -> Any:
        return kernel.take(self.values, self._search(u))


def _pieces(surveyed: Survey, low: float, high: float) -> tuple[Array, Array]:
    """The rows that the kernel evaluates, and the greatest uniform of each."""
    anchor, side, near, far = surveyed.panels
    before, after, total = _tails(surveyed.areas)
    levels = _levels(before, after)
    used = np.flatnonzero((np.diff(levels) > 0) & (levels[1:] > DEPTH / 2))
    # Where two arms meet, rounding may make them overlap.
    ends = np.sort([anchor + side * near, anchor + side * far], axis=0).T.ravel()
    left, right = np.maximum.accumulate(ends).clip(low, high).reshape(-1, 2)[used].T + 0.0
    rightward = side[used] > 0
    start, end = np.where(rightward, left, right), np.where(rightward, right, left)
    width, inner = end - start, used + ~rightward
    width = np.where(side[used] * (start + width - end) > 0, np.nextafter(width, 0), width)
    upper = before[inner] > after[inner]
    level = np.where(upper, -after[inner], before[inner])
    rate = side[used] * np.minimum(total / surveyed.areas[used], 1e300)
    rows = np.column_stack([upper, level, rate, start, width, *surveyed.terms[:, used]])
    return rows, levels[1:][used]


def _constant_piece(x: float) -> Array:
    return np.array([[0, 0, 0, x + 0.0, 0, *[0] * PIECE_TERMS]], np.float64)


class PolynomialTable:
    """For a law with a density. If `whole`, that stands for counts, and values need rounding."""

    def __init__(self, measure: Measure, portions: Sequence[Density | Atoms]) -> None:
        densities = [portion for portion in portions if isinstance(portion, Density)]
        atoms = [portion.values for portion in portions if isinstance(portion, Atoms)]
        self.measure = measure
        self.low = min([*(d.low for d in densities), *(float(x.min()) for x in atoms)])
        self.high = max([*(d.high for d in densities), *(float(x.max()) for x in atoms)])
        kinds = {d.rounded for d in densities}
        self.whole = kinds == {True} and all(x.dtype.kind == "i" for x in atoms)
        if True in kinds and not self.whole:
            raise NoTableError
        surveyed = survey(portions)
        self.log_total = surveyed.log_total
        rows, levels = _pieces(surveyed, self.low, self.high)
        ends_known = not any(d.opaque for d in densities)  # then 0 and 1 give them
        if ends_known and self.high < np.inf:
            rows = np.concatenate([rows, _constant_piece(self.high)])
            levels = np.append(np.minimum(levels, _BELOW_ONE), 1.0)
        self.pieces = Pieces(rows, levels[:-1])
        self._shallowest, *quartiles = self.pieces(np.array([DEPTH, 0.25, 0.75])).tolist()
        self._least = self.low if ends_known else self._shallowest
        if self.whole and max(map(abs, quartiles)) > _LARGEST_COUNT:
            raise NoTableError

    @cached_property
    def _tail(self) -> tuple[Table, float] | None:
        """The table of what lies below this one's depth, and its probability. Only a replayed
        uniform or a copula goes there."""
        try:
            with np.errstate(all="ignore"):
                portions = self.measure.portions(self.low, np.nextafter(self._shallowest, -np.inf))
                tail = _of_portions(self.measure, portions)
                return tail, kernel.exp(survey(portions).log_total - self.log_total)
        except NoTableError:
            return None

    def _deep(self, u: Array) -> Array:
        x = np.where(u > 0, self._shallowest, self._least)
        if u.any() and self._tail:
            tail, share = self._tail
            inside = (u > 0) & (u <= share)
            x[inside] = tail(u[inside] / share)
        return x

    def __call__(self, u: Any) -> Any:
        x = self.pieces(u)
        if isinstance(u, Symbol):  # an engine gives only 0 below the depth, and that hardly ever
            deep = partial(call, self._deep, DOUBLE)
            return deferred(u < DEPTH, deep, u, otherwise=x, native=True, streams=False)
        if u.min(initial=1) < DEPTH:
            x[u < DEPTH] = self._deep(u[u < DEPTH])
        return x


Table = AtomTable | PolynomialTable


def _of_portions(measure: Measure, portions: Sequence[Density | Atoms]) -> Table:
    atoms = [portion for portion in portions if isinstance(portion, Atoms)]
    if not portions:
        raise NoTableError
    return AtomTable(atoms) if len(atoms) == len(portions) else PolynomialTable(measure, portions)


def quantile_table(measure: Measure) -> Table | None:
    """None if the measure is empty, or too extreme for the doubles."""
    try:
        with np.errstate(all="ignore"):
            return _of_portions(measure, measure.portions(-np.inf, np.inf))
    except NoTableError:
        return None


_REMOTEST = 2048  # ln of a part's total, beyond which its rounding would bend the weights


class Within(NamedTuple):
    whole: Measure
    low: float
    high: float

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        return self.whole.portions(max(low, self.low), min(high, self.high))


class Blend:
    """A mixture, with positive weights on any scale."""

    def __init__(self, parts: Sequence[Measure], weights: Sequence[float]) -> None:
        self.parts, self.weights = parts, weights

    @cached_property
    def _log_shares(self) -> list[float]:
        wholes = [part.portions(-math.inf, math.inf) for part in self.parts]
        if not all(wholes):
            raise NoTableError
        log_totals = [survey(whole).log_total for whole in wholes]
        if max(map(abs, log_totals)) > _REMOTEST:
            raise NoTableError
        return [
            kernel.log(weight / max(self.weights)) - log_total
            for weight, log_total in zip(self.weights, log_totals, strict=True)
        ]

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        return [
            portion.shared(log_share)
            for part, log_share in zip(self.parts, self._log_shares, strict=True)
            for portion in part.portions(low, high)
        ]
