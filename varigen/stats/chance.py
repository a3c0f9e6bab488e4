# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.judging import chance_source as chance_source
