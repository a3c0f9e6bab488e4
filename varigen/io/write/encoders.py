"""Each format's encoder, and which options go with it."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from varigen.errors import ParameterError
from varigen.io.write.base import Column, Encoder, Style

__all__ = ["Column", "Encoder", "Style", "encoder"]

_CLASSES = {  # imported on use
    **dict.fromkeys(("text", "csv", "tsv"), ("text", "Delimited")),
    "json": ("text", "JsonArray"),
    "jsonl": ("text", "JsonLines"),
    "npy": ("binary", "Npy"),
    "raw": ("binary", "Records"),
    "parquet": ("arrow", "Parquet"),
    "arrow": ("arrow", "Arrow"),
    "arrows": ("arrow", "Arrow"),
    "xlsx": ("excel", "Workbook"),
}
_TYPED = "npy", "raw", "parquet", "arrow", "arrows"
# These cannot be read until they are complete. Each is given with its nearest kin that can.
STREAMING_KIN = {
    "json": "jsonl",
    "npy": "raw",
    "parquet": "arrows",
    "arrow": "arrows",
    "xlsx": "csv",
}


def encoder(columns: Sequence[Column], style: Style) -> Encoder:
    if style.format in _TYPED and style.precision is not None:
        raise ParameterError(f"--precision is for text; with --format {style.format} use --dtype")
    if style.format not in _TYPED and style.dtype:
        raise ParameterError(
            f"--dtype is for npy, raw, parquet and arrow; with --format {style.format} use "
            "--precision"
        )
    module, name = _CLASSES[style.format]
    chosen: Encoder = getattr(import_module(f"varigen.io.write.{module}"), name)(columns, style)
    return chosen
