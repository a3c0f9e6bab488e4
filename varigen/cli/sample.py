"""A distribution or a formula as a command that samples from it."""

from __future__ import annotations

from typing import Any

from varigen.catalogue.declaration import Distribution
from varigen.cli import options, picturing, reading, writing_options
from varigen.cli.command import Command, Option, Section


def shared_options(pace: list[Option], reads_files: bool) -> list[Option]:
    """What every sampling command takes, after its own options."""
    return [
        *options.SAMPLING,
        *options.RANDOMNESS,
        *writing_options.OUTPUT,
        *pace,
        *picturing.OPTIONS,
        *reading.reading_options(writes=True, hidden=not reads_files),
    ]


def sampling_command(distribution: Distribution) -> Command:
    def sample(**given: Any) -> None:
        from varigen.cli.output import emit
        from varigen.models.plan import plan_of

        model = options.chosen_model(distribution, given)
        emit(plan_of(model, options.chosen_randomness().fast), given)

    methods = [(name, distribution.explain_method(name)) for name in distribution.method_names]
    return Command(
        distribution.name,
        distribution.summary,
        sample,
        [
            options.COUNT,
            *options.model_options(distribution),
            *options.own_row_options(distribution),
            *shared_options(writing_options.PACE, options.reads_files(distribution)),
        ],
        about=f"{distribution.density}\n{distribution.about}",
        examples=[f"varigen {distribution.name} {distribution.example} -n 5"],
        extra=[Section("Methods", methods)],
    )


def formula_command(text: str) -> Command:
    def sample(**given: Any) -> None:
        from varigen.cli.output import emit
        from varigen.models.planning import formula_plan

        fast = options.chosen_randomness().fast
        emit(formula_plan(text, options.general_arguments(given), fast), given)

    return Command(
        "FORMULA",
        "Draw the values of a formula",
        sample,
        [
            options.COUNT,
            *options.method_options([]),
            *options.row_options("--design --autocorrelate --no-replace"),
            *shared_options(writing_options.PACE, reads_files=False),
        ],
        about=options.LANGUAGE,
        examples=[
            "varigen 'max(0, normal(10, 2)) + exponential(mean=3)' -n 5",
            "varigen 'total(poisson(4), lognormal(p50=20, p99=300))' --histogram",
        ],
    )
