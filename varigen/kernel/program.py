"""Arithmetic on symbols is recorded, and compiled to a flat list of typed instructions.

A symbol stands for one value in each row. `instructions` says what each operation means, and
`machine` runs the list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from itertools import count
from typing import Any, NamedTuple, Protocol, overload

from varigen.kernel import backend
from varigen.lazy import Array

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
    __lshift__, __rshift__ = _operator("shift_left"), _operator("shift_right")  # as if unsigned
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
    *("shift_left", "shift_right", "divide_unsigned"),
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
    """From a list or any buffer of that type. A place outside it gives the nearest end."""
    if dtype in backend.FORMATS:
        table = backend.as_buffer(table, dtype)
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
    body, outside = _enclosed(outputs, checks, state, state[0].serial, hoist=True)
    loop = Symbol("repeat", SEVERAL, [constant(going).astype(BOOL), *first, *outside], body)
    return [loop.part(place, symbol.dtype) for place, symbol in enumerate(state)]


def _enclosed(
    outputs: list[Symbol], checks: Sequence[Symbol], own: list[Symbol], since: int, hoist: bool
) -> tuple[Program, list[Symbol]]:
    """A program of the symbols made `since`, and the outer ones that are its arguments after its
    `own`. To `hoist` leaves outside whatever does not rest on its own."""
    inside: dict[Symbol, Symbol] = {symbol: symbol for symbol in own}
    outside: dict[Symbol, Symbol] = {}

    def inner(symbol: Symbol) -> Symbol:
        if symbol in inside or symbol.op == "constant":
            return inside.get(symbol, symbol)
        return outside.setdefault(symbol, argument(len(own) + len(outside), symbol.dtype))

    moved = []
    for symbol in _reached([*outputs, *checks], since):
        if hoist:
            stays = symbol.op != "refuse" and not any(x in inside for x in symbol.operands)
        else:
            stays = symbol.op in ("constant", "argument", "index", "origin")
        if not stays:
            inside[symbol] = Symbol(symbol.op, symbol.dtype, (), symbol.data)
            moved.append(symbol)
    for symbol in moved:
        inside[symbol].operands = tuple(map(inner, symbol.operands))
    body = compiled([inner(x) for x in outputs], [inner(x) for x in checks if x in inside])
    return body, list(outside)


@overload
def only(
    test: Any,
    function: Callable[..., Symbol],
    *operands: Any,
    otherwise: Symbol | float = 0,
    checks: Sequence[Symbol] = (),
) -> Symbol: ...
@overload
def only(
    test: Any,
    function: Callable[..., Sequence[Symbol]],
    *operands: Any,
    otherwise: Sequence[Symbol | float] | float = 0,
    checks: Sequence[Symbol] = (),
) -> list[Symbol]: ...
def only(
    test: Any,
    function: Callable[..., Any],
    *operands: Any,
    otherwise: Any = 0,
    checks: Sequence[Symbol] = (),
) -> Symbol | list[Symbol]:
    """function(*operands) in the rows where `test` holds, and `otherwise` in the rest.

    What the function makes is worked out for those rows alone, in their order, so its streams move
    on only for them. It may use any outer symbol, give one result or a list, and add to `checks`.
    """
    since, test = next(_serials), constant(test)
    made = function(*operands)
    several = isinstance(made, list | tuple)
    results = made if several else [made]
    others = otherwise if isinstance(otherwise, list | tuple) else [otherwise] * len(results)
    pairs = [_promoted(pair, BOOL) for pair in zip(results, others, strict=True)]
    if test.op == "constant" and test.data:
        parts = [result for result, _ in pairs]
    else:
        body, outside = _enclosed([result for result, _ in pairs], checks, [], since, hoist=False)
        parts = _branch(test, [other for _, other in pairs], outside, body)
    return parts if several else parts[0]


class Deferred:
    """A body that is traced when a row first needs it."""

    def __init__(self, trace: Callable[[], Program], native: bool, streams: bool) -> None:
        self.program, self.native, self.streams = cache(trace), native, streams


def deferred(
    test: Any,
    function: Callable[..., Any],
    *operands: Any,
    otherwise: Symbol,
    native: bool,
    streams: bool = True,
) -> Symbol:
    """As `only` with one result, but the function is not called until a row needs it, and so may
    go on to use `deferred` without end. It must use no outer symbol but its operands. `native`
    promises that C can step its sources. Without `streams` it promises to have none, and to keep
    nothing from row to row, so that threads can share the program's rows."""
    outside = [x for x in operands if isinstance(x, Symbol)]

    def trace() -> Program:
        given = {x: argument(place, x.dtype) for place, x in enumerate(outside)}
        result = function(*(given[x] if isinstance(x, Symbol) else x for x in operands))
        return compiled([constant(result).astype(otherwise.dtype)])

    return _branch(test, [otherwise], outside, Deferred(trace, native, streams))[0]


def _branch(
    test: Any, others: list[Symbol], outside: list[Symbol], body: Program | Deferred
) -> list[Symbol]:
    if (test := constant(test)).op == "constant" and not test.data:
        return others
    branch = Symbol("only", SEVERAL, [test.astype(BOOL), *others, *outside], body)
    return [branch.part(place, other.dtype) for place, other in enumerate(others)]


class Engine(NamedTuple):
    """An engine that C can step: its kind, the buffer of its state, and whether u becomes 1 - u."""

    kind: str
    state: Any
    mirrored: bool = False


class Stream(Protocol):
    """What a program needs of a source of uniforms. Only one instruction may take from each."""

    @property
    def native(self) -> Engine | None: ...
    def take_rows(self, rows: int, avoid: Sequence[str]) -> Sequence[Array]: ...
    def take_words(self, out: Array) -> Array: ...


def uniforms(source: Stream, avoid: Sequence[str]) -> list[Symbol]:
    """Each row takes a uniform for each entry of `avoid`, which names the ends that it must not
    be: "", "0", "1" or "01"."""
    taken = Symbol("uniforms", SEVERAL, data=(source, tuple(avoid)))
    return [taken.part(place, DOUBLE) for place in range(len(avoid))]


def layers(source: Stream, widths: Any, rest: Symbol) -> Symbol:
    """A ziggurat, as tables.place_in_layers has it. A miss takes the next value of `rest`, with the
    sign of its side. `rest` is a program by itself, on streams of its own."""
    table = backend.as_buffer(widths, DOUBLE)
    return Symbol("layers", DOUBLE, data=(source, table, compiled([rest.astype(DOUBLE)])))


class Attempts(NamedTuple):
    body: Program  # gives an attempt's values, and then whether to keep them
    acceptance: float
    starved: Callable[[int], Exception]
    singly: bool

    @property
    def patience(self) -> float:
        """With good uniforms, so long a run of rejections has a chance below 1e-43."""
        return 1000 + 100 / self.acceptance


def accept(
    values: Sequence[Any],
    kept: Any = True,
    acceptance: float = 1.0,
    starved: Callable[[int], Exception] = RuntimeError,
    singly: bool = False,
) -> Symbol:
    """Rejection: the values of the attempts that are kept, in order, one to a row.

    `values` and `kept` are a program by itself, on streams of its own, in which a row is an
    attempt. What is left of a block's attempts serves the next. `starved` is given the length of an
    unbelievable run of rejections. `singly` makes one attempt at a time, and none ahead.
    """
    candidates = _promoted(values, WHOLE)
    body = compiled([*candidates, constant(kept).astype(BOOL)])
    return Symbol("accept", candidates[0].dtype, data=Attempts(body, acceptance, starved, singly))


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
    plans: dict[bool, Any]  # where the machine keeps its steps, with C and without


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
    results, refusals = [places[x] for x in outputs], [places[x] for x in checks]
    return Program(instructions, results, cycles, refusals, {})
