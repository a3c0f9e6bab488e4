"""fit --arrivals and fit --joint, which give a process and a model in place of a distribution."""

from __future__ import annotations

from typing import Any

import click

from varigen.cli import options, reading
from varigen.cli.command import Option
from varigen.cli.options import Given
from varigen.cli.reporting import chosen_figure, present
from varigen.cli.status import say
from varigen.errors import ParameterError
from varigen.io.read.options import ReadOptions

_SECTION = "Event times and whole tables"
OPTIONS = [
    Option("--arrivals", "", "take the values as times of events, and fit their rate", _SECTION),
    Option("--period", "LENGTH", "for --arrivals: a rate that repeats, as 1d or 1w", _SECTION),
    Option("--joint", "", "fit every column, and print a file for table --model", _SECTION),
]
_SHARED = {
    "file",
    "counts",
    "best",
    "as_json",
    "plot",
    "seed",
    "significance",
    *ReadOptions._fields,
}
_OWN = {"arrivals": {"arrivals", "period"}, "joint": {"joint"}}


def chosen(given: Given) -> bool:
    return bool(given["arrivals"] or given["joint"] or given["period"] is not None)


def _refuse_others(mode: str, given: Given) -> None:
    for option in click.get_current_context().command.params:
        name = option.name or ""
        if name not in _SHARED | _OWN[mode] and given.get(name) not in (None, False, ()):
            raise ParameterError(f"{option.opts[-1]} does not go with --{mode}: leave one out")


def _fitted(mode: str, given: Given) -> Any:
    settings: dict[str, Any] = {
        name: given.get(name) for name in ("significance", "counts", "period")
    }
    settings["seed"] = options.chosen_randomness().seed
    settings = {name: value for name, value in settings.items() if value is not None}
    if mode == "arrivals":
        from varigen.api.arrivals import fit_arrivals

        return fit_arrivals(reading.chosen_file(given), **settings)
    from varigen.api.joint import fit_joint
    from varigen.cli.progress import progress_bar

    with progress_bar("fitting", 100) as show:
        return fit_joint(reading.chosen_file(given), progress=show, **settings)


def run(given: Given) -> None:
    mode = "joint" if given["joint"] else "arrivals"
    _refuse_others(mode, given)
    draw = chosen_figure(mode, given)
    result = _fitted(mode, given)
    if not given["best"]:
        present(mode, result, given["as_json"], draw)
        return
    if draw:
        draw(result)
    for note in result.notes:
        say(f"varigen: {note}")
    if mode == "joint":
        from varigen.report.joint.text import print_model

        print_model(result.model)
        return
    if result.poisson is False:
        say("varigen: the events are not Poisson; this command has only their rate")
    print(result.command)
