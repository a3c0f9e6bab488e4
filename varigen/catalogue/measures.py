"""The measure of a setting, from which its portable quantile table is built."""

from __future__ import annotations

from varigen.catalogue.setting import Setting
from varigen.laws.portable.density import Measure


def measure_of(setting: Setting) -> Measure | None:
    """None where the distribution declares none, or the parameters are outside its limits."""
    from varigen.laws.portable.table import Within

    distribution = setting.distribution
    if setting.constant is not None or distribution.measured is distribution.law:
        return setting.law  # which is a table already
    if not distribution.measured or not all(
        limit.holds(setting.view) for limit in distribution.table_limits
    ):
        return None
    measure = distribution.measured(**setting.values)
    return Within(measure, *setting.truncate) if measure and setting.truncate else measure
