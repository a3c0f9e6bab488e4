"""The option table: one check for the shell and for Python."""

import ast
import inspect

import numpy as np
import pytest

import varigen
from completions import all_commands
from varigen.catalogue.declaration import REQUIRED
from varigen.catalogue.index import generators
from varigen.catalogue.names import NAMES
from varigen.errors import suggestion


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


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("wiebull", "weibull"),
        ("Posson", "poisson"),
        ("log_normal", "lognormal"),
        ("chisq", "chi-square"),
        ("exp", "exponential"),
        ("beat", "beta"),
        ("mean", None),
        ("rate", None),
        ("scale", None),
        ("x", None),
        ("", None),
    ],
)
def test_a_suggestion_is_near_or_is_not_made(word, meant):
    assert suggestion(word, NAMES) == (f" (did you mean {meant}?)" if meant else "")


NEEDY = [d for d in generators() if any(p.default is REQUIRED for p in d.usual_parameters)]


@pytest.mark.parametrize("distribution", NEEDY, ids=lambda d: d.name)
def test_the_example_in_an_error_is_python_that_runs(distribution):
    with pytest.raises(varigen.ParameterError, match="for example: ") as refusal:
        varigen.sample(distribution.name)
    call = ast.parse(str(refusal.value).partition("for example: ")[2], mode="eval").body
    keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    assert len(varigen.sample(distribution.name, 1, seed=1, **keywords)) == 1
