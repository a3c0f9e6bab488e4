# forwarder
# ruff: noqa
# fmt: off
from varigen.kernel.tables import TERMS as TERMS
from varigen.kernel.tables import rises as rises
from varigen.kernel.tables import Pieces as Pieces
