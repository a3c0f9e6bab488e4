# forwarder
# ruff: noqa
# fmt: off
from varigen.report.figure import _MOST_COLUMNS as _MOST_COLUMNS
from varigen.report.figure import _MOST_POINTS as _MOST_POINTS
from varigen.report.figure import _MOST_TICKS as _MOST_TICKS
from varigen.report.figure import _POINT as _POINT
from varigen.report.figure import draw_labels as draw_labels
from varigen.report.figure import _Scale as _Scale
from varigen.report.figure import _draw_alone as _draw_alone
from varigen.report.figure import draw_pairs as draw_pairs
from varigen.report.figure import draw_table as draw_table
