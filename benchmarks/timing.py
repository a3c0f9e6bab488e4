"""Running commands in turn, and printing what they took."""

import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

WEIBULL = "weibull --alpha 2 --beta 1.5 --seed 1"
NUMPY = "import sys, numpy as np; r = np.random.default_rng(1); "


class Cost(NamedTuple):
    seconds: float
    processor: float  # seconds, over all of its threads
    megabytes: float
    ratio: float = 1.0  # of its seconds to those of the first command


def varigen(arguments):
    return [str(Path(sys.executable).with_name("varigen")), *arguments.split()]


def earlier_release(folder, arguments):
    """The command of the release in that folder, as `pip install --target` leaves it."""
    start = f"import sys; sys.path.insert(0, {folder!r}); from varigen.cli import main; main()"
    return folder and [sys.executable, "-c", start, *arguments.split()]


def python(code, needs=None):
    return None if needs and not find_spec(needs) else [sys.executable, "-c", code]


def polars(n, columns, header):
    write = f"pl.DataFrame({columns}).write_csv(sys.stdout.buffer, include_header={header})"
    return python(f"{NUMPY}import polars as pl; n = {n}; {write}", needs="polars")


@contextmanager
def sample_file(n, name="sample.txt"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        subprocess.run([*varigen(f"{WEIBULL} -n {n} -o"), path], check=True)
        yield str(path)


def measure(command):
    """With the output going into a pipe."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    reader = subprocess.Popen(["cat"], stdin=process.stdout, stdout=subprocess.DEVNULL)
    process.stdout.close()
    _, status, usage = os.wait4(process.pid, 0)
    reader.wait()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{shlex.join(command)} ended with status {process.returncode}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def print_table(title, heads, rows):
    print(f"\n### {title}\n")
    for row in heads, ["---"] * len(heads), *rows:
        print("|", " | ".join(row), "|", flush=True)


def compare(title, commands, rounds):
    """The median costs, by name. A command of None is a peer that is not installed."""
    runs = {name: [] for name, command in commands.items() if command}
    for _ in range(rounds):
        for name, results in runs.items():
            results.append(measure(commands[name]))
    own, costs = next(iter(runs.values())), {}
    for name, results in runs.items():
        pairs = zip(results, own, strict=True)
        rated = [cost._replace(ratio=cost.seconds / first.seconds) for cost, first in pairs]
        costs[name] = Cost(*map(statistics.median, zip(*rated, strict=True)))
    rows = [
        [
            name,
            f"{c.seconds:.3f} s",
            f"{c.ratio:.2f}",
            f"{c.processor:.2f} s",
            f"{c.megabytes:.0f} MB",
        ]
        if (c := costs.get(name))
        else [name, "not installed", "", "", ""]
        for name in commands
    ]
    print_table(title, ["command", "time", "as a ratio", "processor time", "peak memory"], rows)
    return costs
