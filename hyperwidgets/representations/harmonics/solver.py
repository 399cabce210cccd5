"""The lowest levels of a channel space, at its cut-off and at a series of lower ones."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ...model.progress import track
from ...model.scales import scales_of
from ...radial.grid import Grid
from .adiabatic import small_basis
from .coupling import ChannelMatrix, channel_matrix, quadrature_error, radii_up_to
from .eigensolver import lowest_eigenpairs
from .extrapolation import chosen_cutoffs, stages_of
from .hamiltonian import Hamiltonian, SmallModel
from .rough_curves import RoughCurves
from .space import ChannelSpace

_RADIAL_TOLERANCE = 2e-11
_ITERATION_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Spectrum:
    """`energies` (cut-off, state), and coefficients (state, radius, channel) at a few cut-offs.

    `error` is what the radial grid, the quadrature, the iteration and l_max leave.
    """

    cutoffs: np.ndarray
    energies: np.ndarray
    error: np.ndarray
    grid: Grid
    states: dict[int, np.ndarray]


def solve_levels(space: ChannelSpace, count: int) -> Spectrum:
    """The lowest `count` levels, whether they are bound or not."""
    scales, k2_per_energy = scales_of(space.system), 2 / space.system.units.hbar2
    coupling = channel_matrix(space, radii_up_to(scales.far, scales.natural))
    curves = RoughCurves.of(coupling, scales, min(count, 4))
    guess = curves.levels(count)
    columns = small_basis(coupling, curves.span(guess[-1], 5), min(count, 4) + 2, 16 + 2 * count)
    model, k2, vectors, error = _converged_model(
        coupling.projected(columns), columns, curves, guess
    )
    hamiltonian = Hamiltonian(coupling, model)
    gaps = np.diff(k2)
    gaps = np.maximum(np.minimum(gaps, np.r_[gaps[0], gaps[:-1]]), 1e-6 * abs(k2).max())
    solvers = [hamiltonian.preconditioner(shift) for shift in k2[:-1] - 0.3 * gaps]
    tolerance = _ITERATION_TOLERANCE * (abs(k2[:-1]) + gaps)

    def solve(start: np.ndarray, kept: np.ndarray | float = 1.0) -> tuple[np.ndarray, ...]:
        mask = np.broadcast_to(kept, start.shape[1:]).ravel()

        def precondition(residuals: np.ndarray, _: np.ndarray) -> np.ndarray:
            return np.array([f(r) for f, r in zip(solvers, residuals, strict=True)]) * mask

        flat = start.reshape(count, -1) * mask
        found = lowest_eigenpairs(lambda x: hamiltonian(x) * mask, precondition, flat, tolerance)
        return found[0], found[1].reshape(start.shape), found[2]

    cutoffs = chosen_cutoffs(space.degrees, scales.has_cusps, space.size * count)
    states, energies, stages = model.on_channels(vectors[:count]), [], {}
    for K in track(cutoffs[::-1], "Cut-offs"):
        values, states, left = solve(states[..., : space.size_at(K)])
        energies.append(values)
        if cutoffs[-1] == K:
            error = error + 10 * left
        if K in stages_of(cutoffs):
            stages[int(K)] = states
    top = stages[int(cutoffs[-1])]
    if space.level.any():
        error += solve(top, space.level < space.level.max())[0] - energies[0]
    error = error / k2_per_energy + (top**2).sum(axis=2) @ quadrature_error(space, model.grid.R)
    return Spectrum(cutoffs, np.array(energies[::-1]) / k2_per_energy, error, model.grid, stages)


def _converged_model(
    projected: ChannelMatrix, columns: np.ndarray, curves: RoughCurves, guess: np.ndarray
) -> tuple[SmallModel, np.ndarray, np.ndarray, np.ndarray]:
    """Refine the grid until a finer, longer one agrees. One more level than asked comes back."""
    count = len(guess)
    floor = guess[0] - 0.5 * np.ptp(curves.levels(2)) - 0.02 * abs(guess[0])

    def solved(
        k2: np.ndarray, order: int, depth: float, fineness: float
    ) -> tuple[SmallModel, np.ndarray, np.ndarray]:
        edges = curves.edges(k2[:count], depth, fineness)
        model = SmallModel(projected, columns, Grid(edges, order))
        return model, *_lowest(model, floor, count + 1)

    k2 = solved(guess, 6, 12, 1)[1]
    for fineness in (1, 1.5, 2.5) + (5, 10) * (projected.size == 1):
        model, k2, vectors = solved(k2, 10, 13 + fineness, fineness)
        error = abs(solved(k2, 13, 17 + 2 * fineness, fineness)[1] - k2)[:count]
        enclosed = np.array([curves.span(level, 13)[1] < curves.R[-1] for level in k2[:count]])
        if (error < _RADIAL_TOLERANCE * abs(k2).max())[enclosed].all():
            break
    return model, k2, vectors, 2 * error


def _lowest(model: SmallModel, floor: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    size = model.matrix.shape[0]
    inverse = LinearOperator((size, size), model.solver(floor), dtype=float)
    start = np.random.default_rng(0).normal(size=size)
    span = min(size, 3 * count + 40)
    values, vectors = eigsh(
        model.matrix, count, sigma=floor, OPinv=inverse, v0=start, ncv=span, tol=1e-9
    )
    return np.sort(values), vectors[:, values.argsort()].T
