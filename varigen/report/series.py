# forwarder
# ruff: noqa
# fmt: off
from varigen.report.bars import elapsed as elapsed
from varigen.report.bars import Series as Series
