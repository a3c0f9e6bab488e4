# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.check.goodness import _LEAST_SIZE as _LEAST_SIZE
from varigen.stats.check.goodness import _FLOOR as _FLOOR
from varigen.stats.check.goodness import _TAIL_START as _TAIL_START
from varigen.stats.check.goodness import _polynomial as _polynomial
from varigen.stats.check.goodness import ad_p_value as p_value
from varigen.stats.check.goodness import ad_test as ad_test
from varigen.stats.check.goodness import coarse_ad_test as coarse_ad_test
