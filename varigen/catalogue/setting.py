"""A setting is a distribution with checked parameters and perhaps an interval. It has a law and a
title, and with a method it gives a recipe."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varigen import kernel
from varigen.catalogue.arguments import Value, complete, resolved
from varigen.catalogue.declaration import (
    CONTINUOUS,
    VECTORS,
    Distribution,
    Limit,
    Method,
    Resolved,
    require,
)
from varigen.errors import ParameterError, ignoring_float_errors, option
from varigen.kernel.program import DOUBLE, Symbol, constant, repeat, select
from varigen.language.values import Real, number_text
from varigen.lazy import Array, NamedTuple, np
from varigen.methods.recipe import LEAST_ACCEPTANCE, Discarding, Recipe, Transform, degenerate

if TYPE_CHECKING:
    from varigen.laws.law import Law
    from varigen.laws.portable import Measure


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


def _refusal(setting: Setting, problem: str) -> ParameterError:
    return ParameterError(as_flags(setting.distribution, setting.given) + problem)


def _broken_limit(setting: Setting, method: Method) -> Limit | None:
    return next((limit for limit in method.limits if not limit.holds(setting.view)), None)


def _inverted(setting: Setting) -> Recipe:
    """By a portable table where there is one. The law also says why an interval is refused."""
    from varigen.laws.law import Law
    from varigen.methods.tables import by_measure, by_quantile

    measure = measure_of(setting)
    if isinstance(measure, Law):
        return by_quantile(measure)
    return by_measure(measure) or by_quantile(setting.law).but(portable=False)


def _whole_recipe(setting: Setting, method: Method) -> Recipe:
    distribution = setting.distribution
    if setting.constant is not None:
        return degenerate(setting.constant)
    if broken := _broken_limit(setting, method):
        working = [
            other.name
            for other in distribution.methods.values()
            if other.exact and not _broken_limit(setting, other)
        ]
        remedy = f"; use {option('method', working[0])}" if working else ""
        raise _refusal(setting, f": {option('method', method.name)} needs {broken.text}{remedy}")
    if method.build is None:
        return _inverted(Setting(distribution, setting.given) if setting.truncate else setting)
    own = {
        p.name: setting.every[p.name] for p in distribution.parameters if method.name in p.methods
    }
    recipe = method.build(**setting.values, **own)
    return recipe if method.portable else recipe.but(portable=False)


def _truncated_recipe(setting: Setting, method: Method, truncate_by: str) -> Recipe:
    if truncate_by == "inversion":
        return _inverted(setting)
    _, share = setting.conditioned
    if share < LEAST_ACCEPTANCE:
        raise ParameterError(
            f"{option('truncate')} keeps only {share:.2g} of the values, too few for rejection; "
            f"use {option('method', 'inversion')} with {option('truncate_by', 'inversion')}"
        )
    assert setting.truncate
    return Discarding(_whole_recipe(setting, method), *setting.truncate, share)


def build_recipe(setting: Setting, method: Method, truncate_by: str | None) -> Recipe:
    try:
        with ignoring_float_errors():
            if truncate_by:
                return _truncated_recipe(setting, method, truncate_by)
            return _whole_recipe(setting, method)
    except OverflowError:
        raise _refusal(
            setting, " can give values beyond 1.8e308, the largest double; use milder parameters"
        ) from None


def _is_table(setting: Setting) -> bool:
    from varigen.laws.finite import FiniteLaw

    distribution = setting.distribution
    tabled = setting.constant is not None or distribution.measured is distribution.law
    return tabled and isinstance(measure_of(setting), FiniteLaw)


def rising_recipe(setting: Setting) -> Recipe:
    """One uniform a value, which never falls as the uniform rises, whatever the parameters."""
    method = setting.distribution.methods["inversion"]
    with ignoring_float_errors():
        # A table of outcomes is inverted in the order it was written, which need not rise.
        if _is_table(setting) or _broken_limit(setting, method):
            return _inverted(setting)
    return build_recipe(setting, method, "inversion" if setting.truncate else None)


class Quantile(NamedTuple):
    at: Callable[[Array], Array]  # of uniforms strictly inside (0, 1), which it does not change
    dtype: str
    labels: list[str] | None  # if set, the values index these
    portable: bool


def _rising(setting: Setting) -> Transform:
    name = setting.distribution.name
    if setting.distribution.observe:
        raise ParameterError(f"{name} is a process, and so has no quantiles")
    if setting.distribution.group == VECTORS:
        raise ParameterError(f"{name} gives vectors, and only single values have quantiles")
    recipe = rising_recipe(setting)
    assert isinstance(recipe, Transform)
    return recipe


def quantile_function(setting: Setting) -> Quantile:
    recipe = _rising(setting)

    def at(u: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(recipe.of_uniform(u.copy()))

    return Quantile(at, recipe.dtype, recipe.labels, recipe.portable)


class PortableLaw:
    """The CDF and the quantiles of a setting, as instructions for formulas."""

    def __init__(self, setting: Setting) -> None:
        self.recipe = _rising(setting)
        if not self.recipe.portable:
            raise ParameterError(
                f"{setting} has no portable CDF or quantiles, so a formula cannot use them"
            )
        self.type = self.recipe.type  # of its quantiles
        self._continuous = setting.distribution.group == CONTINUOUS and setting.constant is None

    def quantile(self, p: Symbol) -> Symbol:
        """0 and 1 are refused, unless they give the ends of a continuous law."""
        p, avoid = p.astype(DOUBLE), self.recipe.avoid if self.recipe.dtype == DOUBLE else "01"
        levels = Real(0, 1, ("(" if "0" in avoid else "[") + (")" if "1" in avoid else "]"))
        require(sound := levels.holds(p), f"p must be {levels.description}, not {{}}", p)
        value: Symbol = self.recipe.of_uniform(select(sound, p, 0.5))
        return value

    def _bracket(self, reached: Callable[[Any], Symbol]) -> list[Symbol]:
        """Neighbouring uniforms, of which only the lower has a quantile that is `reached`."""
        if "0" in self.recipe.avoid:
            any_reached = constant(True)
        else:
            any_reached = reached(kernel.tabulate(self.recipe.of_uniform, 1)[0])

        def step(low: Symbol, high: Symbol, middle: Symbol) -> list[Symbol]:
            below = reached(self.recipe.of_uniform(middle))
            low, high = select(below, middle, low), select(below, high, middle)
            # The exponent is found first, so that a small probability keeps its digits.
            wide = select(low == 0, high * high, kernel.sqrt(low) * kernel.sqrt(high))
            middle = select(high > 2 * low, wide, (low + high) / 2)
            return [(low < middle) & (middle < high), low, high, middle]

        return repeat(step, any_reached, 0.0, 1.0, 0.5)[:2]

    def cdf(self, x: Symbol) -> Symbol:
        """The greatest uniform whose quantile is at most x, by bisection. So it agrees with the
        draws, and no distribution needs a portable CDF of its own."""
        if self.recipe.labels:
            raise ParameterError("labels have no order, and so no CDF")
        level, beyond = self._bracket(lambda value: value <= x)
        certain = (level > 0) & (beyond == 1)
        if self._continuous:  # several uniforms may round to x, and the middle one is the truest
            below, first = self._bracket(lambda value: value < x)
            middle = select(first < level, (first + level) / 2, level)
            level = select(below > 0, middle, 0.0)
        return select(certain, 1.0, level)
