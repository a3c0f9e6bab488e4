"""Columns as they are given at the shell, NAME=FORMULA, or in Python."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from varigen.catalogue.index import lookup
from varigen.catalogue.specs import CATALOGUE
from varigen.errors import ParameterError, quoted
from varigen.language.model_file import Definition
from varigen.language.parser import parse
from varigen.language.passage import Passage
from varigen.language.tree import Call, Name
from varigen.models.binding import called_distribution
from varigen.models.binding_draws import is_plain


def definition(name: Any, formula: Any) -> Definition:
    if isinstance(formula, int | float) and not isinstance(formula, bool):
        formula = repr(formula)
    if not isinstance(formula, str):
        raise ParameterError(f"column {quoted(name, 30)} must be a formula, given as text")
    return Definition(name, Passage(formula, f"column {quoted(name, 30)}"))


def _is_formula(text: str) -> bool:
    try:
        parse(Passage(text, ""), CATALOGUE)
    except ParameterError:
        return False
    return True


def _is_plain_spec(text: str) -> bool:
    if not re.fullmatch(r"(?s)\s*[A-Za-z][\w-]*\s*(?:\(.*)?", text) or not _is_formula(text):
        return False
    tree = parse(Passage(text, ""), CATALOGUE)
    if isinstance(tree, Name):
        return lookup(tree.text) is not None
    found = isinstance(tree, Call) and called_distribution(tree)
    return bool(isinstance(tree, Call) and found and is_plain(found, tree))


def _split(word: str) -> tuple[str, str]:
    """The name ends at the first =, unless only a later one leaves a formula after it."""
    first = re.fullmatch(r"(?s)(\s*`(?:[^`]|``)*`\s*|.[^=]*)=(.*)", word)
    if first and not _is_formula(first[2]):
        later = re.fullmatch(r"(?s)(.+?)=(\s*[A-Za-z][\w-]*\s*(?:\(.*)?)", word)
        first = later if later and _is_plain_spec(later[2]) else first
    if not first or (first[1].count("(") > first[1].count(")") and "`" not in first[1]):
        raise ParameterError(
            f"{quoted(word)} must be NAME=SPEC or NAME=FORMULA, such as 'wait=exponential(rate=2)'"
        )
    return first[1].strip(), first[2].strip()


def definitions(words: Iterable[str], in_model: bool = False) -> list[Definition]:
    """From words such as wait=exponential(rate=2). Among plain SPECs a name is taken as it is
    typed; beside formulas it may stand in backticks, as it does in them."""
    pairs = [_split(word) for word in words]
    in_backticks = [re.fullmatch(r"(?s)`((?:[^`]|``)+)`", name) for name, _ in pairs]
    if any(in_backticks) and (in_model or not all(_is_plain_spec(text) for _, text in pairs)):
        pairs = [
            (match[1].replace("``", "`") if match else name, text)
            for match, (name, text) in zip(in_backticks, pairs, strict=True)
        ]
    return [definition(*pair) for pair in pairs]
