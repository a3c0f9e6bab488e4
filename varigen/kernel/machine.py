"""Runs a program on one block of rows after another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from varigen.kernel.instructions import ELEMENTWISE, WITH_DATA, WITH_STATE
from varigen.kernel.program import SEVERAL, Program
from varigen.lazy import Array, np


class Fault(NamedTuple):
    row: int  # within the block
    problem: str


class Result(NamedTuple):
    outputs: list[Any]  # a buffer for each, which means nothing from the row of a fault on
    rows: int  # fewer than were asked for, if a sampler has ended
    fault: Fault | None


class Machine:
    def __init__(self, program: Program, origin: int = 0) -> None:
        self.program, self.origin, self.done = program, origin, 0
        self.states = {
            place: WITH_STATE[op](dtype, data)
            for place, (op, dtype, _, data) in enumerate(program.instructions)
            if op in WITH_STATE
        }
        self.last_uses = {
            operand: place
            for place, instruction in enumerate(program.instructions)
            for operand in instruction.operands
        } | dict.fromkeys(program.outputs, len(program.instructions))

    def run(self, rows: int, arguments: Sequence[Any] = (), out: Sequence[Any] = ()) -> Result:
        """The outputs go to the start of the buffers in `out`, if it has any."""
        with np.errstate(all="ignore"):
            result = _Block(self, rows, arguments).worked_out()
        self.done += result.rows
        for buffer, values in zip(out, result.outputs, strict=False):
            np.asarray(buffer)[: result.rows] = values
        return result

    def reserve(self, rows: int, out: Sequence[Any] = ()) -> Callable[[], Result]:
        """As run, but the work that need not be done in order is left to the result: call it once,
        from any thread. For a program whose samplers do not end."""
        result = self.run(rows, out=out)
        return lambda: result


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
                self.registers[place] = self._value(place, self.registers, 0)
            place = stretch.stop
            for operand in operands:
                if self.machine.last_uses[operand] < place:
                    del self.registers[operand]
        if not self.rows:
            types = (program.instructions[x].dtype for x in program.outputs)
            return Result([np.empty(0, dtype) for dtype in types], 0, None)
        ranks = {place: rank for rank, place in enumerate(program.checks, 1)}
        first = min(self.faults, key=lambda x: (self.faults[x].row, ranks.get(x, 0)), default=None)
        outputs = [np.ascontiguousarray(self.registers[x]) for x in program.outputs]
        return Result(outputs, self.rows, None if first is None else self.faults[first])

    def _value(self, place: int, registers: dict[int, Any], first_row: int) -> Any:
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
            value = machine.origin if op == "origin" else data
            return np.broadcast_to(np.array(value, dtype), self.rows)
        if op == "index":
            return np.arange(self.rows) + (machine.origin + machine.done)
        if op == "argument":
            return np.asarray(self.arguments[data])
        if op == "draw":
            values = data.draw(self.rows)
            if len(values) < self.rows:
                self.rows = len(values)
                registers.update({x: drawn[: self.rows] for x, drawn in registers.items()})
            return values
        if op == "repeat":
            return self._repeated(place, data, operands, first_row)
        if operands[0].any() and place not in self.faults:
            row = int(operands[0].argmax())
            self.faults[place] = Fault(first_row + row, data(*(x.item(row) for x in operands[1:])))
        return operands[0]

    def _repeated(self, place: int, body: Program, operands: list[Array], first: int) -> Any:
        going, *arguments = operands
        state = [x.copy() for x in arguments[: len(body.outputs) - 1]]
        rows = np.flatnonzero(going)
        arguments, inner = [x[rows] for x in arguments], Machine(body)
        while len(rows):
            (going, *after), _, fault = inner.run(len(rows), arguments)
            if fault:
                fault = Fault(first + int(rows[fault.row]), fault.problem)
                if place not in self.faults or fault.row < self.faults[place].row:
                    self.faults[place] = fault
            for whole, values in zip(state, after, strict=True):
                whole[rows] = values
            arguments[: len(after)] = after
            rows, arguments = rows[going], [x[going] for x in arguments]
        return state

    def _row_by_row(self, cycle: range, outer: set[int]) -> None:
        instructions, states = self.machine.program.instructions, self.machine.states
        delayed = [place for place in cycle if instructions[place].op == "previous"]
        wanted = [place for place in cycle if self.machine.last_uses.get(place, 0) >= cycle.stop]
        kept: dict[int, list[Any]] = {place: [] for place in wanted}
        for row in range(self.rows):
            registers = {x: self.registers[x][row : row + 1] for x in outer}
            registers |= {place: states[place].last for place in delayed}
            for place in cycle:
                if place not in registers:
                    registers[place] = self._value(place, registers, row)
            for place in delayed:
                states[place].last = registers[instructions[place].operands[0]]
            for place in wanted:
                kept[place].append(registers[place])
        self.registers |= dict.fromkeys(cycle)
        for place, values in kept.items():
            if instructions[place].dtype == SEVERAL:
                self.registers[place] = [np.concatenate(x) for x in zip(*values, strict=True)]
            else:
                self.registers[place] = np.concatenate(values)
