"""However the values of a sampler are asked for, they are the same values."""

import numpy as np
import pytest
from probes import METHODS, accepted, method_id, typical

import varigen
from varigen.engines.choice import choose_engine
from varigen.engines.seeded import Pcg64
from varigen.engines.source import Antithetic, Replay
from varigen.kernel import backend
from varigen.kernel.machine import Machine
from varigen.kernel.program import compiled
from varigen.methods.recipe import BLOCK, Transform


def in_pieces(recipe, source, sizes):
    """Reserves, draws and fills by turns, and works off what was reserved last to first."""
    machine, pieces = Machine(compiled([recipe.symbol(source).symbol])), []
    for turn, size in enumerate(sizes):
        out = [np.empty(size, recipe.dtype)] if turn % 2 else []
        piece = machine.run(size, out=out) if turn % 3 == 2 else machine.reserve(size, out)
        pieces.append((piece, out))
    results = [piece() if callable(piece) else piece for piece, _ in reversed(pieces)][::-1]
    made = [np.asarray(result.outputs[0])[: result.rows] for result in results]
    for values, (_, out) in zip(made, pieces, strict=True):
        assert not out or np.array_equal(values, out[0][: len(values)])
    return np.concatenate(made)


@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
def test_every_method_gives_the_same_values_in_pieces(distribution, method):
    recipe = accepted(typical(distribution, method), method).recipe
    sizes = [64, 10, 1, 0, 3, 70, 2]
    whole, parted = recipe.start(Pcg64(3, 0)), in_pieces(recipe, Pcg64(3, 0), sizes)
    exactly = 0 if recipe.portable else 1e-9
    np.testing.assert_allclose(parted, whole.draw(sum(sizes)), rtol=exactly)


SOURCES = {
    "pcg64": lambda: Pcg64(1, 0),
    "antithetic": lambda: Antithetic(Pcg64(1, 0)),
    "mt19937": lambda: choose_engine("mt19937", None, 1, None).engine,
    "an lcg with zeros": lambda: choose_engine(None, "69069,1,2^16", 1, None).engine,
    "a list that runs out": lambda: Replay(np.linspace(0, 1, BLOCK + 2000)),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("spec", ["normal(sd=2)", "student-t(df=4)", "poisson(mean=3)"])
def test_every_source_can_be_reserved(spec, source):
    recipe, sizes = accepted(spec, None).recipe, [1000, BLOCK + 5, 7, BLOCK, 100]
    whole = recipe.start(SOURCES[source]()).draw(sum(sizes))
    assert np.array_equal(in_pieces(recipe, SOURCES[source](), sizes), whole)


@pytest.mark.skipif(not backend.native, reason="the twin draws what it reserves")
def test_reserving_leaves_the_work_for_later_and_counts_its_uniforms():
    drawn = Transform(lambda u: u).symbol(Pcg64(1, 0))
    machine = Machine(compiled([drawn.symbol]))
    machine.reserve(10**15)
    later = machine.reserve(3)
    assert drawn.used(machine) == 10**15 + 3
    ahead = np.random.Generator(np.random.PCG64(1).advance(10**15))
    assert later().outputs[0].tolist() == ahead.random(3).tolist()


def test_a_repeated_call_repeats_its_notes_and_reads_its_file_again(tmp_path):
    for value in 3, 4:
        (tmp_path / "1").write_text(f"{value}\n{value}\n")
        assert varigen.sample("empirical(data=1)", seed=1).tolist() == [value]
        with pytest.warns(varigen.VarigenWarning, match="2\\^53"):
            varigen.sample("geometric", p=1e-16)


def test_a_repeated_call_is_told_from_its_neighbours():
    calls = [{"sd": 1}, {"sd": 2}, {"mean": 1}, {"fast": True}, {"engine": "xoshiro"}]
    first, again = ([varigen.sample("normal", seed=1, **c)[0] for c in calls] for _ in range(2))
    assert first == again
    assert len(set(first)) == len(calls)
