# forwarder
# ruff: noqa
# fmt: off
from varigen.laws.combined import MixtureLaw as MixtureLaw
