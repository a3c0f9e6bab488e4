"""Shifts, mixtures, zeros and truncation in `fit`, and how it chooses among them."""

import re
import shlex

import numpy as np
import pytest
from scipy import optimize, special, stats

import varigen


def rng(seed=1):
    return np.random.default_rng(seed)


def optimum(log_likelihood, start):
    found = optimize.minimize(
        lambda p: -log_likelihood(*p), start, method="Nelder-Mead", options={"fatol": 1e-9}
    )
    return found.x, -found.fun


def with_zeros(x, share):
    return np.where(rng(9).random(len(x)) < share, 0, x)


@pytest.mark.parametrize(
    ("family", "law", "truth"),
    [
        ("weibull", stats.weibull_min, (2.5, 500, 80)),
        ("gamma", stats.gamma, (4, -20, 3)),
        ("lognormal", stats.lognorm, (0.5, 100, 10)),
        ("log-logistic", stats.fisk, (4, 7, 2)),
        ("exponential", stats.expon, (10, 2)),
        ("student-t", stats.t, (4, 0.001, 0.01)),
        ("beta", stats.beta, (3, 4, 10, 5)),
    ],
)
def test_a_shift_is_as_likely_as_scipy_finds(family, law, truth):
    x = law(*truth).rvs(300, rng())
    (fit,) = varigen.fit(x, family=family, shift=True).fits
    peer = law(*law.fit(x, *truth[:-2], loc=truth[-2], scale=truth[-1])).logpdf(x).sum()
    assert peer - 1e-6 <= fit.log_likelihood < peer + 0.01
    low, high = fit.intervals["low" if family == "beta" else "loc"]
    assert low < truth[-2] < high


def test_an_unbounded_likelihood_gives_way_to_spacings():
    x = np.sort(5 + rng().weibull(0.6, 80))
    result = varigen.fit(x, family="weibull", shift=True)

    def spacings(beta, log_gap, alpha):
        levels = stats.weibull_min.cdf(x, beta, x[0] - np.exp(log_gap), alpha)
        return np.log(np.diff(levels, prepend=0, append=1)).sum()

    (beta, log_gap, alpha), _ = optimum(spacings, [0.6, -6, 1])
    wanted = {"alpha": alpha, "beta": beta, "loc": x[0] - np.exp(log_gap)}
    assert result.best.parameters == pytest.approx(wanted, rel=1e-3)
    assert result.best.method == "maximum spacing"
    assert "maximum spacing" in result.notes[-1]


def test_two_normals(run):
    x = rng().normal(rng(2).choice([0, 4], 400, p=[0.3, 0.7]), 1)
    (fit,) = varigen.fit(x, family="normal", components=2).fits

    def log_likelihood(w, a, s, b, t):
        return np.log(w * stats.norm.pdf(x, a, s) + (1 - w) * stats.norm.pdf(x, b, t)).sum()

    wanted, height = optimum(log_likelihood, [0.3, 0.1, 1, 4, 1])
    names = "weight1", "mean1", "sd1", "mean2", "sd2"
    assert [fit.parameters[name] for name in names] == pytest.approx(wanted, abs=1e-3)
    assert fit.aic == pytest.approx(10 - 2 * height)
    drawn = run(fit.command.removeprefix("varigen") + " -n 5 -s 1").numbers
    assert drawn == varigen.sample(fit.spec, n=5, seed=1).tolist()


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma"])
def test_no_component_collapses_onto_a_repeated_value(family):
    x = np.append(rng().gamma(9, size=100), [8.123456789] * 15)
    fit = varigen.fit(x, family=family, components=2, negatives=True).best
    assert np.ptp(fit.law.cdf(np.array([8.11, 8.13]))) < 0.02


@pytest.mark.parametrize(
    ("x", "name"),
    [
        (rng().gamma(2.5, size=1000), "gamma"),
        (1 + rng().exponential(size=300), "shifted exponential"),
        (0.01 * rng().standard_t(3, 1000), "scaled student-t"),
        (rng().normal(rng(2).choice([0, 6], 300)), "2 normals"),
        (with_zeros(rng().exponential(30, 300), 0.3), "exponential with zeros"),
        pytest.param(
            with_zeros(rng().poisson(4, 500), 0.3), "poisson with zeros", marks=pytest.mark.slow
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_search_finds_the_model(x, name):
    result = varigen.fit(x)
    assert (result.best.name, result.any_fits) == (name, True)
    assert result.fits[0] is result.best
    if x.min() >= 0:
        for fit in result.fits + result.alternative_fits:
            assert fit.law.cdf(np.array([-1e-300])) <= 1e-6
    assert varigen.check(result.best.short_spec, x, significance=1e-4).passed


def test_a_mass_at_zero_is_the_share_of_zeros():
    x = with_zeros(rng().gamma(3, size=200), 0.2)
    (fit,) = varigen.fit(x, family="gamma", zeros=True).fits
    share, (shape, _, scale) = (x == 0).mean(), stats.gamma.fit(x[x > 0], floc=0)
    assert fit.parameters == pytest.approx({"zeros": share, "shape": shape, "scale": scale}, 1e-5)
    amounts = stats.gamma.logpdf(x[x > 0], shape, 0, scale).sum()
    assert fit.log_likelihood == pytest.approx(
        amounts + stats.bernoulli.logpmf(x == 0, share).sum()
    )
    assert fit.standard_errors["zeros"] == pytest.approx(np.sqrt(share * (1 - share) / 200), 1e-3)


def test_whole_measurements_are_not_taken_for_counts():
    families = "negative-binomial,poisson,normal,gamma"
    flows = varigen.fit(rng().normal(900, 170, 100).round(), family=families)
    counts = varigen.fit(rng().negative_binomial(3, 0.4, 300), family=families)
    assert (flows.kind, counts.kind) == ("continuous", "discrete")


def test_a_rejected_model_is_not_advised_whatever_its_aic():
    for seed in range(50):
        result = varigen.fit(
            rng(seed).logistic(size=60), family="normal,laplace", significance=0.3, seed=seed
        )
        lowest, other = sorted(result.fits, key=lambda fit: fit.aic)
        if lowest.rejected and not other.rejected:
            assert result.command == other.command
            return
    pytest.fail("no sample put the question")


def test_a_named_family_is_listed_whole_and_advised_without_negatives():
    x = stats.truncnorm(-1.5, np.inf, 3, 2).rvs(300, rng())
    result = varigen.fit(x, family="normal")
    assert result.fits[0].parameters == pytest.approx({"mean": x.mean(), "sd": x.std()})
    wanted, _ = optimum(lambda m, s: stats.truncnorm.logpdf(x, -m / s, np.inf, m, s).sum(), [3, 2])
    assert list(result.best.parameters.values()) == pytest.approx(wanted, abs=1e-3)
    assert shlex.split(result.command)[-2:] == ["--truncate", "0:"]
    assert not varigen.fit(x, family="normal", negatives=True).best.truncated


def test_standard_errors_follow_their_formulas():
    x, z = rng().gamma(2, 3, 400), stats.norm.ppf(0.975)

    def fitted(family, values=x):
        return varigen.fit(values, family=family).fits[0]

    normal, gamma, uniform = map(fitted, ["normal", "gamma", "uniform"])
    assert normal.standard_errors == pytest.approx(
        {"mean": x.std() / 20, "sd": x.std() / 800**0.5}, 1e-4
    )
    assert normal.intervals["mean"] == pytest.approx(x.mean() + np.array([-z, z]) * x.std() / 20)
    a, s = gamma.parameters.values()
    information = 400 * np.array([[special.polygamma(1, a), 1 / s], [1 / s, a / s**2]])
    wanted = np.sqrt(np.diag(np.linalg.inv(information)))
    assert list(gamma.standard_errors.values()) == pytest.approx(wanted, 1e-3)
    assert uniform.intervals["high"] == pytest.approx(
        (x.max(), x.max() + 3 * np.ptp(x) / 400), 1e-4
    )
    laplace = fitted("laplace")  # whose likelihood has a corner at each value
    assert laplace.standard_errors["loc"] == pytest.approx(laplace.parameters["scale"] / 20, 0.05)


def test_doubt_about_a_whole_parameter_widens_the_others():
    x = rng().binomial(20, 0.3, 200)
    free, held = (varigen.fit(x, family="binomial", fix=fix).best for fix in (None, {"trials": 20}))
    assert free.intervals["trials"][0] < 20 < free.intervals["trials"][1]
    assert free.standard_errors["p"] > 5 * held.standard_errors["p"]


def test_the_report_leads_with_the_answer_and_fits_a_screen(run):
    sample = run("gamma --shape 2.5 -n 1000 -s 1").out
    line = "fit --family gamma,erlang,weibull,lognormal,log-logistic,pareto,beta"
    lines = run(line, sample).out.splitlines()
    shape, _, scale = stats.gamma.fit(np.array(sample.split(), float), floc=0)
    assert lines[1] == f"  varigen gamma --shape {shape:.2f} --scale {scale:.2f}"
    assert len(lines) <= 23
    assert max(map(len, lines)) <= 80
    assert not any("pareto" in line or "beta" in line for line in lines)
    assert all(word in run(f"{line} --all", sample).out for word in ("varigen pareto", "beta"))


def test_when_nothing_fits_the_closest_is_named(run):
    x = rng().uniform(size=500) + rng(2).choice([0, 3], 500)
    text = run("fit --family normal,logistic,uniform --negatives", "\n".join(map(str, x))).out
    laws = {"normal": stats.norm, "logistic": stats.logistic, "uniform": stats.uniform}
    gaps = {name: stats.kstest(x, law(*law.fit(x)).cdf).statistic for name, law in laws.items()}
    assert "Nothing fits" in text
    name, points = re.search(r"closest is (\S+)\. .* off by (\S+)", " ".join(text.split())).groups()
    assert float(points) == pytest.approx(100 * gaps[name], abs=0.5)
    assert gaps[name] < 1.05 * min(gaps.values())


def test_no_curve_of_the_figure_hides_another(run, tmp_path):
    sample = "\n".join(map(str, stats.gamma(3).ppf((np.arange(200) + 0.5) / 200)))
    run("fit --family gamma,erlang,weibull --plot out.svg", sample)
    drawn = (tmp_path / "out.svg").read_text()
    assert ("<!-- gamma -->" in drawn) != ("<!-- erlang -->" in drawn)
    assert "<!-- weibull -->" in drawn


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--components 4", "--components"),
        ("--components 2 --family beta", "these can: exponential, weibull, normal"),
        ("--components 2 --shift", "alternatives"),
        ("--components 3 --family normal", "three different values"),
        ("--shift --family normal", "cannot take --shift"),
        ("--shift --family gamma --fix loc=0", "nothing to estimate"),
        ("--zeros --family gamma", "needs some zeros"),
        ("--family beta", "--shift"),
        ("--best --all", "alternatives"),
    ],
)
def test_refusals(run, flags, words):
    assert run(f"fit {flags}", "1.5\n2\n3\n4\n7\n").refuses(words)


@pytest.mark.parametrize("fix", [{"shape": 2}, {"shape": -0.5}, {"shape": -0.5, "scale": 2}])
def test_a_held_shape_moves_the_support_over_the_values(fix):
    x = rng().gamma(2.5, 2, 80)
    (fit,) = varigen.fit(x, family="gev", fix=fix, negatives=True).fits

    def height(loc, scale):
        return stats.genextreme.logpdf(x, -fix["shape"], loc, fix.get("scale", scale)).sum()

    _, top = optimum(height, [fit.parameters["loc"], fit.parameters["scale"]])
    assert fit.log_likelihood == pytest.approx(top, abs=1e-4)


def test_a_handful_of_values_earns_no_third_parameter():
    best = varigen.fit([8.19, 8.25, 8.6, 10.9, 19.4]).best
    assert len(best.parameters) <= 2


def test_a_broad_component_may_rest_on_two_values():
    x = np.append(stats.norm.ppf((np.arange(40) + 0.5) / 40), [9, 11])
    (fit,) = varigen.fit(x, family="normal", components=2).fits
    apart = [fit.parameters[name] for name in ("weight2", "mean2", "sd2")]
    assert apart == pytest.approx([2 / 42, 10, 1], rel=1e-4)


def test_a_mixture_with_a_note_fits_a_screen(run):
    x = np.where(np.arange(300) % 3, rng().normal(80, 6, 300), rng(2).normal(54, 6, 300))
    text = run("fit --family normal --components 2", "\n".join(map(str, x))).out
    assert sum(len(line) // 81 + 1 for line in text.splitlines()) <= 24
    assert all(word in text for word in ("sd2", "95%", "observed  ▁", "--autocorrelate"))
