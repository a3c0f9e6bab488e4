"""Headers, comments, units, timestamps and printed lists give the values a person would read."""

import re
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import frame, notes, read, short

from varigen import InputError
from varigen.io.read import ReadOptions, opening

HEADERS = [
    ("region,2023\nnorth,4.5\nsouth,3.5\n", {}, [4.5, 3.5]),
    ("Land;2023\nNord;4,5\nSüd;3,5\n", {}, [4.5, 3.5]),
    ("shop,2023\na,12\nb,40\nc,31\n", {}, [12, 40, 31]),
    ("shop,1999\na,120000\nb,400000\nc,9000\n", {}, [120000, 400000, 9000]),
    ("shop,2024\nA,1500\nB,2600\nC,1800\n", {}, [1500, 2600, 1800]),
    ("dose,100\na,1.5\nb,2.5\nc,3.5\n", {}, [1.5, 2.5, 3.5]),
    ("country,2023\na,1850\nb,2400\n", {}, [1850, 2400]),
    ("2023\n4.5\n3.5\n1\n", {}, [4.5, 3.5, 1]),
    ("2022,2023\n1,4\n2,3\n", {"column": 2}, [4, 3]),
    ("x,2023\n1,4\n2,3\n", {"column": "x"}, [1, 2]),
    ("k,10,20\na,1,4\nb,2,3\n", {"column": 20}, [4, 3]),
    ("0,1\n1.5,4.5\n2.5,3.5\n0.5,0.25\n", {"column": 2}, [4.5, 3.5, 0.25]),
    ("Sales\n\nregion,2023\nnorth,4.5\nsouth,3.5\n", {}, [4.5, 3.5]),
    ("region,2023\nnorth,4.5\nregion,2023\nsouth,3.5\n", {}, [4.5, 3.5]),
    ("region,2023\nnorth,12 ms\nsouth,14 ms\n", {}, [12, 14]),
    ("day,5\nweek,3\n", {}, [5, 3]),
    (",x\n0,2023\n1,4.5\n", {}, [2023, 4.5]),
    ("k,x\nitem 1,5\nitem 2,6\n", {}, [5, 6]),
    ("7\n1\n7\n", {"header": "yes"}, [1, 7]),
    ("x\n1\n2\n", {"header": "yes"}, [1, 2]),
    ("region,2023\nnorth,4.5\n", {"header": "no"}, [2023, 4.5]),
    ("north,2023\nsouth,2019\neast,2021\n", {}, [2023, 2019, 2021]),
    ("2023\n2019\n1871\n", {}, [2023, 2019, 1871]),
    ("year\n2023\n4\n5\n", {}, [2023, 4, 5]),
    ("2000\n1999.5\n2001.25\n", {}, [2000, 1999.5, 2001.25]),
    ("2023\n1\n2\n1\n", {}, [2023, 1, 2, 1]),  # as varigen may write it
    ("a,2023\nb,4\na,5\n", {}, [2023, 4, 5]),
    ("0\n1.5\n2.5\n3.5\n", {}, [0, 1.5, 2.5, 3.5]),
    ("k,x\na,1\nk,x\nb,2\nk,x\nc,3\n", {}, [1, 2, 3]),
    ("Run\nx\n1\nRun\nx\n2\n", {}, [1, 2]),
]
COMMENTS = [
    ("#f00,1\nblue,2\n#0f0,3\n", {}, [1, 2, 3]),
    ("a,b 1.5\nc 2\na,b 3\n", {}, [1.5, 2, 3]),
    ("1,a|b\n2,c|d\n3,e\n", {}, [1, 2, 3]),
    ("#f00,1\n#0f0,3\n", {}, [1, 3]),
    ("#f00 1\nblue 2\n# run 7\n# 9\n#0f0 3\n", {}, [1, 2, 3]),
    ("order\twait\n#1001\t1\n#1002\t\n#1003\t4\n", {}, [1, 4]),
    ('tag,x\n"#a, b",1\n"#c\nd",2\ne,3\n', {}, [1, 2, 3]),
    ("tag,x\n# 1,5\n# 2,6\n", {}, [5, 6]),
    ("#rate,50\n# seed, 7\nk,x\na,1\nb,2\n", {}, [1, 2]),
    ('k,x\na,1\n# a "note, with commas\n#note, in two\n"# quoted, too",\nb,2\n', {}, [1, 2]),
    ("x,y\n1,2\n#3,4\n5,6\n", {"column": "y"}, [2, 6]),
    ("1\n#2\n3\n", {}, [1, 3]),
    ("# x,y\n1,2\n3,4\n", {"column": "x"}, [1, 3]),
    ("# made today\n# x y\n1.0e+00 2.0e+00\n3.0e+00 4.0e+00\n", {"column": "y"}, [2, 4]),
    ("# x,y\n1.5 2\n3.5 4\n", {"column": "y"}, [2, 4]),
    ("#k,x\na,1\nb,2\n", {"column": "x"}, [1, 2]),
    ("# of calls,wait\n3,1.5\n4,2.5\n", {"column": "# of calls"}, [3, 4]),
    ("#,x\n1,1.5\n2,2.5\n", {}, [1.5, 2.5]),
    ("# my three values\n1 2 3\n", {}, [1, 2, 3]),
    ("```\n1\n2\n```\n", {}, [1, 2]),
    ('"a\n#b" 1\nc 2\n"d\n\ne" 3\n', {}, [1, 2, 3]),
    ("k,x\na\u2028b,1\nc\x85d,2\n", {}, [1, 2]),
    ("1\u20282\u20283", {}, [1, 2, 3]),
]
UNITS = [
    ("12 ms\n250 ms\n1.5 s\n", {}, [0.012, 0.25, 1.5]),
    ("response time\n12.3 ms\n2 min\n5µs\n0\n", {}, [0.0123, 120, 5e-6, 0]),
    ("k,t\na,1m2.5s\nb,1h\nc,NA\nd,0m0.004s\n", {}, [62.5, 3600, 0.004]),
    ("real\t0m2.5s\nreal\t1m0.25s\n", {}, [2.5, 60.25]),
    ("t\n1:02:03\n59:30\n2 days 00:00:01\n", {}, [3723, 3570, 172801]),
    ("t\n1 day\n2 days\n", {}, [1, 2]),
    ("t\n5m\n30s\n", {}, [300, 30]),
    ("length\n5 m\n30 m\n", {}, [5, 30]),
    ("job time\na 12 ms\nb 1.5 s\n", {"column": "time"}, [0.012, 1.5]),
    ("value unit\n12 ms\n1.5 s\n", {"column": "value"}, [0.012, 1.5]),
    ("80,00 €\n1.200,50 €\n", {}, [80, 1200.5]),
    ("k;Preis\na;80,00 €\nb;-3,50 €\n", {}, [80, -3.5]),
    ("$1,200.50\n($19.50)\n$-3\n", {}, [1200.5, -19.5, -3]),
    ("cost\n$1,200\n$3,400\n", {}, [1200, 3400]),
    ("12 %\n8,5%\n", {}, [12, 8.5]),
    ("n\n3 widgets\n1 widget\n", {}, [3, 1]),
    ("id,latency\n1,12ms\n2,250ms\n", {}, [12, 250]),
    ("id,latency\n7,120ms\n2,250ms\n", {"column": "latency"}, [120, 250]),
    ("share,x\n12%,1.5\n3%,2.5\n", {}, [1.5, 2.5]),
    ("      3 apple\n     12 banana\n", {}, [3, 12]),
    ("      3 ms\n     12 s\n      1 min\n", {}, [3, 12, 1]),
    ("3 day\n12 week\n", {"delimiter": "space"}, [3, 12]),
    ("3 apple\n12 banana\n", {}, [3, 12]),
    ("0.5 s\n1.5 m\n2.5 l\n", {}, [0.5, 1.5, 2.5]),
]
MISSING = [
    ('a,b,c\n"x",,\n"y","1",NA\n,,\nNA,NA,2\n"z",3,\n', {"column": "b"}, [1, 3]),
    ("?\n1\n?\n2\n", {}, [1, 2]),
    ("x\nNaN\n1\n-999.0\n2\n", {"na": ["nan", -999]}, [1, 2]),
    ("1\n-999\n2\n", {"na": "-999"}, [1, 2]),
    ("no data\nno data\n1\nno data\n", {"na": "no data"}, [1]),
    ("k,x\na,lost\nb,lost\nc,1\n", {"na": "lost"}, [1]),
]
PRINTED = [
    ("[1, 2]", {}, [1, 2]),
    ("[1,2,3]\n", {}, [1, 2, 3]),
    ("[\n  1.5,\n  null,\n  2e3\n]\n", {}, [1.5, 2000]),
    ("[ 1.   2.5 -3.\n  4. ]\n", {}, [1, 2.5, -3, 4]),
    (">>> x\narray([1., 2.,\n       3.], dtype=float32)\n", {}, [1, 2, 3]),
    ("data = np.array([1, 2])\n", {}, [1, 2]),
    ("[np.float64(1.5), np.int64(2), None]", {}, [1.5, 2]),
    ("(1, 2, 3)\n", {}, [1, 2, 3]),
    ("```json\n// made today\n[1, 2]\n```\n", {}, [1, 2]),
    ('```\n{"x": 1}\n{"x": 2}\n```\n', {}, [1, 2]),
    ("{1, 2}\n", {}, [1, 2]),
    ("x = [1; 2; 3];\n", {}, [1, 2, 3]),
    ("c(1L, NA, 3L)\n", {}, [1, 3]),
    ("[[1 2]\n [3 4]]\n", {"column": 2}, [2, 4]),
    ("[\n [\n  1,\n  2\n ],\n [\n  3,\n  4\n ]\n]\n", {"column": "all"}, [1, 2, 3, 4]),
    ("[1,2]\n[3,4]\n", {"column": 1}, [1, 3]),
    ("> x\n [1] 1 2 NA 4 5 6 7 8 9\n[10] 10\n", {}, [1, 2, 4, 5, 6, 7, 8, 9, 10]),
    ("## [1] 1.5 2.5\n", {}, [1.5, 2.5]),
    ("     [,1] [,2]\n[1,]    1    3\n[2,]    2    4\n", {"column": 2}, [3, 4]),
    ("(1.5)\n(2.5)\n", {}, [-1.5, -2.5]),
    ("[0 10] 5\n[10 20] 7\n", {"column": 3}, [5, 7]),
    ("[INFO] 5\n[WARN] 7\n", {}, [5, 7]),
    (" k | wait \n---+------\n a |  1.5\n b |     \n c |  2.5\n(3 rows)\n\n", {}, [1.5, 2.5]),
    (
        "mysql> select * from t;\n+---+------+\n| n | wait |\n+---+------+\n| 1 |  1.5 |\n"
        "| 2 | NULL |\n+---+------+\n2 rows in set (0.00 sec)\n",
        {"column": 2},
        [1.5],
    ),
    ("+---+\n| x |\n+---+\n| 1 |\n| 2 |\n+---+\n", {}, [1, 2]),
    ("┌───┬─────┐\n│ k │  x  │\n├───┼─────┤\n│ a │ 1.5 │\n└───┴─────┘\n", {"column": "x"}, [1.5]),
    ("| k | x |\n|:--|--:|\n| a | 1 |\n| b | 2 |\n", {}, [1, 2]),
]
GAPS = [
    ("2026-03-01T08:00:05Z\n2026-03-01T10:00:06+02:00\n2026-03-01T03:00:08-0500\n", {}, [1, 2]),
    ("2026-03-01 08:00:05.1\n2026-03-01 08:00:05.3\n", {}, [0.2]),
    ("2026-03-01T08:00:05.000000001\n2026-03-01T08:00:05.000000004\n", {}, [3e-9]),
    ("20260301T080005Z\n20260301T080105Z\n", {}, [60]),
    ("2024-02-28\n2024-03-01\n", {}, [172800]),
    ("when\n01/02/2026\n13/02/2026\n", {}, [12 * 86400]),
    ("when\n01/02/2026 11:00 PM\n01/13/2026 12:00 AM\n", {}, [10 * 86400 + 3600]),
    ("01.02.2026\n02.02.2026\n", {"dates": "day-first"}, [86400]),
    ("1/2/26\n2/2/26\n", {"dates": "month-first"}, [31 * 86400]),
    ("Mar 1, 2026\nMar 3, 2026\n", {}, [172800]),
    ("01/Mar/2026:08:00:05 +0000\n01/Mar/2026:08:00:07 +0000\n", {}, [2]),
    ("at,x\n2026-03-01 08:00,5\n,6\n2026-03-01 08:02,9\n", {}, [120]),
    ("at,x\n2026-03-01 08:00,5\n2026-03-01 08:02,9\n", {"column": "x"}, [4]),
    ("2026-03-01 08:00:00 GET 5\n2026-03-01 08:00:09 PUT 7\n", {}, [9]),
    ("date,time\n2026-03-01,08:00:00\n2026-03-01,08:00:09\n", {}, [9]),
    ("03/14/2026 11:00 AM 5\n03/14/2026 1:00 PM 7\n", {}, [7200]),
    ("2026-03-01 08:00:00 +0100 a\n2026-03-01 08:00:00 +0000 b\n", {}, [3600]),
    ("at\n11:30 AM\n12:30 PM\n", {}, [3600]),
    ("100.1\n100.3\n99\n", {}, [0.2, -1.3]),
]


@pytest.mark.parametrize(
    ("text", "options", "values"), HEADERS + COMMENTS + UNITS + MISSING + PRINTED, ids=short
)
def test_values(text, options, values):
    assert read(text, **options) == values


@pytest.mark.parametrize(("text", "options", "gaps"), GAPS, ids=short)
def test_differences(text, options, gaps):
    assert read(text, differences=True, **options) == gaps


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("load\n12 kg\n25 lb\n", "is in lb.* is in kg"),
        ("12 kg\n25 lb\n", "is in lb.* is in kg"),
        ("n\n3 apples\n4 pears\n", "pear.*apple"),
        ("k,x\na,$5\nb,€6\n", "€.*\\$"),
        ("x\n5 m\n30 cm\n", "cm.* m;"),
        ("a 1 MB\nb 2 GB\n", "GB.*MB"),
        ("x\n12 ms\n250\n14 ms\n", "line 3: '250' has no unit"),
        ("12ms\n250\n14\n", "has no unit"),
        ("x\n1\nnan\n", "--na nan"),
        (">900\n5\n7\n", "line 1.*censored"),
        ("k,x\n#1,5\n#2,oops\nc,7\n", "line 3"),
        ("x\n1\ny\n2\n", "line 3"),
        ("03/04/2026\n04/04/2026\n", "--dates day-first"),
        ("13/04/2026\n04/13/2026\n", "line 2.*cannot be day-first"),
        ("2026-03-01T08:00Z\n2026-03-01T09:00\n", "no time zone"),
        ("2026-03-01\n2026-02-30\n2026-03-02\n", "line 2"),
        ("2026-02-30 08:00\n2026-03-01 08:00\n2026-03-02 08:00\n", "line 1"),
        ("[1 2 ... 9]", r"'\.\.\.'"),
        ("[1, 2,", "cut off"),
        ("[1, 2, oops]", "value 3"),
        ("[1, nan]", "--na"),
        ("x" * 5_000_000, "no values|4 MB"),
    ],
    ids=short,
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("region,2023\nnorth,4.5\nsouth,3\n", "--header no"),
        ("2023\n1\n2\n", "--header yes"),
        ("Shop,2024\nA,1500\nB,2600\n", "--header yes"),
        ("12%\n8%\n", "in %"),
        ("12 ms\n1 s\n", "as seconds"),
        ("x,k\n1,a\n#2,b\n3,c\n", "commented out"),
        ("value,unit\n12,kg\n3,lb\n", "kg.*lb"),
        ("2026-03-01\n2026-03-02\n", "--differences"),
    ],
    ids=short,
)
def test_guesses_are_told(text, note):
    assert re.search(note, notes(text))


def test_plain_files_need_no_note():
    assert notes("# made today\nk,x\na,2023\nb,1.5\n") == notes("[1, 2]") == ""


def test_what_comes_late_changes_what_came_early(monkeypatch):
    monkeypatch.setattr(opening.Bytes.read, "__defaults__", (1 << 12,))
    for module in "opening", "text":
        monkeypatch.setattr(f"varigen.io.read.{module}.CHUNK", 1 << 12)
    times = read("t\n" + "500.000000 ms\n" * 3000 + "2 s\n")
    assert times == [0.5] * 3000 + [2]
    dates = read("t\n" + "01/02/2026 00:00:00\n" * 3000 + "01/13/2026 00:00:00\n")
    assert set(dates) == {datetime(2026, 1, day, tzinfo=UTC).timestamp() for day in (2, 13)}


@pytest.mark.parametrize("form", ["{}", "[{}]", "x\n{}\n"])
@pytest.mark.parametrize("between", [" ", ",", ", ", "\t"])
def test_one_long_line(form, between):
    values = np.random.default_rng(1).normal(size=120_000).tolist()
    assert read(form.format(between.join(map(repr, values)))) == values


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)),
    st.integers(-14 * 60, 14 * 60),
    st.sampled_from("T "),
)
def test_iso_timestamps_agree_with_python(moment, minutes, between):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert read(moment.isoformat(between)) == [pytest.approx(moment.timestamp(), abs=1e-6, rel=0)]


def test_a_frame_has_every_column():
    text = ",k,x,t,at\n0,'=a,1.5,2 ms,1970-01-02\n1,''=a,,1 s,\n2,,2,NA,1970-01-03\n"
    assert frame(text) == {
        "k": ["=a", "'=a", ""],
        "x": [1.5, None, 2],
        "t": [0.002, 1, None],
        "at": [86400, None, 172800],
    }
    assert frame("colour\n#f00\ndark blue\n# a note\n#f00\n") == {
        "colour": ["#f00", "dark blue", "#f00"]
    }
    assert frame("k,j\na,007\nb,c\na,c\n") == {"k": ["a", "b", "a"], "j": ["007", "c", "c"]}
    assert frame("k,j\na,b\n# no,c\n# a note\n") == {"k": ["a", "# no"], "j": ["b", "c"]}
    assert frame("Route 66\nNew York\nRome\n") == {"1": ["Route 66", "New York", "Rome"]}
    assert frame("a,k\n,x\n1,y\n2,\n1,y\n") == {"a": [None, 1, 2, 1], "k": ["x", "y", "", "y"]}
    assert frame("k,x\n=a,1\n'=a,2\n")["k"] == ["=a", "'=a"]  # written with --verbatim
    assert frame("x,size\n1,1st\n2,2nd\n3,3rd\n")["size"] == ["1st", "2nd", "3rd"]


def test_options_are_spelt_as_they_were_given():
    options = ReadOptions.parse({"na": ("-9", "?"), "header": "no", "differences": True})
    assert options.words() == ["--header", "no", "--na", "-9", "--na", "?", "--differences"]


WORDS = ["1", "2023", "0.5", "ms", "s", "$", "1:30", "2026-03-01", "3/4/26", "#", "x", "NA", "---"]


@given(st.lists(st.sampled_from([*WORDS, *',;| \t\n\n\n"[](){}>']), max_size=25), st.booleans())
def test_any_text_gives_a_frame_or_an_input_error(words, differences):
    try:
        columns = [read("".join(words), differences=True)] if differences else frame("".join(words))
    except InputError:
        return
    assert len(columns)
