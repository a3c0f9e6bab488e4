"""Which models `fit` tries, simple ones first; how each is tested and scored; which it recommends,
and what to know of it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from varigen.catalogue.generator import Generator
from varigen.catalogue.index import find
from varigen.errors import InputError, ParameterError, VarigenError, VarigenWarning, option
from varigen.io.read import DataFile
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.estimate import (
    KINDS,
    MOST_NEGATIVE,
    SPACING,
    ends_in_a_pole,
    estimate_form,
    negative_share,
)
from varigen.stats.fit.forms import (
    IMPOSSIBLE,
    NO_MAXIMUM,
    WHOLE_LINE,
    Family,
    Form,
    Interval,
    Parameters,
    sampling_command,
    sampling_spec,
    tail_spec,
    window_text,
)
from varigen.stats.fit.likelihood import Likelihood, support_ends
from varigen.stats.fit.nonparametric import (
    EmpiricalCdf,
    Percentile,
    cdf_command,
    empirical_cdf,
    empirical_command,
    expecting,
    observed_histogram,
    percentiles,
    with_tails_merged,
)
from varigen.stats.fit.sample import LEAST_SIZE, Sample, refuse_unfittable
from varigen.stats.fit.uncertainty import LEAST_P_VALUE, bootstrap, shortened, uncertainty
from varigen.stats.ordered import Histogram
from varigen.stats.result import Result
from varigen.stats.serial import dependence_notes

UNEARNED = "does not gain enough to earn its extra parameters"
_BESIDE_A_POLE = 8.0  # an unbounded likelihood is high even where the spacings are best
_FEW = 100  # values, whose extremes a law with free ends fits all too well
_EMBELLISHMENT = 2.0  # the further cost of a component, a free end, or a deep truncation
_CLEARLY, _BY_FAR = 2.0, 10.0  # differences of score
_LEAST_PER_COMPONENT = _LEAST_FOR_SHIFTS = 15  # observations, before they are tried unasked
_COMMONEST = [
    *("normal", "lognormal", "gamma", "weibull", "exponential", "uniform"),
    *("discrete-uniform", "poisson", "negative-binomial"),
]
_BARS, _ROWS = 10, 8  # of the histogram, before and after its thin tails are merged
_UNSEEN = 0.2  # the share of a fit beyond the censoring that earns a note
_WIDEST_COUNTS = 1000  # a standard deviation beyond which whole numbers act as measurements


class Request(NamedTuple):
    forms: list[Form]
    named: bool  # the families were given
    free: bool  # nothing was said of the model, so shifts, mixtures and zeros may be tried
    negatives: bool  # a model may give them although the data has none
    significance: float
    seed: int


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


def _size(form: Form, parameters: Parameters) -> int:
    """How many are free. The last weight of a mixture follows from the others."""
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


def _fit_form(
    form: Form, sample: Sample, ecdf: EmpiricalCdf, request: Request, guarded: bool, to_beat: float
) -> Fit:
    """A `guarded` fit gives no negative values. InputError says why there is no fit, as when its
    score would be above `to_beat`."""
    for value in form.family.held.values():
        if isinstance(value, ParameterError):
            raise value
    thorough = request.named or not (request.free or form.components == 1)
    found = estimate_form(
        form, sample, thorough, guarded, lambda f, start: (_penalty(f, start, sample) - to_beat) / 2
    )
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
        raise InputError(IMPOSSIBLE)
    _ = [model.recipe for model in models]  # a fit is of use only if its command runs
    errors, intervals, moves = uncertainty(found)
    short = form.complete(shortened(found, errors, guarded))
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


@dataclass
class FitResult(Result):
    source: str
    n: int
    censored: int  # how many of them are known only to lie in an interval
    kind: str  # of `fits`: continuous or discrete
    best: Fit | None  # the one recommended; if none fits, the closest
    percentiles: list[Percentile]  # observed, and of the best
    fits: list[Fit]  # the recommended one first, and the rest by AIC
    alternative_fits: list[Fit]  # for whole numbers, the other kind
    reason: str | None  # for recommending that kind
    not_fitted: dict[str, str]
    significance: float
    any_fits: bool
    command: str  # the best fit's; if none fits, the empirical one
    empirical_command: str
    notes: list[str]
    histogram: Histogram = field(repr=False)
    sample: Sample = field(repr=False)
    curve: EmpiricalCdf = field(repr=False)

    def __repr__(self) -> str:
        answer = repr(self.best) if self.any_fits else "nothing fits"
        return f"<FitResult of {self.n:,} values {self.source}: {answer}>"


def _preferred(fits: list[Fit]) -> Fit | None:
    """The unrejected one with the best score; or else the one that comes closest."""
    if unrejected := [fit for fit in fits if not fit.rejected]:
        return min(unrejected, key=lambda fit: (fit.p_value is None, fit.score))
    least = min((fit.ks_statistic for fit in fits), default=0)
    near = [fit for fit in fits if fit.ks_statistic <= 1.05 * least]
    return min(near, key=lambda fit: fit.score, default=None)


def _outdoes(fit: Fit, other: Fit) -> bool:
    return fit.score <= other.score and fit.ks_statistic <= 1.05 * other.ks_statistic


class _Search:
    """The models that have been tried on one sample."""

    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request, self.ecdf = sample, request, empirical_cdf(sample)
        self.guarded = not request.negatives and sample.span[0] >= 0
        self.fits: list[Fit] = []
        self.not_fitted: dict[str, str] = {}

    def of_kind(self, discrete: bool) -> list[Fit]:
        return [fit for fit in self.fits if fit.form.family.discrete == discrete]

    def _unrejected(self, discrete: bool) -> list[Fit]:
        return [fit for fit in self.of_kind(discrete) if not fit.rejected]

    def _to_beat(self, discrete: bool) -> float:
        """A law of the other kind may be preferred with a score that is somewhat worse."""
        margin = _BY_FAR if discrete else _CLEARLY
        scores = [fit.score for fit in self._unrejected(discrete)]
        scores += [fit.score + margin for fit in self._unrejected(not discrete)]
        return min(scores, default=math.inf)

    def _try(self, form: Form, guarded: bool, to_beat: float = math.inf) -> Fit | None:
        try:
            # What a sampler has to say of its parameters is for when its command is run.
            with warnings.catch_warnings(action="ignore", category=VarigenWarning):
                return _fit_form(form, self.sample, self.ecdf, self.request, guarded, to_beat)
        except VarigenError as error:
            self.not_fitted[form.name] = str(error).split("\n")[0]
        except np.linalg.LinAlgError:  # slopes that overflow, on values of a vast range
            self.not_fitted[form.name] = NO_MAXIMUM
        return None

    def _suitable(self) -> list[Form]:
        sample = self.sample
        counts = sample.whole and not sample.censored
        return [form for form in self.request.forms if counts or not form.family.discrete]

    def _asked(self) -> list[Form]:
        if self.request.named:
            return self.request.forms
        usual = [f for f in self._suitable() if f.family.fitting.usual or f.placed]
        return [f._replace(placed=f.placed or f.family.standardised) for f in usual]

    def _further(self, asked: list[Form]) -> Iterator[Form]:
        """Each is chosen in the light of the fits so far, and must beat them to be listed."""
        sample = self.sample
        if self.request.named:
            yield from (f._replace(placed=True) for f in asked if f.plain and f.family.standardised)
        if not self.request.free:
            return
        if self._has_spare_zeros():
            # The likeliest to win come first, so that the others can be given up early.
            order = sorted(asked, key=lambda f: (not f.family.discrete, not f.family.anchors()))
            yield from (form._replace(zeros=True) for form in order)
        best = min(self.of_kind(False), key=lambda fit: fit.score, default=None)
        bases = [form._replace(zeros=bool(best and best.form.zeros)) for form in asked]
        if sample.n >= _LEAST_FOR_SHIFTS:
            yield from (
                f._replace(placed=True) for f in bases if f.family.placement and not f.placed
            )
        # Weibulls add little to gammas, except as the usual model of lifetimes.
        mixable = KINDS.keys() if sample.censored else KINDS.keys() - {"weibull"}
        for components in 2, 3:
            if sample.n >= _LEAST_PER_COMPONENT * components:
                yield from (
                    f._replace(components=components) for f in bases if f.family.name in mixable
                )
        unfit = [kind for kind in (False, True) if not self._unrejected(kind)]
        rare = (form for form in self._suitable() if not form.family.fitting.usual)
        yield from (form for form in rare if form.family.discrete in unfit)

    def _has_spare_zeros(self) -> bool:
        """Whether there are more than chance would give, as far as can be told so far."""
        sample = self.sample
        if not sample.zeros:
            return False
        if sample.span[0] < 0:
            place = int(sample.x.searchsorted(0))
            return bool(sample.zeros > 2 + sample.weights[max(place - 1, 0) : place + 2 : 2].mean())
        best = _preferred(self.fits)
        if best is None or best.rejected:
            return True
        expected = sample.n * best.law.cdf(sample.with_cells(sample.x == 0).high[-1:])[0]
        return bool(sample.zeros > expected + math.sqrt(expected))

    def run(self, progress: Callable[[int], None]) -> None:
        asked = self._asked()
        guarded = self.guarded and not self.request.named
        share = 60 if self.request.free else 100
        for done, form in enumerate(asked):
            progress(share * done // len(asked))
            if fit := self._try(form, guarded):
                self.fits.append(fit)
        for done, form in enumerate(self._further(asked)):
            progress(min(share + 2 * done, 99))
            fit = self._try(form, guarded, self._to_beat(form.family.discrete))
            rivals = self.of_kind(form.family.discrete)
            if fit and fit.rejected and any(_outdoes(rival, fit) for rival in rivals):
                self.not_fitted[fit.name] = UNEARNED
            elif fit:
                self.fits.append(fit)

    def advice(self, fits: list[Fit]) -> Fit | None:
        """A family that was asked for is listed as it is, but is advised only without negatives."""
        safe = [
            self._try(fit.form, guarded=True)
            if self.guarded and negative_share(fit.law) > MOST_NEGATIVE
            else fit
            for fit in fits
        ]
        return _preferred([fit for fit in safe if fit])


def _is_counted(sample: Sample, counting: Fit, measuring: Fit) -> tuple[bool, str]:
    """Whether whole numbers are counts, and why. A density's likelihood is that of cells one unit
    wide, so the two scores compare."""
    x, rounding = sample.typical, sample.rounding
    if rounding and rounding.size > 1 and len(sample.x) >= LEAST_SIZE:
        return False, f"the values go in steps of {rounding.size:g}"
    if counting.rejected != measuring.rejected:
        unfit = "discrete" if counting.rejected else "continuous"
        return measuring.rejected, f"no {unfit} one fits"
    if x.std() > _WIDEST_COUNTS:
        return False, "the whole numbers are spread widely"
    if 0 <= x[0] <= 3 and np.median(x) <= 20 and counting.score < measuring.score + _BY_FAR:
        return True, "the values are small, like counts"
    if counting.score < measuring.score - _CLEARLY:
        return True, "it fits better than a continuous one"
    return False, "it fits as well as a discrete one"


def _kind(search: _Search) -> tuple[bool, str | None]:
    """Whether to recommend a discrete law; and why, if there was a choice."""
    counting, measuring = _preferred(search.of_kind(True)), _preferred(search.of_kind(False))
    if counting and measuring:
        return _is_counted(search.sample, counting, measuring)
    return counting is not None, None


def _ranked(fits: list[Fit], best: Fit | None) -> list[Fit]:
    advised = best.form if best and not best.rejected else None
    return sorted(fits, key=lambda fit: (fit.form != advised, fit.aic))


def _score_zeros_by_chance(fits: list[Fit], sample: Sample) -> None:
    """Beside a model with a mass at zero, every likelihood takes the chance of a zero, as that
    model's does by custom, and not its density."""
    if any(fit.form.zeros for fit in fits):
        shift = sample.with_cells(sample.x == 0).log_widths
        for fit in fits:
            fit.log_likelihood += shift * sample.weight_unit
            fit.aic, fit.bic = fit.aic - 2 * shift, fit.bic - 2 * shift


def _refuse_unseen(sample: Sample, seen: Interval) -> None:
    least, most = sample.limits
    if least < seen[0] or most > seen[1]:
        value = number_text(least if least < seen[0] else most)
        raise InputError(
            f"{option('truncate', window_text(seen))} says that no value outside that range could "
            f"be seen, but the data has {value}"
        )


def _notes(sample: Sample, best: Fit, request: Request) -> Iterator[str]:
    if best.method == SPACING:
        yield "Its likelihood has no maximum, so it was fitted by maximum spacing."
    if best.constrained:
        yield "A component was kept from collapsing onto a few values: try fewer."
    if best.form.non_negative and request.named:
        yield f"It is truncated because the data has no negative value; see {option('negatives')}."
    if best.rejected and sample.zeros > 1 and not (request.free or best.form.zeros):
        yield f"{sample.zeros:,.0f} values are 0. {option('zeros')} gives them a mass of their own."
    if sample.coarse and not best.form.family.discrete:
        yield f"The values are rounded to {sample.rounding}; each stands for its interval."
    if sample.unresolved:
        count = sample.counts.sum()
        yield f"{count:,.0f} values are too near 0 or 1 to tell apart; they count as an interval."
    if sample.informative < LEAST_SIZE:
        yield f"All but {sample.informative} of the values are censored, so no model was tested."
    if sample.censored:
        least, most = best.law.cdf(np.array(sample.span))
        if (unseen := least + 1 - most) > _UNSEEN:
            percent = math.floor(100 * unseen)
            yield f"{percent}% of the fit lies beyond the data, where nothing tests it."
        if best.rejected and np.isinf(sample.high - sample.low).any():
            yield "The data do not say what lies beyond the censoring; the closest fit supplies it."


def _remedy(sample: Sample, request: Request) -> str:
    """For a family that is refused because the values lie outside its support."""
    form = request.forms[0]
    if not (form.plain and form.family.placement):
        return ""
    if sample.zeros and sample.span[0] == 0:
        return f"\n  add {option('zeros')} to give the zeros a mass of their own"
    outside = sample.span[0] <= 0 or sample.span[1] >= form.family.placement.get("high", np.inf)
    return f"\n  add {option('shift')} to estimate where it lies" if outside else ""


def _searched(sample: Sample, request: Request, progress: Callable[[int], None] | None) -> _Search:
    refuse_unfittable(sample)
    _refuse_unseen(sample, request.forms[0].seen)
    search = _Search(sample, request)
    search.run(progress or (lambda _: None))
    if not search.fits and not request.free:
        reasons = list(search.not_fitted.items())[:4]
        message = "; ".join(f"{name} cannot be fitted: {why}" for name, why in reasons)
        raise InputError(message + _remedy(sample, request))
    return search


def fit_sample(
    sample: Sample,
    request: Request,
    source: str,
    values: Array | None = None,
    file: DataFile | None = None,
    progress: Callable[[int], None] | None = None,
) -> FitResult:
    """`values` are the observations in their own order, unless they are censored or a tally."""
    with np.errstate(all="ignore"):
        search = _searched(sample, request, progress)
        discrete, reason = _kind(search)
        fits, others = search.of_kind(discrete), search.of_kind(not discrete)
        best, ecdf = search.advice(fits), search.ecdf
        advised = [best] if best and not discrete and best not in fits else []
        _score_zeros_by_chance(search.of_kind(False) + advised, sample)
        cells = with_tails_merged(observed_histogram(sample, ecdf, _BARS, discrete), _ROWS)
        empirical, notes = "", list[str]()
        if values is not None:
            empirical, notes = empirical_command(values, file, discrete), dependence_notes(values)
        tail = partial(tail_spec, best.form, best.parameters) if best else None
        empirical = empirical or cdf_command(ecdf, sample.n, tail)
        # What the data leave open must come from a fit, even one that is rejected.
        complete = empirical and np.isfinite(ecdf.high - ecdf.low).all()
        return FitResult(
            source=source,
            n=sample.n,
            censored=0 if sample.unresolved else round(sample.counts.sum()),
            kind="discrete" if discrete else "continuous",
            best=best,
            percentiles=percentiles(ecdf, sample.n, best.law) if best else [],
            fits=_ranked(fits, best),
            alternative_fits=_ranked(others, _preferred(others)),
            reason=reason,
            not_fitted=search.not_fitted,
            significance=request.significance,
            any_fits=bool(best and not best.rejected),
            command=best.command if best and not (best.rejected and complete) else empirical,
            empirical_command=empirical,
            notes=[*notes, *(_notes(sample, best, request) if best else ())],
            histogram=expecting(cells, sample, best.law) if best else cells,
            sample=sample,
            curve=ecdf,
        )


def recommend(values: Array, negatives: bool, significance: float, seed: int) -> Fit | None:
    """Quickly, the best of the commonest families that is not rejected."""
    forms = [Form(Family(find(name), {})) for name in _COMMONEST]
    request = Request(
        forms, named=False, free=False, negatives=negatives, significance=significance, seed=seed
    )
    try:
        search = _searched(Sample.of(values), request, None)
    except InputError:
        return None
    best = _preferred(search.of_kind(_kind(search)[0]))
    return best if best and not best.rejected else None
