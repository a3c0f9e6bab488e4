"""Normal and t copulas: uniforms for several columns, with given rank correlations."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from varigen import kernel
from varigen.catalogue.generator import build_generator
from varigen.engines.source import Source
from varigen.errors import ParameterError, quoted, warn
from varigen.kernel.dependence import matrix_product
from varigen.language.values import Real
from varigen.lazy import Array, np
from varigen.methods.matrices import LARGEST_REPAIR, factor, nearest
from varigen.methods.recipe import Recipe
from varigen.models.dependence.cdf import t_cdf
from varigen.models.dependence.ranks import rank_correlation, score_correlation
from varigen.models.dependence.targets import Ranks
from varigen.models.stand_ins import Together

_DF = Real(1, 1e6, "[]", "a number from 1 to 1e6")
_MOST_CELLS = 1 << 16  # worked on at once


def parse_copula(text: Any, origin: str) -> float:
    """Its degrees of freedom, which are infinite for the normal copula."""
    word = str(text).strip().lower()
    if re.fullmatch(r"(normal|gaussian)\s*(\(\s*\))?", word):
        return math.inf
    if match := re.fullmatch(r"(?:student[-_])?t\s*\(\s*(?:(?:df|nu)\s*=)?(.*)\)", word):
        return _DF.parse(match[1].strip(), f"{origin}: df")
    raise ParameterError(
        f"{origin} must be normal, or t with its df as in 't(df=4)', not {quoted(text)}"
    )


@lru_cache(8)
def _scale(df: float) -> Recipe:
    """The root of a chi-square over its degrees of freedom."""
    squares = build_generator(
        "gamma", [("shape", df / 2), ("rate", df / 2), ("method", "inversion")]
    )
    return squares.recipe.then(lambda x: kernel.sqrt(kernel.maximum(x, 1e-200)))


def coupled(root: Array, df: float, own: Sequence[Source], shared: Sequence[Source]) -> Together:
    """Each column's `own` uniforms give normal scores, which the root mixes. A t copula divides a
    row by one scale, from the `shared` source. The scores' CDF makes them uniform again."""
    cdf, scales = t_cdf(df), [_scale(df).start(source) for source in shared]

    def rows(count: int) -> Sequence[Array]:
        count = min(count, max(_MOST_CELLS // len(own), 1024))
        uniforms = [source.take_inside(count, "01") for source in own]
        divisors = [scale.draw(count) for scale in scales]
        count = min(map(len, uniforms + divisors))
        scores = kernel.normal_quantile(np.stack([u[:count] for u in uniforms]))
        scores = matrix_product(root, scores)
        for divisor in divisors:
            scores /= divisor[:count]
        return list(cdf(scores))

    return rows


def scores_for(ranks: Ranks, df: float) -> tuple[Array, Array]:
    """The correlations of the scores, and their factor. Scores need more correlation than their
    ranks get, and so valid ranks may ask for invalid scores. Those are repaired."""
    scores = score_correlation(ranks.values, df)
    if (root := factor(scores)) is None:
        scores = nearest(scores, 6) if len(scores) <= LARGEST_REPAIR else ranks.values
        root = factor(scores)
        warn(
            "the copula cannot quite reach these correlations, so its matrix is repaired; "
            f"that gives {ranks.changes_to(rank_correlation(scores, df))}"
        )
    assert root is not None
    return scores, root
