"""Correlated columns beside OpenTURNS and probabilit, where they are installed; designs, urns and
vectors beside NumPy and SciPy; memory; and the table of errors in docs/dependence.md."""

import importlib.util
import time
import warnings
from functools import partial

import numpy as np
from models import peak_megabytes
from scipy import stats
from scipy.stats import qmc

import varigen

ROWS, ROUNDS = 1_000_000, 3
COLUMNS = {"a": "gamma(shape=2.5)", "b": "beta(2, 5)", "c": "lognormal"}
RANKS = np.array([[1, 0.7, 0.3], [0.7, 1, 0.5], [0.3, 0.5, 1]])
COST = "triangular(8, 10, 15) * lognormal(mean=50, sd=10) + gamma(mean=100, sd=40)"
MEAN_COST = 11 * 50 + 100


def by_openturns():
    import openturns as ot

    ranks = ot.CorrelationMatrix(3, RANKS.ravel())
    copula = ot.NormalCopula(ot.NormalCopula.GetCorrelationFromSpearmanCorrelation(ranks))
    marginals = [ot.Gamma(2.5, 1.0), ot.Beta(2.0, 5.0, 0.0, 1.0), ot.LogNormal()]
    return ot.JointDistribution(marginals, copula).getSample(ROWS)


def by_probabilit():
    from probabilit.modeling import Distribution, NoOp

    draws = (
        Distribution("gamma", a=2.5),
        Distribution("beta", a=2, b=5),
        Distribution("lognorm", s=1),
    )
    return NoOp(*draws).correlate(*draws, corr_mat=RANKS).sample(ROWS, random_state=1)


def by_scipy():
    scores = np.random.default_rng(1).multivariate_normal(
        np.zeros(3), 2 * np.sin(np.pi / 6 * RANKS), ROWS
    )
    laws = stats.gamma(2.5), stats.beta(2, 5), stats.lognorm(1)
    return [law.ppf(u) for law, u in zip(laws, stats.norm.cdf(scores.T), strict=True)]


def seconds(call):
    """The least processor time of a few calls."""
    times = []
    for _ in range(ROUNDS):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def race(title, own, peers):
    own_time = seconds(own)
    print(f"{title}: {own_time:.3f} s")
    for name, peer in peers.items():
        print(f"  {name} {(theirs := seconds(peer)):.3f} s, {theirs / own_time:.1f} x")


def speeds():
    peers = {"openturns": by_openturns, "probabilit": by_probabilit, "scipy": by_scipy}
    race(
        "three correlated columns",
        lambda: varigen.table(COLUMNS, ROWS, correlation=RANKS, seed=1),
        {name: peer for name, peer in peers.items() if importlib.util.find_spec(name)},
    )
    numpy, probs = np.random.default_rng(1), [0.2, 0.3, 0.5]
    for spec, options, peer in [
        ("uniform", {"design": "lhs"}, lambda: qmc.LatinHypercube(1).random(ROWS)),
        ("uniform", {"design": "sobol"}, lambda: qmc.Sobol(1).random(ROWS)),
        (
            "discrete-uniform(k=1e18)",
            {"no_replace": True},
            lambda: numpy.choice(10**18, ROWS, False),
        ),
        ("discrete-uniform(k=1e6)", {"no_replace": True}, lambda: numpy.permutation(ROWS)),
        (
            "multivariate-normal",
            {"cov": RANKS},
            lambda: numpy.multivariate_normal(np.zeros(3), RANKS, ROWS),
        ),
        ("dirichlet(alpha=[2,3,5])", {}, lambda: numpy.dirichlet([2, 3, 5], ROWS)),
        ("multinomial(trials=10)", {"probs": probs}, lambda: numpy.multinomial(10, probs, ROWS)),
        (
            "multinomial(trials=1000)",
            {"probs": probs},
            lambda: numpy.multinomial(1000, probs, ROWS),
        ),
    ]:
        own = partial(varigen.sample, spec, ROWS, seed=1, **options)
        race(f"{spec} {options.get('design', '')}".strip(), own, {"NumPy or SciPy": peer})


def memory():
    table = ["table", *map("=".join, COLUMNS.items()), "--correlate", "a,b,c=0.5"]
    for design in "random", "lhs", "sobol":
        sizes = (peak_megabytes(*table, "--design", design, "-n", n) for n in ("2^18", "2^24"))
        print("correlated, {}: {:.0f} MB at 2^18 rows, {:.0f} MB at 2^24".format(design, *sizes))


def errors():
    print(f"\nRoot mean square error of the mean of {COST}, over 100 streams\n")
    print("| n | random | lhs | sobol |\n| ---: | ---: | ---: | ---: |")
    for n in 64, 256, 1024, 4096, 16384, 65536:
        cells = []
        for design in "random", "lhs", "sobol":
            runs = (varigen.sample(COST, n, design=design, seed=1, stream=k) for k in range(100))
            error = np.mean([(run.mean() - MEAN_COST) ** 2 for run in runs]) ** 0.5
            cells.append(f"{error:#.2g}".rstrip("."))
        print(f"| {n:,} | {' | '.join(cells)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # Sobol points, of a count that is no power of 2
    speeds()
    memory()
    errors()
