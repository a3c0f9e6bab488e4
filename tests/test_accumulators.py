"""The accumulators of moments and of quantiles, against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from varigen.stats.accumulators import Moments, Quantiles
from varigen.stats.simulate.intervals import t_factor

SHAPES = {
    "far from zero": lambda rng, n: rng.normal(1e9, 1, n),
    "heavy": lambda rng, n: rng.standard_cauchy(n),
    "wandering": lambda rng, n: np.cumsum(rng.normal(size=n)),
    "rising": lambda rng, n: np.cumsum(rng.random(n)),
    "with an atom": lambda rng, n: np.maximum(rng.normal(size=n), 0),
}


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_moments_are_the_same_in_blocks_and_on_any_scale(scale):
    x, moments = np.random.default_rng(1).gamma(2, size=70_000), Moments()
    for block in np.split(x * scale, [1, 1, 3, 50_000]):
        moments.add(block)
    wanted = x.mean(), x.std(ddof=1), stats.skew(x, bias=False)
    assert (moments.mean / scale, moments.sd / scale, moments.skewness) == pytest.approx(wanted)
    assert (moments.n, moments.minimum) == (len(x), x.min() * scale)


@given(st.lists(st.lists(st.integers(-5, 30), min_size=1), min_size=1), st.floats(0, 1))
def test_quantiles_of_few_values_are_exact(blocks, level):
    quantiles, x = Quantiles(), np.concatenate(blocks).astype(float)
    for block in blocks:
        quantiles.add(np.array(block, float))
    assert quantiles.at(level) == pytest.approx(np.quantile(x, level), abs=1e-9)
    assert quantiles.mean_above(2.5) == pytest.approx(x[x > 2.5].mean() if x.max() > 2.5 else 2.5)


@pytest.mark.parametrize("shape", SHAPES)
def test_quantiles_of_many_values_err_far_less_than_sampling_does(shape):
    x, quantiles = SHAPES[shape](np.random.default_rng(2), n := 1_000_000), Quantiles()
    for block in np.array_split(x, 20):
        quantiles.add(block)
    assert len(quantiles.knots) < 10_000
    for level in 1e-4, 0.01, 0.3, 0.5, 0.95, 0.9999:
        value, noise = quantiles.at(level), (level * (1 - level) / n) ** 0.5
        assert (x < value).mean() - noise / 3 <= level <= (x <= value).mean() + noise / 3
    tail = x[x > quantiles.at(0.99)]
    found = quantiles.mean_above(quantiles.at(0.99))
    assert found == pytest.approx(tail.mean(), rel=0, abs=stats.sem(tail) / 5)


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999999])
def test_students_factor(confidence):
    for df in 1, 2, 3, 7, 31, 200, 201, 10**6:
        wanted = stats.t.isf((1 - confidence) / 2, df)
        assert t_factor(confidence, df) == pytest.approx(wanted, rel=1e-6)
