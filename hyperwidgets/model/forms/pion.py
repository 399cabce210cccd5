"""The tensor force of one pion's exchange, with Reid's cut-off of its poles at r = 0."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .named import Energy, Length, NamedPotential

# The poles cancel, and would leave noise. So below this x the bracket is taken from its series.
_NEAR = 0.01
_SERIES = [(-1) ** n * (n - 1) * (n - 3 + 3 * 4**n) / math.factorial(n) for n in range(2, 12)]


@dataclass(frozen=True)
class PionTensor(NamedPotential):
    """strength [(1 + 3/x + 3/x^2) exp(-x) - (12/x + 3/x^2) exp(-4x)] / x, with x = r / range."""

    strength: Energy
    range: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        x = np.divide(r, self.range)
        is_near = abs(x) < _NEAR
        y = np.where(is_near, _NEAR, x)
        far = (1 + 3 / y + 3 / y**2) * np.exp(-y) - (12 / y + 3 / y**2) * np.exp(-4 * y)
        return self.strength * np.where(is_near, polyval(x * is_near, _SERIES), far) / x
