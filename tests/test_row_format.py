"""Numbers as text against repr and printf, and back again against float."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_kernel import bits

from varigen.column import DOUBLE, WHOLE, Column
from varigen.kernel.text import Field, RowFormat, parse_column


def formatted(values, decimals=None):
    column = Column("x", DOUBLE if values.dtype == float else WHOLE, values)
    rows = RowFormat([Field(column.type, decimals=decimals)], b"\n")
    return bytes(rows.formatter()([column])).decode().split()


def boundary_cases():
    """Powers of two and ten with their neighbours, subnormals, ties and short decimals."""
    centres = np.array(
        [2.0**k for k in range(-1074, 1024)] + [float(f"1e{k}") for k in range(-323, 309)]
    )
    short = [
        float(f"{m}e{k}") for m in (12, 5, 999, 1200007, 123456789012345) for k in range(-30, 30)
    ]
    ties = [(2**52 + j) / 2**k for j in range(1, 40) for k in range(-8, 12)]
    x = np.concatenate(
        [
            centres,
            np.nextafter(centres, 0),
            np.nextafter(centres, np.inf),
            np.arange(2000) * 5e-324,
            short,
            ties,
        ]
    )
    return np.concatenate([x, -x, [1.7976931348623157e308]])


@pytest.mark.usefixtures("each_kernel")
def test_shortest_form_equals_repr():
    draw = np.random.default_rng(2)
    patterns = draw.integers(0, 2**64, 60_000, dtype=np.uint64).view(float)
    usual = draw.normal(size=60_000) * 10.0 ** draw.integers(-7, 19, 60_000)
    x = np.concatenate([boundary_cases(), patterns[np.isfinite(patterns)], usual])
    assert formatted(x) == list(map(repr, x.tolist()))
    assert formatted(np.array([1.5, np.inf, np.nan])) == ["1.5", "inf", "nan"]


@pytest.mark.usefixtures("each_kernel")
@pytest.mark.parametrize("decimals", [0, 1, 2, 6, 15, 19, 30])
def test_fixed_form_equals_printf(decimals):
    draw = np.random.default_rng(3)
    for x in draw.normal(size=3000) / 4, np.arange(-2000, 2000) / 16, boundary_cases()[::7]:
        assert formatted(x, decimals) == [f"{value:.{decimals}f}" for value in x.tolist()]


@pytest.mark.usefixtures("each_kernel")
def test_integers():
    signed = [
        0,
        -(2**63),
        2**63 - 1,
        *(s * 10**k + j for s in (1, -1) for k in range(19) for j in (-1, 0)),
    ]
    assert formatted(np.array(signed), 2) == list(map(str, signed))
    assert formatted(np.array([2**64 - 1], np.uint64)) == [str(2**64 - 1)]


@pytest.mark.usefixtures("each_kernel")
def test_parsing_equals_float():
    x = np.append(boundary_cases(), np.random.default_rng(4).normal(size=20_000))
    for form in "{!r}", "{:.6g}", "{:.18e}", "{:.25f}":
        lines = [form.format(value) for value in x[np.abs(x) < 1e300].tolist()]
        parsed = parse_column("".join(f"a,{line}\n" for line in lines).encode(), b",", 1, 2)
        assert bits(parsed) == bits(np.array(list(map(float, lines))))


@given(st.lists(st.text('0123456789.-+e, "#x', max_size=24), max_size=4))
def test_parsing_reads_plain_numbers_or_declines(lines):
    parsed = parse_column("".join(f"{line}\n" for line in lines).encode(), b",", 0, 1)
    assert parsed is None or parsed.tolist() == list(map(float, lines))
