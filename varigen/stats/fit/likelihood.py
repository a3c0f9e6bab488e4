"""The likelihood of a form, row by row."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

from varigen.errors import VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.family import Parameters
from varigen.stats.fit.form import ZEROS, Form
from varigen.stats.fit.sample import Sample

_CANCELLED = 1e-7  # a chance this small beside its tail has lost half of its digits
_LEAST_KEPT = 1e-3  # of a law that is truncated. Under this it is a tail, and no longer the family
_MOST_REMEMBERED = 1_000_000  # terms


class Likelihood:
    def __init__(self, form: Form, sample: Sample) -> None:
        self.form, self.sample, self.weights = form, sample, sample.all_weights
        self._low = sample.low.clip(0) if form.truncated else sample.low
        # Neighbouring intervals share their ends, and a law's CDF is the dear part.
        self._ends, places = np.unique(np.append(self._low, sample.high), return_inverse=True)
        self._first, self._last = places.reshape(2, -1)
        self._finite = np.isfinite(self._ends)
        self._at_zero = np.append(sample.x == 0, (sample.low < 0) & (sample.high >= 0))
        self._remembered: dict[Any, Array] = {}

    def _log_chances(self, law: Law) -> Array:
        """Of the intervals, each from its nearer tail."""
        ends, first, last = self._ends, self._first, self._last
        under = (ends > 0).astype(np.float64)
        under[self._finite] = law.cdf(ends[self._finite])
        over, far = 1 - under, (under > 0.9999) & self._finite
        if far.any():
            over[far] = law.sf(ends[far])
        upper = under[first] > 0.5
        chances = np.where(upper, over[first] - over[last], under[last] - under[first])
        logs = np.log(chances.clip(0))
        lost = ~(chances > _CANCELLED * np.where(upper, over[first], under[last]))
        if law.kind == "continuous" and lost.any():
            low, high = self._low[lost], self.sample.high[lost]
            closed = np.isfinite(high - low)
            density = law.log_density(np.where(closed, low / 2 + high / 2, 0))
            logs[lost] = np.where(closed, density + np.log(high - low), logs[lost])
        return logs

    def _component(self, own: Parameters) -> Array:
        """Remembered, because a slope moves one component of a mixture at a time."""
        key = tuple(own.values())
        if key not in self._remembered:
            law, x = self.form.family.law(own), self.sample.x
            terms = law.log_density(x) if len(x) else x
            if self.sample.censored:
                terms = np.append(terms, self._log_chances(law))
            if self.form.truncated:
                kept = law.sf(np.zeros(1))[0]
                terms = terms - (math.log(kept) if kept > _LEAST_KEPT else math.nan)
            if len(self._remembered) * len(terms) > _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = terms
        return self._remembered[key]

    def by_component(self, parameters: Parameters) -> list[Array]:
        parts = self.form.parts(parameters)
        return [np.log(weight) + self._component(own) for weight, own in parts]

    def terms(self, parameters: Parameters) -> Array | None:
        """The log-likelihood of one value of each row; None unless all are finite."""
        try:
            terms = reduce(np.logaddexp, self.by_component(parameters))
        except (VarigenError, ArithmeticError):
            return None
        if self.form.zeros:
            terms[self._at_zero] = np.logaddexp(terms[self._at_zero], np.log(parameters[ZEROS]))
        return terms if math.isfinite(terms.sum()) else None

    def __call__(self, parameters: Parameters) -> float:
        terms = self.terms(parameters)
        return -math.inf if terms is None else float(terms @ self.weights) - self.sample.log_widths
