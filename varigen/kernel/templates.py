"""Labels that are made and not chosen: from a template such as "INV-{:05d}", and UUIDs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from varigen.column import MICROSECONDS, TEXT, WHOLE, Column, Type, labels_type
from varigen.errors import ParameterError, SamplingError, quoted
from varigen.kernel.text import Field, RowFormat, clock_times, offset_text, split_texts, utf8
from varigen.lazy import Array, np

WIDEST = 1000  # of a field, and of its decimals

# Python 3.11's format specification, without the type `n`, which follows the locale.
_SPECIFICATION = (
    r"(?s)(?:.?[<>=^])?[-+ ]?z?#?(?P<width>[0-9]*)[,_]?(?:\.(?P<precision>[0-9]+))?"
    r"(?P<type>[bcdeEfFgGosxX%]?)"
)
_IN_THE_KERNEL = r"(?P<fill>0?)(?P<width>[0-9]*)(?:d?|\.(?P<decimals>[0-9]+)f)"
_NOUNS = {"whole": "a whole number", "double": "a double", "text": "a label"}

_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y"}


def _since(clock: Array, period: str, unit: str) -> Array:
    """Whole units since the start of the year, month, day and so on."""
    return (clock.astype(f"M8[{unit}]") - clock.astype(f"M8[{period}]")).astype(np.int64)


def _year(clock: Array) -> Array:
    return clock.astype("M8[Y]").astype(np.int64) + 1970


def _weekday(clock: Array) -> Array:
    return (clock.astype("M8[D]").astype(np.int64) + 3) % 7


def _thursday(clock: Array) -> Array:
    """An ISO week belongs to the year of its Thursday."""
    return clock.astype("M8[D]") + (3 - _weekday(clock))


# Each gives a number and its digits, or a place in a list of names.
_DIRECTIVES: dict[str, tuple[Callable[[Array], Array], int | list[str]]] = {
    "Y": (_year, 4),
    "y": (lambda clock: _year(clock) % 100, 2),
    "m": (lambda clock: _since(clock, "Y", "M") + 1, 2),
    "b": (lambda clock: _since(clock, "Y", "M"), [name[:3] for name in _MONTHS.split()]),
    "B": (lambda clock: _since(clock, "Y", "M"), _MONTHS.split()),
    "d": (lambda clock: _since(clock, "M", "D") + 1, 2),
    "e": (lambda clock: _since(clock, "M", "D"), [f"{day:2d}" for day in range(1, 32)]),
    "j": (lambda clock: _since(clock, "Y", "D") + 1, 3),
    "a": (_weekday, [name[:3] for name in _WEEKDAYS.split()]),
    "A": (_weekday, _WEEKDAYS.split()),
    "u": (lambda clock: _weekday(clock) + 1, 1),
    "w": (lambda clock: (_weekday(clock) + 1) % 7, 1),
    "G": (lambda clock: _year(_thursday(clock)), 4),
    "V": (lambda clock: _since(_thursday(clock), "Y", "D") // 7 + 1, 2),
    "H": (lambda clock: _since(clock, "D", "h"), 2),
    "I": (lambda clock: (_since(clock, "D", "h") + 11) % 12 + 1, 2),
    "p": (lambda clock: _since(clock, "D", "h") // 12, ["AM", "PM"]),
    "M": (lambda clock: _since(clock, "h", "m"), 2),
    "S": (lambda clock: _since(clock, "m", "s"), 2),
    "f": (lambda clock: _since(clock, "s", "us"), 6),
}


class _Slot(NamedTuple):
    """A field of the label, and how its cells come from an argument."""

    field: Field
    cells: Callable[[Column], Array] = lambda column: column.values


def _calendar_slots(pattern: str, type: Type) -> Iterator[str | _Slot]:
    pattern = re.sub("%.", lambda code: _SHORTHANDS.get(code[0], code[0]), pattern)
    for piece in re.findall(r"(?s)%[-:]?.?|[^%]+", pattern):
        if piece[0] != "%" or piece == "%%":
            yield piece.replace("%%", "%")
        elif piece in ("%z", "%:z"):
            if type.offset is None:
                raise ValueError(f"this {type.kind} has no offset for {piece} to show")
            text = offset_text(type.offset)
            yield text if piece == "%:z" else text.replace(":", "")
        elif piece == "%s" and type.kind == "time":
            yield _Slot(Field(WHOLE), lambda column: column.values // MICROSECONDS)
        elif (letter := piece[1:].removeprefix("-")) in _DIRECTIVES:
            part, form = _DIRECTIVES[letter]
            if isinstance(form, list):
                field = Field(labels_type([x.strip() for x in form] if "-" in piece else form))
            else:
                field = Field(WHOLE, width=0 if "-" in piece else form, fill=b"0")
            yield _Slot(field, partial(_calendar_part, part))
        else:
            known = " ".join([*(f"%{letter}" for letter in _DIRECTIVES), *_SHORTHANDS, "%z %s"])
            raise ValueError(f"{quoted(piece)} is not known for a {type.kind}; there are {known}")


def _calendar_part(part: Callable[[Array], Array], column: Column) -> Array:
    return part(clock_times(column))


def _formatted(specification: str, column: Column) -> Array:
    """By Python, a cell at a time."""
    kind = column.type.kind
    values = (column.texts() if kind == "text" else column.values).tolist()
    if kind == "decimal":
        from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext

        with localcontext(Context(28, ROUND_HALF_EVEN, capitals=1)):  # the caller's must not show
            texts = [format(Decimal(x).scaleb(-column.type.places), specification) for x in values]
    else:
        if specification.endswith("c") and kind == "whole":
            for code in values:
                if not (0 < code < 0xD800 or 0xE000 <= code < 0x110000):
                    raise SamplingError(f"format: {code} is not the number of a character")
        texts = [format(value, specification) for value in values]
    return np.array(list(map(utf8, texts)), "S")


def _slots(specification: str, type: Type) -> Iterator[str | _Slot]:
    """What one {} stands for. A ValueError says why it is refused."""
    kind = type.kind
    if not specification:
        yield _Slot(Field(type))
        return
    if kind in ("date", "time"):
        if "%" not in specification:
            raise ValueError(f"a {kind} takes a pattern such as %Y-%m-%d")
        yield from _calendar_slots(specification, type)
        return
    if not (parts := re.fullmatch(_SPECIFICATION, specification)):
        raise ValueError(f"it is no format for {_NOUNS.get(kind, f'a {kind}')}")
    if any(len(size) > 9 or int(size or 0) > WIDEST for size in (parts[1], parts[2] or "")):
        raise ValueError(f"a width or precision may be at most {WIDEST:,}")
    if kind == "boolean":
        is_text = parts["type"] in ("", "s")
        type = labels_type(["false", "true"]) if is_text else WHOLE
    if kind == "decimal" and not parts["type"]:
        specification += "f"
    plain = re.fullmatch(_IN_THE_KERNEL, specification)
    decimals = int(plain["decimals"]) if plain and plain["decimals"] else None
    suits = {
        "whole": decimals is None,
        "double": decimals is not None,
        "decimal": decimals == type.places,
    }
    if plain and suits.get(type.kind):
        fill = b"0" if plain["fill"] else b" "
        yield _Slot(Field(type, b"", decimals, int(plain["width"] or 0), fill))
        return
    try:
        if type.labels is not None:
            yield _Slot(Field(labels_type([format(x, specification) for x in type.labels])))
        else:
            _formatted(specification, Column("", type, np.ones(1, type.dtype)))
            yield _Slot(Field(TEXT), partial(_formatted, specification))
    except ValueError:
        remedy = (
            "; round it first" if kind in ("double", "decimal") and parts["type"] == "d" else ""
        )
        raise ValueError(f"it is no format for {_NOUNS.get(kind, f'a {kind}')}{remedy}") from None


class Template:
    """Python's `str.format`, with only {} and {0}, and the same result in every locale."""

    def __init__(self, text: str, types: Sequence[Type]) -> None:
        self.text, self.types = text, list(types)
        self._slots: list[tuple[int, _Slot]] = []
        fixed = ""
        for place, piece in self._pieces():
            if isinstance(piece, str):
                fixed += piece
            else:
                field = piece.field._replace(before=utf8(fixed))
                self._slots.append((place, piece._replace(field=field)))
                fixed = ""
        self._end = utf8(fixed)
        self._rows = RowFormat([slot.field for _, slot in self._slots], self._end + b"\0")

    def __reduce__(self) -> tuple[Any, ...]:
        return Template, (self.text, self.types)

    def _pieces(self) -> Iterator[tuple[int, str | _Slot]]:
        from string import Formatter

        try:
            parsed = list(Formatter().parse(self.text))
        except ValueError:
            raise self._refusal("has a brace with no partner; write {{ or }} for a brace") from None
        if "\0" in self.text:
            raise self._refusal("holds a zero byte")
        used: list[int] = []
        for literal, name, specification, conversion in parsed:
            yield 0, literal
            if name is None:
                continue
            shown = name + (f"!{conversion}" if conversion else "")
            shown = "{" + shown + (f":{specification}" if specification else "") + "}"
            if conversion or not re.fullmatch("[0-9]{0,6}", name) or "{" in (specification or ""):
                raise self._refusal(
                    f"cannot take {quoted(shown)}: a field is {{}}, {{0}} or the like of {{:05d}}"
                )
            used.append(place := int(name) if name else len(used))
            if place >= len(self.types):
                raise self._refusal(f"needs more values than the {len(self.types)} that follow it")
            try:
                yield from ((place, x) for x in _slots(specification or "", self.types[place]))
            except ValueError as reason:
                raise self._refusal(f"cannot take {quoted(shown)}: {reason}") from None
        if len({bool(name) for _, name, _, _ in parsed if name is not None}) > 1:
            raise self._refusal("numbers only some of its fields; number all or none")
        if len(set(used)) < len(self.types):
            raise self._refusal(f"uses {len(set(used))} of the {len(self.types)} values after it")

    def _refusal(self, reason: str) -> ParameterError:
        return ParameterError(f"the template {quoted(self.text)} {reason}")

    def __call__(self, columns: Sequence[Column], rows: int) -> Column:
        """A label for each row, which is missing if any of its values is."""
        masks = [np.asarray(column.missing) for column in columns if column.missing is not None]
        if not masks:
            return Column("", TEXT, self._labels(columns, rows))
        present = ~np.logical_or.reduce(masks)
        whole = [column._replace(missing=None).rows(present) for column in columns]
        made = self._labels(whole, int(present.sum()))
        labels = np.zeros(rows, made.dtype)
        labels[present] = made
        return Column("", TEXT, labels, ~present)

    def _labels(self, columns: Sequence[Column], rows: int) -> Array:
        if not (rows and self._slots):
            return np.full(rows, self._end)
        block = [Column("", slot.field.type, slot.cells(columns[at])) for at, slot in self._slots]
        labels = split_texts(self._rows.formatter()(block), rows)
        if labels is None:
            raise SamplingError(f"the template {quoted(self.text)} cannot take a zero byte")
        return labels


def uuids(high: Array, low: Array) -> Column:
    """Version 4 UUIDs from 128 random bits each, of which the version and variant take six."""
    words = np.empty((len(high), 2), ">u8")
    words[:, 0] = high.view(np.uint64) & np.uint64(0xFFFF_FFFF_FFFF_0FFF) | np.uint64(0x4000)
    words[:, 1] = low.view(np.uint64) & np.uint64(2**62 - 1) | np.uint64(2**63)
    digits = np.frombuffer(words.tobytes().hex().encode(), "S8,S4,S4,S4,S12")
    labels = np.full(len(high), b"-" * 36)
    groups = {"names": digits.dtype.names, "formats": ["S8", "S4", "S4", "S4", "S12"]}
    labels.view({**groups, "offsets": [0, 9, 14, 19, 24]})[:] = digits  # type: ignore[call-overload]
    return Column("", TEXT, labels)
