"""Correlated Gaussians, as the public calls see them."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...model.forces import Force, pair_force
from ...model.refinement import Step
from ...model.system import System
from ..protocol import Levels, Problem, Representation, Task
from .dipoles import line_strengths
from .heavy import has_edge
from .ladder import ladder_of
from .limits import Pace, can_judge, limit_of
from .means import pair_kinds
from .states import GaussianStates
from .storage import stored_states

MAX_BODIES = 6
MAX_STATES = 30
MAX_L = 4

# In the units of `ladder.work`, which take about a second each.
USUAL_WORK = 35.0
WORK_FOR_A_TOLERANCE = 400.0
_AIM = 0.4  # of the usual tolerance


class CorrelatedGaussians(Representation):
    """The `Representation` for the bound states of three to six bodies with central forces."""

    name = "gaussians"

    usual_tolerance = 1e-4
    """Relative to the level. Each further digit takes about ten times as long."""

    states = staticmethod(GaussianStates)
    line_strengths = staticmethod(line_strengths)

    def refusal(self, problem: Problem, task: Task) -> str:
        system, bodies = problem.system, len(problem.system.particles)
        if task not in ("levels", "transitions"):
            return f"Gaussians give bound states only, and no {task}."
        if not 3 <= bodies <= MAX_BODIES:
            return f"{system.name} has {bodies} particles, and Gaussians take 3 to {MAX_BODIES}."
        if system.by_wave:
            return "Gaussians have no definite l of a pair, so they cannot take a force by wave."
        if system.extra is not None:
            return "An `extra` term is a matrix between harmonics, which Gaussians cannot take."
        if system.hyperradial is not None:
            return "Gaussians take pair forces only, and no hyper-radial potential."
        if problem.term.L > MAX_L:
            return f"The term has L = {problem.term.L}, and Gaussians stop at L = {MAX_L}."
        forces = _forces(system)
        if not any(force.minimum < force.limit for force in forces):
            return f"No pair in {system.name} attracts, so Gaussians have no state to look for."
        if any(map(_has_no_floor, forces)):
            return "Gaussians take no potential that falls without end, or as -1/r^2 or faster."
        if any(force.own and force.own.walls != (0, math.inf) for force in forces):
            return "A potential has an infinite wall, at which no Gaussian vanishes. Cap it."
        return ""

    def is_preferred(self, problem: Problem) -> bool:
        """Beyond three bodies, harmonics converge well only in a smooth trap."""
        system = problem.system
        if len(system.particles) < 4 or self.refusal(problem, "levels"):
            return False
        return not all(map(_is_smooth_trap, _forces(system)))

    def levels(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        if count > MAX_STATES:
            raise ValueError(
                f"count={count} is beyond {MAX_STATES} states, the limit of Gaussians. Lower it."
            )
        ladder = ladder_of(problem.system, problem.term, count)
        pace, held = _pace(_forces(problem.system)), None
        for rungs in ladder.climb(WORK_FOR_A_TOLERANCE if problem.tolerance else USUAL_WORK):
            top, store = rungs[-1], partial(stored_states, ladder.hamiltonian.space)
            levels = Levels(top.energies, store, rungs, top.rounding)
            held = Step(levels, *limit_of(rungs, pace), checked=True)
            if can_judge(rungs) and (problem.tolerance or not self._is_barely_good(held)):
                yield held
                held = None
        if held is not None:
            yield held

    def _is_barely_good(self, step: Step[Levels]) -> bool:
        """Such a step would end a default run, which goes on to its aim if the budget allows."""
        excess = np.max(step.error / (self.usual_tolerance * abs(step.values)))
        return bool(_AIM < excess <= 1)


def _forces(system: System) -> list[Force]:
    return [pair_force(system, pairs[0]) for pairs in pair_kinds(system)]


def _pace(forces: list[Force]) -> Pace:
    if any(force.core for force in forces):
        return Pace.STALLING
    return Pace.SLOWING if any(map(has_edge, forces)) else Pace.STEADY


def _has_no_floor(force: Force) -> bool:
    if force.limit == -math.inf:
        return True
    if force.minimum > -math.inf or force.length is None:
        return False
    r = 1e-8 * force.length
    return bool(force.kinetic * r**2 * force(r) < -1e-3)


def _is_smooth_trap(force: Force) -> bool:
    if force.length is None:
        return True
    is_rough = force.coulomb or force.core or force.breaks or np.isinf(force.minimum)
    return force.limit == math.inf and not is_rough
