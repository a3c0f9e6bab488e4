"""varigen completion"""

from __future__ import annotations

import os

import varigen
from varigen.cli.command import Argument, Command
from varigen.language.values import Choice
from varigen.options import Given

# tools/generate.py writes them, since that takes every command, and a shell may ask at each start.
SCRIPTS = {"bash": "varigen", "zsh": "_varigen", "fish": "varigen.fish"}


def _completion(given: Given) -> None:
    name = SCRIPTS[Choice(*SCRIPTS).parse(given["shell"], "SHELL")]
    with open(os.path.join(varigen.__path__[0], "completions", name), encoding="utf-8") as script:
        print(script.read(), end="")


command = Command(
    "completion",
    "Print the Tab completion for bash, zsh or fish",
    _completion,
    [Argument("shell", "SHELL", list(SCRIPTS))],
    about="The script holds every name, so Tab never starts varigen.",
    examples=[
        "source <(varigen completion bash)",
        'varigen completion zsh > "${fpath[1]}/_varigen"',
        "varigen completion fish > ~/.config/fish/completions/varigen.fish",
    ],
)
