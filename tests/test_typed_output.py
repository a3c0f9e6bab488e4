"""Each format gives dates, decimals, booleans and missing cells its own types."""

import json
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typed import CELLS, column, columns, written

from varigen.column import DATE, DOUBLE, TEXT, WHOLE, Column, Type, labels_type
from varigen.errors import OutputError, ParameterError
from varigen.io.write.frames import table_of
from varigen.io.write.writer import Style, encoder
from varigen.kernel.text import cell_texts

CSV = '''\
n,x,price,ok,kind,code,day,at,zoned
-3,0.1,2.50,true,,"say ""hi""",2024-02-29,2026-03-01T08:00:00,2026-03-01T00:00:00.250000+01:00
,1e+22,-0.05,,"",日本,,1969-12-31T23:59:59,
9007199254740992,,1234567.00,false,"a,b",,1969-12-31,,1970-01-01T00:00:00.000000+01:00
0,-0.5,,true,'=1+1,"",9999-12-31,1970-01-01T00:00:00,
'''
ARROW_TYPES = [
    *(pa.int64(), pa.float64(), pa.decimal128(18, 2), pa.bool_(), pa.string(), pa.string()),
    *(pa.date32(), pa.timestamp("us"), pa.timestamp("us", "+01:00")),
]


@pytest.mark.usefixtures("each_kernel")
def test_csv(tmp_path):
    assert written(tmp_path / "t", "csv", columns()).read_text("utf-8") == CSV
    alone = written(tmp_path / "t", "csv", columns("kind"))
    assert alone.read_text() == 'kind\n\n""\n"a,b"\n\'=1+1\n'


@pytest.mark.usefixtures("each_kernel")
def test_json(tmp_path):
    text = written(tmp_path / "t", "jsonl", columns()).read_text("utf-8")
    rows = [json.loads(line, parse_float=Decimal) for line in text.splitlines()]
    found = {name: [row[name] for row in rows] for name in CELLS}
    assert '"price":2.50,"ok":true,"kind":null' in text
    read = {"x": float, "day": date.fromisoformat}
    read |= dict.fromkeys(("at", "zoned"), datetime.fromisoformat)
    for name, convert in read.items():
        found[name] = [x and convert(x) for x in found[name]]
    assert found == CELLS
    array = written(tmp_path / "t", "json", columns()).read_text("utf-8")
    assert json.loads(array, parse_float=Decimal) == rows


@pytest.mark.parametrize(
    ("name", "read"),
    [("parquet", pq.read_table), ("arrow", lambda path: pa.ipc.open_file(path).read_all())],
)
def test_parquet_and_arrow(tmp_path, name, read):
    table = read(written(tmp_path / "t", name, columns(), columns()))
    assert table.schema.types == ARROW_TYPES
    assert table.to_pydict() == {name: cells * 2 for name, cells in CELLS.items()}


def test_duckdb_and_polars_read_our_parquet(tmp_path):
    path = written(tmp_path / "t.parquet", "parquet", columns())
    relation = duckdb.connect().read_parquet(str(path))
    assert list(map(str, relation.types)) == [
        *("BIGINT", "DOUBLE", "DECIMAL(18,2)", "BOOLEAN", "VARCHAR", "VARCHAR", "DATE"),
        *("TIMESTAMP", "TIMESTAMP WITH TIME ZONE"),
    ]
    assert pa.table(relation).to_pydict() == CELLS
    assert pl.read_parquet(path).to_dict(as_series=False) == CELLS


def test_a_workbook(tmp_path):
    names = [name for name in CELLS if name != "zoned"]
    sheet = openpyxl.load_workbook(written(tmp_path / "t.xlsx", "xlsx", columns(*names))).active
    found = {head.value: [cell.value for cell in cells] for head, *cells in sheet.iter_cols()}
    found["day"] = [x and x.date() for x in found["day"]]
    found["price"] = [x and Decimal(repr(x)) for x in found["price"]]
    assert found == {name: CELLS[name] for name in names}
    assert [cell.data_type for cell in sheet[5] if cell.value] == ["n", "b", "s", "d", "d"]
    assert sheet["C2"].number_format == "0.00"


def test_npy(tmp_path):
    array = np.load(written(tmp_path / "t", "npy", columns("x", "day", "at")))
    assert array.dtype == [("x", "f8"), ("day", "M8[D]"), ("at", "M8[us]")]
    assert np.array_equal(array["x"], np.array(CELLS["x"], float), equal_nan=True)
    assert (array["day"].tolist(), array["at"].tolist()) == (CELLS["day"], CELLS["at"])
    as_doubles = np.load(written(tmp_path / "t", "npy", columns("n", "price"), dtype="float64"))
    for name in "n", "price":
        assert np.array_equal(as_doubles[name], np.array(CELLS[name], float), equal_nan=True)


def test_npy_makes_room_for_the_longest_text_of_any_block(tmp_path):
    def block(text):
        ok = column("ok").rows(slice(1))
        return [Column("code", TEXT, np.array([text.encode()])), ok]

    array = np.load(written(tmp_path / "t", "npy", block("a"), block("日本語"), block("bc")))
    assert array.dtype == [("code", "U3"), ("ok", "?")]
    assert array.tolist() == [("a", True), ("日本語", True), ("bc", True)]


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("raw", column("day"), "dates of 'day'"),
        ("raw", column("ok"), "booleans"),
        ("raw", column("code"), "labels"),
        ("raw", column("n"), "missing cells"),
        ("npy", column("price"), "decimals of 'price'"),
        ("npy", column("kind"), "missing cells"),
        ("npy", column("zoned"), "times with an offset"),
        ("xlsx", column("zoned"), "times with an offset"),
        ("xlsx", Column("d", DATE, np.array([-25509])), "dates outside March 1900"),
        ("xlsx", Column("d", Type("decimal"), np.array([10**15])), "over 15 digits"),
        ("sqlite", Column("d", Type("decimal"), np.array([-(10**15)])), "over 15 digits"),
        ("parquet", Column("d", Type("decimal"), np.array([10**18])), "over 18 digits"),
        ("csv", Column("d", DATE, np.array([2932897])), "years 1 to 9999"),
        ("csv", Column("d", Type("time"), np.array([-(2**63)])), "years 1 to 9999"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_by_name(tmp_path, name, cells, words):
    with pytest.raises(OutputError, match=words):
        written(tmp_path / "t", name, [cells])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["json", "parquet", "xlsx", "sqlite"])
def test_a_text_that_is_not_utf8_is_refused(tmp_path, name):
    with pytest.raises(ParameterError, match="UTF-8"):
        written(tmp_path / "t", name, [Column("x", TEXT, np.array([b"caf\xe9"]))])


@pytest.mark.usefixtures("each_kernel")
def test_dates_and_times_are_those_of_the_standard_library():
    first, last = -719162, 2932896
    days = np.r_[first : first + 800, -800:800, 10957:11400, last - 800 : last + 1, first:last:997]
    wanted = [(date(1970, 1, 1) + timedelta(day)).isoformat() for day in days.tolist()]
    assert cell_texts(Column("d", DATE, days)) == wanted
    times = np.random.default_rng(1).integers(-6 * 10**16, 25 * 10**16, 500)
    start = datetime(1970, 1, 1, tzinfo=timezone(timedelta(0)))
    for offset, places, unit in (
        (0, 0, "seconds"),
        (-12600, 3, "milliseconds"),
        (61, 6, "microseconds"),
    ):
        zone = timezone(timedelta(seconds=offset))
        moments = ((start + timedelta(microseconds=x)).astimezone(zone) for x in times.tolist())
        found = cell_texts(Column("t", Type("time", None, places, offset), times))
        assert found == [moment.isoformat(timespec=unit) for moment in moments]


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("places", [0, 1, 2, 18])
def test_decimals_are_exact(places):
    scaled = [0, 5, -5, 100, -(2**63), 2**63 - 1]
    found = cell_texts(Column("d", Type("decimal", places=places), np.array(scaled)))
    assert found == [f"{Decimal(x).scaleb(-places):f}" for x in scaled]


def encoded(block, style):
    return bytes(encoder(block, style).worker()(block))


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*"'=+-@ \t\r\n\"\\,;.1e0a\x1f\x85\xa0\u2003\u3000あé٣\udc85", "\\."]),
        max_size=5,
    ),
    st.sampled_from([Style("csv"), Style("tsv", verbatim=True), Style("text"), Style("jsonl")]),
    st.integers(1, 2),
)
def test_a_text_is_written_as_the_same_label_in_a_list(characters, style, width):
    """The kernel quotes the one, and Python the other."""
    label = "".join(characters)
    text = Column("x", TEXT, np.array([label.encode("utf-8", "surrogateescape")]))
    listed = Column("x", labels_type([label]), np.array([0]))
    assert encoded([text] * width, style) == encoded([listed] * width, style)


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("name", ["csv", "jsonl", "npy"])
def test_any_buffer_gives_the_same_bytes(name):
    x, n = np.arange(200) / 7, np.arange(200) % 2

    def block(x, n, one):
        labels = labels_type(["é", "no"])
        return [Column("x", DOUBLE, x), Column("k", labels, n), Column("one", WHOLE, one)]

    style = Style(name, named=True)
    wanted = encoded(block(x, n, np.ones(200, int)), style)
    assert encoded(block(x.data, n.data, np.ones(200, bool).data), style) == wanted
    assert (
        encoded(block(x.repeat(3)[::3], n[::-1].copy()[::-1], np.broadcast_to(1, 200)), style)
        == wanted
    )
    if name == "npy":
        records = np.frombuffer(wanted, "f8,U2,i8")
        assert records.tolist() == [(i / 7, ["é", "no"][i % 2], 1) for i in range(200)]


def test_a_dict_of_arrays():
    arrays = table_of(columns())
    assert "".join(x.dtype.kind for x in arrays.values()) == "ifObUUMMO"
    assert {name: x.tolist() for name, x in arrays.items()} == CELLS
    assert pd.DataFrame(arrays).isna().sum().tolist() == [x.count(None) for x in CELLS.values()]
    whole = table_of([c.rows(slice(1)) for c in columns("n", "ok", "code")])
    assert {type(x) for x in whole.values()} == {np.ndarray}


def test_frames_have_their_own_nullable_types():
    table = table_of(columns(), "arrow")
    assert (table.schema.types, table.to_pydict()) == (ARROW_TYPES, CELLS)
    frame = table_of(columns(), "polars")
    assert frame.to_dict(as_series=False) == CELLS
    assert [type(kind).__name__ for kind in frame.dtypes] == [
        *("Int64", "Float64", "Decimal", "Boolean", "String", "String", "Date"),
        *("Datetime", "Datetime"),
    ]
    assert frame["zoned"].dt.hour()[0] == 0
    frame = table_of(columns(), "pandas")
    assert list(map(str, frame.dtypes))[:6] == [
        "Int64",
        "Float64",
        "object",
        "boolean",
        "string",
        "string",
    ]
    frame["day"] = frame["day"].dt.date
    assert {name: [None if pd.isna(x) else x for x in frame[name]] for name in frame} == CELLS
    assert frame["zoned"][0].hour == 0


@pytest.mark.parametrize("frame", [None, "pandas", "polars", "arrow"])
def test_a_table_with_no_rows(frame):
    table = table_of([Column(c.name, c.type) for c in columns()], frame)
    assert [len(table[name]) for name in CELLS] == [0] * len(CELLS)


@pytest.mark.parametrize("name", ["csv", "jsonl"])
@pytest.mark.parametrize("odd", ["é.1-a", "", "-ve", "a\nb", "a,b", "a\\"])
def test_a_label_is_the_same_in_a_long_list(name, odd):
    def cells(labels):
        return encoded([Column("x", labels_type(labels), np.arange(3))], Style(name))

    assert cells(["a", odd, "b", *map(str, range(2000))]) == cells(["a", odd, "b"])


TYPED = (
    "table n=row x=row/8 'price=decimal(row*2.5, 2)' 'ok=bool(row>1)' 'code=format(\"A-{}\", row)' "
    "'day=date(\"2024-02-27\")+row' 'at=time(\"2026-03-01 08:00\")+row*90' "
    "'gap=if(row==2, null, row)' -n 3"
)


@pytest.mark.parametrize(
    "ending", ["csv", "tsv", "json", "jsonl", "parquet", "arrow", "xlsx", "db"]
)
def test_what_is_written_is_read_back_as_the_same_types(run, ending):
    assert run(f"{TYPED} -o t.{ending}") == (0, b"", "")
    wanted = run(TYPED).out
    names = wanted.split()[0].split(",")
    copies = " ".join(f"""'{name}=lookup("t.{ending}", "{name}", n=row)'""" for name in names[1:])
    assert run(f"table n=row {copies} -n 3").out == wanted
