"""Draw random variates by the method you name, and test samples against theory."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from varigen.errors import (
    InputError,
    OutputError,
    ParameterError,
    SamplingError,
    VarigenError,
    VarigenWarning,
)
from varigen.moved import answer_for_old_modules

if TYPE_CHECKING:
    from varigen.api.check import check
    from varigen.api.compare import compare
    from varigen.api.describe import describe
    from varigen.api.fit import fit
    from varigen.api.sample import sample, stream, table
    from varigen.api.sampler import Sampler
    from varigen.api.simulate import simulate

__version__ = "1.2.0"
__all__ = [
    "InputError",
    "OutputError",
    "ParameterError",
    "Sampler",
    "SamplingError",
    "VarigenError",
    "VarigenWarning",
    "check",
    "compare",
    "describe",
    "fit",
    "sample",
    "simulate",
    "stream",
    "table",
]
_HOMES = {
    "Sampler": "sampler",
    "check": "check",
    "compare": "compare",
    "describe": "describe",
    "fit": "fit",
    "sample": "sample",
    "simulate": "simulate",
    "stream": "sample",
    "table": "sample",
}

answer_for_old_modules()

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        """The functions load on first use, so that the command line does not pay for them."""
        if name not in _HOMES:
            raise AttributeError(f"module 'varigen' has no attribute {name!r}")
        from importlib import import_module

        found = globals()[name] = getattr(import_module(f"varigen.api.{_HOMES[name]}"), name)
        found.__module__ = __name__  # where pickle looks for it
        return found

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
