# forwarder
# ruff: noqa
# fmt: off
from varigen.options import Given as Given
