"""Any univariate distribution of scipy.stats."""

from __future__ import annotations

import math
from typing import Any

from varigen.catalogue.declaration import BUILT, Distribution, Parameter
from varigen.errors import ParameterError, option, quoted, suggestion
from varigen.language.values import (
    EXTENDED_REAL,
    PROBABILITY,
    REAL,
    Assignment,
    Domain,
    Numbers,
    Repeated,
)
from varigen.laws.any_scipy import scipy_law
from varigen.laws.law import Law
from varigen.lazy import stats

distribution = Distribution(
    "scipy",
    BUILT,
    "Any distribution in scipy.stats, by name",
    keywords="any other distribution",
    density="as SciPy defines it",
    about="Its speed and accuracy are SciPy's.",
    parameters=[
        Parameter("name", Domain(), "the name in scipy.stats", positional=True),
        Parameter("param", Repeated(Assignment()), "a shape, loc or scale; repeat it", None),
    ],
    example="skewnorm --param a=4 --param scale=2",
    probes=[
        "name=skewnorm,param=[a=4,scale=2]",
        "name=betabinom,param=[n=9,a=2,b=3]",
        "name=maxwell",
    ],
)


@distribution.resolver
def _resolve(name: str, param: list[tuple[str, Any]] | None) -> dict[str, object]:
    kinds = stats.rv_continuous, stats.rv_discrete
    family = getattr(stats, name, None) if name.isidentifier() and name[0] != "_" else None
    if not isinstance(family, kinds):
        import scipy.stats

        known = [word for word, value in vars(scipy.stats).items() if isinstance(value, kinds)]
        raise ParameterError(
            f"scipy.stats has no univariate distribution {quoted(name)}{suggestion(name, known)}"
        )
    discrete = isinstance(family, stats.rv_discrete)
    shapes = (family.shapes or "").replace(",", " ").split()
    allowed = [*shapes, "loc"] if discrete else [*shapes, "loc", "scale"]
    values: dict[str, Any] = {}
    for key, value in param or []:
        if key not in allowed or key in values:
            raise ParameterError(
                f"{option('param')} {quoted(key)}: {name} takes {', '.join(allowed)}, each once"
            )
        if (name, key) == ("poisson_binom", "p"):  # the one shape that is a list
            listed = value.strip("[] ") if isinstance(value, str) else value
            values[key] = Numbers(PROBABILITY).parse(listed, f"{option('param')} p")
        else:
            values[key] = (EXTENDED_REAL if key in shapes else REAL).parse(
                value, f"{option('param')} {key}"
            )
    if missing := [key for key in shapes if key not in values]:
        raise ParameterError(
            f"{name} needs {option('param')} {missing[0]}=VALUE; its shapes are {family.shapes}"
        )
    if discrete and not values.get("loc", 0.0).is_integer():
        raise ParameterError(f"{option('param')} loc must be whole, since {name} is discrete")
    try:
        law = scipy_law(name, [values.pop(key) for key in shapes], values)
    except (ValueError, TypeError, IndexError):
        law = None
    if law is None or math.isnan(law.low):
        raise ParameterError(
            f"{option('param')}: these values are outside the domain of scipy.stats.{name}"
        )
    return {"law": law}


@distribution.theory
def _law(law: Law) -> Law:
    return law
