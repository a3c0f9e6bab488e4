"""Arithmetic on symbols is recorded, and compiled to a flat list of typed instructions.

A symbol stands for one value in each row. `instructions` says what each operation means, and
`machine` runs the list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from itertools import chain, count, islice
from operator import attrgetter
from typing import Any, overload

from varigen.kernel import backend
from varigen.lazy import Array, NamedTuple

DOUBLE, WHOLE, BOOL = "float64", "int64", "bool"
SEVERAL = "several"  # the type of an instruction with several results, each taken by a `part`

TERMS = "terms"  # stands for a source, where the terms of totals are counted

_TYPES = {bool: BOOL, int: WHOLE, float: DOUBLE}
_RANKS = {BOOL: 0, WHOLE: 1, DOUBLE: 2}
_TESTS = "less", "less_equal", "equal", "not_equal"
_KEEP_WHOLE = (
    *("add", "subtract", "multiply", "floor_divide", "mod"),
    *("negative", "absolute", "minimum", "maximum"),
    *("shift_left", "shift_right", "divide_unsigned"),
)
_LEAST_TYPES = dict.fromkeys(("and", "or", "xor"), BOOL) | dict.fromkeys(
    _TESTS + _KEEP_WHOLE, WHOLE
)

_serials = count()
_serial = attrgetter("serial")


def _operator(name: str, swapped: bool = False) -> Callable[[Symbol, Any], Symbol]:
    of_doubles = BOOL if name in _TESTS else DOUBLE

    def operator(a: Symbol, other: Any) -> Symbol:
        b = other if type(other) is Symbol else constant(other)
        if a.dtype == b.dtype == DOUBLE:  # most are, and a method's set-up is mostly this
            return Symbol(name, of_doubles, (b, a) if swapped else (a, b))
        return operate(name, b, a) if swapped else operate(name, a, b)

    return operator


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
    if type(value) in _TYPES:
        return Symbol("constant", _TYPES[type(value)], (), value)
    return value if isinstance(value, Symbol) else constant(value.item())


def _promoted(operands: Iterable[Any], least: str) -> list[Symbol]:
    symbols = list(map(constant, operands))
    for symbol in symbols:
        if _RANKS[symbol.dtype] > _RANKS[least]:
            least = symbol.dtype
    return [symbol.astype(least) for symbol in symbols]


def operate(name: str, *operands: Any) -> Symbol:
    """An elementwise instruction, on symbols and numbers."""
    symbols = _promoted(operands, _LEAST_TYPES.get(name, DOUBLE))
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
    inside = dict.fromkeys(own)
    for symbol in _reached([*outputs, *checks], since):
        if hoist:
            if symbol.op == "refuse" or any(x in inside for x in symbol.operands):
                inside[symbol] = None
        elif symbol.op not in ("constant", "argument", "index", "origin"):
            inside[symbol] = None
    read = chain((x for symbol in inside for x in symbol.operands), outputs)
    outer = dict.fromkeys(x for x in read if x not in inside)
    outside = [x for x in outer if x.op != "constant"]
    constants = [x for x in outer if x.op == "constant"]
    made = [*constants, *islice(inside, len(own), None)]
    return _program([*own, *outside], made, outputs, [x for x in checks if x in inside]), outside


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
    never = test.op == "constant" and not test.data
    if never and isinstance(otherwise, Symbol) and otherwise.dtype == DOUBLE:
        return otherwise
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


def total(counts: Symbol, body: Program, arguments: Sequence[Symbol]) -> Symbol:
    """In each row, the sum in order of so many values of the body, which has a row for each term
    and gets the arguments of the row that owns it. The second part says that a whole sum wrapped
    around. Give it to `compiled` among the checks, to rank the faults of its body."""
    return Symbol("total", SEVERAL, [counts.astype(WHOLE), *arguments], body)


class NativeEngine(NamedTuple):
    """How C gets an engine's uniforms. It steps the state of pcg64 and of xoshiro by itself. For
    any other, the state is a function that supplies a batch, as uniforms or as words."""

    kind: str
    state: Any
    mirrored: bool = False  # u becomes 1 - u
    half_step: float = 2.0**-54


class Stream:
    """What a program needs of a source of uniforms. Only one instruction may take from each."""

    @property
    def native(self) -> NativeEngine | None:
        """What the C machine needs to take from it by itself, if it can."""
        return None

    def may_give(self, end: int) -> bool:
        """Whether a uniform can be this end, 0 or 1."""
        return True

    def take_rows(self, rows: int, avoid: Sequence[str]) -> Sequence[Array]:
        raise NotImplementedError

    def take_words(self, out: Array) -> Array:
        raise NotImplementedError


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
        """With good uniforms, so long a run of rejections has a chance below 1e-43. Unless they
        are made singly, a poor LCG is allowed a whole block of attempts more."""
        return 1000 + 100 / self.acceptance + (0 if self.singly else 1 << 16)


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
    assemblies: dict[bool, Any]  # kept once they are made, with C and without


def _reached(roots: Iterable[Symbol], since: int = 0) -> list[Symbol]:
    """These and all that they rest on, in the order in which they were made."""
    found, waiting = set(), list(roots)
    while waiting:
        if (symbol := waiting.pop()).serial >= since and symbol not in found:
            found.add(symbol)
            waiting += symbol.operands
    return sorted(found, key=_serial)


def _components(symbols: list[Symbol], given: list[Symbol]) -> Iterator[list[Symbol]]:
    """Strongly connected components, each after all that it rests on. (Tarjan, 1972)"""
    done = len(symbols)
    lowest = dict.fromkeys(given, done)
    stack: list[Symbol] = []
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
                yield sorted(component, key=_serial)


def compiled(outputs: Sequence[Symbol], checks: Sequence[Symbol] = ()) -> Program:
    """Only what lies on a cycle through `previous` is left to run row by row."""
    return _program([], _reached([*outputs, *checks]), outputs, checks)


def _program(
    given: list[Symbol], made: list[Symbol], outputs: Sequence[Symbol], checks: Sequence[Symbol]
) -> Program:
    """The `given` symbols become its arguments. What is made twice is listed once."""
    ops = {symbol.op for symbol in made}
    if "draw" in ops:  # a sampler may end, and so shorten the block, before all else is worked out
        made.sort(key=lambda symbol: symbol.op != "draw")
    places = {symbol: place for place, symbol in enumerate(given)}
    listed = [Instruction("argument", x.dtype, (), place) for place, x in enumerate(given)]
    known: dict[object, int] = {}
    cycles = []
    for component in _components(made, given) if "previous" in ops else zip(made):
        symbol = component[0]
        if len(component) > 1 or (symbol.op == "previous" and symbol in set(symbol.operands)):
            cycles.append(range(len(listed), len(listed) + len(component)))
            places.update(zip(component, cycles[-1], strict=True))
            for x in component:
                listed.append(
                    Instruction(x.op, x.dtype, tuple(map(places.__getitem__, x.operands)), x.data)
                )
            continue
        operands = tuple(map(places.__getitem__, symbol.operands))
        instruction = Instruction(symbol.op, symbol.dtype, operands, symbol.data)
        key: object = symbol.serial
        if symbol.op == "constant":
            key = symbol.dtype, symbol.data or repr(symbol.data)  # 0.0 equals -0.0
        elif operands and symbol.data is None:
            key = instruction
        places[symbol] = place = known.setdefault(key, len(listed))
        if place == len(listed):
            listed.append(instruction)
    return Program(listed, [places[x] for x in outputs], cycles, [places[x] for x in checks], {})
