"""What is fitted: a family with some parameters held, perhaps shifted, mixed or truncated. And how
it is written, as a SPEC or as a command that can be pasted into a shell."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from varigen.catalogue.declaration import DISCRETE, Distribution
from varigen.catalogue.generator import Generator
from varigen.errors import InputError, VarigenError, flag
from varigen.language.quoting import command_line
from varigen.language.values import Real, number_text
from varigen.laws.combined import MixtureLaw, truncated
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np

Parameters = dict[str, Any]
NO_MAXIMUM = "its likelihood has no maximum that can be computed"
IMPOSSIBLE = "some of the values are impossible under it"
ZEROS, WEIGHT = "zeros", "weight"
Interval = tuple[float, float]
WHOLE_LINE = -math.inf, math.inf
_Arguments = list[tuple[str, str]]


class Family:
    """A distribution of which some parameters are `held` at given values."""

    def __init__(self, distribution: Distribution, held: Mapping[str, Any]) -> None:
        assert distribution.fitting
        self.distribution, self.held, self.fitting = distribution, dict(held), distribution.fitting
        self.name, self.discrete = distribution.name, distribution.group == DISCRETE
        # The parameters whose values its estimator can be told.
        self._known = dict(list(inspect.signature(self.fitting.estimate).parameters.items())[1:])
        # Holding --rate leaves no --scale to estimate, but holding --mu still leaves --sigma.
        self._settled = held.keys() | {
            name
            for sides in distribution.either
            if any(held.keys() & side for side in sides)
            for side in sides
            if not held.keys() & side
            for name in side
        }
        # What its estimator assumes unless it is told, such as a loc of 0. --shift frees these.
        self.placement: Parameters = {
            name: keyword.default
            for name, keyword in self._known.items()
            if keyword.default is not None and name not in held
        }
        self.standardised = "scale" in self.placement  # so of little use until it is placed
        self.exact = self.fitting.exact and held.keys() <= self._known.keys()

    def holding(self, **more: Any) -> Family:
        return Family(self.distribution, {**self.held, **more})

    def domain(self, name: str) -> Any:
        parameter = self.distribution.parameter(name)
        return parameter and parameter.domain

    def is_location(self, name: str) -> bool:
        """Whether the parameter is a place on the whole line, in the unit of the values."""
        domain = self.domain(name)
        placed = name in ("loc", "mean", "low", "mode", "high")
        return placed and isinstance(domain, Real) and domain.low < 0

    def anchors(self, placed: bool = False) -> list[float]:
        """Where the support ends, if that is not to be estimated."""
        given = self.held if placed else {**self.placement, **self.held}
        places = [p.name for p in self.distribution.parameters if self.is_location(p.name)]
        return [given[name] for name in places if name in given] if places else [0.0]

    def law(self, parameters: Parameters) -> Law:
        return Generator(self.distribution, {**parameters, **self.held}.items()).law

    def free(self, parameters: Parameters) -> Parameters:
        return {name: value for name, value in parameters.items() if name not in self._settled}

    def complete(self, parameters: Parameters) -> Parameters:
        """With the held ones, in the order of the declaration."""
        everything = {**parameters, **self.held}
        names = (p.name for p in self.distribution.parameters)
        return {name: everything[name] for name in names if name in everything}

    def estimate(self, x: Array, **placed: float) -> Parameters:
        """The free parameters, from sorted values: the likeliest if `exact`, or else a start."""
        told = {name: value for name, value in self.held.items() if name in self._known}
        try:
            found = self.fitting.estimate(x, **told, **placed)
            free = {name: np.asarray(value).item() for name, value in self.free(found).items()}
            if not all(map(math.isfinite, free.values())):
                raise ArithmeticError
        except VarigenError:
            raise
        except (ArithmeticError, ValueError, RuntimeError):
            raise InputError(NO_MAXIMUM) from None
        return {**free, **placed}


class Form(NamedTuple):
    """Its parameters are one flat mapping. Those of a mixture end in their component's number,
    as `weight2` and `mean2` do. The weights share out what `zeros` leaves."""

    family: Family
    components: int = 1
    placed: bool = False  # the family's placement is estimated too
    zeros: bool = False
    non_negative: bool = False  # it is truncated at 0, because the data has no negative value
    seen: Interval = WHOLE_LINE  # values outside it were never recorded

    @property
    def plain(self) -> bool:
        """Whether it is the family itself, as far as that was seen."""
        return self == Form(self.family, seen=self.seen)

    @property
    def window(self) -> Interval:
        """To which each component is truncated."""
        return (max(self.seen[0], 0.0), self.seen[1]) if self.non_negative else self.seen

    @property
    def truncated(self) -> bool:
        return self.window != WHOLE_LINE

    @property
    def mixed(self) -> bool:
        return self.components > 1 or self.zeros

    @property
    def name(self) -> str:
        name = self.family.name
        if self.placed:
            name = ("shifted " if list(self.family.placement) == ["loc"] else "scaled ") + name
        if self.truncated:
            name = f"truncated {name}"
        if self.components > 1:
            name = f"{self.components} {name}s"
        return f"{name} with zeros" if self.zeros else name

    def holding(self, **held: Any) -> Form:
        return self._replace(family=self.family.holding(**held))

    def own_name(self, name: str) -> str:
        """What the family calls this parameter."""
        return name[:-1] if self.components > 1 and name != ZEROS else name

    def parts(self, parameters: Parameters) -> list[tuple[float, Parameters]]:
        """Each component's share of all the values, and its own parameters."""
        rest = 1 - parameters.get(ZEROS, 0)
        if self.components == 1:
            return [(rest, {name: v for name, v in parameters.items() if name != ZEROS})]
        parts = (
            {name[:-1]: value for name, value in parameters.items() if name[-1] == str(number)}
            for number in range(1, self.components + 1)
        )
        return [(rest * own.pop(WEIGHT), own) for own in parts]

    def joined(self, parts: list[tuple[float, Parameters]], zeros: float = 0.0) -> Parameters:
        """The inverse of `parts`, from weights on any scale."""
        parameters = {ZEROS: zeros} if self.zeros else {}
        if self.components == 1:
            return parameters | parts[0][1]
        total = sum(weight for weight, _ in parts)
        for number, (weight, own) in enumerate(parts, 1):
            for name, value in {WEIGHT: weight / total, **own}.items():
                parameters[f"{name}{number}"] = value
        return parameters

    def complete(self, parameters: Parameters) -> Parameters:
        """With the held ones."""
        parts = [(weight, self.family.complete(own)) for weight, own in self.parts(parameters)]
        return self.joined(parts, parameters.get(ZEROS, 0)) | parameters

    def in_order(self, parameters: Parameters) -> Parameters:
        """With the components numbered by their means."""
        if self.components == 1:
            return parameters
        parts = sorted(self.parts(parameters), key=lambda p: self.family.law(p[1]).moments()[0])
        return self.joined(parts, parameters.get(ZEROS, 0))

    def law(self, parameters: Parameters) -> Law:
        parts = self.parts(parameters)
        weights, laws = [weight for weight, _ in parts], [self.family.law(own) for _, own in parts]
        if self.truncated:
            laws = [truncated(law, *self.window)[0] for law in laws]
        if self.zeros:
            weights.append(parameters[ZEROS])
            laws.append(FiniteLaw(np.zeros(1, np.int64), np.ones(1)))
        return MixtureLaw(laws, np.array(weights)) if self.mixed else laws[0]


def window_text(window: Interval) -> str:
    return ":".join(number_text(end) if math.isfinite(end) else "" for end in window)


def _arguments(form: Form, own: Parameters) -> _Arguments:
    texts = [(name, number_text(value)) for name, value in own.items()]
    return [*texts, ("truncate", window_text(form.window))] if form.truncated else texts


def spec_for(name: str, arguments: _Arguments) -> str:
    return f"{name}({','.join(map('='.join, arguments))})"


def _parts(form: Form, parameters: Parameters) -> list[str]:
    parts = [(parameters[ZEROS], "discrete(values=[0])")] if form.zeros else []
    parts += [
        (weight, spec_for(form.family.name, _arguments(form, own)))
        for weight, own in form.parts(parameters)
    ]
    # A product of two shares needs no more decimals than they have.
    shares = (value for name, value in parameters.items() if name.startswith((ZEROS, WEIGHT)))
    decimals = max(-int(Decimal(repr(share)).as_tuple().exponent) for share in shares)
    return [f"{number_text(round(weight, decimals) or weight)}:{spec}" for weight, spec in parts]


def sampling_spec(form: Form, parameters: Parameters) -> str:
    if form.mixed:
        return f"mixture(part=[{','.join(_parts(form, parameters))}])"
    return spec_for(form.family.name, _arguments(form, parameters))


def command_for(name: str, arguments: _Arguments, more: Sequence[str] = ()) -> str:
    words = (word for key, text in arguments for word in (flag(key), text))
    return command_line(["varigen", name, *words, *more])


def sampling_command(form: Form, parameters: Parameters) -> str:
    if form.mixed:
        return command_for("mixture", [("part", part) for part in _parts(form, parameters)])
    return command_for(form.family.name, _arguments(form, parameters))


def tail_spec(form: Form, parameters: Parameters, low: float, high: float) -> str:
    """The form, within an interval that leaves out its lower end."""
    if form.family.discrete:
        low = float(np.floor(low)) + 1
    if form.mixed:
        whole = sampling_spec(form, parameters)
        return f"{whole.removesuffix(')')},truncate={window_text((low, high))})"
    least, most = form.window
    return sampling_spec(form._replace(seen=(max(low, least), min(high, most))), parameters)
