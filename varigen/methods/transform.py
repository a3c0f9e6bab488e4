# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.recipe import ordered_sum as ordered_sum
from varigen.methods.recipe import Transform as Transform
