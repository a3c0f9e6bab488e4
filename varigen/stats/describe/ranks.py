# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.describe.serial import places as places
from varigen.stats.describe.serial import centred_ranks as centred_ranks
from varigen.stats.describe.table import _unit_ranks as _unit_ranks
from varigen.stats.describe.table import rank_correlations as rank_correlations
