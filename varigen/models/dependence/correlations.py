"""The rank correlations that a user asks for: gathered into one matrix, and given a copula."""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from unicodedata import normalize

from varigen.errors import ParameterError, option, quoted, suggestion, warn
from varigen.io.read.cells import folded
from varigen.io.read.matrix import LARGEST_MATRIX, given_matrix
from varigen.language.values import Choice, Real, number_text
from varigen.lazy import Array, np
from varigen.methods.matrices import LARGEST_REPAIR, factor, leaders_of, nearest
from varigen.models.dependence.copulas import (
    FAMILIES,
    GREATEST_THETA,
    STRONGEST,
    Block,
    Copula,
    Family,
    archimedean,
    elliptical,
    elliptical_pair,
    rank_correlation,
    score_correlation,
)
from varigen.models.plan import Dependence, Plan

_CORRELATION = Real(-1, 1, "[]", "a rank correlation from -1 to 1")
_NAME = r"\s*(?:`([^`]+)`|\"([^\"]+)\"|([^,]*?))\s*,"
_MOST_SHOWN, _MOST_PAIRS = 7, 6  # in a message: columns of a matrix, and pairs in a list
_ROUNDING = 1e-6  # by which an entry of a matrix may miss 1
_DF = Real(1, 1e6, "[]", "a number from 1 to 1e6")
_TAU = Real(0, 0.98, "[]")
# Up to the next comma that is neither in backticks nor in brackets.
_ARGUMENT = r"(?:`[^`]*`|\([^()]*\)|[^,])+"


class Target(NamedTuple):
    """Each pair of these columns has this rank correlation, or its entry in this matrix."""

    names: Sequence[str]
    value: float | Array
    origin: str


def _target(entry: Any) -> Target:
    """From "a,b=0.7", ("a", "b", 0.7) or (("a", "b"), 0.7)."""
    origin = option("correlate")
    pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
    if isinstance(pair, list | tuple) and len(pair) == 3:
        pair = pair[:2], pair[2]
    names = pair[0] if isinstance(pair, list | tuple) and len(pair) == 2 else None
    if isinstance(names, str):
        names = ["".join(forms) for forms in re.findall(_NAME, names + ",")]
    if not isinstance(names, list | tuple) or len(names) < 2:
        raise ParameterError(
            f"{origin} must be two columns and a number, as in a,b=0.7, not {quoted(entry)}"
        )
    return Target([str(name) for name in names], _CORRELATION.parse(pair[1], origin), origin)


def entries(value: Any) -> list[Any]:
    """Of an option that may be repeated. Those of a mapping are pairs."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [] if value is None else [value]


def _first(marked: Array) -> tuple[int, int] | None:
    """The row and column of the first true entry."""
    return divmod(int(marked.argmax()), len(marked)) if marked.any() else None


def _column_meant(name: str, columns: Sequence[str]) -> str:
    """A file may spell it in another letter case, if that leaves no doubt."""
    if name in columns:
        return name
    for spelling in partial(normalize, "NFC"), folded:
        if len(alike := [column for column in columns if spelling(column) == spelling(name)]) == 1:
            return alike[0]
    return name


def _matrix_target(correlation: Any, columns: Sequence[str]) -> Target:
    """A plain array, which only Python can give, has a row for each column of the table."""
    origin = option("correlation")
    values, names = given_matrix(correlation, origin)
    if names is None:
        if isinstance(correlation, str | os.PathLike) or len(values) != len(columns):
            raise ParameterError(
                f"{origin} needs the names of its {len(values)} columns, as a first line"
            )
        names = list(columns)
    names = [_column_meant(name, columns) for name in names]
    if at := _first(np.diag(np.abs(values.diagonal() - 1) > _ROUNDING)):
        raise ParameterError(
            f"{origin} must have ones on its diagonal, but {quoted(names[at[0]])} has "
            f"{values[at]}; divide a covariance by both standard deviations"
        )
    if at := _first(np.abs(values) > 1 + _ROUNDING):
        _CORRELATION.parse(values[at], f"{pair_name(names, *at)} in {origin}")
    return Target(names, values.clip(-1, 1), origin)


def pair_name(names: Sequence[str], first: int, second: int) -> str:
    return ",".join(shown_name(names[place]) for place in (first, second))


def shown_name(name: str) -> str:
    return name if name.isidentifier() else quoted(name, 30)


def require_column(name: str, columns: Collection[str], origin: str) -> None:
    if name not in columns:
        hint = suggestion(name, columns) or f"; there are {quoted(', '.join(columns))}"
        raise ParameterError(f"{origin}: no column is named {quoted(name)}{hint}")


def _places(target: Target, columns: Mapping[str, int]) -> list[int]:
    for name, times in Counter(target.names).items():
        require_column(name, columns, target.origin)
        if times > 1:
            raise ParameterError(
                f"{target.origin} names {quoted(name)} twice: a pair is two columns"
            )
    return [columns[name] for name in target.names]


class Ranks(NamedTuple):
    """Rank correlations between some columns, in the order of the table."""

    names: list[str]
    values: Array

    def changes_to(self, other: Array) -> str:
        """In words, the greatest first."""
        rows, columns = np.triu_indices(len(other), 1)
        sizes = np.abs(other - self.values)[rows, columns]
        order = np.argsort(-sizes.round(6), kind="stable")
        order = order[: max(np.count_nonzero(sizes >= 5e-5), 1)]
        pairs = ((rows[place], columns[place]) for place in order[:_MOST_PAIRS])
        shown = [f"{pair_name(self.names, *at)}={round(other[at], 4) + 0.0:g}" for at in pairs]
        if len(order) > _MOST_PAIRS:
            shown.append(f"and {len(order) - _MOST_PAIRS} smaller changes")
        return " ".join(shown)

    def table(self) -> str:
        names = list(map(shown_name, self.names))
        width = max(8, *map(len, names))
        lines = [["", *names]]
        lines += [[n, *map(number_text, row)] for n, row in zip(names, self.values, strict=True)]
        return "\n".join(" ".join(cell.rjust(width) for cell in line) for line in lines)


def _entered(targets: Sequence[Target], names: Sequence[str]) -> Array:
    """NaN for a pair that no target names."""
    order = {name: place for place, name in enumerate(names)}
    values = np.full((len(names), len(names)), np.nan)
    for target in targets:
        block = np.ix_(*[_places(target, order)] * 2)
        asked = np.where(np.eye(len(target.names)), 1.0, target.value)
        if at := _first(np.abs(values[block] - asked) > 0):
            raise ParameterError(
                f"{target.origin} makes {pair_name(target.names, *at)} {asked[at]}, "
                f"but it is already {values[block][at]}"
            )
        values[block] = asked
    return values


def _gathered(layers: Sequence[Sequence[Target]], columns: Sequence[str]) -> Ranks:
    """A later layer overrules an earlier one. Pairs that no target names are 0."""
    order = {name: place for place, name in enumerate(columns)}
    joined = sorted({p for layer in layers for target in layer for p in _places(target, order)})
    names = [columns[place] for place in joined]
    if len(names) > LARGEST_MATRIX:
        raise ParameterError(f"at most {LARGEST_MATRIX} columns can be correlated")
    values = np.eye(len(names))
    for asked in (_entered(layer, names) for layer in layers):
        values = np.where(np.isnan(asked), values, asked)
    return Ranks(names, values)


def _possible(ranks: Ranks, accept_nearest: bool) -> Ranks:
    if factor(ranks.values) is not None:
        return ranks
    problem = "no columns can have all these correlations at once"
    if not ranks.values.all():
        problem += " (a pair that is not named has 0)"
    if len(ranks.names) > LARGEST_REPAIR:
        raise ParameterError(
            f"{problem}; {option('nearest')} can mend at most {LARGEST_REPAIR} columns"
        )
    mended = Ranks(ranks.names, nearest(ranks.values, 4))
    changes = ranks.changes_to(mended.values)
    if accept_nearest:
        warn(f"these correlations are impossible; the nearest valid ones are used: {changes}")
        return mended
    shown = mended.table() if len(ranks.names) <= _MOST_SHOWN else f"  {changes}"
    raise ParameterError(f"{problem}; {option('nearest')} accepts the nearest valid ones:\n{shown}")


class Joining(NamedTuple):
    """A copula, and the columns that it joins."""

    names: list[str]
    origin: str  # what named them, for a message
    copula: Copula
    outputs: Sequence[int]  # for each column, which of the copula's uniforms it gets
    mirrored: Sequence[bool]  # it gets 1 minus that
    strengths: Array  # about each pair's rank correlation
    pair: Callable[[int, int], tuple[Copula, float]]  # its own copula, and its rank correlation


class _Archimedean(NamedTuple):
    """As the user wrote it."""

    family: Family
    tail: str
    theta: float | None  # None if the rank correlations decide
    names: tuple[str, ...]


def _parsed_archimedean(family: Family, text: str, origin: str) -> _Archimedean:
    """From the arguments of clayton(a, b, theta=2, tail=upper)."""
    names: list[str] = []
    named: dict[str, str] = {}
    for argument in map(str.strip, re.findall(_ARGUMENT, text.strip())):
        keyword = re.fullmatch(r"(\w+)\s*=\s*(.*)", argument, re.DOTALL)
        if not keyword and not re.match(r"[-+.\d]", argument):
            names.append(argument.strip("`"))
            continue
        key, value = (keyword[1].lower(), keyword[2]) if keyword else ("theta", argument)
        if key not in ("theta", "tau", "tail"):
            raise ParameterError(f"{origin}: {family.name} takes theta, tau or tail, not {key}")
        if key in named or {key, *named} >= {"theta", "tau"}:
            raise ParameterError(f"{origin}: give {family.name} one theta or tau, and one tail")
        named[key] = value
    theta = None
    if "theta" in named:
        domain = Real(family.least_theta, GREATEST_THETA, "[]")
        theta = domain.parse(named["theta"], f"{origin}: theta")
    elif "tau" in named:
        theta = family.theta_of_tau(_TAU.parse(named["tau"], f"{origin}: tau"))
    if names and (theta is None or len(names) < 2):
        raise ParameterError(
            f"{origin}: name two or more columns and a strength, as in {family.name}(a, b, theta=2)"
        )
    tail = named.get("tail", family.tail).strip("'\"")
    tail = Choice("lower", "upper").parse(tail, f"{origin}: tail")
    return _Archimedean(family, tail, theta, tuple(names))


def _parsed(text: Any, origin: str) -> float | _Archimedean:
    """For a t copula its degrees of freedom, which are infinite for the normal one."""
    call = re.fullmatch(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", str(text), re.DOTALL)
    name, arguments = (call[1].lower(), (call[2] or "").strip()) if call else ("", "")
    if name in ("normal", "gaussian") and not arguments:
        return math.inf
    if name in ("t", "student-t", "student_t") and arguments:
        return _DF.parse(re.sub(r"^(df|nu)\s*=\s*", "", arguments.lower()), f"{origin}: df")
    if name in FAMILIES:
        return _parsed_archimedean(FAMILIES[name], arguments, origin)
    raise ParameterError(
        f"{origin} must be normal, clayton, gumbel, or t with its df as in 't(df=4)', "
        f"not {quoted(text)}{suggestion(name, FAMILIES)}"
    )


def _kind(asked: Dependence) -> float | _Archimedean:
    """The option overrules a model file."""
    written = [_parsed(line.text, f"{line.place}: copula") for line in asked.copula_lines]
    if len(set(written)) > 1:
        raise ParameterError(f"{asked.copula_lines[-1].place}: a model has only one copula")
    if asked.copula is not None:
        return _parsed(asked.copula, option("copula"))
    return written[0] if written else math.inf


def _layers(asked: Dependence, columns: list[str]) -> list[list[Target]]:
    """From the weakest up: a model file, --correlation, --correlate."""
    written = []
    for names, value, place in asked.correlate_lines:
        if len(names) < 2:
            raise ParameterError(
                f"{place}: correlate needs two columns, as in correlate a, b = 0.7"
            )
        written.append(Target(names, _CORRELATION.parse(value, f"{place}: the number"), place))
    matrix = [] if asked.correlation is None else [_matrix_target(asked.correlation, columns)]
    return [written, matrix, [_target(entry) for entry in entries(asked.correlate)]]


def _scores_for(ranks: Ranks, df: float) -> tuple[Array, Array]:
    """The correlations of the scores, and their factor. Scores need more correlation than their
    ranks get, and so valid ranks may ask for invalid scores. Those are repaired."""
    scores = score_correlation(ranks.values, df)
    if (root := factor(scores)) is None:
        scores = nearest(scores, 6) if len(scores) <= LARGEST_REPAIR else ranks.values
        root = factor(scores)
        warn(
            "the copula cannot quite reach these correlations, so its matrix is repaired; "
            f"that gives {ranks.changes_to(rank_correlation(scores, df))}"
        )
    assert root is not None
    return scores, root


def _elliptical(ranks: Ranks, df: float) -> Joining:
    """Columns at 1 or -1 get the very same uniform, or 1 minus it."""
    scores, root = _scores_for(ranks, df)
    leaders, groups, signs = leaders_of(scores)

    def pair(first: int, second: int) -> tuple[Copula, float]:
        return elliptical_pair(scores[first, second], df)

    copula, origin = elliptical(root[leaders], df), option("correlate")
    return Joining(ranks.names, origin, copula, groups.tolist(), list(signs < 0), scores, pair)


def _blocks(ranks: Ranks, family: Family) -> list[Block]:
    """The sets of columns that are correlated with each other."""
    names, values = ranks
    pairs = np.triu(np.ones(values.shape, bool), 1)
    if at := _first(pairs & ((values < 0) | (values > STRONGEST))):
        raise ParameterError(
            f"a {family.name} copula gives rank correlations from 0 to {STRONGEST}, but "
            f"{pair_name(names, *at)} is {number_text(values[at])}; use a normal or t copula"
        )
    blocks = []
    for first, row in enumerate(values):
        places = np.flatnonzero(row).tolist()
        is_follower = places[0] < first and np.array_equal(values[places[0]] > 0, row > 0)
        if len(places) == 1 or is_follower:
            continue
        other = next(place for place in places if place != first)
        within = np.ix_(places, places)
        if at := _first(pairs[within] & (values[within] != row[other])):
            odd = [places[place] for place in at]
            raise ParameterError(
                f"a {family.name} copula has one correlation for all the columns that it links, "
                f"but {pair_name(names, first, other)} is {number_text(row[other])} and "
                f"{pair_name(names, *odd)} is {number_text(values[*odd])}; make them equal, or use "
                "a t copula"
            )
        blocks.append(Block(names[first], places, family.theta_of_spearman(row[other])))
    return blocks


def _archimedean(kind: _Archimedean, ranks: Ranks, blocks: list[Block]) -> Joining:
    def pair(first: int, second: int) -> tuple[Copula, float]:
        block = next(block for block in blocks if first in block.places)
        copula = archimedean(kind.family, [block._replace(places=[0, 1])], kind.tail)
        return copula, ranks.values[first, second]

    width, copula = len(ranks.names), archimedean(kind.family, blocks, kind.tail)
    origin = option("correlate") if kind.theta is None else option("copula")
    return Joining(ranks.names, origin, copula, range(width), [False] * width, ranks.values, pair)


def _by_parameter(kind: _Archimedean, theta: float, plan: Plan) -> Joining:
    """Unless they are named, it joins all the columns that draw."""
    names = kind.names or [column.name for column in plan.columns if column.draws]
    if len(names) < 2:
        raise ParameterError(f"a {kind.family.name} copula needs two columns that draw")
    is_independent = theta < kind.family.least_theta + 1e-9
    target = Target(names, 0 if is_independent else kind.family.spearman(theta), option("copula"))
    ranks = _gathered([[target]], [column.name for column in plan.columns])
    blocks = [] if is_independent else [Block(ranks.names[0], range(len(names)), theta)]
    return _archimedean(kind, ranks, blocks)


def joining(plan: Plan) -> Joining:
    asked, columns = plan.dependence, [column.name for column in plan.columns]
    kind, ranks = _kind(asked), _gathered(_layers(asked, columns), columns)
    if isinstance(kind, _Archimedean) and kind.theta is not None:
        if ranks.names:
            name = kind.family.name
            raise ParameterError(
                f"a {name} copula takes its strength from theta or tau, or from the correlations, "
                f"but not from both: write only {name}, or name its columns, as in "
                f"{name}(a, b, theta=2)"
            )
        return _by_parameter(kind, kind.theta, plan)
    if not ranks.names:
        what = option("nearest") if asked.nearest else "a copula"
        raise ParameterError(
            f"{what} is for correlated columns: name them, as in {option('correlate', 'a,b=0.7')}"
        )
    if isinstance(kind, _Archimedean):
        return _archimedean(kind, ranks, _blocks(ranks, kind.family))
    return _elliptical(_possible(ranks, asked.nearest), kind)
