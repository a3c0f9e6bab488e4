"""pick and lookup: a model's columns from the rows of a file."""

from __future__ import annotations

import os
from typing import Any

from varigen.column import TEXT, WHOLE, Column, Type
from varigen.errors import InputError, quoted, suggestion
from varigen.kernel.program import BOOL, Symbol, call, select, take
from varigen.language.binding import RowScope
from varigen.language.operations import common_type, conversion, noun
from varigen.language.parser import Call, Label, Node
from varigen.language.terms import Cells, Null, Rows, Term, any_of
from varigen.lazy import Array, np

_NONE, _SEVERAL = -1, -2  # in place of the row that has a key
_WIDEST_TABLE = 1 << 22  # of whole keys that are found by their place, and not by a search


class FileScope(RowScope):
    """What pick and lookup need of a model."""

    folder = ""  # of the model file
    # A model with a cycle is bound again until its types settle, and this keeps what is costly.
    kept: dict[object, Any]

    def own_draw(self, node: Node, name: str, **parameters: Any) -> Term:
        """One that a function makes."""
        raise NotImplementedError


class _File:
    """The file that a call names. Each is read once."""

    def __init__(self, scope: FileScope, node: Node, named: dict[str, Node]) -> None:
        """For a database, it takes table="NAME" out of the `named` arguments."""
        from varigen.io.read import DataFile
        from varigen.io.read.reader import read_table
        from varigen.io.read.sources import is_database

        self.scope, self.name = scope, scope.text(node, "the file")
        path = self.name if self.name == "-" else os.path.join(scope.folder, self.name)
        file = DataFile(path)
        if isinstance(named.get("table"), Label) and is_database(file):
            file = file._replace(table=scope.text(named.pop("table"), "the table"))
        if file not in scope.kept:
            try:
                scope.kept[file] = read_table(file)
            except InputError as error:
                message = f"{scope.span.place(node.at)}: {error}"
                if file.table is None and is_database(file):
                    message += '\n  in a formula, name a table by table="NAME"'
                raise InputError(message) from None
        self.columns: dict[str, Column] = {x.name: x for x in scope.kept[file]}
        if not any(column.size for column in self.columns.values()):
            raise scope.error(node.at, f"{quoted(self.name)} has no rows")

    def column(self, node: Node, name: str | None = None) -> Column:
        name = self.scope.text(node, "a column of the file") if name is None else name
        if name not in self.columns:
            hint = suggestion(name, self.columns) or f" (it has {quoted(', '.join(self.columns))})"
            raise self.scope.error(
                node.at, f"{quoted(self.name)} has no column {quoted(name)}{hint}"
            )
        return self.columns[name]


class _Cell(Term):
    """A column's cell in the row of the file that its operand gives, counted from 0."""

    def __init__(self, column: Column, row: Term) -> None:
        self.column, self.operands, self.type = column, [row], column.type
        self.nullable = row.nullable or column.missing is not None

    def trace(self, rows: Rows) -> Cells:
        place, missing = self.operands[0].trace(rows)
        values = np.ascontiguousarray(self.column.values, self.type.dtype)
        if self.column.missing is not None:
            gaps = take(self.column.missing.astype(np.int64), place, WHOLE.dtype)
            missing = any_of(missing, gaps.astype(BOOL))
        if self.type == TEXT:
            return Cells(call(lambda x: values.take(x, mode="clip"), "S", place), missing)
        return Cells(take(values, place, self.type.dtype), missing)


def pick(scope: FileScope, node: Call, path: Node, name: Node, /, **named: Node) -> Term:
    file = _File(scope, path, named)
    column = file.column(name)
    if others := [value for key, value in named.items() if key != "weights"]:
        raise scope.error(others[0].at, 'pick takes a file, a column and perhaps weights="COLUMN"')
    if not (given := named.get("weights")):
        return _Cell(column, scope.own_draw(node, "discrete-uniform", low=0, high=column.size - 1))
    weights = file.column(given)
    if noun(weights.type) != "numbers":
        raise scope.error(given.at, f"the weights must be numbers, not {noun(weights.type)},")
    numbers = weights.numbers()
    if len(wrong := np.flatnonzero(~((numbers >= 0) & (numbers < np.inf)))):
        found = "missing" if np.isnan(numbers[wrong[0]]) else f"{numbers[wrong[0]]:g}"
        rule = "a weight is a finite number, 0 or more"
        raise scope.error(given.at, f"{rule}, but that of row {wrong[0] + 1} is {found}")
    if not numbers.any():
        raise scope.error(given.at, "the weights are all 0")
    places = np.arange(column.size)
    return _Cell(column, scope.own_draw(node, "discrete", values=places, weights=numbers))


def _place_among(known: Array, x: Symbol) -> Symbol:
    """Among these ascending values, or -1."""
    if known.dtype.kind == "i" and (width := int(known[-1]) - int(known[0]) + 1) <= _WIDEST_TABLE:
        table = np.full(width, _NONE)
        table[known - known[0]] = np.arange(len(known))
        inside = (x >= known[0]) & (x <= known[-1])
        return select(inside, take(table, x - known[0], WHOLE.dtype), _NONE)

    def searched(values: Array) -> Array:
        places = np.searchsorted(known, values).clip(0, len(known) - 1)
        return np.where(known[places] == values, places, _NONE).astype(np.int64)

    return call(searched, WHOLE.dtype, x)


def _in_type(column: Column, type: Type) -> Array:
    """The file's keys, as values of a type that `common_type` gave with the file's own first."""
    if type == TEXT:
        return np.strings.encode(column.texts(), "utf-8", "surrogateescape")
    if type.kind == "double":
        return column.numbers()
    factor = 10 ** (type.places - column.type.places) if type.kind == "decimal" else 1
    return column.values.astype(np.int64) * factor


class _Match(Term):
    """The row of a file whose keys are the operands, and null if there is none."""

    type, nullable = WHOLE, True

    def __init__(self, columns: list[Column], keys: list[Term], file: str) -> None:
        self.columns, self.operands, self.file = columns, keys, file

    def trace(self, rows: Rows) -> Cells:
        """Each key in turn splits the groups of the file's rows further."""
        group: Any = 0
        groups, missing = np.zeros(self.columns[0].size, np.int64), None
        usable = np.ones(len(groups), bool)
        for column, key in zip(self.columns, self.operands, strict=True):
            type, cells = common_type([column.type, key.type]), key.trace(rows)
            values = conversion(key.type, type).apply(rows.without(cells.missing), cells.values)
            known, places = np.unique(_in_type(column, type), return_inverse=True)
            place = _place_among(known, values)
            if column is self.columns[0]:
                group, groups = place, places
            else:
                pairs, groups = np.unique(groups * len(known) + places, return_inverse=True)
                group = _place_among(pairs, group * len(known) + place)
            missing = any_of(missing, cells.missing, place < 0, group < 0)
            usable &= True if column.missing is None else ~column.missing
        table = np.full(groups.max() + 1, _NONE)
        table[groups[usable]] = np.flatnonzero(usable)
        table[np.bincount(groups[usable], minlength=len(table)) > 1] = _SEVERAL
        row = take(table, group, WHOLE.dtype)

        def explain(several: int) -> str:
            first, second = np.flatnonzero((groups == several) & usable)[:2] + 1
            keys = " and ".join(column.name for column in self.columns)
            return f"in lookup, rows {first} and {second} of {quoted(self.file)} have this {keys}"

        rows.without(missing).refuse(row == _SEVERAL, explain, group)
        return Cells(row, any_of(missing, row < 0))


def lookup(scope: FileScope, node: Call, path: Node, name: Node, /, **named: Node) -> Term:
    file = _File(scope, path, named)
    column = file.column(name)
    if not named:
        raise scope.error(node.at, 'lookup needs a key, as in lookup("a.csv", "price", sku=code),')
    columns = [file.column(value, key) for key, value in named.items()]
    keys = [scope.bind(value) for value in named.values()]
    if nulls := [key for key in keys if isinstance(key, Null)]:
        return Null(column.type, nulls[0].nullable)
    for own, key, value in zip(columns, keys, named.values(), strict=True):
        if noun(own.type) != noun(key.type):
            problem = f"{quoted(own.name)} holds {noun(own.type)}, and not {noun(key.type)},"
            raise scope.error(value.at, problem)
        common_type([own.type, key.type])
    return _Cell(column, _Match(columns, keys, file.name))
