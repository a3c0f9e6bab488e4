# forwarder
# ruff: noqa
# fmt: off
from varigen.report.terminal import counted as counted
from varigen.report.terminal import print_notes as print_notes
