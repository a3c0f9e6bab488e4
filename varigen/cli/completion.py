"""varigen completion"""

from __future__ import annotations

from varigen.cli.command import Argument, Command
from varigen.language.values import Choice

SHELL = Choice("bash", "zsh", "fish")


def _completion(shell: str) -> None:
    from varigen.cli.shells import script

    print(script(SHELL.parse(shell, "SHELL")), end="")


command = Command(
    "completion",
    "Print the Tab completion for bash, zsh or fish",
    _completion,
    [Argument("shell", "SHELL", SHELL.choices)],
    about="The script holds every name, so Tab never starts varigen.",
    examples=[
        "source <(varigen completion bash)",
        'varigen completion zsh > "${fpath[1]}/_varigen"',
        "varigen completion fish > ~/.config/fish/completions/varigen.fish",
    ],
)
