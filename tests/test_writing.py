"""Formats, and what happens to files and pipes when a run goes wrong."""

import csv
import errno
import gzip
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import pytest

import varigen
from varigen.column import WHOLE, Column
from varigen.errors import SamplingError
from varigen.io.write import sinks
from varigen.io.write.writer import Style, encoder, write

LINE = "gamma --shape 2 -n 70001 -s 1"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and files")
READERS = {
    "text": lambda data: [float(line) for line in data.split(b"\n")[:-1]],
    "csv": lambda data: [float(row["value"]) for row in csv.DictReader(io.StringIO(data.decode()))],
    "tsv": lambda data: [float(line) for line in data.split()[1:]],
    "json": json.loads,
    "jsonl": lambda data: [json.loads(line)["value"] for line in data.splitlines()],
    "npy": lambda data: np.load(io.BytesIO(data)).tolist(),
    "raw": lambda data: np.frombuffer(data, "<f8").tolist(),
}


@pytest.mark.parametrize("name", READERS)
def test_every_format_holds_the_same_values(run, tmp_path, name):
    wanted = varigen.sample("gamma", shape=2, n=70001, seed=1).tolist()
    data = run(f"{LINE} -f {name}").data
    assert READERS[name](data) == wanted
    path = tmp_path / f"out.{name.replace('text', 'txt')}"
    assert run(f"{LINE} -o {path.name} -j 5") == (0, b"", "")
    assert path.read_bytes() == data
    run(f"{LINE} -o {path.name}.gz -j 1")
    assert gzip.decompress(path.with_name(f"{path.name}.gz").read_bytes()) == data
    assert READERS[name](run(f"normal -n 0 -f {name}").data) == []


def test_styles(run):
    assert run("uniform --uniforms 0.125,1 --precision 2 -f csv --no-header").out == "0.12\n1.00\n"
    assert run("poisson --mean 1 --uniforms 0.5 -f raw --dtype int16").data == b"\1\0"
    assert np.load(io.BytesIO(run("arrivals --rate 2 --until 50 -s 1 -f npy").data)).max() < 50
    assert run("poisson --mean 300 -f raw --dtype int8").refuses("--dtype")
    assert run("normal -f npy --dtype int32").refuses("--dtype")
    assert run("normal --sd 1e200 -f raw --dtype float32").refuses("--dtype")
    assert run("normal -f npy -n inf").refuses("npy")


TABLE = (
    """table 'a,b=poisson(mean=3)' '=x=discrete(values=["=1+1","say ""hi"", ok",-3x])' -n 40 -s 1"""
)


@pytest.mark.usefixtures("each_kernel")
def test_a_table_quotes_its_text_and_defuses_formulas(run):
    names, *rows = csv.reader(io.StringIO(run(TABLE).out))
    assert names == ["a,b", "'=x"]
    assert {label for _, label in rows} == {"'=1+1", 'say "hi", ok', "'-3x"}
    records = [json.loads(line) for line in run(f"{TABLE} -f jsonl").out.splitlines()]
    array = np.load(io.BytesIO(run(f"{TABLE} -f npy").data))
    assert array["=x"].tolist() == [record["=x"] for record in records]
    assert array["a,b"].tolist() == [int(count) for count, _ in rows]
    assert "=1+1" in array["=x"]


def test_an_error_midway_leaves_the_old_file(run, tmp_path):
    (tmp_path / "out.raw").write_text("old")
    assert run("poisson --mean 1 --cumulative -n 1e6 --dtype uint16 -s 1 -o out.raw").refuses(
        "--dtype"
    )
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.raw", "old")]
    assert run("normal -o missing/out.txt").refuses("missing/out.txt")
    assert run("normal -o .").refuses("cannot write")


def signalled(line, name, once):
    """The exit status and stderr of a run that gets a signal once a condition holds."""
    with subprocess.Popen(
        ["varigen", *line.split()],
        stderr=subprocess.PIPE,
        # A background job inherits SIGINT as ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not once():
                assert process.poll() is None
                time.sleep(0.01)
            process.send_signal(getattr(signal, name))
            return process.wait(timeout=10), process.stderr.read()
        finally:
            process.kill()


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_kills_the_run_and_leaves_the_old_file(tmp_path, name):
    """A shell's loop stops only if its child dies by the signal."""
    (tmp_path / "out.txt").write_text("old")
    assert signalled("normal -n 1e12 -o out.txt", name, lambda: len(os.listdir()) > 1) == (
        -getattr(signal, name),
        b"",
    )
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "old")]


@posix
def test_an_endless_run_ends_on_a_whole_record(tmp_path):
    path = tmp_path / "out.txt"
    signalled(
        "normal -n inf -s 1 -o out.txt",
        "SIGINT",
        lambda: path.exists() and path.stat().st_size > 2e6,
    )
    lines = path.read_text().split("\n")
    assert lines[-2:] == [repr(varigen.sample("normal", n=len(lines) - 1, seed=1)[-1].item()), ""]


def shell(line):
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], capture_output=True, text=True, timeout=60
    )


@posix
def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "out.txt").write_text("old")
    done = shell("ulimit -f 1000; varigen normal -n 1e6 -o out.txt")
    assert (done.returncode, "cannot write" in done.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "old")]


@posix
def test_pipes_links_and_devices(tmp_path):
    done = shell("varigen normal -n inf | head -n 1")
    assert (done.returncode, done.stderr, len(done.stdout.split())) == (0, "", 1)
    half = "varigen uniform --uniforms 0.5"
    assert shell(f"mkfifo f; {half} -o f & cat f").stdout == "0.5\n"
    assert shell(f"echo a > log; {half} -o /dev/stdout >> log; cat log").stdout == "a\n0.5\n"
    assert shell(f"ln -s real link; {half} -o link; cat real").stdout == "0.5\n"
    assert (tmp_path / "link").is_symlink()


@posix
def test_a_closed_pipe_does_not_hide_a_rejection():
    assert shell("varigen check normal -m clt --terms 1 -n 1e4 -s 1 | true").returncode == 1


root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="gives files away")


def owner_and_mode(path):
    found = os.stat(path)
    return found.st_uid, found.st_gid, found.st_mode & 0o777


@root
def test_a_replaced_file_keeps_its_owner_group_and_mode(run, tmp_path):
    (tmp_path / "out").write_text("old")
    os.chown("out", 1234, 2345)
    os.chmod("out", 0o640)
    run("uniform --uniforms 0.5 -o out")
    assert (owner_and_mode("out"), (tmp_path / "out").read_text()) == ((1234, 2345, 0o640), "0.5\n")


def denied(*_):
    raise PermissionError(errno.EACCES, "Permission denied")


@root
def test_a_group_that_cannot_be_kept_does_not_pass_on_its_rights(run, tmp_path, monkeypatch):
    (tmp_path / "out").write_text("old")
    os.chown("out", 1234, 2345)
    os.chmod("out", 0o664)
    monkeypatch.setattr(os, "fchown", denied)
    run("normal -o out")
    assert owner_and_mode("out") == (0, os.getegid(), 0o644)


@pytest.mark.parametrize("step", ["open", "replace"])
def test_a_folder_that_cannot_be_written_is_named(run, tmp_path, monkeypatch, step):
    (tmp_path / "out").write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(os, step, denied)
        assert run("normal -o out").refuses(f"the folder {str(tmp_path.resolve())!r}")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


@pytest.mark.parametrize("name", ["npy", "xlsx"])
def test_a_spool_that_cannot_be_made_is_named(run, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", "gone")
        assert run(f"arrivals --rate 2 --until 9 -f {name}").refuses("temporary file in 'gone'")


@posix
@pytest.mark.parametrize("name", ["npy", "xlsx"])
def test_a_full_spool_is_named_and_removed(tmp_path, name):
    done = shell(f"ulimit -f 50; TMPDIR=$PWD varigen arrivals --rate 1e4 --until 9 -f {name}")
    assert (done.returncode, done.stdout, os.listdir()) == (2, "", [])
    assert done.stderr.startswith(f"varigen: error: cannot write a temporary file in '{tmp_path}")
    assert done.stderr.count("\n") == 1


def test_blocks_drawn_out_of_order_are_written_in_order_up_to_an_error(capfd):
    overtaken = threading.Event()

    def task(*values):
        return lambda: [Column("x", WHOLE, np.array(values, int))]

    def slow():
        assert overtaken.wait(20)
        return task(1)()

    def failing():
        overtaken.set()
        raise SamplingError("midway")

    blocks = iter([task(), task(0), slow, task(), task(2), failing, task(3)])
    with pytest.raises(SamplingError, match="midway"):
        write(blocks, encoder([Column("x", WHOLE)], Style()), None, count=None, jobs=6)
    assert capfd.readouterr().out == "0\n1\n2\n"


@posix
def test_a_slow_reader_gets_the_same_bytes(run):
    """It falls behind while the pipe is full, which would show a buffer that is used again."""
    line = "normal -n 4e5 -s 1 -j 3"
    with subprocess.Popen(["varigen", *line.split()], stdout=subprocess.PIPE) as process:
        chunks = []
        while chunk := process.stdout.read(400_000):
            chunks.append(chunk)
            time.sleep(0.01)
    assert b"".join(chunks) == run(line).data


@pytest.mark.skipif(sys.platform != "linux", reason="an eventfd stands in for a pipe of Windows")
def test_the_invalid_argument_of_windows_is_a_closed_pipe():
    with sinks._WindowsPipe(os.eventfd(0), "wb") as pipe, pytest.raises(BrokenPipeError):
        pipe.write(b"x")  # gives EINVAL
    with sinks._WindowsPipe("/dev/full", "wb") as device, pytest.raises(OSError, match="No space"):
        device.write(b"x")
