"""The statistics of `describe` on 1e7 values, against the same from NumPy and SciPy."""

import time
import tracemalloc

import numpy as np
from scipy import stats

from varigen.stats.describe.summary import describe_sample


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
    values = np.random.default_rng(1).gamma(2, size=10**7)
    peer, peer_memory = min(measured(by_hand, values) for _ in range(3))
    own, memory = min(measured(lambda x: describe_sample(x, ""), values) for _ in range(3))
    print(f"NumPy and SciPy  {peer:.2f} s  {peer_memory:.0f} MB")
    print(f"varigen          {own:.2f} s  {memory:.0f} MB  {peer / own:.1f} times as fast")
