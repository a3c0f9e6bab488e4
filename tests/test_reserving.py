"""However the values of a sampler are asked for, they are the same values."""

import numpy as np
import pytest
from probes import METHODS, accepted, method_id, typical

import varigen
from varigen.engines.choice import choose_engine
from varigen.engines.seeded import Pcg64
from varigen.engines.source import Antithetic, Replay
from varigen.methods import Transform
from varigen.methods.recipe import BLOCK


def in_pieces(sampler, sizes):
    """Reserves, draws and fills by turns, and works off what was reserved last to first."""
    pieces = []
    for turn, size in enumerate(sizes):
        out = np.empty(size, sampler.recipe.dtype) if turn % 2 else None
        piece = sampler.draw(size, out) if turn % 3 == 2 else sampler.reserve(size, out)
        pieces.append((piece, out))
    made = [piece() if callable(piece) else piece for piece, _ in reversed(pieces)][::-1]
    for values, (_, out) in zip(made, pieces, strict=True):
        assert out is None or np.array_equal(values, out[: len(values)])
    return np.concatenate(made)


@pytest.mark.parametrize(("distribution", "method"), METHODS, ids=method_id)
def test_every_method_gives_the_same_values_in_pieces(distribution, method):
    recipe = accepted(typical(distribution, method), method).recipe
    sizes = [64, 10, 1, 0, 3, 70, 2]
    whole, parted = recipe.start(Pcg64(3, 0)), recipe.start(Pcg64(3, 0))
    exactly = 0 if recipe.portable else 1e-9
    np.testing.assert_allclose(in_pieces(parted, sizes), whole.draw(sum(sizes)), rtol=exactly)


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
    assert np.array_equal(in_pieces(recipe.start(SOURCES[source]()), sizes), whole)


def test_reserving_leaves_the_work_for_later_and_counts_its_uniforms():
    calls = []
    sampler = Transform(lambda u: calls.append(len(u)) or u).start(Pcg64(1, 0))
    sampler.reserve(10**15)
    later = sampler.reserve(3)
    assert (calls, sampler.used) == ([], 10**15 + 3)
    ahead = np.random.Generator(np.random.PCG64(1).advance(10**15))
    assert later().tolist() == ahead.random(3).tolist()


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
