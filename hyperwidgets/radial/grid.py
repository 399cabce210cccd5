"""Finite elements in R with Gauss-Lobatto points, on which every potential is diagonal."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi


@dataclass(frozen=True, eq=False)
class Grid:
    """Functions that vanish at the first edge, and at the last unless that is an `open_end`.

    A coefficient is a value times sqrt(weight). Complex edges give a complex-scaled contour.
    """

    edges: np.ndarray
    order: int
    open_end: bool = False

    @cached_property
    def R(self) -> np.ndarray:
        R = (self.edges[:-1, None] + self._halves * (lobatto(self.order)[0][1:] + 1)).ravel()
        return R if self.open_end else R[:-1]

    @cached_property
    def weights(self) -> np.ndarray:
        return self._all_weights[1 : len(self.R) + 1]

    @cached_property
    def element_points(self) -> np.ndarray:
        """The numbers (element, node) of the points; those of a closed end are out of range."""
        return np.arange(len(self.edges) - 1)[:, None] * self.order + np.arange(-1, self.order)

    @cached_property
    def element_shares(self) -> np.ndarray:
        """The share (element, node) of a point's weight that lies in the element."""
        return self._halves * lobatto(self.order)[1] / self._all_weights[self.element_points + 1]

    @cached_property
    def element_kinetic(self) -> np.ndarray:
        """Each element's part (element, node, node) of -d^2/dR^2."""
        nodes, weights, series = lobatto(self.order)
        slopes = legendre.legval(nodes, legendre.legder(series))
        roots = np.sqrt(self._all_weights)[self.element_points + 1]
        scales = self._halves[..., None] * roots[:, :, None] * roots[:, None]
        return (slopes * weights) @ slopes.T / scales

    @cached_property
    def kinetic(self) -> np.ndarray:
        """-d^2/dR^2 as a dense matrix."""
        total = np.zeros((len(self._all_weights),) * 2, self.element_kinetic.dtype)
        for points, block in zip(self.element_points + 1, self.element_kinetic, strict=True):
            total[np.ix_(points, points)] += block
        return total[1 : len(self.R) + 1, 1 : len(self.R) + 1]

    def interpolate(self, values: np.ndarray, R: np.ndarray, derivative: int = 0) -> np.ndarray:
        """A function with these values (point, ...) at other radii; zero beyond the grid."""
        element = (np.searchsorted(self.edges, R) - 1).clip(0, len(self.edges) - 2)
        half = np.diff(self.edges)[element] / 2
        x = ((R - self.edges[element]) / half - 1).clip(-1, 1)
        series = legendre.legder(lobatto(self.order)[2], derivative)
        inside = (self.edges[0] <= R) & (
            self.edges[-1] >= R if self.open_end else self.edges[-1] > R
        )
        shapes = legendre.legval(x, series) / half**derivative * inside
        padded = np.pad(values, [(1, 1)] + [(0, 0)] * (values.ndim - 1))
        spread = (slice(None), *[None] * (values.ndim - 1))
        terms = (shape[spread] * padded[element * self.order + k] for k, shape in enumerate(shapes))
        return np.asarray(sum(terms))

    @cached_property
    def _halves(self) -> np.ndarray:
        return np.diff(self.edges)[:, None] / 2

    @cached_property
    def _all_weights(self) -> np.ndarray:
        parts = self._halves * lobatto(self.order)[1]
        total = np.zeros(len(parts) * self.order + 1, parts.dtype)
        np.add.at(total, self.element_points + 1, parts)
        return total


@lru_cache(maxsize=32)
def lobatto(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lobatto's points and weights, and the Legendre series of each point's polynomial."""
    nodes = np.array([-1, *roots_jacobi(order - 1, 1, 1)[0], 1])
    values = legendre.legvander(nodes, order)
    return nodes, 2 / (order * (order + 1) * values[:, -1] ** 2), np.linalg.inv(values)
