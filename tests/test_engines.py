"""Engines against NumPy, published values and plain loops; and the options that choose them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varigen
from varigen.engines.lcg import Recurrence
from varigen.engines.period import find_period
from varigen.kernel.recurrences import seed_words


def uniforms(n, **options):
    return varigen.sample("uniform", n=n, **options).tolist()


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("seed", [0, 42, 2**32, 2**200 + 1])
def test_pcg64_is_numpys(seed):
    assert uniforms(70_001, seed=seed) == np.random.default_rng(seed).random(70_001).tolist()
    child = np.random.SeedSequence(seed).spawn(4)[3]
    assert uniforms(5, seed=seed, stream=3) == np.random.default_rng(child).random(5).tolist()


def test_mt19937_is_numpys():
    assert (
        uniforms(999, engine="mt19937", seed=42)
        == np.random.RandomState(42).random_sample(999).tolist()
    )


@pytest.mark.usefixtures("each_kernel")
def test_mrg32k3a_follows_its_recurrence():
    x, y, wanted = [12345] * 3, [12345] * 3, []
    for _ in range(5000):
        x.append((1403580 * x[-2] - 810728 * x[-3]) % 4294967087)
        y.append((527612 * y[-1] - 1370589 * y[-3]) % 4294944443)
        wanted.append(((x[-1] - y[-1]) % 4294967087 or 4294967087) * 2.328306549295728e-10)
    assert uniforms(5000, engine="mrg32k3a", seed=12345) == wanted
    in_r = [0.7285097861965271, 0.9655872822837334]  # after nextRNGStream, twice
    assert uniforms(2, engine="mrg32k3a", seed=12345, stream=2) == pytest.approx(in_r, rel=1e-15)


def test_a_single_seed_of_mrg32k3a_is_said_to_be_related_to_others(run):
    note = run("uniform --engine mrg32k3a --seed 2").err
    assert (note.count("\n"), "related" in note, "--stream" in note) == (1, True, True)
    assert run("raw --engine mrg32k3a --seed 2").err == note
    for seed in "--seed 12345", "--seed 1,2,3,4,5,6", "":
        assert run(f"uniform --engine mrg32k3a {seed}").err == ""


def test_mrg32k3a_takes_a_full_state(run):
    x, y = (1403580 * 2 - 810728 * 1) % 4294967087, (527612 * 6 - 1370589 * 4) % 4294944443
    assert run("raw --engine mrg32k3a --seed 1,2,3,4,5,6").numbers == [(x - y) % 4294967087]
    second = [3692455944, 1366884236, 2968912127, 335948734, 4161675175, 475798818]  # of 12345
    wanted = uniforms(9, engine="mrg32k3a", seed=12345, stream=2)
    as_r_prints_it = np.array(second, np.uint32).view(np.int32)
    for seed in second, as_r_prints_it, ",".join(map(str, second)):
        assert uniforms(9, engine="mrg32k3a", seed=seed, stream=1) == wanted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--engine mrg32k3a --seed 1,2,3", "has 3 numbers"),
        ("--engine mrg32k3a --seed 0,0,0,1,1,1", "all be 0"),
        ("--engine mrg32k3a --seed 1,1,1,1,1,4294944443", "number 6"),
        ("--engine mrg32k3a --seed 1,-1,1,1,1,1", "number 2"),
        ("--engine mrg32k3a --seed 1,1,x,1,1,1", "number 3"),
        ("--seed 1,2,3,4,5,6", "--engine mrg32k3a"),
        ("--lcg 5,3,16 --seed 1,2,3,4,5,6", "--engine mrg32k3a"),
    ],
)
def test_a_bad_state_is_refused(run, options, words):
    assert run(f"uniform {options}").refuses("--seed", words)


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize(
    "constants",
    [
        (5, 3, 16),
        (16807, 0, 2**31 - 1),
        (3141592621, 7, 10**10),
        (6364136223846793005, 1, 2**64),
        (2**63 + 12, 2**63, 2**64 - 59),
    ],
)
def test_an_lcg_equals_a_plain_loop(run, constants):
    (a, c, m), x, wanted = constants, 7, []
    for _ in range(3000):
        wanted.append(x := (a * x + c) % m)
    assert run(f"raw --lcg {a},{c},{m} --seed 7 -n 3000").out.split() == list(map(str, wanted))
    assert run(f"uniform --lcg {a},{c},{m} --seed 7 -n 3000").numbers == pytest.approx(
        [x / m for x in wanted], rel=3e-16
    )


@pytest.mark.parametrize(
    ("options", "last"),
    [
        ("--engine minstd -s 1", 1043618065),
        ("--lcg 48271,0,2^31-1 -s 1", 399268537),
        ("--engine mt19937 -s 5489", 4123659995),
    ],
)
def test_the_ten_thousandth_value_that_cpp_requires(run, options, last):
    assert run(f"raw {options} -n 1e4").numbers[-1] == last


@given(st.integers(2, 700), st.integers(0, 700), st.integers(0, 700), st.integers(0, 700))
def test_the_period_equals_the_one_found_by_running(m, a, c, seed):
    recurrence, seen, x = Recurrence(a % m, c % m, m), {}, seed % m
    while x not in seen:
        seen[x], x = len(seen), (a * x + c) % m
    found = find_period(recurrence, seed)
    assert (found.period, found.tail) == (len(seen) - seen[x], seen[x])
    assert all(holds for _, holds in found.conditions) == (found.period == found.full) or m == 2


def test_period_names_the_failing_condition(run):
    assert "FAILS  4 divides a - 1" in run("period --lcg 3,1,16").out
    assert run("period --lcg 6364136223846793005,1,2^64 --json").json["period"] == 2**64
    assert run("period --lcg 437799614237992725,0,2^61-1 --json").json["full_period"] is True
    assert run("period").refuses("--lcg")


def test_raw_packs_bits_without_padding(run):
    integers = [int(x) for x in run("raw --engine minstd -s 1 -n 8").numbers]
    packed = sum(x << 31 * place for place, x in enumerate(integers)).to_bytes(31, "little")
    assert run("raw --engine minstd -s 1 -n 8 -f raw").data == packed
    assert (
        run("raw --engine minstd -s 1 -n 8 -f raw --dtype uint32").data
        == np.array(integers, "<u4").tobytes()
    )


def test_bad_engines_are_caught(run):
    assert run("uniform --engine minstd --seed 0").refuses("--seed 0", "sticks")
    assert run("uniform --lcg 2,0,16 --seed 1").refuses("sticks")
    assert "period" in run("uniform --lcg 5,3,16 -s 7 -n 17").err
    assert run("uniform --lcg 5,3,16 -s 7 -n 16").err == ""
    assert run("normal -m polar --lcg 15,0,16 --seed 1").refuses("--lcg")
    assert run("uniform --engine randu --stream 1").refuses("--stream")


def test_seed_options_work_anywhere(run, monkeypatch):
    wanted = run("normal -n 3 --seed 5 --engine mt19937").out
    assert run("--seed 5 --engine mt19937 normal -n 3").out == wanted
    monkeypatch.setenv("VARIGEN_SEED", "5")
    assert run("normal -n 3 --engine mt19937").out == wanted
    assert run("normal -n 3 --engine mt19937 -s 0").out != wanted
    monkeypatch.setenv("VARIGEN_SEED", "x")
    assert run("normal").refuses("VARIGEN_SEED")


def test_without_a_seed_runs_differ_and_verbose_replays_them(run):
    first = run("gamma --shape 2 -n 4 -v")
    assert run("gamma --shape 2 -n 4").out != first.out
    assert run(first.err.splitlines()[0].removeprefix("replay: varigen ")).out == first.out
    assert "uniforms per value" in first.err
    assert "not portable" in run("scipy norm -v").err


def test_antithetic_and_replay(run, tmp_path):
    assert uniforms(9, seed=1, antithetic=True) == [1 - u for u in uniforms(9, seed=1)]
    (tmp_path / "u.txt").write_text("0.25\n0\n1\n")
    assert run("uniform --uniforms @u.txt").numbers == [0.25, 0, 1]
    assert run("uniform --uniforms 0.5 -n 2").refuses("ran out")
    assert run("uniform --uniforms 1.5").refuses("--uniforms")


def test_zero_moves_inward_by_half_a_step(run):
    assert run("gumbel --lcg 5,3,16 -s 9").numbers == pytest.approx([-np.log(-np.log(1 / 32))])


@pytest.mark.usefixtures("each_kernel")
@given(seed=st.integers(0, 2**300), key=st.lists(st.integers(0, 2**70), max_size=9))
def test_seeds_are_mixed_as_numpy_mixes_them(seed, key):
    wanted = np.random.SeedSequence(seed, spawn_key=key).generate_state(8)
    assert seed_words(seed, key, 8) == wanted.tolist()
