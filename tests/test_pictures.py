"""--histogram and --plot on the sampling commands, and the figures of tables and arrivals."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from varigen.column import DOUBLE, Column
from varigen.report.sample import ROWS_KEPT, PlotSummary


def counts_shown(report):
    """The numbers to the right of each bar."""
    rows = re.findall(r"(?m)[█▏┃] +([\d,. ]+)$", report)
    return np.array([[float(cell.replace(",", "")) for cell in row.split()] for row in rows])


def test_the_histogram_is_of_the_values_that_would_be_printed(run):
    line = "poisson --mean 3 -n 2000 -s 1"
    x, shown = np.array(run(line).numbers, int), counts_shown(run(f"{line} --histogram").out)
    assert list(shown[:, 0]) == list(np.bincount(x))
    assert shown[:, 1] == pytest.approx(2000 * stats.poisson(3).pmf(range(len(shown))), abs=0.06)


def test_the_theory_of_arrivals_is_their_rate(run):
    line = "arrivals --times 0,5 --rates 100,300 --until 9.9 -s 1 --histogram"
    expected = counts_shown(run(line).out)[:, 1]
    assert expected[6] / expected[1] == pytest.approx(3, rel=0.01)


def test_a_table_has_a_histogram_for_each_column(run):
    done = run("table 'k=discrete(values=[a,b,a],weights=[1,2,5])' x=uniform -s 1 --histogram")
    assert done.out.startswith("10,000 rows")
    assert list(counts_shown(done.out)[:2, 1]) == [7500, 2500]
    assert counts_shown(done.out)[:, 0].sum() == 20_000


@pytest.mark.parametrize(
    "column",
    [
        lambda rng: rng.standard_cauchy(700_000),
        lambda rng: np.cumsum(rng.exponential(size=700_000)),
        lambda rng: rng.uniform(0, 1, 700_000).round(6),
        lambda rng: rng.integers(0, 10**7, 700_000),
    ],
)
def test_a_long_run_is_counted_exactly_in_little_memory(column):
    x, plotted = (
        column(np.random.default_rng(1)),
        PlotSummary([Column("x", DOUBLE)], summaries=True, rows=True),
    )
    for block in np.array_split(x, 40):
        plotted.add([Column("x", DOUBLE, block)])
    assert plotted.finish() == len(x)
    summary, sample = plotted.summaries[0], plotted.sample
    cells = summary.histogram(0, False)
    assert list(cells.counts) == list(np.histogram(x, [*cells.starts, cells.ends[-1]])[0])
    assert (summary.moments.mean, summary.moments.sd) == pytest.approx(
        (x.mean(), x.std(ddof=1)), rel=1e-10
    )
    assert len(summary.values) < 100_000
    assert len(cells.counts) > 7
    assert len(sample.rows) == ROWS_KEPT
    assert (sample.columns[0] == x[sample.rows]).all()
    assert stats.kstest(sample.rows / len(x), "uniform").pvalue > 0.001


def test_values_are_still_written_to_a_file_or_beside_a_figure(run):
    pytest.importorskip("matplotlib")
    line = "normal -n 50 -s 1"
    assert run(f"{line} --plot a.svg").out == run(line).out
    assert "Q-Q plot" in Path("a.svg").read_text()
    assert "50 values" in run(f"{line} --histogram -o a.txt").out
    assert Path("a.txt").read_text() == run(line).out


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("table '$a$=normal' 'k=discrete(values=[p,q])' b=uniform -n 99", "", "rank correlation"),
        ("describe", "a,b,k\n1,2,x\n2,,y\n3,5,\n4,8,x\n", "rank correlation"),
        ("fit --arrivals", "1\n2.5\n3\n7\n8.2\n9\n", "fitted"),
    ],
)
def test_figures(run, line, stdin, words):
    pytest.importorskip("matplotlib")
    assert run(f"{line} --plot a.svg", stdin).status == 0
    assert words in Path("a.svg").read_text()


TYPED = (
    "table 'd=date(\"2026-03-01\")+poisson(3)' 'b=bool(row<9)' 'm=decimal(uniform(1,9), 2)' "
    "'t=time(\"2026-03-01T08:00+02:00\")+uniform(0,9000)' 'x=if(row%4==0, null, normal)' "
    "'f=format(\"k{}\", row%2)' 'u=uuid()' n=null -s 1"
)


def test_every_type_has_a_histogram(run):
    out = run(f"{TYPED} -n 2e4 --histogram").out
    for words in "min 2026-03-01,", "true", "max 9\n", "min 2026-03-01 08:00", "5,000 missing":
        assert words in out
    assert re.search(r"k0 +█+ +10,000", out)
    assert re.search(r"\(others\) +█+ +10,000", out)


@pytest.mark.parametrize("keep", ["d,b,x,f,n", "t", "x", "f"])
def test_every_type_has_a_figure(run, keep):
    pytest.importorskip("matplotlib")
    assert run(f"{TYPED} -n 300 --keep {keep} --plot a.svg").status == 0
    words = {"t": "since 2026-03-01 08:00", "x": "25.0% are missing"}.get(keep, "k1")
    assert words in Path("a.svg").read_text()


def test_a_figure_says_what_it_cuts_and_shares_the_texts_correlations(run):
    pytest.importorskip("matplotlib")
    run("cauchy -s 1 --plot a.svg")
    assert re.search(r"not shown: [\d.]+% under", Path("a.svg").read_text())
    rows = run("table a=cauchy b=a+cauchy*99 -n 1e5 -s 1").out
    r = run("describe --json --plot a.svg", rows).json["correlation"]["a"]["b"]
    assert f"<!-- {r:.2f} -->" in (figure := Path("a.svg").read_text())
    assert "values of a, b are not shown" in figure


def test_refusals(run):
    assert run("normal -n inf --histogram").refuses("--histogram", "-n inf")
    assert run("normal -n 0 --histogram").refuses("no values")
    assert run("normal --plot a.gif").refuses(".png")
