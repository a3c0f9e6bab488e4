# forwarder
# ruff: noqa
# fmt: off
from varigen.laws.combined import _MOST_ATOMS as _MOST_ATOMS
from varigen.laws.combined import _NODES as _NODES
from varigen.laws.combined import _beyond_reach as _beyond_reach
from varigen.laws.combined import _DiscreteSum as _DiscreteSum
from varigen.laws.combined import _add_discrete as _add_discrete
from varigen.laws.combined import _quartiles as _quartiles
from varigen.laws.combined import _add as _add
from varigen.laws.combined import convolution as convolution
