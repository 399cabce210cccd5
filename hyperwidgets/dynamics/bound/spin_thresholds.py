"""The ways to come apart where forces depend on the wave, and only the total spin is kept."""

from collections.abc import Iterator
from itertools import product

from ...harmonics.coupled.symmetry import Symmetry
from ...harmonics.symmetric import first_degree
from ...model.caching import cached
from ...model.forces import pair_forces
from ...model.system import System, pair_in_wave, pair_waves
from ...model.terms import Term
from ...model.waves import total_spins
from ...representations.fragments.pairs import pair_states
from ...representations.protocol import Problem
from ...representations.registry import HARMONICS
from .splits import Split, lowest_of, partitions

# The L and parity in which a fragment of three or more particles is sought.
_ORBITS = ((0, 1), (1, -1), (1, 1))
_SURVEY_K = {3: 20, 4: 8}  # at which these are compared; 4 for more particles


def splits_with_spin(system: System, spin: float) -> Iterator[Split]:
    """Into any two fragments whose spins can make this total."""
    for first, second, apart in partitions(system):
        for a, b in product(_spins(system, first), _spins(system, second)):
            if spin in total_spins([a, b]):
                for one, other in product(_states(system, first, a), _states(system, second, b)):
                    yield Split(apart) + one + other


def _spins(system: System, members: tuple[int, ...]) -> list[float]:
    return total_spins(system.particles[n - 1].spin for n in members)


def _states(system: System, members: tuple[int, ...], spin: float) -> list[Split]:
    return [Split()] if len(members) == 1 else _candidates(system.subsystem(members), spin)


@cached
def _candidates(fragment: System, spin: float) -> list[Split]:
    """For the lowest state of a fragment, bound or in further pieces."""
    found = list(dict.fromkeys(splits_with_spin(fragment, spin)))
    if len(fragment.particles) == 2:
        waves = [wave for wave in pair_waves(fragment, (1, 2)) if spin == wave.S]
        levels = [pair_states(pair_in_wave(fragment, (1, 2), wave), wave.l, 1) for wave in waves]
        return found + [Split(states[0].energy) for states in levels if states]
    forces = [force for pair in fragment.pairs for force in pair_forces(fragment, pair)]
    if all(force.minimum >= force.limit for force in forces):
        return found
    terms = [Term.with_spin(fragment, L, parity, spin) for L, parity in _ORBITS]
    problem = Problem(fragment, min(terms, key=lambda term: _rough_energy(fragment, term)))
    # A level in the continuum never settles, so only one that promises to be bound is refined.
    estimate = next(HARMONICS.levels(problem, 1)).values[0]
    if estimate < lowest_of(found, problem).energy:
        found.append(Split(0.0, (problem,)))
    return found


def _rough_energy(fragment: System, term: Term) -> float:
    first = first_degree(Symmetry.of(fragment, term), term)
    K_max = max(_SURVEY_K.get(len(fragment.particles), 4), first)
    step = next(HARMONICS.levels(Problem(fragment, term, K_max=K_max), 1))
    return float(step.answer.energies[0])
