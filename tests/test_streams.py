"""The stream promise: one command and seed give one sequence, now and in every later release."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from digests import PINNED, current_digests
from probes import METHODS, method_id, typical

import varigen
from varigen.kernel import backend


@pytest.mark.parametrize("engine", ["pcg64", "minstd"])
@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
def test_block_size_and_count_do_not_show(distribution, method, engine):
    spec, options = typical(distribution, method), {"method": method, "engine": engine, "seed": 9}
    whole = varigen.sample(
        spec, n=40_000 if distribution.methods[method].portable else 200, **options
    )
    blocks = list(varigen.stream(spec, n=45, block_size=7, **options))
    assert [len(block) for block in blocks] == [7] * 6 + [3]
    if distribution.methods[method].portable:
        assert np.concatenate(blocks).tolist() == whole[:45].tolist()
        assert np.array_equal(
            np.concatenate(list(varigen.stream(spec, 40_000, block_size=9973, **options))), whole
        )
    else:
        assert np.concatenate(blocks) == pytest.approx(whole[:45], rel=1e-9)


@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
def test_the_command_prints_what_the_api_gives_even_when_explaining(run, distribution, method):
    spec = typical(distribution, method)
    line = f"table 'x={spec[:-1]},method={method})' -n 6 -s 2 -f text".replace("(,", "(")
    done = run(f"{line} --explain")
    wanted = varigen.table(
        {"x": spec[:-1] + "," * (spec[-2] != "(") + f"method={method})"}, n=6, seed=2
    )["x"]
    assert done.numbers == pytest.approx(
        wanted, rel=0 if distribution.methods[method].portable else 1e-9, abs=0
    )
    assert done.err.count("->") >= 3


@pytest.mark.parametrize(
    "kernel",
    [
        backend.available()[-1],
        *(pytest.param(k, marks=pytest.mark.slow) for k in backend.available()[:-1]),
    ],
)
def test_pinned_streams(kernel, use_kernel):
    use_kernel(kernel)
    assert current_digests() == json.loads(PINNED.read_text())


def test_pinned_streams_in_the_twins_without_numpys_vector_paths():
    from numpy._core._multiarray_umath import __cpu_dispatch__

    environment = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "VARIGEN_KERNEL": "python",
    }
    script = Path(__file__).with_name("digests.py")
    done = subprocess.run(
        [sys.executable, script], env=os.environ | environment, capture_output=True, check=True
    )
    assert json.loads(done.stdout) == json.loads(PINNED.read_text())


def test_cumulative_sums_do_not_depend_on_the_block_size():
    wanted = np.cumsum(varigen.sample("normal", n=70_000, seed=1))
    assert np.array_equal(varigen.sample("normal", n=70_000, seed=1, cumulative=True), wanted)
    blocks = varigen.stream("normal", 70_000, block_size=999, seed=1, cumulative=True)
    assert np.array_equal(np.concatenate(list(blocks)), wanted)


@pytest.mark.parametrize("engine", ["pcg64", "mt19937", "mrg32k3a", "minstd"])
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_a_column_depends_on_the_seed_and_its_name_alone(engine):
    options = {"n": 2000, "seed": 1, "engine": engine}
    first = varigen.table({"a": "normal", "b": "normal"}, **options)
    second = varigen.table({"c": "beta(a=2,b=2)", "b": "normal", "a": "normal"}, **options)
    assert np.array_equal(first["a"], second["a"])
    assert np.array_equal(first["b"], second["b"])
    assert abs(np.corrcoef(first["a"], first["b"])[0, 1]) < 0.1


@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
@pytest.mark.filterwarnings("ignore:.* does not mirror")
def test_a_call_owes_nothing_to_the_call_before(distribution, method):
    """The API keeps the program of a plain distribution, and gives it new streams."""
    if distribution.methods[method].portable:
        spec, options = typical(distribution, method), {"method": method, "antithetic": True}
        first, _, again = (varigen.sample(spec, 9, seed=x, **options) for x in (2, 1, 2))
        assert again.tolist() == first.tolist()
