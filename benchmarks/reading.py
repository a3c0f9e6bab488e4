"""Reading files, beside Polars and optionally an earlier release.

python benchmarks/reading.py [COMMAND OF THE EARLIER RELEASE]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from timing import varigen

VARIGEN = varigen("")
READ = (
    "import sys; from varigen.io.read.reader import read_values; "
    "from varigen.io.read import DataFile; read_values(DataFile(sys.argv[1]))"
)
POLARS = "import sys, polars; polars.read_csv(sys.argv[1])"
REFUSED = "300 MB line, refused"


def measure(command):
    """Seconds on the clock, seconds of processor time, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != (2 if Path(command[-1]).name == REFUSED else 0):
        sys.exit(f"{command} ended with status {process.returncode}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def compare(title, commands, rounds=3):
    """Interleaved, with each processor time also as a ratio to the first command's."""
    print(f"\n{title}")
    results = [[measure(command) for command in commands.values()] for _ in range(rounds)]
    medians = [
        list(map(statistics.median, zip(*runs, strict=True))) for runs in zip(*results, strict=True)
    ]
    for name, (clock, processor, megabytes) in zip(commands, medians, strict=True):
        ratio = processor / medians[0][1]
        print(
            f"  {name:28} {clock:6.2f} s {processor:6.2f} CPU s {ratio:5.2f} x {megabytes:5.0f} MB"
        )


def drawn(path, count):
    subprocess.run([*VARIGEN, "exponential", "-n", count, "-s", "1", "-o", path], check=True)
    return path


def wide(folder):
    """The same 7 MB of cells in few columns and in many."""
    cells = drawn(folder / "cells.txt", "360000").read_text().split()
    commands = {}
    for width in 10, 100, 1000:
        rows = [[f"c{j}" for j in range(width)]]
        rows += [cells[start : start + width] for start in range(0, len(cells), width)]
        path = folder / f"{width}.csv"
        path.write_text("".join(",".join(row) + "\n" for row in rows))
        commands[f"{width} columns"] = [*VARIGEN, "describe", path]
    compare("describe on 360,000 cells", commands)


def labels(folder):
    table, a, b = (folder / name for name in ("table.csv", "a.txt", "b.txt"))
    table.write_text("value,weight\n" + "".join(f"item{k},{k % 97 + 1}\n" for k in range(10**6)))
    for path, step in (a, 7919), (b, 104729):
        with open(path, "w") as file:
            file.writelines(chain(["id\n"], (f"user{k * step % 10**6}\n" for k in range(10**6))))
    commands = {
        "discrete --table": [*VARIGEN, "discrete", "--table", table],
        "compare": [*VARIGEN, "compare", a, b],
    }
    compare("1e6 labels", commands, rounds=1)


def main(folder, earlier):
    csv = drawn(folder / "large.csv", "1e7")
    commands = {"describe": [*VARIGEN, "describe", csv]}
    if earlier:
        commands["describe, earlier release"] = [*earlier, "describe", csv]
    commands["reading alone"] = [sys.executable, "-c", READ, csv]
    if find_spec("polars"):
        commands["polars.read_csv"] = [sys.executable, "-c", POLARS, csv]
    compare("1e7 values of CSV", commands)

    files = {"one to a line": drawn(folder / "lines.txt", "1e6")}
    for name, between in ("spaces", b" "), ("commas", b", "):
        files[name] = folder / name
        files[name].write_bytes(files["one to a line"].read_bytes().strip().replace(b"\n", between))
    files[REFUSED] = folder / REFUSED
    with open(files[REFUSED], "wb") as vast:
        vast.writelines([b"1.5 " * 250_000] * 300)
    compare("1e6 values", {name: [*VARIGEN, "describe", path] for name, path in files.items()})
    wide(folder)
    labels(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:])
