"""Each method of the catalogue against an independent law. A new method is tested unasked."""

import numpy as np
import pytest
from oracles import ORACLES, disagreements, normal, oracle
from probes import METHODS, PAIRS, accepted, method_id, typical
from scipy import stats

import varigen
from varigen.catalogue.index import distributions
from varigen.engines.seeded import Pcg64
from varigen.engines.source import Replay

INDEPENDENT = [pair for pair in PAIRS if not pair[0].startswith("arrivals")]


def test_every_distribution_has_an_oracle():
    assert set(ORACLES) == {d.name for d in distributions() if not d.observe}


@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
def test_every_method_has_a_probe(distribution, method):
    assert accepted(typical(distribution, method), method).method.name == method


@pytest.mark.parametrize("effort", [200_000, pytest.param(5_000_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("spec", "method"), INDEPENDENT)
def test_sample_follows_the_law_at_its_cost(spec, method, effort):
    model = accepted(spec, method)
    if model is None:  # outside its range; the refusal must name a method that works
        with pytest.raises(varigen.ParameterError, match=r"method=|-m |--"):
            varigen.sample(spec, method=method)
        return
    recipe = model.recipe
    n = int(effort / max((recipe.cost or 1) / 10, 1)) // (1 if recipe.portable else 20)
    sampler = recipe.start(Pcg64(2026, 0))
    sample = sampler.draw(n if model.method.exact else 5000)
    assert disagreements(sample, oracle(model)) == []
    if model.constant is None and recipe.cost:
        assert sampler.used / len(sample) == pytest.approx(recipe.cost, rel=6 / len(sample) ** 0.5)


ENDS = [0.0, 1 - 2**-53, 1.0, 2**-64, 0.5]


@pytest.mark.parametrize(("spec", "method"), INDEPENDENT)
def test_extreme_uniforms_stay_in_the_support(spec, method):
    if model := accepted(spec, method):
        chooser = np.random.default_rng(1)
        size = int(min(600 * (model.recipe.cost or 10), 100_000)) if model.recipe.portable else 60
        uniforms = np.where(
            chooser.random(size) < 0.7, chooser.choice(ENDS, size), chooser.random(size)
        )
        values = model.recipe.start(Replay(uniforms)).draw(size)
        with np.errstate(all="ignore"):
            assert np.isfinite(values).all()
            assert model.law.contains(values.astype(float)).all()


@pytest.mark.parametrize("distribution", distributions(), ids=method_id)
def test_inversion_rises_with_its_uniform(distribution):
    spec = typical(distribution, "inversion")
    values = varigen.sample(spec, method="inversion", uniforms=np.linspace(0, 1, 101))
    assert len(values) == 101
    assert (np.diff(values) >= 0).all()


def wrong_samplers():
    draw, n = np.random.default_rng(5), 200_000
    z = draw.normal(size=n)
    yield "scale off by 3%", 1.03 * z, normal()
    yield "clipped tail", z.clip(-3.3, 3.3), normal()
    yield "sum of four uniforms", (draw.random((4, n)).sum(0) - 2) * 3**0.5, normal()
    yield "one NaN", np.append(z, np.nan), normal()
    yield "one wild value", np.append(z, -9.0), normal()
    yield "counts trials", draw.geometric(0.2, n), stats.geom(0.2, -1).cdf
    yield "rounded normal", np.rint(30 + 30**0.5 * z), stats.poisson(30).cdf
    yield "wide Poisson", 1e16 + 1.18e8 * z, normal(1e16, 1e8)
    yield "modulo bias", draw.integers(0, 256, n) % 100, stats.randint(0, 100).cdf


@pytest.mark.parametrize("case", list(wrong_samplers()), ids=lambda case: case[0])
def test_wrong_samplers_are_rejected(case):
    assert disagreements(*case[1:])
