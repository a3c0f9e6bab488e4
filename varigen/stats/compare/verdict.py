"""Testing two samples against each other, and the one verdict."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from varigen.column import Column
from varigen.errors import InputError, option, quoted
from varigen.lazy import Array, np, special
from varigen.stats.accumulators import Moments
from varigen.stats.compare.changes import Rule, Sample, change_in
from varigen.stats.compare.two_sample import Pooled, ad_test, chi_square_test, ks_test
from varigen.stats.judging import Gate, Runner, Verdict, all_passed, judge, run_tests
from varigen.stats.ordered import Ordered, checked_counts
from varigen.stats.result import Outcome, Result, grouped
from varigen.stats.rounding import find_rounding
from varigen.stats.serial import NOT_INDEPENDENT

_PERCENTS = (0, 1, 5, 25, 50, 75, 95, 99, 100)
_SHORT = 64  # characters
_TAILS = 99.0, 99.9, 1.0, 0.1
_SLIGHT = 0.1  # of the range from the 5th percentile to the 95th


class Settings(NamedTuple):
    tests: list[str]  # or none, for the usual one
    significance: float
    tolerance: float
    rules: Sequence[Rule]


def _sorted(labels: list[str]) -> tuple[Array, Array]:
    """The labels in order, and the place that each had."""
    text, width = "".join(labels), max(map(len, labels), default=0)
    if not text.isascii() or "\0" in text or not 0 < width <= _SHORT:
        keys = np.array(labels, object)
        return keys[order := keys.argsort()], order
    # The first 8 bytes that vary sort fast as one number, and leave the full sort little to do.
    keys = np.array(labels, f"S{width}")
    characters = keys.view(np.uint8).reshape(-1, width)
    leading = characters[:, (characters != characters[0]).any(axis=0).argmax() :][:, :8]
    words = np.zeros((len(keys), 8), np.uint8)
    words[:, : leading.shape[1]] = leading
    rough = words.view(">u8").ravel().astype(np.uint64).argsort()
    keys = keys.take(rough)
    fine = keys.argsort(kind="stable")
    return keys.take(fine), rough[fine]


def shared_codes(first: Column, second: Column) -> tuple[Array, list[Array]]:
    """The labels of both in order, and each column as places among them, NaN where missing."""
    own = [column.type.labels or [] for column in (first, second)]
    keys, order = _sorted(own[0] + own[1])
    is_new = np.append(True, keys[1:] != keys[:-1])
    codes = np.empty(len(order))
    codes[order] = np.cumsum(is_new) - 1
    places = []
    for column, table in zip((first, second), np.split(codes, [len(own[0])]), strict=True):
        rows = column.values
        if column.missing is not None:
            rows = np.where(column.missing, -1, rows)
        places.append(np.append(table, np.nan)[rows])
    return keys[is_new], places


def label_texts(labels: Array) -> list[str]:
    """Of labels from `shared_codes`, which may be held as bytes."""
    return list(labels if labels.dtype == object else labels.astype(str).tolist())


class Pair(NamedTuple):
    samples: list[Sample]
    labels: Array | None = None  # if there are any, the values of both samples index them
    unit: str = ""

    @classmethod
    def of(cls, first: list[Column], second: list[Column], rules: Sequence[Rule]) -> Pair:
        """Each is a column with no missing cell, then that of its counts if it is a tally."""
        labels, unit = None, first[0].unit or second[0].unit
        if first[0].type.is_label:
            labels, values = shared_codes(first[0], second[0])
        else:
            values = [first[0].seconds(), second[0].seconds()]
        samples = []
        for x, (_, *counts) in zip(values, (first, second), strict=True):
            if counts:
                samples.append(Sample(Ordered.tallied(x, checked_counts(counts[0].values)), {}))
            elif labels is not None:
                samples.append(Sample(Ordered.of(x), {}))
            else:
                samples.append(Sample.of(x, [rule.statistic for rule in rules]))
        return cls(samples, labels, "s" if first[0].type.is_time else unit)

    def obstacle(self, rule: Rule) -> str | None:
        if self.labels is not None:
            return f"labels have no {rule.name}"
        return rule.obstacle(self.samples, self.unit)


@dataclass
class Percentile(Result):
    percent: float
    values: list[float]


@dataclass
class Difference(Result):
    at: float | str
    shares: list[float]  # of each sample, at or under that value or with that label


class LabelCounts(NamedTuple):
    """Those that differ most come first."""

    labels: Array
    counts: Array  # a row for each

    def first(self, most: int | None) -> dict[str, list[int]]:
        return dict(zip(label_texts(self.labels[:most]), self.counts[:most].tolist(), strict=True))


@dataclass
class CompareResult(Verdict):
    """Each list of two holds the first sample's, then the second's."""

    sources: list[str]
    n: list[int]
    passed: bool
    significance: float
    threshold: float  # that each p-value must reach
    tolerance: float
    tests: dict[str, Outcome]
    largest_difference: Difference | None  # None if rules decided, and no test was asked for
    notes: list[str]
    mean: list[float] | None = None
    percentiles: list[Percentile] | None = None
    counts: dict[str, list[int]] | None = field(init=False)  # of each label, as in `by_label`
    by_label: LabelCounts | None = field(repr=False, default=None, compare=False)
    order_statistics: list[Array] = field(repr=False, default_factory=list)
    effective_n: list[float] | None = None  # as many independent values would tell as much
    unit: str = ""
    gates: list[Gate] | None = None

    def __getattr__(self, name: str) -> Any:
        """`counts` is made on first use, since a million labels take a second."""
        if name != "counts":
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self.counts = self.by_label.first(None) if self.by_label else None
        return self.counts


@dataclass
class BenchmarksResult(Verdict):
    """Of two sets of samples that were paired by name."""

    sources: list[str]
    passed: bool
    significance: float  # of the whole set
    threshold: float
    benchmarks: dict[str, CompareResult]
    gates: list[Gate] | None
    skipped: dict[str, str]  # why each benchmark, or rule for one, was not judged
    notes: list[str]


def _run_tests(pooled: Pooled, settings: Settings, labelled: bool) -> dict[str, Outcome]:
    runners: dict[str, Runner] = {
        "ks": lambda: ks_test(pooled, settings.tolerance),
        "chi2": lambda: chi_square_test(pooled, labelled, settings.tolerance),
        "ad": lambda: ad_test(pooled),
    }
    names = settings.tests or ["chi2" if labelled else "ks"]
    return run_tests(names, runners, settings.tolerance, labelled)


def _add_labels(result: CompareResult, pooled: Pooled, labels: Array) -> None:
    shares = pooled.shares()
    order = np.argsort(-np.abs(shares[0] - shares[1]), kind="stable")
    labels = labels[pooled.steps.values[order].astype(np.int64)]
    result.largest_difference = Difference(label_texts(labels[:1])[0], shares[:, order[0]].tolist())
    result.by_label = LabelCounts(labels, pooled.counts()[:, order].T)


def _add_numbers(result: CompareResult, samples: list[Sample]) -> None:
    ordered = [sample.ordered for sample in samples]
    rows = zip(_PERCENTS, *(s.percentiles(*_PERCENTS) for s in ordered), strict=True)
    result.mean = [Moments(s.values, s.weights()).mean for s in ordered]
    result.percentiles = [Percentile(percent, values) for percent, *values in rows]
    result.order_statistics = [s.thinned() for s in ordered]
    result.effective_n = [sample.effective_size for sample in samples]


def _too_few(n: int, m: int, threshold: float) -> list[str]:
    """Even samples that do not overlap come by chance in 2 of the (n + m choose n) splits."""
    splits = -special.betaln(n + 1, m + 1) - math.log(n + m + 1)
    if math.log(2) - splits < math.log(threshold):
        return []
    return ["The samples are so small that no difference between them could fail."]


def _unlike_rounding(pooled: Pooled, samples: list[Ordered]) -> list[str]:
    """A note, if their rounding alone can have parted the CDFs as far as they are."""
    first, second = (find_rounding(s.thinned()) for s in samples)
    heaviest = max(int(counts.max()) / s.n for s in samples for _, counts in s.pieces())
    if str(first) == str(second) or 2 * heaviest < pooled.distance:
        return []
    one, other = (f"rounded to {found}" if found else "not rounded" for found in (first, second))
    return [f"The first sample looks {one} and the second {other}, which may be what differs."]


def _unlike_tails(samples: list[Sample], significance: float) -> list[str]:
    """The tests weigh the bulk, and can pass samples whose tails are far apart."""
    low, high = samples[0].ordered.percentiles(5, 95)
    for percent in _TAILS:
        if min(s.ordered.n for s in samples) * min(percent, 100 - percent) < 100:
            continue
        change = change_in(percent, samples, False, significance / 2 / len(_TAILS))
        if max(change.low, -change.high) > _SLIGHT * (high - low):
            rule = f"p{percent:g} {'> +' if change.low > 0 else '< -'}20%"
            return [
                f"The tails differ, which the tests hardly weigh: p{percent:g} went from "
                f"{change.before:.4g} to {change.after:.4g}. To fail on that, give "
                f"{option('fail_if')} a rule such as {rule!r}."
            ]
    return []


def _on_order(samples: list[Sample], gated: bool) -> list[str]:
    lettered = zip("AB", (sample.autocorrelation for sample in samples), strict=True)
    notes = []
    if strength := " and ".join(f"{r:.2f} in {letter}" for letter, r in lettered if r is not None):
        sizes = " and ".join(f"{float(f'{s.effective_size:.2g}'):,.0f}" for s in samples)
        remedy = f"The tests then raise too many false alarms; {option('fail_if')} allows for it."
        if gated:
            remedy = "The intervals allow for it."
        notes.append(
            f"{NOT_INDEPENDENT}: their autocorrelation is {strength}, so the samples are worth "
            f"about {sizes} independent values. {remedy}"
        )
    if gated and any(sample.was_sorted for sample in samples):
        notes.append("Sorted values cannot show autocorrelation, and are taken to have none.")
    return notes


def _on_steps(rules: Sequence[Rule], gates: list[Gate], samples: list[Ordered]) -> list[str]:
    """A percentile of coarse values can only jump, and the slightest shift may make it."""
    for rule, gate in zip(rules, gates, strict=True):
        if gate.passed or isinstance(rule.statistic, str):
            continue
        ends = np.sort(gate.values or [])
        if all(
            (ties := s.count_of(ends)).min() > 1 and np.diff(s.at_most(ends))[0] == ties[1]
            for s in samples
        ):
            return [
                f"The values are coarse, and {rule.name} has moved by just one of their steps. "
                "A rule on mean can measure a finer change."
            ]
    return []


def _refusal(rule: Rule, obstacle: str) -> InputError:
    return InputError(f"{option('fail_if')} {quoted(rule.text)} cannot be judged: {obstacle}")


@np.errstate(all="ignore")
def compare_pair(
    pair: Pair, sources: list[str], settings: Settings, name: str | None = None
) -> CompareResult:
    for rule in settings.rules:
        if obstacle := pair.obstacle(rule):
            raise _refusal(rule, obstacle)
    samples, significance = [s.ordered for s in pair.samples], settings.significance
    labelled = pair.labels is not None
    n, m = (sample.n for sample in samples)
    tested = not settings.rules or settings.tests or settings.tolerance
    pooled = Pooled(*samples) if tested else None
    tests = _run_tests(pooled, settings, labelled) if pooled else {}
    threshold, gates = judge(tests, significance), None
    if pooled and not settings.rules:
        passed = all_passed(tests, f"samples of {n} and {m} values")
        if labelled:
            notes = _too_few(n, m, threshold)
        elif passed:
            notes = _too_few(n, m, threshold) + _unlike_tails(pair.samples, significance)
        else:
            notes = _unlike_rounding(pooled, samples)
    else:
        threshold = significance / len(settings.rules)
        gates = [rule.judge(pair.samples, pair.unit, threshold, name) for rule in settings.rules]
        passed, notes = all(gates), list(filter(None, map(Rule.ambiguity, settings.rules)))
        notes += _on_steps(settings.rules, gates, samples)
        if tests:
            notes.append("The tests are only shown: the rules alone decide.")
    result = CompareResult(
        sources=sources,
        n=[n, m],
        passed=passed,
        significance=significance,
        threshold=threshold,
        tolerance=settings.tolerance,
        tests=tests,
        largest_difference=None,
        notes=notes + _on_order(pair.samples, bool(gates)),
        unit=pair.unit,
        gates=gates,
    )
    if pooled and pair.labels is not None:
        _add_labels(result, pooled, pair.labels)
        return result
    _add_numbers(result, pair.samples)
    if pooled:
        result.largest_difference = Difference(pooled.farthest, pooled.shares_at_farthest())
    return result


def compare_benchmarks(
    pairs: Mapping[str, Pair], unpaired: Mapping[str, str], sources: list[str], settings: Settings
) -> BenchmarksResult:
    """Every rule of every benchmark has an equal share of the significance. A rule that cannot be
    judged for some of them is skipped there."""
    skipped, rules = dict(unpaired), {name: list[Rule]() for name in pairs}
    for rule in settings.rules:
        obstacles = {name: pair.obstacle(rule) for name, pair in pairs.items()}
        if all(obstacles.values()):
            name, obstacle = next(iter(obstacles.items()))
            if pairs[name].samples[0].ordered.n == 1:
                obstacle = f"{obstacle}; have the tool repeat each benchmark"
            raise _refusal(rule, f"for {quoted(name)}, {obstacle}")
        for name, obstacle in obstacles.items():
            if obstacle:
                skipped[f"{name}: {rule.text}"] = obstacle
            else:
                rules[name].append(rule)
    shares = {name: len(own) if settings.rules else 1 for name, own in rules.items()}
    each = settings.significance / sum(shares.values())
    results = {}
    for name, share in shares.items():
        if share:
            own = settings._replace(significance=each * share, rules=rules[name])
            results[name] = compare_pair(pairs[name], sources, own, name)
    named = grouped((note, name) for name, result in results.items() for note in result.notes)
    return BenchmarksResult(
        sources=sources,
        passed=all(results.values()),
        significance=settings.significance,
        threshold=min(result.threshold for result in results.values()),
        benchmarks=results,
        gates=[gate for result in results.values() for gate in result.gates or ()] or None,
        skipped=skipped,
        notes=[
            note if len(names) == len(results) else f"{', '.join(names)}: {note}"
            for note, names in named.items()
        ],
    )
