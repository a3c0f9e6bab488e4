# forwarder
# ruff: noqa
# fmt: off
from varigen.catalogue.generator import Generator as Model
from varigen.catalogue.generator import build_generator as build_model
from varigen.catalogue.generator import Part as Part
