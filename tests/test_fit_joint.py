"""fit --joint: its model files run, and give tables like the ones they came from."""

import csv
import io

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.stats.fit.joint.model import copula_correlations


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
    table = dict.fromkeys(names, labels * 4)
    made = remade(run, table, 400, flags)
    assert list(made) == names
    assert all(set(column) == set(labels) for column in made.values())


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
        "serial": set(range(1, 61)),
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
    assert 0 <= made["at"][0] - table["at"][0].astype(int) < 1000
    assert np.diff(made["at"]).min() >= 0
    assert np.diff(made["at"]).mean() == pytest.approx(np.diff(seconds).mean(), rel=0.08)


def test_what_no_family_fits_keeps_its_quantiles_and_its_step(run):
    rng = np.random.default_rng(3)
    x = 5 * np.round(rng.choice([0, 300, 700, 1500, 2500], 1500) + rng.uniform(0, 100, 1500))
    made = remade(run, {"x": x}, 8000)["x"]
    assert stats.ks_2samp(x, made).statistic < 0.03
    assert not (made % 5).any()


def test_missing_cells_are_left_out_and_counted(run):
    table = {"a": ["", 1, 2, 1, 2, 1, 2, 1], "k": ["x", "y", "", "y", "x", "y", "x", "y"]}
    found = run("fit --joint --json", as_csv(table)).json
    assert found["missing"] == {"a": 1, "k": 1}
    assert "missing" in found["notes"][0]
    assert found["columns"]["a"]["formula"] == "discrete(values=[1, 2], weights=[4, 3])"


def test_a_tally_gives_the_model_of_its_rows():
    tally = {
        "sex": ["f", "f", "m", "m"],
        "lived": ["yes", "no", "yes", "no"],
        "n": [34, 13, 37, 136],
    }
    rows = {name: np.repeat(tally[name], tally["n"]) for name in ("sex", "lived")}
    assert varigen.fit(tally, joint=True, counts="n").model == varigen.fit(rows, joint=True).model


def test_the_correction_for_ties_is_the_tetrachoric_correlation():
    both = stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]]).cdf(stats.norm.ppf([0.2, 0.7]))
    phi = (both - 0.2 * 0.7) / (0.2 * 0.8 * 0.7 * 0.3) ** 0.5
    columns = [1.0 * (np.arange(10) >= k) for k in (2, 7)]
    written, reached = copula_correlations(columns, np.array([[1, phi], [phi, 1]]))
    assert written[0, 1] == pytest.approx(6 / np.pi * np.arcsin(0.3), abs=0.001)
    assert reached[0, 1] == pytest.approx(phi, abs=0.001)


def test_correlations_that_cannot_all_hold_are_repaired_and_noted(run):
    chosen = np.arange(90) % 3
    table = {name: 1 * (chosen == k) for k, name in enumerate("abc")}
    assert "cannot have all" in run("fit --joint --best", as_csv(table)).err
    made = remade(run, table, 2000)
    assert stats.spearmanr(made["a"], made["b"])[0] < -0.2


def test_refusals(run):
    assert run("fit --joint", "a,b\n1,2\n3,4\n").refuses("too few rows")
    assert run("fit --joint --period 1d", "").refuses("--period", "--joint")


def test_only_line_breaks_are_changed_and_a_note_says_so():
    result = varigen.fit({"a\u2028b": ["x\x85y"] * 5, "c": ["two\nlines"] * 5}, joint=True)
    assert result.model == '`a\u2028b` = "x\x85y"\nc = "two lines"\n'
    assert result.notes == ["Line breaks became spaces in the name or labels of 'c'."]
