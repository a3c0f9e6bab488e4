"""Measures every target for speed, in a few minutes, and prints the tables of docs/benchmarks.md.

    python benchmarks/targets.py [--kernel LEVEL] [--first COMMAND]

LEVEL is a value for VARIGEN_KERNEL, such as avx2; the default is the best that runs here. COMMAND
is the path of varigen 1.0, which some targets are measured against.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from timing import WEIBULL, compare, polars, print_table, python, sample_file, varigen

GSL, POLARS, IMPORTS = "gsl-randist, at six digits", "NumPy with Polars", "`import click, numpy`"
FIRST = "varigen 1.0"


def ratio(costs, peer):
    return costs[peer].ratio if peer in costs else None


def at_least(what, bound, found):
    return what, f"{bound} or more", found, found and found >= bound


def at_most(what, bound, found):
    return what, f"{bound} or less", found, found and found <= bound


def start(first):
    commands = {
        "varigen": varigen(f"{WEIBULL} -n 1"),
        FIRST: first and [first, *f"{WEIBULL} -n 1".split()],
        IMPORTS: python("import click, numpy"),
        "`import click, numpy.random`": python("import click, numpy.random"),
    }
    costs = compare("One value", commands, 21)
    yield at_least("one value: importing Click and NumPy, as a ratio", 1, ratio(costs, IMPORTS))
    yield at_least("one value: varigen 1.0, as a ratio", 1, ratio(costs, FIRST))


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


def reading(first):
    with sample_file("1e7", "sample.csv") as path:
        read = python(f"import polars; polars.read_csv({path!r})", "polars")
        for words in "describe", f"check {WEIBULL}":
            commands = {
                "varigen": [*varigen(words), path],
                FIRST: first and [first, *words.split(), path],
                "Polars, reading alone": read,
            }
            what = f"`{words.split()[0]}` on 1e7 values of CSV"
            costs = compare(what, commands, 5)
            yield at_least(f"{what}: 1.0's time, as a ratio", 2, ratio(costs, FIRST))
            memory = first and costs[FIRST].megabytes / costs["varigen"].megabytes
            yield at_least(f"{what}: 1.0's memory, as a ratio", 2, memory)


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


def main(kernel, first):
    if kernel:
        os.environ["VARIGEN_KERNEL"] = kernel
    subprocess.run(varigen("--version"), check=True)
    rows = [
        [what, wanted, "no peer", ""]
        if found is None
        else [what, wanted, f"{found:.3g}", "met" if met else "**missed**"]
        for section in (start(first), text(), reading(first), library())
        for what, wanted, found, met in section
    ]
    print_table("Targets", ["figure", "target", "measured", ""], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--kernel", metavar="LEVEL")
    parser.add_argument("--first", metavar="COMMAND")
    main(**vars(parser.parse_args()))
