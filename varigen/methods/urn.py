# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.permutation import Urn as Urn
from varigen.methods.permutation import _whole_numbers as _whole_numbers
from varigen.methods.permutation import urn_of as urn_of
from varigen.methods.permutation import _Race as _Race
from varigen.methods.permutation import _UrnSampler as _UrnSampler
