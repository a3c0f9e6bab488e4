"""What `discrete` and `bernoulli` take for outcomes, and what numeric parameters take."""

import gzip

import pytest

import varigen


@pytest.mark.parametrize(
    "written",
    [
        b"apple\npear, ripe\napple",
        b"\xef\xbb\xbfapple\r\n\r\n pear, ripe \r\napple\r\n",
        "apple\npear, ripe\napple\n".encode("utf-16"),
        gzip.compress(b"apple\npear, ripe\napple\n", mtime=0),
    ],
    ids=["plain", "windows", "utf-16", "gzip"],
)
def test_each_line_of_a_file_is_an_outcome(tmp_path, written):
    (file := tmp_path / "w.txt").write_bytes(written)
    drawn = varigen.sample("discrete", values=f"@{file}", uniforms=[0.3, 0.6, 0.7])
    assert drawn.tolist() == ["apple", "pear, ripe", "apple"]


def test_a_file_of_numbers_gives_numbers(tmp_path):
    (file := tmp_path / "w.txt").write_text("7\n-2\n")
    drawn = varigen.sample("discrete", values=f"@{file}", weights=[1, 3], uniforms=[0.2, 0.3])
    assert drawn.tolist() == [7, -2]


@pytest.mark.parametrize(
    ("written", "problem"),
    [(b"\n", "has no values"), (b"\0\1\2\3", "must be text"), (None, "read")],
)
def test_a_file_without_outcomes_is_refused(tmp_path, written, problem):
    if written:
        (tmp_path / "w").write_bytes(written)
    with pytest.raises(varigen.VarigenError, match=problem):
        varigen.sample("discrete", values=f"@{tmp_path / 'w'}")


@pytest.mark.parametrize("values", ["@home,@away", ["@home"]])
def test_labels_may_still_start_with_an_at_sign(values):
    assert varigen.sample("discrete", values=values, uniforms=[0.1]).tolist() == ["@home"]


@pytest.mark.parametrize(("name", "more"), [("discrete", {}), ("bernoulli", {"p": 0.5})])
def test_booleans_come_back_as_booleans_and_words_as_words(name, more):
    flags = varigen.sample(name, values=[True, False], uniforms=[0.1, 0.9], **more)
    assert (flags.dtype, flags.tolist()) == (bool, [True, False])
    assert varigen.sample(name, values="True,False", uniforms=[0.1], **more).tolist() == ["True"]


@pytest.mark.parametrize(("name", "key"), [("normal", "mean"), ("discrete-uniform", "k")])
def test_a_date_is_not_a_subtraction(name, key):
    with pytest.raises(varigen.ParameterError, match="date"):
        varigen.sample(name, **{key: "2025-06-01"})


def test_a_whole_parameter_may_be_arithmetic_that_is_exact():
    assert varigen.sample("discrete-uniform", low=6, high="2*3").tolist() == [6]
    for inexact in "7/2", "exp(40)":
        with pytest.raises(varigen.ParameterError, match="whole number"):
            varigen.sample("discrete-uniform", k=inexact)


def test_explain_shows_a_kept_value_once(run):
    done = run("uniform --truncate 0.5: --truncate-by rejection --uniforms 0.25,0.75 --explain")
    assert done.err.splitlines() == [
        "u = 0.25  ->  0.25",
        "outside --truncate  ->  0.25  rejected",
        "u = 0.75  ->  0.75",
    ]
