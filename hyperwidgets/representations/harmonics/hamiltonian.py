"""-d^2/dR^2 + W(R) on a grid: formed and factored for a few channels, only applied for many."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...radial.grid import Grid
from .coupling import ChannelMatrix

Solver = Callable[[np.ndarray], np.ndarray]


class SmallModel:
    """The problem on a few fixed combinations of channels, the `columns`."""

    def __init__(
        self, projected: ChannelMatrix, columns: np.ndarray, grid: Grid, scaling: complex = 1
    ) -> None:
        self.columns, self.grid = columns, grid
        points = np.arange(len(grid.R))
        blocks = sparse.bsr_array((projected(grid.R * scaling), points, np.arange(len(points) + 1)))
        kinetic = sparse.kron(
            sparse.csr_array(grid.kinetic / scaling**2), sparse.eye_array(projected.size)
        )
        self.matrix = sparse.csc_array(blocks) + sparse.csc_array(kinetic)

    def solver(self, k2: complex) -> Solver:
        """(H - k2)^-1 on flat vectors."""
        shifted = self.matrix - k2 * sparse.eye_array(self.matrix.shape[0], format="csc")
        return splu(shifted, permc_spec="NATURAL", diag_pivot_thresh=0.01).solve

    def on_channels(self, flat: np.ndarray) -> np.ndarray:
        """Flat vectors (vector, ...) of this model, as (vector, radius, channel)."""
        return flat.reshape(len(flat), len(self.grid.R), -1) @ self.columns.T


class Hamiltonian:
    """The whole problem, on flat vectors (vector, radius x channel) of any cut-off."""

    def __init__(self, coupling: ChannelMatrix, model: SmallModel, scaling: complex = 1) -> None:
        self.model, self.grid, self._scaling = model, model.grid, scaling
        self._barrier = coupling.barrier
        self._sampled = coupling.at(self.grid.R * scaling)

    def __call__(self, flat: np.ndarray) -> np.ndarray:
        vectors = flat.reshape(len(flat), len(self.grid.R), -1)
        result = self._sampled(vectors.swapaxes(0, 1)).swapaxes(0, 1)
        return (result + (self.grid.kinetic / self._scaling**2) @ vectors).reshape(flat.shape)

    def preconditioner(self, k2: complex) -> Solver:
        """(H - k2)^-1 on one flat vector: exact in the small model, and diagonal outside it."""
        exact, R = self.model.solver(k2), self.grid.R
        # With the mean potential for every channel, one diagonalisation serves all barriers.
        height = np.maximum((self._mean_potential - k2).real, 0.2 * abs(k2) * (np.real(k2) < 0))
        levels, shapes = np.linalg.eigh(R[:, None] * (self.grid.kinetic + np.diag(height)) * R)
        shapes = R[:, None] * shapes

        def solve(flat: np.ndarray) -> np.ndarray:
            residual = flat.reshape(len(R), -1)
            columns = self.model.columns[: residual.shape[1]]
            inside = residual @ columns
            outside = shapes.T @ (residual - inside @ columns.T)
            outside = shapes @ (outside / (levels[:, None] + self._barrier[: len(columns)]))
            outside *= self._scaling**2
            inside = exact(inside.ravel()).reshape(inside.shape) - outside @ columns
            return (outside + inside @ columns.T).ravel()

        return solve

    @cached_property
    def _mean_potential(self) -> Any:
        plain = self._sampled.plain[:, 0] - self._barrier[0] / (self.grid.R * self._scaling) ** 2
        return plain + self._sampled.potential_diagonal().mean(axis=1)
