"""fit --arrivals: on events from NumPy whose process is known."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from scipy import stats

import varigen


def steady(n, seed=1, shape=1.0):
    return np.cumsum(np.random.default_rng(seed).gamma(shape, 0.25 / shape, n))


def thinned(rate, peak, until, seed=1):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, until, rng.poisson(peak * until)))
    return t[rng.random(len(t)) < rate(t) / peak]


def shop(hours):
    return np.select([hours % 24 < 8, hours % 24 < 18], [2, 20], 6)


def fit(times, **keywords):
    return varigen.fit(times, arrivals=True, **keywords)


def lines(values):
    return "\n".join(map(str, values)) + "\n"


def test_a_steady_rate_is_one_over_the_mean_gap(run):
    t = steady(2000)
    found = run("fit --arrivals --json", lines(t)).json
    assert found["rate"] == pytest.approx(1 / np.diff(t).mean())
    assert found["standard_error"] == pytest.approx(found["rate"] / 1999**0.5)
    assert found["steady"]
    assert found["poisson"]
    words = run("fit --arrivals --best", lines(t[::-1])).out.split()
    assert words[:3] == ["varigen", "arrivals", "--rate"]
    assert float(words[3]) == pytest.approx(found["rate"], rel=1e-12)


def test_steps_are_found_and_their_command_passes_check(run):
    t = thinned(shop, 20, 24 * 20)
    result = fit(t, period=24)
    assert [step.start for step in result.steps] == [0, 8, 18]
    assert result.poisson
    for step, rate in zip(result.steps, [2, 20, 6], strict=True):
        assert abs(step.rate - rate) < 3 * step.standard_error < 0.2 * rate
    assert run(result.command.replace("varigen", "check"), lines(t)).status == 0


def test_a_change_without_a_period_is_placed_from_the_origin():
    result = fit(5000 + thinned(lambda t: np.where(t < 300, 2, 9), 9, 500))
    assert len(result.steps) == 2
    assert result.origin + result.steps[1].start == pytest.approx(5300, abs=2)


def test_days_are_folded_on_the_logs_own_clock_as_it_is_set(run):
    def stamp(hours):
        zone = timezone(timedelta(hours=-5 if hours < 24 * 7 + 3 else -4))
        return (datetime(2026, 3, 1, tzinfo=zone) + timedelta(hours=hours)).isoformat(
            "T", "seconds"
        )

    hours = thinned(shop, 20, 24 * 14)
    hours = hours[(hours < 24 * 7 + 2) | (hours >= 24 * 7 + 3)]
    log = "ms,at\n" + lines(f"{k % 97},{stamp(h)}" for k, h in enumerate(hours))
    found = run("fit --arrivals --period 1d --json", log).json
    assert [step["start"] for step in found["steps"]] == [0, 8 * 3600, 18 * 3600]
    assert found["steps"][1]["rate"] == pytest.approx(20 / 3600, rel=0.06)
    assert (found["origin_date"], found["poisson"]) == ("2026-03-01 00:00:00", True)
    report = run("fit --arrivals --period 1d", log).out
    assert "08:00" in report
    assert "per hour" in report
    assert "--cycle 86400" in report
    assert "--period 1d" in " ".join(run("fit --arrivals", log).out.split())


def test_weeks_start_on_monday_and_unix_milliseconds_are_known():
    monday = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
    hours = thinned(lambda t: np.where(t % 168 < 120, 9, 2), 9, 168 * 4)
    times = np.round((monday + 3600 * hours[hours > 50]) * 1000)
    weekly, daily = fit(times, period="1w"), fit(times, period=timedelta(days=1))
    assert [step.start for step in weekly.steps] == [0, 5 * 86400]
    assert weekly.poisson
    assert "milliseconds since 1970" in weekly.notes[0]
    assert daily.tests["cycles"].passed is False
    assert 'period="1w"' in daily.notes[-1]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (steady(1500, shape=0.3), "in bursts"),
        (steady(400, shape=3), "too regularly"),
        (np.arange(200) * 60, "too regularly"),
        (np.repeat(steady(300), 3), "in bursts"),
        (np.floor(steady(9000, shape=0.2) / 10), "in bursts"),
    ],
)
def test_what_is_not_poisson_is_said_not_to_be(run, times, words):
    report = run("fit --arrivals", lines(times)).out
    assert "Not Poisson" in report
    assert words in report
    assert "--rate " in report
    assert "not Poisson" in run("fit --arrivals --best", lines(times)).err


def test_a_coarse_clock_and_a_tally_are_still_poisson():
    seconds = np.floor(steady(20_000) / 10)
    result = fit(seconds)
    assert result.steady
    assert result.poisson
    assert result.rate == pytest.approx(40, rel=0.02)
    values, counts = np.unique(seconds, return_counts=True)
    assert fit(values, counts=counts).to_dict() == result.to_dict()


def test_a_stray_time_and_values_that_look_like_gaps_are_noted():
    assert "Nothing happened from 0 to 17" in fit(np.append(0, 1.7e9 + steady(99))).notes[0]
    assert "really the gaps" in fit(np.diff(steady(99))).notes[0]


@pytest.mark.parametrize(
    ("flags", "text", "word"),
    [
        ("--arrivals", "1\n2\n3\n", "too few"),
        ("--arrivals", "4\n" * 9, "different times"),
        ("--arrivals --period 1d", lines(range(9)), "span only"),
        ("--arrivals --period 1e-12", lines(range(9)), "too short"),
        ("--arrivals --period soon", "", "--period"),
        ("--arrivals --period 0h", "", "--period"),
        ("--arrivals --family gamma", "", "--family"),
        ("--arrivals --joint", "", "--arrivals"),
        ("--arrivals --differences", "", "--differences"),
        ("--arrivals --best --json", "", "--best"),
    ],
)
def test_refusals(run, flags, text, word):
    assert run(f"fit {flags}", text).refuses(word)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("events", "period"),
    [
        (lambda seed: steady(30, seed), None),
        (lambda seed: steady(3000, seed), None),
        (lambda seed: np.floor(steady(3000, seed)), None),
        (lambda seed: thinned(shop, 20, 240, seed), 24),
        (lambda seed: thinned(lambda t: 50 + 45 * np.sin(t * np.pi / 12), 95, 240, seed), 24),
    ],
)
def test_poisson_events_are_rejected_no_more_often_than_stated(events, period):
    p_values = np.array(
        [fit(events(seed), period=period, seed=seed).p_value for seed in range(300)]
    )
    for level in 0.01, 0.1:
        assert (p_values <= level).sum() <= stats.binom(300, level).ppf(0.999)
    assert (p_values <= 0.1).sum() >= 10
