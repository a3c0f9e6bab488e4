"""Arithmetic on symbols is recorded, and compiled to a flat list of typed instructions.

A symbol stands for one value in each row. `instructions` says what each operation means, and
`machine` runs the list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from itertools import count
from typing import Any, NamedTuple

DOUBLE, WHOLE, BOOL = "float64", "int64", "bool"
SEVERAL = "several"  # the type of an instruction with several results, each taken by a `part`

_serials = count()


def _operator(name: str, swapped: bool = False) -> Callable[[Symbol, Any], Symbol]:
    return lambda a, b: operate(name, b, a) if swapped else operate(name, a, b)


class Symbol:
    """Its operators promote types as NumPy's do, and whole numbers wrap around."""

    __slots__ = "data", "dtype", "op", "operands", "serial"
    __array_ufunc__ = None  # so that a NumPy scalar leaves the operator to the symbol

    def __init__(self, op: str, dtype: str, operands: Sequence[Symbol] = (), data: Any = None):
        self.op, self.dtype, self.operands, self.data = op, dtype, tuple(operands), data
        self.serial = next(_serials)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __floordiv__, __rfloordiv__ = _operator("floor_divide"), _operator("floor_divide", True)
    __mod__, __rmod__ = _operator("mod"), _operator("mod", True)
    __and__, __rand__ = _operator("and"), _operator("and", True)
    __or__, __ror__ = _operator("or"), _operator("or", True)
    __xor__, __rxor__ = _operator("xor"), _operator("xor", True)
    __lt__, __gt__ = _operator("less"), _operator("less", True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", True)
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __neg__(self) -> Symbol:
        return operate("negative", self)

    def __abs__(self) -> Symbol:
        return operate("absolute", self)

    def __invert__(self) -> Symbol:
        return Symbol("not", BOOL, [self.astype(BOOL)])

    def __bool__(self) -> bool:
        raise TypeError("a symbol has a value for each row; use where()")

    def __repr__(self) -> str:
        return f"<{self.op} {self.dtype}>"

    def astype(self, dtype: str) -> Symbol:
        """A double is cut towards zero."""
        if dtype == self.dtype:
            return self
        if dtype == BOOL:
            return self != 0
        if self.op == "constant" and self.dtype != DOUBLE:
            return constant(float(self.data) if dtype == DOUBLE else int(self.data))
        if dtype == DOUBLE:
            return Symbol("to_double", DOUBLE, [self.astype(WHOLE)])
        return Symbol("to_whole", WHOLE, [self])

    def part(self, place: int, dtype: str) -> Symbol:
        return Symbol("part", dtype, [self], place)


def constant(value: Any) -> Symbol:
    """A symbol stays as it is."""
    if isinstance(value, Symbol):
        return value
    value = value.item() if hasattr(value, "item") else value
    return Symbol("constant", {bool: BOOL, int: WHOLE, float: DOUBLE}[type(value)], data=value)


_TESTS = "less", "less_equal", "equal", "not_equal"
_BITWISE = "and", "or", "xor"
_KEEP_WHOLE = (
    *("add", "subtract", "multiply", "floor_divide", "mod"),
    *("negative", "absolute", "minimum", "maximum"),
)


def _promoted(operands: Iterable[Any], least: str) -> list[Symbol]:
    symbols = [constant(operand) for operand in operands]
    dtype = max([least, *(symbol.dtype for symbol in symbols)], key=(BOOL, WHOLE, DOUBLE).index)
    return [symbol.astype(dtype) for symbol in symbols]


def operate(name: str, *operands: Any) -> Symbol:
    """An elementwise instruction, on symbols and numbers."""
    least = BOOL if name in _BITWISE else WHOLE if name in (*_TESTS, *_KEEP_WHOLE) else DOUBLE
    symbols = _promoted(operands, least)
    return Symbol(name, BOOL if name in _TESTS else symbols[0].dtype, symbols)


def select(test: Any, then: Any, otherwise: Any) -> Symbol:
    test, branches = constant(test), _promoted([then, otherwise], BOOL)
    if test.op == "constant":
        return branches[0] if test.data else branches[1]
    return Symbol("where", branches[0].dtype, [test.astype(BOOL), *branches])


def take(table: Any, places: Symbol, dtype: str) -> Symbol:
    """From any buffer of that type. A place outside it gives the nearest end."""
    return Symbol("take", dtype, [places.astype(WHOLE)], table)


def call(function: Callable[..., Any], dtype: str, *operands: Any) -> Symbol:
    """Any function of arrays, for what has no instruction. Blocks reach it in order."""
    return Symbol("call", dtype, [constant(operand) for operand in operands], function)


def argument(place: int, dtype: str) -> Symbol:
    """One of the arrays that the program is run on."""
    return Symbol("argument", dtype, data=place)


def previous(dtype: str) -> Symbol:
    """A value of the row before, and 0 in the first. Say which by setting its `operands`: that
    may be done later, and so closes a cycle."""
    return Symbol("previous", dtype)


Explain = Callable[..., str]  # is given the values that are shown to it, of the faulty row


def check(wrong: Symbol, explain: Explain, *shown: Any) -> Symbol:
    """Give it to `compiled`. The earliest row in which `wrong` holds becomes a fault."""
    return Symbol("refuse", BOOL, [wrong.astype(BOOL), *map(constant, shown)], explain)


# Takes the arguments of `check`. Whoever traces a formula sets it, and adds the branch and the row.
REFUSE: ContextVar[Callable[..., None]] = ContextVar("refuse")


def refuse(wrong: Symbol, explain: Explain, *shown: Any) -> None:
    REFUSE.get()(wrong, explain, *shown)


def repeat(
    step: Callable[..., Sequence[Any]], going: Any, *start: Any, checks: Sequence[Symbol] = ()
) -> list[Symbol]:
    """In each row: `while going: going, *state = step(*state)`, and gives the last state.

    The step must come to an end whatever the values, and keep nothing from row to row. It may add
    to `checks`, which then count only in the rows that are still going.
    """
    first = [constant(value) for value in start]
    state = [argument(place, value.dtype) for place, value in enumerate(first)]
    again, *after = map(constant, step(*state))
    outputs = [again.astype(BOOL), *(x.astype(s.dtype) for x, s in zip(after, state, strict=True))]
    # What does not change with the state is worked out once, outside.
    inside: dict[Symbol, Symbol] = {symbol: symbol for symbol in state}
    outside: dict[Symbol, Symbol] = {}

    def inner(symbol: Symbol) -> Symbol:
        if symbol in inside or symbol.op == "constant":
            return inside.get(symbol, symbol)
        return outside.setdefault(symbol, argument(len(state) + len(outside), symbol.dtype))

    for symbol in _reached([*outputs, *checks], since=state[0].serial):
        if symbol.op == "refuse" or any(operand in inside for operand in symbol.operands):
            operands = [inner(operand) for operand in symbol.operands]
            inside[symbol] = Symbol(symbol.op, symbol.dtype, operands, symbol.data)
    body = compiled([inner(x) for x in outputs], [inside[x] for x in checks])
    loop = Symbol("repeat", SEVERAL, [constant(going).astype(BOOL), *first, *outside], body)
    return [loop.part(place, symbol.dtype) for place, symbol in enumerate(state)]


class Instruction(NamedTuple):
    op: str
    dtype: str
    operands: tuple[int, ...]  # places in the list; only `previous` may look ahead
    data: Any


class Program(NamedTuple):
    instructions: list[Instruction]
    outputs: list[int]
    cycles: list[range]  # stretches of the list that run row by row
    checks: list[int]  # the `refuse` instructions; in one row, the first of them is the fault


def _reached(roots: Iterable[Symbol], since: int = 0) -> list[Symbol]:
    """These and all that they rest on, in the order in which they were made."""
    found, waiting = set(), list(roots)
    while waiting:
        if (symbol := waiting.pop()).serial >= since and symbol not in found:
            found.add(symbol)
            waiting += symbol.operands
    return sorted(found, key=lambda symbol: symbol.serial)


def _components(symbols: list[Symbol]) -> Iterator[list[Symbol]]:
    """Strongly connected components, each after all that it rests on. (Tarjan, 1972)"""
    lowest: dict[Symbol, int] = {}
    stack: list[Symbol] = []
    done = len(symbols)
    for root in symbols:
        path = [] if root in lowest else [(root, iter(root.operands), len(stack))]
        while path:
            symbol, operands, height = path[-1]
            if symbol not in lowest:
                lowest[symbol] = height
                stack.append(symbol)
            if (fresh := next((x for x in operands if x not in lowest), None)) is not None:
                path.append((fresh, iter(fresh.operands), len(stack)))
                continue
            path.pop()
            lowest[symbol] = min([height, *(lowest[x] for x in symbol.operands)])
            if lowest[symbol] == height:
                component, stack[height:] = stack[height:], []
                lowest.update(dict.fromkeys(component, done))
                yield sorted(component, key=lambda member: member.serial)


def compiled(outputs: Sequence[Symbol], checks: Sequence[Symbol] = ()) -> Program:
    """Only what lies on a cycle through `previous` is left to run row by row."""
    symbols = _reached([*outputs, *checks])
    # A sampler may end, and so shorten the block, before anything else has been worked out.
    symbols.sort(key=lambda symbol: symbol.op != "draw")
    places: dict[Symbol, int] = {}
    known: dict[object, int] = {}
    listed: list[Symbol] = []
    cycles = []
    for component in _components(symbols):
        on_cycle = len(component) > 1 or any(x is component[0] for x in component[0].operands)
        if on_cycle:
            cycles.append(range(len(listed), len(listed) + len(component)))
        for symbol in component:
            key: object = symbol.serial
            if symbol.op == "constant":
                key = repr(symbol.data)
            elif symbol.operands and symbol.data is None and not on_cycle:
                key = symbol.op, symbol.dtype, *(places[x] for x in symbol.operands)
            places[symbol] = known.setdefault(key, len(listed))
            if places[symbol] == len(listed):
                listed.append(symbol)
    instructions = [
        Instruction(s.op, s.dtype, tuple(places[x] for x in s.operands), s.data) for s in listed
    ]
    return Program(instructions, [places[x] for x in outputs], cycles, [places[x] for x in checks])
