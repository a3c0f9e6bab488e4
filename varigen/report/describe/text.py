"""The report of `describe` in the terminal."""

from __future__ import annotations

from varigen.report.describe.column import print_column
from varigen.report.describe.table import print_table
from varigen.stats.describe.summary import Description
from varigen.stats.describe.table import TableDescription


def print_report(result: Description | TableDescription) -> None:
    if isinstance(result, Description):
        print_column(result)
    else:
        print_table(result)
