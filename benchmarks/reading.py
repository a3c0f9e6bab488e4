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
from pathlib import Path

from timing import varigen

VARIGEN = varigen("")
READ = (
    "import sys; from varigen.io.read.reader import read_values; "
    "from varigen.io.read.options import DataFile; read_values(DataFile(sys.argv[1]))"
)
POLARS = "import sys, polars; polars.read_csv(sys.argv[1])"
REFUSED = "300 MB line, refused"
ROUNDS = 3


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


def compare(title, commands):
    """Interleaved, with each processor time also as a ratio to the first command's."""
    print(f"\n{title}")
    rounds = [[measure(command) for command in commands.values()] for _ in range(ROUNDS)]
    medians = [
        list(map(statistics.median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)
    ]
    for name, (clock, processor, megabytes) in zip(commands, medians, strict=True):
        ratio = processor / medians[0][1]
        print(
            f"  {name:28} {clock:6.2f} s {processor:6.2f} CPU s {ratio:5.2f} x {megabytes:5.0f} MB"
        )


def drawn(path, count):
    subprocess.run([*VARIGEN, "exponential", "-n", count, "-s", "1", "-o", path], check=True)
    return path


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:])
