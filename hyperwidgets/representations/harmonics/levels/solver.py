"""The lowest levels of a channel space, at its cut-off and at a series of lower ones.

1. Rough adiabatic curves give a small basis of channels, and a grid in R.
2. On that small model the grid is refined, and the matrix's inertia shows that no level is missed.
3. Its states start an iteration on all channels, which the small model preconditions.
4. The iteration is repeated at lower cut-offs, for the extrapolation in K.
5. So far a three-body force had a rough rule. A last iteration with the fine one shifts them all.
"""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ....model.forces.scales import scales_of
from ....radial.levels.hamiltonian import RadialHamiltonian
from ....radial.meshes.grid import Grid
from ....runtime.checks import require_memory
from ....runtime.progress import track
from ....runtime.remarks import ConvergenceWarning, warn
from ...protocol import origin_power
from ..channels.plan import Plan, has_potential
from ..channels.space import ChannelSpace
from ..coupling.adiabatic import leading_span, small_basis
from ..coupling.eigensolver import lowest_eigenpairs
from ..coupling.hamiltonian import Hamiltonian, small_model
from ..coupling.matrix import SUMMED_NUMBERS, ChannelMatrix, pair_matrix, radii_up_to, with_triples
from ..coupling.pair_terms import quadrature_error
from .extrapolation import chosen_cutoffs, few_cutoffs, stored_cutoffs
from .rough_curves import RoughCurves

# Relative to a level. They are small, since the extrapolation magnifies what they leave.
_RADIAL_TOLERANCE, _ITERATION_TOLERANCE = 2e-11, 1e-12
_CONTINUUM_TOLERANCE = 1e-6  # of the height above the threshold; such a level is never reported
_ITERATION_MARGIN = 10  # on the iteration's own estimate, which is of first order only
_FINENESSES = (1, 1.5, 2.5, 5)  # of the grids that are tried
_ROUGH_ORDER, _ORDER, _CHECK_ORDER = 6, 10, 13  # of the polynomials in R
_DEPTH = 13  # e-foldings of a state at the wall; e^(-2 * 13) is below the radial tolerance
_FAR_APART = 20  # the ratio of two levels' sizes, from which each needs its own channels
_SPARE_LEVELS = 12  # the most that are carried along because they might cross the last one wanted
_SHIFTS = 4  # the most factorisations that are held at once
_SHIFT_BELOW = 0.3  # of the gap to a level's neighbour
_COPIES = 19  # of the states, at the iteration's peak


@dataclass(frozen=True)
class Spectrum:
    """`energies` (cut-off, state), and coefficients (state, radius, channel) at a few cut-offs.

    `error` is what the radial grid, the quadrature, the iteration and l_max leave.
    """

    space: ChannelSpace
    cutoffs: np.ndarray
    energies: np.ndarray
    error: np.ndarray
    grid: Grid
    states: dict[int, np.ndarray]


def solve_levels(space: ChannelSpace, count: int, threshold: float = math.inf) -> Spectrum:
    """The lowest `count` levels, bound or not. Those above the `threshold` get fewer digits."""
    scales, k2_per_energy = scales_of(space.system), 2 / space.system.units.hbar2
    radii = radii_up_to(space, scales.far)
    pairs = pair_matrix(space, radii)
    W = with_triples(pairs, space, radii, is_rough=True)
    rough = RoughCurves.holding(W, space.system, count)
    guess = rough.levels(count)
    columns = _small_basis(W, rough, guess)
    power = origin_power(space.system)
    model, k2, error = _converged_model(W.projected(columns), columns, rough, guess, power)
    require_room(space.plan, space.size, count, len(model.grid.R))
    H = Hamiltonian(W, columns, model)
    iteration, top = _iterate_all(H, k2, count, k2_per_energy * threshold)

    cutoffs = chosen_cutoffs(space.degrees, scales.has_cusps, space.size * count)
    if space.plan.is_graded:
        cutoffs = few_cutoffs(space.degrees)
    series, states, levels = np.empty((len(cutoffs), count)), {}, top
    for at, K in track(list(enumerate(cutoffs.tolist()))[::-1], "Cut-offs"):
        if cutoffs[-1] > K:
            levels = iteration.solve(levels.states[..., : space.size_at(K)])
        series[at] = levels.k2[:count]
        if K in stored_cutoffs(cutoffs):
            states[K] = levels.states[:count]
        kept = space.below_l_max[: space.size_at(K)]
        if space.plan.is_graded and min(stored_cutoffs(cutoffs)) == K and not kept.all():
            # The coarsest stage has fewer waves too, so that an observable's error shows theirs.
            states[K] = iteration.solve(levels.states, kept).states[:count]

    rise = series[-1] - series.min(axis=0)
    has_failed = rise > top.error[:count] + _RADIAL_TOLERANCE * abs(series).max()
    if has_failed.any():
        warn(
            f"A variational energy rises with K, by {rise.max() / k2_per_energy:.2g}, so the "
            "solver has missed a lower state. Raise count.",
            ConvergenceWarning,
        )
    error = np.where(has_failed, np.inf, error)
    if not space.below_l_max.all():
        error += iteration.solve(top.states, space.below_l_max).k2[:count] - series[-1]
    if space.system.three_body:
        W = with_triples(pairs, space, radii[radii < 1.1 * model.grid.edges[-1]])
        top = iteration.with_hamiltonian(Hamiltonian(W, columns, model)).solve(top.states)
        series += top.k2[:count] - series[-1]
        states[cutoffs[-1]] = top.states[:count]
    error += top.error[:count]
    for operator in W.operators:
        error += operator.error(model.grid.R, top.states[:count])
    integrals = (top.states[:count] ** 2).sum(axis=2) @ quadrature_error(space, model.grid.R)
    error = error / k2_per_energy + integrals
    return Spectrum(space, cutoffs, series / k2_per_energy, error, model.grid, states)


def iteration_bytes(plan: Plan, channels: int, count: int, points: int | None = None) -> float:
    """The peak memory of the iteration; without `points`, for a grid of the usual size."""
    points = points or 100 + 4 * count
    matrices = points * channels**2
    are_summed = (
        has_potential(plan.system)
        and not (plan.is_matrix_free or plan.goes_by_wave)
        and matrices < SUMMED_NUMBERS
    )
    return 8.0 * (_COPIES * count * channels * points + (matrices if are_summed else 0))


def require_room(plan: Plan, channels: int, count: int, points: int | None = None) -> None:
    """Refuse an iteration that would not fit into memory."""
    n_bytes = iteration_bytes(plan, channels, count, points)
    require_memory(n_bytes, f"{count} levels on {channels} channels", "Lower count or K_max.")


def _small_basis(W: ChannelMatrix, rough: RoughCurves, guess: np.ndarray) -> np.ndarray:
    """Its size is a heuristic: a larger one takes fewer, dearer iterations."""
    curves, span, lowest = rough.curves.shape[1], rough.span(guess[-1], 5), rough.span(guess[0], 5)
    most = 16 + 2 * max(len(guess), 2 * curves - 4)
    columns = small_basis(W, span, curves + 2, most, evenly=curves > 4)
    if span[1] > _FAR_APART * lowest[1]:  # then those radii have passed over the lowest level
        columns = leading_span(np.hstack([columns, small_basis(W, lowest, 3, 16)]).T, 1e-6)
    return columns


def _lowest(model: RadialHamiltonian, count: int, k2: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The small model's lowest levels and vectors, given rough values of the first ones."""
    spread = 0.02 * (abs(k2[0]) + np.ptp(k2)) + model.grid.edges[-1] ** -2.0
    return model.lowest(count, k2[0] - spread, spread)


def _converged_model(
    projected: ChannelMatrix,
    columns: np.ndarray,
    rough: RoughCurves,
    guess: np.ndarray,
    power: float,
) -> tuple[RadialHamiltonian, np.ndarray, np.ndarray]:
    """Refine the grid until a finer, longer one agrees. Gives the levels and the grid's error."""

    def solve(
        edges: np.ndarray, order: int, k2: np.ndarray
    ) -> tuple[RadialHamiltonian, np.ndarray]:
        model = small_model(projected, columns, Grid(edges, order, power=power))
        return model, _lowest(model, len(guess), k2)[0]

    k2 = solve(rough.edges(guess, _DEPTH - 1, 1), _ROUGH_ORDER, guess)[1]
    for fineness in _FINENESSES:
        edges = rough.edges(k2, _DEPTH + fineness, fineness)
        longer = rough.edges(k2, _DEPTH + 4 + 2 * fineness, fineness)
        model, k2 = solve(edges, _ORDER, k2)
        error = 2 * abs(solve(longer, _CHECK_ORDER, k2)[1] - k2)
        at_wall = np.array([rough.span(level, _DEPTH)[1] == rough.R[-1] for level in k2])
        if (error < 2 * _RADIAL_TOLERANCE * abs(k2).max())[~at_wall].all():
            break
    if at_wall.any():
        # The grid can be no longer, so a shorter one shows what its wall does.
        shorter = np.r_[edges[edges < 0.4 * edges[-1]], edges[-1] / 2]
        error += at_wall * abs(solve(shorter, _ORDER, k2)[1] - k2)
    return model, k2, error


@dataclass(frozen=True)
class _Eigenstates:
    """The iteration's outcome: `states` (state, radius, channel), and the `error` of each k^2."""

    k2: np.ndarray
    states: np.ndarray
    error: np.ndarray


class _Iteration:
    """LOBPCG on all channels, for all but the last of the small model's levels `k2`.

    Each level is preconditioned by the inverse of H less a shift, which lies just below it.
    """

    def __init__(self, hamiltonian: Hamiltonian, k2: np.ndarray, threshold: float) -> None:
        self._hamiltonian = hamiltonian
        gaps = np.diff(k2)
        gaps = np.maximum(np.minimum(gaps, np.r_[gaps[0], gaps[:-1]]), 1e-6 * abs(k2).max())
        self._tolerance = _ITERATION_TOLERANCE * (abs(k2[:-1]) + gaps)
        self._tolerance += _CONTINUUM_TOLERANCE * (k2[:-1] - threshold).clip(0)
        shifts, groups = k2[:-1] - _SHIFT_BELOW * gaps, np.arange(len(gaps))
        if len(shifts) > _SHIFTS:
            # Levels at a similar distance from the first one left out can share a shift.
            logarithms = np.log(k2[-1] - shifts)
            marks = np.linspace(logarithms[0], logarithms[-1], _SHIFTS)
            groups = abs(logarithms[:, None] - marks).argmin(axis=1)
        solvers = {g: hamiltonian.preconditioner(shifts[groups == g].min()) for g in set(groups)}
        self._solvers = [solvers[group] for group in groups]

    def with_hamiltonian(self, hamiltonian: Hamiltonian) -> "_Iteration":
        """The same preconditioners, for a Hamiltonian that differs little."""
        other = copy(self)
        other._hamiltonian = hamiltonian
        return other

    def solve(self, start: np.ndarray, kept: np.ndarray | float = 1.0) -> _Eigenstates:
        """Iterate on as many channels as `start` has, or on those of them that are `kept`."""
        mask = np.broadcast_to(kept, start.shape[1:]).ravel()

        def precondition(residuals: np.ndarray, _: np.ndarray) -> np.ndarray:
            return np.array([f(r) for f, r in zip(self._solvers, residuals, strict=True)]) * mask

        flat = start.reshape(len(start), -1) * mask
        k2, states, error = lowest_eigenpairs(
            lambda x: self._hamiltonian(x) * mask, precondition, flat, self._tolerance
        )
        # An iteration that has stalled is further off than its last step suggests.
        error = np.where(error <= 1e3 * self._tolerance, _ITERATION_MARGIN * error, np.inf)
        return _Eigenstates(k2, states.reshape(start.shape), error)


def _iterate_all(
    H: Hamiltonian, guess: np.ndarray, count: int, threshold: float
) -> tuple[_Iteration, _Eigenstates]:
    """Iterate on the wanted levels, and on all above them that the other channels might bring down.

    Those are taken to fall by up to twice as much as the upper half of the wanted ones has.
    """
    carried = count
    while True:
        k2, vectors = _lowest(H.model, carried + 1, guess)
        iteration = _Iteration(H, k2, threshold)
        levels = iteration.solve(H.model.in_basis(vectors[:carried]))
        fall = 2 * (k2[:carried] - levels.k2)[count // 2 :].max()
        safe = levels.k2[count - 1] + fall - _RADIAL_TOLERANCE * abs(k2).max()
        if k2[carried] >= safe or levels.k2[count - 1] > threshold:
            return iteration, levels
        if carried > count:  # the next level may still cross, which counts as an error
            crossing = (levels.k2 - (k2[carried] - fall)).clip(0)
            return iteration, replace(levels, error=levels.error + crossing)
        below = H.model.inverse(safe + fall).negative
        carried = min(max(below, count + 1), count + _SPARE_LEVELS)
