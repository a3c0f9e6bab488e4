# forwarder
# ruff: noqa
# fmt: off
from varigen.io.read.cells import CLOCK as CLOCK
from varigen.io.read.cells import SHORT_CLOCK as SHORT_CLOCK
from varigen.io.read.cells import _TIME_UNITS as _TIME_UNITS
from varigen.io.read.cells import _USUAL_NAME as _USUAL_NAME
from varigen.io.read.cells import SECONDS as SECONDS
from varigen.io.read.cells import _SIGNS as _SIGNS
from varigen.io.read.cells import _CODES as _CODES
from varigen.io.read.cells import _MONEY as _MONEY
from varigen.io.read.cells import _WELL_KNOWN as _WELL_KNOWN
from varigen.io.read.cells import _AMOUNT as _AMOUNT
from varigen.io.read.cells import _SIGN as _SIGN
from varigen.io.read.cells import _WORD as _WORD
from varigen.io.read.cells import _BEFORE as _BEFORE
from varigen.io.read.cells import _AFTER as _AFTER
from varigen.io.read.cells import _CLOCK as _CLOCK
from varigen.io.read.cells import _PART as _PART
from varigen.io.read.cells import _LONGEST as _LONGEST
from varigen.io.read.cells import Quantity as Quantity
from varigen.io.read.cells import _usual_name as _usual_name
from varigen.io.read.cells import is_well_known as is_well_known
from varigen.io.read.cells import look_like_units as look_like_units
from varigen.io.read.cells import in_seconds as in_seconds
from varigen.io.read.cells import _clock as _clock
from varigen.io.read.cells import _in_parts as _in_parts
from varigen.io.read.cells import _parted as _parted
from varigen.io.read.cells import amount_of as amount_of
from varigen.io.read.cells import to_quantity as to_quantity
from varigen.io.read.cells import unit_of as unit_of
