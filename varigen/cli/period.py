"""varigen period"""

from __future__ import annotations

from varigen.cli.command import Command, chosen_seed
from varigen.cli.reporting import chosen_figure, present
from varigen.errors import ParameterError, option
from varigen.language.values import Whole
from varigen.options import Given
from varigen.options.statistics import JSON, PERIOD, PLOT


def _period(given: Given) -> None:
    from varigen.engines.choice import choose_recurrence
    from varigen.engines.period import find_period, spectral_test
    from varigen.report.period import Trial

    recurrence = choose_recurrence(given["engine"], given["lcg"])
    if recurrence is None:
        raise ParameterError(
            f"period needs an LCG: give {option('lcg', 'A,C,M')}, or "
            f"{option('engine', 'minstd')} or randu"
        )
    draw, chosen = chosen_figure("period", given), chosen_seed(given)
    seed = 1 if chosen is None else Whole(0, None).parse(chosen, option("seed"))
    trial = Trial(recurrence, seed, find_period(recurrence, seed), spectral_test(recurrence))
    present("period", trial, given["json"], draw)


command = Command(
    "period",
    "Find an LCG's period, and the planes that its values lie on",
    _period,
    [*PERIOD, JSON, PLOT.but(help="draw the lattice, as .png, .svg or .pdf")],
    about="The period comes from number theory, so any modulus up to 2^64 is quick. A full "
    "period is M, or M - 1 when C is 0. The spectral test, in 2 to 6 dimensions, is exact.",
    examples=["varigen period --lcg 5,3,16", "varigen period --engine randu --json"],
)
