"""`fit --joint` on a long table and on a wide one. Each should take under 30 seconds."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from timing import measure, print_table, varigen


def write_table(path, rows, columns):
    """Numbers, amounts, labels, counts and cells that are missing, all tied by four factors."""
    rng = np.random.default_rng(1)
    factors = 0.7 * rng.normal(size=(columns, 4)) @ rng.normal(size=(4, rows))
    kinds = [
        lambda z: z.round(3),
        lambda z: np.exp(z / 2).round(2),
        lambda z: np.array(list("abcd"))[np.digitize(z, [-1, 0, 1.5])],
        lambda z: rng.poisson(np.exp(z / 3 + 1)),
        lambda z: np.where(rng.random(rows) < 0.1, "", z.astype(str)),
    ]
    cells = [kinds[j % 5](z + rng.normal(size=rows)).tolist() for j, z in enumerate(factors)]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([[f"c{j}" for j in range(columns)], *zip(*cells, strict=True)])


if __name__ == "__main__":
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for rows, columns in (100_000, 15), (10_000, 50):
            write_table(path := Path(folder, "table.csv"), rows, columns)
            cost = measure([*varigen("fit --joint"), str(path)])
            figures = f"{cost.seconds:.1f}", f"{cost.processor:.1f}", f"{cost.megabytes:.0f}"
            lines.append([f"{rows:,} rows of {columns} columns", *figures])
    print_table("fit --joint (at most 30 s)", ["table", "seconds", "CPU seconds", "MB"], lines)
