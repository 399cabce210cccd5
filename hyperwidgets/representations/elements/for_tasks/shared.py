"""The states of several systems on one mesh, where equal u and w mean equal shapes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....model.forces.three_body import breaks_in_R
from ....model.system import System
from ....radial.meshes.grid import Grid
from ...protocol import Problem, SharedChannels
from ..adiabatic import AdiabaticHamiltonian
from ..levels import Solution
from ..shapes.condensation import between
from ..shapes.mesh import Mesh, united
from ..shapes.space import ShapeSpace
from ..shapes.symmetry import Bodies


def shared_channels(problems: Sequence[Problem], solutions: Sequence[Solution]) -> SharedChannels:
    """The channels are the leading singular vectors of all the states."""
    meshes = sorted((s.channels.space.mesh for s in solutions), key=lambda mesh: -mesh.harmonics)
    space, parts, weights = ShapeSpace(solutions[0].channels.space.bodies, united(*meshes)), [], []
    for solution in solutions:
        least = solution.channels.span_tolerance / 10  # the amplitude that the channels must hold
        u, columns = solution.components(least / 3, space)
        parts.append((u, columns))
        weights.append(np.linalg.norm(u, axis=(0, 1)) / least)
    weighted = np.hstack([columns for _, columns in parts]) * np.concatenate(weights)
    basis, loads = space.orthonormal(weighted, 1)
    return SharedChannels(
        [solution.channels.grid for solution in solutions],
        [u @ (columns.T @ loads) for u, columns in parts],
        partial(_coupling, space.mesh, basis),
        partial(_values, space.bodies, space.mesh, basis),
    )


def _values(
    bodies: Bodies, mesh: Mesh, basis: np.ndarray, system: System, positions: np.ndarray
) -> np.ndarray:
    return ShapeSpace(Bodies.of(system, bodies.term), mesh).values(basis, positions)[:, 0]


def _coupling(
    mesh: Mesh, basis: np.ndarray, problem: Problem, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The measure depends on the masses, so the basis is made orthonormal for each problem."""
    adiabatic = AdiabaticHamiltonian(problem, mesh)
    onto = np.linalg.cholesky(between(adiabatic.space.overlap, basis)).T
    coupling = adiabatic.projector(basis @ np.linalg.inv(onto))(np.eye(len(onto)))
    return grid.at(coupling, breaks_in_R(problem.system)), onto
