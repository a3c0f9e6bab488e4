"""The geometric distribution."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import (
    DISCRETE,
    Distribution,
    Limit,
    Parameter,
    Resolved,
    require,
)
from varigen.generators import MODEST_COUNTS, counts
from varigen.kernel.program import Symbol
from varigen.language.values import Real, Whole
from varigen.laws.law import FormulaLaw, Law
from varigen.laws.portable import CountLaw
from varigen.lazy import Array, np, special
from varigen.methods.counts import by_recursion
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform
from varigen.methods.tables import note_sparse_counts, noting_sparse_counts

distribution = Distribution(
    "geometric",
    DISCRETE,
    "Failures before the first success",
    keywords="retries, attempts, waiting, counts",
    density="P(start + k) = p (1 - p)^k, k = 0, 1, ...",
    parameters=[
        Parameter(
            "p",
            Real(1e-17, 1, "[]", "a number from 1e-17 (below it counts pass 2^63) to 1"),
            "the probability of success",
        ),
        Parameter("start", Whole(-(1 << 62), 1 << 62), "the least value: 1 counts trials", 0),
    ],
    example="--p 0.2",
    probes=["p=0.2", "p=0.5,start=1", "p=0.999", "p=5e-4", "p=1e-13"],
)


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    return p.start if p.p == 1 else None


@distribution.theory
def _law(p: float, start: int) -> Law:
    log_failure = np.log1p(-p)
    return FormulaLaw(
        lambda x: -np.expm1((x - start + 1) * log_failure),
        lambda x: np.exp((x - start + 1) * log_failure),
        lambda x: np.log(p) + special.xlog1py(x - start, -p),
        (start, np.inf),
        (start + (1 - p) / p, (1 - p) / p / p),
        integer=True,
    )


def trials_to_success(exponential: Array, p: float) -> Array:
    """ceil(exponential / -ln(1 - p)), and at least 1."""
    # Where the ratio is whole, as for p = 0.5 and u = 0.75, rounding must not lift it to the next.
    scale = kernel.where(p >= 1e-3, 1 - 2**-48, 1.0) / -kernel.log1p(-p)
    return kernel.maximum(kernel.ceil(exponential * scale), 1)


@distribution.measure(MODEST_COUNTS)
def _masses(p: float, start: int) -> CountLaw:
    log_p, log_failure = kernel.log(p), kernel.log1p(-p)
    return CountLaw(lambda failures: log_p + failures * log_failure, start, low=start)


@distribution.method("1", by_row=True)
def inversion(p: float, start: int) -> Recipe:
    """start + ceil(ln(1 - u)/ln(1 - p)) - 1."""
    if not isinstance(p, Symbol) and p < 1e-15:
        note_sparse_counts()
    exponential = Transform(kernel.exponential_quantile, avoid="1")
    trials = exponential.then(lambda e: trials_to_success(e, p).astype("int64"), "int64")
    return trials.then(lambda k: noting_sparse_counts(p < 1e-15, k) + (start - 1))


@distribution.method("1", Limit("{p} of at least 1e-4", lambda p: p.p >= 1e-4))
def recursion(p: float, start: int) -> Recipe:
    """Add up P(0) = p and P(k) = (1 - p) P(k - 1) until the sum reaches u."""
    terms = int(UPPER_LOG_REACH / p) + 2
    return by_recursion(p, lambda _: 1 - p, terms).then(lambda k: k + start)


@distribution.moments
def _from_moments(mean: float, start: int = 0) -> dict[str, float]:
    require(mean >= start, "the mean must be at least {}, not {}", start, mean)
    return {"p": 1 / (mean - start + 1)}


@distribution.estimator()
def _estimate(x: Array, start: int | None = None) -> dict[str, float]:
    counts(x, min(start or 0, 0))
    # It counts trials if the absence of zeros would otherwise be a 1 in 100 chance.
    if start is None:
        start = int(x[0] == 1 and len(x) * np.log1p(1 / x.mean()) > np.log(100))
    return {"p": 1 / (1 + x.mean() - start), **({"start": start} if start else {})}
