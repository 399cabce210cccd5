"""Values, densities and means of stored states.

Each stage is integrated by a rule of its own, so that the change between stages also shows the
error of the integration.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy
import xarray as xr

from ....geometry.jacobi import jacobi_rows, position_rows
from ....geometry.tree import JacobiTree
from ....harmonics.angular_momentum import clebsch_gordan
from ....model.spaces import solid_angle
from ....model.system import Pair
from ....radial.means.distances import DistanceDensity, compressed
from ....radial.meshes.quadrature import gauss
from ....runtime.progress import track
from ....runtime.refinement import error_from
from ...protocol import StatesOnGrid
from ..shapes.space import ShapeSpace
from ..shapes.triangle import AXES, PAIRS, VECTORS
from .contact import drachman_contact, has_only_charges
from .projection import planar_positions
from .storage import functions_of

_MOST_VALUES = 2e8  # which take some seconds
_TRUSTED_GAIN = 4  # of a contact density, over all the stages; 10 to 1000 is usual


class ElementStates(StatesOnGrid):
    """The states of a result in elements. Its stages are the last steps of the refinement."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        self._space, self._columns = functions_of(levels)

    def densities(self, pair: Pair) -> Iterator[DistanceDensity]:
        sides, mesh = self._space.bodies.twins(PAIRS.index(pair)), self._space.mesh
        for stage, radial in enumerate(track(self.radial, "Stages")):
            # A function may be singular at r = 0, so the rule is graded 4 decades toward it.
            # On a line, where the density does not vanish there, it is 7.
            shares = 4.0 ** np.arange((-12 if self.system.space == 1 else -7) - stage, 0)
            u_edges = tuple((0.0, *(edges[1] * shares), *edges[1:]) for edges in mesh.u_edges)
            finer = replace(mesh, u_edges=u_edges).raised(stage, stage)
            used = radial.any(axis=(0, 1))
            space, columns = self._space.remeshed(finer, self._columns[:, used])
            amplitudes = space.amplitudes(columns) / math.sqrt(len(sides))
            amplitudes = amplitudes.reshape(-1, *amplitudes.shape[-2:])
            lengths = np.ravel([space.shapes.side(k) for k in sides])
            spare = stage + 6 * (self.system.space == 1)
            rule = compressed(self.grid, lengths, np.tile(amplitudes, (len(sides), 1, 1)), spare)
            yield DistanceDensity(self.grid, radial[..., used], *rule, self.system.space)

    def lost_density(self, pair: Pair) -> np.ndarray:
        """The density in the outer quarter of the last element, which the box's end bends down."""
        last, before = self.grid.edges[-1], self.grid.edges[-2]
        densities = (self.radial_at(np.array([last - (last - before) / 4]))[0, -1] ** 2).sum(axis=1)
        return math.sqrt(self.system.reduced_mass(pair)) * densities

    def values(self, xi: np.ndarray) -> np.ndarray:
        R = np.linalg.norm(xi, axis=(1, 2))
        angular, u = self._factors(xi / R[:, None, None], R)
        if self.system.space == 3:
            shown = angular[:, self.term.L]
        else:  # the real and any imaginary part
            shown = np.array([1, 1j])[: angular.shape[1]] @ angular / math.sqrt(angular.shape[1])
        return np.einsum("pksc,pc->ksp", u, shown / R[:, None] ** (self.system.space - 0.5))

    def mean_squares(self, xi: np.ndarray, R: np.ndarray) -> np.ndarray:
        """It needs no orientations, of which L = 20 would take 231."""
        angular, u = self._factors(xi, R)
        # The mean over M is a sum over rows, of which the real and imaginary parts are two.
        rows = np.hstack([angular.real, angular.imag]) if np.iscomplexobj(angular) else angular
        u = np.moveaxis(u, 0, -1) / R ** ((self.system.dimension - 1) / 2)
        return sum((row @ u) ** 2 for row in rows.swapaxes(0, 1)) / angular.shape[1]

    def can_afford(self, shapes: int, sizes: int) -> bool:
        return shapes * sizes * self.radial[..., 0, 0].size * (self.term.L + 1) <= _MOST_VALUES

    def contact(self, pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Drachman's identity is the better way, unless the pair all but never meets."""
        values = self.at_contact(pair, self._products_at_contact(pair))
        limit, error = self.limit(values)
        # At the edge of an element a state converges unevenly, and two stages may agree by chance.
        error = np.maximum(error, np.ptp(values, axis=0) / _TRUSTED_GAIN)
        if has_only_charges(self.system):
            values, noise = drachman_contact(self, self._space, self._columns, pair)
            other, its_error = self.limit(values)
            is_better = its_error + noise < error
            limit, error = np.where(is_better, [other, its_error + noise], [limit, error])
        return limit, limit, error

    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The error is twice what a rule of four more degrees changes."""
        finer = self._space.mesh.raised(4, 4)
        rough = self._moments(self._space, self._columns, observables, powers)
        fine = self._moments(*self._space.remeshed(finer, self._columns), observables, powers)
        return fine, 2 * abs(fine - rough)[-1]

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        noise = 1e-11 * abs(values[-1])  # from the smallest component that is stored
        if len(values) == 2:  # enough for the levels, at a loose tolerance
            return values[-1], abs(values[-1] - values[0]) + noise
        # The levels have judged these stages. Of many values, some changes grow by mere chance.
        return values[-1], error_from(values, noise, negligible=np.inf) + noise

    def _products_at_contact(self, pair: Pair) -> np.ndarray:
        """The components' products, with the pair at the origin and the third in any direction."""
        thirds, space = self._space.bodies.twins(PAIRS.index(pair)), self.system.space
        positions = np.eye(3)[thirds, :, None] * np.eye(space)[0]
        sizes = np.linalg.norm(jacobi_rows(self.tree, self.system.masses) @ positions, axis=(1, 2))
        rows = np.vstack(list(self._space.values(self._columns, positions / sizes[:, None, None])))
        return solid_angle(space) * (rows.T.conj() @ rows).real / len(rows)

    def _factors(self, xi: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The components c at shapes xi, as (shape, M, c), and their u as (R, stage, state, c)."""
        positions = position_rows(self.tree, self.system.masses) @ xi
        return self._space.values(self._columns, positions), self.radial_at(R)

    def _moments(
        self,
        space: ShapeSpace,
        columns: np.ndarray,
        observables: Callable[[np.ndarray], np.ndarray],
        powers: np.ndarray,
    ) -> np.ndarray:
        """The means (stage, state, observable) by this space's quadrature."""
        factors = space.factors(columns).reshape(-1, space.harmonics.count, columns.shape[1])
        positions = space.shapes.particle_positions.reshape(-1, 3, self.system.space)
        xi = jacobi_rows(self.tree, self.system.masses) @ positions
        vectors = VECTORS @ space.shapes.positions.reshape(positions.shape)
        # Each observable, times the products of two solid harmonics, over all orientations.
        averaged = np.zeros((len(xi), len(powers), *[space.harmonics.count] * 2))
        if self.system.space == 3:
            rank = min(int(powers.max()), 2 * space.term.L)
            shares, turns = _stretched_state(space.term.L, rank), _orientations(powers.max() + rank)
        else:  # no observable depends on the orientation
            shares, turns = np.array(1 / space.harmonics.count), [(np.eye(self.system.space), 1.0)]
        for rotation, weight in track(turns, "Orientations"):
            solid = space.harmonics.values(vectors @ rotation.T, space.shapes.patch.ravel())
            products = weight * (solid.conj() * shares @ solid.mT).real
            averaged += observables(xi @ rotation.T)[..., None, None] * products[:, None]
        weighted = (factors * space.weights.reshape(-1, 1, 1)).reshape(-1, factors.shape[-1])
        means = np.empty((*self.radial.shape[:2], len(powers)))
        for number, power in enumerate(powers):
            angular = weighted.T @ (averaged[:, number] @ factors).reshape(weighted.shape)
            density = np.vecdot(self.radial @ angular, self.radial)
            means[..., number] = density @ (self.grid.weights * self.grid.R**power)
        return means


def channel_density(
    phases: xr.Dataset, state: np.ndarray, pair: Pair, alpha: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """The density of a sum of components over (alpha, theta); sin(alpha) is the pair's xi / R."""
    space, columns = functions_of(phases)
    a, t = (angles.ravel() for angles in np.meshgrid(alpha, theta, indexing="ij"))
    # The tree's first vector is the pair's, and its second points away from the third particle.
    tree = JacobiTree((pair, 6 - sum(pair)))
    positions = planar_positions(tree, space.bodies.masses, np.pi / 2 - a, np.pi - t)
    axes = space.bodies.space
    values = space.values(columns @ state[:, None], positions[..., AXES[axes]])
    turns = {1: 2.0, 2: 4 * np.pi, 3: 8 * np.pi**2 * np.sin(t)}[axes]
    measure = turns * (np.sin(2 * a) / 2) ** (axes - 1)
    return (measure * (abs(values) ** 2).mean(axis=(1, 2))).reshape(len(alpha), -1)


def channel_values(phases: xr.Dataset, xi: np.ndarray) -> np.ndarray:
    space, columns = functions_of(phases)
    positions = position_rows(JacobiTree(phases.tree), space.bodies.masses) @ xi
    return space.values(columns, positions)[:, 0]


def _stretched_state(L: int, rank: int) -> np.ndarray:
    """Weights for the falling M that give a tensor, up to this rank, its mean in the state M = L.

    They leave out the higher multipoles of that state, so that few orientations average them.
    """
    tensors = np.array(
        [[clebsch_gordan(L, M, k, 0, L) for M in range(L, -L - 1, -1)] for k in range(rank + 1)]
    )
    return (2 * np.arange(rank + 1) + 1) * tensors[:, 0] @ tensors / (2 * L + 1)


def _orientations(degree: int) -> list[tuple[np.ndarray, float]]:
    """Rotations and weights that average a polynomial in the direction of the z axis exactly."""
    from_euler = scipy.spatial.transform.Rotation.from_euler
    cosines, weights = gauss(int(degree) // 2 + 1)
    azimuths = np.linspace(0, 2 * np.pi, int(degree) + 1, endpoint=False)
    return [
        (from_euler("zy", [phi, math.acos(cos)]).as_matrix(), weight / 2 / len(azimuths))
        for cos, weight in zip(cosines, weights, strict=True)
        for phi in azimuths
    ]
