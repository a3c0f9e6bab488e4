"""varigen raw"""

from __future__ import annotations

import math

from varigen.cli.command import Command, chosen_seed
from varigen.errors import ParameterError, option
from varigen.options import Given
from varigen.options.sampling import COUNT, ENGINES
from varigen.options.writing import OUTPUT, PRECISION, VERBATIM


def _raw(given: Given) -> None:
    from varigen.cli.writing import chosen_style, deliver
    from varigen.engines.choice import choose_engine
    from varigen.io.write.encoders import Column, encoder
    from varigen.io.write.packing import PackedBits
    from varigen.io.write.writer import Blocks
    from varigen.kernel import backend
    from varigen.models.supply import PeriodWatch

    backend.check_request()
    style = chosen_style(given)
    if given["antithetic"] or given["uniforms"] is not None:
        raise ParameterError(
            f"{option('antithetic')} and {option('uniforms')} are about uniforms; "
            "raw gives integers"
        )
    engine, seed = choose_engine(given["engine"], given["lcg"], chosen_seed(given), given["stream"])
    limit, period = 1 if given["n"] is None else given["n"], PeriodWatch(engine, seed)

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
    [COUNT, *ENGINES, *(row for row in OUTPUT if row not in (PRECISION, VERBATIM))],
    about="With -f raw each integer gives as many bits as its modulus has, lowest first and with "
    "no padding. Add --dtype uint32 or uint64 for one word each.",
    examples=[
        "varigen raw --lcg 3,0,7 --seed 3 -n 6",
        "varigen raw -n inf -f raw | dieharder -g 200 -d 0",
    ],
)
