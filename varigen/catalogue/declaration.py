"""One declaration a distribution. Commands, help, validation, manuals and tests derive from it.

The text of a `Limit` or of `require` is written before anyone knows how the caller spells an
option. So {shape} stands for that option, {} for the next value, and {shape=} for both.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from varigen.errors import ParameterError, flag, in_python, option, quoted
from varigen.language.values import Choice, Domain, Real, Whole, items, number_text

if TYPE_CHECKING:
    from varigen.laws.law import Law
    from varigen.laws.portable import Measure
    from varigen.methods.process import Timetable
    from varigen.methods.recipe import Recipe


class Resolved:
    """The resolved parameters as attributes, for the rules that look at the numeric ones."""

    def __init__(self, values: Mapping[str, object]) -> None:
        vars(self).update(values)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...


def _as_in_formulas(name: str, value: str | None = None) -> str:
    return name if value is None else f"{name} {value}"


def _filled(text: str, values: Iterable[float] = (), spell: Callable[..., str] = option) -> str:
    numbers = map(number_text, values)

    def field(match: re.Match[str]) -> str:
        name, with_value = match.groups()
        if not name:
            return next(numbers)
        return spell(name, next(numbers) if with_value else None)

    return re.sub(r"\{(\w*)(=?)\}", field, text)


class Limit:
    """Part of the range in which a method is right and takes reasonable time."""

    def __init__(self, text: str, holds: Callable[[Resolved], bool]) -> None:
        """`holds` gets the resolved parameters as attributes."""
        self._text, self.holds = text, holds

    @property
    def text(self) -> str:
        return _filled(self._text)


def require(holds: Any, problem: str, *values: Any) -> None:
    """Write the condition so that NaN fails it. If it is a symbol, its rows are refused."""
    from varigen.kernel.program import Symbol, refuse  # which --help does without

    if isinstance(holds, Symbol):
        refuse(~holds, lambda *shown: _filled(problem, shown, _as_in_formulas), *values)
    elif not holds:
        raise ParameterError(_filled(problem, values))


CONTINUOUS, DISCRETE, FROM_DATA, BUILT = "Continuous", "Discrete", "From data", "Built by you"
VECTORS = "Vectors"
MOST_COMPONENTS = 100_000  # of a vector
REQUIRED: Any = object()

F = TypeVar("F", bound=Callable[..., Any])


class Parameter:
    def __init__(
        self,
        name: str,
        domain: Domain,
        meaning: str,
        default: Any = REQUIRED,
        *,
        aliases: str = "",
        methods: str = "",
        positional: bool = False,
        hidden: bool = False,
        extra: bool = False,
        tacit: bool = False,
    ) -> None:
        """A parameter of some `methods` goes to those alone, and giving it selects the first.

        An `extra` one widens the usual family, so it keeps its default unless it is asked for.
        A `tacit` one is left out of a model's title unless it is given.
        """
        self.name, self.domain, self.meaning, self.default = name, domain, meaning, default
        self.names, self.methods = (name, *aliases.split()), methods.split()
        self.positional, self.hidden, self.extra, self.tacit = positional, hidden, extra, tacit
        self.flag = name.upper() if positional else flag(name)

    @property
    def spelling(self) -> str:
        """For a message: its flag at the shell, and its keyword in Python."""
        return option(self.name) if in_python() else self.flag


class Method:
    def __init__(
        self,
        name: str,
        build: Callable[..., Recipe] | None,
        about: str,
        cost: str,
        limits: Sequence[Limit] = (),
        portable: bool = True,
        exact: bool = True,
        fast: bool = False,
    ) -> None:
        self.name, self.build, self.about, self.cost = name, build, about, cost
        self.limits, self.portable, self.exact, self.fast = limits, portable, exact, fast


NUMERICAL_INVERSION = Method(
    "inversion", None, "The least x with F(x) >= u, found numerically.", "1", portable=False
)
TABLE_INVERSION = Method(
    "inversion", None, "The least x with F(x) >= u, from a table built at set-up.", "1"
)


class Estimator:
    def __init__(self, estimate: Callable[..., dict[str, float]], usual: bool, exact: bool) -> None:
        self.estimate, self.usual, self.exact = estimate, usual, exact


def _prose(function: Callable[..., Any]) -> str:
    return " ".join((function.__doc__ or "").split())


class Distribution:
    """The decorators below attach functions that take the parameters by name."""

    def __init__(
        self,
        name: str,
        group: str,
        summary: str,
        *,
        density: str,
        parameters: Sequence[Parameter],
        example: str,
        probes: Sequence[str],
        about: str = "",
        aliases: str = "",
        keywords: str = "",
        by_position: str = "",
        either: Sequence[str] = (),
    ) -> None:
        """`either` lists alternatives, as "mu sigma | mean sd". `probes` are SPEC arguments on
        both sides of every internal switch: the tests try each method on each. `keywords` are uses
        and other names to search by, with commas between. `by_position` names the parameters
        whose order every book agrees on."""
        self.name, self.group, self.summary, self.about = name, group, summary, about
        self.density, self.parameters, self.example = density, parameters, example
        self.probes, self.aliases = probes, aliases.split()
        self.keywords = tuple(keywords.split(", ")) if keywords else ()
        self.by_position = by_position.split()
        self.either = [[side.split() for side in choice.split("|")] for choice in either]
        self._methods: dict[str, Method] = {}
        self.resolve: Callable[..., dict[str, object]] = dict
        self.law: Callable[..., Law]
        self.measured: Callable[..., Measure | None] | None = None
        self.table_limits: Sequence[Limit] = ()
        self.constant: Callable[[Resolved], float | None] = lambda _: None
        self.choose: Callable[[Resolved], str] | None = None
        self.choice_rule = ""
        self.by_row: Method | None = None
        self.closed_forms: list[Callable[..., dict[str, float]]] = []
        self.fitting: Estimator | None = None
        self.observe: Callable[..., Timetable] | None = None
        self.contents: Callable[..., tuple[Any, Any]] | None = None

    @property
    def methods(self) -> dict[str, Method]:
        general = TABLE_INVERSION if self.measured else NUMERICAL_INVERSION
        return {**self._methods, "inversion": self._methods.get("inversion", general)}

    @property
    def method_names(self) -> list[str]:
        """The default comes first."""
        return ["auto", *self.methods] if self.choose else list(self.methods)

    @property
    def usual_parameters(self) -> list[Parameter]:
        """Without the alternatives to the first choice."""
        others = {name for sides in self.either for side in sides[1:] for name in side}
        return [p for p in self.parameters if p.name not in others and not p.hidden]

    def parameter(self, name: str) -> Parameter | None:
        """By any of its names, spelt as a flag or as a Python keyword."""
        key = name.replace("-", "_").strip("_")
        return next((p for p in self.parameters if key in p.names), None)

    def explain(self, parameter: Parameter) -> str:
        """Its meaning and domain, and its default or what may stand in for it."""
        text, default = parameter.meaning, parameter.default
        if isinstance(parameter.domain, Real | Whole | Choice):
            text += f": {parameter.domain.description}"
        rivals = [
            flag(other[0])
            for sides in self.either
            if any(parameter.name in side for side in sides)
            for other in sides
            if parameter.name not in other
        ]
        if default is not REQUIRED and default is not None and default is not False:
            return (
                f"{text} (default {default if isinstance(default, str) else number_text(default)})"
            )
        if rivals:
            return f"{text} (in place of {' or '.join(dict.fromkeys(rivals))})"
        return f"{text} (required)" if default is REQUIRED else text

    def explain_method(self, name: str) -> str:
        default = "The default. " if name == self.method_names[0] else ""
        if name == "auto":
            return f"{default}Takes {self.choice_rule}"
        method = self.methods[name]
        limits = "".join(f" Needs {limit.text}." for limit in method.limits)
        portable = "" if method.portable else " Not portable."
        if name == "inversion" and self.table_limits:
            table = f"With {flag('truncate')}, portable" if method.build else "Portable"
            portable = f" {table} for {', and '.join(x.text for x in self.table_limits)}."
        return f"{default}{method.about}{limits} Uniforms per value: {method.cost}.{portable}"

    def resolver(self, function: F) -> F:
        """Checks the parameters together, and reduces alternatives to what the rest take."""
        self.resolve = function
        return function

    def theory(self, function: F) -> F:
        self.law = function
        return function

    def measure(self, *limits: Limit) -> Callable[[F], F]:
        """The law in portable arithmetic, for the tables behind `inversion`, --truncate and
        mixtures. Outside the limits, or if it gives None, the theory is inverted instead."""

        def register(function: F) -> F:
            self.measured, self.table_limits = function, limits
            return function

        return register

    def degenerate(self, function: F) -> F:
        """Gives the one value that the law is reduced to, or None; takes what a Limit takes."""
        self.constant = function
        return function

    def auto(self, function: F) -> F:
        """Names the method that suits the parameters; takes what a Limit takes."""
        self.choose, self.choice_rule = function, _prose(function)
        return function

    def method(
        self,
        cost: str,
        *limits: Limit,
        name: str = "",
        portable: bool = True,
        exact: bool = True,
        fast: bool = False,
        by_row: bool = False,
    ) -> Callable[[F], F]:
        """The function's name and docstring become the method's. `cost` is uniforms a value.

        --fast takes the first `fast` method whose limits hold. A `by_row` method also takes arrays
        for its parameters, with a value for each row.
        """

        def register(build: F) -> F:
            own = name or build.__name__.replace("_", "-")
            self._methods[own] = Method(
                own, build, _prose(build), cost, limits, portable, exact, fast
            )
            if by_row:
                self.by_row = self._methods[own]
            return build

        return register

    def row_method(self, name: str) -> Callable[[F], F]:
        """A method only for parameters that are arrays, with a value for each row."""

        def register(build: F) -> F:
            self.by_row = Method(name, build, _prose(build), "")
            return build

        return register

    def moments(self, function: F) -> F:
        """A closed form from `mean` or `sd` to the parameters, for when what is known fits its
        signature. It must work on arrays too."""
        self.closed_forms.append(function)
        return function

    def estimator(self, *, usual: bool = True, exact: bool = True) -> Callable[[F], F]:
        """Maximum likelihood from sorted data, or if not `exact` a start for the optimiser.

        It takes as keywords the parameters it can hold. Only `usual` families are fitted unasked.
        A keyword with a default, such as `loc=0.0`, is assumed so, and `fit --shift` frees it.
        """

        def register(estimate: F) -> F:
            self.fitting = Estimator(estimate, usual, exact)
            return estimate

        return register

    def urn(self, function: F) -> F:
        """For --no-replace: gives the outcomes (a range, an array or labels), and their weights or
        None."""
        self.contents = function
        return function

    def observer(self, function: F) -> F:
        """For a process: gives its timetable. Its `law` is then that of the rescaled gaps."""
        self.observe = function
        return function


class _Names(Domain):
    metavar = "LIST"
    description = "a list of names"

    def parse(self, value: Any, flag: str) -> list[str]:
        names = [str(name) for name in items(value, flag)]
        name, times = Counter(names).most_common(1)[0]
        if times > 1 or "" in names:
            raise ParameterError(f"{flag}: each column needs a name of its own, not {quoted(name)}")
        return names


def column_names(names: list[str] | None, count: int) -> list[str]:
    if count > MOST_COMPONENTS:
        raise ParameterError(f"a vector has at most {MOST_COMPONENTS} components, not {count}")
    if names is not None and len(names) != count:
        raise ParameterError(
            f"{option('names')} has {len(names)} entries, but a row has {count} values"
        )
    return names or [f"x{place}" for place in range(1, count + 1)]


class Vectors(Distribution):
    """A row of its output is one vector. Its resolver gives `names`, and its recipes give the
    values of one row after another.

    A method called inversion takes a fixed number of uniforms a row, and so can take a design.
    """

    def __init__(
        self, name: str, summary: str, *, parameters: Sequence[Parameter], **text: Any
    ) -> None:
        names = Parameter("names", _Names(), "the columns' names, in place of x1, x2, ...", None)
        super().__init__(name, VECTORS, summary, parameters=[*parameters, names], **text)
        self.law = self._no_law

    @property
    def methods(self) -> dict[str, Method]:
        return self._methods

    def _no_law(self, **_: Any) -> NoReturn:
        raise ParameterError(
            f"{self.name} gives vectors, and only single values have a CDF; take one column, "
            "and name its own distribution"
        )
