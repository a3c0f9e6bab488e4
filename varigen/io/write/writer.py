"""What a format must do, which one is meant, and the loop that drives it on several threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from varigen.column import Column
from varigen.errors import OutputError, ParameterError, option, quoted, warn
from varigen.io.write.sinks import COMPRESSORS, Sink, last_ending, sink
from varigen.lazy import Array, NamedTuple, np

Block = list[Column]
Tasks = Iterator[Callable[[], Block]]  # any thread may make each call, at any time
Piece = Any  # one block, encoded: bytes, or whatever the format's library takes
Encode = Callable[[Block], Piece]
Progress = Callable[[int], None]

MOST_JOBS = 16  # keeps the buffers within the memory promised


class Style(NamedTuple):
    format: str = "text"
    precision: int | None = None
    dtype: str | None = None
    header: bool = True
    verbatim: bool = False  # CSV and TSV do not guard against formulas
    named: bool = False  # a table: NPY is a structured array, and JSON holds objects
    matrix: bool = False  # each row is one vector: NPY is a plain 2-D array
    table: str = ""  # in a database
    append: bool = False  # to that table, in place of replacing it

    @property
    def flag(self) -> str:
        return option("format", self.format)


class Document(NamedTuple):
    """An output that has been begun, and takes further pieces."""

    output: Sink | None
    add: Callable[[Piece], object]  # called in order, by one thread at a time
    prepare: Callable[[Piece], Piece] = lambda piece: piece  # before that, by any thread


class Encoder:
    row_size: int  # in bytes, roughly

    def __init__(self, columns: Sequence[Column], style: Style) -> None:
        self.columns, self.style = columns, style

    @property
    def block_rows(self) -> int:
        """Few enough to fit a pipe's buffer, unless the work for each column would then show."""
        rows = (1 << 20) // self.row_size
        rows = max(rows, min(len(self.columns) * 32, 1024, (16 << 20) // self.row_size), 1)
        return min(1 << (rows.bit_length() - 1), 1 << 16)

    def check_count(self, count: int | None) -> None:
        """Refuses more rows than the format holds."""

    def encode(self, block: Block) -> Piece:
        """Any thread may call it."""
        raise NotImplementedError

    def worker(self) -> Encode:
        """In place of `encode`, a format may give each thread a function with a buffer of its own.
        The result then holds only until the next call."""
        return self.encode

    def header(self, count: int) -> bytes:
        return b""

    @contextmanager
    def document(self, output: Sink, count: int | None, first: Piece | None) -> Iterator[Document]:
        """Writes up to the `first` piece on entry, and completes the output on a clean exit."""
        output.write(output.pack(self.header(count or 0) + (first or b"")))
        yield Document(output, output.write, output.pack)

    @contextmanager
    def opened(
        self, path: str | None, in_place: bool, count: int | None, first: Piece | None
    ) -> Iterator[Document]:
        with sink(path, in_place) as output, self.document(output, count, first) as document:
            yield document

    def texts(self) -> Iterator[str]:
        for column in self.columns:
            yield column.name
            yield from column.type.labels or ()

    def require_unicode(self, block: Block | None = None) -> None:
        """Bytes that are not UTF-8 pass through the formats of plain text, but through no other.

        With no block it checks the names and the lists of labels.
        """
        suspects = (c for c in block or () if c.type.kind == "text" and not _is_ascii(c))
        for text in (t for c in suspects for t in c.texts().tolist()) if block else self.texts():
            try:
                text.encode()
            except UnicodeEncodeError:
                raise ParameterError(
                    f"{self.style.flag} needs UTF-8, and {quoted(text)} is not"
                ) from None

    def cannot_hold(self, what: str, column: Column, remedy: str) -> OutputError:
        return OutputError(
            f"{self.style.flag} cannot hold the {what} of {quoted(column.name)}; {remedy}"
        )

    def exact_doubles(self, column: Column) -> Array:
        """Decimals, for a format that keeps them as doubles. Fifteen digits come back from one."""
        values = filled(column)
        if np.any((values >= 10**15) | (values <= -(10**15))):
            raise self.cannot_hold("decimals of over 15 digits", column, "use csv or parquet")
        return values / 10**column.type.places


def _is_ascii(column: Column) -> bool:
    return column.values.tobytes().isascii()


def unicode_array(column: Column) -> Array:
    """Of a column of texts. ASCII need only be widened, which is many times faster."""
    if not (column.size and column.type.kind == "text" and _is_ascii(column)):
        return column.texts()
    values = np.ascontiguousarray(column.values)
    return values.view(np.uint8).astype(np.uint32).view(f"U{values.itemsize}")


def number_dtype(column: Column) -> str:
    """An engine's integers are unsigned, which only their array can say."""
    return "uint64" if getattr(column.data, "dtype", None) == "uint64" else column.type.dtype


def filled(column: Column) -> Array:
    """The values, with zero or an empty text where they mean nothing."""
    values = column.values
    if column.missing is None:
        return values
    return np.where(column.missing, np.zeros((), values.dtype), values)


def fitted(values: Array, dtype: Any, refusal: str = "") -> Array:
    """Floats may round to a narrower float; anything else must come through unchanged."""
    if values.dtype == dtype:
        return values
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
        if values.dtype.kind == dtype.kind == "f":
            fits = np.isfinite(cast)
        else:
            fits = (cast.astype(values.dtype) == values) & ((cast < 0) == (values < 0))
    if not fits.all():
        refusal = refusal or f"does not fit {option('dtype', dtype.name)}; use a wider one"
        raise OutputError(f"{values[~fits][0]} {refusal}")
    return cast


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


class Pipeline:
    """Each worker takes a task in its turn, draws and encodes at leisure, and writes in its
    turn. A failure waits for its turn too, so that all that precedes it is written."""

    def __init__(self, tasks: Tasks, encoder: Encoder, document: Document, rows: int) -> None:
        self.tasks, self.encoder, self.document, self.rows = tasks, encoder, document, rows
        self.taking, self.writing = threading.Lock(), threading.Lock()
        self.last_turn = threading.Lock()  # released once the block before has been written
        self.stopped = False
        self.error: BaseException | None = None

    def work(self) -> None:
        encode = self.encoder.worker()
        while not self.stopped:
            own_turn, task, rows, error = threading.Lock(), None, 0, None
            own_turn.acquire()
            try:
                with self.taking:
                    turn, self.last_turn = self.last_turn, own_turn
                    task = next(self.tasks, None)
                if task and (rows := (block := task())[0].size):
                    piece = self.document.prepare(encode(block))
            except BaseException as failure:
                error = failure
            with turn, self.writing:
                try:
                    if rows and not (error or self.stopped):
                        self.document.add(piece)
                        self.rows += rows
                except BaseException as failure:
                    error = failure
                if not self.stopped and (error or task is None):
                    self.stopped, self.error = True, error
            own_turn.release()

    def run(self, jobs: int, progress: Progress | None) -> None:
        """This thread only watches, so that Ctrl-C is heard at once and never splits a record."""
        output = self.document.output
        workers = [threading.Thread(target=self.work, daemon=True) for _ in range(jobs)]
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                while worker.is_alive():
                    worker.join(0.1)
                    if progress and not (output and output.is_terminal):
                        progress(self.rows)
        finally:
            self.stopped = True
            self.writing.acquire(timeout=0.5 if output and not output.is_file else -1)
        if self.error:
            raise self.error


def blocks_with_rows(tasks: Tasks) -> Iterator[Block]:
    return (block for task in tasks if (block := task())[0].size)


def write(
    tasks: Tasks,
    encoder: Encoder,
    path: str | None,
    *,
    count: int | None,
    endless: bool = False,
    jobs: int = 1,
    progress: Progress | None = None,
) -> None:
    """`count` is None if it is not known."""
    encoder.check_count(count)
    # Most faults show in the first block. Until it is ready, nothing is touched or printed.
    first = next(blocks_with_rows(tasks), None)
    piece = encoder.worker()(first) if first else None
    with encoder.opened(path, endless, count, piece) as document:
        if first and first[0].size != count:
            Pipeline(tasks, encoder, document, first[0].size).run(jobs, progress)


_ENCODERS = {  # imported on use
    **dict.fromkeys(("text", "csv", "tsv"), "text.Delimited"),
    "json": "text.JsonArray",
    "jsonl": "text.JsonLines",
    "npy": "binary.Npy",
    "raw": "binary.Records",
    "parquet": "arrow.Parquet",
    **dict.fromkeys(("arrow", "arrows"), "arrow.Arrow"),
    "xlsx": "excel.Workbook",
    "sqlite": "sqlite.Database",
}
_TYPED = "npy", "raw", "parquet", "arrow", "arrows"
# These cannot be read until they are complete. Each is given with its nearest kin that can.
STREAMING_KIN = {
    "json": "jsonl",
    "npy": "raw",
    "parquet": "arrows",
    "arrow": "arrows",
    "xlsx": "csv",
    "sqlite": "csv",
}

_FORMATS = {
    **{name: name for name in _ENCODERS if name != "text"},
    "txt": "text",
    "ndjson": "jsonl",
    "bin": "raw",
    **dict.fromkeys(("pq", "parq", "pqt"), "parquet"),
    **dict.fromkeys(("feather", "ipc"), "arrow"),
    **dict.fromkeys(("db", "sqlite3"), "sqlite"),
}
_OTHER_COMPRESSIONS = "7z br bzip2 gzip lz lz4 lzma lzo rar snappy tar tbz2 tgz txz zip zst zstd"
# Formats that varigen does not write, under the ending of the nearest one that it does.
_OTHER_FORMATS = {
    "npy": "fits h5 hdf hdf5 he5 joblib mat nc nc4 npz pickle pkl pth safetensors zarr",
    "parquet": "avro duckdb fst mdb orc",
    "xlsx": "ods xls xlsb xlsm",
    "json": "bson cbor geojson msgpack toml xml yaml yml",
    "csv": "arff dbf doc docx dta htm html rda rdata rds sas7bdat sav sql xpt",
}
_PICTURES = "bmp gif jpeg jpg pdf png svg tif tiff webp"


def _inner_ending(path: str) -> str:
    """The one before .gz and its kin."""
    last = last_ending(path)
    return last_ending(path[: -len(last) - 1]) if last in COMPRESSORS else last


def _remedy(ending: str) -> str | None:
    """None for an ending that names no format, such as .dat."""
    if ending in COMPRESSORS or ending in _OTHER_COMPRESSIONS.split():
        return "compress with .gz, .bz2 or .xz"
    if ending in _PICTURES.split():
        return f"draw a figure with {option('plot')}"
    kin = [name for name, others in _OTHER_FORMATS.items() if ending in others.split()]
    return f"use .{kin[0]}" if kin else None


def format_of(path: str | None, asked: str | None) -> str | None:
    """The format that was `asked` for, or else the one that the name stands for, if any."""
    ending = _inner_ending(path or "")
    if asked is not None:
        if ending in _OTHER_COMPRESSIONS.split():
            warn(f"{quoted(path)} gets no .{ending} compression; {_remedy(ending)}")
        return asked
    if remedy := _remedy(ending):
        raise ParameterError(
            f"-o {quoted(path)}: varigen cannot write .{ending} files; {remedy}, "
            "or keep the name and choose the format with -f"
        )
    return _FORMATS.get(ending)


def encoder(columns: Sequence[Column], style: Style) -> Encoder:
    """`columns` need no rows: they say what the blocks will hold."""
    precision, dtype = option("precision"), option("dtype")
    if style.format == "sqlite" and (style.dtype or style.precision is not None):
        raise ParameterError(
            f"{dtype if style.dtype else precision} does not go with {style.flag}; use "
            "round(x, 2) or decimal(x, 2) in a formula"
        )
    if style.format in _TYPED and style.precision is not None:
        raise ParameterError(f"{precision} is for text; with {style.flag} use {dtype}")
    if style.format not in _TYPED and style.dtype:
        raise ParameterError(
            f"{dtype} is for npy, raw, parquet and arrow; with {style.flag} use {precision}"
        )
    module, name = _ENCODERS[style.format].split(".")
    chosen: Encoder = getattr(import_module(f"varigen.io.write.{module}"), name)(columns, style)
    return chosen
