"""Portable quantile tables beside SciPy's ppf and its NumericalInversePolynomial, in CPU time."""

import time
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial

from varigen.catalogue.generator import build_generator
from varigen.catalogue.setting import quantile_function

BLOCK, ROUNDS = 32768, 9
CASES = {
    "gamma(shape=2.5)": stats.gamma(2.5),
    "gamma(shape=0.1)": stats.gamma(0.1),
    "beta(a=2,b=5)": stats.beta(2, 5),
    "student-t(df=3)": stats.t(3),
    "normal(truncate=0:)": stats.halfnorm(),
}


def least_seconds(work, rounds=ROUNDS, repeats=1):
    def once():
        start = time.process_time()
        for _ in range(repeats):
            work()
        return (time.process_time() - start) / repeats

    return min(once() for _ in range(rounds))


def own_table(spec):
    return quantile_function(build_generator(spec)).at


def peer_table(law):
    """With the density that SciPy itself calls, so that checking arguments is not timed."""
    density = SimpleNamespace(pdf=lambda x: law.dist._pdf(np.float64(x), *law.args))
    return NumericalInversePolynomial(density, center=law.median(), domain=law.support()).ppf


def measured(build, u):
    """Milliseconds to set up, and nanoseconds a value."""
    evaluate = partial(build(), u)
    return least_seconds(build, 3) * 1e3, least_seconds(evaluate, repeats=10) / len(u) * 1e9


if __name__ == "__main__":
    u = np.random.default_rng(1).random(BLOCK)
    print(f"{'':22}{'varigen':>18}{'SciPy, polynomial':>28}{'SciPy, ppf':>20}")
    for spec, law in CASES.items():
        set_up, own = measured(partial(own_table, spec), u)
        try:
            peer_set_up, peer = measured(partial(peer_table, law), u)
        except stats.sampling.UNURANError:  # it takes no pole
            peer_set_up = peer = np.nan
        direct = least_seconds(partial(law.ppf, u), 3) / BLOCK * 1e9
        print(
            f"{spec:22}{set_up:6.1f} ms {own:5.1f} ns"
            f"{peer_set_up:9.1f} ms {peer:5.1f} ns {peer / own:4.1f} x"
            f"{direct:10.0f} ns {direct / own:4.0f} x"
        )
