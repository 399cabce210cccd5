"""The span of solved states, and H in it at other values of the parameters.

A state is carried to another system with R rescaled by the length of the forces, so that a change
of scale alone costs nothing, and a wall or a jump in R stays on the edge of an element.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...geometry.jacobi import position_rows
from ...harmonics.symmetry.projector import reference_tree
from ...model.forces.of_system import pair_forces
from ...model.forces.three_body import breaks_in_R
from ...model.system import Pair, System
from ...radial.meshes.grid import Grid
from ...representations.protocol import Problem, SharedChannels

Anchors = Callable[[np.ndarray], np.ndarray]
"""A function of x: the radii that R is rescaled to keep in place."""

_SAMPLED_RADII = np.geomspace(1e-2, 1e2, 400)  # in units of a force's length
_LEAST_AMPLITUDE = 1e-8  # of the states, in a direction that the basis keeps
_MOST_DRAWN = 200  # radii of a profile
_FAR = 1e60  # stands for R = infinity
_SPARE_ORDER = 2  # lets one grid hold the polynomials of others, whose edges differ


class Span:
    """An orthonormal basis, as values (R, channel, vector), for the `states` at some points.

    `duals` and `spare` are those of `Continuation`, and `states` are columns in the basis. If it
    `keeps_curves`, then `curves` holds the eigenvalues of W (R, curve) at each x of `matrices`.
    """

    def __init__(
        self, shared: SharedChannels, points: np.ndarray, anchors: Anchors, keeps_curves: bool
    ) -> None:
        self.curves: dict[tuple[float, ...], np.ndarray] = {}
        self._keeps_curves, self.has_values = keeps_curves, shared.values is not None
        self._shared, self._anchors, self._home = shared, anchors, anchors(points[0])
        edges = [
            _moved(grid.edges, anchors(x), self._home)
            for grid, x in zip(shared.grids, points, strict=True)
        ]
        order = max(grid.order for grid in shared.grids) + _SPARE_ORDER
        self._grid = common = replace(
            shared.grids[0], edges=_finest(edges, self._home), order=order
        )
        roots, parts = np.sqrt(common.weights)[:, None, None], []
        for grid, states, x in zip(shared.grids, shared.states, points, strict=True):
            values = states.transpose(1, 2, 0) / np.sqrt(grid.weights)[:, None, None]
            parts.append(roots * grid.interpolate(values, self._grid_at(x).R))
        columns = np.concatenate(parts, axis=2).reshape(-1, sum(map(len, shared.states)))
        columns /= np.linalg.norm(columns, axis=0)
        # The states are nearly dependent, so only their leading singular directions are kept.
        _, sizes, mixtures = np.linalg.svd(np.linalg.qr(columns, mode="r"))
        size = int((sizes > _LEAST_AMPLITUDE).sum())
        # Unlike the singular vectors, these sums keep their digits in the smallest elements.
        basis = columns @ mixtures[:size].T / sizes[:size]
        self._values = basis.reshape(len(roots), -1, size) / roots
        self.states = sizes[:size, None] * mixtures[:size]
        duals = mixtures[: len(sizes)] / sizes.clip(_LEAST_AMPLITUDE)[:, None]
        self.duals, self.spare = duals[:size], (duals[size:] ** 2).sum(axis=0)

    def matrices(self, problem: Problem, x: np.ndarray) -> np.ndarray:
        """H and the `duals` side by side, in a basis that is orthonormal at this point."""
        grid, size = self._grid_at(x), len(self.duals)
        W, onto = self._shared.coupling(problem, grid)
        if self._keeps_curves:
            self.curves[tuple(x)] = np.linalg.eigvalsh(W[self._drawn]) / problem.k2_per_energy
        values = onto @ self._values
        rows = (grid.weights[:, None, None] * values).reshape(-1, size).T
        by_element = grid.by_element(values.reshape(len(values), -1))
        kinetic = grid.element_stiffness @ by_element
        k2 = by_element.reshape(-1, size).T @ kinetic.reshape(-1, size)
        k2 += rows @ (W @ values).reshape(-1, size)
        # Cholesky's factor of the overlap makes the basis orthonormal, smoothly in x.
        inverse = np.linalg.inv(np.linalg.cholesky(rows @ values.reshape(-1, size)))
        return inverse @ np.c_[k2 @ inverse.T / problem.k2_per_energy, self.duals]

    def densities(self, vectors: np.ndarray, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some radii, and the densities (R, state) of vectors in the basis.

        They are rough where the masses change the measure, and so the channels' overlaps.
        """
        grid = self._moved_grid(anchors)
        densities = ((self._values @ vectors) ** 2).sum(axis=1)
        return grid.R[self._drawn], densities[self._drawn] / (grid.weights @ densities)

    def on_line(
        self, system: System, vector: np.ndarray, anchors: np.ndarray, xi: np.ndarray
    ) -> np.ndarray:
        """Psi of a vector in the basis, for three on a line. It takes a span that `has_values`."""
        assert self._shared.values is not None
        R = np.linalg.norm(xi, axis=(1, 2))
        positions = position_rows(reference_tree(system), system.masses) @ xi / R[:, None, None]
        u = self._moved_grid(anchors).interpolate(self._values @ vector, R)
        return np.vecdot(u, self._shared.values(system, positions)) / np.sqrt(R)

    @property
    def _drawn(self) -> slice:
        return slice(None, None, 1 + len(self._grid.R) // _MOST_DRAWN)

    def _grid_at(self, x: np.ndarray) -> Grid:
        return self._moved_grid(self._anchors(x))

    def _moved_grid(self, anchors: np.ndarray) -> Grid:
        return replace(self._grid, edges=_moved(self._grid.edges, self._home, anchors))


def anchors_of(system_at: Callable[[np.ndarray], System], points: np.ndarray) -> Anchors:
    """The radii of the breaks in W(R), if it has any; else one length, smooth in the parameters.

    That is the length of the pair that acts at the least R, fitted as a product of powers.
    """
    systems = [system_at(x) for x in points]
    most_breaks = max(map(_breaks, systems), key=len)

    def breaks(x: np.ndarray) -> np.ndarray:
        radii = _breaks(system_at(x))  # a break may vanish at some x, or meet another
        return radii if len(radii) == len(most_breaks) else most_breaks

    if len(most_breaks):
        return breaks
    lengths = {pair: [_length(system, pair) for system in systems] for pair in systems[0].pairs}
    pair = min(lengths, key=lambda pair: sum(lengths[pair]))
    if math.isinf(sum(lengths[pair])):
        return lambda x: np.ones(1)
    # With no function to sample, the length is Bohr's radius, exactly.
    if all(force.survey is None for force in pair_forces(systems[0], pair)):
        return lambda x: np.array([_length(system_at(x), pair)])

    def factors(x: np.ndarray) -> np.ndarray:
        return np.r_[1, x, math.log(system_at(x).reduced_mass(pair))]

    powers = np.linalg.lstsq(np.array([factors(x) for x in points]), np.log(lengths[pair]), 1e-9)[0]
    return lambda x: np.exp([factors(x) @ powers])


def _breaks(system: System) -> np.ndarray:
    radii = list(breaks_in_R(system))
    if len(system.particles) == 2:
        root = math.sqrt(system.reduced_mass((1, 2)))
        radii += [root * r for force in pair_forces(system, (1, 2)) for r in force.breaks]
    return np.unique(radii)


def _length(system: System, pair: Pair) -> float:
    """The mass-weighted r at which r^2 V attracts most, whatever the depth; inf if nowhere."""
    force, root = pair_forces(system, pair)[0], math.sqrt(system.reduced_mass(pair))
    if force.length is None or force.limit == math.inf or force.contact < 0:
        return root * (force.length or math.inf)
    r = force.length * _SAMPLED_RADII
    weights = (r**2 * (force(r) - force.limit).clip(None, 0)) ** 2
    return root * math.exp(np.average(np.log(r), weights=weights)) if weights.any() else math.inf


def _moved(R: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Radii under the piecewise linear map that takes one set of anchors to another."""
    return np.interp(R, *(np.r_[0, radii, _FAR * radii[-1]] for radii in (start, end)))


def _finest(meshes: list[np.ndarray], anchors: np.ndarray) -> np.ndarray:
    """Edges that are everywhere as close as those of the finest mesh, with one at each anchor."""
    edges, end = [min(mesh[0] for mesh in meshes)], max(mesh[-1] for mesh in meshes)
    while (R := edges[-1] * (1 + 1e-9)) < end:
        ahead = [end, *anchors[anchors > R]]
        for mesh in (mesh for mesh in meshes if mesh[-2] > R):
            numbers = np.arange(len(mesh))
            ahead.append(np.interp(np.interp(edges[-1], mesh, numbers) + 1, numbers, mesh))
        # A sliver would cost the matrices their digits.
        stops = [R for R in (*anchors, end) if 0 <= R - min(ahead) < (R - edges[-1]) / 4]
        edges.append(min(stops or ahead))
    return np.array(edges)
