"""Each format beside NumPy with Polars, wide rows, and how closely --pace keeps its schedule.

python benchmarks/writing.py
"""

import statistics
import subprocess
import time

from timing import NUMPY, compare, python, varigen

TABLE = "table x=normal n=poisson(mean=3) k=discrete(values=[get,put]) --seed 1"
FRAME = (
    "pl.DataFrame(dict(x=r.normal(size=n), n=r.poisson(3, n), "
    "k=pl.Series(['get', 'put']).gather(r.integers(2, size=n))))"
)


def formats():
    for name, method, n in [
        ("parquet", "write_parquet", 10**7),
        ("arrows", "write_ipc_stream", 10**7),
        ("json", "write_json", 10**7),
        ("xlsx", "write_excel", 10**5),
    ]:
        peer = f"{NUMPY}import polars as pl; n = {n}; {FRAME}.{method}(sys.stdout.buffer)"
        commands = {
            "varigen": varigen(f"{TABLE} -n {n} -f {name}"),
            "varigen, on a fifth of the rows": varigen(f"{TABLE} -n {n // 5} -f {name}"),
            "NumPy with Polars": python(peer, needs="polars"),
        }
        compare(f"{n:.0e} rows of three columns as {name}", commands, 3)


def widths():
    def table(columns):
        formulas = " ".join(f"x{place}=normal" for place in range(columns))
        return varigen(f"table {formulas} -n {10**7 // columns} --seed 1")

    commands = {f"{columns:,} columns": table(columns) for columns in (10, 100, 1000)}
    compare("1e7 normal values as CSV (the target is a ratio of at most 3)", commands, 3)


def pacing():
    print("\nHow much later than the promptest line a paced line is read, in ms")
    for rate in 50, 5000:
        command = varigen(f"arrivals --rate {rate} --until 5 --seed 1 --pace")
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            lags = [1000 * (time.perf_counter() - float(line)) for line in process.stdout]
        shares = statistics.quantiles(lags, n=100)
        median, worst = shares[49] - min(lags), shares[98] - min(lags)
        print(f"  {rate:5} a second: median {median:.2f}, 99th percentile {worst:.2f}")


if __name__ == "__main__":
    formats()
    widths()
    pacing()
