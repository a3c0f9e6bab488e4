"""Other spellings of inputs that the reader knows, as other programs write them."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from reading import arrow_bytes, notes, npy, read, saved, short, table, with_notes, workbook

from varigen.errors import InputError
from varigen.io.read import ColumnRequest, DataFile, InMemory
from varigen.io.read.reader import read_columns, read_values

GAPS = {"differences": True}
REPLY = "64 bytes from 192.0.2.1: icmp_seq={0} ttl=57 time={0}.5 ms\n"
REPLIES = REPLY.format(1) + REPLY.format(2)
REQUEST = '{} [01/Mar/2026:08:00:{:02} -0500] "GET / HTTP/1.1" 200 5\n'
RDB = "# a gauge\nsite\tflow\n{}\nA\t100\nA\t300\n"
ORDERS = "status,zip,ms\n200,01234,10\n500,12340,900\n200,01234,14\n"


@pytest.mark.parametrize(
    ("data", "options", "values"),
    [
        ("# at,count\n2026-03-01 08:00:00,150\n2026-03-01 08:01:00,170\n", GAPS, [60]),
        ("at\n2026-03-29T01:59:55[Europe/Paris]\n2026-03-29T03:00:05[Europe/Paris]\n", GAPS, [10]),
        ("2026-03-08 01:59 America/New_York\n2026-03-08 03:00 America/New_York\n", GAPS, [60]),
        ("[2026-03-01 08:00:55]\n[2026-03-01 08:01:05]\n", GAPS, [10]),
        ("20260301080055Z\n20260301080105Z\n", GAPS, [10]),
        ("time\n260301080055\n260301080105\n", GAPS, [10]),
        ("month\n202512\n202601\n", GAPS, [31 * 86400]),
        ("count\n202512\n202601\n", GAPS, [89]),
        (RDB.format("15s\t8s"), {}, [100, 300]),
        (RDB.format("15S\t14N"), {}, [100, 300]),
        (RDB.format("15s\t14n") * 2, {}, [100, 300, 100, 300]),
        ("a\tb\n5s\t15s\n1ms\t2s\n", {"column": "b"}, [15, 2]),
        (
            "PING x\n" + "Request timeout for icmp_seq 0\n" * 6 + REPLIES,
            {},
            [1.5, 2.5],
        ),
        ("08:00:01 " + REPLY.format(1) + "08:00:02 " + REPLY.format(2), {}, [1.5, 2.5]),
        ("PING x\n" + REPLIES.replace("from", "von").replace("time", "Zeit"), {}, [1.5, 2.5]),
        ("0 5\n" + REQUEST.format("::1 - -", 1) + REQUEST.format("::1 - -", 4), GAPS, [3]),
        (REQUEST.format("::1, ::2 - -", 1) + REQUEST.format("::1 - A B", 4), GAPS, [3]),
        ("t=12\nt=14\n", {"pattern": r"(?<=t)=(?<value>\d+)"}, [12, 14]),
        ("\0\0 t=12\a\nt=14\n", {"pattern": r"t=(\d+)"}, [12, 14]),
        (ORDERS, {"column": "ms", "where": 'zip=="01234"'}, [10, 14]),
        (ORDERS, {"column": "ms", "where": '"500"==status'}, [900]),
        (ORDERS, {"column": "ms", "where": "zip==1234"}, [10, 14]),
        ("k,ms\n" + ",1\n" * 400_000 + "7,5\n", {"column": "ms", "where": "k==7"}, [5]),
        ("run,Run 2\n1,5\n2,6\n3,8\n", {"skip": 2, "column": "Run 2"}, [6, 8]),
        ("k,y\na,5\nb,NA\nc,6\nd,8\n", {"skip": 3, "column": "y"}, [6, 8]),
        ("x,y\n1,5\n2,6\n3,8\n", {"skip": 1, "column": 1}, [1, 2, 3]),
    ],
    ids=short,
)
def test_values(data, options, values):
    assert read(data, **options) == values


@pytest.mark.parametrize("error", ["#N/D", "#GETTING_DATA", "Err:502"])
def test_an_error_in_the_first_row_is_no_header(error):
    with pytest.raises(InputError, match=error):
        read(f"{error}\n1\n2\n")


def test_the_oldest_kind_of_tar():
    header = b"a.csv".ljust(100, b"\0") + b"0000644\0" * 3 + b"00000000004\0" + b"0" * 11 + b"\0"
    header += b"%06o\0 " % (sum(header) + 8 * ord(" "))
    assert read(header.ljust(512, b"\0") + b"1\n2\n".ljust(1536, b"\0")) == [1, 2]


@pytest.mark.parametrize("dtype", ["m8[as]", "M8[fs]"])
def test_times_too_fine_to_convert(dtype):
    with pytest.raises(InputError, match="picosecond"):
        read(npy(np.array([1, 2], dtype)))


def test_int96_keeps_its_nanoseconds():
    times = np.datetime64("2026-03-01", "ns") + np.array([0, 100, 400])
    data = arrow_bytes({"at": times}, use_deprecated_int96_timestamps=True)
    assert read(data, **GAPS) == pytest.approx([1e-7, 3e-7], rel=1e-9, abs=0)


@pytest.mark.parametrize("orient", ["split", "columns", "index"])
def test_a_time_index_in_the_json_of_pandas(orient):
    pandas = pytest.importorskip("pandas")
    index = pandas.to_datetime(["2026-03-01 08:00", "2026-03-01 08:01", "2026-03-01 08:03"])
    data = pandas.DataFrame({"x": [5, 1, 2]}, index).to_json(orient=orient, date_format="iso")
    assert (read(data), read(data, **GAPS)) == ([5, 1, 2], [60, 120])


def test_a_series_arrives_at_the_times_of_its_index():
    pandas = pytest.importorskip("pandas")
    series = pandas.Series([5, 1], [datetime(1970, 1, 1, 0, 1), datetime(1970, 1, 1, 0, 3)])
    (times,) = read_columns(InMemory(series), [ColumnRequest(kind="time")])
    assert times.seconds().tolist() == [60, 180]
    assert read_values(InMemory(series)).tolist() == [5, 1]


def test_lists_and_structs_of_polars():
    polars, _ = map(pytest.importorskip, ["polars", "pyarrow"])
    assert read_values(InMemory(polars.DataFrame({"x": [[1, 2], [6]]}))).tolist() == [1, 2, 6]
    nested = polars.DataFrame({"t": [{"ms": 1}, None]})
    assert table(InMemory(nested)) == {"t.ms": ("whole", [1, None])}


def test_a_query_of_duckdb():
    duckdb, _ = map(pytest.importorskip, ["duckdb", "pyarrow"])
    assert read_values(InMemory(duckdb.sql("from range(3)"))).tolist() == [0, 1, 2]


def google(*runs):
    usual = {"name": "A", "run_type": "iteration", "real_time": 5, "time_unit": "ns", "items": 7}
    return json.dumps({"context": {}, "benchmarks": [usual | run for run in runs]})


def test_the_counters_of_google_benchmark_are_not_pooled():
    assert read(google({}, {}, {"run_type": "aggregate", "items": 0}), column="items") == [7, 7]
    with pytest.raises(InputError, match="different things"):
        read(google({}, {"name": "B"}), column="items")


@pytest.mark.parametrize("mark", ["error_occurred", "skipped"])
def test_a_run_that_failed_has_no_time(mark):
    data = google({}, {mark: True, "real_time": 0})
    assert read(data) == [5]
    assert "failed or were skipped" in notes(data)


def test_all_the_runs_of_two_commands_are_not_pooled():
    results = [{"command": name, "times": [1, 2]} for name in "ab"]
    with pytest.raises(InputError, match="different things"):
        read(json.dumps({"results": results}), column="all")


def events(name, *codes):
    data = f"hours,{name}\n" + "".join(f"607,{code}\n" for code in codes)
    requests = [ColumnRequest("hours"), ColumnRequest(name, "event", "event")]
    return with_notes(read_columns, saved(data), requests)[0][1].values.tolist()


@pytest.mark.parametrize(
    ("name", "failed", "survived"),
    [
        ("state", "F", ""),
        ("state", "F", "RC"),
        ("state", "F", "working"),
        ("state", "T", "F"),
        ("Censored?", "no", "yes"),
        ("censored_flag", 0, 1),
    ],
)
def test_codes_of_events(name, failed, survived):
    assert events(name, failed, survived, failed) == [1, 0, 1]


def test_codes_that_do_not_tell():
    assert events("failed", "F", "F") == [0, 0]
    with pytest.raises(InputError, match="'failed' has no values"):
        events("failed", "", "")
    with pytest.raises(InputError, match="cannot tell"):
        events("censored", 1, 2)


def test_numbers_only_in_the_first_rows():
    data = "sku,price,stock\nA,1.50,3\nB,,4\n"
    assert table(data)["price"] == ("decimal", [150, None])
    assert read(data, column="stock", where="price < 2") == [3]


@pytest.mark.parametrize("blanks", [3000, 400_000])
@pytest.mark.parametrize(
    ("cell", "kind", "value"),
    [
        ("2.25", "decimal", 225),
        ("1970-01-03", "date", 2),
        ("true", "boolean", 1),
        ("a", "label", "a"),
    ],
)
def test_a_column_whose_first_rows_are_blank(blanks, cell, kind, value):
    found = table("id,late\n" + "1,\n" * blanks + f"2,{cell}\n", ["late"])
    assert found == {"late": (kind, [None] * blanks + [value])}


def test_a_list_of_records():
    records = [{"ms": 1, "k": "NA"}, {"ms": 3}]
    assert table(InMemory(records)) == {"ms": ("whole", [1, 3]), "k": ("label", ["NA", None])}


def test_a_masked_array_has_nulls_of_its_own():
    labels = np.ma.array(["NA", "EU", ""], mask=[0, 0, 1])
    assert table(InMemory({"k": labels})) == {"k": ("label", ["NA", "EU", None])}


@pytest.fixture
def database():
    with closing(sqlite3.connect("a.db")) as connection:
        connection.executescript(
            "CREATE TABLE t (x REAL, at TEXT);"
            "INSERT INTO t VALUES (1, '2026-03-01 08:00:00'), (2, '2026-03-01 09:00:00')"
        )
    return Path("a.db")


def test_times_in_a_column_of_text_can_be_tested(database):
    assert read(database.read_bytes(), where='at > "2026-03-01 08:30"') == [2]


def test_databases_joined_by_cat(database):
    with pytest.raises(InputError, match="joined"):
        read(database.read_bytes() * 2)


def test_a_database_whose_writer_was_killed(database):
    writer = (
        "import os, sqlite3; c = sqlite3.connect('a.db'); c.execute('PRAGMA cache_size = 1');"
        "c.executemany('INSERT INTO t VALUES (?, 0)', [[9]] * 20000); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", writer], check=True)
    assert Path("a.db-journal").stat().st_size
    assert read_values(DataFile("a.db")).tolist() == [1, 2]


@pytest.mark.parametrize("codes", [["007", "407", "1207"], ["+4930123456", "+12025550100"]])
def test_codes_keep_their_signs(codes):
    assert table("\n".join(["code", *codes])) == {"code": ("label", codes)}


def test_nulls_just_under_the_header():
    assert table("x\n\n2\n3\n") == {"x": ("whole", [None, 2, 3])}
    assert table("x,y\n,\n2,3\n") == {"x": ("whole", [None, 2]), "y": ("whole", [None, 3])}


def test_cells_of_text_in_a_workbook_are_labels():
    rows = [["id", "version", "ok"], [1, "1.10", "true"], [2, "1.20", "false"]]
    assert table(workbook({"a": rows})) == {
        "id": ("whole", [1, 2]),
        "version": ("label", ["1.10", "1.20"]),
        "ok": ("label", ["true", "false"]),
    }


def test_a_test_tells_of_labels_that_look_alike():
    data, options = "kind,ms\nget,1\nGET,2\n", {"where": 'kind=="get"'}
    assert read(data, **options) == [1]
    assert "'get' and 'GET' look alike" in notes(data, **options)
