"""The multinomial distribution."""

from __future__ import annotations

from typing import Any

from varigen.catalogue.declaration import Parameter
from varigen.catalogue.vectors import Vectors, column_names
from varigen.language.values import NON_NEGATIVE, PROBABILITY, Numbers, Whole
from varigen.lazy import Array, np
from varigen.methods import Recipe
from varigen.methods.by_row import RowStreams
from varigen.methods.counts_by_row import binomials
from varigen.methods.tables import check_weights
from varigen.methods.vectors import FromStreams

distribution = Vectors(
    "multinomial",
    "Counts of each outcome in a number of trials",
    keywords="dice, votes, categories, allocation, vector",
    density="P(x) = n! times the product of p[i]^x[i] / x[i]!, where the x add up to n",
    parameters=[
        Parameter("trials", Whole(0), "the number of trials, n"),
        Parameter("probs", Numbers(PROBABILITY), "the outcomes' probabilities, which add up to 1"),
        Parameter("weights", Numbers(NON_NEGATIVE), "their weights, on any scale"),
    ],
    either=["probs | weights"],
    example="--trials 10 --probs 0.2,0.3,0.5",
    probes=[
        "trials=10,probs=[0.2,0.3,0.5]",
        "trials=1e6,weights=[1,0,5,2,90]",
        "trials=1e18,weights=[1,3e-18]",
    ],
)


@distribution.resolver
def _resolve(
    trials: int, probs: Array | None, weights: Array, names: list[str] | None
) -> dict[str, Any]:
    masses = weights if probs is None else probs
    check_weights(masses, "--weights" if probs is None else "--probs", probs is not None)
    return {
        "trials": trials,
        "masses": masses / masses.max(),
        "names": column_names(names, len(masses)),
    }


def _split(streams: RowStreams, counts: Array, masses: Array) -> Array:
    """Shares each count between a pair of masses. An odd last mass keeps its count whole."""
    pairs = len(masses) // 2
    first, second = masses[: 2 * pairs : 2], masses[1::2]
    # The lesser chance is drawn, as the greater may round to 1.
    chances = np.minimum(first, second) / np.maximum(first + second, 5e-324)
    both = counts[:, :pairs]
    lesser = binomials(streams, both.ravel(), np.tile(chances, len(counts))).reshape(both.shape)
    shared = np.empty((len(counts), len(masses)), np.int64)
    shared[:, : 2 * pairs : 2] = firsts = np.where(first <= second, lesser, both - lesser)
    shared[:, 1::2] = both - firsts
    shared[:, 2 * pairs :] = counts[:, pairs:]
    return shared


@distribution.method("1 to 3 for each component")
def splitting(trials: int, masses: Array, names: list[str]) -> Recipe:
    """A binomial shares the trials between two groups of outcomes, and each group's in turn."""
    levels: list[Array] = []
    while len(masses) > 1:
        levels.insert(0, masses)
        masses = masses[::2] + np.append(masses[1::2], [0] * (len(masses) % 2))

    def draw(streams: RowStreams, rows: int) -> Array:
        counts = np.full((rows, 1), trials, np.int64)
        parts = streams.parts(*(f"split {depth + 1}" for depth in range(len(levels))))
        for own, level in zip(parts, levels, strict=True):
            counts = _split(own, counts, level)
        return counts

    return FromStreams(draw, len(names), "int64")
