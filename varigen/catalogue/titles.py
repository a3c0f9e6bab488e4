# forwarder
# ruff: noqa
# fmt: off
from varigen.catalogue.setting import _shown as _shown
from varigen.catalogue.setting import as_flags as as_flags
