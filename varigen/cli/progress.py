# forwarder
# ruff: noqa
# fmt: off
from varigen.cli.terminal import _DELAY as _DELAY
from varigen.cli.terminal import _INTERVAL as _INTERVAL
from varigen.cli.terminal import _bar as _bar
from varigen.cli.terminal import progress_bar as progress_bar
