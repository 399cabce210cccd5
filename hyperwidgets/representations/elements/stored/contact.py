"""The mean of delta^3(r) between charges, by Drachman's identity.

A state is least accurate at r = 0, on the edge of its elements. The identity takes the mean from
the whole state instead, which gains three digits in helium. In mass-weighted coordinates the
Laplacian of 1/r is -4 pi delta^3(r) / mu. Apply it to Psi^2 instead, and use Schroedinger's
equation:

    <delta^3(r)> = mu / (2 pi) times the integral of (2 (E - V) Psi^2 / hbar^2 - |grad Psi|^2) / r.
"""

import math

import numpy as np

from ....model.system import Pair, System
from ....radial.meshes.quadrature import gauss_rule
from ...protocol import StatesOnGrid
from ..shapes.condensation import apply
from ..shapes.space import ShapeSpace
from ..shapes.triangle import PAIRS

_NOISE = 1e-9  # of the terms that cancel: the size of the smallest component that is stored


def has_only_charges(system: System) -> bool:
    """Whether V is Coulomb's alone, in three dimensions. A result keeps no user's function."""
    others = system.potential, system.hyperradial, system.three_body
    return system.space == 3 and all(force is None for force in others)


def drachman_contact(
    states: StatesOnGrid, space: ShapeSpace, columns: np.ndarray, pair: Pair
) -> tuple[np.ndarray, np.ndarray]:
    """The means (stage, state), and the noise in each state's. `columns` are the components."""
    system, grid, side = states.system, states.grid, space.shapes.side
    # With R / r in its weights, the space's own matrices are the integrals over the shapes.
    weighted = ShapeSpace(space.bodies, space.mesh)
    weighted.weights *= np.mean([1 / side(k) for k in space.bodies.twins(PAIRS.index(pair))], 0)
    coulomb = np.sum([system.coulomb_strength(p) / side(k) for k, p in enumerate(PAIRS)], axis=0)
    matrices = weighted.overlap, weighted.barrier, weighted.matrix(coulomb)
    overlap, barrier, charges = (columns.T @ apply(matrix, columns) for matrix in matrices)
    points, weights = gauss_rule(grid.edges, grid.order + 4)
    radial, R = np.moveaxis(states.radial, 2, 0), points[:, None, None]
    u = grid.interpolate(radial, points)
    slope = grid.interpolate(radial, points, 1) - 5 / 2 * u / R[..., None]  # Psi is u / R^(5/2)
    angular = np.vecdot(u @ (barrier - 15 / 4 * overlap), u) / R**2
    gradient = np.vecdot(slope @ overlap, slope) + angular
    kinetic = (
        states.levels.energy.values * np.vecdot(u @ overlap, u) - np.vecdot(u @ charges, u) / R
    )
    weights = system.reduced_mass(pair) / (2 * math.pi) * weights / points
    values = np.tensordot(weights, 2 / system.units.hbar2 * kinetic - gradient, 1)
    return values, _NOISE * weights @ gradient[:, -1]
