"""From a setting and its method to a recipe."""

from __future__ import annotations

from varigen.catalogue.declaration import Method
from varigen.catalogue.setting import Setting
from varigen.catalogue.titles import as_flags
from varigen.errors import ParameterError
from varigen.lazy import np
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import LEAST_ACCEPTANCE
from varigen.methods.transform import constant


def _refusal(setting: Setting, problem: str) -> ParameterError:
    return ParameterError(as_flags(setting.distribution, setting.given) + problem)


def _whole_recipe(setting: Setting, method: Method) -> Recipe:
    distribution, view = setting.distribution, setting.view
    if setting.constant is not None:
        return constant(setting.constant)
    if broken := next((limit for limit in method.limits if not limit.holds(view)), None):
        working = [
            other.name
            for other in distribution.methods.values()
            if other.exact and all(limit.holds(view) for limit in other.limits)
        ]
        remedy = f"; use -m {working[0]}" if working else ""
        raise _refusal(setting, f": -m {method.name} needs {broken.text}{remedy}")
    if method.build is None:
        from varigen.methods.truncation import by_quantile

        return by_quantile(setting.whole_law).but(portable=False)
    own = {
        p.name: setting.every[p.name] for p in distribution.parameters if method.name in p.methods
    }
    recipe = method.build(**setting.values, **own)
    return recipe if method.portable else recipe.but(portable=False)


def _truncated_recipe(setting: Setting, method: Method, truncate_by: str) -> Recipe:
    from varigen.methods.truncation import Discarding, by_quantile

    law, share = setting.conditioned
    if truncate_by == "inversion":
        return by_quantile(law)
    if share < LEAST_ACCEPTANCE:
        raise ParameterError(
            f"--truncate keeps only {share:.2g} of the values, too few for rejection; "
            "use -m inversion with --truncate-by inversion"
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
    from varigen.methods.truncation import by_quantile

    method = setting.distribution.methods["inversion"]
    usable = all(limit.holds(setting.view) for limit in method.limits)
    if usable and setting.distribution.name != "discrete":
        return build_recipe(setting, method, setting.truncate and "inversion")
    return by_quantile(setting.law)
