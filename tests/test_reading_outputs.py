"""What other programs print, rows of totals, and files of varigen's own that look like others."""

import io

import pytest
from reading import frame, notes, read, short

from varigen import InputError

GAPS = {"differences": True}
X = [1.5, 22.25, 3.75]
PRINTED = [
    ("0     1.50\n2    22.25\n4     3.75\nName: x, dtype: float64\n", {}, X),
    ("k\nb c    3\na      2\nName: count, dtype: int64\n", {"column": "count"}, [3, 2]),
    ("       0\n0   1.50\n1  22.25\n2   3.75\n", {}, X),
    ("       x\nk       \na   1.50\nb  22.25\nc   3.75\n", {"column": "x"}, X),
    ("     a  wait time\n0  1.5          7\n1  2.5          8\n", {"column": "a"}, [1.5, 2.5]),
    ("       city  b\n0  New York  7\n1      Rome  8\n", {"column": "b"}, [7, 8]),
    ("k    x  \n---  ---\na b  1.5\nc       \nd    2.5\n", {}, [1.5, 2.5]),
    ("k       x\n------  -\n日本語  5\nabcdef  6\n", {}, [5, 6]),
    ("x\n1.5\n2.5\n(2 rows)\n", {}, [1.5, 2.5]),
    ("x\n-----\n1.5\n2.5\n\n(2 rows affected)\n", {}, [1.5, 2.5]),
    ("a\t1.5\nb\t\\N\nc\t2.5\n", {}, [1.5, 2.5]),
    ("-[ RECORD 1 ]\nid | 7\nx  | 1.5\n-[ RECORD 2 ]\nid | 9\nx  | 2\n", {"column": "x"}, [1.5, 2]),
    ("*** 1. row ***\nid: 7\n x: 1.5\n*** 2. row ***\nid: 8\n x: 2\n", {"column": "x"}, [1.5, 2]),
    ("\nreal\t1m1.500s\nuser\t0m0.100s\nsys\t0m0.010s\n" * 2, {"column": "real"}, [61.5, 61.5]),
    ("     12 New York\n      7 \n    130 a, b\n", {}, [12, 7, 130]),
    ("   2023 a\n      7 b\n      9 c\n", {}, [2023, 7, 9]),
    ("Time differences in secs\n[1] 1.5 2.5\n", {}, [1.5, 2.5]),
    ('d\n"-1 day, 23:59:00"\n-1 days +23:00:00.5\n1-02:00:00\n', {}, [-60, -3599.5, 93600]),
    ("d\nPT1M30S\nPT2.5S\nP1D\n", {}, [90, 2.5, 86400]),
    (",2023\na,15\nb,25\nc,31\n", {}, [15, 25, 31]),
    ('{"count":2,"data":[{"x":1.5},{"x":2.5}]}', {"column": "x"}, [1.5, 2.5]),
    ('{"0":{"a":1,"b":5},"1":{"a":2,"b":6}}', {"column": "b"}, [5, 6]),
]
TOTALS = [
    ("k,x\na,1\nb,2\nc,6\nTotal,9\nAverage,3\n", {}, [1, 2, 6]),
    ("k,x\na,1\nb,2\nc,6\nTotal,9\n\nSource: ours\n", {}, [1, 2, 6]),
    ("k,x\nTotal,9\na,1\nb,2\nc,6\n", {}, [1, 2, 6]),
    ("k,x\nTotal,8\na,1\nb,2\nc,6\n", {}, [8, 1, 2, 6]),
    (",k,x\n,a,1\n,b,2\n,Total,3\n", {}, [1, 2]),
    ("k,x\na,1\nb,2\nc,4\n,7\n", {}, [1, 2, 4]),
    ("  12 a.py\n   7 b.py\n  19 total\n", {}, [12, 7]),
    ("12 total\n7 part\n19 total\n", {}, [12, 7, 19]),
]
TIMES = [
    ("1772352005000000001\n1772352005000000101\n", GAPS, [100]),
    ("[1772352005000000001, 1772352005000000101]", GAPS, [100]),
    ('{"t":1772352005000000001}\n{"t":1772352005000000101}\n', GAPS, [100]),
    ("1772352005.000000001\nNA\n1772352005.000000101\n", GAPS, [1e-7]),
    ("1772352005000000001\n0\n1772352005000000101\n", GAPS | {"na": 0}, [100]),
    ("day\n20260228\n20260301\n", GAPS, [86400]),
    ("2026-03-08 01:00:00 EST\n2026-03-08 03:00:00 EDT\n", GAPS, [3600]),
    ("Sun Mar  1 08:00:05 UTC 2026\nMon Mar  2 08:00:15 UTC 2026\n", GAPS, [86410]),
    ("2026-03-01 08:00:05,120 INFO a\n2026-03-01 08:00:06,620 WARN b\n", GAPS, [1.5]),
    ("2026-03-01 08:00:05,120 INFO a\n2026-03-01 08:00:06,620 CRIT b, c\n", GAPS, [1.5]),
    ("Datum;Uhrzeit\n13.03.2026;08:00:00\n14.03.2026;08:00:30\n", GAPS, [86430]),
    ("2026-03-01,08:00:00\n2026-03-02,08:00:30\n", GAPS, [86430]),
    ("26-03-01\n27-03-01\n", GAPS | {"dates": "day-first"}, [86400]),
]
LOOK_ALIKES = [
    ("5 day\n3 week\n", {}, [5, 3]),
    ("12 ms\n250 ms\n2 s\n", {}, [0.012, 0.25, 2]),
    ("EUR,29\nUSD,28\n", {}, [29, 28]),
    ("08:00,29\n09:00,3\n", {}, [29, 3]),
    ("1:30,29\n1:31,5\n", {"decimal": "comma"}, [90.29, 91.5]),
    ("[1] 29\n[2] 28\n", {"column": 2}, [29, 28]),
    ("h 2023\na 1\nb 2\nc 3\n", {}, [2023, 1, 2, 3]),
    ("x,k\n1.5,a|b\n2.5,a|b\n3.5,c\n", {}, [1.5, 2.5, 3.5]),
    ("1.200 80\n2.345 90\n", {"column": "all"}, [1.2, 80, 2.345, 90]),
    ("b 1.5\n", {}, [1.5]),
]


@pytest.mark.parametrize(
    ("text", "options", "values"), PRINTED + TOTALS + TIMES + LOOK_ALIKES, ids=short
)
def test_the_values_are_those_a_person_would_read(text, options, values):
    assert read(text, **options) == pytest.approx(values, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x =\n\n   1.0e+03 *\n\n    0.0015    0.0222    0.0037\n", {}, "in units of 1.0e"),
        ("0     0.0\n     ... \n99    4.5\nLength: 100, dtype: float64\n", {}, "no row"),
        ("real\t0m1.5s\nuser\t0m0.1s\nsys\t0m0.1s\n", {}, "--column"),
        ("New York 1.5\nRome 2.5\nOslo 3\n", {}, "line 1: 3 cells"),
        ("k;x\na;1.200\nb;80\n", {}, "--decimal"),
        ("26-03-01\n26-03-02\n", GAPS, "--dates"),
    ],
    ids=short,
)
def test_what_would_be_misread_is_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        ("x\n1.5\n2.5\n3.25\n7.25\n", {}, "line 5 is the sum"),
        ("0\n4.5\n1.5\n2.5\n", {}, "--header yes"),
        ("region,2022\na,1.5\nregion,2023\na,3.5\n", {}, "--header yes"),
        ("1,b\n1,3\n2,5\n4,4\n", {"column": 1}, "--header yes"),
        ("12 ms\n2 s\n", {}, "--delimiter space"),
        ("5 day\n3 week\n", {}, "--delimiter none"),
        ("23:59:50\n00:00:10\n", GAPS, "negative"),
    ],
    ids=short,
)
def test_a_doubt_gets_a_note(text, options, note):
    assert note in notes(text, **options)


@pytest.mark.parametrize("labels", ["ms,s", "kg,lb", "EUR,USD", "day,week"])
@pytest.mark.parametrize("number", ["exponential", "poisson(mean=30)"])
def test_a_drawn_table_whose_labels_are_units_reads_back(run, number, labels):
    line = f"table x={number} k=discrete(values=[{labels}]) -n 30 --seed 2 -f text"
    text = run(line).out
    assert read(text) == [float(cell) for cell in text.split()[::2]]


@pytest.mark.parametrize("label", ["sep=;", "[1]"])
def test_a_label_that_looks_like_a_layout_reads_back(run, label):
    done = run(f"check 'discrete(values=[\"{label}\",a])' --json", f"{label}\na\n" * 10)
    assert done.json["n"] == 20


def test_a_row_of_dashes_for_units_is_no_row():
    assert frame("k,x,y\n,-,-\na,1,2\nb,3,4\n") == {"k": ["a", "b"], "x": [1, 3], "y": [2, 4]}


def test_each_field_of_time_is_a_column():
    text = "real 1.50\nuser 0.25\nsys 0.50\nreal 2.50\nuser 0.75\nsys 0.00\n"
    assert frame(text) == {"real": [1.5, 2.5], "user": [0.25, 0.75], "sys": [0.5, 0]}


def test_an_error_in_a_workbook_is_not_a_missing_value():
    xlsxwriter = pytest.importorskip("xlsxwriter")
    pytest.importorskip("python_calamine")
    with xlsxwriter.Workbook(stored := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet().write(0, 0, "notes")
        sheet = book.add_worksheet()
        sheet.write_column(1, 27, ["x", 1, 0, 3])
        sheet.write_formula(3, 27, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match=r"row 4: '#DIV/0!'.*--na"):
        read(stored.getvalue())
    assert read(stored.getvalue(), na="#DIV/0!") == [1, 3]
