"""The report and the figure of `compare`."""

from __future__ import annotations

import math
from typing import Any

from rich.text import Text

from varigen.lazy import Array, np
from varigen.report.figure import NOT_SHOWN, SAMPLE, THEORY, bars_for, draw_sample_cdf
from varigen.report.terminal import (
    QUIET,
    STRONG,
    Page,
    counted,
    grid,
    number,
    print_notes,
    shortened,
    visible,
)
from varigen.report.verdicts import (
    Case,
    cases_of_tests,
    gate_cases,
    gate_name,
    level_text,
    marked,
    notes_on_tests,
    p_value_text,
    print_gate_table,
    print_gate_verdict,
    print_tests,
    print_tests_verdict,
    print_verdict,
)
from varigen.stats.compare.changes import Rule, percentile_changes
from varigen.stats.compare.tables import TablesResult, worst_first
from varigen.stats.compare.verdict import BenchmarksResult, CompareResult
from varigen.stats.judging import Gate
from varigen.stats.ordered import histogram
from varigen.stats.result import grouped

Result = CompareResult | BenchmarksResult | TablesResult

_MOST_LABELS = 10
_FEWEST_FINDINGS, _MOST_FINDINGS = 4, 8
_MOST_NOTES = 6
_PERCENTILE_NAMES: dict[float, str] = {0: "least", 50: "median", 100: "greatest"}
_MOST_BARS, _MOST_PANELS = 24, 12
_TICKS = 0.01, 0.1, 1, 10, 50, 90, 99, 99.9, 99.99


def _answer(result: Result) -> str:
    if isinstance(result, BenchmarksResult):
        what = "changed past a margin" if result.gates else "changed"
        every = counted(len(result.benchmarks), "benchmark")
        if result.passed:
            which = "the one benchmark" if len(result.benchmarks) == 1 else f"any of {every}"
            return f"There is no evidence that {which} {what}"
        return f"{sum(not own for own in result.benchmarks.values()):,} of {every} {what}"
    if isinstance(result, CompareResult) and result.gates:
        if not result.passed:
            return "The change is past the margin"
        if all(gate.decided for gate in result.gates):
            return "The change is within the margin"
        return "There is no evidence that the change is past the margin"
    if isinstance(result, TablesResult) and not result.passed:
        columns, pairs = (sum(not f for f in own) for own in (result.columns, result.pairs))
        return (
            f"The tables differ in {columns:,} of {counted(len(result.columns), 'column')} "
            f"and {pairs:,} of {counted(len(result.pairs), 'pair')}"
        )
    opening = "There is no evidence that the" if result.passed else "The"
    things = "tables" if isinstance(result, TablesResult) else "distributions"
    beyond = f" by more than {result.tolerance:g}" if result.tolerance else ""
    return f"{opening} {things} differ{beyond}"


def _share(share: float) -> str:
    return f"{100 * share:.4g}%"


def _signed(change: float) -> str:
    return f"+{number(change, 3)}" if change > 0 else number(change, 3)


def _digits(result: CompareResult) -> int:
    """Values far from 0, such as timestamps, differ only in their later digits."""
    middle = [x for row in result.percentiles or () if 5 <= row.percent <= 95 for x in row.values]
    spread = max(middle) - min(middle)
    shared = math.log10(max(map(abs, middle)) / spread) if 0 < spread < math.inf else 0
    return min(max(int(shared) + 4, 5), 15)


def _print_percentiles(page: Page, result: CompareResult) -> None:
    assert result.percentiles
    assert result.mean
    rows = [
        (_PERCENTILE_NAMES.get(row.percent, f"{row.percent:g}%"), row.values)
        for row in result.percentiles
    ]
    digits = _digits(result)
    table = grid("", "A", "B", "B - A")
    for name, (first, second) in [*rows, ("mean", result.mean)]:
        table.add_row(name, number(first, digits), number(second, digits), _signed(second - first))
    page.table(table)


def _print_labels(page: Page, result: CompareResult) -> None:
    assert result.by_label
    table = grid("label", "A", "B", "share of A", "share of B", "B - A")
    for label, counts in result.by_label.first(_MOST_LABELS).items():
        first, second = (count / n for count, n in zip(counts, result.n, strict=True))
        shares = _share(first), _share(second), _signed(100 * (second - first)) + "%"
        table.add_row(shortened(label), *(f"{count:,}" for count in counts), *shares)
    page.table(table)
    if (rest := len(result.by_label.labels) - _MOST_LABELS) > 0:
        page.line((f"and {counted(rest, 'label')} that moved less", QUIET), indent=2)


def _where(result: CompareResult) -> str:
    assert result.largest_difference
    at, shares = result.largest_difference.at, result.largest_difference.shares
    if shares[0] == shares[1]:
        return "Every value has the same share of A as of B."
    both = "{} of A and {} of B".format(*map(_share, shares))
    if isinstance(at, str):
        return f"They differ most in '{shortened(at)}', which is {both}."
    return f"They differ most at {number(at, _digits(result))}: {both} are at or under it."


def _on_gates(gates: list[Gate] | None) -> list[str]:
    subjects = grouped((gate.note, gate_name(gate)) for gate in gates or () if gate.note)
    return [
        f"For {names[0] if len(names) == 1 else counted(len(names), 'rule')}, {note}."
        for note, names in subjects.items()
    ]


def _print_samples(page: Page, result: CompareResult) -> None:
    if result.gates:
        print_gate_table(page, result.gates, result.unit)
        page.gap()
    if result.tests:
        print_tests(page, result.tests)
        page.gap()
    (_print_labels if result.by_label else _print_percentiles)(page, result)
    if result.largest_difference:
        page.gap()
        page.line(_where(result))
    print_notes(page, _on_gates(result.gates) + result.notes + notes_on_tests(result.tests))
    page.gap()
    if result.gates:
        print_gate_verdict(page, result.gates, level_text(result, len(result.gates), "rule"))
    else:
        print_tests_verdict(page, result)


def _print_benchmarks(page: Page, result: BenchmarksResult) -> None:
    if result.gates:
        by_unit = grouped((result.benchmarks[gate.name or ""].unit, gate) for gate in result.gates)
        for place, (unit, gates) in enumerate(by_unit.items()):
            if place:
                page.gap()
            print_gate_table(page, gates, unit)
    else:
        table = grid("", "median of A", "of B", "change", "p-value", "", left=(0, 5))
        for name, own in result.benchmarks.items():
            cells = ["", "", ""]
            for a, b in (row.values for row in own.percentiles or () if row.percent == 50):
                change = f"{_signed(100 * (b - a) / abs(a))}%" if a else ""
                cells = [*(f"{number(x, 4)} {own.unit}".strip() for x in (a, b)), change]
            least = min(test.p_value for test in own.tests.values() if test.p_value is not None)
            texts = (Text(visible(text)) for text in (name, *cells, p_value_text(least)))
            table.add_row(*texts, marked(own.passed))
        page.table(table)
    notes = [f"Not judged: {name} ({reason})." for name, reason in result.skipped.items()]
    notes += result.notes
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES - 1 :] = [f"The JSON has {len(notes) - _MOST_NOTES + 1:,} more notes."]
    print_notes(page, _on_gates(result.gates) + notes)
    judged = len(result.gates or result.benchmarks)
    level = level_text(result, judged, "rule" if result.gates else "test")
    if result.skipped:
        level += f", with {len(result.skipped):,} not judged"
    page.gap()
    if result.gates:
        print_gate_verdict(page, result.gates, level)
    else:
        print_verdict(page, result.passed, level)


def _print_tables(page: Page, result: TablesResult) -> None:
    for thing, findings in ("column", result.columns), ("pair", result.pairs):
        if not findings:
            continue
        if thing == "pair":
            page.gap()
        table = grid(thing, "distance", "chance", "", "most of all, A vs B", left=(0, 3, 4))
        shown = min(max(sum(not f for f in findings), _FEWEST_FINDINGS), _MOST_FINDINGS)
        for finding in findings[:shown]:
            table.add_row(
                Text(", ".join(map(shortened, finding.names))),
                f"{finding.distance:.3f}",
                f"{finding.by_chance:.3f}",
                marked(finding.passed),
                Text(visible(finding.detail)),
            )
        page.table(table)
        if rest := findings[shown:]:
            text = f"and {counted(len(rest), f'closer {thing}')}"
            if failed := sum(not finding for finding in rest):
                text += f", of which {failed:,} failed"
            page.line((text, QUIET), indent=2)
    meaning = "A distance is a share of the rows; chance is what like tables would show."
    print_notes(page, [meaning, *result.notes])
    page.gap()
    tests = len(result.columns + result.pairs)
    print_verdict(page, result.passed, level_text(result, tests, tolerance=result.tolerance))


def print_report(result: Result) -> None:
    page = Page()
    page.line((f"{_answer(result)}.", STRONG))
    for side, name in enumerate("AB"):
        if isinstance(result, BenchmarksResult):
            amount = "the benchmarks"
        else:
            amount = counted(result.n[side], "row" if isinstance(result, TablesResult) else "value")
        page.line(f"{name}: {amount} {result.sources[side]}", indent=2)
    page.gap()
    if isinstance(result, CompareResult):
        _print_samples(page, result)
    elif isinstance(result, BenchmarksResult):
        _print_benchmarks(page, result)
    else:
        _print_tables(page, result)


def _cases(result: Result) -> list[Case]:
    if isinstance(result, TablesResult):
        return [
            Case(
                " and ".join(f.names),
                f.passed,
                f"distance {f.distance:.3f}, p-value {p_value_text(f.p_value)}; {f.detail}",
            )
            for f in worst_first(result.columns + result.pairs)
        ]
    if isinstance(result, CompareResult) and result.gates:
        return gate_cases(result.gates, result.unit)
    if isinstance(result, CompareResult):
        return cases_of_tests(result.tests, result.threshold)
    cases = [
        case if own.gates else case._replace(name=f"{name}: {case.name}")
        for name, own in result.benchmarks.items()
        for case in _cases(own)
    ]
    return cases + [Case(name, None, reason) for name, reason in result.skipped.items()]


def for_ci(result: Result) -> tuple[str, list[Case], list[str]]:
    return "compare A {} with B {}".format(*result.sources), _cases(result), result.notes


def _draw_labels(axes: Any, result: CompareResult, names: list[str]) -> None:
    assert result.by_label
    counts = result.by_label.first(_MOST_BARS)
    labels = list(counts)
    shares = np.array(list(counts.values())) / result.n
    places = np.arange(len(labels))
    for side, colour in enumerate((SAMPLE, THEORY[0])):
        axes.bar(places + 0.4 * side - 0.2, shares[:, side], 0.4, color=colour, label=names[side])
    slanted = {"rotation": 45, "ha": "right"} if len(labels) > 8 else {}
    axes.set_xticks(places, list(map(shortened, labels)), **slanted)
    is_cut = len(labels) < len(result.by_label.labels)
    axes.set(ylabel="share", title="The labels that differ most" if is_cut else "")


def _draw_histograms(axes: Any, samples: list[Array], names: list[str]) -> tuple[float, float]:
    """Gives the range that it shows."""
    evenly = [np.quantile(x, np.linspace(0, 1, 5001), method="nearest") for x in samples]
    cells = histogram(np.sort(np.concatenate(evenly)), None, bars_for(min(map(len, samples))))
    if cells.starts[0] == cells.ends[0]:  # a cell for each value
        edges = np.append(cells.starts - 0.5, cells.starts[-1] + 0.5)
    else:
        edges = np.append(cells.starts, cells.ends[-1]) - cells.whole / 2
        edges = edges[np.isfinite(edges)]
    first, second = (np.diff(np.searchsorted(x, edges)) / len(x) for x in samples)
    axes.stairs(first, edges, fill=True, color=SAMPLE, label=names[0])
    axes.stairs(second, edges, color=THEORY[0], linewidth=1.4, label=names[1])
    cut = [100 * (1 - shares.sum()) for shares in (first, second)]
    xlabel = "value"
    if max(cut) > 1e-6:
        a, b = (number(round(share, 6), 2) for share in cut)
        xlabel += f"\n{NOT_SHOWN}: {a}% of A and {b}% of B"
    axes.set(title="Histograms", xlabel=xlabel, ylabel="share")
    return float(edges[0]), float(edges[-1])


def _draw_cdfs(axes: Any, result: CompareResult, span: tuple[float, float]) -> None:
    points = np.linspace(*span, 1500)
    if largest := result.largest_difference:
        at, shares = float(largest.at), largest.shares
        points, gap = np.union1d(points, [at]), f"largest gap, {abs(shares[0] - shares[1]):.2g}"
        axes.plot([at, at], shares, "-_", color="black", linewidth=1.2, label=gap, zorder=3)
        axes.legend(loc="lower right")
    draw_sample_cdf(axes, result.order_statistics[0], points, SAMPLE, 4)
    draw_sample_cdf(axes, result.order_statistics[1], points, THEORY[0], 1.2)
    axes.set(title="Distribution functions", xlabel="value", ylabel="probability")


def _draw_quantiles(axes: Any, samples: list[Array]) -> None:
    size = min(map(len, samples))
    tail = np.geomspace(0.5, max(size / 2, 0.5), 60).astype(int)
    ranks = np.unique([*tail, *(size - 1 - tail), *np.linspace(0, size - 1, 300).astype(int)])
    first, second = (x[((ranks + 0.5) / size * len(x)).astype(int)] for x in samples)
    ends = [min(first[0], second[0]), max(first[-1], second[-1])]
    # The colours of A and B would mislead here, where each point has both.
    axes.plot(ends, ends, color="grey", linewidth=0.8, label="no change")
    axes.plot(first, second, ".", markersize=3, color="black")
    axes.legend()
    axes.set(title="Q-Q plot", xlabel="A", ylabel="B")


def _logit(percents: Any) -> Array:
    return np.log(np.divide(percents, np.subtract(100, percents)))


def _draw_changes(axes: Any, result: CompareResult, title: str) -> None:
    """In percent where that has a meaning. The band is for each percentile on its own."""
    assert result.effective_n
    (first, second), gates = result.order_statistics, result.gates or []
    in_percent = any(gate.unit == "%" for gate in gates) if gates else first[-1] > 1.01 * first[0]
    relative = in_percent and min(first[0], second[0]) > 0
    unit, chance = "%" if relative else result.unit, min(result.threshold, 0.25)
    rules = [Rule.parse(gate.rule) for gate in gates if gate.unit == unit]
    margins = [(r.statistic, r.margin) for r in rules if not isinstance(r.statistic, str)]
    outermost = np.clip(300 / min(len(first), len(second)), 0.01, 25)
    spaced = 100 / (1 + np.exp(np.linspace(-1, 1, 61) * _logit(outermost)))
    percents = np.union1d(spaced, [percent for percent, _ in margins])
    changes = percentile_changes(
        percents, result.order_statistics, result.n, result.effective_n, relative, chance
    )
    x, (_, _, estimate, low, high) = _logit(percents), np.array(changes).T
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.plot(x, estimate, color="black")  # the colours of A and B would mislead
    if margins:
        at, limits = zip(*margins, strict=True)
        axes.plot(_logit(at), limits, "D", markersize=5, color=THEORY[2], label="margin")
    # The far ends of the band may be huge, and would flatten the rest.
    (bottom, top), width = axes.get_ylim(), np.nan_to_num(np.median(high - low), posinf=0)
    bottom, top = max(bottom - width, -100 if relative else -math.inf), top + width
    if relative and top > 500:
        axes.set_yscale("symlog", linthresh=100, linscale=2)
        top *= 2
        axes.set_yticks([-50, 0, 50, *(10**k for k in range(2, int(math.log10(top)) + 1))])
        axes.yaxis.set_major_formatter("{x:,.0f}")
    band = f"{100 * (1 - 2 * chance):.4g}% interval"
    axes.fill_between(x, low.clip(bottom), high.clip(None, top), color="#d4d4d4", label=band)
    ticks = [tick for tick in _TICKS if x[0] - 1e-9 <= _logit(tick) <= x[-1] + 1e-9]
    ticks = ticks if len(ticks) > 1 else [25, 50, 75]
    axes.set_xticks(_logit(ticks), [f"{tick:g}" for tick in ticks])
    ylabel = f"B - A ({visible(unit)})" if unit else "B - A"
    axes.set(title=title, xlabel="percentile", ylabel=ylabel, ylim=(bottom, top))
    axes.legend(loc="upper left")


def _draw_samples(figure: Any, result: CompareResult) -> None:
    names = [
        visible(f"{name}: {counted(n)} {source}")
        for name, n, source in zip("AB", result.n, result.sources, strict=True)
    ]
    if result.by_label:
        _draw_labels(first := figure.subplots(), result, names)
    else:
        figure.set_size_inches(10, 7)
        (changes, quantiles), (first, cdfs) = figure.subplots(2, 2)
        _draw_changes(changes, result, "The change at each percentile")
        _draw_quantiles(quantiles, result.order_statistics)
        _draw_cdfs(cdfs, result, _draw_histograms(first, result.order_statistics, names))
    figure.legend(*first.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _draw_benchmarks(figure: Any, result: BenchmarksResult) -> None:
    """Those that failed come first."""
    numeric = [(name, own) for name, own in result.benchmarks.items() if not own.by_label]
    shown = sorted(numeric, key=lambda entry: entry[1].passed)[:_MOST_PANELS]
    columns = 2 if len(shown) in (2, 4) else 3
    rows = max(math.ceil(len(shown) / columns), 1)
    figure.set_size_inches(11, 0.6 + 3 * rows)
    for place, (name, own) in enumerate(shown, 1):
        title = shortened(name, 36) if own.passed else f"{shortened(name, 28)}: failed"
        _draw_changes(figure.add_subplot(rows, columns, place), own, title)
    if rest := len(result.benchmarks) - len(shown):
        figure.supxlabel(f"{NOT_SHOWN}: {counted(rest, 'more benchmark')}")


def _draw_tables(figure: Any, result: TablesResult) -> None:
    findings = worst_first(result.columns + result.pairs)
    shown, axes = findings[:_MOST_BARS], figure.subplots()
    figure.set_size_inches(9, 1.6 + 0.24 * len(shown))
    for passed, colour, label in (False, THEORY[0], "differs"), (True, SAMPLE, "may be chance"):
        if places := [place for place, finding in enumerate(shown) if finding.passed == passed]:
            distances = [shown[place].distance for place in places]
            axes.barh(places, distances, color=colour, label=label)
    places = list(range(len(shown)))
    axes.plot([f.by_chance for f in shown], places, "|", color="black", label="usual by chance")
    axes.set_yticks(places, [" and ".join(map(shortened, f.names)) for f in shown])
    axes.set(xlabel="distance, as a share of the rows", ylim=(len(shown) - 0.4, -0.6))
    if len(shown) < len(findings):
        axes.set_title(f"The worst {len(shown)} of {len(findings):,} columns and pairs")
    figure.legend(loc="outside lower center", ncols=3)


def draw(figure: Any, result: Result) -> None:
    figure.suptitle(_answer(result))
    if isinstance(result, CompareResult):
        _draw_samples(figure, result)
    elif isinstance(result, BenchmarksResult):
        _draw_benchmarks(figure, result)
    else:
        _draw_tables(figure, result)
