"""Finite elements in R with Gauss-Lobatto points, on which every potential is diagonal."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi


@dataclass(frozen=True, eq=False)
class Grid:
    """Functions that vanish at both ends. A coefficient is a value times sqrt(weight)."""

    edges: np.ndarray
    order: int

    @cached_property
    def R(self) -> np.ndarray:
        nodes = _element(self.order)[0][1:]
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * (nodes + 1) / 2).ravel()[:-1]

    @cached_property
    def weights(self) -> np.ndarray:
        return np.diag(self._assembled(np.diag(_element(self.order)[1]), 1))

    @cached_property
    def kinetic(self) -> np.ndarray:
        """-d^2/dR^2."""
        _, weights, series = _element(self.order)
        slopes = legendre.legval(_element(self.order)[0], legendre.legder(series))
        stiffness = self._assembled((slopes * weights) @ slopes.T, -1)
        return stiffness / np.sqrt(np.outer(self.weights, self.weights))

    def interpolate(self, values: np.ndarray, R: np.ndarray, derivative: int = 0) -> np.ndarray:
        """A function with these values (point, ...) at other radii; zero beyond the grid."""
        element = (np.searchsorted(self.edges, R) - 1).clip(0, len(self.edges) - 2)
        half = np.diff(self.edges)[element] / 2
        x = ((R - self.edges[element]) / half - 1).clip(-1, 1)
        series = legendre.legder(_element(self.order)[2], derivative)
        shapes = legendre.legval(x, series) / half**derivative * (self.edges[-1] > R)
        padded = np.pad(values, [(1, 1)] + [(0, 0)] * (values.ndim - 1))
        spread = (slice(None), *[None] * (values.ndim - 1))
        terms = (shape[spread] * padded[element * self.order + k] for k, shape in enumerate(shapes))
        return np.asarray(sum(terms))

    def _assembled(self, block: np.ndarray, power: int) -> np.ndarray:
        total = np.zeros((len(self.R) + 2,) * 2)
        for number, width in enumerate(np.diff(self.edges)):
            span = slice(number * self.order, (number + 1) * self.order + 1)
            total[span, span] += block * (width / 2) ** power
        return total[1:-1, 1:-1]


@lru_cache(maxsize=8)
def _element(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lobatto's points and weights, and the Legendre series of each point's polynomial."""
    nodes = np.array([-1, *roots_jacobi(order - 1, 1, 1)[0], 1])
    values = legendre.legvander(nodes, order)
    return nodes, 2 / (order * (order + 1) * values[:, -1] ** 2), np.linalg.inv(values)
