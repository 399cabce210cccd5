"""The levels in which a group of particles can leave, and which sets of them can make a term.

`fragments_of` lists a group's lowest levels by term, solving only pairs. `can_make` is the
selection rule: the fragments' exchange symmetries or spins must couple to those of the whole, and
their L and parities, with some relative motion, to its L and parity.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from operator import le

from ...harmonics.symmetry.characters import character, class_size
from ...harmonics.symmetry.combinations import first_degree
from ...harmonics.symmetry.projector import Symmetry
from ...model import young
from ...model.forces.limits import confining_triples
from ...model.forces.of_system import all_forces, pair_force, pair_forces
from ...model.forces.three_body import ray_forces
from ...model.j_terms import usual_j_terms
from ...model.particles import total_spins
from ...model.spaces import coupled_orbits, orbital_momenta
from ...model.system import System, distinct_waves, kinds_of_pair, pair_in_wave, pair_waves
from ...model.terms import Term
from ...model.young import Diagram
from ...representations.fragments.by_j import pair_levels, relative_orbits
from ...representations.fragments.pairs import pair_states
from ...representations.protocol import Problem
from ...representations.registry import harmonics
from ...runtime.caching import cached

# Heuristic limits of the search, which trade its time against an exotic lowest fragment.
_HIGHEST_L = 4  # of a fragment whose forces are the same in all waves
_L_BEYOND_THE_FORCES = 2  # by wave: above the highest l that has an attraction of its own
_SURVEY_K = {3: 20, 4: 8}  # the cut-off of a rough energy, by the number of particles; else 4
_SURVEY_K_WITH_J = {3: 6, 4: 4}  # the same above the first degree, as a J has many more channels
_CLEARLY_HIGHER = 0.2  # of a rough energy

Orbit = tuple[int, int]
"""L and the parity."""


@dataclass(frozen=True)
class Fragment:
    """Level number `state` of a group. The `term` has a diagram for each set of the whole system.

    Three or more particles are a `problem` that is yet to be solved. They have a rough `energy`
    if a force depends on the wave, and else the `degree` of their lowest harmonic.
    """

    term: Term
    state: int = 0
    energy: float = 0.0
    problem: Problem | None = None
    degree: int | None = None

    def is_at_most(self, other: "Fragment") -> bool:
        """Whether it lies no higher than another level of the same particles, without solving."""
        if self.problem is None:
            return self.energy <= other.energy
        if self.term == other.term or self.state:
            return self.term == other.term and self.state <= other.state
        if self.degree is None or other.degree is None:
            return self.energy + _CLEARLY_HIGHER * abs(self.energy) < other.energy
        if self.degree == 0:
            return True  # a state without nodes is the lowest of all
        # As in the shell model, two more quanta and no less L cost more, at one exchange symmetry.
        is_alike = self.term.diagrams == other.term.diagrams and self.term.L <= other.term.L
        return is_alike and self.degree + 2 <= other.degree


def fragments_of(whole: Problem, members: tuple[int, ...], count: int) -> list[Fragment]:
    """The first `count` levels of each term, none before one that is known to lie lower."""
    system = whole.system
    if any(0 < len(set(members) & set(triple)) < 3 for triple in confining_triples(system)):
        return []
    if len(members) == 1:
        spin = system.particles[members[0] - 1].spin
        if whole.term.J is not None:
            return [Fragment(Term(0, 1, (), J=spin))]
        terms = (Term(0, 1, d, spin=spin, space=system.space) for d in _diagrams(whole, members))
        return list(map(Fragment, terms))
    group = system.subsystem(lined_up(system, members))
    if whole.term.J is not None:
        return _fragments_with_j(group, count)
    forces = [force for pair in kinds_of_pair(group) for force in pair_forces(group, pair)]
    if not any(force.attracts for force in [*forces, *ray_forces(group)]):
        return []
    spins = [0.0]
    if whole.term.spin is not None:  # the totals that the others can complete to the term's
        others = [p.spin for n, p in enumerate(system.particles, 1) if n not in members]
        spins = total_spins([whole.term.spin, *others])
    levels = [
        replace(level, term=replace(term, diagrams=diagrams))
        for diagrams in _diagrams(whole, members)
        for term in _terms(group, tuple(d for d in diagrams if sum(d) > 1), system.by_wave)
        if (term.spin or 0) in spins
        for level in _levels(group, term, count, system.by_wave)
    ]
    return sorted(levels, key=lambda level: (level.degree or 0, level.energy, level.state))


@cached
def _fragments_with_j(group: System, count: int) -> list[Fragment]:
    if len(group.particles) == 2:
        return [Fragment(term, s.nodes, s.energy) for term, s in pair_levels(group, count)]
    if all(force.length is None for force in [*all_forces(group), *ray_forces(group)]):
        return []
    levels, above = [], _SURVEY_K_WITH_J.get(len(group.particles), 2)
    for text in usual_j_terms(group):
        problem = Problem(group, term := Term.parse(text, group))
        K_max = first_degree(Symmetry.of(group, term), term) + above
        energy = next(harmonics().levels(replace(problem, K_max=K_max), 1)).answer.energies[0]
        levels += [Fragment(term, state, float(energy), problem) for state in range(count)]
    return sorted(levels, key=lambda level: (level.energy, level.state))


def lined_up(system: System, members: tuple[int, ...]) -> tuple[int, ...]:
    """A group's members, in the order in which its identical sets are those of the whole."""
    rank = {n: index for index, same in enumerate(system.identical_sets) for n in same}
    return tuple(sorted(members, key=lambda n: rank.get(n, len(rank))))


def _diagrams(whole: Problem, members: tuple[int, ...]) -> Iterator[tuple[Diagram, ...]]:
    """The group's possible Young diagrams: for each identical set, one inside the whole's."""
    options = []
    for same, outer in zip(whole.system.identical_sets, whole.term.diagrams, strict=True):
        inner = young.diagrams(len(set(same) & set(members)))
        options.append([d for d in inner if len(d) <= len(outer) and all(map(le, d, outer))])
    return product(*options)


def _terms(group: System, diagrams: tuple[Diagram, ...], by_wave: bool) -> list[Term]:
    """The terms in which a group with these exchange symmetries is tried."""
    space = group.space
    if len(group.particles) == 2 and by_wave:
        waves = pair_waves(group, (1, 2))
        return [Term(w.l, (-1) ** w.l, diagrams, spin=w.S, space=space) for w in waves]
    if len(group.particles) == 2:
        momenta = orbital_momenta(space, _HIGHEST_L)
        allowed = (l for l in momenta if all(len(d) == 1 + l % 2 for d in diagrams))
        return [Term(l, (-1) ** l, diagrams, space=space) for l in allowed]
    highest = _highest_wave(group) + _L_BEYOND_THE_FORCES if by_wave else _HIGHEST_L
    orbits = [
        (L, parity)
        for L, parity in product(orbital_momenta(space, highest), (1, -1))
        if _can_orbit(space, len(group.particles) - 1, (L, parity))
    ]
    if not by_wave:
        return [Term(*orbit, diagrams, space=space) for orbit in orbits]
    spins = total_spins(particle.spin for particle in group.particles)
    return [Term.with_spin(group, *orbit, spin) for orbit in orbits for spin in spins]


@cached
def _levels(group: System, term: Term, count: int, by_wave: bool) -> list[Fragment]:
    if len(group.particles) == 2:
        pair = pair_in_wave(group, (1, 2), term.pair_wave) if by_wave else group
        return [Fragment(term, s.nodes, s.energy) for s in pair_states(pair, term.L, count)]
    problem, degree = Problem(group, term), first_degree(Symmetry.of(group, term), term)
    if not by_wave:
        return [Fragment(term, state, 0.0, problem, degree) for state in range(count)]
    K_max = max(_SURVEY_K.get(len(group.particles), 4), degree, _highest_wave(group))
    energy = next(harmonics().levels(replace(problem, K_max=K_max), 1)).answer.energies[0]
    return [Fragment(term, state, float(energy), problem) for state in range(count)]


def _highest_wave(group: System) -> int:
    """The highest l with an attraction that no lower wave has."""
    waves = [(pair, wave) for pair in kinds_of_pair(group) for wave in distinct_waves(group, pair)]
    return max((w.l for p, w in waves if w and pair_force(group, p, w).attracts), default=0)


def can_make(space: int, whole: Term, parts: Sequence[Term], *, twins: bool = False) -> bool:
    """Whether fragments in these terms, with any relative motion, can make the whole term.

    Each part has a diagram, perhaps empty, for every identical set of the whole.
    `twins` are two identical fragments in the same level, whose exchange restricts their orbit.
    """
    if whole.J is not None:
        return len(parts) > 2 or bool(relative_orbits(whole, parts, twins=twins))
    totals = {(0, 1)}
    for part in parts:
        totals = {J for total in totals for J in _coupled(space, total, (part.L, part.parity))}
    # Twins whose own L are coupled to J, and who orbit with l, exchange with the sign (-1)^(l + J).
    # In a plane it is the opposite if J is "S-", their only total of odd parity.
    signs = {
        (-1) ** (l + J) * parity
        for J, parity in totals
        for l, relative in _coupled(space, (J, parity), (whole.L, whole.parity))
        if _can_orbit(space, len(parts) - 1, (l, relative))
    }
    exchange = _exchange_trace(whole, parts[0]) if twins else 0
    return any(_ways(whole, parts) + sign * exchange > 0 for sign in signs)


def _can_orbit(space: int, vectors: int, orbit: Orbit) -> bool:
    """Whether so many vectors have a state with this L and parity."""
    L, parity = orbit
    if parity == (-1) ** L:
        return True
    if L:
        return space == 3 and vectors > 1
    return 1 < space <= vectors  # an odd S state is a determinant of `space` vectors


def _coupled(space: int, first: Orbit, second: Orbit) -> list[Orbit]:
    """The totals of two orbits. In a plane only L = 0 can have other than the natural parity."""
    twist = math.prod(parity * (-1) ** L for L, parity in (first, second))
    totals = coupled_orbits(space, first[0], second[0])
    return [(L, parity if space == 2 and L else twist * parity) for L, parity in totals]


def _ways(whole: Term, parts: Sequence[Term]) -> int:
    """The number of ways in which the parts' spins, or else their diagrams, make the whole's."""
    if whole.spin is not None:
        return int(whole.spin in total_spins(part.spin or 0.0 for part in parts))
    ways = 1
    for diagram, *inner in zip(whole.diagrams, *(part.diagrams for part in parts), strict=True):
        # The Littlewood-Richardson number, as the inner product of the characters.
        overlap = sum(
            character(diagram, sum(classes, ())) * math.prod(map(_class_weight, inner, classes))
            for classes in product(*(young.diagrams(sum(part)) for part in inner))
        )
        ways *= round(overlap)
    return ways


def _exchange_trace(whole: Term, twin: Term) -> int:
    """The `_ways` that are even under the exchange of two twins, less those that are odd."""
    if whole.spin is not None:
        return _ways(whole, (twin, twin)) * (-1) ** round(whole.spin)
    # After a permutation within one twin, the exchange doubles the length of each cycle.
    traces = (
        sum(
            character(diagram, tuple(2 * length for length in cycles)) * _class_weight(half, cycles)
            for cycles in young.diagrams(sum(half))
        )
        for diagram, half in zip(whole.diagrams, twin.diagrams, strict=True)
    )
    return round(math.prod(traces))


def _class_weight(diagram: Diagram, cycles: Diagram) -> float:
    """The character, times the share of all permutations that have these cycles."""
    return character(diagram, cycles) * class_size(cycles) / math.factorial(sum(cycles))
