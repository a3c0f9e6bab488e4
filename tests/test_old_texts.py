"""Whatever release 1.0 accepted keeps its meaning and its values."""

import warnings

import numpy as np
import pytest
from first_parsers import ExpressionParser, SpecParser
from hypothesis import given, settings
from hypothesis import strategies as st

import varigen
from varigen import ParameterError, VarigenWarning
from varigen.catalogue.generator import Generator
from varigen.catalogue.index import find
from varigen.catalogue.specs import read_spec
from varigen.language.binding import Expression
from varigen.models.planning import formula_plan

X = np.array([-2.5, -1.0, 0.0, 0.5, 1.0, 3.0, 40.0])
MORE = settings(max_examples=3 * settings().max_examples)


def formulas(*atoms):
    def longer(inner):
        marks = st.sampled_from([*"+-*/%^<>", "**", "<=", "==", "!=", " - ", "*-", "^-", "*+"])
        shapes = ["({})", "-{}", "+ {}", "exp({})", "log({})", "floor( {})", "abs({})", "({}>1)*x"]
        pairs = st.sampled_from(["min({},{})", "pow({}, {})", "mod({},{})", "if({},{},7)"])
        return (
            st.tuples(inner, marks, inner).map("".join)
            | st.builds(str.format, st.sampled_from(shapes[: 7 + ("x" in atoms)]), inner)
            | st.builds(str.format, pairs, inner, inner)
        )

    numbers = "0", "1", "2", "3.", ".5", "007", "1e3", "2E-1", "1e400", "pi", "e", "tau", "inf"
    return st.recursive(st.sampled_from([*atoms, *numbers]), longer, max_leaves=8)


@MORE
@given(formulas("x", "x") | st.text("x12.e+-*/^%()<>=, ", max_size=10))
def test_expressions_give_the_same_bits(text):
    try:
        parser = ExpressionParser(text, "x", "")
        root = parser.comparison()
        parser.expect("")
    except ParameterError:
        return
    with np.errstate(all="ignore"):
        wanted = np.broadcast_to(root.at(X), X.shape)
    expression = Expression(text, "x", "--pdf")
    np.testing.assert_array_equal(expression(X), wanted)
    assert expression.numbers == parser.numbers


BARE = st.text("ab1 #`=:.-%\"'()[],", min_size=1, max_size=7)
ODD_NUMBERS = st.sampled_from(
    ["1_000", "'3'", '"2*pi"', "+2", "٣", "2^53+1", "1_0.5", "1e0_1", "5."]
)
VALUES = BARE | st.lists(BARE, min_size=1, max_size=3).map(lambda parts: f"[{','.join(parts)}]")
NUMBERS = formulas() | ODD_NUMBERS
SPECS = (
    st.builds("discrete(values={})".format, VALUES)
    | st.builds(" Discrete ( values = [a,{}] , weights=[{},{}] ) ".format, BARE, NUMBERS, NUMBERS)
    | st.builds("normal(mu={}, sd = {})".format, NUMBERS, NUMBERS | BARE)
    | st.builds("exp(lambda={},method=von-neumann)".format, NUMBERS)
    | st.builds("discrete_uniform(k={})".format, NUMBERS)
    | st.builds("bernoulli(values={},p={})".format, VALUES, st.just(0.5) | NUMBERS)
    | st.builds("gamma(shape={},loc={})".format, st.just(2), NUMBERS)
)


@MORE
@given(SPECS)
@pytest.mark.filterwarnings("ignore::varigen.VarigenWarning")
def test_specs_give_the_same_model(text):
    try:
        spec = SpecParser(text, "").spec()
        model = Generator(find(spec.name), spec.arguments)
        assert model.recipe
    except ParameterError:
        return
    assert read_spec(text, "SPEC") == (model.distribution, spec.arguments)
    assert repr(formula_plan(text).generator.given) == repr(model.given)


@pytest.mark.parametrize(
    ("first", "spec", "note"),
    [
        ("normal", "normal", "fresh draw"),
        ("e", "normal(mean=e)", "constant"),
        ("tau", "normal(sd=2*tau)", "constant"),
        ("a", "discrete(values=[a,b])", None),
        ("x", "density(pdf=x,low=0,high=1)", None),
        ("discrete", "discrete-uniform(k=6)", None),
        ("exp", "exp(rate=2)", None),
    ],
)
def test_a_column_does_not_change_what_a_plain_spec_means(first, spec, note):
    alone = varigen.table({"b": spec}, 5, seed=1)["b"]
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", VarigenWarning)
        beside = varigen.table({first: "uniform", "b": spec}, 5, seed=1)["b"]
    assert beside.tolist() == alone.tolist()
    assert [note in str(n.message) for n in notes] == [True] * bool(note)


def test_data_can_be_checked_against_a_model_that_cannot_be_drawn():
    times = np.cumsum(np.random.default_rng(1).exponential(1e-4, 200))
    assert varigen.check("arrivals(times=[1.7e9],rates=[1e4])", times).n == 200


@pytest.mark.parametrize("name", ["a=b", "x>=0", "`id`", "two words", "row", "and", "f(x)", "=a"])
def test_any_name_still_heads_a_column(run, name):
    (row,) = [run(f"table '{name}=normal' -s 1 -f jsonl").json]
    assert row == {name: varigen.table({name: "normal"}, seed=1)[name][0]}
