"""The statistics of `describe` on 1e7 values, against the same from NumPy and SciPy; and the
whole command on a short file and on a wide one."""

import tempfile
import time
import tracemalloc

import numpy as np
from scipy import stats
from timing import compare, python, sample_file, varigen

from varigen.stats.describe import describe_sample


def by_hand(x):
    z = x - x.mean()
    lags = [z[:-lag] @ z[lag:] for lag in range(1, 21)]
    return np.percentile(x, [0, 25, 50, 75, 100]), x.var(), stats.skew(x), np.histogram(x), lags


def measured(work, x):
    """CPU seconds, and megabytes beyond the values themselves."""
    own = x.copy()
    tracemalloc.start()
    start = time.process_time()
    work(own)
    seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    # The commands come first, since a child starts with the memory of its parent.
    with tempfile.TemporaryDirectory() as folder, sample_file(1000) as small:
        bare = python("import click, numpy")
        compare("1,000 values", {"describe": varigen(f"describe {small}"), "its imports": bare}, 5)
        commands = {}
        for width in 10, 1000:
            path, names = f"{folder}/{width}.csv", ",".join(f"c{k}" for k in range(width))
            cells = np.random.default_rng(1).gamma(2, size=(10**6 // width, width))
            np.savetxt(path, cells, "%.4f", ",", header=names, comments="")
            commands[f"{width:,} columns"] = varigen(f"describe {path}")
        compare("A million cells", commands, 3)
    print()
    values = np.random.default_rng(1).gamma(2, size=10**7)
    peer, peer_memory = min(measured(by_hand, values) for _ in range(3))
    own, memory = min(measured(lambda x: describe_sample(x, ""), values) for _ in range(3))
    print(f"NumPy and SciPy  {peer:.2f} s  {peer_memory:.0f} MB")
    print(f"varigen          {own:.2f} s  {memory:.0f} MB  {peer / own:.1f} times as fast")
