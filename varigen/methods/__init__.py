"""The shapes that a method can have, and the streams that make instructions of them."""

from varigen.methods.compound import Compound
from varigen.methods.recipe import Fold, Recipe, Transform, ordered_sum
from varigen.methods.rejection import Rejection
from varigen.methods.sequential import Attempts, Counting, Sequential

__all__ = [
    "Attempts",
    "Compound",
    "Counting",
    "Fold",
    "Recipe",
    "Rejection",
    "Sequential",
    "Transform",
    "ordered_sum",
]
