"""The outright faults of check, its notes and its tolerance."""

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.engines.choice import ENGINE
from varigen.stats import ordered
from varigen.stats.check import evidence, faults


def draw(seed=1):
    return np.random.default_rng(seed)


def normals(n):
    return draw().normal(size=n)


def exponentials(n):
    return draw().exponential(size=n)


def events(n):
    return exponentials(n).cumsum()


def without(x, low, high):
    return x[(x < low) | (x > high)]


def plus(x, *more):
    return draw().permutation(np.append(x, more))


BROKEN = {
    "10 wild values of 1000000,": ("normal", lambda: plus(normals(990), *[1e6] * 10)),
    "a wild value, 1e300,": ("normal", lambda: plus(normals(1000), 1e300)),
    "a wild value, -1e300,": ("stable(alpha=1.5)", lambda: plus(stable(), -1e300)),
    "a wild value, -9,": ("normal", lambda: plus(normals(1000).round(2), -9)),
    "a wild value, 1e-30,": ("lognormal", lambda: plus(np.exp(normals(1000)), 1e-30)),
    "a wild value, 40,": ("poisson(mean=3)", lambda: plus(draw().poisson(3, 1000), 40)),
    "10 wild values from 1000000 to 1000009,": (
        "cauchy",
        lambda: plus(draw().standard_cauchy(1000), *(1e6 + np.arange(10))),
    ),
    "no value is above 6.": ("exponential", lambda: without(exponentials(10**5), 6.9, 99)),
    "no value is below 0.001": ("exponential", lambda: without(exponentials(10**5), 0, 0.001)),
    "no value is above 11,": (
        "poisson(mean=4)",
        lambda: without(draw().poisson(4, 10**5), 12, 99),
    ),
    "no value lies between 0.99": ("normal", lambda: without(normals(10**5), 1, 1.002)),
    "no value lies between 2.99 and 3.21": (
        "normal",
        lambda: without(normals(10**5).round(2), 3, 3.2),
    ),
    "repeats: 10 values": ("normal", lambda: normals(10).repeat(2)),
    "repeats: 70 values": ("normal", lambda: np.tile(normals(70), 30)),
    "repeats: 1,000 values": ("normal", lambda: np.tile(normals(1000), 100)),
    "repeats: 100 values": ("normal", lambda: np.append(normals(10**5), normals(100))),
    "repeats: 500 values": ("normal(mean=1e9)", lambda: plus(1e9 + normals(500).repeat(2))),
    "repeats: 200 values": ("normal", lambda: normals(200).round(6).repeat(2)),
    "repeats: 300 values": ("normal", lambda: normals(300).astype(np.float32).repeat(2)),
    "repeats: 50 values": (
        "discrete-uniform(low=0,high=1e9)",
        lambda: draw().integers(0, 10**9, 50).repeat(2),
    ),
    "repeats: 5 values": ("normal", lambda: plus(normals(5).astype(np.float32).repeat(2))),
    "in the same order from value 3,001": (
        "normal",
        lambda: np.append(normals(3000), normals(40)).round(2),
    ),
    "in the same order from value 200,0": (
        "normal",
        lambda: np.append(singles(200_000), singles(100)),
    ),
    "repeats: 3": ("exponential", lambda: -np.log1p(-bits(15, 5000))),
    "40 values are exactly 0.5,": ("normal", lambda: plus(normals(10**4), *[0.5] * 40)),
    "exactly 3: the tail looks clipped": ("normal", lambda: normals(10**5).clip(max=3).round(2)),
    "a hole: no event from 99.": ("arrivals(rate=1)", lambda: without(events(9000), 100, 5100)),
    "a hole: no event from 0 to 61.": ("arrivals(rate=1)", lambda: without(events(999), 0, 60)),
    "a hole: no event from 98 to 202": (
        "arrivals(rate=1)",
        lambda: without(events(999).round(), 100, 200),
    ),
    "to 2000, where 9": ("arrivals(rate=1,until=2000)", lambda: without(events(2000), 1010, 1e9)),
    "to 60, where 8": (
        "arrivals(rate_fn=t,bound=60,until=60)",
        lambda: np.sqrt(2 * without(events(2000), 950, 1e9)),
    ),
}


def stable():
    return stats.levy_stable.rvs(1.5, 0, size=1000, random_state=1)


@pytest.mark.parametrize("words", BROKEN)
def test_each_fault_is_named_once(words):
    spec, sample = BROKEN[words]
    result = varigen.check(spec, sample())
    assert not result.passed
    assert [words in fault for fault in result.faults] == [True], result.faults


def test_the_faults_begin_where_their_exact_chance_is_1e_7():
    n = 1000
    edge = -np.log1p(-((1 - 1e-7) ** (1 / n)))  # P(max > edge) = 1e-7
    bound = 1e-7 ** (1 / n)  # P(max < bound) = 1e-7
    width = 1 - (1e-7 / n) ** (1 / n)  # n P(a spacing > width) = 1e-7
    for slack, faulty in (0.999, False), (1.001, True):
        wild = np.append(exponentials(n - 1), edge * slack)
        short = np.append(draw().random(n - 1) * 0.98, 1 - (1 - bound) * slack)
        u = draw().random(n - 2) * 0.97
        holed = np.append(np.where(u > 0.5, u + 0.03, u), [0.5, 0.5 + width * slack]) + 1e-9 / 3
        assert bool(varigen.check("exponential", wild).faults) == faulty
        assert bool(varigen.check("uniform", short).faults) == faulty
        assert bool(varigen.check("uniform", holed).faults) == faulty


def bits(count, n):
    return draw().integers(0, 2**count, n) / 2**count


def printed(x, style):
    return np.array([float(format(value, style)) for value in x])


def singles(n):
    return draw().standard_normal(n, np.float32)


SOUND = {
    "31 bits": ("exponential", lambda: -np.log1p(-bits(31, 10**6))),
    "24 bits, with a 0": ("exponential", lambda: plus(-np.log1p(-bits(24, 10**5)), 0)),
    "single precision": ("normal", lambda: singles(10**5)),
    "single, then scaled": (
        "normal(mean=7,sd=0.3)",
        lambda: 7 + 0.3 * singles(10**5).astype(float),
    ),
    "single, then printed": ("normal(mean=50)", lambda: printed(50 + singles(20_000), ".10f")),
    "finely rounded": ("normal", lambda: normals(3000).round(4)),
    "a few thirds": ("normal", lambda: np.repeat([-0.6667, 0, 0.3333, 1], [2, 3, 3, 2])),
    "odd thirds": ("normal", lambda: np.repeat([-0.6667, -0.3333, 0.3333, 1.6667], [2, 4, 3, 1])),
    "digits, then inches": ("normal", lambda: printed(normals(3000) / 2.54, ".4g") * 2.54),
    "digits, then minutes": ("uniform", lambda: printed(bits(50, 300) * 60, ".4g") / 60),
    "hours, then printed": (
        "normal",
        lambda: printed((normals(3000) * 3600).round() / 3600, ".5f"),
    ),
    "half precision": ("normal", lambda: normals(3000).astype(np.float16).astype(float)),
    "rounded logarithms": ("lognormal", lambda: np.exp(normals(3000).round(4))),
    "minutes, in two decimals": ("normal", lambda: ((normals(30_000) * 60).round() / 60).round(2)),
    "two sorted halves": ("normal", lambda: np.sort(normals(2000).reshape(2, -1)).round(3).ravel()),
    "14 digits": ("normal(mean=1e9)", lambda: printed(1e9 + normals(5000), ".14g")),
    "partly rounded": ("normal", lambda: plus(normals(150).round(2), *normals(300)[150:])),
    "rounded, heavy tail": ("pareto(shape=0.3)", lambda: (1 + draw().pareto(0.3, 9999)).round(1)),
    "atoms": ("mixture(part=[1:poisson(mean=9e4),1:normal])", lambda: plus(atoms(), *normals(500))),
    "a log cut within a second": ("arrivals(rate=900)", lambda: (events(9460) / 900).round()),
    "times since 1970": (
        "arrivals(times=[1.7e9],rates=[1e4],method=inversion)",
        lambda: 1.7e9 + events(9999) / 1e4,
    ),
    "rounded gaps": ("arrivals(rate=1,gaps=true)", lambda: exponentials(9999).round(1)),
}


def atoms():
    return draw().poisson(9e4, 500)


@pytest.mark.parametrize("name", SOUND)
def test_the_ties_of_a_right_sample_are_no_fault(name):
    spec, sample = SOUND[name]
    assert varigen.check(spec, sample()).faults == []


def test_a_law_that_is_simply_wrong_is_blamed_for_its_tails_alone():
    wild, missing = varigen.check("normal(mean=3)", normals(2000).round(2)).faults
    assert ("wild" in wild, "missing tail" in missing) == (True, True)


def test_events_drawn_here_may_stop_at_their_count():
    assert varigen.check("arrivals(rate=1,until=1000)", n=50, seed=1).passed
    assert varigen.check("arrivals(rate_fn=t,bound=10,until=10)", n=1000, seed=1).passed


def test_faults_are_found_beyond_the_exact_size(monkeypatch):
    for name in "EXACT_SIZE", "_LATER_BATCH":
        monkeypatch.setattr(evidence, name, 20_000)
    monkeypatch.setattr(ordered, "_MOST_COUNTED", 7000)
    x = normals(40_000)
    holed = without(x, 0, 0.01)
    assert "wild" in varigen.check("normal", np.append(x, 9)).faults[0]
    assert "hole" in varigen.check("normal", holed).faults[0]
    assert "repeats" in varigen.check("normal", x[:20_000].repeat(2)).faults[0]
    assert not varigen.check("normal", np.append(holed, np.setdiff1d(x, holed))).faults
    assert not varigen.check("normal", np.sort(x)).faults


@pytest.mark.parametrize(
    ("spec", "sample", "words"),
    [
        ("normal", np.sort(normals(200)), ["sorted"]),
        ("poisson(mean=3)", np.sort(draw().poisson(3, 100))[::-1], ["sorted"]),
        ("uniform", plus((np.arange(12) + draw().uniform(0.4, 0.6, 12)) / 12), ["too good"]),
        ("discrete-uniform(low=1,high=6)", np.tile(np.arange(1, 7), 1000), ["too good"]),
        ("bernoulli(p=0.5)", np.tile([0, 1], 1000), []),
        ("normal", np.sort(normals(5)), []),
        ("normal", normals(1000), []),
    ],
)
def test_what_is_not_random_gets_a_note_and_passes(spec, sample, words):
    result = varigen.check(spec, sample)
    assert result.passed
    assert len(result.notes) == len(words)
    assert all(word in note for word, note in zip(words, result.notes, strict=True))


def test_tolerance_fails_only_on_evidence_of_a_greater_distance():
    x = 0.98 * draw().random(100_000)  # 0.02 from the uniform, and with no upper tail
    verdicts = [varigen.check("uniform", x, tolerance=d).passed for d in (None, 0.01, 0.02)]
    assert verdicts == [False, False, True]
    result = varigen.check("uniform", x, tolerance=0.017, tests="ks,chi2")
    excess = stats.kstest(x, "uniform").statistic - 0.017
    assert result.tests["ks"].p_value == pytest.approx(stats.kstwo.sf(excess, len(x)))
    assert result.tests["chi2"].passed is None
    assert "missing tail" in result.notes[0]
    assert not varigen.check("uniform", np.append(x, -1), tolerance=0.5).passed
    assert not varigen.check("normal", plus(normals(99), 1e300), tolerance=0.5).passed


def test_tolerance_for_labels():
    x, spec = (
        np.repeat([*"abc"], [52_000, 29_000, 19_000]),
        "discrete(values=[a,b,c],probs=[.5,.3,.2])",
    )
    results = [varigen.check(spec, x, tolerance=d) for d in (None, 0.005, 0.02)]
    assert [result.passed for result in results] == [False, False, True]
    assert results[2].tests["chi2"].statistic == pytest.approx(0.02)


SPECS = [
    "normal",
    "exponential",
    "gamma(shape=0.3)",
    "beta(a=0.02,b=3)",
    "cauchy",
    "poisson(mean=30)",
    "discrete-uniform(low=0,high=1e6)",
    "arrivals(rate=2,until=4000)",
]


@pytest.mark.slow
@pytest.mark.parametrize("engine", [name for name in ENGINE.choices if name != "randu"])
def test_faults_are_as_rare_as_stated_on_every_sound_engine(monkeypatch, engine):
    """A chance of 1e-6 cannot be seen in 1,000 seeds, so each search is also let off at 1e-3."""
    alarms = 0
    for seed in range(1000):
        spec, n = SPECS[seed % len(SPECS)], (20, 1000, 30_000, 100_000, 300)[seed % 5]
        given = {"n": n, "seed": 1 + 1_000_003 * (seed + 1), "engine": engine, "tests": "chi2"}
        with monkeypatch.context() as patch:
            patch.setattr(faults, "RARE", 1e-3)
            doubtful = varigen.check(spec, **given).faults
        alarms += bool(doubtful)
        assert not doubtful or not varigen.check(spec, **given).faults
    print(alarms)
    assert alarms <= stats.binom(1000, 10 * 1e-3).ppf(0.9995)
