"""The choice of the points at which a family is solved.

Training starts at the centre and the corners of the ranges. Each round builds the continuation,
and greedily adds the points where its estimated error most exceeds the tolerance. A fragment's
level, which the threshold needs, is trained in the same way. The constants are heuristics, which
trade the number of points against the chance of overlooking a peak of the error.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...model.forces.limits import separated
from ...model.parameters import with_values
from ...model.system import System, checked_system
from ...representations.protocol import Levels, Problem, Representation
from ...representations.registry import best, gaussians, harmonics
from ...runtime.checks import Refusal
from ...runtime.progress import track
from ...runtime.refinement import ENERGY_TOLERANCE, Step, refine
from ...runtime.remarks import collecting
from ..bound.levels import bound_states
from ..bound.stability import require_stable
from ..bound.thresholds import Part, energy_apart, lowest_splits, lowest_threshold
from ..requests import EnergyTolerance, Request
from ..table_errors import tables_of
from .continuation import LIMIT, OFFSET, SOLVER, Continuation, FamilyThreshold, distance
from .family import Ranges
from .polynomial import interpolated
from .span import Span, anchors_of

_MOST_POINTS, _MOST_IN_A_SKETCH = 40, 4  # for each parameter; from these on no round is added
_MOST_STATES = 200  # in the span
_CANDIDATES = 150  # trial points, times the square of the number of parameters
_BISECTIONS = 16
_AT_A_KINK = 0.01  # in x; a point so near stands for it
_KINK_SPACING = 0.5  # between points along a kink of the threshold, for each further parameter
_OVERLOOKED = 1.5  # the factor by which an error may peak between the candidates
_GAIN = 10.0  # in the error everywhere, that a further point of one parameter may bring
# Shares of the tolerance. The span has what the other two leave.
_SOLVER_SHARE, _INTERPOLATION = 0.75, 0.1
_WEAKEST = 0.01  # of a level's deepest energy: nearer to zero, a relative tolerance falls no more
_HOPELESS = 0.01  # of the deepest level, as an error of the interpolation
# The errors allowed in a fragment's level. A level's binding is a difference from that energy.
_DIMER = 0.1  # of the default tolerance
_CLUSTER = 1e-6  # of the level of three or more bodies
_FRAGMENT = 0.01  # of a tolerance that the caller has named


class _Solved(NamedTuple):
    """One point's levels and their errors, with NaN for those that are not bound."""

    solution: Any
    limit: np.ndarray
    error: np.ndarray
    table: np.ndarray


def solver_of(problem: Problem, usual: Representation) -> Representation:
    """A family's representation. Gaussians have no channels to share, so harmonics stand in."""
    if usual.name != "gaussians":
        return usual
    if refusal := harmonics().refusal(problem, "levels"):
        raise Refusal(f"Only Gaussians can solve this, and they cannot be emulated. {refusal}")
    return harmonics()


def problems_over(request: Request, ranges: Ranges) -> Callable[[np.ndarray], Problem]:
    """The problem as a function of x."""
    problem, system = request.problem, checked_system(request.system)
    return lambda x: replace(problem, system=separated(with_values(system, ranges.values_at(x))))


class Training:
    """The training of the lowest `count` levels of the problems at x in [-1, 1]^`variables`.

    A sketch takes few points, and spends little on thresholds, tables, or unbound levels.

    Attributes
    ----------
    span
        That of the last round; None if nothing is bound.
    """

    def __init__(
        self,
        problem_at: Callable[[np.ndarray], Problem],
        variables: int,
        solver: Representation,
        count: int,
        tolerance: EnergyTolerance,
        is_sketch: bool = False,
    ) -> None:
        self._is_sketch = is_sketch
        self.span: Span | None = None
        kept = cache(lambda x: problem_at(np.array(x)))
        self._problem_at = lambda x: kept(tuple(x))
        self._solver, self._count, self._tolerance = solver, count, tolerance
        self._points = np.array([np.zeros(variables), *product([-1.0, 1], repeat=variables)])
        self.anchors = anchors_of(self._system_at, self._points)
        self._fragment = cache(self._trained_fragment)
        self._solved: dict[Problem, _Solved] = {}  # a fragment may not depend on every parameter

    def finished(self) -> tuple[Continuation, FamilyThreshold]:
        return deque(self.rounds(), 1)[0]

    def rounds(self) -> Iterator[tuple[Continuation, FamilyThreshold]]:
        """Add points until none is needed, and yield the outcome of each round.

        With several parameters H takes many nodes to interpolate, so it stays rough until the end.
        """
        first, variables = self._points.shape
        most_points = variables * (_MOST_IN_A_SKETCH if self._is_sketch else _MOST_POINTS)
        aim, is_rough = self._tolerance, variables > 1
        while True:
            solved = [self._solve(self._problem_at(x), aim) for x in track(self._points, "Points")]
            limits = np.array([each.limit for each in solved])
            # A level that ends at a threshold of zero cannot keep a relative error to the last.
            deepest = np.nan_to_num(abs(limits)).max(axis=0) * np.isnan(limits).any(axis=0)
            aim = EnergyTolerance(self._tolerance(_WEAKEST * deepest), self._tolerance.relative)
            levels, threshold = self._continuation(solved, aim, is_rough), self._threshold()
            yield levels, threshold
            added = []
            if len(solved) < most_points and len(levels.owners) < _MOST_STATES:
                added = self._next_points(levels, threshold, aim, len(solved) == first)
            if not added and (self._is_sketch or not is_rough):
                return
            self._points, is_rough = np.array([*self._points, *added]), is_rough and bool(added)

    def _system_at(self, x: np.ndarray) -> System:
        return self._problem_at(x).system

    def _solve(self, problem: Problem, aim: EnergyTolerance) -> _Solved:
        if problem in self._solved:
            return self._solved[problem]
        require_stable(problem.system)
        threshold = lowest_threshold(problem).energy

        def tolerance(step: Step[Levels]) -> np.ndarray:  # an unbound level need not settle
            excess = step.values - threshold
            if self._is_sketch and (excess < 0).any():  # then the others have had their chance
                excess = np.where(excess > 0, np.inf, excess)
            return np.maximum(_SOLVER_SHARE * aim(step.values), excess)

        refined = refine(self._solver.levels(problem, self._count), tolerance)
        limit, table = refined.history[-1], np.zeros(self._count)
        if tables_of(problem.system) and not self._is_sketch:
            with collecting():
                options: dict[str, Any] = vars(problem) | {"count": self._count}
                table = bound_states(**options, representation=self._solver.name).table_error.values
        arrays = np.where(limit < threshold, [limit, refined.error, table], np.nan)
        return self._solved.setdefault(problem, _Solved(refined.answer.solution, *arrays))

    def _continuation(
        self, solved: list[_Solved], aim: EnergyTolerance, is_rough: bool
    ) -> Continuation:
        """Build the span of the bound states, and interpolate H in it to a share of the `aim`."""
        limits, errors, tables = np.stack([(s.limit, s.error, s.table) for s in solved], axis=1)
        points = self._points
        known = np.array([0 * limits, errors, tables, limits])  # see `Continuation.solved`
        owners, _ = bound = np.nonzero(~np.isnan(limits))
        if not len(owners):  # nothing is bound, so the span is empty
            constant = np.zeros((1, points.shape[1]), int)
            return Continuation(constant, np.zeros((1, 0, 0)), owners, owners, points, known)
        used, counts = np.unique(owners, return_counts=True)
        shared = self._solver.shared_channels(
            [self._problem_at(points[n]) for n in used], [solved[n].solution for n in used]
        )
        shared = replace(shared, states=[s[:n] for s, n in zip(shared.states, counts, strict=True)])
        span = self.span = Span(shared, points[used], self.anchors, self._is_sketch)
        allowed = errors.clip(aim(limits), abs(limits) + aim(limits))[bound]
        if is_rough:  # the span's error is of second order in that of H
            allowed = np.maximum(allowed, np.sqrt(allowed * abs(limits[bound])) / _INTERPOLATION)

        def size(term: np.ndarray) -> np.ndarray:  # its mean in each solved state
            means = (span.states * (term[:, : len(term)] @ span.states)).sum(axis=0)
            return abs(means) / (_INTERPOLATION * allowed)

        matrices, missed = interpolated(
            lambda x: span.matrices(self._problem_at(x), x), points.shape[1], size
        )
        levels = Continuation(*matrices, span.spare, owners, points, known)
        missed *= _INTERPOLATION * allowed
        if missed.max() > max(_HOPELESS * abs(limits[bound]).max(), allowed.max()):
            raise Refusal(
                "The forces change too abruptly over the range for a polynomial to follow, as when "
                "two jumps pass each other. Emulate narrower ranges."
            )
        if not is_rough:
            known[OFFSET] = limits - levels(points).ritz
            known[SOLVER][bound] += missed
        return levels

    def _threshold(self) -> FamilyThreshold:
        """Each way to come apart that is among the lowest at some point, with its fragments."""
        problems = [self._problem_at(x) for x in self._points]
        splits = list(dict.fromkeys(split for p in problems for split in lowest_splits(p)))
        parts = list(dict.fromkeys(part for split in splits for part in split))

        def apart(x: np.ndarray) -> np.ndarray:
            energies = np.array([energy_apart(self._problem_at(x), split) for split in splits])
            if not np.isfinite(energies).all():
                raise Refusal(
                    "The forces confine the particles in only a part of the range, so the "
                    "threshold jumps to infinity. Narrow the range."
                )
            return energies

        rounding = 1e-12 * max(abs(apart(x)).max(initial=1e-100) for x in self._points)
        constants, _ = interpolated(apart, self._points.shape[1], lambda term: abs(term) / rounding)
        holds = np.array([[part in split for part in parts] for split in splits], bool)
        fragments = [self._fragment(part) for part in parts]
        return FamilyThreshold(*constants, holds.reshape(len(splits), len(parts)), fragments)

    def _trained_fragment(self, part: Part) -> Continuation:
        def problem_at(x: np.ndarray) -> Problem:
            return part.problem(self._system_at(x))

        central = problem_at(self._points[0])
        solver = solver_of(central, best(central, "levels"))
        relative = _DIMER * ENERGY_TOLERANCE if len(part.members) == 2 else _CLUSTER
        if solver.name == "harmonics":
            relative = gaussians().usual_tolerance
        if self._is_sketch:
            relative = self._tolerance.relative
        tolerance = EnergyTolerance(_FRAGMENT * self._tolerance.absolute, relative)
        is_sketch = self._is_sketch and len(part.members) > 2  # a pair's points cost little
        variables, count = self._points.shape[1], part.state + 1
        return Training(problem_at, variables, solver, count, tolerance, is_sketch).finished()[0]

    def _next_points(
        self, levels: Continuation, threshold: FamilyThreshold, aim: EnergyTolerance, is_first: bool
    ) -> list[np.ndarray]:
        """The points where the span's error most exceeds the tolerance; none if it never does."""
        points, variables = self._points, self._points.shape[1]
        is_missing = np.isnan(levels.solved[LIMIT])
        if kinks := _unvisited_kinks(points, threshold, is_missing.any(axis=1)):
            return kinks
        # The solver could not follow a level that is bound as weakly as one that it has missed.
        bindings = threshold(points)[0][:, None] - np.nan_to_num(levels(points).limit)
        undetected = np.where(is_missing, bindings, 0).clip(0).max(axis=0)

        def is_bound(x: np.ndarray, limit: np.ndarray) -> np.ndarray:
            return limit + aim(limit) + 2 * undetected < threshold(x)[0][:, None]

        x = _candidates(points, lambda x: is_bound(x, levels(x).limit))
        at_x = levels(x)
        bound = is_bound(x, at_x.limit)
        # The span may take what the solver leaves of the tolerance, or a quarter of its error.
        room = np.maximum(aim(at_x.limit) - at_x.solver, at_x.solver / 4) / _OVERLOOKED
        excess = np.where(bound, at_x.span / room, 0).max(axis=1)
        gaps = distance(x, points).min(axis=1)
        if (excess := excess * (gaps > 0)).max() <= 1:
            # First states that are nearly alike show no error, so one more point tests them.
            farthest = x[np.argmax(gaps * np.where(bound.any(axis=1), 1, 1e-9))]
            return [farthest] if is_first and levels.spare.any() else []
        excess *= variables**2  # a round then costs more than some spare points do
        added: list[np.ndarray] = []
        while excess.max() > 1 and len(added) <= len(points) // 2:
            worst = excess.argmax()
            added.append(x[worst])
            # Guess at what that point will gain, nearby and everywhere, before choosing the next.
            excess *= np.minimum(distance(x, x[[worst]])[:, 0] / gaps[worst] / 2, 1) ** 4
            excess /= _GAIN ** (1 / variables**2)
        return added


def _candidates(points: np.ndarray, is_bound: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Trial points: random ones, crowding at the ends; midpoints; and near a level's end."""
    variables, rng = points.shape[1], np.random.default_rng(len(points))
    x = np.r_[np.cos(np.pi * rng.random((_CANDIDATES * variables**2, variables))), points]
    neighbours = points[distance(points, points).argsort(axis=1)[:, 1:3].T]
    bound, pairs, trials = is_bound(x), [], [x, *(points + neighbours) / 2]
    for n in np.flatnonzero(bound.any(axis=0) & ~bound.all(axis=0)):  # the levels that end
        inside, outside = x[bound[:, n]], x[~bound[:, n]][: 4 * variables**2]
        nearest = inside[distance(outside, inside).argmin(axis=1)]
        pairs += [(*pair, n) for pair in zip(nearest, outside, strict=True)]
    if pairs:
        inside, outside, level = map(np.array, zip(*pairs, strict=True))
        steps = _bisections(inside, outside, lambda x: is_bound(x)[range(len(x)), level])
        trials += [middle for middle, _ in steps]
    return np.concatenate(trials)


def _unvisited_kinks(
    points: np.ndarray, threshold: FamilyThreshold, lacks: np.ndarray
) -> list[np.ndarray]:
    """The points where the lowest split changes, between neighbours that both lack a level.

    The threshold peaks there, so a level may be bound in a window that no point has met.
    """

    def lowest(x: np.ndarray) -> np.ndarray:
        return threshold.splits(x)[0].argmin(axis=1)

    splits, apart = lowest(points), distance(points, points)
    apart[~(np.outer(lacks, lacks) & (splits[:, None] < splits))] = np.inf
    starts = np.flatnonzero(np.isfinite(apart).any(axis=1))
    if not len(starts):
        return []
    ends = points[apart[starts].argmin(axis=1)]
    *_, (_, near) = _bisections(points[starts], ends, lambda x: lowest(x) == splits[starts])
    kinks: list[np.ndarray] = []
    spacing = _KINK_SPACING * (points.shape[1] - 1) + _AT_A_KINK
    for kink in near:
        if distance(kink[None], np.array([*points, *kinks])).min() > spacing:
            kinks.append(kink)
    return kinks


def _bisections(
    inside: np.ndarray, outside: np.ndarray, is_inside: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Close in on a boundary between pairs of points. Yield the midpoints and the inner ends."""
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        moves = is_inside(middle)[:, None]
        inside, outside = np.where(moves, middle, inside), np.where(moves, outside, middle)
        yield middle, inside
