"""The regular solutions inside a matching radius, on channels that change from element to element.

This is the slow-variable discretisation of the levels, with an open end. An element of `edges`
has one set of channels, and is cut into as many parts as the fastest wave needs.
"""

from dataclasses import dataclass

import numpy as np

from ...model.progress import track
from ...radial.chain import relations, stiffness, subdivided
from ...radial.grid import Grid, lobatto
from .channels import Snapshots

_PHASE_PER_DEGREE = 0.75


@dataclass(frozen=True)
class Regular:
    """u' = `log_derivative` u at the end. Each step maps an element's last value to all others."""

    log_derivative: np.ndarray
    steps: list[tuple[np.ndarray, np.ndarray]]

    def inward(self, last: np.ndarray) -> list[np.ndarray]:
        """For each element, the values (node, channel, solution) without its first node."""
        values = []
        for to_first, to_inside in reversed(self.steps):
            inside = (to_inside @ last).reshape(-1, *last.shape)
            values.append(np.concatenate([inside, last[None]]))
            last = to_first @ last
        return values[::-1]


def radial_grid(snapshots: Snapshots, edges: np.ndarray, order: int, k2: float) -> Grid:
    """The grid of an `Interior` that serves up to this k^2."""

    def wave_number(R: np.ndarray) -> np.ndarray:
        return np.sqrt((k2 - np.interp(R, snapshots.radii, snapshots.curves[:, 0])).clip(0))

    return Grid(subdivided(edges, wave_number, _PHASE_PER_DEGREE * order), order, open_end=True)


def local_channels(snapshots: Snapshots, edges: np.ndarray) -> list[np.ndarray]:
    """For each element, its channels as columns in the snapshots' basis."""
    place = np.interp(snapshots.radii, edges, np.arange(len(edges)))
    columns = []
    for element in range(len(edges) - 1):
        directions, sizes = snapshots.around(abs(place - element - 0.5) - 0.5)
        columns.append(directions[:, : (sizes > snapshots.tolerance).sum()])
    return columns


class Interior:
    """`columns[owners[e]]` are the channels of the grid's element e."""

    def __init__(
        self, snapshots: Snapshots, edges: np.ndarray, columns: list[np.ndarray], grid: Grid
    ) -> None:
        self.snapshots, self.columns, self.grid = snapshots, columns, grid
        self.owners = np.searchsorted(edges, np.convolve(grid.edges, [0.5, 0.5], "valid")) - 1
        radii, self.W = grid.R.reshape(len(self.owners), -1), []
        for owner, own in enumerate(track(columns, "Radial elements")):
            coupling = snapshots.adiabatic.projected(snapshots.basis @ own)
            self.W += [coupling(R) for R in radii[self.owners == owner]]

    def regular(self, k2: float, count: int) -> Regular:
        """On the first `count` elements."""
        order, steps = self.grid.order, []
        Y = np.zeros((0, 0))
        for element, (W, width) in enumerate(
            zip(self.W[:count], np.diff(self.grid.edges), strict=False)
        ):
            n = W.shape[-1]
            excess = np.concatenate([np.zeros((1, n, n)), W - k2 * np.eye(n)])
            D, inside = (part[0] for part in relations(np.array([width]), excess[None]))
            if not element:
                steps.append((np.zeros((0, n)), inside[:, n:]))
                Y = D[n:, n:]
                continue
            # The first node has the channels of the element before, and meets these by overlaps.
            overlap = self.columns[self.owners[element - 1]].T @ self.columns[self.owners[element]]
            corner, unit = 2 * stiffness(order)[0, 0] / width, np.eye(len(Y))
            pivot = Y + overlap @ (D[:n, :n] - corner * np.eye(n)) @ overlap.T + corner * unit
            pivot += lobatto(order)[1][0] * width / 2 * (self.W[element - 1][-1] - k2 * unit)
            link = overlap @ D[:n, n:]
            to_first = -np.linalg.solve(pivot, link)
            steps.append((to_first, inside[:, n:] + inside[:, :n] @ (overlap.T @ to_first)))
            Y = D[n:, n:] + link.T @ to_first
        return Regular((Y + Y.T) / 2, steps)

    def coefficients(self, values: list[np.ndarray]) -> np.ndarray:
        """From `Regular.inward` on the whole grid to (solution, point, snapshot basis)."""
        parts = [self.columns[owner] @ v for owner, v in zip(self.owners, values, strict=True)]
        return np.concatenate(parts).transpose(2, 0, 1) * np.sqrt(self.grid.weights)[:, None]
