"""A draw that gives values like those of one group of rows: a table, a histogram or a normal.

Every count that is written rests on at least `least` rows.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.fit.joint.trees import listed, significant
from varigen.stats.result import Result

_MOST_SPIKES = 150
_NEIGHBOURS = 4  # distinct values on each side, beside which a spike stands out
_MOST_CLASSES = 30
_MOST_CUTS = 500  # that are tried within a class
_NORMAL_ENOUGH = 0.63  # Anderson and Darling's statistic, which a normal passes 9 times in 10


@dataclass
class Marginal(Result):
    """The line of one column. It is a marginal distribution only if it names no other."""

    kind: str
    about: str
    formula: str
    p_value: float | None = None
    law: Law | None = field(repr=False, default=None)

    @cached_property
    def short_formula(self) -> str:
        """A formula has only the digits that the data support."""
        return self.formula

    def within(self, before: str, after: str = "") -> Marginal:
        return replace(self, formula=before + self.formula + after)


def chance(part: float, whole: float) -> str:
    """True so often, to two digits of the rarer outcome."""
    share = part / whole
    digits = 1 - math.floor(math.log10(min(share, 1 - share)))
    return f"bernoulli({number_text(round(share, digits))})"


def _is_a_number(literal: str) -> bool:
    try:
        float(literal.strip('"'))
    except ValueError:
        return False
    return True


def table(literals: Sequence[str], counts: Sequence[int]) -> str:
    """Of labels in quotes, numbers, true and false; and last of all perhaps null."""
    literals, counts = list(literals), list(counts)
    if len(literals) == 1:
        return literals[0]
    if literals[-1] == "null":
        return f"if({chance(counts[-1], sum(counts))}, null, {table(literals[:-1], counts[:-1])})"
    if set(literals) == {"true", "false"}:
        return f"bool({chance(counts[literals.index('true')], sum(counts))})"
    if set(literals) == {"0", "1"}:
        return chance(counts[literals.index("1")], sum(counts))
    if literals[0].startswith('"') and all(map(_is_a_number, literals)):
        literals, counts = [*literals, '"other"'], [*counts, 0]  # or they would be read as numbers
    return f"discrete(values=[{', '.join(literals)}], weights={listed(counts)})"


def spikes(x: Array, steps: Array, least: int) -> Array:
    """Which of these have a value that comes far more often than those around it, which were
    rounded to these steps."""
    values, first, place, counts = np.unique(x, True, True, True)
    if len(values) == 1 or counts.max() < least:
        return np.full(len(x), counts.max() >= least)
    at = np.arange(len(values))
    low, high = (at - _NEIGHBOURS).clip(0), (at + _NEIGHBOURS).clip(None, at[-1])
    running, step = np.append(0, np.cumsum(counts)), steps[first]
    around = running[high + 1] - running[low] - counts
    expected = around * (step / (values[high] - values[low]).clip(step))
    surprising = special.pdtrc(counts - 2, 1.5 * expected) < 0.2 / len(values)
    excess = np.where(surprising & (counts >= least), counts - expected, 0)
    excess[np.argsort(-excess)[_MOST_SPIKES:]] = 0
    return (excess > 0)[place]


def entropy(x: Array) -> float:
    """Of the density of values without ties, by a histogram with equal counts."""
    ordered = np.sort(x)
    marks = np.linspace(0, len(x) - 1, min(math.isqrt(len(x)) + 1, 40)).round().astype(int)
    shares = np.diff(marks) / (len(x) - 1)
    return float(shares @ np.log(np.diff(ordered[marks]).clip(1e-300) / shares))


def _best_cut(
    x: Array, start: int, end: int, low: float, high: float, least: int
) -> tuple[float, int, float, float]:
    """For the class x[start:end], from low to high: the gain, the place of the cut, and where the
    first part ends and the second starts. Between those lies an empty class, if they differ."""
    n = end - start
    places = np.arange(start + least, end - least + 1)
    if not len(places) or not low < high:
        return -math.inf, 0, low, high
    widest = places[(x[places] - x[places - 1]).argmax()]
    places = np.append(places[:: len(places) // _MOST_CUTS + 1], widest)
    ends = x[places - 1] / 2 + x[places] / 2
    starts, before, after = ends.copy(), places - start, end - places
    ends[-1] = x[widest - 1] + (x[widest - 1] - low) / before[-1]
    starts[-1] = x[widest] - (high - x[widest]) / after[-1]
    gains = before * np.log(before / (ends - low)) + after * np.log(after / (high - starts))
    gains[-1] -= math.log(n)
    gains = np.where(np.isfinite(gains) & (ends <= starts), gains, -np.inf)
    best = int(gains.argmax())
    gain = (
        gains[best] - n * math.log(n / (high - low)) - (1.5 + 0.3 * math.log(n))
    )  # less what chance would gain
    return float(gain), int(places[best]), float(ends[best]), float(starts[best])


def _classes(x: Array, least: int) -> list[tuple[float, float, int]]:
    """Of sorted values: each class's ends and count. It cuts where the density changes most."""
    whole = 0, len(x), float(x[0]), float(x[-1])
    gain, *cut = _best_cut(x, *whole, least)
    waiting = [(-gain, whole, cut)]
    while waiting[0][0] < 0 and len(waiting) < _MOST_CLASSES:
        _, (start, end, low, high), (place, first_ends, second_starts) = heapq.heappop(waiting)
        for part in (start, int(place), low, first_ends), (int(place), end, second_starts, high):
            gain, *cut = _best_cut(x, *part, least)
            heapq.heappush(waiting, (-gain, part, cut))
    return sorted((low, high, end - start) for _, (start, end, low, high), _ in waiting)


def histogram(values: Array, least: int) -> str:
    x = np.sort(values)
    classes = _classes(x, least)
    edges, counts = [classes[0][0]], list[int]()
    for low, high, count in classes:
        if low > edges[-1]:
            edges, counts = [*edges, low], [*counts, 0]
        edges, counts = [*edges, high], [*counts, count]
    if len(counts) > 1:  # the ends are drawn in, so that each tail keeps its mean
        edges[0] = max(edges[0], 2 * x[: counts[0]].mean() - edges[1])
        edges[-1] = min(edges[-1], 2 * x[-counts[-1] :].mean() - edges[-2])
    widths = np.diff(edges)
    if not widths.all():
        return number_text(significant(float(x.mean()), 12))
    narrowest = np.minimum(np.append(widths[0], widths), np.append(widths, widths[-1]))
    decimals = (1 - np.floor(np.log10(narrowest / 2))).astype(int).tolist()
    short = [round(float(edge), places) for edge, places in zip(edges, decimals, strict=True)]
    if not all(low < high for low, high in pairwise(short)):
        short = edges
    if len(counts) == 1:
        return f"uniform({listed(short)[1:-1]})"
    return f"grouped(edges={listed(short)}, counts={listed(counts)})"


def normal_parameters(x: Array) -> tuple[str, str] | None:
    """The mean and the standard deviation, if the values pass for a normal's."""
    mean, sd, n = float(x.mean()), float(x.std(ddof=1)), len(x)
    if not 0 < sd < math.inf:
        return None
    z = (np.sort(x) - mean) / sd
    logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    if not -n - (2 * np.arange(n) + 1) @ logs / n < _NORMAL_ENOUGH + n / 2000:
        return None
    places = 2 - math.floor(math.log10(sd))
    return number_text(round(mean, places) + 0.0), number_text(round(sd, places))


def bell(x: Array) -> str:
    """A normal or a lognormal, if one suits the values, and better than a uniform does."""
    flat = math.log(np.ptp(x) or 1e-300) + 4 / len(x)  # the entropy of a uniform, without its bias
    laws = [(x, 0.0, "normal({}, {})")]
    if x.min() > 0:
        laws.append((np.log(x), float(np.log(x).mean()), "lognormal(mu={}, sigma={})"))
    y, shift, template = min(laws, key=lambda law: np.log(law[0].std()) + law[1])
    if np.log(y.std() * math.sqrt(2 * math.pi * math.e)) + shift > flat:
        return ""
    return template.format(*found) if (found := normal_parameters(y)) else ""
