"""varigen.Sampler, shapes, and the wording of the Python API."""

import copy
import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen import ParameterError, Sampler, SamplingError, VarigenWarning

SPECS = ["normal", "gamma(shape=2)", "discrete(values=[a,bb])", "cumsum(poisson(row % 20))"]


@settings(max_examples=settings().max_examples // 4)
@given(
    st.sampled_from(SPECS),
    st.lists(st.tuples(st.sampled_from("nndp"), st.integers(0, 3000)), max_size=8),
)
def test_any_mix_gives_the_values_of_sample(spec, steps):
    sampler, values = Sampler(spec, seed=5), []
    for step, n in steps:
        if step == "p":
            sampler = pickle.loads(pickle.dumps(sampler))
        else:
            values += (
                list(itertools.islice(sampler, n)) if step == "n" else sampler.draw(n).tolist()
            )
    assert repr(values) == repr(varigen.sample(spec, len(values), seed=5).tolist())
    assert sampler.position == len(values)


def test_an_unseeded_copy_goes_on_alike():
    sampler = Sampler("exponential", mean=3, fast=True)
    sampler.draw(100_000)[:] = 0
    assert next(copy.deepcopy(sampler)) == next(sampler)


def test_shapes():
    flat = varigen.sample("normal", 6, seed=1)
    assert np.array_equal(varigen.sample("normal", (2, 3), seed=1), flat.reshape(2, 3))
    assert np.array_equal(Sampler("normal", seed=1).draw((3, 2)), flat.reshape(3, 2))
    with pytest.raises(ParameterError, match="-1"):
        varigen.sample("normal", (2, -1))


def test_it_ends_with_its_process_or_its_uniforms():
    spec = "arrivals(rate=3,until=50)"
    assert list(Sampler(spec, seed=1)) == varigen.sample(spec, seed=1).tolist()
    assert list(Sampler("uniform", uniforms=[0.25, 0.5])) == [0.25, 0.5]


def test_a_fault_is_an_error_only_when_its_value_is_wanted():
    sampler = Sampler("sqrt(100 - row)")
    assert list(itertools.islice(sampler, 100))[-2:] == [1, 0]
    for _ in range(2):
        with pytest.raises(SamplingError, match="row 101"):
            next(sampler)


def test_the_theory():
    sampler, law = Sampler("gamma(shape=2, scale=3)"), stats.gamma(2, 0, 3)
    assert (sampler.mean, sampler.variance) == pytest.approx(law.stats())
    assert sampler.cdf(4) == pytest.approx(law.cdf(4))
    assert sampler.cdf([[-1, 9]]) == pytest.approx(law.cdf([[-1, 9]]))
    assert sampler.quantile([0, 0.3, 1]) == pytest.approx(law.ppf([0, 0.3, 1]))
    assert repr(Sampler("poisson(4)").quantile(0.9)) == "7"
    assert Sampler("discrete(values=[a,b])").quantile(0.9) == "b"
    for wrong in lambda: Sampler("2*normal").mean, lambda: sampler.quantile(1.5):
        with pytest.raises(ParameterError):
            wrong()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: varigen.sample("gamma"), "sample('gamma', shape=2.5, scale=2)"),
        (lambda: varigen.sample("uniform", low=3, high=1), "low=3 must not be above high=1"),
        (lambda: varigen.sample("normal", n=-1), "n must be"),
        (lambda: varigen.sample("beta(2, 3)", method="johnk"), 'use method="gamma-ratio"'),
        (lambda: varigen.sample("normal", truncate_by="rejection"), "truncate_by needs truncate"),
        (lambda: varigen.table({"x": "1"}, keep="y"), "keep: no column"),
        (lambda: list(varigen.stream("row*2^61", 3, cumulative=True)), "of cumulative"),
        (lambda: varigen.check("normal", [1, 2], significance=3), "significance must"),
        (lambda: Sampler("normal", sd=-1), "sd must"),
    ],
)
def test_errors_name_keywords(call, message):
    with pytest.raises(varigen.VarigenError) as error:
        call()
    assert message in str(error.value)
    assert "--" not in str(error.value)


def test_notes_name_keywords_and_the_users_text_stays():
    with pytest.warns(VarigenWarning, match="^probs add up"):
        varigen.sample("discrete", values=[1, 2, 3], probs=[0.33] * 3)
    with pytest.raises(ParameterError, match="not '--a-b 3'"):
        varigen.sample("normal", sd="--a-b 3")


def test_the_functions_pickle_for_other_processes():
    assert pickle.loads(pickle.dumps(varigen.table)) is varigen.table


def test_samplers_pickled_by_release_1_1_go_on_as_they_did():
    stored = Path(__file__).parent / "data" / "samplers-1.1.pickle"
    samplers, following = pickle.loads(stored.read_bytes())
    assert [sampler.draw(5).tolist() for sampler in samplers] == following
