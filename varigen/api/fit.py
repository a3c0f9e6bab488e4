"""From observations to a model: the options are checked, the data read, and one of the fits run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from varigen.api import Progress, data_source, origin_of, refuse_unread
from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import distributions, find
from varigen.column import Column
from varigen.errors import InputError, ParameterError, option, quoted, warn
from varigen.io.read import ColumnRequest, DataFile
from varigen.io.read.reader import read_columns, read_table
from varigen.language.values import Assignment, Repeated, interval, items, number_text
from varigen.lazy import Array, np
from varigen.options import is_given, takes
from varigen.options.files import READING
from varigen.options.statistics import FIT, MIN_GROUP
from varigen.stats.fit.estimate import KINDS
from varigen.stats.fit.forms import WHOLE_LINE, Family, Form
from varigen.stats.fit.nonparametric import LabelsResult, fit_labels
from varigen.stats.fit.ranking import FitResult, Request, fit_sample
from varigen.stats.fit.sample import Sample
from varigen.stats.ordered import checked_counts
from varigen.stats.rounding import Rounding, parse_rounding

if TYPE_CHECKING:
    from datetime import timedelta

    from varigen.api import Data

_MOST_WRITTEN_OUT = 20_000_000  # cells


def _chosen(family: Any, shift: bool, components: int) -> list[Distribution]:
    if shift and components > 1:
        raise ParameterError(
            f"{option('shift')} and {option('components')} are alternatives: give only one"
        )
    able, what = [d for d in distributions() if d.fitting], "be fitted"
    if shift:
        able, what = [d for d in able if Family(d, {}).placement], f"take {option('shift')}"
    if components > 1:
        able, what = [d for d in able if d.name in KINDS], f"take {option('components')}"
    if family is None:
        return able
    flag = option("family")
    names = [name for entry in items(family, flag) for name in items(entry, flag)]
    chosen = list(dict.fromkeys(find(str(name)) for name in names))
    if other := next((d for d in chosen if d not in able), None):
        known = ", ".join(d.name for d in able)
        raise ParameterError(f"{flag} {other.name} cannot {what}; these can: {known}")
    return chosen


def _held(chosen: list[Distribution], fix: Any) -> list[dict[str, Any]]:
    """The parameters that each family holds. Where only some of the families refuse a value, they
    hold the error in its place, which becomes their reason for not being fitted."""
    held: list[dict[str, Any]] = [{} for _ in chosen]
    for name, value in Repeated(Assignment()).parse(fix, option("fix")) if fix else []:
        having = [
            (own, p)
            for d, own in zip(chosen, held, strict=True)
            if (p := d.parameter(name)) and not p.hidden
        ]
        if not having:
            raise ParameterError(
                f"{option('fix')} {quoted(name)}: no family being fitted has that parameter"
            )
        refusals = []
        for own, parameter in having:
            if parameter.name in own:
                raise ParameterError(f"{option('fix')} {quoted(name)} is given twice: give it once")
            try:
                own[parameter.name] = parameter.domain.parse(value, f"{option('fix')} {name}")
            except ParameterError as refusal:
                own[parameter.name] = refusal
                refusals.append(refusal)
        if len(refusals) == len(having):
            raise refusals[0]
    return held


def _forms(
    family: Any, fix: Any, shift: bool, components: int, zeros: bool, truncate: Any
) -> list[Form]:
    chosen = _chosen(family, shift, components)
    families = list(map(Family, chosen, _held(chosen, fix)))
    if shift and not (families := [each for each in families if each.placement]):
        raise ParameterError(
            f"{option('shift')} has nothing to estimate, since {option('fix')} holds it: drop one"
        )
    seen = WHOLE_LINE if truncate is None else interval(truncate, option("truncate"))
    return [Form(each, components, shift, zeros, seen=seen) for each in families]


def _bounded(source: Any, bounds: Any, tally: list[ColumnRequest]) -> list[Array]:
    names = items(bounds, option("bounds")) if isinstance(bounds, str) else bounds
    if not isinstance(names, list | tuple) or len(names) != 2:
        raise ParameterError(
            f"{option('bounds')} must name two columns, as LOW,HIGH, not {quoted(bounds)}"
        )
    if source.options.column is not None or source.options.differences:
        other = option("differences") if source.options.differences else option("column")
        raise ParameterError(f"{option('bounds')} and {other} are alternatives: give only one")
    requests = [ColumnRequest(name, "bounds", optional=True) for name in names]
    low, high, *counts = (column.numbers() for column in read_columns(source, requests + tally))
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    if len(wrong := np.flatnonzero((low > high) | (low == np.inf) | (high == -np.inf))):
        first, last = (number_text(ends[wrong[0]]) for ends in (low, high))
        raise InputError(
            f"{option('bounds')} LOW,HIGH: no value lies between a row's {first} and {last}"
        )
    known = np.isfinite(low) | np.isfinite(high)
    if not known.all():
        warn(f"rows with neither bound were left out: {len(known) - known.sum():,}")
    if not known.any():
        raise InputError("there are no values to fit")
    return [column[known] for column in (low, high, *counts)]


def _censored(main: Column, status: Column | None, discrete: bool) -> tuple[Array, Array]:
    """The bounds of each value, from cells such as >900, and from a `status` of 0 where it was
    still running."""
    x, sides = main.numbers(), main.censoring
    if discrete and sides is not None:
        warn(
            "<5 and <=5 both count as 4 or fewer, and >5, >=5 and 5+ as 6 or more; see "
            f"{option('bounds')}"
        )
        x = x - 0.5 * (sides < 0)  # since an interval includes its upper end
    if status is not None:
        running = status.values == 0
        sides = running if sides is None else np.where(sides, sides, running)
    if sides is None:
        return x, x
    return np.where(sides < 0, -np.inf, x), np.where(sides > 0, np.inf, x)


def _only_one(**given: Any) -> list[ColumnRequest]:
    """A request for the column that one of these options names, if any does."""
    named = [ColumnRequest(column, name) for name, column in given.items() if column is not None]
    if len(named) > 1:
        raise ParameterError(f"{named[0].flag} and {named[1].flag} are alternatives: give only one")
    return named


def _checked_weights(weights: Array) -> Array:
    if (least := weights.min()) < 0:
        raise InputError(f"{option('weights')} must be 0 or more, but it has {number_text(least)}")
    return weights


def _fit_column(
    source: Any,
    request: Request,
    rounding: Rounding | str,
    status: list[ColumnRequest],
    tally: list[ColumnRequest],
    progress: Progress | None,
) -> FitResult | LabelsResult:
    """`status` has the option that says which values are censored, if one was given, and `tally`
    the one that says how much each row counts."""
    main = None
    if status and status[0].option == "bounds":
        low, high, *amounts = _bounded(source, status[0].column, tally)
    else:
        or_labels = request.free and not (status or request.forms[0].truncated)
        marks = [column._replace(kind=column.option) for column in status]
        main, *others = read_columns(
            source, [ColumnRequest(censored=True, or_labels=or_labels), *marks, *tally]
        )
        discrete = request.named and any(form.family.discrete for form in request.forms)
        low, high = _censored(main, others.pop(0) if status else None, discrete)
        amounts = [column.numbers() for column in others]
    weighted = any(column.option == "weights" for column in tally)
    counts = (_checked_weights if weighted else checked_counts)(amounts[0]) if tally else None
    if main is not None and main.type.is_label:
        return fit_labels(main, counts, origin_of(source))
    values = None
    if counts is None and (low == high).all():
        values, sample = low, Sample.of(low, rounding)
    elif counts is not None and weighted:
        sample = Sample.weighted(low, high, counts, rounding)
    else:
        sample = Sample.between(low, high, counts, rounding)
    file = source if isinstance(source, DataFile) else None
    return fit_sample(sample, request, origin_of(source), values, file, progress)


def _written_out(columns: list[Column], mode: str) -> list[Column]:
    """With each row repeated as often as the last column says."""
    counts = checked_counts(columns.pop().numbers())
    if not columns:
        raise InputError(f"there are no values beside {option('counts')}")
    if not counts.any():
        raise InputError(f"{option('counts')} are all 0, so there are no observations")
    if int(counts.sum()) > (most := _MOST_WRITTEN_OUT // len(columns)):
        raise InputError(
            f"{option('counts')} add up to {counts.sum():,}, and {option(mode)} takes at most "
            f"{most:,}; give a part of the rows"
        )
    rows = np.repeat(np.arange(len(counts)), counts)
    return [column.rows(rows) for column in columns]


def _times(source: Any, counts: Any) -> Column:
    if source.options.differences:
        raise ParameterError(
            f"{option('arrivals')} takes the times themselves: leave out {option('differences')}"
        )
    columns = read_columns(source, [ColumnRequest(kind="time"), *_only_one(counts=counts)])
    return columns[0] if counts is None else _written_out(columns, "arrivals")[0]


def _refuse_beside(mode: str, others: Mapping[str, Any]) -> None:
    for name, value in others.items():
        if is_given(value):
            raise ParameterError(f"{option(name)} does not go with {option(mode)}: leave one out")


@takes(*FIT, *READING)
def fit(
    data: Data,
    /,
    *,
    family: str | Iterable[str] | None = None,
    fix: Mapping[str, float] | Iterable[str] | None = None,
    shift: bool = False,
    components: int | None = None,
    zeros: bool = False,
    negatives: bool = False,
    truncate: str | tuple[float | None, float | None] | None = None,
    event: Any = None,
    censored: Any = None,
    bounds: Any = None,
    counts: Any = None,
    weights: Any = None,
    rounded: int | str = "auto",
    step: float | None = None,
    arrivals: bool = False,
    period: str | float | timedelta | None = None,
    joint: bool = False,
    min_group: int | None = None,
    significance: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    **keywords: Any,
) -> FitResult | Any:
    """What `varigen fit` reports about an array or a path. `progress` gets the percentage done.

    `event`, `censored`, `counts` and `weights` each name a column, and `bounds` two. Beside an
    array they are arrays. `arrivals` gives an ArrivalsResult, `joint` a JointResult, and
    a column of labels a LabelsResult.
    """
    source = data_source(data, keywords)
    refuse_unread(keywords)
    of_one_column = {
        "family": family,
        "fix": fix,
        "shift": shift,
        "components": components,
        "zeros": zeros,
        "negatives": negatives,
        "truncate": truncate,
        "event": event,
        "censored": censored,
        "bounds": bounds,
        "weights": weights,
        "rounded": rounded != "auto",
        "step": step,
    }
    if joint:
        from varigen.stats.fit.joint.model import fit_table

        _refuse_beside("joint", of_one_column | {"arrivals": arrivals, "period": period})
        columns = read_table(source, None, _only_one(counts=counts))
        columns = columns if counts is None else _written_out(columns, "joint")
        least = min_group or MIN_GROUP
        return fit_table(columns, origin_of(source), least, significance, seed, progress)
    if min_group is not None:
        raise ParameterError(f"{option('min_group')} needs {option('joint')}")
    if arrivals or period is not None:
        from varigen.stats.fit.poisson_process import Period, fit_process

        _refuse_beside("arrivals", of_one_column)
        cycle = None if period is None else Period.parse(period)
        return fit_process(_times(source, counts), origin_of(source), cycle, significance, seed)
    forms = _forms(family, fix, shift, components or 1, zeros, truncate)
    free = family is None and components is None and not (shift or zeros)
    request = Request(forms, family is not None, free, negatives, significance, seed)
    rounding = parse_rounding(rounded, step)
    status = _only_one(event=event, censored=censored, bounds=bounds)
    tally = _only_one(counts=counts, weights=weights)
    return _fit_column(source, request, rounding, status, tally, progress)
