# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.process import checked_sum as checked_sum
from varigen.methods.process import RunningSum as RunningSum
