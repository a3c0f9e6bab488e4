"""varigen list"""

from __future__ import annotations

from varigen.catalogue import NAMES, VECTOR_NAMES
from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import find, generators, search, vocabulary
from varigen.cli.command import Argument, Command
from varigen.errors import quoted, suggestion, warn
from varigen.language.values import TEXT
from varigen.options import Given, Option
from varigen.options.statistics import JSON

_SEARCH = Option(
    "--search", TEXT, "find distributions by their use or by another name", metavar="WORD"
)


def _found(query: str) -> list[Distribution]:
    if not (found := search(query)):
        hint = suggestion(query, vocabulary()) or "; try one word, such as lifetime or counts"
        warn(f"no distribution matches {quoted(query)}{hint}")
    return found


def _list(given: Given) -> None:
    from varigen.cli.reporting import print_json
    from varigen.report import catalogue

    name, query = given["name"], given["search"]
    if query is not None:
        # An unquoted second word arrives as the name: --search heavy tail
        chosen = _found(f"{query} {name}" if name else query)
    else:
        chosen = generators() if name is None else [find(name)]
    if given["json"]:
        print_json({"distributions": [catalogue.facts(distribution) for distribution in chosen]})
    elif query is not None:
        catalogue.print_matches(chosen)
    elif name is None:
        catalogue.print_overview(chosen)
    else:
        catalogue.print_distribution(chosen[0])


command = Command(
    "list",
    "Show the distributions and their methods",
    _list,
    [Argument("name", "[DISTRIBUTION]", NAMES + VECTOR_NAMES), _SEARCH, JSON],
    examples=["varigen list", "varigen list gamma", "varigen list --search lifetime"],
)
