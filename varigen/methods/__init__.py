"""The four shapes a method can have, and the drivers that loop, buffer, count and trace them."""

from varigen.methods.compound import Compound
from varigen.methods.recipe import Recipe, Transform, constant, ordered_sum
from varigen.methods.rejection import CompoundRejection, Rejection
from varigen.methods.sequential import Attempts, Counting, Sequential

__all__ = [
    "Attempts",
    "Compound",
    "CompoundRejection",
    "Counting",
    "Recipe",
    "Rejection",
    "Sequential",
    "Transform",
    "constant",
    "ordered_sum",
]
