"""Digests of the first 1e5 values of every portable method and engine.

digests.json pins them. An entry there never changes; run this file to get those of a new method.
"""

import hashlib
import json
import warnings
from pathlib import Path

from probes import PAIRS, accepted

import varigen
from varigen.catalogue.index import distributions
from varigen.engines.choice import ENGINE

PINNED = Path(__file__).with_name("digests.json")
SIZE = 100_000
MOST_UNIFORMS = 3e5  # where a value takes many, fewer values are pinned beyond the first probe


def digest(values):
    text = values.dtype.kind == "U"
    data = (
        "\n".join(values).encode()
        if text
        else values.astype(values.dtype.newbyteorder("<")).tobytes()
    )
    return hashlib.sha256(data).hexdigest()[:16]


def method_digests():
    seen = set()
    for spec, method in PAIRS:
        if (model := accepted(spec, method)) and model.recipe.portable:
            key = model.distribution.name, method
            n = (
                min(int(MOST_UNIFORMS / (model.recipe.cost or 3)), SIZE // 5)
                if key in seen
                else SIZE
            )
            seen.add(key)
            yield f"{spec} {method} {n}", digest(varigen.sample(spec, n, method=method, seed=1))
    for d in distributions():  # which method is the default is part of the promise
        for spec in (f"{d.name}({probe})" for probe in d.probes):
            if (model := accepted(spec, None)) and model.recipe.portable:
                yield f"{spec} default", model.method.name


def engine_digests():
    engines = [{"engine": name} for name in ENGINE.choices]
    engines += [{"engine": name, "stream": 7} for name in ENGINE.choices[:3]]
    engines += [{"lcg": "6364136223846793005,1,2^64"}, {"lcg": "437799614237992725,0,2^61-1"}]
    for options in [*engines, {"antithetic": True}]:
        name = " ".join(f"{key}={value}" for key, value in options.items())
        for spec in "uniform", "beta(a=2,b=3)", "discrete-uniform(k=1e15)":
            yield f"{spec} {name}", digest(varigen.sample(spec, SIZE, seed=1, **options))
        yield (
            f"table {name}",
            digest(varigen.table({"wait": "exponential"}, SIZE, seed=1, **options)["wait"]),
        )


def current_digests():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", varigen.VarigenWarning)
        return dict([*method_digests(), *engine_digests()])


if __name__ == "__main__":
    print(json.dumps(current_digests(), indent=1))
