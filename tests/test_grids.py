"""check on values that were rounded to a grid, or that come as a tally."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import varigen

IQ = "normal(mean=100,sd=15)"


def draw(seed=1):
    return np.random.default_rng(seed)


def iq(source, n):
    return source.normal(100, 15, n)


def on_grid(x, step, offset=0):
    return np.rint((x - offset) / step) * step + offset


GRIDS = {
    "steps of 10": (IQ, lambda source, n: on_grid(iq(source, n), 10)),
    "steps of 5": (IQ, lambda source, n: on_grid(iq(source, n), 5)),
    "steps of 10 from 5": (IQ, lambda source, n: on_grid(iq(source, n), 10, 5)),
    "steps of 2.54": (IQ, lambda source, n: on_grid(iq(source, n), 2.54)),
    "steps of 0.25": ("normal", lambda source, n: on_grid(source.normal(size=n), 0.25)),
    "steps of 0.3333333333": (
        "normal",
        lambda source, n: on_grid(source.normal(size=n), 1 / 3).round(4),
    ),
    "whole numbers": ("exponential", lambda source, n: source.exponential(size=n).round()),
    "steps of 2": (
        "exponential(mean=1.5)",
        lambda source, n: on_grid(source.exponential(1.5, n), 2),
    ),
    "2 decimals": ("gamma(shape=0.7)", lambda source, n: source.gamma(0.7, size=n).round(2)),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_the_grid_is_found_and_a_wrong_law_still_fails(grid):
    spec, sample = GRIDS[grid]
    result = varigen.check(spec, sample(draw(), 3000))
    assert (result.passed, result.rounding) == (True, grid)
    assert not varigen.check(
        "normal(mean=102,sd=15)" if spec == IQ else "cauchy", sample(draw(), 3000)
    ).passed


@pytest.mark.parametrize("n", [30, 3000])
@pytest.mark.parametrize("epoch", [0, 1.7e9])
def test_the_grid_of_differences_between_timestamps(n, epoch):
    starts = epoch + draw(2).uniform(0, 1e5, n).round(1)
    ends = (starts + draw().exponential(2, n).round(1)).round(1)
    result = varigen.check("exponential(mean=2)", ends - starts)
    assert (result.passed, result.rounding) == (True, "steps of 0.1")


def test_a_heavy_tail_in_single_precision_keeps_its_grid():
    result = varigen.check("cauchy", draw().standard_cauchy(30_000).round(2).astype(np.float32))
    assert (result.passed, result.rounding) == (True, "steps of 0.01")


def test_a_stated_grid(run):
    x = on_grid(iq(draw(), 1000), 10)
    counts = np.bincount((x / 10).astype(int), minlength=20)
    wanted = np.abs(counts.cumsum() / 1000 - stats.norm(100, 15).cdf(np.arange(20) * 10 + 5)).max()
    text, line = "\n".join(map(str, x)), "check normal --mean 100 --sd 15"
    for flag in "--step 10", "--rounded -1", "":
        assert run(f"{line} {flag} --json", text).json["tests"]["ks"]["statistic"] == pytest.approx(
            wanted
        )
    assert run(f"{line} --step 7", text).refuses("--step 7")
    assert run(f"{line} --step 0", text).refuses("--step")
    assert run(f"{line} --step 10 --rounded 1", text).refuses("only one")


def test_thirty_exponentials_in_whole_numbers():
    samples = (draw(seed).exponential(size=30).round() for seed in range(40))
    assert sum(not varigen.check("exponential", x).passed for x in samples) <= 2


@pytest.mark.parametrize(
    ("spec", "x"),
    [
        ("poisson(mean=3)", draw().poisson(3, 2000)),
        (IQ, on_grid(iq(draw(), 2000), 5)),
        ("discrete(values=[a,b,c])", draw().choice([*"abc"], 2000)),
    ],
)
def test_a_tally_gives_what_its_values_give(spec, x):
    values, counts = np.unique(x, return_counts=True)
    tallied = varigen.check(spec, values[::-1], counts=counts[::-1], tests="ks,chi2,ad")
    plain = varigen.check(spec, x, tests="ks,chi2,ad")
    assert (tallied.tests, tallied.notes) == (plain.tests, plain.notes)
    assert (tallied.n, tallied.variance) == (2000, pytest.approx(plain.variance))


def test_a_tally_is_not_expanded(run):
    counts = draw().multinomial(10**13, [0.25, 0.5, 0.25])
    Path("t.csv").write_text("k,times\n9,0\n" + "".join(f"{k},{c}\n" for k, c in enumerate(counts)))
    report = run(
        "check binomial --trials 2 --p 0.5 t.csv --counts times --tests ks,chi2,serial --json"
    ).json
    assert (report["n"], report["passed"]) == (10**13, True)
    wanted = stats.chisquare(counts, np.array([0.25, 0.5, 0.25]) * 10**13)
    assert report["tests"]["chi2"]["p_value"] == pytest.approx(wanted.pvalue)
    assert "no order" in report["tests"]["serial"]["skipped"]
    assert run("check binomial --trials 2 --p 0.50001 t.csv --counts times").status == 1


def test_tallies_that_cannot_be_tested(run):
    assert run("check normal --counts c", "x,c\n1,2\n2,1.5\n").refuses("--counts", "1.5")
    assert run("check normal --counts c", "x,c\n1,0\n2,0\n").refuses("all 0")
    assert run("check normal --counts c -n 10").refuses("--counts")
    assert run("check arrivals --rate 1 --counts c", "x,c\n1,2\n2,1\n").refuses("one by one")


def test_grouped_keeps_its_own_counts(run):
    line = "check grouped --edges 0,1,2 --counts 1,3 --sample-counts c --json"
    assert run(line, "x,c\n0.25,2\n0.75,3\n1.25,8\n1.75,7\n").json["n"] == 20
    given = {"edges": [0, 1, 2], "counts": [1, 3]}
    assert varigen.check("grouped", [0.3, 1.1, 1.7], **given).n == 3
    assert varigen.check("grouped", [0.3, 1.1, 1.7], sample_counts=[1, 2, 1], **given).n == 4


@pytest.mark.slow
@pytest.mark.parametrize("n", [10, 30, 1000, 100_000])
@pytest.mark.parametrize("grid", GRIDS)
def test_false_alarms_on_a_grid_stay_within_the_stated_rate(grid, n):
    spec, sample = GRIDS[grid]
    results = [varigen.check(spec, sample(draw(seed), n)) for seed in range(1000)]
    print(sum(not result.passed for result in results))
    assert not any(result.faults for result in results)
    assert sum(not result.passed for result in results) <= stats.binom(1000, 0.01).ppf(0.9995)
