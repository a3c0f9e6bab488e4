"""Verdicts on samples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from varigen.api import Progress, data_blocks, data_source, origin_of
from varigen.api.sample import given_generator
from varigen.catalogue.generator import Generator
from varigen.catalogue.index import lookup
from varigen.errors import ParameterError, option, warn
from varigen.io.read import ColumnRequest
from varigen.lazy import Array, np
from varigen.models.randomness import Randomness
from varigen.models.run import Run
from varigen.options import take, takes
from varigen.options.files import READING
from varigen.options.sampling import COUNT, DEPENDENT_ROWS, RANDOMNESS
from varigen.options.statistics import CHECK
from varigen.stats.check.verdict import CheckResult, Sample, Settings, check_sample
from varigen.stats.ordered import Ordered, checked_counts
from varigen.stats.rounding import parse_rounding

if TYPE_CHECKING:
    from varigen.api import Data

_TELLING = 1000  # values, which show the range and the step of words


def _watched(blocks: Iterator[Array], progress: Progress | None) -> Iterator[Array]:
    seen = 0
    for block in blocks:
        seen += len(block)
        if progress:
            progress(seen)
        yield block


def _drawn(
    generator: Generator, n: Any, randomness: Randomness, progress: Progress | None
) -> Sample:
    run = Run(generator, n, randomness)
    if run.endless or not run.limit:
        raise ParameterError(f"{option('n')} must be finite and at least 1 for check, not {n}")
    blocks = _watched((values for (values,) in run.blocks()), progress)
    return Sample(
        blocks, generator.law.labels, f"drawn by {generator.method.name}", run.seed, run.limit
    )


def _read(generator: Generator, source: Any, counts: Any, progress: Progress | None) -> Sample:
    labels = generator.law.labels and list(generator.law.labels)
    if counts is None:
        return Sample(_watched(data_blocks(source, labels), progress), labels, origin_of(source))
    from varigen.io.read.reader import read_columns

    main = ColumnRequest(kind="label", labels=labels) if labels else ColumnRequest()
    values, times = read_columns(source, [main, ColumnRequest(counts, "counts")])
    tally = Ordered.tallied(values.numbers(), checked_counts(times.values))
    return Sample(tally, labels, origin_of(source))


def _has_step(x: Array, step: float) -> bool:
    return not (x % step).any() and bool((x % (2 * step)).any())


def _bits_shown(x: Array) -> tuple[int, float] | None:
    """If these are plainly whole words, or short ones divided by their range: the bits of a word,
    and the size of its last bit."""
    if len(x) < _TELLING or x.min() < 0 or not x.max() <= 2.0**64:
        return None
    if x.max() >= 1:
        bits = min(int(x.max()).bit_length(), 64)
        is_full = bits >= 8 and x.max() > 0.98 * 2.0**bits
        return (bits, 1.0) if is_full and not (x % 1).any() else None
    return next(((bits, 2.0**-bits) for bits in range(4, 21) if _has_step(x, 2.0**-bits)), None)


def _as_fractions(blocks: Iterator[Array], source: Any) -> Iterator[Array]:
    """Unsigned words, as engines give them, go to the middles of their cells in (0, 1)."""
    head = np.empty(0)
    while len(head) < _TELLING and (block := next(blocks, None)) is not None:
        head = np.append(head, block)
    blocks = chain([head], blocks)
    dtype = source.options.input_dtype or getattr(getattr(source, "data", None), "dtype", "")
    declared = re.fullmatch(r"uint(\d+)", str(dtype).lower())
    if not (found := (int(declared[1]), 1.0) if declared else _bits_shown(head[:_TELLING])):
        return blocks
    bits, step = found
    if step == 1:
        warn(
            f"took the values for words of {bits} bits, and divided them by 2^{bits}; "
            f"if they have a smaller range, give it with {option('high')}"
        )
    else:
        warn(f"took the values for words of {bits} bits over 2^{bits}, and added half a step")
    fractions = ((x / step + 0.5) / 2.0**bits for x in blocks)
    return (np.where(u == 1, 1 - 2.0**-53, u) for u in fractions)


def _parameter_names(distribution: str | Generator) -> list[str]:
    named = (
        lookup(distribution.partition("(")[0].strip()) if isinstance(distribution, str) else None
    )
    return [parameter.name for parameter in named.parameters] if named else []


@takes(*CHECK, COUNT, *RANDOMNESS, *DEPENDENT_ROWS, *READING, parameters=True)
def check(
    distribution: str | Generator,
    /,
    data: Data | None = None,
    *,
    n: float | None = None,
    tests: str | Iterable[str] | None = None,
    significance: float = 0.01,
    tolerance: float | None = None,
    bins: int | None = None,
    estimated: int = 0,
    rounded: int | str = "auto",
    step: float | None = None,
    counts: Any = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> CheckResult:
    """Tests `data` (an array, an iterator of arrays or a path), or else `n` values drawn here.

    The keywords are those of `sample`, and for a path those that say how to read it. For a tally,
    `counts` is the column or the array of how often each value was seen; it is `sample_counts` if
    the distribution has a parameter of that name.
    """
    if (data is None) == (n is None):
        raise ParameterError("give either data to test, or n values to draw")
    if "counts" in (taken := _parameter_names(distribution)):
        own, counts = counts, keywords.pop("sample_counts", None)
        keywords.update({} if own is None else {"counts": own})
    if counts is not None and data is None:
        raise ParameterError(
            f"{option('counts')} names a column of a file, but {option('n')} draws the sample here"
        )
    randomness = Randomness(**take(keywords, Randomness._fields))
    if tie := randomness.ties_rows:
        raise ParameterError(
            f"check needs independent values, and those of {tie} depend on each other; drop it"
        )
    source = None if data is None else data_source(data, keywords, taken)
    generator = given_generator(distribution, keywords)
    if tests is None:
        measuring = ["chi2" if generator.law.labels else "ks"]  # the test that takes a tolerance
        tests = measuring if tolerance else ["ks", "chi2"]
    rounding = parse_rounding(rounded, step)
    settings = Settings(list(tests), significance, tolerance or 0.0, bins, estimated, rounding)
    if source is None:
        return check_sample(_drawn(generator, n, randomness, progress), generator, settings)
    sample = _read(generator, source, counts, progress)
    takes_words = "battery" in settings.tests and str(generator) == "uniform(low=0, high=1)"
    if takes_words and not isinstance(sample.values, Ordered):
        sample = sample._replace(values=_as_fractions(sample.values, source))
    return check_sample(sample, generator, settings)
