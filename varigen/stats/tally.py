# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.ordered import distinct as distinct
