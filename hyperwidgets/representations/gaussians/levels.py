"""Ever larger bases, within a budget of counted work, and the limit that their levels imply.

Each stage adds functions by the stochastic search, up to sqrt(2) times as many, and then optimises
them all. Only the variational energies are rigorous: the errors are read from their progress.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...model.forces.three_body import ray_forces
from ...model.system import System
from ...model.terms import Term
from ...runtime.caching import cached_growing
from ...runtime.refinement import error_from
from ...runtime.resources import one_thread
from .basis import Expansion, Gaussians
from .forces import all_forces, has_edge, has_two_wells
from .hamiltonian import Hamiltonian
from .optimization import EVALUATIONS, optimized
from .stochastic import CANDIDATES, StochasticSearch

SEED = 0
DOUBLING = 2  # so many stages double the basis
_LARGEST_BASIS = 1500  # real functions
_FEWEST_JUDGED = 16  # a smaller basis says too little about a larger one
# One doubling can gain little by chance, so it is credited with this share of the one before.
_LEAST_RATIO = 1 / 4
# The limit is extrapolated no further than if the error fell as the square of the size.
_LARGEST_EXTRAPOLATION = 1 / 3
_SLOW_GAINS = 9.0  # the sum of all gains to come, if each doubling gains 0.9 of the last
_SETTLED = 0.1  # of a level; with a larger error it may not have found its well yet

Obstacle = Literal["two wells", "hard core", "edge"] | None


@dataclass(frozen=True)
class Stage(Expansion):
    """The levels of one basis, with two errors that no comparison of stages shows.

    The search lowers the energy plus a ridge. So it may have given up as much energy as that ridge
    has, the `search_bias`, which counts where a few functions are all but exact.
    """

    energies: np.ndarray
    rounding: np.ndarray
    search_bias: np.ndarray


Stages = tuple[Stage, ...]


class GrowingBasis:
    """The stages of a term. Each has a seed of its own, so none depends on when it is reached."""

    def __init__(self, system: System, term: Term, count: int) -> None:
        self.hamiltonian, self._count = Hamiltonian(system, term), count
        self._known: dict[int, Stage] = {}

    def grow(self, budget: Callable[[Stages], float]) -> Iterator[Stages]:
        """After each new stage, yield all so far that are large enough to hold every level.

        It ends when the next would pass the `budget` of work that the stages so far have earned.
        """
        hamiltonian, spent = self.hamiltonian, 0.0
        functions = StochasticSearch(hamiltonian.for_search(1), np.random.default_rng(SEED)).first()
        stages: Stages = ()
        for size in (round(2 ** (k / DOUBLING)) for k in itertools.count(DOUBLING)):
            spent += _work(hamiltonian, len(functions), size)
            too_large = spent > budget(stages) or size * hamiltonian.space.parts > _LARGEST_BASIS
            if stages and (too_large or (limit_of(stages)[1] < 3 * stages[-1].rounding).all()):
                return
            if size not in self._known:
                try:
                    self._known[size] = self._stage(functions, size)
                except np.linalg.LinAlgError:
                    if not stages:
                        raise
                    return  # rounding has ruined the matrices, and the last stage stands
            if stages and self._known[size].rounding.max() > limit_of(stages)[1].max():
                return  # rounding alone now exceeds the last stage's error
            functions = self._known[size].functions
            if size >= self._count:
                stages += (self._known[size],)
                yield stages

    @one_thread()
    def _stage(self, functions: Gaussians, size: int) -> Stage:
        eased, count = self.hamiltonian.for_search(size), self._count
        search = StochasticSearch(eased, np.random.default_rng([SEED, size]))
        old = eased.solve(functions, count)
        new = eased.solve(search.grown(old, size, count), count)
        before = (old if len(old.energies) == len(new.energies) else new).energies.sum()
        functions = optimized(eased, new, before)
        del old, new  # their matrices are large
        final = self.hamiltonian.solve(functions, count)
        rounding = self.hamiltonian.rounding(final)
        search_bias = eased.ridge(functions) @ final.coefficients**2
        return Stage(functions, final.coefficients, final.energies, rounding, search_bias)


growing_basis = cached_growing(GrowingBasis)
"""It is kept, so that a finer tolerance goes on from where a coarser one stopped."""


def _work(hamiltonian: Hamiltonian, old: int, new: int) -> float:
    """The cost of a stage from one size to the next, in units of about a second on one core."""
    space, prefactor = hamiltonian.space, hamiltonian.space.prefactor
    per_integral = 40.0 * space.vectors**2 + 40 * hamiltonian.means.tabulated_rows
    per_integral += 10 * (hamiltonian.rough_triples.terms + hamiltonian.triples.terms / EVALUATIONS)
    per_integral *= 1 + 0.7 * prefactor.vectors**2 + 0.5 * len(prefactor.minors)
    per_integral *= 3 if space.oscillating else 1
    integrals = EVALUATIONS * new**2 / 2 + CANDIDATES * (new**2 - old**2) / 4
    algebra = (0.25 * EVALUATIONS + 0.6 * (new - old)) * (space.parts * new) ** 3
    calls = 1e6 * EVALUATIONS + 1e7 * (new - old)
    return 1e-9 * (per_integral * space.image_count * integrals + algebra + calls)


def obstacle_in(system: System) -> Obstacle:
    """The feature of the forces that hinders the search most, if there is one."""
    forces = all_forces(system) + ray_forces(system)
    if any(map(has_two_wells, forces)):
        return "two wells"  # it can settle in one, and never see a lower state in the other
    if any(force.core for force in forces):
        return "hard core"  # it stalls for several stages at a time
    if any(map(has_edge, forces)):
        return "edge"  # the quick gains hide a part that falls much more slowly
    return None


def has_error(stages: Stages) -> bool:
    """Whether there are enough stages to estimate an error."""
    return len(stages) > 2 * DOUBLING and len(stages[-1].functions) >= _FEWEST_JUDGED


def limit_of(stages: Stages, obstacle: Obstacle = None) -> tuple[np.ndarray, np.ndarray]:
    """The levels of an infinite basis, and their errors.

    Single stages gain unevenly, so the bases of a quarter, a half and the whole size are compared.
    All that remains is taken to be no more than the last doubling gained, or more if the gains
    fall slowly. The true level lies in that range below the lowest variational one.
    """
    energies, rounding = stages[-1].energies, stages[-1].rounding
    if not has_error(stages) or obstacle == "two wells":
        return energies, np.full(len(energies), np.inf)
    rise = energies - np.min([stage.energies for stage in stages], axis=0)
    noise = rounding + stages[-1].search_bias + rise
    quarter, half = stages[-1 - 2 * DOUBLING].energies, stages[-1 - DOUBLING].energies
    last, before = abs(half - energies), abs(quarter - half)
    if obstacle == "hard core":
        error = _SLOW_GAINS * np.maximum(last, before) + noise
        return energies, np.where(error < _SETTLED * abs(energies), error, np.inf)
    if obstacle == "edge":
        return energies, np.maximum(_SLOW_GAINS * last, _LEAST_RATIO * before) + noise
    remaining = np.maximum(error_from((quarter, half, energies), rounding), _LEAST_RATIO * before)
    # Gains that keep their ratio add up to last^2 / (before - last).
    geometric = last**2 / np.maximum(before - last, last / _LARGEST_EXTRAPOLATION + rounding)
    geometric = np.where(np.isfinite(remaining), geometric, 0)
    return energies - geometric, remaining - geometric + noise
