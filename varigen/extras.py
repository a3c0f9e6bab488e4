"""The optional libraries, imported on use."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from varigen.errors import VarigenError


def import_extra(
    module: str, extra: str, purpose: str, error: type[VarigenError] = VarigenError
) -> Any:
    """The module, or an `error` that says how to install it. `purpose` starts the message."""
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0].replace("_", "-")
        raise error(
            f"{purpose} needs {library}; in a clone of varigen, run: pip install '.[{extra}]'"
        ) from None
