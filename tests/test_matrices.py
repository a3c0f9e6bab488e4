"""Reading, factoring and repairing matrices."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from varigen import VarigenError
from varigen.io.read.matrix import given_matrix
from varigen.methods.matrices import factor, nearest

MATRIX = [[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]]
FILES = {
    "pandas": ",a,b,c\na,1.0,0.5,-0.25\nb,0.5,1.0,0.0\nc,-0.25,0.0,1.0\n",
    "header": "# ranks\r\na, b, c\r\n1,0.5,-0.25\r\n0.5,1,0\r\n-0.25,0,1\r\n\r\n",
    "row names": "a\t1\t.5\t-.25\nb\t.5\t1\t0\nc\t-.25\t0\t1",
    "R": '"a" "b" "c"\n"a" 1 0.5 -0.25\n"b" 0.5 1 0\n"c" -0.25 0 1\n',
    "printed": "      a    b     c\na  1.00  0.5 -0.25\nb  0.50  1.0  0.00\nc -0.25  0.0  1.00\n",
    "lower": "\ufeff;a;b;c\na;1;;\nb;0,5;1;\nc;-0,25;0;1\n",
    "title and margin": "Ranks, 2025\t\t\n\t\ta\tb\tc\n\tA\t1\n\tB\t.5\t1\n\tC\t-.25\t0\t1\n",
    "upper": "name,a,b,c\na,1,0.5,-0.25\nb,,1,0\nc,,,1\n",
    "rows in another order": ",a,b,c\nc,-0.25,0,1\na,1,0.5,-0.25\nb,0.5,1,0\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_files(tmp_path, text):
    (tmp_path / "m").write_bytes(text.encode())
    values, names = given_matrix("m", "--cov")
    assert (values.tolist(), names) == (MATRIX, ["a", "b", "c"])


def test_other_forms(tmp_path):
    np.save("m.npy", np.array(MATRIX, np.float32))
    np.savetxt("m.txt", MATRIX)
    (tmp_path / "m.gz").write_bytes(gzip.compress(b",0,1,2\n0,1,.5,-.25\n1,.5,1,0\n2,-.25,0,1"))
    nested = {"a": {"a": 1, "b": 0.5, "c": -0.25}, "b": {"c": 0, "b": 1}, "c": {"c": 1}}
    typed = "1,.5,-1/4;.5,1,0;-.25,0,1", "1; .5 1; -.25 0 1", str(MATRIX), list(map(str, MATRIX))
    for value in "m.npy", "@m.txt", tmp_path / "m.gz", MATRIX, nested, *typed:
        assert given_matrix(value, "--cov").values.tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "0 rows"),
        ("1,0.5\n0.5,1", "names"),
        ("a,b,c\n1,0.5,0", "square"),
        ("a,b\n1,0.5\n0.4,1", "symmetric"),
        ("a,b\n1,x\n0.5,1", "line 2"),
        ("a;b\n1,000;1,000\n1,000;1,000", "decimals or thousands"),
        ("a,b\n1,\n,1", "row 'a', column 'b'"),
        ("a,b\n4,0.5\n0.5,1", "diagonal"),
        ("a,b\n1,1.5\n1.5,1", "a,b in --correlation"),
        ("a,a\n1,0.5\n0.5,1", "of its own"),
        ("a,z\n1,0.5\n0.5,1", "'z'"),
        (",a,b\na,1,0.5\nz,0.5,1", "no such row"),
        (b"\x93NUMPY\x01\x00", "cut off"),
        (bytes(range(256)), "not text"),
    ],
)
def test_bad_files(run, text, message):
    assert run("table a=normal b=normal --correlation -", text).refuses("--correlation", message)


@given(st.text('01.-,; \t\n"a#[]', max_size=30))
def test_any_text_is_a_matrix_or_refused(tmp_path, text):
    (tmp_path / "m").write_text(text)
    for value in "m", text:
        try:
            values = given_matrix(value, "--cov").values
        except VarigenError:
            continue
        assert (values == values.T).all()


@pytest.mark.parametrize(("size", "rank"), [(5, 50), (6, 2), (40, 39), (60, 10)])
def test_factor(size, rank):
    for seed in range(10):
        matrix = np.corrcoef(np.random.default_rng(seed).normal(size=(size, rank + 1)))
        root = factor(matrix)
        assert np.abs(root @ root.T - matrix).max() < 1e-10
        if rank < size:
            assert factor(matrix * 1.0001 - 0.0001 * np.eye(size)) is None


def test_nearest_of_highams_example():
    found = nearest(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]), 4)
    assert found[0] == pytest.approx([1, 0.7607, 0.1573], abs=2e-4)


@pytest.mark.parametrize("size", [4, 12, 30])
def test_nearest_agrees_with_projections_by_eigenvalues(size):
    upper = np.triu(np.random.default_rng(size).uniform(-1, 1, (size, size)), 1)
    shifted = upper + upper.T + np.eye(size)
    found = nearest(shifted, 6)
    for _ in range(400):
        values, vectors = np.linalg.eigh(shifted)
        valid = vectors * values.clip(0) @ vectors.T
        shifted = shifted + np.diag(1 - valid.diagonal())
    assert np.abs(found - valid).max() < 2e-5
    assert np.linalg.eigvalsh(found).min() > -1e-12


def test_a_repair_keeps_an_exact_one():
    matrix = np.array(
        [[1, -1, 0.9, 0.9], [-1, 1, -0.9, -0.9], [0.9, -0.9, 1, 0], [0.9, -0.9, 0, 1]]
    )
    assert nearest(matrix, 4)[0, 1] == -1
