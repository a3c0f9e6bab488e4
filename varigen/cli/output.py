"""Running a sampling command, with --explain and --verbose."""

from __future__ import annotations

import shlex
from collections.abc import Mapping

import click

from varigen.catalogue.model import Model
from varigen.cli import say
from varigen.cli.options import Given, chosen_randomness
from varigen.cli.writing import chosen_style, deliver
from varigen.io.read.options import ReadOptions
from varigen.io.write.encoders import Column, encoder
from varigen.io.write.writer import Blocks
from varigen.methods.recipe import Trace
from varigen.models.run import Run


def replay_line(seed: int | None) -> str:
    context = click.get_current_context()
    words = ["varigen", *context.meta["arguments"]]
    contexts = [context, context.parent, context.find_root()]
    if seed is not None and not any(c and c.params.get("seed") for c in contexts):
        place = words.index("--") if "--" in words else len(words)
        words[place:place] = ["--seed", str(seed)]
    return f"replay: {shlex.join(words)}"


def report_cost(run: Run) -> None:
    for (name, model), recipe, sampler in zip(
        run.models.items(), run.recipes, run.samplers, strict=True
    ):
        column = f"{name}: " * (len(run.models) > 1)
        portable = (
            "portable" if recipe.portable else "not portable: last digits may vary by machine"
        )
        say(f"{column}method: {model.method.name} ({portable})")
        if run.made:
            theory = "unknown" if recipe.cost is None else f"{recipe.cost:.4f}"
            measured = sampler.used / run.made
            say(f"{column}uniforms per value: {measured:.4f} measured, {theory} in theory")


def emit(models: Model | Mapping[str, Model], given: Given) -> None:
    """Named models make a table."""
    is_table = not isinstance(models, Model)
    style = chosen_style(given, "csv" if is_table else "text")._replace(named=is_table)
    run = Run(
        models,
        given["count"],
        chosen_randomness(),
        cumulative=given["cumulative"],
        trace=Trace(say) if given["explain"] else None,
        reading=ReadOptions.parse(given),
    )
    columns = [
        Column(name, r.dtype, r.labels) for name, r in zip(run.models, run.recipes, strict=True)
    ]
    encoding = encoder(columns, style)
    if given["verbose"]:
        say(replay_line(run.seed))

    def blocks(rows: int) -> Blocks:
        return run.blocks(1 if given["explain"] else rows)  # each value follows its explanation

    if given["explain"]:
        given = {**given, "jobs": 1}
    deliver(blocks, encoding, given, run.count, run.endless)
    if given["verbose"]:
        report_cost(run)
