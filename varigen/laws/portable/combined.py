# forwarder
# ruff: noqa
# fmt: off
from varigen.laws.portable.table import _REMOTEST as _REMOTEST
from varigen.laws.portable.table import Within as Within
from varigen.laws.portable.table import Blend as Blend
