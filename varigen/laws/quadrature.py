# forwarder
# ruff: noqa
# fmt: off
from varigen.laws.integrated import _DEGREE as _DEGREE
from varigen.laws.integrated import _MOST_PANELS as _MOST_PANELS
from varigen.laws.integrated import _rule as _rule
from varigen.laws.integrated import panel_points as panel_points
from varigen.laws.integrated import panel_areas as panel_areas
from varigen.laws.integrated import Antiderivative as Antiderivative
