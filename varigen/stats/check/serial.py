"""Tests of independence on a stream of uniforms: a quick one of pairs, triples and autocorrelation,
and the battery of classical empirical tests of a generator (Knuth, section 3.3.2).

The battery takes the uniforms a segment at a time. Each test adds a segment's counts to its own, so
memory is bounded, and no test reads more leading bits of a value than the sample can resolve.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import count

from varigen.lazy import Array, np, special
from varigen.stats.judging import LEAST_EXPECTED, cell_ends, chi_square_outcome, pearson
from varigen.stats.result import Outcome

_LEAST_SIZE = 40
_LAGS = 10


@dataclass
class SerialOutcome(Outcome):
    """The statistic is that of the part with the least p-value, which is corrected for them all."""

    parts: dict[str, Outcome] = field(default_factory=dict)


def _worst_of(parts: dict[str, Outcome], p_method: str) -> SerialOutcome:
    """With Bonferroni's correction."""
    p_values = {name: part.p_value for name, part in parts.items() if part.p_value is not None}
    name = min(p_values, key=p_values.__getitem__)
    note = f"the worst of its {len(p_values)} parts is {name}"
    if skipped := [name for name in parts if name not in p_values]:
        note += f"; there are too few values for {', '.join(skipped)}"
    worst, p_value = parts[name], min(len(p_values) * p_values[name], 1.0)
    return SerialOutcome(
        worst.statistic, p_value, worst.df, p_method=p_method, note=note, parts=parts
    )


def _merged(counts: Array, dimensions: int, fine: int, side: int) -> Array:
    """Counts on a grid with `fine` cells to a side, added up on a coarser one."""
    grid = counts.reshape((side, fine // side) * dimensions)
    return grid.sum(axis=tuple(range(1, 2 * dimensions, 2))).ravel()


class _Tuples:
    """Non-overlapping tuples, counted on a grid that is made coarser once n is known."""

    def __init__(self, length: int, side: int) -> None:
        self.length, self.side = length, side
        self.counts, self.left_over = np.zeros(side**length, np.int64), np.empty(0, np.int64)

    def add(self, u: Array) -> None:
        digits = np.minimum((u * self.side).astype(np.int64), self.side - 1)
        digits = np.append(self.left_over, digits)
        whole = len(digits) // self.length * self.length
        cells, self.left_over = digits[0 : whole : self.length], digits[whole:].copy()
        for place in range(1, self.length):
            cells = cells * self.side + digits[place : whole : self.length]
        self.counts += np.bincount(cells, minlength=len(self.counts))

    def outcome(self) -> Outcome | None:
        side, total = self.side, self.counts.sum()
        while (cells := side**self.length) > 1:
            # Among hundreds of equal cells, two values expected in each are enough for the limit.
            if total >= cells * (2 if cells > 500 else LEAST_EXPECTED):
                counts = _merged(self.counts, self.length, self.side, side)
                return chi_square_outcome(pearson(counts, total / cells), cells - 1)
            side //= 2
        return None


class SerialTest:
    def __init__(self) -> None:
        self.tuples = {"pairs": _Tuples(2, 64), "triples": _Tuples(3, 32)}
        self.products, self.recent, self.n = np.zeros(_LAGS), np.zeros(_LAGS), 0

    def add(self, u: Array) -> None:
        for tuples in self.tuples.values():
            tuples.add(u)
        centred = np.append(self.recent, u - 0.5)
        self.products += [
            centred[_LAGS:] @ centred[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)
        ]
        self.recent, self.n = centred[-_LAGS:].copy(), self.n + len(u)

    def outcome(self) -> SerialOutcome:
        if self.n < _LEAST_SIZE:
            return SerialOutcome(skipped=f"it needs {_LEAST_SIZE} values")
        parts = {name: found for name, t in self.tuples.items() if (found := t.outcome())}
        lags = min(_LAGS, self.n // 20)
        squares = (12 * self.products[:lags]) ** 2 / (self.n - np.arange(1, lags + 1))
        parts["autocorrelation"] = chi_square_outcome(float(squares.sum()), lags)
        return _worst_of(parts, "asymptotic")


_SEGMENT = 1 << 22
_EXAMINED = 1 << 20  # values that show the resolution
_SPARE_BITS = 4  # left unread, so that a grid such as six decimals fills the cells evenly
# A part must reach a p-value near 0.0001, and so far out the limits need more than the usual 5.
_LEAST_EXPECTED = 20
_LEAST_POINTS = 200
_TOO_FEW = "there are too few values"

_GAP_CHANCE, _LONGEST_GAP = 1 / 16, 255
_HAND, _FACE_BITS = 8, 4
_PAIR_BITS = 8
_GROUP, _MAXIMUM_CELLS = 8, 1024


def _resolution(u: Array, x: Array) -> float:
    """How many equally likely values the sample tells apart, at least.

    Ties show a coarse grid. An LCG gives no ties, but its grid shows in the smallest gaps.
    """
    gaps = np.diff(np.unique(u))
    rank = min(20, len(gaps) - 1)
    by_gaps = 1 / np.partition(gaps, rank)[rank] if len(gaps) else 1.0
    counts = np.unique(x, return_counts=True)[1]
    ties = int((counts * (counts - 1)).sum())
    return float(min(by_gaps, len(x) * (len(x) - 1) / ties if ties > 20 else math.inf))


def _rows(values: Array, length: int) -> Array:
    """Tuples that do not overlap."""
    return values[: len(values) // length * length].reshape(-1, length)


def _cells(words: Array, dimensions: int, bits: int) -> Array:
    """The cell of each tuple, on a grid with so many bits to a side."""
    tuples = _rows(words, dimensions)
    cells = np.zeros(len(tuples), np.int64)
    for coordinate in tuples.T:
        cells <<= bits
        cells |= coordinate >> (32 - bits)
    return cells


def _repeats(values: Array) -> int:
    values.sort()
    return int(np.count_nonzero(values[1:] == values[:-1]))


def _chi_square(counts: Array, chances: Array, note: str) -> Outcome:
    """Cells are joined until each expects enough. With many, too even a count fails as well."""
    total = int(counts.sum())
    ends = cell_ends(np.cumsum(chances) * total, total, _LEAST_EXPECTED)
    if not ends:
        return Outcome(skipped=_TOO_FEW)
    starts, df = [0, *(end + 1 for end in ends)], len(ends)
    statistic = pearson(np.add.reduceat(counts, starts), np.add.reduceat(chances, starts) * total)
    p_value = float(special.chdtrc(df, statistic))
    if df >= 60:
        p_value = 2 * min(p_value, float(special.chdtr(df, statistic)))
    return Outcome(statistic, p_value, df, p_method="asymptotic", note=note)


def _hand_chances() -> Array:
    """Of 1, 2, 3... different faces in a hand."""
    chances, held = np.eye(_HAND + 1)[0], np.arange(_HAND + 1) / 2**_FACE_BITS
    for _ in range(_HAND):
        chances = chances * held + np.roll(chances * (1 - held), 1)
    return chances[1:]


class _RareEvents:
    """A count that is Poisson, and that fails if it is too high or too low."""

    def __init__(self) -> None:
        self.found, self.expected, self.grid = 0, 0.0, ""

    def add(self, found: int, expected: float, dimensions: int, bits: int) -> None:
        self.found, self.expected = self.found + found, self.expected + expected
        self.grid = self.grid or f"{dimensions} x {bits} bits"

    def outcome(self) -> Outcome:
        if not self.grid:
            return Outcome(skipped=_TOO_FEW)
        at_least = special.pdtrc(self.found - 1, self.expected) if self.found else 1.0
        p_value = min(2 * at_least, 2 * special.pdtr(self.found, self.expected), 1.0)
        note = f"{self.expected:,.1f} expected; {self.grid}"
        return Outcome(self.found, float(p_value), p_method="Poisson", note=note)


class Battery:
    def __init__(self) -> None:
        self.n, self.resolution = 0, 0.0
        self._waiting: list[Array] = []
        self._recorded: list[Array] = []
        self.runs = np.zeros(3)  # their number, and its mean and variance
        self.gaps = np.zeros(_LONGEST_GAP + 1, np.int64)
        self.hands = np.zeros(_HAND + 1, np.int64)
        self.pairs = np.zeros(4**_PAIR_BITS, np.int64)
        self.maxima = np.zeros(_MAXIMUM_CELLS, np.int64)
        self.collisions, self.spacings = _RareEvents(), _RareEvents()

    def add(self, u: Array, x: Array) -> None:
        """The next uniforms in order, and the recorded values that they were made from."""
        if self.n < _EXAMINED:
            self._recorded.append(x[: _EXAMINED - self.n].copy())
        while len(u):
            room = _SEGMENT - self.n % _SEGMENT
            self._waiting.append(u[:room].copy())
            self.n, u = self.n + min(room, len(u)), u[room:]
            if self.n % _SEGMENT == 0:
                self._take_segment()

    def _take_segment(self) -> None:
        u, self._waiting = np.concatenate(self._waiting), []
        if not self.resolution:
            self.resolution = _resolution(u[:_EXAMINED], np.concatenate(self._recorded))
            self._recorded = []
        np.clip(u, 0, 1 - 2**-53, out=u)
        if len(u) > 3:
            rises = u[1:] > u[:-1]
            runs = 1 + int(np.count_nonzero(rises[1:] != rises[:-1]))
            self.runs += runs, (2 * len(u) - 1) / 3, (16 * len(u) - 29) / 90
        gaps = np.diff(np.flatnonzero(u < _GAP_CHANCE)) - 1
        self.gaps += np.bincount(np.minimum(gaps, _LONGEST_GAP), minlength=len(self.gaps))
        greatest = np.maximum.reduce(list(_rows(u, _GROUP).T))
        places = (greatest**_GROUP * _MAXIMUM_CELLS).astype(np.int64)
        self.maxima += np.bincount(places, minlength=_MAXIMUM_CELLS)

        words = np.multiply(u, 2.0**32, out=u).astype(np.uint32)
        faces = np.uint32(1) << (_rows(words, _HAND) >> (32 - _FACE_BITS))
        different = np.bitwise_count(np.bitwise_or.reduce(faces, axis=1))
        self.hands += np.bincount(different, minlength=len(self.hands))
        self.pairs += np.bincount(_cells(words, 2, _PAIR_BITS), minlength=len(self.pairs))
        usable = min(max(int(math.log2(self.resolution)) - _SPARE_BITS, 1), 32)
        self._count_collisions(words, min(usable, 3))
        self._count_equal_spacings(words, usable)

    def _count_collisions(self, words: Array, bits: int) -> None:
        """Points that land in a cell already taken, with at least 64 cells for each."""
        dimensions = next(t for t in count(2) if 2 ** (t * bits) >= 64 * (len(words) // t))
        n, cells = len(words) // dimensions, 2 ** (dimensions * bits)
        if n >= _LEAST_POINTS:
            expected = n + cells * math.expm1(n * math.log1p(-1 / cells))
            found = _repeats(_cells(words, dimensions, bits))
            self.collisions.add(found, expected, dimensions, bits)

    def _count_equal_spacings(self, words: Array, usable: int) -> None:
        """Marsaglia's test: n birthdays in a year of k days have about n^3 / 4k equal spacings.

        A lattice has far more. It shows best in the fewest dimensions that give enough days.
        """
        for dimensions in count(2):
            if (n := len(words) // dimensions) < _LEAST_POINTS:
                return
            bits = math.ceil(math.log2(n**3 / 128) / dimensions)  # at most 32 are expected
            if bits <= usable:
                break
        days = 2 ** (dimensions * bits)
        birthdays = np.sort(_cells(words, dimensions, bits))
        spacings = np.diff(birthdays, append=int(birthdays[0]) + days)
        self.spacings.add(_repeats(spacings), n * (n - 1) ** 2 / (4 * days), dimensions, bits)

    def _runs_test(self) -> Outcome:
        runs, mean, variance = self.runs.tolist()
        p_value = float(special.erfc(max(abs(runs - mean) - 0.5, 0) / math.sqrt(2 * variance)))
        return Outcome(runs, p_value, p_method="asymptotic", note=f"{mean:,.1f} expected")

    def _gap_test(self) -> Outcome:
        at_least = (1 - _GAP_CHANCE) ** np.arange(_LONGEST_GAP + 1)
        note = f"between the lowest {_GAP_CHANCE:.2%}"
        return _chi_square(self.gaps, -np.diff(at_least, append=0), note)

    def _poker_test(self) -> Outcome:
        note = f"hands of {_HAND}, with {2**_FACE_BITS} faces"
        return _chi_square(self.hands[1:], _hand_chances(), note)

    def _grid_test(self, counts: Array, dimensions: int, fine: int, note: str) -> Outcome:
        """On the most cells to a side, a power of two, that the sample fills and that its own grid
        divides evenly. The `note` may name that number."""
        most = min(fine, max((0.1 * self.resolution**2 / self.n) ** (2 / 3), 4))
        side, total = 2, counts.sum()
        while 2 * side <= most and total > (2 * side) ** dimensions * _LEAST_EXPECTED:
            side *= 2
        counts = _merged(counts, dimensions, fine, side)
        return _chi_square(counts, np.full(len(counts), 1 / len(counts)), note.format(side))

    def outcome(self) -> SerialOutcome:
        if self.n < _LEAST_POINTS:
            return SerialOutcome(skipped=f"it needs {_LEAST_POINTS} values")
        if self._waiting:
            self._take_segment()
        parts = {
            "runs up and down": self._runs_test(),
            "gap": self._gap_test(),
            "poker": self._poker_test(),
            "serial": self._grid_test(self.pairs, 2, 2**_PAIR_BITS, "pairs, on {0} by {0} cells"),
            "maximum of t": self._grid_test(self.maxima, 1, _MAXIMUM_CELLS, f"t = {_GROUP}"),
            "collision": self.collisions.outcome(),
            "birthday spacings": self.spacings.outcome(),
        }
        return _worst_of(parts, "Bonferroni")
