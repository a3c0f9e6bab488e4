"""Summaries of observations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from varigen.api.data import observations, origin_of

if TYPE_CHECKING:
    from varigen.api.data import Data
    from varigen.stats.describe.summary import Description


def describe(data: Data, /, **keywords: Any) -> Description:
    """What `varigen describe` reports about an array or a path."""
    from varigen.stats.describe.summary import describe_sample

    values, source = observations(data, keywords)
    return describe_sample(values.copy(), origin_of(source))
