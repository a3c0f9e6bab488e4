"""compare: its statistics against independent ones, its verdicts, and its reports."""

import itertools
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.stats import ordered
from varigen.stats.compare import two_sample


def draw(seed=1):
    return np.random.default_rng(seed)


def save(name, *lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def distance(a, b):
    points = np.union1d(a, b)
    return np.abs(stats.ecdf(a).cdf.evaluate(points) - stats.ecdf(b).cdf.evaluate(points)).max()


def anderson(a, b):
    """SciPy's statistic, which it standardises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return stats.anderson_ksamp([a, b]).statistic


@pytest.mark.parametrize(
    ("n", "m", "shift"),
    [(1, 1, 0), (3, 8, 1), (40, 55, 2.5), (90, 99, 9), (300, 300, 0), (7, 4000, 0.5)],
)
def test_ks_equals_scipys_exact_test(n, m, shift):
    a, b = draw().normal(size=n), draw(2).normal(shift, size=m)
    wanted = stats.ks_2samp(a, b, method="exact")
    for test in varigen.compare(a, b).tests["ks"], varigen.compare(b, a).tests["ks"]:
        assert (test.statistic, test.p_value, test.p_method) == (
            pytest.approx(wanted.statistic),
            pytest.approx(wanted.pvalue, rel=1e-8, abs=0),
            "exact",
        )


@pytest.mark.parametrize("seed", range(3))
def test_ks_with_ties_equals_enumeration(seed):
    a, b = draw(seed).poisson(1, 5), draw(seed + 9).poisson(2.5, 7)
    pool = np.append(a, b)
    below = pool[:, None] <= np.unique(pool)
    firsts = below[list(itertools.combinations(range(12), 5))].sum(axis=1)
    deals = np.abs(firsts / 5 - (below.sum(axis=0) - firsts) / 7).max(axis=1)
    wanted = (deals >= distance(a, b) - 1e-12).mean()
    assert varigen.compare(a, b).tests["ks"].p_value == pytest.approx(wanted)


def test_ks_on_two_values_is_the_hypergeometric_test():
    a, b = np.arange(200_000) < 5, np.arange(200_000) < 20
    wanted = 2 * stats.hypergeom(400_000, 25, 200_000).cdf(5)
    assert varigen.compare(a * 1, b * 1).tests["ks"].p_value == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("floor", [-9, 0.5])
def test_ks_for_large_samples_is_near_the_exact_one(monkeypatch, floor):
    a, b = draw().normal(size=11_000).clip(floor), draw(2).normal(0.03, size=13_000).clip(floor)
    monkeypatch.setattr(two_sample, "_ALWAYS_EXACT", 3000)
    monkeypatch.setattr(two_sample, "_MOST_STOPS", 0)
    near = varigen.compare(a, b).tests["ks"]
    monkeypatch.setattr(two_sample, "_ALWAYS_EXACT", 11_000)
    exact = varigen.compare(a, b).tests["ks"]
    assert (near.p_method, exact.p_method) == ("asymptotic", "exact")
    assert near.p_value == pytest.approx(exact.p_value, rel=0.06)


@pytest.mark.parametrize("decimals", [0, 9])
def test_anderson_darling_ranks_samples_as_scipys_does(decimals):
    pool = draw().normal(size=60).round(decimals)
    deals = [np.split(draw(seed).permutation(pool), [25]) for seed in range(3)]
    ours = [varigen.compare(*deal, tests="ad").tests["ad"].statistic for deal in deals]
    scales = [(own - 1) / anderson(*deal) for own, deal in zip(ours, deals, strict=True)]
    assert scales == pytest.approx([scales[0]] * 3)
    assert scales[0] == pytest.approx(math.sqrt(2 * (math.pi**2 - 9) / 3), rel=0.05)


def test_anderson_darling_equals_enumeration_and_sees_tails():
    a, b = [0, 0, 1, 1], [1, 2, 2, 3, 0]
    wanted = stats.permutation_test((a, b), anderson, alternative="greater").pvalue
    assert varigen.compare(a, b, tests="ad").tests["ad"].p_value == pytest.approx(wanted, abs=0.02)
    a, b = draw().normal(size=4000), draw(2).normal(size=4000)
    b[:180] *= 50
    tests = varigen.compare(a, b, tests="ks,ad").tests
    assert (tests["ks"].passed, tests["ad"].passed) == (True, False)


def test_labels_get_scipys_chi_square():
    table = np.array([[50, 30, 20], [35, 35, 50]])
    a, b = (np.repeat(["x", "y", "z"], row) for row in table)
    result, wanted = varigen.compare(a, b[::-1]), stats.chi2_contingency(table)
    test = result.tests["chi2"]
    assert (test.statistic, test.p_value, test.df) == pytest.approx((*wanted[:2], 2))
    assert list(result.counts.items()) == [("z", [20, 50]), ("x", [50, 35]), ("y", [30, 35])]
    assert (result.passed, result.largest_difference.at) == (False, "z")


def test_rare_labels_are_pooled():
    a, b = ["x"] * 50 + [*"abcdef"], ["x"] * 50 + [*"ghijkl"]
    test = varigen.compare(a, b).tests["chi2"]
    assert (test.df, test.passed) == (1, True)


@pytest.mark.parametrize("kind", ["numbers", "labels"])
def test_tolerance_lets_a_slight_difference_pass(kind):
    a, b = draw().normal(size=100_000), draw(2).normal(0.05, size=100_000)  # 0.02 apart
    if kind == "labels":
        a, b = (np.where(x > 0, "up", "down") for x in (a, b))
    verdicts = [varigen.compare(a, b, tolerance=d).passed for d in (None, 0.005, 0.02)]
    assert verdicts == [False, False, True]


def test_the_command_reads_either_file_from_standard_input(run):
    a, b = draw().normal(size=40), draw(2).normal(1.5, size=55)
    save("a.csv", "id,x", *(f"{k},{x}" for k, x in enumerate(a)))
    done = run("compare a.csv - --column x --column-b 1 --json", "\n".join(map(str, b)))
    assert done.status == 1
    assert done.json["n"] == [40, 55]
    assert done.json["percentiles"][2] == {
        "percent": 5,
        "values": pytest.approx([np.percentile(a, 5), np.percentile(b, 5)]),
    }
    at, shares = done.json["largest_difference"].values()
    assert shares == pytest.approx([(a <= at).mean(), (b <= at).mean()])
    assert shares[0] - shares[1] == pytest.approx(distance(a, b))
    same = run("compare - a.csv --column x --tests ks,chi2,ad --json", Path("a.csv").read_text())
    assert (same.status, [test["p_value"] for test in same.json["tests"].values()]) == (0, [1] * 3)


def test_tallies_give_what_their_values_give(run):
    save("a.csv", "size,times", "3,40", "1,25", "2,0", "3,5", "7,30")
    save("b.csv", "size,times", "1,50", "3,40", "4,20")
    a, b = np.repeat([1, 3, 7], [25, 45, 30]), np.repeat([1, 3, 4], [50, 40, 20])
    wanted = varigen.compare(a, b, tests="ks,chi2,ad").to_dict()
    found = run("compare a.csv b.csv --counts times --tests ks,chi2,ad --json").json
    assert found == {**wanted, "sources": ["from a.csv", "from b.csv"]}


def test_reports_and_figures(run):
    save("a", *draw().normal(size=300).round(0))
    save("b", *draw(2).normal(size=300))
    done = run("compare a b --plot out.png")
    assert done.out.startswith("The distributions differ.")
    assert "rounded to whole numbers and the second not rounded" in done.out.replace("\n", " ")
    assert max(map(len, done.out.splitlines())) <= 80
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    save("c", "kind", *["[red]$x$", "\x1b[2J"] * 20)
    done = run("compare c c --plot out.svg")
    assert (done.status, "[red]$x$" in done.out, "\x1b" in done.out) == (0, True, False)
    assert "could fail" in varigen.compare([1, 2, 3], [7, 8, 9]).notes[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("- -", "standard input"),
        ("a", "FILE_B"),
        ("a missing", "missing"),
        ("a labels", "holds labels"),
        ("a wide", "--column"),
        ("labels labels --tests ks", "no order"),
        ("a a --tests serial", "--tests"),
        ("a a --tolerance 1", "--tolerance"),
        ("a a --tolerance 0.1 --tests ad", "only ks"),
    ],
)
def test_refusals(run, line, words):
    save("a", 1, 2, 3)
    save("labels", "kind", *"xyxy")
    save("wide", "p,q", "1.5,2", "3,4.5")
    assert run(f"compare {line}").refuses(words)


SOURCES = {
    "no ties": lambda source, n: source.normal(size=n),
    "counts": lambda source, n: source.poisson(3, n),
    "mostly 0": lambda source, n: source.normal(size=n).clip(1),
    "labels": lambda source, n: np.array([*"abcdefghijkl"])[source.geometric(0.4, n).clip(0, 11)],
}


@pytest.mark.slow
@pytest.mark.parametrize(("n", "m"), [(15, 25), (150, 600), (20_000, 30_000)])
@pytest.mark.parametrize("kind", SOURCES)
def test_false_alarms_come_at_the_stated_rate(monkeypatch, kind, n, m):
    monkeypatch.setattr(two_sample, "_ALWAYS_EXACT", 500)  # so that the largest size is quick
    seeds, p_values = 1000, []
    for source in map(draw, range(seeds)):
        a, b = (SOURCES[kind](source, size) for size in (n, m))
        try:
            tests = varigen.compare(a, b, tests="ks,chi2" + ",ad" * (n < 1000)).tests
        except varigen.InputError:  # too few labels for any test
            continue
        p_values.append([1 if test.p_value is None else test.p_value for test in tests.values()])
    for level in 0.01, 0.05:
        least, most = stats.binom(len(p_values), level).interval(0.9995)
        alarms = (np.array(p_values) < level).sum(axis=0)
        print(level, alarms)
        assert (alarms <= most).all()
        assert n < 100 or alarms.max() >= least  # small samples skip levels


def test_one_grid_stored_in_two_ways_is_no_difference():
    first, second = np.random.default_rng(1).poisson(30, (2, 3000))
    wanted = varigen.compare(first, second).tests
    assert varigen.compare(first * 0.1, second / 10).tests == wanted
    assert varigen.compare((first / 10).astype(np.float32), second / 10).tests == wanted
    assert not varigen.compare(first / 10 + 1e-5, second / 10).passed


@pytest.mark.parametrize("table", [[[8, 0], [0, 8]], [[6, 2], [2, 6]], [[4, 4], [4, 4]]])
def test_a_few_labels_get_the_p_value_of_fishers_test(table):
    outcome = varigen.compare(*(np.repeat(["a", "b"], row) for row in table)).tests["chi2"]
    wanted = stats.fisher_exact(table).pvalue
    assert outcome.p_value == pytest.approx(wanted, abs=3 * (wanted / 20_000) ** 0.5 + wanted / 10)
    assert outcome.statistic == pytest.approx(stats.chi2_contingency(table, False).statistic)


@pytest.mark.parametrize("decimals", [2, 4, 12])
def test_samples_taken_in_stretches_give_the_same_statistics(monkeypatch, decimals):
    a, b = (draw(k).normal(size=n).clip(-1).round(decimals) for k, n in ((1, 9000), (2, 7000)))
    b = b.astype(np.float32) if decimals == 2 else b
    whole = varigen.compare(a, b, tests="ks,chi2,ad")
    monkeypatch.setattr(ordered, "_MOST_COUNTED", 100)
    small = {"_STRETCH": 97, "_MOST_KEPT": 1000, "_OUTLINE": 300, "_ALWAYS_EXACT": 1000}
    for name, value in small.items():
        monkeypatch.setattr(two_sample, name, value)
    parted = varigen.compare(a, b, tests="ks,chi2,ad")
    assert parted.largest_difference == whole.largest_difference
    for name, test in whole.tests.items():
        assert parted.tests[name].statistic == pytest.approx(test.statistic, rel=1e-12)
        assert parted.tests[name].p_value == pytest.approx(test.p_value, rel=0.08)


def test_a_failed_result_is_false():
    x = draw().normal(size=200)
    assert varigen.compare(x, x)
    assert not varigen.compare(x, x + 3)
    assert varigen.check("normal", x)
    assert not varigen.check("normal", x + 3)


def test_folders_conditions_and_patterns_reach_both_commands(run):
    for folder, slow in ("old", 1), ("new", 9):
        Path(folder).mkdir()
        for part in 1, 2:
            times = draw(part).exponential(1, 300)
            lines = [
                f"status={200 + 300 * (k % 2)} took {t * slow ** (k % 2)}"
                for k, t in enumerate(times)
            ]
            save(f"{folder}/{part}.log", *lines)
    reading = r"--pattern 'status=(?P<status>\d+) took (?P<s>\S+)' --column s --json"
    assert run(f"compare old new {reading}").status == 1
    kept = run(f"compare old new {reading} --where status==200")
    assert (kept.status, kept.json["n"]) == (0, [300, 300])
    kept = run(f"check exponential new/1.log new/2.log {reading} --where status==200")
    assert (kept.status, kept.json["n"]) == (0, 300)
    assert run("check exponential -n 9 --where 'x>1'").refuses("--where")
