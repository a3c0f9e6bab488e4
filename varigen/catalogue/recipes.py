"""From a setting and its method to a recipe."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from varigen.catalogue.declaration import Method
from varigen.catalogue.measures import measure_of
from varigen.catalogue.rules import Limit
from varigen.catalogue.setting import Setting
from varigen.catalogue.titles import as_flags
from varigen.errors import ParameterError, option
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform, constant
from varigen.methods.rejection import LEAST_ACCEPTANCE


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
        return constant(setting.constant)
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
    from varigen.methods.rejection import Discarding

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
        with np.errstate(all="ignore"):
            if truncate_by:
                return _truncated_recipe(setting, method, truncate_by)
            return _whole_recipe(setting, method)
    except OverflowError:
        raise _refusal(
            setting, " can give values beyond 1.8e308, the largest double; use milder parameters"
        ) from None


def rising_recipe(setting: Setting) -> Recipe:
    """One uniform a value, which never falls as the uniform rises, whatever the parameters."""
    from varigen.laws.finite import FiniteLaw

    method = setting.distribution.methods["inversion"]
    with np.errstate(all="ignore"):
        # A table of outcomes is inverted in the order it was written, which need not rise.
        if isinstance(measure_of(setting), FiniteLaw) or _broken_limit(setting, method):
            return _inverted(setting)
    return build_recipe(setting, method, "inversion" if setting.truncate else None)


class Quantile(NamedTuple):
    at: Callable[[Array], Array]  # of uniforms strictly inside (0, 1), which it does not change
    dtype: str
    labels: list[str] | None  # if set, the values index these
    portable: bool


def quantile_function(setting: Setting) -> Quantile:
    if setting.distribution.observe:
        raise ParameterError(f"{setting.distribution.name} is a process, and so has no quantiles")
    recipe = rising_recipe(setting)
    assert isinstance(recipe, Transform)

    def at(u: Array) -> Array:
        with np.errstate(all="ignore"):
            return recipe.finish(recipe.formula(u.copy()))

    return Quantile(at, recipe.dtype, recipe.labels, recipe.portable)
