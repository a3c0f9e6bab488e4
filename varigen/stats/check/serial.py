"""Tests of independence on a stream of uniforms: pairs, triples and autocorrelation."""

from __future__ import annotations

from dataclasses import dataclass, field

from varigen.lazy import Array, np, special
from varigen.stats.judging import LEAST_EXPECTED, pearson
from varigen.stats.result import Outcome

_LEAST_SIZE = 40
_LAGS = 10


@dataclass
class SerialOutcome(Outcome):
    """The statistic is that of the part with the least p-value, which is corrected for them all."""

    parts: dict[str, Outcome] = field(default_factory=dict)


def _judged(statistic: float, df: int) -> Outcome:
    return Outcome(statistic, float(special.chdtrc(df, statistic)), df, p_method="asymptotic")


class _Tuples:
    """Non-overlapping tuples, counted on a grid that is made coarser once n is known."""

    def __init__(self, length: int, side: int) -> None:
        self.length, self.side = length, side
        self.counts, self.left_over = np.zeros(side**length, np.int64), np.empty(0, np.int64)

    def add(self, u: Array) -> None:
        digits = np.append(
            self.left_over, np.minimum((u * self.side).astype(np.int64), self.side - 1)
        )
        whole = len(digits) // self.length * self.length
        cells, self.left_over = digits[0 : whole : self.length], digits[whole:].copy()
        for place in range(1, self.length):
            cells = cells * self.side + digits[place : whole : self.length]
        self.counts += np.bincount(cells, minlength=len(self.counts))

    def outcome(self) -> Outcome | None:
        side, total = self.side, self.counts.sum()
        # Among hundreds of equal cells, two values expected in each are enough for the limit.
        while side > 1 and total < side**self.length * (
            2 if side**self.length > 500 else LEAST_EXPECTED
        ):
            side //= 2
        if side == 1:
            return None
        grid = self.counts.reshape((side, self.side // side) * self.length)
        counts = grid.sum(axis=tuple(range(1, 2 * self.length, 2)))
        return _judged(pearson(counts, total / counts.size), counts.size - 1)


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
        parts["autocorrelation"] = _judged(float(squares.sum()), lags)
        name, worst = min(parts.items(), key=lambda part: part[1].p_value or 0)
        p_value = min(len(parts) * (worst.p_value or 0), 1.0)
        note = f"the worst of its {len(parts)} parts is {name}"
        return SerialOutcome(
            worst.statistic, p_value, worst.df, None, "asymptotic", None, note, parts
        )
