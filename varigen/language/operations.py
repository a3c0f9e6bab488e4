"""What each operator and function does with each type. Whole numbers and decimals stay exact, and a
result that does not fit is a fault. All but erf and erfc are portable."""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, cast

from varigen import kernel
from varigen.column import DOUBLE, MICROSECONDS, TEXT, WHOLE, Type, labels_type
from varigen.kernel.program import BOOL, Symbol, call, operate, repeat, select, take
from varigen.language import calendar
from varigen.language.terms import NO_FIT, OVERFLOW, Operation, Rows, checked_sum, defined
from varigen.lazy import Array, np, special

CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
NOT_PORTABLE = ("erf", "erfc")
MOST_DECIMALS = 18

floor, rint = partial(operate, "floor"), partial(operate, "rint")


def raised(base: Symbol, exponent: Symbol | float) -> Symbol:
    sign: Any
    if isinstance(exponent, Symbol):
        sign = select(exponent != floor(exponent), math.nan, 1 - 2 * (exponent % 2))
    elif exponent in (2, 3, 4):
        return base * base if exponent == 2 else base * raised(base, exponent - 1)
    else:
        sign = 1 - 2 * (exponent % 2) if exponent.is_integer() else math.nan
    size = kernel.power(abs(base), exponent)
    return select(base < 0, sign * size, size)


def whole_power(base: Any, exponent: Symbol, wanted: Any = True) -> Symbol:
    """By squaring, so that 10^3 is 1000 exactly. Only the rows that are `wanted` get it."""

    def step(result: Any, square: Any, bits: Any) -> tuple[Any, ...]:
        return bits > 1, select(bits % 2, result * square, result), square * square, bits // 2

    if exponent.op == "constant":
        state: list[Any] = [1.0, base, abs(exponent.data)]
        going = True
        while going:
            going, *state = step(*state)
        return cast("Symbol", 1 / state[0] if exponent.data < 0 else state[0])
    bits = abs(operate("maximum", exponent, 2 - 2**63))
    result = repeat(step, wanted, 1.0, base, bits)[0]
    return select(exponent < 0, 1 / result, result)


def _product_error(a: Any, b: Any) -> Any:
    """What rounding took from a b, exactly. (Dekker, 1971)"""
    a_high, b_high = (x * 134217729.0 - (x * 134217729.0 - x) for x in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


def _nearest(scaled: Symbol, lost: Symbol) -> Symbol:
    """A half goes to the even side, unless it is one only by what the scaling `lost`."""
    whole = rint(scaled)
    was_no_half = (abs(scaled - whole) == 0.5) & (lost != 0)
    return select(was_no_half, scaled + operate("copysign", 0.5, lost), whole)


def in_units(x: Symbol, decimals: int) -> Symbol:
    """The whole number nearest to x 10^decimals, which must fit 64 bits."""
    unit = float(10**decimals)
    scaled, lost = x * unit, _product_error(x, unit)
    beyond_doubles = select(abs(scaled) >= 2.0**52, rint(lost), 0.0)
    return _nearest(scaled, lost).astype(WHOLE.dtype) + beyond_doubles.astype(WHOLE.dtype)


def rounded(x: Symbol, decimals: Symbol | int) -> Symbol:
    """To the nearest, and an exact half to the even side. NaN if `decimals` makes no sense."""
    units = array("d", [*(10**d for d in range(MOST_DECIMALS + 1)), math.nan])
    size: Any = abs(decimals)
    if isinstance(decimals, Symbol):
        sensible = (size <= MOST_DECIMALS) & (size % 1 == 0)
        unit: Any = take(units, select(sensible, size, MOST_DECIMALS + 1), DOUBLE.dtype)
    else:
        unit = units[size]
    finer = decimals > 0
    scaled = select(finer, x * unit, x / unit)
    lost = select(finer, _product_error(x, unit), x - scaled * unit - _product_error(scaled, unit))
    whole = _nearest(scaled, lost)
    return select(abs(scaled) >= 2.0**53, x, select(finer, whole / unit, whole * unit)) + 0.0


def _logarithm(base: float, x: Symbol) -> Symbol:
    """Whole at the powers of its base, so that floor can follow it."""
    y = kernel.log(x) / kernel.log(base)
    near = abs(y - rint(y)) < 1e-12
    whole = select(near, rint(y), 0.0).astype(WHOLE.dtype)
    return select(near & (whole_power(base, whole, near) == x), whole, y)


def _log_gamma(x: Symbol) -> Symbol:
    return kernel.log_gamma(select(x > 0, x, math.nan))


def _gamma(x: Symbol) -> Symbol:
    y = kernel.exp(_log_gamma(x))
    return select((x == floor(x)) & (y < 1e12), rint(y), y)


def _tanh(x: Symbol) -> Symbol:
    shrunk = kernel.expm1(-2 * abs(x))
    return operate("copysign", shrunk / (2 + shrunk), x)


FUNCTIONS: dict[str, Callable[[Symbol], Symbol]] = {
    "sqrt": kernel.sqrt,
    "exp": kernel.exp,
    "expm1": kernel.expm1,
    "log": kernel.log,
    "ln": kernel.log,
    "log1p": kernel.log1p,
    "log2": partial(_logarithm, 2.0),
    "log10": partial(_logarithm, 10.0),
    "sin": kernel.sin,
    "cos": kernel.cos,
    "tan": kernel.tan,
    "asin": lambda x: kernel.atan(x / kernel.sqrt((1 - x) * (1 + x))),
    "acos": lambda x: 2 * kernel.atan(kernel.sqrt((1 - x) / (1 + x))),
    "atan": kernel.atan,
    "sinh": lambda x: 0.5 * (kernel.expm1(x) - kernel.expm1(-x)),
    "cosh": lambda x: 0.5 * (kernel.exp(x) + kernel.exp(-x)),
    "tanh": _tanh,
    "gamma": _gamma,
    "lgamma": _log_gamma,
    "erf": lambda x: call(special.erf, DOUBLE.dtype, x),
    "erfc": lambda x: call(special.erfc, DOUBLE.dtype, x),
}


MOST_PLACES = 12  # of a product of decimals; with more it is a double

_LEAST = -(2**63)
_NUMBERS = "boolean", "whole", "decimal", "double"
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class WrongType(Exception):
    """Says what is wrong; the binder adds where."""


def noun(type: Type) -> str:
    if type.is_label:
        return "labels"
    return "numbers" if type.kind in _NUMBERS else f"{type.kind}s"


def require_numbers(*types: Type) -> None:
    for type in types:
        if type.is_label:
            raise WrongType('labels are not numbers (compare them, as in kind == "a")')
        if type.kind not in _NUMBERS:
            raise WrongType(f"a {type.kind} is not a number (subtract another, or take a part)")


def common_type(types: Sequence[Type]) -> Type:
    """The narrowest that holds the values of them all."""
    kinds, places = {type.kind for type in types}, max(type.places for type in types)
    if kinds <= {"label", "text"}:
        labels = [label for type in types for label in type.labels or ()]
        return TEXT if "text" in kinds else labels_type(list(dict.fromkeys(labels)))
    if kinds <= set(_NUMBERS):
        widest = max(kinds, key=_NUMBERS.index)
        return Type(widest, places=places if widest == "decimal" else 0)
    if not kinds <= {"date", "time"}:
        first, second = sorted({noun(type) for type in types}, reverse=True)[:2]
        raise WrongType(f"{first} and {second} cannot be mixed")
    times = [type for type in types if type.kind == "time"]
    if len({type.offset is None for type in times}) > 1:
        raise WrongType("a time with an offset and one without cannot be mixed (add Z for UTC)")
    if not times:
        return types[0]
    offsets = {type.offset for type in times}
    return Type("time", places=places, offset=offsets.pop() if len(offsets) == 1 else 0)


def _as_text(labels: list[str]) -> Callable[[Array], Array]:
    table = np.array([label.encode("utf-8", "surrogateescape") for label in labels] or [b""])
    return partial(table.take, mode="clip")


def converted(rows: Rows, x: Symbol, old: Type, new: Type) -> Symbol:
    """To a type that `common_type` gave."""
    if old.labels is not None:
        if new.labels is None:
            return call(_as_text(old.labels), "S", x)
        if new.labels[: len(old.labels)] == old.labels:
            return x
        places = {label: place for place, label in enumerate(new.labels)}
        return take(array("q", map(places.__getitem__, old.labels)), x, WHOLE.dtype)
    if new.kind == "double":
        return x / float(10**old.places) if old.places else x.astype(DOUBLE.dtype)
    if new.kind == "decimal" and new.places > old.places:
        factor = 10 ** (new.places - old.places)
        rows.refuse(abs(x + 0.0) * factor >= 2.0**63, "the decimal has over 18 digits")
        return cast("Symbol", x * factor)
    return cast("Symbol", calendar.in_type(x, old, new))


def _on(
    type: Type, types: Sequence[Type], apply: Callable[..., Symbol], result: Type | None = None
) -> Operation:
    """`apply` gets the rows, and the operands converted to `type`."""

    def converting(rows: Rows, *operands: Symbol) -> Symbol:
        pairs = zip(operands, types, strict=True)
        return apply(rows, *(converted(rows, x, old, type) for x, old in pairs))

    return Operation(result or type, converting)


def conversion(old: Type, new: Type) -> Operation:
    return _on(new, [old], lambda _, x: x)


def _number_type(types: Sequence[Type]) -> Type:
    require_numbers(*types)
    return common_type([WHOLE, *types])


def wrapped(exact: Symbol, rough: Symbol) -> Symbol:
    """Where whole numbers have wrapped around, given the same result in doubles."""
    return abs(rough - exact) > 2.0**62


def _arithmetic(mark: str, type: Type, rows: Rows, a: Symbol, b: Symbol) -> Symbol:
    functions = {"+": operator.add, "-": operator.sub, "*": operator.mul, "%": operator.mod}
    result: Symbol = functions.get(mark, operator.truediv)(a, b)
    if type.kind == "double":
        return result
    if mark == "%":
        wrong, problem = b == 0, "is undefined"
    elif mark == "*":
        wrong, problem = wrapped(result, a.astype(DOUBLE.dtype) * b), OVERFLOW
    else:
        wrong = checked_sum(a, b, result) if mark == "+" else checked_sum(result, b, a)
        problem = OVERFLOW
    if type.kind == "decimal":
        rows.refuse(wrong, f"{mark} of decimals {problem}")
    else:
        rows.refuse(wrong, f"{{}} {mark} {{}} {problem}", a, b)
    return result


def _shifted(mark: str, moment: Type, amount: Type) -> Operation:
    """A date by days, or a time by seconds."""
    require_numbers(amount)
    is_whole = amount.kind in ("whole", "boolean")
    if moment.kind == "date" and not is_whole:
        raise WrongType("a date moves by whole days (use floor, or make it a time)")
    type = moment if is_whole else moment._replace(places=6)

    def apply(rows: Rows, start: Symbol, by: Symbol) -> Symbol:
        by = by if is_whole else converted(rows, by, amount, DOUBLE)
        by = calendar.ticks(rows, by, type)
        return calendar.in_range(rows, start + by if mark == "+" else start - by, type)

    return Operation(type, apply)


def _calendar_arithmetic(mark: str, left: Type, right: Type) -> Operation:
    is_moment = [type.kind in ("date", "time") for type in (left, right)]
    if is_moment == [True, False] and mark in "+-":
        return _shifted(mark, left, right)
    if is_moment == [False, True] and mark == "+":
        type, apply, _ = _shifted(mark, right, left)
        return Operation(type, lambda rows, by, start: apply(rows, start, by))
    if not all(is_moment) or mark != "-":
        kind = (left if is_moment[0] else right).kind
        raise WrongType(
            f"a {kind} cannot take this {mark}, only + or - a number, or - another {kind},"
        )
    type = common_type([left, right])
    if type.places:
        return _on(type, [left, right], lambda _, a, b: (a - b) / MICROSECONDS, DOUBLE)
    unit = MICROSECONDS if type.kind == "time" else 1
    return _on(type, [left, right], lambda _, a, b: (a - b) // unit, WHOLE)


def binary(mark: str, left: Type, right: Type) -> Operation:
    """+ - * / or %"""
    if {left.kind, right.kind} & {"date", "time"}:
        return _calendar_arithmetic(mark, left, right)
    type = _number_type([left, right])
    if mark == "*" and type.kind == "decimal":
        if (places := left.places + right.places) <= max(MOST_PLACES, type.places):
            return Operation(type._replace(places=places), partial(_arithmetic, mark, type))
        type = DOUBLE
    type = DOUBLE if mark == "/" else type
    return _on(type, [left, right], partial(_arithmetic, mark, type))


def chained(marks: Sequence[str], types: Sequence[Type]) -> Operation:
    """A sum or a product, from left to right."""
    steps, type = [], types[0]
    for mark, right in zip(marks, types[1:], strict=True):
        steps.append(binary(mark, type, right))
        type = steps[-1].type

    def apply(rows: Rows, total: Symbol, *operands: Symbol) -> Symbol:
        for step, operand in zip(steps, operands, strict=True):
            total = step.apply(rows, total, operand)
        return total

    return Operation(type, apply)


def comparison(marks: Sequence[str], types: Sequence[Type]) -> Operation:
    """A chain such as 0 < x <= 1, or the first operand `in` the others."""
    type = common_type(types)
    if type.is_label and not set(marks) <= {"==", "!=", "in"}:
        raise WrongType("labels can be compared only by == and !=")

    def test(mark: str, a: Symbol, b: Symbol) -> Symbol:
        return call(_TESTS[mark], BOOL, a, b) if type == TEXT else _TESTS[mark](a, b)

    def apply(rows: Rows, *operands: Symbol) -> Symbol:
        first, *others = (defined(rows, x) for x in operands)
        if marks[0] == "in":
            return reduce(operator.or_, (test("==", first, x) for x in others))
        pairs = zip(marks, pairwise(operands), strict=True)
        return reduce(operator.and_, (test(mark, *pair) for mark, pair in pairs))

    return _on(type, types, apply, WHOLE)


def power(base: Type, exponent: Type, fixed_exponent: float | None) -> Operation:
    if _number_type([base, exponent]) == WHOLE:
        return Operation(DOUBLE, lambda _, x, y: whole_power(x.astype(DOUBLE.dtype), y))

    def apply(rows: Rows, x: Symbol, y: Symbol) -> Symbol:
        # Elsewhere NaN spreads by itself, but anything to the power 0 is 1.
        rows.refuse((x != x) | (y != y), "pow({}, {}) is undefined", x, y)
        return raised(x, y if fixed_exponent is None else fixed_exponent)

    return _on(DOUBLE, [base, exponent], apply)


def _to_whole(name: str, rows: Rows, x: Symbol) -> Symbol:
    rows.refuse(~((x >= -(2.0**63)) & (x < 2.0**63)), f"{name}({{}}) {NO_FIT}", x)
    return operate("rint" if name == "round" else name, x).astype(WHOLE.dtype)


def _nearest_multiple(whole: Symbol, unit: int, is_exact: Any = True) -> Symbol:
    """How many units, with a half going to the even side."""
    units, rest = whole // unit, whole % unit
    even_half = (rest == unit // 2) & is_exact & (units % 2 == 0)
    return cast("Symbol", units + ((rest >= unit // 2) & ~even_half))


def rounding(type: Type, decimals: int) -> Operation:
    type = _number_type([type])
    if type.kind == "double" and decimals > 0:
        return Operation(DOUBLE, lambda _, x: rounded(x, decimals))
    if type.kind == "double" and decimals == 0:
        return Operation(WHOLE, partial(_to_whole, "round"))
    if decimals >= type.places:
        return Operation(type, lambda _, x: x)
    if type.places - decimals > 18:
        return _on(DOUBLE, [type], rounding(DOUBLE, decimals).apply, WHOLE)
    unit = 10 ** (type.places - decimals)

    def apply(rows: Rows, x: Symbol) -> Symbol:
        whole = floor(x).astype(WHOLE.dtype) if type.kind == "double" else x
        result = _nearest_multiple(whole, unit, x == whole) * 10 ** max(-decimals, 0)
        if type.kind != "decimal":
            rough = x.astype(DOUBLE.dtype)
            wrong = ~(abs(rough) <= 2.0**63) | wrapped(result, rough)
            rows.refuse(wrong, f"round({{}}) {NO_FIT}", x)
        return cast("Symbol", result)

    return Operation(type._replace(places=decimals) if decimals > 0 else WHOLE, apply)


def to_decimal(type: Type, places: int) -> Operation:
    old, new = _number_type([type]), Type("decimal", places=places)

    def apply(rows: Rows, x: Symbol) -> Symbol:
        number = converted(rows, x, old, DOUBLE)
        too_long = ~(abs(number) < float(10 ** (18 - places)))
        rows.refuse(too_long, f"decimal({{}}, {places}) does not fit 18 digits", number)
        if old.kind == "double":
            return in_units(x, places)
        if old.places > places:
            return _nearest_multiple(x, 10 ** (old.places - places))
        return cast("Symbol", x * 10 ** (places - old.places))

    return Operation(new, apply)


def _floor_or_ceil(name: str, type: Type) -> Operation:
    if type.kind == "double":
        return Operation(WHOLE, partial(_to_whole, name))
    if type.kind == "whole":
        return Operation(WHOLE, lambda _, x: x)
    unit = 10**type.places
    return Operation(WHOLE, lambda _, x: x // unit if name == "floor" else -(-x // unit))


def _signed(name: str, rows: Rows, x: Symbol) -> Symbol:
    if x.dtype == WHOLE.dtype:
        rows.refuse(x == _LEAST, f"{name}({{}}) {OVERFLOW}", x)
    return abs(x) if name == "abs" else -x


def _clipped(rows: Rows, x: Symbol, low: Symbol, high: Symbol) -> Symbol:
    rows.refuse(low > high, "clip({}, {}, {}) has low above high", x, low, high)
    return operate("minimum", operate("maximum", x, low), high)


def function(name: str, types: Sequence[Type]) -> Operation:
    if name in ("min", "max", "clip"):
        is_moment = types[0].kind in ("date", "time")
        type = common_type(types) if is_moment else _number_type(types)
        extreme = partial(operate, "minimum" if name == "min" else "maximum")
        return _on(type, types, _clipped if name == "clip" else lambda _, *x: reduce(extreme, x))
    if name == "mod":
        return binary("%", *types)
    type = _number_type(types)
    if name in ("floor", "ceil"):
        return _floor_or_ceil(name, type)
    if name in ("abs", "negative"):
        return Operation(type, partial(_signed, name))
    if name == "sign":
        result = DOUBLE if type == DOUBLE else WHOLE
        return Operation(result, lambda _, x: select(x > 0, 1, select(x < 0, -1, x + 0)))
    return _on(DOUBLE, types, lambda _, x: FUNCTIONS[name](x))._replace(name=name)
