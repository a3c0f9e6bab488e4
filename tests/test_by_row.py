"""Parameters that change from row to row, against oracles that share nothing with the samplers."""

import re

import numpy as np
import pytest
from digests_methods import MORE_BY_ROW
from digests_models import BY_ROW
from oracles import disagreements, oracle
from scipy import stats

import varigen
from varigen.catalogue.generator import build_generator
from varigen.catalogue.index import distributions
from varigen.catalogue.specs import numeric_domain, read_spec
from varigen.engines.source import Source
from varigen.kernel.machine import Machine
from varigen.kernel.program import compiled, constant
from varigen.methods import counts
from varigen.methods.gammas import gammas
from varigen.methods.streams import ByRow

EACH = 6000
FAMILIES = [d for d in distributions() if d.by_row]
# Beside its probes: both ends of its range, and both sides of the switches of its row method.
MORE = {
    "gamma": ["shape=1e-3", "shape=999999", "shape=1000001", "shape=1e25"],
    "erlang": ["k=2^62"],
    "beta": ["a=1e-3,b=5", "a=1e14,b=1e14"],
    "poisson": ["mean=1e-300", "mean=9.99", "mean=10", "mean=14.3", "mean=9e18"],
    "binomial": [
        *("trials=19,p=0.5", "trials=20,p=0.5", "trials=21,p=0.52", "trials=1e4,p=0.999"),
        *("trials=2^62,p=1e-17", "trials=2^62,p=0.75", "trials=3,p=0.999999"),
    ],
    "negative-binomial": ["successes=1e-3,p=0.5", "successes=5,p=1e-15"],
    "discrete-uniform": ["low=5,high=6", "low=-1,high=2^63-1", "k=6e18"],
    "geometric": ["p=1e-15"],
    "discrete": ["values=[1,2,3],weights=[1e-300,2e-300,0]", "values=[1,2],weights=[8e307,8e307]"],
}


def groups(distribution):
    """Its probes, as SPECs with their arguments, gathered by the arguments that they have."""
    found = {}
    for probe in [*distribution.probes, *MORE.get(distribution.name, ())]:
        spec = f"{distribution.name}({probe})"
        arguments = dict(read_spec(spec, "")[1])
        shape = [k if numeric_domain(distribution, k) else f"{k}={v}" for k, v in arguments.items()]
        if any(numeric_domain(distribution, key) for key in arguments):
            found.setdefault(tuple(shape), []).append((spec, arguments))
    return found.values()


def in_turn(domain, texts):
    """A formula that gives these numbers, one after another."""
    *others, formula = (repr(domain.parse(text, "")) for text in texts)
    for place, number in enumerate(others):
        formula = f"if((row - 1) % {len(texts)} == {place}, {number}, {formula})"
    return f"if(row > 0, {formula}, 1)"


def interleaved(distribution, group):
    """One call, whose rows take the parameters of each SPEC in turn."""
    parts = []
    for key, first in group[0][1].items():
        values, domain = [own[key] for _, own in group], numeric_domain(distribution, key)
        if not isinstance(first, list):
            parts.append(f"{key}={in_turn(domain, values)}")
        else:
            entries = [in_turn(domain, e) for e in zip(*values, strict=True)] if domain else first
            parts.append(f"{key}=[{','.join(entries)}]")
    return f"{distribution.name}({', '.join(parts)})"


@pytest.mark.parametrize("distribution", FAMILIES, ids=lambda d: d.name)
@pytest.mark.parametrize("each", [EACH, pytest.param(1_000_000, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_one_column_spans_every_regime(distribution, each):
    assert groups(distribution)
    for group in groups(distribution):
        values = varigen.sample(interleaved(distribution, group), each * len(group), seed=1)
        for place, (spec, _) in enumerate(group):
            model, sample = build_generator(spec), values[place :: len(group)]
            if labels := model.recipe.labels:
                sample = np.array([labels.index(label) for label in sample.tolist()])
            assert sample.dtype == model.recipe.dtype
            assert not disagreements(sample, oracle(model)), spec


def test_the_oracle_notices_a_hat_that_does_not_cover(monkeypatch):
    right = counts.poisson_hat
    monkeypatch.setattr(
        counts,
        "poisson_hat",
        lambda m: right(m)._replace(squeeze=m * 0 + 1, height=m * 0 + 0.3),
    )
    sample = varigen.sample("poisson(12 + 0*row)", 10 * EACH, seed=1)
    assert disagreements(sample, stats.poisson(12).cdf)


def test_every_family_asked_for_is_there_and_pinned():
    pinned = {re.match(r"[\w-]+", spec)[0] for spec in BY_ROW + MORE_BY_ROW}
    assert pinned == {d.name for d in FAMILIES}


def assert_covers(hat, mean, mass):
    """The chance of keeping a candidate, mass times slope over height, never passes 1."""
    u = np.linspace(0, 1, 20_001)[1:-1, None]
    margin = np.minimum(u, 1 - u)
    k = np.floor(mean) + np.floor((2 * hat.a / margin + hat.b) * (u - 0.5) + hat.shift)
    keeping = mass(k) * (hat.a / margin**2 + hat.b) / hat.height
    assert keeping.max() <= 1
    assert (keeping >= hat.squeeze)[margin[:, 0] >= 0.07].all()


def test_the_poisson_hat_covers_the_masses_and_the_squeeze_lies_under_them():
    mean = np.concatenate([np.linspace(10, 40, 97), np.geomspace(40, 1e6, 31)])
    assert_covers(counts.poisson_hat(mean), mean, stats.poisson(mean).pmf)


@pytest.mark.parametrize("p", [0.5, 0.31, 0.07, 1e-4])
def test_the_binomial_hat_likewise(p):
    n = np.ceil(np.concatenate([np.linspace(10, 30, 23), np.geomspace(30, 1e5, 9)]) / p)
    law = stats.binom(n, p)
    hat = counts.binomial_hat(n * p, p)
    assert_covers(hat, n * p, lambda k: law.pmf(k) / law.pmf(np.floor((n + 1) * p)))


@pytest.mark.parametrize("spec", ["poisson(1e18 + 0*row)", "binomial(2^62 + 0*row, 0.5)"])
def test_huge_counts_keep_their_last_digits(spec):
    digits = np.bincount(varigen.sample(spec, EACH, seed=1) % 16, minlength=16)
    assert stats.chisquare(digits).pvalue > 1e-3


@pytest.mark.parametrize(
    ("spec", "only"),
    [
        *[("normal(3, z)", 3), ("uniform(2, 2 + z)", 2), ("triangular(z, z, z)", 0)],
        *[("pert(1, 1, 1 + z)", 1), ("exponential(mean=z)", 0), ("lognormal(sigma=z)", 1)],
        *[("poisson(z)", 0), ("binomial(z, 0.5)", 0), ("binomial(50, 1 + z)", 50)],
        *[("binomial(50, z)", 0), ("bernoulli(z)", 0), ("bernoulli(1 + z)", 1)],
        *[("geometric(p=1 + z)", 0), ("negative-binomial(successes=3, p=1 + z)", 0)],
        *[("discrete-uniform(4, 4 + z)", 4), ("gamma(shape=1e-300 + z)", 0)],
        ("discrete(values=[1,2,3], weights=[z, 5, z])", 2),
    ],
)
@pytest.mark.parametrize("uniforms", [None, [0] * 40, [1] * 40], ids=["drawn", "zeros", "ones"])
def test_degenerate_rows(spec, only, uniforms):
    if uniforms and re.match("pert|gamma|negative|discrete-", spec):
        uniforms = [0.5] * 99  # a rejection method would keep none of the others
    assert set(varigen.table({"z": "0*row", "y": spec}, 3, uniforms=uniforms)["y"]) == {only}


@pytest.mark.parametrize("engine", ["minstd", "mrg32k3a", "mt19937"])
def test_a_coarse_engine_still_fills_a_wide_range(engine):
    x = varigen.sample("discrete-uniform(0*row, 6e18)", EACH, seed=12345, engine=engine)
    assert not disagreements(x, stats.uniform(0, 6e18).cdf)
    assert stats.chisquare(np.bincount(x % 16)).pvalue > 1e-3


def test_explain_shows_the_attempts_that_a_row_repeats(run):
    done = run("table 'y=poisson(12 + 0*row)' -n 30 -s 1 -f text --explain")
    assert done.numbers == varigen.table({"y": "poisson(12 + 0*row)"}, 30, seed=1)["y"].tolist()
    assert "rejection: again: u = " in done.err
    assert done.err.count("together") == 30


def test_a_source_that_starves_the_attempts_is_an_error():
    class Stuck(Source):
        def take(self, n):
            return np.full(n, 1e-9)

        def split(self, parts):
            return [Stuck() for _ in range(parts)]

    machine = Machine(compiled([gammas(ByRow(Stuck()), constant(1.0))]))
    with pytest.raises(varigen.SamplingError, match="no value came of 100 attempts"):
        machine.run(3)
