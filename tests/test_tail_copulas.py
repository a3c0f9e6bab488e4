"""Clayton and Gumbel copulas, against their textbook CDFs."""

import numpy as np
import pytest
from scipy import integrate, stats

import varigen
from varigen import ParameterError, VarigenWarning

UNIFORMS = dict.fromkeys("abcd", "uniform")
CDFS = {
    "clayton": lambda theta, *u: (sum(x**-theta for x in u) - len(u) + 1) ** (-1 / theta),
    "gumbel": lambda theta, *u: np.exp(-(sum((-np.log(x)) ** theta for x in u) ** (1 / theta))),
}


def drawn(copula, n=200_000, columns=UNIFORMS, **options):
    return list(varigen.table(columns, n, copula=copula, seed=1, **options).values())


def agrees(events, chance):
    return stats.binomtest(int(events.sum()), len(events), chance).pvalue > 1e-4


def follows(columns, family, theta):
    corners = [(0.01, 0.01, 0.01), (0.1, 0.5, 0.9), (0.5, 0.5, 0.5), (0.99, 0.99, 0.99)]
    return all(
        agrees((np.transpose(columns) <= corner).all(axis=1), CDFS[family](theta, *corner))
        for corner in corners
    )


def spearman(x, y):
    return stats.spearmanr(x, y).statistic


@pytest.mark.parametrize("family", CDFS)
@pytest.mark.parametrize("theta", [1.2, 3, 100])
def test_the_joint_law(family, theta):
    a, b, c, d = drawn(f"{family}(a, b, c, theta={theta})", 50_000)
    assert follows([a, b, c], family, theta)
    assert all(stats.kstest(u, "uniform").pvalue > 1e-4 for u in (a, b, c))
    assert np.array_equal(d, varigen.table(UNIFORMS, 50_000, seed=1)["d"])


def test_another_copula_fails_that_test():
    assert not follows(drawn("gumbel(theta=2)", 50_000)[:3], "clayton", 2)
    assert not follows(drawn("t(df=4)", 50_000, correlate="a,b,c=0.68")[:3], "gumbel", 2)


@pytest.mark.parametrize("family", CDFS)
@pytest.mark.parametrize(
    "options", [{}, {"common": True}, {"runs": 50}, {"design": "lhs"}], ids=str
)
def test_an_antithetic_run_keeps_the_tail_and_opposes_the_plain_one(family, options):
    n = 50_000 // options.get("runs", 1)
    plain, opposite = (
        varigen.table(UNIFORMS, n, copula=f"{family}(2)", seed=1, antithetic=switch, **options)
        for switch in (False, True)
    )
    for table in plain, opposite:
        assert follows([table[name] for name in "abd"], family, 2)
    assert spearman(plain["b"], opposite["b"]) < -0.5


@pytest.mark.parametrize(
    ("copula", "lower", "upper"),
    [
        ("clayton(theta=2)", 2**-0.5, 0),
        ("clayton(theta=2, tail=upper)", 0, 2**-0.5),
        ("gumbel(theta=2)", 0, 2 - 2**0.5),
        ("gumbel(theta=2, tail=lower)", 2 - 2**0.5, 0),
    ],
)
def test_tail_dependence(copula, lower, upper):
    a, b = drawn(copula, 1 << 19, {"a": "uniform", "b": "uniform"}, design="sobol")
    for (x, y), limit in ((a, b), lower), ((1 - a, 1 - b), upper):
        share = np.mean(y[x < 0.001] < 0.001)
        assert share == pytest.approx(limit, abs=0.04 if limit else 0.1)


@pytest.mark.parametrize("family", CDFS)
def test_rank_correlations_are_those_asked_for(family):
    for first, second in (0.02, 0.5), (0.9, 0.999):
        asked = {"a,c": first, "b,d": second}
        a, b, c, d = np.array(drawn(family, 1 << 15, correlate=asked, design="sobol")) - 0.5
        found = [12 * np.mean(x * y) for x, y in ((a, c), (b, d), (a, b))]
        assert found == pytest.approx([first, second, 0], abs=3e-3)


@pytest.mark.parametrize("family", CDFS)
def test_a_rank_correlation_and_its_theta_give_the_same_rows(family):
    volume = integrate.dblquad(lambda u, v: CDFS[family](3, u, v), 0, 1, 0, 1, epsabs=1e-10)[0]
    by_rank = drawn(family, 100, correlate={"a,b": 12 * volume - 3})
    assert np.allclose(by_rank, drawn(f"{family}(a, b, theta=3)", 100), rtol=1e-6, atol=0)


@pytest.mark.parametrize("family", CDFS)
def test_kendalls_tau(family):
    a, b, *_ = drawn(f"{family}(tau=0.4)", 20_000)
    assert stats.kendalltau(a, b).statistic == pytest.approx(0.4, abs=0.015)


def test_a_column_that_falls_with_its_draw_has_the_tail_at_its_own_low_end():
    columns = {"a": "uniform", "b": "1 - uniform", "c": "uniform"}
    assert follows(drawn("clayton(2)", 50_000, columns), "clayton", 2)


@pytest.mark.parametrize("family", CDFS)
def test_extreme_uniforms_give_finite_values(run, family):
    for theta in 1, 1.000001, 100:
        line = f"table a=normal b=normal --copula '{family}({theta})' --lcg 5,3,16 -s 1 -n 64 -q"
        assert np.isfinite(np.loadtxt(run(line).out.splitlines()[1:], delimiter=",")).all()


def test_a_model_file_an_option_and_a_short_run_agree():
    whole = drawn("gumbel", 70_000, correlate="a,b=0.6")
    model = (
        "".join(f"{name} = uniform\n" for name in "abcd") + "correlate a, b = 0.6\ncopula gumbel"
    )
    assert np.array_equal(drawn(None, 9, model), np.array(whole)[:, :9])


def test_ties_are_noted():
    columns = {"a": "normal", "b": "bernoulli(0.3)"}
    with pytest.warns(VarigenWarning, match="ties in b") as notes:
        a, b = drawn("gumbel", 100_000, columns, correlate="a,b=0.7")
    assert spearman(a, b) == pytest.approx(float(str(notes[0].message).split()[-1]), abs=0.01)


@pytest.mark.parametrize(
    ("copula", "correlate", "words"),
    [
        ("clayton", None, "name them"),
        ("claton", "a,b=0.5", "did you mean clayton"),
        ("clayton", "a,b=-0.5", "from 0 to 0.999, but a,b is -0.5"),
        ("gumbel", "a,b=1", "from 0 to 0.999"),
        ("gumbel", ["a,b=0.5", "b,c=0.5"], "b,a is 0.5 and a,c is 0"),
        ("gumbel", ["a,b=0.5", "b,c=0.4", "a,c=0.5"], "a,b is 0.5 and b,c is 0.4"),
        ("gumbel(2)", "a,b=0.5", "not from both"),
        ("gumbel(0.5)", None, r"theta must be a number in \[1, 100\]"),
        ("gumbel(theta=2, tau=0.5)", None, "one theta or tau"),
        ("gumbel(df=2)", None, "not df"),
        ("gumbel(a, theta=2)", None, "two or more columns"),
        ("gumbel(a, e, theta=2)", None, "no column is named 'e'"),
        ("gumbel(a, a, theta=2)", None, "twice"),
        ("gumbel(2, tail=both)", None, "lower, upper"),
    ],
)
def test_refusals(copula, correlate, words):
    with pytest.raises(ParameterError, match=words):
        drawn(copula, 1, correlate=correlate)
