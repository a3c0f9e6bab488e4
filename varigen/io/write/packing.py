# forwarder
# ruff: noqa
# fmt: off
from varigen.io.write.binary import PackedBits as PackedBits
