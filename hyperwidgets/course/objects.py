"""Reading answers that are objects of the package: trees and operators."""

from typing import Any

import numpy as np

from ..algebra.operators import Operator
from ..geometry.tree import JacobiTree
from .reading import Miss, require

A_TREE = 'a tree in quotation marks, such as "((1,2),3)"'
AN_OPERATOR = "an operator made from `J`"


def as_tree(answer: Any, particles: int) -> JacobiTree:
    """A tree of this many particles, from its text, from nested pairs, or ready made."""
    try:
        tree = JacobiTree(str(answer).translate(str.maketrans("[]", "()")))
    except (TypeError, ValueError) as error:
        raise Miss(str(error)) from None
    count = len(tree.particles)
    require(count == particles, f"Your tree has {count} particles, and the system has {particles}.")
    return tree


def as_operator(answer: Any) -> np.ndarray:
    """The matrix of an operator in six dimensions that is not zero."""
    require(isinstance(answer, Operator), f"Give {AN_OPERATOR}, without quotation marks.")
    require(answer.dimension == 6, "The operator must act in six dimensions.")
    require(np.any(answer.array), "Your operator is zero.")
    return np.asarray(answer.array)
