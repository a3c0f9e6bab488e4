# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.recipe import Avoid as Avoid
from varigen.methods.recipe import take_attempts as take_attempts
from varigen.methods.recipe import ordered_sum as ordered_sum
from varigen.methods.recipe import unchanged as unchanged
from varigen.methods.recipe import Transform as Transform
from varigen.methods.recipe import _TransformSampler as _TransformSampler
from varigen.methods.recipe import constant as constant
