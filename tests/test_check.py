"""check: its statistics against independent ones, its verdicts, and its power."""

import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.stats import ordered
from varigen.stats.check import evidence, goodness

ALL = "ks,chi2,ad,serial"


def draw(seed=1):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("n", [12, 400, 150_000])
def test_continuous_statistics_equal_scipys(n):
    x, law = 2 * draw().weibull(1.5, n), stats.weibull_min(1.5, 0, 2)
    tests = varigen.check(
        "weibull", x, alpha=2, beta=1.5, tests=ALL, bins=2 + 5 * (n > 12), estimated=n > 12
    ).tests
    wanted = stats.kstest(x, law.cdf, method="exact")
    assert tests["ks"].statistic == pytest.approx(wanted.statistic, rel=1e-9)
    assert tests["ks"].p_value == pytest.approx(wanted.pvalue, rel=1e-5)
    counts, _ = np.histogram(law.cdf(x), 2 + 5 * (n > 12), (0, 1))
    assert (tests["chi2"].statistic, tests["chi2"].p_value) == pytest.approx(
        tuple(stats.chisquare(counts, ddof=n > 12))
    )
    x.sort()
    squared = -n - np.mean((2 * np.arange(n) + 1) * (law.logcdf(x) + law.logsf(x[::-1])))
    assert tests["ad"].statistic == pytest.approx(squared, rel=1e-7)


def test_anderson_darling_has_its_tabulated_percentage_points():
    for point, level in (1.9330, 0.10), (2.4924, 0.05), (3.8781, 0.01):
        assert goodness.ad_p_value(point, 10**6) == pytest.approx(level, rel=5e-3)
    assert 0 < goodness.ad_p_value(14.3, 40) < 1e-6


def test_discrete_ks_equals_enumeration():
    chances, seen, n = np.array([0.5, 0.3, 0.15, 0.05]), np.array([3, 6, 2, 1]), 12

    def distance(counts):
        return np.abs(np.cumsum(counts) / n - np.cumsum(chances)).max()

    tables = (c for c in itertools.product(range(n + 1), repeat=4) if sum(c) == n)
    wanted = sum(
        stats.multinomial.pmf(c, n, chances)
        for c in tables
        if distance(c) >= distance(seen) - 1e-12
    )
    test = varigen.check(
        "discrete", np.repeat(range(4), seen), values=range(4), probs=chances
    ).tests["ks"]
    assert (test.statistic, test.p_value, test.p_method) == (
        pytest.approx(0.25),
        pytest.approx(wanted),
        "exact",
    )


@pytest.mark.parametrize("n", [30, 3000])
def test_ks_with_a_point_mass_equals_simulation(n):
    def sample(shape):
        return np.maximum(source.random(shape) * 2 - 1, 0)  # half the mass at 0, the rest uniform

    def distance(x):
        x, level = np.sort(x), np.arange(1, n + 1) / n
        after = np.where(x > 0, level - (1 + x) / 2, 0).max(-1)
        before = np.where(x > 0, (1 + x) / 2 - level + 1 / n, 0).max(-1)
        return np.max([after, before, np.abs((x == 0).mean(-1) - 0.5)], axis=0)

    source = draw(3)
    x = sample(n)
    test = varigen.check("empirical(values=[0,0,1])", x).tests["ks"]
    assert test.statistic == pytest.approx(distance(x))
    assert test.p_value == pytest.approx(
        (distance(sample((3000, n))) >= distance(x) - 1e-12).mean(), abs=0.03
    )


def test_ks_when_nearly_all_the_mass_is_one_jump():
    # 0.69 of these values are expected not to underflow, so that none did is no surprise.
    assert varigen.check("gamma(shape=1e-8)", np.zeros(100_000)).tests["ks"].p_value > 0.5


def test_the_walk_gives_the_continuous_law_too():
    n, d = 25, 0.21
    levels = np.concatenate([np.arange(n + 1) / n + shift for shift in (-d, d)])
    levels = np.sort(levels[(levels > 0) & (levels < 1)])
    assert goodness.crossing_chance(levels, n, d - 1e-12) == pytest.approx(stats.kstwo.sf(d, n))


def test_a_near_perfect_geometric_sample_passes():
    x = np.repeat([1, 2, 3, 4, 5], [16, 8, 4, 2, 1])
    assert varigen.check("geometric(p=0.5,start=1)", x).tests["ks"].p_value == pytest.approx(
        0.98, abs=0.01
    )


def test_discrete_cells_are_pooled_and_cover_the_support():
    x = np.repeat([0, 1, 2, 3, 9], [35, 40, 15, 8, 2])
    expected = 100 * np.diff([0, *stats.poisson(1).cdf([0, 1, 2]), 1])
    test = varigen.check("poisson(mean=1)", x).tests["chi2"]
    assert (test.statistic, test.df) == (
        pytest.approx(stats.chisquare([35, 40, 15, 10], expected)[0]),
        3,
    )


def test_one_verdict_is_corrected_for_the_number_of_tests():
    x = draw().normal(size=200)
    least = min(test.p_value for test in varigen.check("normal", x).tests.values())
    assert least < 0.49
    assert varigen.check("normal", x, significance=1.99 * least).passed
    assert not varigen.check("normal", x, significance=2.01 * least).passed


@pytest.mark.parametrize(
    ("law", "bad"),
    [("exponential", "-0.5"), ("poisson --mean 3", "2.5"), ("discrete --values a,b", "c")],
)
def test_a_value_outside_the_support_fails_and_is_named(run, law, bad):
    done = run(f"check {law}", run(f"{law} -n 200 -s 1").out + bad)
    assert done.status == 1
    assert "value 201" in done.out
    assert bad in done.out.split("outright")[1]


def test_a_test_that_cannot_run_says_why_and_is_no_pass(run):
    report = run("check normal --json", "0.1\n-0.3\n").json
    assert report["tests"]["chi2"]["passed"] is None
    assert "two cells" in report["tests"]["chi2"]["skipped"]
    assert run("check normal --tests serial", "0.1\n-0.3\n").refuses("needs 40 values")
    assert run("check normal", "").refuses("no values")
    assert run("check normal --mean 1e16 -n 1000 -s 1").refuses("too roughly")


@pytest.mark.parametrize(
    ("law", "style"),
    [
        ("exponential", "--precision 2"),
        ("pareto --shape 2 --scale 1.004", "--precision 2"),
        ("normal --sd 3", "--precision 0"),
        ("beta --a 0.01 --b 0.01", "--precision 3"),
        ("normal --mean 1e6", "-f npy --dtype float32"),
        ("discrete --values 0.3333333333,0.6666666667", "--precision 2"),
        ("empirical --values 0.111,0.111,0.5,2", "--precision 2"),
    ],
)
def test_rounding_is_recognised_and_allowed_for(run, law, style):
    sample = run(f"{law} -n 5e4 -s 1 {style}").data
    report = run(f"check {law} --tests {ALL} --json", sample).json
    assert report["passed"]
    assert "rounded" in report["notes"][0]
    assert run(f"check {law} --rounded no", sample).status == 1


def test_rounding_does_not_hide_one_value_outside_the_support():
    x = draw().exponential(size=100_000).round(2)
    x[77] = -0.001
    assert varigen.check("exponential", x).outside_support == 1


def test_rounding_that_cannot_matter_leaves_the_statistic_alone():
    x = draw().gamma(0.3, size=40).clip(1e-3).round(5)
    wanted = stats.kstest(x, stats.gamma(0.3).cdf).statistic
    assert varigen.check("gamma(shape=0.3)", x).tests["ks"].statistic == pytest.approx(
        wanted, rel=1e-12
    )


def test_six_significant_digits_and_coin_tosses():
    x = np.array([float(f"{value:g}") for value in draw().normal(1e4, 1, 50_000)])
    assert varigen.check("normal(mean=1e4)", x).passed
    assert not varigen.check("uniform", draw().integers(0, 2, 500)).passed


@pytest.mark.parametrize(
    "spec",
    ["beta(a=1e-3,b=1e-3)", "gamma(shape=1e-3)", "gamma(shape=0.02,loc=5)", "poisson(mean=1e16)"],
)
def test_mass_that_doubles_cannot_resolve(spec):
    assert varigen.check(spec, n=20_000, seed=1, tests=ALL).passed


DEFECTS = {
    "clt": lambda: varigen.check("normal(method=clt)", n=1e7, seed=1),
    "RANDU": lambda: varigen.check("uniform", n=1e5, seed=1, engine="randu", tests="serial"),
    "1% in scale": lambda: varigen.check("exponential", draw().exponential(1.01, 10**6)),
    "clipped tail": lambda: varigen.check("normal", draw().normal(size=10**5).clip(max=3)),
    "missing tail": lambda: varigen.check(
        "normal", stats.truncnorm.rvs(-2.6, 2.6, size=20_000, random_state=1)
    ),
    "heavy tails": lambda: varigen.check("normal", draw().standard_t(12, 5000), tests="ad"),
    "sorted": lambda: varigen.check(
        "poisson(mean=3)", np.sort(draw().poisson(3, 100)), tests="serial"
    ),
    "wrong shapes near 0": lambda: varigen.check(
        "beta(a=1e-3,b=1e-3)", draw().beta(1.2e-3, 1e-3, 20_000)
    ),
    "rounded and shifted": lambda: varigen.check("normal", draw().normal(0.05, 1, 20_000).round(1)),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_defects_are_caught(defect):
    assert DEFECTS[defect]().passed is False


@pytest.mark.parametrize("spec", ["gamma(shape=2)", "poisson(mean=4)"])
@pytest.mark.parametrize("tests", ["ks,chi2,serial", ALL])
def test_beyond_the_exact_size(monkeypatch, spec, tests):
    x = varigen.sample(spec, n=30_000, seed=1)
    exact = varigen.check(spec, x, tests=tests)
    for name in "EXACT_SIZE", "_LATER_BATCH":
        monkeypatch.setattr(evidence, name, 7001)
    monkeypatch.setattr(ordered, "_MOST_COUNTED", 7000)
    streamed = varigen.check(spec, iter(np.array_split(x, 9)), tests=tests)
    assert (streamed.n, streamed.passed, streamed.variance) == (
        30_000,
        True,
        pytest.approx(x.var(ddof=1)),
    )
    if spec.startswith("gamma") or "ad" not in tests:
        assert 0 <= exact.tests["ks"].statistic - streamed.tests["ks"].statistic <= 2**-22
        for name, test in exact.tests.items():
            assert streamed.tests[name].statistic == pytest.approx(test.statistic, rel=0.01)
    assert not varigen.check(
        spec, x * 1.1 if spec.startswith("gamma") else x + (x == 3), tests=tests
    ).passed


@pytest.mark.slow
@pytest.mark.parametrize("n", [50, 5000])
@pytest.mark.parametrize(
    ("spec", "decimals"),
    [
        ("weibull(beta=1.5)", None),
        ("weibull(beta=1.5)", 1),
        ("poisson(mean=4)", None),
        ("geometric(p=0.001)", None),
        ("empirical(values=[1,1,2,2,2,5,9])", None),
        ("beta(a=0.002,b=0.002)", None),
    ],
)
def test_false_alarms_come_at_the_stated_rate(spec, decimals, n):
    seeds, p_values, failed = 1000, [], 0
    for seed in range(seeds):
        x = varigen.sample(spec, n=n, seed=seed)
        result = varigen.check(
            spec, x if decimals is None else x.round(decimals), tests=ALL, significance=0.05
        )
        p_values.append([test.p_value for test in result.tests.values()])
        failed += not result.passed
    for level in 0.01, 0.05:
        least, most = stats.binom(seeds, level).interval(0.9995)
        alarms = (np.array(p_values) < level).sum(axis=0)
        assert (alarms <= most).all(), alarms
        assert (alarms >= math.floor(least * 0.8)).all(), alarms  # discrete statistics skip levels
    assert failed <= most


@pytest.mark.parametrize("n", [1, 2, 5, 37, 140, 1000, 10_000])
def test_the_law_of_the_distance_is_scipys(n):
    """SciPy is exact up to 140 values, and good to five digits beyond."""
    for d in [0, 0.5 / n, 1 / n, 1, *np.array([0.3, 0.6, 0.9, 1.4, 1.99, 2.01, 4]) / math.sqrt(n)]:
        wanted = pytest.approx(stats.kstwo.sf(d, n), rel=1e-8 if n <= 140 else 1e-5, abs=0)
        assert goodness.continuous_p_value(d, n) == wanted


@pytest.mark.parametrize("spec", ["normal", "gamma(shape=2)", "poisson(mean=40)"])
def test_a_small_check_does_not_import_scipy_stats(spec):
    code = f"import sys, varigen; varigen.check({spec!r}, n=1000); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert {"scipy.special", "scipy.stats"} & set(loaded.split()) == {"scipy.special"}


@pytest.mark.parametrize("dtype", ["uint8", "uint32", "uint64"])
def test_the_battery_takes_raw_words(run, dtype):
    words = np.random.default_rng(1).integers(0, np.iinfo(dtype).max, 50_000, dtype, True)
    line = f"check uniform --input-format raw --dtype {dtype} --tests battery,ks"
    done = run(line, words.tobytes())
    assert (done.status, "birthday spacings" in done.out, "divided" in done.err) == (0, True, True)
    assert run(line, np.sort(words.reshape(-1, 2)).tobytes()).status == 1
