"""From a model to answers with their errors."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from varigen.errors import ParameterError, option, warn
from varigen.options import take, takes
from varigen.options.sampling import COUNT
from varigen.options.simulating import SIMULATE

if TYPE_CHECKING:
    from varigen.api.sample import Columns
    from varigen.stats.simulate.experiment import Experiment, Simulation

_MOST_JOBS = 4  # beyond these, the statistics are what takes the time


def _count(n: Any, runs: float | None, keywords: Mapping[str, Any]) -> int | str | None:
    """None if it is left open, and text if it is a formula."""
    if n is None:
        return None
    try:
        count = COUNT.parse(n)
    except ParameterError:
        if isinstance(n, str) and (runs or (keywords.get("within") and "(" in n)):
            return n
        raise
    if not count:
        raise ParameterError(f"{option('n')} must be 1 or more")
    if count == math.inf and not keywords.get("until") and (runs or not keywords.get("within")):
        raise ParameterError(
            f"{option('n', 'inf')} would never end; give {option('within')} or a count"
        )
    return None if count == math.inf else int(count)


def _named(columns: Columns | None) -> Columns | None:
    """A lone formula is the column `value`."""
    from varigen.catalogue.specs import CATALOGUE
    from varigen.language.parser import Span, parse
    from varigen.models.plan import LONE_NAME

    word = columns[0] if isinstance(columns, list | tuple) and len(columns) == 1 else columns
    if not isinstance(word, str) or (word is columns and os.path.isfile(word)):
        return columns
    try:
        parse(Span(word, "formula"), CATALOGUE)
    except ParameterError:
        if "(" not in word.partition("=")[0] or "`" in word or "\n" in word:
            return columns
    return {LONE_NAME: word}


def experiment(
    columns: Columns | None,
    keywords: dict[str, Any],
    progress: Callable[[float], None] = lambda share: None,
    pictured: bool = False,
) -> Experiment:
    """For checked keywords."""
    from varigen.api.sample import model_statements
    from varigen.models.plan import Dependence
    from varigen.models.randomness import Randomness
    from varigen.stats.simulate.experiment import Experiment, Request
    from varigen.stats.simulate.model import Model

    runs = keywords.pop("runs", None)
    if runs == 0 or (runs == math.inf and not keywords.get("within")):
        raise ParameterError(f"{option('runs')} must be a count of 1 or more")
    n, settings = _count(keywords.pop("n", None), runs, keywords), dict(keywords.pop("set", ()))
    request = Request(**take(keywords, Request._fields), pictured=pictured)
    if both := [name for name in request.sweep[0] if name in settings]:
        raise ParameterError(f"{both[0]} is given to both {option('set')} and {option('sweep')}")
    files = keywords.pop("model", ())
    files = files if isinstance(files, list | tuple) else [files]
    statements = [entry for file in files[:-1] for entry in model_statements(None, file)]
    statements += model_statements(_named(columns), files[-1] if files else None)
    options = take(keywords, ("keep", "drop", "where", "first_row", "until"))
    options["dependence"] = Dependence(**take(keywords, Dependence._fields))
    jobs = min(keywords.pop("jobs", None) or os.cpu_count() or 1, _MOST_JOBS)
    randomness = Randomness(**keywords)._replace(common=True)
    model = Model(
        statements, options, settings, request.sweep[0], randomness, n, runs, jobs, plans={}
    )
    return Experiment(model, request, progress)


@takes(*SIMULATE)
def simulate(
    columns: Columns | None = None,
    /,
    *,
    report: str | Iterable[str] = (),
    n: int | float | str | None = None,
    runs: int | float | str | None = None,
    within: float | str | None = None,
    confidence: float | str = 0.95,
    warmup: int | str = 0,
    sweep: Mapping[str, Sequence[Any]] | Iterable[str] | None = None,
    sensitivity: bool = False,
    fail_if: str | Iterable[str] = (),
    **keywords: Any,
) -> Simulation:
    """What `varigen simulate` reports. The model and the other keywords are as for `table`.

    Each `report` is a formula over statistics, such as "mean(wait > 5)". `within` is "1%" or an
    absolute margin, and `sweep` is {"c": [3, 4]}. A result that fails a rule of `fail_if` is false.
    """
    asked = {"report": report, "fail_if": fail_if, "sweep": sweep, "sensitivity": sensitivity}
    extent = {"n": n, "runs": runs, "warmup": warmup, "within": within, "confidence": confidence}
    keywords |= {name: value for name, value in {**asked, **extent}.items() if value is not None}
    result = experiment(columns, keywords).run()
    for note in result.notes:
        warn(note)
    return result
