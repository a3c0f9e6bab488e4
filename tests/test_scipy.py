"""varigen scipy, on every distribution that SciPy tests: right, and within a cap on resources."""

import signal
import tracemalloc
import warnings
from contextlib import contextmanager

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import varigen
from varigen import SamplingError

UNIFORMS = np.array([1e-5, 0.0101, 0.3001, 0.7001, 0.9901, 1 - 1e-5])
SECONDS, MEGABYTES = 20, 300


def quantiles(name, shapes, uniforms=UNIFORMS, **placing):
    keys = (getattr(stats, name).shapes or "").replace(",", " ").split()
    param = dict(zip(keys, shapes, strict=True)) | placing
    return varigen.sample("scipy", name=name, param=param or None, uniforms=uniforms)


def assert_inverts(name, shapes, x, **placing):
    law = getattr(stats, name)(*shapes, **placing)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(law.dist, stats.rv_discrete):
            assert (law.cdf(x - 1) < UNIFORMS).all()
            assert (law.cdf(x) >= UNIFORMS).all()
        else:
            assert law.cdf(x) == pytest.approx(UNIFORMS, abs=1e-8, rel=0)


@contextmanager
def capped():
    def stop(*_):
        pytest.fail(f"over {SECONDS} s of processor time")

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < MEGABYTES << 20
    finally:
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGPROF"), reason="needs a timer of processor time")
@pytest.mark.parametrize(
    ("name", "shapes"), [case for case in distcont + distdiscrete if isinstance(case[0], str)]
)
def test_every_distribution(name, shapes):
    with capped():
        x = quantiles(name, shapes)
    assert_inverts(name, shapes, x)


@pytest.mark.parametrize(
    ("name", "shapes", "placing"),
    [
        ("zipf", [6.6], {"loc": -3}),
        ("logser", [0.99], {}),
        ("betanbinom", [5, 9.3, 1], {"loc": 2}),
        ("geninvgauss", [2.3, 1.5], {"loc": 5, "scale": 1e-3}),
    ],
)
def test_laws_with_no_formula_for_their_cdf(name, shapes, placing):
    x = quantiles(name, shapes, **placing)
    assert_inverts(name, shapes, x, **placing)
    assert quantiles(name, shapes, UNIFORMS[3:4], **placing) == x[3]


def test_zipf_far_out():
    (x,) = quantiles("zipf", [1.5], [1 - 2.0**-20]).tolist()
    above, at_least = (mpmath.zeta(1.5, k) / mpmath.zeta(1.5) for k in (x + 1, x))
    assert above <= 2.0**-20 < at_least
    with pytest.raises(SamplingError, match="largest count"):
        quantiles("zipf", [1.05], [0.99])


def test_too_many_masses_are_refused(monkeypatch):
    monkeypatch.setattr("varigen.generators.scipy._MOST_MASSES", 1000)
    with pytest.raises(SamplingError, match="no formula"):
        quantiles("betabinom", [10**9, 2, 3])


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs SciPy 1.15")
def test_a_list_as_a_shape(run):
    uniforms = "--uniforms 0.44,0.46,0.94,0.96"  # the CDF is 0.45 at 0, and 0.95 at 1
    for p in "0.1,0.5", "[0.1,0.5]":
        assert run(f"scipy poisson_binom --param p={p} {uniforms}").numbers == [0, 1, 1, 2]
    spec = "scipy(name=poisson_binom,param=[p=[0.1,0.5]])"
    assert varigen.sample(spec, uniforms=[0.44, 0.96]).tolist() == [0, 2]
    assert run("scipy poisson_binom --param p=0.1,1.5").refuses("--param p")
