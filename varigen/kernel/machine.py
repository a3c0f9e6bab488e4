"""Runs a program on one block of rows after another: in C, in NumPy, or in each by turns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from varigen.kernel import backend
from varigen.kernel.assembler import Code, Halves, argument_types, assembled, halves
from varigen.kernel.instructions import ELEMENTWISE, WITH_DATA, WITH_STATE
from varigen.kernel.program import SEVERAL, TERMS, WHOLE, Attempts, Deferred, Program, Stream
from varigen.kernel.tables import place_in_layers
from varigen.lazy import Array, NamedTuple, np


class Fault(NamedTuple):
    row: int  # within the block
    problem: str
    rank: int  # of its check in the program, or 0 for one in a body; in one row the least counts


class Result(NamedTuple):
    outputs: list[Any]  # a buffer for each, which means nothing from the row of a fault on
    rows: int  # fewer than were asked for, if a stream has ended
    fault: Fault | None


def _earliest(faults: Iterable[Fault | None]) -> Fault | None:
    return min(filter(None, faults), key=lambda fault: (fault.row, fault.rank), default=None)


Usage = Iterator[tuple[Any, float]]  # sources, each with a count of its uniforms
Sources = Callable[[Any], Stream]  # gives the source to take from, for one that a program names


def as_traced(source: Stream) -> Stream:
    return source


class Machine:
    def __init__(self, program: Program, origin: int = 0, sources: Sources = as_traced) -> None:
        """`fallbacks` names what C leaves to NumPy. With `can_split`, `reserve` does no work."""
        self.code, self.program, self.fallbacks, self.can_split = assembled(program)
        self.origin, self.sources, self.done, self.ended = origin, sources, 0, False
        self.states: dict[int, Any] = {}
        if self.code:
            self.states[0] = _Native(self.code, sources)
            return
        for place, (op, dtype, _, data) in enumerate(self.program.instructions):
            if op in WITH_STATE:
                self.states[place] = WITH_STATE[op](dtype, data)
            elif op in _DRIVERS:
                self.states[place] = _DRIVERS[op](data, sources)
        self.last_uses = {
            operand: place
            for place, instruction in enumerate(self.program.instructions)
            for operand in instruction.operands
        } | dict.fromkeys(self.program.outputs, len(self.program.instructions))

    def run(self, rows: int, arguments: Sequence[Any] = (), out: Sequence[Any] = ()) -> Result:
        """The outputs go to the start of the buffers in `out`, if it has any. Those are contiguous,
        and of the outputs' types."""
        if self.code:
            result: Result = self.states[0].run(rows, arguments, out, self.origin, self.done)
        else:
            with np.errstate(all="ignore"):
                result = _Block(self, 0 if self.ended else rows, arguments).worked_out()
            for buffer, values in zip(out, result.outputs, strict=False):
                np.asarray(buffer)[: result.rows] = values
        self.done += result.rows
        self.ended |= result.rows < rows
        return result

    def reserve(
        self, rows: int, out: Sequence[Any] = (), arguments: Sequence[Any] = ()
    ) -> Callable[[], Result]:
        """As run. If it `can_split`, the work is left to the result: call it once, from any thread,
        or never."""
        if not (self.code and self.can_split):
            result = self.run(rows, arguments, out)
            return lambda: result
        own = _Native(self.code, self.sources)
        self.states[0].loaded.leave(rows, own.loaded)
        self.done += rows
        return partial(own.run, rows, arguments, out, self.origin, self.done - rows)

    def usage(self) -> Usage:
        """The uniforms behind the rows so far, by source, or by sampler for a `draw`."""
        for state in self.states.values():
            if hasattr(state, "usage"):
                yield from state.usage()

    @property
    def used(self) -> float:
        return sum(count for source, count in self.usage() if source is not TERMS)

    @property
    def terms(self) -> float:
        """That totals have added up."""
        return sum(count for source, count in self.usage() if source is TERMS)


class _MachineInHalves(Machine):
    """What must go in order is done when rows are reserved, and the rest is left to the result."""

    def __init__(self, cut: Halves, origin: int, sources: Sources) -> None:
        self.first, self.second = (Machine(x, origin, sources) for x in (cut.first, cut.second))
        self.is_second, self.states = cut.is_second, {0: self.first, 1: self.second}
        self.fallbacks, self.can_split = self.first.fallbacks, False

    def run(self, rows: int, arguments: Sequence[Any] = (), out: Sequence[Any] = ()) -> Result:
        return self.reserve(rows, out)()

    def reserve(
        self, rows: int, out: Sequence[Any] = (), arguments: Sequence[Any] = ()
    ) -> Callable[[], Result]:
        rooms = list(zip(out, self.is_second, strict=False))
        begun, rows, fault = self.first.run(rows, (), [x for x, later in rooms if not later])
        own = self.is_second.count(False)
        rest = self.second.reserve(rows, [x for x, later in rooms if later], begun[own:])

        def finished() -> Result:
            result = rest()
            halves = iter(begun), iter(result.outputs)
            outputs = [next(halves[later]) for later in self.is_second]
            return Result(outputs, rows, _earliest([fault, result.fault]))

        return finished


def machine_for_threads(program: Program, origin: int = 0, sources: Sources = as_traced) -> Machine:
    """One whose `reserve` leaves as much as it can to the result. On one thread it is slower."""
    cut = halves(program) if backend.native and not assembled(program).can_split else None
    return _MachineInHalves(cut, origin, sources) if cut else Machine(program, origin, sources)


class _Native:
    """Code in the C machine."""

    def __init__(self, code: Code, sources: Sources) -> None:
        self.code = code
        self.loaded = backend.compiled.Machine(code, lambda named: sources(named).native)

    @cached_property
    def argument_types(self) -> dict[int, str]:
        return argument_types(self.code)

    def run(
        self, rows: int, arguments: Sequence[Any], out: Sequence[Any], origin: int, done: int
    ) -> Result:
        given = list(arguments)
        for place, dtype in self.argument_types.items() if given else ():
            given[place] = backend.as_buffer(given[place], dtype)
        outputs, found = self.loaded.run(backend.level, rows, given, tuple(out), origin, done)
        if not found:
            return Result(outputs, rows, None)
        row, rank, explain, shown = found
        return Result(outputs, rows, Fault(row, explain(*shown), rank))

    def usage(self) -> Usage:
        yield from self.loaded.usage()


class _Block:
    """The twin, at work on one block."""

    def __init__(self, machine: Machine, rows: int, arguments: Sequence[Any]) -> None:
        self.machine, self.rows, self.arguments = machine, rows, arguments
        self.registers: dict[int, Any] = {}
        self.faults: dict[int, Fault] = {}  # the earliest of each instruction

    def worked_out(self) -> Result:
        program, place = self.machine.program, 0
        cycles = {cycle.start: cycle for cycle in program.cycles}
        while place < len(program.instructions) and self.rows:
            stretch = cycles.get(place, range(place, place + 1))
            operands = {x for own in stretch for x in program.instructions[own].operands}
            if place in cycles:
                self._row_by_row(stretch, operands.difference(stretch))
            else:
                self.registers[place] = self._value(place, self.registers, 0, self.rows)
            place = stretch.stop
            for operand in operands:
                if self.machine.last_uses[operand] < place:
                    del self.registers[operand]
        if not self.rows:
            types = (program.instructions[x].dtype for x in program.outputs)
            return Result([np.empty(0, dtype) for dtype in types], 0, None)
        outputs = [np.ascontiguousarray(self.registers[x]) for x in program.outputs]
        return Result(outputs, self.rows, _earliest(self.faults.values()))

    def _value(self, place: int, registers: dict[int, Any], first_row: int, rows: int) -> Any:
        machine = self.machine
        op, dtype, places, data = machine.program.instructions[place]
        operands = [registers[x] for x in places]
        if op in ELEMENTWISE:
            return ELEMENTWISE[op](*operands)
        if op in WITH_DATA:
            return WITH_DATA[op](data, *operands)
        if op in WITH_STATE:
            return machine.states[place](*operands)
        if op in ("constant", "origin"):
            one = np.array(machine.origin if op == "origin" else data, dtype)
            return np.ndarray(rows, dtype, one, strides=0)  # as broadcast_to, which is slow
        if op == "index":
            return np.arange(rows) + (machine.origin + machine.done)
        if op == "argument":
            return np.asarray(self.arguments[data], dtype)[:rows]
        if op == "refuse":
            if operands[0].any() and place not in self.faults:
                row = int(operands[0].argmax())
                problem = data(*(x.item(row) for x in operands[1:]))
                self.faults[place] = Fault(first_row + row, problem, self._rank(place))
            return operands[0]
        driver = machine.states[place]
        if op == "native":
            values, made, found = driver.run(rows, operands, (), machine.origin, machine.done)
        else:
            values, made, found = driver(rows, *operands)
        if made < rows:
            self._shorten(first_row + made)
        if found and found.row < made and place not in self.faults:
            rank = found.rank if op == "native" else self._rank(place)
            self.faults[place] = Fault(first_row + found.row, found.problem, rank)
        return list(map(np.asarray, values)) if dtype == SEVERAL else values[0]

    def _rank(self, place: int) -> int:
        checks = self.machine.program.checks
        return checks.index(place) + 1 if place in checks else 0

    def _shorten(self, rows: int) -> None:
        self.rows = rows
        self.faults = {place: x for place, x in self.faults.items() if x.row < rows}
        for place, held in self.registers.items():
            if isinstance(held, list | tuple):
                self.registers[place] = [values[:rows] for values in held]
            elif held is not None:
                self.registers[place] = held[:rows]

    def _row_by_row(self, cycle: range, outer: set[int]) -> None:
        instructions, states = self.machine.program.instructions, self.machine.states
        delayed = [place for place in cycle if instructions[place].op == "previous"]
        wanted = [place for place in cycle if self.machine.last_uses.get(place, 0) >= cycle.stop]
        kept: dict[int, list[Any]] = {place: [] for place in wanted}
        for row in range(self.rows):
            registers = {x: self.registers[x][row : row + 1] for x in outer}
            registers |= {place: states[place].last for place in delayed}
            for place in cycle:
                if place not in registers and row < self.rows:
                    registers[place] = self._value(place, registers, row, 1)
            if row == self.rows:  # a stream has ended
                break
            for place in delayed:
                states[place].last = registers[instructions[place].operands[0]]
            for place in wanted:
                kept[place].append(registers[place])
        self.registers |= dict.fromkeys(cycle)
        for place, values in kept.items() if self.rows else ():
            if instructions[place].dtype == SEVERAL:
                self.registers[place] = [np.concatenate(x) for x in zip(*values, strict=True)]
            else:
                self.registers[place] = np.concatenate(values)


# The twins of the instructions that hold a stream or a program. Each is called with a number of
# rows and its operands, and gives fewer rows if a stream ends.


class _Draw:
    def __init__(self, sampler: Any, _: Sources) -> None:
        self.sampler = sampler

    def __call__(self, rows: int) -> Result:
        values = np.asarray(self.sampler.draw(rows))
        return Result([values], len(values), None)

    def usage(self) -> Usage:
        yield self.sampler, getattr(self.sampler, "used", 0)


class _Uniforms:
    def __init__(self, data: tuple[Stream, tuple[str, ...]], sources: Sources) -> None:
        self.named, self.avoid = data
        self.source, self.used = sources(self.named), 0

    def __call__(self, rows: int) -> Result:
        taken = list(self.source.take_rows(rows, self.avoid))
        self.used += len(taken[0]) * len(taken)
        return Result(taken, len(taken[0]), None)

    def usage(self) -> Usage:
        yield self.named, self.used


class _Layers:
    def __init__(self, data: tuple[Stream, Any, Program], sources: Sources) -> None:
        self.named, self.widths, rest = data
        self.source, self.rest, self.made = sources(self.named), Machine(rest, 0, sources), 0

    def __call__(self, rows: int) -> Result:
        values = place_in_layers(self.widths, self.source.take_words(np.empty(rows, np.uint64)))
        missed = np.flatnonzero(values == 0)
        (spare,), found, _ = self.rest.run(len(missed))
        values[missed[:found]] = np.copysign(spare, values[missed[:found]])
        rows = len(values) if found == len(missed) else int(missed[found])
        self.made += rows
        return Result([values[:rows]], rows, None)

    def usage(self) -> Usage:
        yield self.named, self.made
        yield from self.rest.usage()


class _Accept:
    MOST_AT_ONCE = 40_000  # enough for a block, if most are kept

    def __init__(self, attempts: Attempts, sources: Sources) -> None:
        self.attempts, self.body = attempts, Machine(attempts.body, 0, sources)
        self.each = len(attempts.body.outputs) - 1
        self.spare = np.empty(0, attempts.body.instructions[attempts.body.outputs[0]].dtype)
        self.kept = np.empty(0, bool)  # of the latest attempts
        self.fruitless = 0

    def __call__(self, rows: int) -> Result:
        pieces, held = [self.spare], len(self.spare)
        while held < rows and not self.body.ended:
            pieces.append(self._batch((rows - held) / self.each / self.attempts.acceptance))
            held += len(pieces[-1])
        values = np.concatenate(pieces) if len(pieces) > 1 else self.spare
        self.spare = values[rows:]
        return Result([values[:rows]], min(held, rows), None)

    def _batch(self, needed: float) -> Array:
        count = min(int(1.01 * needed) + 16 + self.fruitless, self.MOST_AT_ONCE)
        outputs, made, _ = self.body.run(1 if self.attempts.singly else count)
        *candidates, self.kept = map(np.asarray, outputs)
        values = np.column_stack([x.compress(self.kept) for x in candidates]).ravel()
        self.fruitless = 0 if len(values) else self.fruitless + made
        if self.fruitless > self.attempts.patience:
            raise self.attempts.starved(self.fruitless)
        return values

    def usage(self) -> Usage:
        """Leaves out the attempts after the last value handed out."""
        kept = np.flatnonzero(self.kept)
        handed_out = len(kept) - len(self.spare) // self.each
        unused = len(self.kept) - (int(kept[handed_out - 1]) + 1 if handed_out else 0)
        for source, count in self.body.usage():
            yield source, count * (self.body.done - unused) / max(self.body.done, 1)


class _Only:
    def __init__(self, body: Program | Deferred, sources: Sources) -> None:
        self.body, self.sources = body, sources
        self.machine: Machine | None = None

    def __call__(self, rows: int, test: Array, *operands: Array) -> Result:
        body, chosen = self.body, np.flatnonzero(test)
        width = 1 if isinstance(body, Deferred) else len(body.outputs)
        if not len(chosen):
            return Result(list(operands[:width]), rows, None)
        if not self.machine:
            program = body.program() if isinstance(body, Deferred) else body
            self.machine = Machine(program, 0, self.sources)
        made, found, fault = self.machine.run(len(chosen), [x[chosen] for x in operands[width:]])
        rows = rows if found == len(chosen) else int(chosen[found])
        results = [x[:rows].copy() for x in operands[:width]]
        for result, values in zip(results, made, strict=True):
            result[chosen[:found]] = values
        return Result(results, rows, fault and fault._replace(row=int(chosen[fault.row])))

    def usage(self) -> Usage:
        if self.machine:
            yield from self.machine.usage()


class _Repeat:
    def __init__(self, body: Program, sources: Sources) -> None:
        self.body = Machine(body, 0, sources)

    def __call__(self, rows: int, going: Array, *operands: Array) -> Result:
        state = [x.copy() for x in operands[: len(self.body.program.outputs) - 1]]
        active, faults = np.flatnonzero(going), []
        arguments = [x[active] for x in operands]
        while len(active):
            outputs, _, fault = self.body.run(len(active), arguments)
            going, *after = map(np.asarray, outputs)
            if fault:
                faults.append(fault._replace(row=int(active[fault.row])))
            for whole, values in zip(state, after, strict=True):
                whole[active] = values
            arguments[: len(after)] = after
            active, arguments = active[going], [x[going] for x in arguments]
        return Result(state, rows, min(faults, key=lambda fault: fault.row, default=None))


class _Total:
    def __init__(self, body: Program, sources: Sources) -> None:
        self.body = Machine(body, 0, sources)
        self.dtype = body.instructions[body.outputs[0]].dtype
        self.batch = max(min(32768, (1 << 20) // len(body.instructions)), 64)

    def __call__(self, rows: int, counts: Array, *operands: Array) -> Result:
        ends, fault = np.cumsum(np.maximum(counts, 0)), None
        sums, rough = np.zeros(rows, self.dtype), np.zeros(rows)
        for start in range(0, int(ends[-1]), self.batch):
            stop = min(start + self.batch, int(ends[-1]))
            first, last = np.searchsorted(ends, [start, stop - 1], side="right")
            shares = np.diff(ends[first : last + 1].clip(start, stop), prepend=start)
            owners = np.repeat(np.arange(first, last + 1), shares)
            (terms,), made, fault = self.body.run(len(owners), [x[owners] for x in operands])
            np.add.at(sums, owners[:made], np.asarray(terms))
            if self.dtype == WHOLE:
                np.add.at(rough, owners[:made], np.asarray(terms, np.float64))
            rows = rows if made == len(owners) else int(owners[made])
            fault = fault and fault._replace(row=int(owners[fault.row]))
            if fault or made < len(owners):
                break
        wrapped = (np.abs(rough - sums) > 2.0**62) & (self.dtype == WHOLE)
        return Result([sums[:rows], wrapped[:rows]], rows, fault)

    def usage(self) -> Usage:
        yield TERMS, self.body.done
        yield from self.body.usage()


_DRIVERS: dict[str, Callable[[Any, Sources], Any]] = {
    "native": _Native,
    "draw": _Draw,
    "uniforms": _Uniforms,
    "layers": _Layers,
    "accept": _Accept,
    "only": _Only,
    "repeat": _Repeat,
    "total": _Total,
}
