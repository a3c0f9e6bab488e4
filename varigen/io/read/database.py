"""Reading a table of an SQLite database, whose contents are never changed."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, cast

from varigen.errors import InputError, option, quoted
from varigen.io.read import DataFile
from varigen.io.read.arrays import object_cells
from varigen.io.read.grid import (
    BATCH_ROWS,
    SAMPLED_ROWS,
    Batch,
    Cells,
    Kind,
    NoValues,
    ReadRequest,
    TypedGrid,
    boolean_cells,
    decimal_cells,
    find_name,
    listed,
    numbered,
)
from varigen.io.read.opening import Bytes, joined_files
from varigen.language.quoting import in_quotes

_TABLES = "SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view')"


def _refuse_joined(data: Bytes, file: DataFile) -> None:
    """SQLite passes over whatever follows the pages that its header counts."""
    page, count = int.from_bytes(data.head[16:18]), int.from_bytes(data.head[28:32])
    whole = data.whole_file()
    whole.seek((1 << 16 if page == 1 else page) * count)
    if count and whole.read(16) == data.head[:16]:
        raise joined_files(file)


def _connection(data: Bytes, file: DataFile) -> sqlite3.Connection:
    _refuse_joined(data, file)
    if data.on_disk:
        path = Path(file.path).resolve()
        # A writer that was killed leaves a journal, which SQLite must undo before anyone reads.
        mode = "rw" if Path(f"{path}-journal").exists() else "ro"
        return sqlite3.connect(f"{path.as_uri()}?mode={mode}", uri=True)
    image = bytearray(data.whole_file().read())
    image[18:20] = b"\1\1"  # in memory there can be no write-ahead log
    connection = sqlite3.connect(":memory:")
    connection.deserialize(image)
    return connection


def _table(connection: sqlite3.Connection, file: DataFile) -> str:
    found = {n: kind for n, kind in connection.execute(_TABLES) if not str(n).startswith("sqlite_")}
    names = list(found)
    if not names:
        raise NoValues(file)
    for name, asked in ("table", file.table), ("sheet", file.options.sheet):
        if asked is not None:
            return find_name(names, asked, name, "tables", file)
    tables = [name for name in names if found[name] == "table"] or names
    if len(tables) > 1:
        raise InputError(
            f"{file} has the tables {listed(names)}; choose one with {option('table')}"
        )
    return cast("str", tables[0])


def _columns(rows: list[Any]) -> list[list[Any]]:
    return list(map(list, zip(*rows, strict=True)))


def _cells(values: list[Any], declared: str) -> Cells:
    """SQLite stores only numbers and text, so the declared type says what they stand for."""
    if declared.startswith("BOOL") and set(values) <= {0, 1, None}:
        return boolean_cells(values)
    if places := re.fullmatch(r"(?:DECIMAL|NUMERIC) ?\( *\d+ *, *(\d\d?) *\)", declared):
        with suppress(InvalidOperation):
            exact = [None if value is None else Decimal(str(value)) for value in values]
            # The declaration does not round what is stored.
            if all(not n or round(n, int(places[1])) == n for n in exact):
                return decimal_cells(exact, int(places[1]))
    return object_cells(values, has_nulls=True)


class DatabaseGrid(TypedGrid):
    def __init__(self, data: Bytes, file: DataFile, request: ReadRequest) -> None:
        self.file = file
        with self._faults_named():
            self._connection = data.closing.enter_context(closing(_connection(data, file)))
            self._connection.text_factory = lambda text: text.decode(errors="replace")
            self._connection.execute("PRAGMA trusted_schema = OFF")
            self._table = in_quotes(_table(self._connection, file))
            about = self._connection.execute(f"PRAGMA table_xinfo({self._table})")
            declared = {name: kind.upper() for _, name, kind, *_ in about}
            cursor = self._connection.execute(f"SELECT * FROM {self._table} LIMIT {SAMPLED_ROWS}")
            names, rows = [name for name, *_ in cursor.description], cursor.fetchall()
        if not rows:
            raise NoValues(file)
        self._declared = [declared.get(name, "") for name in names]
        # As in JSON, a column that has numbers is one of numbers, whatever else it has.
        numbers = ([v for v in own if isinstance(v, int | float)] or own for own in _columns(rows))
        super().__init__(file, names, list(map(_cells, numbers, self._declared)), request.labels)
        for column, kind in enumerate(self._declared):
            if self.kinds[column] is Kind.EMPTY and re.search("INT|REAL|FLOA|DOUB|DEC|NUM", kind):
                self.kinds[column] = Kind.NUMBER

    @contextmanager
    def _faults_named(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            why = quoted(error, 100)
            raise InputError(f"cannot read the database {self.file}: {why}") from None

    def declares_labels(self, column: int) -> bool:
        declared = self._declared[column]
        if re.search("CHAR|TEXT|CLOB", declared):
            return True
        return self.kinds[column] is Kind.LABEL and self.is_text(column) and "BOOL" not in declared

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        names = ", ".join(in_quotes(self.names[column]) for column in columns)
        declared = [self._declared[column] for column in columns]
        with self._faults_named():
            # An index that holds these columns would give them in its own order.
            cursor = self._connection.execute(f"SELECT {names} FROM {self._table} NOT INDEXED")
            blocks = map(_columns, iter(lambda: cursor.fetchmany(BATCH_ROWS), []))
            yield from numbered(list(map(_cells, block, declared)) for block in blocks)
