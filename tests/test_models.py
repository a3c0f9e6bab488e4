"""Formulas and tables, against NumPy on the same draws and against sums done by hand."""

import contextlib
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from digests_models import ORDERS
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import varigen
from varigen import ParameterError, SamplingError, VarigenError
from varigen.language.quoting import quoted_label, quoted_name
from varigen.models import draws
from varigen.models.definitions import statements
from varigen.models.planning import table_plan
from varigen.models.randomness import Randomness
from varigen.models.run import Run

BIG = 2**63 - 1


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        ("2*row - 1", [1, 3, 5]),
        ("row/2", [0.5, 1.0, 1.5]),
        ("9007199254740992 + row", [2**53 + 1, 2**53 + 2, 2**53 + 3]),
        ("1e18 + row", [10**18 + 1, 10**18 + 2, 10**18 + 3]),
        ("2^62 + row", [2**62 + 1, 2**62 + 2, 2**62 + 3]),
        ("-9223372036854775808 + row", [1 - 2**63, 2 - 2**63, 3 - 2**63]),
        ("10^row", [10.0, 100.0, 1000.0]),
        ("floor(log10(10^row))", [1, 2, 3]),
        ("gamma(row + 2)", [2.0, 6.0, 24.0]),
        ("round(row - 0.5)", [0, 2, 2]),
        ("round(row * 5 + 10, -1)", [20, 20, 20]),
        ("round(row / 3, 2)", [0.33, 0.67, 1.0]),
        ("round(-row / 1000, 1)", [0.0, 0.0, 0.0]),
        ("floor(-row / 2)", [-1, -1, -2]),
        ("clip(row, 2, 2.5)", [2.0, 2.0, 2.5]),
        ("max(row, 2, 0)", [2, 2, 3]),
        ("-row % 3", [2, 1, 0]),
        ("1 < row <= 2", [0, 1, 0]),
        ("not row == 1 and row < 3 or row == 1", [1, 1, 0]),
        ("cumsum(row)", [1, 3, 6]),
        ("lag(row, -1)", [-1, 1, 2]),
        ('lag(if(row == 1, "a", "b"), "none")', ["none", "a", "b"]),
        ("total(row, row)", [1, 4, 9]),
        ("total(row - 1, total(2, 0.25))", [0.0, 0.5, 1.0]),
        ("if(row > 1, 1 / (row - 1), 0)", [0.0, 1.0, 0.5]),
        ("if(row > 2, poisson(row - 3), 7)", [7, 7, 0]),
        (f"if(row == 1, {BIG} * row, 0)", [BIG, 0, 0]),
        ("(row > 2) * sqrt(row - 2)", [0.0, 0.0, 1.0]),
        ("row > 1 and sqrt(row - 2) > 0", [0, 0, 1]),
        ("min(1 / (row - 1), 5)", [5.0, 1.0, 0.5]),
    ],
)
def test_by_hand(formula, wanted):
    assert repr(varigen.sample(formula, 3).tolist()) == repr(wanted)


@given(st.integers(-(10**7), 10**7), st.integers(0, 5), st.integers(-3, 5))
def test_round_agrees_with_python_even_near_halves(units, shift, decimals):
    x = (10 * units + 5) / 10**shift
    assert varigen.sample(f"round({x!r} * row, {decimals})")[0] == round(x, decimals)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (f"{BIG - 2} + row", ["row 3", "64-bit"]),
        ("row * 2^62", ["row 2", "64-bit"]),
        (f"-(-{BIG} - row)", ["row 1", "64-bit"]),
        ("cumsum(2^62)", ["row 2", "64-bit"]),
        ("total(row, 2^62)", ["row 2", "64-bit"]),
        ("floor(row * 4.0e18)", ["row 3", "1.2e+19"]),
        ("5 % (2 - row)", ["row 2", "5 % 0"]),
        ("1 / (3 - row)", ["row 3", "inf"]),
        ("max(0, sqrt(2 - row))", ["row 3", "nan"]),
        ("sqrt(2 - row) > 5", ["row 3", "nan"]),
        ("if(sqrt(-row), 1, 2)", ["row 1", "nan"]),
        ("sqrt(-row)^0", ["row 1", "nan"]),
        ("clip(0, row, 2)", ["row 3", "low above high"]),
        ("poisson(1.5 - row)", ["row 2", "mean", "-0.5"]),
        ("binomial(3 / row, 0.5)", ["row 2", "trials", "1.5"]),
        ("uniform(row, 2)", ["row 3", "low 3", "high 2"]),
        ("beta(mean=0.5, sd=row / 5)", ["row 3", "0.6"]),
        ("discrete(values=[1,2], probs=[0.5, row / 2])", ["row 2", "1.5"]),
        ("discrete(values=[1,2], weights=[0, 3 - row])", ["row 3", "all be 0"]),
        ("total(1 - row, uniform)", ["row 2", "-1"]),
        ("total(1e9, uniform)", ["row 1", "1e8"]),
        ("total(1e8, total(1e8, uniform))", ["row 1", "1e8 terms in all"]),
        ("total(1e4, total(1e4, total(1e4 * (row > 0), 1)))", ["row 1", "1e8 terms in all"]),
        ("if(1 > 0, poisson(-1), 0)", ["mean", "-1"]),
        ("total(3, poisson(2 - row))", ["row 3", "-1"]),
        ("poisson(3 - row) + poisson(1 - row)", ["row 2"]),
    ],
)
def test_a_fault_names_the_column_the_row_and_the_value(run, formula, words):
    assert run(f"table 'y={formula}' -n 9").refuses("column 'y'", *words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("'exponential(3)'", ["exponential(rate=3)", "exponential(mean=3)"]),
        ("'weibull(2, 1.5)'", ["weibull(alpha=2, beta=1.5)"]),
        ("'gamma(2, 3)'", ["gamma(shape=2, scale=3)"]),
        ("'lognormal(1, 2)'", ["lognormal(mean=1, sd=2)"]),
        ("'uniform(5)'", ["low, high"]),
        ("'normal(1, 2, 3)'", ["mean, sd"]),
        ("'normal(1, 2, mean=3)'", ["twice"]),
        ("'normal(mean=row, mean=row)'", ["twice"]),
        ("'nromal(0, 1)'", ["did you mean normal"]),
        ("'2 normal'", ["* to multiply"]),
        ("'zipf(exponent=row+1)'", ["row to row"]),
        ("'normal(row, 1, truncate=0:)'", ["truncate", "row to row"]),
        ("'normal(row, 1, method=polar)'", ["inversion"]),
        ("'lognormal(p50=row, p99=9)'", ["fixed"]),
        ("'2*normal' -m polar", ["method="]),
        ("'total(2, cumsum(row))'", ["cumsum"]),
        ("'total(2, arrivals(rate=1))'", ["process"]),
        ("'round(1, row)'", ["decimals"]),
        ("99999999999999999999+row", ["64 bits"]),
        (f"'{'(' * 50}1{')' * 50}'", ["40"]),
        (f"'{'1+' * 50_001}1'", ["100000"]),
        ("table a=b+1 b=a+1", ["earlier", "'b'"]),
        ("table 'x=lag(0, x)'", ["earlier"]),
        ("table wait=exponential y=2*wiat", ["did you mean wait"]),
        ("table a=1 a=2", ["name of its own"]),
        ("table 'k=discrete(values=[a,b])' y=k+1", ["labels"]),
        ("table 'k=discrete(values=[get,put])' 'y=k==\"gett\"'", ["did you mean get"]),
        ("table 'k=discrete(values=[a,b])' 'y=k==a'", ['"a"']),
        ("table 'y=if(row, 1, \"a\")'", ["mixed"]),
        ("table a=1 --keep b", ["--keep", "'b'"]),
        ("table a=1 --drop a", ["no column"]),
        ("table x=uniform --where 'x > 2'", ["--where"]),
        ("table x=uniform --where 'x = 2'", ["=="]),
        ("table --model absent.txt", ["absent.txt"]),
        ("check 'normal + 1' -n 9", ["compare"]),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_refusals(run, line, words):
    assert run(line).refuses(*words)


def test_a_long_flat_formula_is_not_deep():
    assert varigen.sample("+".join(["row"] * 5000), 2).tolist() == [5000, 10000]
    assert varigen.sample("abs(" * 38 + "row" + ")" * 38).tolist() == [1]


PIECES = [
    *("row", "x", "k", "normal", "2", "1.5", "1e18", '"a"', "`x`", "and", "not", "mean=", "e"),
    *("if(", "poisson(", "normal(", "total(3,", "lag(", "cumsum(", "round(", "gamma(", "max("),
    *"()()(),,+-*/^<[]% ",
    "==",
]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join) | st.text(max_size=12))
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_any_text_gives_finite_values_or_a_refusal(text):
    with contextlib.suppress(VarigenError):
        columns = {"x": "normal", "k": "discrete(values=[a,b])", "y": text}
        y = varigen.table(columns, 3, seed=1)["y"]
        assert len(y) == 3
        assert y.dtype.kind == "U" or np.isfinite(y).all()


def test_the_orders_follow_from_one_another():
    t = varigen.table(ORDERS, 200_000, seed=1)
    trade, items = t["kind"] == "trade", t["items"]
    assert t["id"].tolist() == list(range(1, 200_001))
    assert stats.kstest(np.diff(t["at"]), "expon", (0, 30)).pvalue > 1e-3
    assert (items[trade].mean(), items[~trade].mean()) == pytest.approx((13, 2.5), rel=0.01)
    sigma = math.log(15) / stats.norm.ppf(0.99)
    assert stats.kstest(t["value"][items == 1], "lognorm", (sigma, 0, 20)).pvalue > 1e-3
    assert t["value"].sum() / items.sum() == pytest.approx(20 * math.exp(sigma**2 / 2), rel=0.01)
    mean = 5 + 2 * items
    uniforms = stats.gamma.cdf(t["minutes"], (mean / 3) ** 2, scale=9 / mean)
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-3
    assert np.array_equal(t["late"], t["minutes"] > 30)


WIDE = ORDERS + (
    "before = lag(value, 0)\n"
    "k = binomial(10^(id % 4), beta(0.5 + id % 2, 2)) + discrete-uniform(0, id)\n"
    "t = student-t(df=1 + id % 3) + negative-binomial(successes=items / 2, p=0.1)\n"
)


@pytest.mark.parametrize(
    "options",
    [{}, {"engine": "minstd"}, {"antithetic": True, "stream": 3}, {"fast": True}],
    ids=str,
)
@pytest.mark.parametrize("where", [None, "minutes > 10 and uniform < 0.5"])
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_neither_the_count_nor_the_block_size_shows(options, where):
    def rows(n, size):
        plan = table_plan(statements(WIDE, "model"), where=where, fast="fast" in options)
        blocks = Run(plan, n, Randomness(seed=4, **options)).blocks(size)
        return [row for block in blocks for row in zip(*(c.tolist() for c in block), strict=True)]

    whole = rows(3000, 32768)
    assert len(whole) == 3000
    assert rows(12, 1) == whole[:12]
    assert rows(700, 97) == whole[:700]


def test_a_total_is_added_in_order_across_its_batches():
    terms = varigen.sample("normal", 210_000, seed=1)
    wanted = [list(itertools.accumulate(part.tolist()))[-1] for part in np.split(terms, 3)]
    assert varigen.sample("total(70000, normal)", 3, seed=1).tolist() == wanted


def test_the_limit_on_inner_totals_is_for_each_row_and_spans_batches(monkeypatch):
    monkeypatch.setattr(draws, "MOST_TERMS", 100_000)
    assert varigen.sample("total(50000, total(2, 1))", 3).tolist() == [100_000] * 3
    with pytest.raises(SamplingError, match="row 2"):
        varigen.sample("total(49999 + row, total(2, 1))", 3)


def test_a_branch_that_is_not_taken_draws_only_short_totals():
    short = varigen.sample("total(3, uniform)", 4, seed=1)
    some = varigen.sample("if(row > 2, total(3, uniform), 0)", 4, seed=1)
    assert some.tolist() == [0, 0, *short[2:]]
    spared = varigen.sample("if(row > 2, total(if(row > 2, 3, 1e8), uniform), 0)", 4, seed=1)
    assert spared.tolist() == [0, 0, *short[:2]]
    whole, kept = (
        varigen.table({"y": "total(2000, uniform)"}, n, where=where, seed=1)["y"]
        for n, where in [(4, None), (2, "row > 2")]
    )
    assert kept.tolist() == whole[2:].tolist()


def test_a_fixed_test_guards_fixed_parameters(run):
    line = "table k=0 'a=if(k > 0, poisson(1/k), 7)' 'b=if(k == 0, 1, exponential(rate=k))'"
    assert run(line).out == "k,a,b\n0,7,1.0\n"


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("table half=uniform normal=uniform y=1+half-normal", "to subtract"),
        ("'pert(20, 30, 60)' --antithetic", "--common"),
        ("uniform+uniform --engine minstd", "may overlap"),
    ],
)
def test_notes(run, line, note):
    assert note in run(f"{line} --seed 1").err


def test_each_draw_has_a_stream_fixed_by_its_column_and_its_place():
    def column(formula, **others):
        return varigen.table({**others, "y": formula}, 4000, seed=1)["y"]

    first, second = column("normal"), column("0*uniform + normal")
    assert np.array_equal(column("2*normal", a="normal"), 2 * first)
    assert np.array_equal(column("normal - normal"), first - second)
    assert np.array_equal(column("if(row % 2, normal, 0)")[::2], first[::2])
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.06


def test_keep_drop_and_where_only_select():
    whole = varigen.table(ORDERS, 5000, seed=1)
    kept = varigen.table(ORDERS, 40, seed=1, where='kind == "trade" and late', keep="value,at")
    chosen = np.flatnonzero((whole["kind"] == "trade") & (whole["minutes"] > 30))[:40]
    assert {k: v.tolist() for k, v in kept.items()} == {k: whole[k][chosen].tolist() for k in kept}
    assert list(kept) == ["value", "at"]
    assert list(varigen.table(ORDERS, drop=["id,at", "late"])) == [
        "kind",
        "items",
        "value",
        "minutes",
    ]


def test_a_fault_in_a_dropped_row_counts_only_if_something_rests_on_it():
    model = {"x": "2 - row % 4", "y": "poisson(x)"}
    assert len(varigen.table(model, 9, where="x > 0")["y"]) == 9
    assert varigen.table({"y": "sqrt(9 - row)"}, 3, where="y < 2.5")["y"][-1] == 2
    with pytest.raises(SamplingError, match="row 3"):
        varigen.table({**model, "z": "cumsum(y)"}, 9, where="x > 0")


def test_threads_do_not_show(run):
    model = {"id": "row", "x": "normal * gamma(shape=2)", "k": "x > 0"}
    one, two = (varigen.table(model, 300_000, seed=1, jobs=jobs) for jobs in (1, 3))
    assert all(np.array_equal(one[name], two[name]) for name in model)
    assert np.array_equal(*(varigen.sample("f(df1=2,df2=3)", 3e5, seed=1, jobs=j) for j in (1, 3)))
    assert run("'normal * gamma(shape=2)' -n 70k -s 1 -j 3").numbers == list(
        varigen.sample("normal * gamma(shape=2)", "70k", seed=1)
    )


def test_replayed_uniforms_are_dealt_to_the_draws_in_turn(run):
    assert run("'uniform + 10*uniform' --uniforms .5,.25,.25,.5,.75").numbers == [3.0, 5.25]
    assert run("'total(2, uniform)' --uniforms .5,.25,.125,.25,.5").numbers == [0.75, 0.375]
    assert run("'uniform(0, 4*row)' --uniforms .25,.5 --antithetic").numbers == [3, 4]
    assert run("'total(2, uniform)' --uniforms .5,.25,.125 -n 2").refuses("ran out after 1")
    assert run("table x=uniform --where 'x<.5' --uniforms .75,.25,.5 -f text").numbers == [0.25]


def test_a_process_ends_the_table():
    t = varigen.table({"t": "arrivals(rate=5,until=10)", "id": "row"}, seed=1, keep="id")
    assert len(t["id"]) == len(varigen.table({"t": "arrivals(rate=5,until=10)"}, seed=1)["t"]) > 20


def test_explain_and_verbose_name_each_draw(run):
    line = "table 'a=poisson(3)' 'b=normal(a, 1) + uniform' -n 2 -s 1"
    done = run(f"{line} --explain -v")
    assert done.out == run(line).out
    assert done.err.count("b: draw 1, normal: u = ") == 2
    assert "b: draw 2, uniform: method: inversion" in done.err


def test_a_spec_as_the_command_is_its_flags(run):
    wanted = run("normal --mean 10 --sd 2 -m polar --truncate 9: -n 5 -s 1").out
    assert run("'normal(10, 2)' -m polar --truncate 9: -n 5 -s 1").out == wanted
    assert run("-s 1 '-(-normal(10, 2, method=polar, truncate=9:))' -n 5").out == wanted
    assert run("check 'normal(10, 2)' --truncate 9: --json", wanted).json["n"] == 5


def test_a_model_file(run):
    text = "\ufeff# note\r\n`unit price` = 2 # each\r\n\r\nc = discrete(values=[#f00]) # red\r\n"
    Path("m.txt").write_bytes(text.encode())
    wanted = {"unit price": 2, "c": "#f00", "all`": 4}
    assert run("table --model m.txt '`all```=2*`unit price`' -f jsonl").json == wanted
    assert run("table --model -", "a = 1\n\nb = a +* 2\n").refuses("stdin, line 3, column 8")
    assert run("table --model -", "a b = 1").refuses("line 1, column 3", "backticks")
    assert run("table --model -", "a = 1\nb = normal(sd=-a)").refuses("line 2", "-1")
    assert run("table --model - -n 3", "\ny = 1/(row-2)").refuses("line 2", "'y'", "row 2")
    assert varigen.table(Path("m.txt"))["c"].tolist() == varigen.table(model="m.txt")["c"].tolist()


LINE = st.text(st.characters(exclude_characters="\r\n", exclude_categories=["Cs"]), min_size=1)


@given(
    LINE | st.sampled_from(["row", "e", "and", "copula", "normal"]),
    LINE.filter(lambda t: t[-1] != "\0"),
)
def test_printed_names_and_labels_read_back(name, label):
    text = (
        f"{quoted_name(name)} = {quoted_label(label)}\n`the copy` = if(1, {quoted_name(name)}, 'x')"
    )
    found = varigen.table(text)
    assert {k: v[0] for k, v in found.items()} == {name: label, "the copy": label}


def test_a_formula_can_use_a_laws_cdf_and_quantiles(run):
    model = {"p": "row / 10", "x": "quantile(gamma(shape=2), p)", "k": "quantile(poisson(3), p)"}
    t = varigen.table(model | {"u": "cdf(p * 9 - 2, normal(1, 2))", "f": "cdf(k, poisson(3))"}, 9)
    np.testing.assert_allclose(t["x"], stats.gamma.ppf(t["p"], 2), rtol=1e-9)
    np.testing.assert_allclose(t["u"], stats.norm.cdf(t["p"] * 9 - 2, 1, 2), rtol=1e-9)
    assert t["k"].tolist() == stats.poisson.ppf(t["p"], 3).tolist()
    np.testing.assert_allclose(t["f"], stats.poisson.cdf(t["k"], 3), rtol=1e-9)
    assert run("'quantile(normal, row)' -n 2").refuses("row")
    assert run("'cdf(1, normal(row, 1))'").refuses("fixed parameters")


def test_first_row_numbers_the_rows():
    t = varigen.table({"id": "row", "before": "lag(id, 0)"}, 2, first_row=101)
    assert (t["id"].tolist(), t["before"].tolist()) == ([101, 102], [0, 101])


@pytest.mark.parametrize(("text", "n"), [("10k", 10_000), ("1.5K", 1500), ("0.002M", 2000)])
def test_counts_with_a_suffix(text, n):
    assert len(varigen.sample("row", text)) == n
    with pytest.raises(ParameterError, match="10k"):
        varigen.sample("row", "2m")
