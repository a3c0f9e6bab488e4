"""The commands that `fit` offers, quoted so that they can be pasted into a shell."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

from varigen.catalogue.declaration import flag
from varigen.io.read.options import DELIMITERS, DataFile
from varigen.language.values import number_text
from varigen.lazy import Array

_LONGEST_LIST = 2000  # values that a command may spell out


def sampling_command(name: str, parameters: Mapping[str, Any]) -> str:
    words = (word for key, value in parameters.items() for word in (flag(key), number_text(value)))
    return shlex.join(["varigen", name, *words])


def empirical_command(x: Array, file: DataFile | None, resample: bool) -> str:
    words = ["varigen", "empirical", *["--kind", "resample"] * resample]
    from_pipe = file is None or file.path == "-" or file.path.startswith(("/dev/", "/proc/"))
    if from_pipe and len(x) <= _LONGEST_LIST:
        return shlex.join([*words, "--values", ",".join(map(number_text, x.tolist()))])
    words += ["--data", "-" if from_pipe or not file else file.path]
    names = {mark: name for name, mark in reversed(DELIMITERS.items())}
    for name, value in file.options._asdict().items() if file else ():
        if value not in (None, 0):
            words += [flag(name), str(names.get(value, value) if name == "delimiter" else value)]
    return shlex.join(words)
