# forwarder
# ruff: noqa
# fmt: off
from varigen.language.tokens import Passage as Passage
