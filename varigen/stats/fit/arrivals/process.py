# forwarder
# ruff: noqa
# fmt: off
from varigen.stats.fit.poisson_process import _BURSTY as _BURSTY
from varigen.stats.fit.poisson_process import _TELLING_TICK as _TELLING_TICK
from varigen.stats.fit.poisson_process import Step as Step
from varigen.stats.fit.poisson_process import ArrivalsResult as ArrivalsResult
from varigen.stats.fit.poisson_process import arrivals_command as arrivals_command
from varigen.stats.fit.poisson_process import _judged as _judged
from varigen.stats.fit.poisson_process import _advice as _advice
from varigen.stats.fit.poisson_process import fit_process as fit_process
