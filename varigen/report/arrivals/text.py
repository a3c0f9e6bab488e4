"""The report of `fit --arrivals` in the terminal."""

from __future__ import annotations

from rich.text import Text

from varigen.report.arrivals.clock import length_text, rate_unit, time_text
from varigen.report.fit.text import rejection
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import BAD, GOOD, QUIET, STRONG, Page, grid, number, to_error
from varigen.stats.fit.poisson_process import ArrivalsResult, arrivals_command

_MOST_ROWS = 16
_BAR_WIDTH = 24
_QUESTIONS = {
    "gaps": "the gaps are exponential",
    "counts": "the counts in short windows vary as they should",
    "cycles": "each cycle has its share of the events",
}


def _print_answer(page: Page, result: ArrivalsResult) -> None:
    name, size = rate_unit(result)
    error = result.standard_error * size
    rate = f"{to_error(result.rate * size, error)} +/- {to_error(error, error)} per {name}"
    shape = f"a steady rate of {rate}"
    if not result.steady:
        again = f" that repeat every {length_text(result, result.period)}" if result.period else ""
        shape = f"a rate in {len(result.steps)} steps{again}"
    if result.poisson is False:
        page.line(("Not Poisson", BAD), f": {_fault(result)}. The nearest process has {shape}:")
    elif result.poisson:
        page.line(("A Poisson process", GOOD), f" with {shape}:")
    else:
        page.line(("Too few events to test.", STRONG), f" If they are Poisson, they have {shape}:")
    rates = [float(to_error(step.rate, step.standard_error)) for step in result.steps]
    page.command(arrivals_command(result.steps, rates, result.period))
    unit = {"s": "Its times are in seconds. ", "": ""}.get(
        result.unit, f"Its unit is {result.unit}. "
    )
    start = result.origin_date or (result.origin and number(result.origin, 15))
    origin = f"Its time 0 is {start}. " if start and not result.steady else ""
    page.line((f"{unit}{origin}Add -n COUNT or --until TIME.", QUIET), indent=2)


def _fault(result: ArrivalsResult) -> str:
    failed = [name for name, test in result.tests.items() if test.passed is False]
    if failed == ["cycles"]:
        return "some cycles are busier than others"
    spread = result.dispersion if "counts" in failed else result.gap_cv**2
    if 0.9 < spread < 1.1:
        return "the events are not spaced as independent ones would be"
    return "the events come in bursts" if spread > 1 else "the events come too regularly"


def _print_steps(page: Page, result: ArrivalsResult) -> None:
    name, size = rate_unit(result)
    table = grid("from", "", f"per {name}", "+/-", "events", left=(0, 1))
    peak, fill = max(step.rate for step in result.steps), "█" if page.unicode else "#"
    for step in result.steps[:_MOST_ROWS]:
        error = step.standard_error * size
        table.add_row(
            time_text(result, step.start),
            Text(fill * round(step.rate / peak * _BAR_WIDTH), "blue"),
            to_error(step.rate * size, error),
            to_error(error, error),
            f"{step.events:,}",
        )
    page.table(table)
    if (more := len(result.steps) - _MOST_ROWS) > 0:
        page.line(
            (f"and {counted(more, 'more step')}, which --plot and --json show", QUIET), indent=2
        )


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
        f" {result.source}, over {length_text(result, result.span)}",
    )
    page.gap()
    _print_answer(page, result)
    if not result.steady:
        page.gap()
        _print_steps(page, result)
    page.gap()
    _print_tests(page, result)
    renewal = (
        "To keep the shape of the gaps, fit them with --differences in place of --arrivals, and "
        "add --cumulative to the command that fit gives."
    )
    other_gaps = result.tests["gaps"].passed is False and result.steady
    print_notes(page, [*result.notes, renewal] if other_gaps else result.notes)
