"""The battery rejects what it should, each part for its own reason, and holds its level."""

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.stats.check import serial
from varigen.stats.check.serial import Battery

BAD = {
    "randu": {"engine": "randu"},
    "minstd": {"engine": "minstd"},
    "69069": {"lcg": "69069,1,2^32"},
    "drand48": {"lcg": "25214903917,11,2^48"},
}


def outcome(u, chunk=65536):
    tests = Battery()
    for start in range(0, len(u), chunk):
        tests.add(u[start : start + chunk], u[start : start + chunk])
    return tests.outcome()


def uniforms(n, seed=1):
    return np.random.default_rng(seed).random(n)


@pytest.mark.parametrize("name", ["randu", "minstd", "69069"])
def test_an_lcg_of_32_bits_is_rejected_early(name):
    found = outcome(varigen.sample("uniform", 50_000, seed=1, **BAD[name]))
    assert found.p_value < 1e-20
    assert found.note.endswith("birthday spacings")


def sorted_fours(u):
    u[:30_000] = np.sort(u[:30_000].reshape(-1, 4)).ravel()


def echo(lag, every):
    def spoil(u):
        near = u[:-lag:every] + np.random.default_rng(2).uniform(0, 1e-3, len(u[lag::every]))
        u[lag::every] = near % 1

    return spoil


def repeated_stretch(u):
    u[20_000:24_200] = u[20_000 - 4200 : 20_000] * (1 - 1e-6)


@pytest.mark.parametrize(
    ("part", "spoil"),
    [
        ("runs up and down", sorted_fours),
        ("gap", echo(3, 5)),
        ("poker", echo(5, 16)),
        ("serial", echo(1, 30)),
        ("maximum of t", echo(4, 8)),
        ("collision", repeated_stretch),
    ],
)
def test_each_part_can_fail(part, spoil):
    u = uniforms(200_000)
    assert outcome(u).parts[part].p_value > 0.01
    spoil(u)
    assert outcome(u).parts[part].p_value < 1e-6


def test_counts_that_are_too_even_fail():
    pairs = stats.qmc.Sobol(2, seed=1).random(2**15)
    assert (
        outcome(np.random.default_rng(1).permutation(pairs).ravel()).parts["serial"].p_value < 1e-6
    )


def test_the_statistics_equal_those_of_plain_loops():
    u = uniforms(4000)
    parts, x = outcome(u).parts, u.tolist()
    turns = sum((a < b) != (b < c) for a, b, c in zip(x, x[1:], x[2:], strict=False))
    assert parts["runs up and down"].statistic == turns + 1
    counts = np.histogram2d(u[::2], u[1::2], 8, [[0, 1], [0, 1]])[0]
    assert parts["serial"].statistic == pytest.approx(stats.chisquare(counts.ravel())[0])
    counts = np.histogram(u.reshape(-1, 8).max(axis=1) ** 8, 16, (0, 1))[0]
    assert parts["maximum of t"].statistic == pytest.approx(stats.chisquare(counts)[0])
    days = sorted(int(a * 2**13) * 2**13 + int(b * 2**13) for a, b in u.reshape(-1, 2).tolist())
    spacings = [b - a for a, b in zip(days, [*days[1:], days[0] + 2**26], strict=True)]
    assert parts["birthday spacings"].note.endswith("2 x 13 bits")
    assert parts["birthday spacings"].statistic == len(spacings) - len(set(spacings))


def test_chunks_do_not_show_and_segments_add_up(monkeypatch):
    monkeypatch.setattr(serial, "_SEGMENT", 1 << 14)
    monkeypatch.setattr(serial, "_EXAMINED", 1 << 13)
    u = uniforms(3 * 2**14 + 2)
    assert outcome(u, 1000) == outcome(u)
    assert outcome(u).parts["serial"].statistic > 0.8 * outcome(u).parts["serial"].df
    assert outcome(u).p_value > 0.01


@pytest.mark.parametrize("coarsen", [lambda u: u.round(5), lambda u: np.floor(u * 2**16) / 2**16])
def test_coarse_values_are_not_blamed_for_their_grid(coarsen):
    found = outcome(coarsen(uniforms(300_000)))
    assert found.p_value > 0.01
    assert " 2 x " not in found.parts["birthday spacings"].note


def test_what_is_skipped_is_said():
    assert outcome(uniforms(199)).skipped == "it needs 200 values"
    found = outcome(uniforms(300))
    assert found.parts["collision"].skipped
    assert "too few values for gap" in found.note
    assert outcome(np.ones(1000)).p_value == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "decimals", "seeds"),
    [(300, 17, 3000), (3000, 17, 3000), (50_000, 17, 1000), (50_000, 4, 1000)],
)
def test_false_alarms(n, decimals, seeds):
    found = [outcome(uniforms(n, seed).round(decimals)) for seed in range(seeds)]
    for level in 0.05, 0.005:
        most = stats.binom.ppf(0.9999, seeds, level)
        assert sum(x.p_value < level for x in found) <= most
        for name in found[0].parts:
            assert sum((x.parts[name].p_value or 1) < level for x in found) <= most
    assert sum(x.p_value < 0.05 for x in found) > 0.02 * seeds


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BAD, "pcg64", "mt19937", "xoshiro"])
def test_ten_million_values(name):
    source = BAD.get(name, {"engine": name})
    result = varigen.check("uniform", n=1e7, seed=1, tests=["battery"], **source)
    assert result.tests["battery"].passed == (name not in BAD)


@pytest.mark.parametrize(("engine", "status"), [("--engine mt19937", 0), ("--lcg 69069,1,2^32", 1)])
def test_an_engine_a_file_and_a_pipe_of_words_agree(run, engine, status):
    source, check = f"{engine} -n 1e5 --seed 1", "check uniform --tests battery"
    assert run(f"{check} {source}").status == status
    run(f"uniform {source} -o u.txt")
    assert run(f"{check} u.txt").status == status
    words = run(f"raw {source} -f raw --dtype uint32").data
    assert run(f"{check} --input-format raw --dtype uint32", words).status == status
