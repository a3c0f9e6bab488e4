"""Turns a program into the code that the C machine loads, or as much of it as C can run.

Code is (instructions, outputs, cycles). An instruction is (opcode, the types of its results, its
operands, its data). The results are numbered in order, and operands and outputs are such numbers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from varigen.kernel import backend
from varigen.kernel.instructions import WITH_STATE
from varigen.kernel.program import BOOL, DOUBLE, SEVERAL, WHOLE, Deferred, Instruction, Program
from varigen.lazy import np

Code = tuple[tuple[tuple[int, str, tuple[int, ...], Any], ...], tuple[int, ...], tuple[Any, ...]]

_LETTERS = {DOUBLE: "d", WHOLE: "i", BOOL: "b"}
_LEAVES = "constant", "argument", "index", "origin"  # C and NumPy each make their own


class Plan(NamedTuple):
    code: Code | None  # of the whole program, if C can run all of it
    rest: Program  # otherwise for NumPy, with a `native` instruction for each stretch in C
    fallbacks: list[str]  # what is left to NumPy, for a user to read
    can_split: bool  # any block of rows can be worked out without those before it


def plan(program: Program) -> Plan:
    in_c = bool(backend.native)
    if in_c not in program.plans:
        program.plans[in_c] = _planned(program) if in_c else Plan(None, program, [], False)
    found: Plan = program.plans[in_c]
    return found


def _planned(program: Program) -> Plan:
    places = range(len(program.instructions))
    obstacles = [_obstacles(program, instruction) for instruction in program.instructions]
    if fallbacks := list(dict.fromkeys(name for names in obstacles for name in names)):
        return Plan(None, _in_stretches(program, obstacles), fallbacks, False)
    return Plan(_code(program, places, [], program.outputs), program, [], _can_split(program))


def argument_types(code: Code) -> dict[int, str]:
    opcode, dtypes = _opcodes()["argument d:"], {v: k for k, v in _LETTERS.items()}
    return {place: dtypes[letter] for op, letter, _, place in code[0] if op == opcode}


def _types(program: Program, instruction: Instruction) -> tuple[str, str]:
    """A letter for each result, and for each operand."""
    op, dtype, operands, data = instruction
    given = "".join([_LETTERS.get(program.instructions[x].dtype, "?") for x in operands])
    if op == "uniforms":
        return "d" * len(data[1]), given
    if op == "only":
        return given[1 : 2 if isinstance(data, Deferred) else 1 + len(data.outputs)], given
    if op == "repeat":
        return given[1 : len(data.outputs)], given
    return "id" if op == "reduce_angle" else _LETTERS.get(dtype, "?"), given


@cache
def _opcodes() -> dict[str, int]:
    """By signature, with each type in the place of T."""
    signatures = enumerate(backend.native.SIGNATURES)
    return {text.replace("T", letter): code for code, text in signatures for letter in "dib"}


def _opcode(op: str, results: str, operands: str) -> int:
    """-1 if C has none."""
    opcodes = _opcodes()
    if "?" in results + operands:
        return -1
    return opcodes.get(f"{op} {results}:{operands}", opcodes.get(op, -1))


def _body(op: str, data: Any) -> Program | None:
    if op in ("only", "repeat") and isinstance(data, Program):
        return data
    return data.body if op == "accept" else data[2] if op == "layers" else None


def _obstacles(program: Program, instruction: Instruction) -> list[str]:
    """What keeps C from running this instruction."""
    op, _, _, data = instruction
    if op == "part":
        return []
    if op == "call":
        return [getattr(getattr(data, "func", data), "__name__", type(data).__name__)]
    if op == "draw" or (isinstance(data, Deferred) and not data.native):
        return ["the method"]
    if op in ("uniforms", "layers") and not data[0].native:
        return ["the source of uniforms"]
    if (op == "uniforms" and len(data[1]) > backend.native.WIDEST_ROW) or (
        op == "accept" and data.singly
    ):
        return ["the method"]
    if op == "take" and (instruction.dtype == BOOL or not len(data)):
        return [op]
    if op == "refuse" and len(instruction.operands) > 1 + backend.native.MOST_SHOWN:
        return [op]
    if _opcode(op, *_types(program, instruction)) < 0:
        return [op]
    return plan(body).fallbacks if (body := _body(op, data)) else []


def _can_split(program: Program, outermost: bool = True) -> bool:
    for op, _, _, data in program.instructions:
        if op in (*WITH_STATE, "accept", "layers") or (isinstance(data, Deferred) and data.streams):
            return False
        if op == "uniforms" and not (outermost and data[0].native.kind == "pcg64"):
            return False
        if (body := _body(op, data)) and not _can_split(body, outermost=False):
            return False
    return True


def _whole_code(program: Program) -> Code:
    """A deferred body may turn out to hold a call. C then calls back, which is slow."""
    places = range(len(program.instructions))
    return plan(program).code or _code(program, places, [], program.outputs)


def _on_lists(function: Callable[..., Any], dtype: str, operands: list[list[Any]]) -> Any:
    with np.errstate(all="ignore"):
        return np.asarray(function(*map(np.array, operands)), dtype).tolist()


def _data(instruction: Instruction, rank: int) -> Any:
    op, dtype, _, data = instruction
    if op == "call":
        return partial(_on_lists, data, dtype)
    if op == "refuse":
        return rank, data
    if op == "search":
        return data.cdf, data.guide
    if op == "pieces":
        return data.ends, data.search.guide, data.rows
    if op == "uniforms":
        ends = bytes(("0" in avoid) + 2 * ("1" in avoid) for avoid in data[1])
        return (*data[0].native, data[0]), ends
    if op == "layers":
        return (*data[0].native, data[0]), data[1], _whole_code(data[2])
    if op == "accept":
        return _whole_code(data.body), data.patience, data.starved
    if isinstance(data, Deferred):
        return lambda: _whole_code(data.program())
    return _whole_code(data) if isinstance(data, Program) else data


def _code(
    program: Program, places: Sequence[int], inputs: list[int], outputs: Sequence[int]
) -> Code:
    """Of the instructions at these places. The values at `inputs` come as its arguments."""
    listed = program.instructions
    chosen = [(x, Instruction("argument", listed[x].dtype, (), i)) for i, x in enumerate(inputs)]
    chosen += [(place, listed[place]) for place in places]
    numbers: dict[int, int] = {}
    count, typed, positions = 0, [], {}
    for place, instruction in chosen:
        positions[place] = len(typed)
        if instruction.op == "part":
            numbers[place] = numbers[instruction.operands[0]] + instruction.data
        else:
            results, operands = _types(program, instruction)
            typed.append((place, instruction, results, _opcode(instruction.op, results, operands)))
            numbers[place], count = count, count + len(results)
    ranks = {place: rank for rank, place in enumerate(program.checks, 1)}
    instructions = tuple(
        (code, results, tuple([numbers[x] for x in i.operands]), _data(i, ranks.get(place, 0)))
        for place, i, results, code in typed
    )
    cycles = tuple(
        (
            positions[cycle.start],
            positions[cycle.start] + sum(listed[x].op != "part" for x in cycle),
        )
        for cycle in program.cycles
        if cycle.start in positions and cycle.start not in inputs
    )
    return instructions, tuple([numbers[x] for x in outputs]), cycles


def _stages(program: Program, obstacles: list[list[str]]) -> list[list[int]]:
    """The places of all but the leaves. NumPy runs the even stages and C the odd ones, so that the
    two take as few turns as they can. NumPy's instructions keep their order."""
    listed, cycles = program.instructions, {cycle.start: cycle for cycle in program.cycles}
    stage_of: dict[int, int] = {}
    stages: list[list[int]] = []
    latest_in_numpy = 0
    for place, (op, *_) in enumerate(listed):
        if op in _LEAVES or place in stage_of:
            continue
        unit = cycles.get(place, range(place, place + 1))
        stage = max((stage_of.get(x, 0) for own in unit for x in listed[own].operands), default=0)
        if any(obstacles[own] for own in unit):
            latest_in_numpy = stage = max(stage + stage % 2, latest_in_numpy)
        elif op != "part":
            stage |= 1
        stages += [[] for _ in range(len(stages), stage + 1)]
        stages[stage] += unit
        stage_of |= dict.fromkeys(unit, stage)
    return stages


def _in_stretches(program: Program, obstacles: list[list[str]]) -> Program:
    listed, stages = program.instructions, _stages(program, obstacles)
    shared = set(program.outputs)
    reads = [{x for place in stage for x in listed[place].operands} - {*stage} for stage in stages]
    shared.update(*reads)
    rest = [(place, i) for place, i in enumerate(listed) if i.op in _LEAVES]
    in_numpy = set(program.outputs).union(*reads[::2])
    rest = [(place, i) for place, i in rest if place in in_numpy or i.op == "argument"]
    for number, (stage, read) in enumerate(zip(stages, reads, strict=True)):
        if number % 2 == 0:
            rest += [(place, listed[place]) for place in stage]
            continue
        leaves = sorted(x for x in read if listed[x].op in _LEAVES and listed[x].op != "argument")
        inputs, outputs = sorted(read.difference(leaves)), [x for x in stage if x in shared]
        code = _code(program, [*leaves, *stage], inputs, outputs)
        rest.append((-number, Instruction("native", SEVERAL, tuple(inputs), code)))
        for part, place in enumerate(outputs):
            rest.append((place, Instruction("part", listed[place].dtype, (-number,), part)))
    moved = {place: new for new, (place, _) in enumerate(rest)}
    left = {place for stage in stages[::2] for place in stage}
    return Program(
        [i._replace(operands=tuple(moved[x] for x in i.operands)) for _, i in rest],
        [moved[x] for x in program.outputs],
        [range(moved[c.start], moved[c.start] + len(c)) for c in program.cycles if c.start in left],
        [moved[x] if x in left else -1 for x in program.checks],  # each keeps its rank
        {},
    )
