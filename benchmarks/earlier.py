"""The jobs of these benchmarks beside an earlier release. None may be more than 5% slower.

    python benchmarks/earlier.py FOLDER [--only TEXT] [--rounds N] [SECTION...]

FOLDER holds the release, as `pip install --target` leaves it. The sections are shell, files and
library, and --only keeps the jobs whose words contain TEXT. The two releases take turns, and the
median of their ratios counts. Set VARIGEN_KERNEL=python to time both without the kernel. The
status is 1 if a job was slower.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import median

from library import MODEL, RANDOMPACK_CASES, TEN_CASES, Process
from run import CLASSICAL, COLUMNS, ENGINES
from timing import WEIBULL, earlier_release, measure, print_table, varigen
from writing import TABLE

CLOSE, MOST = 0.95, 1.05  # as shares of the earlier time
SHELL = [
    *(f"{WEIBULL} -n {n}" for n in ("1", "1e6", "1e6 --fast", "2e7", "2e7 --jobs 1")),
    "exponential+normal",
    f"table {COLUMNS} -n 3e6",
    *(f"{TABLE} -n 3e6 -f {name}" for name in ("parquet", "arrows", "json")),
    f"{TABLE} -n 2e4 -f xlsx",
    *(f"{WEIBULL} -n 3e7 -f raw -j 1 --quiet {engine}" for engine in ENGINES),
    *(f"gamma --shape 2.5 -n 1e7 -f raw -j 1 --quiet {engine}" for engine in ENGINES),
    *(f"{method} -n 1e6" for method in CLASSICAL),
    f"check {WEIBULL} -n 1e7",
]
SAMPLES = {
    "large.csv": f"{WEIBULL} -n 1e7",
    "medium.txt": f"{WEIBULL} -n 1e6",
    "small.txt": f"{WEIBULL} -n 1e3",
    "normal.csv": "normal -n 1e7 --seed 1",
    "other.csv": "normal -n 1e7 --seed 2",
    "rounded.csv": "normal -n 1e7 --seed 1 --precision 6",
    "gamma.csv": "gamma --shape 2.5 -n 1e7 --seed 1",
}
FILES = [
    *(f"describe {name}" for name in ("small.txt", "medium.txt", "large.csv")),
    *(f"check {WEIBULL} {name}" for name in ("small.txt", "large.csv")),
    *(f"check normal {name} --seed 1" for name in ("normal.csv", "rounded.csv")),
    "check gamma --shape 2.5 gamma.csv --seed 1",
    "compare normal.csv other.csv",
    *(f"fit {name}" for name in ("small.txt", "medium.txt")),
]
SETUP = (
    "from varigen import Sampler, sample, table; sampler = Sampler('exponential', seed=1); "
    "ranks = np.array([[1, 0.7, 0.3], [0.7, 1, 0.5], [0.3, 0.5, 1]]); probs = [0.2, 0.3, 0.5]"
)
THREE_LAWS = ["a=gamma(shape=2.5)", "b=beta(2, 5)", "c=lognormal"]
INVERTED = "gamma(shape=2.5)", "gamma(shape=0.1)", "beta(2, 5)", "student-t(df=3)"
LARGE_CALLS = [
    *(f"sample({spec!r}, 1e6)" for spec in TEN_CASES),
    *(f"sample({spec!r}, 1e6, fast=True)" for spec in TEN_CASES | RANDOMPACK_CASES),
    *(f"sample({spec!r}, 1e6, method='inversion')" for spec in INVERTED),
    "sample('normal(truncate=0:)', 1e6)",
    f"table({MODEL}, 1e6)",
    f"table({THREE_LAWS}, 1e6, correlation=ranks)",
    *(f"sample('uniform', 2**20, design={design!r})" for design in ("lhs", "sobol")),
    *(f"sample('discrete-uniform(k={k})', 1e6, no_replace=True)" for k in ("1e18", "1e6")),
    "sample('multivariate-normal', 1e6, cov=ranks)",
    "sample('dirichlet(alpha=[2,3,5])', 1e6)",
    *(f"sample('multinomial(trials={n})', 1e6, probs=probs)" for n in (10, 1000)),
]
SMALL_CALLS = [
    *(f"sample({spec!r}, 10)" for spec in TEN_CASES),
    "sample('exponential(rate=2) + normal', 10)",
    "sample('gamma', 10, shape=2.5 + i / 1000)",
    f"table({MODEL}, 10)",
    "sampler.draw(10)",
]
REPEATS = dict.fromkeys(LARGE_CALLS, 3) | dict.fromkeys(SMALL_CALLS, 50) | {"next(sampler)": 10**5}


def shell(folder, jobs=SHELL):
    """For each job, a call for each release that gives its seconds on the clock."""

    def seconds(command):
        return measure(command).seconds

    for words in jobs:
        commands = varigen(words), earlier_release(folder, words)
        yield words, [partial(seconds, command) for command in commands]


def files(folder):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name, words in SAMPLES.items():
            subprocess.run(varigen(f"{words} -o {name}"), check=True)
        yield from shell(folder, FILES)
        os.chdir("..")


def library(folder):
    """These are processor times."""

    def seconds(process, call, repeats):
        return process.seconds(f"for i in range({repeats}): x = {call}") / repeats

    processes = Process(SETUP), Process(SETUP, folder)
    for call, repeats in REPEATS.items():
        seeded = f"{call[:-1]}, seed=1)" if call.startswith(("sample(", "table(")) else call
        yield call, [partial(seconds, process, seeded, repeats) for process in processes]


def medians(calls, rounds):
    """Of each release's times, and of their ratio. A close race gets five times the rounds."""
    times = []
    for more in rounds, 4 * rounds:
        times += [[call() for call in calls] for _ in range(more)]
        if (share := median(own / earlier for own, earlier in times)) < CLOSE:
            break
    return *map(median, zip(*times, strict=True)), share


def main(folder, only, rounds, sections):
    slower = 0
    for name in sections or SECTIONS:
        rows = []
        for job, calls in SECTIONS[name](folder):
            if only in job:
                own, earlier, share = medians(calls, rounds * (3 if name == "library" else 1))
                slower += share > MOST
                times = f"{own * 1e3:.4g}", f"{earlier * 1e3:.4g}", f"{share:.2f}"
                rows.append([f"`{job}`", *times, "**slower**" if share > MOST else ""])
        print_table(name, ["ms", "varigen", "the earlier release", "as a share of it", ""], rows)
    return 1 if slower else 0


SECTIONS = {section.__name__: section for section in (shell, files, library)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", type=os.path.abspath)
    parser.add_argument("--only", metavar="TEXT", default="")
    parser.add_argument("--rounds", metavar="N", type=int, default=5)
    parser.add_argument("sections", nargs="*")
    given = parser.parse_intermixed_args()
    if set(given.sections) - SECTIONS.keys():
        sys.exit(__doc__)
    sys.exit(main(**vars(given)))
