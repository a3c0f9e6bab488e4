"""A table of a SQLite database, written in one transaction."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from varigen.column import Column, Type
from varigen.errors import OutputError, ParameterError, option, quoted, warn
from varigen.io.write.sinks import COMPRESSORS, last_ending
from varigen.io.write.writer import Block, Document, Encoder, Piece, Style, filled, fitted
from varigen.kernel.text import cell_texts
from varigen.language.quoting import in_quotes
from varigen.lazy import np

_DECLARED = {
    "whole": "INTEGER",
    "double": "REAL",
    "boolean": "BOOLEAN",
    "label": "TEXT",
    "text": "TEXT",
    "date": "DATE",
    "time": "DATETIME",
}
_CELLS = 999  # in one INSERT: the least limit of any SQLite, and more gains nothing
_NULL = float("nan")  # SQLite stores it as NULL, and Python binds it much faster than None
_PATIENCE = 5.0  # seconds, for another program's lock


def _declared(type: Type) -> str:
    return f"DECIMAL(18,{type.places})" if type.kind == "decimal" else _DECLARED[type.kind]


class Database(Encoder):
    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        super().__init__(columns, style)
        try:
            import sqlite3
        except ImportError:
            raise OutputError("this Python was built without support for SQLite") from None
        self.library = sqlite3
        self.require_unicode()
        self.row_size = 32 * len(columns)  # as Python objects
        self.labels = [np.array(column.type.labels or [], object) for column in columns]

    def texts(self) -> Iterator[str]:
        yield self.style.table
        yield from super().texts()

    def _cells(self, column: Column, labels: Any) -> Any:
        kind = column.type.kind
        if kind == "label":
            return labels[filled(column)]
        if kind in ("text", "date", "time"):
            return np.fromiter(cell_texts(column), object, column.size)
        if kind == "decimal":
            return self.exact_doubles(column)
        if kind == "double":
            return column.values
        refusal = f"is more than {self.style.flag} holds in a whole number; use csv or parquet"
        return fitted(filled(column), np.dtype(np.int64), refusal)

    def encode(self, block: Block) -> Piece:
        self.require_unicode(block)
        cells = np.empty((block[0].size, len(block)), object)
        for place, column in enumerate(block):
            cells[:, place] = self._cells(column, self.labels[place])
            if column.missing is not None:
                cells[np.asarray(column.missing), place] = _NULL
        return cells.ravel().tolist()

    def _insert(self, database: Any, cells: list[Any]) -> None:
        """Many rows to a statement, which takes half the time of one each."""
        width = len(self.columns)
        names = ", ".join(in_quotes(column.name) for column in self.columns)
        start = f"INSERT INTO {in_quotes(self.style.table)} ({names}) VALUES "
        row = f"({','.join('?' * width)})"
        step = max(_CELLS // width, 1) * width
        whole = len(cells) - len(cells) % step
        for size, begin, end in (step, 0, whole), (width, whole, len(cells)):
            database.executemany(
                start + ",".join([row] * (size // width)),
                (cells[at : at + size] for at in range(begin, end, size)),
            )

    def _prepare_table(self, database: Any) -> str | None:
        """Gives what to tell the user once it has been committed."""
        table, note = in_quotes(self.style.table), None
        found = database.execute(
            "SELECT 1 FROM sqlite_master WHERE type != 'trigger' AND name = ? COLLATE NOCASE",
            [self.style.table],
        ).fetchone()
        if found and self.style.append:
            return None
        if found:
            (rows,) = database.execute(f"SELECT count(*) FROM {table}").fetchone()
            database.execute(f"DROP TABLE {table}")
            note = (
                f"replaced the table {quoted(self.style.table)} and its {rows:,} "
                f"{'row' if rows == 1 else 'rows'}; {option('append')} would add to it, and keep "
                "its constraints and indexes"
            )
        columns = ", ".join(f"{in_quotes(c.name)} {_declared(c.type)}" for c in self.columns)
        database.execute(f"CREATE TABLE {table} ({columns})")
        return note

    @contextmanager
    def opened(
        self, path: str | None, in_place: bool, count: int | None, first: Piece | None
    ) -> Iterator[Document]:
        if not path or path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise ParameterError(f"{self.style.flag} needs a file; give -o shop.db")
        if last_ending(path) in COMPRESSORS:
            raise ParameterError(f"{self.style.flag} cannot be compressed, as {quoted(path)} asks")
        file = os.path.realpath(path)  # so that no name is special, as :memory: is
        is_new = not os.path.exists(file)
        try:
            # Closing without a commit rolls back. The pipeline's threads take turns.
            with closing(
                self.library.connect(file, _PATIENCE, isolation_level=None, check_same_thread=False)
            ) as database:
                # With foreign keys on, dropping a table could delete the rows of others.
                database.execute(f"PRAGMA foreign_keys = {'ON' if self.style.append else 'OFF'}")
                database.execute("BEGIN IMMEDIATE")
                note = self._prepare_table(database)
                self._insert(database, first or [])
                yield Document(None, lambda cells: self._insert(database, cells))
                database.execute("COMMIT")
        except self.library.Error as error:
            reason = str(error)
            if not os.path.isdir(folder := os.path.dirname(file)):
                reason = f"the folder {folder!r} does not exist"
            raise OutputError(
                f"cannot write the table {quoted(self.style.table)} in {path!r}: {reason}; "
                "nothing was changed"
            ) from None
        finally:
            with suppress(OSError):
                if is_new and not os.path.getsize(file):
                    os.unlink(file)
        if note:
            warn(note)
