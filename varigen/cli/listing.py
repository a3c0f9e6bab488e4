"""varigen list"""

from __future__ import annotations

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import find, generators
from varigen.catalogue.names import NAMES, VECTOR_NAMES
from varigen.cli import options
from varigen.cli.command import Argument, Command, Option
from varigen.errors import quoted, suggestion, warn


def _found(query: str) -> list[Distribution]:
    from varigen.catalogue.search import search, vocabulary

    if not (found := search(query)):
        hint = suggestion(query, vocabulary()) or "; try one word, such as lifetime or counts"
        warn(f"no distribution matches {quoted(query)}{hint}")
    return found


def _list(name: str | None, search: str | None, as_json: bool) -> None:
    from varigen.report import catalogue
    from varigen.report.json import print_json

    if search is not None:
        # An unquoted second word arrives as the name: --search heavy tail
        chosen = _found(f"{search} {name}" if name else search)
    else:
        chosen = generators() if name is None else [find(name)]
    if as_json:
        print_json({"distributions": [catalogue.facts(distribution) for distribution in chosen]})
    elif search is not None:
        catalogue.print_matches(chosen)
    elif name is None:
        catalogue.print_overview(chosen)
    else:
        catalogue.print_distribution(chosen[0])


command = Command(
    "list",
    "Show the distributions and their methods",
    _list,
    [
        Argument("name", "[DISTRIBUTION]", NAMES + VECTOR_NAMES, required=False),
        Option("--search", "WORD", "find distributions by their use or by another name"),
        options.JSON,
    ],
    examples=["varigen list", "varigen list gamma", "varigen list --search lifetime"],
)
