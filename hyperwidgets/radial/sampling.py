"""Integrals between functions on different grids."""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from .grid import Grid, lobatto


def gauss_rule(edges: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights, so many between each two edges."""
    x, weights = legendre.leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (x + 1)).ravel(), (halves * weights).ravel()


def common_rule(first: Grid, second: Grid) -> tuple[np.ndarray, np.ndarray]:
    """A rule that is exact for the product of a function on either grid, and R."""
    return gauss_rule(np.union1d(first.edges, second.edges), max(first.order, second.order) + 2)


def sampling(grid: Grid, R: np.ndarray, derivative: int = 0) -> sparse.csr_array:
    """The matrix from a function's coefficients to its values at R; zero beyond the grid."""
    element = (np.searchsorted(grid.edges, R) - 1).clip(0, len(grid.edges) - 2)
    half = np.diff(grid.edges)[element] / 2
    x = ((R - grid.edges[element]) / half - 1).clip(-1, 1)
    series = legendre.legder(lobatto(grid.order)[2], derivative)
    values, points = (legendre.legval(x, series) / half**derivative).T, grid.element_points[element]
    inside = (grid.edges[0] <= R) & (grid.edges[-1] >= R)
    rows, nodes = np.nonzero((points >= 0) & (points < len(grid.R)) & inside[:, None])
    columns = points[rows, nodes]
    entries = values[rows, nodes] / np.sqrt(grid.weights[columns])
    return sparse.csr_array((entries, (rows, columns)), shape=(len(R), len(grid.R)))
