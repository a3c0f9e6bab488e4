"""Choosing a column, in any format that has several."""

from __future__ import annotations

from varigen.errors import InputError, quoted, suggestion
from varigen.io.read.cells import folded, guarded
from varigen.io.read.options import DataFile


def several_columns(file: DataFile, names: list[str], columns: list[int]) -> InputError:
    shown = ", ".join(quoted(names[j], 30) if names[j] else str(j + 1) for j in columns[:8])
    return InputError(
        f"{file} has several columns of values ({shown}); choose one with --column NAME or N"
    )


def find_column(asked: str, headers: list[list[str]], width: int, file: DataFile) -> int | None:
    """By its name, exactly or in any letter case; or by its position from 1. None means all."""
    spellings = asked.strip(), guarded(asked)
    for same in str, folded:
        wanted = set(map(same, spellings))
        found = {j for header in headers for j, name in enumerate(header) if same(name) in wanted}
        if len(found) > 1:
            places = " and ".join(str(j + 1) for j in sorted(found))
            raise InputError(f"{file}: columns {places} are both {quoted(asked)}; give --column N")
        if found:
            return found.pop()
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= width:
        return int(asked) - 1
    if asked.lower() == "all":
        return None
    names = [name for header in headers for name in header if name]
    known = ", ".join(quoted(name, 30) for name in names[:12]) or f"1 to {width}, with no names"
    hint = suggestion(asked, names) or f"; its columns are {known}"
    raise InputError(f"--column {quoted(asked)} is not in {file}{hint}")
