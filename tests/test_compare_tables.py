"""compare --each: two tables, column by column and pair by pair."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import varigen


def rides(seed, n=1500):
    source = np.random.default_rng(seed)
    start = np.datetime64("2026-03-01T00:00:00") + source.integers(0, 30 * 86400, n)
    km = source.gamma(2, 2, n).round(1)
    zone = source.choice(["north", "south", "port"], n, p=[0.5, 0.4, 0.1])
    return {
        "start": start,
        "end": start + (60 + 150 * km).astype(int),
        "day": start.astype("M8[D]"),
        "km": km,
        "tip": np.where(source.random(n) < 0.2, np.nan, source.exponential(km + 1).round(2)),
        "zone": zone,
        "toll": zone == "port",
    }


def save(name, table):
    rows = [list(table), *zip(*table.values(), strict=True)]
    Path(name).write_text(
        "".join(",".join(map(str, row)) + "\n" for row in rows).replace("nan", "")
    )


def compared(first, second, **keywords):
    save("a.csv", first)
    save("b.csv", second)
    return varigen.compare("a.csv", "b.csv", each=True, **keywords)


def failures(result):
    return [finding.names for finding in result.columns + result.pairs if not finding]


def test_like_tables_pass_with_scipys_distances():
    a, b = rides(1), rides(2, 900)
    result = compared(a, dict(reversed(b.items())))
    assert (bool(result), result.n, len(result.columns), len(result.pairs)) == (
        True,
        [1500, 900],
        7,
        21,
    )
    found = {finding.names[0]: finding for finding in result.columns}
    assert found["km"].distance == pytest.approx(stats.ks_2samp(a["km"], b["km"]).statistic)
    counts = [np.unique(table["zone"], return_counts=True)[1] for table in (a, b)]
    assert found["zone"].p_value == pytest.approx(stats.chi2_contingency(counts).pvalue)
    assert found["toll"].distance == pytest.approx(abs(a["toll"].mean() - b["toll"].mean()))


def test_letter_case_and_an_empty_last_column_do_not_count():
    b = {name.upper(): x for name, x in rides(2).items()} | {"": [""] * 1500}
    result = compared(rides(1), b)
    assert (result.passed, {f.names[0] for f in result.columns}) == (True, set(rides(1)))


def test_a_changed_column_is_not_blamed_on_its_pairs():
    b = rides(2)
    b["tip"] = np.nan_to_num(b["tip"], nan=1.0)
    b = {name: x for name, x in b.items() if name not in ("km", "end")}
    result = compared({name: rides(1)[name] for name in b}, b)
    assert failures(result) == [["tip"]]
    assert result.columns[0].detail.startswith("missing")


def test_broken_relations_are_found_and_the_worst_comes_first():
    b, source = rides(2), np.random.default_rng(3)
    b["toll"] = source.permutation(b["toll"])
    b["end"] = b["start"] + source.integers(-600, 600, 1500)
    result = compared(rides(1), b)
    assert failures(result) == [["start", "end"], ["zone", "toll"]]
    assert result.pairs[0].detail.startswith("start after end: 0% vs")
    assert result.pairs[0].distance == pytest.approx((b["end"] < b["start"]).mean())
    assert failures(compared(rides(1), b, tolerance=0.3)) == [["start", "end"]]


def test_the_distance_of_a_pair_is_the_share_that_would_have_to_move():
    x = np.repeat(["p", "q"], 500)
    result = varigen.compare({"x": x, "y": x}, {"x": x, "y": np.tile(["p", "q"], 500)}, each=True)
    (pair,) = result.pairs
    wanted = stats.chi2_contingency([[500, 0, 0, 500], [250] * 4]).statistic
    assert pair.distance == pytest.approx(0.5)
    assert pair.p_value == pytest.approx(stats.chi2.sf(wanted, 1), rel=1e-6, abs=0)


def test_columns_that_cannot_be_compared_fail(run):
    b = rides(2) | {"extra": np.arange(1500), "tip": np.full(1500, np.nan)}
    b["start"] = b["start"].astype(np.int64) / 1000
    del b["zone"]
    compared(rides(1), b)
    done = run("compare --each a.csv b.csv --json --junit out.xml --plot out.png")
    assert done.status == 1
    assert {f["names"][0]: f["detail"][:9] for f in done.json["columns"] if not f["passed"]} == {
        "start": "times in ",
        "zone": "only in A",
        "extra": "only in B",
        "tip": "missing: ",
    }
    text = run("compare --each a.csv b.csv").out
    assert text.startswith("The tables differ in 4 of 8 columns")
    assert max(map(len, text.splitlines())) <= 80
    save("c.csv", {"p": [1, 2], "q": [3, 4]})
    assert run("compare --each a.csv c.csv").refuses("no column in common")


@pytest.mark.slow
@pytest.mark.parametrize(("n", "m"), [(300, 300), (100, 3000)])
def test_false_alarms_come_at_the_stated_rate(n, m):
    results = [
        compared(rides(2 * k, n), rides(2 * k + 1, m), significance=0.05) for k in range(300)
    ]
    alarms = sum(not result for result in results)
    print(alarms)
    assert alarms <= stats.binom(300, 0.05).ppf(0.995)
