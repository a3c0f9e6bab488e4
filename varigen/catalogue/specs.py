"""A SPEC is a distribution in one word, such as weibull(alpha=2,beta=1.5) or normal(10, 2)."""

from __future__ import annotations

from varigen.catalogue.arguments import target_domain, target_name
from varigen.catalogue.declaration import REQUIRED, Distribution
from varigen.catalogue.index import find, lookup
from varigen.language.operations import FUNCTIONS
from varigen.language.parser import Argument, Call, Name, Span, Vocabulary, parse
from varigen.language.values import Numbers, Real, Whole


def numeric_domain(distribution: Distribution, key: str) -> Real | Whole | None:
    """Of a parameter or a target, or of each entry if it is a list."""
    if parameter := distribution.parameter(key):
        domain = (
            parameter.domain.each if isinstance(parameter.domain, Numbers) else parameter.domain
        )
        return domain if isinstance(domain, Real | Whole) else None
    return target_domain(key) if target_name(distribution, key) else None


class _Catalogue(Vocabulary):
    def is_distribution(self, name: str) -> bool:
        return lookup(name) is not None

    def takes_formula(self, distribution: str, parameter: str | None) -> bool:
        if parameter is None and distribution in FUNCTIONS:
            return True
        found = lookup(distribution)
        if parameter is None:
            return not found or bool(found.by_position)
        return not found or bool(numeric_domain(found, parameter))


CATALOGUE = _Catalogue()


def named_forms(distribution: Distribution, call: Call) -> str:
    """The call as it might have been meant."""
    values = [argument.entries[0].text for argument in call.arguments if not argument.name]
    usual = distribution.usual_parameters
    likeliest = sorted(usual, key=lambda p: p.default is not REQUIRED)[: len(values)]
    names = [p.name for p in usual if p in likeliest]
    if len(names) < len(values) or not all(numeric_domain(distribution, name) for name in names):
        return f"{distribution.name}({distribution.probes[0]})"
    forms = [names]
    for usual_side, other, *_ in distribution.either:
        if names[-len(usual_side) :] == usual_side and len(other) == len(usual_side):
            forms.append(names[: -len(other)] + other)
    if len(forms) == 1 and len(names) == 2:
        forms.append(names[::-1])
    pairs = (map("=".join, zip(form, values, strict=True)) for form in forms)
    return " or ".join(f"{distribution.name}({', '.join(form)})" for form in pairs)


def named_arguments(
    distribution: Distribution, call: Call | Name, span: Span
) -> list[tuple[str, Argument]]:
    if isinstance(call, Name):
        return []
    unnamed = [argument for argument in call.arguments if not argument.name]
    order = distribution.by_position
    if unnamed and not order:
        forms = named_forms(distribution, call)
        problem = f"{distribution.name} takes its parameters by name, as in {forms},"
        raise span.error(unnamed[0].at, problem)
    if len(unnamed) > len(order):
        problem = f"{distribution.name} takes only {', '.join(order)} by position; name the rest"
        raise span.error(unnamed[len(order)].at, problem)
    if 0 < len(unnamed) == len(call.arguments) < len(order):
        problem = f"{distribution.name} takes {', '.join(order)}: give them all, or name this one"
        raise span.error(unnamed[0].at, problem)
    return [(a.name or order[place], a) for place, a in enumerate(call.arguments)]


def read_spec(text: str, where: str) -> tuple[Distribution, list[tuple[str, str | list[str]]]]:
    """Each argument stays text, for its domain to parse."""
    span = Span(text, where)
    tree = parse(span, CATALOGUE)
    if not isinstance(tree, Call | Name):
        raise span.error(tree.at, "expected one distribution, and not a formula,")
    distribution = find(tree.name if isinstance(tree, Call) else tree.text)
    return distribution, [(key, a.text) for key, a in named_arguments(distribution, tree, span)]
