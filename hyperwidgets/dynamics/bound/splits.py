"""The lowest of many ways to come apart, found without solving every fragment precisely."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

from ...model.refinement import refining
from ...model.system import System
from ...representations.fragments.pairs import pair_limit
from ...representations.protocol import Problem
from ...representations.registry import choose

# Relative to a fragment's energy, if the caller names no tolerance. Larger fragments are dear.
_THREE_BODY_TOLERANCE, _MANY_BODY_TOLERANCE = 1e-6, 2e-4
_TOLERANCE_BESIDE_A_CUTOFF = 3e-3


class Threshold(NamedTuple):
    """An energy of break-up. The error is that of its fragments of three or more bodies."""

    energy: float
    error: float = 0.0


@dataclass(frozen=True)
class Split:
    """Fragments at rest far apart: the `known` energy, plus the lowest level of each cluster."""

    known: float = 0.0
    clusters: tuple[Problem, ...] = ()

    def __add__(self, other: "Split") -> "Split":
        return Split(self.known + other.known, self.clusters + other.clusters)


def partitions(system: System) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], float]]:
    """Each different way to make two groups that can part, and their energy far apart."""
    numbers, seen = range(1, len(system.particles) + 1), set()
    for size in range(1, len(numbers) // 2 + 1):
        for first in combinations(numbers, size):
            second = tuple(n for n in numbers if n not in first)
            kinds = tuple(sorted(system.particles.index(system.particles[n - 1]) for n in first))
            apart = sum(pair_limit(system, (i, j)) for i in first for j in second)
            if kinds not in seen and math.isfinite(apart):
                seen.add(kinds)
                yield first, second, apart


def lowest_of(splits: Iterable[Split], whole: Problem) -> Threshold:
    """Refine whichever split may still be the lowest, until that one meets the tolerance."""
    splits = list(dict.fromkeys(splits))
    problems = dict.fromkeys(cluster for split in splits for cluster in split.clusters)
    levels = {problem: _Level(problem, whole) for problem in problems}

    def estimate(split: Split) -> Threshold:
        own = [levels[cluster] for cluster in split.clusters]
        return Threshold(split.known + sum(x.energy for x in own), sum(x.error for x in own))

    while splits:
        split = min(splits, key=lambda each: estimate(each).energy - estimate(each).error)
        unfinished = [levels[cluster] for cluster in split.clusters if not levels[cluster].is_final]
        if not unfinished:
            best = min(map(estimate, splits))
            least = estimate(split).energy - estimate(split).error
            return Threshold(best.energy, max(best.error, best.energy - least))
        max(unfinished, key=lambda level: level.error).refine()
    return Threshold(math.inf)


class _Level:
    """A cluster's lowest level, in the representation that suits it, as far as it is known."""

    def __init__(self, cluster: Problem, whole: Problem) -> None:
        problem = replace(cluster, tolerance=whole.tolerance)
        share = _TOLERANCE_BESIDE_A_CUTOFF if whole.has_cutoff else _MANY_BODY_TOLERANCE
        if len(problem.system.particles) == 3 and not problem.system.by_wave:
            share = _THREE_BODY_TOLERANCE
        steps = choose(problem, "levels").representation.levels(problem, 1)
        self._steps = refining(steps, lambda step: problem.tolerance or share * abs(step.values))
        self.energy, self.error, self.is_final = 0.0, math.inf, False

    def refine(self) -> None:
        refined = next(self._steps, None)
        if refined is None:
            self.is_final = True
        else:
            self.energy, self.error = float(refined.history[-1][0]), float(refined.error[0])
