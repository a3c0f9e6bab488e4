"""Nulls, booleans, decimals, dates, times, labels from templates, and columns from files."""

import gzip
import uuid
from datetime import date, datetime, timedelta, timezone
from decimal import ROUND_HALF_EVEN, Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import varigen

N = "if(row == 2, null, row)"  # 1, null, 3
T = 'time("2026-02-28 23:59:30")'


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        (f"{N} + 1", "2,,4"),
        (f"{N} > 1", "0,,1"),
        (f"not {N} > 1", "1,,0"),
        (f"{N} > 0 and row > 2", "0,0,1"),
        (f"{N} > 0 and row > 1", "0,,1"),
        (f"{N} > 1 or row == 2", "0,1,1"),
        (f"if({N} > 0, 5, 6)", "5,6,5"),
        (f"({N} > 1) * 7", "0,,7"),
        (f"{N} in [1, 2]", "1,,0"),
        (f"coalesce({N}, null, 0.5)", "1.0,0.5,3.0"),
        (f"isnull({N})", "0,1,0"),
        (f"cumsum({N})", "1,1,4"),
        (f"lag({N}, 0)", "0,1,"),
        (f"total({N}, 2)", "2,,6"),
        (f"total(2, {N})", "2,0,6"),
        (f"binomial({N}, 1)", "1,,3"),
        (f"1 / ({N} - 2)", "-1.0,,1.0"),
        ("null", ",,"),
        ("sqrt(null) + row", ",,"),
        ('if(row == 1, "a", row == 2, "", null)', 'a,"",'),
        ("bool(row - 1)", "false,true,true"),
        ("not bool(row - 1)", "true,false,false"),
        ("if(row > 1, true, false) and true", "false,true,true"),
        ("bool(row - 1) + true", "1,2,2"),
        ("decimal(row * 2.5, 2)", "2.50,5.00,7.50"),
        ("decimal(row / 8, 2)", "0.12,0.25,0.38"),
        ("decimal(-row / 1000, 2)", "0.00,0.00,0.00"),
        ("cumsum(decimal(0.1, 2))", "0.10,0.20,0.30"),
        ("decimal(1.1, 2) * row - 1", "0.10,1.20,2.30"),
        ("decimal(1.5, 2) * decimal(row / 10, 1)", "0.150,0.300,0.450"),
        ("decimal(1.5, 2) * row / 2", "0.75,1.5,2.25"),
        ("decimal(decimal(row * 0.05, 2), 1)", "0.0,0.1,0.2"),
        ("round(decimal(row * 0.5, 2))", "0,1,2"),
        ("ceil(decimal(row * -0.5, 1))", "0,-1,-1"),
        ("max(decimal(row * 0.75, 2), 1)", "1.00,1.50,2.25"),
        ("decimal(decimal(row / 10, 2) * 0.25, 2)", "0.02,0.05,0.08"),
        ("min(decimal(row, 2), 1.5) * -0.5", "-0.500,-0.750,-0.750"),
        ("decimal(0.1, 1) * row == 0.3", "0,0,1"),
        (f"{T} + row * 20", "2026-02-28T23:59:50,2026-03-01T00:00:10,2026-03-01T00:00:30"),
        (f"date({T} + row * 20)", "2026-02-28,2026-03-01,2026-03-01"),
        (f"row + {T} - {T}", "1,2,3"),
        (f"{T} + row / 4 - {T}", "0.25,0.5,0.75"),
        (f'{T} + row * 20 >= "2026-03-01"', "0,1,1"),
        (f'date("2026-02-27") + row - {T}', "-86370,30,86430"),
        ('hour(time("2026-03-01T23:00-05:00") + row * 1800)', "23,0,0"),
        ('time("2026-03-01T08:00+01:00") - time("2026-03-01T07:00Z") + row', "1,2,3"),
        ('min(date("2024-02-27") + row, date("2024-02-29"))', "2024-02-28,2024-02-29,2024-02-29"),
        ('day(date(if(row == 1, "2024-01-31", "2024-02-01")))', "31,1,1"),
        ("year(time(row * 10^9))", "2001,2033,2065"),
        (f'format("INV-{{:03d}}/{{}}", {N}, "x")', "INV-001/x,,INV-003/x"),
        ('format("{:%Y}", date("2023-12-30") + row) == "2024"', "0,1,1"),
        ('lag(if(row == 1, format("a{}", row), "long"), "b")', "b,a1,long"),
    ],
)
def test_by_hand(run, formula, wanted):
    done = run(f"table i=row 'y={formula}' -n 3 --no-header")
    assert (",".join(line[2:] for line in done.out.split()), done.err) == (wanted, "")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('date("2026-02-30")', ["2026-02-30"]),
        ('date("1/2/2026")', ["2026-03-01"]),
        ('date("2026-01-01") * 2', ["date", '--> date("2026-01-01") * 2']),
        ('date("2026-01-01") + uniform', ["whole days"]),
        (f"{T} + {T}", ["time"]),
        (f"1 - {T}", ["time"]),
        (f"sqrt({T})", ["not a number"]),
        (f"normal({T}, 1)", ["number", "times"]),
        (f'{T} - time("2026-01-01T00:00Z")', ["offset"]),
        (f"if(row, {T}, 0)", ["mixed"]),
        (f"{T} > 5", ["mixed"]),
        ("year(2026)", ["date or a time"]),
        ("date(5)", ["text"]),
        ('date("9999-12-30") + row', ["row 2", "9999"]),
        (f"{T} + 1e18 * row", ["row 1", "9999"]),
        ("decimal(1e16 * row, 2)", ["row 1", "18 digits"]),
        ("decimal(9e15, 2) * row", ["row 2", "18 digits"]),
        ("decimal(1, row)", ["places"]),
        ('format("{0.real}", row)', ["{0.real}"]),
        ("format(row, row)", ["template"]),
        ("uuid() + 1", ["labels"]),
        ("if(1, 2, 3, 4)", ["pairs"]),
        ("2025-06-01", ["date("]),
        ("2025-06", ["date("]),
        ('normal(mean="2025-06-01")', ["2025-06-01"]),
        ("normal(mean=2025-06-01)", ["2025-06-01"]),
    ],
)
def test_a_wrong_type_is_refused(run, formula, words):
    assert run(f"table 'y={formula}' -n 3").refuses(*words)


def test_where_takes_a_null_test_as_false(run):
    assert run(f"table 'x={N}' -n 2 --where 'x > 0' --no-header").numbers == [1, 3]


@pytest.mark.parametrize(
    "test", ["hour(at) == 8", 'at > "2026-03-29 07:30" and x < 3', "day(date(at)) == 29 and x < 3"]
)
def test_a_time_in_a_file_is_on_its_own_clock(run, test):
    log = "at,x\n2026-03-28T07:00+01:00,9\n2026-03-29T08:00+02:00,1\n2026-03-29T08:30+02:00,2\n"
    log += "2026-03-30T00:30+02:00,3\n"
    assert run(f"describe --column x --where '{test}' --json", log).json["mean"] == 1.5


def test_a_column_hides_a_new_word(run):
    line = "table time=2*row date=time+1 null=date true=null in=true x=in+1 --no-header"
    assert run(line).out == "2,3,3,3,3,4\n"


@given(
    st.floats(-1e11, 1e11) | st.integers(-(10**6), 10**6).map(lambda n: n / 8), st.integers(0, 6)
)
def test_a_decimal_is_the_nearest(x, places):
    wanted = Decimal(x).quantize(Decimal(10) ** -places, ROUND_HALF_EVEN)
    assert varigen.sample(f"decimal({x!r} * row, {places})")[0] == wanted


@given(st.datetimes(datetime(2, 1, 1), datetime(9990, 1, 1)), st.integers(-1439, 1439))
def test_the_calendar_is_pythons(start, minutes):
    start = start.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    parts = "year", "month", "day", "hour", "minute", "second", "weekday", "date"
    model = {"t": f'time("{start.isoformat()}") + row * 9876543.25'}
    t = varigen.table(model | {part: f"{part}(t)" for part in parts}, 20)
    for row in range(20):
        at = start + timedelta(seconds=(row + 1) * 9876543.25)
        assert t["t"][row].isoformat() == at.isoformat()
        assert [t[p][row].item() for p in parts] == [
            *at.timetuple()[:6],
            at.isoweekday(),
            at.date(),
        ]


def test_python_gets_each_type():
    t = varigen.table({"x": N, "ok": "bool(x > 1)", "d": 'date("2026-01-01") + x'}, 3)
    assert [t[name].tolist() for name in t] == [
        [1, None, 3],
        [False, None, True],
        [date(2026, 1, 2), None, date(2026, 1, 4)],
    ]
    sampler = varigen.Sampler(N)
    assert [next(sampler), *sampler.draw(2).tolist()] == [1, None, 3]


def test_uuids_are_of_version_4_and_random():
    found = [uuid.UUID(text) for text in varigen.sample("uuid()", 4000, seed=1).tolist()]
    assert {(x.version, x.variant) for x in found} == {(4, uuid.RFC_4122)}
    bits = np.array([[x.int >> place & 1 for place in range(128)] for x in found])
    free = bits[:, bits.std(axis=0) > 0]
    assert free.shape[1] == 122
    assert np.abs(np.corrcoef(free.T) - np.eye(122)).max() < 0.09
    assert np.abs(free.mean(axis=0) - 0.5).max() < 0.04


@pytest.fixture
def products():
    Path("shop").mkdir()
    Path("shop/products.csv").write_text(
        "id,sku,size,price,sales,since\n"
        "7,A1,S,1.5,0,2020-01-01\n8,B2,S,,3,2021-01-01\n90000000,B2,L,4.25,1,2022-01-01\n"
    )


@pytest.mark.usefixtures("products")
def test_pick_and_lookup_read_beside_the_model_file():
    Path("shop/model.txt").write_text(
        'id = pick("products.csv", "id", weights="sales")\n'
        'any = pick("products.csv", "since")\n'
        'price = lookup("products.csv", "price", id=id)\n'
    )
    t = varigen.table("shop/model.txt", 4000, seed=1)
    assert set(zip(t["id"].tolist(), t["price"].tolist(), strict=True)) == {(8, None), (9e7, 4.25)}
    assert stats.binomtest(int((t["id"] == 8).sum()), 4000, 0.75).pvalue > 1e-3
    assert stats.chisquare(np.unique(t["any"], return_counts=True)[1], 4000 / 3).pvalue > 1e-3


@pytest.mark.usefixtures("products")
@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ("id=row + 6", [7, 8, None]),
        ("id=row + 6.0", [7, 8, None]),
        (f"id={N} + 5", [None, None, 8]),
        ('sku=format("A{}", row)', [7, None, None]),
        ('sku=if(row == 1, "A1", "B2"), `size`=if(row == 2, "S", "L")', [None, 8, 90000000]),
        ('since=date("2020-12-30") + row', [None, 8, None]),
        ("price=row * 1.5", [7, None, None]),
    ],
)
def test_lookup(keys, wanted):
    assert varigen.sample(f'lookup("shop/products.csv", "id", {keys})', 3).tolist() == wanted


@pytest.mark.usefixtures("products")
@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ('lookup(F, "id", sku=if(row == 1, "A1", "B2"))', ["row 2", "rows 2 and 3"]),
        ('lookup(F, "id", sku=row)', ["labels", "numbers"]),
        ('lookup(F, "id")', ["key"]),
        ('lookup(F, "prise", id=7)', ["did you mean price"]),
        ('pick(F, "id", weights="price")', ["row 2", "missing"]),
        ('pick(F, "id", weights="sku")', ["numbers"]),
        ('pick("absent.csv", "id")', ["absent.csv"]),
        ('pick(row, "id")', ["fixed text"]),
    ],
)
def test_bad_files_and_keys_are_refused(run, formula, words):
    assert run(f"table 'F=\"shop/products.csv\"' 'y={formula}' -n 3").refuses(*words)


def test_a_table_of_a_database_is_named_in_the_call(run):
    for name, first in ("a", 10), ("b", 20):
        assert run(f"table id=row+{first} table=row -o shop.db --table {name}").status == 0
    assert varigen.sample('pick("shop.db", "id", table="b")').tolist() == [21]
    assert varigen.sample('lookup("shop.db", "table", table="a", id=11)').tolist() == [1]
    assert run("""'pick("shop.db", "id")'""").refuses('table="NAME"')
    Path("shop.db.gz").write_bytes(gzip.compress(Path("shop.db").read_bytes()))
    assert varigen.sample('pick("shop.db.gz", "id", table="b")').tolist() == [21]


def test_a_formula_goes_on_while_a_bracket_is_open(run):
    model = (
        'a = row\nb = if(  # by (size\n  a == 1, "#1",\n\n  "more" # the rest\n)\nkeep b\nc = a\n'
    )
    assert run("table --model - -n 2", model).out == "b,c\n#1,1\nmore,2\n"
    assert run("table --model - --keep a", model).out == "a\n1\n"
    assert run("table --model -", "a = max(1,\n  2 +* 3)").refuses("line 2, column 6")
    assert run("table --model -", "a = max(1,\nb = 2").refuses("line 1")
    assert run("table --model -", "a = discrete(values=[x, #f00], probs=[0,1])\nb=1").out.endswith(
        "#f00,1\n"
    )
