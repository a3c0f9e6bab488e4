# forwarder
# ruff: noqa
# fmt: off
from varigen.catalogue.arguments import NAMED_TARGETS as NAMED_TARGETS
from varigen.catalogue.arguments import PERCENTILE as PERCENTILE
from varigen.catalogue.arguments import takes_targets as takes_targets
from varigen.catalogue.arguments import target_name as target_name
from varigen.catalogue.arguments import target_domain as target_domain
from varigen.catalogue.arguments import level as level
from varigen.catalogue.arguments import places_among as places_among
from varigen.catalogue.arguments import spelt as spelt
from varigen.catalogue.arguments import checked_targets as checked_targets
