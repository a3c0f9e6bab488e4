"""The option table: one check for the shell and for Python."""

import inspect

import numpy as np
import pytest

import varigen
from varigen.cli.completion import all_commands


@pytest.mark.parametrize("no", ["false", "False", "no", "0", 0, 0.0, np.False_, None])
def test_a_switch_that_says_no_is_off(no):
    assert varigen.sample("uniform", uniforms=[0.25], antithetic=no).tolist() == [0.25]
    assert next(varigen.Sampler("uniform", uniforms=[0.25], antithetic=no)) == 0.25


@pytest.mark.parametrize("yes", ["true", "yes", 1, True, np.True_])
def test_a_switch_that_says_yes_is_on(yes):
    assert varigen.sample("uniform", uniforms=[0.25], antithetic=yes).tolist() == [0.75]


@pytest.mark.parametrize(
    ("function", "argument", "switch"),
    [
        ("sample", "normal", "antithetic"),
        ("stream", "normal", "cumulative"),
        ("Sampler", "normal", "fast"),
        ("table", "x=normal", "nearest"),
        ("describe", [1, 2, 3], "each"),
        ("fit", [1, 2, 3], "shift"),
    ],
)
def test_a_switch_that_says_neither_is_refused(function, argument, switch):
    with pytest.raises(varigen.ParameterError, match=f"^{switch} must be true or false"):
        getattr(varigen, function)(argument, **{switch: "maybe"})


def test_a_misspelt_keyword_is_refused_with_the_right_one():
    with pytest.raises(varigen.ParameterError, match="did you mean percentiles"):
        varigen.describe([1, 2, 3], percentile=5)


def test_a_keyword_for_files_is_refused_beside_an_array():
    with pytest.raises(varigen.ParameterError, match=r"^delimiter says how to read a file"):
        varigen.describe([1, 2, 3], delimiter=",")


@pytest.mark.parametrize(
    "path", [("table",), ("check", "normal"), ("compare",), ("describe",), ("fit",)]
)
def test_each_keyword_is_an_option_of_the_command(path):
    options = {row.name for row in dict(all_commands())[path].options}
    parameters = inspect.signature(getattr(varigen, path[0])).parameters.values()
    keywords = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert keywords - options <= {"progress"}


def test_an_option_before_the_command_counts_and_the_nearer_one_wins(run):
    assert run("--seed 0 normal").out == run("normal --seed 0").out
    assert run("--seed 5 normal --seed 0").out == run("normal --seed 0").out
    assert run("--seed x normal").refuses("--seed")
