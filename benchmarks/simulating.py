"""`simulate` and state, against a Python loop, SimPy, Ciw and SALib; and its memory."""

import random
import time
import warnings
from importlib.util import find_spec

import numpy as np
from timing import measure, print_table
from timing import varigen as command

import varigen

LINDLEY = ["s=exponential(mean=1)", "wait=max(0, lag(wait + s, 0) - exponential(rate=0.8))"]
MM3 = ["at=cumsum(exponential(rate=2.4))", "wait=queue(at, exponential(mean=1), servers=3)"]
ISHIGAMI = [f"{x}=uniform(-pi,pi)" for x in "abc"] + ["y=sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"]
TRUE_INDICES = [0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437]


def simulated(model):
    def work(n):
        return varigen.simulate(model, report="mean(wait)", n=n, seed=1).results[0].estimate

    return work


def lindley_table(n):
    return varigen.table(LINDLEY, n, keep="wait", seed=1)["wait"].mean()


def lindley_loop(n):
    rng = np.random.default_rng(1)
    services, gaps, waits = rng.exponential(1, n), rng.exponential(1.25, n), np.zeros(n)
    for i in range(1, n):
        waits[i] = max(0.0, waits[i - 1] + services[i - 1] - gaps[i])
    return waits.mean()


def lindley_lists(n):
    rng, wait, waits = np.random.default_rng(1), 0.0, []
    for step in (rng.exponential(1, n) - rng.exponential(1.25, n)).tolist():
        wait = max(0.0, wait + step)
        waits.append(wait)
    return np.mean(waits)


def with_simpy(n):
    import simpy

    chances, world, waits = random.Random(1), simpy.Environment(), []
    servers = simpy.Resource(world, 3)

    def customer():
        came = world.now
        with servers.request() as turn:
            yield turn
            waits.append(world.now - came)
            yield world.timeout(chances.expovariate(1))

    def arrivals():
        for _ in range(n):
            yield world.timeout(chances.expovariate(2.4))
            world.process(customer())

    world.process(arrivals())
    world.run()
    return np.mean(waits)


def with_ciw(n):
    import ciw

    ciw.seed(1)
    arrivals, services = [ciw.dists.Exponential(2.4)], [ciw.dists.Exponential(1)]
    network = ciw.create_network(
        arrival_distributions=arrivals, service_distributions=services, number_of_servers=[3]
    )
    (queue := ciw.Simulation(network)).simulate_until_max_customers(n)
    return np.mean([record.waiting_time for record in queue.get_all_records()])


def own_indices(n):
    result = varigen.simulate(ISHIGAMI, report="mean(y)", sensitivity=True, n=n, seed=1)
    found = result.results[0].sensitivity.values()
    return np.abs(np.array([[x.first, x.total] for x in found]).T.ravel() - TRUE_INDICES).max()


def with_salib(n):
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    a, b, c = sample(problem, n, calc_second_order=False, seed=1).T
    y = np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    found = analyze(problem, y, calc_second_order=False, seed=1)
    return np.abs(np.append(found["S1"], found["ST"]) - TRUE_INDICES).max()


def race(title, answer, entries):
    """Each entry is a name, its work, its rows, and any library that it needs."""
    rows, first = [], None
    for name, work, n, *needs in entries:
        if not all(map(find_spec, needs)):
            rows.append([name, "not installed", "", "", ""])
            continue
        work(1024)
        times = []
        for _ in range(3):
            start = time.perf_counter()
            value = work(n)
            times.append((time.perf_counter() - start) / n)
        first = first or min(times)
        cost = [f"{min(times) * 1e9:,.0f} ns", f"{min(times) / first:,.1f}"]
        rows.append([name, f"{n:,}", *cost, f"{value:.4f}"])
    print_table(title, ["with", "rows", "time a row", "as a ratio", answer], rows)


def memory():
    queue = "at=cumsum(exponential(rate=2.4)) wait=queue(at,exponential,servers=3)"
    lines = [
        f"{queue} --report mean(wait) --report quantile(wait,0.99) -n 1e5",
        f"{queue} --report mean(wait) --report quantile(wait,0.99) -n 3e7",
        "x=cumsum(normal) --report median(max(x)) -n 10 --runs 3e6",
        "x=normal --report mean(median(x)) -n 3e6 --runs 5",
    ]
    costs = [measure(command(f"simulate {line} --seed 1")) for line in lines]
    rows = [
        [f"`{line}`", f"{cost.seconds:.2f} s", f"{cost.megabytes:.0f} MB"]
        for line, cost in zip(lines, costs, strict=True)
    ]
    print_table("Memory", ["simulate", "time", "peak memory"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    memory()  # first, since a child starts with the memory of its parent
    race(
        "Lindley's recursion",
        "mean wait (4)",
        [
            ("varigen.table", lindley_table, 4_000_000),
            ("varigen.simulate", simulated(LINDLEY), 4_000_000),
            ("a Python loop over arrays", lindley_loop, 1_000_000),
            ("a Python loop over lists", lindley_lists, 1_000_000),
        ],
    )
    race(
        "M/M/3",
        "mean wait (1.0787)",
        [
            ("varigen.simulate", simulated(MM3), 4_000_000),
            ("SimPy", with_simpy, 50_000, "simpy"),
            ("Ciw", with_ciw, 20_000, "ciw"),
        ],
    )
    race(
        "The indices of Ishigami's function, with intervals",
        "greatest error",
        [("varigen.simulate", own_indices, 1 << 16), ("SALib", with_salib, 1 << 16, "SALib")],
    )
