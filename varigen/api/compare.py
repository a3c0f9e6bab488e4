"""A verdict on two samples, two sets of benchmarks, or two tables."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from varigen.api import data_source, origin_of, refuse_unread
from varigen.column import DOUBLE, Column
from varigen.errors import InputError, ParameterError, flag, option, quoted, warn
from varigen.io.read import ColumnRequest, DataFile
from varigen.io.read.cells import unit_of
from varigen.io.read.reader import read_samples, read_table
from varigen.options import takes
from varigen.options.files import READING
from varigen.options.statistics import COMPARE
from varigen.stats.compare.changes import Rule, conversion
from varigen.stats.compare.tables import compare_tables
from varigen.stats.compare.verdict import Pair, Settings, compare_benchmarks, compare_pair

if TYPE_CHECKING:
    from varigen.api import Data

# By a benchmark's name, or "" for any other data: the values, and their counts if it is a tally.
Samples = dict[str, list[Column]]

# As in "time (s)" and "latency_ms", but not in "requests_per_second" or "latency_min".
_UNITS = r"[nu\xb5\u03bcm]s|(?:nano|micro|milli)?seconds|secs?|bytes|[kMG]B|[KMG]iB"
_NAMED_UNIT = re.compile(rf"[(\[](s|{_UNITS})[)\]]$|(?:^|(?<!per)[ _])({_UNITS})$")
# Columns by which the summaries of hyperfine and k6 are known, and their flag for every run.
_SUMMARIES = {
    flag("export-json"): {"command", "mean", "stddev"},
    flag("out") + " json=FILE": {"root_group.name", "root_group.id"},
}


def _read(source: Any, name: str, counts: Any) -> Samples:
    besides = [] if counts is None else [ColumnRequest(counts, "counts")]
    samples = read_samples(source, besides)
    for key, columns in samples.items():
        if len(own := columns[: len(columns) - len(besides)]) > 1:
            for remedy, marks in _SUMMARIES.items():
                if marks <= {column.name for column in own}:
                    raise InputError(
                        f"{name} has only summaries; have the tool write each run, with {remedy}"
                    )
            shown = ", ".join(quoted(column.name, 24) for column in own[:6])
            raise InputError(
                f"{name} has the columns {shown}{', ...' if len(own) > 6 else ''}: choose one with "
                f"{option('column')}, or compare them all with {option('each')}"
            )
        if (missing := own[0].missing) is not None:
            samples[key] = [column.rows(~missing) for column in columns]
    return samples


def _with_named_units(a: Column, b: Column, rules: list[Rule]) -> list[Column]:
    """Names such as latency_ms give the units, where a rule depends on them."""
    units = [column.unit or _unit_in(column.name) for column in (a, b)]
    if any(rule.unit not in ("", "%") for rule in rules) or (all(units) and units[0] != units[1]):
        return [column._replace(unit=unit) for column, unit in zip((a, b), units, strict=True)]
    return [a, b]


def _unit_in(name: str) -> str:
    found = _NAMED_UNIT.search(name)
    return (found and unit_of(f"1 {found[1] or found[2]}")) or ""


def _pair(first: list[Column], second: list[Column], names: list[str], rules: list[Rule]) -> Pair:
    a, b = first[0], second[0]
    if a.type.is_label != b.type.is_label:
        worded, numeric = names if a.type.is_label else names[::-1]
        example = quoted((a.type.labels or b.type.labels or [""])[0])
        raise InputError(f"{worded} holds labels, such as {example}, but {numeric} holds numbers")
    if rules and not a.type.is_label:
        a, b = _with_named_units(a, b, rules)
        if (converted := _in_unit(b, a.unit)) is not b:
            warn(f"converted {names[1]} from {b.unit} to {a.unit}")
            b = converted
    if a.unit and b.unit and a.unit != b.unit:
        raise InputError(
            f"the first sample is in {quoted(a.unit)} and the second in {quoted(b.unit)}: "
            "convert one of them"
        )
    return Pair.of([a, *first[1:]], [b, *second[1:]], rules)


def _in_unit(values: Column, unit: str) -> Column:
    if values.unit == unit or (factor := conversion(values.unit, unit)) is None:
        return values
    return values._replace(type=DOUBLE, data=values.numbers() * factor, unit=unit)


def _compare_samples(sources: list[Any], counts: Any, settings: Settings) -> Any:
    names = [
        str(source) if isinstance(source, DataFile) else f"the {place} sample"
        for source, place in zip(sources, ("first", "second"), strict=True)
    ]
    a, b = (_read(source, name, counts) for source, name in zip(sources, names, strict=True))
    origins, rules = list(map(origin_of, sources)), list(settings.rules)

    def paired(name: str, other: str) -> Pair:
        first, second = a[name], b[other]
        if name:  # a benchmark may report its times in another unit from one run to the next
            second = [_in_unit(second[0], first[0].unit)]
        return _pair(first, second, names, rules)

    if len(a) == len(b) == 1:
        return compare_pair(paired(*a, *b), origins, settings)
    pairs = {name: paired(name, name) for name in a if name in b}
    if not pairs:
        held = [
            ", ".join(map(quoted, list(own)[:3])) if "" not in own else "one sample"
            for own in (a, b)
        ]
        raise InputError(
            f"benchmarks are paired by name, but {names[0]} has {held[0]} and {names[1]} has "
            f"{held[1]}: give them the same names, or keep one of each with {option('where')}"
        )
    unpaired = {name: f"only in {'A' if name in a else 'B'}" for name in a | b if name not in pairs}
    return compare_benchmarks(pairs, unpaired, origins, settings)


@takes(*COMPARE, *READING)
def compare(
    a: Data,
    b: Data,
    /,
    *,
    fail_if: str | Iterable[str] = (),
    each: bool = False,
    tests: str | Iterable[str] | None = None,
    significance: float = 0.01,
    tolerance: float | None = None,
    counts: str | int | None = None,
    column_b: str | int | None = None,
    **keywords: Any,
) -> Any:
    """Tests whether two samples, of numbers or of labels, come from one distribution.

    Each is an array, an iterator of arrays or a path. The keywords say how to read them both.
    With rules such as `fail_if=["p99 > +20%"]`, it fails only on evidence of such a change. Files
    of several benchmarks are paired by name. With `each`, two tables are compared column
    by column and pair by pair. A result that failed is false.
    """
    rules = [Rule.parse(text) for text in dict.fromkeys(fail_if)]
    settings = Settings(list(tests or ()), significance, tolerance or 0.0, rules)
    unused = [dict(keywords), dict(keywords)]
    sources = [data_source(a, unused[0], ()), data_source(b, unused[1], ())]
    refuse_unread(name for name in unused[0] if name in unused[1])
    if all(isinstance(source, DataFile) and "-" in source.paths for source in sources):
        raise ParameterError("standard input cannot be both samples: name a file for one of them")
    if each:
        of_one = {"fail_if": rules or None, "tests": tests, "counts": counts, "column_b": column_b}
        for name, value in (of_one | {"column": sources[0].options.column}).items():
            if value is not None and (name, value) != ("column", "all"):
                raise ParameterError(
                    f"{option(name)} is for one column, and {option('each')} takes all: "
                    "give only one"
                )
        (first, second), origins = map(read_table, sources), list(map(origin_of, sources))
        return compare_tables(first, second, origins, significance, settings.tolerance)
    if column_b is not None:
        sources[1] = sources[1]._replace(options=sources[1].options._replace(column=str(column_b)))
    return _compare_samples(sources, counts, settings)
