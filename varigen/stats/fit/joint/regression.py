"""The part of a column that follows from other columns: a sum or a product of a few terms, and for
classes an ordered probit model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.fit.joint.trees import Condition, Variable, plus, significant

_MOST_TERMS = 10
_MOST_INDICATORS = 8  # of one column of labels
_ROWS_PER_TERM = 8
_EXACT_ROWS, _MOST_EXACT_TERMS, _MOST_GROWN = 300, 24, 4
_SIMULATED = 30_000
_SLIPS = 1e-4  # the least chance of a class, so that one stray row does not decide the noise


class Term(NamedTuple):
    """A variable plus a shift, or its logarithm; whether a condition holds; or a product of
    variables, each to a whole power."""

    kind: Literal["linear", "log", "indicator", "product"]
    factors: tuple[tuple[Variable, int], ...] = ()
    shift: float = 0.0
    fill: float = 0.0  # stands in for a null
    condition: Condition | None = None

    def at(self, rows: Array) -> Array:
        if self.condition:
            return self.condition.passes(rows).astype(np.float64)
        x: Array = np.ones(len(rows))
        for variable, power in self.factors:
            own = variable.values[rows]
            if variable.nullable:
                own = np.where(np.isnan(own), self.fill, own)
            x = x * own**power
        return np.log(x + self.shift) if self.kind == "log" else x + self.shift

    def _inner(self) -> str:
        text = ""
        for variable, power in sorted(self.factors, key=lambda factor: -factor[1]):
            name = variable.text
            if variable.nullable:
                name = f"coalesce({name}, {number_text(self.fill)})"
            if abs(power) > 1:
                name = f"{name}^{abs(power)}"
            text += f"/{name}" if power < 0 else f"*{name}"
        text = text[1:] if text.startswith("*") else f"1{text}"
        return f"({text}{plus(self.shift)})" if self.shift else text

    def summand(self, weight: float) -> str:
        """With its sign, as in ` - 2*x`."""
        sign, size = " - " if weight < 0 else " + ", number_text(abs(weight))
        if self.condition:
            return f"{sign}if({self.condition}, {size}, 0)"
        text = self._inner()
        if self.kind == "log":
            text = f"log{text}" if self.shift else f"log({text})"
        return sign + (text if size == "1" else f"{size}*{text}")

    def factor(self, weight: float) -> str:
        """The exponential of that."""
        if self.condition:
            return f"if({self.condition}, {number_text(significant(math.exp(weight), 4))}, 1)"
        if self.kind == "log":
            return self._inner() + ("" if weight == 1 else f"^{number_text(weight)}")
        return f"exp({number_text(weight)}*{self._inner()})"


class Trend(NamedTuple):
    """What is left of a value is its difference from this; or if it is `logged`, its ratio."""

    terms: tuple[tuple[float, Term], ...] = ()
    logged: bool = False
    exact: bool = False  # what is left may be one of a few values

    @property
    def variables(self) -> list[Variable]:
        named = [variable for _, term in self.terms for variable, _ in term.factors]
        return named + [term.condition.variable for _, term in self.terms if term.condition]

    def at(self, rows: Array) -> Array:
        return sum((weight * term.at(rows) for weight, term in self.terms), np.zeros(len(rows)))

    def varying(self, rows: Array) -> Trend:
        """Without the terms that are constant in these rows."""
        terms = tuple(pair for pair in self.terms if np.ptp(pair[1].at(rows)))
        return self._replace(terms=terms) if terms else Trend()

    def with_rest(self, rest: str) -> str:
        if not self.terms:
            return rest
        if self.logged:
            return " * ".join([*(term.factor(weight) for weight, term in self.terms), rest])
        text = "".join(term.summand(weight) for weight, term in self.terms)
        text = text[3:] if text.startswith(" + ") else f"-{text[3:]}"
        if rest == "0":
            return text
        return f"{text} - {rest[1:]}" if rest.startswith("-") else f"{text} + {rest}"


def terms_of(variable: Variable) -> Iterator[Term]:
    """Those by which it may enter a regression."""
    if variable.nullable:
        yield Term("indicator", condition=Condition(variable, frozenset(), null=True))
    levels = variable.levels[: len(variable.levels) - variable.nullable]
    if len(levels) < 2:
        return
    if variable.literals:
        commonest = np.argsort(-np.bincount(variable.ranks)[: len(levels)], kind="stable")
        for rank in commonest[: 1 if len(levels) == 2 else _MOST_INDICATORS].tolist():
            yield Term("indicator", condition=Condition(variable, frozenset([rank])))
        return
    x = variable.values[~np.isnan(variable.values)]
    middle, factors = significant(float(np.median(x)), 4), ((variable, 1),)
    far_from_zero = abs(middle) > 20 * x.std()
    yield Term("linear", factors, -middle if far_from_zero else 0.0, middle)
    if levels[0] >= 0 and len(levels) > 3 and not far_from_zero:
        shift = 0.0 if levels[0] else significant(float(np.quantile(x[x > 0], 0.1)), 1)
        yield Term("log", factors, shift, middle)


def _forward(design: Array, y: Array, most: int, price: float) -> list[int]:
    """Forward selection. A term must lower n times the log of the sum of squares by `price`."""
    design, y = design - design.mean(1, keepdims=True), y - y.mean()
    squares = np.einsum("ij,ij->i", design, design)
    left, total, chosen, basis = squares.copy(), y @ y, list[int](), np.empty((0, len(y)))
    while len(chosen) < most and y @ y > 1e-22 * total:
        gains = np.where(left > 1e-9 * squares, (design @ y) ** 2 / left, 0)
        best = int(np.nan_to_num(gains, posinf=0).argmax())
        if not gains[best] > -math.expm1(-price / len(y)) * (y @ y):
            break
        axis = design[best] - (basis @ design[best]) @ basis
        axis /= math.sqrt(axis @ axis)
        y, left = y - (axis @ y) * axis, left - (design @ axis) ** 2
        chosen, basis = [*chosen, best], np.vstack([basis, axis])
    return chosen


def _weights(design: Array, y: Array, rounds: int = 4) -> Array:
    """Of the terms, beside a constant. Huber's reweighting keeps outliers from tilting them."""
    design = design - design.mean(1, keepdims=True)
    scales = design.std(1)
    x, roots = np.vstack([design / scales[:, None], np.ones(len(y))]).T, np.ones(len(y))
    for _ in range(rounds):
        weights = np.linalg.lstsq(x * roots[:, None], y * roots)[0]
        errors = np.abs(y - x @ weights)
        roots = np.sqrt(np.minimum(1, (3 * np.median(errors) + 1e-300) / (errors + 1e-300)))
    return np.asarray(weights[:-1] / scales)


def _short(weight: float, term: Array, error: float) -> float:
    """With the digits that move the fit by more than a small part of its error."""
    reach = max(abs(weight) * term.std() / (error + 1e-300), 1)
    return significant(weight, min(2 + int(math.log10(reach) + 0.5), 12))


def regressions(terms: Sequence[Term], rows: Array, y: Array, least: int) -> Iterator[Trend]:
    """One of the values, and if they are positive one of their logarithms."""
    most = min(len(rows) // max(least, _ROWS_PER_TERM) - 1, _MOST_TERMS)
    if most < 1 or not terms:
        return
    design = np.array([term.at(rows) for term in terms])
    # A term that sets a few rows apart would tell of them alone.
    apart = np.minimum(*((design != f(design, 1, keepdims=True)).sum(1) for f in (np.min, np.max)))
    design[apart < least] = 0
    price = max(2 * math.log(len(terms)) + 3, 0.004 * len(rows))
    for logged in (False, True) if y.min() > 0 else (False,):
        target = np.log(y) if logged else y
        if chosen := _forward(design, target, most, price):
            weights = _weights(design[chosen], target)
            error = float((target - weights @ design[chosen]).std())
            short = (_short(w, design[j], error) for w, j in zip(weights, chosen, strict=True))
            pairs = zip(short, (terms[j] for j in chosen), strict=True)
            in_order = sorted(pairs, key=lambda pair: (bool(pair[1].condition), pair[0] < 0))
            if not logged or np.abs(weights[:, None] * design[chosen]).max() < 100:
                yield Trend(tuple(in_order), logged)


def _product(*variables: Variable) -> Term:
    return Term("product", tuple((variable, 1) for variable in variables))


def _if_exact(terms: list[Term], rows: Array, y: Array, tolerance: Array) -> Trend | None:
    """With no more terms or digits than it takes to give nearly all the values."""
    design = np.array([term.at(rows) for term in terms])
    if not np.isfinite(design).all() or not design.std(1).all():
        return None
    weights = _weights(design, y, 1)
    needed = np.abs(weights) * design.std(1) > tolerance.mean()
    if not needed.all():
        kept = [term for term, need in zip(terms, needed, strict=True) if need]
        return _if_exact(kept, rows, y, tolerance) if kept else None
    for digits in range(1, 13):
        short = [significant(weight, digits) for weight in weights]
        rest = y - short @ design
        if (np.abs(rest - np.mean(np.quantile(rest, [0.01, 0.99]))) <= tolerance).mean() >= 0.98:
            in_order = sorted(zip(short, terms, strict=True), key=lambda pair: pair[0] < 0)
            return Trend(tuple(in_order), exact=True)
    return None


def _exact_products(numbers: Sequence[Variable], rows: Array, y: Array) -> Iterator[list[Term]]:
    """Sets of terms that may give the values exactly, the simplest first."""
    singles = [_product(variable) for variable in numbers]
    design = np.array([term.at(rows) for term in singles])
    chosen = _forward(design, y, min(_MOST_EXACT_TERMS, len(y) // 4), 10)
    if chosen:
        yield [singles[j] for j in sorted(chosen)]
    positive = [j for j, v in enumerate(numbers) if v.levels[0] > 0 and not v.nullable]
    if positive and y.min() > 0:
        logs = np.log(design[positive])
        if found := sorted(_forward(logs, np.log(y), 4, 10)):
            powers = np.rint(_weights(logs[found], np.log(y)).clip(-4, 4)).astype(int).tolist()
            factors = ((numbers[positive[j]], p) for j, p in zip(found, powers, strict=True) if p)
            yield [Term("product", tuple(factors))]
    # The terms that help are multiplied by each variable in turn, as in Friedman's MARS.
    sets, found = list[tuple[int, ...]]((j,) for j in range(len(numbers))), chosen
    for _ in range(2):
        grown = {
            tuple(sorted({*sets[k], j})) for k in found[:_MOST_GROWN] for j in range(len(numbers))
        }
        sets += sorted(grown - set(sets))
        products = np.array([design[list(places)].prod(0) for places in sets])
        if found := _forward(products, y, min(_MOST_TERMS, len(y) // 5), 10):
            yield [_product(*(numbers[j] for j in sets[k])) for k in sorted(found)]


def _own_rows(numbers: Sequence[Variable], rows: Array) -> Array:
    """A few of them, in which no cell is a stand-in."""
    rows = rows[: 4 * _EXACT_ROWS]
    for variable in numbers:
        rows = variable.own(rows)
    return rows[:_EXACT_ROWS]


def exact_formula(
    numbers: Sequence[Variable], rows: Array, values: Array, step: float
) -> Trend | None:
    """A sum of products that gives the values but for a constant, and for their rounding."""
    rows = _own_rows(numbers, rows)
    y = values[rows]
    if len(rows) < 10 or not numbers or not y.std():
        return None
    # Values that span only a few steps are within half a step of many formulas.
    tolerance = 1e-9 * np.abs(y) + 1e-12 * y.std() + (0.52 * step if y.std() > 5 * step else 0)
    found = (_if_exact(terms, rows, y, tolerance) for terms in _exact_products(numbers, rows, y))
    return next(filter(None, found), None)


def plain_sum(numbers: Sequence[Variable], rows: Array, values: Array) -> Trend | None:
    """The columns whose weights in a regression are near 1 or -1, as the parts of a total are."""
    rows = _own_rows(numbers, rows)
    if len(rows) < 20 or not numbers:
        return None
    terms = [_product(variable) for variable in numbers]
    design = np.array([term.at(rows) for term in terms])
    if not (chosen := sorted(_forward(design, values[rows], _MOST_TERMS, 10))):
        return None
    weights = np.rint(_weights(design[chosen], values[rows])).tolist()
    kept = tuple((w, terms[j]) for w, j in zip(weights, chosen, strict=True) if abs(w) == 1)
    return Trend(kept, exact=True) if kept else None


class Probit(NamedTuple):
    """The class is that in whose band the trend plus a normal falls."""

    noise: float  # the normal's standard deviation
    order: list[int]  # of the classes
    bounds: list[float]  # between their bands
    loglik: float  # for each row


def discriminant(terms: Sequence[Term], rows: Array, classes: Array, least: int) -> Trend:
    """A regression along which the classes of these rows lie apart, by optimal scoring."""
    counts = np.bincount(classes)

    def regressed(scores: Array) -> tuple[float, Trend, Array]:
        """How much of the variance of the classes' scores it explains; and its mean in each."""
        y = scores[classes] - scores[classes].max()  # or their logarithms would be tried too
        trend = next(regressions(terms, rows, y / (y.std() or 1), least), Trend())
        fitted = trend.at(rows)
        return float(fitted.var()), trend, np.bincount(classes, fitted) / counts.clip(1)

    commonest = np.argsort(-counts)[: 3 if len(counts) > 2 else 1]
    starts = (regressed(1.0 * (np.arange(len(counts)) == one)) for one in commonest)
    _, trend, means = max(starts, key=lambda found: found[0])
    return regressed(means)[1] if trend.terms and len(counts) > 2 else trend


def ordered_probit(x: Array, classes: Array, random: np.random.Generator) -> Probit:
    """The likeliest noise, with bounds that give each class its share of the rows."""
    names, place, counts = np.unique(classes, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(place, x) / counts)
    band, shares = np.argsort(order)[place], np.cumsum(counts[order])[:-1] / len(x)
    many, normals = np.resize(x, _SIMULATED), random.standard_normal(_SIMULATED)
    places = 2 - math.floor(math.log10(x.std()))

    def with_noise(noise: float) -> Probit:
        bounds = np.quantile(many + noise * normals, shares).round(places)
        ends = np.concatenate([[-np.inf], bounds, [np.inf]])
        upto, below = (special.ndtr((ends[band + side] - x) / noise) for side in (1, 0))
        loglik = float(np.log(upto - below + _SLIPS).mean())
        return Probit(noise, names[order].tolist(), bounds.tolist(), loglik)

    noises = (significant(noise, 2) for noise in x.std() * np.geomspace(0.05, 8, 36))
    return max(map(with_noise, noises), key=lambda probit: probit.loglik)
