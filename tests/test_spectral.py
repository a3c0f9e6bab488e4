"""The spectral test against a search of every short vector, and the rest of what `period` says."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from varigen.engines.lcg import Recurrence
from varigen.engines.period import find_period, spectral_test
from varigen.report.period import Trial, draw


@settings(max_examples=25)
@given(st.integers(2, 400), st.integers(0, 399))
def test_the_shortest_vector_is_the_one_found_by_search(m, a):
    for planes in spectral_test(Recurrence(a % m, 1, m)):
        t, reach = planes.dimension, math.isqrt(planes.nu_squared)
        vectors = np.array(list(product(range(-reach, reach + 1), repeat=t)))
        dual = vectors[vectors @ [pow(a, k, m) for k in range(t)] % m == 0]
        assert np.sort((dual**2).sum(axis=1))[1] == planes.nu_squared
        assert planes.normal in dual.tolist()
        assert 0 < planes.merit <= 1 + 1e-12


@pytest.mark.parametrize(
    ("lcg", "squares"),
    [
        ("16807,0,2^31-1", [282475250, 408197, 21682, 4439, 895]),
        ("69069,1,2^32", [4243209856, 2072544, 52804, 6990, 242]),
        ("65539,0,2^31", [536936458, 118, 116, 116, 116]),  # with m/4
        ("1,1,2^64", [2] * 5),
    ],
)
def test_well_known_generators(run, lcg, squares):
    spectral = run(f"period --lcg {lcg} --json").json["spectral"]
    assert [(x["dimension"], x["nu_squared"]) for x in spectral] == list(enumerate(squares, 2))
    assert [x["distance"] for x in spectral] == pytest.approx([x**-0.5 for x in squares])


def test_the_merit_of_minstd(run):
    merit = run("period --engine minstd --json").json["spectral"][0]["merit"]
    assert merit == pytest.approx(math.hypot(16807, 1) / (4 / 3) ** 0.25 / math.sqrt(2**31 - 1))
    assert "least merit is 0.338, in 2 dimensions" in run("period --engine minstd").out


def test_the_longest_period_that_a_modulus_allows(run):
    assert run("period --lcg 13,0,64 --json").json["longest"] == 16
    assert "period 16: the longest that this modulus allows" in run("period --lcg 13,0,64").out
    assert "period 8: short of the 16 that" in run("period --lcg 9,0,64").out
    for m in range(2, 50):
        units = [a for a in range(m) if math.gcd(a, m) == 1]
        orders = (len({pow(a, k, m) for k in range(m)}) for a in units)
        assert find_period(Recurrence(1, 0, m), 1).longest == max(orders)


@pytest.mark.parametrize(
    ("recurrence", "square", "planes"),
    [
        (Recurrence(65539, 0, 2**31), 118, [15]),
        (Recurrence(69069, 1, 2**32), 2072544, range(16, 30)),
    ],
)
def test_the_figure_shows_the_planes_edge_on(recurrence, square, planes):
    figure = Figure()
    draw(figure, Trial(recurrence, 1, find_period(recurrence, 1), spectral_test(recurrence)))
    across = figure.axes[1].collections[0].get_offsets()[:, 0] * math.sqrt(square)
    assert np.abs(across - np.rint(across)).max() < 1e-6
    assert len(set(np.rint(across))) in planes


def test_a_figure_of_a_generator_that_sticks(run, tmp_path):
    assert run("period --lcg 2,0,16 --plot a.svg").status == 0
    assert "<svg" in (tmp_path / "a.svg").read_text("utf-8")
