"""Runs varigen beside its peers, interleaved, and prints median ratios and peak memory.

    python benchmarks/run.py [SECTION...]

The sections are start, text, table, engines, library, classical, scale, check and fit.
"""

import os
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

PYTHON = sys.executable
VARIGEN = str(Path(PYTHON).with_name("varigen"))
WEIBULL = "weibull --alpha 2 --beta 1.5 --seed 1"
COLUMNS = (
    "a=exponential(rate=2) b=lognormal(mu=1,sigma=0.5) c=normal d=poisson(mean=100) "
    "e=discrete(values=[get,put],probs=[0.9,0.1])"
)
NUMPY = "import sys, numpy as np; r = np.random.default_rng(1); "
POLARS_COLUMNS = (
    "dict(a=r.exponential(0.5, n), b=r.lognormal(1, 0.5, n), c=r.normal(size=n), "
    "d=r.poisson(100, n), e=pl.Series(['get', 'put']).gather((r.random(n) > 0.9).view('u1')))"
)


def varigen(arguments):
    return [VARIGEN, *arguments.split()]


def python(code, needs=None):
    return None if needs and not find_spec(needs) else [PYTHON, "-c", code]


def polars(n, columns, header):
    write = f"pl.DataFrame({columns}).write_csv(sys.stdout.buffer, include_header={header})"
    return python(f"{NUMPY}import polars as pl; n = {n}; {write}", needs="polars")


def measure(command):
    """Seconds and peak megabytes, with the output going into a pipe."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    reader = subprocess.Popen(["cat"], stdin=process.stdout, stdout=subprocess.DEVNULL)
    process.stdout.close()
    _, status, usage = os.wait4(process.pid, 0)
    reader.wait()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{shlex.join(command)} ended with status {process.returncode}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def compare(title, commands, rounds):
    """The first command is the one that the others are compared with. None is an absent peer."""
    print(f"\n{title}")
    runs = {name: [] for name, command in commands.items() if command}
    for _ in range(rounds):
        for name, results in runs.items():
            results.append(measure(commands[name]))
    own = next(iter(runs.values()))
    for name in commands:
        if name not in runs:
            print(f"  {name:46} not installed, skipped")
            continue
        seconds = statistics.median(s for s, _ in runs[name])
        ratio = statistics.median(a[0] / b[0] for a, b in zip(runs[name], own, strict=True))
        peak = max(megabytes for _, megabytes in runs[name])
        print(f"  {name:46} {seconds:8.3f} s {ratio:7.2f} x {peak:7.0f} MB", flush=True)


def start():
    peer = "import click, numpy.random"
    compare("One value", {"varigen": varigen(f"{WEIBULL} -n 1"), peer: python(peer)}, 31)
    compare("Help", {"import click": python("import click"), "varigen": varigen("--help")}, 31)


def text():
    gsl = shutil.which("gsl-randist")
    for n, rounds in (10**6, 15), (5 * 10**7, 3):
        commands = {
            "varigen": varigen(f"{WEIBULL} -n {n}"),
            "gsl-randist (six digits)": gsl and [gsl, "1", str(n), "weibull", "2", "1.5"],
            "NumPy with Polars": polars(n, "dict(x=2 * r.weibull(1.5, n))", False),
        }
        if n == 10**6:
            commands["NumPy savetxt"] = python(
                f"{NUMPY}np.savetxt(sys.stdout, 2 * r.weibull(1.5, {n}))"
            )
        else:
            commands["the pipe alone, as many bytes"] = python(
                "from varigen.io.write.sinks import Sink; out = Sink(1)\n"
                f"block = bytes(1 << 19)\nfor _ in range({n * 19 >> 19}): out.write(block)"
            )
        compare(f"{n:.0e} Weibull values as text", commands, rounds)


def table():
    commands = {
        "varigen": varigen(f"table {COLUMNS} -n 1e7 --seed 1"),
        "NumPy with Polars": polars(10**7, POLARS_COLUMNS, True),
    }
    compare("A table of five columns and 1e7 rows, as CSV", commands, 5)


def engines():
    options = "pcg64", "mt19937", "mrg32k3a", "minstd", "randu"
    commands = {name: varigen(f"{WEIBULL} -n 1e8 -f raw -j 1 --engine {name}") for name in options}
    for lcg in "6364136223846793005,1,2^64", "437799614237992725,0,2^61-1":
        commands[f"--lcg {lcg}"] = varigen(f"{WEIBULL} -n 1e8 -f raw -j 1 --lcg {lcg}")
    compare("1e8 Weibull values, raw, on one thread", commands, 3)


def library():
    subprocess.run([PYTHON, Path(__file__).with_name("in_process.py")], check=True)


CLASSICAL = """\
exponential -m von-neumann; normal -m box-muller; normal -m polar; normal -m clt
laplace -m composition; maximum --of 5 -m order; erlang --k 5 -m convolution
gamma --shape 0.5 -m weibull-envelope; gamma --shape 0.5 -m composition-rejection
gamma --shape 2.5 -m exponential-envelope; gamma --shape 2.5 -m cauchy-envelope
beta --a 0.5 --b 0.8 -m johnk; beta --a 0.5 --b 3 -m power-rejection
chi-square --df 5 -m sum-of-squares; geometric --p 0.2 -m recursion
binomial --trials 20 --p 0.3 -m recursion; binomial --trials 20 --p 0.3 -m convolution
binomial --trials 20 --p 0.3 -m geometric-gaps; poisson --mean 10 -m recursion
poisson --mean 10 -m product; poisson --mean 10 -m exponentials
discrete --values 1,2,3 -m alias; arrivals --times 0,8 --rates 1,6 --cycle 24
density --pdf 6*x*(1-x) --low 0 --high 1 -m rejection; gamma --shape 2.5 -m inversion"""


def classical():
    methods = CLASSICAL.replace("\n", "; ").split("; ")
    commands = {m[:46]: varigen(f"{m} -n 1e6 --seed 1") for m in ["exponential", *methods]}
    compare("1e6 values by each classical method", commands, 3)


def scale():
    compare("Ten times the values", {n: varigen(f"{WEIBULL} -n {n}") for n in ("1e8", "1e9")}, 1)


def with_sample(n, action):
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/sample.txt"
        subprocess.run(varigen(f"{WEIBULL} -n {n} -o {path}"), check=True)
        action(path)


def check():
    def from_text(path):
        test = f"stats.kstest(np.loadtxt({path!r}), 'weibull_min', (1.5, 0, 2))"
        commands = {
            "varigen": varigen(f"check {WEIBULL} {path}"),
            "loadtxt and kstest": python(f"{NUMPY}from scipy import stats; {test}"),
        }
        compare("Checking 1e7 values of text", commands, 5)

    with_sample("1e7", from_text)
    compare(
        "Checking 1e9 values drawn by check", {"varigen": varigen(f"check {WEIBULL} -n 1e9")}, 1
    )


def fit():
    for n in "1e3", "1e6":
        with_sample(
            n,
            lambda path, n=n: compare(
                f"Fitting {n} values", {"varigen": varigen(f"fit {path}")}, 3
            ),
        )


if __name__ == "__main__":
    every = start, text, table, engines, library, classical, scale, check, fit
    sections = {section.__name__: section for section in every}
    if set(sys.argv[1:]) - sections.keys():
        sys.exit(__doc__)
    subprocess.run(varigen("--version"), check=True)
    print("Median seconds, time as a ratio to the first line, and peak memory.")
    for name in sys.argv[1:] or sections:
        sections[name]()
