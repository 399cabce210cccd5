"""The Hamiltonian at a fixed hyper-radius, and its lowest states."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...model.forces import hyperradial_force, pair_force
from ...model.system import System
from ...model.terms import Term
from ...radial.condensation import Factors
from ...radial.spectrum import Pencil, lowest_eigenpairs
from .mesh import Mesh
from .space import ShapeSpace
from .triangle import PAIRS
from .walls import SoftenedForce

ChannelMatrix = Callable[[np.ndarray], np.ndarray]
"""W along (radius, row, column)."""


class AdiabaticHamiltonian:
    """W(R) = (Lambda^2 + 15/4) / R^2 + 2 V / hbar^2 on a mesh, so that u'' = (W - k^2) u."""

    def __init__(self, system: System, term: Term, mesh: Mesh) -> None:
        self.kinetic = 2 / system.units.hbar2
        self.forces = [pair_force(system, pair) for pair in PAIRS]
        self._own = [SoftenedForce(force, mesh.u_order) for force in self.forces]
        self.central = SoftenedForce(hyperradial_force(system), mesh.u_order)
        has_breaks = any(len(own.breaks) for own in self._own)
        self.space = ShapeSpace(system, term, mesh, has_breaks=has_breaks)
        self.is_coulomb = all(force.own is None for force in self.forces)

    @cached_property
    def charge(self) -> np.ndarray:
        """R times the Coulomb energy, at the space's `shapes`."""
        shapes = self.space.shapes
        return np.asarray(sum(f.coulomb / shapes.side(k) for k, f in enumerate(self.forces)))

    def pair_energy(self, R: float) -> np.ndarray:
        """The energy of all pair forces, at the space's `shapes`."""
        total = self.charge / R
        for k, own in enumerate(self._own):
            if self.forces[k].own is not None:
                total = total + self.space.sampled(partial(own.scaled, R), k, own.breaks / R)
        return total

    def matrix(self, R: float) -> np.ndarray:
        """W, as blocks."""
        energy = self.pair_energy(R) + self.central(np.array([R]))
        matrix = self.space.matrix(self.kinetic * energy)
        matrix += self.space.barrier / R**2
        return matrix

    def lowest(
        self, R: float, count: int, accuracy: float, before: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lowest values of W and their columns; those at a smaller radius speed the search."""
        return self.improved(R, count, accuracy, before)[1:]

    def improved(
        self, R: float, count: int, accuracy: float, before: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values of W between the orthonormal columns `before`, followed by `lowest`."""
        space, W = self.space, self.matrix(R)
        assembly = space.assembly
        pencil = Pencil(
            assembly.size,
            lambda shift: Factors(assembly, W - shift * space.overlap),
            partial(assembly.apply, space.overlap),
            space.sizes,
        )
        if before is None:
            before = self._roughly_lowest(R)
        bounds = np.linalg.eigvalsh(space.between(W, before))
        spread = bounds[min(1, len(bounds) - 1)] - bounds[0] + 1 / R**2 + 0.01 * abs(bounds[0])
        values, rows = lowest_eigenpairs(pencil, count, bounds[0] - spread / 3, spread, accuracy)
        return bounds, values, rows.T

    def projected(self, columns: np.ndarray) -> ChannelMatrix:
        """W between orthonormal columns."""
        space, unit = self.space, np.eye(columns.shape[1])
        barrier = space.between(space.barrier, columns)
        amplitudes = space.amplitudes(space.elements.tables(columns))

        def between(values: np.ndarray) -> np.ndarray:
            weighted = amplitudes * values[..., None, None]
            return weighted.reshape(-1, len(unit)).T @ amplitudes.reshape(-1, len(unit))

        charge = between(self.charge) if self.is_coulomb else None

        def coupling(R: np.ndarray) -> np.ndarray:
            radii = R[:, None, None]
            if charge is not None:
                energy = charge / radii
            else:
                energy = np.array([between(self.pair_energy(radius)) for radius in R])
            energy = energy + self.central(radii) * unit
            return barrier / radii**2 + self.kinetic * energy

        return coupling

    def _roughly_lowest(self, R: float) -> np.ndarray:
        """A normalised column that avoids every repulsion, from a few inverse iterations."""
        space, energy = self.space, self.kinetic * self.pair_energy(R)
        factors = Factors(space.assembly, space.matrix(energy.clip(0)) + space.barrier / R**2)
        column = (space.sizes * np.random.default_rng(0).normal(size=len(space.sizes)))[:, None]
        for _ in range(3):
            column = factors.solve(space.assembly.apply(space.overlap, column))
            column /= math.sqrt(space.between(space.overlap, column).item())
        return column
