"""simulate and describe --report: against closed forms, and against NumPy on the same rows."""

import math
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import varigen

MM1 = ["service=exponential(mean=1)", "wait=max(0, lag(wait+service, 0) - exponential(rate=0.8))"]
MMC = "'at=cumsum(exponential(rate=2.4))' 'wait=queue(at, exponential(mean=1), servers=c)'"
ISHIGAMI = [f"{x}=uniform(-pi, pi)" for x in "abc"] + ["y=sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"]
PINNED = [
    (4.39139125432174, 3.6869432384009846, 5.095839270242496),
    (5.182721757944635, 4.052549387919336, 6.32266618973641),
    (16.53928011999507, 12.795014268895473, 20.283545971094668),
]


def simulate(model, *reports, seed=1, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", varigen.VarigenWarning)
        return varigen.simulate(model, report=reports, seed=seed, **keywords)


def rows_of(model, **keywords):
    return varigen.table(model, seed=1, common=True, **keywords)


def is_near(found, truth, largest_error):
    assert found.standard_error <= largest_error
    return abs(found.estimate - truth) <= 4 * found.standard_error


def test_the_statistics_are_those_of_the_rows_that_table_gives():
    model = ["x=lognormal", "k=poisson(3)"]
    x, k = rows_of(model, n=100_001).values()
    wanted = {
        "mean(x)": x.mean(),
        "sd(x)": x.std(ddof=1),
        "median(x)": np.median(x),
        "quantile(x, 0.99)": np.quantile(x, 0.99),
        "shortfall(x, 0.9)": x[x > np.quantile(x, 0.9)].mean(),
        "shortfall(k, p=0.9)": k[k > np.quantile(k, 0.9)].mean(),
        "sum(x) / sum(k)": x.sum() / k.sum(),
        "max(x) - min(max(x, 1))": x.max() - 1,
        "last(x) + count()": x[-1] + len(x),
        "mean(x > 2 and k == 3)": ((x > 2) & (k == 3)).mean(),
    }
    results = simulate(model, *wanted, n=100_001).results
    assert [found.estimate for found in results] == pytest.approx(list(wanted.values()), rel=1e-12)
    assert results[0].standard_error == pytest.approx(stats.sem(x))
    assert results[0].interval == pytest.approx(stats.ttest_1samp(x, 0).confidence_interval())
    ratio = x.sum() / k.sum()
    assert results[6].standard_error == pytest.approx(stats.sem(x - ratio * k) / k.mean(), rel=0.07)
    assert results[7].interval is None


@pytest.mark.parametrize(("n", "runs"), [(7, 3000), ("poisson(2)", 3000), (70_000, 3)])
@pytest.mark.parametrize(
    ("inner", "of_a_run"),
    [
        ("max(x) - last(x)", lambda x: x.max() - x[-1] if len(x) else np.nan),
        ("sum(x) + count()", lambda x: x.sum() + len(x)),
        ("sd(x) * mean(x)", lambda x: x.std(ddof=1) * x.mean() if len(x) > 1 else np.nan),
        ("quantile(x, 0.3)", lambda x: np.quantile(x, 0.3) if len(x) else np.nan),
    ],
)
def test_an_inner_statistic_is_taken_in_each_run(n, runs, inner, of_a_run):
    model = ["x=cumsum(normal)", "r=run"]
    x, run = rows_of(model, n=n, runs=runs).values()
    each = np.array(
        [of_a_run(own) for own in np.split(x, np.searchsorted(run, range(2, runs + 1)))]
    )
    (found,) = simulate(model, f"mean({inner})", n=n, runs=runs).results
    assert found.estimate == pytest.approx(np.nanmean(each), rel=1e-9)
    assert found.standard_error == pytest.approx(stats.sem(each, nan_policy="omit"))


def test_runs_are_the_independent_units():
    model = ["x=once(normal) + normal(0, 0.1)"]
    means = rows_of(model, n=50, runs=400)["x"].reshape(400, 50).mean(axis=1)
    result = simulate(model, "mean(x)", n=50, runs=400)
    assert (result.rows, result.runs, result.method) == (20_000, 400, "runs")
    assert result.results[0].standard_error == pytest.approx(stats.sem(means))


def test_a_queue_gets_the_error_of_its_series():
    result = simulate(MM1, "mean(wait)", "quantile(wait, 0.95)", n=2e6)
    mean, quantile = result.results
    assert result.method == "batches"
    assert is_near(mean, 4, 0.05)
    assert mean.standard_error > 0.02  # it is 0.031, and would be 0.003 for independent rows
    assert is_near(quantile, 5 * math.log(16), 0.3)


def test_a_lone_formula_is_the_column_value(run):
    formula = "total(poisson(4), lognormal(p50=20, p99=300))"
    (named,) = simulate({"value": formula}, "mean(value)", n=999).results
    assert simulate(formula, "mean(value)", n=999).results == [named]
    found = run(f"simulate '{formula}' -n 999 -s 1 --json").json["results"][0]
    assert found == named.to_dict()
    assert run("simulate 'normal(0,'").refuses("expected a value")


def test_labels_nulls_and_constants_in_reports():
    state = 'if(lag(s, "up") == "up", discrete(values=[up,down], probs=[0.9,0.1]), "down")'
    (found,) = simulate({"s": state}, 'mean(last(s) == "up")', n=3, runs=1e4).results
    assert is_near(found, 0.9**3, 0.005)
    model = ["price=3", "x=if(bernoulli(0.3), null, normal(5, 1))"]
    cost, present = simulate(model, "price * mean(x)", "count(x) / count()", n=1e4).results
    assert is_near(cost, 15, 0.04)
    assert is_near(present, 0.7, 0.005)


def test_the_rate_of_a_running_total_has_an_interval():
    model = ["at=cumsum(exponential(rate=2))", "service=exponential(mean=0.4)"]
    (found,) = simulate(model, "sum(service) / last(at)").results
    assert is_near(found, 0.8, 0.005)


def test_a_total_over_a_run_of_random_length_has_no_interval():
    model = ["at=cumsum(exponential)", "x=uniform"]
    count, mean = simulate(model, "count() / 5000", "sum(x) / count()", until="at > 5000").results
    assert (count.warning, count.interval) == ("observed", None)
    assert is_near(mean, 0.5, 0.008)


def test_an_event_never_seen_gets_a_bound():
    never, scaled, always = simulate(
        ["x=normal"], "mean(x>9)", "1-2*mean(x>9)", "mean(x<9)"
    ).results
    bound = stats.binomtest(0, 100_000).proportion_ci().high
    assert never.interval == pytest.approx([0, bound])
    assert never.standard_error > 0
    assert scaled.interval == pytest.approx([1 - 2 * bound, 1])
    assert always.interval == pytest.approx([1 - bound, 1])
    (clumped,) = simulate(MM1, "mean(wait > 500)").results
    assert 20 * bound < clumped.interval[1] < 0.02


def test_a_rare_event_has_wilsons_interval():
    (found,) = simulate(["x=normal"], "mean(x > 3.5)", n=2e4).results
    wanted = stats.binomtest(round(found.estimate * 2e4), 20_000).proportion_ci(method="wilson")
    assert found.interval == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "report", "warning"),
    [
        ([MM1[0], MM1[1].replace("0.8", "1.05")], "mean(wait)", "unsettled"),
        ([MM1[0], MM1[1].replace("0.8", "1.2")], "mean(wait > 5)", "unsettled"),
        (["x=cumsum(normal)"], "median(x)", "unsettled"),
        (["x=cauchy"], "mean(x)", "heavy tail"),
        (["x=uniform^(-1/1.3)"], "shortfall(x, 0.9)", "heavy tail"),
        (["x=normal"], "quantile(x, 0.999999)", "too few"),
        (["x=normal", "y=uniform"], "mean(y) / mean(x)", "unbounded"),
        (["x=normal"], "log(mean(x) - 1)", "undefined"),
    ],
)
def test_a_warning_stands_in_place_of_a_confident_number(model, report, warning):
    with pytest.warns(varigen.VarigenWarning, match=report.split("(")[0]):
        (found,) = varigen.simulate(model, report=report, seed=1).results
    assert (found.warning, found.interval, found.standard_error) == (warning, None, None)


def test_a_loss_that_is_mostly_0_is_no_heavy_tail():
    model = ["loss=if(bernoulli(0.01), lognormal, 0)"]
    assert all(simulate(model, "mean(loss)", seed=seed).results[0].interval for seed in range(8))


def test_the_median_of_a_heavy_tail_needs_no_warning():
    (found,) = simulate(["x=cauchy"], "median(x)").results
    assert found.warning is None
    assert found.standard_error == pytest.approx(math.pi / 2 / 1e5**0.5, rel=0.15)


def test_within_stops_at_the_same_point_on_any_threads(run):
    line = f"simulate {MMC} --sweep c=3,4 --report 'mean(wait)' --within 4% -s 1 --json"
    found = run(f"{line} --jobs 1").json
    assert found == run(f"{line} --jobs 3").json
    assert found["precise"]
    for entry, truth in zip(found["results"], [1.0786517, 0.1794020], strict=True):
        assert entry["interval"][1] - entry["estimate"] <= 0.04 * entry["estimate"]
        assert abs(entry["estimate"] - truth) <= 4 * entry["standard_error"]
    assert [entry["set"] for entry in found["results"]] == [{"c": 3}, {"c": 4}]
    assert ["difference" in entry for entry in found["results"]] == [False, True]


def test_within_says_when_its_cap_stops_it(run):
    done = run("simulate x=normal --report 'mean(x)' --within 1% -n 5e4 -s 1 --json")
    assert (done.json["rows"], done.json["precise"]) == (50_000, False)
    assert "absolute margin" in done.err


def test_within_draws_runs_when_the_question_is_about_runs():
    result = simulate(["x=uniform"], "mean(max(x))", n=3, within=0.005)
    assert 5000 < result.runs < 10_000  # 5,762 are needed
    assert is_near(result.results[0], 0.75, 0.0026)


def test_a_difference_is_paired():
    result = simulate(["x=pert(20, 30, high)"], "mean(x)", sweep={"high": [60, 55]}, n=2000)
    first, second = (rows_of([f"x=pert(20, 30, {high})"], n=2000)["x"] for high in (60, 55))
    change = result.results[1].difference
    assert change.estimate == pytest.approx((second - first).mean())
    assert change.standard_error == pytest.approx(stats.sem(second - first))
    assert change.standard_error < result.results[0].standard_error / 4


def test_a_grid_of_ranges(run):
    line = "simulate 'x=a+b*uniform' --sweep a=1:2 --sweep b=0.1:0.3:0.1 --report 'max(x)' -n 9"
    settings = [entry["set"] for entry in run(f"{line} --json").json["results"]]
    assert settings == [{"a": a, "b": b} for a in (1, 2) for b in (0.1, 0.2, 0.3)]


def test_a_warmup_drops_the_first_rows_of_each_run():
    x = rows_of(["x=cumsum(uniform)"], n=10, runs=50)["x"].reshape(50, 10)
    result = simulate(["x=cumsum(uniform)"], "mean(x)", "mean(min(x))", n=10, runs=50, warmup=4)
    assert [r.estimate for r in result.results] == pytest.approx([x[:, 4:].mean(), x[:, 4].mean()])
    assert result.rows == 300


def test_mser_finds_the_end_of_a_transient():
    model = ["x=0.99 * lag(x, 3000) + normal"]
    assert simulate(model, "mean(x)").results[0].warning == "start"
    result = simulate(model, "mean(x)", warmup="auto")
    assert 300 < result.warmup < 5000
    assert is_near(result.results[0], 0, 0.5)


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_a_design_is_randomised_several_times(design):
    result = simulate(["x=uniform", "y=uniform"], "mean(x * y)", n=4096, design=design)
    assert (result.method, result.rows) == ("replicates", 4096)
    assert is_near(result.results[0], 0.25, 0.002)  # independent rows would give 0.0034


def test_the_indices_of_ishigamis_function():
    indices = simulate(ISHIGAMI, "mean(y)", sensitivity=True).results[0].sensitivity
    for name, first, total in ("a", 0.3139, 0.5576), ("b", 0.4424, 0.4424), ("c", 0, 0.2437):
        own = indices[name]
        assert abs(own.first - first) < 2 * (own.first_interval[1] - own.first) < 0.025
        assert abs(own.total - total) < 2 * (own.total_interval[1] - own.total) < 0.025


def test_correlated_columns_are_one_input():
    model, rank = ["a=normal", "b=normal", "c=normal", "y=a+b+c"], 6 / math.pi * math.asin(0.25)
    result = simulate(model, "sd(y)", sensitivity=True, correlate=f"a,b={rank}")
    indices = result.results[0].sensitivity
    assert (indices["a"].group, indices["b"].first) == (["a", "b"], pytest.approx(0.75, abs=0.02))


def test_sensitivity_of_a_series_needs_runs():
    result = simulate(MM1, "mean(wait)", sensitivity=True, n=1e4)
    assert result.results[0].sensitivity is None
    assert "not defined" in result.notes[-1]
    model = ["a=once(normal)", "e=normal(0, 2)", "x=a+e"]
    indices = simulate(model, "mean(x)", sensitivity=True, n=4, runs=2e4).results[0].sensitivity
    assert indices["e"].total == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("rule", "status", "decided"),
    [
        ("mean(x > 1) > 0.1", 1, True),
        ("0.2 < mean(x > 1)", 0, True),
        ("mean(x > 1) >= 0.1587", 0, False),
        ("quantile(x, 0.9) > 2 * sd(x)", 0, True),
        ("max(x) > 3", 1, True),
        ("mean(cumsum(uniform)) > 5", 1, True),
        ("mean(1 / x) > 1000", 0, False),
    ],
)
def test_a_rule_fails_on_evidence(run, rule, status, decided):
    done = run(f"simulate x=normal --fail-if '{rule}' -s 1 --json --junit j.xml")
    assert (done.status, done.json["passed"]) == (status, not status)
    assert done.json["gates"][0]["decided"] == decided
    assert ElementTree.parse("j.xml").getroot().get("failures") == str(status)


def test_the_usual_summary_fits_a_screen(run):
    model = "x=normal 'k=discrete(values=[a,b])' 'w=cumsum(x)' 'd=date(\"2026-01-01\")+poisson(9)'"
    out = run(f"simulate {model} -s 1").out
    assert all(word in out for word in ("median", "99%", "= a", "not settled", "2026-01-10"))
    assert len(out.splitlines()) <= 24
    assert max(map(len, out.splitlines())) <= 80


def test_the_digits_do_not_depend_on_the_kernel(each_kernel):
    reports = "mean(wait)", "sd(wait) / mean(service)", "shortfall(wait, 0.9)"
    found = [(r.estimate, *r.interval) for r in simulate(MM1, *reports, n=20_000).results]
    assert found == PINNED


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("x=normal --report 'quantile(x, 0.9)'", "Its tail"),
        ("'x=cumsum(normal)' -n 20 --runs 99 --report 'mean(max(x))'", "x in 99 runs"),
        ("'x=normal(m, 1)' --sweep m=1:3 -n 99", "with its 95% interval"),
        ("a=normal b=uniform 'y=a*b' --report 'mean(y)' --sensitivity -n 999", "with the others"),
    ],
)
def test_figures(run, line, words):
    pytest.importorskip("matplotlib")
    assert run(f"simulate {line} -s 1 --plot a.svg").status == 0
    assert words in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--report x", "mean(x)"),
        ("--report 'mean(y)'", "y"),
        ("--report 'x - mean(x)'", "varies"),
        ("--report 'mean(max(x))'", "--runs"),
        ("--report 'mean(x - mean(x))' -n 3 --runs 9", "within a run"),
        ("--report 'mean(max(min(x)))' -n 3 --runs 9", "two deep"),
        ("--report 'quantile(x, 95)'", "0.95"),
        ("--report 'mean(x, 2)'", "mean(x)"),
        ("--report 'mean(\"a\")'", "label"),
        ("--report 'mean(once(normal))'", "--runs"),
        ("--report 'mean(exp(1000 * x))'", "--report"),
        ("--report 'mean(cumsum(x))' --design sobol", "--design"),
        ("--sweep y=1,2", "no formula uses it"),
        ("--sweep x=1:1e12", "at most 1,000"),
        ("--sweep x=1:40 --sweep y=1:40", "1,600"),
        ("--sweep x=3:1", "FROM:TO:STEP"),
        ("--sweep x", "c=3,4"),
        ("--within 0", "margin"),
        ("--confidence 5", "--confidence"),
        ("--warmup 10 -n 10", "--warmup"),
        ("-n inf", "--within"),
        ("--runs inf", "--runs"),
        ("--fail-if 'mean(x)'", "comparison"),
        ("--fail-if 'mean(if(x > 9, x, null)) > 1'", "no value"),
        ("--report 'mean(sum(x) / count(null))' -n 2 --runs 9", "no finite value"),
        ("--junit j.xml", "--fail-if"),
    ],
)
def test_refusals(run, line, words):
    assert run(f"simulate x=normal {line}").refuses(words)


def test_reports_on_a_file(run):
    text = "run,items,cost\n1,1,4\n2,2,5\n1,5,11\n2,,6\n"
    reports = "sum(cost)/sum(items)", "mean(max(cost))", "mean(isnull(items))"
    found = run("describe --json " + " ".join(f"--report '{r}'" for r in reports), text).json
    assert [entry["estimate"] for entry in found["results"]] == [3.25, 8.5, 0.25]
    assert (
        run("describe --report 'mean(x)' --json", "1\n2\n6\n").json["results"][0]["estimate"] == 3
    )


def test_reports_on_a_file_know_its_types(run):
    text = "day,paid,cost\n2026-03-01,true,0.10\n2026-03-09,false,0.20\n2026-03-03,true,\n"
    line = "describe --report 'mean(paid)' --report 'max(day) - min(day)' --report 'sum(cost)'"
    found = [entry["estimate"] for entry in run(f"{line} --json", text).json["results"]]
    assert found == pytest.approx([2 / 3, 8, 0.3])
    done = run("describe --fail-if 'median(day) > date(\"2026-03-02\")'", text)
    assert done.status == 1
    assert "2026-03-03" in done.out


@pytest.mark.parametrize(
    ("rule", "status"),
    [
        ('max(at) > date("2030-01-01")', 0),
        ('max(at) > date("2026-03-09")', 1),
        ('max(day) > time("2020-01-01 00:00")', 1),
        ('max(day) >= time("2026-03-09 00:00")', 1),
        ('max(day) >= time("2026-03-09 00:01")', 0),
        # A date begins at midnight on the clock of the time beside it.
        ('max(zoned) > date("2026-03-09")', 1),
        ('max(day) >= time("2026-03-09 00:00+02:00")', 1),
        ('max(day) >= time("2026-03-09 00:01+02:00")', 0),
        ('max(at) > time("2026-03-09 00:00Z")', 2),
        ('max(cost) > date("2026-03-09")', 2),
        ("max(cost) > 0/0", 2),
        ("max(at) > mean(day)", 2),
        ("max(at) > mean(time(day))", 1),
    ],
)
def test_a_rule_compares_dates_and_times_as_a_formula_does(run, rule, status):
    text = "day,at,zoned,cost\n2026-03-01,2026-03-01T08:00,2026-03-01T08:00+02:00,1\n"
    text += "2026-03-09,2026-03-09T01:00,2026-03-09T01:00+02:00,2\n"
    assert run(f"describe --fail-if '{rule}'", text).status == status


def test_a_time_that_falls_over_a_sweep_is_shown_in_its_unit(run):
    model = """'at=time("2026-03-01 08:00") + 86400*k + uniform'"""
    assert "-10 days" in run(f"simulate {model} --sweep k=10,0 --report 'mean(at)' -n 99 -s 1").out


def test_a_time_is_shown_on_its_own_clock(run):
    line, text = (
        "describe --report 'max(at)'",
        "at\n2026-03-01T08:00+02:00\n2026-03-01T09:00+02:00\n",
    )
    assert "2026-03-01 09:00:00" in run(line, text).out
    assert run(f"{line} --json", text).json["results"][0]["estimate"] == 1772348400  # 07:00 UTC


def test_one_row_has_no_sensitivity(run):
    done = run("simulate x=normal --report 'mean(x)' --sensitivity -n 1 -s 1")
    assert "its sensitivity is not defined, since there are too few values" in done.err
    assert "nan" not in done.out


def test_no_sensitivity_is_given_where_the_note_denies_one(run):
    done = run(
        "simulate x=cauchy --report 'mean(x)' --report 'median(x)' --sensitivity -s 1 --json"
    )
    assert "mean(x): its sensitivity is not defined" in done.err
    assert "sensitivity" not in done.json["results"][0]


def test_describe_judges_the_files_own_value(run):
    text = "ms\n100\n300\n400\n"
    assert run("describe --fail-if 'median(ms) > 299' --markdown m.md", text).status == 1
    assert "FAIL" in Path("m.md").read_text()
    assert run("describe --fail-if 'median(ms) > 300'", text).status == 0
    assert run("describe --fail-if 'sd(ms) > 1'", "ms\n1\n").refuses("no value")
    assert not varigen.describe([1, 2, 3], fail_if="max(x) >= 3")


def test_reports_on_a_tally_are_those_of_its_rows():
    x, times = np.arange(40.0) ** 1.5, np.arange(40) % 7 + 1
    reports = ["mean(x)", "sd(x)", "sum(x) / count()", "quantile(x, 0.8)", "shortfall(x, 0.8)"]
    tally = varigen.describe({"x": x, "n": times}, counts="n", report=reports)
    rows = varigen.describe(np.repeat(x, times), report=reports)
    for own, other in zip(tally.results, rows.results, strict=True):
        assert (own.estimate, *own.interval) == pytest.approx((other.estimate, *other.interval))
    weighted = varigen.describe({"x": x, "w": times / 3}, weights="w", report=["mean(x)", "sum(x)"])
    wanted = np.average(x, weights=times), x @ times / 3
    assert [found.estimate for found in weighted.results] == pytest.approx(wanted)


def test_the_interval_of_a_files_series_allows_for_its_memory():
    wait = rows_of(MM1, n=200_000)["wait"]
    (found,) = varigen.describe(wait, report="mean(x)").results
    assert found.standard_error > 5 * stats.sem(wait)


LOGNORMAL_SHORTFALL = math.exp(0.5) * stats.norm.sf(stats.norm.ppf(0.95) - 1) / 0.05
COVERED = {
    "independent rows": (
        ["x=exponential", "z=normal", "g=lognormal"],
        {
            "mean(x)": 1,
            "sd(z)": 1,
            "mean(z > 2.5)": stats.norm.sf(2.5),
            "quantile(x, 0.99)": math.log(100),
            "shortfall(g, 0.95)": LOGNORMAL_SHORTFALL,
            "quantile(z, 0.75) - quantile(z, 0.25)": 2 * stats.norm.ppf(0.75),
        },
        {"n": 10_000},
    ),
    "a queue": (MM1, {"mean(wait)": 4, "quantile(wait, 0.95)": 5 * math.log(16)}, {"n": 200_000}),
    "a ratio": (["k=1+poisson(2)", "c=k*gamma(shape=2)"], {"sum(c) / sum(k)": 2}, {"n": 500}),
    "a hypercube": (
        ["a=uniform", "b=exponential"],
        {"mean(a * b)": 0.5, "median(a - 1 + exp(-b))": 0, "mean(b > a)": 1 - 1 / math.e},
        {"n": 4000, "design": "lhs"},
    ),
    "runs": (["x=uniform"], {"mean(max(x))": 0.8, "median(x)": 0.5}, {"n": 4, "runs": 300}),
    "stopping": (["x=exponential"], {"mean(x)": 1}, {"within": "1%"}),
    "stopping a queue": (MM1, {"mean(wait)": 4}, {"within": "5%"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", COVERED)
def test_intervals_hold_the_truth_95_times_in_100(case):
    model, truths, keywords = COVERED[case]
    held = np.zeros(len(truths))
    for seed in range(seeds := 600):
        results = simulate(model, *truths, seed=seed, jobs=1, **keywords).results
        intervals = [found.interval or [math.nan] * 2 for found in results]
        held += [
            low <= x <= high for (low, high), x in zip(intervals, truths.values(), strict=True)
        ]
    print(case, dict(zip(truths, held / seeds, strict=True)))
    assert ((held >= 0.92 * seeds) & (held <= 0.98 * seeds)).all(), held / seeds


def test_a_finite_variance_gets_an_error_beside_its_warning():
    for seed in range(1, 5):
        (found,) = simulate(["x=lognormal(mu=0, sigma=2)"], "mean(x)", seed=seed).results
        assert is_near(found, math.exp(2), 0.5)
    with pytest.warns(varigen.VarigenWarning, match="tail is heavy"):
        result = varigen.simulate(["x=lognormal(mu=0, sigma=2)"], fail_if="mean(x) > 9", seed=1)
    assert (result.passed, result.gates[0].decided) == (True, False)


def test_a_series_that_settles_slowly_gets_an_error_beside_its_warning():
    (found,) = simulate(["x=normal(0.999*lag(x, 0), 1)"], "mean(x)").results
    assert found.warning == "long memory"
    assert is_near(found, 0, 2 * 1000 / 1e5**0.5)


def test_a_far_quantile_of_a_busy_queue_has_an_error():
    model = ["at=cumsum(exponential(rate=0.9))", "w=queue(at, exponential)"]
    (found,) = simulate(model, "quantile(w, 0.99)").results
    assert found.warning == "long tail"
    assert is_near(found, 10 * math.log(90), 6)


def test_the_greatest_of_a_running_total_is_its_last():
    model = ["at=cumsum(exponential(rate=2))"]
    by_max, by_last = simulate(model, "count() / max(at)", "count() / last(at)").results
    assert by_max.interval == by_last.interval
    assert is_near(by_max, 2, 0.009)


def test_a_sweep_takes_bare_labels():
    result = simulate(['x=normal(if(plan == "dear", 2, 1), 1)'], "mean(x)", sweep=["plan=dear,e"])
    assert [found.set for found in result.results] == [{"plan": "dear"}, {"plan": "e"}]
    assert result.results[1].difference.estimate == pytest.approx(-1)
    draws = simulate(["x=y"], "mean(x)", sweep=["y=uniform,exponential"]).results
    assert is_near(draws[0], 0.5, 0.001)
    assert is_near(draws[1], 1, 0.004)


def test_a_sweep_reaches_inf():
    model = ["w=queue(cumsum(exponential(rate=0.5)), exponential, patience=p)"]
    none, endless = simulate(model, "mean(p < w)", sweep=["p=0,inf"]).results
    assert is_near(none, 1 / 3, 0.003)
    assert endless.estimate == 0


def test_cumulative_reports_on_what_table_writes():
    model = ["x=normal", "y=if(x > 1, null, 2*x)", "k=1"]
    table = varigen.table(model, n=5, runs=200, seed=1, cumulative=True)
    result = simulate(model, "sd(x)", "mean(y)", "mean(last(k))", n=5, runs=200, cumulative=True)
    wanted = table["x"].std(ddof=1), np.nanmean(np.ma.filled(table["y"], np.nan)), 5
    assert [found.estimate for found in result.results] == pytest.approx(wanted)


def test_verbose_gives_the_command_that_replays(run):
    first = run("simulate x=normal --report 'mean(x)' -n 100 --json -v")
    assert f"--seed {first.json['seed']}" in first.err
    assert "x: method:" in first.err


def test_a_note_on_the_design_is_given_once(run):
    done = run("simulate x=uniform --report 'mean(x)' --design sobol -n 1000 -s 1")
    assert done.err.count("power of 2") == 1
    assert "not 1000" in done.err


def test_the_level_of_a_quantile_is_fixed():
    with pytest.raises(varigen.ParameterError, match="expected a fixed number, not 'p'"):
        simulate(["x=normal"], "quantile(x, p)", sweep={"p": [0.5, 0.9]})


def test_what_merely_never_falls_is_no_running_total():
    model = ["record=max(lag(record, 0), uniform)"]
    results = simulate(model, "max(record)", "last(record)", "max(1)", "last(1)").results
    assert [found.warning for found in results] == ["observed"] * 4
    (found,) = varigen.describe(np.linspace(0, 1, 500), report="max(x)").results
    assert found.warning == "observed"


def test_the_error_of_a_running_total_does_not_grow_with_its_origin():
    (found,) = simulate(['at=time("2026-03-01 08:00") + cumsum(exponential)'], "last(at)").results
    assert found.standard_error == pytest.approx(1e5**0.5, rel=0.4)


def test_a_slip_in_a_sweep_is_named(run):
    done = run("simulate x=y+1 --sweep y=uniform,exponental --report 'mean(x)'")
    assert "'exponental' names nothing" in done.err
