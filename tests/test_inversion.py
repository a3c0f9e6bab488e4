"""Portable quantile tables: their accuracy against mpmath, their order, and their bits."""

import math
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from antiderivatives import LAWS, conditioned, exact_cdf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen.catalogue.declaration import CONTINUOUS
from varigen.catalogue.generator import build_generator
from varigen.catalogue.index import distributions
from varigen.catalogue.setting import measure_of, quantile_function
from varigen.kernel import backend
from varigen.laws.portable.table import quantile_table

TAILS = np.array([2.0**-53, 1e-12, 3e-7, 0.001, 0.04, 0.31])
UNIFORMS = np.concatenate([TAILS, 1 - TAILS])
TOLERANCE = 1e-11


def table_of(spec):
    """Even where `inversion` has a formula: --truncate and mixtures take the table."""
    return quantile_table(measure_of(build_generator(spec)))


def inverted(spec, uniforms):
    model = build_generator(spec, [("method", "inversion")])
    assert model.recipe.portable
    return varigen.sample(spec, method="inversion", uniforms=uniforms)


def misses(values, uniforms, cdf):
    """The uniforms whose true quantile is not within the tolerance of the value."""
    found = []
    for x, u in zip(map(mp.mpf, values.tolist()), uniforms.tolist(), strict=True):
        step = TOLERANCE * abs(x) + 1e-300
        if not cdf(x - step) <= u <= cdf(x + step):
            found.append(u)
    return found


@pytest.fixture(autouse=True)
def _digits():
    with mp.workdps(50):
        yield


NAMED = """
    beta(a=2,b=5) beta(a=0.5,b=0.05) beta(a=0.001,b=0.003) beta(a=0.1,b=1e9) beta(a=1e15,b=2)
    cauchy(loc=3) chi-square(df=1) erlang(k=4) exponential(scale=1e-200) f(df1=3,df2=12)
    exponential-power(shape=0.5) exponential-power(shape=100) frechet(shape=0.1) gev(shape=10)
    gamma(shape=2.5) gamma(shape=0.1) gamma(shape=0.001) gamma(shape=300,scale=2,loc=-1)
    generalized-pareto(shape=-10) gev(shape=-0.4) gumbel() half-normal(scale=2) laplace(loc=3)
    inverse-gaussian(mean=2,shape=5) inverse-gaussian(mean=1e8,shape=1e-8) logistic() modulus()
    log-logistic(shape=0.1) log-uniform(low=1e-300,high=1e300) lognormal(mu=0,sigma=50)
    maximum(of=4) minimum(of=1e18) normal(mean=1e9) pareto(shape=0.06) pert(low=-5,mode=-1,high=0)
    rayleigh(scale=2) skew-normal(shape=4) student-t(df=0.1) student-t(df=5,loc=1,scale=2)
    triangular(low=0,mode=0,high=1) uniform(low=-2,high=5) von-mises(kappa=4) weibull(beta=0.1)
    arcsine(low=-2,high=5) log-pearson3(sigma=0.25,skew=-0.3) log-pearson3(sigma=0.2,skew=2.5)
    trapezoidal(low=1,mode1=2,mode2=4,high=8)
""".split()  # noqa: SIM905
TRUNCATED_OR_MIXED = """
    normal(truncate=0:) normal(truncate=-1:2) normal(truncate=38:) normal(truncate=1e4:)
    normal(truncate=5:5.0000001) normal(truncate=1e-9:1) normal(mean=10,sd=3,truncate=0:)
    gamma(shape=2,truncate=1000:) gamma(shape=0.5,truncate=1e-9:1e-3) weibull(beta=2,truncate=50:)
    beta(a=2,b=0.1,truncate=0.9999999:) student-t(df=3,truncate=1e6:) exponential(truncate=:1e-9)
    uniform(truncate=0.25:0.5) mixture(part=[0.9:exponential(scale=1),0.1:exponential(scale=20)])
    mixture(part=[1:normal(),2:normal(mean=30,sd=0.001)])
    mixture(part=[1:cauchy(),1e-9:normal(mean=-1e12)])
    mixture(part=[1:gamma(shape=0.05),1:gamma(shape=0.02),2:beta(a=1,b=0.1)])
    mixture(part=[1:normal(truncate=30:),3:uniform(low=1,high=2)],truncate=1.5:30.01)
    mixture(part=[1:mixture(part=[1:laplace(),2:logistic()],truncate=1:),3:gumbel()])
""".split()  # noqa: SIM905


def test_every_continuous_law_but_stable_is_tried():
    measured = {d.name for d in distributions() if d.group == CONTINUOUS} - {"stable"}
    assert measured == set(LAWS) == {spec.split("(")[0] for spec in NAMED}


@pytest.mark.parametrize("spec", NAMED)
def test_table_is_accurate_into_both_tails(spec):
    assert misses(table_of(spec)(UNIFORMS), UNIFORMS, exact_cdf(build_generator(spec))) == []


@pytest.mark.parametrize("spec", TRUNCATED_OR_MIXED)
def test_truncations_and_mixtures_are_as_accurate(spec):
    assert misses(inverted(spec, UNIFORMS), UNIFORMS, exact_cdf(build_generator(spec))) == []


@pytest.mark.slow
@pytest.mark.parametrize("spec", [*NAMED, *TRUNCATED_OR_MIXED])
def test_table_is_accurate_throughout(spec):
    draw = np.random.default_rng(1)
    tails = 2.0 ** -draw.uniform(1, 53, 40)
    u = np.concatenate([tails, 1 - tails, draw.random(40)])
    assert misses(table_of(spec)(u), u, exact_cdf(build_generator(spec))) == []


def test_a_slightly_wrong_quantile_is_missed():
    spec = "gamma(shape=2.5)"
    values = table_of(spec)(UNIFORMS) * (1 + 2 * TOLERANCE)
    assert misses(values, UNIFORMS, exact_cdf(build_generator(spec))) == UNIFORMS.tolist()


FORMULAS = {
    "pdf=6*x*(1-x),low=0,high=1": (lambda x: x * x * (3 - 2 * x), 0, 1),
    "pdf=1/sqrt(1-x^2),low=-1,high=1": (mp.asin, -1, 1),
    "pdf=(1-x)^-0.9,low=0,high=1": (lambda x: -((1 - x) ** (1 + mp.mpf(-0.9))), 0, 1),
    "pdf=x^-1.2,low=1": (lambda x: -(x ** (1 + mp.mpf(-1.2))), 1, mp.inf),
    "pdf=exp(-x)*(x>0)": (lambda x: -mp.exp(-x), 0, mp.inf),
    "pdf=exp(-(x-37*11)^2)": (lambda x: mp.erf(x - 407), -mp.inf, mp.inf),
    "pdf=1+(x^2>2),low=0,high=2": (lambda x: x + max(x - mp.sqrt(2), 0), 0, 2),
    "pdf=1/(1+x^2),truncate=5:": (mp.atan, 5, mp.inf),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_written_density_is_as_accurate(formula):
    values = inverted(f"density({formula})", UNIFORMS)
    assert misses(values, UNIFORMS, conditioned(*FORMULAS[formula])) == []


@pytest.mark.parametrize("spec", ["gamma(shape=2.5)", "normal(truncate=:1)", "student-t(df=3)"])
def test_uniforms_below_the_table_get_deeper_ones(spec):
    u = np.array([1e-100, 1e-40, 2.0**-64 * (1 - 2.0**-53), 2.0**-64])
    values = inverted(spec, u)
    with mp.workdps(150):
        assert misses(values, u, exact_cdf(build_generator(spec))) == []
    assert (np.diff(values) >= 0).all()


def test_the_ends_and_the_middle_are_exact():
    assert inverted("gamma(shape=3,loc=2)", [0]).tolist() == [2]
    assert inverted("normal(truncate=-1:1)", [0, 0.5, 1]).tolist() == [-1, 0, 1]
    assert inverted("beta(a=2,b=9)", [0, 1]).tolist() == [0, 1]
    assert inverted("student-t(df=4)", [0.5]).tolist() == [0]


def neighbours(centres, reach):
    """The doubles around each centre, in order."""
    bits = centres.view(np.int64)[:, None] + np.arange(-reach, reach + 1)
    return np.unique(bits.clip(1).view(np.float64).clip(2.0**-64, 1))


@pytest.mark.parametrize("spec", [*NAMED[:5], *TRUNCATED_OR_MIXED[-6:], "normal(truncate=-1:2)"])
def test_no_value_falls_from_one_double_to_the_next(spec):
    table = table_of(spec)
    joints = neighbours(table.pieces.ends, 3)
    anywhere = neighbours(np.random.default_rng(1).random(100) ** 3, 500)
    for u in joints, anywhere:
        values = table(u)
        assert (np.diff(values) >= 0).all()
        assert table.low <= values[0] <= values[-1] <= table.high


@settings(max_examples=25)
@given(st.floats(-3, 8), st.floats(-3, 8), st.floats(0, 1), st.floats(0, 1))
def test_a_truncated_beta_rises_within_its_interval(log_a, log_b, first, second):
    spec = f"beta(a={10**log_a},b={10**log_b})"
    low, high = np.sort(table_of(spec)(np.array([first, second]))).tolist()
    if low + 1e-200 < high:
        values = inverted(f"{spec[:-1]},truncate={low}:{high})", np.linspace(0, 1, 257))
        assert (np.diff(values) >= 0).all()
        assert (values[0], values[-1]) == (low, high)


@pytest.mark.parametrize("spec", ["beta(a=0.5,b=3)", "student-t(df=2,truncate=-3:)"])
def test_every_kernel_builds_and_evaluates_the_same_bits(spec, use_kernel):
    draw = np.random.default_rng(1).random(2000)
    u, found = np.concatenate([draw, draw**20, 1 - draw**10, [0, 1]]), set()
    for kernel in backend.available():
        use_kernel(kernel)
        found.add(inverted(spec, u).tobytes())
    assert len(found) == 1


def zipf_cdf(k):
    return 1 - float(mp.zeta(2, max(k, 0) + 1) / mp.zeta(2))


COUNTS = {
    "poisson(mean=3,truncate=1:)": lambda k: 1 - stats.poisson.sf(k, 3) / (1 - math.exp(-3)),
    "poisson(mean=1e10,truncate=0:)": stats.poisson(1e10).cdf,
    "binomial(trials=1e9,p=0.3,truncate=0:)": stats.binom(10**9, 0.3).cdf,
    "negative-binomial(successes=0.5,p=1e-7,truncate=0:)": stats.nbinom(0.5, 1e-7).cdf,
    "hypergeometric(good=6,bad=43,draws=6,truncate=0:)": stats.hypergeom(49, 6, 6).cdf,
    "geometric(p=1e-9,truncate=5000:)": stats.geom(1e-9, 4999).cdf,
    "discrete-uniform(k=1e12,truncate=7:1e9)": stats.randint(7, 10**9 + 1).cdf,
    "zipf(exponent=2)": zipf_cdf,
    "logarithmic(p=0.8)": stats.logser(0.8).cdf,
    "mixture(part=[1:poisson(mean=4),3:zipf(exponent=2)])": lambda k: (
        (stats.poisson.cdf(k, 4) + 3 * zipf_cdf(k)) / 4
    ),
}


@pytest.mark.parametrize("spec", COUNTS)
def test_a_count_is_the_least_that_reaches_its_uniform(spec):
    uniforms = [1.3e-5, 0.0123, 0.31, 0.77, 0.999, 1 - 1.7e-5]
    values, cdf = inverted(spec, uniforms), COUNTS[spec]
    assert values.dtype == np.int64
    assert [
        u for k, u in zip(values.tolist(), uniforms, strict=True) if not cdf(k - 1) < u <= cdf(k)
    ] == []


def test_a_uniform_on_a_step_falls_as_it_does_by_hand():
    steps = np.arange(1, 10) / 10
    assert inverted("discrete-uniform(k=50,truncate=1:10)", steps).tolist() == list(range(1, 10))
    coins = "mixture(part=[3:poisson(mean=0),7:discrete(values=[5,9])])"
    assert inverted(coins, [0.3, 0.30001, 0.65, 0.65001]).tolist() == [0, 5, 5, 9]


def test_atoms_steps_and_gaps_mix_with_a_density():
    spec = "mixture(part=[1:bernoulli(p=0.5),2:uniform(high=2),1:empirical(values=[3,3,4])])"
    uniforms = [0.1, 0.25, 0.4, 0.625, 0.8, 0.9375]
    assert inverted(spec, uniforms) == pytest.approx([0, 0.5, 1, 1.5, 3, 3.5], abs=1e-13)


@pytest.mark.parametrize(
    "spec",
    [
        "beta(a=1e-4,b=2)",
        "chi-square(df=3,noncentrality=2)",
        "weibull(beta=0.02,truncate=1:)",
        "poisson(mean=1e14,truncate=1:)",
        "density(pdf=erfc(x),low=0)",
        "mixture(part=[1:normal(),1:stable(alpha=2)])",
        "mixture(part=[1:normal(),1:normal(truncate=1000:)])",
    ],
)
def test_without_a_table_the_theory_is_inverted_and_marked(spec):
    model = build_generator(spec, [("method", "inversion")])
    assert not model.recipe.portable
    value = varigen.sample(spec, method="inversion", uniforms=[0.9999]).astype(float)
    assert model.law.cdf(value) == pytest.approx(0.9999, abs=1e-6)


def test_list_gives_the_range_of_a_table(run):
    assert "--a from 0.001 to 1e15" in " ".join(run("list beta").out.split())


def test_tables_import_no_scipy():
    specs = ["gamma(shape=2.5)", "beta(a=2,b=5)", "student-t(df=3)", "normal(truncate=0:)"]
    specs += ["zipf(exponent=2)", "density(pdf=exp(-x^4))", "mixture(part=[1:normal,1:gumbel])"]
    program = (
        "import sys, varigen\n"
        f"for spec in {specs}: varigen.sample(spec, method='inversion', seed=1)\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("discrete(values=[3,1,2])", [1, 2, 3]),
        ("discrete(values=[b,a,c])", [0, 1, 2]),
        ("normal(sd=0,mean=4)", [4, 4, 4]),
        ("uniform(high=10,truncate=5:)", [5.5, 7.5, 9.5]),
        ("poisson(mean=1e9,method=rejection)", stats.poisson.ppf([0.1, 0.5, 0.9], 1e9).tolist()),
    ],
)
def test_any_model_has_a_rising_quantile_function(spec, values):
    quantile = quantile_function(build_generator(spec))
    assert quantile.at(np.array([0.1, 0.5, 0.9])).tolist() == values
    assert quantile.portable
