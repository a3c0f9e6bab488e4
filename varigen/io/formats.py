"""The formats and number types, which are all that reading and writing share."""

from varigen.language.values import Choice

FORMAT = Choice("text", "csv", "tsv", "jsonl", "npy", "raw")
DTYPE = Choice(
    *(f"float{bits}" for bits in (16, 32, 64)),
    *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
)
