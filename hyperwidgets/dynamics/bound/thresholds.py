"""The lowest energy at which a system of a given symmetry can come apart."""

import math
from collections.abc import Iterator
from itertools import product

from ...harmonics.coupled.characters import character
from ...model import young
from ...model.caching import cached
from ...model.forces import hyperradial_force, pair_force
from ...model.system import System
from ...model.terms import Term
from ...model.young import Diagram
from ...representations.fragments.channels import three_body_threshold
from ...representations.fragments.pairs import pair_equations, pair_states
from ...representations.protocol import Problem
from ...representations.registry import HARMONICS
from .spin_thresholds import splits_with_spin
from .splits import Split, Threshold, lowest_of, partitions


def lowest_threshold(problem: Problem) -> float:
    """Infinite if the forces confine. Beyond three bodies, L and parity forbid no split."""
    if len(problem.system.particles) == 2 and not problem.system.extra:
        return pair_equations(problem.system, problem.term.L, problem.term.pair_wave).threshold
    system, term = problem.system, problem.term
    shift = HARMONICS.limit_of_extra(problem) if system.extra else 0.0
    if not math.isfinite(shift):
        return shift
    if len(system.particles) == 3:
        return shift + three_body_threshold(system, term)
    shift += hyperradial_force(system).limit
    if not math.isfinite(shift):
        return math.inf  # if it falls, `require_stable` has found that the pairs outweigh it
    return shift + _lowest_split(problem).energy


def threshold_error(problem: Problem) -> float:
    """What the fragments of three or more bodies leave in `lowest_threshold`."""
    system = problem.system
    if len(system.particles) < 4:
        return 0.0
    return _lowest_split(problem).error


@cached
def _lowest_split(problem: Problem) -> Threshold:
    if problem.system.by_wave:
        return lowest_of(splits_with_spin(problem.system, problem.term.spin or 0.0), problem)
    return lowest_of(_splits(problem.system, problem.term.diagrams), problem)


def _splits(system: System, diagrams: tuple[Diagram, ...]) -> Iterator[Split]:
    for first, second, apart in partitions(system):
        for a, b in _shared_out(system, diagrams, first):
            for one, other in product(_states(system, first, a), _states(system, second, b)):
                yield Split(apart) + one + other


def _shared_out(
    system: System, diagrams: tuple[Diagram, ...], first: tuple[int, ...]
) -> Iterator[tuple[tuple[Diagram, ...], ...]]:
    """The diagrams that the two fragments can have, set by set."""
    options = []
    for members, whole in zip(system.identical_sets, diagrams, strict=True):
        size = len(set(members) & set(first))
        pairs = product(young.diagrams(size), young.diagrams(len(members) - size))
        allowed = [pair for pair in pairs if _occurs(whole, *pair)]
        # Where both can be symmetric, no other choice lies lower.
        options.append([p for p in allowed if len(p[0]) < 2 and len(p[1]) < 2] or allowed)
    for choice in product(*options):
        yield tuple(tuple(pair[side] for pair in choice if sum(pair[side]) > 1) for side in (0, 1))


def _occurs(whole: Diagram, a: Diagram, b: Diagram) -> bool:
    def order(cycles: Diagram) -> int:
        return math.prod(cycles) * math.prod(math.factorial(cycles.count(n)) for n in set(cycles))

    classes = product(young.diagrams(sum(a)), young.diagrams(sum(b)))
    terms = (
        character(whole, x + y) * character(a, x) * character(b, y) / order(x) / order(y)
        for x, y in classes
    )
    return sum(terms) > 0.5


def _states(system: System, members: tuple[int, ...], diagrams: tuple[Diagram, ...]) -> list[Split]:
    if len(members) == 1:
        return [Split()]
    # In this order the fragment's identical sets line up with the diagrams.
    rank = {n: index for index, same in enumerate(system.identical_sets) for n in same}
    ordered = sorted(members, key=lambda n: rank.get(n, len(rank)))
    return _candidates(system.subsystem(ordered), diagrams)


@cached
def _candidates(fragment: System, diagrams: tuple[Diagram, ...]) -> list[Split]:
    """For the lowest state of a fragment, bound or in further pieces."""
    found, symmetric = list(_splits(fragment, diagrams)), all(len(d) == 1 for d in diagrams)
    if len(fragment.particles) == 2:
        return found + [Split(s.energy) for s in pair_states(fragment, int(not symmetric), 1)]
    forces = [pair_force(fragment, pair) for pair in fragment.pairs]
    if any(force.minimum < force.limit for force in forces):
        orbits = [(0, 1)] if symmetric else [(0, 1), (1, -1), (1, 1)]
        found += [Split(0.0, (Problem(fragment, Term(*orbit, diagrams)),)) for orbit in orbits]
    return list(dict.fromkeys(found))
