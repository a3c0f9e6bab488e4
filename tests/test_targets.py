"""Distributions by their percentiles, mean and sd. SciPy gives the targets, and checks them."""

import math
import shlex

import pytest
from scipy import stats

import varigen
from varigen.catalogue.generator import build_generator

# SciPy's law for each family's parameters, and some true ones.
FAMILIES = {
    "normal": (lambda mean, sd: stats.norm(mean, sd), [(-3, 2), (1e9, 0.5), (0, 1e-12)]),
    "uniform": (lambda low, high: stats.uniform(low, high - low), [(-2, 5), (1e-6, 3e-6)]),
    "lognormal": (
        lambda mu=0, sigma=1: stats.lognorm(sigma, 0, 2.718281828459045**mu),
        [(3, 0.6), (-20, 0.01)],
    ),
    "weibull": (
        lambda alpha, beta: stats.weibull_min(beta, 0, alpha),
        [(500, 1.4), (1e-7, 0.6), (3, 80)],
    ),
    "gamma": (lambda shape, scale: stats.gamma(shape, 0, scale), [(0.3, 1e6), (6, 2), (4e3, 1e-4)]),
    "beta": (stats.beta, [(2, 5), (0.6, 0.9), (300, 4e4)]),
    "pareto": (lambda shape, scale: stats.pareto(shape, 0, scale), [(3, 100), (40, 1e-3)]),
    "log-logistic": (lambda shape, scale: stats.fisk(shape, 0, scale), [(4, 250)]),
    "frechet": (lambda shape, scale: stats.invweibull(shape, 0, scale), [(5, 7e4)]),
    "gumbel": (stats.gumbel_r, [(-1e4, 30)]),
    "logistic": (stats.logistic, [(0, 3)]),
    "laplace": (stats.laplace, [(8, 0.1)]),
    "log-uniform": (lambda low, high: stats.loguniform(low, high), [(1e-5, 0.1), (40, 50)]),
    "inverse-gaussian": (lambda mean, shape: stats.invgauss(mean / shape, 0, shape), [(20, 55)]),
    "exponential": (lambda rate=1, scale=None: stats.expon(0, scale or 1 / rate), [(2e-6,)]),
    "rayleigh": (lambda scale: stats.rayleigh(0, scale), [(12,)]),
    "chi-square": (stats.chi2, [(0.7,), (900,)]),
    "gev": (lambda shape, loc, scale: stats.genextreme(-shape, loc, scale), [(0.2, 300, 40)]),
    "triangular": (
        lambda low, mode, high: stats.triang((mode - low) / (high - low), low, high - low),
        [(10, 14, 30)],
    ),
    "arcsine": (lambda low, high: stats.arcsine(low, high - low), [(-2, 5)]),
    "student-t": (stats.t, [(4, -20, 3)]),
    "skew-normal": (lambda shape, loc, scale: stats.skewnorm(shape, loc, scale), [(3, 50, 9)]),
}
TARGETS = {
    1: [["p99.9"], ["mean"], ["sd"]],
    2: [["p10", "p90"], ["median", "p99"], ["mean", "sd"], ["mean", "p5"], ["p50", "sd"]],
    3: [["p10", "p50", "p95"], ["p5", "mean", "sd"]],
}


def measured(law, name):
    if name in ("mean", "sd"):
        return float(law.mean() if name == "mean" else law.std())
    return float(law.ppf(0.5 if name == "median" else float(name[1:]) / 100))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_the_targets_are_met(family):
    law_of, truths = FAMILIES[family]
    for truth in truths:
        for names in TARGETS[len(truth)]:
            targets = {name: measured(law_of(*truth), name) for name in names}
            model = build_generator(family, targets.items())
            if family == "lognormal":
                found = law_of(model.values["mu"], model.values["sigma"])
            elif family == "exponential":
                found = law_of(scale=model.values["scale"])
            else:
                found = law_of(**model.given)
            for name, wanted in targets.items():
                assert abs(measured(found, name) - wanted) < 1e-5 * law_of(*truth).std(), targets


@pytest.mark.parametrize(
    ("spec", "solved"),
    [
        ("gamma(mean=10, sd=4)", {"shape": 6.25, "scale": 1.6}),
        ("gamma(mean=10, sd=3)", {"shape": 11.1111111, "scale": 0.9}),
        ("gamma(shape=2, mean=10, loc=4)", {"scale": 3}),
        ("normal(p2.5=-1.959963985, p97.5=1.959963985)", {"mean": 0, "sd": 1}),
        ("lognormal(p50=20, p99=300)", {"mu": 2.99573227, "sigma": 1.16407792}),
        ("beta(mean=15, sd=1, low=10, high=20)", {"a": 12, "b": 12}),
        ("negative-binomial(mean=10, sd=5)", {"successes": 6.66666667, "p": 0.4}),
        ("binomial(trials=10, mean=3)", {"p": 0.3}),
        ("poisson(sd=3)", {"mean": 9}),
        ("erlang(k=4, sd=1)", {"rate": 2}),
    ],
)
def test_solutions_have_nine_digits(spec, solved):
    assert build_generator(spec).solved == solved


@pytest.mark.parametrize(
    ("spec", "solved"),
    [
        ("normal(median=3, sd=0)", {"mean": 3}),
        ("geometric(sd=2^0.5)", {"p": 0.5}),
        ("zipf(mean=1.2020569031595942/1.0823232337111381)", {"exponent": 4}),  # zeta(3)/zeta(4)
        ("poisson(median=0)", {"mean": -math.log(0.75)}),  # P(0) may be from 1/2 to 1
        ("bernoulli(p90=1)", {"p": 0.55}),
        ("weibull(beta=0.5, mean=7, loc=1)", {"alpha": 3}),
        ("pareto(shape=3, mean=6)", {"scale": 4}),
    ],
)
def test_solutions_by_hand(spec, solved):
    assert build_generator(spec).solved == pytest.approx(solved, rel=1e-8)


@pytest.mark.parametrize(
    ("known", "meant"),
    [
        ("gamma(shape=4, mean=row)", "gamma(shape=4, scale=row/4)"),
        ("weibull(beta=1/row, mean=gamma(row + 1))", "weibull(beta=1/row, alpha=1)"),
        ("pareto(shape=row + 1, mean=row + 1)", "pareto(shape=row + 1, scale=row)"),
        ("negative-binomial(r=2, mean=row - 1)", "negative-binomial(r=2, p=2/(row + 1))"),
    ],
)
def test_a_mean_beside_a_shape_may_change_from_row_to_row(known, meant):
    wanted = varigen.sample(meant, 9, seed=1)
    assert varigen.sample(known, 9, seed=1) == pytest.approx(wanted, rel=1e-12)


def test_a_negative_binomial_near_the_poisson_keeps_its_mean():
    found = build_generator("negative-binomial(mean=9, sd=3.000000000000002)").given
    assert found["successes"] * (1 - found["p"]) / found["p"] == pytest.approx(9, rel=1e-6)


def test_a_shift_that_was_not_asked_for_gets_a_note(run):
    assert "--loc is 2.68" in run("gamma --shape 2 --p10 3 --p90 5").err


def test_the_percentiles_of_counts():
    assert stats.poisson(build_generator("poisson(p99=12)").given["mean"]).ppf(0.99) == 12
    found = build_generator("negative-binomial(p50=4, p95=20)").given
    assert stats.nbinom(found["successes"], found["p"]).ppf([0.5, 0.95]).tolist() == [4, 20]


@pytest.mark.parametrize(
    "line",
    [
        "weibull --p10 100 -n 3 --p99.9=900",
        "'2 * gamma(mean=10, sd=3, loc=1) + lognormal(median=2, p90=9)' -n 3",
        "table a=normal 'b=a * beta(p5=0.1, p95=0.6)' -n 3",
    ],
)
def test_the_replay_command_has_the_solution(run, line):
    done = run(f"{line} -v")
    replay = done.err.splitlines()[0].removeprefix("replay: varigen ")
    assert not any(target in replay for target in ("p10", "p9", "mean", "median"))
    assert run(shlex.join(shlex.split(replay))).out == done.out != ""


def test_python_spells_a_point_as_an_underscore(run):
    wanted = run("lognormal --p50 2 --p99.9 90 -n 3 -s 1").numbers
    assert varigen.sample("lognormal", 3, p50=2, p99_9=90, seed=1).tolist() == wanted


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("lognormal --p50 20 --p99 10", ["--p99 10 must be above --p50 20"]),
        ("lognormal --p50 20 --median 20", ["the same"]),
        ("lognormal --p50 20 --p50 21", ["twice"]),
        ("lognormal --p50 20 --p999 30", ["--p99.9"]),
        ("lognormal --p50 20", ["2 (--mu, --sigma)"]),
        ("lognormal --p50 20 --mean 10", ["no lognormal"]),
        ("lognormal --pNN 20", ["in place of NN"]),
        ("normal --p5 1 --p50 2 --p95 4", ["give fewer"]),
        ("exponential --p50 1 --p99 5", ["give fewer"]),
        ("weibull --p10 -1 --p90 4", ["between 0 and inf"]),
        ("beta --mean 0.5 --sd 0.6", ["below 0.5"]),
        ("beta --p10 0.5 --p90 2", ["between 0 and 1"]),
        ("gamma --mean -1 --sd 1", ["above 0"]),
        ("gamma --p10 1 --p50 5 --p90 6", ["no gamma", "none comes near"]),
        ("f --p10 5 --p90 6", ["no f was found"]),
        ("cauchy --mean 0 --sd 1", ["does not exist"]),
        ("negative-binomial --mean 10 --sd 3", ["variance above"]),
        ("binomial --mean 5 --sd 1", ["--trials"]),
        ("poisson --median 2.5", ["whole"]),
        ("normal --mean 3 --median 3", ["more than one normal", "give --sd"]),
        ("student-t --p5 -1 --p50 3 --p95 7", ["more than one student-t", "give --df"]),
        ("pareto --shape 1 --mean 3", ["above 1"]),
        ("negative-binomial --mean 10 --successes 1e17", ["use poisson"]),
    ],
)
def test_impossible_targets(run, line, words):
    assert run(line).refuses(*words)


@pytest.mark.parametrize(
    ("line", "solved"),
    [
        ("beta --p5 0.00001 --p95 0.00002", "a=22.9495681, b=1567757.23"),
        ("beta --p10 1e-9 --p90 0.999", "a=0.0922471561, b=0.179993543"),
        ("beta --p10 0.2 --p50 0.6 --p90 0.7", "a=1.11109384, b=0.383018591, high=0.701501016"),
        ("f --p10 0.2 --p90 3", "df1=3.141295, df2=7.32688957"),
        ("gamma --p10 1000 --p90 1001", "shape=6576068.07, scale=0.000152142581"),
    ],
)
def test_the_search_gives_the_digits_of_release_1_1(run, line, solved):
    assert solved in run(f"{line} -v").err


def test_a_narrow_beta_near_one_is_found():
    a, b = build_generator("beta(p5=0.9814, p95=0.9977)").solved.values()
    assert stats.beta(a, b).ppf([0.05, 0.95]) == pytest.approx([0.9814, 0.9977], rel=1e-9)


@pytest.mark.parametrize("family", ["normal", "lognormal", "logistic", "gumbel", "cauchy"])
def test_the_shortcut_for_a_location_and_a_scale_agrees_with_the_search(family, monkeypatch):
    specs = [f"{family}(p10={a}, p99={b})" for a, b in ((1, 4), (20, 300), (1e-6, 5), (1e9, 2e9))]
    by_shortcut = [build_generator(spec).solved for spec in specs]
    monkeypatch.setattr("varigen.catalogue.solving._location_and_scale", lambda *_: {})
    assert by_shortcut == [build_generator(spec).solved for spec in specs]
