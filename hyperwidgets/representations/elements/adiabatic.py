"""The Hamiltonian at a fixed hyper-radius, W(R) = barrier / R^2 + 2 V / hbar^2.

Its lowest eigenpairs, the adiabatic curves and states, come from a shifted Lanczos run that starts
from the states at nearby radii. For Coulomb and contact forces, R V is one matrix for every R.
"""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...geometry.jacobi import side_weights
from ...model.forces.of_system import hyperradial_force, pair_force
from ...model.forces.three_body import TripleForce, triple_forces
from ...radial.equations.coupled import Coupling
from ...radial.factors import Inverse, times
from ...radial.levels.lanczos import Pencil, lowest_eigenpairs
from ..protocol import Problem
from .shapes.condensation import apply, between
from .shapes.cuts import sampled
from .shapes.mesh import Mesh
from .shapes.space import ShapeSpace
from .shapes.symmetry import Bodies
from .shapes.triangle import PAIRS
from .walls import SoftenedForce, has_rough_triple, highest_of_triple

_VALUES_AT_ONCE = 30_000  # of a force; they fit the cache, and save up to 15 % of the time
# A three-body force that jumps is sampled at so many times the points in u. Else the rule's error,
# which has any sign, is as large as that of the mesh, and two steps may agree by chance.
_FINER = 12
_ROOM = 1.3  # core radii that all sides need at once, or even the lowest state enters the cores


class Snapshot(NamedTuple):
    """The lowest eigenpairs of W at one radius."""

    R: float
    curves: np.ndarray
    states: np.ndarray  # as rows
    gain: float  # on the best that the neighbours' states can make, over the kinetic energy


class AdiabaticHamiltonian:
    """W on a mesh. `shifts` move the pairs' softened walls: see `walls.wall_shift`."""

    def __init__(self, problem: Problem, mesh: Mesh, shifts: Sequence[float] = (0, 0, 0)) -> None:
        self.system, self._k2_per_energy = problem.system, problem.k2_per_energy
        forces = dict(enumerate(pair_force(self.system, pair) for pair in PAIRS))
        self._potentials = {
            k: SoftenedForce(force, mesh.u_order, shifts[k])
            for k, force in forces.items()
            if force.survey is not None
        }
        self._triple = triple_forces(self.system).get((1, 2, 3))
        self._highest = highest_of_triple(self.system)
        self.is_coulomb = not self._potentials and self._triple is None
        self.central = SoftenedForce(hyperradial_force(self.system), mesh.u_order)
        is_rough = any(potential.is_rough for potential in self._potentials.values())
        is_rough = is_rough or has_rough_triple(self.system)
        self.space = ShapeSpace(Bodies.of(self.system, problem.term), mesh, is_rough)
        # R times the energy of charges and contacts, at the space's `shapes`.
        sides = np.array([self.space.shapes.side(k) for k in range(3)])
        self._sides, self._from_finer = sides, None  # where a three-body force is sampled
        if has_rough_triple(self.system):
            self._sides, self._from_finer = self.space.finer_in_u(_FINER)
        self._charge = np.sum([force.bare / sides[k] for k, force in forces.items()], axis=0)
        self._mending = np.zeros(self._charge.shape)  # of the rule, where V has a logarithm
        for k, force in forces.items():
            if force.contact:
                self._charge += force.contact * self.space.delta(k)
            if self.system.space < 3 and force.logarithm:
                self._mending += force.logarithm * self.space.logarithm(k)
        self._last_part: tuple[list[int], AdiabaticHamiltonian, np.ndarray] | None = None

    def matrix(self, R: float) -> np.ndarray:
        space, radius = self.space, np.array([R])
        if self.is_coulomb:
            matrix = self._charge_matrix * (self._k2_per_energy / R)
        else:
            matrix = space.matrix(self._k2_per_energy * self._energy(radius)[0])
        if central := self.central(radius)[0]:
            matrix += self._k2_per_energy * central * space.overlap
        matrix += space.barrier / R**2
        return matrix

    def inverse(self, W: np.ndarray, shift: float) -> Inverse:
        """The inverse of W - shift, for a `matrix` W."""
        shifted = self.space.overlap * -shift
        shifted += W  # in place, since the blocks are large
        return self.space.elements.assembly.inverse(shifted)

    def lowest(
        self, R: float, count: int, spare: int, accuracy: float, neighbours: Sequence[Snapshot] = ()
    ) -> Snapshot:
        """The lowest `count` eigenpairs, then `spare` rough ones from the same run, or zeros."""
        part, unknowns = self._outside_cores(R)
        space, W = part.space, part.matrix(R)
        trial = np.zeros((0, 0))
        if neighbours:
            trial, _ = space.orthonormal(np.vstack([n.states[:, unknowns] for n in neighbours]).T)
        if trial.shape[1] < count:
            trial = part._trial_states(R, count + 1)
        # The trial states give upper bounds. A shift a little above the last one wanted finds them
        # all with a single factorisation. The margins only affect the speed.
        bounds, mixtures = np.linalg.eigh(between(W, trial))
        top, above = bounds[np.minimum([count - 1, count], len(bounds) - 1)]
        margin = 0.15 * np.clip(above - top, 1 / R**2, top - bounds[0] + 0.3 * abs(top) + 20 / R**2)
        pencil = Pencil(
            space.elements.assembly.dimension,
            partial(part.inverse, W),
            partial(apply, space.overlap),
            space.sizes,
            partial(part._least_potential, R),
        )
        start = trial @ mixtures[:, : count + spare].sum(axis=1)
        shift, spread = top + margin, margin + (top - bounds[0]) / 8
        values, rows = lowest_eigenpairs(pencil, count, shift, spread, accuracy, start, spare)
        gain = 0.0
        if len(neighbours) > 1:
            kinetic = between(space.definite_barrier, rows[:count].T).diagonal() / R**2
            gain = float(((bounds[:count] - values[:count]) / kinetic).max())
        curves = np.full(count + spare, np.inf)
        states = np.zeros((count + spare, len(self.space.sizes)))
        curves[: len(values)], states[: len(values), unknowns] = values, rows
        return Snapshot(R, curves, states, gain)

    def projector(self, basis: np.ndarray) -> Callable[[np.ndarray], Coupling]:
        """The function that gives W between channels, which are columns in an orthonormal basis."""
        barrier = between(self.space.barrier, basis)
        charge = between(self._charge_matrix, basis) if self.is_coulomb else None

        def coupling_in(channels: np.ndarray) -> Coupling:
            pairs = basis @ channels if charge is None else channels.T @ charge @ channels
            return partial(self._coupling, channels.T @ barrier @ channels, pairs)

        return coupling_in

    def _coupling(self, barrier: np.ndarray, pairs: np.ndarray, R: np.ndarray) -> np.ndarray:
        """`pairs` is the charges' matrix if there is no other force, and else the channels."""
        radii, n = R[:, None, None], len(barrier)
        if self.is_coulomb:
            energy = pairs / radii
        else:
            amplitudes = self.space.amplitudes(pairs)
            rows, batch = amplitudes.reshape(-1, n).T, 1 + _VALUES_AT_ONCE // self._charge.size
            energy = np.empty((len(R), n, n), R.dtype)
            for start in range(0, len(R), batch):
                for at, V in enumerate(self._energy(R[start : start + batch]), start):
                    energy[at] = times(rows, (amplitudes * V[..., None, None]).reshape(-1, n))
        return barrier / radii**2 + self._k2_per_energy * (energy + self.central(radii) * np.eye(n))

    @cached_property
    def _charge_matrix(self) -> np.ndarray:
        return self.space.matrix(self._charge)

    def _energy(self, R: np.ndarray) -> np.ndarray:
        """The energy of all forces but W(R), along (R, ...) at the space's `shapes`."""
        total = np.multiply.outer(1 / R, self._charge)
        total += self._mending
        for k, potential in self._potentials.items():
            total += sampled(self.space, potential, k, R, potential.breaks)
        if self._triple is not None:
            total += [self._three_body(self._triple, radius) for radius in R]
        return total

    def _three_body(self, force: TripleForce, R: complex) -> np.ndarray:
        energy = force(*R * self._sides[::-1])
        energy[energy.real > self._highest] = self._highest
        return energy if self._from_finer is None else self._from_finer @ energy

    def _least_potential(self, R: float) -> float:
        least = self._energy(np.array([R])).min() + self.central(np.array([R]))[0]
        return self._k2_per_energy * float(least)

    def _trial_states(self, R: float, count: int) -> np.ndarray:
        """Orthonormal columns that avoid every repulsion, by inverse iteration from noise."""
        space, energy = self.space, self._k2_per_energy * self._energy(np.array([R]))[0]
        solve = self.inverse(space.matrix(energy.clip(0)) + space.definite_barrier / R**2, 0).solve
        noise = np.random.default_rng(0).normal(size=(len(space.sizes), count))
        columns = space.sizes[:, None] * noise
        for _ in range(2):
            columns, _ = space.orthonormal(solve(apply(space.overlap, columns)))
        return columns

    def _outside_cores(self, R: float) -> tuple["AdiabaticHamiltonian", np.ndarray | slice]:
        """W without the elements that lie deep in a core, and the places of the unknowns left.

        For the trimers of helium and argon that halves the time of the adiabatic states.
        """
        cores, weights = np.zeros(3), side_weights(self.space.bodies.masses)
        for k, potential in self._potentials.items():
            cores[k] = potential.impenetrable
        room = 2 * _ROOM if self.system.space == 1 else _ROOM  # one side spans both the others
        if not cores.any() or weights @ (room * cores) ** 2 > R**2:
            return self, slice(None)
        buried = []
        for k, edges in enumerate(self.space.mesh.u_edges):
            u = np.array(edges[1:-1])  # the side is longest at w = 0
            longest = R * u / np.sqrt(weights[k] * u**2 + weights[k - 1] + weights[k - 2])
            if self.system.space == 1:  # a last element alone may have a node at both ends
                longest = longest[:-1]
            buried.append(int((longest < cores[k]).sum()))
        if self._last_part is None or self._last_part[0] != buried:
            part = copy.copy(self)
            part.space, is_kept = self.space.without_rows(buried)
            part._charge, part._last_part = self._charge[is_kept], None
            part._mending, part._sides = self._mending[is_kept], self._sides[:, is_kept]
            self._last_part = buried, part, np.repeat(is_kept, part.space.elements.unknowns)
        return self._last_part[1:]
