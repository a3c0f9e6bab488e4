"""The lines of a model file: columns, and what is said of their dependence."""

from __future__ import annotations

from typing import NamedTuple

from varigen.language.passage import Passage
from varigen.language.tokens import Tokens


class Definition(NamedTuple):
    """name = formula"""

    name: str
    passage: Passage


class Correlation(NamedTuple):
    """correlate a, b = 0.7"""

    names: list[str]
    value: str
    place: str


class Copula(NamedTuple):
    """copula t(df=4)"""

    text: str
    place: str


Statement = Definition | Correlation | Copula


def _name(tokens: Tokens) -> str:
    if tokens.next.kind == "column":
        return tokens.take_quoted()
    match = tokens.ahead(r"[\w.-]+")
    if not match:
        raise tokens.error(f"expected the name of a column, found {tokens.next}")
    tokens.seek(match.end())
    return match[0]


def _equals(tokens: Tokens) -> None:
    if not tokens.accept("="):
        raise tokens.error("expected = after the name (a name with spaces goes in `backticks`)")


def _rest(tokens: Tokens) -> str:
    return tokens.text[tokens.next.at :].partition("#")[0].strip()


def _statement(line: Passage) -> Statement:
    tokens = Tokens(line)
    word = tokens.next.text if tokens.ahead(r"(correlate|copula)\s+[^\s=]") else ""
    place = f"{line.where}, line {line.line}"
    if word:
        tokens.take()
    if word == "copula":
        return Copula(_rest(tokens), place)
    names = [_name(tokens)]
    while word and tokens.accept(","):
        names.append(_name(tokens))
    _equals(tokens)
    if word:
        return Correlation(names, _rest(tokens), place)
    return Definition(names[0], line._replace(start=tokens.next.at))


def statements(text: str, where: str) -> list[Statement]:
    # Not splitlines, which would also break a label at U+2028 and its kin.
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return [
        _statement(Passage(line, where, number))
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
