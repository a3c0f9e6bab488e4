"""What `fit --arrivals` shows, in the terminal or as a figure."""

from __future__ import annotations

from typing import Any

from rich.text import Text

from varigen.column import DAY
from varigen.errors import flag, option
from varigen.language.values import number_text
from varigen.laws.named import standard_exponential
from varigen.lazy import np
from varigen.report.figure import SAMPLE, THEORY, draw_quantiles
from varigen.report.fit import rejection
from varigen.report.terminal import (
    BAD,
    GOOD,
    QUIET,
    STRONG,
    Page,
    counted,
    duration_text,
    grid,
    number,
    print_notes,
    to_error,
    visible,
)
from varigen.stats.clock import UNITS, date_text, unit_of_length
from varigen.stats.fit.poisson_process import ArrivalsResult, arrivals_command

_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_MOST_ROWS = 16
_BAR_WIDTH = 24
_QUESTIONS = {
    "gaps": "the gaps are exponential",
    "counts": "the counts in short windows vary as they should",
    "cycles": "each cycle has its share of the events",
}


def _length_text(result: ArrivalsResult, length: float) -> str:
    return duration_text(length) if result.unit == "s" else f"{length:.4g} {result.unit}".strip()


def _rate_unit(result: ArrivalsResult) -> tuple[str, float]:
    """What rates are shown per, so that the mean rate is 1 or more; and its length."""
    if result.unit != "s":
        return result.unit or "unit of time", 1
    name = next((name for name, size in UNITS.items() if result.rate * size >= 1), "day")
    return name, UNITS[name]


def _time_text(result: ArrivalsResult, time: float) -> str:
    """One of the command's times, as the log would show it."""
    if result.origin_date is None and not result.period:
        return number(result.origin + time, 13)
    if result.origin_date is None or time % 1 or (result.period or DAY) not in (DAY, 7 * DAY):
        return number_text(time)
    date, _, clock = date_text(result.origin + time).partition(" ")
    if all((result.origin + step.start) % 60 == 0 for step in result.steps):
        clock = clock.removesuffix(":00")
    if result.period:
        return clock if result.period == DAY else f"{_WEEKDAYS[int(time // DAY)]} {clock}"
    return f"{date} {clock}"


def _print_answer(page: Page, result: ArrivalsResult) -> None:
    name, size = _rate_unit(result)
    error = result.standard_error * size
    rate = f"{to_error(result.rate * size, error)} +/- {to_error(error, error)} per {name}"
    shape = f"a steady rate of {rate}"
    if not result.steady:
        again = f" that repeat every {_length_text(result, result.period)}" if result.period else ""
        shape = f"a rate in {len(result.steps)} steps{again}"
    if result.poisson is False:
        page.line(("Not Poisson", BAD), f": {_fault(result)}. The nearest process has {shape}:")
    elif result.poisson:
        page.line(("A Poisson process", GOOD), f" with {shape}:")
    else:
        page.line(("Too few events to test.", STRONG), f" If they are Poisson, they have {shape}:")
    rates = [float(to_error(step.rate, step.standard_error)) for step in result.steps]
    page.command(arrivals_command(result.steps, rates, result.period))
    unit = f"Its unit is {result.unit}. " if result.unit else ""
    if result.unit == "s":
        unit = "Its times are in seconds. "
    start = result.origin_date or (result.origin and number(result.origin, 15))
    origin = f"Its time 0 is {start}. " if start and not result.steady else ""
    page.line((f"{unit}{origin}Add {option('n')} COUNT or {flag('until')} TIME.", QUIET), indent=2)


def _fault(result: ArrivalsResult) -> str:
    failed = [name for name, test in result.tests.items() if test.passed is False]
    if failed == ["cycles"]:
        return "some cycles are busier than others"
    spread = result.dispersion if "counts" in failed else result.gap_cv**2
    if 0.9 < spread < 1.1:
        return "the events are not spaced as independent ones would be"
    return "the events come in bursts" if spread > 1 else "the events come too regularly"


def _print_steps(page: Page, result: ArrivalsResult) -> None:
    name, size = _rate_unit(result)
    table = grid("from", "", f"per {name}", "+/-", "events", left=(0, 1))
    peak, fill = max(step.rate for step in result.steps), "█" if page.unicode else "#"
    for step in result.steps[:_MOST_ROWS]:
        error = step.standard_error * size
        table.add_row(
            _time_text(result, step.start),
            Text(fill * round(step.rate / peak * _BAR_WIDTH), "blue"),
            to_error(step.rate * size, error),
            to_error(error, error),
            f"{step.events:,}",
        )
    page.table(table)
    if (more := len(result.steps) - _MOST_ROWS) > 0:
        rest = f"and {counted(more, 'more step')}, which {flag('plot')} and {flag('json')} show"
        page.line((rest, QUIET), indent=2)


def _print_tests(page: Page, result: ArrivalsResult) -> None:
    table = grid("If it is Poisson, then", "p-value", "", left=(0, 2))
    for name, test in result.tests.items():
        if test.p_value is None:
            table.add_row(_QUESTIONS[name], "", Text(test.skipped or "", QUIET))
        else:
            p_value = "< 0.0001" if test.p_value < 1e-4 else f"{test.p_value:.2g}"
            table.add_row(_QUESTIONS[name], p_value, rejection(not test.passed))
    page.table(table)
    page.line(
        f"The gaps' cv is {result.gap_cv:.2f}, and the counts' variance over their mean is "
        f"{result.dispersion:.2f}. For a Poisson process both are near 1.",
        indent=2,
    )


def print_report(result: ArrivalsResult) -> None:
    page = Page()
    page.line(
        (counted(result.n, "event"), STRONG),
        f" {result.source}, over {_length_text(result, result.span)}",
    )
    page.gap()
    _print_answer(page, result)
    if not result.steady:
        page.gap()
        _print_steps(page, result)
    page.gap()
    _print_tests(page, result)
    renewal = (
        f"To keep the shape of the gaps, fit them with {flag('differences')} in place of "
        f"{flag('arrivals')}, and add {flag('cumulative')} to the command that fit gives."
    )
    other_gaps = result.tests["gaps"].passed is False and result.steady
    print_notes(page, [*result.notes, renewal] if other_gaps else result.notes)


def _draw_rate(axes: Any, result: ArrivalsResult) -> None:
    cells, (name, size) = result.cells, _rate_unit(result)
    unit, length = result.unit, 1
    if unit == "s":
        length = UNITS[unit := unit_of_length(cells.edges[-1])]
        unit += "s"
    bars = int(np.clip(result.n / 20, 5, 100))
    starts = np.arange(0, len(cells.events), -(-len(cells.events) // bars))
    events, watched = (np.add.reduceat(x, starts) for x in (cells.events, cells.watched))
    # A bar that was hardly watched would be mostly noise.
    seen = np.where(watched > watched.max() / 10, events / watched * size, 0)
    edges = cells.edges[[*starts, -1]] / length
    axes.stairs(seen, edges, fill=True, color=SAMPLE, label="observed")
    edges = np.array([0, *(step.end for step in result.steps)]) / length
    rates = [step.rate * size for step in result.steps]
    axes.stairs(rates, edges, baseline=None, color=THEORY[0], linewidth=1.5, label="fitted")
    start = result.origin_date or f"{result.origin:.15g}"
    since = "into the cycle" if result.period else f"from {start}"
    xlabel = visible(f"{unit or 'time'} {since}")
    axes.set(title="Rate", xlabel=xlabel, ylabel=visible(f"events per {name}"))
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.legend(ncols=2, loc="upper right")


def draw(figure: Any, result: ArrivalsResult) -> None:
    verdict = {True: ": Poisson", False: ": not Poisson", None: ""}[result.poisson]
    figure.suptitle(visible(f"{counted(result.n, 'event')} {result.source}{verdict}"), wrap=True)
    rate, gaps = figure.subplots(1, 2, width_ratios=[2.2, 1])
    _draw_rate(rate, result)
    draw_quantiles(gaps, result.rescaled_gaps, {"exponential": standard_exponential()})
    gaps.set(title="Gaps, in mean gaps at the fitted rate", xlabel="if Poisson", ylabel="observed")
