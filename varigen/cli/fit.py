"""varigen fit"""

from __future__ import annotations

from typing import Any

from varigen.catalogue.index import distributions
from varigen.cli import fit_modes, options, reading
from varigen.cli.command import Command, Option
from varigen.cli.reporting import COUNTS, chosen_figure, present
from varigen.cli.status import say
from varigen.errors import ParameterError

_PASSED = (
    *("significance", "shift", "components", "zeros", "negatives"),
    *("event", "bounds", "counts", "rounded", "step"),
)
_MODELS, _DATA = "Models", "Data as it comes"


def _fit(**given: Any) -> None:
    from varigen.api import fitting
    from varigen.cli.progress import progress_bar

    if given["best"] and (given["as_json"] or given["everything"]):
        other = "--json" if given["as_json"] else "--all"
        raise ParameterError(f"--best and {other} are alternatives: give only one")
    if fit_modes.chosen(given):
        fit_modes.run(given)
        return
    draw = chosen_figure("fit", given)
    settings = {"seed": options.chosen_randomness().seed} | {name: given[name] for name in _PASSED}
    with progress_bar("fitting", 100) as show:
        result = fitting.fit(
            reading.chosen_file(given),
            family=given["family"] or None,
            fix=given["fix"] or None,
            progress=show,
            **{name: value for name, value in settings.items() if value is not None},
        )
    if not given["best"]:
        present("fit", result, given["as_json"], draw)
        if given["everything"] and not given["as_json"]:
            from varigen.report.fit.text import print_the_rest

            print_the_rest(result)
        return
    if draw:
        draw(result)
    if result.command == result.empirical_command:
        say("varigen: no family fits; this command samples from the observations themselves")
    elif not result.any_fits:
        say("varigen: no family fits; this command samples from the one that comes closest")
    print(result.command)


command = Command(
    "fit",
    "Find the distributions that suit observations",
    _fit,
    [
        reading.DATA_FILE,
        Option("--best", "", "print only the recommended command, with all its digits"),
        Option("--all", "", "list every model that was tried", name="everything"),
        options.SIGNIFICANCE,
        Option("-s --seed", "N", "the seed of the bootstrap (default 0)"),
        options.JSON,
        options.PLOT,
        Option(
            "--family",
            "NAME",
            "fit only this family; repeat it for more",
            _MODELS,
            choices=[d.name for d in distributions() if d.fitting],
            multiple=True,
        ),
        Option(
            "--fix", "NAME=VALUE", "hold a parameter; repeat it for more", _MODELS, multiple=True
        ),
        Option("--shift", "", "estimate where the values begin, too", _MODELS),
        Option("--components", "K", "fit mixtures of 2 or 3; 1 fits only plain families", _MODELS),
        Option("--zeros", "", "add a mass at zero", _MODELS),
        Option("--negatives", "", "allow negative values, although the data has none", _MODELS),
        Option(
            "--event", "COLUMN", "1 or true where the value ended; else it was still running", _DATA
        ),
        Option("--bounds", "LOW,HIGH", "two columns between which each value lies", _DATA),
        Option("--counts", "COLUMN", COUNTS.help or "", _DATA),
        Option(
            "--rounded",
            "D",
            "the values were rounded to D decimals, -1 being tens; or no (default auto)",
            _DATA,
            choices=("auto", "no"),
        ),
        Option("--step", "X", "the values were rounded to steps of this size, such as 5", _DATA),
        *fit_modes.OPTIONS,
        *reading.reading_options(),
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
