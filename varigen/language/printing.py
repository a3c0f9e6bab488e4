# forwarder
# ruff: noqa
# fmt: off
from varigen.language.quoting import _TAKEN as _TAKEN
from varigen.language.quoting import quoted_name as quoted_name
from varigen.language.quoting import quoted_label as quoted_label
