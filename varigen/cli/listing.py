"""varigen list"""

from __future__ import annotations

from varigen.catalogue.index import distributions, find
from varigen.cli import options
from varigen.cli.command import Argument, Command
from varigen.generators import NAMES


def _list(name: str | None, as_json: bool) -> None:
    from varigen.report import catalogue
    from varigen.report.json import print_json

    chosen = distributions() if name is None else [find(name)]
    if as_json:
        print_json({"distributions": [catalogue.facts(distribution) for distribution in chosen]})
    elif name is None:
        catalogue.print_overview(chosen)
    else:
        catalogue.print_distribution(chosen[0])


command = Command(
    "list",
    "Show the distributions and their methods",
    _list,
    [Argument("name", "[DISTRIBUTION]", NAMES, required=False), options.JSON],
    examples=["varigen list", "varigen list gamma"],
)
