"""varigen fit"""

from __future__ import annotations

from typing import Any

from varigen.catalogue.index import distributions
from varigen.cli import options, reading, say
from varigen.cli.command import Command, Option
from varigen.errors import ParameterError


def _fit(**given: Any) -> None:
    from varigen.api import fitting
    from varigen.cli.progress import progress_bar
    from varigen.cli.reporting import chosen_figure, present

    if given["best"] and given["as_json"]:
        raise ParameterError("--best and --json are alternatives: give only one")
    draw = chosen_figure("fit", given)
    settings = {"seed": options.chosen_randomness().seed, "significance": given["significance"]}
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
        return
    if draw:
        draw(result)
    if not result.any_fits:
        say("varigen: no family fits; this command samples from the observations themselves")
    print(result.command)


command = Command(
    "fit",
    "Find the distributions that suit observations",
    _fit,
    [
        reading.DATA_FILE,
        Option(
            "--family",
            "NAME",
            "fit only this family; repeat it for more",
            choices=[d.name for d in distributions() if d.fitting],
            multiple=True,
        ),
        Option("--fix", "NAME=VALUE", "hold a parameter; repeat it for more", multiple=True),
        Option("--best", "", "print only the command that samples from the best fit"),
        options.SIGNIFICANCE,
        Option("-s --seed", "N", "the seed of the bootstrap (default 0)"),
        options.JSON,
        options.PLOT,
        *reading.reading_options(),
    ],
    about="Fits each family to FILE or standard input by maximum likelihood, and ranks them by "
    "AIC. The p-values come from a bootstrap that refits, so they allow for the estimation.",
    examples=["varigen fit times.csv", "varigen fit times.csv --family gamma --fix shape=2 --best"],
)
