"""What --verbose says: the command that replays a run, and what the run cost."""

from __future__ import annotations

import click

from varigen.catalogue.generator import Generator
from varigen.cli.terminal import say
from varigen.engines.choice import Seed
from varigen.errors import flag, option
from varigen.kernel import backend
from varigen.language.operations import NOT_PORTABLE
from varigen.language.quoting import command_line
from varigen.language.terms import Applied
from varigen.language.values import number_text
from varigen.models.draws import FixedDraw, VaryingDraw
from varigen.models.plan import Plan
from varigen.models.run import Run

_NOT_PORTABLE = "not portable: last digits may vary by machine"


def _with_solved_flags(words: list[str], generator: Generator) -> list[str]:
    targets, kept = set(map(flag, generator.targets)), []
    solved = [word for name, x in generator.solved.items() for word in (flag(name), number_text(x))]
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
        elif isinstance(draw, FixedDraw) and draw.generator.solved:
            words = _with_solved_flags(words, draw.generator)
    contexts = [context, context.parent, context.find_root()]
    if seed is not None and not any(c and c.params.get("seed") for c in contexts):
        place = words.index("--") if "--" in words[2:] else len(words)
        words[place:place] = [flag("seed"), str(seed)]
    return f"replay: {command_line(words)}"


def report_cost(run: Run) -> None:
    plan, tracer = run.plan, run.tracer
    if run.streams.chosen_engine:
        say(f"engine: {run.streams.chosen_engine}")
    for draw, name in tracer.names.items():
        part, cost = f"{name}: " if name else "", None
        if isinstance(draw, FixedDraw):
            recipe, method = tracer.way(draw)
            if draw.generator.solved:
                say(f"{part}solved: {draw.generator}")
            portable, cost = recipe.portable, recipe.cost
        else:
            assert isinstance(draw, VaryingDraw)
            portable, method = True, draw.generator.method.name
        say(f"{part}method: {method} ({'portable' if portable else _NOT_PORTABLE})")
        if draw not in tracer.drawn:
            say(f"{part}uniforms: keyed by run and row")
        elif run.made:
            measured = run.used(draw) / run.drawn
            if draw in tracer.once_a_row:
                theory = "unknown" if cost is None else f"{cost:.4f}"
                say(f"{part}uniforms per value: {measured:.4f} measured, {theory} in theory")
            else:
                say(f"{part}uniforms per row: {measured:.4f} measured")
    for name in {p.operation.name for p in plan.parts if isinstance(p, Applied)} & set(
        NOT_PORTABLE
    ):
        say(f"{name} is {_NOT_PORTABLE}")
    if plan.condition and run.drawn:
        say(f"{option('where')}: kept {run.made:,} of the {run.drawn:,} rows drawn")
    if not backend.native:
        say("run by NumPy: the C kernel is not in use")
    elif run.fallbacks:
        say(f"run by NumPy, and not by the kernel: {', '.join(run.fallbacks)}")
