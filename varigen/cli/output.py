"""Carrying out the output options, and --explain and --verbose."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping

import click

from varigen.catalogue.model import Model
from varigen.cli import say
from varigen.cli.options import Given, chosen_randomness
from varigen.cli.progress import progress_bar
from varigen.errors import ParameterError
from varigen.io.read.options import DTYPE, FORMAT, ReadOptions
from varigen.io.write.encoders import Column, Encoder, Style, encoder, format_of
from varigen.io.write.writer import MOST_JOBS, Blocks, block_rows, default_jobs, write
from varigen.language.values import Whole
from varigen.lazy import np
from varigen.methods.recipe import Trace
from varigen.models.run import Run


def chosen_style(given: Given, default: str = "text") -> Style:
    precision, dtype = given.get("precision"), given["dtype"]
    name = given["format"] if given["format"] is not None else format_of(given["output"]) or default
    return Style(
        FORMAT.parse(name, "--format"),
        None if precision is None else Whole(0, 340).parse(precision, "--precision"),
        None if dtype is None else DTYPE.parse(dtype, "--dtype"),
        not given["no_header"],
    )


def deliver(
    blocks: Callable[[int], Blocks],
    encoding: Encoder,
    given: Given,
    count: int | None,
    endless: bool,
) -> None:
    """`blocks` is told how many rows each should have."""
    if endless and encoding.needs_count:
        raise ParameterError("--format npy cannot hold -n inf; use --format raw")
    # Freeing one large array teaches glibc to keep the blocks' memory, not map it anew each time.
    np.empty(1 << 23, np.uint8)
    asked = given["jobs"]
    jobs = default_jobs() if asked is None else min(Whole(1).parse(asked, "--jobs"), MOST_JOBS)
    with progress_bar("drawing", count, shown=not given.get("explain")) as show:
        write(
            blocks(block_rows(encoding)),
            encoding,
            given["output"],
            count=count,
            endless=endless,
            jobs=jobs,
            progress=lambda output: None if output.is_terminal else show,
        )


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
