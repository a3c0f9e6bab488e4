"""The figures of `compare`."""

from __future__ import annotations

import math
from typing import Any

from varigen.lazy import Array, np
from varigen.report.panels import NOT_SHOWN, SAMPLE, THEORY
from varigen.report.terminal import counted, number, shortened, visible
from varigen.stats.compare.changes import percentile_changes
from varigen.stats.compare.rules import Rule
from varigen.stats.compare.tables import TablesResult, worst_first
from varigen.stats.compare.verdict import BenchmarksResult, CompareResult
from varigen.stats.ordered import histogram

_MOST_BARS, _MOST_PANELS = 24, 12
_TICKS = 0.01, 0.1, 1, 10, 50, 90, 99, 99.9, 99.99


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
    axes.set(
        ylabel="share",
        title="The labels that differ most" if len(labels) < len(result.by_label.labels) else "",
    )


def _draw_histograms(axes: Any, samples: list[Array], names: list[str]) -> tuple[float, float]:
    """Gives the range that it shows."""
    bars = int(np.clip(3 * min(map(len, samples)) ** (1 / 3), 10, 60))
    evenly = [np.quantile(x, np.linspace(0, 1, 5001), method="nearest") for x in samples]
    cells = histogram(np.sort(np.concatenate(evenly)), None, bars)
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
        xlabel += "\n{}: {}% of A and {}% of B".format(
            NOT_SHOWN, *(number(round(c, 6), 2) for c in cut)
        )
    axes.set(title="Histograms", xlabel=xlabel, ylabel="share")
    return float(edges[0]), float(edges[-1])


def _draw_cdfs(axes: Any, result: CompareResult, span: tuple[float, float]) -> None:
    points = np.linspace(*span, 1500)
    if largest := result.largest_difference:
        at, shares = float(largest.at), largest.shares
        points, gap = np.union1d(points, [at]), f"largest gap, {abs(shares[0] - shares[1]):.2g}"
        axes.plot([at, at], shares, "-_", color="black", linewidth=1.2, label=gap, zorder=3)
        axes.legend(loc="lower right")
    for x, colour, width in zip(
        result.order_statistics, (SAMPLE, THEORY[0]), (4, 1.2), strict=True
    ):
        levels = np.searchsorted(x, points, "right") / len(x)
        axes.plot(points, levels, drawstyle="steps-post", color=colour, linewidth=width)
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


def draw_samples(figure: Any, result: CompareResult) -> None:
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


def draw_benchmarks(figure: Any, result: BenchmarksResult) -> None:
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


def draw_tables(figure: Any, result: TablesResult) -> None:
    findings = worst_first(result.columns + result.pairs)
    shown, axes = findings[:_MOST_BARS], figure.subplots()
    figure.set_size_inches(9, 1.6 + 0.24 * len(shown))
    for passed, colour, label in (False, THEORY[0], "differs"), (True, SAMPLE, "may be chance"):
        if places := [place for place, finding in enumerate(shown) if finding.passed == passed]:
            axes.barh(
                places, [shown[place].distance for place in places], color=colour, label=label
            )
    places = list(range(len(shown)))
    axes.plot([f.by_chance for f in shown], places, "|", color="black", label="usual by chance")
    axes.set_yticks(places, [" and ".join(map(shortened, f.names)) for f in shown])
    axes.set(xlabel="distance, as a share of the rows", ylim=(len(shown) - 0.4, -0.6))
    if len(shown) < len(findings):
        axes.set_title(f"The worst {len(shown)} of {len(findings):,} columns and pairs")
    figure.legend(loc="outside lower center", ncols=3)
