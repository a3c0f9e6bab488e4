"""Columns keep their types and their missing cells, from every format and from data frames."""

import gzip
import sqlite3
from contextlib import closing
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import pytest
from reading import arrow_bytes, cells, read, saved, short, table, with_notes

import varigen
from varigen import InputError
from varigen.io.read import ColumnRequest, DataFile, InMemory, opening
from varigen.io.read.reader import read_columns, read_table

MOMENT = datetime(1970, 1, 2, 1, 0, 0, 250_000, timezone(timedelta(hours=1)))
OBJECTS = {
    "n": [2**53 + 1, None, -3],
    "x": [0.125, None, 2.0],
    "price": [Decimal("2.50"), None, Decimal("-0.05")],
    "ok": [True, None, False],
    "k": ["", None, "a"],
    "day": [date(1970, 1, 3), None, date(1969, 12, 31)],
    "at": [MOMENT, None, MOMENT],
}
TYPED = {
    "n": ("whole", [2**53 + 1, None, -3]),
    "x": ("double", [0.125, None, 2]),
    "price": ("decimal", [250, None, -5]),
    "ok": ("boolean", [1, None, 0]),
    "k": ("label", ["", None, "a"]),
    "day": ("date", [2, None, -1]),
    "at": ("time", [86_400_250_000, None, 86_400_250_000]),
}
AT = "1970-01-02T01:00:00.250000+01:00"
CSV = (
    f'n,x,price,ok,k,day,at\n{2**53 + 1},0.125,2.50,true,"",1970-01-03,{AT}\n,,,,,,\n'
    f"-3,2.0,-0.05,false,a,1969-12-31,{AT}\n"
)
JSON = (
    f'{{"n":{2**53 + 1},"x":0.125,"price":2.50,"ok":true,"k":"","day":"1970-01-03","at":"{AT}"}}\n'
    '{"n":null}\n'
    f'{{"n":-3,"x":2.0,"price":-0.05,"ok":false,"k":"a","day":"1969-12-31","at":"{AT}"}}\n'
)


def database(script):
    with closing(sqlite3.connect("shop.db")) as connection:
        connection.executescript(script)
    return DataFile("shop.db")


def source_in(form):
    if form == "sqlite":
        return database(
            "CREATE TABLE t (n INTEGER, x REAL, price DECIMAL(18,2), ok BOOLEAN, k TEXT, day DATE,"
            f" at DATETIME); INSERT INTO t VALUES ({2**53 + 1}, 0.125, 2.5, 1, '', '1970-01-03',"
            f" '{AT}'); INSERT INTO t DEFAULT VALUES;"
            f" INSERT INTO t VALUES (-3, 2, -0.05, 0, 'a', '1969-12-31', '{AT}')"
        )
    if form in ("csv", "tsv", "jsonl"):
        return saved({"csv": CSV, "tsv": CSV.replace(",", "\t"), "jsonl": JSON}[form])
    if form in ("parquet", "stream"):
        return saved(arrow_bytes(OBJECTS, form))
    frame = pytest.importorskip("pyarrow").table(OBJECTS)
    if form.startswith("pandas"):
        pandas = pytest.importorskip("pandas")
        if form == "pandas on Arrow":
            return InMemory(frame.to_pandas(types_mapper=pandas.ArrowDtype))
        own = {name: pandas.array(OBJECTS[name]) for name in ("n", "ok")}
        return InMemory(pandas.DataFrame(OBJECTS | own))
    if form.endswith("polars"):
        zone = pytest.importorskip("polars").col("at").dt.convert_time_zone("Etc/GMT-1")
        frame = pytest.importorskip("polars").DataFrame(OBJECTS).with_columns(zone)
    return InMemory(frame.lazy() if form == "lazy polars" else frame)


FILES = "csv", "tsv", "jsonl", "parquet", "stream", "sqlite"


@pytest.mark.parametrize(
    "form", [*FILES, "arrow", "pandas", "pandas on Arrow", "polars", "lazy polars"]
)
def test_every_type_from_every_source(form):
    source = source_in(form)
    assert table(source) == TYPED
    price, at = read_table(source, ["PRICE", "at"])
    assert (price.type.places, at.type.places, at.type.offset) == (2, 6, 3600)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames_are_described_rightly(library):
    module = pytest.importorskip(library)
    make = module.table if library == "pyarrow" else module.DataFrame
    frame = make({"price": OBJECTS["price"], "n": [1, 2, 3], "k": ["NA", None, "NA"]})
    described = varigen.describe(frame)
    assert described.columns["price"].mean == pytest.approx(1.225)
    assert (described.columns["k"].counts, described.missing["k"]) == ({"NA": 2}, 1)


def test_nested_columns_of_an_arrow_table():
    nested = pytest.importorskip("pyarrow").table(
        {"t": [{"ms": 1}, {"ms": 3}], "runs": [[4], [5, 9]]}
    )
    assert (varigen.describe(nested).mean, varigen.describe(nested, column="runs").mean) == (2, 6)
    assert table(InMemory(pytest.importorskip("pandas").array([1, None]))) == {
        "1": ("whole", [1, None])
    }


def test_a_frame_may_be_indexed_by_time():
    pandas = pytest.importorskip("pandas")
    index = pandas.period_range("2026-01", periods=2, freq="M")
    source = InMemory(pandas.DataFrame({"x": [5, 1]}, index))
    (times,), _ = with_notes(read_columns, source, [ColumnRequest(kind="time")])
    assert times.seconds().tolist() == [1767225600, 1769904000]
    assert read_columns(source, [ColumnRequest()])[0].values.tolist() == [5, 1]
    assert table(InMemory({"k": ["a", float("nan")]})) == {"k": ("label", ["a", None])}


@pytest.mark.parametrize(
    ("text", "kind", "values"),
    [
        ("1\n\n3\n\n", "whole", [1, None, 3, None]),
        ("1\n3\n\n", "whole", [1, 3]),
        ('a\n""\n\nb\n', "label", ["a", "", None, "b"]),
        ('"a"\n""\n"a"\n', "label", ["a", None, "a"]),
        ("0.5\n1.0\n", "double", [0.5, 1]),
        ("0.3\n1.0\n", "decimal", [3, 10]),
        ("0.25\n1.5\n", "double", [0.25, 1.5]),
        ("1\n99999999999999999999\n", "double", [1, 1e20]),
        ("01234\n90210\n", "label", ["01234", "90210"]),
        ("12 kg\n3 lb\n", "label", ["12 kg", "3 lb"]),
        ("$1.50\n$2\n", "double", [1.5, 2]),
        ("TRUE\nFalse\n", "boolean", [1, 0]),
        ("1970-01-02\n1970-01-02 00:00:01\n", "time", [86_400_000_000, 86_401_000_000]),
    ],
    ids=short,
)
def test_types_in_text(text, kind, values):
    assert table("name\n" + text) == {"name": (kind, values)}


@pytest.mark.parametrize(
    ("early", "late", "kind", "ends"),
    [
        ("7", "0.125", "double", [7, 0.125]),
        ("2.50", "0.125", "double", [2.5, 0.125]),
        ("1970-01-02", "1970-01-01T00:00:01", "time", [86_400_000_000, 1_000_000]),
        ("2.50", "NA", "decimal", [250, None]),
    ],
)
def test_a_late_cell_widens_the_type(monkeypatch, early, late, kind, ends):
    monkeypatch.setattr(opening.Bytes.read, "__defaults__", (1 << 10,))
    for module in "opening", "text":
        monkeypatch.setattr(f"varigen.io.read.{module}.CHUNK", 1 << 10)
    (column,) = read_table(saved("x\n" + f"{early}\n" * 9000 + f"{late}\n" * 9000))
    assert (column.type.kind, cells(column)[::17999]) == (kind, ends)


@pytest.mark.parametrize(
    "ending", ["csv", "tsv", "json", "jsonl", "parquet", "arrow", "xlsx", "db"]
)
def test_what_varigen_writes_keeps_its_types(run, ending):
    formulas = {
        "n": ("row", "whole", [1, None, 3]),
        "x": ("row/8+1/3", "double", [1 / 8 + 1 / 3, None, 3 / 8 + 1 / 3]),
        "price": ("decimal(row*2.5, 2)", "decimal", [250, None, 750]),
        "ok": ("bool(row>1)", "boolean", [0, None, 1]),
        "code": ('format("={}", row)', "label", ["=1", None, "=3"]),
        "day": ('date("1970-01-01")+row', "date", [1, None, 3]),
        "at": ('time("1970-01-02 00:00")+row/4', "time", [86_400_250_000, None, 86_400_750_000]),
    }
    words = " ".join(f"'{name}=if(row==2, null, {f[0]})'" for name, f in formulas.items())
    name = " --table t" if ending == "db" else ""
    assert run(f"table {words} -n 3 -o out.{ending}{name}").status == 0
    assert table(DataFile(f"out.{ending}")) == {name: f[1:] for name, f in formulas.items()}


def test_tables_of_a_database(run):
    database(
        'CREATE TABLE "a ""b"";" ("x ""y""" REAL, n); CREATE INDEX i ON "a ""b"";" ("x ""y""");'
        'INSERT INTO "a ""b"";" VALUES (3, 1), (1, 1), (NULL, 1), (2, 1);'
        'CREATE VIEW big AS SELECT "x ""y""" + 10 AS x FROM "a ""b"";"'
    )
    before = Path("shop.db").read_bytes()
    assert read(before, column=1) == read(gzip.compress(before), column='x "y"') == [3, 1, 2]
    assert run("describe shop.db --table BIG --json").json["mean"] == 12
    assert varigen.describe("shop.db", table="big", where="not isnull(x)").mean == 12
    assert run("empirical --data shop.db --sheet big --kind resample --uniforms 0.9").numbers == [
        13
    ]
    assert run("describe shop.db --table 'big; DROP VIEW big'").refuses("its tables are")
    assert Path("shop.db").read_bytes() == before
    database("CREATE TABLE other (x); INSERT INTO other VALUES (1), ('oops')")
    assert run("describe shop.db").refuses("--table")
    assert run("describe shop.db --table other").refuses("row 2")
    with pytest.raises(InputError, match="cannot read the database"):
        read(before[:200])
    with pytest.raises(InputError, match="SQLite"):
        read("1\n", table="t")
