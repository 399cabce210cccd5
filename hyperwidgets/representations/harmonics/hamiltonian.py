"""-d^2/dR^2 + W(R) on a grid: formed and factored for a few channels, only applied for many."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...radial.grid import Grid
from ...radial.hamiltonian import RadialHamiltonian
from .coupling import ChannelMatrix

Solver = Callable[[np.ndarray], np.ndarray]

_BESIDE = 1e-11  # of R: this far from an edge, a potential that jumps there has that side's value


class SmallModel:
    """The problem on a few fixed combinations of channels, the `columns`."""

    def __init__(
        self, projected: ChannelMatrix, columns: np.ndarray, grid: Grid, scaling: complex = 1
    ) -> None:
        self.columns, self.grid = columns, grid
        W = _on_grid(projected, grid)(grid.R * scaling)
        self._radial = RadialHamiltonian(Grid(grid.edges * scaling, grid.order), W)
        self.size = len(grid.R) * projected.size

    def solver(self, k2: complex) -> Solver:
        """(H - k2)^-1 on flat vectors."""
        solve = self._radial.solver(k2)
        return lambda flat: solve(flat.reshape(len(self.grid.R), -1)).ravel()

    def count_below(self, k2: float) -> int:
        """The number of levels below k^2."""
        return self._radial.count_below(k2)

    def lowest(self, count: int, rough: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest k^2 and their vectors, given rough values of the first ones."""
        spread = 0.02 * (abs(rough[0]) + np.ptp(rough)) + self.grid.edges[-1] ** -2.0
        return self._radial.lowest(count, rough[0] - spread, spread)

    def on_channels(self, flat: np.ndarray) -> np.ndarray:
        """Flat vectors (vector, ...) of this model, as (vector, radius, channel)."""
        return flat.reshape(len(flat), len(self.grid.R), -1) @ self.columns.T


class Hamiltonian:
    """The whole problem, on flat vectors (vector, radius x channel) of any cut-off."""

    def __init__(self, coupling: ChannelMatrix, model: SmallModel, scaling: complex = 1) -> None:
        self.model, self.grid, self._scaling = model, model.grid, scaling
        self._barrier = coupling.barrier
        self._sampled = _on_grid(coupling, self.grid).at(self.grid.R * scaling)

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


def _on_grid(coupling: ChannelMatrix, grid: Grid) -> ChannelMatrix:
    """For the grid's points alone. Where W(R) jumps at an edge, each side counts by its weight."""
    inner = np.ones(len(grid.R))
    inner[grid.element_points[:-1, -1]] = grid.element_shares[:-1, -1]

    def central(R: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(R):
            return coupling.central(R)
        below, above = (
            coupling.central(R * (1 + side * (inner < 1))) for side in (-_BESIDE, _BESIDE)
        )
        return inner * below + (1 - inner) * above

    return replace(coupling, central=central)
