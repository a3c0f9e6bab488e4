"""A model through varigen.table beside hand-written NumPy; its memory; and varigen.Sampler."""

import os
import random
import statistics
import subprocess
import sys
import timeit

import numpy as np
import timing

import varigen

ROWS, ROUNDS = 1_000_000, 11
MODEL = {
    "n": "poisson(3)",
    "k": "binomial(n, 0.4)",
    "s": "gamma(shape=2+k, scale=3)",
    "y": "max(0, normal(10, 2)) * s",
}
TOTAL = "v=total(n, lognormal(p50=20, p99=300))"


def by_hand():
    generator = np.random.default_rng(1)
    k = generator.binomial(generator.poisson(3, ROWS), 0.4)
    s = generator.gamma(2 + k, 3)
    return np.maximum(0, generator.normal(10, 2, ROWS)) * s


def peak_megabytes(*words):
    """Of the command alone: a child of this process would start from its high-water mark."""
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [*timing.varigen(""), *words, "-o", os.devnull]
    return int(subprocess.check_output([sys.executable, "-S", "-c", script, *command])) / 1024


def main():
    calls = by_hand, lambda: varigen.table(MODEL, ROWS, seed=1)
    times = [[timeit.timeit(call, number=1) for call in calls] for _ in range(ROUNDS)]
    theirs, own = map(statistics.median, zip(*times, strict=True))
    print(
        f"four dependent columns, 1e6 rows: {own:.3f} s, NumPy {theirs:.3f} s, {theirs / own:.2f} x"
    )
    columns = [f"{name}={formula}" for name, formula in MODEL.items()]
    for n in "1e5", "2e7":
        megabytes = peak_megabytes("table", *columns, TOTAL, "-n", n)
        print(f"the same with a total, as CSV, -n {n}: {megabytes:.0f} MB")
    names = {
        "sampler": varigen.Sampler("exponential(rate=2)", seed=1),
        "generator": np.random.default_rng(1),
        "random": random,
    }
    for call in "next(sampler)", "random.expovariate(2)", "generator.exponential(0.5)":
        seconds = min(timeit.repeat(call, number=200_000, repeat=7, globals=names))
        print(f"{call}: {seconds / 200_000 * 1e6:.3f} µs")


if __name__ == "__main__":
    main()
