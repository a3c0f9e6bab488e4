"""A distribution with checked parameters and perhaps an interval: its law, measure and title."""

from __future__ import annotations

from array import array
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varigen.catalogue.arguments import Value, complete, resolved
from varigen.catalogue.declaration import Distribution, Resolved
from varigen.errors import option
from varigen.language.values import number_text
from varigen.lazy import np

if TYPE_CHECKING:
    from varigen.laws.law import Law
    from varigen.laws.portable.density import Measure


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
        from varigen.laws.combined import truncated

        with np.errstate(all="ignore"):
            return truncated(self.whole_law, *self.truncate)

    @property
    def law(self) -> Law:
        return self.conditioned[0]

    def __str__(self) -> str:
        shown = {name: _shown(value) for name, value in self.every.items() if value is not None}
        for p in self.distribution.parameters:
            if p.name not in self.given and (p.methods or p.tacit or p.default is False):
                shown.pop(p.name, None)
        if self.truncate:
            shown["truncate"] = ":".join(map(number_text, self.truncate))
        return f"{self.distribution.name}({', '.join(map('='.join, shown.items()))})"


def measure_of(setting: Setting) -> Measure | None:
    """What its portable quantile table is built from. None where the distribution declares no
    measure, or the parameters are outside its limits."""
    from varigen.laws.portable.table import Within

    distribution = setting.distribution
    if setting.constant is not None or distribution.measured is distribution.law:
        return setting.law  # which is a table already
    if not distribution.measured or not all(
        limit.holds(setting.view) for limit in distribution.table_limits
    ):
        return None
    measure = distribution.measured(**setting.values)
    return Within(measure, *setting.truncate) if measure and setting.truncate else measure


def _shown(value: Any) -> str:
    """For reading: a long list is cut short."""
    if isinstance(value, list | array) or getattr(value, "ndim", 0) > 0:
        entries = ",".join(_shown(entry) for entry in value[:6])
        return f"[{entries},...]" if len(value) > 6 else f"[{entries}]"
    if type(value) is tuple:  # a weight and a part, or a name and a value; but not a DataFile
        return (":" if isinstance(value[0], float) else "=").join(map(_shown, value))
    return number_text(value) if isinstance(value, float) else str(value)


def as_flags(distribution: Distribution, given: Mapping[str, Any]) -> str:
    shown = (option(name, _shown(value)) for name, value in given.items())
    return " ".join([distribution.name, *shown])
