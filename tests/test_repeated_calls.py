"""A repeated call uses the plan and the program of the one before, and gives what a first would."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import polars as pl
import pytest

import varigen
from varigen import SamplingError, VarigenWarning
from varigen.api import sample as drawing
from varigen.kernel import backend
from varigen.models import tracing

FORMULAS = [
    "normal",
    "beta(a=0.5, b=3)",
    "exponential(rate=2) + normal",
    "mixture(part=1:normal, part=2:gamma(shape=2))",
    "gamma(shape=0.5 + poisson(row % 40))",
    "total(poisson(2), lognormal)",
    "max(lag(value, 5) - poisson(2), 0) + cumsum(bernoulli(0.5))",
    "poisson(1 + lag(value, 1) / 2)",
    "exponential(method=von-neumann)",
]
WAYS = [
    {},
    {"stream": 3},
    {"engine": "xoshiro"},
    {"engine": "mt19937"},
    {"engine": "minstd"},
    {"antithetic": True},
    {"common": True},
    {"cumulative": True},
    {"fast": True},
]


def first_call(function, *arguments, **keywords):
    kept = dict(drawing._recent_plans)
    drawing._recent_plans.clear()
    try:
        return function(*arguments, **keywords)
    finally:
        drawing._recent_plans.clear()
        drawing._recent_plans.update(kept)


@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
@pytest.mark.parametrize("kernel", dict.fromkeys(["python", backend.available()[-1]]))
@pytest.mark.parametrize("formula", FORMULAS)
def test_a_later_call_gives_the_values_of_a_first(use_kernel, kernel, formula):
    use_kernel(kernel)
    for way in WAYS:
        for seed, n in (1, 9), (2, 20):
            expected = first_call(varigen.sample, formula, n, seed=seed, **way)
            assert varigen.sample(formula, n, seed=seed, **way).tobytes() == expected.tobytes()


def test_a_loop_traces_once(monkeypatch):
    traced, trace = [], tracing.compiled
    monkeypatch.setattr(tracing, "compiled", lambda *x: traced.append(x) or trace(*x))
    drawing._recent_plans.clear()
    for seed in range(3):
        varigen.table({"n": "poisson(3)", "s": "gamma(shape=1 + n)"}, 10 + seed, seed=seed)
    assert len(traced) == 1


def test_runs_that_share_a_program_do_not_share_streams():
    formula = "gamma(shape=1 + poisson(2)) + normal"
    expected = [first_call(varigen.sample, formula, 300_000, seed=seed) for seed in range(4)]
    samplers = [varigen.Sampler(formula, seed=seed) for seed in range(4)]
    by_turns = [[sampler.draw(50) for sampler in samplers] for _ in range(3)]
    assert np.array_equal(np.hstack(by_turns), np.array(expected)[:, :150])
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda seed: varigen.sample(formula, 300_000, seed=seed, jobs=2), range(4))
    assert np.array_equal(list(found), expected)


def test_the_cap_of_a_run_is_that_of_its_own_call():
    sizes = [len(varigen.table(["x=uniform"], n, until="x > 2", seed=1)["x"]) for n in (3, 9, 3)]
    assert sizes == [3, 9, 3]


def test_values_that_are_equal_but_not_alike_have_plans_of_their_own():
    kinds = [varigen.sample("discrete", 1, values=[x]).dtype.kind for x in (1, 1.0, True, "a")]
    assert kinds == ["i", "f", "b", "U"]


@pytest.mark.parametrize(
    "formula", ["discrete(values=[1,2], probs=[0.33,0.66])", "geometric(p=1e-16 * row)"]
)
def test_each_call_gives_its_notes(formula):
    for _ in range(3):
        with pytest.warns(VarigenWarning, match=r"rescaled|last digits"):
            varigen.sample(formula, 5, seed=1)


def test_each_call_gives_its_fault():
    for _ in range(2):
        with pytest.raises(SamplingError, match="row 3: "):
            varigen.sample("uniform / (3 - row)", 5)


def write(path, value):
    path.unlink(missing_ok=True)
    if path.suffix == ".db":
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(f"create table t as select {value} as x union all select {value}")
    elif path.suffix == ".txt":
        path.write_text(f"{value}\n{value}\n")
    else:
        getattr(pl.DataFrame({"x": [value] * 2}), f"write_{path.suffix[1:]}")(path)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        *((name, 'pick("{}", "x")') for name in ("a.csv", "a.parquet", "a.db")),
        ("a.txt", 'empirical(data="{}")'),
        ("a.txt", 'quantile(empirical(data="{}"), 0.5)'),
        ("a.txt", 'discrete(values="@{}")'),
    ],
)
def test_each_call_reads_its_files(tmp_path, name, formula):
    for value in 3, 4:
        write(tmp_path / name, value)
        assert varigen.sample(formula.format(tmp_path / name), 1).tolist() == [value]


def test_a_list_that_its_owner_changes_later_does_not_change_a_kept_plan():
    columns, pairs = ["a=normal", "b=normal"], ["a,b=0.8"]
    expected = varigen.table(columns, 9, correlate=pairs, seed=1)["b"]
    pairs[0] = "a,b=-0.8"
    assert np.array_equal(varigen.table(columns, 9, correlate=["a,b=0.8"], seed=1)["b"], expected)
