"""The four shapes a method can have, and the drivers that loop, buffer, count and trace them."""

from varigen.methods.compound import Compound
from varigen.methods.counting import Counting
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import CompoundRejection, Rejection
from varigen.methods.sequential import Attempts, Sequential
from varigen.methods.transform import Transform, constant, ordered_sum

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
