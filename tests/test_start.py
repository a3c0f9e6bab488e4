"""A plain run imports neither NumPy, SciPy nor Rich, and so starts at once."""

import shlex
import subprocess
import sys

import pytest
from probes import METHODS, typical

from varigen.kernel import backend

pytestmark = pytest.mark.skipif(not backend.native, reason="without the kernel, NumPy draws")

# One process runs many commands, and names the first that imports something heavy.
WATCHER = """
import ast, sys
from varigen.cli import run
for words in ast.literal_eval(sys.argv[1]):
    if run(words):
        sys.exit(f"{words} failed")
    if heavy := [name for name in ("numpy", "scipy", "rich", *sys.argv[2:]) if name in sys.modules]:
        sys.exit(f"{words} imports {heavy}")
"""


def complaint(commands, *unwanted):
    command = [sys.executable, "-c", WATCHER, repr([shlex.split(x) for x in commands]), *unwanted]
    done = subprocess.run(command, capture_output=True)
    return done.stderr.decode() if done.returncode else ""


TEN_CASES = (
    *("normal", "exponential", "lognormal --mu 1 --sigma 0.5", "weibull --beta 1.5"),
    *("gamma --shape 2.5", "beta --a 2 --b 3", "student-t --df 5", "poisson --mean 100"),
    *("binomial --trials 100 --p 0.3", "geometric --p 0.2"),
)
MODELS = (
    "'exponential(rate=2) + normal'",
    "table 'n=poisson(3)' 'k=binomial(n, 0.4)' 's=gamma(shape=2+k, scale=3)' 'y=max(0, normal)*s'",
    "table 'kind=discrete(values=[get,put],probs=[0.9,0.1])' 'ms=lognormal(mu=1,sigma=0.5)'",
    "table 'at=cumsum(exponential(rate=2.4))' 'wait=queue(at, exponential(mean=1), servers=3)'",
    "table 'stock=max(lag(stock, 65) - poisson(21), 0)' --runs 3",
    "table 'items=1+poisson(3)' 'cost=total(items, gamma(shape=2))' --where 'cost > 5'",
    "table 'purse=lag(purse, 3) + normal' --runs 9 --until 'purse < 0'",
)


def test_the_usual_runs():
    ways = "", "-n 70000 -s 1", "-n 5 --fast", "-n 5 -f csv", "-n 5 -o x.npy", "-n 5 --antithetic"
    assert not complaint([f"{case} {way}" for case in TEN_CASES for way in ways])


def test_a_lone_distribution_does_without_the_language():
    unwanted = "json", "shlex", "varigen.language.parser", "varigen.language.operations"
    assert not complaint(TEN_CASES, *unwanted)
    assert "varigen.language.parser" in complaint(["normal+1"], *unwanted)


def test_models():
    assert not complaint([f"{model} -n 100 {way}" for model in MODELS for way in ("", "--fast")])


# These loop in Python, or need arrays for their set-up.
UNCOVERED = "arrivals", "density", "empirical", "grouped", "scipy"


def test_every_other_distribution_by_its_default_method():
    covered = {d.name: d for d, _ in METHODS if d.name not in UNCOVERED}
    assert not complaint([shlex.quote(typical(d, next(iter(d.methods)))) for d in covered.values()])


def test_help_version_and_completion():
    assert not complaint(["--help", "--version", "gamma --help", "table --help", "completion bash"])


def test_the_watcher_sees_an_import():
    assert "imports ['numpy']" in complaint(["normal", "normal --engine mt19937"])
