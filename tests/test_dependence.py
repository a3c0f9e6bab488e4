"""Copulas and series, against SciPy's rank correlations and laws."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen import ParameterError, VarigenWarning
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, argument, compiled
from varigen.models.dependence.copulas import t_cdf

COLUMNS = {"a": "gamma(shape=2.5)", "b": "beta(2, 5)", "c": "lognormal"}
LAWS = {"a": stats.gamma(2.5), "b": stats.beta(2, 5), "c": stats.lognorm(1)}
ASKED = {("a", "b"): 0.7, ("a", "c"): -0.3, ("b", "c"): 0.2}
UNIFORMS = dict.fromkeys("abc", "uniform")
SIZES = [60_000, pytest.param(2_000_000, marks=pytest.mark.slow)]


def spearman(x, y):
    return stats.spearmanr(x, y).statistic


def reported(warning):
    return float(str(warning.message).rpartition(" ")[2])


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("copula", ["normal", "t(df=4)", "t(df=1)"])
def test_ranks_and_marginals(copula, n):
    table = varigen.table(COLUMNS, n, correlate=ASKED, copula=copula, seed=1)
    for (first, second), asked in ASKED.items():
        assert spearman(table[first], table[second]) == pytest.approx(asked, abs=4 / n**0.5)
    for name, law in LAWS.items():
        assert stats.kstest(table[name], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("df", [1, 1.5, 4, 30])
def test_a_t_copula_is_calibrated_more_finely_than_a_sample_can_show(df):
    for asked in 0.1, -0.6, 0.97:
        options = {"correlate": {"a,b": asked}, "copula": f"t({df})", "design": "sobol"}
        a, b, _ = varigen.table(UNIFORMS, 1 << 16, seed=1, **options).values()
        assert 12 * np.mean((a - 0.5) * (b - 0.5)) == pytest.approx(asked, abs=5e-4)


def test_a_t_copula_has_joint_extremes():
    def both_extreme(copula):
        a, b, _ = varigen.table(
            UNIFORMS, 200_000, correlate="a,b=0", copula=copula, seed=1
        ).values()
        return np.count_nonzero((a > 0.99) & (b > 0.99))

    level = stats.t.ppf(0.01, 3)
    chance = stats.chi2(3).expect(lambda w: stats.norm.cdf(level * (w / 3) ** 0.5) ** 2)
    assert both_extreme("t(df=3)") == pytest.approx(200_000 * chance, rel=0.2)
    assert both_extreme("normal") < 40


@pytest.mark.parametrize("df", [1, 2.5, 30, 1e6, math.inf])
def test_cdf_of_the_scores(df):
    law = stats.t(df) if df < math.inf else stats.norm
    x = law.ppf(np.geomspace(1e-15, 0.499, 500))
    assert t_cdf(df)(x) == pytest.approx(law.cdf(x), abs=1e-15, rel=1e-11)
    assert (t_cdf(df)(-x) == 1 - t_cdf(df)(x)).all()
    assert t_cdf(df)(np.array([-1e300, 1e300])).tolist() == [2**-53, 1 - 2**-53]


@pytest.mark.parametrize(
    "options", [{}, {"copula": "t(3)"}, {"design": "lhs"}, {"design": "sobol"}]
)
def test_one_and_minus_one_are_exact(options):
    columns = {"z": "normal", **UNIFORMS}
    asked = ["a,b=1", "a,c=-1", "b,c=-1", "z,a=0.4", "z,b=0.4", "z,c=-0.4"]
    _, a, b, c = varigen.table(columns, 512, correlate=asked, seed=1, **options).values()
    assert (a == b).all()
    assert (c == 1 - a).all()


@pytest.mark.filterwarnings("ignore:ties", "ignore:counts above")
@pytest.mark.parametrize(
    "column",
    [
        *("-exponential", "1/gamma(shape=3)", "5 * round(normal(200, 30))", "normal(truncate=1:)"),
        *("mixture(part=[1:normal(9, 1),2:exponential])", "discrete-uniform(k=1e18)"),
        f"discrete(values={list(range(200, 0, -1))})",
    ],
)
def test_any_column_of_one_draw(column):
    table = varigen.table({"a": "normal", "b": column}, 20_000, correlate="a,b=0.8", seed=1)
    assert spearman(*table.values()) == pytest.approx(0.8, abs=0.012)
    assert stats.ks_2samp(table["b"], varigen.sample(column, 20_000, seed=2)).pvalue > 1e-3


def test_labels_rank_in_the_order_written():
    columns = {"a": "uniform", "b": "discrete(values=[low,high])"}
    with pytest.warns(VarigenWarning, match="ties in b"):
        a, b = varigen.table(columns, 500, correlate="a,b=1", seed=1).values()
    assert (b == np.where(a > 0.5, "high", "low")).all()


@pytest.mark.parametrize("column", ["bernoulli(0.2)", "poisson(1)", "max(0, normal)"])
def test_the_note_on_ties_tells_what_is_reached(column):
    with pytest.warns(VarigenWarning, match="ties in b lower") as notes:
        table = varigen.table({"a": "normal", "b": column}, 100_000, correlate="a,b=-0.7", seed=1)
    assert spearman(*table.values()) == pytest.approx(reported(notes[0]), abs=0.008)


def test_slight_ties_get_no_note(run):
    assert run("table a=normal 'b=poisson(1000)' --correlate a,b=0.7").err == ""


def test_impossible_ranks(run):
    line = "table a=normal b=normal c=normal -n 9 -s 1"
    line += " --correlate a,b={0} --correlate b,c={0} --correlate a,c=-{0}"
    assert run(line.format(0.9)).refuses("--nearest", "-0.5 ")
    accepted = run(line.format(0.9) + " --nearest")
    assert "a,b=0.5 a,c=-0.5 b,c=0.5" in accepted.err
    assert accepted.out == run(line.format(0.5)).out


def test_valid_ranks_that_the_copula_cannot_reach_are_repaired():
    reachable = 6 / math.pi * math.asin(-0.25)
    with pytest.warns(VarigenWarning, match=f"repaired.*a,b={reachable:.4f}"):
        a, b, _ = varigen.table(UNIFORMS, 100_000, correlate="a,b,c=-0.5", seed=1).values()
    assert spearman(a, b) == pytest.approx(reachable, abs=0.008)


def test_other_columns_and_options_change_nothing():
    options = {"correlate": ASKED, "copula": "t(df=5)", "seed": 1}
    whole = varigen.table(COLUMNS, 140_000, **options)
    wider = varigen.table({"z": "normal", **COLUMNS}, 100, **options)
    assert (wider["z"] == varigen.table({"z": "normal"}, 100, seed=1)["z"]).all()
    assert (wider["c"] == whole["c"][:100]).all()
    assert (varigen.table(COLUMNS, 140_000, keep="c", jobs=3, **options)["c"] == whole["c"]).all()
    kept = varigen.table(COLUMNS, 500, where="a > 4", **options)
    assert (kept["b"] == whole["b"][whole["a"] > 4][:500]).all()


def test_antithetic_rows_are_mirrored():
    options = {"correlate": ASKED, "copula": "t(df=5)", "seed": 1}
    mirrored = varigen.table(UNIFORMS, 50, antithetic=True, **options)
    assert (varigen.table(UNIFORMS, 50, **options)["c"] == 1 - mirrored["c"]).all()


def test_by_hand():
    a, b = varigen.table(
        {"a": "normal", "b": "normal"}, correlate="a,b=0.5", uniforms=[0.9, 0.2]
    ).values()
    z, rho = stats.norm.ppf([0.9, 0.2]), 2 * math.sin(math.pi / 12)
    assert [*a, *b] == pytest.approx([z[0], rho * z[0] + (1 - rho**2) ** 0.5 * z[1]], rel=1e-13)


def test_every_way_of_asking_gives_the_same_rows(run, tmp_path):
    columns = "table 'wait time=normal' b=normal -n 5 -s 1"
    expected = run(f"{columns} --correlate 'wait time,b=0.7' --copula 't(df=4)'").out
    model = "`wait time` = normal\nb = normal\ncorrelate `wait time`, b = {}\ncopula t(df={})\n"
    assert run("table --model - -n 5 -s 1", model.format(0.7, 4)).out == expected
    overruled = "table --model - -n 5 -s 1 --correlate 'b, `wait time`=0.7' --copula t(4)"
    assert run(overruled, model.format(0.1, 9)).out == expected
    assert (
        run(f"{columns} --correlation - --copula t(4)", "b,wait time\n1,.7\n.7,1").out == expected
    )
    matrix = np.array([[1, 0.7], [0.7, 1]])
    table = varigen.table(
        columns := {"wait time": "normal", "b": "normal"},
        5,
        correlation=matrix,
        copula="t(4)",
        seed=1,
    )
    assert table["b"].tolist() == [float(row.split(",")[1]) for row in expected.split("\n")[1:-1]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--correlate a,b=1.2", "1.2"),
        ("--correlate a,b=nan", "from -1 to 1"),
        ("--correlate a=0.5", "two columns"),
        ("--correlate a,b", "two columns"),
        ("--correlate a,a=0.5", "twice"),
        ("--correlate a,z=0.5", "no column is named 'z'"),
        ("--correlate a,b=0.5 --correlate b,a=0.6", "already 0.5"),
        ("c=normal --correlate a,b=0.9 --correlate b,c=0.9", "not named has 0"),
        ("--copula t(df=4)", "--correlate"),
        ("--nearest", "--correlate"),
        ("--correlate a,b=0.5 --copula t", "t(df=4)"),
        ("--correlate a,b=0.5 --copula t(df=0)", "from 1 to 1e6"),
        ("c=a+normal --correlate b,c=0.5", "made from the column 'a'"),
        ("c=normal+normal --correlate b,c=0.5", "has 2"),
        ("c=cumsum(normal) --correlate b,c=0.5", "cumsum"),
        ("c=abs(normal) --correlate b,c=0.5", "rises and falls"),
        ("c=normal(method=polar) --correlate b,c=0.5", "polar"),
        ("c=arrivals(rate=1) --correlate b,c=0.5", "process"),
        ("--autocorrelate 0.5", "NAME=0.8"),
        ("--autocorrelate a=1", "below 1"),
        ("--autocorrelate a=0.5 --correlate a,b=0.5", "both"),
    ],
)
def test_refusals(run, words, message):
    assert run(f"table a=normal b=normal {words}").refuses(message)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("strength", [0.8, -0.5, 0])
def test_autocorrelation(strength, n):
    x = varigen.sample("gamma", n, shape=2.5, autocorrelate=strength, seed=1)
    assert spearman(x[1:], x[:-1]) == pytest.approx(strength, abs=4 / n**0.5)
    assert stats.kstest(x[::40], LAWS["a"].cdf).pvalue > 1e-3


def test_a_series_has_its_marginal_from_the_first_value():
    first, second = varigen.sample("normal", autocorrelate=0.9, uniforms=[0.99, 0.5])
    assert first == pytest.approx(stats.norm.ppf(0.99))
    assert second == pytest.approx(first * 2 * math.sin(0.9 * math.pi / 6))


def test_ties_in_a_series():
    with pytest.warns(VarigenWarning, match="lag 1") as notes:
        x = varigen.sample("poisson(1)", 100_000, autocorrelate=0.6, seed=1)
    assert spearman(x[1:], x[:-1]) == pytest.approx(reported(notes[0]), abs=0.01)


def test_a_series_keeps_its_place():
    options = {"autocorrelate": 0.9, "seed": 1}
    sampler = varigen.Sampler("lognormal", **options)
    values = [next(sampler), *sampler.draw(70)]
    values += list(pickle.loads(pickle.dumps(sampler)).draw(29))
    assert values == varigen.sample("lognormal", 100, **options).tolist()


@pytest.mark.parametrize("option", ["--autocorrelate 0.5", "--design lhs", "--design sobol"])
def test_check_needs_independent_values(run, option):
    assert run(f"check normal -n 1024 {option}").refuses("independent")
    assert run(f"check 'normal(0, 1)' {option}", "1\n2\n").refuses("independent")


def test_check_in_python_needs_them_too():
    with pytest.raises(ParameterError, match="independent"):
        varigen.check("normal", n=100, design="lhs")


def test_a_matrix_may_name_the_columns_in_another_letter_case(run, tmp_path):
    (tmp_path / "r.csv").write_text("Size,TIME\n1,0.5\n0.5,1\n")
    line = "table size=normal time=normal -n 3 -s 1"
    assert run(f"{line} --correlation r.csv") == run(f"{line} --correlate size,time=0.5")
    assert run(f"{line} SIZE=normal --correlation r.csv").refuses("no column is named 'Size'")


@pytest.mark.parametrize("df", [1, 4, math.inf])
def test_the_traced_cdf_has_the_bits_of_the_primitive(df):
    draw = np.random.default_rng(1)
    edges = np.ldexp(1.0, np.arange(70)) - 1
    x = np.concatenate([draw.normal(size=3000), draw.standard_cauchy(3000) ** 5, edges, -edges])
    machine = Machine(compiled([t_cdf(df)(argument(0, DOUBLE))]))
    assert np.array_equal(machine.run(len(x), [x]).outputs[0], t_cdf(df)(x))


@pytest.mark.parametrize("copula", ["normal", "t(df=4)", "clayton", "gumbel"])
def test_a_copula_holds_in_runs_whatever_their_length(copula):
    asked = {"correlate": "a,b=0.6", "copula": copula, "seed": 1}
    whole = varigen.table(UNIFORMS, 50, runs=400, **asked)
    assert spearman(whole["a"], whole["b"]) == pytest.approx(0.6, abs=0.02)
    short = varigen.table(UNIFORMS, 50, runs=400, until="row == 3", **asked)
    assert np.array_equal(short["b"], whole["b"].reshape(400, 50)[:, :3].ravel())


def test_a_series_starts_afresh_in_each_run():
    x = varigen.table({"x": "normal"}, 4, runs=5000, autocorrelate="x=0.8", seed=1)["x"]
    x = x.reshape(5000, 4)
    assert spearman(x[:, 0], x[:, 1]) == pytest.approx(0.8, abs=0.02)
    assert abs(spearman(x[:-1, -1], x[1:, 0])) < 0.05
    assert stats.kstest(x[:, 0], "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    "flags",
    ["--correlate a,b,c=0.4 --copula 't(df=4)'", "--copula 'gumbel(2)'", "--autocorrelate a=0.8"],
)
def test_explaining_a_run_does_not_change_it(run, flags):
    """A run that explains itself takes its uniforms from sources, and any other traces them."""
    line = f"table a=uniform b=uniform c=uniform {flags} -n 20 -s 1"
    assert run(line).out == run(f"{line} --explain").out != ""
