"""The levels of two bodies, alone and for a family.

The solver works in the distance r, and results in the hyper-radius R = sqrt(mu) r.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...harmonics.symmetry.combinations import channel_counts
from ...harmonics.symmetry.projector import Symmetry
from ...radial.equations.surveyed import RadialEquations
from ...radial.levels import adaptive as radial
from ...radial.meshes.grid import Grid
from ...runtime.refinement import Step
from ..fragments.pairs import term_equations
from ..protocol import Levels, Problem, SharedChannels


def level_steps(problem: Problem, count: int) -> Iterator[Step[Levels]]:
    """Yield ever finer levels. One that does not exist lies at the threshold, with a NaN state."""
    system, term = problem.system, problem.term
    K_max = term.L if problem.K_max is None else problem.K_max
    channel_counts(Symmetry.of(system, term), term, K_max)  # refuses a term or K_max with no state
    for step in radial.level_steps(term_equations(system, term), count):
        yield Step(Levels(step.values, step.answer), step.values, step.error)


def shared_channels(
    problems: Sequence[Problem], solutions: Sequence[radial.RadialLevels]
) -> SharedChannels:
    """The states of several pairs in their channels, for an emulator."""
    roots = [math.sqrt(problem.system.reduced_mass((1, 2))) for problem in problems]
    grids = [s.grid.scaled(root) for root, s in zip(roots, solutions, strict=True)]
    states = [s.u * np.sqrt(s.grid.weights)[:, None] for s in solutions]
    return SharedChannels(grids, states, _coupling)


def _coupling(problem: Problem, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """W on a grid in R, with energies counted from 0, and the channels that it is given in."""
    mass, equations = (
        problem.system.reduced_mass((1, 2)),
        term_equations(problem.system, problem.term),
    )
    in_r = grid.scaled(1 / math.sqrt(mass))
    W = in_r.at(partial(coupling_on, equations, in_r), equations.breaks)
    unit = np.eye(equations.size)
    return (W + equations.k2_per_energy * equations.zero * unit) / mass, unit


def coupling_on(equations: RadialEquations, grid: Grid, r: np.ndarray) -> np.ndarray:
    """W at points of a grid. For a contact force it interpolates a product of states to r = 0."""
    W = equations.coupling(r)
    if equations.contact:
        to_origin = grid.sampling(np.zeros(1)).toarray()[0] / np.sqrt(grid.weights)
        W[:, 0, 0] += equations.slope_at_origin * np.interp(r, grid.R, to_origin)
    return W
