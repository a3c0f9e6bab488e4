"""JSON, NPY, Parquet, Arrow, workbooks, compressed files and data in memory."""

import bz2
import gzip
import json
import lzma
import sys
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import arrow_bytes, frame, notes, npy, read, saved, short, with_notes, workbook, zipped

import varigen
from varigen import InputError
from varigen.api import data_source
from varigen.io.read import ColumnRequest, DataFile
from varigen.io.read.reader import read_columns, read_frame
from varigen.io.read.records import JsonValues

NESTED = [{"id": "a", "t": {"ms": 1.5}, "runs": [1, 2]}, {"id": "b", "t": {"ms": 2.5}, "runs": [3]}]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(NESTED),
        json.dumps(NESTED, indent=2),
        "\n".join(map(json.dumps, NESTED)),
        "\n".join(json.dumps(record, indent=1) for record in NESTED),
    ],
    ids=short,
)
def test_dotted_columns(text):
    assert read(text) == read(text, column="t.ms") == [1.5, 2.5]
    assert read(text, column="runs") == [1, 2, 3]
    assert read(text, column="runs.0") == read(text, column="runs[0]") == [1, 3]


@pytest.mark.parametrize(
    ("document", "column"),
    [
        ({"count": 2, "data": [{"x": 1.5}, {"x": 2.5}]}, None),
        ({"results": [{"mean": 2, "times": [1.5, 2.5]}]}, "results.times"),
        ({"k": ["a", "b"], "x": [1.5, 2.5]}, None),
        ({"k": {"0": "a", "1": "b"}, "x": {"0": 1.5, "1": 2.5}}, "x"),
        ({"columns": ["n", "x"], "index": [0, 1], "data": [[7, 1.5], [8, 2.5]]}, "x"),
        ([["k", "x"], ["a", 1.5], ["b", 2.5]], "x"),
        ([["a", 1.5], ["b", 2.5]], None),
        ([{"a.b": 1.5}, {"a.b": None}, {"a.b": "NA"}, {}, {"a.b": 2.5}], "a.b"),
        ([{"x": 1.5, "id": "7", "meta": {"n": 1}}, {"x": 2.5, "id": "8", "meta": None}], None),
        (["1.5 kg", "2.5 kg"], None),
        ([1.5, "NA", 2.5], None),
    ],
    ids=short,
)
def test_shapes_of_json(document, column):
    assert read(json.dumps(document), column=column) == [1.5, 2.5]


@given(
    st.lists(st.integers() | st.floats(allow_nan=False) | st.dictionaries(st.text(), st.text())),
    st.integers(1, 50),
)
def test_json_may_be_cut_into_chunks_anywhere(records, size):
    text = json.dumps(records, indent=size % 2 or None).encode()
    chunks = (text[start : start + size] for start in range(0, len(text), size))
    assert [r for batch in JsonValues(chunks, 1, DataFile("x")) for r in batch] == records


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("shape", [(4, 6), (2, 3, 4)])
def test_fortran_order(shape, pack):
    array = np.arange(24.0).reshape(shape)
    data = pack(npy(np.asfortranarray(array)))
    assert read(data, column="all") == list(range(24))
    assert read(data, column=2) == array.reshape(shape[0], -1)[:, 1].tolist()


def test_columns_of_thin_arrays():
    row = npy(np.array([[5.0, 6, 7]]))
    assert (read(row), read(row, column=2)) == ([5, 6, 7], [6])
    assert read(npy(np.arange(3)), column=1) == [0, 1, 2]
    for column in 2, "wait":
        with pytest.raises(InputError, match="--column"):
            read(npy(np.arange(3)), column=column)


def test_labels_in_bytes():
    assert frame(npy(np.array(["été".encode(), b"a"]))) == {"1": ["été", "a"]}
    assert frame(npy(np.array(["été".encode("cp1252"), b"a"]))) == {"1": ["été", "a"]}


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression(module):
    packed = module.compress(b"x\n1\n") + module.compress(b"2\n" * 99)
    assert read(packed) == [1] + [2] * 99
    for damaged in packed[:-7], packed + b"?" + packed[1:]:
        with pytest.raises(InputError, match="cut off or damaged"):
            read(damaged)


@pytest.mark.parametrize("kind", ["parquet", "file", "stream"])
def test_arrow_types(kind):
    arrow = pytest.importorskip("pyarrow")
    noon = datetime(1970, 1, 2, 12, tzinfo=UTC)
    columns = {
        "n": arrow.array([1, None, 255], arrow.uint8()),
        "price": [Decimal("0.10"), Decimal("2.30"), None],
        "k": arrow.array(["a", None, "b"]).dictionary_encode(),
        "zip": ["01234", "99999", "01234"],
        "ok": [True, False, None],
        "at": arrow.array([noon, None, noon], arrow.timestamp("ns", "+02:00")),
        "day": [date(1970, 1, 3), None, None],
        "took": [timedelta(milliseconds=1500), None, timedelta(0)],
        "t": [{"ms": 1.5}, None, {"ms": 2.5}],
        "runs": [[1, 2], None, [3]],
    }
    data = arrow_bytes(columns, kind)
    assert frame(data) == {
        "n": [1, None, 255],
        "price": [0.1, 2.3, None],
        "k": ["a", "", "b"],
        "zip": ["01234", "99999", "01234"],
        "ok": ["true", "false", ""],
        "at": [129600, None, 129600],
        "day": [172800, None, None],
        "took": [1.5, None, 0],
        "t.ms": [1.5, None, 2.5],
    }
    assert read(gzip.compress(data), column="runs") == [1, 2, 3]
    (at,), _ = with_notes(read_columns, saved(data, column="at"), [ColumnRequest(kind="time")])
    assert at.offsets.tolist() == [7200, 7200]
    for cut in 20, 4:
        with pytest.raises(InputError, match="cut off"):
            read(data[:-cut], column="n")


def test_nan_is_no_null():
    data = arrow_bytes({"x": [1.5, None, np.nan]}, "parquet")
    assert read(data, na="NaN") == [1.5]
    with pytest.raises(InputError, match=r"row 3.*--na"):
        read(data)


def test_workbooks():
    rows = [["Sales"], [], ["region", 2023], ["a", 1.234], ["b"], ["c", "2.5"], ["Total", 3.734]]
    data = workbook({"About": [["Notes"]], "Sales": rows, "2": [["x"], [7], ["oops"], [8]]})
    assert read(data) == read(data, sheet="SALES", column=2023) == [1.234, 2.5]
    assert "read sheet 'Sales'" in notes(data)
    for sheet, message in (2, "row 3"), ("Sale", "did you mean Sales"), (4, "its sheets are"):
        with pytest.raises(InputError, match=message):
            read(data, sheet=sheet)
    rows = [["k", "at"], ["'=a", datetime(1970, 1, 2)], ["b\tc", datetime(1970, 1, 2, 0, 1)]]
    assert frame(workbook({"S": rows})) == {"k": ["'=a", "b\tc"], "at": [86400, 86460]}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ('[{"x": 1},\n{"x": 2}', {}, "cut off"),
        ('[{"x": 1},\n{"x": oops},\n{"x": 3}]', {}, "line 2"),
        ('[{"x": 1}, {"x": NaN}]', {}, "record 2.*--na"),
        ('[{"x": 1}, {"x": {"y": 2}}]', {"column": "x"}, "record 2"),
        ('{"x": 1}\n{"x": true}', {}, "record 2"),
        ('{"t": {"ms": 1}}', {"column": "t.mss"}, "did you mean t.ms"),
        ('{"a":' * 5000, {}, "not JSON"),
        ("1\n2\n", {"sheet": "a"}, "--sheet"),
        ("1\n2\n", {"input_format": "parquet"}, "Parquet"),
        (zipped(notes="1\n2\n", more="3\n"), {}, "zip archive of several"),
    ],
    ids=short,
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        read(data, **options)


@pytest.mark.parametrize(
    ("module", "data", "extra"),
    [("pyarrow.parquet", b"PAR1\x15\0", "parquet"), ("python_calamine", b"PK\3\4", "excel")],
)
def test_a_missing_library_is_named(monkeypatch, module, data, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install .*\[{extra}\]"):
        read(data)


def test_the_name_of_a_file_plays_no_part(run, tmp_path):
    for name in "x.parquet", "x.xlsx", "x.json", "x.xz":
        (tmp_path / name).write_text("1\n2\n6\n")
        assert run(f"describe {name} --json").json["mean"] == 3


def test_options_reach_every_file_that_is_read(run, tmp_path):
    (tmp_path / "log").write_text("7,9\n1,0.25\n2,-1\n3,0.5\n")
    flags = "--header yes --column 2 --na -1 --differences"
    assert run(f"empirical --data log --kind resample {flags}").numbers == [0.25]
    assert run(f"uniform --uniforms @log {flags}").numbers == [0.25]
    spec = "empirical(data=log,kind=resample,header=yes,column=2,na=[-1,x],differences=true)"
    assert run(f"table 'x={spec}' --no-header").numbers == [0.25]
    keywords = {"header": True, "column": 2, "na": -1, "differences": True}
    assert run(f"table x=uniform --uniforms @log --no-header {flags}").numbers == [0.25]
    drawn, _ = with_notes(lambda: varigen.sample("empirical(data=log,kind=resample)", **keywords))
    assert drawn.tolist() == [0.25]
    (tmp_path / "weights").write_text('[{"value": "NA", "p": 0.25}, {"value": "b", "p": 0.75}]')
    assert run("discrete --table weights --uniforms 0.2,0.3").out == "NA\nb\n"


def test_several_columns_keep_their_rows_together():
    file = saved("hours,failed,note\n>900,no,a\nNA,yes,b\n5,yes,c\n<2,1,d\n")
    wants = [ColumnRequest(censored=True), ColumnRequest("failed", "event", "event")]
    (hours, failed), told = with_notes(read_columns, file, wants)
    assert hours.values.tolist() == [900, 5, 2]
    assert hours.censoring.tolist() == [1, 0, -1]
    assert failed.values.tolist() == [0, 1, 1]
    assert "skipped 1 row" in told


def test_data_in_memory():
    table = {"k": ["a", "b", "a"], "x": [1, None, 4], "at": [time(8), time(9), time(11)]}
    source = data_source(table, {"column": "at", "differences": True})
    assert with_notes(read_frame, source)[0][0].values.tolist() == [3600, 7200]
    counted, _ = with_notes(
        read_columns, data_source(table, {}), [ColumnRequest("x"), ColumnRequest([5, 6, 7])]
    )
    assert [column.values.tolist() for column in counted] == [[1, 4], [5, 7]]
    with pytest.raises(InputError, match="has 1 values, not 3"):
        read_columns(data_source([1, 2, 3], {}), [ColumnRequest(), ColumnRequest([1], "counts")])


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(library):
    table = pytest.importorskip(library).DataFrame({"k": ["a", None, "b"], "x": [1.5, 2.5, None]})
    labels, numbers = read_frame(data_source(table, {}), each=True)
    assert (labels.texts().tolist(), numbers.present().tolist()) == (["a", "", "b"], [1.5, 2.5])
