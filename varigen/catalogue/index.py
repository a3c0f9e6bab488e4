"""The distributions by name. A module is imported only when its distribution is wanted."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.names import NAMES, VECTOR_NAMES
from varigen.errors import ParameterError, quoted, suggestion


def _load(name: str) -> Distribution:
    module = import_module("varigen.generators." + name.replace("-", "_"))
    distribution: Distribution = module.distribution
    return distribution


def distributions() -> list[Distribution]:
    """Those of single values."""
    return [_load(name) for name in NAMES]


def generators() -> list[Distribution]:
    """Those of vectors too."""
    return [_load(name) for name in NAMES + VECTOR_NAMES]


def lookup(name: str) -> Distribution | None:
    key = name.lower().replace("_", "-")
    if key in NAMES + VECTOR_NAMES:
        return _load(key)
    return next((d for d in generators() if key in d.aliases), None)


def unknown(name: str, what: str = "distribution", others: Iterable[str] = ()) -> ParameterError:
    known = [*others, *(word for d in generators() for word in (d.name, *d.aliases))]
    hint = suggestion(name, known) or "; varigen --help lists them"
    return ParameterError(f"unknown {what} {quoted(name)}{hint}")


def find(name: str) -> Distribution:
    if distribution := lookup(name):
        return distribution
    raise unknown(name)
