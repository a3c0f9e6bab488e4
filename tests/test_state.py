"""Cycles, queues and runs, against loops in Python and closed forms."""

import heapq
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen import VarigenWarning
from varigen.models import tracing
from varigen.models.definitions import statements
from varigen.models.planning import table_plan
from varigen.models.randomness import Randomness
from varigen.models.run import Run


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("'a=lag(a,0)+row' -n 4", "1 3 6 10"),
        ("'a=lag(b,0)' 'b=lag(a,1)+a' -n 6", "0,1 1,1 1,2 2,3 3,5 5,8"),
        ("'a=lag(a,1)+lag(lag(a,1),0)' -n 5", "1 2 3 5 8"),
        ("'x=(5*lag(x,7)+3)%16' -n 4", "6 1 8 11"),
        ("'x=lag(x,1)/2' -n 2", "0.5 0.25"),
        ("'a=lag(b,0)' b=row/2 -n 2", "0.0,0.5 0.5,1.0"),
        ("'a=lag(k,0)' k=7 -n 2", "0,7 7,7"),
        ("'s=cumsum(lag(s,1))' -n 4", "1 2 4 8"),
        ("'x=total(lag(x,1), 2)' -n 3", "2 4 8"),
        ('\'s=if(lag(s,"a")=="a", "b", lag(s,"a")=="b", "c", "a")\' -n 4', "b c a b"),
        ("'d=lag(d,date(\"2024-02-27\"))+row' -n 2", "2024-02-28 2024-03-01"),
        ("'m=decimal(lag(m,100)*1.015,2)' -n 2", "101.50 103.02"),
        ("i=row 'x=coalesce(if(row%2,row,null), lag(x,null))' -n 3", "1,1 2,1 3,3"),
        ("i=row 'x=lag(x,null)' -n 2", "1, 2,"),
        ("'w=queue(row, 2.5)' -n 3", "0.0 1.5 3.0"),
        ("'w=queue(row, 2.5, servers=2)' -n 5", "0.0 0.0 0.5 0.5 1.0"),
        ("'w=queue(row, 2.5, patience=1)' -n 4", "0.0 1.5 0.5 2.0"),
        ("'w=queue(row, 9, servers=inf)' -n 2", "0.0 0.0"),
        ("'w=queue(time(\"2026-01-01\")+row, 2.5)' -n 3", "0.0 1.5 3.0"),
        ("'w=queue(row, 2+lag(w,0))' -n 4", "0.0 1.0 2.0 4.0"),
        ("r=run i=row 'c=cumsum(row)' --runs 2 -n 2", "1,1,1 1,2,3 2,1,1 2,2,3"),
        ("'w=queue(row, 2)' 'b=lag(row,9)' --runs 2 -n 2", "0.0,9 1.0,1 0.0,9 1.0,1"),
        ("r=run i=row --runs 3 -n run", "1,1 2,1 2,2 3,1 3,2 3,3"),
        ("r=run i=row --runs 4 -n '2*(run%2==0)'", "2,1 2,2 4,1 4,2"),
        ("r=run i=row --runs 2 -n 3 --where 'row==3'", "1,3 2,3"),
        ("r=run i=row --runs 2 -n 2 --first-row 0", "1,0 1,1 2,0 2,1"),
        ("i=row --runs 2 -n 2 --cumulative", "1 3 1 3"),
        ("'x=once(10*run+row)' --runs 2 -n 2", "11 11 21 21"),
        ("'c=cumsum(row)' --until 'c>5'", "1 3 6"),
        ("'c=cumsum(row)' --until 'c>5' -n 2", "1 3"),
        ("'c=cumsum(row)' --until 'c>5' --where 'c!=3'", "1 6"),
        ("'c=cumsum(run)' --until 'c>2' --runs 3", "1 2 3 2 4 3"),
        ("'c=cumsum(run)' --until 'c>2' --runs 3 -n 2", "1 2 2 4 3"),
        ("'y=1/(4-row)' --until 'row==2'", "0.3333333333333333 0.5"),
        ("k=2 'x=k*row' -n 2 --set k=5", "5,5 5,10"),
        ("'x=k*row' -n 2 --set k=5", "5 10"),
        ("a=row 'x=k' -n 2 --set k=2*a", "1,2 2,4"),
        ("run=5 x=run", "5,5"),
        ("x=row --runs 0", ""),
        ("x=row --runs 3 -n 0 --until 'x>1'", ""),
    ],
)
def test_by_hand(run, line, wanted):
    done = run(f"table {line} --no-header")
    assert (done.out.split(), done.err) == (wanted.split(), "")


def test_a_formula_has_state_too(run):
    assert run("'lag(value,1)*k' --set k=3 --until 'value>10' --runs 2").numbers == [3, 9, 27] * 2
    found = varigen.sample("lag(value,1)*k", set={"k": 3}, until="value>10", runs=2)
    assert found.tolist() == [3, 9, 27] * 2
    assert varigen.sample("arrivals(rate=50)", until=2, seed=1).max() <= 2


def test_a_name_in_a_lag_keeps_its_old_meaning():
    with pytest.warns(VarigenWarning, match="`e`"):
        assert varigen.table({"e": "lag(e,0)"}, 2)["e"].tolist() == [0, math.e]
    assert varigen.table({"e": "lag(`e`,1)+1"}, 2)["e"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a=b+1 b=c c=a", ["a -> b -> c -> a", "lag"]),
        ("a=a+1", ["a -> a", "lag"]),
        ("'a=lag(0,a)'", ["earlier"]),
        ("'a=lag(a,1)*1000' -n 9", ["row 7", "64-bit"]),
        ("'a=lag(a,1.0)*1e100' -n 9", ["row 4", "inf"]),
        ("'a=poisson(lag(a,0)-1)'", ["row 1", "mean"]),
        ("'y=1/(run-row-1)' --runs 3 -n 2", ["run 2, row 1"]),
        ('\'s=if(lag(s,"up")=="upp","down","up")\'', ["did you mean up"]),
        ("'s=lag(s,\"up\")+1'", ["labels"]),
        ("'w=queue(10-row, 1)' -n 3", ["row 2", "backwards"]),
        ("'w=queue(row, 2-row)' -n 3", ["row 3", "service"]),
        ("'w=queue(row, 1, patience=-1)'", ["patience"]),
        ("'w=queue(row, 1, servers=0)'", ["servers"]),
        ("'w=queue(row, 1, servers=row)'", ["fixed"]),
        ("'w=queue(row, 1, server=2)'", ["servers"]),
        ("'w=queue(row)'", ["service"]),
        ("'w=queue(row, null)'", ["null"]),
        ("x=row -n 'poisson(3)'", ["--runs"]),
        ("x=row -n 'run/2' --runs 2", ["run 1", "0.5"]),
        ("x=row -n -1 --runs 2", ["-1"]),
        ("x=row --runs 1e18 -n 100", ["2^63"]),
        ("x=row --until 5", ["test"]),
        ("x=row --set y=1", ["'y'", "no formula"]),
        ("x=normal --runs 2 --design lhs", ["--design", "--runs"]),
        ("x=normal --common --uniforms 0.5", ["--uniforms", "--common"]),
        ("'x=poisson(1+lag(x,0))' --uniforms 0.5", ["--uniforms", "cycle"]),
        ("x=uniform --runs inf --where 'x>2'", ["--where"]),
    ],
)
def test_refusals(run, line, words):
    assert run(f"table {line}").refuses(*words)


@pytest.mark.parametrize("runs", [None, 3])
def test_a_run_that_never_ends_is_an_error(monkeypatch, runs):
    monkeypatch.setattr(tracing, "LONGEST_RUN", 1000)
    with pytest.raises(varigen.SamplingError, match="row 1000: the run has not ended"):
        varigen.table({"x": "uniform"}, until="x > 2", runs=runs)
    assert len(varigen.table({"x": "row"}, 2000, until="x > 1500", runs=runs)["x"]) % 1501 == 0


def test_lindleys_recursion_is_the_queue_and_the_loop():
    t = varigen.table(
        "gap = exponential(rate=0.8)\n service = gamma(shape=2, scale=0.5)\n"
        "wait = max(0, lag(wait + service, 0) - gap)\n same = queue(cumsum(gap), service)",
        40_000,
        seed=1,
    )
    waits, left = [], 0.0
    for gap, service in zip(t["gap"].tolist(), t["service"].tolist(), strict=True):
        waits.append(max(0.0, left - gap))
        left = waits[-1] + service
    assert t["wait"].tolist() == waits
    np.testing.assert_allclose(t["same"], waits, atol=1e-8)


@given(st.integers(1, 6), st.sampled_from([0, 0.5, 3, math.inf]), st.integers(0, 99))
def test_a_queue_serves_in_order(servers, patience, seed):
    wait = f"queue(at, service, servers={servers}, patience={patience})"
    model = {"at": "cumsum(round(exponential(rate=3), 1))", "service": "poisson(1)", "wait": wait}
    t = varigen.table(model, 200, seed=seed)
    free, waits = [-math.inf] * servers, []
    for at, service in zip(t["at"].tolist(), t["service"].tolist(), strict=True):
        waits.append(max(free[0], at) - at)
        if waits[-1] <= patience:
            heapq.heapreplace(free, max(free[0], at) + service)
    assert t["wait"].tolist() == waits


def test_a_draw_on_a_cycle_follows_its_parameters():
    model = {
        "z": "poisson(1 + 0.9*lag(z, 0))",
        "g": "gamma(shape=0.5 + min(lag(g, 1), 5))",
        "x": "normal(0.5*lag(x, 0), 1)",
    }
    t = varigen.table(model, 20_000, seed=1)
    (z0, z), (g0, g), (x0, x) = ((t[name][:-1], t[name][1:]) for name in model)
    spread = np.random.default_rng(1).random(len(z)) * stats.poisson.pmf(z, 1 + 0.9 * z0)
    for u in (
        stats.poisson.cdf(z - 1, 1 + 0.9 * z0) + spread,
        stats.gamma.cdf(g, 0.5 + np.minimum(g0, 5)),
        stats.norm.cdf(x - 0.5 * x0),
    ):
        assert stats.kstest(u, "uniform").pvalue > 1e-3
    alone = varigen.table({"y": "gamma(shape=row)"}, 50, seed=1)["y"]
    assert np.array_equal(varigen.table({**model, "y": "gamma(shape=row)"}, 50, seed=1)["y"], alone)


STATEFUL = """
r = run
p = once(beta(2, 3))
z = poisson(1 + p*lag(z, 1))
w = queue(cumsum(exponential), total(z, exponential(mean=0.4)), servers=2)
a = normal
b = gamma(shape=2)
c = uniform
correlate a, b = 0.6
"""


def rows(n, size=32768, jobs=1, **options):
    plan = table_plan(statements(STATEFUL, "model"), n=n, **options)
    run = Run(plan, n, Randomness(seed=4, autocorrelate=["c=0.5"]))
    blocks = [task() for task in reversed(list(run.tasks(size, jobs)))][::-1]
    return [row for b in blocks for row in zip(*(c.values.tolist() for c in b), strict=True)]


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (150, {}),
        (3, {"runs": 70}),
        ("poisson(2)", {"runs": 100}),
        (9, {"runs": 80, "until": "z == 0"}),
        (None, {"until": "z > 5"}),
    ],
    ids=str,
)
def test_neither_blocks_nor_threads_nor_the_kernel_show(use_kernel, n, options):
    whole = rows(n, **options)
    assert len(whole) > 10
    assert rows(n, 2, **options) == rows(n, 7, 3, **options) == whole
    use_kernel("python")
    assert rows(n, 100, **options) == whole


def test_a_run_depends_on_no_other():
    def by_run(found):
        return {run: list(own) for run, own in itertools.groupby(found, lambda row: row[0])}

    fixed, few = by_run(rows(6, runs=9)), by_run(rows(6, runs=4))
    assert few == {run: fixed[run] for run in range(1, 5)}
    for run, own in by_run(rows("run % 6", runs=9)).items():
        assert own == fixed[run][: run % 6]


def test_runs_are_independent_and_keep_their_dependence():
    t = varigen.table(STATEFUL, 2, runs=20_000, seed=1, autocorrelate="c=0.5")
    p, a, c = (t[name].reshape(-1, 2) for name in "pac")
    assert np.array_equal(p[:, 0], p[:, 1])
    assert stats.kstest(p[:, 0], "beta", (2, 3)).pvalue > 1e-3
    assert stats.kstest(t["b"], "gamma", (2,)).pvalue > 1e-3
    pairs = (t["a"], t["b"]), c.T, (c[:-1, 1], c[1:, 0]), a.T, (a[:-1, 0], a[1:, 0])
    found = [stats.spearmanr(*pair).statistic for pair in pairs]
    assert found == pytest.approx([0.6, 0.5, 0, 0, 0], abs=0.025)


@pytest.mark.parametrize(
    "draw", ["pert(20, 30, 55 + k)", "gamma(shape=2 + k/9)", "poisson(20 + k + 0*row)"]
)
def test_common_random_numbers_move_each_value_a_little(draw):
    def pair(**options):
        return [varigen.sample(draw, 5000, set={"k": k}, seed=1, **options) for k in (0, 5)]

    assert np.corrcoef(pair(common=True))[0, 1] > 0.98
    assert np.corrcoef(pair())[0, 1] < 0.9


def test_common_random_numbers_are_those_of_the_first_run_and_can_be_mirrored():
    common = varigen.sample("gamma(shape=2)", 2000, common=True, seed=1)
    assert np.array_equal(varigen.sample("gamma(shape=2)", 2000, runs=1, seed=1), common)
    mirrored = varigen.sample("gamma(shape=2)", 2000, common=True, antithetic=True, seed=1)
    np.testing.assert_allclose(stats.gamma.cdf([common, mirrored], 2).sum(axis=0), 1, atol=1e-9)
    later = varigen.table({"x": "normal"}, 5, common=True, first_row=4, seed=1)["x"]
    assert np.array_equal(later, varigen.table({"x": "normal"}, 8, common=True, seed=1)["x"][3:])


def test_a_process_starts_afresh_and_ends_each_run():
    t = varigen.table({"r": "run", "at": "arrivals(rate=0.5, until=4)"}, runs=5000, seed=1)
    counts = np.bincount(np.bincount(t["r"], minlength=5001)[1:].clip(0, 6))
    expected = np.diff([0, *stats.poisson.cdf(range(6), 2), 1]) * 5000
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert stats.kstest(t["at"], "uniform", (0, 4)).pvalue > 1e-3


def test_a_keyed_total_has_fresh_terms():
    x = varigen.sample("total(3, total(2, normal))", 5, runs=4000, seed=1)
    assert stats.kstest(x, "norm", (0, math.sqrt(6))).pvalue > 1e-3
