"""Whether ties may come from a rounding that later arithmetic has disguised.

Values that were rounded, then converted to other units, subtracted or put through a curve, no
longer show their digits. But the gaps between them still differ from those of a sample that was
copied: they are multiples of one step, and none is a fraction of it.
"""

from __future__ import annotations

from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.lattice import noisy_lattice

_FEWEST_TIES = 3
_PLACES, _NEIGHBOURS = 16, 8
_WINDOWS, _TIES_A_WINDOW, _WIDEST = 64, 16, 1 << 18
_CLOSE = 0.25, 0.8  # of the step; anything closer may be the noise of the arithmetic


def _evenly_picked(items: Array, most: int) -> Array:
    return items[np.unique(np.linspace(0, len(items) - 1, most).astype(int))]


def _has_few_bits(law: Law, x: Array) -> bool:
    """Steps that are even in probability, but not in value, are the work of the generator."""
    noise = 1e-12 * float(np.abs(x).max())
    return bool(noisy_lattice(law.cdf(x), 1e-12) and not noisy_lattice(x, noise))


def _is_stepped(x: Array, tied_share: float) -> bool:
    """Whether these neighbours lie on a lattice that is coarse enough to give so many ties."""
    least = tied_share * float(np.diff(x).mean())
    found = (noisy_lattice(x, least / fineness) for fineness in (16, 200, 5000))
    return any(lattice and lattice[0] > least / 5 for lattice in found)


def _close_calls(law: Law, x: Array, ties: int) -> tuple[int, float]:
    """How many sizes of gap are too small for a grid that gives so many ties among x, and how
    many would be without a grid. Its step is at least the tied share of the mean gap."""
    gaps, share = np.diff(law.cdf(x)), ties / len(x)
    low, high = np.array(_CLOSE) * share
    close = (gaps > low * gaps.mean()) & (gaps < high * gaps.mean())
    sizes = np.unique(np.diff(x)[close].astype(np.float32))
    return len(sizes), len(gaps) * float(np.exp(-low) - np.exp(-high))


def has_hidden_grid(law: Law, x: Array, tied: Array) -> bool:
    """For the distinct values x, of which those at the places `tied` recur."""
    if len(tied) < _FEWEST_TIES or law.kind == "discrete":
        return False
    if _has_few_bits(law, x[len(x) // 4 :][:4096]):
        return False
    stepped = [
        _is_stepped(x[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1], len(tied) / len(x))
        for place in _evenly_picked(tied, _PLACES)
    ]
    if np.mean(stepped) >= 0.25:
        return True
    size = min(len(tied), _TIES_A_WINDOW)
    seen, due = 0, 0.0
    for first in _evenly_picked(np.arange(0, len(tied) - size + 1, size), _WINDOWS):
        window = tied[first : first + size]
        window = window[window < window[0] + _WIDEST]
        if len(window) > 1:
            calls = _close_calls(law, x[window[0] : window[-1] + 1], len(window))
            seen, due = seen + calls[0], due + calls[1]
    return seen < due / 3
