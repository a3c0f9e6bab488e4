"""Choosing columns, in any format. None stands for all the values, read as one column."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from varigen.errors import InputError, quoted, suggestion, warn
from varigen.io.formats import guarded
from varigen.io.read.cells import folded, is_number
from varigen.io.read.column import Want
from varigen.io.read.grid import Grid, Kind
from varigen.io.read.rows import counts_up


def _listed(grid: Grid, columns: Sequence[int]) -> str:
    names = [quoted(grid.names[j], 30) if grid.names[j] else str(j + 1) for j in columns[:8]]
    return ", ".join(names + ["..."] * (len(columns) > 8))


def find_column(grid: Grid, asked: str, flag: str = "--column") -> int | None:
    """By its name, exactly or in any letter case; or by its position from 1."""
    spellings, width = (asked.strip(), guarded(asked)), len(grid.names)
    for same in str, folded:
        wanted = set(map(same, spellings))
        found = {
            j for names in grid.headers for j, name in enumerate(names) if same(name) in wanted
        }
        if len(found) > 1:
            places = " and ".join(str(j + 1) for j in sorted(found)[:8])
            raise InputError(
                f"{grid.file}: columns {places} are both {quoted(asked)}; give {flag} N"
            )
        if found:
            return found.pop()
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= width:
        return int(asked) - 1
    if asked.lower() == "all" and flag == "--column":
        return None
    names = [name for name in grid.names if name]
    known = ", ".join(quoted(name, 30) for name in names[:12]) or f"1 to {width}, with no names"
    one = "; it has one column, with no name" * (width == 1 and not names)
    hint = suggestion(asked, names) or one or f"; its columns are {known}"
    raise InputError(f"{flag} {quoted(asked)} is not in {grid.file}{hint}")


def _candidates(grid: Grid, want: Want, taken: Collection[int | None]) -> list[int]:
    """Plain numbers come before those with units, and these before timestamps."""

    def free(columns: list[int]) -> list[int]:
        return [column for column in columns if column not in taken]

    if want.kind == "label":
        return free(grid.of_kind(Kind.LABEL))
    numbers = free(grid.candidates())
    quantities, times = free(grid.of_kind(Kind.QUANTITY)), free(grid.of_kind(Kind.TIME))
    if times and (want.kind == "time" or grid.file.options.differences):
        best, passed_over = times, numbers * (want.kind != "time")
    elif len(numbers) == 1 and quantities and _numbers_the_rows(grid, numbers[0]):
        best, passed_over = quantities, numbers
    else:
        best, passed_over = numbers or quantities or times, quantities * bool(numbers)
    if len(best) == 1 and passed_over:
        warn(
            f"{grid.file}: read column {_listed(grid, best)}, not {_listed(grid, passed_over)}; "
            "--column says otherwise"
        )
    return best


def _numbers_the_rows(grid: Grid, column: int) -> bool:
    cells = grid.sample(column)
    return len(cells) > 1 and counts_up(cells)


def holds_codes(grid: Grid, column: int) -> bool:
    """As postcodes do: three digits or more, all of one width, that repeat and may start with 0."""
    cells = list(filter(is_number, grid.sample(column)))
    codes = set(cells)
    is_padded = any(code.startswith("0") and len(code) > 2 for code in codes)
    are_alike = all(map(str.isdecimal, codes)) and len(set(map(len, codes))) == 1
    return is_padded and are_alike and 2 * len(codes) <= len(cells)


def named_columns(grid: Grid, wants: Sequence[Want]) -> dict[int, int | None]:
    """The columns that are asked for by name, by the place of their want."""
    asked = [grid.file.options.column if want.column is None else want.column for want in wants]
    named: dict[int, int | None] = {}
    for place, (want, name) in enumerate(zip(wants, asked, strict=True)):
        if name is None:
            continue
        column = find_column(grid, str(name), want.flag)
        if column is None and len(wants) > 1:
            raise InputError(f"--column all does not go with {wants[-1].flag}: name one column")
        if earlier := [wants[other].flag for other in named if named[other] == column]:
            raise InputError(f"{earlier[0]} and {want.flag} name the same column")
        named[place] = column
    return named


def obvious_columns(grid: Grid, want: Want, taken: Collection[int | None]) -> list[int | None]:
    """Those that may be meant when none is named."""
    return [None] if not taken and grid.is_list() else [*_candidates(grid, want, taken)]


def choose_columns(grid: Grid, wants: Sequence[Want]) -> list[int | None]:
    chosen = named_columns(grid, wants)
    for place, want in enumerate(wants):
        if place not in chosen:
            chosen[place] = _only_column(grid, want, list(chosen.values()))
    return [chosen[place] for place in range(len(wants))]


def _only_column(grid: Grid, want: Want, taken: list[int | None]) -> int | None:
    found = obvious_columns(grid, want, taken)
    if len(found) == 1:
        return found[0]
    # With none of the right kind, the first cell of the only other one shows what is wrong.
    others = [j for j in grid.of_kind(*set(Kind) - {Kind.ASIDE}) if j not in taken]
    if not found and len(others) == 1:
        return others[0]
    if not found:
        kind = "labels" if want.kind == "label" else "numbers"
        besides = f" besides {_listed(grid, [j for j in taken if j is not None])}" * bool(taken)
        raise InputError(f"no values in {grid.file}: it has no column of {kind}{besides}")
    raise InputError(
        f"{grid.file} has several columns of values "
        f"({_listed(grid, [j for j in found if j is not None])}); "
        f"choose one with --column NAME or N{', or all' * (not taken)}"
    )
