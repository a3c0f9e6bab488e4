"""The commands that `fit` offers, quoted so that they can be pasted into a shell."""

from __future__ import annotations

from decimal import Decimal

from varigen.catalogue.declaration import flag
from varigen.io.read.options import DataFile
from varigen.language.quoting import command_line
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.fit.curve import Curve
from varigen.stats.fit.family import Parameters
from varigen.stats.fit.form import WEIGHT, ZEROS, Form

_LONGEST_LIST = 2000  # values that a command may spell out
_MOST_CLASSES = 200
_Arguments = list[tuple[str, str]]


def _arguments(form: Form, own: Parameters) -> _Arguments:
    texts = [(name, number_text(value)) for name, value in own.items()]
    return texts + [("truncate", "0:")] * form.truncated


def _spec(name: str, arguments: _Arguments) -> str:
    return f"{name}({','.join(map('='.join, arguments))})"


def _parts(form: Form, parameters: Parameters) -> list[str]:
    parts = [(parameters[ZEROS], "discrete(values=[0])")] if form.zeros else []
    parts += [
        (weight, _spec(form.family.name, _arguments(form, own)))
        for weight, own in form.parts(parameters)
    ]
    # A product of two shares needs no more decimals than they have.
    shares = (value for name, value in parameters.items() if name.startswith((ZEROS, WEIGHT)))
    decimals = max(-int(Decimal(repr(share)).as_tuple().exponent) for share in shares)
    return [f"{number_text(round(weight, decimals) or weight)}:{spec}" for weight, spec in parts]


def sampling_spec(form: Form, parameters: Parameters) -> str:
    if form.mixed:
        return f"mixture(part=[{','.join(_parts(form, parameters))}])"
    return _spec(form.family.name, _arguments(form, parameters))


def sampling_command(form: Form, parameters: Parameters) -> str:
    name, arguments = form.family.name, _arguments(form, parameters)
    if form.mixed:
        name, arguments = "mixture", [("part", part) for part in _parts(form, parameters)]
    return command_line(
        ["varigen", name, *(w for key, text in arguments for w in (flag(key), text))]
    )


def _listed(values: Array) -> str:
    return ",".join(map(number_text, values.tolist()))


def empirical_command(x: Array, file: DataFile | None, resample: bool) -> str:
    words = ["varigen", "empirical", *["--kind", "resample"] * resample]
    from_pipe = file is None or file.path == "-" or file.path.startswith(("/dev/", "/proc/"))
    if from_pipe and len(x) <= _LONGEST_LIST:
        return command_line([*words, "--values", _listed(x)])
    words += ["--data", "-" if from_pipe or not file else file.path]
    return command_line(words + (file.options.words() if file else []))


def curve_command(curve: Curve, n: int) -> str:
    """For a tally or censored values, which `empirical` cannot read. What lies beyond an open
    end is unknown, and is left out."""
    closed = np.isfinite(curve.high - curve.low)
    if not closed.any():
        return ""
    low, high = curve.low[closed], curve.high[closed]
    # Differences of shares are good only to some digits of the total.
    decimals = min(4, max(14 - len(str(n)), 0))
    counts = ((curve.levels - curve.before) * n)[closed]
    if (low == high).all() and len(low) <= _LONGEST_LIST:
        weights = _listed(counts.round(decimals))
        return command_line(["varigen", "discrete", "--values", _listed(low), "--weights", weights])
    edges = np.unique([low, high])
    edges = edges[np.unique(np.linspace(0, len(edges) - 1, _MOST_CLASSES + 1).round().astype(int))]
    counts = np.bincount(np.searchsorted(edges[1:], high), counts, len(edges) - 1).round(decimals)
    return command_line(
        ["varigen", "grouped", "--edges", _listed(edges), "--counts", _listed(counts)]
    )
