# forwarder
# ruff: noqa
# fmt: off
from varigen.catalogue.setting import measure_of as measure_of
