# forwarder
# ruff: noqa
# fmt: off
from varigen.methods.counts import LEAST_FOR_REJECTION as LEAST_FOR_REJECTION
from varigen.methods.counts import _LAST_UNIFORM as _LAST_UNIFORM
from varigen.methods.counts import _stepped as _stepped
from varigen.methods.counts import Hat as Hat
from varigen.methods.counts import poisson_hat as poisson_hat
from varigen.methods.counts import binomial_hat as binomial_hat
from varigen.methods.counts import _attempt as _attempt
from varigen.methods.counts import _log_mass as _log_mass
from varigen.methods.counts import _poisson_attempt as _poisson_attempt
from varigen.methods.counts import _binomial_attempt as _binomial_attempt
from varigen.methods.counts import poissons as poissons
from varigen.methods.counts import binomials as binomials
