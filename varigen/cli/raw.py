"""varigen raw"""

from __future__ import annotations

import math
from typing import Any

from varigen.cli import options, writing_options
from varigen.cli.command import Command
from varigen.engines.choice import choose_engine
from varigen.errors import ParameterError
from varigen.kernel import backend
from varigen.models.count import parse_count
from varigen.models.supply import PeriodWatch

_NOT_FOR_INTEGERS = writing_options.PRECISION, writing_options.VERBATIM


def _raw(**given: Any) -> None:
    from varigen.cli.writing import chosen_style, deliver
    from varigen.io.write.encoders import Column, encoder
    from varigen.io.write.packing import PackedBits
    from varigen.io.write.writer import Blocks

    backend.check_request()
    chosen, style, asked = (
        options.chosen_randomness(),
        chosen_style(given),
        parse_count(given["count"]),
    )
    if chosen.antithetic or chosen.uniforms is not None:
        raise ParameterError("--antithetic and --uniforms are about uniforms; raw gives integers")
    engine, seed = choose_engine(chosen.engine, chosen.lcg, chosen.seed, chosen.stream)
    limit, period = 1 if asked is None else asked, PeriodWatch(engine, seed)

    def blocks(rows: int) -> Blocks:
        made = 0
        while wanted := int(min(rows, limit - made)):
            made += wanted
            period.note(made)
            yield [engine.integers(wanted)]

    packed = style.format == "raw" and not style.dtype
    encoding = PackedBits(engine.modulus) if packed else encoder([Column("value", "uint64")], style)
    deliver(blocks, encoding, given, None if limit == math.inf else int(limit), limit == math.inf)


command = Command(
    "raw",
    "Print an engine's integers, or pack them for a test battery",
    _raw,
    [
        options.COUNT,
        *options.ENGINES,
        *(o for o in writing_options.OUTPUT if o not in _NOT_FOR_INTEGERS),
    ],
    about="With -f raw each integer gives as many bits as its modulus has, lowest first and with "
    "no padding. Add --dtype uint32 or uint64 for one word each.",
    examples=[
        "varigen raw --lcg 3,0,7 --seed 3 -n 6",
        "varigen raw -n inf -f raw | dieharder -g 200 -d 0",
    ],
)
