"""Latin hypercubes, Sobol points and drawing without replacement."""

import subprocess
import sys
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from digests_dependence import COLUMNS, CORRELATIONS
from scipy import stats
from scipy.stats import qmc

import varigen
from varigen import SamplingError
from varigen.engines.seeded import Pcg64
from varigen.methods.permutation import LARGEST_SORTED, Permutation, urn_of
from varigen.models.dependence.designs import BITS, MOST_DIMENSIONS, directions

UNIFORMS = dict.fromkeys("abc", "uniform")
pytestmark = pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")


def fills_every_stratum(u):
    return (np.sort(np.floor(u * len(u))) == np.arange(len(u))).all()


@pytest.mark.parametrize("correlate", [None, "a,b=0.7"])
@pytest.mark.parametrize("n", [1, 2, 1000, LARGEST_SORTED + 1, 140_001])
def test_latin_hypercube(n, correlate):
    a, b, c = varigen.table(UNIFORMS, n, design="lhs", correlate=correlate, seed=1).values()
    assert all(map(fills_every_stratum, (a, b, c)))
    if n >= 1000:
        found = np.corrcoef([a, b, c, np.arange(n)])[0, 1:]
        assert found == pytest.approx([0.7 if correlate else 0, 0, 0], abs=4 / n**0.5)
        assert stats.kstest(a * n % 1, "uniform").pvalue > 1e-3


def test_independent_values_do_not_fill_the_strata():
    assert not fills_every_stratum(varigen.sample("uniform", 100, design="random", seed=1))


def test_a_huge_latin_hypercube_streams():
    u = next(varigen.stream("uniform", 1e13, design="lhs", seed=1))
    assert stats.kstest(u, "uniform").pvalue > 1e-3


def test_direction_numbers_are_those_of_scipy():
    theirs = qmc.Sobol(MOST_DIMENSIONS, scramble=False, bits=BITS)
    # The second point of each doubling differs from the first by one direction, in Gray order.
    points = (theirs.random(1 << 11) * 2.0**BITS).astype(np.uint64)
    own = np.array([directions(dimension)[:11] for dimension in range(MOST_DIMENSIONS)], np.uint64)
    assert (points[2 ** np.arange(1, 12) - 1] == own.T).all()
    far = qmc.Sobol(40, scramble=False).fast_forward((1 << 18) - 1).random(1)[0]
    assert far.tolist() == [directions(dimension)[17] / 2**BITS for dimension in range(40)]


def test_sobol_points_are_a_net_from_the_first():
    a, b, c = varigen.table(UNIFORMS, 2048, design="sobol", seed=1).values()
    assert all(fills_every_stratum(c[:n]) for n in (2, 256, 2048))
    for bits in range(12):
        boxes = np.floor(a * 2**bits) * 2048 + np.floor(b * 2 ** (11 - bits))
        assert len(set(boxes)) == 2048


@pytest.mark.parametrize(("design", "most"), [("lhs", 0.6), ("sobol", 0.1)])
def test_streams_are_unbiased_replications_with_less_error(design, most):
    runs = [
        varigen.sample("uniform*uniform*uniform", 256, design=design, seed=1, stream=k)
        for k in range(60)
    ]
    means = np.mean(runs, axis=1)
    assert stats.ttest_1samp(means, 1 / 8).pvalue > 1e-3
    assert 0 < means.std() < most * (1 / 27 - 1 / 64) ** 0.5 / 16


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_no_end_is_given_even_by_a_coarse_engine(design):
    for options in {}, {"antithetic": True}:
        u = varigen.sample("uniform", 64, design=design, lcg="5,3,16", seed=1, **options)
        assert 0 < u.min() < u.max() < 1
        assert fills_every_stratum(u)


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_every_draw_is_inverted(design):
    columns = {"a": "gamma(shape=2)", "b": "normal(a, 2)", "k": "discrete(values=[x,y,z,w])"}
    a, b, k = varigen.table(columns, 256, design=design, fast=True, seed=1).values()
    assert fills_every_stratum(stats.gamma(2).cdf(a))
    assert fills_every_stratum(stats.norm(a, 2).cdf(b))
    assert set(Counter(k).values()) == {64}


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("normal + gamma(shape=2)", {"design": "lhs"}),
        ("normal + gamma(shape=2)", {"design": "sobol"}),
        ("gamma(shape=2)", {"autocorrelate": 0.7}),
        ("discrete-uniform(k=1e6)", {"no_replace": True}),
    ],
)
def test_blocks_and_threads_do_not_show(spec, options):
    whole = varigen.sample(spec, 140_000, seed=1, **options)
    assert (varigen.sample(spec, 140_000, seed=1, jobs=3, **options) == whole).all()
    blocks = varigen.stream(spec, 140_000, block_size=4099, seed=1, **options)
    assert (np.concatenate(list(blocks)) == whole).all()


def test_the_twins_give_the_same_bits(use_kernel):
    def drawn():
        table = varigen.table(COLUMNS, 300, copula="t(4)", seed=1, **CORRELATIONS["nearest"])
        keys = varigen.sample("discrete-uniform(k=1e18)", 300, no_replace=True, seed=1)
        series = varigen.sample("normal", 300, autocorrelate=0.9, seed=1)
        return [values.tobytes() for values in (*table.values(), keys, series)]

    usual = drawn()
    use_kernel("python")
    assert drawn() == usual


def test_scipy_is_not_imported():
    script = (
        "import sys, varigen; varigen.table({'a': 'gamma(shape=2)', 'b': 'poisson(2)'}, 4, "
        "correlate='a,b=0.5', copula='t(4)', design='sobol'); "
        "varigen.sample('dirichlet(alpha=[1,2])', design='lhs'); sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)


def test_sobol_notes_a_count_that_is_not_a_power_of_two(run):
    assert "512 or 1024" in run("normal --design sobol -n 1000").err
    assert run("normal --design sobol -n 1024").err == ""


def test_a_design_notes_what_combines_its_rows(run):
    for formula in "normal --cumulative", "'lag(normal, 0)'":
        assert "combine rows" in run(f"{formula} --design lhs -n 4").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("normal --design lhs -n inf", "finite -n"),
        ("normal --design halton", "lhs, sobol"),
        ("normal --design sobol -m polar", "polar"),
        ("normal --design lhs --truncate 0: --truncate-by rejection", "rejection"),
        ("normal --design lhs --uniforms 0.5", "--uniforms"),
        ("normal --design lhs --autocorrelate 0.5", "--autocorrelate"),
        ("arrivals --rate 1 --design sobol", "process"),
        ("'total(3, normal)' --design sobol", "total"),
        ("'gamma(shape=1 + uniform)' --design sobol", "rejection"),
        ("table a=normal --where a>0 --design lhs", "--where"),
        ("table a=row --design lhs", "nothing is drawn"),
        ("sphere --dim 1112 --design sobol", "1111 dimensions"),
        ("discrete-uniform --k 9 --no-replace --design lhs", "--no-replace"),
        ("discrete-uniform --k 9 --no-replace --autocorrelate 0.5", "--no-replace"),
        ("discrete-uniform --k 49 --no-replace -n 50", "only 49"),
        ("discrete-uniform --k 49 --no-replace -n inf", "only 49"),
        ("discrete --values a,b,c --weights 1,0,1 --no-replace -n 3", "only 2"),
        ("discrete --values a,b --no-replace -m alias", "alias"),
        ("empirical --values 1,2 --no-replace", "--kind resample"),
        ("poisson --mean 2 --no-replace", "discrete-uniform"),
        ("table a=normal b=normal --no-replace", "no_replace=true"),
        ("'total(2, discrete-uniform(k=9))' --no-replace", "total"),
    ],
)
def test_refusals(run, line, message):
    assert run(line).refuses(message)


@pytest.mark.parametrize(
    ("spec", "everything"),
    [
        ("discrete-uniform(-3, 40000)", range(-3, 40001)),
        ("discrete-uniform(2^63-3, 2^63-1)", range(2**63 - 3, 2**63)),
        ("discrete-uniform(k=1e18, truncate=2.5:7)", range(3, 8)),
        ("discrete(values=[b,a,b])", ["a", "b", "b"]),
        ("discrete(values=[1,2,3,4], weights=[1e-300,0,1e300,1], truncate=:3)", [1, 3]),
        ("empirical(values=[3,1,4,1.5], kind=resample)", [1, 1.5, 3, 4]),
    ],
)
def test_a_shuffle_has_everything_once(spec, everything):
    values = varigen.sample(spec, len(everything), no_replace=True, seed=1)
    assert sorted(values.tolist()) == list(everything)


@pytest.mark.parametrize("spec", ["discrete-uniform(1, 1e18)", "discrete-uniform(-2^63, 2^63-1)"])
def test_unique_keys(spec):
    keys = varigen.sample(spec, 100_000, no_replace=True, seed=1)
    assert len(np.unique(keys)) == len(keys)
    assert stats.kstest((keys - float(keys.min())) / np.ptp(keys * 1.0), "uniform").pvalue > 1e-3
    assert stats.chisquare(np.bincount(keys[1:] % 16 * 16 + keys[:-1] % 16)).pvalue > 1e-3


@pytest.mark.parametrize("weights", [[1, 1, 1], [1, 2, 5]])
def test_each_order_has_its_chance(weights):
    urn, source = urn_of(np.arange(3), np.array(weights, float), None), Pcg64(1, 0)
    seen = Counter(tuple(urn.start(source).draw(3)) for _ in range(4000))
    orders, w = list(permutations(range(3))), np.array(weights) / sum(weights)
    expected = [4000 * w[a] * w[b] / (1 - w[a]) for a, b, _ in orders]
    assert stats.chisquare([seen[order] for order in orders], expected).pvalue > 1e-3


@pytest.mark.parametrize("runs", [40, pytest.param(4000, marks=pytest.mark.slow)])
def test_the_shortest_ciphered_orders_look_random(runs):
    size, source = LARGEST_SORTED + 1, Pcg64(1, 0)
    steps, fixed = np.zeros(size), 0
    for _ in range(runs):
        order = Permutation(size, source).part(0, size).astype(np.int64)
        steps += np.bincount(np.diff(order) % size, minlength=size)
        fixed += np.count_nonzero(order == np.arange(size))
    assert 1e-3 < stats.chisquare(steps[1:]).pvalue < 1 - 1e-3
    assert fixed == pytest.approx(runs, abs=4 * runs**0.5)


def test_one_call_does_not_change_the_next():
    for _ in range(2):
        assert len(set(varigen.sample("discrete-uniform(k=49,no_replace=true)", 49, seed=1))) == 49
        assert len(set(varigen.sample("discrete-uniform(k=49)", 49, no_replace=True, seed=1))) == 49
        assert len(set(varigen.sample("discrete-uniform(k=49)", 49, seed=1))) < 49


def test_unique_keys_in_a_table(run):
    line = "table 'id=discrete-uniform(k=100,no_replace=true)' x=uniform --keep id --no-header -s 1"
    assert sorted(run(f"{line} -n 100").numbers) == list(range(1, 101))
    assert sorted(run(f"{line} -n 50 --where id>50").numbers) == list(range(51, 101))
    short = run(f"{line} -n 51 --where id>50")
    assert (short.status, "kept 50" in short.err) == (2, True)


def test_a_process_that_outlasts_its_urn(run):
    done = run("table 'id=discrete-uniform(k=3,no_replace=true)' 't=arrivals(rate=1,until=99)'")
    assert (done.status, "all its 3" in done.err) == (2, True)


def test_a_sampler_empties_its_urn():
    sampler = varigen.Sampler("discrete-uniform(k=20)", no_replace=True, seed=1)
    assert sorted([next(sampler) for _ in range(15)] + list(sampler.draw(5))) == list(range(1, 21))
    with pytest.raises(SamplingError, match="all its 20"):
        next(sampler)
