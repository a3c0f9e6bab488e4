"""What `simulate` and `describe --report` show, in the terminal and as a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.text import Text

from varigen.column import DAY
from varigen.errors import option
from varigen.lazy import Array, np
from varigen.report.figure import INK, SAMPLE, THEORY, draw_histogram
from varigen.report.terminal import (
    QUIET,
    STRONG,
    Page,
    counted,
    duration_text,
    grid,
    number,
    print_notes,
    shortened,
    time_text,
    to_error,
    visible,
)
from varigen.report.verdicts import Case, gate_cases, print_gate_table, print_gate_verdict
from varigen.stats.result import grouped
from varigen.stats.simulate.answers import (
    Answer,
    Answers,
    Difference,
    Indices,
    at_setting,
    setting_text,
)
from varigen.stats.simulate.intervals import DOUBTFUL

if TYPE_CHECKING:
    from varigen.stats.simulate.experiment import Simulation
    from varigen.stats.simulate.studies import Paths, Pictures

_MOST_LINES = 40  # of a sweep
_MOST_INPUTS = 12
_METHODS = {
    "rows": "",
    "runs": "The intervals come from the spread between runs.",
    "batches": "Rows depend on those before, so the intervals come from batch means.",
    "replicates": "The intervals come from independent randomisations of the design.",
}
_TROUBLES = {
    "undefined": "",
    "observed": "as seen",
    "too few": "too few values",
    "unsettled": "has not settled",
    "heavy tail": "tail too heavy",
    "unbounded": "unbounded",
}


def _margin(found: Answer | Difference) -> float:
    return max(abs(end - found.estimate) for end in found.interval or [found.estimate])


def _to_margin(value: float, margin: float) -> str:
    """Even a value near 0 has no more decimals than its margin."""
    if abs(value) < margin and 1e-5 < margin < 1e9:
        decimals = 1 - math.floor(math.log10(margin))
        return f"{round(value, decimals):z.{max(decimals, 0)}f}"
    return to_error(value, margin)


def _amount(found: Answer, value: float, exact: bool = False) -> str:
    """With the digits that its interval supports, unless it is `exact`."""
    if found.type.is_time and np.isfinite(value):
        step = DAY if found.type.kind == "date" else 1
        return time_text(round(value / step) * step + (found.type.offset or 0), found.type.kind)
    if exact or found.warning == "observed" or (found.interval and not _margin(found)):
        return number(value, 7)
    if found.interval:
        return _to_margin(value, _margin(found)) if found.estimate else number(value, 2)
    return number(value) if not np.isfinite(value) else f"about {number(float(f'{value:.2g}'))}"


def _interval(found: Answer) -> Text:
    if found.interval is None:
        is_routine = found.warning == "observed"
        return Text(_TROUBLES[found.warning or "undefined"], QUIET if is_routine else "yellow")
    text = Text(" to ".join(_amount(found, end) for end in found.interval))
    return text.append(" ?", "yellow") if found.warning in DOUBTFUL else text


def _change(found: Answer, sign: str) -> str:
    if (change := found.difference) is None or change.interval is None:
        return ""
    if found.type.is_time:
        return f"{duration_text(change.estimate)} {sign} {duration_text(_margin(change))}"
    text = _to_margin(change.estimate, _margin(change))
    text = f"+{text}" if change.estimate > 0 else text
    return f"{text} {sign} {to_error(_margin(change), _margin(change))}"


def _percent(confidence: float) -> str:
    return f"{100 * confidence:.6g}%"


def _by_report(results: Sequence[Answer]) -> dict[str, list[Answer]]:
    return grouped((answer.report, answer) for answer in results)


def _some_settings(answers: list[Answer], most: int) -> list[Answer]:
    """The first, and those with the least and the greatest values."""
    if len(answers) <= most:
        return answers
    order = np.argsort([answer.estimate for answer in answers], kind="stable").tolist()
    return [answers[k] for k in sorted({0, *order[: most // 2], *order[-(most // 2) :]})]


def _print_answers(page: Page, result: Simulation | Answers) -> None:
    """A report that is too long to stand beside its figures stands above them."""
    reports, exact = _by_report(result.results), isinstance(result, Answers)
    headings = [*map(shortened, result.results[0].set), "value" if exact else "estimate"]
    headings.append(f"{_percent(result.confidence)} interval")
    interval = len(headings)
    if any(answer.difference for answer in result.results):
        headings.append("change from the first")

    def cells(found: Answer) -> list[Text]:
        own = [Text(shortened(str(value))) for value in found.set.values()]
        own += [Text(_amount(found, found.estimate, exact), STRONG), _interval(found)]
        return [*own, Text(_change(found, _sign(page)))][: len(headings)]

    most = max(_MOST_LINES // len(reports), 6)
    rows = {text: list(map(cells, _some_settings(own, most))) for text, own in reports.items()}
    columns = zip(map(Text, headings), *(row for own in rows.values() for row in own), strict=True)
    room = page.width - 2 - sum(2 + max(cell.cell_len for cell in column) for column in columns)
    stands_above = any(cell_len(visible(text)) > room for text in reports)
    table = grid("", *headings, left=(0, interval))
    for place, (text, own) in enumerate(rows.items(), 1):
        for row in own:
            table.add_row(Text(visible(text) if row is own[0] and not stands_above else ""), *row)
        if stands_above:
            page.line(text, indent=2)
        if stands_above or place == len(rows):
            page.table(table)
            table = grid("", *headings, left=(0, interval))
    if hidden := max(len(reports[text]) - len(own) for text, own in rows.items()):
        rest = f"and {counted(hidden, 'setting')} between these extremes ({option('json')} has all)"
        page.line((rest, QUIET), indent=2)


def _sign(page: Page) -> str:
    return "±" if page.unicode else "+/-"


def _print_summary(page: Page, result: Simulation) -> None:
    def cell(found: Answer) -> str:
        text, margin = _amount(found, found.estimate), _margin(found)
        if found.interval is None:
            return _TROUBLES[found.warning or "undefined"] or text
        if margin:
            text += f" {_sign(page)} "
            text += duration_text(margin) if found.type.is_time else to_error(margin, margin)
        return f"{text}?" if found.warning in DOUBTFUL else text

    reports = _by_report(result.results)
    columns = {
        f"{name} ({setting_text(first.set)})" if first.set else name: {
            title: cell(reports[text][place]) for title, text in titles.items()
        }
        for name, titles in result.summary.items()
        for place, first in enumerate(reports[result.results[0].report])
    }
    page.folded(columns, spaced=False)
    key = f"{_sign(page)} is the margin at {_percent(result.confidence)} confidence."
    if any(text.endswith("?") for cells in columns.values() for text in cells.values()):
        key += " ? marks one that may be too narrow."
    page.line((key, QUIET), indent=2)


def _inputs(answer: Answer) -> dict[str, Indices]:
    """Each group once, the most telling first."""
    ranked = sorted((answer.sensitivity or {}).values(), key=lambda found: -found.total)
    return {", ".join(found.group): found for found in ranked}


def _print_sensitivity(page: Page, found: Answer) -> None:
    def share(value: float, interval: list[float]) -> str:
        return f"{value:z.1%} {_sign(page)} {interval[1] - value:.1%}"

    page.gap()
    page.line(("Shares of the variance", STRONG), f" behind {found.report}{at_setting(found.set)}")
    table, inputs = grid("", "alone", "with the others", "", left=(0, 3)), _inputs(found)
    for name, own in list(inputs.items())[:_MOST_INPUTS]:
        bar = Text(("█" if page.unicode else "#") * round(24 * min(own.total, 1)), "blue")
        shares = share(own.first, own.first_interval), share(own.total, own.total_interval)
        table.add_row(Text(shortened(name)), *shares, bar)
    page.table(table)
    if len(inputs) > _MOST_INPUTS:
        page.line((f"and {len(inputs) - _MOST_INPUTS:,} that matter less", QUIET), indent=2)


def _distinct_sensitivities(result: Simulation) -> list[Answer]:
    """Reports on one output share their indices. The first stands for them all."""
    sharing = grouped((id(a.sensitivity), a) for a in result.results if a.sensitivity)
    return [first for first, *_ in sharing.values()]


def _extent(result: Simulation | Answers) -> str:
    if isinstance(result, Answers):
        return f"{counted(result.n, 'row')} {result.source}"
    text = counted(result.rows, "row")
    if result.runs > 1:
        text += f" in {result.runs:,} runs"
    if result.warmup:
        text += f", after a warm-up of {result.warmup:,}"
    seed = result.seed if isinstance(result.seed, int) else ",".join(map(str, result.seed))
    return f"{text}, seed {seed}"


def print_report(result: Simulation | Answers) -> None:
    page = Page()
    if isinstance(result, Answers):
        _print_answers(page, result)
        print_notes(page, [f"{_extent(result)}.", *result.notes])
    else:
        (_print_summary if result.summary else _print_answers)(page, result)
        for found in _distinct_sensitivities(result)[:4]:
            _print_sensitivity(page, found)
        print_notes(page, [f"{_extent(result)}. {_METHODS[result.method]}"])
    if result.gates:
        page.gap()
        print_gate_table(page, result.gates)
        for note in dict.fromkeys(gate.note for gate in result.gates if gate.note):
            page.line((note, QUIET), indent=2)
        page.gap()
        print_gate_verdict(page, result.gates)


def for_ci(result: Simulation | Answers) -> tuple[str, list[Case], list[str]]:
    title = f"describe {result.source}" if isinstance(result, Answers) else "simulate"
    return f"varigen {title}", gate_cases(result.gates), [f"{_extent(result)}.", *result.notes]


def _draw_sweep(axes: Any, answers: Sequence[Answer], confidence: float) -> None:
    """Along the name that has most values, with a line for each setting of the others."""
    names = list(answers[0].set)
    along = max(names, key=lambda name: len({answer.set[name] for answer in answers}))
    numeric = not any(isinstance(answer.set[along], str) for answer in answers)

    def others(answer: Answer) -> str:
        return shortened(setting_text({k: x for k, x in answer.set.items() if k != along}), 40)

    ordered = sorted(answers, key=lambda answer: answer.set[along]) if numeric else answers
    lines = grouped((others(answer), answer) for answer in ordered)
    for label, own in lines.items():
        x = [a.set[along] if numeric else shortened(str(a.set[along])) for a in own]
        y = np.array([a.estimate if a.interval or a.warning == "observed" else np.nan for a in own])
        reach = np.abs(np.array([a.interval or [np.nan] * 2 for a in own]).T - y)
        axes.errorbar(x, y, reach, fmt="o-" if numeric else "o", ms=3, capsize=3, label=label)
    if all(isinstance(answer.set[along], int) for answer in answers):
        axes.xaxis.get_major_locator().set_params(integer=True)
    title = shortened(along)
    if left_out := sum(not a.interval and a.warning != "observed" for a in answers):
        title += f"\nnot shown: {counted(left_out, 'setting')} with no sound estimate"
    axes.set(title=shortened(answers[0].report, 48), xlabel=title)
    axes.set_ylabel(f"estimate, with its {_percent(confidence)} interval")
    if 1 < len(lines) <= 10:
        axes.legend()


def _draw_sensitivity(axes: Any, found: Answer) -> None:
    inputs = _inputs(found)
    shown = list(inputs.values())[:_MOST_INPUTS]
    places = np.arange(len(shown))
    for shift, index, label, colour in (
        (-0.2, "first", "alone", SAMPLE),
        (0.2, "total", "with the others", INK),
    ):
        values = np.array([getattr(own, index) for own in shown])
        reach = np.array([getattr(own, f"{index}_interval")[1] for own in shown]) - values
        axes.barh(places + shift, values, 0.38, xerr=reach, color=colour, label=label)
    axes.set_yticks(places, [shortened(name) for name in inputs][: len(shown)])
    axes.invert_yaxis()
    hidden = len(inputs) - len(shown)
    rest = f"\nnot shown: {hidden} that matter less" if hidden else ""
    axes.set(title=shortened(found.report, 48), xlabel=f"share of the variance{rest}")
    axes.legend()


def _draw_distribution(axes: Any, x: Array, title: str, levels: dict[str, float]) -> None:
    """Of sorted values, with the quantiles that were reported."""
    low, high = draw_histogram(axes, x, {})
    axes.set_title(title)
    for (text, value), colour in zip(levels.items(), THEORY, strict=False):
        if low <= value <= high:
            axes.axvline(value, 0, 0.75, color=colour, linewidth=1.2, label=shortened(text, 32))
            axes.legend(handles=axes.lines, loc="upper right")


def _draw_tail(axes: Any, x: Array, levels: dict[str, float]) -> None:
    ranks = np.unique(np.geomspace(1, len(x), 600).astype(int))
    axes.semilogy(x[-ranks], ranks / len(x), drawstyle="steps-post", color=INK)
    for value, colour in zip(levels.values(), THEORY, strict=False):
        axes.axvline(value, color=colour, linewidth=1.2)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set(title="Its tail", xlabel="value", ylabel="chance of so much or more")


def _draw_paths(axes: Any, course: Paths, warmup: int) -> None:
    title, rows, paths = shortened(course.text, 32), course.rows, course.values
    if len(paths) > 1:
        seen = ~np.isnan(paths).all(axis=0)
        x, bands = rows[seen], np.nanpercentile(paths[:, seen], [5, 25, 50, 75, 95], axis=0)
        axes.fill_between(x, bands[0], bands[4], color=SAMPLE, alpha=0.4, lw=0, label="90%")
        axes.fill_between(x, bands[1], bands[3], color=SAMPLE, lw=0, label="50%")
        axes.plot(x, bands[2], color=THEORY[0], label="median", zorder=3)
        axes.margins(y=0.15)
        axes.legend(ncols=3, loc="upper left", handlelength=1, columnspacing=1)
        title += f" in {len(paths):,} runs"
    axes.plot(rows, paths[:5].T, color=INK, linewidth=0.6)
    if warmup:
        axes.axvline(warmup, color="grey", linestyle="--", linewidth=1)
    stride = rows[1] - 1 if len(rows) > 1 else 1
    axes.set(title=title, xlabel="row" if stride == 1 else f"row (one in {stride:,})")
    axes.locator_params(axis="x", nbins=5)


def _panels(figure: Any, count: int) -> Iterator[Any]:
    panels: list[Any] = list(figure.subplots(1, count, squeeze=False)[0])
    return iter(panels)


def _draw_pictures(figure: Any, result: Simulation, pictures: Pictures) -> None:
    estimates = {answer.report: answer.estimate for answer in result.results}
    outputs, paths = pictures
    has_tail = len(outputs) == 1 and len(np.unique(outputs[0].values)) > 2
    panels = _panels(figure, max(len(outputs) + has_tail + bool(paths), 1))
    if paths:
        _draw_paths(next(panels), paths, result.warmup)
    for text, units, x, quantiles in outputs:
        levels = {t: estimates[t] for t in [t for t in quantiles if t in estimates][-len(THEORY) :]}
        _draw_distribution(next(panels), x, f"{shortened(text, 32)} in {len(x):,} {units}", levels)
        if has_tail:
            _draw_tail(next(panels), x, levels)


def draw(figure: Any, result: Simulation) -> None:
    """What suits the question."""
    figure.suptitle(_extent(result))
    if result.pictures:
        _draw_pictures(figure, result, result.pictures)
        return
    reports = _by_report(result.results)
    if result.summary:
        reports = {text: reports[text] for text, *_ in map(dict.values, result.summary.values())}
    curves = [answers for answers in reports.values() if len(answers) > 1][:3]
    bars = _distinct_sensitivities(result)[: 1 if curves else 3]
    panels = _panels(figure, len(curves) + len(bars))
    for answers in curves:
        _draw_sweep(next(panels), answers, result.confidence)
    for found in bars:
        _draw_sensitivity(next(panels), found)
