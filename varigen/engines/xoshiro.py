# forwarder
# ruff: noqa
# fmt: off
from varigen.engines.seeded import Xoshiro as Xoshiro
