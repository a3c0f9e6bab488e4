"""A typed table of orders: to CSV and Parquet beside DuckDB, and to SQLite beside executemany.

python benchmarks/orders.py
"""

import sqlite3
import tempfile
import time
from contextlib import chdir, closing
from pathlib import Path

from timing import compare, measure, print_table, python, varigen

ROWS = 5_000_000
MODEL = """\
id       = row
placed   = time("2026-01-01") + discrete-uniform(low=0, high=31535999)
status   = discrete(values=[paid, shipped, returned])
total    = decimal(uniform(1, 500), 2)
discount = if(bernoulli(0.7), null, discrete-uniform(low=1, high=30))
code     = format("INV-{:08d}", row)
"""
QUERY = f"""\
select id,
  timestamp '2026-01-01' + to_seconds(floor(random() * 31536000)::bigint) as placed,
  ['paid', 'shipped', 'returned'][1 + floor(random() * 3)::int] as status,
  (1 + random() * 499)::decimal(18, 2) as total,
  case when random() >= 0.7 then 1 + floor(random() * 30)::bigint end as discount,
  format('INV-{{:08d}}', id) as code
from range(1, {ROWS + 1}) t(id)"""


def orders(rows, name):
    return varigen(f"table --model orders.txt --seed 1 -n {rows} -o {name} -q")


def beside_duckdb(ending, target):
    copy = f"copy ({QUERY}) to 'duck.{ending}'"
    commands = {
        "varigen": orders(ROWS, f"orders.{ending}"),
        "varigen, on a fifth of the rows": orders(ROWS // 5, f"fifth.{ending}"),
        "DuckDB": python(f"import duckdb; duckdb.sql({copy!r})", needs="duckdb"),
    }
    compare(
        f"{ROWS:.0e} orders as {ending} (the target for DuckDB's ratio is {target})", commands, 3
    )


def beside_executemany(rows=2_000_000):
    """varigen is timed from its start, and draws the rows too."""
    own = measure(orders(rows, "orders.db"))
    fifth = measure(orders(rows // 5, "fifth.db"))
    with closing(sqlite3.connect("orders.db")) as database:
        (schema,) = database.execute("select sql from sqlite_master").fetchone()
        ready = database.execute("select * from orders").fetchall()
    start = time.perf_counter()
    with closing(sqlite3.connect("ready.db")) as database, database:
        database.execute(schema)
        database.executemany("insert into orders values (?, ?, ?, ?, ?, ?)", ready)
    seconds = time.perf_counter() - start
    print_table(
        f"{rows:.1e} orders into SQLite (the target for executemany's ratio is 1)",
        ["command", "time", "as a ratio", "peak memory"],
        [
            [name, f"{taken:.3f} s", f"{taken / own.seconds:.2f}", memory]
            for name, taken, memory in [
                ("varigen", own.seconds, f"{own.megabytes:.0f} MB"),
                ("varigen, on a fifth of the rows", fifth.seconds, f"{fifth.megabytes:.0f} MB"),
                ("executemany on ready rows", seconds, ""),
            ]
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("orders.txt").write_text(MODEL)
        beside_duckdb("csv", 2)
        beside_duckdb("parquet", 1)
        beside_executemany()
