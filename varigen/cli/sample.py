"""A distribution as a command that samples from it."""

from __future__ import annotations

from typing import Any

from varigen.catalogue.declaration import Distribution
from varigen.cli import options, reading, writing_options
from varigen.cli.command import Command, Section


def sampling_command(distribution: Distribution) -> Command:
    def sample(**given: Any) -> None:
        from varigen.cli.output import emit

        emit(options.chosen_model(distribution, given), given)

    methods = [(name, distribution.explain_method(name)) for name in distribution.method_names]
    return Command(
        distribution.name,
        distribution.summary,
        sample,
        [
            options.COUNT,
            *options.model_options(distribution),
            *options.SAMPLING,
            *options.RANDOMNESS,
            *writing_options.OUTPUT,
            *reading.reading_options(writes=True, hidden=not options.reads_files(distribution)),
        ],
        about=f"{distribution.density}\n{distribution.about}",
        examples=[f"varigen {distribution.name} {distribution.example} -n 5"],
        extra=[Section("Methods", methods)],
    )
