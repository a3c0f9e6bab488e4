"""Over many seeds: the p-values of `fit` are uniform, its intervals cover, and it stays simple."""

import numpy as np
import pytest
from scipy import stats

import varigen

pytestmark = pytest.mark.slow
SEEDS = 200


def running(r, n):
    lives, limits = r.weibull(2, n), r.uniform(0, 2, n)
    return {"data": np.minimum(lives, limits), "event": lives <= limits}


def inspected(r):
    lives, first = r.weibull(2, 100), r.uniform(0, 1.5, 100)
    visits = np.array([np.zeros(100), first, first + r.uniform(0, 1, 100), np.full(100, np.inf)])
    after, rows = (visits < lives).sum(0), np.arange(100)
    return {"data": {"a": visits[after - 1, rows], "b": visits[after, rows]}, "bounds": "a,b"}


def classes(r):
    edges = np.arange(-6.0, 7)
    counts = np.histogram(r.normal(size=200), edges)[0]
    return {"data": {"a": edges[:-1], "b": edges[1:], "n": counts}, "bounds": "a,b", "counts": "n"}


# What to fit, a sample of it, and one true parameter.
CASES = {
    "gev": ({"family": "gev"}, lambda r: stats.genextreme(-0.1).rvs(60, r), "shape", 0.1),
    "t": ({"family": "student-t", "shift": True}, lambda r: r.standard_t(4, 300), "scale", 1),
    "shift": ({"family": "weibull", "shift": True}, lambda r: r.weibull(2.5, 200) + 5, "loc", 5),
    "spacing": ({"family": "gamma", "shift": True}, lambda r: r.gamma(0.6, 1, 80), "shape", 0.6),
    "mixture": (
        {"family": "normal", "components": 2},
        lambda r: r.normal(r.choice([0, 4], 200)),
        "weight1",
        0.5,
    ),
    "zeros": (
        {"family": "poisson", "zeros": True},
        lambda r: r.poisson(3 * (r.random(200) < 0.7)),
        "zeros",
        0.3,
    ),
    "truncated": ({"family": "normal"}, lambda r: stats.truncnorm(-1, 99, 1).rvs(200, r), "sd", 1),
    "tens": ({"family": "normal"}, lambda r: r.normal(0, 15, 1000).round(-1), "sd", 15),
    "rounded zeros": ({"family": "gamma"}, lambda r: r.gamma(0.7, 1, 500).round(2), "shape", 0.7),
    "few running": ({"family": "weibull"}, lambda r: running(r, 30), "alpha", 1),
    "running": ({"family": "weibull"}, lambda r: running(r, 300), "beta", 2),
    "inspected": ({"family": "weibull"}, inspected, "beta", 2),
    "classes": ({"family": "normal"}, classes, "sd", 1),
    "long": ({"family": "cauchy"}, lambda r: r.standard_cauchy(10_000), "scale", 1),
}


def within_chance(hits, rate):
    least, most = stats.binom(len(hits), rate).interval(0.999)
    return least <= sum(hits) <= most


@pytest.mark.parametrize("case", CASES)
def test_p_values_and_intervals_are_honest(case):
    model, draw, name, truth = CASES[case]
    fits = []
    for seed in range(SEEDS):
        drawn = draw(np.random.default_rng(seed))
        given = drawn if isinstance(drawn, dict) else {"data": drawn}
        fits.append(varigen.fit(given.pop("data"), **given, **model, seed=seed).best)
    for level in 0.01, 0.1:
        assert within_chance([fit.p_value <= level for fit in fits], level)
    assert within_chance(
        [f.intervals[name][0] <= truth <= f.intervals[name][1] for f in fits], 0.95
    )


def test_a_plain_family_is_seldom_taken_for_a_mixture():
    specs = "normal(10,2)", "gamma(shape=2)", "lognormal", "exponential", "weibull(beta=1.5)"
    advice = [
        varigen.fit(varigen.sample(spec, n=1000, seed=seed), seed=seed).command
        for spec in specs
        for seed in range(20)
    ]
    assert sum("mixture" in command for command in advice) < 5
    assert sum("empirical" in command for command in advice) < 5
