"""varigen raw"""

from __future__ import annotations

import math
from functools import partial

from varigen.cli.command import Command, chosen_seed
from varigen.errors import ParameterError, option
from varigen.options import Given
from varigen.options.files import OUTPUT, PRECISION, VERBATIM
from varigen.options.sampling import COUNT, ENGINES


def _raw(given: Given) -> None:
    from varigen.cli.writing import chosen_style, write_run
    from varigen.column import WHOLE, Column
    from varigen.engines.choice import choose_engine
    from varigen.io.write.binary import PackedBits
    from varigen.io.write.writer import Tasks, encoder
    from varigen.kernel import backend
    from varigen.lazy import np
    from varigen.models.randomness import PeriodWatch

    backend.check_request()
    style = chosen_style(given)
    if given["antithetic"] or given["uniforms"] is not None:
        raise ParameterError(
            f"{option('antithetic')} and {option('uniforms')} are about uniforms; "
            "raw gives integers"
        )
    engine, seed = choose_engine(given["engine"], given["lcg"], chosen_seed(given), given["stream"])
    limit, period = 1 if given["n"] is None else given["n"], PeriodWatch(engine, seed)
    column = Column("value", WHOLE, np.empty(0, np.uint64))

    def tasks(rows: int) -> Tasks:
        made = 0
        while wanted := int(min(rows, limit - made)):
            made += wanted
            period.note(made)
            yield partial(list, [column._replace(data=engine.integers(wanted))])

    packed = style.format == "raw" and not style.dtype
    encoding = PackedBits(engine.modulus) if packed else encoder([column], style)
    endless = limit == math.inf
    write_run(tasks, encoding, given, count=None if endless else int(limit), endless=endless)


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
