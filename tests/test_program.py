"""Symbols compile to a program, and the machine runs it."""

import numpy as np
import pytest

from varigen.kernel.machine import Machine
from varigen.kernel.program import (
    DOUBLE,
    WHOLE,
    Symbol,
    argument,
    check,
    compiled,
    constant,
    previous,
    repeat,
    select,
)

pytestmark = pytest.mark.usefixtures("each_kernel")


def outputs(machine, rows, *arguments):
    return [np.asarray(x).tolist() for x in machine.run(rows, arguments).outputs]


def test_only_a_cycle_runs_row_by_row():
    before, x = previous(DOUBLE), argument(0, DOUBLE)
    total = before * 0.5 + (x * x + 1)
    before.operands = (total,)
    program = compiled([total + 1])
    assert [[program.instructions[i].op for i in c] for c in program.cycles] == [
        ["previous", "multiply", "add"]
    ]
    machine = Machine(program)
    assert outputs(machine, 2, np.array([1.0, 2.0])) == [[3.0, 7.0]]
    assert outputs(machine, 1, np.array([0.0])) == [[5.0]]


def test_a_row_repeats_a_step_until_it_is_done():
    def step(n, steps):
        n = select(n % 2 == 0, n // 2, 3 * n + 1)
        return n != 1, n, steps + 1

    start = Symbol("index", WHOLE)
    _, steps = repeat(step, start != 1, start, 0)
    assert outputs(Machine(compiled([steps]), 1), 7) == [[0, 1, 7, 2, 5, 8, 16]]  # Collatz


def test_the_fault_is_that_of_the_earliest_row():
    row = Symbol("index", WHOLE)
    checks = [check(row >= 5, "late {}".format, row), check(row >= 3, "early {}".format, row * 2)]
    assert Machine(compiled([row], checks)).run(9).fault[:2] == (3, "early 6")


def test_keyed_uniforms_are_philox():
    key, rest = (12345, 2**64 - 3), [7, 2**40, 3]
    uniform = Symbol("philox", DOUBLE, [Symbol("index", WHOLE), *map(constant, rest)], key)
    oracle = np.random.Philox(counter=[4, *rest], key=np.array(key, np.uint64))  # it steps first
    expected = ((oracle.random_raw(9) >> 12) + 0.5) / 2**52
    assert outputs(Machine(compiled([uniform]), 20), 9) == [expected.tolist()]


@pytest.mark.parametrize(
    "step",
    [
        lambda x, e: 0.9 * x + e,
        lambda x, e: e + x * e,
        lambda x, e: x * x + e / 9,
        lambda x, e: x * e + x,
    ],
)
def test_a_linear_recurrence_equals_a_plain_loop(step):
    shocks, wanted, before = np.random.default_rng(1).random(1100), [0.0], previous(DOUBLE)
    for shock in shocks.tolist():
        wanted.append(step(wanted[-1], shock))
    before.operands = (step(before, argument(0, DOUBLE)),)
    machine = Machine(compiled([before, *before.operands]))
    assert outputs(machine, 1100, shocks) == [wanted[:-1], wanted[1:]]
