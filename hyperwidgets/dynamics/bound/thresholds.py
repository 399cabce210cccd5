"""The lowest energy at which a system in a given term can come apart.

Two and three bodies need only the levels of pairs. More can split into groups in many ways:
`_splits` lists those that can make the term, and `_lowest_split` solves their clusters by branch
and bound, refining only the split that may still be the lowest.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...model.forces.of_system import hyperradial_force
from ...model.system import System, pair_in_wave
from ...model.terms import Term
from ...representations.fragments.channels import lowest_channels, three_body_threshold
from ...representations.fragments.pairs import pair_limit, term_equations
from ...representations.protocol import Levels, Problem, Representation
from ...representations.registry import best, gaussians, harmonics
from ...runtime.caching import cached
from ...runtime.refinement import Step, refining
from .fragments import Fragment, can_make, fragments_of, lined_up

Group = tuple[int, ...]

# Relative to a cluster's energy, if the caller names no tolerance. Larger clusters are dear.
_THREE_BODY_TOLERANCE = 1e-6
_MANY_BODY_TOLERANCE = 2e-4
_ROUGH_TOLERANCE = 3e-3  # beside a cut-off, and for a level that is not shown to be bound


class Part(NamedTuple):
    """Level number `state` of two or more `members` of a system, in a term of their own."""

    members: Group
    term: Term
    state: int

    def problem(self, whole: System) -> Problem:
        if len(self.members) > 2 or self.term.J is not None:
            return Problem(whole.subsystem(self.members), self.term)
        # With the force of this wave alone, a pair's spins have no further part to play.
        i, j = self.members
        pair, L = pair_in_wave(whole, (i, j), self.term.pair_wave), self.term.L
        diagrams = ((1, 1) if L % 2 else (2,),) * len(pair.identical_sets)
        return Problem(pair, Term(L, self.term.parity, diagrams, space=whole.space))


class Threshold(NamedTuple):
    """An energy of break-up. Four or more bodies also have its `error`, and the bound `parts`."""

    energy: float
    error: float = 0.0
    parts: tuple[Part, ...] = ()


Cluster = tuple[Problem, int]
"""A term of three or more particles, and the number of a level that is yet to be solved."""


class _Split(NamedTuple):
    """Fragments at rest far apart. Their energy is the `known` one, plus each cluster's level."""

    known: float
    clusters: tuple[Cluster, ...]
    parts: tuple[Part, ...]


def lowest_threshold(problem: Problem) -> Threshold:
    """The lowest threshold that the term can reach; its energy is infinite if forces confine."""
    system, term = problem.system, problem.term
    if len(system.particles) == 2 and not system.extra:
        return Threshold(term_equations(system, term).threshold)
    shift = harmonics().limit_of_extra(problem) if system.extra else 0.0
    if not math.isfinite(shift):
        return Threshold(shift)
    if len(system.particles) == 3:
        return Threshold(shift + three_body_threshold(system, term))
    shift += hyperradial_force(system).limit
    if not math.isfinite(shift):  # if it falls, `require_stable` has found that the pairs hold
        return Threshold(math.inf)
    lowest = _lowest_split(problem)
    return lowest._replace(energy=shift + lowest.energy)


def lowest_splits(problem: Problem) -> list[tuple[Part, ...]]:
    """The bound parts at the lowest threshold, and for three bodies at the next ones too.

    For nearby masses or forces the dimer of another of the first three channels may be the lowest.
    """
    threshold = lowest_threshold(problem)
    if threshold.energy == math.inf:
        return []
    if len(problem.system.particles) != 3:
        return [threshold.parts]
    term = partial(Term, diagrams=(), space=problem.system.space)
    dimers = {
        (c.pair, c.spin, c.level): (
            Part(c.pair, c.level or term(c.state.l, (-1) ** c.state.l, spin=c.spin), 0),
        )
        for c in reversed(lowest_channels(problem.system, problem.term, 3))
    }
    all_free = [()] if math.isfinite(energy_apart(problem, ())) else []
    return [*dimers.values(), *all_free]


def energy_apart(problem: Problem, parts: tuple[Part, ...]) -> float:
    """The energy of all forces but those within the parts, when these are far apart."""
    system = problem.system
    if len(system.particles) == 2:
        return lowest_threshold(problem).energy
    shift = harmonics().limit_of_extra(problem) if system.extra else 0.0
    return shift + hyperradial_force(system).limit + _between(system, [p.members for p in parts])


def _between(system: System, groups: Sequence[Group]) -> float:
    """The sum of V(r = infinity) over the pairs that share no group."""
    across = (pair for pair in system.pairs if not any(set(pair) <= set(g) for g in groups))
    return sum(pair_limit(system, pair) for pair in across)


@cached
def _lowest_split(problem: Problem) -> Threshold:
    """Refine the split with the lowest lower bound, until that one's clusters are final."""
    splits = [s for s in dict.fromkeys(_splits(problem)) if all(map(_may_be_bound, s.clusters))]
    clusters = dict.fromkeys(cluster for split in splits for cluster in split.clusters)
    levels = {cluster: _ClusterLevel(cluster, problem) for cluster in clusters}

    def energy(split: _Split) -> float:
        return split.known + sum(levels[cluster].energy for cluster in split.clusters)

    def error(split: _Split) -> float:
        return sum(levels[cluster].error for cluster in split.clusters)

    def upper_bound(split: _Split) -> float:
        return split.known + sum(levels[cluster].upper_bound for cluster in split.clusters)

    while splits:
        candidate = min(splits, key=lambda split: energy(split) - error(split))
        if unfinished := [levels[c] for c in candidate.clusters if not levels[c].is_final]:
            max(unfinished, key=lambda level: level.error).refine()
            continue
        lowest, floor = min(splits, key=upper_bound), energy(candidate) - error(candidate)
        return Threshold(energy(lowest), max(error(lowest), energy(lowest) - floor), lowest.parts)
    return Threshold(math.inf)


def _splits(problem: Problem) -> Iterator[_Split]:
    """The sets of fragments that can make the term, but for those that surely lie higher."""
    system = problem.system
    for groups in _groupings(system, tuple(range(1, len(system.particles) + 1))):
        apart = _between(system, groups)
        if len(groups) == 1 or not math.isfinite(apart):
            continue
        # Where twins cannot share their lowest level, one of them may be in the next.
        alike = len(groups) == 2 and _kinds(system, groups[0]) == _kinds(system, groups[1])
        kept: list[tuple[Fragment, ...]] = []
        for chosen in product(*(fragments_of(problem, group, 1 + alike) for group in groups)):
            if any(all(map(Fragment.is_at_most, lower, chosen)) for lower in kept):
                continue
            twins = alike and len({(f.term, f.state) for f in chosen}) == 1
            if can_make(system.space, problem.term, [f.term for f in chosen], twins=twins):
                kept.append(chosen)
                known = apart + sum(f.energy for f in chosen if f.problem is None)
                clusters = tuple((f.problem, f.state) for f in chosen if f.problem)
                parts = (
                    Part(lined_up(system, group), (f.problem or f).term, f.state)
                    for group, f in zip(groups, chosen, strict=True)
                    if len(group) > 1
                )
                yield _Split(known, clusters, tuple(parts))


def _groupings(system: System, numbers: Group) -> list[tuple[Group, ...]]:
    """Each way to put these particles in groups, up to the exchange of identical ones."""
    if not numbers:
        return [()]
    companions = (c for size in range(len(numbers)) for c in combinations(numbers[1:], size))
    firsts = {_kinds(system, others): (numbers[0], *others) for others in companions}
    ways = [
        (first, *rest)
        for first in firsts.values()
        for rest in _groupings(system, tuple(n for n in numbers if n not in first))
    ]
    return list({tuple(sorted(_kinds(system, g) for g in way)): way for way in ways}.values())


def _kinds(system: System, group: Group) -> Group:
    """A key that is the same for all groups that differ only by identical particles."""
    return tuple(sorted(system.particles.index(system.particles[n - 1]) for n in group))


def _solver_of(problem: Problem) -> Representation:
    """A cluster's representation. By wave, Gaussians tell a weak level from the continuum first."""
    if problem.term.spin is None and not problem.system.by_wave:
        return best(problem, "levels")
    return harmonics() if gaussians().refusal(problem, "levels") else gaussians()


@cached
def _may_be_bound(cluster: Cluster) -> bool:
    """False for a level of the continuum, which in harmonics would be refined without end."""
    problem, state = cluster
    if _solver_of(problem).name != "harmonics":
        return True
    step = next(harmonics().levels(problem, state + 1))
    return bool(step.values[-1] < lowest_threshold(problem).energy)


class _ClusterLevel:
    """A cluster's level as far as it is known. Each call of `refine` takes one more step."""

    def __init__(self, cluster: Cluster, whole: Problem) -> None:
        problem, state = replace(cluster[0], tolerance=whole.tolerance), cluster[1]
        solver, system = _solver_of(problem), problem.system
        share = _ROUGH_TOLERANCE if whole.has_cutoff else _MANY_BODY_TOLERANCE
        continuum = math.inf
        if len(system.particles) == 3 and solver.name == "gaussians":
            continuum = three_body_threshold(system, problem.term)
        elif len(system.particles) == 3 and not system.by_wave:
            share = _THREE_BODY_TOLERANCE

        def tolerance(step: Step[Levels]) -> np.ndarray | float:
            shares = np.where(step.answer.energies < continuum, share, _ROUGH_TOLERANCE)
            return problem.tolerance or shares * abs(step.values)

        self._steps = refining(solver.levels(problem, state + 1), tolerance)
        self.energy, self.error, self.upper_bound = 0.0, math.inf, math.inf
        self.is_final = False

    def refine(self) -> None:
        refined = next(self._steps, None)
        if refined is None:
            self.is_final = True
        else:
            self.energy, self.error = float(refined.history[-1][-1]), float(refined.error[-1])
            self.upper_bound = float(refined.answer.energies[-1])
