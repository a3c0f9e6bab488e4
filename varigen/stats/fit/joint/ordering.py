"""An order for labels, so that a rank correlation can tie them to other columns."""

from __future__ import annotations

from collections.abc import Sequence

from varigen.lazy import Array, np
from varigen.stats.describe.ranks import centred_ranks, places

_MOST_INDICATORS = 12
_SHUFFLES = 5


def _standardised(x: Array) -> Array:
    """Its ranks, with 0 for a missing cell."""
    z, present = np.zeros(len(x)), ~np.isnan(x)
    z[present] = centred_ranks(places(x[present]))
    return z / (z.std() or 1)


def telling_order(codes: Array, ranked: Sequence[Array], unordered: Sequence[Array]) -> Array:
    """The codes 0, 1, ... in the order along which the other columns differ most.

    That is the first axis of a correspondence analysis. If the other columns differ hardly more
    than they do between shuffled codes, the codes keep their order.
    """
    present = ~np.isnan(codes)
    own = codes[present].astype(np.int64)
    sizes = np.bincount(own)
    indicators = (1.0 * (x == k) for x in unordered for k in range(_MOST_INDICATORS) if k in x)
    features = (_standardised(x[present]) for part in (ranked, indicators) for x in part)
    chances = np.random.default_rng(0)
    groupings = [own, *(chances.permutation(own) for _ in range(_SHUFFLES))]
    sums = [[np.bincount(grouping, feature) for grouping in groupings] for feature in features]
    if not sums:
        return np.arange(len(sizes))
    scaled = np.swapaxes(sums, 0, 1) / np.sqrt(sizes)
    _, strengths, axes = np.linalg.svd(scaled, full_matrices=False)
    if strengths[0, 0] < strengths[1:, 0].max() + 1:
        return np.arange(len(sizes))
    scores = axes[0, 0] / np.sqrt(sizes)
    return np.argsort(scores if scores[0] <= 0 else -scores, kind="stable")
