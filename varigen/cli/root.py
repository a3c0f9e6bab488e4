"""The `varigen` command itself."""

from __future__ import annotations

from functools import partial
from importlib import import_module

import click

from varigen.cli.command import VERSION, CatalogueGroup, Command
from varigen.cli.sample import formula_command, sampling_command
from varigen.errors import flag
from varigen.options.sampling import RANDOMNESS

# Each is the `command` of the module of that name, which is imported when it is wanted.
_TOOLS = (
    *("check", "compare", "describe", "fit", "table", "simulate"),
    *("list", "raw", "period", "completion"),
)


def _tool(name: str) -> Command:
    command: Command = import_module("varigen.cli." + {"list": "listing"}.get(name, name)).command
    return command


root = CatalogueGroup(
    "varigen",
    "Draw random values from distributions and models, and test samples",
    sampling_command,
    formula_command,
    [*RANDOMNESS, VERSION],
    tools={name: partial(_tool, name) for name in _TOOLS},
    about="Add --help to a tool, a distribution or a formula to learn more.",
    examples=[
        "varigen weibull --alpha 2 --beta 1.5 -n 1e6",
        "varigen 'max(0, normal(10, 2)) + lognormal(p50=3, p99=40)' --histogram",
        "varigen exponential -n 1e4 --seed 1 | varigen check exponential",
        "varigen fit times.csv",
    ],
)


def usage_problem(error: click.ClickException) -> str:
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        return f"name a {error.ctx.command.kind}\n\n{error.format_message()}"  # type: ignore[attr-defined]
    message, context = error.format_message(), getattr(error, "ctx", None)
    hint = f"\n  see {context.command_path} {flag('help')}" if context else ""
    return message[:1].lower() + message[1:] + hint
