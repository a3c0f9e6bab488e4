# forwarder
# ruff: noqa
# fmt: off
from varigen.options.writing import PRECISION as PRECISION
from varigen.options.writing import VERBATIM as VERBATIM
from varigen.options.writing import OUTPUT as OUTPUT
from varigen.options.writing import PACE_AS as PACE_AS
from varigen.options.writing import _PACING as _PACING
from varigen.options.writing import PACE as PACE
from varigen.options.writing import PACE_BY_COLUMN as PACE_BY_COLUMN
