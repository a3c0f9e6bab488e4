"""The statements of a model, from a file or from words such as NAME=FORMULA."""

from __future__ import annotations

import codecs
import os
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from varigen.catalogue.index import lookup
from varigen.catalogue.specs import CATALOGUE
from varigen.errors import InputError, ParameterError, option, quoted
from varigen.language.parser import Call, Name, Span, Tokens, parse
from varigen.lazy import NamedTuple
from varigen.models.binding import called_distribution, is_plain
from varigen.models.plan import Copula, Correlation

LARGEST = 1 << 22  # bytes of a model file
_QUOTED_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|`[^`]*`|(?<!\S)#.*""")


class Definition(NamedTuple):
    """name = formula"""

    name: str
    span: Span
    folder: str = ""  # where the files that it picks from lie


class Keep(NamedTuple):
    """keep a, b"""

    names: list[str]
    place: str


Statement = Definition | Keep | Correlation | Copula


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


def _statement(line: Span, folder: str) -> Statement:
    tokens = Tokens(line)
    word = tokens.next.text if tokens.ahead(r"(correlate|copula|keep)\s+[^\s=]") else ""
    place = f"{line.where}, line {line.line}"
    if word:
        tokens.take()
    if word == "copula":
        return Copula(_rest(tokens), place)
    names = [_name(tokens)]
    while word and tokens.accept(","):
        names.append(_name(tokens))
    if word == "keep":
        if _rest(tokens):
            tokens.expect(",", "a comma")
        return Keep(names, place)
    _equals(tokens)
    if word:
        return Correlation(names, _rest(tokens), place)
    return Definition(names[0], line._replace(start=tokens.next.at), folder)


def _open_brackets(line: str) -> int:
    bare = _QUOTED_OR_COMMENT.sub("", line)
    return bare.count("(") + bare.count("[") - bare.count(")") - bare.count("]")


def _without_comment(line: str) -> str:
    return _QUOTED_OR_COMMENT.sub(lambda match: "" if match[0][0] == "#" else match[0], line)


def _continued(line: str, following: Iterator[tuple[int, str]]) -> str:
    """A formula goes on over the next lines while a bracket is open."""
    lines, depth = [line], _open_brackets(line)
    while depth > 0 and (numbered := next(following, None)):
        lines.append(numbered[1])
        depth += _open_brackets(numbered[1])
    return line if depth > 0 else "\n".join(map(_without_comment, lines))


def statements(text: str, where: str, folder: str = "") -> list[Statement]:
    # Not splitlines, which would also break a label at U+2028 and its kin.
    lines = enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1)
    found = []
    for number, line in lines:
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        statement = _statement(Span(line, where, number), folder)
        is_open = isinstance(statement, Definition) and _open_brackets(line) > 0
        # A label without quotes may hold a # or a quote, and so only seem to leave a bracket open.
        if isinstance(statement, Definition) and is_open and not _is_formula(statement.span):
            whole = statement.span._replace(text=_continued(line, lines))
            statement = statement._replace(span=whole)
        found.append(statement)
    return found


def _content(path: str) -> bytes:
    if path != "-":
        with open(path, "rb") as file:
            return file.read(LARGEST + 1)
    if sys.stdin is None:
        raise InputError(f"{option('model')} -: standard input is closed")
    return sys.stdin.buffer.read(LARGEST + 1)


def read_model(file: str | os.PathLike[str]) -> list[Statement]:
    path = os.fspath(file)
    name = "stdin" if path == "-" else path
    try:
        content = _content(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{option('model')} {name}: {getattr(error, 'strerror', error)}") from None
    if len(content) > LARGEST:
        raise InputError(f"{option('model')} {name}: a model may have at most 4 MB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    return statements(text, name, os.path.dirname(path))


def definition(name: Any, formula: Any) -> Definition:
    if isinstance(formula, int | float) and not isinstance(formula, bool):
        formula = repr(formula)
    if not isinstance(formula, str):
        raise ParameterError(f"column {quoted(name, 30)} must be a formula, given as text")
    return Definition(name, Span(formula, f"column {quoted(name, 30)}"))


def _is_formula(span: Span) -> bool:
    try:
        parse(span, CATALOGUE)
    except ParameterError:
        return False
    return True


def _is_plain_spec(text: str) -> bool:
    if not re.fullmatch(r"(?s)\s*[A-Za-z][\w-]*\s*(?:\(.*)?", text) or not _is_formula(
        Span(text, "")
    ):
        return False
    tree = parse(Span(text, ""), CATALOGUE)
    if isinstance(tree, Name):
        return lookup(tree.text) is not None
    found = isinstance(tree, Call) and called_distribution(tree)
    return bool(isinstance(tree, Call) and found and is_plain(found, tree))


def _split(word: str) -> tuple[str, str]:
    """The name ends at the first =, unless only a later one leaves a formula after it."""
    first = re.fullmatch(r"(?s)(\s*`(?:[^`]|``)*`\s*|.[^=]*)=(.*)", word)
    if first and not _is_formula(Span(first[2], "")):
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
