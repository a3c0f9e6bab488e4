"""Compares the compiled formatter with repr, at every vector level that this processor has.

    python tools/prove_formatter.py [COUNT]

COUNT random bit patterns (1e8 by default), and a tenth as many doubles of everyday sizes.
"""

import sys

import numpy as np

from varigen.column import DOUBLE, Column
from varigen.kernel import backend
from varigen.kernel.text import Field, RowFormat

BATCH = 1_000_000
LEVELS = backend.available()[1:]
count = int(float(sys.argv[1])) if sys.argv[1:] else 10**8
if not LEVELS:
    sys.exit("the compiled kernel is missing")
draw, rows = np.random.default_rng(1), RowFormat([Field(DOUBLE)], b"\n")
for _ in range(-(-count // BATCH)):
    patterns = draw.integers(0, 2**64, BATCH, dtype=np.uint64).view(float)
    everyday = draw.normal(size=BATCH // 10) * 10.0 ** draw.integers(-7, 19, BATCH // 10)
    x = np.append(patterns[np.isfinite(patterns)], everyday)
    wanted = b"%a\n" * len(x) % tuple(x.tolist())
    for level in LEVELS:
        backend.select(level)
        text = rows.formatter()([Column("x", DOUBLE, x)])
        if not isinstance(text, memoryview) or bytes(text) != wanted:
            sys.exit(f"{level}: the text differs from repr, or was left to Python")
print(f"{count:.0e} bit patterns equal repr at the levels {', '.join(LEVELS)}")
