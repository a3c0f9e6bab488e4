# forwarder
# ruff: noqa
# fmt: off
from varigen.engines.seeded import _MULTIPLIER as _MULTIPLIER
from varigen.engines.seeded import Pcg64 as Pcg64
