# forwarder
# ruff: noqa
# fmt: off
from varigen.models.dependence.draws import _urn as _urn
from varigen.models.dependence.draws import _urns as _urns
from varigen.models.dependence.draws import _Design as _Design
from varigen.models.dependence.draws import DependentDraws as Arrangement
