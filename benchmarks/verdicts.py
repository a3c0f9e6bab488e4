"""The processor time and memory of `check` and `compare` against SciPy's tests, and of a gate.

    python benchmarks/verdicts.py [OTHER]

OTHER is the command of another release of varigen, to measure its `check` too.
"""

import os
import random
import subprocess
import sys
import tempfile

from timing import varigen

ROUNDS, PATIENCE = 5, 1.5  # a command is run again until it has taken so many seconds
VARIGEN = varigen("")
SCIPY = "import numpy as np; from scipy import stats; read = lambda f: np.loadtxt(f, skiprows=1); "
CHECKS = {
    "normal": ("normal", ""),
    "gamma": ("gamma --shape 2.5", ""),
    "normal, 6 decimals": ("normal", "--precision 6"),
}


def cost(command):
    """The least seconds of processor time, and megabytes, in a few runs."""
    costs = []
    while len(costs) < ROUNDS and sum(seconds for seconds, _ in costs) < PATIENCE:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 1):
            raise subprocess.CalledProcessError(child.returncode, command)
        unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
        costs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit))
    return min(costs)


def report(title, words, peers):
    seconds, memory = cost([*VARIGEN, *words])
    print(f"{title}: {seconds:.2f} s, {memory:.0f} MB", flush=True)
    for name, command in peers.items():
        theirs = cost(command)
        print(
            f"  of {name}'s: {seconds / theirs[0]:.2f} in time, {memory / theirs[1]:.2f} in memory"
        )


def write(name, words, size="1e7"):
    subprocess.run([*VARIGEN, *words.split(), "-n", size, "-o", name], check=True)


def write_labels(name, seed):
    source = random.Random(seed)
    with open(name, "w") as file:
        file.write("id\n" + "".join(f"user{source.randrange(10**6)}\n" for _ in range(10**6)))


def large(other):
    for title, (law, style) in CHECKS.items():
        write("a.csv", f"{law} {style} --seed 1")
        words = ["check", *law.split(), "a.csv"]
        peers = {other[0]: [*other, *words]} if other else {}
        if title == "normal":
            peers["SciPy"] = [sys.executable, "-c", f"{SCIPY}stats.kstest(read('a.csv'), 'norm')"]
        report(f"check {title}", words, peers)
    write("b.csv", "normal --seed 2")
    scipy = [sys.executable, "-c", f"{SCIPY}stats.ks_2samp(read('a.csv'), read('b.csv'))"]
    report("compare 2 x 1e7", ["compare", "a.csv", "b.csv"], {"SciPy": scipy})


def small(other):
    write("a.csv", "normal --seed 1", "1000")
    words = ["check", "normal", "a.csv"]
    report("check 1,000 values", words, {other[0]: [*other, *words]} if other else {})
    for name, seed in ("a.csv", 1), ("b.csv", 2):
        write(name, f"lognormal --mu 3 --sigma 0.5 --seed {seed}", "1e6")
    plain = ["compare", "a.csv", "b.csv"]
    for rule in "p99 > +20%", "mean > +5%":
        report(f"gate {rule} on 2 x 1e6", [*plain, "--fail-if", rule], {"compare": VARIGEN + plain})
    write_labels("a.csv", 1)
    write_labels("b.csv", 2)
    report("compare 2 x 1e6 labels", [*plain, "--quiet"], {})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        small(sys.argv[1:])
        large(sys.argv[1:])
