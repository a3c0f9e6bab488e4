"""The Python API beside NumPy's Generator, randompack and Intel's MKL, on one thread.

    python benchmarks/library.py [--earlier FOLDER] [--json]

Each call makes 2e6 values, set-up included. It is timed twice: with fresh memory from the system,
as a first call or one whose result is kept gets it, and with the memory of the result before. The
two differ only under glibc. FOLDER holds an earlier release, as `pip install --target` leaves it.
With --json the last line is the figures that the targets are about.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
from importlib.util import find_spec

from timing import print_table

N, ROUNDS = 2_000_000, 7
# The method and arguments of NumPy, which are MKL's too.
TEN_CASES = {
    "normal": "standard_normal(",
    "exponential": "standard_exponential(",
    "lognormal(mu=1,sigma=0.5)": "lognormal(1, 0.5, ",
    "weibull(beta=1.5)": "weibull(1.5, ",
    "gamma(shape=2.5)": "standard_gamma(2.5, ",
    "beta(a=2,b=3)": "beta(2, 3, ",
    "student-t(df=5)": "standard_t(5, ",
    "poisson(mean=100)": "poisson(100, ",
    "binomial(trials=100,p=0.3)": "binomial(100, 0.3, ",
    "geometric(p=0.2)": "geometric(0.2, ",
}
RANDOMPACK_CASES = {
    "uniform": "unif(",
    "normal": "normal(",
    "exponential": "exp(",
    "gamma(shape=2.5)": "gamma(shape=2.5, ",
    "weibull(beta=1.5)": "weibull(shape=1.5, ",
}
MODEL = {
    "n": "poisson(3)",
    "k": "binomial(n, 0.4)",
    "s": "gamma(shape=2+k, scale=3)",
    "y": "max(0, normal(10, 2)) * s",
}
BY_HAND = (
    f"n = g.poisson(3, {N}); k = g.binomial(n, 0.4); s = g.gamma(2 + k, 3); "
    f"x = n, k, s, np.maximum(0, g.normal(10, 2, {N})) * s"
)
NUMPY = "g = np.random.default_rng(1)"
MKL = "import mkl_random; g = mkl_random.MKLRandomState(1, brng='SFMT19937')"
RANDOMPACK = "import randompack; g = randompack.Rng()"

# Runs each line that it reads, and answers with the processor time, so that other programs count
# for little.
SERVER = """
import ctypes, sys, time, numpy as np, varigen
give_back = getattr(ctypes.pythonapi, "malloc_trim", int)
for line in sys.stdin:
    code, start = compile(line, "", "exec"), time.process_time()
    exec(code)
    print(time.process_time() - start, flush=True)
"""


class Process:
    """Each library has its own, so that none gets the memory that another has freed."""

    def __init__(self, setup="", folder=None):
        variables = {"MKL_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        variables |= {"PYTHONPATH": folder} if folder else {}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, "-P", "-c", SERVER]
        self.child = subprocess.Popen(command, env=os.environ | variables, **pipes)
        self.seconds(setup)

    def seconds(self, line):
        print(line, file=self.child.stdin, flush=True)
        return float(self.child.stdout.readline())


def nanoseconds(work, fresh):
    """For each process and its line, the times of a value. They take turns."""
    times = [[] for _ in work]
    for _ in range(ROUNDS + 1):
        for own, (process, line) in zip(times, work, strict=True):
            own.append(process.seconds(line) / N * 1e9)
            process.seconds("x = n = k = s = None" + ("; give_back(0)" if fresh else ""))
    return [own[1:] for own in times]


def ratio(theirs, own):
    return statistics.median(a / b for a, b in zip(theirs, own, strict=True))


def beside(title, peer, setup, cases, releases):
    """Prints the times, and gives the ratios that the targets are about: with fresh memory."""
    other, ratios, rows = Process(setup), [], []
    for name, (own_line, their_line) in cases.items():
        work = [(other, their_line), *((release, own_line) for release in releases)]
        theirs, own, *earlier = nanoseconds(work, fresh=True)
        reused = nanoseconds(work[:2], fresh=False)
        ratios.append([ratio(theirs, own), ratio(*reused), *(ratio(x, own) for x in earlier)])
        times = map(statistics.median, (own, theirs, reused[1]))
        rows.append([name, *(f"{x:.2f}" for x in (*times, *ratios[-1]))])
    means = [statistics.geometric_mean(column) for column in zip(*ratios, strict=True)]
    if len(rows) > 1:
        rows.append(["geometric mean", "", "", "", *(f"{x:.2f}" for x in means)])
    heads = ["ns a value", "varigen", peer, "varigen, memory reused", f"{peer}'s ratio"]
    heads += ["with memory reused", *("the earlier release's ratio" for _ in releases[1:])]
    print_table(f"{title} beside {peer}", heads, rows)
    return means[0], min(row[0] for row in ratios)


def draws(cases, fast):
    return {
        f"`{spec}`": (
            f"x = varigen.sample({spec!r}, {N}, seed=1, fast={fast})",
            f"x = g.{call}size={N})",
        )
        for spec, call in cases.items()
    }


def small_calls(releases):
    """Gives the microseconds of `next`."""
    calls = {"next(sampler)": 100_000}
    calls |= {f"varigen.sample({x!r}, 10, seed=1)": 100 for x in ("normal", "gamma(shape=2.5)")}
    rows = []
    for release in releases:
        release.seconds("sampler = varigen.Sampler('exponential', seed=1)")
    for call, count in calls.items():
        rounds = [
            [x.seconds(f"for _ in range({count}): {call}") for x in releases] for _ in range(5)
        ]
        rows.append(
            [f"`{call}`", *(f"{min(x) / count * 1e6:.3g}" for x in zip(*rounds, strict=True))]
        )
    print_table(
        "Small calls", ["µs a call", "varigen", "the earlier release"][: 1 + len(releases)], rows
    )
    return float(rows[0][1])


def main(earlier, as_json):
    releases = [Process(), *([Process(folder=earlier)] if earlier else [])]
    model = {"four columns": (f"x = varigen.table({MODEL}, {N}, seed=1)", BY_HAND)}
    figures = {
        "NumPy": beside("The default streams", "NumPy", NUMPY, draws(TEN_CASES, False), releases),
        "model": beside("A model", "NumPy", NUMPY, model, releases),
    }
    if find_spec("randompack"):
        cases = draws(RANDOMPACK_CASES, True)
        figures["randompack"] = beside("`fast=True`", "randompack", RANDOMPACK, cases, releases)
    if find_spec("mkl_random"):
        figures["MKL"] = beside("`fast=True`", "MKL", MKL, draws(TEN_CASES, True), releases)
    figures["next"] = small_calls(releases)
    if as_json:
        print(json.dumps(figures))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--earlier", metavar="FOLDER")
    parser.add_argument("--json", action="store_true", dest="as_json")
    main(**vars(parser.parse_args()))
