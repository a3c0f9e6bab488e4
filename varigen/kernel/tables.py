"""Looking values up in tables, sifting them, and counting terms. The C gives the same bits."""

from __future__ import annotations

from array import array
from functools import cached_property
from typing import Any

from varigen.kernel import backend
from varigen.kernel.elementary import ONE_BITS, polynomial
from varigen.kernel.program import DOUBLE, WHOLE, Symbol
from varigen.lazy import Array, np

PIECE_TERMS = 8  # of the polynomial on a piece
PIECES_AN_OCTAVE = 64  # of a symmetric CDF
LAYERS = 1024  # of a ziggurat, as in c/kernel.h


class GuidedSearch:
    """Finds the first entry of an ascending table that is at least u, in constant expected time."""

    def __init__(self, cdf: Any) -> None:
        """The table is a list or any buffer."""
        self.cdf = backend.as_buffer(cdf, DOUBLE)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickled fit may hold one, with the guide of an earlier release."""
        self.cdf = state["cdf"]

    @cached_property
    def guide(self) -> array[int]:
        """The answers at evenly spaced u. Their number is a power of two, so that u times it is
        exact, and far above that of the entries, so that the guide's answer is nearly always final
        and the processor predicts it."""
        cells = 1 << min(max(len(self.cdf).bit_length() + 3, 12), 19)
        if not backend.native:
            inner = np.searchsorted(self.cdf, np.arange(1, cells) / cells)
            return array("i", [0, *inner.tolist(), len(self.cdf)])
        guide = array("i", [0]) * (cells + 1)
        backend.native.fill_guide(self.cdf, guide)
        return guide

    def __call__(self, u: Any) -> Any:
        if isinstance(u, Symbol):
            return Symbol("search", WHOLE, [u.astype(DOUBLE)], self)
        if u.size < (64 if backend.native else 4096):
            return np.searchsorted(self.cdf, u).astype(np.int64, copy=False)
        if not backend.native:
            guide, cells = np.asarray(self.guide), len(self.guide) - 1
            cell = np.fmax(np.fmin(u * cells, cells - 1), 0).astype(np.intp)
            found = guide.take(cell).astype(np.int64)
            unsure = np.flatnonzero(found != guide.take(cell + 1))
            found.put(unsure, np.searchsorted(self.cdf, u.take(unsure)))
            return found
        found = np.empty(u.shape, np.int64)
        backend.native.search(self.cdf, self.guide, np.ascontiguousarray(u, DOUBLE), found)
        return found


class Pieces:
    """A rising function of a uniform, in polynomial pieces.

    A piece turns u into t = ((u - origin) - level) rate, which runs from 0 to 1, and gives
    start + width t (c1 + c2 t + ... + c8 t^7). The origin is 0 or 1, so both tails keep their
    digits.
    """

    def __init__(self, rows: Any, ends: Any) -> None:
        """A row is origin, level, rate, start, width, c1 ... c8. `ends` holds the greatest uniform
        of each piece but the last."""
        rows = rows.ravel() if hasattr(rows, "ravel") else rows
        self.rows, self.search = backend.as_buffer(rows, DOUBLE), GuidedSearch(ends)
        self.ends = self.search.cdf

    def __call__(self, u: Any) -> Any:
        if isinstance(u, Symbol):
            return Symbol("pieces", DOUBLE, [u.astype(DOUBLE)], self)
        if backend.native:
            u, x = np.ascontiguousarray(u, DOUBLE), np.empty(len(u))
            tables = self.rows, self.ends, self.search.guide
            backend.native.evaluate_pieces(backend.level, *tables, u, x)
            return x
        rows = np.asarray(self.rows).reshape(-1, 5 + PIECE_TERMS)
        origin, level, rate, start, width, *terms = rows[self.search(u)].T
        t = ((u - origin) - level) * rate
        t = (np.where((t >= 0) & (t <= 1), t, t > 1) + 64) - 64
        return start + width * np.fmin(t * polynomial(terms, t), 1)


def rises(terms: Array) -> Array:
    """Whether the polynomial in each column of `terms` rises even as the doubles compute it.

    t moves in steps of 2^-46, so a slope of 1/2 gains 2^-47 a step. Terms whose sizes add up to at
    most 2 are rounded by less than half of that.
    """
    least_slope, size = terms[0], np.abs(terms[0])
    for power, term in enumerate(terms[1:], 2):
        least_slope, size = least_slope + power * np.minimum(term, 0), size + np.abs(term)
    return (least_slope >= 0.5) & (size <= 2)


def symmetric_cdf(table: Array, x: Any) -> Any:
    """The CDF of a law symmetric about 0, as multiples of 2^-53, so that F(-x) is 1 - F(x) exactly.

    Each doubling of 1 + |x| is cut into 64 equal pieces. Row i of the table is the upper tail on
    piece i, a polynomial in s from -1/2 to 1/2. The last row serves for all beyond.
    """
    if isinstance(x, Symbol):
        return Symbol("symmetric_cdf", DOUBLE, [x.astype(DOUBLE)], np.ravel(table))
    x, table = np.ascontiguousarray(x, np.float64), table.reshape(-1, PIECE_TERMS)
    if backend.native:
        out = np.empty(x.shape)
        backend.native.symmetric_cdf(table, x, out)
        return out
    bits = (1 + np.abs(x)).view(np.int64)
    piece = np.minimum(bits - ONE_BITS >> 46, len(table) - 1)
    s = ((bits & (1 << 46) - 1) << 6 | ONE_BITS).view(np.float64) - 1.5
    tail = polynomial([term[piece] for term in table.T], s)
    return 0.5 + np.copysign((1 - tail) - 0.5, x)


def place_in_layers(widths: Any, words: Array) -> Array:
    """The doubles of a ziggurat, from 64-bit words.

    A word's leading bits choose one of the widths. With twice LAYERS of them, the first half point
    to the left. The next bits, up to the 53rd, say how far along that layer the value lies: at the
    middle of their step, so that no value is 0. A width of 0 is a miss: a zero of the side's sign.
    """
    steps = (1 << 53) // len(widths)
    layer, step = np.divmod((words.view(np.uint64) >> 11).view(np.int64), steps)
    return ((step + 0.5) / steps - (layer < len(widths) - LAYERS)) * np.asarray(widths)[layer]


def counts_within(terms: Array, limit: float, multiply: bool) -> Array:
    """How many terms each run has before the one that takes its sum over the limit, or its
    product under it. An unfinished last run is left out."""
    if backend.native:
        found, terms = np.empty(len(terms), np.int64), np.ascontiguousarray(terms)
        return found[: backend.native.counts_within(terms, limit, multiply, found)]
    counts, count, total = [], 0, float(multiply)
    for term in terms.tolist():
        total = total * term if multiply else total + term
        if total < limit if multiply else total > limit:
            counts.append(count)
            count, total = 0, float(multiply)
        else:
            count += 1
    return np.array(counts, np.int64)


def sift(values: Any, flags: bytes) -> Any:
    """The first values where their flags are set. Numbers from the C machine need no NumPy."""
    if not (backend.native and isinstance(values, memoryview) and values.itemsize == 8):
        return np.asarray(values)[: len(flags)].compress(np.frombuffer(flags, bool), axis=0)
    kept = array(values.format, [0]) * len(flags)
    return memoryview(kept)[: backend.native.sift(values, flags, kept)]
