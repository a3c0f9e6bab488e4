"""Further comparisons, for which there are no targets.

    python benchmarks/run.py [SECTION...]

The sections are table, engines, classical, angles, scale, check and fit.
"""

import subprocess
import sys

from timing import NUMPY, WEIBULL, compare, polars, python, sample_file, varigen

COLUMNS = (
    "a=exponential(rate=2) b=lognormal(mu=1,sigma=0.5) c=normal d=poisson(mean=100) "
    "e=discrete(values=[get,put],probs=[0.9,0.1])"
)
POLARS_COLUMNS = (
    "dict(a=r.exponential(0.5, n), b=r.lognormal(1, 0.5, n), c=r.normal(size=n), "
    "d=r.poisson(100, n), e=pl.Series(['get', 'put']).gather((r.random(n) > 0.9).view('u1')))"
)


def table():
    commands = {
        "varigen": varigen(f"table {COLUMNS} -n 1e7 --seed 1"),
        "NumPy with Polars": polars(10**7, POLARS_COLUMNS, True),
    }
    compare("A table of five columns and 1e7 rows, as CSV", commands, 5)


ENGINES = (
    *(f"--engine {x}" for x in ("pcg64", "xoshiro", "mt19937", "mrg32k3a", "minstd", "randu")),
    *(f"--lcg {x}" for x in ("6364136223846793005,1,2^64", "437799614237992725,0,2^61-1")),
)


def engines():
    commands = {x: varigen(f"{WEIBULL} -n 1e8 -f raw -j 1 --quiet {x}") for x in ENGINES}
    compare("1e8 Weibull values, raw, on one thread", commands, 3)


_CLASSICAL = """\
exponential -m von-neumann; normal -m box-muller; normal -m polar; normal -m clt
laplace -m composition; maximum --of 5 -m order; erlang --k 5 -m convolution
gamma --shape 0.5 -m weibull-envelope; gamma --shape 0.5 -m composition-rejection
gamma --shape 2.5 -m exponential-envelope; gamma --shape 2.5 -m cauchy-envelope
beta --a 0.5 --b 0.8 -m johnk; beta --a 0.5 --b 3 -m power-rejection
chi-square --df 5 -m sum-of-squares; geometric --p 0.2 -m recursion
binomial --trials 20 --p 0.3 -m recursion; binomial --trials 20 --p 0.3 -m convolution
binomial --trials 20 --p 0.3 -m geometric-gaps; poisson --mean 10 -m recursion
poisson --mean 10 -m product; poisson --mean 10 -m exponentials
discrete --values 1,2,3 -m alias; arrivals --times 0,8 --rates 1,6 --cycle 24
density --pdf 6*x*(1-x) --low 0 --high 1 -m rejection; gamma --shape 2.5 -m inversion"""
CLASSICAL = _CLASSICAL.replace("\n", "; ").split("; ")


def classical():
    commands = {m: varigen(f"{m} -n 1e6 --seed 1") for m in ["exponential", *CLASSICAL]}
    compare("1e6 values by each classical method", commands, 3)


def angles():
    command = varigen("arrivals --rate-fn 2+sin(t) --bound 3 -n 4e6 --seed 1")
    compare("4e6 arrivals at a rate with a sine, mostly of huge angles", {"varigen": command}, 1)


def scale():
    compare("Ten times the values", {n: varigen(f"{WEIBULL} -n {n}") for n in ("1e8", "1e9")}, 1)


def check():
    with sample_file("1e7") as path:
        test = f"stats.kstest(np.loadtxt({path!r}), 'weibull_min', (1.5, 0, 2))"
        commands = {
            "varigen": varigen(f"check {WEIBULL} {path}"),
            "loadtxt and kstest": python(f"{NUMPY}from scipy import stats; {test}"),
        }
        compare("Checking 1e7 values of text", commands, 5)
    compare(
        "Checking 1e9 values drawn by check", {"varigen": varigen(f"check {WEIBULL} -n 1e9")}, 1
    )


def fit():
    for n in "1e3", "1e6":
        with sample_file(n) as path:
            compare(f"Fitting {n} values", {"varigen": varigen(f"fit {path}")}, 3)


if __name__ == "__main__":
    every = table, engines, classical, angles, scale, check, fit
    sections = {section.__name__: section for section in every}
    if set(sys.argv[1:]) - sections.keys():
        sys.exit(__doc__)
    subprocess.run(varigen("--version"), check=True)
    for name in sys.argv[1:] or sections:
        sections[name]()
