"""Over each whole parameter domain, a method refuses at once or stays in the support and ends."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from probes import METHODS, method_id

from varigen import ParameterError, SamplingError
from varigen.catalogue.declaration import CONTINUOUS, DISCRETE, REQUIRED
from varigen.catalogue.generator import Generator
from varigen.errors import at_shell
from varigen.language.values import Real, Whole
from varigen.models.randomness import Randomness
from varigen.models.run import Run

NAMED = [(d, m) for d, m in METHODS if d.group in (CONTINUOUS, DISCRETE) and d.name != "discrete"]


def values_of(domain):
    if isinstance(domain, Whole):
        low, high = domain.low, domain.high
        powers = st.integers(0, 63).map(lambda bits: min(max(2**bits, low), high))
        return st.integers(low, high) | st.integers(max(low, 0), 70) | powers
    magnitudes = st.floats(-320, 308).map(lambda power: 10.0**power) | st.floats(0.01, 30)
    near_one = st.floats(-17, -1).map(lambda power: 1 - 10.0**power)
    anywhere = st.floats(domain.low, domain.high, allow_infinity=False)
    return anywhere | (magnitudes | near_one).map(lambda x: min(max(x, domain.low), domain.high))


@st.composite
def arguments(draw, distribution):
    left_out = set()
    for sides in distribution.either:
        chosen = draw(st.sampled_from(sides))
        left_out |= {name for side in sides if side is not chosen for name in side}
    drawn = {
        p.name: draw(values_of(p.domain))
        for p in distribution.parameters
        if isinstance(p.domain, Real | Whole) and not p.methods and p.name not in left_out
        if p.default is REQUIRED or draw(st.booleans())
    }
    ordered = [name for name in ("low", "mode", "mode1", "mode2", "high") if name in drawn]
    return drawn | dict(zip(ordered, sorted(drawn[name] for name in ordered), strict=True))


@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("distribution", "method"), NAMED, ids=method_id)
def test_refuses_or_gives_values_in_the_support(distribution, method):
    share = 4 if distribution.methods[method].portable else 25

    @settings(max_examples=settings().max_examples // share)
    @given(arguments(distribution))
    def sweep(parameters):
        try:
            model = Generator(distribution, [*parameters.items(), ("method", method)])
            n = 3 if model.recipe.cost > 1000 else 100
            ((values,),) = Run(model, n, Randomness(seed=1)).blocks()
        except ParameterError as refusal:
            assert re.search("--|at these parameters", str(refusal))  # noqa: PT017
            return
        except SamplingError:  # SciPy's CDF may give out, which shows only once it is asked
            if model.recipe.portable:
                raise
            return
        assert len(values) == n
        low, high = support(distribution.name, model.values)
        assert low <= values.min().item() <= values.max().item() <= high
        assert np.isfinite(values).all()

    with at_shell():
        sweep()


def support(name, p):
    if "low" in p:
        return p["low"], p["high"] if "high" in p else p["low"] + p["size"] - 1
    whole_line = (
        "normal laplace student-t cauchy logistic gumbel exponential-power stable von-mises"
    )
    if name in [*whole_line.split(), "gev", "skew-normal"]:
        return -math.inf, math.inf
    highs = {"maximum": 1, "minimum": 1, "modulus": 1, "bernoulli": 1}
    if name == "hypergeometric":
        return max(p["draws"] - p["bad"], 0), min(p["draws"], p["good"])
    lows = {"modulus": -1, "pareto": p.get("scale"), "zipf": 1, "logarithmic": 1}
    return lows.get(name, p.get("loc", p.get("start", 0))), highs.get(
        name, p.get("trials", math.inf)
    )
