"""A pickle names each class by its module. These modules are gone, and their classes have moved."""

import sys
from collections import namedtuple
from importlib import import_module
from types import ModuleType

# A package that is gone is listed too, since Python looks for it before its modules.
_NEW_HOMES = {
    "engines.mrg32k3a": "engines.seeded",
    "io.read.column": "moved",
    "io.read.options": "io.read",
    "kernel.primitives": "kernel.tables",
    "laws.any_scipy": "generators.scipy",
    "laws.convolved": "laws.combined",
    "laws.inverse": "laws.law",
    "laws.mixed": "laws.combined",
    "laws.tabulated": "laws.integrated",
    "laws.truncated": "laws.combined",
    "stats.describe.serial": "stats.serial",
    "stats.describe.summary": "stats.describe",
    "stats.describe.table": "stats.describe",
    "stats.fit.arrivals": "stats.fit.poisson_process",
    "stats.fit.arrivals.process": "stats.fit.poisson_process",
    "stats.fit.arrivals.steps": "stats.fit.poisson_process",
    "stats.fit.joint.marginals": "stats.fit.joint.conditional",
    "stats.histogram": "stats.ordered",
}

# The column of release 1.1, which only its pickled results hold.
Column = namedtuple("Column", "name values labels censoring offsets unit")


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        # Only classes: other programs probe every module for names of their own.
        if not name.removeprefix("_")[:1].isupper():
            raise AttributeError(name)
        home = _NEW_HOMES[self.__name__.removeprefix("varigen.")]
        return getattr(import_module(f"varigen.{home}"), name)


def answer_for_old_modules() -> None:
    for old in _NEW_HOMES:
        sys.modules[f"varigen.{old}"] = _Moved(f"varigen.{old}")
