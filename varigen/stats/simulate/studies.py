"""What takes runs of its own beside the reports: the warm-up, sensitivity and pictures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from varigen.errors import option
from varigen.lazy import Array, np
from varigen.stats.accumulators import Moments, total
from varigen.stats.result import grouped, listed
from varigen.stats.simulate.answers import Answer, Indices
from varigen.stats.simulate.estimators import Batches, Layout, Sums, batch_size
from varigen.stats.simulate.intervals import Units, scaled
from varigen.stats.simulate.model import Formulas, Model, with_places
from varigen.stats.simulate.reporter import EachRun
from varigen.stats.simulate.reports import Formula, column_formula, in_each_run, row_formulas

_PILOT_ROWS = 1 << 21
_LEAST_BIN = 4  # rows
_STEP = 1 << 14  # units that are taken from each sample at a time
_INPUTS_AT_ONCE = 6
_PICTURED_VALUES, _PICTURED_RUNS, _PICTURED_PLACES = 100_000, 400, 500


def mser(means: Array) -> int | None:
    """How many of these to drop, so that the mean of the rest has the least standard error as the
    rest alone would judge it. None if that is half or more: then they have not settled."""
    z = scaled(means - means[-1])[0][::-1]
    kept = np.arange(1, len(z) + 1)
    sums = np.cumsum(z)
    errors = ((np.cumsum(z * z) - sums * sums / kept) / (kept * kept))[::-1]
    best = int(errors[: len(z) * 3 // 4 or 1].argmin())  # the last few can agree by chance
    return best if best < len(z) / 2 else None


def _warmups(model: Model, formulas: Formulas, units: int) -> Iterator[int | None]:
    """For each formula, from its mean over the runs at each place in a run."""
    sums, counts = ({text: Sums() for text in formulas} for _ in range(2))
    rows = longest = 0
    for block, places in with_places(model.blocks(formulas, units)):
        longest = max(longest, int(places.max()) + 1)
        size = max(batch_size(longest), _LEAST_BIN)
        bins = -(-longest // size)
        for text, x in block.values.items():
            counts[text].of(size, bins)[:] += np.bincount(places // size, x == x, bins)
            sums[text].of(size, bins)[:] += np.bincount(places // size, np.nan_to_num(x), bins)
        rows += block.size
        if rows >= _PILOT_ROWS and block.runs is not None and block.runs[-1] >= 5:
            break
    for text in formulas:
        count = counts[text].sums
        full = np.flatnonzero(count >= max(count.max(initial=0) / 2, 1))
        dropped = mser(sums[text].sums[full] / count[full]) if len(full) else None
        yield dropped and int(full[dropped]) * counts[text].size


def chosen_warmup(models: Sequence[Model], formulas: Formulas, units: int, notes: list[str]) -> int:
    """The longest that any formula needs at any setting, so that the settings stay paired."""
    if not models[0].runs and models[0].n is None:
        units = min(units, 1 << 18)
    lengths = [
        pair
        for model in models
        for pair in zip(formulas, _warmups(model, formulas, units), strict=True)
    ]
    if unsettled := [text for text, length in lengths if length is None]:
        notes.append(
            f"{listed(unsettled)}: {option('warmup', 'auto')} found no point in the first half of "
            "a run after which it is steady."
        )
    return max(length or 0 for _, length in lengths)


def _unit_values(
    model: Model, outputs: Sequence[Formula], count: int, redrawn: frozenset[str] = frozenset()
) -> Iterator[list[Array]]:
    """The value of each output in each row, or else in each run, a fixed number at a time."""
    each = [in_each_run(output) for output in outputs] if model.runs else []
    formulas = row_formulas(each) if each else {output.text: output for output in outputs}
    of_runs = [EachRun(formula, model.types(formulas)) for formula in each]
    feed = model.feed(formulas, count, _STEP, redrawn=redrawn)
    for start in range(0, count, _STEP):
        pieces = [
            [of(chunk) for of in of_runs] or [chunk.values[output.text] for output in outputs]
            for chunk in feed.chunks(min(start + _STEP, count))
        ]
        if pieces:
            yield [np.concatenate(parts) for parts in zip(*pieces, strict=True)]


class _PickFreeze:
    """The sums behind one input's indices, by the estimators of Saltelli and of Jansen. The sample
    `mixed` is the sample `a`, but for that input, which is as in `b`."""

    def __init__(self) -> None:
        self.variance, self.first, self.total = Sums(), Sums(), Sums()
        self.scale: Moments | None = None
        self.is_complete = True

    def add(self, a: Array, b: Array, mixed: Array, layout: Layout) -> None:
        self.is_complete = self.is_complete and not np.isnan(a + b + mixed).any()
        self.scale = self.scale or Moments(np.append(a, b))
        a, b, mixed = map(self.scale.deviations, (a, b, mixed))
        change = mixed - a
        terms = (a * a + b * b) / 2, b * change, change * change / 2
        for sums, term in zip((self.variance, self.first, self.total), terms, strict=True):
            sums.add(layout, np.add.reduceat(term, layout.starts))

    def indices(self, batches: Batches, group: list[str]) -> Indices | None:
        variance = batches.sums(self.variance)
        if not (self.is_complete and 0 < (whole := total(variance)) < math.inf):
            return None

        def share(sums: Sums) -> tuple[float, list[float]]:
            value = total(batches.sums(sums)) / whole
            found = batches.units.around(value, (batches.sums(sums) - value * variance) / whole)
            return value, [found.low, found.high]

        return Indices(*share(self.first), *share(self.total), group)


def _outputs(report: Formula) -> dict[str, Formula]:
    """What its statistics are of."""
    return {s.argument.text: s.argument for s in report.statistics.values() if s.name != "constant"}


def _why_no_indices(model: Model, report: Formula, answer: Answer, units: Units) -> str | None:
    if len(_outputs(report)) != 1:
        return "it mixes statistics of several formulas"
    if answer.warning == "heavy tail":
        return "the variance seems infinite"
    if units.n < 2:
        return "there are too few values"
    if model.runs:
        return None
    formulas = row_formulas([report])  # each row must be a function of its own draws alone
    if not model.is_independent(formulas) or model.ends(formulas):
        return f"its rows depend on each other; with {option('runs')}, a run's mean has one"
    return f"{option('where')} ties the inputs together" if model.options.get("where") else None


def sensitivities(
    model: Model,
    reports: Sequence[Formula],
    answers: Sequence[Answer],
    units: Units,
    progress: Callable[[float], None],
) -> list[str]:
    """Gives each answer the indices of its report's output. The notes say where there are none."""
    model = model.without_design()._replace(jobs=1)
    undefined, outputs, waiting = [], dict[str, Formula](), []
    for report, answer in zip(reports, answers, strict=True):
        if reason := _why_no_indices(model, report, answer, units):
            undefined.append((reason, report.text))
        else:
            (output,) = _outputs(report).values()
            outputs[output.text] = output
            waiting.append((answer, output.text))
    indices = _indices(model, list(outputs.values()), units, progress) if outputs else {}
    for answer, text in waiting:
        answer.sensitivity = indices[text] or None
        if not answer.sensitivity:
            reason = "no random column varies it, or it is sometimes missing"
            undefined.append((reason, answer.report))
    return [
        f"{listed(texts)}: its sensitivity is not defined, since {reason}."
        for reason, texts in grouped(undefined).items()
    ]


def _indices(
    model: Model, outputs: Sequence[Formula], units: Units, progress: Callable[[float], None]
) -> dict[str, dict[str, Indices]]:
    formulas = row_formulas(map(in_each_run, outputs))
    groups, count = model.trial(formulas).random_groups, int(units.n)
    everything = frozenset(name for group in groups for name in group)
    indices: dict[str, dict[str, Indices]] = {output.text: {} for output in outputs}
    for done in range(0, len(groups), _INPUTS_AT_ONCE):
        some, start = groups[done : done + _INPUTS_AT_ONCE], 0
        sums = [[_PickFreeze() for _ in outputs] for _ in some]
        redrawn = [frozenset[str](), everything, *map(frozenset, some)]
        samples = (_unit_values(model, outputs, count, names) for names in redrawn)
        for a, b, *mixed in zip(*samples, strict=True):
            layout = Layout.of_range(start, start := start + len(a[0]))
            for own, values in zip(sums, mixed, strict=True):
                for k, kept in enumerate(own):
                    kept.add(a[k], b[k], values[k], layout)
            progress((done + len(some) * start / count) / len(groups))
        for group, own in zip(some, sums, strict=True):
            for output, kept in zip(outputs, own, strict=True):
                if found := kept.indices(Batches.of(units), group):
                    indices[output.text] |= dict.fromkeys(group, found)
    return indices


class Output(NamedTuple):
    """What some statistics are of, in the first rows or runs."""

    text: str
    units: str  # rows or runs
    values: Array  # sorted, and none missing
    quantiles: list[str]  # the statistics that are quantiles of it


class Paths(NamedTuple):
    """A formula's course through the first runs."""

    text: str
    rows: Array  # at which it is known, from 1
    values: Array  # a row for each run, with NaN after its end


class Pictures(NamedTuple):
    """The first units again, for a figure."""

    outputs: list[Output]
    paths: Paths | None  # if rows depend on those before


def _first_values(model: Model, output: Formula, units: int) -> Array:
    if output.statistics:
        parts = _unit_values(model, [output], min(units, _PICTURED_VALUES))
        return np.concatenate([x for (x,) in parts])
    kept: list[Array] = []
    for chunk in model.feed({output.text: output}, units).chunks(units):
        kept.append(chunk.values[output.text])
        if sum(map(len, kept)) >= _PICTURED_VALUES:
            break
    return np.concatenate(kept)[:_PICTURED_VALUES]


def pictures_of(model: Model, reports: Sequence[Formula], units: int, has_paths: bool) -> Pictures:
    model, outputs = model.without_design(), []
    statistics = {text: s for report in reports for text, s in report.statistics.items()}
    quantiles = grouped((s.argument.text, t) for t, s in statistics.items() if s.name == "quantile")
    formulas = {text: output for report in reports for text, output in _outputs(report).items()}
    for output in sorted(list(formulas.values())[:3], key=lambda own: bool(own.statistics)):
        x, unit = _first_values(model, output, units), "runs" if output.statistics else "rows"
        if len(x := np.sort(x[~np.isnan(x)])):
            outputs.append(Output(output.text, unit, x, quantiles.get(output.text, [])))
    followed = _followed(model, reports) if has_paths else None
    return Pictures(outputs, _paths(model, followed, units) if followed else None)


def _followed(model: Model, reports: Sequence[Formula]) -> Formula | None:
    """The first formula of numbers whose rows depend on each other; or for a test, its column."""
    for formula in row_formulas(reports).values():
        for own in (*map(column_formula, formula.names(model.names)[:1]), formula):
            alone = {own.text: own}
            if not model.types(alone)[own.text].is_label and not model.is_independent(alone):
                return own
    return None


def _paths(model: Model, formula: Formula, units: int) -> Paths:
    """Every k-th row of each run, where k doubles until the longest run fits."""
    runs = min(units, _PICTURED_RUNS) if model.runs else 1
    places = _PICTURED_PLACES if model.runs else 8 * _PICTURED_PLACES
    paths, stride, longest = np.full((runs, places), np.nan), 1, 0
    blocks = model.blocks({formula.text: formula}, runs if model.runs else units)
    for block, at in with_places(blocks):
        longest = max(longest, int(at.max()))
        while longest >= stride * places:
            paths = np.hstack([paths[:, ::2], np.full((runs, places // 2), np.nan)])
            stride *= 2
        kept = at % stride == 0
        whose = 0 if block.runs is None else block.runs[kept]
        paths[whose, at[kept] // stride] = block.values[formula.text][kept]
    rows = np.arange(0, longest + 1, stride) + 1
    return Paths(formula.text, rows, paths[:, : len(rows)])
