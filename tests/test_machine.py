"""The C machine against its twin on random programs, and against code that is malformed."""

import gc
import os
import random
import signal
import subprocess
import sys
import threading
import weakref
from array import array
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from generate import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import varigen
from varigen import kernel
from varigen.engines.lcg import Lcg, Recurrence
from varigen.engines.seeded import Mt19937, Pcg64, Xoshiro
from varigen.engines.source import Antithetic, Source
from varigen.kernel import backend
from varigen.kernel.assembler import assembled
from varigen.kernel.instructions import ELEMENTWISE, WITH_DATA, WITH_STATE
from varigen.kernel.machine import Machine, machine_for_threads
from varigen.kernel.program import (
    BOOL,
    DOUBLE,
    SEVERAL,
    WHOLE,
    Symbol,
    accept,
    argument,
    call,
    check,
    compiled,
    constant,
    deferred,
    layers,
    only,
    previous,
    repeat,
    select,
    take,
    total,
)
from varigen.kernel.tables import LAYERS, Pieces, symmetric_cdf

pytestmark = pytest.mark.skipif(not backend.compiled, reason="needs the compiled kernel")

TYPES = {"d": DOUBLE, "i": WHOLE, "b": BOOL}
EXTREME = 5e-324, 1.7e308, np.inf, -np.inf, np.nan
EDGES = {
    DOUBLE: [0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.5, 1e6, -1e22, 2.0**63, -(2.0**63), *EXTREME],
    WHOLE: [0, 1, -1, 2, -7, 63, 64, 2**53 + 1, 2**63 - 1, -(2**63)],
    BOOL: [False, True],
}
SIGNATURES = [text.split() for text in backend.compiled.SIGNATURES] if backend.compiled else []
PLAIN = [words for words in SIGNATURES if words[0] in ELEMENTWISE]


def column(draw, dtype, rows):
    usual = {
        DOUBLE: draw.normal(size=rows) * 10.0 ** draw.integers(-2, 20, rows),
        WHOLE: draw.integers(-(2**63), 2**63, rows) >> draw.integers(0, 64, rows),
        BOOL: draw.random(rows) < 0.3,
    }
    return np.where(draw.random(rows) < 0.2, draw.choice(EDGES[dtype], rows), usual[dtype])


def bits(values):
    """The sign of a NaN is the processor's own affair."""
    x = np.asarray(values)
    return x.dtype.name, (np.where(x != x, np.nan, x) if x.dtype == float else x).tobytes()


def plain(name, letters, operands):
    results = letters.partition(":")[0]
    if name == "copysign":
        operands[1] = select(operands[1] == operands[1], operands[1], 1.0)
    if len(results) == 1:
        return [Symbol(name, TYPES[results], operands)]
    several = Symbol(name, SEVERAL, operands)
    return [several.part(place, TYPES[letter]) for place, letter in enumerate(results)]


def coarse(seed, _):
    """It often gives 0, and so its mirror gives 1."""
    return Lcg(Recurrence(21, 7, 100), seed % 100, None)


class Unknown(Pcg64):
    native = None


class Author:
    """Writes a random program. The same seed gives the same one, on streams of its own."""

    def __init__(self, seed, with_python):
        self.random, self.with_python, self.checks = random.Random(seed), with_python, []
        self.refuses = self.random.random() < 0.6  # a total stops at a fault, so never both
        self.engines = [Pcg64, Pcg64, Xoshiro, Mt19937, coarse, Unknown][: 5 + with_python]

    def source(self):
        engine = self.random.choice(self.engines)
        source = engine(self.random.getrandbits(32), 0)
        return Antithetic(source) if self.random.random() < 0.3 else source

    def pick(self, pool, dtype):
        if self.random.random() < 0.15:
            return constant(self.random.choice(EDGES[dtype]))
        known = [x for x in pool if x.dtype == dtype]
        return self.random.choice(known[-5:] + known) if known else pool[-1].astype(dtype)

    def any(self, pool):
        return self.pick(pool, self.random.choice(list(TYPES.values())))

    def grown(self, pool, steps, depth, pure=False):
        """What is pure has neither streams nor state."""
        pool, kinds = list(pool), [self.plain] * 6 + [self.table, self.philox]
        kinds += [self.call] * self.with_python + [self.only, self.repeat] * (depth < 2)
        if not pure:
            kinds += [self.uniforms, self.state, self.state]
            kinds += [self.accept, self.layers, self.deferred, self.cycle] * (depth < 2)
            kinds += [self.total] * (depth < 2 and not self.refuses)
        for _ in range(steps):
            pool += self.random.choice(kinds)(pool, depth + 1, pure)
        return pool

    def plain(self, pool, *_):
        name, letters = self.random.choice(PLAIN)
        letters = letters.replace("T", self.random.choice("dib" if name == "where" else "ib"))
        return plain(name, letters, [self.pick(pool, TYPES[x]) for x in letters.partition(":")[2]])

    def table(self, pool, *_):
        u, numbers = self.pick(pool, DOUBLE), [self.random.random() for _ in range(52)]
        pieces = Pieces(numbers, sorted(numbers[:3]))
        found = kernel.GuidedSearch(sorted(numbers))(u)
        cdf = symmetric_cdf(np.reshape(numbers[:48], (6, 8)), select(u == u, u, 0.0))
        return [cdf, pieces(u), found, take(numbers, self.pick(pool, WHOLE), DOUBLE)]

    def philox(self, pool, *_):
        key = self.random.getrandbits(64), self.random.getrandbits(64)
        return [Symbol("philox", DOUBLE, [self.pick(pool, WHOLE) for _ in range(4)], key)]

    def call(self, pool, *_):
        return [call(np.negative, DOUBLE, self.pick(pool, DOUBLE))]

    def uniforms(self, *_):
        each = self.random.choice([1, 1, 2, 3, 7])
        return self.source().uniforms(each, self.random.choices(["", "0", "1", "01"], k=each))

    def state(self, pool, *_):
        x, restart = self.any(pool), self.pick(pool, BOOL)
        if (op := self.random.choice(list(WITH_STATE))) == "queue":
            times = [self.pick(pool, DOUBLE) for _ in range(3)]
            return [Symbol(op, DOUBLE, [*times, restart], self.random.choice([1, 3, 50]))]
        x = x + 0 if op == "accumulate" else x
        return [Symbol(op, x.dtype, [x] if op == "previous" else [x, restart])]

    def cycle(self, pool, depth, _):
        before = [previous(self.any(pool).dtype) for _ in range(2)]
        made = self.grown([*pool, *before], 6, depth)[len(pool) :]
        for symbol in before:
            symbol.operands = (self.pick(made, symbol.dtype),)
        return made

    def refusals(self, pool):
        if not self.refuses:
            return []
        wrong = self.pick(pool, BOOL) & self.pick(pool, BOOL)
        name = self.random.random()
        return [check(wrong, lambda *shown: f"{name} {shown}", self.any(pool), self.any(pool))]

    def only(self, pool, depth, pure):
        checks = []

        def body():
            inner = self.grown(pool, 4, depth, pure)
            checks.extend(self.refusals(inner) if self.random.random() < 0.2 else [])
            return [inner[-1], self.any(inner)]

        others = [self.any(pool), self.any(pool)]
        return only(self.pick(pool, BOOL), body, otherwise=others, checks=checks)

    def deferred(self, pool, depth, _):
        author = Author(self.random.random(), self.with_python)
        author.engines, author.refuses = author.engines[:5], self.refuses
        return [
            deferred(
                self.pick(pool, BOOL),
                lambda *operands: author.grown(operands, 3, depth)[-1],
                self.any(pool),
                self.any(pool),
                otherwise=self.pick(pool, DOUBLE),
                native=True,
            )
        ]

    def repeat(self, pool, depth, _):
        checks = []

        def step(left, *state):
            inner = self.grown([*pool, left, *state], 3, depth, pure=True)
            checks.extend(self.refusals(inner) if self.random.random() < 0.2 else [])
            return left > 0, left - 1, *(self.pick(inner, x.dtype) for x in state)

        start = self.pick(pool, WHOLE) % 4, self.any(pool), self.any(pool)
        return repeat(step, self.pick(pool, BOOL), *start, checks=checks)

    def total(self, pool, depth, _):
        given = [self.any(pool), self.any(pool)]
        inner = self.grown([argument(i, x.dtype) for i, x in enumerate(given)], 3, depth)
        term = self.any(inner) + 0
        sums = total(self.pick(pool, WHOLE) % 6 - 1, compiled([term]), given)
        return [sums.part(0, term.dtype), sums.part(1, BOOL)]

    def accept(self, _, depth, __):
        (u,) = self.source().uniforms()
        inner = self.grown(self.uniforms(), 3, depth)
        values = [self.any(inner) for _ in range(self.random.choice([1, 1, 2, 3]))]
        return [accept(values, self.random.choice([True, u < 0.3, u < 0.9]), 0.3)]

    def layers(self, _, depth, __):
        side = [self.random.random() for _ in range(LAYERS - 99)] + [0.0] * 99
        rest = self.grown(self.uniforms(), 2, depth)[-1]
        return [layers(self.source(), side * self.random.choice([1, 2]), rest)]

    def program(self, arguments=3):
        given = list(map(argument, range(arguments), TYPES.values()))
        pool = self.grown([*given, Symbol("origin", WHOLE), Symbol("index", WHOLE)], 14, 0)
        checks = [x for _ in range(self.random.randrange(3)) for x in self.refusals(pool)]
        return compiled([*pool[-3:], *self.random.choices(pool, k=5)], checks)


def results(seed, with_python, blocks):
    program = Author(seed, with_python).program()
    machine, draw, found = Machine(program, seed % 99), np.random.default_rng(seed), []
    assert with_python or not backend.native or machine.code
    for rows in blocks:
        rows = rows % 45 if "cycles=[r" in repr(program) else rows  # the twin is slow on those
        outputs, _, fault = machine.run(rows, [column(draw, x, rows) for x in TYPES.values()])
        found += [*map(bits, outputs), fault]
    return found


def the_same_at_every_level(use_kernel, *program):
    use_kernel("python")
    wanted = results(*program)
    for level in backend.available()[1:]:
        use_kernel(level)
        assert results(*program) == wanted


BLOCKS = st.lists(st.sampled_from([0, 1, 3, 32, 77, 512, 2100]), min_size=2, max_size=3)


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), with_python=st.booleans(), blocks=BLOCKS)
def test_random_programs_give_the_bits_of_the_twin(use_kernel, seed, with_python, blocks):
    the_same_at_every_level(use_kernel, seed, with_python, blocks)


def test_random_programs_give_the_same_when_cut_for_several(use_kernel):
    use_kernel(backend.available()[-1])
    cut = 0
    for seed in range(120):
        whole, shared = (
            make(Author(seed, seed % 4 == 0).program(arguments=0), 7)
            for make in (Machine, machine_for_threads)
        )
        cut += type(shared) is not Machine
        tasks = [shared.reserve(rows) for rows in (40, 0, 3)]
        for task, wanted in zip(tasks[::-1], [whole.run(x) for x in (40, 0, 3)][::-1], strict=True):
            outputs, rows, fault = task()
            assert [*map(bits, outputs), rows] == [*map(bits, wanted.outputs), wanted.rows]
            assert (fault and fault[::2]) == (wanted.fault and wanted.fault[::2])
        assert shared.used == pytest.approx(whole.used)
    assert cut > 40


@pytest.mark.slow
@pytest.mark.parametrize("hundred", range(20))
def test_many_more_random_programs(use_kernel, hundred):
    for seed in range(100 * hundred, 100 * hundred + 100):
        the_same_at_every_level(use_kernel, seed, seed % 3 == 0, [1, 1100, 34])


@pytest.mark.parametrize(("name", "letters"), PLAIN)
@pytest.mark.parametrize("rows", [3, 2000])
def test_each_elementwise_instruction_on_edges(use_kernel, name, letters, rows):
    letters = letters.replace("T", "i")
    dtypes, draw = [TYPES[x] for x in letters.partition(":")[2]], np.random.default_rng(1)
    edges = [grid.ravel() for grid in np.meshgrid(*(EDGES[dtype] for dtype in dtypes))]
    columns = [np.append(x, column(draw, x.dtype.name, rows)) for x in edges]
    program = compiled(plain(name, letters, list(map(argument, range(3), dtypes))))
    found = []
    for level in backend.available():
        use_kernel(level)
        blocks = [
            [x[first : first + rows] for x in columns] for first in range(0, len(columns[0]), rows)
        ]
        machine = Machine(program)
        found.append([bits(x) for block in blocks for x in machine.run(len(block[0]), block)[0]])
    assert found == found[:1] * len(found)


def test_c_has_every_instruction():
    assert {*ELEMENTWISE, *WITH_DATA, *WITH_STATE} - {x[0] for x in SIGNATURES} == {"part"}


@pytest.fixture
def in_c(use_kernel):
    use_kernel(backend.available()[-1])


@pytest.mark.usefixtures("in_c")
def test_c_runs_the_stretches_around_a_call():
    x = argument(0, DOUBLE)
    machine = Machine(compiled([kernel.exp(call(np.square, DOUBLE, x + 1) * 0) + (x - 1)]))
    steps = [op for op, *_ in machine.program.instructions if op != "part"]
    assert (steps, machine.fallbacks) == (["argument", "native", "call", "native"], ["square"])
    assert machine.run(2, [[2.0, 5.0]]).outputs[0].tolist() == [2, 5]


def some_code():
    """With every kind of data and of body."""
    source = Pcg64(1, 0).split(3)
    u, v = source[0].uniforms(2)
    rest = accept([u], v < 0.5, 0.5)
    x, before = layers(source[1], [1.0] * 900 + [0.0] * 124, rest), previous(DOUBLE)
    y = only(x < 0.5, lambda: Pieces([0.5] * 26, [0.5])(x) + argument(0, DOUBLE), otherwise=before)
    before.operands = (Symbol("queue", DOUBLE, [x, y, y, x < 0.1], 2),)
    (z,) = repeat(
        lambda z: (False, take([1.0, 2.0], kernel.GuidedSearch([0.5])(z), DOUBLE)), True, y
    )
    return with_engines(assembled(compiled([z, x < y], [check(z > 9, str, y)])).code)


def with_engines(code):
    """In place of its sources, so that their parts can be changed too."""
    if isinstance(code, tuple):
        return tuple(map(with_engines, code))
    return tuple(code.native) if isinstance(code, Source) else code


def paths(code, path=()):
    yield path
    for place, part in enumerate(code) if isinstance(code, tuple) else ():
        yield from paths(part, (*path, place))


def changed(code, path, change):
    if not path:
        return change(code)
    return (*code[: path[0]], changed(code[path[0]], path[1:], change), *code[path[0] + 1 :])


def load_and_run(code):
    machine = backend.native.Machine(code, lambda engine: engine)
    return machine.run(backend.level, 70, [np.ones(70)], (), 0, 0)


@pytest.mark.usefixtures("in_c")
def test_code_with_any_one_part_changed_is_refused_or_runs_safely():
    code, refused = some_code(), []
    others = [
        None,
        -1,
        0,
        1,
        5,
        60,
        2**40,
        "",
        "b",
        "dd",
        b"",
        (),
        (0,),
        array("d"),
        array("i", [99, -9]),
    ]
    changes = [*(lambda _, x=x: x for x in others), lambda x: x[:-1] if isinstance(x, tuple) else x]
    for path in paths(code):
        for change in changes:
            mutant = changed(code, path, change)
            if repr(mutant).count("False") < repr(code).count("False"):
                continue  # the loop would never end
            try:
                load_and_run(mutant)
            except (
                ValueError,
                TypeError,
                OverflowError,
                IndexError,
                BufferError,
                RuntimeError,
            ) as error:
                refused.append(error)
    assert len(refused) > len(changes) * len(list(paths(code))) / 2


def listed(*instructions, outputs=(0,), cycles=()):
    opcodes = {text: code for code, text in enumerate(backend.native.SIGNATURES)}
    return tuple((opcodes.get(op, op), *rest) for op, *rest in instructions), outputs, cycles


ONE, TRUE = ("constant T:", "d", (), 1.0), ("constant T:", "b", (), True)
DOUBLED = "add d:dd", "d", (0, 0), None
MALFORMED = {
    "instruction is unknown": lambda: listed((999, "d", (), None)),
    "type is unknown": lambda: listed(("constant T:", "x", (), 1)),
    "used before it is made": lambda: listed(DOUBLED),
    "operand is used before": lambda: listed(("previous T:T", "d", (1,), None), DOUBLED),
    "types of an instruction": lambda: listed(TRUE, DOUBLED),
    "output is never made": lambda: listed(ONE, outputs=(1,)),
    "cycle lies outside": lambda: listed(ONE, DOUBLED, cycles=((1, 3),)),
    "cycles overlap": lambda: listed(ONE, DOUBLED, DOUBLED, cycles=((1, 3), (2, 3))),
    "without operands is on a cycle": lambda: listed(ONE, cycles=((0, 1),)),
    "data of an instruction": lambda: listed(
        ("index i:", "i", (), None), ("take T:i", "d", (0,), array("d"))
    ),
    "engine is unknown": lambda: listed(
        ("uniforms", "d", (), (("pcg64", array("Q", [1]), False, 0.0), b"\0"))
    ),
    "outputs of a body": lambda: listed(TRUE, ONE, ("only", "d", (0, 1), listed(TRUE))),
    "argument that it is not given": lambda: listed(
        TRUE, ONE, ("only", "d", (0, 1), lambda: listed(("argument T:", "d", (), 0)))
    ),
    "wrong type": lambda: listed(("argument T:", "i", (), 0)),
}


@pytest.mark.usefixtures("in_c")
@pytest.mark.parametrize("reason", MALFORMED)
def test_a_malformed_program_is_refused(reason):
    with pytest.raises(ValueError, match=reason):
        load_and_run(MALFORMED[reason]())


@pytest.mark.usefixtures("in_c")
def test_buffers_that_do_not_fit_are_refused():
    machine = Machine(compiled([argument(0, DOUBLE) + 1]))
    for arguments, out in (np.ones(8), np.empty(9)), (np.ones(9), np.empty(8)):
        with pytest.raises(ValueError, match="too short"):
            machine.run(9, [arguments], [out])
    with pytest.raises(ValueError, match="shape"):
        machine.run(9, [np.ones((9, 2))])


@pytest.mark.usefixtures("in_c")
def test_reservations_may_be_run_on_any_thread_or_dropped():
    def machine():
        u, v = Antithetic(Pcg64(3, 0)).uniforms(2, "01")
        return Machine(compiled([kernel.sin(u * 1e7) + v + Symbol("index", WHOLE)]), 5)

    wanted, split = np.asarray(machine().run(40_005).outputs[0]), machine()
    tasks = [split.reserve(1000) for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda task: task().outputs[0], tasks[:0:-1]))
    assert np.array_equal(np.concatenate([*blocks[::-1], split.run(5).outputs[0]]), wanted[1000:])
    assert (split.can_split, split.used) == (True, 80_010)


@pytest.mark.usefixtures("in_c")
@pytest.mark.skipif(sys.platform == "win32", reason="sends itself a signal")
def test_ctrl_c_stops_a_loop_that_would_not_end():
    machine = Machine(compiled(repeat(lambda n: (n >= 0, n + 1), True, 0)))
    timer = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        timer.start(), machine.run(1)
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("in_c")
def test_a_machine_that_its_own_check_refers_to_is_collected():
    owner = Author(0, False)
    owner.machine = Machine(compiled([], [check(constant(True), owner.source)]))
    alive = weakref.ref(owner)
    del owner
    gc.collect()
    assert alive() is None


@pytest.mark.usefixtures("in_c")
@pytest.mark.parametrize("options", [{}, {"runs": 500}, {"runs": 500, "until": "row > 300 * x"}])
def test_threads_give_what_one_gives(run, options):
    words = ["x=uniform", "y=gamma(shape=2, method=inversion) + cos(1e7 * x)"]
    rows = 600 if options else 300_000
    one, many = (varigen.table(words, rows, seed=1, jobs=jobs, **options) for jobs in (1, 4))
    assert np.array_equal(one["y"], many["y"])
    assert (
        run("gamma --shape 2 -n 2e5 -s 1 -j 4").data == run("gamma --shape 2 -n 2e5 -s 1 -j 1").data
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs gcc's sanitizers")
def test_no_race_under_the_sanitizer():
    command = [ROOT / "tools/sanitize", "thread", "tests/test_machine.py", "-k", "thread"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "4 passed" in done.stdout
