"""The option table: one check for the shell and for Python."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from completions import all_commands

import varigen
from varigen.catalogue import NAMES
from varigen.catalogue.declaration import REQUIRED
from varigen.catalogue.index import generators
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


@pytest.mark.parametrize(
    ("keyword", "words"),
    [("sead", "mean seed"), ("size", "mean n"), ("varince", "mean variance"), ("zz", "it takes")],
)
def test_a_misspelt_keyword_may_be_an_option_or_a_parameter(keyword, words):
    with pytest.raises(varigen.ParameterError, match=words):
        varigen.sample("normal", **{keyword: 3})


def test_a_keyword_for_files_is_refused_beside_an_array():
    with pytest.raises(varigen.ParameterError, match=r"^delimiter says how to read a file"):
        varigen.describe([1, 2, 3], delimiter=",")


@pytest.mark.parametrize(
    "path", [("table",), ("check", "normal"), ("compare",), ("describe",), ("fit",), ("simulate",)]
)
def test_each_keyword_is_an_option_of_the_command(path):
    options = {row.name for row in dict(all_commands())[path].options}
    parameters = inspect.signature(getattr(varigen, path[0])).parameters.values()
    keywords = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert keywords - options <= {"progress", "frame"}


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


def _texts(node):
    """The strings in some code, but not its docstrings."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.Expr) and isinstance(child.value, ast.Constant)):
            yield from _texts(child)


def _flags_in_messages(source):
    """Help is for the shell alone, so declarations of commands and options may spell flags."""
    tree = ast.parse(source)
    kinds = "Command", "CatalogueGroup", "Option", "Parameter", "Distribution", "Vectors"
    declarations = [
        node
        for node in ast.walk(tree)
        if (isinstance(node, ast.Call) and getattr(node.func, "id", "") in kinds)
        or (isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "_ABOUT")
    ]
    in_help = {text for node in declarations for text in _texts(node)}
    flag = re.compile(r"(?<![\w\]\[-])(--[a-z]{2}[\w-]*|-[nm](?![\w(^*/]))")
    return [
        f"{text.lineno}: {found[0]}"
        for text in _texts(tree)
        if text not in in_help and (found := flag.search(text.value))
    ]


def test_no_message_spells_a_flag():
    assert _flags_in_messages('raise InputError(f"{x} needs --column")') == ["1: --column"]
    package = Path(varigen.__file__).parent
    spelt = [
        f"{path.relative_to(package)}:{place}"
        for path in package.rglob("*.py")
        if path.parent.name != "options" and path.name != "errors.py"
        for place in _flags_in_messages(path.read_text("utf-8"))
    ]
    assert spelt == [], "call errors.option for a message, or errors.flag for a command to type"


def test_the_name_of_a_file_is_not_taken_for_a_flag():
    with pytest.raises(varigen.InputError, match=r"run -n 5\.csv"):
        varigen.describe("run -n 5.csv")


def test_a_flag_is_read_alike_in_each_of_its_forms(run):
    plain = run("normal --count 3 --seed 1 --quiet")
    for line in (
        "normal -n 3 -s 1 -q",
        "normal -n3 -qs1",
        "-s 1 normal --count=3",
        "normal -n 3 -s 1 --",
    ):
        assert run(line) == plain
    assert run("discrete --values -n").out == "-n\n"  # a value that looks like a flag
    assert run("normal -n").refuses("'-n' requires")
