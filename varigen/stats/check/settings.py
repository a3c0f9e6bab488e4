"""The options of `check`."""

from __future__ import annotations

from typing import Any, NamedTuple

from varigen.language.values import Whole
from varigen.stats import TESTS
from varigen.stats.judging import parse_tests, parse_tolerance
from varigen.stats.result import SIGNIFICANCE
from varigen.stats.rounding import Rounding, parse_rounding


class Settings(NamedTuple):
    tests: list[str]
    significance: float
    tolerance: float
    bins: int | None
    estimated: int
    rounded: Rounding | str

    @classmethod
    def parse(
        cls,
        *,
        tests: Any,
        significance: Any,
        tolerance: Any,
        bins: Any,
        estimated: Any,
        rounded: Any,
        step: Any,
        labelled: bool,
    ) -> Settings:
        tolerance = parse_tolerance(tolerance)
        usual = ["chi2" if labelled else "ks"] if tolerance else ["ks", "chi2"]
        return cls(
            parse_tests(tests, TESTS) or usual,
            SIGNIFICANCE.parse(significance, "--significance"),
            tolerance,
            None if bins is None else Whole(2, 1_000_000).parse(bins, "--bins"),
            Whole(0).parse(estimated, "--estimated"),
            parse_rounding(rounded, step),
        )
