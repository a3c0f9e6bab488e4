"""The Python API beside NumPy's Generator, Intel's MKL and randompack, on one thread.

    python benchmarks/library.py [--json]

With --json the last line is the figures that the targets are about.
"""

import json
import os
import statistics
import sys
import time
import timeit
from functools import partial
from importlib import import_module
from importlib.util import find_spec

os.environ["MKL_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from timing import print_table

import varigen

N, ROUNDS = 1_000_000, 15
# The method and arguments of NumPy, which are MKL's too.
TEN_CASES = {
    "normal": ("standard_normal",),
    "exponential": ("standard_exponential",),
    "lognormal(mu=1,sigma=0.5)": ("lognormal", 1, 0.5),
    "weibull(beta=1.5)": ("weibull", 1.5),
    "gamma(shape=2.5)": ("standard_gamma", 2.5),
    "beta(a=2,b=3)": ("beta", 2, 3),
    "student-t(df=5)": ("standard_t", 5),
    "poisson(mean=100)": ("poisson", 100),
    "binomial(trials=100,p=0.3)": ("binomial", 100, 0.3),
    "geometric(p=0.2)": ("geometric", 0.2),
}
RANDOMPACK_CASES = {
    "uniform": ("unif", {}),
    "normal": ("normal", {}),
    "exponential": ("exp", {}),
    "gamma(shape=2.5)": ("gamma", {"shape": 2.5}),
    "weibull(beta=1.5)": ("weibull", {"shape": 1.5}),
}


def nanoseconds(draw):
    """Of processor time, so that other programs count for little."""
    start = time.process_time()
    draw()
    return (time.process_time() - start) / N * 1e9


def beside(peer, draws, fast):
    """Prints the times of varigen and of the peer, and gives the ratios."""
    ratios, rows = [], []
    for spec, theirs in draws.items():
        pair = partial(varigen.sample, spec, N, seed=1, fast=fast), partial(theirs, size=N)
        own, other = np.array([list(map(nanoseconds, pair)) for _ in range(ROUNDS)]).T
        ratios.append(float(np.median(other / own)))
        rows.append([f"`{spec}`", *(f"{x:.2f}" for x in (*np.median([own, other], 1), ratios[-1]))])
    mean = statistics.geometric_mean(ratios)
    print_table(
        f"{'`fast=True`' if fast else 'The default streams'} beside {peer}",
        ["ns a value", "varigen", peer, "as a ratio"],
        [*rows, ["geometric mean", "", "", f"{mean:.2f}"]],
    )
    return {f"{peer} mean": mean, f"{peer} least": min(ratios)}


def ten_cases(generator):
    return {spec: partial(getattr(generator, m), *rest) for spec, (m, *rest) in TEN_CASES.items()}


def main():
    figures = beside("NumPy", ten_cases(np.random.default_rng(1)), fast=False)
    if find_spec("mkl_random"):
        generator = import_module("mkl_random").MKLRandomState(1, brng="SFMT19937")
        figures |= beside("MKL", ten_cases(generator), fast=True)
    if find_spec("randompack"):
        rng = import_module("randompack").Rng()
        draws = {s: partial(getattr(rng, m), **rest) for s, (m, rest) in RANDOMPACK_CASES.items()}
        figures |= beside("randompack", draws, fast=True)
    names = {"sampler": varigen.Sampler("exponential", seed=1)}
    timer = timeit.Timer("next(sampler)", timer=time.process_time, globals=names)
    figures["next"] = statistics.median(timer.repeat(5, N)) / N * 1e6
    if "--json" in sys.argv:
        print(json.dumps(figures))


if __name__ == "__main__":
    main()
