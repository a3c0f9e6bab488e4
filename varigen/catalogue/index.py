"""Finding distributions: by name, which imports only the one module, or by what they are for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache
from importlib import import_module

from varigen.catalogue import NAMES, VECTOR_NAMES
from varigen.catalogue.declaration import Distribution
from varigen.contents import DISTRIBUTIONS
from varigen.errors import ParameterError, flag, option, quoted, suggestion

_SHORTEST_PREFIX = 3
_IDLE_WORDS = {"a", "an", "and", "distribution", "for", "of", "or", "the"}


def _load(name: str) -> Distribution:
    module = import_module("varigen.generators." + name.replace("-", "_"))
    distribution: Distribution = module.distribution
    return distribution


def distributions() -> list[Distribution]:
    """Those of single values."""
    return [_load(name) for name in NAMES]


def generators() -> list[Distribution]:
    """Those of vectors too."""
    return [_load(name) for name in NAMES + VECTOR_NAMES]


def listing(name: str) -> tuple[str, str, list[str]]:
    """Its group, summary and aliases. Only a distribution newer than the contents is imported."""
    if name in DISTRIBUTIONS:
        return DISTRIBUTIONS[name]
    distribution = _load(name)
    return distribution.group, distribution.summary, distribution.aliases


@cache
def _spellings() -> dict[str, str]:
    names = NAMES + VECTOR_NAMES
    aliases = {alias: name for name in names for alias in listing(name)[2]}
    return {name: name for name in names} | aliases


def lookup(name: str) -> Distribution | None:
    found = _spellings().get(name.lower().replace("_", "-"))
    return _load(found) if found else None


def unknown(name: str, what: str = "distribution", others: Iterable[str] = ()) -> ParameterError:
    hint = suggestion(name, [*others, *_spellings()]) or f"; varigen {flag('help')} lists them"
    return ParameterError(f"unknown {what} {quoted(name)}{hint}")


def find(name: str) -> Distribution:
    if distribution := lookup(name):
        return distribution
    raise unknown(name)


def _words(text: str) -> list[str]:
    """Without case, accents or the s of a plural."""
    import unicodedata

    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = re.findall(r"[^\W_]+", re.sub(r"['\u2019]s\b", "", plain.casefold()))
    singular = (re.sub(r"(?<=...)s$", "", re.sub(r"(?<=..)ies$", "y", word)) for word in words)
    return [word for word in singular if word not in _IDLE_WORDS]


def _phrases(d: Distribution) -> list[tuple[str, ...]]:
    """From what says most about the distribution to what says least."""
    return [(d.name, *d.aliases), d.keywords, (d.summary,), tuple(d.methods)]


def _holds(phrases: tuple[str, ...], wanted: list[str]) -> bool:
    known = [word for phrase in phrases for word in _words(phrase)]
    return all(
        any(
            word == own or (len(own) >= _SHORTEST_PREFIX and word.startswith(own)) for word in known
        )
        for own in wanted
    )


def _rank(d: Distribution, wanted: list[str]) -> int | None:
    so_far: tuple[str, ...] = ()
    for rank, phrases in enumerate(_phrases(d)):
        so_far += phrases
        # Run together, log-normal is lognormal, and life time is lifetime.
        if any("".join(_words(phrase)) == "".join(wanted) for phrase in phrases):
            return 2 * rank
        if _holds(so_far, wanted):
            return 2 * rank + 1
    return None


def search(query: str) -> list[Distribution]:
    """Those that have every word of the query, the closest first."""
    if not (wanted := _words(query)):
        raise ParameterError(
            f"{option('search')} needs a word such as lifetime, not {quoted(query)}"
        )
    ranks = {d: rank for d in generators() if (rank := _rank(d, wanted)) is not None}
    return sorted(ranks, key=ranks.__getitem__)


def vocabulary() -> set[str]:
    return {p.lower() for d in generators() for p in (d.name, *d.aliases, *d.keywords)}
