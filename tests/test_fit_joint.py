"""fit --joint: its model files run, and give tables like the ones they came from."""

import csv
import io
import re
import uuid

import numpy as np
import pytest
from scipy import stats

import varigen


def as_csv(table):
    text = io.StringIO()
    csv.writer(text).writerows([table, *zip(*table.values(), strict=True)])
    return text.getvalue()


def remade(run, table, n, flags=""):
    model = run(f"fit --joint {flags}", as_csv(table))
    assert model.status == 0, model.err
    done = run(f"table --model - -n {n} -s 1 --format json", model.out)
    assert done.status == 0, done.err
    rows = done.json
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def test_marginals_labels_and_correlations_come_back(run):
    rng = np.random.default_rng(1)
    z = rng.multivariate_normal([0, 0, 0], [[1, 0.7, -0.5], [0.7, 1, -0.3], [-0.5, -0.3, 1]], 800).T
    table = {
        "price": np.exp(3 + z[0] / 2).round(2),
        "items": stats.poisson(1.2).ppf(stats.norm.cdf(z[1])).astype(int),
        "size": np.array(["large", "small", "tiny"])[np.digitize(z[2], [-0.7, 0.9])],
    }
    made = remade(run, table, 8000)
    assert list(made) == list(table)
    assert made["items"].dtype.kind == "i"
    assert (made["price"] == made["price"].round(2)).all()
    for name in table:
        codes = np.unique(np.append(table[name], made[name]), return_inverse=True)[1]
        assert stats.ks_2samp(codes[:800], codes[800:]).statistic < 0.04
    for pair in ("price", "items"), ("price", "size"), ("items", "size"):
        seen, got = (
            stats.spearmanr(*(np.unique(t[name], return_inverse=True)[1] for name in pair))[0]
            for t in (table, made)
        )
        assert got == pytest.approx(seen, abs=0.035)


@pytest.mark.parametrize("flags", ["", "--best"])
def test_names_and_labels_stay_text(run, flags):
    labels = ['say "hi"', "a,b]", "a # no", "normal(0, 1)", "007", "1", "é\u00a0ü", "back\\", "`"]
    names = ["row", "a `b` # c", "x = 1", "correlate", "discrete", "2nd", "and", "größe"]
    names += ["null", "true", "keep", "in", "if"]
    table = dict.fromkeys(names, labels * 5)
    made = remade(run, table, 400, flags)
    assert list(made) == names
    assert all(set(column) == set(labels) for column in made.values())


def test_a_column_hides_no_word_that_later_lines_need(run):
    k = np.arange(120)
    table = {
        "row": 2 * k,
        "id": k + 100,
        "null": k % 7 + 10,
        "true": k % 2 + 20,
        "false": k % 5 + 30,
        "kind": np.array(["a", "b", "c"])[k % 3],
        "first": np.where(k % 3, "false", "true"),
        "note": np.where(k % 3, "seen", ""),
    }
    made = remade(run, table, 120)
    assert list(made) == list(table)
    assert (made["row"].tolist(), made["id"].tolist()) == ((2 * k).tolist(), (k + 100).tolist())
    assert (made["first"] == (made["kind"] == "a")).all()
    assert (np.equal(made["note"], None) == made["first"]).all()
    assert set(made["true"]) == {20, 21}


def test_the_helpers_of_a_running_sum_are_its_own(run):
    rng = np.random.default_rng(12)
    x = rng.gamma(3, 100, (2, 900)) + 100
    heaped = np.where(rng.random(x.shape) < 0.5, x.round(-2), x.round())
    made = remade(run, {"t": np.cumsum(heaped[0] / 1000).round(3), "t_gap": heaped[1]}, 3000)
    assert np.diff(made["t"]).mean() == pytest.approx(0.4, rel=0.05)


@pytest.mark.parametrize(
    "cells", [["1.5", "2.25", "7"], ["2026-01-01", "2026-03-05", "2026-02-07"]]
)
def test_cells_are_counted_among_the_rows_that_are_fitted(run, monkeypatch, cells):
    monkeypatch.setattr("varigen.stats.fit.joint.model._MOST_ROWS", 50)
    table = {"a": np.arange(300) % 2, "x": cells + [""] * 297}
    for seed in range(4):
        found = run(f"fit --joint --json --seed {seed}", as_csv(table)).json
        assert found["columns"]["x"]["formula"] == "null"


def test_codes_keep_their_leading_zeros_and_padded_numbers_stay_numbers(run):
    table = {
        "postcode": ["01234", "90210", "00501"] * 20,
        "hour": ["08", "09", "10"] * 20,
        "share": ["0.25", "0100", "0.75"] * 20,
        "serial": [f"{k:04}" for k in range(1, 61)],
    }
    assert {name: set(column) for name, column in remade(run, table, 60).items()} == {
        "postcode": {"01234", "90210", "00501"},
        "hour": {8, 9, 10},
        "share": {0.25, 100, 0.75},
        "serial": set(table["serial"]),
    }


def test_keys_times_and_constants_keep_their_nature(run):
    seconds = np.cumsum(np.random.default_rng(2).exponential(90, 300)).astype(int)
    table = {
        "id": np.arange(1001, 1301),
        "at": np.datetime64("2026-03-01T08:00:00") + seconds,
        "email": [f"secret{k}@example.org" for k in range(300)],
        "version": [2.5] * 300,
    }
    assert "secret" not in run("fit --joint", as_csv(table)).out
    made = remade(run, table, 2000)
    assert (made["id"] == np.arange(1001, 3001)).all()
    assert set(made["version"]) == {2.5}
    at = made["at"].astype("M8[s]").astype(int)
    assert abs(at[0] - table["at"][0].astype(int)) < 1000
    assert np.diff(at).min() >= 0
    assert np.diff(at).mean() == pytest.approx(np.diff(seconds).mean(), rel=0.08)


def test_what_no_family_fits_keeps_its_quantiles_and_its_step(run):
    rng = np.random.default_rng(3)
    x = 5 * np.round(rng.choice([0, 300, 700, 1500, 2500], 1500) + rng.uniform(0, 100, 1500))
    made = remade(run, {"x": x}, 8000)["x"]
    assert stats.ks_2samp(x, made).statistic < 0.03
    assert not (made % 5).any()


def test_missing_cells_are_kept_and_counted(run):
    table = {"a": ["", 1, 2, 1, 2, 1, 2, 1], "k": ["x", "y", "y", "", "x", "x", "y", "y"]}
    found = run("fit --joint --json --min-group 1", as_csv(table)).json
    assert found["missing"] == {"a": 1, "k": 1}
    assert found["columns"]["a"]["formula"] == (
        "if(bernoulli(0.12), null, discrete(values=[1, 2], weights=[4, 3]))"
    )
    assert "1 in 'a'" in run("fit --joint --json --min-group 2", as_csv(table)).json["notes"][0]


def test_a_tally_gives_the_model_of_its_rows():
    tally = {
        "sex": ["f", "f", "m", "m"],
        "lived": ["yes", "no", "yes", "no"],
        "n": [34, 13, 37, 136],
    }
    rows = {name: np.repeat(tally[name], tally["n"]) for name in ("sex", "lived")}
    assert varigen.fit(tally, joint=True, counts="n").model == varigen.fit(rows, joint=True).model


def test_indicators_that_exclude_each_other_still_do(run):
    chosen = np.arange(90) % 3
    made = remade(run, {name: 1 * (chosen == k) for k, name in enumerate("abc")}, 2000)
    assert stats.spearmanr(made["a"], made["b"])[0] < -0.2
    assert set(made["a"] + made["b"] + made["c"]) == {1}


def orders(n=900):
    rng = np.random.default_rng(4)
    product, town = rng.integers(20, size=n), rng.integers(12, size=n)
    price = (rng.lognormal(3, 1, 20).round() + 0.99)[product]
    items, discount = 1 + rng.poisson(2, n), rng.choice([0, 0.1, 0.25], n)
    net = (price * items * (1 - discount)).round(2)
    tax, days = (0.08 * net).round(2), 7 * rng.integers(30, size=n) + rng.integers(5, size=n)
    at = np.datetime64("2026-01-05T08:00:00") + 86400 * days + rng.integers(36_000, size=n)
    paid = rng.random(n) < 0.7
    return {
        "code": [f"ORD-{k:05}" for k in range(1, n + 1)],
        "token": [uuid.UUID(bytes=rng.bytes(16)) for _ in range(n)],
        "total": (net + tax).round(2),
        "packed": at + rng.gamma(2, 600, n).astype(int),
        "at": at,
        "due": at.astype("M8[D]") + 30,
        "town": np.array(list("abcdefghijkl"))[town],
        "country": np.array(["north", "south", "west"])[town % 3],
        "price": price,
        "product": [f"{chr(65 + k)} type" for k in product],
        "items": items,
        "discount": discount,
        "net": net,
        "tax": tax,
        "paid": np.where(paid, "true", "false"),
        "tip": np.where(paid, (rng.lognormal(0, 1, n) * (rng.random(n) < 0.6)).round(2), ""),
    }


def test_a_table_of_orders_keeps_its_rules(run):
    table = orders()
    made = remade(run, table, 3000)
    assert list(made) == list(table)
    assert made["code"].tolist() == [f"ORD-{k:05}" for k in range(1, 3001)]
    assert {uuid.UUID(token).version for token in made["token"]} == {4}
    wanted = made["price"] * made["items"] * (1 - made["discount"])
    assert made["net"] == pytest.approx(wanted, abs=0.00501)
    assert made["tax"] == pytest.approx(0.08 * made["net"], abs=0.00501)
    assert made["total"] == pytest.approx(made["net"] + made["tax"])
    for pair in ("town", "country"), ("product", "price"):
        seen, got = (set(zip(*(t[name] for name in pair), strict=True)) for t in (table, made))
        assert got == seen
    at, packed = (made[name].astype("M8[s]") for name in ("at", "packed"))
    assert (packed >= at).all()
    assert (packed - at).astype(int).mean() == pytest.approx(1200, rel=0.1)
    assert (made["due"].astype("M8[D]") == at.astype("M8[D]") + 30).mean() > 0.99
    assert np.is_busday(at.astype("M8[D]")).all()
    assert (at.astype(int) % 86400).min() > 6 * 3600
    assert made["paid"].dtype == bool
    assert (np.equal(made["tip"], None) == ~made["paid"]).all()
    assert (made["tip"][made["paid"]] == 0).mean() == pytest.approx(0.4, abs=0.05)


def test_curves_slopes_by_group_and_bounds_come_back(run):
    rng = np.random.default_rng(5)
    x, kind = rng.uniform(-3, 3, 1500), rng.choice(["up", "down"], 1500)
    cap = rng.uniform(1, 100, 1500)
    table = {
        "grade": np.array(["low", "mid", "high"])[np.digitize(x, [-1, 2])],
        "x": x,
        "kind": kind,
        "bowl": x * x + rng.normal(0, 0.3, 1500),
        "line": np.where(kind == "up", 2 * x, -x) + rng.normal(0, 0.3, 1500),
        "cap": cap,
        "used": np.minimum(cap, rng.uniform(0, 60, 1500)),
    }
    made = remade(run, table, 4000)
    x = made["x"]
    assert (made["bowl"] - x * x).std() < 0.5
    assert (made["line"] - np.where(made["kind"] == "up", 2 * x, -x)).std() < 0.4
    assert (
        made["grade"] == np.array(["low", "mid", "high"])[np.digitize(x, [-1, 2])]
    ).mean() > 0.99
    assert (made["used"] <= made["cap"]).all()
    assert table["bowl"].min() <= made["bowl"].min() < made["bowl"].max() <= table["bowl"].max()


def test_copies_stay_equal_and_empty_columns_stay_empty(run):
    x = np.random.default_rng(9).uniform(size=40)
    names = [f"name {k}x" for k in range(40)]
    table = {"a": x, "b": x, "double": 2 * x, "none": [""] * 40, "who": names, "again": names}
    made = remade(run, table, 200)
    assert (made["a"] == made["b"]).all()
    assert (2 * made["a"] == made["double"]).all()
    assert (made["who"] == made["again"]).all()
    assert set(made["none"]) == {None}


def test_rare_products_do_not_lend_their_prices_to_others(run):
    product = np.append(np.arange(300) % 15, np.arange(15, 45))
    prices = np.random.default_rng(10).uniform(1, 99, 45).round(2)
    table = {"product": [f"p{k}x" for k in product], "price": prices[product]}
    made = remade(run, table, 1000)
    wanted = {(f"p{k}x", prices[k]) for k in range(15)}
    assert set(zip(made["product"], made["price"], strict=True)) == wanted


def test_money_keeps_its_two_places(run):
    rng = np.random.default_rng(11)
    amounts = {"fee": rng.integers(1, 7, 90) / 2, "sum": rng.lognormal(3, 1, 90)}
    table = {name: [f"{x:.2f}" for x in column] for name, column in amounts.items()}
    model = run("fit --joint", as_csv(table)).out
    rows = run("table --model - -n 50 -s 1 --no-header", model).out.split()
    assert all(re.fullmatch(r"\d\.[05]0,\d+\.\d\d", row) for row in rows)


def test_unrelated_columns_stay_unrelated():
    rng = np.random.default_rng(6)
    table = {f"x{k}": rng.normal(size=600) for k in range(4)}
    table |= {f"k{k}": rng.choice(list("abcdefgh"[: 2 * k + 2]), 600) for k in range(4)}
    kinds = [line.kind for line in varigen.fit(table, joint=True).columns.values()]
    assert kinds.count("conditional") <= 2


@pytest.mark.parametrize("least", [3, 20])
def test_no_small_group_is_described(run, least):
    rng = np.random.default_rng(7)
    ward = rng.choice(list("ABC"), 500)
    illness = np.where(ward == "A", rng.choice(["flu", "cold"], 500), "fracture").astype(object)
    illness[: least - 1] = "leprosy"
    income = rng.lognormal(10, 0.5, 500).round(2)
    income[0] = 98765432.19
    table = {"ward": ward, "illness": illness, "income": income, "visits": rng.poisson(2, 500)}
    model = run(f"fit --joint --min-group {least}", as_csv(table)).out
    assert f"fewer than {least} rows" in model
    assert "guarantee of privacy" in model
    assert "leprosy" not in model
    assert not set(re.findall(r"[0-9.]+", model)) & set(map(str, income))
    lists = re.findall(r"(?:weights|counts)=\[(.*?)\]", model)
    assert min(filter(None, map(int, ",".join(lists).split(",")))) >= least


def test_times_keep_their_offset_and_labels_of_digits_stay_labels(run):
    rng = np.random.default_rng(8)
    at = np.datetime64("2026-03-01T00:00:00") + rng.integers(10**6, size=200)
    kind = rng.choice(["a", "b"], 200)
    room = np.where(kind == "a", rng.choice(["10", "20"], 200), "hall")
    made = remade(run, {"at": [f"{t}+05:30" for t in at], "kind": kind, "room": room}, 300)
    assert all(re.fullmatch(r"2026-03-..T..:..:..\+05:30", text) for text in made["at"])
    assert set(made["room"]) == {"10", "20", "hall"}


def test_progress_rises_and_the_model_depends_only_on_the_seed():
    table, shown = {name: orders(200)[name] for name in ("price", "items", "net")}, []
    first = varigen.fit(table, joint=True, progress=shown.append)
    assert len(set(shown)) >= 3
    assert shown == sorted(shown)
    assert varigen.fit(table, joint=True).model == first.model


def test_refusals(run):
    assert run("fit --joint", "a,b\n1,2\n3,4\n").refuses("too few rows")
    assert run("fit --joint --period 1d", "").refuses("--period", "--joint")
    assert run("fit --min-group 3", "").refuses("--min-group", "--joint")


def test_only_line_breaks_are_changed_and_a_note_says_so():
    result = varigen.fit({"a\u2028b": ["x\x85y"] * 6, "c": ["two\nlines"] * 6}, joint=True)
    assert result.model == '`a\u2028b` = "x\x85y"\nc = "two lines"\n'
    assert result.notes == ["Line breaks became spaces in the name or labels of 'c'."]
