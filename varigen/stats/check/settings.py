# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.check.verdict import Settings as Settings
