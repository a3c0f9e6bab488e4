"""Every method of the catalogue, at every probe of its distribution that it accepts."""

import warnings
from functools import cache

from varigen import ParameterError, VarigenWarning
from varigen.catalogue.generator import build_generator
from varigen.catalogue.index import distributions

SPECS = [f"{d.name}({probe})" for d in distributions() for probe in d.probes]
METHODS = [(d, name) for d in distributions() for name in d.methods]
PAIRS = [(f"{d.name}({probe})", name) for d, name in METHODS for probe in d.probes]


def accepted(spec, method):
    """The model, or None if the method refuses these parameters."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VarigenWarning)
            model = build_generator(spec, [("method", method)])
            return model if model.recipe else None
    except ParameterError:
        return None


@cache
def typical(distribution, method):
    """The first probe that the method accepts."""
    specs = (f"{distribution.name}({probe})" for probe in distribution.probes)
    return next(spec for spec in specs if accepted(spec, method))


def method_id(value):
    return getattr(value, "name", value)
