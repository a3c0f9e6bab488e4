"""Fitting every family that suits the data, and ranking them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from varigen.catalogue.index import distributions, find
from varigen.catalogue.model import Model
from varigen.engines.choice import SEED
from varigen.errors import InputError, ParameterError, VarigenError, quoted
from varigen.io.read.options import DataFile
from varigen.language.values import Assignment, Repeated, items, number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.describe.summary import DEPENDENT, looks_independent
from varigen.stats.fit.bootstrap import LARGEST_REPLICATE, LEAST_P_VALUE, REPLICATES, bootstrap
from varigen.stats.fit.commands import empirical_command, sampling_command
from varigen.stats.fit.estimate import Family, log_likelihood
from varigen.stats.histogram import Histogram, histogram, thinned
from varigen.stats.result import SIGNIFICANCE, Result
from varigen.stats.rounding import Rounding, find_rounding
from varigen.stats.tally import distinct

LEAST_SIZE = LEAST_DISTINCT = 5
_WIDE_COUNTS, _WIDEST_COUNTS = 30, 1000  # standard deviations that hint at, or show, measurements


class Request(NamedTuple):
    families: list[Family]
    named: bool
    significance: float
    seed: int

    @classmethod
    def parse(cls, family: Any, fix: Any, significance: Any, seed: Any) -> Request:
        fittable = [d for d in distributions() if d.fitting]
        chosen = [d for d in fittable if d.fitting and d.fitting.usual]
        if family is not None:
            names = [
                name for entry in items(family, "--family") for name in items(entry, "--family")
            ]
            chosen = list(dict.fromkeys(find(str(name)) for name in names))
        if other := next((d for d in chosen if not d.fitting), None):
            known = ", ".join(d.name for d in fittable)
            raise ParameterError(f"--family {other.name} cannot be fitted; these can: {known}")
        held: list[dict[str, Any]] = [{} for _ in chosen]
        for name, value in Repeated(Assignment()).parse(fix, "--fix") if fix else []:
            having = [
                (own, p)
                for d, own in zip(chosen, held, strict=True)
                if (p := d.parameter(name)) and not p.hidden
            ]
            if not having:
                raise ParameterError(
                    f"--fix {quoted(name)}: no family being fitted has that parameter"
                )
            refusals = []
            for own, parameter in having:
                if parameter.name in own:
                    raise ParameterError(f"--fix {quoted(name)} is given twice: give it once")
                try:
                    own[parameter.name] = parameter.domain.parse(value, f"--fix {name}")
                except ParameterError as refusal:
                    own[parameter.name] = refusal  # listed as that family's reason
                    refusals.append(refusal)
            if len(refusals) == len(having):
                raise refusals[0]
        return cls(
            [Family(d, own) for d, own in zip(chosen, held, strict=True)],
            family is not None,
            SIGNIFICANCE.parse(significance, "--significance"),
            SEED.parse(seed, "--seed"),
        )


@dataclass
class Fit(Result):
    distribution: str
    parameters: dict[str, Any]
    fixed: list[str]
    log_likelihood: float
    aic: float
    bic: float
    ks_statistic: float
    p_value: float | None
    replicates: int
    rejected: bool
    command: str
    law: Law = field(repr=False)

    @property
    def name(self) -> str:
        return self.distribution

    @property
    def spec(self) -> str:
        arguments = (f"{name}={number_text(value)}" for name, value in self.parameters.items())
        return f"{self.distribution}({','.join(arguments)})"


@dataclass
class FitResult(Result):
    source: str
    n: int
    kind: str  # of `fits`: continuous or discrete
    fits: list[Fit]  # best first
    alternative_fits: list[Fit]  # for whole numbers, the other kind
    reason: str | None  # for recommending that kind
    not_fitted: dict[str, str]
    significance: float
    any_fits: bool
    command: str  # the best fit's; if none fits, the empirical one
    empirical_command: str
    notes: list[str]
    histogram: Histogram = field(repr=False)
    order_statistics: Array = field(repr=False)


def _fit_one(family: Family, x: Array, rounding: Rounding | None, request: Request) -> Fit:
    if refusal := next((v for v in family.held.values() if isinstance(v, ParameterError)), None):
        raise refusal
    parameters = family.estimate(x)
    model = Model(family.distribution, parameters.items())
    likelihood = log_likelihood(model.law, x)
    if not math.isfinite(likelihood) or model.constant is not None:
        raise InputError("some of the values are impossible under it")
    _ = model.recipe  # a fit is of use only if its command runs
    free = len(parameters.keys() - family.held.keys())
    statistic, p_value, replicates = bootstrap(
        family, model, x, None if family.discrete else rounding, request.seed
    )
    return Fit(
        distribution=family.distribution.name,
        parameters=parameters,
        fixed=list(family.held),
        log_likelihood=likelihood,
        aic=2 * free - 2 * likelihood,
        bic=math.log(len(x)) * free - 2 * likelihood,
        ks_statistic=statistic,
        p_value=p_value,
        replicates=replicates,
        rejected=p_value is not None and p_value <= max(request.significance, LEAST_P_VALUE),
        command=sampling_command(family.distribution.name, parameters),
        law=model.law,
    )


def _telling_rounding(x: Array, running: Array) -> Rounding | None:
    """Rounding shows as ties. With few of them it cannot move the KS distance."""
    tied = np.diff(running, prepend=0).max() > max(0.05 * math.sqrt(len(x)), 1)
    return find_rounding(x) if tied and len(running) >= LEAST_DISTINCT else None


def _any_fits(fits: list[Fit]) -> bool:
    return not all(fit.rejected for fit in fits)


def _advised(fits: list[Fit]) -> Fit:
    return next((fit for fit in fits if not fit.rejected), fits[0])


def _recommended(x: Array, points: Array, fits: dict[str, list[Fit]]) -> tuple[str, str | None]:
    """Which list to put first, and why, if there are two. A mass and a density do not compare."""
    if not (fits["discrete"] and fits["continuous"]):
        return "discrete" if fits["discrete"] else "continuous", None
    unit = np.gcd.reduce((points - points[0]).astype(np.int64))
    if unit > 1 and len(points) >= LEAST_DISTINCT:
        return "continuous", f"the values go in steps of {unit}, like rounded measurements"
    if x.std() > _WIDEST_COUNTS:
        return (
            "continuous",
            "the values are whole, but spread so widely that they act as measurements",
        )
    if not _any_fits(fits["discrete"]) and (
        _any_fits(fits["continuous"]) or x.std() > _WIDE_COUNTS
    ):
        return "continuous", "no discrete family fits, as if the values were rounded measurements"
    return "discrete", "the values are whole numbers, like counts"


def _notes(x: Array, rounding: Rounding | None) -> list[str]:
    notes = [DEPENDENT] if looks_independent(x) is False else []
    method = f"p-values: the KS distance against up to {REPLICATES} refitted samples from each fit"
    if len(x) > LARGEST_REPLICATE:
        method += f", of {LARGEST_REPLICATE} values each and scaled to n"
    if rounding:
        method += f", rounded to {rounding}"
    return [*notes, method + "."]


def fit_sample(
    values: Array,
    request: Request,
    source: str,
    file: DataFile | None = None,
    progress: Callable[[int], None] | None = None,
) -> FitResult:
    x = np.sort(values)
    if len(x) > 1 and x[0] == x[-1]:
        raise InputError(f"all values are the same, {number_text(x[0])}: there is no spread to fit")
    if len(x) < LEAST_SIZE:
        raise InputError(f"too few values to fit: {len(x)}, and it takes at least {LEAST_SIZE}")
    whole = bool((x == np.floor(x)).all()) and max(-x[0], x[-1]) < 2**53
    families = [
        family for family in request.families if whole or request.named or not family.discrete
    ]
    fits: dict[str, list[Fit]] = {"continuous": [], "discrete": []}
    not_fitted = {}
    with np.errstate(all="ignore"):
        points, running = distinct(x)
        rounding = _telling_rounding(x, running)
        for done, family in enumerate(families):
            if progress:
                progress(100 * done // len(families))
            try:
                fit = _fit_one(family, x, rounding, request)
                fits["discrete" if family.discrete else "continuous"].append(fit)
            except VarigenError as error:
                not_fitted[family.distribution.name] = str(error).split("\n")[0]
        for ranked in fits.values():
            ranked.sort(key=lambda fit: fit.aic)
        kind, reason = _recommended(x, points, fits)
        best = fits.pop(kind)
        cells = histogram(points, running, discrete=kind == "discrete")
        if best:
            shift = 0.5 * (cells.whole and kind == "continuous")
            law = best[0].law
            cells = cells.expecting(lambda t: law.below(t - shift), lambda t: law.cdf(t + shift))
    if not best and request.named:
        raise InputError(
            "; ".join(f"{name} cannot be fitted: {why}" for name, why in not_fitted.items())
        )
    empirical = empirical_command(values, file, resample=kind == "discrete")
    return FitResult(
        source=source,
        n=len(x),
        kind=kind,
        fits=best,
        alternative_fits=fits.popitem()[1],
        reason=reason,
        not_fitted=not_fitted,
        significance=request.significance,
        any_fits=_any_fits(best),
        command=_advised(best).command if _any_fits(best) else empirical,
        empirical_command=empirical,
        notes=_notes(values, rounding),
        histogram=cells,
        order_statistics=thinned(points, running),
    )


def recommend(values: Array, significance: float = 0.01, seed: int = 0) -> Fit:
    """The best unrejected model of these values, or else the best of the rejected ones."""
    fits = fit_sample(values, Request.parse(None, None, significance, seed), "given").fits
    if not fits:
        raise InputError("no family can be fitted to these values")
    return _advised(fits)
