"""The library's messages name flags. A caller in Python is told of keywords."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import wraps
from types import GeneratorType
from typing import Any, ParamSpec, TypeVar, cast

from varigen.errors import IN_PYTHON, WORDING, VarigenError

P = ParamSpec("P")
R = TypeVar("R")

_SHORT = {"-n, --count": "n", "-n": "n", "-m": "method", "-f": "format", "--lambda": "lambda_"}
_VALUE = r"(?:[-+]?(?:[0-9.:@][^\s;,)]*(?:,[0-9][^\s;,)]*)*|inf\b)|\[[^\]]*\])"
# The user's own text, in quotes or after an arrow, and commands to be typed, stay as they are.
_PIECES = re.compile(
    r"(?<!\w)'(?:[^'\\\n]|\\.)*'|\"[^\"\n]*\"|\n.* -->.*|\bvarigen [a-z][^\n;]*"
    r"|(?<![\w/.-])(?P<flag>-n, --count|--[a-z][\w-]*(?:\.[0-9]+)?|-[nmf]\b)"
    rf"(?: (?P<value>{_VALUE}))?"
)
_NAMED_VALUE = re.compile(r"(?<![\w'-])(-m|--engine|--truncate-by|--design) ([a-z][\w-]*)")
_WORDS = ("and", "or", "must", "needs", "is", "has", "takes", "cannot", "does", "with")
_EXAMPLE = re.compile(r"for example: varigen ([\w-]+) (--[^'\n]*)$")


def _keyword(flag: str) -> str:
    return _SHORT.get(flag) or re.sub(r"[-.]", "_", flag[2:])


def _reworded(match: re.Match[str]) -> str:
    if not match["flag"]:
        return match[0]
    return _keyword(match["flag"]) + (f"={match['value']}" if match["value"] else "")


def _example(match: re.Match[str]) -> str:
    pairs = re.findall(r"--([\w-]+) (\S+)", match[2])
    values = (
        f"{key}={value if re.fullmatch(r'[-+.e0-9]+', value) else repr(value)}"
        for key, value in pairs
    )
    return f"for example: sample({match[1]!r}, {', '.join(values)})"


def with_keywords(message: str) -> str:
    message = _EXAMPLE.sub(_example, message)
    message = _NAMED_VALUE.sub(
        lambda m: m[0] if m[2] in _WORDS else f'{_keyword(m[1])}="{m[2]}"', message
    )
    return _PIECES.sub(_reworded, message)


def _lazily(values: Iterator[Any]) -> Iterator[Any]:
    end = object()
    step = in_python_terms(lambda: next(values, end))
    while (value := step()) is not end:
        yield value


def in_python_terms(function: Callable[P, R]) -> Callable[P, R]:
    @wraps(function)
    def reworded(*arguments: P.args, **keywords: P.kwargs) -> R:
        before, caller = WORDING.set(with_keywords), IN_PYTHON.set(True)
        try:
            result = function(*arguments, **keywords)
        except VarigenError as error:
            error.args = (with_keywords(str(error)),)
            raise
        finally:
            WORDING.reset(before)
            IN_PYTHON.reset(caller)
        return cast(R, _lazily(result)) if isinstance(result, GeneratorType) else result

    return reworded
