"""The quantile function of any model of single values."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from varigen.catalogue.recipes import rising_recipe
from varigen.catalogue.setting import Setting
from varigen.errors import ParameterError
from varigen.lazy import Array, np
from varigen.methods.recipe import Transform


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
