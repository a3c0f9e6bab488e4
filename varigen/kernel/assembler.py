"""Turns a program into the code that the C machine loads, or as much of it as C can run.

Code is (instructions, outputs, cycles). An instruction is (opcode, the types of its results, its
operands, its data). The results are numbered in order, and operands and outputs are such numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from varigen.kernel import backend, elementary
from varigen.kernel.instructions import WITH_STATE
from varigen.kernel.program import (
    BOOL,
    DOUBLE,
    SEVERAL,
    TERMS,
    WHOLE,
    Deferred,
    Instruction,
    Program,
)
from varigen.lazy import NamedTuple, np

Code = tuple[tuple[tuple[int, str, tuple[int, ...], Any], ...], tuple[int, ...], tuple[Any, ...]]

_LETTERS = {DOUBLE: "d", WHOLE: "i", BOOL: "b"}
_TYPES = {letter: dtype for dtype, letter in _LETTERS.items()}
# The instructions whose data C cannot take as they are.
_SPECIAL = {
    *("uniforms", "layers", "accept", "only", "repeat", "total"),
    *("call", "draw", "refuse", "take", "search", "pieces"),
}
_LEAVES = "constant", "index", "origin"  # each part of a program makes its own
_COSTLY = {
    *elementary.CODES,
    "uniforms",
    "philox",
    "symmetric_cdf",
    "search",
    "pieces",
    "only",
    "repeat",
    "total",
}


class Assembly(NamedTuple):
    code: Code | None  # of the whole program, if C can run all of it
    rest: Program  # otherwise for NumPy, with a `native` instruction for each stretch in C
    fallbacks: list[str]  # what is left to NumPy, for a user to read
    can_split: bool  # any block of rows can be worked out without those before it


def assembled(program: Program) -> Assembly:
    in_c = bool(backend.native)
    if in_c not in program.assemblies:
        program.assemblies[in_c] = _with_c(program) if in_c else Assembly(None, program, [], False)
    found: Assembly = program.assemblies[in_c]
    return found


def _with_c(program: Program) -> Assembly:
    """Nearly every program is whole, and is found so at the first attempt."""
    special = [i for i in program.instructions if i.op in _SPECIAL]
    if not any(map(_obstacles, special)):
        code = _code(program)
        if all(instruction[0] >= 0 for instruction in code[0]):
            return Assembly(code, program, [], not any(map(_is_in_order, program.instructions)))
    obstacles = _all_obstacles(program)
    fallbacks = list(dict.fromkeys(name for names in obstacles for name in names))
    return Assembly(None, _in_stretches(program, obstacles), fallbacks, False)


def argument_types(code: Code) -> dict[int, str]:
    opcode, _ = _opcodes()["argument", DOUBLE, None]
    return {place: _TYPES[letter] for op, letter, _, place in code[0] if op == opcode}


@cache
def _opcodes() -> dict[Any, tuple[int, str]]:
    """With the letters of the results. The key is a name, a type and that of the first operand; or
    only the name, where the types vary."""
    found: dict[Any, tuple[int, str]] = {}
    for opcode, signature in enumerate(backend.native.SIGNATURES):
        name, _, letters = signature.partition(" ")
        if not letters:
            found[name] = opcode, ""
        for letter in _TYPES if "T" in letters else "d":
            results, _, operands = letters.replace("T", letter).partition(":")
            found[name, _TYPES.get(results, SEVERAL), _TYPES.get(operands[:1])] = opcode, results
    return found


def _opcode(program: Program, instruction: Instruction) -> tuple[int, str]:
    """-1 if C has none; and a letter for each result."""
    op, dtype, operands, data = instruction
    listed, opcodes = program.instructions, _opcodes()
    if op not in opcodes:
        return opcodes.get((op, dtype, listed[operands[0]].dtype if operands else None), (-1, "?"))
    given = "".join([_LETTERS.get(listed[x].dtype, "?") for x in operands])
    if op == "uniforms":
        results = "d" * len(data[1])
    elif op == "only":
        results = given[1 : 2 if isinstance(data, Deferred) else 1 + len(data.outputs)]
    elif op == "total":
        results = _LETTERS.get(data.instructions[data.outputs[0]].dtype, "?") + "b"
    elif op == "repeat":
        results = given[1 : len(data.outputs)]
    else:
        results = _LETTERS.get(dtype, "?")
    return -1 if "?" in results + given else opcodes[op][0], results


def _body(op: str, data: Any) -> Program | None:
    if op in ("only", "repeat", "total") and isinstance(data, Program):
        return data
    return data.body if op == "accept" else data[2] if op == "layers" else None


def _name_of(function: Any) -> str:
    """A lambda goes by the function or class that it stands in."""
    path = getattr(function, "__qualname__", None) or getattr(function, "__name__", None)
    names = [x for x in (path or type(function).__name__).split(".") if not x.startswith("<")]
    return (names[-1] if names else "a function").strip("_").replace("_", " ").lower()


def _obstacles(instruction: Instruction) -> list[str]:
    """What in its data keeps C from running this instruction."""
    op, _, _, data = instruction
    if op == "call":
        return [_name_of(getattr(data, "func", data))]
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
    return assembled(body).fallbacks if (body := _body(op, data)) else []


def _all_obstacles(program: Program) -> list[list[str]]:
    return [
        _obstacles(i) or ([i.op] if i.op != "part" and _opcode(program, i)[0] < 0 else [])
        for i in program.instructions
    ]


def _is_in_order(instruction: Instruction) -> bool:
    """Whether a block must wait for those before it. Only pcg64 can skip a block's uniforms."""
    op, _, _, data = instruction
    if op == "uniforms":
        return bool(data[0].native.kind != "pcg64")
    if op in ("only", "repeat"):
        return not _is_pure(data)
    return op in WITH_STATE or op in ("accept", "layers", "total")


def _is_pure(body: Program | Deferred) -> bool:
    if isinstance(body, Deferred):
        return not body.streams
    return assembled(body).can_split and all(i.op != "uniforms" for i in body.instructions)


def _whole_code(program: Program) -> Code:
    """A deferred body may turn out to hold a call. C then calls back, which is slow."""
    return assembled(program).code or _code(program)


def _on_lists(function: Callable[..., Any], dtype: str, operands: list[list[Any]]) -> Any:
    with np.errstate(all="ignore"):
        return np.asarray(function(*map(np.array, operands)), dtype).tolist()


def _data(instruction: Instruction, rank: int) -> Any:
    op, dtype, _, data = instruction
    if op == "call":
        return partial(_on_lists, data, dtype)
    if op == "refuse":
        return rank, data
    if op == "total":
        return rank, _whole_code(data), TERMS
    if op == "search":
        return data.cdf, data.guide
    if op == "pieces":
        return data.ends, data.search.guide, data.rows
    if op == "uniforms":
        possible = [end for end in (0, 1) if data[0].may_give(end)]
        ends = bytes(sum(1 << end for end in possible if str(end) in avoid) for avoid in data[1])
        return data[0], ends
    if op == "layers":
        return data[0], data[1], _whole_code(data[2])
    if op == "accept":
        return _whole_code(data.body), data.patience, data.starved
    if isinstance(data, Deferred):
        return lambda: _whole_code(data.program())
    return _whole_code(data) if isinstance(data, Program) else data


def _code(program: Program) -> Code:
    listed = program.instructions
    numbers: dict[int, int] = {}
    count, typed = 0, []
    # C passes over the constants that come first. An operand on a cycle may come later than its
    # instruction, so all are numbered beforehand.
    for place in sorted(range(len(listed)), key=lambda place: listed[place].op != "constant"):
        instruction = listed[place]
        if instruction.op == "part":
            numbers[place] = numbers[instruction.operands[0]] + instruction.data
        else:
            opcode, results = _opcode(program, instruction)
            typed.append((place, opcode, results))
            numbers[place], count = count, count + len(results)
    code, ranks = [], {place: rank for rank, place in enumerate(program.checks, 1)}
    for place, opcode, results in typed:
        op, _, operands, data = listed[place]
        data = _data(listed[place], ranks.get(place, 0)) if op in _SPECIAL else data
        code.append((opcode, results, tuple(map(numbers.__getitem__, operands)), data))
    positions = {place: at for at, (place, *_) in enumerate(typed)} if program.cycles else {}
    cycles = [[positions[x] for x in cycle if x in positions] for cycle in program.cycles]
    outputs = tuple(map(numbers.__getitem__, program.outputs))
    return tuple(code), outputs, tuple((cycle[0], cycle[-1] + 1) for cycle in cycles)


def _renumbered(program: Program, chosen: dict[int, Instruction], outputs: list[int]) -> Program:
    """Of some of a program's instructions, and of others in the places of some."""
    new = {place: number for number, place in enumerate(chosen)}
    kept = {x for x, i in chosen.items() if x >= 0 and i is program.instructions[x]}
    return Program(
        [i._replace(operands=tuple(new[x] for x in i.operands)) for i in chosen.values()],
        [new[x] for x in outputs],
        [range(new[c.start], new[c.start] + len(c)) for c in program.cycles if c.start in kept],
        [new[x] if x in kept else -1 for x in program.checks],  # each keeps its rank
        {},
    )


def _excerpt(program: Program, places: list[int], outputs: list[int]) -> tuple[Program, list[int]]:
    """These instructions as a program, and the places of the values that are its arguments."""
    listed = program.instructions
    read = sorted(
        {x for place in places for x in listed[place].operands}.union(outputs) - {*places}
    )
    leaves = [x for x in read if listed[x].op in _LEAVES]
    inputs = [x for x in read if listed[x].op not in _LEAVES]
    chosen = {x: Instruction("argument", listed[x].dtype, (), i) for i, x in enumerate(inputs)}
    chosen |= {place: listed[place] for place in (*leaves, *places)}
    return _renumbered(program, chosen, outputs), inputs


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
        elif op not in ("part", "argument"):
            stage |= 1
        stages += [[] for _ in range(len(stages), stage + 1)]
        stages[stage] += unit
        stage_of |= dict.fromkeys(unit, stage)
    return stages


def _in_stretches(program: Program, obstacles: list[list[str]]) -> Program:
    listed, stages = program.instructions, _stages(program, obstacles)
    reads = [{x for place in stage for x in listed[place].operands} - {*stage} for stage in stages]
    shared, in_numpy = set(program.outputs).union(*reads), set(program.outputs).union(*reads[::2])
    chosen = {x: listed[x] for x in sorted(in_numpy) if listed[x].op in _LEAVES}
    for number, stage in enumerate(stages):
        if number % 2 == 0:
            chosen |= {place: listed[place] for place in stage}
            continue
        outputs = [x for x in stage if x in shared]
        stretch, inputs = _excerpt(program, stage, outputs)
        chosen[-number] = Instruction("native", SEVERAL, tuple(inputs), _code(stretch))
        for part, place in enumerate(outputs):
            chosen[place] = Instruction("part", listed[place].dtype, (-number,), part)
    return _renumbered(program, chosen, program.outputs)


class Halves(NamedTuple):
    """A program cut in two, so that threads can share the part that need not go in order."""

    first: Program  # gives its own outputs, and then the arguments of the second
    second: Program  # can be split
    is_second: list[bool]  # for each output of the whole


def halves(program: Program) -> Halves | None:
    """None if no costly work can wait. The program takes no arguments."""
    listed, obstacles = program.instructions, _all_obstacles(program)
    in_order = {place for place, i in enumerate(listed) if obstacles[place] or _is_in_order(i)}
    waiting = list(in_order)
    while waiting:
        fresh = set(listed[waiting.pop()].operands) - in_order
        in_order |= fresh
        waiting += fresh
    later: set[int] = set()
    for place, (op, _, operands, _) in enumerate(listed):
        if place not in in_order and (op in _COSTLY or not later.isdisjoint(operands)):
            later.add(place)
    if not later:
        return None
    is_second = [place in later for place in program.outputs]
    second, inputs = _excerpt(program, sorted(later), [x for x in program.outputs if x in later])
    places = [x for x, i in enumerate(listed) if x not in later and i.op not in _LEAVES]
    first, _ = _excerpt(program, places, [x for x in program.outputs if x not in later] + inputs)
    return Halves(first, second, is_second)


def is_reusable(program: Program) -> bool:
    """Whether it keeps nothing in Python, so that it can run again, on other sources."""
    bodies = (body for op, _, _, data in program.instructions if (body := _body(op, data)))
    ops = {instruction.op for instruction in program.instructions}
    return ops.isdisjoint(("call", "draw")) and all(map(is_reusable, bodies))
