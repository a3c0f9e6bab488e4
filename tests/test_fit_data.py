"""`fit` on data as it comes: rounded, censored, in classes, tallied, or very long."""

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.stats.fit.nonparametric import empirical_cdf
from varigen.stats.fit.sample import Sample


def rng(seed=1):
    return np.random.default_rng(seed)


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]) + "\n"


LIVES, LIMITS = 100 * rng().weibull(1.7, 150), rng(2).uniform(20, 200, 150)
TIMES, ENDED = np.minimum(LIVES, LIMITS), LIVES <= LIMITS
RUNNING = stats.CensoredData.right_censored(TIMES, ~ENDED)


@pytest.mark.parametrize("step", [10, 5, 12.5])
def test_values_on_a_grid_stand_for_their_intervals(step):
    x = np.rint(rng().normal(100, 15, 20_000) / step) * step
    result = varigen.fit(x, family="normal")
    assert result.any_fits
    sheppard = np.sqrt(x.var() - step**2 / 12)
    assert result.best.parameters["sd"] == pytest.approx(sheppard, rel=2e-4)


def test_zeros_from_rounding_do_not_bar_a_positive_family():
    x = rng().gamma(0.7, size=400).round(2)
    fit = varigen.fit(x, family="gamma").best
    zeros = stats.CensoredData.left_censored(np.where(x, x, 0.005), x == 0)
    shape, _, scale = stats.gamma.fit(zeros, floc=0)
    assert (x == 0).any()
    assert fit.parameters == pytest.approx({"shape": shape, "scale": scale}, 1e-3)
    assert not fit.rejected


@pytest.mark.parametrize(
    ("family", "law"),
    [("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("exponential", stats.expon)],
)
def test_right_censoring_as_scipy_fits_it(family, law):
    (fit,) = varigen.fit(TIMES, event=ENDED, family=family).fits
    peer = law(*law.fit(RUNNING, floc=0))
    height = peer.logpdf(TIMES[ENDED]).sum() + peer.logsf(TIMES[~ENDED]).sum()
    assert height - 1e-9 <= fit.log_likelihood < height + 1e-4


def test_three_ways_to_write_censoring_agree(run):
    tables = {
        "--event failed": table(hours=TIMES, failed=np.where(ENDED, "true", "false")),
        "": table(hours=[f"{'' if e else '>'}{t}" for t, e in zip(TIMES, ENDED, strict=True)]),
        "--bounds a,b": table(a=TIMES, b=np.where(ENDED, TIMES.astype(str), "")),
    }
    first, *others = (run(f"fit --family weibull --json {k}", t).json for k, t in tables.items())
    assert others == [first, first]
    assert first["censored"] == (~ENDED).sum()


def test_a_detection_limit(run):
    x = rng().lognormal(-2, 1, 200)
    cells = table(x=np.where(x < 0.05, "<0.05", x.astype(str)))
    report = run("fit --family lognormal --json", cells).json
    sigma, _, median = stats.lognorm.fit(
        stats.CensoredData.left_censored(x.clip(0.05), x < 0.05), floc=0
    )
    assert report["best"]["parameters"] == pytest.approx(
        {"mu": np.log(median), "sigma": sigma}, 1e-3
    )
    assert report["percentiles"][0]["between"] == [None, 0.05]


def test_a_histogram(run):
    edges = np.array([0, 1, 2, 3, 5, 8, np.inf])
    counts = np.rint(1e9 * np.diff(stats.gamma(2.5).cdf(edges))).astype(int)
    classes = table(low=edges[:-1], high=[*edges[1:-1], ""], n=counts)
    report = run("fit --bounds low,high --counts n --family gamma,weibull --json", classes).json
    assert report["best"]["parameters"] == pytest.approx({"shape": 2.5, "scale": 1}, 1e-6)
    assert [fit["rejected"] for fit in report["fits"]] == [False, True]
    made = run(report["empirical_command"].removeprefix("varigen") + " -n 50k -s 1").numbers
    assert np.mean(np.array(made) > 8) == pytest.approx(counts[-1] / 1e9, rel=0.2)


def test_the_wrong_family_is_rejected_under_censoring():
    assert varigen.fit(TIMES, event=ENDED, family="exponential").best.rejected


def test_the_observed_curve_is_kaplan_meier():
    ends = np.where(ENDED, TIMES, np.inf)
    wanted = stats.ecdf(RUNNING).cdf.evaluate(np.sort(TIMES[ENDED]))
    curve = empirical_cdf(Sample.between(TIMES, ends, None, "no"))
    assert curve.levels[: len(wanted)] == pytest.approx(wanted)
    mirrored = empirical_cdf(Sample.between(-ends, -TIMES, None, "no"))  # by Turnbull's rounds
    assert 1 - mirrored.before[::-1][: len(wanted)] == pytest.approx(wanted, abs=1e-3)


def test_a_censored_figure(run, tmp_path):
    lives = table(hours=TIMES, failed=ENDED.astype(int))
    assert "censored" in run("fit --event failed --family weibull --plot out.svg", lives).out
    assert "Kaplan-Meier" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize("family", ["poisson", "binomial", "discrete-uniform", "normal"])
def test_a_tally_too_large_to_expand_gives_the_same_estimates(family):
    values, counts = np.unique(rng().binomial(400, 0.7, 500), return_counts=True)
    small, large = (
        varigen.fit(values, counts=counts * times, family=family, rounded="no").fits[0]
        for times in (1, 10**10)
    )
    assert large.parameters == pytest.approx(small.parameters, rel=1e-8)
    assert large.log_likelihood == pytest.approx(1e10 * small.log_likelihood)


def test_a_long_sample_is_fitted_and_measured_in_full():
    x = rng().standard_cauchy(30_000)
    fit = varigen.fit(x, family="cauchy").best
    assert list(fit.parameters.values()) == pytest.approx(stats.cauchy.fit(x), abs=1e-4)
    assert fit.ks_statistic == pytest.approx(stats.kstest(x, fit.law.cdf).statistic)


@pytest.mark.parametrize(
    ("flags", "text", "words"),
    [
        ("", "x\n>1\n>2\n>3\n>4\n>5\n", "same side"),
        ("", "x\n5\n5\n>5\n5\n5\n", "all values are the same"),
        ("--family weibull", "x\n>1\n>2\n>3\n>4\n5\n", "no spread"),
        ("--bounds a,b", "a,b\n1,2\n4,3\n", "4 and 3"),
        ("--bounds a,b", "a,b,c\n,,1\n,,1\n", "no values"),
        ("--bounds a,b --weights c", "a,b,c\n,,1\n,,1\n", "no values"),
        ("--column a --weights b", "a,b\nx,1e308\nx,1e308\ny,1\n", "rescale"),
        ("--bounds a", "a,b\n1,2\n", "two columns"),
        ("--bounds a,b --event b", "a,b\n1,2\n", "alternatives"),
        ("--bounds a,b --column a", "a,b\n1,2\n", "alternatives"),
        ("--counts b", "a,b\n1,2\n2,-1\n", "--counts"),
        ("--counts b", "a,b\n1,0\n2,0\n", "no values"),
        ("--step 5", "5\n10\n15\n20\n23\n", "--step"),
    ],
)
def test_refusals(run, flags, text, words):
    assert run(f"fit {flags}", text).refuses(words)


def test_censored_values_too_close_for_two_bars_get_one():
    hours = np.arange(1, 10) * 1e-301
    result = varigen.fit(hours, event=np.arange(9) != 2, family="normal")
    assert result.histogram.counts.tolist() == [9]


def test_too_few_failures_are_fitted_but_not_tested():
    hours = np.linspace(10, 1000, 100)
    result = varigen.fit(hours, event=np.isin(np.arange(100), [3, 60]), family="exponential")
    assert result.best.parameters["rate"] == pytest.approx(2 / hours.sum())
    assert (result.best.p_value, result.any_fits) == (None, True)
    assert "All but 2 of the values are censored" in result.notes[0]


def test_the_weights_of_a_vast_tally_stay_whole():
    counts = [212e9, 22e9, 63e9, 82e9, 106e9, 105e9, 70e9, 55e9]
    command = varigen.fit(range(8), counts=counts, family="poisson").command
    assert command.endswith(" " + ",".join(f"{count:.0f}" for count in counts))


def test_a_value_at_the_detection_limit_is_not_under_it():
    cells = ["<0.5"] * 6 + ["0.5", "0.7", "0.9", "1.2", "1.6", "2.5", "4"]
    fifth, lower_quartile, median, *_ = varigen.fit(cells, family="lognormal").percentiles
    assert fifth.between == lower_quartile.between == (-np.inf, 0.5)
    assert median.observed == 0.5


def test_a_count_under_five_is_at_most_four(run):
    x = rng().poisson(6, 200)
    means, law = np.arange(5, 7, 1e-3), stats.poisson
    heights = law.logpmf(x[x >= 5, None], means).sum(0) + (x < 5).sum() * law.logcdf(4, means)
    report = run("fit --family poisson --json", table(x=np.where(x < 5, "<5", x.astype(str)))).json
    assert report["best"]["parameters"]["mean"] == pytest.approx(means[heights.argmax()], abs=1e-3)
    assert report["any_fits"]


def test_the_histogram_of_censored_counts_has_whole_cells():
    with pytest.warns(varigen.VarigenWarning, match="6 or more"):
        result = varigen.fit(["0", "1", "2", ">2"], counts=[60, 90, 65, 50], family="poisson")
    cells, law = result.histogram, stats.poisson(result.best.parameters["mean"])
    assert (cells.starts.tolist(), cells.counts.tolist()) == ([0, 1, 2, 3], [60, 90, 65, 50])
    assert cells.expected / 265 == pytest.approx([*law.pmf([0, 1, 2]), law.sf(2)])
