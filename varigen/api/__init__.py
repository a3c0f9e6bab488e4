"""The Python API. A keyword is the flag of the same name, and gives the same values."""

from collections.abc import Callable

Progress = Callable[[int], None]
