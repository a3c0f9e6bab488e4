"""fit: against SciPy, by round trip, and on data that cannot be fitted."""

import shlex

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.catalogue.index import distributions

# Each family's true parameters, and SciPy's law for them.
FAMILIES = {
    "uniform": ({"low": 2, "high": 5}, lambda low, high: stats.uniform(low, high - low)),
    "exponential": ({"rate": 2}, lambda rate: stats.expon(0, 1 / rate)),
    "weibull": ({"alpha": 2, "beta": 1.5}, lambda alpha, beta: stats.weibull_min(beta, 0, alpha)),
    "pareto": ({"shape": 3, "scale": 2}, lambda shape, scale: stats.pareto(shape, 0, scale)),
    "triangular": (
        {"low": 1, "mode": 2, "high": 5},
        lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
    ),
    "laplace": ({"loc": 1, "scale": 2}, stats.laplace),
    "normal": ({"mean": -3, "sd": 2}, lambda mean, sd: stats.norm(mean, sd)),
    "lognormal": ({"mu": 1, "sigma": 0.5}, lambda mu, sigma: stats.lognorm(sigma, 0, np.exp(mu))),
    "erlang": ({"k": 3, "rate": 2}, lambda k, rate: stats.gamma(k, 0, 1 / rate)),
    "gamma": ({"shape": 0.7, "scale": 3}, lambda shape, scale: stats.gamma(shape, 0, scale)),
    "beta": ({"a": 2, "b": 0.6}, stats.beta),
    "chi-square": ({"df": 4}, stats.chi2),
    "student-t": ({"df": 3}, stats.t),
    "cauchy": ({"loc": 3, "scale": 2}, stats.cauchy),
    "logistic": ({"loc": 5, "scale": 2}, stats.logistic),
    "gumbel": ({"loc": 5, "scale": 2}, stats.gumbel_r),
    "frechet": ({"shape": 3, "scale": 2}, lambda shape, scale: stats.invweibull(shape, 0, scale)),
    "log-logistic": ({"shape": 3, "scale": 2}, lambda shape, scale: stats.fisk(shape, 0, scale)),
    "rayleigh": ({"scale": 2}, stats.rayleigh),
    "inverse-gaussian": (
        {"mean": 2, "shape": 5},
        lambda mean, shape: stats.invgauss(mean / shape, 0, shape),
    ),
    "gev": (
        {"shape": 0.2, "loc": 5, "scale": 2},
        lambda shape, loc, scale: stats.genextreme(-shape, loc, scale),
    ),
    "generalized-pareto": (
        {"shape": 0.3, "scale": 2},
        lambda shape, scale: stats.genpareto(shape, 0, scale),
    ),
    "skew-normal": (
        {"shape": 4, "loc": 5, "scale": 2},
        lambda shape, loc, scale: stats.skewnorm(shape, loc, scale),
    ),
    "half-normal": ({"scale": 2}, lambda scale: stats.halfnorm(0, scale)),
    "log-uniform": ({"low": 0.1, "high": 50}, lambda low, high: stats.loguniform(low, high)),
    "trapezoidal": (
        {"low": 1, "mode1": 2, "mode2": 4, "high": 7},
        lambda low, mode1, mode2, high: stats.trapezoid(
            (mode1 - low) / (high - low), (mode2 - low) / (high - low), low, high - low
        ),
    ),
    "bernoulli": ({"p": 0.3}, stats.bernoulli),
    "discrete-uniform": ({"low": 3, "high": 9}, lambda low, high: stats.randint(low, high + 1)),
    "geometric": ({"p": 0.2}, lambda p: stats.geom(p, -1)),
    "binomial": ({"trials": 8, "p": 0.7}, lambda trials, p: stats.binom(trials, p)),
    "poisson": ({"mean": 4}, lambda mean: stats.poisson(mean)),
    "negative-binomial": (
        {"successes": 3, "p": 0.4},
        lambda successes, p: stats.nbinom(successes, p),
    ),
    "zipf": ({"exponent": 2.5}, lambda exponent: stats.zipf(exponent)),
    "logarithmic": ({"p": 0.8}, stats.logser),
}


def likelihood(law, x):
    return (law.logpmf if hasattr(law.dist, "pmf") else law.logpdf)(x).sum()


def test_every_estimator_is_tested():
    assert {*FAMILIES, "arcsine", "log-pearson3"} == {d.name for d in distributions() if d.fitting}


def test_the_ends_of_an_arcsine_stay_outside_the_values():
    x = varigen.sample("arcsine", n=800, seed=3, low=2, high=5)
    fit = varigen.fit(x, family="arcsine").best
    low, high = fit.parameters.values()
    assert 1.999 < low < x.min() < x.max() < high < 5.001
    assert fit.log_likelihood == pytest.approx(likelihood(stats.arcsine(low, high - low), x))
    assert (fit.method, fit.rejected) == ("maximum spacing", False)


def test_a_log_pearson3_is_a_pearson3_of_the_logarithms():
    x = varigen.sample("log-pearson3", n=800, seed=3, mu=2, sigma=0.3, skew=0.6)
    fit = varigen.fit(x, family="log-pearson3").best
    skew, mu, sigma = stats.pearson3.fit(np.log10(x))
    assert fit.parameters == pytest.approx({"mu": mu, "sigma": sigma, "skew": skew}, 1e-3)
    assert not fit.rejected


@pytest.mark.parametrize("family", FAMILIES)
def test_round_trip(run, family):
    truth, law = FAMILIES[family]
    x = varigen.sample(family, n=800, seed=3, **truth)
    (fit,) = varigen.fit(x, family=family).fits
    best = likelihood(law(**fit.parameters), x)
    assert fit.log_likelihood == pytest.approx(best, rel=1e-9)
    assert (fit.aic, fit.bic) == pytest.approx(len(truth) * np.array([2, np.log(800)]) - 2 * best)
    # The truth lies within the likelihood's confidence region: four standard errors.
    assert -1e-6 <= best - likelihood(law(**truth), x) < 8
    for name, value in fit.parameters.items():
        for factor in (0.999, 1.001) if isinstance(value, float) else ():
            assert not likelihood(law(**fit.parameters | {name: value * factor}), x) > best + 1e-3
    assert fit.p_value > 0.01
    again = varigen.sample(family, n=3, seed=1, **fit.parameters).tolist()
    assert run(fit.command.removeprefix("varigen ") + " -n 3 -s 1").numbers == again


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_does_not_matter(unit):
    x = varigen.sample("gamma", shape=3, n=60, seed=2)
    families = "weibull,gamma,lognormal,logistic,gumbel,inverse-gaussian"
    usual, scaled = (varigen.fit(x * u, family=families).fits for u in (1, unit))
    assert [fit.distribution for fit in scaled] == [fit.distribution for fit in usual]
    for before, after in zip(usual, scaled, strict=True):
        assert after.log_likelihood == pytest.approx(before.log_likelihood - 60 * np.log(unit))
        assert after.p_value == pytest.approx(before.p_value, abs=0.02)


@pytest.mark.parametrize(
    ("family", "fix", "scipy_fit"),
    [
        ("gamma", {"shape": 2}, lambda x: stats.gamma(*stats.gamma.fit(x, fa=2, floc=0))),
        ("gamma", {"rate": 0.5}, lambda x: stats.gamma(*stats.gamma.fit(x, floc=0, fscale=2))),
        (
            "weibull",
            {"shape": 2},
            lambda x: stats.weibull_min(*stats.weibull_min.fit(x, fc=2, floc=0)),
        ),
        ("weibull", {"loc": -1}, lambda x: stats.weibull_min(*stats.weibull_min.fit(x, floc=-1))),
        ("normal", {"sd": 2}, lambda x: stats.norm(x.mean(), 2)),
        ("exponential", {"mean": 3}, lambda x: stats.expon(0, 3)),
        ("lognormal", {"sigma": 0.5}, lambda x: stats.lognorm(0.5, 0, stats.gmean(x))),
        ("lognormal", {"mu": 0}, lambda x: stats.lognorm(np.sqrt(np.mean(np.log(x) ** 2)))),
        (
            "generalized-pareto",
            {"shape": -0.5},
            lambda x: stats.genpareto(*stats.genpareto.fit(x, fc=-0.5, floc=0, scale=x.max())),
        ),
    ],
)
def test_fixed_parameters(family, fix, scipy_fit):
    x = varigen.sample("gamma", shape=3, n=200, seed=2)
    (fit,) = varigen.fit(x, family=family, fix=fix).fits
    assert fit.log_likelihood == pytest.approx(likelihood(scipy_fit(x), x), abs=1e-5)
    assert fit.aic + 2 * fit.log_likelihood == pytest.approx(2 * (len(fit.parameters) - 1))


def test_ranking_and_reasons(run):
    sample = run("lognormal -n 300 -s 1").out
    report = run("fit --json", sample).json
    assert report["fits"][0]["distribution"] == "lognormal"
    assert [fit["aic"] for fit in report["fits"]] == sorted(fit["aic"] for fit in report["fits"])
    assert min(fit["p_value"] for fit in report["fits"]) > 0
    assert "between 0 and 1" in report["not_fitted"]["beta"]
    assert (
        run("fit --best --family lognormal --family normal", sample).out
        == report["fits"][0]["command"] + "\n"
    )


def test_masses_are_never_ranked_against_densities(run):
    families = "poisson,geometric,normal,weibull"
    counts = varigen.fit(varigen.sample("poisson", mean=30, n=300, seed=1), family=families)
    assert [fit.distribution for fit in counts.fits] == ["poisson", "geometric"]
    assert {fit.distribution for fit in counts.alternative_fits} == {"normal", "weibull"}
    large = varigen.fit(
        varigen.sample("weibull", alpha=1e7, beta=2, n=99, seed=1).round(), family=families
    )
    assert (large.kind, large.fits[0].distribution) == ("continuous", "weibull")
    assert (
        "recommended, because"
        in run(f"fit --family {families}", run("poisson --mean 30 -n 99 -s 1").out).out
    )


def test_when_nothing_fits_the_empirical_command_runs(run, tmp_path):
    columns = "'my $x=mixture(part=[1:normal,1:normal(mean=9)])' y=normal"
    run(f"""table {columns} -n 500 -s 1 -o "it's.csv" """)
    line = """fit "it's.csv" --column 'my $x' --components 1"""
    assert "Nothing fits" in run(line).out
    command = run(f"{line} --best").out
    assert shlex.split(command) == [
        "varigen",
        "empirical",
        "--data",
        "it's.csv",
        "--column",
        "my $x",
    ]
    assert len(run(command.removeprefix("varigen") + " -n 3").numbers) == 3


def test_refusals(run):
    assert run("fit", "3.5\n" * 20).refuses("all values are the same")
    assert run("fit", "1\n2\n").refuses("too few")
    sample = "1.5\n2\n-3\n4\n7\n"
    assert run("fit --family weibull", sample).refuses("above 0")
    assert run("fit --family stable", sample).refuses("cannot be fitted")
    assert run("fit --family normal --fix shape=2", sample).refuses("--fix")
    assert run("fit --family normal --fix sd=-2", sample).refuses("--fix sd")


def test_the_p_value_allows_for_estimation():
    x = np.random.default_rng(4).standard_t(6, 300)
    (fit,) = varigen.fit(x, family="normal").fits
    plain = stats.kstest(x, stats.norm(*stats.norm.fit(x)).cdf).pvalue
    lilliefors = stats.goodness_of_fit(
        stats.norm, x, statistic="ks", n_mc_samples=2000, rng=1
    ).pvalue
    assert fit.p_value == pytest.approx(lilliefors, rel=0.5, abs=0.02)
    assert plain > 2 * fit.p_value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "n", "decimals"),
    [
        ("weibull", 40, 12),
        ("gamma", 300, 12),
        ("normal", 300, 0),
        ("poisson", 200, 0),
        ("normal", 20_000, 12),
    ],
)
def test_bootstrap_p_values_are_calibrated(family, n, decimals):
    samples = (
        varigen.sample(family, n=n, seed=seed, **FAMILIES[family][0]).round(decimals)
        for seed in range(300)
    )
    p_values = np.array(
        [varigen.fit(x, family=family, seed=seed).fits[0].p_value for seed, x in enumerate(samples)]
    )
    least, most = stats.binom(300, 0.1).interval(0.999)
    assert least <= (p_values <= 0.1).sum() <= most
