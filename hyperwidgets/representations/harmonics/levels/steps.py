"""Bound states at one cut-off or at ever higher ones, and those of a family in shared channels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from ....harmonics.symmetry.combinations import first_degree
from ....harmonics.symmetry.projector import Symmetry
from ....model.forces.limits import confining_triples
from ....model.forces.of_system import forces_by_pair
from ....model.forces.scales import scales_of
from ....radial.meshes.grid import Grid
from ....runtime.caching import cached
from ....runtime.checks import Refusal
from ....runtime.refinement import Step
from ....runtime.resources import available_memory
from ...fragments.channels import three_body_threshold
from ...protocol import Levels, Problem, SharedChannels
from ..channels.plan import Plan, frame_rows, graded_plan, has_potential, plan_channels
from ..channels.space import ChannelSpace
from ..channels.waves import lossless_l_max
from ..coupling.adiabatic import leading_span
from ..coupling.matrix import channel_matrix_up_to
from .extrapolation import extrapolate
from .solver import Spectrum, iteration_bytes, require_room, solve_levels

MAX_STATES = 30
_ROUNDING = 1e-13
_SHARED_AMPLITUDE = 2e-6  # the least that a family's channels hold; an energy loses its square
# The budgets, for steps that nobody has asked for by their K_max:
_BYTES = 6e8
# For three bodies: each K_max, and the most channels that Coulomb's and other forces get there.
_CUTOFFS = ((60, 5000, 1200), (120, 5000, 1200), (192, 2500, 900))
_FEW_WAVES_CUTOFFS = (96, 192, 384)  # where each degree has only a few channels with a force
_GRADED_CUTOFFS = (48, 96, 192, 288)  # the last only for a tolerance that is named
_ROWS_WITH_J = (4000, 16_000, 40_000)  # a J has many L and S, so a lower K_max would say little
_ROWS, _ROWS_FOR_A_TOLERANCE = (4000, 16_000), 80_000  # of all frames, in a matrix-free plan


def level_steps(problem: Problem, count: int) -> Iterator[Step[Levels]]:
    """Each step has been solved at a series of lower cut-offs too, and so knows its error."""
    if count > MAX_STATES:
        raise Refusal(
            f"count={count} is beyond {MAX_STATES} states, the limit of harmonics. Lower it."
        )
    earlier = None
    for plan, _ in groupby(_plans(problem)):
        if not earlier and plan.l_max is None:  # the size is known before anything is built
            require_room(plan, sum(plan.counts.values()), count)
        space = ChannelSpace(plan)
        if earlier and iteration_bytes(plan, space.size, count) > min(_BYTES, available_memory()):
            return
        require_room(plan, space.size, count)
        step = _step(space, count)
        if earlier and np.all(step.error > earlier.error):
            return  # the l that had to be dropped cost more than the higher K has gained
        yield step
        earlier = step


def _plans(problem: Problem) -> Iterator[Plan]:
    system, l_max, bodies = problem.system, problem.l_max, len(problem.system.particles)
    planned = partial(plan_channels, system, problem.term, may_be_matrix_free=True)
    if problem.K_max is not None or (l_max is not None and problem.tolerance is None):
        yield planned(problem.K_max, l_max)
    elif l_max is None and _suits_grading(problem):
        first = first_degree(Symmetry.of(system, problem.term), problem.term)
        for K in _GRADED_CUTOFFS[: None if problem.tolerance else -1]:
            yield graded_plan(system, problem.term, K + first)
    elif l_max is None and (
        lossless := lossless_l_max(system, problem.term, _FEW_WAVES_CUTOFFS[-1])
    ):
        yield from (planned(K, lossless) for K in _FEW_WAVES_CUTOFFS)
    elif l_max is None and has_potential(system) and (system.by_wave or bodies > 3):
        # A quick plan, and then matrix-free ones, which about double K_max at most.
        plan = planned(None, usual_K=40, quick=True)
        yield plan
        if bodies == 2 or system.extra:
            return
        first, highest = min(plan.counts), 200 if bodies == 3 else 50
        rows = np.cumsum(frame_rows(Symmetry.of(system, problem.term), first + highest)[first::2])
        budgets = _ROWS_WITH_J if problem.term.J is not None and bodies > 3 else _ROWS
        for most in budgets if problem.tolerance is None else (*budgets, _ROWS_FOR_A_TOLERANCE):
            K_max = min(first + 2 * (int((rows <= most).sum()) - 1), 2 * plan.K_max + 6)
            if K_max > plan.K_max:
                plan = planned(K_max)
                yield plan
    else:
        for number, (K, coulomb, other) in enumerate(_CUTOFFS):
            channels = (other if has_potential(system) else coulomb) if bodies == 3 else None
            yield planned(None, l_max, usual_K=K, most_channels=channels, quick=number == 0)


def _suits_grading(problem: Problem) -> bool:
    """Whether it is three bodies with a J, whose potentials die out and so spare the high waves."""
    system = problem.system
    if problem.term.J is None or len(system.particles) != 3 or system.extra or not system.potential:
        return False
    is_held = bool(confining_triples(system))
    return not is_held and all(force.limit == 0 for _, force in forces_by_pair(system))


def _step(space: ChannelSpace, count: int) -> Step[Levels]:
    system, plan = space.system, space.plan
    threshold = three_body_threshold(system, space.term) if plan.is_graded else math.inf
    spectrum = solve_levels(space, count, threshold)
    cusps, energies = scales_of(system).has_cusps, spectrum.energies[-1]
    limit, error = np.transpose(
        [extrapolate(spectrum.cutoffs, E, system, cusps) for E in spectrum.energies.T]
    )
    if cusps and len(system.particles) == 3 and not system.extra:
        # The series in 1/K takes the lost cusp to first order. The second, rest^2 / binding, counts
        # for a barely bound level, whose whole tail changes with a small shift of its energy.
        rest, binding = abs(energies - limit), three_body_threshold(system, space.term) - limit
        error += np.divide(rest**2, binding + rest, out=rest.copy(), where=binding > 0)
    levels = Levels(energies, spectrum, spectrum.error)
    error += spectrum.error + _ROUNDING * abs(energies)
    if plan.is_graded and plan.K_max >= _GRADED_CUTOFFS[1]:
        # A level of the continuum falls to the threshold as 1 / K^2, and calls for no more steps.
        is_free = energies - threshold > spectrum.energies[-3:][0] - energies
        limit[is_free], error[is_free] = energies[is_free], 0
    return Step(levels, limit, error, checked=True)


def shared_channels(problems: Sequence[Problem], solutions: Sequence[Spectrum]) -> SharedChannels:
    """Put the states of similar systems on combinations of the channels of the finest of them."""
    finest = max((spectrum.space for spectrum in solutions), key=lambda s: (s.plan.K_max, s.size))
    grids, states = [], []
    for problem, spectrum in zip(problems, solutions, strict=True):
        if (plan := replace(finest.plan, system=problem.system)) != spectrum.space.plan:
            spectrum = _solved_again(plan, len(spectrum.error))
        top = spectrum.states[max(spectrum.states)]
        columns = finest.taken_from(spectrum.space, top.reshape(-1, top.shape[-1]).T)
        states.append(columns.T.reshape(*top.shape[:2], -1))
        grids.append(spectrum.grid)
    basis = leading_span(np.concatenate(states, axis=1), _SHARED_AMPLITUDE)
    return SharedChannels(grids, [s @ basis for s in states], partial(_coupling, finest, basis))


@cached
def _solved_again(plan: Plan, count: int) -> Spectrum:
    return solve_levels(ChannelSpace(plan), count)


def _coupling(
    finest: ChannelSpace, basis: np.ndarray, problem: Problem, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    space = ChannelSpace(replace(finest.plan, system=problem.system))
    columns, onto = np.linalg.qr(space.taken_from(finest, basis))
    W = channel_matrix_up_to(space, grid.edges[-1]).projected(columns)
    return grid.at(W, W.breaks), onto
