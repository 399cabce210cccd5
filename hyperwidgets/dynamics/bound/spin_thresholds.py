"""The lowest threshold where forces depend on the wave, so that only the total spin is kept."""

import math
from itertools import combinations, product

from ...harmonics.coupled.symmetry import Symmetry
from ...harmonics.symmetric import first_degree
from ...model.caching import cached
from ...model.system import System, pair_in_wave, pair_waves
from ...model.terms import Term
from ...model.waves import total_spins
from ...representations.fragments.pairs import pair_limit, pair_states
from ...representations.protocol import Problem
from ...representations.registry import HARMONICS

# The L and parity in which a fragment of three or more particles is sought.
_ORBITS = ((0, 1), (1, -1), (1, 1))
_SURVEY_K = {3: 20, 4: 8}  # at which these are compared; 4 for more particles


def lowest_split_with_spin(system: System, spin: float) -> float:
    """Over all pairs of fragments whose spins can make this total."""
    numbers, seen, energies = range(1, len(system.particles) + 1), set(), []
    for size in range(1, len(numbers) // 2 + 1):
        for first in combinations(numbers, size):
            second = tuple(n for n in numbers if n not in first)
            kinds = tuple(sorted(system.particles.index(system.particles[n - 1]) for n in first))
            apart = sum(pair_limit(system, (i, j)) for i in first for j in second)
            if kinds in seen or not math.isfinite(apart):
                continue
            seen.add(kinds)
            energies += [
                apart + _ground(system, first, a) + _ground(system, second, b)
                for a, b in product(_spins(system, first), _spins(system, second))
                if spin in total_spins([a, b])
            ]
    return min(energies, default=math.inf)


def _spins(system: System, members: tuple[int, ...]) -> list[float]:
    return total_spins(system.particles[n - 1].spin for n in members)


def _ground(system: System, members: tuple[int, ...], spin: float) -> float:
    return 0.0 if len(members) == 1 else _lowest_energy(system.subsystem(members), spin)


@cached
def _lowest_energy(fragment: System, spin: float) -> float:
    """Of a fragment, bound or in further pieces."""
    split = lowest_split_with_spin(fragment, spin)
    if len(fragment.particles) == 2:
        waves = [wave for wave in pair_waves(fragment, (1, 2)) if spin == wave.S]
        found = [pair_states(pair_in_wave(fragment, (1, 2), wave), wave.l, 1) for wave in waves]
        return min([split, *(states[0].energy for states in found if states)])
    if not fragment.potential and min(map(fragment.coulomb_strength, fragment.pairs)) >= 0:
        return split
    terms = [Term.with_spin(fragment, L, parity, spin) for L, parity in _ORBITS]
    lowest = min(terms, key=lambda term: _rough_energy(fragment, term))
    step = next(HARMONICS.levels(Problem(fragment, lowest), 1))
    return min(split, float(step.values[0])) if step.answer.energies[0] < split else split


def _rough_energy(fragment: System, term: Term) -> float:
    first = first_degree(Symmetry.of(fragment, term), term)
    K_max = max(_SURVEY_K.get(len(fragment.particles), 4), first)
    step = next(HARMONICS.levels(Problem(fragment, term, K_max=K_max), 1))
    return float(step.answer.energies[0])
