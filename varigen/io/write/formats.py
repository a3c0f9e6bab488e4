"""Which format a file's name asks for, which options go with it, and its encoder."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from varigen.column import Column
from varigen.errors import ParameterError, option, quoted, warn
from varigen.io.write.sinks import COMPRESSORS, last_ending
from varigen.io.write.writer import Encoder, Style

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
