"""The options that decide the uniforms."""

from __future__ import annotations

from typing import Any, NamedTuple

from varigen.language.values import Choice

DESIGN = Choice("random", "lhs", "sobol")


class Randomness(NamedTuple):
    """As the user gave them."""

    seed: Any = None
    engine: str | None = None
    lcg: Any = None
    stream: Any = None
    antithetic: bool = False
    uniforms: Any = None
    fast: bool = False
    design: Any = None
    autocorrelate: Any = None
    no_replace: bool = False

    @property
    def design_name(self) -> str | None:
        """None for independent rows."""
        name = DESIGN.parse("random" if self.design is None else self.design, "--design")
        return None if name == "random" else name

    @property
    def ties_rows(self) -> str | None:
        """The option, if any, under which a row depends on the others."""
        if self.design_name:
            return f"--design {self.design_name}"
        if self.autocorrelate is not None:
            return "--autocorrelate"
        return "--no-replace" if self.no_replace else None
