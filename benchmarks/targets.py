"""Measures every target for speed, in a few minutes, and prints the tables of docs/benchmarks.md.

    python benchmarks/targets.py [KERNEL]

KERNEL is a value for VARIGEN_KERNEL, such as avx2. The default is the best that runs here.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from timing import WEIBULL, compare, polars, print_table, python, sample_file, varigen

GSL, POLARS, IMPORTS = "gsl-randist, at six digits", "NumPy with Polars", "`import click, numpy`"


def ratio(costs, peer):
    return costs[peer].ratio if peer in costs else None


def at_least(what, bound, found):
    return what, f"{bound} or more", found, found and found >= bound


def at_most(what, bound, found):
    return what, f"{bound} or less", found, found and found <= bound


def start():
    commands = {
        "varigen": varigen(f"{WEIBULL} -n 1"),
        IMPORTS: python("import click, numpy"),
        "`import click, numpy.random`": python("import click, numpy.random"),
    }
    costs = compare("One value", commands, 21)
    yield at_least("one value: importing Click and NumPy, as a ratio", 1, ratio(costs, IMPORTS))


def as_text(n, rounds):
    gsl, count = shutil.which("gsl-randist"), int(float(n))
    commands = {
        "varigen": varigen(f"{WEIBULL} -n {n}"),
        "varigen `--fast`": varigen(f"{WEIBULL} -n {n} --fast"),
        "varigen `--jobs 1`": varigen(f"{WEIBULL} -n {n} --jobs 1"),
        GSL: gsl and [gsl, "1", str(count), "weibull", "2", "1.5"],
        POLARS: polars(count, "dict(x=2 * r.weibull(1.5, n))", False),
    }
    return compare(f"{n} Weibull values as text", commands, rounds)


def text():
    yield at_least("1e6 values as text: gsl-randist, as a ratio", 2, ratio(as_text("1e6", 11), GSL))
    costs = as_text("5e7", 3)
    yield at_least("5e7 values as text: gsl-randist, as a ratio", 15, ratio(costs, GSL))
    yield at_least("5e7 values as text: Polars, as a ratio", 4, ratio(costs, POLARS))


def reading():
    with sample_file("1e7", "sample.csv") as path:
        commands = {
            "Polars, reading alone": python(f"import polars; polars.read_csv({path!r})", "polars"),
            "`describe`": [*varigen("describe"), path],
            "`check`": [*varigen(f"check {WEIBULL}"), path],
        }
        costs = compare("1e7 values of CSV", commands, 3)
    yield at_most("`describe` on 1e7 values: seconds", 0.875, costs["`describe`"].seconds)
    yield at_most("`describe` on 1e7 values: MB", 218, costs["`describe`"].megabytes)
    yield at_most("`check` on 1e7 values: seconds", 1.35, costs["`check`"].seconds)


def library():
    """In a process of its own, since its memory would count towards that of later commands."""
    command = [sys.executable, Path(__file__).with_name("library.py"), "--json"]
    *tables, last = subprocess.check_output(command, text=True).splitlines()
    print(*tables, sep="\n")
    found = json.loads(last).get
    yield at_least("the API: NumPy, as a ratio, in geometric mean", 3, found("NumPy mean"))
    yield at_least("the API: NumPy, as a ratio, at the least", 1.3, found("NumPy least"))
    yield at_least("`fast=True`: MKL, as a ratio, in geometric mean", 1, found("MKL mean"))
    yield at_least("`fast=True`: randompack, in geometric mean", 1, found("randompack mean"))
    yield at_least("`fast=True`: randompack, at the least", 0.8, found("randompack least"))
    yield at_most("`next(sampler)`: µs", 0.15, found("next"))


def main(kernel=None):
    if kernel:
        os.environ["VARIGEN_KERNEL"] = kernel
    subprocess.run(varigen("--version"), check=True)
    rows = [
        [what, wanted, "no peer", ""]
        if found is None
        else [what, wanted, f"{found:.3g}", "met" if met else "**missed**"]
        for section in (start, text, reading, library)
        for what, wanted, found, met in section()
    ]
    print_table("Targets", ["figure", "target", "measured", ""], rows)


if __name__ == "__main__":
    if sys.argv[2:] or sys.argv[1:] in (["-h"], ["--help"]):
        sys.exit(__doc__)
    main(*sys.argv[1:])
