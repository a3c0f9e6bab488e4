"""One model fitted, tested and written out."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from varigen.catalogue.model import Model
from varigen.errors import InputError, ParameterError
from varigen.laws.law import Law
from varigen.lazy import np
from varigen.stats.fit.bootstrap import LEAST_P_VALUE, bootstrap
from varigen.stats.fit.commands import sampling_command, sampling_spec
from varigen.stats.fit.coordinates import support_ends
from varigen.stats.fit.curve import Curve
from varigen.stats.fit.estimate import Effort, Estimate, estimate, starting_points
from varigen.stats.fit.family import Parameters
from varigen.stats.fit.form import Form
from varigen.stats.fit.likelihood import Likelihood
from varigen.stats.fit.request import Request
from varigen.stats.fit.sample import Sample
from varigen.stats.fit.uncertainty import shortened, uncertainty
from varigen.stats.result import Result

MOST_NEGATIVE = 1e-6  # the share of negative values that a model of data with none may give
UNEARNED = "does not gain enough to earn its extra parameters"
_FEW = 100  # values, whose extremes a law with free ends fits all too well
_EMBELLISHMENT = 2.0  # the further cost of a component, a free end, or a deep truncation


@dataclass
class Fit(Result):
    distribution: str  # that the command samples
    name: str  # of the model, such as "shifted weibull"
    family: str
    parameters: dict[str, Any]
    standard_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    fixed: list[str]
    truncated: bool
    method: str
    log_likelihood: float
    aic: float
    bic: float
    ks_statistic: float
    ks_location: float
    p_value: float | None
    replicates: int
    rejected: bool
    command: str
    short_command: str  # with only the digits that the data support
    spec: str
    short_spec: str = field(repr=False)
    law: Law = field(repr=False)
    form: Form = field(repr=False)
    score: float = field(repr=False)  # the lower the better
    constrained: bool = field(repr=False)  # a component was kept from collapsing


def negative_share(law: Law) -> float:
    return float(law.below(np.zeros(1))[0]) if law.low < 0 else 0.0


def _size(form: Form, parameters: Parameters) -> int:
    return len(parameters) - (form.components > 1)


def _penalty(form: Form, parameters: Parameters, sample: Sample) -> float:
    """That of BIC, and more for what gains more by chance than an ordinary parameter does."""
    size, ends = _size(form, parameters), len(support_ends(form, parameters, sample))
    if parameters.get("shape", 0) < 0:  # which ends a GEV's range, for one
        ends += math.isfinite(form.law(parameters).high)
    cost_of_an_end = 1 if form.placed else min(1, _FEW / sample.n)
    embellishments = 2 * (form.components - 1) + ends * cost_of_an_end
    if form.truncated:
        embellishments += negative_share(form._replace(truncated=False).law(parameters)) > 0.05
    for_few_values = 2 * size * (size + 1) / max(sample.informative - size - 1, 1)  # as in AICc
    return size * max(math.log(sample.n), 2) + for_few_values + _EMBELLISHMENT * embellishments


def _non_negative(form: Form) -> Form:
    if form.family.distribution.parameter("low") and "low" not in form.family.held:
        return form.holding(low=0.0)
    return form._replace(truncated=True)


def _estimated(form: Form, sample: Sample, thorough: bool, guarded: bool, score: float) -> Estimate:
    def from_starts(form: Form, starts: list[Parameters]) -> Estimate:
        goal = (_penalty(form, starts[0], sample) - score) / 2
        return estimate(form, sample, starts, Effort(thorough, goal))

    starts = starting_points(form, sample, thorough)
    # A start that is well below 0 is not worth finishing: the summit will be as well.
    if not guarded or negative_share(form.law(starts[0])) < 0.01:
        found = from_starts(form, starts)
        if not guarded or negative_share(form.law(found.parameters)) <= MOST_NEGATIVE:
            return found
        starts = [found.parameters]
    form = _non_negative(form)
    return from_starts(form, starts if form.truncated else starting_points(form, sample, thorough))


def fit_form(
    form: Form, sample: Sample, curve: Curve, request: Request, guarded: bool, to_beat: float
) -> Fit:
    """A `guarded` fit gives no negative values. InputError says why there is no fit, as when its
    score would be above `to_beat`."""
    for value in form.family.held.values():
        if isinstance(value, ParameterError):
            raise value
    thorough = request.named or not (request.free or form.components == 1)
    found = _estimated(form, sample, thorough, guarded, to_beat)
    form, free = found.form, found.parameters
    penalty = _penalty(form, free, sample)
    if penalty - 2 * found.height > to_beat:
        raise InputError(UNEARNED)
    if found.barred and not thorough:
        raise InputError("a component collapses onto a few values")
    height = Likelihood(form, found.sample)(free)
    parameters, law = form.complete(free), form.law(free)
    models = [Model(form.family.distribution, own.items()) for _, own in form.parts(parameters)]
    if not math.isfinite(height) or any(model.constant is not None for model in models):
        raise InputError("some of the values are impossible under it")
    _ = [model.recipe for model in models]  # a fit is of use only if its command runs
    errors, intervals, moves = uncertainty(found)
    short = form.complete(
        shortened(
            found, errors, lambda p: not guarded or negative_share(form.law(p)) <= MOST_NEGATIVE
        )
    )
    distance, location = curve.distance(law, sample.telling_rounding)
    p_value, replicates = bootstrap(found, sample, distance, moves, request.seed, thorough)
    return Fit(
        distribution="mixture" if form.mixed else form.family.name,
        name=form.name,
        family=form.family.name,
        parameters=parameters,
        standard_errors={name: errors[name] for name in parameters if name in free},
        intervals={name: intervals[name] for name in parameters if name in free},
        fixed=list(form.family.held),
        truncated=form.truncated,
        method=found.method,
        log_likelihood=height,
        aic=2 * _size(form, free) - 2 * height,
        bic=math.log(sample.n) * _size(form, free) - 2 * height,
        ks_statistic=distance,
        ks_location=location,
        p_value=p_value,
        replicates=replicates,
        rejected=p_value is not None and p_value <= max(request.significance, LEAST_P_VALUE),
        command=sampling_command(form, parameters),
        short_command=sampling_command(form, short),
        spec=sampling_spec(form, parameters),
        short_spec=sampling_spec(form, short),
        law=law,
        form=form,
        score=penalty - 2 * height,
        constrained=found.barred,
    )
