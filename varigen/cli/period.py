"""varigen period"""

from __future__ import annotations

from varigen.cli.command import Command, chosen_seed
from varigen.engines.choice import SEED, choose_recurrence
from varigen.errors import ParameterError
from varigen.options import Given
from varigen.options.describing import JSON
from varigen.options.verdicts import PERIOD


def _period(given: Given) -> None:
    from varigen.engines.period import find_period
    from varigen.report.json import print_json

    recurrence = choose_recurrence(given["engine"], given["lcg"])
    if recurrence is None:
        raise ParameterError("period needs an LCG: give --lcg A,C,M, or --engine minstd or randu")
    seed = 1 if (chosen := chosen_seed(given)) is None else SEED.parse(chosen, "--seed")
    found = find_period(recurrence, seed)
    full = found.period == found.full
    if given["json"]:
        conditions = [{"condition": text, "holds": holds} for text, holds in found.conditions]
        facts = {
            "period": found.period,
            "full_period": full,
            "longest": found.full,
            "tail": found.tail,
        }
        print_json({**facts, **recurrence._asdict(), "seed": seed, "conditions": conditions})
        return
    print("X becomes ({} X + {}) mod {}".format(*recurrence) + f", from X0 = {seed}")
    print(f"period {found.period}: " + ("full" if full else f"short of the full {found.full}"))
    if found.tail:
        print(f"the cycle starts at X{found.tail}")
    for text, holds in found.conditions:
        print(f"  {'holds' if holds else 'FAILS'}  {text}")


command = Command(
    "period",
    "Find an LCG's period, and why it is not full",
    _period,
    [*PERIOD, JSON],
    about="The period comes from number theory, so any modulus up to 2^64 is quick. A full "
    "period is M, or M - 1 when C is 0.",
    examples=["varigen period --lcg 5,3,16", "varigen period --engine randu --json"],
)
