"""The CDFs and quantiles that formulas may use, against SciPy."""

import numpy as np
import pytest
from digests_methods import keyed_values
from scipy import stats

import varigen
from varigen.catalogue.generator import build_generator
from varigen.catalogue.setting import PortableLaw
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, take

LEVELS = np.array([1e-30, 1e-12, 1e-3, 0.1, 0.37, 0.5, 0.9, 1 - 1e-9])


def applied(spec, function, points):
    law, x = PortableLaw(build_generator(spec)), [float(point) for point in points]
    given = take(x, Symbol("index", WHOLE), DOUBLE)
    return keyed_values(lambda *_: getattr(law, function)(given), len(x)).tolist()


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ("normal(100,15)", stats.norm(100, 15)),
        ("exponential(mean=2)", stats.expon(0, 2)),
        ("weibull(alpha=2,beta=1.5)", stats.weibull_min(1.5, 0, 2)),
        ("gamma(shape=2.5)", stats.gamma(2.5)),
        ("student-t(5)", stats.t(5)),
        ("arcsine", stats.beta(0.5, 0.5)),
        ("normal(truncate=0:)", stats.chi(1)),
    ],
)
def test_continuous_laws(spec, law):
    levels = LEVELS[:-1] if spec == "arcsine" else LEVELS
    x = law.ppf(levels)
    assert applied(spec, "quantile", levels) == pytest.approx(x, rel=1e-10, abs=1e-15)
    assert applied(spec, "cdf", x) == pytest.approx(law.cdf(x), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ("poisson(30)", stats.poisson(30)),
        ("binomial(10,0.3)", stats.binom(10, 0.3)),
        ("geometric(p=0.2,start=1)", stats.geom(0.2)),
        ("bernoulli(0.3)", stats.bernoulli(0.3)),
        ("discrete-uniform(1,6)", stats.randint(1, 7)),
    ],
)
def test_counts(spec, law):
    x, levels = np.arange(-2, 60, 0.5), [0.001, 0.37, 0.93]
    assert applied(spec, "cdf", x) == pytest.approx(law.cdf(x), rel=1e-12, abs=0)
    assert applied(spec, "quantile", levels) == law.ppf(levels).tolist()


def test_round_cases_are_exact():
    assert applied("uniform(2,6)", "cdf", [1, 2, 4, 6, 7]) == [0, 0, 0.5, 1, 1]
    assert applied("normal(100,15)", "cdf", [-np.inf, 100, np.inf]) == [0, 0.5, 1]
    assert applied("pareto(shape=2)", "cdf", [0, 1]) == [0, 0]
    assert applied("normal(3,0)", "cdf", [2.9, 3]) == [0, 1]
    assert applied("discrete(values=[5,1],probs=[0.75,0.25])", "cdf", [0, 1, 5]) == [0, 0.25, 1]
    assert applied("uniform(2,6)", "quantile", [0, 1]) == [2, 6]


@pytest.mark.parametrize(("spec", "p"), [("normal", 0), ("exponential", 1), ("uniform", 1.5)])
def test_a_level_without_a_quantile_is_refused(spec, p):
    with pytest.raises(varigen.SamplingError, match=f"p must be a number in .*, not {p}"):
        applied(spec, "quantile", [p])


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("stable(alpha=1.5)", "no portable CDF"),
        ("arrivals(rate=1)", "is a process"),
        ("sphere(dim=2)", "gives vectors"),
        ("discrete(values=[a,b])", "labels have no order"),
    ],
)
def test_what_has_no_portable_cdf_is_refused(spec, reason):
    with pytest.raises(varigen.ParameterError, match=reason):
        applied(spec, "cdf", [0])
