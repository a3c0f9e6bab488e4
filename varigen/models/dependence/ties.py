"""How far ties lower a rank correlation. It is estimated on Sobol points, for a note."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.engines.seeded import Pcg64
from varigen.errors import warn
from varigen.lazy import Array, np
from varigen.models.dependence.copula import coupled
from varigen.models.dependence.members import CELLS, Member
from varigen.models.dependence.ranks import rank_correlation
from varigen.models.dependence.targets import pair_name, shown_name
from varigen.models.designs.sobol import Sobol

_POINTS = 1 << 15
_LEAST_LOSS = 0.002  # about what a million rows can show
_MOST_PAIRS = 6


def _pearson(x: Array, y: Array) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0


def _loss(pair: Sequence[Member], score: float, df: float) -> str:
    """In words, if it matters. The same points are tried without ties, to cancel their error."""
    points = [Sobol(Pcg64(0, dimension), dimension) for dimension in range(2 + (df < math.inf))]
    root = np.array([[1, 0], [score, math.sqrt(1 - score * score)]])
    cells = [
        (u * CELLS).astype(np.int64) for u in coupled(root, df, points[:2], points[2:])(_POINTS)
    ]
    tied = [c if m.midranks is None else m.midranks[c] for m, c in zip(pair, cells, strict=True)]
    exact, with_ties = float(rank_correlation(np.array([score]), df)[0]), _pearson(*tied)
    reached = with_ties and with_ties + exact - _pearson(*cells)
    return f"from {exact:.3g} to about {reached:.3f}" * (abs(exact) - abs(reached) >= _LEAST_LOSS)


def note_ties(members: Sequence[Member], scores: Array, df: float) -> None:
    """Of many pairs, only those that are likely to lose most are looked at."""
    spreads = np.array(
        [1 if m.midranks is None else m.midranks.std() / (CELLS / 12**0.5) for m in members]
    )
    risks = np.triu(np.abs(scores) * (1 - spreads[:, None] * spreads), 1)
    likely = np.argsort(-risks, axis=None, kind="stable")[: np.count_nonzero(risks > 1e-4)]
    losses, tied = [], set()
    for first, second in (divmod(int(place), len(members)) for place in likely[:_MOST_PAIRS]):
        pair = members[first], members[second]
        if loss := _loss(pair, scores[first, second], df):
            losses.append(f"{pair_name([m.name for m in pair], 0, 1)} {loss}")
            tied |= {m.name for m in pair if m.midranks is not None}
    if losses:
        names = ", ".join(shown_name(m.name) for m in members if m.name in tied)
        losses += ["and perhaps others"] * (len(likely) > _MOST_PAIRS)
        warn(f"ties in {names} lower the rank correlation that is reached: {'; '.join(losses)}")


def note_serial_ties(member: Member, score: float, is_named: bool) -> None:
    if member.midranks is not None and (loss := _loss([member, member], score, math.inf)):
        place = f" in {shown_name(member.name)}" * is_named
        warn(f"ties{place} lower the rank correlation at lag 1 {loss}")
