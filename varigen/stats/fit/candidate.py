"""One model fitted, tested, and written as a command that can be pasted into a shell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from varigen.catalogue.generator import Generator
from varigen.errors import InputError, ParameterError, flag
from varigen.io.read.options import DataFile
from varigen.language.quoting import command_line
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.estimate import (
    SPACING,
    Effort,
    Estimate,
    ends_in_a_pole,
    estimate,
    starting_points,
)
from varigen.stats.fit.forms import WEIGHT, WHOLE_LINE, ZEROS, Form, Interval, Parameters
from varigen.stats.fit.likelihood import Likelihood, support_ends
from varigen.stats.fit.nonparametric import EmpiricalCdf
from varigen.stats.fit.request import Request
from varigen.stats.fit.sample import Sample
from varigen.stats.fit.uncertainty import LEAST_P_VALUE, bootstrap, shortened, uncertainty
from varigen.stats.result import Result

_LONGEST_LIST = 2000  # values that a command may spell out
_MOST_CLASSES = 200
_Arguments = list[tuple[str, str]]
MOST_NEGATIVE = 1e-6  # the share of negative values that a model of data with none may give
UNEARNED = "does not gain enough to earn its extra parameters"
_BESIDE_A_POLE = 8.0  # an unbounded likelihood is high even where the spacings are best
_FEW = 100  # values, whose extremes a law with free ends fits all too well
_EMBELLISHMENT = 2.0  # the further cost of a component, a free end, or a deep truncation


def window_text(window: Interval) -> str:
    return ":".join(number_text(end) if math.isfinite(end) else "" for end in window)


def _arguments(form: Form, own: Parameters) -> _Arguments:
    texts = [(name, number_text(value)) for name, value in own.items()]
    return [*texts, ("truncate", window_text(form.window))] if form.truncated else texts


def _spec(name: str, arguments: _Arguments) -> str:
    return f"{name}({','.join(map('='.join, arguments))})"


def _parts(form: Form, parameters: Parameters) -> list[str]:
    parts = [(parameters[ZEROS], "discrete(values=[0])")] if form.zeros else []
    parts += [
        (weight, _spec(form.family.name, _arguments(form, own)))
        for weight, own in form.parts(parameters)
    ]
    # A product of two shares needs no more decimals than they have.
    shares = (value for name, value in parameters.items() if name.startswith((ZEROS, WEIGHT)))
    decimals = max(-int(Decimal(repr(share)).as_tuple().exponent) for share in shares)
    return [f"{number_text(round(weight, decimals) or weight)}:{spec}" for weight, spec in parts]


def sampling_spec(form: Form, parameters: Parameters) -> str:
    if form.mixed:
        return f"mixture(part=[{','.join(_parts(form, parameters))}])"
    return _spec(form.family.name, _arguments(form, parameters))


def command_for(name: str, arguments: _Arguments, more: Sequence[str] = ()) -> str:
    words = (word for key, text in arguments for word in (flag(key), text))
    return command_line(["varigen", name, *words, *more])


def sampling_command(form: Form, parameters: Parameters) -> str:
    if form.mixed:
        return command_for("mixture", [("part", part) for part in _parts(form, parameters)])
    return command_for(form.family.name, _arguments(form, parameters))


def _listed(values: Array) -> str:
    return ",".join(map(number_text, values.tolist()))


def empirical_command(x: Array, file: DataFile | None, resample: bool) -> str:
    """Empty if `empirical` cannot read the values as they were read, and they are many."""
    kind = [("kind", "resample")] if resample else []
    from_pipe = file is None or file.path == "-" or file.path.startswith(("/dev/", "/proc/"))
    unreadable = file is not None and bool(file.more or file.flags() != file.options.words())
    if (from_pipe or unreadable) and len(x) <= _LONGEST_LIST:
        return command_for("empirical", [*kind, ("values", _listed(x))])
    if unreadable:
        return ""
    data = "data", "-" if from_pipe or not file else file.path
    return command_for("empirical", [*kind, data], file.options.words() if file else [])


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

    def __repr__(self) -> str:
        return f"<Fit {self.short_spec}{', rejected' if self.rejected else ''}>"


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
    if form.non_negative:
        embellishments += negative_share(form._replace(non_negative=False).law(parameters)) > 0.05
    for_few_values = 2 * size * (size + 1) / max(sample.informative - size - 1, 1)  # as in AICc
    return size * max(math.log(sample.n), 2) + for_few_values + _EMBELLISHMENT * embellishments


def _non_negative(form: Form) -> Form:
    if form.family.distribution.parameter("low") and "low" not in form.family.held:
        return form.holding(low=0.0)
    return form._replace(non_negative=True)


def _estimated(form: Form, sample: Sample, thorough: bool, guarded: bool, score: float) -> Estimate:
    def from_starts(form: Form, starts: list[Parameters]) -> Estimate:
        goal = (_penalty(form, starts[0], sample) - score) / 2
        return estimate(form, sample, starts, Effort(thorough, goal))

    starts = starting_points(form, sample, thorough)
    # A start that is well below 0 is not worth finishing: the optimum will be as well.
    if not guarded or negative_share(form.law(starts[0])) < 0.01:
        found = from_starts(form, starts)
        if not guarded or negative_share(form.law(found.parameters)) <= MOST_NEGATIVE:
            return found
        starts = [found.parameters]
    form = _non_negative(form)
    return from_starts(
        form, starts if form.non_negative else starting_points(form, sample, thorough)
    )


def fit_form(
    form: Form, sample: Sample, ecdf: EmpiricalCdf, request: Request, guarded: bool, to_beat: float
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
    if found.method == SPACING:
        if not request.named and ends_in_a_pole(free, form.law(free)):
            raise InputError("its likelihood has no maximum at a shape under -1")
        penalty += _BESIDE_A_POLE
    if penalty - 2 * found.loglik > to_beat:
        raise InputError(UNEARNED)
    if found.barred and not thorough:
        raise InputError("a component collapses onto a few values")
    loglik = Likelihood(form, found.sample)(free)
    parameters, law = form.complete(free), form.law(free)
    cut = [("truncate", window_text(form.seen))] if form.seen != WHOLE_LINE else []
    distribution = form.family.distribution
    models = [Generator(distribution, [*own.items(), *cut]) for _, own in form.parts(parameters)]
    if not math.isfinite(loglik) or any(model.constant is not None for model in models):
        raise InputError("some of the values are impossible under it")
    _ = [model.recipe for model in models]  # a fit is of use only if its command runs
    errors, intervals, moves = uncertainty(found)
    short = form.complete(
        shortened(
            found, errors, lambda p: not guarded or negative_share(form.law(p)) <= MOST_NEGATIVE
        )
    )
    distance, location = ecdf.distance(law, sample.telling_rounding)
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
        log_likelihood=loglik * sample.weight_unit,
        aic=2 * _size(form, free) - 2 * loglik,
        bic=math.log(sample.n) * _size(form, free) - 2 * loglik,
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
        score=penalty - 2 * loglik,
        constrained=found.barred,
    )


def _tail_spec(fit: Fit, low: float, high: float) -> str:
    """The fit, within an interval that leaves out its lower end."""
    if fit.form.family.discrete:
        low = float(np.floor(low)) + 1
    if fit.form.mixed:
        return f"{fit.spec.removesuffix(')')},truncate={window_text((low, high))})"
    least, most = fit.form.window
    return sampling_spec(fit.form._replace(seen=(max(low, least), min(high, most))), fit.parameters)


def cdf_command(ecdf: EmpiricalCdf, n: int, closest: Fit | None) -> str:
    """For a tally or censored values, which `empirical` cannot read. The data say only how many
    lie beyond an open end, so those are drawn from the tail of the `closest` fit."""
    closed = np.isfinite(ecdf.high - ecdf.low)
    if not closed.any() or not (closest or closed.all()):
        return ""
    # Differences of shares are good only to some digits of the total.
    decimals = min(4, max(14 - len(str(n)), 0))
    counts = (ecdf.levels - ecdf.before) * n
    low, high, inner = ecdf.low[closed], ecdf.high[closed], counts[closed]
    if (low == high).all() and len(low) <= _LONGEST_LIST:
        name, lists = "discrete", {"values": low, "weights": inner.round(decimals)}
    else:
        edges = np.unique([low, high])
        kept = np.linspace(0, len(edges) - 1, _MOST_CLASSES + 1).round().astype(int)
        edges = edges[np.unique(kept)]
        inner = np.bincount(np.searchsorted(edges[1:], high), inner, len(edges) - 1)
        name, lists = "grouped", {"edges": edges, "counts": inner.round(decimals)}
    if closed.all() or not closest:
        return command_for(name, [(key, _listed(values)) for key, values in lists.items()])
    body = _spec(name, [(key, f"[{_listed(values)}]") for key, values in lists.items()])
    parts = [(inner.sum(), body)]
    for row in np.flatnonzero(~closed):
        parts.append((counts[row], _tail_spec(closest, ecdf.low[row], ecdf.high[row])))
    return command_for("mixture", [("part", f"{count:.10g}:{spec}") for count, spec in parts])
