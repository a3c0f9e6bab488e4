"""The Python API, and parallel jobs through it and through the shell."""

import itertools
import shutil
import subprocess
import sys

import numpy as np
import pytest
from dask.distributed import Client

import varigen


def test_sample_is_what_the_command_prints(run):
    x = varigen.sample("weibull", alpha=2, beta=1.5, n=1000, seed=4)
    assert x.tolist() == run("weibull --alpha 2 --beta 1.5 -n 1000 --seed 4").numbers
    labels = varigen.sample("discrete", values=["get", "put"], weights=[9, 1], n=30, seed=4)
    assert (
        labels.tolist() == run("discrete --values get,put --weights 9,1 -n 30 --seed 4").out.split()
    )
    assert varigen.sample("poisson", lambda_=3, n=0).dtype == np.int64


def test_stream_goes_on_for_ever():
    blocks = list(itertools.islice(varigen.stream("normal", seed=1, block_size=10), 3))
    assert np.array_equal(np.concatenate(blocks), varigen.sample("normal", n=30, seed=1))


def test_results_are_those_behind_json(run, tmp_path):
    run("gamma --shape 2 -n 99 -s 1 -o x.csv")
    assert (
        varigen.check("gamma", "x.csv", shape=2).to_dict()
        == run("check gamma --shape 2 x.csv --json").json
    )
    assert (
        varigen.fit("x.csv", family="gamma").to_dict()
        == run("fit x.csv --family gamma --json").json
    )
    assert varigen.describe("x.csv", column="value").to_dict() == run("describe x.csv --json").json


def test_data_is_left_as_it_was():
    x = np.array([0.3, 0.1, 0.9, 0.5, 0.2])
    varigen.check("uniform", x), varigen.fit(x, family="uniform"), varigen.describe(x)
    varigen.sample("exponential", uniforms=x), varigen.sample("empirical", values=x)
    assert x.tolist() == [0.3, 0.1, 0.9, 0.5, 0.2]


@pytest.mark.parametrize(
    "call",
    [
        lambda: varigen.sample("nonesuch"),
        lambda: varigen.sample(5),
        lambda: varigen.sample("normal", sigmaa=2),
        lambda: varigen.sample("normal", sd=[1, 2]),
        lambda: varigen.sample("normal", n=float("inf")),
        lambda: varigen.sample("normal", n=2**62),
        lambda: varigen.sample("normal", seed=1.5),
        lambda: varigen.stream("normal", sd=-1),
        lambda: varigen.table({"a": "normal"}, sd=1),
        lambda: varigen.check("normal"),
        lambda: varigen.check("normal", [0.1, np.nan]),
        lambda: varigen.check("normal", np.ones((3, 3))),
        lambda: varigen.fit(["1", "2", "3", "oops"]),
        lambda: varigen.describe([]),
    ],
)
def test_errors_are_one_family(call):
    with pytest.raises(varigen.VarigenError):
        call()


def test_importing_and_sampling_change_no_global_state():
    script = """
import gc, os, signal, warnings, numpy as np
def state():
    return repr([dict(os.environ), gc.isenabled(), gc.get_threshold(), warnings.filters,
                 signal.getsignal(signal.SIGTERM), np.geterr(), np.random.get_state()])
before = state()
import varigen
varigen.sample("gamma", shape=0.5, n=100)
assert state() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def assert_independent_streams(parts, engine):
    for stream, part in enumerate(parts):
        assert np.array_equal(
            part, varigen.sample("normal", n=20_000, seed=7, stream=stream, engine=engine)
        )
    assert np.abs(np.corrcoef(parts) - np.eye(4)).max() < 4 / 20_000**0.5


@pytest.mark.skipif(not shutil.which("parallel"), reason="GNU parallel is not installed")
@pytest.mark.parametrize("engine", ["pcg64", "mt19937", "mrg32k3a"])
def test_gnu_parallel(engine):
    job = f"varigen normal -n 2e4 --seed 7 --engine {engine} --stream {{}} -o part{{}}.npy"
    subprocess.run(["parallel", job, ":::", *"0123"], check=True, stdin=subprocess.DEVNULL)
    assert_independent_streams([np.load(f"part{k}.npy") for k in range(4)], engine)


def test_dask():
    with Client(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as client:
        jobs = [
            client.submit(varigen.sample, "normal", n=20_000, seed=7, stream=k) for k in range(4)
        ]
        assert_independent_streams(client.gather(jobs), "pcg64")
