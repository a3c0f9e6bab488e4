"""The multinomial distribution."""

from __future__ import annotations

from varigen.catalogue.declaration import Parameter, Vectors, column_names
from varigen.errors import option
from varigen.language.values import NON_NEGATIVE, PROBABILITY, Numbers, Whole
from varigen.lazy import Array, np
from varigen.methods.counts import binomials
from varigen.methods.looped import Stage, Staged
from varigen.methods.recipe import Recipe
from varigen.methods.streams import Streams
from varigen.methods.tables import check_weights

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
) -> dict[str, object]:
    masses, name = (weights, "weights") if probs is None else (probs, "probs")
    check_weights(masses, option(name), must_sum_to_one=probs is not None)
    names = column_names(names, len(masses))
    return {"trials": trials, "masses": masses / masses.max(), "names": names}


class _Split:
    """Shares each count between a pair of masses. An odd last mass keeps its count whole."""

    def __init__(self, masses: Array) -> None:
        self.pairs, self.width = len(masses) // 2, len(masses)
        first, second = masses[: 2 * self.pairs : 2], masses[1::2]
        self.joined = np.append(first + second, masses[2 * self.pairs :])
        # The lesser chance is drawn, as the greater may round to 1.
        self.chances = np.minimum(first, second) / np.maximum(first + second, 5e-324)
        self.first_is_lesser = first <= second

    def shared(self, counts: Array, lesser: Array) -> Array:
        pairs, shared = self.pairs, np.empty((len(counts), self.width), np.int64)
        both, lesser = counts[:, :pairs], lesser.reshape(-1, pairs)
        firsts = np.where(self.first_is_lesser, lesser, both - lesser)
        shared[:, : 2 * pairs : 2], shared[:, 1::2] = firsts, both - firsts
        shared[:, 2 * pairs :] = counts[:, pairs:]
        return shared


@distribution.method("1 to 3 for each component")
def splitting(trials: int, masses: Array, names: list[str]) -> Recipe:
    """A binomial shares the trials between two groups of outcomes, and each group's in turn."""
    from varigen.catalogue.generator import build_generator

    splits = [_Split(masses if len(masses) > 1 else np.append(masses, 0))]
    while splits[0].width > 2:
        splits.insert(0, _Split(splits[0].joined))
    # Only the first split has the same trials in every row, and so can use a table.
    fixed = build_generator("binomial", [("trials", trials), ("p", splits[0].chances[0])]).recipe

    def stages(streams: Streams) -> list[Stage]:
        first, *later = streams.parts(*(f"split {depth + 1}" for depth in range(len(splits))))
        rest = (Stage(own, lambda *given: [binomials(*given)], "int64", "float64") for own in later)
        return [Stage(first, lambda own: [own.fixed(fixed)]), *rest]

    def draw(stages: list[Stage], rows: int) -> Array:
        counts = splits[0].shared(np.full((rows, 1), trials), *stages[0](rows))
        for stage, split in zip(stages[1:], splits[1:], strict=True):
            both = counts[:, : split.pairs].ravel()
            counts = split.shared(counts, *stage(len(both), both, np.tile(split.chances, rows)))
        return counts[:, : len(names)]

    return Staged(stages, draw, len(names), "int64")
