"""Each type of column as variables to fit: keys and counters, times, codes, labels and numbers."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import date, timedelta, timezone

from varigen.column import DAY, MICROSECONDS, Column
from varigen.language.quoting import quoted_label, quoted_name
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.fit.joint.conditional import Marginal, Model
from varigen.stats.fit.joint.draws import Grid
from varigen.stats.fit.joint.trees import Variable, plus, significant
from varigen.stats.serial import serial_dependence

_LEAST_IN_ORDER = 5  # fewer rows may be in order by chance
_LEAST_KEYS = 20
_KEY_NAME = re.compile(r"(?i:(^|[\W_])(id|key|no|number|index))$|[a-z]I[dD]$")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_CODE = re.compile(r"([^0-9{}]{0,12})([0-9]{1,15})")
_MOSTLY_RARE = 0.7  # of the cells of a column, whose few common labels would then misrepresent it
_WEEKS_APART = 60  # days, beyond which the weekday is drawn by itself


def one_line(text: str) -> str:
    """A label in a model file cannot hold a line break."""
    return re.sub(r"\r\n?|\n", " ", text)


def in_order(x: Array) -> bool:
    """False if any is missing."""
    gaps = np.diff(x)
    return len(x) >= _LEAST_IN_ORDER and x[0] != x[-1] and bool(gaps.min() >= 0 or gaps.max() <= 0)


def rare_share(column: Column, least: int) -> float:
    """Of the cells of a column of labels, those whose label is in fewer than `least` rows."""
    counts = np.bincount(column.present().astype(np.int64))
    return float(counts[counts < least].sum() / max(counts.sum(), 1))


def _as_codes(column: Column) -> tuple[str, Array] | None:
    """If the labels are one prefix and a number: a template, and the number in each row."""
    matches = [_CODE.fullmatch(label) for label in column.type.labels or ()]
    found = [match for match in matches if match]
    if len(found) < len(matches) or len({match[1] for match in found}) != 1:
        return None
    width = min(len(match[2]) for match in found)
    padded = any(match[2].startswith("0") for match in found)
    numbers = np.array([*(float(match[2]) for match in found), np.nan])
    template = found[0][1] + (f"{{:0{width}d}}" if padded else "{}")
    return quoted_label(template), numbers[np.nan_to_num(column.numbers(), nan=-1).astype(int)]


def _is_key(name: str, x: Array) -> bool:
    """Whole numbers that all differ, as measurements would not by chance."""
    if len(x) < _LEAST_KEYS or (x != np.floor(x)).any() or len(np.unique(x)) < len(x):
        return False
    return bool(_KEY_NAME.search(name)) or len(x) ** 2 > 14 * np.ptp(x)


def key_order(column: Column) -> Array | None:
    """The rows in the order of this column, if it is a key that counts them."""
    codes = _as_codes(column) if column.type.is_label else None
    x = codes[1] if codes else column.numbers()
    numeric = codes or column.type.kind in ("whole", "double")
    return np.argsort(x) if numeric and _is_key(column.name, x) else None


def _numbered(x: Array) -> str:
    """Distinct whole numbers that cover the range of these in as many rows."""
    step = significant(float(np.ptp(x) + 1) / len(x), 3)
    if step > 100:
        return "row"
    rows = "row" if step == 1 else f"floor({number_text(step)} * row)"
    return rows + plus(int(x.min() if step == 1 else significant(x.min(), 15)) - math.floor(step))


def _time_literal(column: Column, day: int) -> str:
    """Midnight of that day since 1970, in the column's type."""
    text = (date(1970, 1, 1) + timedelta(min(max(day, -719162), 2932896))).isoformat()
    if column.type.kind == "date":
        return f'date("{text}")'
    offset = column.type.offset
    zone = "" if offset is None else timezone(timedelta(seconds=offset)).tzname(None)[3:] or "Z"
    return f'time("{text} 00:00{zone}")'


def _local_seconds(column: Column) -> Array:
    return column.seconds() + (column.type.offset or 0)


def _from_origin(column: Column) -> tuple[str, Array]:
    """For times, the start of the first month, or day if they are close, and the days or seconds
    from then. Numbers need no origin."""
    if not column.type.is_time:
        return "", column.numbers()
    unit = 1 if column.type.kind == "date" else DAY
    local = column.numbers() + (column.type.offset or 0)
    first = np.datetime64(math.floor(np.nanmin(local) / unit), "D")
    if np.nanmax(local) - np.nanmin(local) > 2 * unit:
        first = first.astype("M8[M]").astype("M8[D]")
    day = int(first.astype(np.int64))
    return _time_literal(column, day), (local - day * unit).round(6)


def _key_of_labels(column: Column) -> Marginal | None:
    if codes := _as_codes(column):
        if not _is_key("id", codes[1]):
            return None
        return Marginal("counter", "a key", f"format({codes[0]}, {_numbered(codes[1])})")
    if column.missing is not None or column.size < _LEAST_KEYS or rare_share(column, 2) <= 0.8:
        return None
    if all(map(_UUID.fullmatch, column.type.labels or ())):
        return Marginal("counter", "a key", "uuid()")
    about = "nearly all differ, as names and keys do, so the row's number stands in"
    return Marginal("counter", about, f"format({_stand_in(column)}, row)")


def key_line(column: Column) -> Marginal | None:
    """For a column that tells the rows apart, or counts them."""
    if column.type.is_label:
        return _key_of_labels(column)
    if column.type.kind == "boolean":
        return None
    origin, x = _from_origin(column)
    gaps = np.diff(x)
    if in_order(x) and np.ptp(gaps) <= 1e-9 * abs(gaps[0]) + 4 * np.spacing(np.abs(x).max()):
        step = significant(float(gaps.mean()), 10)
        rows = "row" if step == 1 else f"{number_text(step)} * row"
        line = Marginal("counter", f"in steps of {number_text(step)}", rows)
        line = line.within("", plus(significant(x[0] - step, 15)))
        if step % 1 or x[0] % 1 or column.type.kind == "decimal":
            line = line.within(*Grid.of(x[:2], _places(column)).written)
        return line.within(f"{origin} + (", ")") if origin else line
    if column.type.kind in ("whole", "double") and _is_key(column.name, x):
        return Marginal("counter", "a key", _numbered(x))
    return None


def _stand_in(column: Column) -> str:
    """A template for labels that are made up."""
    stem = column.name.replace("{", "{{").replace("}", "}}")
    if all("@" in label for label in column.type.labels or ()):
        return '"user{}@example.com"'
    return quoted_label(stem + " {}")


def _places(column: Column) -> int | None:
    return column.type.places if column.type.kind == "decimal" else None


def like_event_times(x: Array) -> bool:
    """Of values in order. Sorted measurements have gaps that widen towards the tails."""
    gaps = np.diff(x)
    return int(np.count_nonzero(gaps)) > len(x) / 2 and serial_dependence(gaps).independent is True


def running_sum(model: Model, column: Column) -> Marginal:
    """Of a column whose rows are in order. The `model` is for its gaps alone."""
    origin, x = _from_origin(column)
    grid = Grid.of(x, _places(column))
    gaps = np.abs(np.diff(x))
    if grid.step:  # subtraction has left noise in the last digits
        gaps = gaps.round(15 - len(f"{np.abs(x).max():.0f}"))
    gaps = model.random.permutation(gaps)
    line = model.numbers(f"{column.name}_gap", gaps, bounded=False)[0]
    # A round number, so that the first row is not given away.
    unit = 10.0 ** math.ceil(math.log10(gaps.mean()))
    start = significant(math.floor(x[0] / unit) * unit, 15)
    about = f"in order; for its gaps, {line.about}"
    line = Marginal("running sum", about, line.formula, line.p_value)
    line = line.within(f"{number_text(start)} {'+' if x[-1] > x[0] else '-'} cumsum(", ")")
    if grid.step % 1 or column.type.kind == "decimal":
        line = line.within(*grid.written)
    return line.within(f"{origin} + (", ")") if origin else line


def offer_calendar(model: Model, column: Column, hour: bool) -> None:
    """Later columns may depend on the parts of a time."""
    name, seconds = quoted_name(column.name), _local_seconds(column)
    if column.missing is not None and column.missing.any():
        return
    days = np.floor(seconds / DAY)
    model.offer(Variable(f"weekday({name})", (days + 3) % 7 + 1))
    if hour and column.type.kind == "time":
        model.offer(Variable(f"hour({name})", seconds % DAY // 3600))
    if np.ptp(days) > 500:
        months = days.astype(np.int64).astype("M8[D]").astype("M8[M]").astype(int)
        model.offer(Variable(f"month({name})", months % 12 + 1.0))


def _part(model: Model, stem: str, about: str, values: Array) -> str:
    """A line for a number that a time is made from."""
    name = model.helper_name(stem)
    line, variable = model.numbers(name, values)
    if line.kind == "constant":
        return line.formula
    model.lines[name] = replace(line, about=f"{about}: {line.about}", law=None)
    return model.offer(variable).text


def _days(model: Model, name: str, days: Array, weekdays: Array) -> str:
    """Over many weeks a histogram of the days would smooth the weekdays out."""
    known = days[~np.isnan(days)]
    counts = np.bincount(weekdays[~np.isnan(days)].astype(np.int64), minlength=8)[1:]
    uneven = special.chdtrc(6, 7 * counts.var() / counts.mean()) < 1e-3
    if not (uneven and np.ptp(known) > _WEEKS_APART and len(np.unique(known)) > _WEEKS_APART / 4):
        return _part(model, f"{name}_day", f"the day of {name}", days)
    shift = float(np.nanmin((weekdays - days - 1) % 7))  # from a Monday to day 0
    week = _part(model, f"{name}_week", f"the week of {name}", (days + shift) // 7)
    weekday = _part(model, f"{name}_weekday", "1 is Monday", weekdays)
    limits = ", ".join(map(number_text, (known.min(), known.max())))
    return f"clip(7*{week} + {weekday}{plus(-shift - 1)}, {limits})"


def _spread(x: Array) -> float:
    return float(np.nanmean(np.abs(x - np.nanmedian(x))))


def _anchor(column: Column, earlier: list[Column]) -> Column | None:
    """An earlier time that this one follows closely, or that it is always on one side of."""
    own, spreads = column.seconds(), {}
    for place, other in enumerate(earlier):
        theirs = other.seconds()
        gaps = (own - theirs)[~np.isnan(own)]
        if np.isnan(gaps).any() or (other.type.offset is None) != (column.type.offset is None):
            continue
        overlap = np.nanmin(own) < np.nanmax(theirs) and np.nanmin(theirs) < np.nanmax(own)
        ordered = overlap and (gaps.min() > -DAY or gaps.max() < DAY)
        if ordered or _spread(gaps) < 0.9 * _spread(own):
            spreads[place] = _spread(gaps) / (2 if ordered else 1)
    return earlier[min(spreads, key=spreads.__getitem__)] if spreads else None


def time_line(model: Model, column: Column, earlier: list[Column]) -> Marginal:
    """A day and a time of day; or an earlier time and a gap."""
    name, timed = column.name, column.type.kind == "time"
    origin, x = _from_origin(column)
    days, clock = _local_seconds(column) // DAY, (x % DAY).round(6)
    if other := _anchor(column, earlier):
        anchor, about = quoted_name(other.name), f"{quoted_name(other.name)} and a gap"
        gaps = days - _local_seconds(other) // DAY
        if timed and other.type.kind == "time" and np.nanmin(np.abs(gaps)) == 0:
            gaps = np.where(np.isnan(x), np.nan, (column.values - other.values) / MICROSECONDS)
            gap = _part(model, f"{name}_gap", f"the seconds from {anchor} to {name}", gaps)
            return Marginal("time", about, f"{anchor} + {gap}")
        day = anchor if other.type.kind == "date" else f"date({anchor})"
        day += " + " + _part(model, f"{name}_gap", f"the days from {anchor} to {name}", gaps)
        if not timed:
            return Marginal("time", about, day)
        day = f"{day} - date({origin})"
    elif timed and np.nanmax(x) < 2 * DAY:
        second = _part(model, f"{name}_second", f"the seconds to {name}", x)
        return Marginal("time", "a time", f"{origin} + {second}")
    else:
        about = "a day and a time of day" if timed else "a date"
        day = _days(model, name, x // DAY if timed else x, (days + 3) % 7 + 1)
        if not timed:
            return Marginal("time", about, f"{origin} + {day}")
    second = _part(model, f"{name}_clock", f"the seconds from midnight to {name}", clock)
    day = f"({day})" if other else day
    return Marginal("time", about, f"{origin} + {DAY}*{day} + {second}")


def value_line(model: Model, column: Column) -> Marginal:
    """For labels, truth values and numbers."""
    name, x, labels = column.name, column.numbers(), column.type.labels
    if labels and len(labels) >= _LEAST_KEYS and rare_share(column, model.min_group) > _MOSTLY_RARE:
        about = "too many of its labels are rare, so made-up ones stand in"
        if not (codes := _as_codes(column)):
            count = f"discrete-uniform(1, {len(labels)})"
            missing = model.test_of_missing(name, np.isnan(x))
            line = Marginal("labels", about, f"format({_stand_in(column)}, {count})")
            return line.within(f"if({missing}, null, ", ")") if missing else line
        number = _part(model, f"{name}_number", f"the number in {name}", codes[1])
        return Marginal("labels", "codes like its own", f"format({codes[0]}, {number})")
    if labels is not None:
        line, variable = model.classes(name, x, [quoted_label(label) for label in labels])
    elif column.type.kind == "boolean":
        line, variable = model.classes(name, x, ["false", "true"])
    else:
        line, variable = model.numbers(name, x, _places(column))
    model.offer(variable)
    return line
