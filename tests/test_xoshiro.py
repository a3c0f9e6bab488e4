"""xoshiro against its reference outputs and a plain loop; its lanes, seeds and streams."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import varigen
from varigen.engines.seeded import Xoshiro
from varigen.kernel.recurrences import xoshiro_state

MASK = 2**64 - 1


def rotated(x, turn):
    return (x << turn | x >> 64 - turn) & MASK


def stepped(s):
    t = s[1] << 17 & MASK
    s = [s[0], s[1], s[2] ^ s[0], s[3] ^ s[1]]
    return [s[0] ^ s[3], s[1] ^ s[2], s[2] ^ t, rotated(s[3], 45)]


def outputs(s, n):
    for _ in range(n):
        yield rotated(s[0] + s[3] & MASK, 23) + s[0] & MASK
        s = stepped(s)


def lanes_of(engine):
    return np.reshape(engine.state, (4, 8)).T.tolist()


def bits(s):
    return np.array([word >> bit & 1 for word in s for bit in range(64)], float)


@pytest.mark.usefixtures("each_kernel")
def test_a_lane_gives_the_outputs_of_the_reference_code():
    engine = Xoshiro(0, 0)
    engine.state = xoshiro_state([1, 2, 3, 4])
    assert engine.integers(80)[::8].tolist() == [
        *(41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205),
        *(9973669472204895162, 14011001112246962877, 12406186145184390807),
        *(15849039046786891736, 10450023813501588000),
    ]


@pytest.mark.usefixtures("each_kernel")
def test_lanes_lie_two_to_the_128_steps_apart():
    units = ([(1 << bit) >> 64 * word & MASK for word in range(4)] for bit in range(256))
    jump = np.array([bits(stepped(unit)) for unit in units], np.float32)
    for _ in range(128):
        jump = ((jump @ jump).astype(np.int32) & 1).astype(np.float32)
    lanes = np.array([bits(lane) for lane in lanes_of(Xoshiro(5, 0))])
    assert (lanes[:-1] @ jump % 2 == lanes[1:]).all()


@pytest.mark.usefixtures("each_kernel")
def test_lanes_take_turns_however_the_words_are_asked_for():
    engine = Xoshiro(2**70, 3)
    seeded = np.random.SeedSequence(2**70).spawn(4)[3].generate_state(4, np.uint64)
    assert lanes_of(engine)[0] == seeded.tolist()
    turns = zip(*(outputs(lane, 400) for lane in lanes_of(engine)), strict=True)
    wanted = (word for turn in turns for word in turn)
    for n in 1, 0, 7, 8, 3, 1029, 16, 5:
        assert engine.integers(n).tolist() == [next(wanted) for _ in range(n)]
        assert engine.take(n + 2).tolist() == [(next(wanted) >> 11) / 2**53 for _ in range(n + 2)]


@pytest.mark.usefixtures("each_kernel")
def test_a_word_of_zero_moves_inward_only_where_it_must():
    engine = Xoshiro(1, 0)
    engine.state = xoshiro_state([0, 0, 0, 0])
    assert set(engine.take(20)) == {0}
    assert set(engine.take_inside(20, "0")) == {2**-54}


def test_lanes_and_nearby_seeds_streams_and_columns_are_uncorrelated():
    n, options = 20_000, {"engine": "xoshiro"}
    series = [*varigen.sample("uniform", 8 * n, seed=99, **options).reshape(-1, 8).T]
    series += [varigen.sample("uniform", n, seed=seed, **options) for seed in range(16)]
    series += [varigen.sample("uniform", n, seed=0, stream=k, **options) for k in range(1, 16)]
    series += varigen.table(dict.fromkeys("abcd", "uniform"), n, seed=0, **options).values()
    z = np.corrcoef(series)[np.triu_indices(len(series), 1)] * n**0.5
    assert np.abs(z).max() < 4.5
    assert stats.kstest(z, "norm").pvalue > 0.001


# Each gives dieharder the words of some sources in turn, so that a tie between them shows.
FEEDS = {
    "all lanes": "sources, stride = [Xoshiro(1, 0)], 1",
    "one lane": "sources, stride = [Xoshiro(1, 0)], 8",
    "nearby seeds": "sources, stride = [Xoshiro(seed, 0) for seed in range(64)], 1",
    "nearby streams": "sources, stride = [Xoshiro(1, stream) for stream in range(64)], 1",
}
FEEDER = """
import sys, numpy as np
from varigen.engines.seeded import Xoshiro
{}
while True:
    rows = [source.integers(65536 * stride // len(sources))[::stride] for source in sources]
    sys.stdout.buffer.write(np.stack(rows, axis=1).tobytes())
"""


def dieharder(feed, test):
    command = [sys.executable, "-c", FEEDER.format(feed)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as feeder:
        report = subprocess.check_output(["dieharder", "-g200", f"-d{test}"], stdin=feeder.stdout)
    verdicts = [line.split("|")[-1].strip() for line in report.decode().splitlines()]
    return {verdict for verdict in verdicts if verdict in ("PASSED", "WEAK", "FAILED")}


needs_dieharder = pytest.mark.skipif(not shutil.which("dieharder"), reason="needs dieharder")


@pytest.mark.slow
@needs_dieharder
@pytest.mark.parametrize("test", [0, 3, 4, 8, 10, 11, 12, 15, 100, 101, 102, 205, 206])
@pytest.mark.parametrize("feed", FEEDS)
def test_dieharder_finds_no_fault(feed, test):
    assert dieharder(FEEDS[feed], test) in ({"PASSED"}, {"WEAK"}, {"PASSED", "WEAK"})


@pytest.mark.slow
@needs_dieharder
def test_dieharder_would_notice_related_seeds():
    assert "FAILED" in dieharder("sources, stride = [Xoshiro(1, 0), Xoshiro(1, 0)], 1", 3)
