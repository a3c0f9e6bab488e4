# forwarder
# ruff: noqa
# fmt: off
from varigen.catalogue.declaration import VECTORS as VECTORS
from varigen.catalogue.declaration import MOST_COMPONENTS as MOST_COMPONENTS
from varigen.catalogue.declaration import _Names as _Names
from varigen.catalogue.declaration import column_names as column_names
from varigen.catalogue.declaration import Vectors as Vectors
