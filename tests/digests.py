"""Digests of the first 1e5 values of every portable method and engine.

digests.json pins them. An entry there never changes; run this file to get those of a new method.
"""

import hashlib
import json
import warnings
from pathlib import Path

from digests_dependence import dependence_samples
from digests_methods import method_samples
from digests_models import model_samples
from probes import PAIRS, accepted

import varigen
from varigen.catalogue.index import distributions
from varigen.engines.choice import ENGINE

PINNED = Path(__file__).with_name("digests.json")
SIZE = 100_000
MOST_UNIFORMS = 3e5  # where a value takes many, fewer values are pinned beyond the first probe
TRUNCATED = [
    *("normal(truncate=0:)", "normal(truncate=38:)", "gamma(shape=2.5,truncate=1:5)"),
    *("student-t(df=3,truncate=-1:)", "uniform(truncate=0.25:0.5)", "poisson(mean=3,truncate=1:)"),
    *("poisson(mean=1e10,truncate=0:)", "geometric(p=1e-9,truncate=5000:)"),
    *("empirical(values=[1,1,2,5],truncate=1:4)", "density(pdf=1/(1+x^2),truncate=5:)"),
    "mixture(part=[1:normal,1:gumbel],truncate=0:)",
]


def digest(values):
    text = values.dtype.kind == "U"
    data = (
        "\n".join(values.ravel()).encode()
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
                if (fast := model.with_fast_method().method) is not model.method:
                    yield f"{spec} fast", fast.name


def truncation_samples():
    """A law with a closed form uses its table only when it is truncated, so each is cut once."""
    cut = [f"{d.name}({d.probes[0]},truncate=-1e300:)".replace("(,", "(") for d in distributions()]
    for spec in TRUNCATED + cut:
        if (model := accepted(spec, None)) and model.recipe.portable:
            yield spec, varigen.sample(spec, 5000, seed=1)


def sample_digests():
    for samples in truncation_samples, model_samples, method_samples, dependence_samples:
        yield from ((name.strip(), digest(values)) for name, values in samples())


def engine_digests():
    engines = [{"engine": name} for name in ENGINE.choices]
    engines += [{"engine": name, "stream": 7} for name in ENGINE.choices[:4]]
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
        return dict([*method_digests(), *sample_digests(), *engine_digests()])


if __name__ == "__main__":
    print(json.dumps(current_digests(), indent=1))
