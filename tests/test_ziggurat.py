"""The ziggurats: their layers, what lies beside them, and how they take to each source."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import varigen
from varigen import kernel
from varigen.engines.seeded import Xoshiro
from varigen.kernel.program import constant
from varigen.methods.gammas import gamma_candidate
from varigen.methods.recipe import Transform
from varigen.methods.ziggurat import BELL, DECAY, Ziggurat, layer_widths, the_rest

# Each with its density and the law of its size.
SHAPES = {
    "normal": (BELL, lambda x: 2 * mpmath.npdf(x), stats.halfnorm),
    "exponential": (DECAY, lambda x: mpmath.exp(-x), stats.expon),
}
LAWS = {"normal": stats.norm, "exponential": stats.expon, "gamma(shape=0.4)": stats.gamma(0.4)}


def ziggurat(spec, n=None, **options):
    return varigen.sample(spec, n, method="ziggurat", **options)


@pytest.mark.parametrize("name", SHAPES)
def test_each_layer_holds_one_part_in_1024(name):
    curve, density, _ = SHAPES[name]
    widths = layer_widths(curve)
    with mpmath.workdps(30):
        tops = [density(mpmath.mpf(x)) for x in widths]
        areas = [float(x * (a - b)) for x, a, b in zip(widths, tops, [*tops[1:], 0], strict=True)]
    assert len(widths) > 1015
    assert np.abs(1024 * np.array(areas) - 1).max() < 1e-12


@pytest.mark.parametrize("name", SHAPES)
def test_the_rest_is_what_the_layers_leave(name):
    curve, _, law = SHAPES[name]
    widths = np.array(layer_widths(curve))
    in_layers = np.array([np.minimum(x / widths, 1).sum() / 1024 for x in [0, *widths]])

    def cdf(x):
        return (law.cdf(x) - np.interp(x, [0, *widths], in_layers)) / (1 - in_layers[-1])

    x = the_rest(curve).start(Xoshiro(1, 0)).draw(400_000)
    assert stats.kstest(x, cdf).pvalue > 0.001
    tail = x[x > widths[-1]]
    assert stats.kstest(law.sf(tail) / law.sf(widths[-1]), "uniform").pvalue > 0.001


@pytest.mark.parametrize("spec", LAWS)
def test_values_depend_on_neither_the_kernel_nor_the_block_size(spec, each_kernel, use_kernel):
    blocks = varigen.stream(spec, 9000, block_size=701, seed=4, fast=True)
    in_blocks = np.concatenate(list(blocks))
    use_kernel("python")
    assert in_blocks.tobytes() == ziggurat(spec, 9000, seed=4, engine="xoshiro").tobytes()


@pytest.mark.parametrize("d", [2 / 3, 2.2, 1e6])
def test_gamma_candidates_equal_their_twin_and_the_published_test(d, each_kernel, use_kernel):
    draw = np.random.default_rng(2)
    z, u = 1.5 * draw.normal(size=5001), draw.random(5001)

    def both(d):
        return [
            kernel.tabulate(lambda _, z, u, k=k: gamma_candidate(z, u, d)[k], len(z), z, u)
            for k in (0, 1)
        ]

    x, kept = both(d)
    use_kernel("python")
    by_twin = both(constant(d))
    with np.errstate(invalid="ignore"):
        v = (1 + z / np.sqrt(9 * d)) ** 3
        assert kept.tolist() == (np.log(u) < z * z / 2 + d * (1 - v + np.log(v))).tolist()
    assert (x.tolist(), kept.tolist()) == (by_twin[0].tolist(), by_twin[1].tolist())


@pytest.mark.parametrize(
    "options",
    [
        {"engine": "mt19937"},
        {"engine": "mrg32k3a"},
        {"engine": "minstd"},
        {"lcg": "6364136223846793005,1,2^64"},
        {"engine": "xoshiro", "antithetic": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("spec", LAWS)
def test_every_engine_gives_the_law(spec, options):
    x = ziggurat(spec, 50_000, seed=12345, **options)
    assert stats.kstest(x, LAWS[spec].cdf).pvalue > 0.001
    assert x.all()


def test_antithetic_runs_pull_the_other_way():
    x, y = (ziggurat("normal", 20_000, seed=1, antithetic=flag) for flag in (False, True))
    assert (np.abs(x + y) < 1e-11).mean() > 0.99
    assert (x * y < 0).all()
    x, y = (ziggurat("exponential", 20_000, seed=1, antithetic=flag) for flag in (False, True))
    assert np.corrcoef(x, y)[0, 1] < -0.4


@pytest.mark.usefixtures("each_kernel")
def test_a_replayed_list_is_dealt_to_the_layers_and_to_the_rest():
    widths = layer_widths(DECAY)
    # The second uniform of the layers is a miss. The rest then picks the tail, at -ln(1/4) into it.
    own, aside = [512.25 / 1024, 1.0, 0.0, 1.0, 0.5], [1.0, 0.25, 0.5, 0.5, 0.5]
    x = ziggurat("exponential", uniforms=np.ravel([own, aside], "F"))
    assert x == pytest.approx([widths[512] / 4, widths[-1] + np.log(4), 0], abs=1e-12)
    assert x[2] > 0


def test_explain_shows_a_miss_and_changes_no_value(run):
    line = "normal --fast --seed 1 -n 1000"
    explained = run(f"{line} --explain")
    assert explained.out == run(line).out
    assert "beside the layers" in explained.err


def test_a_coarse_engine_is_refused(run):
    assert run("normal -m ziggurat --lcg 5,3,16 --seed 1").refuses("24 bits", "-m inversion")
    assert run("gamma --shape 2 --fast --lcg 69069,1,2^23 --seed 1").refuses("24 bits")


CELLS = 4096  # to the unit, so that several lie between any two layers' edges


def p_values(recipe, name, n):
    """Of chi-square tests on the sizes: in fine and in coarse cells, in the tail alone, and on the
    cells just before and just after the layers' edges. Then of the share of each sign."""
    curve, _, law = SHAPES[name]
    sampler, counts, negative = recipe.start(Xoshiro(2026, 0)), np.zeros(40 * CELLS), 0
    for _ in range(n // 10**6):
        x = sampler.draw(10**6)
        counts += np.bincount((np.abs(x) * CELLS).astype(np.int64), minlength=len(counts))
        negative += np.count_nonzero(x < 0)
    expected = -n * np.diff(law.sf(np.arange(len(counts) + 1) / CELLS))
    edges, cell = (np.array(layer_widths(curve)) * CELLS).astype(int), np.arange(len(counts))

    def test(groups):
        """Groups that expect few values are pooled."""
        groups = np.where(np.bincount(groups, expected)[groups] < 20, 0, groups + 1)
        seen, due = np.bincount(groups, counts), np.bincount(groups, expected)
        return stats.chisquare(seen[due > 0], due[due > 0]).pvalue

    by_edge = np.zeros(len(counts), int)
    for place, offset in enumerate((-2, -1, 0, 1), 1):
        by_edge[edges + offset] = place
    tail = np.maximum(cell - edges[-1] + 511, 0) // 512
    signs = stats.binomtest(negative, n, 0.5 * (name == "normal")).pvalue
    return [test(cell), test(cell // 512), test(tail), test(by_edge), signs]


@pytest.mark.parametrize("n", [4 * 10**6, pytest.param(10**9, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SHAPES)
def test_the_whole_the_tail_and_the_edges(name, n):
    assert np.min(p_values(Ziggurat(SHAPES[name][0], name == "normal"), name, n)) > 0.001


def test_a_ziggurat_without_its_rest_is_rejected():
    whole_law = Transform(kernel.exponential_quantile)
    assert np.min(p_values(Ziggurat(DECAY).but(rest=whole_law), "exponential", 2 * 10**6)) < 1e-9
