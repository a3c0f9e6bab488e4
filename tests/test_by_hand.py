"""Each classical method takes its uniforms in the order of a hand calculation."""

from math import cos, e, exp, log, pi, sin, sqrt, tan

import pytest

POLAR = sqrt(-2 * log(0.2) / 0.2)
CASES = [
    ("weibull --alpha 2 --beta 1.5", "0.25", [2 * (-log(0.75)) ** (1 / 1.5)]),
    ("exponential --rate 2 --antithetic", "0.3", [-log(0.3) / 2]),
    ("exponential -m von-neumann", "0.6,0.4,0.5,0.3,0.9", [1.3]),
    ("pareto --shape 2 --scale 3", "0.75", [6]),
    ("triangular --low 0 --mode 1 --high 2", "0.125,0.875", [0.5, 1.5]),
    ("modulus", "0.2,0.7", [-0.5]),
    ("maximum --of 3 -m order", "0.2,0.7,0.4", [0.7]),
    ("laplace -m composition", "0.2,0.5,0.7,0.5", [log(0.5), -log(0.5)]),
    ("normal -m box-muller", "0.3,0.1", [sqrt(-2 * log(0.3)) * f(0.2 * pi) for f in (cos, sin)]),
    ("normal -m polar", "0.99,0.99,0.6,0.3", [0.2 * POLAR, -0.4 * POLAR]),
    ("normal -m clt --terms 3", "0.1,0.2,0.7", [-1]),
    ("erlang --k 2 --theta 5 -m convolution", "0.5,0.2", [-log(0.1) / 10]),
    ("gamma --shape 0.5 -m weibull-envelope", "0.01,0.5,0.6,0.5", [log(0.6) ** 2]),
    (
        "gamma --shape 0.5 -m composition-rejection",
        "0.1,0.5,0.3,0.99,0.5,0.5",
        [0.25, 1 - log(0.5)],
    ),
    ("gamma --shape 2 -m exponential-envelope", f"0.001,0.9,{1 / e},0.9", [2]),
    ("gamma --shape 2.5 -m cauchy-envelope", "0.1,0.1,0.6,0.1", [1.5 + 2 * tan(0.1 * pi)]),
    ("beta --a 0.5 --b 0.5 -m johnk", "0.9,0.9,0.3,0.4", [0.36]),
    ("beta --a 0.5 --b 2 -m power-rejection", "0.9,0.9,0.3,0.4", [0.09]),
    ("bernoulli --p 0.3", "0.3,0.31", [1, 0]),
    ("discrete-uniform --k 10 -m inversion", "0,0.3,0.31,1", [1, 3, 4, 10]),
    ("discrete --values 7,5,6 --probs 0.7,0.1,0.2", "0.7,0.8,0.81", [7, 5, 6]),
    ("geometric --p 0.5 --start 1", "0.5,0.75,0.76", [1, 2, 3]),
    ("binomial --trials 3 --p 0.5 -m convolution", "0.1,0.5,0.4", [2]),
    ("binomial --trials 4 --p 0.5 -m geometric-gaps", "0.6,0.2,0.9", [2]),
    ("poisson --mean 1 -m product", "0.9,0.5,0.5,0.1", [2, 0]),
    ("poisson --mean 1 -m recursion", f"{exp(-1) - 1e-9},0.5,0.9", [0, 1, 2]),
    ("empirical --values 3,1,2 --low 0", "0.5", [1.5]),
    ("grouped --edges 0,1,3 --counts 1,3", "0.625", [2]),
    ("density --pdf x --low 0 --high 2 -m rejection --bound 2", "0.1,0.9,0.8,0.5", [1.6]),
    ("arrivals --times 0,1 --rates 1,2", "0.5,0.9,0.5,0.1", [-log(0.5)]),
    ("uniform --cumulative", "0.5,0.25,0.125", [0.5, 0.75, 0.875]),
]


@pytest.mark.parametrize(("line", "uniforms", "values"), CASES, ids=[case[0] for case in CASES])
def test_replay(run, line, uniforms, values):
    assert run(f"{line} --uniforms {uniforms}").numbers == pytest.approx(values, rel=1e-13)


def test_explain_shows_each_attempt(run):
    done = run("beta --a 0.5 --b 2 -m power-rejection --uniforms 0.75,0.9,0.25,0.4 --explain")
    assert done.out == "0.0625\n"
    assert done.err == "u = 0.75, 0.9  ->  0.5625  rejected\nu = 0.25, 0.4  ->  0.0625  kept\n"


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("poisson --mean 0", "0"),
        ("binomial --trials 2^63-1 --p 1", str(2**63 - 1)),
        ("binomial --trials 9 --p 0 -m geometric-gaps", "0"),
        ("geometric --p 1 --start 1", "1"),
        ("normal --mean 3 --sd 0", "3.0"),
        ("bernoulli --p 0 --values yes,no", "no"),
        ("discrete-uniform --low 9007199254740993 --high 9007199254740993", "9007199254740993"),
    ],
)
def test_degenerate_cases_give_their_constant(run, line, value):
    assert run(f"{line} -n 50").out == f"{value}\n" * 50


@pytest.mark.parametrize("engine", ["--engine minstd", "--engine mrg32k3a", "--engine pcg64"])
def test_wide_integers_have_random_low_and_high_bits(run, engine):
    values = list(
        map(int, run(f"discrete-uniform --low 0 --high 2^63-1 -n 4000 -s 1 {engine}").out.split())
    )
    for bit in range(63):
        assert 1850 < sum(value >> bit & 1 for value in values) < 2150
