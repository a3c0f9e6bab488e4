"""Writing a figure to a file."""

from __future__ import annotations

import io
import logging
from collections.abc import Callable
from typing import Any

from varigen.errors import OutputError, ParameterError, quoted
from varigen.extras import import_extra
from varigen.io.write.sinks import sink
from varigen.lazy import np

_FORMATS = "png", "svg", "pdf"
_STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.size": 9,
    "text.parse_math": False,  # a $ in a label or a file name is only a $
    "svg.hashsalt": "varigen",
}


def figure_writer(path: str, draw: Callable[[Any, Any], None]) -> Callable[[Any], None]:
    ending = path.rpartition(".")[2].lower()
    if ending not in _FORMATS or "." not in path:
        raise ParameterError(f"--plot {quoted(path)} must end in .png, .svg or .pdf")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    import_extra("matplotlib", "plot", "--plot", ParameterError)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    def write(result: Any) -> None:
        image = io.BytesIO()
        try:
            with rc_context(_STYLE), np.errstate(all="ignore"):  # type: ignore[arg-type]
                figure = Figure(figsize=(11, 3.6), layout="constrained")
                draw(figure, result)
                figure.savefig(image, format=ending, dpi=110)
        except (ValueError, OverflowError, IndexError):
            raise OutputError("--plot cannot draw values of this range; rescale them") from None
        with sink(path) as output:
            output.write(image.getbuffer())

    return write
