"""What `varigen list` shows."""

from __future__ import annotations

from typing import Any

from rich.text import Text

from varigen.catalogue.declaration import REQUIRED, Distribution
from varigen.errors import flag, option
from varigen.report.terminal import QUIET, STRONG, Page, grid


def facts(distribution: Distribution) -> dict[str, Any]:
    parameters = [
        {
            "name": p.name,
            "flag": p.flag,
            "meaning": p.meaning,
            "domain": p.domain.description,
            "default": None
            if p.default is REQUIRED or p.default in (float("inf"), -float("inf"))
            else p.default,
        }
        for p in distribution.parameters
        if not p.hidden
    ]
    methods = [
        {
            "name": method.name,
            "about": method.about,
            "needs": [limit.text for limit in method.limits],
            "uniforms_per_value": method.cost,
            "portable": method.portable,
            "exact": method.exact,
        }
        for method in distribution.methods.values()
    ]
    return {
        "name": distribution.name,
        "aliases": distribution.aliases,
        "keywords": list(distribution.keywords),
        "group": distribution.group,
        "summary": distribution.summary,
        "density": distribution.density,
        "parameters": parameters,
        "default_method": distribution.method_names[0],
        "methods": methods,
        "table_needs": [limit.text for limit in distribution.table_limits]
        if distribution.measured
        else None,
    }


def print_overview(distributions: list[Distribution]) -> None:
    page = Page()
    for group in dict.fromkeys(d.group for d in distributions):
        page.line((group, STRONG))
        table = grid("", "", left=(0, 1))
        for d in (d for d in distributions if d.group == group):
            marked = {
                name: Text(f"{name}*", QUIET) for name, m in d.methods.items() if not m.portable
            }
            table.add_row(
                d.name.ljust(17), Text(", ").join(marked.get(n, Text(n)) for n in d.method_names)
            )
        page.table(table)
        page.gap()
    page.line(
        "The first method is the default. All are portable, giving the same bytes on every "
        "machine, except those marked *. varigen list DISTRIBUTION tells more, and "
        f"varigen list {flag('search')} WORD finds one by its use."
    )


def _other_words(distribution: Distribution) -> str:
    return ", ".join(dict.fromkeys([*distribution.keywords, *distribution.aliases]))


def print_matches(distributions: list[Distribution]) -> None:
    if not distributions:
        return
    page, table = Page(), grid("", "", left=(0, 1))
    table.columns[0].no_wrap = True
    for d in distributions:
        table.add_row(
            Text(d.name, STRONG), Text.assemble(d.summary, "\n", (_other_words(d), QUIET))
        )
    page.table(table)
    page.gap()
    page.line(f"varigen list {distributions[0].name} tells more.")


def print_distribution(distribution: Distribution) -> None:
    page = Page()
    page.line((distribution.name, STRONG), f": {distribution.summary}")
    for text in filter(None, [distribution.density, distribution.about]):
        page.line(text, indent=2)
    if words := _other_words(distribution):
        page.line((f"Uses and other names: {words}", QUIET), indent=2)
    parameters = [
        (p.flag, distribution.explain(p)) for p in distribution.parameters if not p.hidden
    ]
    methods = [(name, distribution.explain_method(name)) for name in distribution.method_names]
    for title, rows in (
        ("Parameters", parameters),
        ("Methods, portable unless they say otherwise", methods),
    ):
        page.gap()
        page.line((title, STRONG))
        table = grid("", "", left=(0, 1))
        table.columns[0].no_wrap = True
        for row in rows:
            table.add_row(*row)
        page.table(table)
    page.gap()
    page.command(f"varigen {distribution.name} {distribution.example} {option('n', 5)}")
