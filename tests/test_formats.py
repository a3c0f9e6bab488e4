"""What varigen writes, as the libraries that people use read it."""

import bz2
import gzip
import io
import json
import lzma
import os
import sys
import tracemalloc
import zlib

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import varigen
from varigen.column import DOUBLE, Column, labels_type
from varigen.errors import OutputError, ParameterError
from varigen.io.write import arrow, excel
from varigen.io.write.writer import Style, encoder, write
from varigen.language.quoting import guarded, unguarded

LABELS = ["=1+1", "'=1+1", "-ve", "007", "a,b", "日本", "<r>x</r>", "http://x", "TRUE"]
COLUMNS = {
    "n": "poisson(mean=3)",
    "=x": "normal",
    "kind": f"discrete(values={json.dumps(LABELS, ensure_ascii=False)})",
}
ROWS = 20_000  # several blocks, in every format


def table_line(rows):
    words = (f"{name}={spec}".replace("'", "'\\''") for name, spec in COLUMNS.items())
    return "table " + " ".join(f"'{word}'" for word in words) + f" -n {rows} -s 1"


def wanted(rows):
    return {name: x.tolist() for name, x in varigen.table(COLUMNS, n=rows, seed=1).items()}


def in_duckdb(path):
    relation = duckdb.connect().sql(f"select * from '{path}'")
    return pl.DataFrame(relation.fetchall(), relation.columns, orient="row")


def csv_in_pandas(path):
    """Not every version of pandas parses floats exactly."""
    return pd.read_csv(path, converters={"=x": float})


@pytest.mark.parametrize(
    ("ending", "readers"),
    {
        "parquet": [pd.read_parquet, pl.read_parquet, in_duckdb],
        "arrow": [pd.read_feather, pl.read_ipc],
        "arrows": [lambda path: pa.ipc.open_stream(path).read_pandas(), pl.read_ipc_stream],
        "json": [lambda path: pd.read_json(path, precise_float=True), pl.read_json, in_duckdb],
        "csv.gz": [csv_in_pandas, pl.read_csv, in_duckdb],
        "csv.bz2": [csv_in_pandas],
        "csv.xz": [csv_in_pandas],
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_libraries_read_the_same_values_and_types(run, ending, readers):
    assert run(f"{table_line(ROWS)} --verbatim -o t.{ending}") == (0, b"", "")
    for read in readers:
        frame = read(f"t.{ending}")
        found = {name: frame[name].to_list() for name in frame.columns}
        assert found == wanted(ROWS)
        assert [type(values[0]) for values in found.values()] == [int, float, str]


def test_a_workbook_keeps_every_digit_and_its_labels_as_text(run, tmp_path):
    run(f"{table_line(1500)} -o t.xlsx")
    header, *rows = openpyxl.load_workbook("t.xlsx").active.iter_rows()
    assert [(cell.value, cell.data_type) for cell in header] == [(name, "s") for name in COLUMNS]
    assert {"".join(cell.data_type for cell in row) for row in rows} == {"nns"}
    columns = [[cell.value for cell in column] for column in zip(*rows, strict=True)]
    assert columns == list(wanted(1500).values())
    assert pd.read_excel("t.xlsx", engine="calamine")["=x"].tolist() == wanted(1500)["=x"]
    assert run(f"{table_line(1500)} -f xlsx -j 3").data == (tmp_path / "t.xlsx").read_bytes()
    run("uniform --uniforms 0.126,1 --precision 2 --no-header -o u.xlsx")
    assert CalamineWorkbook.from_path("u.xlsx").get_sheet_by_index(0).to_python() == [[0.13], [1]]


def test_a_workbook_refuses_what_it_cannot_hold(run, monkeypatch):
    assert run("normal -n 1048576 -o t.xlsx").refuses("1,048,575", "parquet")
    assert run("normal -n 1048577 --no-header -o t.xlsx").refuses("1,048,576")
    assert run("raw -n 9 -s 1 -o t.xlsx").refuses("more digits")
    assert run(f"discrete --values {'a' * 32768},b -o t.xlsx").refuses("32,767")
    monkeypatch.setattr(excel, "MOST_ROWS", 50)
    assert run("arrivals --rate 9 --until 20 -s 1 -o t.xlsx").refuses("49 rows")
    assert os.listdir() == []
    assert run("normal -n 49 -o t.xlsx").status == 0


@pytest.mark.parametrize("name", ["json", "parquet", "arrow", "arrows"])
def test_the_number_of_threads_does_not_show(run, name):
    line = f"{table_line(70_000)} -f {name}"
    assert run(f"{line} -j 1").data == run(f"{line} -j 5").data != b""


def test_types_and_empty_outputs(run):
    run(f"{table_line(0)} -o t.parquet")
    assert pq.read_table("t.parquet").schema.types == [pa.int64(), pa.float64(), pa.string()]
    run(f"{table_line(0)} -o t.feather")
    assert pl.read_ipc("t.feather").shape == (0, 3)
    run("normal -n 0 -o t.xlsx")
    assert list(pd.read_excel("t.xlsx", engine="openpyxl").to_dict("list").items()) == [
        ("value", [])
    ]
    run("poisson --mean 3 -n 5 --dtype uint8 -o t.parquet")
    assert pq.read_schema("t.parquet").types == [pa.uint8()]
    run("raw -n 5 -s 1 -o t.parquet")
    assert pl.read_parquet("t.parquet")["value"].to_list() == list(
        map(int, run("raw -n 5 -s 1").out.split())
    )
    assert run("poisson --mean 300 --dtype int8 -f parquet").refuses("--dtype")
    assert run("normal --precision 2 -f arrow").refuses("--precision")
    assert run("normal --dtype float32 -f xlsx").refuses("--dtype")


def test_json_of_one_column_is_a_flat_array(run):
    assert run("uniform --uniforms 0.25,0.5 -f json").json == [0.25, 0.5]
    assert run("discrete --values a,b --uniforms 0.9 -f json").json == ["b"]
    assert run("table x=uniform --uniforms 0.25 -f json").json == [{"x": 0.25}]


def test_parquet_is_written_a_row_group_at_a_time(run, monkeypatch):
    monkeypatch.setattr(arrow, "_ROW_GROUP", 1 << 20)
    tracemalloc.start()
    run("uniform -n 4e6 -s 1 -j 1 -o t.parquet")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16e6  # half of the values' own size
    assert pq.read_metadata("t.parquet").num_row_groups == 31
    assert np.array_equal(
        pl.read_parquet("t.parquet")["value"], varigen.sample("uniform", 4e6, seed=1)
    )


@pytest.mark.parametrize(
    ("name", "read"), [("parquet", pq.read_table), ("arrow", pd.read_feather), ("json", json.load)]
)
def test_output_that_an_error_cuts_short_does_not_pass_as_whole(capfdbinary, name, read):
    def blocks():
        yield lambda: [Column("x", DOUBLE, np.zeros(5))]
        raise OutputError("midway")

    with pytest.raises(OutputError, match="midway"):
        write(blocks(), encoder([Column("x", DOUBLE)], Style(name)), None, count=None)
    with pytest.raises(ValueError, match=r"Parquet|Arrow|Feather|Expecting"):
        read(io.BytesIO(capfdbinary.readouterr().out))


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_arrow_in_a_pipe_is_the_stream(run):
    ours, theirs = os.pipe()
    assert run(f"uniform --uniforms 0.5 -f arrow -o /dev/fd/{theirs}").status == 0
    os.close(theirs)
    with open(ours, "rb") as pipe:
        assert pa.ipc.open_stream(pipe).read_all().to_pydict() == {"value": [0.5]}


@pytest.mark.parametrize("name", ["json", "npy", "parquet", "arrow", "xlsx"])
def test_a_format_that_needs_an_end_refuses_an_endless_run(run, name):
    assert run(f"normal -n inf -o t.{name}").refuses("-n inf", "use --format")
    assert os.listdir() == []


@pytest.mark.parametrize("name", ["json", "parquet", "xlsx"])
def test_bytes_that_are_not_text_are_refused(name):
    with pytest.raises(ParameterError, match="UTF-8"):
        encoder([Column("x", labels_type(["caf\udce9"]))], Style(name))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("parquet", "pyarrow", "parquet"), ("xlsx", "xlsxwriter", "excel")],
)
def test_a_missing_extra_is_named(run, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert run(f"normal -o t.{name}").refuses("pip install", f"[{extra}]")
    assert os.listdir() == []


@pytest.mark.parametrize(("ending", "library"), [("gz", gzip), ("BZ2", bz2), ("xz", lzma)])
@pytest.mark.parametrize("line", ["normal -n 0", "arrivals --rate 9 --until 9 -f npy"])
def test_compression(run, ending, library, line):
    run(f"{line} -s 1 -o t.{ending}")
    with library.open(f"t.{ending}") as file:
        assert file.read() == run(f"{line} -s 1").data


def test_the_gzip_header_does_not_depend_on_the_system(run, tmp_path, monkeypatch):
    compress = zlib.compress

    def as_on_windows(*arguments, **options):
        data = compress(*arguments, **options)
        return data[:9] + b"\x0a" + data[10:]

    monkeypatch.setattr(zlib, "compress", as_on_windows)
    run("normal -o t.gz")
    assert (tmp_path / "t.gz").read_bytes()[:10].hex() == "1f8b0800000000000003"


@pytest.mark.parametrize(
    "name", ["x.npz", "x.csv.zst", "X.H5", "x.xls", "x.tar.gz", "x.gz.xz", "x.png"]
)
def test_an_ending_that_cannot_be_honoured_is_refused(run, name):
    assert run(f"normal -o {name}").refuses(name, "-f")
    assert os.listdir() == []


@pytest.mark.parametrize("output", ["x.dat", "x.out", "x.1", "json", "x.zip.old", "x.h5 -f text"])
def test_other_endings_are_text(run, tmp_path, output):
    assert run(f"uniform --uniforms 0.5 -o {output}") == (0, b"", "")
    assert (tmp_path / output.split()[0]).read_text() == "0.5\n"


def test_a_name_that_promises_compression_gets_a_note(run):
    assert "no .zst compression" in run("normal -f csv -o x.csv.zst").err


def test_the_guard_keeps_labels_apart_and_verbatim_leaves_it_out(run):
    line = """discrete --values "=a,'=a,-ve,'tis" --uniforms 0.1,0.4,0.6,0.9 -f csv --no-header"""
    assert run(line).out.split() == ["'=a", "''=a", "'-ve", "'tis"]
    assert run(f"{line} --verbatim").out.split() == ["=a", "'=a", "-ve", "'tis"]


@given(st.text("'=-+@ \t1.a", max_size=5))
def test_the_guard_can_always_be_undone(label):
    assert unguarded(guarded(label)) == label
    assert not guarded(label).startswith(("=", "@", "\t"))
