"""--pace: the schedule, on a fake clock; and how a real paced run ends."""

import os
import signal
import subprocess

import numpy as np
import pytest

import varigen
from varigen.column import DATE, DOUBLE, Column, Type
from varigen.io.write import pacing, writer
from varigen.io.write.pacing import Pace, paced


class FakeClock:
    def __init__(self, lateness=0.0):
        self.time, self.lateness, self.naps = 0.0, lateness, 0

    def now(self):
        return self.time

    def sleep(self, seconds):
        assert seconds > 0
        self.naps += 1
        self.time += seconds + self.lateness


def schedule(blocks, clock, gaps=True, speed=1.0):
    """The time at which each value is given."""
    columns = ([Column("x", DOUBLE, np.array(block))] for block in blocks)
    pieces = paced(columns, Pace(0, gaps, speed), clock)
    return [clock.time for (column,) in pieces for _ in column.data]


def test_gaps_add_up_across_blocks_and_times_do_not():
    assert schedule([[1, 2], [0, 4]], FakeClock()) == [1, 3, 3, 7]
    assert schedule([[1, 2], [2, 4]], FakeClock(), gaps=False) == [1, 2, 2, 4]
    assert schedule([[30.0, 90.0]], FakeClock(), speed=60) == [0.5, 2]


def test_late_wakings_do_not_add_up_and_each_row_costs_one_sleep():
    clock = FakeClock(lateness=0.003)
    times = schedule([[0.01] * 1000] * 5, clock)
    assert times == pytest.approx(np.arange(1, 5001) * 0.01 + 0.003, abs=1e-9)
    assert clock.naps == 5000


def test_a_stall_is_caught_up_at_once():
    clock, seen = FakeClock(), []
    for (column,) in paced([[Column("x", DOUBLE, np.arange(1, 8))]], Pace(0, gaps=False), clock):
        seen.append((clock.time, column.data.tolist()))
        if column.data[0] == 2:
            clock.time += 3.5
    assert seen == [(1, [1]), (2, [2]), (5.5, [3, 4, 5]), (6, [6]), (7, [7])]


def test_nothing_is_early_when_sleep_is_cut_short():
    class Restless(FakeClock):
        def sleep(self, seconds):
            super().sleep(min(seconds, 0.25))

    assert schedule([[1, 200]], Restless()) == [1, 201]


def test_what_cannot_be_waited_for_is_said():
    with pytest.warns(varigen.VarigenWarning, match="negative gaps, such as -5") as notes:
        assert schedule([[1, -5], [-1, 2]], FakeClock()) == [1, 1, 1, 3]
    assert len(notes) == 1
    with pytest.warns(varigen.VarigenWarning, match="times that go back, such as 2"):
        assert schedule([[3], [2, 4]], FakeClock(), gaps=False) == [3, 3, 4]
    with pytest.warns(varigen.VarigenWarning, match="first row is due in 7200 seconds"):
        assert schedule([[7200]], FakeClock()) == [7200]


@pytest.fixture
def paced_run(run, monkeypatch):
    """Runs a command on a fake clock. Gives its output, and the time of each line's write."""

    def paced_run(line):
        clock, times, write = FakeClock(), [], writer.Sink.write

        def timed(self, data):
            times.extend([clock.time] * bytes(data).count(b"\n"))
            write(self, data)

        with monkeypatch.context() as patch:
            patch.setattr(pacing, "Clock", lambda _: clock)
            patch.setattr(writer.Sink, "write", timed)
            done = run(line)
        assert (done.status, done.err) == (0, "")
        return done.out, times

    return paced_run


@pytest.mark.parametrize(
    ("line", "pacing", "schedule"),
    [
        ("exponential -n 1500", "", np.cumsum),
        ("exponential -n 9", "--speed 60", lambda x: np.cumsum(x) / 60),
        ("exponential -n 9 --cumulative", "", list),
        ("exponential -n 9 --cumulative", "--pace-as gaps", np.cumsum),
        ("poisson --mean 2 -n 9", "", np.cumsum),
        ("arrivals --rate 5 --until 9", "", list),
        ("arrivals --rate 5 -n 9 --gaps", "", np.cumsum),
    ],
)
def test_the_values_are_unchanged_and_come_on_time(run, paced_run, line, pacing, schedule):
    plain = run(f"{line} -s 1")
    out, times = paced_run(f"{line} -s 1 --pace {pacing}")
    assert out == plain.out
    assert times == pytest.approx(schedule(plain.numbers), rel=1e-12)


@pytest.mark.parametrize(("column", "schedule"), [("at", list), ("gap", np.cumsum)])
def test_a_table_follows_the_column_named(run, paced_run, column, schedule):
    line = "table 'at=arrivals(rate=2)' gap=exponential -n 9 -s 1"
    out, times = paced_run(f"{line} --pace {column}")
    assert out == run(line).out
    values = np.genfromtxt(out.splitlines(), delimiter=",", names=True)[column]
    assert times == pytest.approx([0, *schedule(values)], rel=1e-12)  # the header does not wait


def test_refusals(run):
    assert run("normal --speed 2").refuses("--speed needs --pace")
    assert run("normal --pace-as times").refuses("--pace-as needs --pace")
    assert run("uniform --pace --speed 0").refuses("--speed", "above 0")
    assert run("uniform --pace --pace-as soon").refuses("--pace-as", "gaps")
    assert run("discrete --values a,b --pace").refuses("labels")
    assert run("table wait=uniform --pace wiat").refuses("did you mean wait")
    assert run("uniform --pace -o x.parquet").refuses("--pace", "arrows")
    assert run("uniform --pace -f raw --dtype int8 -o x").refuses("--dtype")
    assert os.listdir() == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")
@pytest.mark.parametrize("ending", ["closed pipe", "Ctrl-C"])
def test_a_line_arrives_before_a_long_wait_and_the_wait_can_be_ended(ending):
    with subprocess.Popen(
        ["varigen", "uniform", "--max", "1000", "--uniforms", "0,1", "--pace"],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline() == b"0.0\n"
            if ending == "Ctrl-C":
                process.send_signal(signal.SIGINT)
            else:
                process.stdout.close()
            assert process.wait(timeout=20) == (-signal.SIGINT if ending == "Ctrl-C" else 0)
        finally:
            process.kill()


def test_times_and_dates_count_from_the_first_and_a_missing_one_does_not_wait():
    def times_given(type, *blocks, gaps=False):
        clock = FakeClock()
        columns = ([Column("at", type, np.array(x), np.array(x) == 0)] for x in blocks)
        return [clock.time for (c,) in paced(columns, Pace(0, gaps), clock) for _ in c.data]

    start = 1_800_000_000_000_000
    assert times_given(
        Type("time"), [0], [0, start, start + 1], [0, start + 10**6]
    ) == pytest.approx([0, 0, 0, 1e-6, 1e-6, 1], abs=1e-12)
    assert times_given(DATE, [20000, 20001]) == [0, 86400]
    assert times_given(Type("decimal", places=2), [150, 0, 25], gaps=True) == [1.5, 1.5, 1.75]
    with pytest.warns(varigen.VarigenWarning, match="go back, such as 1970-01-02"):
        assert times_given(DATE, [2, 1]) == [0, 0]


def test_the_column_to_follow_need_not_be_written(run, paced_run):
    line = "table 'at=arrivals(rate=2)' p=uniform -n 9 -s 1 --no-header"
    out, times = paced_run(f"{line} --pace at --keep p")
    assert out == run(f"{line} --keep p").out
    assert times == pytest.approx(run(f"{line} --keep at").numbers, rel=1e-12)


def test_a_column_of_times_is_replayed(run, paced_run):
    line = "table 'at=time(\"2026-03-01 08:00\")+60*row^2' 'ok=bool(1)' -n 3 --no-header"
    assert paced_run(f"{line} --pace at --speed 60")[1] == [0, 3, 8]
    assert run(f"{line} --pace at --pace-as gaps").refuses("'at' holds times")
    assert run(f"{line} --pace ok").refuses("booleans")
