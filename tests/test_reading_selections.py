"""Several files, tests of rows, logs, and the results of benchmarks."""

import gzip
import json

import numpy as np
import pytest
from reading import arrow_bytes, frame, notes, read, saved, short, with_notes

import varigen
from varigen import InputError, ParameterError
from varigen.io.read import DataFile
from varigen.io.read.reader import read_samples, read_values
from varigen.stats.compare.verdict import shared_codes


def parts(folder, files, **options):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    values, told = with_notes(read_values, DataFile.parse(str(folder), options))
    return values.tolist(), told


def test_a_folder_of_parts(tmp_path):
    files = {
        "part-1": "k,x\n",
        "part-2": "k,x\na,1.5\n",
        "part-3": gzip.compress(b"X;k\n2,5;b\n"),
        "part-10/more": "c,3.5\n",
        "part-11": arrow_bytes({"x": [4.5]}),
        "_SUCCESS": "",
        ".part-2.crc": b"\0\1",
    }
    values, told = parts(tmp_path / "out", files)
    assert values == [1.5, 2.5, 3.5, 4.5]
    assert "part-1 has no values" in told


def test_parts_are_one_column(tmp_path):
    assert parts(tmp_path / "a", {"1": "500 ms\n", "2": "2 s\n"})[0] == [0.5, 2]
    dates = {"1": "01/02/2026\n", "2": "01/13/2026\n"}
    assert parts(tmp_path / "b", dates, differences=True)[0] == [11 * 86400]


@pytest.mark.parametrize(
    ("second", "message"),
    [("y\n2\n", "'x' is not in .*2"), ("x\n2\noops\n", "2, line 3"), ("a,1\nb,2\n", "2 columns")],
)
def test_parts_that_do_not_fit(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        parts(tmp_path / "out", {"1": "x\n1\n", "2": second})


@pytest.mark.parametrize("command", ["describe", "fit --family normal", "check uniform"])
def test_every_command_reads_parts_with_a_pattern_and_a_test(run, tmp_path, command):
    values = np.random.default_rng(1).random(60)
    for name, rows in ("a", range(30)), ("b", range(30, 60)):
        (tmp_path / name).write_text("".join(f"got {k % 3} in {values[k]}s\n" for k in rows))
    flags = r"--pattern 'got (?P<code>\d) in (?P<t>\S+)s' --column t --where 'code!=1' --json"
    assert run(f"{command} a b {flags}").json["n"] == 40
    assert run(f"{command} a ./a").refuses("named twice")


def test_parts_and_tests_in_python(tmp_path):
    (tmp_path / "a").write_text("ok,x\n1,1\n0,9\n1,2\n")
    (tmp_path / "b").write_text("ok,x\n1,6\n")
    assert varigen.describe(["a", "b"], column="x", where="ok").mean == 3
    assert varigen.describe({"k": ["a", "b", "a"], "x": [1, 9, 5]}, where='k=="a"').mean == 3
    assert varigen.describe([1, 9, 5], where="value<9").mean == 3
    assert varigen.describe(["a", "b", "a"]).n == 3


LOG = (
    "at,Status Code,path,ok,ms\n"
    "2026-03-01 08:00:00,200,/a,true,10\n"
    "2026-03-01 08:00:05,500,/b,false,timeout\n"
    "2026-03-01 09:00:00,200,/b,true,14\n"
    "2026-03-01 09:00:30,,/a,true,30\n"
)


@pytest.mark.parametrize(
    ("test", "values"),
    [
        ("status_code==200", [10, 14]),
        ("status_code!=500", [10, 14]),
        ('path=="/a"', [10, 30]),
        ("ok and row>1", [14, 30]),
        ("row>2", [14, 30]),
        ("hour(at)==9", [14, 30]),
        ('at>time("2026-03-01 09:00")', [30]),
    ],
)
def test_where(test, values):
    assert read(LOG, column="ms", where=test) == values


def test_a_distribution_draws_from_the_rows_that_pass(run):
    saved(LOG)
    flags = "--column ms --where status_code==200 --kind resample --uniforms 0.1,0.9"
    assert run(f"empirical --data data {flags}").numbers == [10, 14]
    spec = 'empirical(data=data, column=ms, kind=resample, where="status_code==200")'
    assert run(f"table 'x={spec}' --uniforms 0.1,0.9 --no-header").numbers == [10, 14]


def test_where_comes_before_differences():
    assert read(LOG, column="at", where='path=="/a"', differences=True) == [3630]


@pytest.mark.parametrize(
    ("test", "message"),
    [("pth==1", "did you mean path"), ("path==GET", "needs quotes"), ("row>9", "none of the 4")],
)
def test_faulty_tests(test, message):
    with pytest.raises(InputError, match=message):
        read(LOG, column="ms", where=test)


def test_patterns():
    log = "job 7 took 12.5ms\nstarting\njob 8 took 1,5ms and job 9 took 3ms\n"
    assert read(log, pattern=r"took ([\d.]+)ms") == [12.5, 3]
    assert read(log, pattern=r"\d+\.\d") == [12.5]
    assert frame(log, pattern=r"job (?P<n>\d)( took)? (?P<t>[\d.]+m)?")["n"] == [7, 8, 9]
    assert "1 line that does not match" in notes(log, pattern=r"job (\d)")
    for pattern, message in (r"took (\S+)ms", "line [13]"), ("nothing", "matches no line"):
        with pytest.raises(InputError, match=message):
            read(log + "job 1 took 2.5ms\n", pattern=pattern)
    with pytest.raises(ParameterError, match="no regular expression"):
        read(log, pattern="(")


@pytest.mark.parametrize(
    "text",
    [
        "PING a (192.0.2.1) 56(84) bytes of data.\n"
        "64 bytes from a (192.0.2.1): icmp_seq=1 ttl=57 time=10.5 ms\n"
        "64 bytes from a (192.0.2.1): icmp_seq=3 ttl=57 time=12 ms\n\n--- a ping statistics ---\n"
        "3 packets transmitted, 2 received, 33.3% packet loss, time 1001ms\n"
        "rtt min/avg/max/mdev = 10.5/11.2/12.0/0.7 ms\n",
        "64 bytes from 2001:db8::1: icmp_seq=0 ttl=57 time=10.500 ms\n"
        "Request timeout for icmp_seq 1\n64 bytes from 2001:db8::1: icmp_seq=2 time=12.000 ms\n",
        "\r\nPinging a [192.0.2.1] with 32 bytes of data:\r\nRequest timed out.\r\n"
        "Reply from 192.0.2.1: bytes=32 time=10.5ms TTL=57\r\n"
        "Reply from 192.0.2.1: bytes=32 time=12ms TTL=57\r\n",
    ],
    ids=short,
)
def test_ping(text):
    assert read(text) == [10.5, 12]
    assert "had no reply" in notes(text)


def test_access_logs():
    log = (
        '192.0.2.1 - - [01/Mar/2026:08:00:01 +0100] "GET /a?b=1 HTTP/1.1" 200 512 "-" "c \\"1\\""\n'
        '2001:db8::1 - al [01/Mar/2026:08:00:04 +0100] "-" 408 -\n'
        '192.0.2.4 - - [01/Mar/2026:08:00:11 +0100] "PUT /b HTTP/2.0" 201 7 "-" "c" "-" 0.25\n'
    )
    assert read(log, differences=True) == [3, 7]
    columns = frame(log)
    assert (columns["status"], columns["bytes"]) == ([200, 408, 201], [512, None, 7])
    assert (columns["path"], columns["duration"]) == (["/a?b=1", "", "/b"], [None, None, 0.25])


def google(name, time, kind="iteration"):
    times = {"real_time": time, "cpu_time": time / 2, "time_unit": "us"}
    return {"name": name, "run_type": kind, "iterations": 9, **times}


def k6(metric, value):
    return json.dumps({"metric": metric, "type": "Point", "data": {"value": value, "tags": {}}})


RUNS = [("a", 1), ("b", 5), ("a", 2), ("b", 6), ("b", 7)]
METRICS = {"a": "http_req_duration", "b": "iteration_duration"}
HYPERFINE = {
    "results": [
        {"command": "a", "mean": 1.5, "times": [1, 2], "exit_codes": [0, 0]},
        {"command": "b", "mean": 6, "times": [5, 6, 7], "exit_codes": [0, 0, 0]},
    ]
}
GOOGLE = {"context": {"n": 2}, "benchmarks": [google(*run) for run in RUNS]}
GOOGLE["benchmarks"].append(google("a_mean", 1.5, "aggregate"))
TOOLS = {
    "hyperfine": (json.dumps(HYPERFINE), "s", "command"),
    "Google": (json.dumps(GOOGLE, indent=1), "us", "name"),
    "Google as CSV": (
        "name,iterations,real_time,cpu_time,time_unit,label\n"
        + "".join(f'"{name}",9,{t},1,us,\n' for name, t in [*RUNS, ("a_stddev", 0.7)]),
        "us",
        "name",
    ),
    "k6": (
        '{"type":"Metric","data":{"type":"trend"},"metric":"http_req_duration"}\n'
        + "".join(f"{k6(METRICS[name], t)}\n{k6('http_reqs', 1)}\n" for name, t in RUNS),
        "ms",
        "metric",
    ),
    "k6 as CSV": (
        "metric_name,timestamp,metric_value,status\nvus,1772352000,1.000000,\n"
        + "".join(f"{METRICS[name]},1772352000,{t:f},200\n" for name, t in RUNS),
        "ms",
        "metric_name",
    ),
    "JMeter": (
        "timeStamp,elapsed,label,success\n"
        + "".join(f"1772352000000,{t},{name},true\n" for name, t in RUNS),
        "ms",
        None,
    ),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_benchmarks_are_kept_apart(run, tool):
    text, unit, key = TOOLS[tool]
    first, second = METRICS.values() if tool.startswith("k6") else "ab"
    samples, told = with_notes(read_samples, saved(text))
    found = {name: (runs.values.tolist(), runs.unit) for name, (runs,) in samples.items()}
    assert (found, told) == ({first: ([1, 2], unit), second: ([5, 6, 7], unit)}, "")
    if key:
        assert run("describe", text).refuses(f"--where '{key}==")
        assert run("describe --each", text).refuses("different things")
        summary = run(f"describe --where '{key}==\"{second}\"' --json", text).json
        assert (summary["mean"], summary["unit"]) == (6, unit)
    else:
        assert read(text, column="elapsed") == [1, 5, 2, 6, 7]


def test_paths_into_results_still_lead_there():
    text = json.dumps(HYPERFINE)
    assert read(text, column="results.1.times") == [5, 6, 7]
    assert read(text, column="results.mean") == [1.5, 6]
    assert read(json.dumps(GOOGLE), column="context.n") == [2]
    for column in "times", "results.times", "results[].times":
        with pytest.raises(InputError, match="different things"):
            read(text, column=column)
    twice = json.dumps({"results": HYPERFINE["results"][:1] * 2})
    assert list(read_samples(saved(twice))) == ["a", "a (2)"]
    assert list(read_samples(saved("x\n1\n"))) == [""]


def test_very_many_labels_are_compared_rightly():
    cells = [f"k{number % 150_000}" for number in range(400_000)]
    cells[-9] = "NA"
    file = saved("\n".join(["id", *cells]))
    (column,) = with_notes(read_samples, file)[0][""]
    assert column.texts().tolist() == [*cells[:-9], "", *cells[-8:]]
    assert len(shared_codes(column, column)[0]) == 150_000
