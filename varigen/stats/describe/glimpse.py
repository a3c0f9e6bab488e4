# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.plot_summary import _MOST_DISTINCT as _MOST_DISTINCT
from varigen.stats.plot_summary import _BATCH as _BATCH
from varigen.stats.plot_summary import ROWS_KEPT as ROWS_KEPT
from varigen.stats.plot_summary import RowSample as RowSample
from varigen.stats.plot_summary import PlotSummary as Glimpse
