"""Measures the targets for speed, and prints the tables of docs/benchmarks.md.

    python benchmarks/targets.py [--kernel LEVEL] [--earlier FOLDER] [SECTION...]

The sections are start, text, library and reading, and each takes under a minute. LEVEL is a value
for VARIGEN_KERNEL, such as avx2; the default is the best that runs here. FOLDER holds an earlier
release, as `pip install --target` leaves it, to be timed beside this one.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from timing import (
    WEIBULL,
    compare,
    earlier_release,
    polars,
    print_table,
    python,
    sample_file,
    varigen,
)

GSL, POLARS, CLICK = "gsl-randist, at six digits", "NumPy with Polars", "`import click`"
EARLIER = "the earlier release"


def ratio(costs, peer):
    return costs[peer].ratio if peer in costs else None


def at_least(what, bound, found):
    return what, f"{bound} or more", found, found and found >= bound


def at_most(what, bound, found):
    return what, f"{bound} or less", found, found and found <= bound


def both(words, earlier):
    return {"varigen": varigen(words), EARLIER: earlier_release(earlier, words)}


def no_slower(what, costs):
    return at_least(f"{what}: {EARLIER}, as a ratio", 0.95, ratio(costs, EARLIER))


def start(earlier):
    commands = both(f"{WEIBULL} -n 1", earlier) | {
        "varigen `--fast`": varigen(f"{WEIBULL} -n 1 --fast"),
        "a table": varigen("table x=normal y=x+gamma(shape=2) --seed 1"),
        "varigen `--help`": varigen("--help"),
        CLICK: python("import click"),
        "Python alone": python("pass"),
    }
    costs = compare("One value", commands, 21)
    yield at_most("one value, over the import of Click", 1.4, 1 / ratio(costs, CLICK))
    yield no_slower("one value", costs)


def as_text(n, rounds, earlier):
    gsl, count = shutil.which("gsl-randist"), int(float(n))
    commands = both(f"{WEIBULL} -n {n}", earlier) | {
        "varigen `--fast`": varigen(f"{WEIBULL} -n {n} --fast"),
        "varigen `--jobs 1`": varigen(f"{WEIBULL} -n {n} --jobs 1"),
        GSL: gsl and [gsl, "1", str(count), "weibull", "2", "1.5"],
        POLARS: polars(count, "dict(x=2 * r.weibull(1.5, n))", False),
    }
    return compare(f"{n} Weibull values as text", commands, rounds)


def text(earlier):
    costs = as_text("1e6", 7, earlier)
    yield at_least("1e6 values as text: gsl-randist, as a ratio", 3, ratio(costs, GSL))
    yield no_slower("1e6 values as text", costs)
    costs = as_text("5e7", 3, earlier)
    yield at_least("5e7 values as text: gsl-randist, as a ratio", 15, ratio(costs, GSL))
    yield at_least("5e7 values as text: Polars, as a ratio", 4, ratio(costs, POLARS))
    yield no_slower("5e7 values as text", costs)


def reading(earlier):
    with sample_file("1e7", "sample.csv") as path:
        read = python(f"import polars; polars.read_csv({path!r})", "polars")
        for words in "describe", f"check {WEIBULL}":
            commands = {name: x and [*x, path] for name, x in both(words, earlier).items()}
            what = f"`{words.split()[0]}` on 1e7 values of CSV"
            yield no_slower(what, compare(what, commands | {"Polars, reading alone": read}, 5))


def library(earlier):
    command = [sys.executable, Path(__file__).with_name("library.py"), "--json"]
    command += ["--earlier", earlier] if earlier else []
    *tables, last = subprocess.check_output(command, text=True).splitlines()
    print(*tables, sep="\n")
    found = json.loads(last)
    mean, least = found["NumPy"]
    yield at_least("the API: NumPy, as a ratio, in geometric mean", 3, mean)
    yield at_least("the API: NumPy, as a ratio, at the least", 1.3, least)
    mean, least = found.get("randompack", (None, None))
    yield at_least("`fast=True`: randompack, in geometric mean", 1.2, mean)
    yield at_least("`fast=True`: randompack, at the least", 0.9, least)
    yield at_least("`fast=True`: MKL, in geometric mean", 1, found.get("MKL", [None])[0])
    yield at_least("the four-column model: NumPy by hand, as a ratio", 2, found["model"][0])
    yield at_most("`next(sampler)`: µs", 0.15, found["next"])


SECTIONS = {section.__name__: section for section in (start, text, library, reading)}


def main(kernel, earlier, sections):
    if set(sections) - SECTIONS.keys():
        sys.exit(__doc__)
    if kernel:
        os.environ["VARIGEN_KERNEL"] = kernel
    subprocess.run(varigen("--version"), check=True)
    rows = [
        [what, wanted, "no peer", ""]
        if found is None
        else [what, wanted, f"{found:.3g}", "met" if met else "**missed**"]
        for name in sections or SECTIONS
        for what, wanted, found, met in SECTIONS[name](earlier)
    ]
    print_table("Targets", ["figure", "target", "measured", ""], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--kernel", metavar="LEVEL")
    parser.add_argument("--earlier", metavar="FOLDER", type=os.path.abspath)
    parser.add_argument("sections", nargs="*")
    main(**vars(parser.parse_args()))
