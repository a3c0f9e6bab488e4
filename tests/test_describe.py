"""describe: against NumPy and SciPy, on one column, on tables and on tallies."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen.stats.describe import rank_correlations, suggestions
from varigen.stats.ordered import sort_in_place
from varigen.stats.serial import CRITICAL

TABLE = "a,b,k\n1,2,x\n2,1,y\n3,5,x\n4,8,x\n"


def autoregressive(r, n, seed=1):
    from scipy.signal import lfilter

    return lfilter([1], [1, -r], np.random.default_rng(seed).normal(size=n))


def test_a_long_sample_far_from_zero_is_summed_piece_by_piece():
    z = np.random.default_rng(2).gamma(2, size=50_001)
    x = z + 1e9
    z, before = x - 1e9, x.copy()
    d = varigen.describe(x, percentiles=[0, 5, 99.9, 100])
    assert (x == before).all()
    assert [p.value for p in d.percentiles] == list(np.percentile(x, [0, 5, 99.9, 100]))
    assert d.mean == pytest.approx(z.mean() + 1e9, rel=1e-15)
    wanted = z.std(ddof=1), stats.sem(z), stats.skew(z, bias=False)
    assert (d.sd, d.standard_error, d.skewness) == pytest.approx(wanted, rel=1e-10)
    z -= z.mean()
    assert d.autocorrelation[19] == pytest.approx(z[:-20] @ z[20:] / 49_981 / z.var(ddof=1))


@pytest.mark.parametrize("n", [2, 3, 11, 40, 83, 16_380, 16_381, 16_399, 16_400, 16_401])
def test_autocorrelations_at_the_ends_of_pieces(n):
    z = autoregressive(0.5, n)
    found, z = varigen.describe(z).autocorrelation, z - z.mean()
    lags = range(1, min(n - 1, max(10, min(20, n // 4))) + 1)
    assert found == pytest.approx([z[:-k] @ z[k:] / (n - k) / z.var(ddof=1) for k in lags])


@pytest.mark.parametrize("decimals", [0, 15])
def test_a_sort_on_two_threads_is_a_sort(decimals):
    x = np.random.default_rng(1).normal(size=3_000_001).round(decimals)
    wanted = np.sort(x)
    sort_in_place(x)
    assert (x == wanted).all()


def test_percentiles_keep_the_order_asked(run):
    found = run("describe --json --percentiles 75,12.5%", "1\n2\n3\n4\n5\n").json["percentiles"]
    assert found == [{"percent": 75, "value": 4}, {"percent": 12.5, "value": 1.5}]
    assert "12.5%" in run("describe --percentiles 12.5", TABLE).out
    for wrong in "101", "-1", "nan", "5,,6", "p", "''":
        assert run(f"describe --percentiles {wrong}", "1\n2\n").refuses("--percentiles")


def test_a_table_has_a_summary_for_each_column(run):
    found = run("describe --json", TABLE).json
    assert (found["n"], found["columns"]["a"]["mean"], found["columns"]["b"]["median"]) == (
        4,
        2.5,
        3.5,
    )
    assert found["columns"]["k"]["counts"] == {"x": 3, "y": 1}
    assert found["correlation"] == {"a": {"a": 1, "b": 0.8}, "b": {"a": 0.8, "b": 1}}


def test_each_forces_a_table(run):
    text = "k,x\na,1\nb,3\na,5\n"
    assert run("describe --json", text).json["mean"] == 3
    assert list(run("describe --json --each", text).json["columns"]) == ["k", "x"]
    assert run("describe --json", "k\na\nb\na\n").json["columns"]["k"]["counts"] == {"a": 2, "b": 1}


def test_rank_correlations_allow_for_ties_and_missing_cells():
    rng = np.random.default_rng(3)
    a = rng.poisson(2, 300).astype(float)
    b, c = np.round(rng.normal(a)), rng.normal(-a)
    b[::7] = np.nan
    with open("t.csv", "w") as file:
        rows = (f"{x},{y},{z},5\n".replace("nan", "") for x, y, z in zip(a, b, c, strict=True))
        file.write("a,b,c,same\n" + "".join(rows))
    d = varigen.describe("t.csv")
    assert d.correlation["a"]["c"] == pytest.approx(stats.spearmanr(a, c)[0])
    assert d.correlation["c"]["b"] == pytest.approx(stats.spearmanr(b, c, nan_policy="omit")[0])
    assert d.to_dict()["correlation"]["a"]["same"] is None
    assert (d.missing["b"], d.columns["b"].mean) == (43, pytest.approx(np.nanmean(b)))


@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(-9, 9), st.floats(0, 1e3), st.integers(0, 5)), min_size=1))
def test_a_tally_is_described_as_its_rows_written_out(rows):
    x, y, times = np.array([(0, 0.5, 1), (3, 7.5, 2), *rows]).T
    asked = {"percentiles": [1, 37.5]}
    tally = varigen.describe({"x": x, "y": y, "times": times}, counts="times", **asked)
    x, y = (np.repeat(column, times.astype(int)) for column in (x, y))
    d = tally.columns["y"]
    assert (tally.n, d.minimum, d.maximum, d.independent) == (len(y), y.min(), y.max(), None)
    assert [p.value for p in d.percentiles] == pytest.approx(np.percentile(y, [1, 37.5]))
    wanted = y.mean(), y.std(ddof=1), stats.skew(y, bias=False)
    assert (d.mean, d.sd, d.skewness) == pytest.approx(wanted, abs=1e-9)
    assert tally.correlation["x"]["y"] == pytest.approx(stats.spearmanr(x, y)[0], abs=1e-9)


def test_a_tally_is_not_written_out(run):
    line, text = "describe --counts n", "x,n\n1,3000000000000\n2,1000000000000\n9,0\n"
    found = run(f"{line} --json", text).json
    assert (found["n"], found["mean"], found["maximum"]) == (4e12, 1.25, 2)
    assert "3,000,000,000,000" in run(line, text).out
    for wrong in "1.5", "-1", "0", "1e16":
        assert run(line, f"x,n\n1,{wrong}\n2,0\n").refuses("--counts")


@given(
    st.integers(3, 10**6),
    st.sampled_from([-1, 0]),
    st.floats(0.1, 50),
    st.floats(0.1, 50),
    st.floats(0.01, 30),
    st.floats(-5, 5),
    st.booleans(),
)
def test_hints_never_contradict(n, minimum, median, mean, sd, skewness, whole):
    hints = suggestions(n, minimum, median, mean, sd, skewness, whole and minimum >= 0)
    text = " ".join(hints.values())
    assert sum(word in text for word in ("left", "right", "symmetry")) <= 1
    assert sum(": " in hint for name, hint in hints.items() if name != "median") <= 1


def test_a_median_and_a_skewness_that_differ_are_said_to():
    x = np.r_[np.zeros(30), np.full(69, 10.5), 36]
    assert np.median(x) > x.mean()
    assert stats.skew(x) > 0.5
    assert "disagrees with the median" in varigen.describe(x).suggestions["skewness"]


@pytest.mark.parametrize(("r", "word"), [(0.2, "weak"), (-0.45, "moderate"), (0.9, "strong")])
def test_the_warning_of_dependence_gives_its_strength(run, r, word):
    x = autoregressive(r, 4000)
    report = " ".join(run("describe", "\n".join(map(str, x))).out.split())
    advised = float(report.split("--autocorrelate ")[1].rstrip("."))
    assert f"correlation is {word}:" in report
    assert advised == pytest.approx(stats.spearmanr(x[:-1], x[1:])[0], abs=0.006)


def test_the_advice_allows_for_ties(run):
    drawn = run("bernoulli --p 0.3 --autocorrelate 0.7 -n 1e5 -s 1").out
    report = " ".join(run("describe", drawn).out.split())
    assert float(report.split("--autocorrelate ")[1].rstrip(".")) == pytest.approx(0.7, abs=0.02)


def test_why_independence_is_not_judged(run):
    assert "too few values," in run("describe", "\n".join(map(str, range(10, 0, -1)))).out
    assert "Nearly all values are the same" in run("describe", "1\n" * 50 + "2\n").out


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_weights_are_fractions_of_any_scale(scale):
    x, w = np.random.default_rng(5).gamma(2, size=(2, 300))
    d = varigen.describe({"x": x, "w": w * scale}, weights="w", percentiles=90)
    assert (d.n, d.minimum, d.effective_n) == (300, x.min(), pytest.approx(w.sum() ** 2 / (w @ w)))
    assert (d.mean, d.variance) == pytest.approx(
        (np.average(x, weights=w), np.cov(x, aweights=w).item())
    )
    wanted = np.quantile(x, [0.5, 0.9], weights=w, method="inverted_cdf")
    assert [d.median, d.percentiles[0].value] == list(wanted)


def test_weights_of_labels_and_wrong_weights(run):
    text = "k,w\na,0.5\nb,0.25\na,1\n"
    found = run("describe --weights w --json", text).json
    assert (found["n"], found["columns"]["k"]["counts"]) == (3, {"a": 1.5, "b": 0.25})
    assert "85.7%" in run("describe --weights w", text).out
    for wrong in "-1", "0":
        assert run("describe --weights w", f"x,w\n1,{wrong}\n2,0\n").refuses("--weights")
    assert run("describe --weights w --counts w", text).refuses("alternatives")


def test_dates_are_summarised_as_dates(run):
    out = run("describe", "day\n2026-03-01\n2026-03-04\n2026-03-09\n").out
    assert "3 dates" in out
    assert "median          2026-03-04\n" in out


def test_json_is_laid_out_as_the_standard_library_does_it(run):
    done = run("describe --json --percentiles 5", TABLE)
    assert done.out == json.dumps(done.json, indent=2) + "\n"


def test_the_standard_error_allows_for_dependence():
    errors = [
        varigen.describe(autoregressive(0.8, 10_000, s)).batch_standard_error for s in range(9)
    ]
    assert np.mean(errors) == pytest.approx(1 / (1 - 0.8) / 100, rel=0.15)
    assert pytest.approx(stats.chi2.isf(0.01, np.arange(1, 11)), abs=1e-4) == CRITICAL


def test_a_wide_table_with_awkward_names_fits_the_screen(run):
    names = ["[bold]x", "\x1b[2J", "長い名前" * 9, *(f"column_number_{k}" for k in range(9))]
    rows = np.random.default_rng(4).lognormal(0, 9, (30, 12))
    out = run("describe", "\n".join(",".join(map(str, row)) for row in [names, *rows])).out
    assert "[bold]x" in out
    assert "\x1b" not in out
    assert "strongest" in out
    assert all(name in out for name in names[3:])
    assert max(map(len, out.splitlines())) <= 80


def test_timestamps_are_shown_on_their_own_clock(run):
    text = "at\n2026-03-01T08:00:00+02:00\n2026-03-01T10:00:00+02:00\n"
    assert "2026-03-01 09:00:00" in run("describe", text).out
    assert run("describe --json", text).json["minimum"] == 1772344800


@pytest.mark.parametrize(
    ("query", "first", "also"),
    [
        ("lifetimes", "exponential", "weibull"),
        ("Gaussian", "normal", "normal"),
        ("'log normal'", "lognormal", "lognormal"),
        ("heavy tail", "cauchy", "pareto"),
        ("latencies", "lognormal", "log-logistic"),
        ("Lévy", "stable", "stable"),
    ],
)
def test_search_finds_uses_and_other_names(run, query, first, also):
    names = [d["name"] for d in run(f"list --json --search {query}").json["distributions"]]
    assert {first, also} <= set(names)
    assert "poisson" not in names
    assert first != also or names[0] == first
    assert also in run(f"list --search {query}").out


def test_a_search_that_finds_nothing_suggests_a_word(run):
    done = run("list --search lifetme")
    assert (done.status, done.out) == (0, "")
    assert "did you mean lifetime?" in done.err
    assert run("list --search ''").refuses("--search")


def test_describe_follows_its_formulas():
    x = np.random.default_rng(1).gamma(2, size=200)
    d, centred = varigen.describe(x), x - x.mean()
    assert (d.n, d.minimum, d.lower_quartile, d.median) == (200, *np.quantile(x, [0, 0.25, 0.5]))
    wanted = (
        x.mean(),
        x.var(ddof=1),
        stats.skew(x, bias=False),
        stats.variation(x, ddof=1),
        x.var(ddof=1) / x.mean(),
    )
    assert (d.mean, d.variance, d.skewness, d.cv, d.lexis) == pytest.approx(wanted)
    lag_three = sum(centred[i] * centred[i + 3] for i in range(197)) / (197 * x.var(ddof=1))
    assert d.autocorrelation[2] == pytest.approx(lag_three)
    assert (d.independent, d.suggestions["cv"][:7]) == (True, "below 1")


def test_describe_suggests_and_warns(run):
    assert "near 1: Poisson" in run("describe", run("poisson --mean 4 -n 999 -s 1").out).out
    assert "not independent" in run("describe", run("normal --cumulative -n 200 -s 1").out).out


@pytest.mark.parametrize(
    "sample",
    [
        "7\n",
        "0\n0\n0\n",
        "-1\n1\n",
        "1e300\n-1e300\n5\n",
        "1e-320\n2e-320\n",
        "1\n1.0000000000000002\n",
    ],
)
def test_describe_takes_degenerate_samples(run, sample):
    assert run("describe --json", sample).json["n"] == sample.count("\n")
    assert run("describe", sample).status == 0


def test_decimals_keep_their_places_and_booleans_their_name(run, tmp_path):
    path = tmp_path / "paid.csv"
    path.write_text("amount,paid\n1234567.80,true\n2.25,false\n10.10,true\n")
    shown = run(f"describe {path} --each").out
    assert all(text in shown for text in ("1234567.80", " 10.10", "paid: booleans"))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_wide_table_with_missing_cells_is_ranked_once(weighted):
    rng = np.random.default_rng(1)
    columns = rng.normal(size=(110, 400)) + rng.normal(size=400)
    columns[2:][rng.random((108, 400)) < 0.1] = np.nan
    columns[-1] = np.where(np.isnan(columns[2]), 1, 0)  # it does not vary beside that column
    weights = rng.integers(1, 4, 400) if weighted else None
    with pytest.warns(varigen.VarigenWarning, match="approximate"):
        found = rank_correlations(columns, weights)
    rows = columns.repeat(weights, axis=1) if weighted else columns
    ranks = stats.rankdata(rows, axis=1, nan_policy="omit")
    for pair in [0, 1], [0, 2], [3, 4]:
        both = ~np.isnan(rows[pair]).any(axis=0)
        assert found[*pair] == pytest.approx(stats.pearsonr(*ranks[pair][:, both]).statistic)
        assert abs(found[*pair] - stats.spearmanr(*rows[pair][:, both]).statistic) < 0.01
    assert np.isnan(found[2, -1])
