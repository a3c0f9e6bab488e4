"""Files that invite a wrong reading give the right values, or are refused with the cause."""

import gzip
import io
import json
import re
import tarfile
import tracemalloc
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from reading import (
    arrow_bytes,
    frame,
    notes,
    npy,
    read,
    saved,
    short,
    with_notes,
    workbook,
    zipped,
)

from varigen import InputError
from varigen.io.read import ColumnRequest
from varigen.io.read.matrix import given_matrix
from varigen.io.read.reader import read_columns, read_frame

DAY = 86400
YEAR_FIRST = "at\n26/03/01 23:59:50\n26/03/02 00:00:05\n26/03/02 00:00:10\n"
SYSLOG = "{} 23:59:50 web cron[7]: job 1 ran\n{} 00:00:05 web kernel: up\n"
GAPS = [
    ("at,count\n2026-03-01 08:00:00,15\n2026-03-01 08:01:00,17\n", {}, [60]),
    ("at,count\n2026-03-01T08:00:00,150\n2026-03-01T08:01:00,170\n", {}, [60]),
    ("at\n2026-03-01 08:00:00,25\n2026-03-01 08:01:00,75\n", {}, [60.5]),
    ("2026-03-01 08:00:00,250\n2026-03-01 08:01:00,750\n", {}, [60.5]),
    ("2026-03-01 08:00:00,25\n2026-03-01 08:01:00,75\n", {"decimal": "comma"}, [60.5]),
    ("2026-03-01 08:00:00,25\n2026-03-01 08:01:00,75\n", {"delimiter": "comma"}, [60]),
    (",x\n2026-03-01 08:00:00,5.5\n2026-03-01 08:00:10,1.5\n", {}, [10]),
    (",x\n2026-03-01 08:00:00,5.5\n2026-03-01 08:00:10,1.5\n", {"column": "x"}, [-4]),
    (YEAR_FIRST, {"dates": "year-first"}, [15, 5]),
    ("at\n13/03/26\n14/03/26\n", {}, [DAY]),
    ("at\n20260301080050\n20260301080105\n", {}, [15]),
    ('{"at": 260301080050}\n{"at": 260301080105}\n', {}, [15]),
    ('{"month": 202612}\n{"month": 202701}\n', {}, [31 * DAY]),
    ("202603010859\n202603010901\n", {}, [120]),
    ("at\n20260301080059750\n20260301080100250\n", {}, [0.5]),
    ("at\n20260301_080050\n20260301_080105\n", {}, [15]),
    ("at\n20260301 080050\n20260301 080105\n", {}, [15]),
    (
        "2026-03-29T01:59:50+01:00[Europe/Paris]\n2026-03-29T03:00:05+02:00[Europe/Paris]\n",
        {},
        [15],
    ),
    (
        "Sun Mar 29 2026 01:59:50 GMT+0100 (Central European Standard Time)\n"
        "Sun Mar 29 2026 03:00:05 GMT+0200 (Central European Summer Time)\n",
        {},
        [15],
    ),
    ("at\nMar  1 23:59:50\nMar  2 00:00:05\n", {}, [15]),
    (SYSLOG.format("Dec 31", "Jan  1"), {}, [15]),
    (SYSLOG.format("Feb 28", "Mar  1"), {}, [15]),
    (SYSLOG.format("Feb 29", "Mar  1"), {}, [15]),
    ("month,x\n2026-01,4\n2026-02,5\n2026-03,9\n", {}, [31 * DAY, 28 * DAY]),
]
PROSE = "".join(f"Remark {k}: this record was kept, with care\n" for k in range(30))
VALUES = [
    (PROSE + "Data: Y\n-------\n  10\n  12\n", {"column": "Y"}, [10, 12]),
    (PROSE + "  b1 = 500 250\n\nData:  y   x\n 1.5E0 7\n 2.5E0 8\n", {"column": "y"}, [1.5, 2.5]),
    (PROSE + "day,x\n2026-01-01,1\n2026-01-02,2\n", {}, [1, 2]),
    ("# a gauge\nsite\tflow\n15s\t14n\n01\t100\n01\t140\n", {"column": "flow"}, [100, 140]),
    ("a\tb\n5s\t2d\n6s\t3d\n", {"column": "a"}, [5, 6]),
    ('x,note\n1,"one \n""two"" \nthree"\n3,4\n', {"column": "x"}, [1, 3]),
    ('note;x\n"a ""b"",\nc, d";1\n"""";3\n', {}, [1, 3]),
    ("x\n1\n#SPILL!\n2\n", {"na": "#SPILL!"}, [1, 2]),
    ("n,ms\n1,90\n2,80\n3,5\n4,6\n", {"skip": 3, "column": "ms"}, [5, 6]),
    ("n,ms\n1,5\n2,6\n", {"skip": 1, "column": "ms"}, [5, 6]),
    ("n,ms\n1,90\n2,5\n3,6\n", {"skip": 2, "column": 2}, [5, 6]),
    ("Sales, March\n2,5\n7,25\n", {"skip": 1}, [2.5, 7.25]),
    ("k,x\na\0,1\n" + "a label,2\n" * 9, {}, [1] + [2] * 9),
    ("Run 7\nms\n90\n5\n6\n", {"skip": 3, "column": "ms"}, [5, 6]),
    (zipped(**{"d/": "", "d/x.csv": "x\n1\n2\n", "__MACOSX/d/._x.csv": "\0"}), {}, [1, 2]),
    (gzip.compress(zipped(x="x\n1\n2\n"), mtime=0), {}, [1, 2]),
]


def tarred(**files):
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return sink.getvalue()


@pytest.mark.parametrize(("text", "options", "gaps"), GAPS, ids=short)
def test_gaps(text, options, gaps):
    assert read(text, differences=True, **options) == gaps


@pytest.mark.parametrize(("data", "options", "values"), VALUES, ids=short)
def test_values(data, options, values):
    assert read(data, **options) == values


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("2026-03-01 08:00:00,15\n2026-03-01 08:01:00,7\n", "--decimal comma or --delimiter"),
        (YEAR_FIRST, "--dates year-first"),
        ("at\n26.03.30\n26.04.01\n", "--dates year-first"),
        ("at\n98/03/01\n98/03/02\n", "--dates year-first"),
        *((f"x\n1\n{error}\n2\n", f"--na '{re.escape(error)}'") for error in ("#SPILL!", "#CALC!")),
        ("x;k\n1;a\n#WERT!;b\n2;c\n", "line 3"),
        ("x\n#¿NOMBRE?\n1\n2\n", "line 2"),
        ("x,k\n1,a\n#######,b\n2,c\n", "line 3"),
        (zipped(a="1\n") * 2, "joined"),
        (tarred(a=b"1\n", b=b"2\n"), "archive of several"),
        (tarred(a=b"1\n") * 2, "archive of several"),
        (tarred(a=b"1\n" * 999)[:1000], "cut off"),
        (npy(np.array([1, 2], "m8[M]")), "vary in length"),
    ],
    ids=short,
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_archives_and_other_packings():
    assert read(gzip.compress(tarred(x=npy(np.arange(3.0))))) == [0, 1, 2]
    arrow = pytest.importorskip("pyarrow")
    for codec in "zstd", "lz4":
        packed = b"".join(arrow.compress(text, codec, True) for text in (b"x\n1\n", b"2\n" * 99))
        assert read(packed) == [1] + [2] * 99
        with pytest.raises(InputError, match="cut off"):
            read(packed[:-3])


@pytest.mark.filterwarnings("ignore")
def test_the_first_feather():
    feather, sink = pytest.importorskip("pyarrow.feather"), io.BytesIO()
    feather.write_feather(pytest.importorskip("pyarrow").table({"x": [1.5, 2]}), sink, version=1)
    assert read(sink.getvalue()) == [1.5, 2]


@pytest.mark.parametrize("kind", ["parquet", "file", "xlsx"])
@pytest.mark.parametrize("sizes", [(2, 2), (1, 40), (40, 1)])
def test_files_that_cat_has_joined(kind, sizes):
    def part(size):
        if kind == "xlsx":
            return workbook({"S": [[value] for value in range(size)]})
        return arrow_bytes({"x": range(size)}, kind)

    assert read(part(sizes[1])) == list(range(sizes[1]))
    with pytest.raises(InputError, match="joined end to end"):
        read(b"".join(map(part, sizes)))


def test_times_in_parquet():
    moments = [datetime(9999, 12, 31, tzinfo=UTC), datetime(1600, 1, 1, tzinfo=UTC)]
    data = arrow_bytes({"at": moments}, use_deprecated_int96_timestamps=True)
    assert read(data) == [moment.timestamp() for moment in moments]
    pandas = pytest.importorskip("pandas")
    indexed = pandas.DataFrame({"x": [5, 1]}, pandas.to_datetime(["2026-01-01", "2026-01-03"]))
    assert read(indexed.to_parquet(), differences=True) == [2 * DAY]
    assert read(indexed.to_json(orient="table"), differences=True) == [2 * DAY]
    assert read(indexed.to_parquet()) == read(indexed.to_json(orient="table")) == [5, 1]


@pytest.mark.parametrize("frequency", ["M", "D", "h", "W", "W-WED", "Q", "Q-MAR", "Y", "Y-JUN"])
def test_periods_are_read_as_their_starts(frequency):
    pandas = pytest.importorskip("pandas")
    periods = pandas.period_range("2026-02-10", periods=3, freq=frequency)
    starts = [start.tz_localize("UTC").timestamp() for start in periods.start_time]
    assert read(pandas.DataFrame({"p": periods}).to_parquet()) == starts


def test_intervals(tmp_path):
    arrow, duckdb = pytest.importorskip("pyarrow"), pytest.importorskip("duckdb")
    spans = arrow.array([(0, 1, 5 * 10**8), None], arrow.month_day_nano_interval())
    assert read(arrow_bytes({"took": spans}, "file")) == [DAY + 0.5]
    duckdb.sql("COPY (SELECT INTERVAL '2 days 3 seconds' a, INTERVAL 3 MONTH b) TO 'x.parquet'")
    data = (tmp_path / "x.parquet").read_bytes()
    assert frame(data) == {"a": [2 * DAY + 3], "b": [3]}
    assert "in month" in notes(data, column="b")


def test_lists_alone(run):
    data = arrow_bytes({"a": [[1, 2]], "b": [[3]]})
    assert run("describe", data).refuses("--column")
    assert read(data, column="a") == [1, 2]


def test_formats_with_nulls_keep_na_as_a_label():
    labels = ["NA", "None", "", None]
    records = json.dumps([{"k": label} for label in labels])
    for data in arrow_bytes({"k": labels}), records:
        (column,), _ = with_notes(read_columns, saved(data), [ColumnRequest("k", kind="label")])
        assert column.texts().tolist() == labels[:3]
        assert frame(data, na="NA")["k"] == ["", "None", "", ""]


@pytest.mark.parametrize("cell", ["Z1048576", "XFD1048576"])
def test_a_stray_cell_costs_little(cell):
    data = workbook({"S": [["x"], [1], [2]]}, **{cell: "note"})
    assert read(data) == [1, 2]
    with pytest.raises(InputError, match="row 1048576"):
        read(workbook({"S": [["x"], [1], [2]]}, **{cell: "note", "A1048576": "oops"}))


def test_a_header_is_not_believed_before_its_data():
    header = io.BytesIO()
    about = {"descr": [("x", "<f8", (10**8,))], "fortran_order": False, "shape": (1,)}
    np.lib.format.write_array_header_1_0(header, about)
    tracemalloc.start()
    with pytest.raises(InputError, match="cut off"):
        read(header.getvalue() + bytes(80))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8


def test_an_open_bound_is_no_total():
    bounds = [ColumnRequest(name, optional=True) for name in ("low", "high")]
    text = "low,high\n1,2\n2,Inf\n3,5\n4,7\n5,Inf\n"
    (_, high), told = with_notes(read_columns, saved(text), bounds)
    assert (high.values.tolist(), told) == ([2, np.inf, 5, 7, np.inf], "")


def events(name, codes, kind="event", asked=None):
    text = f"t,{name}\n" + "".join(f"5,{code}\n" for code in codes.split(","))
    requests = [ColumnRequest("t"), ColumnRequest(asked or name, kind, kind)]
    (_, column), told = with_notes(read_columns, saved(text), requests)
    return column.values.tolist(), told


@pytest.mark.parametrize(
    ("name", "codes", "kind", "note"),
    [
        ("status", "1,0,1", "event", ""),
        ("status", "T,F,T", "event", ""),
        ("status", "2,1,2", "event", "as R's"),
        ("status", "1,2,1,0", "event", "took '2' for no event"),
        ("status", "1,,1", "event", ""),
        ("state", "F,C,F", "event", ""),
        ("state", "f,s,f", "censored", ""),
        ("state", "Failed,Suspended,Failed", "event", ""),
        ("state", "dead,alive,dead", "censored", ""),
        ("state", "bearing,censored,seal", "event", "for an event"),
        ("censored", "0,1,0", "event", "as its name says"),
        ("Is_Censored", "no,yes,no", "event", "as its name says"),
        ("cens", "1,0,1", "event", "--censored"),
        ("lost", "0,1,0", "censored", ""),
        ("lost", ",yes,", "censored", ""),
    ],
)
def test_codes_for_events(name, codes, kind, note):
    values, told = events(name, codes, kind)
    assert values[:3] == [1, 0, 1]
    assert note in told if note else not told


def test_unclear_codes_for_events():
    assert events("status", "1,NA,0")[0] == [1, 0]
    assert events("censored", "1,0", asked="2")[0] == [1, 0]
    for codes, kind in ("a,b", "event"), ("1,2", "censored"):
        with pytest.raises(InputError, match="cannot tell"):
            events("status", codes, kind)


@pytest.mark.parametrize(
    "form", ["xlsx", "parquet", "columns", "split", "records", "table", "values", "csv"]
)
def test_a_matrix_in_any_format(form, tmp_path):
    pandas, path = pytest.importorskip("pandas"), tmp_path / "matrix"
    values = [[1, 0.5, 0.1], [0.5, 1, 0.2], [0.1, 0.2, 1]]
    matrix = pandas.DataFrame(values, list("ABC"), list("abc"))
    if form not in ("records", "values"):
        matrix = matrix.iloc[::-1]
    if form == "xlsx":
        path.write_bytes(workbook({"S": [["", *matrix], *matrix.itertuples()]}))
    elif form in ("parquet", "csv"):
        getattr(matrix, "to_" + form)(path)
    else:
        matrix.to_json(path, orient=form)
    found, _ = with_notes(given_matrix, str(path), "--correlation")
    assert found.values.tolist() == values
    assert found.names == (None if form == "values" else list("abc"))


def test_many_columns_are_read_as_few_are():
    values = np.random.default_rng(1).normal(size=(40, 30)).round(3)
    rows = [[f"c{j}" for j in range(30)], *(list(map(str, row)) for row in values.tolist())]
    expected = dict(zip(rows[0], values.T.tolist(), strict=True))
    assert frame("".join(",".join(row) + "\n" for row in rows)) == expected
    rows[5][2], expected["c2"][4] = "NA", None
    assert frame("".join('"' + '","'.join(row) + '"\n' for row in rows)) == expected


def test_dates_are_dates():
    day = date(2026, 3, 1)
    (column,), _ = with_notes(read_columns, saved(f"{day}\n"), [ColumnRequest(kind="time")])
    assert (column.type.kind, date(1970, 1, 1) + timedelta(int(column.values[0]))) == ("date", day)


@pytest.mark.parametrize("other", ["Caf\xe9", "cafe\u0301", "caf\xe9."])
def test_two_spellings_of_a_label_get_a_note(run, other):
    assert "look alike" in run("describe", f"k\ncaf\xe9\n{other}\ncaf\xe9\n").err
    assert "look alike" not in run("describe", "k\ncaf\xe9\ntea\ncaf\xe9\n").err


def test_keys_are_labels():
    keys = [f"user{number}" for number in range(120)]
    (column,), _ = with_notes(read_frame, saved("\n".join(["who", *keys])))
    assert (column.name, column.type.labels) == ("who", keys)
    assert frame("false\ntrue\ntrue\n") == {"1": ["false", "true", "true"]}


def test_a_date_as_a_spreadsheet_stores_it_gets_a_note():
    assert "the unit is a day" in notes("date\n46082\n46083.5\n", differences=True)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("260301080005\n260301080105\n", "read 260301080005 as a number"),
        ("stamp\n260301080005\n260301080105\n", "read 260301080005 as a number"),
        ("202612\n202701\n", "read 202612 as a number"),
        ("date\n260331\n260401\n", "read 260331 as a number"),
        ("31032026\n01042026\n", "read 31032026 as a number"),
        ("080059\n080110\n", "read 080059 as a number"),
        ("Jan 2026\nFeb 2026\n", "read 2026 without the 'Jan' beside it"),
        ("month\nDecember 2025\nJanuary 2026\n", "read 2025 without the 'December' beside it"),
        ("year,month\n2026,Jan\n2026,Feb\n", "read 2026 without the 'Jan' beside it"),
        ("2026 Q1\n2026 Q2\n2026 Q3\n2026 Q4\n", "read 2026 without the 'Q1' beside it"),
        ("Okt 2026\nDez 2026\n", "read 2026 without the 'Okt' beside it"),
        ("30 Jan\n2 Feb\n", "read 30 without the 'Jan' beside it"),
    ],
)
def test_numbers_that_may_be_dates_get_a_note_under_differences(text, note):
    assert note in notes(text, differences=True)
    assert note not in notes(text)


@pytest.mark.parametrize(
    "text",
    [
        "100000\n110000\n",
        "269901080005\n269901080105\n",
        "Jan 120\nFeb 135\n",
        "month,n\nJan,3\nFeb,5\n",
        "Rome 1960\nTokyo 1964\n",
    ],
)
def test_other_numbers_get_none(text):
    assert notes(text, differences=True) == ""


@pytest.mark.parametrize("numbers", [[1, 2], [1.5, 2.5]])
def test_durations_are_not_pooled_with_plain_numbers(numbers):
    data = arrow_bytes({"n": numbers, "took": np.array([1000, 2000], "m8[ms]")})
    with pytest.raises(InputError, match="both durations and plain numbers"):
        read(data, column="all")


def test_the_gaps_of_long_durations_in_nanoseconds_are_in_seconds():
    days = np.array([20, 21, 23], "m8[D]").astype("m8[ns]")
    assert read(npy(days), differences=True) == [DAY, 2 * DAY]


def test_a_lone_column_of_times_keeps_its_zone_when_all_are_asked_for():
    arrow = pytest.importorskip("pyarrow")
    data = arrow_bytes({"at": arrow.array([0, 10**9], arrow.timestamp("ns", "+01:00"))})
    (column,), _ = with_notes(read_frame, saved(data, column="all"))
    assert (column.type.offset, column.values.tolist()) == (3600, [0, 10**6])


def test_a_word_that_comes_again_among_numbers_is_no_second_header():
    text = "a,k,at\nnull,p,2026-03-01T08:00\nx,q,\n1,p,\nx,q,\n1,p,\nnull,q,\n1,q,\n"
    with pytest.raises(InputError, match="line 3: 'x' is not"):
        read(text, column="a")
    assert len(frame(text, column="k")["k"]) == 7
