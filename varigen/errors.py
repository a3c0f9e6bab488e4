"""The one family of errors, and the one kind of warning."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_SHORT_FLAGS = {"n": "-n", "method": "-m"}

# Not context variables, which the threads of a run would not see.
_at_shell = False
_notes = 0


class VarigenError(Exception):
    """Anything varigen refuses or cannot finish. The message is written for the user."""


class ParameterError(VarigenError, ValueError):
    """A parameter, option, SPEC or expression is not valid."""

    unknown_name: str | None = None  # if the fault is a name that a distribution does not take


class InputError(VarigenError, ValueError):
    """Data cannot be read, or cannot be used for what was asked."""


class SamplingError(VarigenError):
    """A run cannot go on: its uniforms ran out or starve the method, or a value overflowed."""


class OutputError(VarigenError):
    """The output cannot be written as asked."""


class VarigenWarning(UserWarning):
    """The run goes on, but the user should know this."""


def warn(message: str) -> None:
    global _notes
    _notes += 1
    warnings.warn(message, VarigenWarning, stacklevel=2)


def noted() -> int:
    """How many notes have been given so far."""
    return _notes


@contextmanager
def at_shell() -> Iterator[None]:
    """Within this, messages name flags in place of keywords."""
    global _at_shell
    before, _at_shell = _at_shell, True
    try:
        yield
    finally:
        _at_shell = before


def in_python() -> bool:
    return not _at_shell


def ignoring_float_errors() -> AbstractContextManager[object]:
    """NumPy's `errstate`, for code that a plain command runs without importing NumPy."""
    if "numpy" not in sys.modules and _at_shell:
        return nullcontext()  # the command line hides NumPy's warnings, should it be imported
    import numpy as np

    return np.errstate(all="ignore")


def flag(name: str) -> str:
    """For a command line that is to be typed. A message calls `option`."""
    return "--" + name.replace("_", "-")


def option(name: str, value: object = None) -> str:
    """An option for a message, as its caller spells it: --truncate-by rejection at the shell, and
    truncate_by="rejection" in Python."""
    if _at_shell:
        spelling = _SHORT_FLAGS.get(name) or flag(name)
        return spelling if value is None else f"{spelling} {value}"
    keyword = "lambda_" if name == "lambda" else name.replace("-", "_").replace(".", "_")
    if value is None:
        return keyword
    try:
        float(str(value))
    except ValueError:
        if isinstance(value, str):
            return f'{keyword}="{value}"'
    return f"{keyword}={value}"


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message: shortened, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """Names the known word that this one is a slip for, or the start of; or else is empty."""
    from difflib import get_close_matches

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    typed, names = letters(word), {letters(name): name for name in reversed(list(known))}
    close = get_close_matches(typed, names, n=1, cutoff=0.75) if typed else []
    if not close and len(typed) >= 3:  # a short word is far from its own slips, by that measure
        close = [name for name in names if sorted(name) == sorted(typed) or name.startswith(typed)]
    return f" (did you mean {names[min(close, key=len)]}?)" if close else ""
