"""The generators of vectors, against the laws of their margins."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen.catalogue import VECTOR_NAMES
from varigen.catalogue.index import find

N = 30_000
SPECS = [f"{name}({find(name).probes[0]})" for name in VECTOR_NAMES]


def follows(x, law):
    return stats.kstest(x, law.cdf).pvalue > 1e-3


def test_multivariate_normal():
    mean, cov = [1, -2, 3], np.array([[4, 1.2, -1], [1.2, 1, 0], [-1, 0, 9]])
    x = varigen.sample("multivariate-normal", N, mean=mean, cov=cov, seed=1)
    for weights in *np.eye(3), np.array([1, -2, 0]), np.array([3, 1, 1]):
        assert follows(x @ weights, stats.norm(weights @ mean, (weights @ cov @ weights) ** 0.5))
    assert not follows(x[:, 0] - 2 * x[:, 1], stats.norm(5, 8**0.5))  # as if independent


@pytest.mark.parametrize("scale", [1e-150, 3, 1e150])
def test_scaling_a_variance_scales_only_its_column(scale):
    cov, scales = np.array([[1, 0.5, 0.2], [0.5, 2, 0.3], [0.2, 0.3, 1]]), np.array([1, scale, 1])
    plain = varigen.sample("multivariate-normal", 50, cov=cov, seed=1)
    scaled = varigen.sample("multivariate-normal", 50, cov=cov * np.outer(scales, scales), seed=1)
    assert scaled / scales == pytest.approx(plain, abs=1e-13)


def test_a_singular_covariance():
    x = varigen.sample("multivariate-normal", 500, cov="2,0,0,2;0,0,0,0;0,0,3,3;2,0,3,5", seed=1)
    assert x[:, 0] + x[:, 2] == pytest.approx(x[:, 3], abs=1e-13)
    assert not x[:, 1].any()


@pytest.mark.parametrize("method", ["gamma-ratio", "inversion"])
@pytest.mark.parametrize("alpha", [[2, 3, 5], [0.3, 1, 40], [0.7] * 50])
def test_dirichlet(alpha, method):
    x = varigen.sample("dirichlet", 3 * N // len(alpha), alpha=alpha, method=method, seed=1)
    for part in [0], [1], [0, 2]:
        own = np.take(alpha, part).sum()
        assert follows(x[:, part].sum(axis=1), stats.beta(own, sum(alpha) - own))


@pytest.mark.parametrize("method", ["gamma-ratio", "inversion"])
def test_tiny_alphas(method):
    x = varigen.sample("dirichlet", N, alpha=[1e-5, 1e-5, 2e-5], method=method, seed=1)
    assert x.sum(axis=1) == pytest.approx(1, abs=1e-15)
    assert stats.chisquare(np.bincount(x.argmax(axis=1)), [N / 4, N / 4, N / 2]).pvalue > 1e-3
    small = varigen.sample("dirichlet", N, alpha=[0.01, 0.02], method=method, seed=1)[:, 0]
    chance = stats.beta(0.01, 0.02).cdf(1e-60)
    assert stats.binomtest(np.count_nonzero(small < 1e-60), N, chance).pvalue > 1e-3


@given(st.lists(st.floats(-300, 300), min_size=2, max_size=6), st.sampled_from([1, 9]))
def test_any_alphas_add_up_to_one(powers, repeats):
    x = varigen.sample("dirichlet", 20, alpha=10 ** np.array(powers * repeats), seed=1)
    assert x.min() >= 0
    assert x.sum(axis=1) == pytest.approx(1, abs=x.shape[1] * 2**-52)


def test_multinomial_has_its_joint_law():
    probs = [0.1, 0.4, 0.2, 0.05, 0.25]
    rows, seen = np.unique(
        varigen.sample("multinomial", N, trials=3, probs=probs, seed=1), axis=0, return_counts=True
    )
    assert stats.chisquare(seen, N * stats.multinomial(3, probs).pmf(rows)).pvalue > 1e-3


def test_multinomial_at_its_extremes():
    x = varigen.sample("multinomial", N, trials=10**18, weights=[1, 3e-18, 0, 2, 1, 5e-18], seed=1)
    assert (x.sum(axis=1) == 10**18).all()
    assert x[:, [1, 2, 5]].mean(axis=0) == pytest.approx([0.75, 0, 1.25], abs=0.03)
    assert follows(x[:, 0], stats.norm(0.25e18, (3 / 16 * 1e18) ** 0.5))
    assert varigen.sample("multinomial", trials=7, probs=[1]).tolist() == [[7]]


@pytest.mark.parametrize("dim", [2, 3, 40])
def test_sphere(dim):
    x = varigen.sample("sphere", N // dim, dim=dim, radius=2, seed=1)
    assert np.linalg.norm(x, axis=1) == pytest.approx(2, abs=2e-15)
    assert follows(x.sum(axis=1) / dim**0.5, stats.beta((dim - 1) / 2, (dim - 1) / 2, -2, 4))
    inside = varigen.sample("sphere", N // dim, dim=dim, inside=True, seed=1)
    assert follows(np.linalg.norm(inside, axis=1) ** dim, stats.uniform)
    assert follows(inside[:, 0], stats.beta((dim + 1) / 2, (dim + 1) / 2, -1, 2))


def test_a_sphere_of_one_dimension():
    assert varigen.sample("sphere", dim=1, uniforms=[0, 0.5, 1]).tolist() == [[-1], [1], [1]]


def test_a_design_has_a_dimension_for_each_component():
    x = varigen.sample("multivariate-normal", 100, mean=[0, 0, 0], design="lhs", seed=1)
    assert (np.arange(100) == np.sort(np.floor(100 * stats.norm.cdf(x)), axis=0).T).all()


@pytest.mark.parametrize("spec", SPECS)
def test_every_way_gives_the_same_rows(run, spec):
    whole = varigen.sample(spec, 140_000, seed=1, jobs=2)
    blocks = varigen.stream(spec, 40_000, block_size=7001, seed=1)
    assert (np.concatenate(list(blocks)) == whole[:40_000]).all()
    assert (np.load(io.BytesIO(run(f"'{spec}' -n 40000 -s 1 -f npy").data)) == whole[:40_000]).all()
    assert varigen.sample(spec, (2, 5), seed=1).shape == (2, 5, whole.shape[1])
    assert (varigen.sample(spec, 9, seed=1, cumulative=True) == whole[:9].cumsum(axis=0)).all()
    sampler = varigen.Sampler(spec, seed=1)
    assert [next(sampler), *sampler.draw(2).tolist()] == whole[:3].tolist()


@pytest.mark.parametrize("name", VECTOR_NAMES)
def test_help_and_example(run, name):
    assert name in run("--help").out
    assert "--names" in run(f"{name} --help").out + run(f"list {name}").out
    assert run(f"{name} {find(name).example} -f csv").out.startswith("x1,x2")


def test_names(run):
    assert run("sphere --dim 2 --names east,north -f csv").out.startswith("east,north\n")
    assert run("multivariate-normal --cov - -f csv", "p,q\n1,0\n0,1\n").out.startswith("p,q\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("multivariate-normal", "--cov or --mean"),
        ("multivariate-normal --cov 1,2;2,1", "'1,1;1,1'"),
        ("multivariate-normal --cov 1,0.5;0.4,1", "symmetric"),
        ("multivariate-normal --cov 1,0.5", "square"),
        ("multivariate-normal --cov -1", "negative variance"),
        ("multivariate-normal --cov 0,1;1,1", "variance of 0"),
        ("multivariate-normal --cov 1,0;0,1 --mean 1,2,3", "--mean has 3"),
        ("multivariate-normal --cov absent.csv", "absent.csv"),
        ("dirichlet --alpha 1", "two"),
        ("dirichlet --alpha 1,0", "--alpha"),
        ("multinomial --trials 5 --probs 0.5,0.6", "add up to 1.1"),
        ("multinomial --trials 5 --probs 0.5,0.5 --design lhs", "rejection"),
        ("sphere --dim 0", "--dim"),
        ("sphere --dim 2 --names a", "--names"),
        ("sphere --dim 2 --names a,a", "of its own"),
        ("sphere --dim 2 --truncate 0:1", "--truncate"),
        ("sphere --dim 2 --autocorrelate 0.5", "vector"),
        ("table a=sphere(dim=2)", "vector"),
        ("2*sphere(dim=2)", "vector"),
        ("mixture --part 1:sphere(dim=2)", "one at a time"),
        ("check sphere --dim 2 -n 100", "vectors"),
    ],
)
def test_refusals(run, line, message):
    assert run(line).refuses(message)
