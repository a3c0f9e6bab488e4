"""The battery's time and memory, and which generators it rejects, beside five tests of dieharder.

python benchmarks/battery.py
"""

import json
import shutil
import subprocess
import time

from timing import compare, print_table, varigen

GENERATORS = {
    "RANDU": "--engine randu",
    "minstd": "--engine minstd",
    "69069": "--lcg 69069,1,2^32",
    "drand48": "--lcg 25214903917,11,2^48",
    "mt19937": "--engine mt19937",
    "pcg64": "--engine pcg64",
    "xoshiro": "--engine xoshiro",
}
DIEHARDER = {"birthdays": 0, "count the 1s": 8, "2-d spheres": 11, "3-d spheres": 12, "runs": 15}
CHECK = "check uniform -n 1e7 --seed 1"


def by_the_battery(engine):
    done = subprocess.run(varigen(f"{CHECK} {engine} --tests battery --json"), capture_output=True)
    result = json.loads(done.stdout)
    parts = result["tests"]["battery"]["parts"]
    return [name for name, x in parts.items() if x["p_value"] * len(parts) < result["threshold"]]


def by_dieharder(name, engine):
    """It reads words of 32 bits: a generator's leading ones, or 31 at a time with no padding."""
    words = "raw" if name in ("RANDU", "minstd") else "floor(uniform*2^32) --dtype uint32"
    for test, number in DIEHARDER.items():
        source = varigen(f"{words} {engine} --seed 1 -n inf -f raw -q")
        with subprocess.Popen(source, stdout=subprocess.PIPE) as process:
            command = ["dieharder", "-g", "200", "-d", str(number), "-p", "10"]
            if b"FAILED" in subprocess.check_output(command, stdin=process.stdout):
                yield test


def timed(failures):
    start = time.perf_counter()
    found = ", ".join(failures())
    return [f"rejected by {found}" if found else "passed", f"{time.perf_counter() - start:.1f} s"]


if __name__ == "__main__":
    commands = {"the battery": varigen(f"{CHECK} --tests battery"), "plain check": varigen(CHECK)}
    compare("1e7 uniforms", commands, 1)
    rows = [
        [
            name,
            *timed(lambda engine=engine: by_the_battery(engine)),
            *(
                timed(lambda name=name, engine=engine: by_dieharder(name, engine))
                if shutil.which("dieharder")
                else ["not installed", ""]
            ),
        ]
        for name, engine in GENERATORS.items()
    ]
    heads = ["generator", "the battery", "time", "five tests of dieharder, 10 samples each", "time"]
    print_table("Which generators each rejects", heads, rows)
