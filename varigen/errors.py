"""The one family of errors, and the one kind of warning."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar

WORDING: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)  # of notes


class VarigenError(Exception):
    """Anything varigen refuses or cannot finish. The message is written for the user."""


class ParameterError(VarigenError, ValueError):
    """A parameter, option, SPEC or expression is not valid."""


class InputError(VarigenError, ValueError):
    """Data cannot be read, or cannot be used for what was asked."""


class SamplingError(VarigenError):
    """A run cannot go on: its uniforms ran out or starve the method, or a value overflowed."""


class OutputError(VarigenError):
    """The output cannot be written as asked."""


class VarigenWarning(UserWarning):
    """The run goes on, but the user should know this."""


def warn(message: str) -> None:
    warnings.warn(WORDING.get()(message), VarigenWarning, stacklevel=2)


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message: shortened, with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches

    close = get_close_matches(word.lower(), list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""
