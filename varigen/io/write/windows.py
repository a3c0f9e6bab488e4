# forwarder
# ruff: noqa
# fmt: off
from varigen.io.write.sinks import text_file as text_file
