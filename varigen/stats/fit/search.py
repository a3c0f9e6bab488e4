"""Which models to try, simple ones first, and which of them to recommend."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator

from varigen.errors import VarigenError, VarigenWarning
from varigen.lazy import np
from varigen.stats.fit.candidate import MOST_NEGATIVE, UNEARNED, Fit, fit_form, negative_share
from varigen.stats.fit.curve import observed_curve
from varigen.stats.fit.family import NO_MAXIMUM
from varigen.stats.fit.form import Form
from varigen.stats.fit.mixtures import KINDS
from varigen.stats.fit.request import Request
from varigen.stats.fit.sample import Sample

CLEARLY, BY_FAR = 2.0, 10.0  # differences of score
_LEAST_PER_COMPONENT = _LEAST_FOR_SHIFTS = 15  # observations, before they are tried unasked


def preferred(fits: list[Fit]) -> Fit | None:
    """The unrejected one with the best score; or else the one that comes closest."""
    if standing := [fit for fit in fits if not fit.rejected]:
        return min(standing, key=lambda fit: (fit.p_value is None, fit.score))
    least = min((fit.ks_statistic for fit in fits), default=0)
    near = [fit for fit in fits if fit.ks_statistic <= 1.05 * least]
    return min(near, key=lambda fit: fit.score, default=None)


def _outdoes(fit: Fit, other: Fit) -> bool:
    return fit.score <= other.score and fit.ks_statistic <= 1.05 * other.ks_statistic


class Search:
    def __init__(self, sample: Sample, request: Request) -> None:
        self.sample, self.request, self.curve = sample, request, observed_curve(sample)
        self.guarded = not request.negatives and sample.span[0] >= 0
        self.fits: list[Fit] = []
        self.not_fitted: dict[str, str] = {}

    def of_kind(self, discrete: bool) -> list[Fit]:
        return [fit for fit in self.fits if fit.form.family.discrete == discrete]

    def _standing(self, discrete: bool) -> list[Fit]:
        return [fit for fit in self.of_kind(discrete) if not fit.rejected]

    def _to_beat(self, discrete: bool) -> float:
        """A law of the other kind may be preferred with a score that is somewhat worse."""
        scores = [fit.score for fit in self._standing(discrete)]
        scores += [
            fit.score + (BY_FAR if discrete else CLEARLY) for fit in self._standing(not discrete)
        ]
        return min(scores, default=math.inf)

    def _try(self, form: Form, guarded: bool, to_beat: float = math.inf) -> Fit | None:
        try:
            # What a sampler has to say of its parameters is for when its command is run.
            with warnings.catch_warnings(action="ignore", category=VarigenWarning):
                return fit_form(form, self.sample, self.curve, self.request, guarded, to_beat)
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
        for components in 2, 3:
            if sample.n >= _LEAST_PER_COMPONENT * components:
                yield from (
                    f._replace(components=components) for f in bases if f.family.name in KINDS
                )
        unfit = [kind for kind in (False, True) if not self._standing(kind)]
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
        best = preferred(self.fits)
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
            self.fits += filter(None, [self._try(form, guarded)])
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
        return preferred([fit for fit in safe if fit])
