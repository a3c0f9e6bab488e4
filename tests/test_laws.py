"""The theory that check, fit and truncation rest on."""

import numpy as np
import pytest
from oracles import disagreements, oracle
from probes import SPECS
from scipy import special, stats

import varigen
from varigen.catalogue.generator import build_generator

LAWS = [spec for spec in SPECS if not spec.startswith("arrivals")]
LEVELS = np.array([1e-4, 0.01, 0.21, 0.47, 0.83, 0.99, 1 - 1e-4])
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("spec", LAWS)
def test_law_agrees_with_its_oracle_and_itself(spec):
    model = build_generator(spec)
    law = model.law
    x = law.quantile(LEVELS).astype(float)
    assert law.cdf(x) == pytest.approx(oracle(model)(x), abs=3e-6)
    assert law.cdf(x) + law.sf(x) == pytest.approx(1, abs=1e-9)
    step = np.maximum(4 * np.spacing(np.abs(x)), 1e-305)
    assert (law.below(x - step) <= LEVELS + 1e-8).all()
    assert (law.cdf(x + step) >= LEVELS - 1e-8).all()


@pytest.mark.parametrize("spec", LAWS)
def test_density_is_the_slope_of_the_cdf(spec):
    law = build_generator(spec).law
    x, nearby = (law.quantile(LEVELS[2:5] + shift).astype(float) for shift in (0, 1e-5))
    if law.kind == "discrete":
        x = x[np.abs(x) < 1e14]  # beyond, a difference of CDFs is too rough to judge by
        assert np.exp(law.log_density(x)) == pytest.approx(
            law.cdf(x) - law.below(x), rel=1e-5, abs=1e-14
        )
    else:
        resolved = nearby - x > np.maximum(1e3 * np.spacing(np.abs(x)), 1e-300)
        x, nearby = x[resolved], nearby[resolved]
        assert np.exp(law.log_density(x)) * (nearby - x) == pytest.approx(1e-5, rel=0.15)


@pytest.mark.parametrize("spec", LAWS)
def test_moments_agree_with_a_sample(spec):
    mean, variance = build_generator(spec).law.moments()
    x = varigen.sample(spec, n=20_000, seed=1)
    if x.dtype.kind != "U" and 0 < variance < 1e300 and x.var() > 0.8 * variance:
        assert abs((x - mean).mean()) < 5 * (variance / len(x)) ** 0.5
        squares = (x - mean) ** 2 / variance
        assert abs(squares.mean() - 1) < 6 * squares.std() / len(x) ** 0.5 + 1e-9


@pytest.mark.parametrize("spec", [spec for spec in LAWS if spec.startswith("stable")])
def test_stable_has_its_characteristic_function(spec):
    given = {"beta": 0, "scale": 1, **build_generator(spec).given}
    alpha, x = given["alpha"], varigen.sample(spec, n=100_000, seed=1)
    for t in 0.1, 0.4, 1.3:
        turn = -2 / np.pi * np.log(t) if alpha == 1 else np.tan(np.pi * alpha / 2)
        wanted = np.exp(-((given["scale"] * t) ** alpha) * (1 - 1j * given["beta"] * turn))
        assert abs(np.exp(1j * t * x).mean() - wanted) < 0.012


@pytest.mark.parametrize(("alpha", "beta"), [(1.5, 0.5), (0.7, -0.2), (1.9, -1)])
def test_stable_cdf_agrees_with_scipy(alpha, beta):
    x, law = np.array([-4, -0.7, 1.1, 6]), build_generator(f"stable(alpha={alpha},beta={beta})").law
    assert law.cdf(x) == pytest.approx(stats.levy_stable.cdf(x, alpha, beta), abs=1e-6)


def beyond(log_sf, start):
    return lambda x: -np.expm1(log_sf(np.maximum(x, start)) - log_sf(start))


def poisson_from(mean, first):
    k = np.arange(first, first + 400)
    running = np.append(0, np.cumsum(special.softmax(stats.poisson.logpmf(k, mean))))
    return lambda x: running[np.searchsorted(k, x, "right")]


TRUNCATED = {
    "normal(truncate=-1:2)": stats.truncnorm(-1, 2).cdf,
    "normal(truncate=-1:2,method=polar)": stats.truncnorm(-1, 2).cdf,
    "normal(truncate=0:,truncate_by=rejection)": stats.halfnorm.cdf,
    "normal(truncate=40:)": beyond(stats.norm.logsf, 40),
    "normal(truncate=:-100)": lambda x: np.exp(special.log_ndtr(x) - special.log_ndtr(-100)),
    "normal(truncate=5:5.0000001)": stats.uniform(5, 1e-7).cdf,
    "exponential(truncate=800:)": stats.expon(800).cdf,
    "weibull(beta=2,truncate=50:)": beyond(lambda x: -(x**2), 50),
    "gamma(shape=2,truncate=1000:)": beyond(lambda x: np.log1p(x) - x, 1000),
    "pareto(shape=3,truncate=1e50:)": stats.pareto(3, 0, 1e50).cdf,
    "student-t(df=3,truncate=1e90:)": stats.pareto(3, 0, 1e90).cdf,
    "lognormal(truncate=1e30:)": beyond(stats.lognorm(1).logsf, 1e30),
    "poisson(mean=1e-12,truncate=1:)": poisson_from(1e-12, 1),
    "poisson(mean=3,truncate=2.5:)": poisson_from(3, 3),
    "poisson(mean=300,truncate=2000:)": poisson_from(300, 2000),
    "geometric(p=0.5,truncate=5000:)": stats.geom(0.5, 4999).cdf,
    "binomial(trials=9,p=0.5,truncate=4:4)": lambda x: 1.0 * (x >= 4),
    "discrete(values=[1,2,3,9],truncate=2:5)": stats.randint(2, 4).cdf,
}


@pytest.mark.parametrize("spec", TRUNCATED)
def test_truncation_works_far_into_a_tail(spec):
    sample = varigen.sample(spec, n=20_000, seed=3)
    low, high = build_generator(spec).truncate
    assert low <= sample.min() <= sample.max() <= high
    assert disagreements(sample, TRUNCATED[spec]) == []
    assert varigen.check(spec, sample, significance=1e-4).passed if low < high else True


@pytest.mark.parametrize(
    "line",
    [
        "exponential --truncate :-1",
        "normal --truncate 1:1",
        "normal --truncate 2:1",
        "poisson --mean 3 --truncate 1.2:1.8",
        "grouped --edges 0,1,2,3 --counts 1,0,1 --truncate 1.2:1.8",
        "normal --truncate 9: --truncate-by rejection",
        "discrete --values a,b --truncate 0:1",
    ],
)
def test_an_interval_without_probability_is_refused(run, line):
    assert run(line).refuses("--truncate")


RATES = {
    "rate=3": lambda t: 3 * t,
    "times=[0,8,18],rates=[1,6,0],cycle=24": lambda t: (
        t // 24 * 68 + np.interp(t % 24, [0, 8, 18], [0, 8, 68])
    ),
    "times=[5,60],mean_gaps=[15,2]": lambda t: (t.clip(5, 60) - 5) / 15 + (t - 60).clip(0) / 2,
    "rate_fn=2+sin(t),bound=3": lambda t: 2 * t + 1 - np.cos(t),
}


@pytest.mark.parametrize("method", ["thinning", "inversion"])
@pytest.mark.parametrize("rate", RATES)
def test_arrivals_are_exponential_on_their_own_clock(rate, method):
    spec = f"arrivals({rate},method={method})"
    times = varigen.sample(spec, n=20_000, seed=4)
    assert disagreements(np.diff(RATES[rate](times), prepend=0), stats.expon.cdf) == []
    assert varigen.sample(spec, until=200, seed=4) == pytest.approx(times[times <= 200], rel=1e-9)
    assert varigen.sample(spec, n=50, gaps=True, seed=4).cumsum() == pytest.approx(times[:50])
    assert varigen.check(spec, times, significance=1e-3).passed
    assert varigen.check(spec, times.round(1), significance=1e-3).passed
    assert not varigen.check(spec, times * 1.1).passed
