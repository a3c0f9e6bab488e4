"""From what the user asks for to a copula."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from varigen.errors import ParameterError, option, quoted, suggestion
from varigen.language.values import Choice, Real, number_text
from varigen.lazy import Array, np
from varigen.methods.matrices import leaders_of
from varigen.models.dependence.archimedean import (
    FAMILIES,
    GREATEST_THETA,
    STRONGEST,
    Block,
    Family,
    archimedean,
)
from varigen.models.dependence.correlations import (
    CORRELATION,
    Ranks,
    Target,
    gathered,
    matrix_targets,
    pair_name,
    parse_targets,
    possible,
)
from varigen.models.dependence.elliptical import elliptical, rank_correlation, scores_for
from varigen.models.dependence.sources import Copula
from varigen.models.plan import Dependence, Plan

_DF = Real(1, 1e6, "[]", "a number from 1 to 1e6")
_TAU = Real(0, 0.98, "[]")
# Up to the next comma that is neither in backticks nor in brackets.
_ARGUMENT = r"(?:`[^`]*`|\([^()]*\)|[^,])+"


class Joining(NamedTuple):
    """A copula, and the columns that it joins."""

    names: list[str]
    origin: str  # what named them, for a message
    copula: Copula
    outputs: Sequence[int]  # for each column, which of the copula's uniforms it gets
    mirrored: Sequence[bool]  # it gets 1 minus that
    strengths: Array  # about each pair's rank correlation
    pair: Callable[[int, int], tuple[Copula, float]]  # its own copula, and its rank correlation


class _OneTailed(NamedTuple):
    family: Family
    tail: str
    theta: float | None  # None if the rank correlations decide
    names: tuple[str, ...]


def _one_tailed(family: Family, text: str, origin: str) -> _OneTailed:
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
    return _OneTailed(family, tail, theta, tuple(names))


def _parsed(text: Any, origin: str) -> float | _OneTailed:
    """For a t copula its degrees of freedom, which are infinite for the normal one."""
    call = re.fullmatch(r"\s*([\w-]+)\s*(?:\((.*)\))?\s*", str(text), re.DOTALL)
    name, arguments = (call[1].lower(), (call[2] or "").strip()) if call else ("", "")
    if name in ("normal", "gaussian") and not arguments:
        return math.inf
    if name in ("t", "student-t", "student_t") and arguments:
        return _DF.parse(re.sub(r"^(df|nu)\s*=\s*", "", arguments.lower()), f"{origin}: df")
    if name in FAMILIES:
        return _one_tailed(FAMILIES[name], arguments, origin)
    raise ParameterError(
        f"{origin} must be normal, clayton, gumbel, or t with its df as in 't(df=4)', "
        f"not {quoted(text)}{suggestion(name, FAMILIES)}"
    )


def _kind(asked: Dependence) -> float | _OneTailed:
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
        written.append(Target(names, CORRELATION.parse(value, f"{place}: the number"), place))
    matrix = [] if asked.correlation is None else matrix_targets(asked.correlation, columns)
    return [written, matrix, parse_targets(asked.correlate)]


def _elliptical(ranks: Ranks, df: float) -> Joining:
    """Columns at 1 or -1 get the very same uniform, or 1 minus it."""
    scores, root = scores_for(ranks, df)
    leaders, groups, signs = leaders_of(scores)
    copula, mirrored = elliptical(root[leaders], df), list(signs < 0)
    return Joining(
        ranks.names,
        option("correlate"),
        copula,
        groups.tolist(),
        mirrored,
        scores,
        lambda first, second: elliptical_pair(scores[first, second], df),
    )


def elliptical_pair(score: float, df: float) -> tuple[Copula, float]:
    """The copula of two scores with this correlation, and its rank correlation."""
    root = np.array([[1, 0], [score, math.sqrt(1 - score * score)]])
    return elliptical(root, df), float(rank_correlation(np.array([score]), df)[0])


def _blocks(ranks: Ranks, family: Family) -> list[Block]:
    """The sets of columns that are correlated with each other."""
    names, values = ranks
    pairs = np.triu(np.ones(values.shape, bool), 1)
    for at in np.argwhere(pairs & ((values < 0) | (values > STRONGEST)))[:1]:
        raise ParameterError(
            f"a {family.name} copula gives rank correlations from 0 to {STRONGEST}, but "
            f"{pair_name(names, *at)} is {number_text(values[*at])}; use a normal or t copula"
        )
    blocks = []
    for first, row in enumerate(values):
        places = np.flatnonzero(row).tolist()
        is_follower = places[0] < first and np.array_equal(values[places[0]] > 0, row > 0)
        if len(places) == 1 or is_follower:
            continue
        other = next(place for place in places if place != first)
        within = np.ix_(places, places)
        for at in np.argwhere(pairs[within] & (values[within] != row[other]))[:1]:
            odd = [places[place] for place in at]
            raise ParameterError(
                f"a {family.name} copula has one correlation for all the columns that it links, "
                f"but {pair_name(names, first, other)} is {number_text(row[other])} and "
                f"{pair_name(names, *odd)} is {number_text(values[*odd])}; make them equal, or use "
                "a t copula"
            )
        blocks.append(Block(names[first], places, family.theta_of_spearman(row[other])))
    return blocks


def _archimedean(kind: _OneTailed, ranks: Ranks, blocks: list[Block]) -> Joining:
    def pair(first: int, second: int) -> tuple[Copula, float]:
        block = next(block for block in blocks if first in block.places)
        copula = archimedean(kind.family, [block._replace(places=[0, 1])], kind.tail)
        return copula, ranks.values[first, second]

    width, copula = len(ranks.names), archimedean(kind.family, blocks, kind.tail)
    origin = option("correlate") if kind.theta is None else option("copula")
    return Joining(ranks.names, origin, copula, range(width), [False] * width, ranks.values, pair)


def _by_parameter(kind: _OneTailed, theta: float, plan: Plan) -> Joining:
    """Unless they are named, it joins all the columns that draw."""
    names = kind.names or [column.name for column in plan.columns if column.draws]
    if len(names) < 2:
        raise ParameterError(f"a {kind.family.name} copula needs two columns that draw")
    is_independent = theta < kind.family.least_theta + 1e-9
    target = Target(names, 0 if is_independent else kind.family.spearman(theta), option("copula"))
    ranks = gathered([[target]], [column.name for column in plan.columns])
    blocks = [] if is_independent else [Block(ranks.names[0], range(len(names)), theta)]
    return _archimedean(kind, ranks, blocks)


def joining(plan: Plan) -> Joining:
    asked, columns = plan.dependence, [column.name for column in plan.columns]
    kind, ranks = _kind(asked), gathered(_layers(asked, columns), columns)
    if isinstance(kind, _OneTailed) and kind.theta is not None:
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
    if isinstance(kind, _OneTailed):
        return _archimedean(kind, ranks, _blocks(ranks, kind.family))
    return _elliptical(possible(ranks, asked.nearest), kind)
