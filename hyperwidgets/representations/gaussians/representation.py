"""Correlated Gaussians, as the public calls see them."""

from collections.abc import Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from ...harmonics.spins import spin_chain
from ...harmonics.symmetry.projector import Symmetry
from ...model.forces.three_body import ray_forces
from ...model.spaces import PLACES
from ...runtime.checks import Refusal
from ...runtime.refinement import Step
from ...runtime.remarks import ConvergenceWarning, warn
from ..protocol import Levels, Problem, Representation, Task
from .forces import all_forces, has_no_floor, is_by_parity, is_smooth_trap
from .levels import GrowingBasis, Obstacle, Stages, growing_basis, has_error, limit_of, obstacle_in
from .potentials import is_beyond_tables
from .states.dipoles import line_strengths
from .states.sampling import sampled_means
from .states.stored import GaussianStates, stored_states
from .triple_fit import EXACT, misfit_of, missed_energy

MAX_BODIES = 6
MAX_STATES = 30
MAX_L = 4
MAX_SPIN_STATES = 16

# Budgets, in units of work that take about a second each.
USUAL_WORK = 35.0
WORK_TO_FINISH = 120.0  # for a first error, or for a tolerance that is within reach
WORK_FOR_A_TOLERANCE = 400.0
_WITHIN_REACH = 3.0  # usual tolerances; a doubling of the basis gains about as much
_WORST_MISFIT = 0.02  # of the kinetic energy; at 0.05 harmonics are better for four soft bodies
_POINTS = 2**8, 2**11  # in each batch that samples the misfit: at first, and if those are too few
_OUTWEIGHED = 5  # a step's whole error over that of its basis, at which the search ends
_AIM = 0.4  # of the usual tolerance: a default run goes on to here if its budget allows


class CorrelatedGaussians(Representation):
    """The `Representation` for the bound states of three to six bodies with central forces."""

    name = "gaussians"
    usual_tolerance = 1e-4  # each further digit takes about ten times as long

    store = staticmethod(stored_states)
    states = staticmethod(GaussianStates)
    line_strengths = staticmethod(line_strengths)

    def refusal(self, problem: Problem, task: Task) -> str:
        system, bodies = problem.system, len(problem.system.particles)
        if task not in ("levels", "transitions"):
            return f"Gaussians give bound states only, and no {task}."
        if not 3 <= bodies <= MAX_BODIES:
            return f"{system.name} has {bodies} particles, and Gaussians take 3 to {MAX_BODIES}."
        if problem.term.J is not None:
            return "A term with J couples the spins to the orbits, which Gaussians do not."
        if system.by_wave and task == "transitions":
            return "A force by wave carries a current of its own, which the dipole leaves out."
        if system.by_wave and not is_by_parity(system):
            return (
                "Gaussians take a force by wave only if it is the same in all even l, and all odd."
            )
        spins = Symmetry.of(system, problem.term).spins
        if spins and (states := len(spin_chain(*spins).paths)) > MAX_SPIN_STATES:
            return f"The term has {states} spin states, and Gaussians take {MAX_SPIN_STATES}."
        if system.extra is not None:
            return "An `extra` term is a matrix between harmonics, which Gaussians cannot take."
        if system.hyperradial is not None:
            return "Gaussians take no hyper-radial potential."
        if problem.term.L > MAX_L:
            return f"The term has L = {problem.term.L}, and Gaussians stop at L = {MAX_L}."
        forces = all_forces(system)
        if not any(force.attracts for force in forces + ray_forces(system)):
            return f"No pair in {system.name} attracts, so Gaussians have no state to look for."
        if any(map(has_no_floor, forces)):
            return "Gaussians take no potential that falls without end, or as -1/r^2 or faster."
        if any(is_beyond_tables(force, system.space) for force in forces):
            return (
                f"A potential is so singular at r = 0 that Gaussians {PLACES[system.space]} cannot "
                "integrate it. Soften it there."
            )
        if any(force.survey and force.survey.walls != (0, np.inf) for force in forces):
            return "A potential has an infinite wall, at which no Gaussian vanishes. Cap it."
        if any(force.limit for force in ray_forces(system)):
            return "Gaussians take no three-body force that grows with the distances."
        # Harmonics would come next, and are worse at a core than any such sum.
        if (misfit := misfit_of(system)) > _WORST_MISFIT and not any(f.core for f in forces):
            return (
                "Gaussians take a three-body force as a sum of Gaussians, which misses this one "
                f"by {misfit:.1%} of the kinetic energy."
            )
        return ""

    def is_preferred(self, problem: Problem) -> bool:
        """Beyond three bodies, harmonics converge well only in a smooth trap."""
        system = problem.system
        if len(system.particles) < 4 or self.refusal(problem, "levels"):
            return False
        forces = all_forces(system)
        if not any(force.length for force in forces):
            return True  # a three-body force alone binds them
        return not all(map(is_smooth_trap, forces))

    def remedy(self, problem: Problem, task: Task, K_max: int | None) -> str:
        return "" if problem.tolerance else "Name a tolerance, which allows some minutes of work"

    def levels(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        basis = _basis(problem, count)
        obstacle = obstacle_in(problem.system)
        if obstacle == "two wells":
            warn(
                "A potential has two wells, and Gaussians can miss the states of one. The energies "
                "are upper bounds, with no known error. Pass a K_max to solve in harmonics.",
                ConvergenceWarning,
            )

        def relative_error(stages: Stages) -> float:
            """The largest error, in units of the usual tolerance."""
            limit, error = limit_of(stages, obstacle)
            return float(np.max(error / (self.usual_tolerance * abs(limit))))

        def budget(stages: Stages) -> float:
            if problem.tolerance:
                return WORK_FOR_A_TOLERANCE
            if not has_error(stages) or 1 < relative_error(stages) < _WITHIN_REACH:
                return WORK_TO_FINISH
            return USUAL_WORK

        # A step with no error, or one that would end the run short of its aim, is withheld
        # unless it proves to be the last.
        withheld = None
        for stages in basis.grow(budget):
            withheld = _step(basis, stages, obstacle)
            if has_error(stages) and (problem.tolerance or not _AIM < relative_error(stages) <= 1):
                yield withheld
                if (withheld.error > _OUTWEIGHED * limit_of(stages, obstacle)[1]).all():
                    return  # the error is now that of a three-body force's sum of Gaussians
                withheld = None
        if withheld is not None:
            yield withheld

    def level_sketches(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        """The stages that are too small to have an error. Six bodies need 25 s to pass them."""
        basis = _basis(problem, count)
        for stages in takewhile(lambda s: not has_error(s), basis.grow(lambda _: WORK_TO_FINISH)):
            yield _step(basis, stages, None)


def _basis(problem: Problem, count: int) -> GrowingBasis:
    if count > MAX_STATES:
        raise Refusal(
            f"count={count} is beyond {MAX_STATES} states, the limit of Gaussians. Lower it."
        )
    return growing_basis(problem.system, problem.term, count)


def _step(basis: GrowingBasis, stages: Stages, obstacle: Obstacle) -> Step[Levels]:
    space, last = basis.hamiltonian.space, stages[-1]
    (limit, error), slack = limit_of(stages, obstacle), last.rounding
    if has_error(stages) and misfit_of(space.system) > EXACT:
        # What the sums of Gaussians miss is added in first order. The second order is an error.
        for points in _POINTS:
            means, errors = sampled_means(space, [last], partial(missed_energy, space), points)
            (shift, second_order), noise = means[0].T, errors[:, 0]
            if (noise < error + second_order).all():
                break
        limit, error = limit + shift, error + noise + second_order
        slack = slack + shift.clip(0) + noise
    return Step(Levels(last.energies, (space, stages), slack), limit, error, checked=True)


REPRESENTATION = CorrelatedGaussians()
