"""Draws that are not independent: designs, copulas, series and urns.

All but urns work by giving a draw other uniforms than its own, which it inverts.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice

from varigen.engines.source import Source
from varigen.errors import ParameterError, SamplingError
from varigen.models.dependence.joint import Joint
from varigen.models.dependence.serial import serial_draws
from varigen.models.designs.design import Design
from varigen.models.draws import Draw
from varigen.models.plan import Plan
from varigen.models.randomness import Randomness
from varigen.models.replacement import urn_sizes
from varigen.models.stand_ins import Interleaved

_SCALE = "\0scale"  # the name of a t copula's own stream


class Arrangement:
    """Changes the methods of the plan's draws as it needs."""

    def __init__(
        self, plan: Plan, randomness: Randomness, count: float, open_ended: bool, cumulative: bool
    ) -> None:
        """An `open_ended` run is one whose count is not yet known, and is given as infinite."""
        self.urn_size = min(urn_sizes(plan, randomness.no_replace), default=None)
        if self.urn_size is not None and count > self.urn_size and not open_ended:
            raise ParameterError(
                f"--no-replace has only {self.urn_size} values to draw, but -n asks for {count}"
            )
        self.design = None
        if kind := randomness.design_name:
            if randomness.autocorrelate is not None:
                raise ParameterError("--design and --autocorrelate are alternatives: give only one")
            if randomness.uniforms is not None:
                raise ParameterError("--design and --uniforms are alternatives: give only one")
            self.design = Design(kind, plan, count, cumulative)
        self.joint = Joint(plan) if plan.dependence else None
        joined = [member.name for member in self.joint.members] if self.joint else []
        self.series = serial_draws(plan, randomness.autocorrelate, joined)
        self.stream_names = [_SCALE] if self.joint and self.joint.shares_a_scale else []

    def sources(self, own: Mapping[Draw, Source], shared: Sequence[Source]) -> dict[Draw, Source]:
        """`shared` has a source for each of the stream names."""
        sources, design, restratify = dict(own), self.design, None
        if design and design.is_latin and self.joint:
            # Mixing would spoil the strata, so the copula draws freely and gives only the ranks.
            halves = {m.draw: sources.pop(m.draw).split(2) for m in self.joint.members}
            restratify = partial(design.restratified, sources=[b for _, b in halves.values()])
            sources = _designed(design, sources, [])[0] | {d: a for d, (a, _) in halves.items()}
        elif design:
            sources, shared = _designed(design, sources, shared)
        if self.joint:
            sources |= self.joint.sources(sources, shared, restratify or list)
        return sources | {draw: start(sources[draw]) for draw, start in self.series.items()}

    def require_enough(self, drawn: int, made: int) -> None:
        """For a run that stopped short after `drawn` rows, of which it kept `made`."""
        if drawn == self.urn_size:
            kept = f", of which --where kept {made}" * (made < drawn)
            raise SamplingError(f"--no-replace has drawn all its {drawn} values{kept}")


def _designed(
    design: Design, own: Mapping[Draw, Source], shared: Sequence[Source]
) -> tuple[dict[Draw, Source], list[Source]]:
    """A vector takes several dimensions."""
    parts = [s.split(d.dimensions) if d.dimensions > 1 else [s] for d, s in own.items()]
    dimensions = iter(design.dimensions([*shared, *(s for part in parts for s in part)]))
    shared = list(islice(dimensions, len(shared)))
    groups = (list(islice(dimensions, draw.dimensions)) for draw in own)
    sources = (Interleaved(group) if group[1:] else group[0] for group in groups)
    return dict(zip(own, sources, strict=True)), shared
