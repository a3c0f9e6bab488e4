"""A distribution with checked parameters and perhaps an interval, and its law."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from varigen.catalogue.arguments import complete, resolved
from varigen.catalogue.declaration import Distribution
from varigen.catalogue.parameters import Resolved, Value
from varigen.catalogue.titles import as_spec
from varigen.lazy import np

if TYPE_CHECKING:
    from varigen.laws.law import Law


class Setting:
    """What is to be drawn, but not how."""

    def __init__(
        self,
        distribution: Distribution,
        given: Mapping[str, Value],
        truncate: tuple[float, float] | None = None,
    ) -> None:
        self.distribution, self.given, self.truncate = distribution, dict(given), truncate
        self.every = complete(distribution, given)
        self.values = resolved(distribution, self.every)
        self.view = Resolved(self.values)

    @property
    def constant(self) -> float | None:
        return self.distribution.constant(self.view)

    @cached_property
    def whole_law(self) -> Law:
        """Before any truncation."""
        from varigen.laws.finite import FiniteLaw

        with np.errstate(all="ignore"):
            if self.constant is None:
                return self.distribution.law(**self.values)
            return FiniteLaw(np.array([self.constant]), np.ones(1))

    @cached_property
    def conditioned(self) -> tuple[Law, float]:
        """The law within the interval, and the share of the whole law that lies there."""
        if self.truncate is None:
            return self.whole_law, 1.0
        from varigen.laws.truncated import truncated

        with np.errstate(all="ignore"):
            return truncated(self.whole_law, *self.truncate)

    @property
    def law(self) -> Law:
        return self.conditioned[0]

    def __str__(self) -> str:
        return as_spec(self.distribution, self.given, self.truncate)
