"""Every method on uniforms that are keyed by draw, run and row, against independent oracles."""

import numpy as np
import pytest
from digests_methods import keyed_values
from oracles import disagreements, oracle
from probes import METHODS, PAIRS, accepted, method_id, typical
from scipy import stats
from test_by_row import FAMILIES, groups

import varigen
from varigen.catalogue.by_row import RowGenerator
from varigen.catalogue.generator import build_generator
from varigen.catalogue.index import find
from varigen.catalogue.specs import numeric_domain
from varigen.kernel.program import WHOLE, Symbol, constant, take
from varigen.methods.counts import quantile_guess
from varigen.methods.looped import Sequential

EXACT = [(d, name) for d, name in METHODS if d.methods[name].exact and not d.observe]
pytestmark = pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")


def assert_follows_its_law(generator, n):
    recipe = generator.recipe
    slow = isinstance(recipe, Sequential) or not recipe.portable or (recipe.cost or 0) > 50
    values = keyed_values(recipe.keyed, n // 10 if slow else n, run_length=7)
    assert values.dtype == recipe.dtype
    assert not disagreements(values, oracle(generator))


@pytest.mark.parametrize(("distribution", "method"), EXACT, ids=method_id)
def test_every_method(distribution, method):
    assert_follows_its_law(accepted(typical(distribution, method), method), 5000)


@pytest.mark.slow
@pytest.mark.parametrize(("spec", "method"), PAIRS)
def test_every_method_at_every_probe(spec, method):
    generator = accepted(spec, method)
    if not (generator and generator.method.exact) or generator.distribution.observe:
        pytest.skip("not an exact method of independent values here")
    assert_follows_its_law(generator, 20_000 if generator.recipe.portable else 2000)


def test_loops_within_loops_do_not_share_uniforms():
    """Truncation repeats a beta, which repeats two gammas, whose ziggurats repeat their rests."""
    generator = build_generator("beta(a=2,b=3,method=ziggurat,truncate=0.7:)")
    values, law = keyed_values(generator.recipe.keyed, 20_000), stats.beta(2, 3)
    assert len(set(values.tolist())) == len(values)
    assert not disagreements(values, lambda x: 1 - law.sf(np.maximum(x, 0.7)) / law.sf(0.7))


def test_a_value_depends_on_its_run_and_row_alone():
    recipe = build_generator("gamma(shape=1.01)").recipe
    long, short = (keyed_values(recipe.keyed, 20 * n, n).reshape(20, n) for n in (50, 30))
    assert np.array_equal(long[:, :30], short)
    assert len(np.unique(long)) == long.size


def in_turn(domain, texts):
    values = [domain.parse(text, "") for text in texts]
    return take(values, Symbol("index", WHOLE) % len(values), constant(values[0]).dtype)


def by_row(distribution, fixed, varying, rows, **options):
    model = RowGenerator(distribution, fixed, varying)
    return keyed_values(lambda own, _: model.traced(list(varying.values()), own), rows, **options)


@pytest.mark.parametrize("distribution", FAMILIES, ids=lambda d: d.name)
@pytest.mark.parametrize("each", [3000, pytest.param(300_000, marks=pytest.mark.slow)])
def test_changing_parameters_in_every_regime(distribution, each):
    for group in groups(distribution):
        fixed, varying = [], {}
        for key, first in group[0][1].items():
            texts, domain = [own[key] for _, own in group], numeric_domain(distribution, key)
            if not domain:
                fixed.append((key, first))
            elif isinstance(first, list):
                varying[key] = [in_turn(domain, entry) for entry in zip(*texts, strict=True)]
            else:
                varying[key] = in_turn(domain, texts)
        values = by_row(distribution, fixed, varying, each * len(group))
        for place, (spec, _) in enumerate(group):
            law = oracle(build_generator(spec))
            assert not disagreements(values[place :: len(group)], law), spec


def drawn(name, rows=4000, **parameters):
    return by_row(find(name), [], {key: constant(x) for key, x in parameters.items()}, rows)


@pytest.mark.parametrize(
    ("name", "law", "parameters"),
    [
        *(("poisson", stats.poisson(m), {"mean": m}) for m in (0.3, 6.0, 12.0, 399.9)),
        *(("binomial", stats.binom(799, p), {"trials": 799, "p": p}) for p in (0.01, 0.5, 0.8)),
        ("discrete-uniform", stats.randint(3, 10), {"low": 3, "high": 9}),
    ],
)
def test_modest_counts_are_the_quantiles_of_one_uniform(name, law, parameters):
    u = keyed_values(lambda own, _: own.parts("", "")[0].uniform(), 4000)
    assert np.array_equal(drawn(name, **parameters), law.ppf(u))


@pytest.mark.parametrize("p", [0, 1e-3, 0.05, 0.1, 0.2, 0.3, 0.4, 0.45, 0.5])
def test_a_guess_is_within_its_bound_at_every_step_of_the_cdf(p):
    mean = np.concatenate([np.linspace(6, 20, 57), np.geomspace(20, 400, 40)])[:, None]
    n, k = np.ceil(mean / (p or 1)), np.arange(500.0)
    mean, law = (n * p, stats.binom(n, p)) if p else (mean, stats.poisson(mean))
    w = stats.norm.ppf(law.cdf(k)).clip(-9, 9)
    x, bound = quantile_guess(w, mean, p)
    assert (np.abs(x - (k + 1)) / bound)[np.abs(w) < 3.2].max() < 0.8


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("poisson", {"mean": 500}, {"mean": 510}),
        ("binomial", {"trials": 2000, "p": 0.49}, {"trials": 2000, "p": 0.51}),
        ("gamma", {"shape": 2.0}, {"shape": 2.1}),
        ("beta", {"a": 2.0, "b": 3.0}, {"a": 2.1, "b": 3.0}),
        ("student-t", {"df": 5.0}, {"df": 6.0}),
    ],
)
def test_rejection_keeps_most_rows_paired(name, before, after):
    assert stats.spearmanr(drawn(name, **before), drawn(name, **after)).statistic > 0.9


def test_antithetic_uniforms_mirror():
    recipe = build_generator("uniform").recipe
    u, mirrored = (keyed_values(recipe.keyed, 100, antithetic=flag) for flag in (False, True))
    assert np.array_equal(mirrored, 1 - u)


@pytest.mark.parametrize(
    ("spec", "integral"),
    [
        ("rate=3", lambda t: 3 * t),
        (
            "times=[0,1,2],rates=[1,0,4],cycle=3",
            lambda t: t // 3 * 5 + np.interp(t % 3, [0, 1, 2, 3], [0, 1, 1, 5]),
        ),
        ("rate_fn=2+sin(t),bound=3", lambda t: 2 * t + 1 - np.cos(t)),
    ],
)
def test_a_process_starts_afresh_in_each_run(spec, integral):
    def runs(more=""):
        recipe = build_generator(f"arrivals({spec}{more})").recipe
        return keyed_values(recipe.keyed, 1500, 15).reshape(-1, 15)

    times = runs()
    assert not disagreements(np.diff(integral(times), prepend=0).ravel(), stats.expon.cdf)
    assert np.array_equal(runs(",gaps=true"), np.diff(times, prepend=0))
    assert np.array_equal(runs(",until=4"), np.where(times > 4, np.inf, times))


def test_a_rate_above_its_bound_is_refused():
    recipe = build_generator("arrivals(rate_fn=t,bound=3)").recipe
    with pytest.raises(varigen.SamplingError, match="must stay from 0 to bound=3"):
        keyed_values(recipe.keyed, 50)
