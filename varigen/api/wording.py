"""Until its last caller has moved."""

from typing import TypeVar

F = TypeVar("F")


def in_python_terms(function: F) -> F:
    return function
