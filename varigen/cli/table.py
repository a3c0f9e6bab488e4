"""varigen table"""

from __future__ import annotations

from varigen.cli.command import Argument, Command
from varigen.cli.sample import LANGUAGE, emit, shared_rows
from varigen.options import Given
from varigen.options.files import PACE_BY_COLUMN
from varigen.options.sampling import (
    AUTOCORRELATE,
    DEPENDENCE,
    DESIGN,
    MODEL,
    NO_REPLACE,
    RUN_LENGTH,
)


def _table(given: Given) -> None:
    from varigen.models.definitions import definitions, read_model
    from varigen.models.plan import Dependence
    from varigen.models.planning import table_plan

    statements = [statement for path in given["model"] or () for statement in read_model(path)]
    plan = table_plan(
        [*statements, *definitions(given["columns"], in_model=bool(statements))],
        **{
            x: given[x]
            for x in ("keep", "drop", "where", "first_row", "n", "runs", "until", "fast")
        },
        settings=given["set"],
        also=given["pace"],
        dependence=Dependence(
            given["correlate"], given["correlation"], given["copula"], given["nearest"]
        ),
    )
    emit(plan, given)


command = Command(
    "table",
    "Draw named columns, which may depend on each other",
    _table,
    [
        Argument("columns", "NAME=FORMULA..."),
        *MODEL,
        *DEPENDENCE,
        RUN_LENGTH,
        DESIGN,
        AUTOCORRELATE.but(metavar="NAME=R"),
        NO_REPLACE.but(hidden=True),
        *shared_rows(PACE_BY_COLUMN, reads_files=False),
    ],
    about=f"{LANGUAGE}\nA formula may use the columns before it, and within lag any column. "
    "Adding a column never changes another. The default format is CSV.",
    examples=[
        "varigen table 'wait=exponential(rate=2)' 'kind=discrete(values=[get,put])' -n 5",
        "varigen table 'items=1+poisson(3)' 'cost=items*lognormal(p50=20,p99=90)' -n 5",
        "varigen table 'a=gamma(shape=2)' 'b=lognormal' --correlate a,b=0.7 -n 5",
        "varigen table 'at=cumsum(exponential(rate=2))' 'wait=queue(at, 0.4)' -n 5 --runs 2",
        "varigen table --model orders.txt -n 1e6 -o orders.parquet",
    ],
)
