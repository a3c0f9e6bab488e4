# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.process import RunningSum as RunningSum
