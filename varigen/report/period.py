"""An LCG's period and spectral test, and the figure of its lattice."""

from __future__ import annotations

import math
from itertools import islice
from typing import Any, NamedTuple

from varigen.engines.lcg import LONGEST_TAIL, Recurrence
from varigen.engines.period import (
    Period,
    Planes,
    Vector,
    dual_bases,
    shortest_vector,
    spectral_modulus,
)
from varigen.lazy import Array, np

_POINTS = 4000
_PLANES = 16  # at most so many can be told apart along a side of the figure
_INK = "#3f6ea6"


class Trial(NamedTuple):
    recurrence: Recurrence
    seed: int
    period: Period
    spectral: list[Planes]

    def to_dict(self) -> dict[str, Any]:
        found = self.period
        return {
            "period": found.period,
            "full_period": found.period == found.full,
            "longest": found.longest,
            "tail": found.tail,
            **self.recurrence._asdict(),
            "seed": self.seed,
            "conditions": [{"condition": text, "holds": holds} for text, holds in found.conditions],
            "spectral_modulus": spectral_modulus(self.recurrence),
            "spectral": [planes._asdict() for planes in self.spectral],
        }


def _standing(found: Period) -> str:
    if found.period == found.full:
        return "full"
    if found.longest == found.full:
        return f"short of the full {found.full}"
    reached = "the longest" if found.period == found.longest else f"short of the {found.longest}"
    return f"{reached} that this modulus allows when c is 0, though not a full one"


def print_report(trial: Trial) -> None:
    recurrence, seed, found, spectral = trial
    print("X becomes ({} X + {}) mod {}".format(*recurrence) + f", from X0 = {seed}")
    print(f"period {found.period}: {_standing(found)}")
    if found.tail:
        print(f"the cycle starts at X{found.tail}")
    for text, holds in found.conditions:
        print(f"  {'holds' if holds else 'FAILS'}  {text}")
    worst = min(spectral, key=lambda planes: planes.merit)
    modulus = "" if spectral_modulus(recurrence) == recurrence.m else ", with m/4"
    print(
        f"\nspectral test{modulus}: the least merit is {worst.merit:.3f}, "
        f"in {worst.dimension} dimensions (1 is the best possible)"
    )
    width = max(len(str(spectral[0].nu_squared)), len("nu squared"))
    print(f"  dimension  {'nu squared':>{width}}  between planes  merit")
    for dimension, square, distance, merit, _ in spectral:
        print(f"  {dimension:9}  {square:{width}}  {distance:14.3g}  {merit:.3f}")


def _tuples(recurrence: Recurrence, seed: int, length: int) -> Array:
    values = [recurrence.jump(LONGEST_TAIL).step(seed)]
    while len(values) < _POINTS + length:
        values.append(recurrence.step(values[-1]))
    return np.lib.stride_tricks.sliding_window_view([x / recurrence.m for x in values], length)


def _points(trial: Trial, basis: list[Vector], normal: Vector) -> tuple[Array, float]:
    """Successive values; or where their planes are too close to see, the points of their lattice
    in a small cube that has one of them at its corner. The side of the cube comes with them."""
    side = _PLANES / math.hypot(*normal)
    if side >= 1 or trial.period.period <= _POINTS:
        return _tuples(trial.recurrence, trial.seed, len(normal)), 1.0
    dual = np.array(basis, float)
    lengths = np.linalg.norm(dual, axis=1, keepdims=True)
    anywhere = np.random.default_rng(0).uniform(-0.1, 1.1, (len(normal), 2 * _POINTS)) * side
    points = np.linalg.solve(dual / lengths, np.rint(dual @ anywhere) / lengths).T
    return points[((points >= 0) & (points <= side)).all(axis=1)], side


def _edge_on(basis: list[Vector], normal: Vector) -> tuple[Array, Array]:
    """The axes of a view along the planes, and along a row of the points in them."""
    across = np.array(normal, float) / math.hypot(*normal)
    other = next(v for v in basis if np.cross(np.array(v, object), np.array(normal, object)).any())
    up = np.array(other, float) - across * (across @ np.array(other, float))
    return across, up / np.linalg.norm(up)


def draw(figure: Any, trial: Trial) -> None:
    recurrence = trial.recurrence
    figure.suptitle("X becomes ({} X + {}) mod {}".format(*recurrence))
    figure.set_size_inches(12, 4.4)
    pairs, triples, merits = figure.subplots(1, 3, width_ratios=[1, 1.15, 0.8])
    # Successive values differ by multiples of the first difference, so they may keep to a coarser
    # lattice than the modulus suggests.
    start = recurrence.jump(LONGEST_TAIL).step(trial.seed)
    modulus = recurrence.m // math.gcd(recurrence.step(start) - start, recurrence.m)
    for axes, basis in zip(
        (pairs, triples), islice(dual_bases(recurrence.a, modulus), 2), strict=True
    ):
        normal = shortest_vector(basis)
        points, side = _points(trial, basis, normal)
        if axes is pairs:
            title = (
                "pairs" if side == 1 else f"pairs: their lattice, in a square of side {side:.2g}"
            )
            axes.set(xlabel="a value", ylabel="the next", xlim=(0, side), ylim=(0, side))
        else:
            points = points @ np.transpose(_edge_on(basis, normal))
            title = "triples, seen along their planes"
            if side < 1:
                title += f", in a cube of side {side:.2g}"
            axes.set(xlabel=f"along {tuple(normal)}, across the planes", yticks=[])
        few = len(np.unique(np.round(points / side, 6), axis=0)) < 1000
        axes.scatter(*points.T, 9 if few else 2, _INK, linewidths=0)
        axes.set_title(title, size=9)
        axes.set_aspect("equal", "box" if axes is pairs else "datalim")
        axes.locator_params(nbins=4)
    dimensions = [planes.dimension for planes in trial.spectral]
    bars = merits.bar(dimensions, [planes.merit for planes in trial.spectral], color=_INK)
    merits.bar_label(bars, fmt="%.2f")
    merits.set(xlabel="dimension", ylim=(0, 1.05), xticks=dimensions)
    merits.set_title("figure of merit (1 is the best possible)", size=9)
