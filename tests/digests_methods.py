"""The methods on keyed uniforms, and the CDFs and quantiles of formulas, for tests/digests.json."""

import numpy as np
from digests_models import BY_ROW, PARAMETERS
from probes import METHODS, accepted, typical

import varigen
from varigen.engines.seeded import Pcg64
from varigen.kernel.machine import Machine
from varigen.kernel.program import REFUSE, WHOLE, Symbol, check, compiled
from varigen.methods.streams import Keyed

MORE_BY_ROW = ["arcsine(u, 1 + s)", "trapezoidal(0, u, 1, 1 + s)"]


def keyed_values(draw, rows, run_length=10**9, seed=1, antithetic=False):
    """`draw` gets keyed streams, and whether a run starts. A refused row is an error."""
    index, checks = Symbol("index", WHOLE), []
    streams = Keyed.of(Pcg64(seed, 0), index // run_length, index % run_length, antithetic)
    outer = REFUSE.set(lambda *parts: checks.append(check(*parts)))
    try:
        program = compiled([draw(streams, index % run_length == 0)], checks)
    finally:
        REFUSE.reset(outer)
    (values,), _, fault = Machine(program).run(rows)
    if fault:
        raise varigen.SamplingError(fault.problem)
    return np.asarray(values)


def method_samples():
    """Each with its name."""
    for spec in MORE_BY_ROW:
        yield f"by row {spec}", varigen.table({**PARAMETERS, "y": spec}, 20_000, seed=1)["y"]
    for distribution, method in METHODS:
        spec = typical(distribution, method)
        if method != "inversion" and (recipe := accepted(spec, method).recipe).portable:
            yield f"keyed {spec} {method}", keyed_values(recipe.keyed, 300, 100)
    for spec in BY_ROW + MORE_BY_ROW:
        columns = varigen.table({**PARAMETERS, "y": spec}, 2000, seed=1, common=True)
        yield f"common by row {spec}", columns["y"]
