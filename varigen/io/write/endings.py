"""What the name of a file asks for."""

from __future__ import annotations

import os

from varigen.errors import ParameterError, quoted, warn
from varigen.io.formats import FORMAT
from varigen.io.write.compression import COMPRESSORS

_FORMATS = {
    **{name: name for name in FORMAT.choices if name != "text"},
    "txt": "text",
    "ndjson": "jsonl",
    "bin": "raw",
    **dict.fromkeys(("pq", "parq", "pqt"), "parquet"),
    **dict.fromkeys(("feather", "ipc"), "arrow"),
}
_OTHER_COMPRESSIONS = "7z br bzip2 gzip lz lz4 lzma lzo rar snappy tar tbz2 tgz txz zip zst zstd"
# Formats that varigen does not write, under the ending of the nearest one that it does.
_OTHER_FORMATS = {
    "npy": "fits h5 hdf hdf5 he5 joblib mat nc nc4 npz pickle pkl pth safetensors zarr",
    "parquet": "avro db duckdb fst mdb orc sqlite sqlite3",
    "xlsx": "ods xls xlsb xlsm",
    "json": "bson cbor geojson msgpack toml xml yaml yml",
    "csv": "arff dbf doc docx dta htm html rda rdata rds sas7bdat sav sql xpt",
}
_PICTURES = "bmp gif jpeg jpg pdf png svg tif tiff webp"


def last_ending(path: str) -> str:
    _, dot, ending = os.path.basename(path).rpartition(".")
    return ending.lower() if dot else ""


def _inner_ending(path: str) -> str:
    """The one before .gz and its kin."""
    last = last_ending(path)
    return last_ending(path[: -len(last) - 1]) if last in COMPRESSORS else last


def _remedy(ending: str) -> str | None:
    """None for an ending that names no format, such as .dat."""
    if ending in COMPRESSORS or ending in _OTHER_COMPRESSIONS.split():
        return "compress with .gz, .bz2 or .xz"
    if ending in _PICTURES.split():
        return "draw a figure with --plot"
    kin = [name for name, others in _OTHER_FORMATS.items() if ending in others.split()]
    return f"use .{kin[0]}" if kin else None


def format_of(path: str | None, asked: str | None) -> str | None:
    """The format that was `asked` for, or else the one that the name stands for, if any."""
    ending = _inner_ending(path or "")
    if asked is not None:
        if ending in _OTHER_COMPRESSIONS.split():
            warn(f"{quoted(path)} gets no .{ending} compression; {_remedy(ending)}")
        return FORMAT.parse(asked, "--format")
    if remedy := _remedy(ending):
        raise ParameterError(
            f"-o {quoted(path)}: varigen cannot write .{ending} files; {remedy}, "
            "or keep the name and choose the format with -f"
        )
    return _FORMATS.get(ending)
