"""compare --fail-if, sets of benchmarks, and the reports for CI."""

import json
import math
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from scipy import signal, stats

import varigen
from varigen.column import Column, labels_type
from varigen.report.verdicts import gate_cases, write_reports
from varigen.stats.compare.changes import Rule, correlation_time
from varigen.stats.compare.verdict import label_texts, shared_codes

AWKWARD = "a|b <b>&amp; *x* `y` [z](http://e.org) \\ $1$ _u_ ]]>"


def draw(seed=1):
    return np.random.default_rng(seed)


def series(source, n, rho=0.0):
    noise = source.normal(size=n + 100) * math.sqrt(1 - rho * rho)
    return signal.lfilter([1], [1, -rho], noise)[100:]


def latencies(source, n=2000, rho=0.0):
    return np.exp(3 + 0.5 * series(source, n, rho))


def stalled(seed, rho=0.0):
    source = draw(seed)
    a, b = latencies(source, rho=rho), latencies(source, rho=rho)
    b[source.random(len(b)) < 0.02] *= 50
    return a, b


def save(name, values, unit=""):
    Path(name).write_text("".join(f"{value}{unit}\n" for value in values))


def gate(a, b, rule, **keywords):
    (found,) = varigen.compare(a, b, fail_if=rule, **keywords).gates
    return found


def test_a_ruined_tail_fails_the_rule_and_gets_a_note_without_one():
    a, b = stalled(1)
    plain, gated = varigen.compare(a, b), varigen.compare(a, b, fail_if=["p99 > +20%"])
    assert plain
    assert "tails differ" in plain.notes[0]
    assert not gated
    before, after = np.percentile(a, 99), np.percentile(b, 99)
    assert gated.gates[0].values == pytest.approx([before, after])
    assert gated.gates[0].estimate == pytest.approx(100 * (after / before - 1))
    assert not varigen.compare(a, latencies(draw(7))).notes


def test_a_burst_of_stalls_does_not_excuse_itself():
    a, b = latencies(draw(1)), latencies(draw(2))
    b[700:740] *= 50
    assert not gate(a, b, "p99 > +20%")


@pytest.mark.parametrize("statistic", ["mean", "median", "sd", "p5", "p97.5"])
def test_a_rule_fails_only_past_its_margin_and_in_its_direction(statistic):
    a, b = latencies(draw(1), 20_000), 0.7 * latencies(draw(2), 20_000)
    margins = "> +5%", "< -20%", "<= -40%", "> -40%", "< -0.5", "< -50"
    result = varigen.compare(a, b, fail_if=[f"{statistic} {margin}" for margin in margins])
    assert [found.passed for found in result.gates] == [True, False, True, False, False, True]
    assert all(found.decided for found in result.gates)
    assert result.gates[0].interval[0] < -30 < result.gates[0].interval[1]
    assert result.threshold == 0.01 / 6


def test_rules_alone_decide():
    a, b = latencies(draw(1)), 0.5 * latencies(draw(2))
    result = varigen.compare(a, b, fail_if="median > +5%", tests="ks")
    assert (result.passed, result.tests["ks"].passed) == (True, False)


def test_the_interval_of_a_mean_is_welchs():
    a, b = draw(1).normal(5, 1, 4000), draw(2).normal(6, 3, 9000)
    wanted = stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.98)
    assert gate(a, b, "mean > 0").interval == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("percent", [10, 50, 99])
def test_against_a_constant_the_interval_of_a_percentile_is_the_binomial_one(percent):
    b = np.sort(draw().normal(size=1000))
    count = stats.binom(1000, percent / 100)  # of the values under the percentile
    wanted = [b[int(count.ppf(0.01)) - 1], b[int(count.isf(0.01))]]
    assert gate(np.zeros(1000), b, f"p{percent} > 0").interval == pytest.approx(wanted)


def test_small_samples_say_what_they_could_not_see():
    a, b = 10 + draw(1).random(5), 20 + draw(2).random(5)
    assert not gate(a, b, "median > +5%")  # 1 split in 252 parts them so
    hopeless = gate(a[:4], b[:4], "median > +5%")
    assert (hopeless.passed, hopeless.decided) == (True, False)
    assert "no change could fail" in hopeless.note
    unsure = gate(latencies(draw(1), 100), latencies(draw(2), 100), "p95 > +10%")
    assert (unsure.passed, unsure.decided, "too small" in unsure.note) == (True, False, True)


@pytest.mark.parametrize("statistic", ["median", "mean"])
def test_a_drift_in_a_few_runs_does_not_hide_a_large_change(statistic):
    warming = np.array([106, 107, 105, 104, 105, 101, 100, 102, 100, 101.0])
    assert not gate(warming, 1.5 * warming, f"{statistic} > +10%")
    assert gate(warming, warming + 8, f"{statistic} > 0")


def test_a_change_of_exactly_the_margin_is_not_past_it():
    assert gate([1.0] * 50, [1.1] * 50, "median > +10%")
    assert not gate([1.0] * 50, [1.1] * 50, "median >= +10%")


def test_a_relative_change_of_negative_values_keeps_its_direction():
    a, b = draw(1).normal(-10, 0.1, 100), draw(2).normal(-5, 0.1, 100)
    assert gate(a, b, "mean > +20%").estimate == pytest.approx(50, abs=1)


@pytest.mark.parametrize(("n", "rho"), [(50_000, 0), (50_000, 0.5), (8000, 0.8), (300_000, 0.95)])
def test_the_correlation_time_is_that_of_the_theory(n, rho):
    found = correlation_time(series(draw(), n, rho))
    assert found == pytest.approx((1 + rho) / (1 - rho), rel=0.2)


def test_autocorrelation_widens_the_interval_and_gets_a_note():
    a, b = latencies(draw(1), rho=0.8), latencies(draw(2), rho=0.8)
    shuffled = draw().permutation(a), draw(2).permutation(b)
    widths = [np.ptp(gate(*pair, "mean > 0").interval) for pair in ((a, b), shuffled)]
    assert widths[0] / widths[1] == pytest.approx(3, rel=0.3)
    assert "not independent" in varigen.compare(a, b).notes[-1]
    assert not any("independent" in note for note in varigen.compare(*shuffled).notes)
    assert "Sorted" in varigen.compare(np.sort(a), b, fail_if="mean > 0").notes[-1]


def test_margins_in_units(run):
    a = latencies(draw(1), 500).round(1)
    save("a", a, " ms")
    save("b", (a + 8).round(1), " ms")
    rules = "'median > +0.002s' --fail-if 'median > +20 ms' --fail-if 'median > +2'"
    done = run(f"compare a b --json --fail-if {rules}")
    found = [(g["passed"], g["unit"], g["estimate"]) for g in done.json["gates"]]
    assert found == [(False, "s", 0.008), (True, "ms", 8), (False, "ms", 8)]
    assert (done.status, done.json["passed"]) == (1, False)


def test_a_tally_is_gated_as_its_values_are(run):
    Path("a.csv").write_text("ms,n\n1,500\n2,400\n9,20\n")
    Path("b.csv").write_text("ms,n\n1,400\n3,400\n30,90\n")
    rules = ["mean > +5%", "sd > +5%", "p95 > +5%"]
    a, b = np.repeat([1, 2, 9], [500, 400, 20]), np.repeat([1, 3, 30], [400, 400, 90])
    wanted = varigen.compare(a, b, fail_if=rules).gates
    tallied = varigen.compare("a.csv", "b.csv", counts="n", fail_if=rules).gates
    for own, other in zip(tallied, wanted, strict=True):
        assert own.interval == pytest.approx(other.interval)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a a --fail-if 'p99.9 > +20%'", "p99.9 needs at least 1,000 values, and A has 100"),
        ("a a --fail-if 'p999 > +20%'", "p99.9"),
        ("a a --fail-if 'max > +20%'", "mean, median, sd"),
        ("a a --fail-if p99", "as in"),
        ("a a --fail-if 'p99 > 1e999'", "no amount"),
        ("a a --fail-if 'p50 > +5ms'", "no unit"),
        ("zeros a --fail-if 'median > +5%'", "is 0"),
        ("labels labels --fail-if 'mean > +5%'", "labels have no mean"),
        ("a a --each --fail-if 'mean > +5%'", "--each"),
        ("a zeros --junit ./zeros", "into the data"),
        ("a a --markdown no/folder.md", "cannot write"),
    ],
)
def test_refusals(run, line, words):
    save("a", range(1, 101))
    save("zeros", [0] * 100)
    save("labels", ["kind", *"xyxy"])
    assert run(f"compare {line}").refuses(words)


def test_a_margin_without_a_sign_gets_a_note():
    x = latencies(draw())
    assert "a change of +250" in varigen.compare(x, x, fail_if="p99 > 250").notes[0]


@given(st.text("pmeansd019.e+-<>=% µ", max_size=14))
def test_any_text_is_a_rule_or_refused(text):
    try:
        rule = Rule.parse("p9" + text)
    except varigen.ParameterError:
        return
    assert 0 < rule.statistic < 100
    assert math.isfinite(rule.margin)


def hyperfine(path, samples):
    results = [
        {"command": name, "mean": np.mean(x), "median": np.median(x), "times": list(x)}
        for name, x in samples.items()
    ]
    Path(path).write_text(json.dumps({"results": results}))


def google_benchmark(path, samples):
    """The second file has another unit."""
    unit, factor = ("ns", 1e9) if "b" not in path else ("us", 1e6)
    rows = []
    for name, x in samples.items():
        runs = [(name, "iteration", t) for t in x] + [(f"{name}_mean", "aggregate", np.mean(x))]
        rows += [
            {"name": own, "run_name": name, "run_type": kind, "iterations": 100}
            | {"real_time": t * factor, "cpu_time": t * factor, "time_unit": unit}
            for own, kind, t in runs
        ]
    Path(path).write_text(json.dumps({"context": {"num_cpus": 2}, "benchmarks": rows}))


def jmeter(path, samples):
    rows = ["timeStamp,elapsed,label,responseCode,threadName,success,bytes,Latency"]
    for name, x in samples.items():
        rows += [
            f"{1772352000000 + k},{t * 1000:.0f},{name},200,T 1-1,true,9,1" for k, t in enumerate(x)
        ]
    Path(path).write_text("\n".join(rows) + "\n")


def k6(path, samples):
    lines = []
    for name, x in samples.items():
        lines.append(("Metric", {"name": name, "type": "trend", "contains": "time"}, name))
        point = {"time": "2026-03-01T08:00:00Z", "tags": {"scenario": "default"}}
        lines += [("Point", point | {"value": t * 1000}, name) for t in x]
    records = (dict(zip(("type", "data", "metric"), line, strict=True)) for line in lines)
    Path(path).write_text("".join(json.dumps(record) + "\n" for record in records))


def timings(seed, **medians):
    source = draw(seed)
    return {name: median * source.lognormal(0, 0.03, 30) for name, median in medians.items()}


@pytest.mark.parametrize("write", [hyperfine, google_benchmark, jmeter, k6])
def test_benchmarks_are_paired_by_name(run, write):
    slower, faster = "http_req_duration", "iteration_duration"  # k6 knows the unit of these
    write("a", timings(1, **{slower: 0.2, faster: 3.0}, gone=1.0))
    write("b", timings(2, new=1.0, **{faster: 2.0, slower: 0.3}))
    done = run("compare a b --fail-if 'median > +10%' --fail-if 'mean > +50ms' --json")
    assert (done.status, done.json["threshold"]) == (1, 0.01 / 4)
    found = [(g["name"], g["passed"], g["estimate"]) for g in done.json["gates"]]
    wanted = [(slower, False, 50), (slower, False, 100), (faster, True, -33), (faster, True, -1000)]
    assert found == [(name, passed, pytest.approx(x, rel=0.1)) for name, passed, x in wanted]
    assert list(done.json["skipped"].values()) == ["only in A", "only in B"]
    assert run("compare a b").out.startswith("2 of 2 benchmarks changed.")
    assert run("compare a a").status == 0


def test_a_rule_is_skipped_where_it_cannot_be_judged(run):
    many = {"many": latencies(draw(), 200)}
    hyperfine("a", many | timings(1, few=1.0))
    hyperfine("b", timings(1, one=1.0, two=2.0))
    done = run("compare a a --fail-if 'p99 > +50%' --plot out.png")
    assert (done.status, "Not judged: few" in done.out, "1 not judged" in done.out) == (
        0,
        True,
        True,
    )
    assert run("compare a a --fail-if 'p99.9 > +50%'").refuses("1,000 values")
    assert run("compare a b").refuses("paired by name")


def test_reports_for_ci_keep_names_as_text(run):
    hyperfine("a", timings(1, **{AWKWARD: 1.0, "esc\x1b\n#": 1.0, "gone": 1.0}))
    hyperfine("b", timings(2, **{AWKWARD: 2.0, "esc\x1b\n#": 1.0}))
    Path("out.md").write_text("earlier step")
    Path("out.xml").write_text("stale")
    done = run("compare a b --fail-if 'mean > +9%' --junit out.xml --markdown out.md")
    assert (done.status, "\x1b" in done.out) == (1, False)
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert [(case.get("name"), case[0].tag) for case in suite.iter("testcase")] == [
        (f"{AWKWARD}: mean > +9%", "failure"),
        ("esc\\x1b\\n#: mean > +9%", "system-out"),
        ("gone", "skipped"),
    ]
    tokens = MarkdownIt().enable("table").parse(Path("out.md").read_text())
    cells = [[(c.type, c.content) for c in t.children] for t in tokens if t.type == "inline"]
    assert cells[0] == [("text", "earlier step")]
    assert [("text", f"{AWKWARD}: mean > +9%")] in cells


def test_check_reports_its_tests_and_faults_to_ci(run):
    save("x", [*draw().normal(size=500), 1e6])
    assert run("check normal x --junit out.xml --markdown out.md").status == 1
    cases = {case.get("name"): case[0] for case in ElementTree.parse("out.xml").iter("testcase")}
    assert [case.tag for case in cases.values()] == ["system-out", "system-out", "failure"]
    assert "a wild value" in cases["outright faults"].get("message")
    assert "### Failed" in Path("out.md").read_text()


def test_the_report_and_the_figure_of_a_gate(run):
    for name, x in zip("ab", stalled(1), strict=True):
        save(name, x)
    done = run("compare a b --fail-if 'p99 > +20%' --fail-if 'median > +1%' --plot out.svg")
    assert done.out.startswith("The change is past the margin.")
    assert "FAILED p99 > +20% at" in done.out
    assert max(map(len, done.out.splitlines())) <= 80
    figure = Path("out.svg").read_text()
    assert "The change at each percentile" in figure
    assert "not shown" in figure


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.5])
def test_stalls_fail_nine_times_in_ten(rho):
    failures = sum(not gate(*stalled(seed, rho), "p99 > +20%") for seed in range(500))
    print(failures)
    assert failures >= 450


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.5, 0.8])
@pytest.mark.parametrize(("n", "m", "decimals"), [(2000, 2000, 9), (200, 3000, 9), (300, 300, 0)])
def test_unchanged_data_fails_at_most_twice_the_significance(n, m, decimals, rho):
    """With no margin at all, which is the hardest case. Each rule has a significance of 0.01."""
    rules = [f"{name} {sign} 0%" for name in ("mean", "sd", "median", "p99") for sign in "><"]
    alarms, seeds = np.zeros(len(rules), int), 1000
    for source in map(draw, range(seeds)):
        a, b = (latencies(source, size, rho).round(decimals) for size in (n, m))
        result = varigen.compare(a, b, fail_if=rules, significance=0.01 * len(rules))
        alarms += [not found for found in result.gates]
    print(alarms)
    assert 0 < alarms.max() <= 0.02 * seeds


@pytest.mark.slow
@pytest.mark.parametrize("rules", [[], ["median > 0%", "mean > 0%"]])
def test_a_set_of_benchmarks_holds_its_false_alarms(rules):
    medians, alarms = {f"case {k}": 1.0 for k in range(20)}, 0
    for seed in range(300):
        hyperfine("a", timings(2 * seed, **medians))
        hyperfine("b", timings(2 * seed + 1, **medians))
        alarms += not varigen.compare("a", "b", fail_if=rules or None, significance=0.05)
    print(alarms)
    assert alarms <= 0.05 * 300


def test_one_cold_start_among_ten_runs_does_not_hide_a_change():
    a = np.array([300, 101, 99, 103, 98, 102, 97, 104, 100, 96.0])
    b = np.array([151, 148, 153, 147, 150, 154, 146, 152, 149, 155.0])
    found = gate(a, b, "median > +10%")
    assert not found
    # A's third greatest and B's third least are each 1.6 deviates out, which is within the circle.
    assert math.sqrt(2) * stats.norm.isf(stats.binom.sf(7, 10, 0.5)) < stats.norm.isf(0.01)
    assert found.interval[0] == pytest.approx(100 * (147 / 104 - 1))
    assert not gate(b, a, "median < -10%")
    assert gate(a, b / 1.5, "median > +10%")


def test_strays_in_a_drifting_benchmark_do_not_hide_a_large_change():
    source = draw()
    drift = np.exp(0.1 * np.sin(np.linspace(0, 4, 3000)))
    a, b = (drift * np.where(source.random(3000) < 0.005, 40, 1) for _ in "ab")
    assert varigen.compare(a, b).effective_n[0] < 7
    assert not gate(a, 2 * b, "median > +10%")
    assert gate(a, 1.15 * b, "median > +10%")


def test_positive_values_cannot_fall_by_more_than_all():
    a = np.exp(3 * np.sin(np.linspace(0, 4, 300)))
    assert gate(a, a / 3, "median > +10%").interval[0] == -100


@pytest.mark.parametrize(
    ("names", "units", "factor", "rule", "change"),
    [
        (["t", "t"], ["ms", "s"], 1e-3, "mean > +2ms", 10),
        (["t", "t"], ["MB", "kB"], 1e3, "mean > +500kB", 10_000),
        (["t", "t"], ["MiB", "MiB"], 1, "mean > +512KiB", 10_240),
        (["t", "t"], [" $", " $"], 1, "mean > +$2", 10),
        (["latency_ms", "latency_ms"], ["", ""], 1, "p(50) > +0.002s", 0.01),
        (["time (ms)", "time (s)"], ["", ""], 1e-3, "mean > \u22121", 10),
    ],
)
def test_margins_and_samples_in_other_units(tmp_path, names, units, factor, rule, change):
    a = draw().integers(20, 30, 100)
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, name, unit, x in zip(paths, names, units, [a, (a + 10) * factor], strict=True):
        path.write_text(name + "\n" + "".join(f"{value:g}{unit}\n" for value in x))
    with warnings.catch_warnings(action="ignore", category=varigen.VarigenWarning):
        found = gate(*paths, rule)
    assert not found
    assert found.estimate == pytest.approx(change)


@pytest.mark.parametrize("name", ["requests_per_second", "latency_min", "req_s", "items"])
def test_a_name_that_only_ends_like_a_unit_gives_none(name):
    table = {name: latencies(draw(), 50)}
    with pytest.raises(varigen.InputError, match="no unit"):
        gate(table, table, "mean > +1ms")


def test_markdown_says_what_is_unsure(tmp_path):
    unsure = gate([1, 3, 2], [5, 7, 6], "median > +10%")
    write_reports("t", gate_cases([unsure], "ms"), None, str(tmp_path / "summary.md"))
    row = (tmp_path / "summary.md").read_text().splitlines()[-1]
    assert row.startswith("| unsure | median > +10% | +200%")
    assert "from 2 to 6 ms" in row


def test_notes_on_a_coarse_percentile_and_on_a_share_given_as_a_percentile():
    a, b = (np.round(draw().normal(mean, 0.5, 1000)) for mean in (2.4, 2.6))
    assert "one of their steps" in varigen.compare(a, b, fail_if="median > +20%").notes[0]
    assert not varigen.compare(a, b + 1, fail_if="median > +20%").notes
    assert "Did you mean p99?" in varigen.compare(a, b, fail_if="p0.99 > +20%").notes[0]


@pytest.mark.slow
@pytest.mark.parametrize(("n", "rho"), [(8, 0), (10, 0), (14, 0), (2000, 0.99)])
def test_few_or_drifting_runs_raise_few_false_alarms(n, rho):
    source = draw()
    pairs = ((latencies(source, n, rho), latencies(source, n, rho)) for _ in range(1000))
    assert sum(not gate(a, b, "median > 0") for a, b in pairs) <= 20


@given(
    st.lists(st.text("ab~\xe9\0", max_size=3) | st.text("ab", min_size=9, max_size=12), min_size=2),
    st.sampled_from(["", "a long prefix"]),
)
def test_labels_are_coded_in_their_order(words, prefix):
    own = [list(dict.fromkeys(prefix + word for word in part)) for part in (words[1:], words[::2])]
    labels, codes = shared_codes(
        *(Column("", labels_type(part), np.arange(len(part))) for part in own)
    )
    labels = label_texts(labels)
    assert labels == sorted({*own[0], *own[1]})
    assert [[labels[int(code)] for code in part] for part in codes] == own


@pytest.mark.parametrize(("bits", "scale"), [(31, 1), (32, 1), (8, 2**-8), (15, 2**-15)])
def test_the_battery_knows_words_by_their_range_or_their_step(bits, scale):
    words = draw().integers(2**bits, size=50_000) * float(scale)
    with pytest.warns(varigen.VarigenWarning, match=f"words of {bits} bits"):
        result = varigen.check("uniform", words, tests=["battery", "ks"])
    assert result
    assert result.mean == pytest.approx((words.mean() / scale + 0.5) / 2**bits, rel=1e-12)
    assert not varigen.check("uniform", draw().integers(3000, size=2000), tests=["battery"])
