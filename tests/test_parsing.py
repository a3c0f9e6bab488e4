"""SPECs, formulas and numbers: parsed and never evaluated, with errors that point at the place."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import varigen
from varigen import ParameterError
from varigen.catalogue.specs import read_spec
from varigen.language.binding import Expression
from varigen.language.values import exact_whole


def value(text, x=3.0):
    with np.errstate(all="ignore"):
        return Expression(text, "x", "--pdf")(np.array([x]))[0]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("1+2*x", 7),
        ("-x^2", -9),
        ("2^x**2", 512),
        ("2^-1", 0.5),
        ("12/x/2", 2),
        ("(1<x<4)+(x>=4)*9+(x==3)", 2),
        ("(x<1)*sqrt(1-x)+1", 1),
        ("exp(log(x))+sin(pi/2)+abs(-e)", 4 + math.e),
        ("if(x>2,max(x,5),0)", 5),
        ("(-2)^x", -8),
    ],
)
def test_formulas(text, wanted):
    assert value(text) == pytest.approx(wanted)


@given(
    st.recursive(
        st.sampled_from(["x", "2.", "0.5", "7."]),
        lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(
            lambda parts: "({}{}{})".format(*parts)
        ),
    )
)
def test_arithmetic_agrees_with_polynomials(text):
    stack = []
    for token in (
        text.replace("(", " ")
        .replace(")", " ) ")
        .replace("+", " + ")
        .replace("-", " - ")
        .replace("*", " * ")
        .split()
    ):
        if token == ")":
            right, sign, left = stack.pop(), stack.pop(), stack.pop()
            stack.append({"+": left + right, "-": left - right, "*": left * right}[sign])
        else:
            stack.append(token if token in "+-*" else 3.0 if token == "x" else float(token))
    assert value(text) == stack[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2*(x+", "character 6"),
        ("x+sine(x)", "did you mean sin"),
        ("__import__('os')", "character 1"),
        ("x.real", "character 2"),
        ("(" * 500 + "x" + ")" * 500, "40"),
        ("x+" * 1500 + "x", "2000"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas(text, message):
    with pytest.raises(ParameterError, match=message):
        value(text)


@given(st.text("x1.e+-*/^()<>=, sinmaxpi", max_size=20))
def test_any_text_is_a_formula_or_a_parameter_error(text):
    try:
        result = value(text)
    except ParameterError:
        return
    assert isinstance(result, float)


@given(st.text("ab1=,()[]\"' :", max_size=20))
def test_any_text_is_a_spec_or_a_parameter_error(text):
    try:
        _, arguments = read_spec(f"discrete({text})", "SPEC")
    except ParameterError:
        return
    assert all(key in text for key, _ in arguments)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [("floor(log10(1000))", 3), ("gamma(5)", 24), ("log2(2^29)", 29), ("(2^53 + 1) % 2", 1)],
)
@pytest.mark.filterwarnings("ignore:.* is the function")
def test_a_formula_has_one_value_wherever_it_stands(text, wanted):
    found = [
        varigen.sample(text),
        varigen.sample(f"{text} + 0*row"),
        varigen.sample("uniform", low=text, high=99, uniforms=[0]),
        varigen.sample(f"uniform(low={text}, high=99)", uniforms=[0]),
        varigen.sample(f"uniform({text} + 0*row, 99)", uniforms=[0]),
        varigen.sample("discrete-uniform", low=text, high=text),
    ]
    assert [x.tolist() for x in found] == [[wanted]] * len(found)


def test_a_spec_equals_its_flags():
    wanted = varigen.sample("normal", sd=2, method="polar", truncate=(0, None), n=5, seed=1)
    spec = " normal( sigma = 2, method=polar, truncate=0: ) "
    assert varigen.sample(spec, n=5, seed=1).tolist() == wanted.tolist()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("normal(sd=2", "character"),
        ("normal(sdd=2)", "did you mean sd"),
        ("sum(part=" * 40 + "normal" + ")" * 40, "16"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_specs(spec, message):
    with pytest.raises(ParameterError, match=message):
        varigen.sample(spec)


@given(st.integers(-(10**30), 10**30))
def test_whole_numbers_stay_exact(n):
    assert exact_whole(str(n)) == exact_whole(f"{n:_}") == exact_whole(f"{n}00e-2") == n
    assert exact_whole(f"{n}.5") is None
