"""varigen.sample beside NumPy's Generator and Intel's MKL, on one thread."""

import os
import statistics
import time
from functools import partial

os.environ["MKL_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import varigen

try:
    import mkl_random
except ImportError:
    mkl_random = None

N, ROUNDS = 1_000_000, 21
CASES = {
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


def nanoseconds(draw):
    start = time.perf_counter()
    draw()
    return (time.perf_counter() - start) / N * 1e9


peers = {"NumPy": np.random.default_rng(1)}
if mkl_random:
    peers["MKL"] = mkl_random.RandomState(1, brng="SFMT19937")
print("\nvarigen.sample, 1e6 values: ns a value, and each peer's time as a ratio")
ratios = {name: [] for name in peers}
for spec, (method, *arguments) in CASES.items():
    draws = [partial(getattr(peer, method), *arguments, size=N) for peer in peers.values()]
    draws.insert(0, partial(varigen.sample, spec, n=N, seed=1))
    own, *others = np.array([[nanoseconds(draw) for draw in draws] for _ in range(ROUNDS)]).T
    line = f"  {spec:28} {np.median(own):6.1f}"
    for name, times in zip(peers, others, strict=True):
        ratios[name].append(np.median(times / own))
        line += f"   {name} {np.median(times):6.1f} {ratios[name][-1]:6.2f} x"
    print(line)
for name, found in ratios.items():
    print(f"  geometric mean for {name}: {statistics.geometric_mean(found):.2f} x")
if not mkl_random:
    print("  mkl_random is not installed, skipped")
