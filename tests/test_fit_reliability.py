"""`fit` on truncated, weighted and mixed lifetimes, and where a likelihood has no maximum."""

import shlex

import numpy as np
import pytest
from scipy import optimize, stats

import varigen


def rng(seed=1):
    return np.random.default_rng(seed)


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)]) + "\n"


def highest(loglik, *starts):
    with np.errstate(all="ignore"):
        found = (
            optimize.minimize(lambda p: -loglik(*p), start, method="Nelder-Mead", tol=1e-9)
            for start in starts
        )
        return min(found, key=lambda result: result.fun)


def drawn(run, command, n=20_000):
    done = run(shlex.join([*shlex.split(command)[1:], "-n", str(n), "-s", "1"]))
    assert done.status == 0, done.err
    return np.array(done.numbers)


@pytest.mark.parametrize(
    ("family", "law", "truth", "low", "high"),
    [
        ("normal", stats.norm, (12, 4), 10, np.inf),
        ("normal", stats.norm, (0, 1), -np.inf, -0.5),
        ("weibull", lambda a, b: stats.weibull_min(b, 0, a), (900, 1.5), 400, 2000),
        ("exponential", lambda rate: stats.expon(0, 1 / rate), (0.5,), 60, np.inf),
    ],
)
def test_truncation_reaches_the_conditional_likelihood(run, family, law, truth, low, high):
    x = law(*truth).isf(rng().uniform(*law(*truth).sf([high, low]), 400))
    peer = highest(
        lambda *p: law(*p).logpdf(x).sum() - 400 * np.log(np.diff(law(*p).sf([high, low]))[0]),
        truth,
    )
    fit = varigen.fit(x, family=family, truncate=(low, high)).best
    assert fit.log_likelihood == pytest.approx(-peer.fun, abs=1e-5)
    assert list(fit.parameters.values()) == pytest.approx(peer.x, rel=1e-3, abs=1e-3)
    assert (fit.truncated, fit.rejected) == (True, False)
    assert stats.ks_2samp(x, drawn(run, fit.command)).pvalue > 0.05


def test_a_zero_truncated_poisson():
    x = rng().poisson(1.3, 900)
    x = x[x > 0]
    wanted = optimize.brentq(lambda mean: mean / -np.expm1(-mean) - x.mean(), 0.1, 5)
    result = varigen.fit(x, truncate="1:")
    assert result.best.name == "truncated poisson"
    assert result.best.parameters["mean"] == pytest.approx(wanted, 1e-3)


def test_truncation_with_censoring_is_survival_from_a_late_entry():
    lives = 50 + rng().exponential(30, 300)
    hours, failed = lives.clip(None, 100), lives < 100
    fit = varigen.fit(hours, event=failed, family="exponential", truncate="50:").best
    assert fit.parameters["rate"] == pytest.approx(failed.sum() / (hours - 50).sum())


def test_weights_have_no_scale_and_count_as_their_effective_size():
    x, w = rng().normal(5, 2, 400), rng(2).uniform(0.1, 3, 400)
    mean = np.average(x, weights=w)
    sd, size = np.average((x - mean) ** 2, weights=w) ** 0.5, w.sum() ** 2 / (w @ w)
    for scale in 1e-6, 1, 1e6:
        fit = varigen.fit(x, weights=w * scale, family="normal").best
        assert fit.parameters == pytest.approx({"mean": mean, "sd": sd})
        assert fit.standard_errors["mean"] == pytest.approx(sd / size**0.5, 0.01)
        assert fit.log_likelihood == pytest.approx(scale * w @ stats.norm(mean, sd).logpdf(x))
        assert not fit.rejected


def test_weights_undo_a_biased_sample(run):
    x = rng().gamma(4, 1, 1500)  # a gamma of shape 3, with each value chosen by its size
    assert "gamma" in run("fit --column x --weights w", table(x=x, w=1 / x)).out
    shape = varigen.fit(x, weights=1 / x, family="gamma").best.parameters["shape"]
    peer = highest(lambda k, scale: stats.gamma(k, 0, scale).logpdf(x) @ (1 / x), [3, 1])
    assert shape == pytest.approx(peer.x[0], 1e-5)


@pytest.mark.parametrize("limit", [900, 1300])
def test_a_mixture_of_weibulls_with_censoring(limit):
    early = rng().random(400) < 0.25
    lives = np.where(early, 100 * rng(2).weibull(0.9, 400), 1000 * rng(3).weibull(4, 400))
    hours, failed = lives.clip(None, limit), lives < limit

    def loglik(share, *p):
        laws = stats.weibull_min(p[1::2], 0, p[::2])
        each = np.where(failed[:, None], laws.pdf(hours[:, None]), laws.sf(hours[:, None]))
        return np.log(each @ [share, 1 - share]).sum()

    peer = highest(loglik, [0.25, 100, 0.9, 1000, 4])
    fit = varigen.fit(hours, event=failed, family="weibull", components=2).best
    assert fit.log_likelihood == pytest.approx(-peer.fun, abs=1e-3)
    assert fit.parameters["beta2"] == pytest.approx(peer.x[4], 0.01)
    assert not fit.rejected


def test_no_command_leaves_out_the_survivors(run):
    lives = 1000 * rng().weibull(5, 300)
    pumps = table(hours=lives.clip(None, 950), failed=1 * (lives < 950))
    best = run("fit --event failed --family exponential --best", pumps)
    assert best.out.startswith("varigen exponential")
    assert "closest" in best.err
    report = run("fit --event failed --family exponential --json", pumps).json
    made = drawn(run, report["empirical_command"])
    assert (made > 950).mean() == pytest.approx((lives > 950).mean(), abs=0.015)
    assert np.isin(made[made < 950], lives).all()


@pytest.mark.parametrize("seed", [2, 9, 12])
def test_a_shape_under_minus_one_is_not_offered(seed):
    x = rng(seed).uniform(size=40)
    result = varigen.fit(x.round(3) if seed == 9 else x)
    assert min(fit.parameters.get("shape", 0) for fit in result.fits if "pareto" in fit.name) >= -1
    named = varigen.fit(x, family="generalized-pareto").best
    assert named.method == "maximum spacing"


@pytest.mark.parametrize("digits", [2, 17])
@pytest.mark.parametrize("shapes", [(2, 5), (0.6, 2), (0.5, 0.5)])
def test_a_beta_whose_least_value_is_zero(shapes, digits):
    x = rng().beta(*shapes, 300)
    x = (10 * (x - x.min()) / np.ptp(x)).round(digits)
    best = varigen.fit(x, family="beta", shift=True).best
    assert [best.parameters["a"], best.parameters["b"]] == pytest.approx(shapes, rel=0.4)
    assert best.law.low >= 0
    assert not best.rejected


@pytest.mark.parametrize(("a", "b"), [(2, 0.07), (0.004, 3), (0.005, 0.05)])
def test_values_that_round_to_an_end_of_a_beta(a, b):
    x = varigen.sample("beta", 3000, a=a, b=b, seed=1)
    assert np.isin(x, [0, 1]).any()
    result = varigen.fit(x, family="beta")
    assert result.best.parameters == pytest.approx({"a": a, "b": b}, rel=0.2)
    assert (result.any_fits, result.censored) == (True, 0)


def test_values_that_six_digits_round_to_one():
    x = [float(f"{value:.6g}") for value in rng().beta(0.5, 0.2, 1000)]
    best = varigen.fit(x, family="beta").best
    assert best.parameters == pytest.approx({"a": 0.5, "b": 0.2}, rel=0.15)
    assert not best.rejected


def test_a_result_has_a_short_repr():
    result = varigen.fit(rng().normal(size=50), family="normal")
    assert repr(result) == f"<FitResult of 50 values given: <Fit {result.best.short_spec}>>"


@pytest.mark.parametrize(
    ("flags", "text", "words"),
    [
        ("--truncate 3:", "1\n4\n5\n6\n7\n", "has 1"),
        ("--truncate 3", "", "LO:HI"),
        ("--weights b", "a,b\n1,2\n2,-0.5\n", "-0.5"),
        ("--weights b", "a,b\n1,0\n2,0\n", "all 0"),
        ("--weights b", "a,b\n1,900\n2,1\n3,1\n4,1\n5,1\n", "uneven"),
        ("--weights b --counts b", "", "alternatives"),
        ("--event b --censored b", "", "alternatives"),
        ("--weights b --joint", "", "--joint"),
    ],
)
def test_refusals(run, flags, text, words):
    assert run(f"fit {flags}", text).refuses(words)


@pytest.mark.parametrize(
    ("flags", "ended", "running"),
    [
        ("--event status", "2", "1"),
        ("--event status", "F", "C"),
        ("--event status", "failed", "suspended"),
        ("--censored status", "0", "1"),
        ("--censored status", "false", "true"),
    ],
)
def test_codings_of_an_event(run, flags, ended, running):
    lives = rng().exponential(100, 60)
    hours, failed = lives.clip(None, 120), lives < 120
    text = table(hours=hours, status=np.where(failed, ended, running))
    report = run(f"fit --column hours {flags} --family exponential --json", text).json
    assert report["best"]["parameters"]["rate"] == pytest.approx(failed.sum() / hours.sum())


@pytest.mark.parametrize("labels", [["get", "put"], ["a b", "it's $x"], ["-x", "[y]"]])
def test_labels_give_a_table_of_their_counts(run, labels):
    text = table(kind=[labels[0]] * 6 + [labels[1]] * 2)
    assert run("fit --json", text).json["counts"] == dict(zip(labels, [6, 2], strict=True))
    assert "discrete" in run("fit --all --plot out.svg", text).out
    words = shlex.split(run("fit --best", text).out)[1:]
    made = run(shlex.join([*words, "-n", "2000", "-s", "1", "--format", "json"])).json
    assert set(made) == set(labels)
    assert made.count(labels[0]) == pytest.approx(1500, abs=60)
