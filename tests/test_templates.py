"""Labels from templates, against str.format, strftime and the uuid module."""

import pickle
import uuid
from datetime import datetime, timedelta, timezone
from decimal import ROUND_UP, Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typed import columns

from varigen.column import BOOLEAN, DATE, DOUBLE, TEXT, WHOLE, Column, Type, labels_type
from varigen.errors import ParameterError, SamplingError
from varigen.kernel.templates import Template, uuids

NUMBERS = [0, 7, -42, 123456, -(2**63)]
SAMPLES = [
    (WHOLE, NUMBERS, NUMBERS),
    (DOUBLE, [0.125, -2.5, -0.0, 1e300], [0.125, -2.5, -0.0, 1e300]),
    (DOUBLE, [0.375, -12.5], [0.375, -12.5]),
    (Type("decimal", places=2), [25, -1250], [Decimal("0.25"), Decimal("-12.50")]),
    (TEXT, ["é".encode(), b""], ["é", ""]),
    (labels_type(["a", "日本"]), [1, 0], ["日本", "a"]),
]


def made(text, *block):
    template = Template(text, [column.type for column in block])
    return template(block, block[0].size).texts().tolist()


@pytest.mark.usefixtures("each_kernel")
def test_the_forms_that_the_kernel_takes():
    for (type, data, values), text in zip(
        SAMPLES,
        [
            "INV-{0:05d}/{0:8}/{0}%",
            "{0:.2f} {0}",
            "{0:07.1f}|{0:6.0f}",
            "{0:07.2f}{0:7.2f}{0}",
            "{{{}}}",
            "{}",
        ],
        strict=True,
    ):
        assert made(text, Column("x", type, np.array(data))) == list(map(text.format, values))


@settings(max_examples=300)
@given(
    st.from_regex(r"(\*?[<^=])?[+ ]?#?0?[0-9]?[,_]?(\.[0-3])?[dxefgs%]?", fullmatch=True),
    st.sampled_from(SAMPLES),
)
def test_a_specification_means_what_it_does_in_python(specification, sample):
    type, data, values = sample
    text, column = "{:" + specification + "}", Column("x", type, np.array(data))
    if type.kind == "decimal" and specification[-1:] not in "dxefgs%":
        specification += "f"
    try:
        wanted = [format(value, specification) for value in values]
    except ValueError:
        with pytest.raises(ParameterError):
            made(text, column)
    else:
        assert made(text, column) == wanted


@given(st.text("{}:0.!r%Y9d[", max_size=9), st.sampled_from([WHOLE, DATE, BOOLEAN]))
def test_any_template_is_taken_or_refused(text, type):
    try:
        labels = made(text, Column("x", type, np.array([1])))
    except ParameterError:
        return
    assert len(labels) == 1


@pytest.mark.usefixtures("each_kernel")
def test_the_calendar_equals_strftime():
    pattern = "%Y %y %m %b %B %d %j %a %A %u %w %G-%V %H %I%p %M %S.%f %z %%F"
    times = np.random.default_rng(1).integers(-(10**15), 4 * 10**15, 1500)
    start = datetime(1970, 1, 1, tzinfo=timezone(timedelta(0)))
    zone = timezone(timedelta(minutes=-210))
    moments = [(start + timedelta(microseconds=x)).astimezone(zone) for x in times.tolist()]
    column = Column("t", Type("time", None, 6, -12600), times)
    assert made("{:" + pattern + "}", column) == [x.strftime(pattern) for x in moments]
    assert made("{:%F %T %-d|%e %:z %s}", column._replace(data=np.array([-1]))) == [
        "1969-12-31 20:29:59 31|31 -03:30 -1"
    ]
    assert made("{:%-d %b %Y, %H}", Column("d", DATE, np.array([4]))) == ["5 Jan 1970, 00"]


def test_a_missing_value_gives_a_missing_label():
    block = columns("ok", "day", "price")
    label = Template("{0} {0:d} {0:>5} {1} {2:.1f}", [c.type for c in block])(block, 4)
    assert label.missing.tolist() == [False, True, False, True]
    assert label.texts()[::2].tolist() == [
        "true 1  true 2024-02-29 2.5",
        "false 0 false 1969-12-31 1234567.0",
    ]


def test_the_callers_decimal_context_does_not_show():
    with localcontext(prec=1, rounding=ROUND_UP):
        assert made("{:.1f}", Column("x", Type("decimal", places=2), np.array([1225]))) == ["12.2"]


def test_a_template_needs_no_values_and_can_be_pickled():
    assert pickle.loads(pickle.dumps(Template("a", [])))([], 2).texts().tolist() == ["a", "a"]


@pytest.mark.parametrize(
    ("text", "type", "words"),
    [
        ("{0.real}", WHOLE, "{0.real}"),
        ("{0[1]}", TEXT, "{0[1]}"),
        ("{x}", WHOLE, "{x}"),
        ("{!r}", TEXT, "{!r}"),
        ("{:{}}", WHOLE, "{:{}}"),
        ("{:999999999d}", WHOLE, "at most 1,000"),
        ("{:.1001f}", DOUBLE, "at most 1,000"),
        ("{:n}", WHOLE, "no format for a whole number"),
        ("{:05d}", DOUBLE, "round it first"),
        ("{:%c}", DATE, "'%c' is not known"),
        ("{:%z}", Type("time"), "no offset"),
        ("{:>12}", DATE, "%Y-%m-%d"),
        ("{} {}", WHOLE, "more values"),
        ("{} {0}", WHOLE, "all or none"),
        ("a", WHOLE, "uses 0 of the 1"),
        ("{", WHOLE, "brace"),
    ],
)
def test_refusals(text, type, words):
    with pytest.raises(ParameterError) as refusal:
        Template(text, [type])
    assert words in str(refusal.value)


@pytest.mark.usefixtures("each_kernel")
def test_values_that_no_label_can_hold():
    assert made("{:c}", Column("x", WHOLE, np.array([65]))) == ["A"]
    with pytest.raises(SamplingError, match="-1 is not the number of a character"):
        made("{:c}", Column("x", WHOLE, np.array([65, -1])))
    with pytest.raises(SamplingError, match="zero byte"):
        made("{}", Column("x", labels_type(["a\0b"]), np.array([0])))


def test_uuids():
    high, low = np.random.default_rng(1).integers(0, 2**64, (2, 200), np.uint64)
    bits = [a << 64 | b for a, b in zip(high.tolist(), low.tolist(), strict=True)]
    assert uuids(high, low).texts().tolist() == [str(uuid.UUID(int=x, version=4)) for x in bits]
    assert uuids(high[:0], low[:0]).size == 0
