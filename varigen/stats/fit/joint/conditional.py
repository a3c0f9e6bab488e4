"""A formula for one variable given those before it: a tree, with a draw in each of its groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from varigen.language.quoting import quoted_name
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.joint.draws import FEW_VALUES, OTHER, ROOM, Grid, Labels, Numbers
from varigen.stats.fit.joint.regression import Term, Trend, discriminant, ordered_probit, terms_of
from varigen.stats.fit.joint.trees import (
    Condition,
    Group,
    Variable,
    determines,
    examined,
    grow,
    written,
)
from varigen.stats.fit.ranking import recommend
from varigen.stats.result import Result

_MOST_CASES = 240  # of one label for each value of another
_LEAST_FOR_NUMBERS = 10  # rows, from which to make a smooth draw

_Groups = list[Group[Array]]  # each with the count of each class


@dataclass
class Marginal(Result):
    """The line of one column. It is a marginal distribution only if it names no other."""

    kind: str
    about: str
    formula: str
    p_value: float | None = None
    law: Law | None = field(repr=False, default=None)

    @cached_property
    def short_formula(self) -> str:
        """A formula has only the digits that the data support."""
        return self.formula

    def within(self, before: str, after: str = "") -> Marginal:
        return replace(self, formula=before + self.formula + after)


def _given(groups: Sequence[Group[Any]], trends: Sequence[Trend] = ()) -> str:
    """Says what the groups and the trends depend on."""
    variables = [condition.variable for group in groups for condition in group.conditions]
    variables += [variable for trend in trends for variable in trend.variables]
    *names, last = dict.fromkeys(variable.text for variable in variables)
    text = f"given {', '.join(names)} and {last}" if names else f"given {last}"
    if len(groups) == 1:
        return text
    return f"{text}; {len(groups)} groups of {min(len(g.rows) for g in groups):,} rows or more"


def _cost(target: Variable, groups: Sequence[Group[Array]]) -> float:
    """Minus the log-likelihood of the classes, and the price that BIC puts on the groups."""
    counts = [np.unique_counts(target.ranks[group.rows]).counts for group in groups]
    parameters = sum(len(own) + 1 for own in counts) - 2  # a split counts as two
    price = parameters * math.log(len(target.values)) / 2
    return price - sum(float(own @ np.log(own / own.sum())) for own in counts)


def _never_pair(first: Variable, second: Variable, rows: Array) -> bool:
    """Whether two of their levels never go together, although they often would by chance."""
    size = len(second.levels)
    pairs = first.ranks[rows] * size + second.ranks[rows]
    cells = np.bincount(pairs, None, len(first.levels) * size).reshape(-1, size)
    return bool((np.outer(cells.sum(1), cells.sum(0))[cells == 0] > 8 * len(rows)).any())


class Model:
    """The lines of a model so far, and the variables that the next may depend on."""

    def __init__(
        self, names: Sequence[str], n: int, min_group: int, significance: float, seed: int
    ) -> None:
        self.n, self.min_group, self.significance, self.seed = n, min_group, significance, seed
        self.random = np.random.default_rng(seed)
        most = int(np.clip(900 // len(names), 8, 60))  # groups, so that the file can be read
        self._tree_sizes = most, most // 4, 3, 1  # the next is tried if a formula is too long
        self.lines: dict[str, Marginal] = {}
        self.variables: list[Variable] = []
        self.predictors: list[Variable] = []
        self.terms: list[Term] = []
        self._taken = set(names)

    def for_rows(self, n: int) -> Model:
        """One for other rows, and so with no variables, whose helpers are added to these lines."""
        other = Model(list(self._taken), n, self.min_group, self.significance, self.seed)
        other.lines, other._taken = self.lines, self._taken
        return other

    def offer(self, variable: Variable) -> Variable:
        """Lets the lines that come after it depend on it."""
        self.variables.append(variable)
        if len(variable.levels) > 1:
            self.predictors.append(variable)
            self.terms += terms_of(variable)
        return variable

    def helper_name(self, stem: str) -> str:
        """For a line that is no column of the table."""
        while stem in self._taken:
            stem += "_"
        self._taken.add(stem)
        return stem

    def _helper(self, stem: str, line: Marginal) -> str:
        self.lines[name := self.helper_name(stem)] = line
        return quoted_name(name)

    def _cases(self, target: Variable, rows: Array, nested: bool) -> list[Condition]:
        """A case for each value of the target, if another variable fixes it. Failing that, and if
        it may be `nested` in another as towns are in countries, for each value of that."""
        for other in sorted(self.predictors, key=lambda v: len(v.levels)):
            fixed = determines(other, target, rows, self.min_group)
            if fixed is not None and len(values := np.unique(fixed[fixed >= 0])) <= _MOST_CASES:
                runs = 1 + np.count_nonzero(np.diff(fixed[fixed >= 0]))
                if other.literals or runs > FEW_VALUES:  # a few thresholds say it better
                    return [Condition.among(other, np.flatnonzero(fixed == v)) for v in values]
        for other in sorted(self.predictors, key=lambda v: -len(v.levels)) if nested else ():
            few = len(other.levels) <= _MOST_CASES
            if few and determines(target, other, rows, self.min_group) is not None:
                common = np.flatnonzero(np.bincount(other.ranks[other.own(rows)]) >= self.min_group)
                return [Condition.among(other, rank) for rank in common[:, None]]
        return []

    def _with_score(
        self, name: str, target: Variable, labels: Labels, rows: Array, plain: _Groups, size: int
    ) -> _Groups:
        """A tree follows a slope in steps. So the classes may rather be bands of a noisy
        regression, or the tree may split on a regression, if either is worth a line of its own."""
        counts = np.sum([group.fitted for group in plain], axis=0)
        own = rows[counts[target.ranks[rows]] > 0]
        if not (np.count_nonzero(counts) > 1 and len(counts) <= FEW_VALUES):
            return plain
        some = examined(own)
        trend = discriminant(self.terms, some, target.ranks[some], self.min_group)
        if not (numbers := {v for v in trend.variables if not v.literals}):
            return plain
        name = self.helper_name(f"{name}_score")
        score = Variable(quoted_name(name), trend.at(np.arange(self.n)))
        probit = ordered_probit(score.values[some], target.ranks[some], self.random)
        alone = np.diag(counts)
        bands = [
            Group(own[target.ranks[own] == rank], [Condition(score, high=bound)], alone[rank])
            for rank, bound in zip(probit.order, [*probit.bounds, math.inf], strict=True)
        ]
        price = len(trend.terms) * math.log(len(rows)) / 2
        choices = [(_cost(target, plain), plain, "")]
        # The noise of the bands would pair labels that never go together.
        if not any(_never_pair(v, target, own) for v in self.predictors if v.literals):
            cost = price + math.log(len(rows)) / 2 * len(bands) - probit.loglik * len(rows)
            choices.append((cost, bands, f"normal(0, {number_text(probit.noise)})"))
        if len(numbers) > 1 and len(plain) > 2:
            slanting = grow(labels, rows, [*self.predictors, score], self.min_group, size)
            choices.append((2 * price + _cost(target, slanting), slanting, "0"))
        _, groups, rest = min(choices, key=lambda choice: choice[0])
        if any(c.variable is score for group in groups for c in group.conditions):
            about = f"a regression that tells the values of {target.text} apart"
            self.lines[name] = Marginal("conditional", about, trend.with_rest(rest))
        return groups

    def classes(
        self, name: str, values: Array, literals: list[str] | None, rows: Array | None = None
    ) -> tuple[Marginal, Variable]:
        """For labels, or for numbers that are as good as labels. A null is one more class."""
        rows = np.arange(self.n) if rows is None else rows
        target = Variable(quoted_name(name), values, literals)
        labels, cases = Labels(target, rows, self.min_group), self._cases(target, rows, nested=True)
        for size in self._tree_sizes:
            groups = grow(labels, rows, self.predictors, self.min_group, size, cases)
            if len(written(groups, [labels.draw(group.fitted) for group in groups])[1]) <= ROOM:
                break
        if not cases:
            groups = self._with_score(name, target, labels, rows, groups, size)
        shown, formula = written(groups, [labels.draw(group.fitted) for group in groups])
        if len(shown) > 1:
            line = Marginal("conditional", _given(shown), formula)
        elif (count := np.count_nonzero(groups[0].fitted)) > 1:
            kind = "labels" if literals else "values"
            line = Marginal(kind, f"{count:,} {kind}, as often as they were seen", formula)
        else:
            line = Marginal("constant", "always the same", formula)
        return line, self._as_named(target, groups, rows)

    def _as_named(self, target: Variable, groups: list[Group[Array]], rows: Array) -> Variable:
        """With what the model would draw in place of each value that it never gives."""
        named = np.any([group.fitted for group in groups], axis=0)
        values, imputed = target.values.copy(), ~named[target.ranks]
        literals = target.literals and list(dict.fromkeys([*target.literals, OTHER]))
        for group in [replace(groups[-1], rows=rows), *groups]:
            own = group.rows[imputed[group.rows]]
            if total := group.fitted.sum():
                values[own] = self.random.choice(target.levels, len(own), p=group.fitted / total)
            elif literals:
                values[own] = literals.index(OTHER)
        return Variable(target.text, values, literals, imputed if imputed.any() else None)

    def _test(self, stem: str, about: str, holds: Array, rows: Array) -> str:
        """A test that holds as this did in these rows. If it depends on others it gets a line."""
        for other in self.predictors:
            if other.nullable and (np.isnan(other.values[rows]) == holds[rows]).all():
                return f"isnull({other.text})"
        line = self.classes(stem, 1.0 * holds, None, rows)[0]
        if line.kind != "conditional":
            return line.formula
        return self._helper(stem, replace(line, about=f"{about}, {line.about}"))

    def test_of_missing(self, name: str, missing: Array) -> str:
        """A formula that says whether a cell is missing; or none, if too few are."""
        if missing.sum() < self.min_group:
            return ""
        about = f"whether {quoted_name(name)} is missing"
        return self._test(f"{name}_missing", about, missing, np.arange(self.n))

    def _family(
        self, numbers: Numbers, rows: Array, tabled: bool, clipped: bool
    ) -> Marginal | None:
        """A named distribution, if one fits. `tabled` says that some values would be listed."""
        x = numbers.values[rows[:20_000]]
        values, counts = np.unique_counts(x)
        if tabled and not (len(values) > FEW_VALUES and numbers.grid.step):
            return None
        if (fit := recommend(x, clipped, self.significance, self.seed)) is None:
            return None
        if tabled:  # its own test compares only the CDFs, which hardly show a spike
            below, upto = (fit.law.cdf(values + side * numbers.grid.step) for side in (-0.5, 0.5))
            expected = len(x) * (upto - below)
            if not (counts < 1.1 * expected + 3.5 * np.sqrt(expected) + self.min_group).all():
                return None
        tested = "" if fit.p_value is None else f", with a p-value of {fit.p_value:.2g}"
        return Marginal("fitted", fit.name + tested, fit.short_spec, fit.p_value, fit.law)

    def _amounts(self, name: str, numbers: Numbers, rows: Array, bounded: bool) -> Marginal:
        """Of numbers of which none is missing, and no one value is set apart."""
        target = Variable(name, numbers.values)
        cases = [] if numbers.formula else self._cases(target, rows, nested=False)
        least = max(self.min_group, _LEAST_FOR_NUMBERS)
        for size in self._tree_sizes:
            groups = grow(numbers, rows, self.predictors, least, size, cases)
            parts = [numbers.draw(group.rows, group.fitted) for group in groups]
            step = numbers.step_formula(parts)
            if "(" in step:
                about = f"the step to which {quoted_name(name)} is rounded"
                step = self._helper(f"{name}_step", Marginal("values", about, step))
            groups, formula = written(groups, [part.text(step) for part in parts])
            if len(formula) <= ROOM:
                break
        trends, smooth = [group.fitted for group in groups], any(part.smooth for part in parts)
        if len(groups) == 1 and trends[0].terms and not smooth and "(" not in parts[0].table:
            line = Marginal("formula", "an exact relation", formula)
        elif len(groups) > 1 or trends[0].terms:
            line = Marginal("conditional", _given(groups, trends), formula)
        elif not step and (family := self._family(numbers, rows, bool(parts[0].table), bounded)):
            line, smooth = family, True
        elif smooth:
            line = Marginal("empirical", "a histogram of its values", formula)
        else:
            line = Marginal("values", "its values, as often as they were seen", formula)
        trended = any(trend.terms for trend in trends)
        if bounded and line.kind != "formula" and (smooth or trended):
            line = line.within(*numbers.clipping(rows, self.predictors))
        on_grid = not (smooth or trended or numbers.grid.decimal)
        return line if on_grid else line.within(*numbers.grid.rounding)

    def numbers(
        self, name: str, values: Array, places: int | None = None, bounded: bool = True
    ) -> tuple[Marginal, Variable]:
        """`places` makes them decimals. Unless `bounded`, they may leave the observed range."""
        missing, least = np.isnan(values), self.min_group
        rows = np.flatnonzero(~missing)
        grid, (levels, counts) = Grid.of(values[rows], places), np.unique_counts(values[rows])
        gaps = len(levels) <= FEW_VALUES and np.ptp(levels) > (len(levels) + 2) * grid.step
        if (len(levels) <= 2 or gaps) and counts[counts >= least].sum() >= 0.9 * len(rows):
            line, variable = self.classes(name, values, None)
            return (line if places is None else line.within(*grid.rounding)), variable
        numbers = Numbers(values, rows, grid, self.predictors, self.terms, least, self.random)
        cases, imputed = [], None
        if test := self.test_of_missing(name, missing):
            cases.append((test, "null"))
        elif missing.any():
            imputed = missing
            values = np.where(missing, self.random.choice(values[rows], self.n), values)
        for _ in range(2):  # values such as 0 that are so common as to have causes of their own
            if (value := numbers.point_mass(rows)) is None:
                break
            text = number_text(value + 0.0)
            stem = f"{name}_is_{text}".replace(".", "_").replace("-", "minus_")
            test = self._test(stem, f"whether {quoted_name(name)} is {text}", values == value, rows)
            cases.append((test, text if places is None else f"decimal({text}, {places})"))
            rows = rows[values[rows] != value]
        line = self._amounts(name, numbers, rows, bounded)
        if cases:
            tests = "".join(f"{test}, {value}, " for test, value in cases)
            line = replace(line.within(f"if({tests}", ")"), law=None)
        return line, Variable(quoted_name(name), values, None, imputed)
