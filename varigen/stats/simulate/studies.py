"""What takes runs of its own beside the reports: the warm-up, sensitivity and pictures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from varigen.errors import option
from varigen.lazy import Array, np
from varigen.stats.accumulators import Moments, total
from varigen.stats.simulate.answers import Answer, Indices, Setting, listed
from varigen.stats.simulate.estimators import Batches, Layout, Sums, batch_size
from varigen.stats.simulate.intervals import Units, scaled
from varigen.stats.simulate.model import Model, with_places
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


def _warmups(
    model: Model, setting: Setting, formulas: Mapping[str, Formula], units: int
) -> Iterator[int | None]:
    """For each formula, from its mean over the runs at each place in a run."""
    sums, counts = ({text: Sums() for text in formulas} for _ in range(2))
    rows = longest = 0
    for block, places in with_places(model.blocks(setting, formulas, units)):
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


def chosen_warmup(
    model: Model,
    sweep: Sequence[Setting],
    formulas: Mapping[str, Formula],
    units: int,
    notes: list[str],
) -> int:
    """The longest that any formula needs at any setting, so that the settings stay paired."""
    if not model.runs and model.n is None:
        units = min(units, 1 << 18)
    lengths, unsettled = [0], []
    for setting in sweep:
        for text, length in zip(formulas, _warmups(model, setting, formulas, units), strict=True):
            if length is None:
                unsettled.append(text)
            else:
                lengths.append(length)
    if unsettled:
        notes.append(
            f"{listed(unsettled)}: {option('warmup', 'auto')} found no point in the first half of "
            "a run after which it is steady."
        )
    return max(lengths)


def unit_values(
    model: Model,
    setting: Setting,
    outputs: Sequence[Formula],
    count: int,
    redrawn: frozenset[str] = frozenset(),
) -> Iterator[list[Array]]:
    """The value of each output in each row, or else in each run, a fixed number at a time."""
    each = [in_each_run(output) for output in outputs] if model.runs else []
    formulas = row_formulas(each) if each else {output.text: output for output in outputs}
    of_runs = [EachRun(formula, model.types(setting, formulas)) for formula in each]
    feed = model.feed(setting, formulas, count, _STEP, redrawn=redrawn)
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


def _output(report: Formula) -> Formula | None:
    """What its statistics are of, if that is one thing."""
    varying = [s.argument for s in report.statistics.values() if s.name != "constant"]
    return varying[0] if len({argument.text for argument in varying}) == 1 else None


def _why_units_do_not_pair(model: Model, setting: Setting, formulas: Mapping[str, Formula]) -> str:
    """A unit must be a function of its own draws alone."""
    if model.runs:
        return ""
    if not model.is_independent(setting, formulas) or model.ends(setting, formulas):
        return f"its rows depend on each other; with {option('runs')}, a run's mean has one"
    return f"{option('where')} ties the inputs together" if model.options.get("where") else ""


def sensitivities(
    model: Model,
    setting: Setting,
    answers: Sequence[tuple[Formula, Answer]],
    units: Units,
    progress: Callable[[float], None],
) -> list[str]:
    """Gives each answer the indices of its report's output. The notes say where there are none."""
    model, undefined = model.without_design()._replace(jobs=1), dict[str, list[str]]()
    outputs: dict[str, Formula] = {}
    for report, found in answers:
        if (output := _output(report)) is None:
            reason = "it mixes statistics of several formulas"
        elif found.warning == "heavy tail":
            reason = "the variance seems infinite"
        else:
            reason = _why_units_do_not_pair(model, setting, row_formulas([report]))
        if output is None or reason:
            undefined.setdefault(reason, []).append(report.text)
        else:
            outputs[output.text] = output
    indices = _indices(model, setting, list(outputs.values()), units, progress) if outputs else {}
    for report, found in answers:
        if (output := _output(report)) and output.text in outputs:
            found.sensitivity = indices[output.text] or None
            if not found.sensitivity:
                reason = "no random column varies it, or it is sometimes missing"
                undefined.setdefault(reason, []).append(report.text)
    return [
        f"{listed(reports)}: its sensitivity is not defined, since {reason}."
        for reason, reports in undefined.items()
    ]


def _indices(
    model: Model,
    setting: Setting,
    outputs: Sequence[Formula],
    units: Units,
    progress: Callable[[float], None],
) -> dict[str, dict[str, Indices]]:
    formulas = row_formulas(map(in_each_run, outputs))
    groups, count = model.trial(setting, formulas).random_groups, int(units.n)
    everything = frozenset(name for group in groups for name in group)
    indices: dict[str, dict[str, Indices]] = {output.text: {} for output in outputs}
    for done in range(0, len(groups), _INPUTS_AT_ONCE):
        some, start = groups[done : done + _INPUTS_AT_ONCE], 0
        sums = [[_PickFreeze() for _ in outputs] for _ in some]
        redrawn = [frozenset[str](), everything, *map(frozenset, some)]
        samples = (unit_values(model, setting, outputs, count, names) for names in redrawn)
        for a, b, *mixed in zip(*samples, strict=True):
            layout = Layout.of_range(start, start := start + len(a[0]))
            for own, values in zip(sums, mixed, strict=True):
                for kept, *arrays in zip(own, a, b, values, strict=True):
                    kept.add(arrays[0], arrays[1], arrays[2], layout)
            progress((done + len(some) * start / count) / len(groups))
        for group, own in zip(some, sums, strict=True):
            for output, kept in zip(outputs, own, strict=True):
                if found := kept.indices(Batches.of(units), group):
                    indices[output.text] |= dict.fromkeys(group, found)
    return indices


class Pictures(NamedTuple):
    """The first units again, for a figure."""

    values: dict[str, Array]  # of the first few outputs, in each row
    of_runs: dict[str, Array]  # the same, for those that have a value in each run
    levels: dict[str, dict[str, float]]  # by output, then by report: the p of each quantile
    path: str  # the formula that the `paths` follow, if rows depend on those before
    rows: Array  # the places at which they are known, from 1
    paths: Array  # a row for each run, with NaN after its end


def pictures_of(
    model: Model, setting: Setting, reports: Sequence[Formula], units: int, has_paths: bool
) -> Pictures:
    statistics = {t: s for r in reports for t, s in r.statistics.items() if s.name != "constant"}
    outputs = list({s.argument.text: s.argument for s in statistics.values()}.values())
    values, of_runs, model = {}, {}, model.without_design()
    for output in outputs[:3]:
        if output.statistics:
            parts = unit_values(model, setting, [output], min(units, _PICTURED_VALUES))
            of_runs[output.text] = np.concatenate([x for (x,) in parts])
            continue
        kept: list[Array] = []
        for chunk in model.feed(setting, {output.text: output}, units).chunks(units):
            kept.append(chunk.values[output.text])
            if sum(map(len, kept)) >= _PICTURED_VALUES:
                break
        values[output.text] = np.concatenate(kept)[:_PICTURED_VALUES]
    levels = {
        output.text: {
            t: s.level
            for t, s in statistics.items()
            if s.argument.text == output.text and s.name == "quantile"
        }
        for output in outputs
    }
    followed = _followed(model, setting, reports) if has_paths else None
    if followed is None:
        return Pictures(values, of_runs, levels, "", np.empty(0), np.empty((0, 0)))
    return Pictures(
        values, of_runs, levels, followed.text, *_paths(model, setting, followed, units)
    )


def _followed(model: Model, setting: Setting, reports: Sequence[Formula]) -> Formula | None:
    """The first formula of numbers whose rows depend on each other; or for a test, its column."""
    for formula in row_formulas(reports).values():
        for own in (*map(column_formula, formula.names(model.names(setting))[:1]), formula):
            alone = {own.text: own}
            is_label = model.types(setting, alone)[own.text].is_label
            if not is_label and not model.is_independent(setting, alone):
                return own
    return None


def _paths(model: Model, setting: Setting, formula: Formula, units: int) -> tuple[Array, Array]:
    """Every k-th row of each run, where k doubles until the longest run fits."""
    runs = min(units, _PICTURED_RUNS) if model.runs else 1
    places = _PICTURED_PLACES if model.runs else 8 * _PICTURED_PLACES
    paths, stride, longest = np.full((runs, places), np.nan), 1, 0
    blocks = model.blocks(setting, {formula.text: formula}, runs if model.runs else units)
    for block, at in with_places(blocks):
        longest = max(longest, int(at.max()))
        while longest >= stride * places:
            paths, stride = (
                np.hstack([paths[:, ::2], np.full((runs, places // 2), np.nan)]),
                2 * stride,
            )
        kept = at % stride == 0
        whose = 0 if block.runs is None else block.runs[kept]
        paths[whose, at[kept] // stride] = block.values[formula.text][kept]
    return np.arange(0, longest + 1, stride) + 1, paths[:, : longest // stride + 1]
