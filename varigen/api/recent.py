"""The distributions of recent calls, kept so that a loop of calls sets each up only once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

from varigen.catalogue.model import Model
from varigen.errors import WORDING
from varigen.models.plan import Plan, plan_of

Planner = Callable[[str, Mapping[str, Any], bool], Plan]
_MOST_KEPT = 16


def _noting(planner: Callable[[], Plan]) -> tuple[Plan, list[str]]:
    """The plan, and the notes that making it gave."""
    notes: list[str] = []
    wording = WORDING.get()

    def noted(message: str) -> str:
        notes.append(message)
        return wording(message)

    before = WORDING.set(noted)
    try:
        return planner(), notes
    finally:
        WORDING.reset(before)


def _exactly(x: object) -> object:
    """Tells 1 from 1.0, and 0.0 from -0.0."""
    return (x.hex(),) if isinstance(x, float) else x


def remembering(planner: Planner) -> Planner:
    """Keeps only a lone distribution of plain numbers, which reads no file and gives no note."""
    kept: dict[object, Model] = {}

    @wraps(planner)
    def plan(formula: str, parameters: Mapping[str, Any], fast: bool) -> Plan:
        if not all(type(x) in (int, float, str) for x in (formula, *parameters.values())):
            return planner(formula, parameters, fast)
        key = formula, bool(fast), *((name, _exactly(x)) for name, x in parameters.items())
        if model := kept.get(key):
            return plan_of(model)
        made, notes = _noting(lambda: planner(formula, parameters, fast))
        # A model does not know that its draw is without replacement.
        model = None if notes or any(draw.no_replace for draw in made.draws) else made.model
        if model and all(isinstance(x, int | float) for x in model.given.values()):
            if len(kept) >= _MOST_KEPT:
                kept.clear()
            kept[key] = model
        return made

    return plan
