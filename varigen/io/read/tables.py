# forwarder
# ruff: noqa
# fmt: off
from varigen.io.read.reader import Table as Table
from varigen.io.read.reader import _order as _order
from varigen.io.read.reader import _plain as _plain
from varigen.io.read.reader import read_roles as read_table
