"""Files as people save them give the clean file's values, or a message that names the cause."""

import gzip
import pickle
import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import npy, read

from varigen import InputError
from varigen.options.files import FORMAT

PIPED = [style for style in FORMAT.choices if style != "sqlite"]  # which needs a file
VALUES = [2.76, -1.5, 1234.5, 0.08, 19.0, 3.25]
PLAIN = list(map(str, VALUES))
COMMAS = [text.replace(".", ",") for text in PLAIN]


def lines(cells, form="{1}", head="", end="\n"):
    return head + "".join(form.format(i, cell) + end for i, cell in enumerate(cells, 1))


FORMS = {
    "plain": lines(PLAIN),
    "no last line end": lines(PLAIN).strip(),
    "CRLF": lines(PLAIN, head="x\r\n", end="\r\n"),
    "CR": lines(PLAIN, end="\r"),
    "byte-order mark": lines(PLAIN).encode("utf-8-sig"),
    "UTF-16": lines(PLAIN, head="durée\n").encode("utf-16"),
    "UTF-16 without a mark": lines(PLAIN).encode("utf-16-be"),
    "code page": lines(PLAIN, head="durée (µs)\n").encode("cp1252"),
    "gzip": gzip.compress(lines(PLAIN).encode()),
    "quoted": lines(PLAIN, '"{1}"', '"x"\n'),
    "decimal commas": lines(COMMAS),
    "decimal commas under a name": lines(COMMAS, head="Zeit\n"),
    "decimal commas under a title": lines(COMMAS, head="Service times, March\n"),
    "quoted decimal commas": lines(COMMAS, 'a,"{1}"', "kind,x\n"),
    "semicolons": lines(COMMAS, "a;{1}", "kind;x\n"),
    "tabs": lines(PLAIN, "a b\t{1}", "kind\tx\n"),
    "spaces": lines(PLAIN, "  a    {1}", "kind x\n"),
    "thousands": lines(PLAIN).replace("1234", "1,234"),
    "thousands by points": lines(COMMAS).replace("1234", "1.234"),
    "thousands by spaces": lines(COMMAS).replace("1234", "1\u202f234"),
    "minus sign": lines(PLAIN).replace("-", "\u2212"),
    "comments and blanks": lines(PLAIN, "{1}\n", "# made 2024, run 3\n\n"),
    "title": lines(PLAIN, "a,{1}", "Report 2024,\n,\nkind,x\n"),
    "title over one column": lines(PLAIN, head='Report 2024\n""\nx\n'),
    "settings": lines(PLAIN, "a,{1}", "Samples,6\nRate,50\n\nkind,x\n"),
    "units": lines(PLAIN, "a,{1}", "kind,x\n,(m/s)\n"),
    "write.csv": lines(PLAIN, '"{0}",{1}', '"","x"\n'),
    "write.csv2": lines(COMMAS, '"{0}";{1}', '"";"x"\n'),
    "write.table": lines(PLAIN, '"{0}" {1}', '"x"\n'),
    "pandas Series": lines(PLAIN, "{0},{1}", ",0\n"),
    "dates": lines(PLAIN, "2024-01-0{0},{1}", "day,x\n"),
    "a line break in a cell": lines(PLAIN, '"a\nb",{1}', "note,x\n"),
    "one line": " ".join(PLAIN),
    "one line with commas": ", ".join(PLAIN),
    "wrapped": "2.76 -1.5 1234.5 0.08\n19 3.25\n",
    "NA": lines(["NA", *PLAIN[:3], "n/a", *PLAIN[3:]], head="x\n"),
    "totals": lines(PLAIN, "a,{1}", "kind,x\n") + "Total,1258.09\n",
    "JSON Lines": lines(PLAIN, '{{"kind": "a", "x": {1}}}'),
    "NPY": npy(np.array(VALUES, ">f8")),
    "raw": np.array(VALUES).tobytes(),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    assert read(FORMS[form]) == VALUES


@pytest.mark.parametrize(
    ("head", "form", "column"),
    [
        ('"","x"\n', '"{0}",{1}', None),
        ('"","x"\n', '"row {0}",{1}', None),
        (",x\n", "{0},{1}", None),
        (",0\n", "{0},{1}", None),
        ('"a","x"\n', "7,{1}", "x"),
        ("e,E2\n", "7,{1}", "E2"),
        ("a, x\n", "7, {1}", "x"),
        ("a x\n", "7 {1}", "x"),
        ('"x"\n', '"{0}" {1}', None),
    ],
)
def test_whole_numbers_in_two_columns_are_not_taken_for_one_number(head, form, column):
    for values in [30, 735, 5, 120, 410, 8], [300, 735, 500]:
        assert read(lines(values, form, head), column=column) == values


@pytest.mark.parametrize("column", ["wait", "WAIT", "2"])
def test_a_column_by_name_or_position(column):
    assert read(lines(PLAIN, "{0},{1},7", "id,Wait,n\n"), column=column) == VALUES


def test_flags_settle_what_is_ambiguous():
    assert read("1,234\n5,678\n", decimal="comma") == [1.234, 5.678]
    assert read("1,234\n5,678\n", decimal="point") == [1234, 5678]
    assert read("1,234\n5,678\n", delimiter="comma", column=2) == [234, 678]
    assert read("1.5,2.5\n3.5,4.5\n", column="all") == [1.5, 2.5, 3.5, 4.5]
    assert read("99\n1\n", skip=1) == [1]
    assert read("вес;n\n1;2\n".encode("cp1251"), encoding="cp1251", column="ВЕС") == [1]  # noqa: RUF001


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no values"),
        ("x\n", "no values"),
        ("1,234\n5,678\n", "--decimal"),
        ("a,b\n1.5,2\n3,4\n", "--column"),
        ("0.1\n0.2\n0.3x\n0.4\n", "line 3"),
        ("0.1x\n0.2\n0.3\n", "line 1"),
        ("x\nabout 3\n0.2\n0.3\n", "line 2"),
        ("x\n#DIV/0!\n0.2\n0.3\n", "line 2"),
        ("1 234\n2 345\n567\n", "--delimiter"),
        ("nan\n1\n2\n", "line 1"),
        ("1\n\n1e999\n", "line 3"),
        ("0.5\n" * 400_000 + "oops\n", "line 400001"),
        ("k,x\na,1\nb,2,5\nc,3\n", "line 3"),
        ('{"x": 1}\n{"x": \n', "line 2"),
        (npy(np.arange(9.0))[:-3], "cut off"),
        (npy(np.arange(9.0))[:-8], "cut off"),
        (npy(np.array([1, np.nan])), "value 2"),
        (npy(np.array([{}], object)), "never loaded"),
        (pickle.dumps([1.0]), "never loaded"),
        (gzip.compress(b"1\n" * 99, mtime=0)[:-9], "cut off"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_faults_are_named(data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize("style", PIPED)
@pytest.mark.parametrize("law", ["normal", "poisson --mean 5"])
def test_whatever_varigen_writes_it_reads(run, law, style):
    written = run(f"{law} -n 300 -s 1 -f {style}").data
    assert read(written) == run(f"{law} -n 300 -s 1").numbers
    assert run(f"check {law} --json", gzip.compress(written)).json["n"] == 300


@pytest.mark.parametrize("style", sorted(set(PIPED) - {"raw"}))
def test_labels_come_back_too(run, style):
    values = shlex.quote("""=a,'=a,-ve,"b, c",NA,été,#1,# 2,total,[1],---""")
    written = run(f"discrete --values {values} -n 200 -s 1 -f {style}").data
    report = run(f"check discrete --values {values} --json", written).json
    assert (report["n"], report["passed"]) == (200, True)


def test_skipped_cells_are_counted(run):
    assert "skipped 2 empty or NA" in run("describe", "k,x\na,\nb,1\nc,NA\nd,2\n").err


def test_tables_of_distributions(run):
    table = "Wert;Gewicht\r\nget;1,5\r\nput;0,5\r\n".encode("utf-16")
    assert run("discrete --table - --uniforms 0.75,0.76", table).out == "get\nput\n"
    assert run("grouped --table - --uniforms 0.625", "count,low,high\n1,0,1\n3,1,3\n").numbers == [
        2
    ]
    steps = run("arrivals --times 0,5 --mean-gaps 2,4 --until 30 -s 1").out
    assert run("arrivals --table - --until 30 -s 1", "time,mean gap\n0,2\n5,4\n").out == steps


@given(st.text('0123456789.,;\t \n\r"#-eNAx{}:', max_size=60) | st.binary(max_size=40))
def test_any_bytes_give_numbers_or_an_input_error(data):
    try:
        values = read(data)
    except InputError:
        return
    assert values
    assert np.isfinite(values).all()
