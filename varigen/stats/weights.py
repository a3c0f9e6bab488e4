# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.ordered import checked_counts as checked_counts
