"""varigen table"""

from __future__ import annotations

from typing import Any

from varigen.cli import options, writing_options
from varigen.cli.command import FILE, Argument, Command, Option
from varigen.cli.sample import shared_options

_MODEL, _JOINT = "Model", "Correlated columns"


def _table(**given: Any) -> None:
    from varigen.cli.output import emit
    from varigen.models.column_words import definitions
    from varigen.models.model_text import read_model
    from varigen.models.plan import Dependence
    from varigen.models.planning import table_plan

    statements = [statement for path in given["model"] for statement in read_model(path)]
    plan = table_plan(
        [*statements, *definitions(given["columns"], in_model=bool(statements))],
        **{name: given[name] for name in ("keep", "drop", "where", "first_row")},
        dependence=Dependence(
            given["correlate"], given["correlation"], given["copula"], given["nearest"]
        ),
        fast=options.chosen_randomness().fast,
    )
    emit(plan, given)


command = Command(
    "table",
    "Draw named columns, which may depend on each other",
    _table,
    [
        Argument("columns", "NAME=FORMULA...", nargs=-1),
        Option("--model", FILE, "a name = formula on each line; - is stdin", _MODEL, multiple=True),
        Option("--keep", "NAMES", "write only these columns, in this order", _MODEL, multiple=True),
        Option("--drop", "NAMES", "write all columns but these", _MODEL, multiple=True),
        Option(
            "--where", "TEST", "keep the rows that pass; -n counts those", _MODEL, multiple=True
        ),
        Option("--first-row", "N", "the number of the first row (default 1)", _MODEL),
        Option(
            "--correlate",
            "A,B=R",
            "Spearman's rank correlation of two columns",
            _JOINT,
            multiple=True,
        ),
        Option("--correlation", FILE, "a matrix of rank correlations, with names", _JOINT),
        Option("--copula", "NAME", "normal (default), or 't(df=4)' for joint extremes", _JOINT),
        Option("--nearest", "", "take the nearest valid correlations, if these are not", _JOINT),
        options.COUNT,
        *options.row_options("--design --autocorrelate", "NAME=R"),
        *shared_options(writing_options.PACE_BY_COLUMN, reads_files=False),
    ],
    about=f"{options.LANGUAGE}\nA formula may use the columns before it. Adding a column never "
    "changes another. The default format is CSV.",
    examples=[
        "varigen table 'wait=exponential(rate=2)' 'kind=discrete(values=[get,put])' -n 5",
        "varigen table 'items=1+poisson(3)' 'cost=items*lognormal(p50=20,p99=90)' -n 5",
        "varigen table 'a=gamma(shape=2)' 'b=lognormal' --correlate a,b=0.7 -n 5",
        "varigen table --model orders.txt -n 1e6 -o orders.parquet",
    ],
)
