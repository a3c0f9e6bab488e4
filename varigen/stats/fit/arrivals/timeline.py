# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.fit.timeline import _LEAST_TIMES as _LEAST_TIMES
from varigen.stats.fit.timeline import _LONGEST_SPAN as _LONGEST_SPAN
from varigen.stats.fit.timeline import _FIRST_MONDAY as _FIRST_MONDAY
from varigen.stats.fit.timeline import _UNIX_UNITS as _UNIX_UNITS
from varigen.stats.fit.timeline import _MOST_CLOCK_CHANGES as _MOST_CLOCK_CHANGES
from varigen.stats.fit.timeline import Period as Period
from varigen.stats.fit.timeline import Timeline as Timeline
from varigen.stats.fit.timeline import _in_seconds as _in_seconds
from varigen.stats.fit.timeline import _local_offsets as _local_offsets
from varigen.stats.fit.timeline import _spread_ties as _spread_ties
from varigen.stats.fit.timeline import _refuse_unfoldable as _refuse_unfoldable
from varigen.stats.fit.timeline import _refuse_unusable as _refuse_unusable
from varigen.stats.fit.timeline import _doubts as _doubts
from varigen.stats.fit.timeline import timeline as timeline
