"""The small tables that define a distribution."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from varigen.errors import InputError
from varigen.io.read.cells import folded, to_number
from varigen.io.read.column import Want
from varigen.io.read.grid import Grid, Kind, Sought
from varigen.io.read.options import DataFile
from varigen.io.read.reader import gathered, grid_blocks
from varigen.io.read.sources import file_grid
from varigen.lazy import Array


class Table(NamedTuple):
    names: list[str]
    columns: list[Array]
    first_cells: list[str]  # the first column as text, where that may hold labels


def _order(grid: Grid, roles: list[str], labelled: bool) -> list[int]:
    """The column for each role: by its name if it has a telling one, else by position."""
    used = [j for j, kind in enumerate(grid.kinds) if kind is not Kind.EMPTY or any(grid.sample(j))]
    if len(used) > len(roles) and any(grid.names) and not grid.names[0]:
        used = [j for j in used if j]
    if len(used) > len(roles) and not labelled:
        used = [j for j in used if grid.kinds[j] in (Kind.NUMBER, Kind.QUANTITY)]
    named = [[j for j in used if re.match(role, folded(grid.names[j]))] for role in roles]
    if all(len(found) == 1 for found in named) and len({f[0] for f in named}) == len(roles):
        return [found[0] for found in named]
    if len(used) != len(roles):
        wanted = ", ".join(role.split("|")[0] for role in roles)
        raise InputError(f"{grid.file} must have the columns {wanted}; it has {len(used)}")
    return used


def _plain(cell: str, decimal: str) -> str:
    """A label as it is, or a number as Python would write it."""
    value = None if re.fullmatch(r"[-+]?[0-9]+", cell) else to_number(cell, decimal)
    return cell if value is None or not math.isfinite(value) else repr(value)


def read_table(file: DataFile, roles: list[str], labelled: bool = False) -> Table:
    """Each role is a pattern for the names its column may have."""
    with file_grid(file, Sought(table=True)) as grid:
        order = _order(grid, roles, labelled)
        wants = [Want(column) for column in order]
        if labelled:
            wants[0] = Want(order[0], kind="outcome")
        columns = gathered(grid_blocks(grid, order, wants))
        cells = columns[0].texts().tolist() if labelled else []
        decimal = grid.decimal(order[grid.kinds[order[0]] is not Kind.NUMBER])
        first_cells = [_plain(cell, decimal) for cell in cells]
    names = [grid.names[column] for column in order]
    return Table(names, [column.values for column in columns[labelled:]], first_cells)
