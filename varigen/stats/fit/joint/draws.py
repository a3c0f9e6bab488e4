"""The draw that gives values like those of one group of rows: a table, a histogram or a normal,
around a trend and rounded as the values are.

Every count that is written rests on at least `least` rows.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from varigen.language.parser import LONGEST
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.fit.joint.regression import Term, Trend, exact_formula, plain_sum, regressions
from varigen.stats.fit.joint.trees import (
    Classes,
    Response,
    Scores,
    Variable,
    examined,
    listed,
    plus,
    roundest,
    significant,
)
from varigen.stats.rounding import find_rounding

_MOST_SPIKES = 150
_NEIGHBOURS = 4  # distinct values on each side, beside which a spike stands out
_MOST_CLASSES = 30
_MOST_CUTS = 500  # that are tried within a class
_NORMAL_ENOUGH = 0.63  # Anderson and Darling's statistic, which a normal passes 9 times in 10
FEW_VALUES, _MOST_TABULATED = 12, 62
_POINT_MASS = 0.1  # the share of a value that is set apart
_HEAPS = 2, 5, 10, 15, 25, 30, 50, 60, 100, 250, 500, 1000, 5000, 10_000  # in steps
_LEAST_HEAPED = 0.15
_MOST_LABELS = 1000
OTHER = '"other"'  # for a group in which no label is common enough to be named
ROOM = LONGEST - 2000  # characters for a tree, within what is put around it


def _chance(part: float, whole: float) -> str:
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


def _table(literals: Sequence[str], counts: Sequence[int]) -> str:
    """Of labels in quotes, numbers, true and false; and last of all perhaps null."""
    literals, counts = list(literals), list(counts)
    if len(literals) == 1:
        return literals[0]
    if literals[-1] == "null":
        return f"if({_chance(counts[-1], sum(counts))}, null, {_table(literals[:-1], counts[:-1])})"
    if set(literals) == {"true", "false"}:
        return f"bool({_chance(counts[literals.index('true')], sum(counts))})"
    if set(literals) == {"0", "1"}:
        return _chance(counts[literals.index("1")], sum(counts))
    if literals[0].startswith('"') and all(map(_is_a_number, literals)):
        literals, counts = [*literals, OTHER], [*counts, 0]  # or they would be read as numbers
    return f"discrete(values=[{', '.join(literals)}], weights={listed(counts)})"


def _spikes(x: Array, steps: Array, least: int) -> Array:
    """Whether each value comes far more often than those around it. `steps` has the step to which
    each was rounded."""
    values, first, place, counts = np.unique_all(x)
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


def _entropy(x: Array) -> float:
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
    by_chance = 1.5 + 0.3 * math.log(n)
    gain = gains[best] - n * math.log(n / (high - low)) - by_chance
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


def _histogram(values: Array, least: int) -> str:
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


def _normal(x: Array, logged: bool) -> str:
    """A normal, or a lognormal if the values are logarithms. Empty unless they pass for it."""
    mean, sd, n = float(x.mean()), float(x.std(ddof=1)), len(x)
    if not 0 < sd < math.inf:
        return ""
    z = (np.sort(x) - mean) / sd
    logs = special.log_ndtr(z) + special.log_ndtr(-z[::-1])
    if not -n - (2 * np.arange(n) + 1) @ logs / n < _NORMAL_ENOUGH + n / 2000:
        return ""
    places = 2 - math.floor(math.log10(sd))
    mu, sigma = number_text(round(mean, places) + 0.0), number_text(round(sd, places))
    return f"lognormal(mu={mu}, sigma={sigma})" if logged else f"normal({mu}, {sigma})"


def _bell(x: Array) -> str:
    """A normal or a lognormal, if one suits the values, and better than a uniform does."""
    flat = math.log(np.ptp(x) or 1e-300) + 4 / len(x)  # the entropy of a uniform, without its bias
    # Each entropy is a constant more than `log_sd`.
    log_sd, logged = np.log(x.std()), False
    if x.min() > 0 and (other := np.log(np.log(x).std()) + np.log(x).mean()) < log_sd:
        log_sd, logged = other, True
    if log_sd + math.log(2 * math.pi * math.e) / 2 > flat:
        return ""
    return _normal(np.log(x) if logged else x, logged)


class Labels:
    """The target of a tree in each of whose groups a label is drawn from a table. A null is one
    more label, and a few numbers are as good as labels."""

    def __init__(self, variable: Variable, rows: Array, least: int) -> None:
        self.ranks, self.literals, self.least = variable.ranks, variable.literals, least
        self.words = ["null" if math.isnan(x) else variable.literal(x) for x in variable.levels]
        commonest = np.argsort(-self._counts(rows), kind="stable")[:_MOST_LABELS]
        lengths = list(accumulate(len(self.words[rank]) + 12 for rank in commonest))
        with_room = commonest[: np.searchsorted(lengths, ROOM)]
        self._nameable = np.isin(np.arange(len(self.words)), with_room)

    def _counts(self, rows: Array) -> Array:
        return np.bincount(self.ranks[rows], minlength=len(self.words))

    def fit(self, rows: Array, above: Array | None) -> Array:
        """The count of each label, or 0 if it may not be named."""
        counts = np.where(self._nameable, self._counts(rows), 0)
        if counts.max() >= self.least or (self.literals and self.literals[0].startswith('"')):
            return np.where(counts >= self.least, counts, 0)
        # Numbers and truth values have no "other" to fall back on.
        return np.where(counts == counts.max(), counts, 0) if above is None else above

    def responses(self, rows: Array, _: Array, /) -> list[Response]:
        some = examined(rows)
        return [Classes(self.ranks[some], self.least * len(some) / len(rows))]

    def draw(self, counts: Array) -> str:
        named = list(np.flatnonzero(counts))
        if self.literals:
            named.sort(key=lambda rank: (self.words[rank] == "null", -counts[rank]))
        return _table([self.words[r] for r in named], counts[named].tolist()) if named else OTHER


class Grid(NamedTuple):
    """The values that a column can take."""

    step: float  # 0 if they were not rounded
    rounding: tuple[str, str]  # what goes before and after a formula to put it on the grid
    written: tuple[str, str]  # the same, for its digits alone
    heap: float = 0.0  # a coarser step, to which more values are rounded than chance would give

    @classmethod
    def of(cls, x: Array, places: int | None = None) -> Grid:
        """`places` makes them decimals."""
        greatest = np.abs(x).max()
        possible = (d for d in range(20) if greatest * 10.0**d < (1e14 if d else 2**62))
        digits = next((d for d in possible if (x.round(d) == x).all()), None)
        if places is not None:
            before, after = "decimal(", f", {places})"
        elif digits is not None:
            before, after = "round(", f", {digits})" if digits else ")"
        else:
            return cls(0.0, ("", ""), ("", ""))
        digits = (places or 0) if digits is None else digits
        written = before, after
        step, found = significant(10.0**-digits, 1), find_rounding(x)
        if found and found.kind == "grid" and found.size > step:
            size, offset = number_text(found.size), significant(found.offset, 12)
            inner = ("(", f"{plus(-offset)})") if offset else ("", "")
            if places is None and not digits:
                before = after = ""
            before = f"{before}{size} * round({inner[0]}"
            after = f"{inner[1]} / {size}){plus(offset)}{after}"
            heap = 0.0 if offset else _heap(x, found.size)
            return cls(found.size, (before, after), written, heap)
        if places is not None and digits < places:
            before, after = f"{before}round(", f", {digits}){after}"
        return cls(step, (before, after), written, _heap(x, step))

    @property
    def decimal(self) -> bool:
        return self.written[0].startswith("decimal")

    def heaped(self, x: Array) -> Array:
        return _multiples(x, self.heap) if self.heap else np.zeros(len(x), bool)


def _multiples(x: Array, step: float) -> Array:
    return np.abs(x / step - np.rint(x / step)) < 1e-7


def _heap(x: Array, step: float) -> float:
    """As when most prices are whole, and most times are on the quarter hour."""
    x = x[x != 0][:20_000]
    best, heap = 12.0, 0.0
    for ratio in _HEAPS:
        if len(x) and 3 * ratio * step < np.ptp(x):
            on = _multiples(x, ratio * step)
            share, by_chance = on.mean(), 1 / ratio
            if share - by_chance > _LEAST_HEAPED and len(np.unique(x[on])) >= 6:
                rest = (1 - share) * math.log(max(1 - share, 1e-12) / (1 - by_chance))
                if (gain := len(x) * (share * math.log(share / by_chance) + rest)) > best:
                    best, heap = gain, significant(ratio * step, 12)
    return heap


class Draw(NamedTuple):
    """Of one group: from a table of its commonest values, or else from a smooth law."""

    trend: Trend
    table: str
    smooth: str
    tabled: int  # rows
    others: Array  # the values of the other rows

    def text(self, step: str) -> str:
        table, smooth = map(self.trend.with_rest, (self.table, self.smooth))
        if not self.smooth:
            return table
        step = "" if self.trend.exact else step
        if step:
            smooth = f"{step} * round({f'({smooth})' if self.trend.terms else smooth} / {step})"
        if not self.table:
            return smooth
        test = _chance(self.tabled, self.tabled + len(self.others))
        if step or not self.trend.terms:
            return f"if({test}, {table}, {smooth})"
        return self.trend.with_rest(f"if({test}, {self.table}, {self.smooth})")


class Numbers:
    """The target of a tree in each of whose groups a number is a trend and a draw."""

    def __init__(
        self,
        values: Array,
        rows: Array,
        grid: Grid,
        predictors: Sequence[Variable],
        terms: Sequence[Term],
        least: int,
        random: np.random.Generator,
    ) -> None:
        self.values, self.grid, self.terms, self.least = values, grid, terms, least
        size = float(np.abs(values[rows]).max())
        self._finest = grid.step or 10.0 ** math.floor(math.log10(max(size, 1e-290)) - 11)
        self._steps = np.where(grid.heaped(values), grid.heap, self._finest)
        # A rounded value stands for any that rounds to it.
        self._jitter = self._steps * random.uniform(-0.5, 0.5, len(values))
        numbers = [variable for variable in predictors if not variable.literals]
        self.formula = exact_formula(numbers, rows, values, grid.step)
        self._sum = None if self.formula else plain_sum(numbers, rows, values)

    def _rest(self, rows: Array, trend: Trend) -> Array:
        """What the trend leaves of the values, or of their logarithms."""
        y = self.values[rows]
        if not trend.terms:
            return y
        rest = (np.log(y) if trend.logged else y) - trend.at(rows)
        if trend.exact:  # a half step either way is rounding
            steps = rest / self._finest
            return np.rint(steps - 0.03 * np.sign(steps)) * self._finest
        return rest

    def _tabled(self, rows: Array, trend: Trend, rest: Array) -> Array:
        """Which of the rows have a value that is to be listed."""
        if trend.terms and not trend.exact:
            return np.zeros(len(rows), bool)
        _, place, counts = np.unique(rest, return_inverse=True, return_counts=True)
        if len(counts) <= FEW_VALUES or len(counts) <= min(len(rows) / 10, _MOST_TABULATED):
            return (counts >= self.least)[place]
        steps = np.full(len(rows), self._finest) if trend.terms else self._steps[rows]
        return _spikes(rest, steps, self.least)

    def _cost(self, rows: Array, trend: Trend) -> float:
        """Minus the log-likelihood of the values, and a price for each parameter."""
        rest, n = self._rest(rows, trend), len(rows)
        tabled = self._tabled(rows, trend, rest)
        counts = np.unique_counts(rest[tabled]).counts
        cost = -counts @ np.log(counts / n) + len(counts) + len(trend.terms) * math.log(4 * n) / 2
        others = rows[~tabled]
        if (m := len(others)) < 3:
            return float(cost + m * (math.log(n) + 2))
        unit = self.values[others] if trend.logged else 1.0
        spread = _entropy(rest[~tabled] + self._jitter[others] / unit)
        cells = max(spread - np.log(self._steps[others] / unit).mean(), 0)
        return float(cost + m * (cells - math.log(m / n)))

    def fit(self, rows: Array, above: Trend | None) -> Trend:
        """The trend that leaves least to chance."""
        if self.formula:
            return self.formula
        some = examined(rows)
        trends = [Trend(), *filter(None, [self._sum])]
        if np.unique_counts(self.values[some]).counts.size > 4:
            trends += [above.varying(some)] if above else []
            trends += regressions(self.terms, some, self.values[some], self.least)
        costs = np.nan_to_num([self._cost(some, trend) for trend in trends], nan=np.inf)
        return trends[int(costs.argmin())]

    def responses(self, rows: Array, trend: Trend, /) -> list[Response]:
        rest = self._rest(some := examined(rows), trend)
        if rest.min() == rest.max():
            return []
        if trend.terms and not trend.exact:  # or the grid would show through the trend
            scores = Scores(rest + self._jitter[some] / (self.values[some] if trend.logged else 1))
            # Where the slope differs, so does the mean of this product.
            x = max((weight * term.at(some) for weight, term in trend.terms), key=np.std)
            return [scores, Scores(scores.z * (x - x.mean()), spread=False)]
        if self._tabled(some, trend, rest).mean() < 0.5:
            return [Scores(rest)]
        return [Scores(rest, spread=False), Classes(rest, self.least * len(some) / len(rows))]

    def point_mass(self, rows: Array) -> float | None:
        """A value that is far commoner than those around it, among many others."""
        x = self.values[rows]
        values, counts = np.unique_counts(x)
        if self.formula or len(values) <= FEW_VALUES or self._tabled(rows, Trend(), x).mean() > 0.9:
            return None
        spiked = x[_spikes(x, self._steps[rows], self.least)]
        if values[0] == 0 and 0 in spiked:  # which would also bar a regression of the logarithms
            return 0.0
        commonest = float(values[counts.argmax()])
        common = counts.max() >= max(_POINT_MASS * len(x), 20)
        return commonest if common and commonest in spiked else None

    def _smooth(self, rows: Array, trend: Trend, rest: Array) -> str:
        if not trend.terms or trend.exact:
            x = rest + self._jitter[rows] if self.grid.step else rest
            return _bell(x) or _histogram(x, self.least)
        if self.grid.step:
            # The jitter hides the grid. Its variance goes, and that which rounding will add again.
            jitter = self._jitter[rows] / (self.values[rows] if trend.logged else 1)
            mean, kept = rest.mean(), max(rest.var() - jitter.var(), rest.var() / 4)
            rest = mean + (rest - mean + jitter) * math.sqrt(kept / (rest + jitter).var())
        if normal := _normal(rest, trend.logged):
            return normal
        return _histogram(np.exp(rest) if trend.logged else rest, self.least)

    def draw(self, rows: Array, trend: Trend) -> Draw:
        rest = self._rest(rows, trend)
        tabled, table, smooth = self._tabled(rows, trend, rest), "", ""
        if tabled.any():
            values, counts = np.unique_counts(rest[tabled])
            shown = (significant(value, 15 if trend.terms else 17) for value in values + 0.0)
            table = _table(list(map(number_text, shown)), counts.tolist())
        others = rows[~tabled]
        if len(others) >= self.least or not table:
            smooth = self._smooth(others, trend, rest[~tabled])
        return Draw(trend, table, smooth, int(tabled.sum()), self.values[others])

    def step_formula(self, parts: Sequence[Draw]) -> str:
        """To which the smooth draws are rounded first, if the values are heaped."""
        others = [part.others for part in parts if part.smooth and not part.trend.exact]
        if not (self.grid.heap and others):
            return ""
        heaped = self.grid.heaped(np.concatenate(others))
        by_chance = self.grid.step / self.grid.heap
        coarse = round(len(heaped) * (heaped.mean() - by_chance) / (1 - by_chance))
        steps, counts = (self.grid.heap, self.grid.step), (coarse, len(heaped) - coarse)
        if counts[0] < max(self.least, 0.05 * len(heaped)):
            return ""
        texts = list(map(number_text, steps))
        return texts[0] if counts[1] < self.least else _table(texts, counts)

    def _limit(self, x: Array, sign: int) -> str:
        """The least value, or with a sign of -1 the greatest. If it is rare, a round one inside."""
        values, counts = np.unique_counts(sign * x)
        if counts[0] >= self.least or len(values) <= FEW_VALUES:
            return number_text(sign * values[0] + 0.0)
        inside = -roundest(-values[1], -values[0])
        on_grid = not self.grid.step or _multiples(inside - values[0], self.grid.step)
        return number_text(sign * (inside if on_grid else values[1]) + 0.0)

    def clipping(self, rows: Array, predictors: Sequence[Variable]) -> tuple[str, str]:
        """What goes before and after a formula to keep it in its range, and on its side of any
        column that it never passes although their ranges overlap."""
        y, some = self.values[rows], examined(rows)
        before, after = "clip(", f", {self._limit(y, 1)}, {self._limit(y, -1)})"
        unpaired = np.roll(self.values[some], 1)  # which would cross it, but for such a rule
        for function, sign in ("min", 1), ("max", -1):
            crossings = {
                other: int((sign * (unpaired - other.values[some]) > 0).sum())
                for other in predictors
                if not (other.literals or other.nullable)
                and (sign * (y - other.values[rows]) <= 0).all()
            }
            other = max(crossings, key=crossings.__getitem__, default=None)
            if other and crossings[other] > max(10, 0.03 * len(some)):
                before, after = f"{function}({before}", f"{after}, {other.text})"
        return before, after
