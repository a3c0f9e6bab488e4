"""varigen fit"""

from __future__ import annotations

from typing import Any

from varigen.catalogue.index import distributions
from varigen.cli.command import DATA_FILE, Command, chosen_file, chosen_seed
from varigen.cli.reporting import chosen_figure, present
from varigen.cli.terminal import progress_bar, say
from varigen.errors import ParameterError, option
from varigen.options import Given, keywords_for
from varigen.options.files import READING
from varigen.options.statistics import (
    ALL,
    BEST,
    BOOTSTRAP,
    DATA,
    FAMILY,
    FIT,
    JSON,
    MODELS,
    MODES,
    PLOT,
)


def _report_name(given: Given) -> str:
    """Event times give a process, and a whole table a model, in place of a distribution."""
    if not (given["joint"] or given["arrivals"] or given["period"] is not None):
        return "fit"
    mode = "joint" if given["joint"] else "arrivals"
    if given["all"]:
        raise ParameterError(f"{option('all')} does not go with {option(mode)}: leave one out")
    return mode


def _print_best(report: str, result: Any) -> None:
    if report == "fit":
        if result.kind != "labels" and not result.any_fits:
            empirical = result.command == result.empirical_command
            source = "the observations themselves" if empirical else "the one that comes closest"
            say(f"varigen: no family fits; this command samples from {source}")
        print(result.command)
        return
    for note in result.notes:
        say(f"varigen: {note}")
    if report == "joint":
        from varigen.report.joint import print_model

        print_model(result.model)
        return
    if result.poisson is False:
        say("varigen: the events are not Poisson; this command has only their rate")
    print(result.command)


def _fit(given: Given) -> None:
    from varigen.api.fit import fit

    if given["best"] and (given["json"] or given["all"]):
        other = option("json" if given["json"] else "all")
        raise ParameterError(f"{option('best')} and {other} are alternatives: give only one")
    report = _report_name(given)
    draw = chosen_figure(report, given)
    settings = keywords_for(FIT, given) | {"seed": chosen_seed(given)}
    with progress_bar("fitting", 100) as show:
        result = fit(chosen_file(given), progress=show, **settings)
    if given["best"]:
        if draw:
            draw(result)
        _print_best(report, result)
        return
    present(report, result, given["json"], draw)
    if given["all"] and not given["json"] and result.kind != "labels":
        from varigen.report.fit import print_the_rest

        print_the_rest(result)


command = Command(
    "fit",
    "Find the distributions that suit observations",
    _fit,
    [
        DATA_FILE,
        BEST,
        ALL,
        *BOOTSTRAP,
        JSON,
        PLOT,
        FAMILY.but(choices=[d.name for d in distributions() if d.fitting]),
        *MODELS,
        *DATA,
        *MODES,
        *READING,
    ],
    about="Fits many models to FILE or standard input by maximum likelihood, and recommends the "
    "simplest that the data supports. It tries shifts, mixtures and a mass at zero unless you "
    "choose the model. The p-values come from a bootstrap, and allow for the estimation.",
    examples=[
        "varigen fit times.csv",
        "varigen fit lives.csv --column hours --event failed",
        "varigen fit times.csv --family gamma --fix shape=2 --best",
    ],
)
