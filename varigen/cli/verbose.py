"""What --verbose says: the command that replays a run, and what the run cost."""

from __future__ import annotations

import click

from varigen.catalogue.model import Model
from varigen.cli.terminal import say
from varigen.engines.choice import Seed
from varigen.errors import flag, option
from varigen.language.functions import NOT_PORTABLE
from varigen.language.quoting import command_line
from varigen.language.values import number_text
from varigen.models.draws import FixedDraw
from varigen.models.plan import Plan
from varigen.models.run import Run
from varigen.models.terms import Applied


def _with_solved_flags(words: list[str], model: Model) -> list[str]:
    targets, kept = set(map(flag, model.targets)), []
    solved = [word for name, x in model.solved.items() for word in (flag(name), number_text(x))]
    rest = iter(words)
    for word in rest:
        if word.partition("=")[0] not in targets:
            kept.append(word)
            continue
        if "=" not in word:
            next(rest, None)
        kept, solved = kept + solved, []
    return kept


def replay_line(seed: Seed | None, plan: Plan | None = None) -> str:
    """Targets give way to the parameters that were solved for."""
    context = click.get_current_context()
    words = ["varigen", *context.meta["arguments"]]
    for draw in plan.draws if plan else ():
        if isinstance(draw, FixedDraw) and draw.rewritten:
            words = [word.replace(*draw.rewritten) for word in words]
        elif isinstance(draw, FixedDraw) and draw.model.solved:
            words = _with_solved_flags(words, draw.model)
    contexts = [context, context.parent, context.find_root()]
    if seed is not None and not any(c and c.params.get("seed") for c in contexts):
        place = words.index("--") if "--" in words[2:] else len(words)
        words[place:place] = [flag("seed"), str(seed)]
    return f"replay: {command_line(words)}"


def report_cost(run: Run) -> None:
    evaluation = run.evaluation
    if run.supply.chosen_engine:
        say(f"engine: {run.supply.chosen_engine}")
    for draw, name in evaluation.names.items():
        part = f"{name}: " * bool(name)
        if isinstance(draw, FixedDraw) and draw.model.solved:
            say(f"{part}solved: {draw.model}")
        portable = "portable" if draw.portable else "not portable: last digits may vary by machine"
        say(f"{part}method: {draw.method} ({portable})")
        if evaluation.rows and run.made:
            measured = evaluation.state[draw].used / (
                evaluation.rows if run.plan.condition else run.made
            )
            if draw in run.plan.row_draws:
                theory = "unknown" if draw.cost is None else f"{draw.cost:.4f}"
                say(f"{part}uniforms per value: {measured:.4f} measured, {theory} in theory")
            else:
                say(f"{part}uniforms per row: {measured:.4f} measured")
    parts = (part for column in run.plan.needed for part in column.term.walk())
    for name in {p.operation.name for p in parts if isinstance(p, Applied)} & set(NOT_PORTABLE):
        say(f"{name} is not portable: last digits may vary by machine")
    if run.plan.condition and evaluation.rows:
        say(f"{option('where')}: kept {run.made:,} of the {evaluation.rows:,} rows drawn")
