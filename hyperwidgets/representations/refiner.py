"""Adaptive refinement of the coupled equations u'' = (W(R) - k^2) u.

W is the Hamiltonian at a fixed hyper-radius R, and k^2 = 2E / hbar^2. The eigenvalues of W are the
adiabatic curves. R is cut into sectors, and on each u is expanded in a few channels.

1. A task (levels, poles, ...) says in a `Layout` which sectors and how many curves it needs.
2. The representation's `Refiner` builds the `Channels`.
3. The task solves their `equations`, and proposes a layout that is finer where the error lies.

`Refiner.refinements` repeats 2 and 3.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..model.forces.three_body import breaks_in_R
from ..radial.equations.coupled import CoupledEquations, Coupling
from ..radial.meshes.grid import Grid
from ..radial.meshes.tails import AT_ORIGIN, halved
from ..runtime.refinement import LARGEST_GAIN, Step
from ..runtime.resources import total_memory
from .fragments.channels import Channel
from .protocol import Details, Problem

T = TypeVar("T")
C = TypeVar("C", bound="Channels")

SECTOR_RATIO = 2.5  # of a sector's two ends; wider sectors are fewer, but need more channels
FAR_RATIO = 2.0  # the same far out, where waves oscillate

_MOST_STEPS, _MOST_REPEATS = 9, 14  # safety limits; the budget usually ends the steps sooner
_MOST_BYTES = 0.7e9  # so that a call stays within 1 GB


@dataclass(frozen=True, eq=False)
class Layout:
    """The discretisation that a task asks for."""

    mesh: Any  # of the shapes, in the representation's own form; None for its coarsest
    edges: np.ndarray  # of the sectors
    curves: int  # the number of adiabatic states that the channels must hold
    k2: float = math.inf  # the highest of interest; far under the lowest curve, fewer channels do
    radii: np.ndarray | None = None  # of the snapshots; by default `geometric_radii`
    used: np.ndarray | None = None  # the radii at which W is needed; by default the grid's
    is_complex_scaled: bool = False  # whether R will be complex-scaled
    companions: Any = None  # gives further states for the channels to hold, as in `dipole`
    contrast: float = 1.0  # kinetic over binding energy, by which a weak binding tightens cut-offs
    pairs_to: float = 0.0  # the radius out to which a bound pair must be resolved
    fragments: Sequence[Channel] = ()  # open channels, whose thresholds must come out exactly


@dataclass(eq=False)
class Snapshots:
    """The lowest eigenpairs of W at some radii. Further, rough states follow the first `count`."""

    count: int
    radii: np.ndarray
    curves: np.ndarray  # (radius, curve), in units of k^2
    states: np.ndarray  # (radius, state, basis)
    weights: np.ndarray  # the amplitude that a wave is expected to have in each state
    amplitudes: np.ndarray  # and at each radius


class Channels:
    """One discretisation of a term. A wave function on it is an array (point of `grid`, basis).

    A sector's channels are the leading singular vectors of the snapshots around it (proper
    orthogonal decomposition). The adiabatic states of one radius would converge slowly, since a
    wave also needs their derivatives in R. Those lie in the span of the states at nearby radii.
    """

    problem: Problem
    layout: Layout
    step: int
    grid: Grid
    snapshots: Snapshots
    density: float  # the number of snapshots within a factor `SECTOR_RATIO`
    span_tolerance: float  # the amplitude of a snapshot that the channels may leave out
    coupling_in: Callable[[np.ndarray], Coupling]  # W between orthonormal columns in the basis

    @property
    def details(self) -> Details:
        raise NotImplementedError

    def unresolved(self, states: np.ndarray) -> np.ndarray:
        """The part of each state's k^2 that lies at a cut-off which no layout can raise."""
        return np.zeros(len(states))

    def refined_for(self, states: np.ndarray) -> tuple[Layout, bool]:
        """A finer layout for these wave functions, and whether this one nearly resolves them."""
        raise NotImplementedError

    def refined_for_curves(self, weights: np.ndarray | float = 1.0) -> tuple[Layout, bool]:
        """As `refined_for`, for the adiabatic states with these weights (radius, curve)."""
        return self.layout, True

    def curves_below(self, k2: float) -> int:
        """How many of the snapshots' curves dip below k^2; at least one."""
        return max(int((self.snapshots.curves < k2).sum(axis=1).max()), 1)

    @cached_property
    def equations(self) -> CoupledEquations:
        return self.equations_for(self.layout.is_complex_scaled)

    def equations_for(self, is_complex_scaled: bool) -> CoupledEquations:
        """Choose each sector's channels. A complex R needs the states of a wide range of real R."""
        radii, edges = self.snapshots.radii, self.layout.edges
        if is_complex_scaled:
            places = np.log(radii) / math.log(SECTOR_RATIO)
        else:
            places = np.arange(len(radii)) / self.density
        ends = np.interp(np.log(edges.clip(radii[0])), np.log(radii), places)[:, None]
        # A snapshot's weight falls tenfold for each sector's width that it lies outside.
        distances = np.maximum(ends[:-1] - places, places - ends[1:]).clip(0)
        channels = [self._singular_vectors(nearness) for nearness in 0.1**distances]
        breaks = breaks_in_R(self.problem.system)
        return CoupledEquations(edges, channels, list(map(self.coupling_in, channels)), breaks)

    def _singular_vectors(self, nearness: np.ndarray) -> np.ndarray:
        """Columns that span the snapshots, which have these weights along the radii."""
        snapshots, tolerance = self.snapshots, self.span_tolerance
        weights = np.outer(nearness, snapshots.weights)
        amplitude = (nearness * snapshots.amplitudes).max()
        matters = weights * amplitude > tolerance / 3
        matters[nearness.argmax(), : snapshots.count] = True
        weighted = snapshots.states[matters] * weights[matters][:, None]
        vectors, sizes, _ = np.linalg.svd(weighted.T, full_matrices=False)
        return vectors[:, : max((sizes * amplitude > tolerance).sum(), snapshots.count)]


@dataclass(frozen=True)
class SolvedStep(Generic[T]):
    """A task's answer on some channels. If they have not resolved it, the step is repeated."""

    answer: T
    next_layout: Layout
    is_resolved: bool


class Refiner(Generic[C]):
    """Builds ever finer channels for one problem, and spends its budget of work on them."""

    problem: Problem
    natural: float  # the smallest hyper-radius on which a force binds
    largest_gain = LARGEST_GAIN  # see `Step`

    def channels(self, layout: Layout, step: int) -> C | None:
        """The channels with this step's cut-offs, or None if the budget does not allow them."""
        raise NotImplementedError

    def with_breaks(self, edges: np.ndarray) -> np.ndarray:
        """Add an edge wherever a pair's force makes W(R) rough."""
        return edges

    def require_pairs_to(self, R: float) -> None:
        """Raise a ValueError if no step could resolve a bound pair at this radius."""

    def limits(self, steps: Iterator[Step[T]]) -> Iterator[Step[T]]:
        """Extrapolate the values of a task's steps in the cut-off, where that helps."""
        return steps

    def refinements(
        self,
        layout: Layout,
        solve: Callable[[C], SolvedStep[T]],
        prepare: Callable[[Layout, int], Layout | None] = lambda layout, _: layout,
        first: int = 0,
    ) -> Iterator[T]:
        """Yield the answer of `solve` at each step, until the budget or rounding ends the steps.

        Before a step, `prepare(layout, step)` may enlarge the layout, or return None to stop.
        """
        for step in range(first, _MOST_STEPS):
            if (prepared := prepare(layout, step)) is None:
                return
            layout, solved = prepared, None
            try:
                for _ in range(_MOST_REPEATS):
                    if (channels := self.channels(layout, step)) is None:
                        break
                    solved = solve(channels)
                    layout = solved.next_layout
                    del channels  # before the next are built
                    if solved.is_resolved:
                        break
            except np.linalg.LinAlgError as failure:
                if step > first:
                    return
                raise ValueError(
                    "This term cannot be solved: rounding has spoilt its matrices. "
                    "Try a lower L, or another representation."
                ) from failure
            if solved is None:
                return
            yield solved.answer
            if not solved.is_resolved:
                return


def geometric_edges(start: float, end: float, ratio: float = SECTOR_RATIO) -> np.ndarray:
    """The shortest geometric series from start to end with at most this ratio."""
    return np.geomspace(start, end, max(math.ceil(math.log(end / start, ratio)), 1) + 1)


def geometric_radii(natural: float, edges: np.ndarray, density: float) -> np.ndarray:
    """Radii for snapshots that cover the sectors, `density` within each factor `SECTOR_RATIO`.

    Inside the natural radius the adiabatic states are nearly linear in R, and fewer radii do.
    """
    offset = min(natural, edges[-1] / 4)
    first, last = (edges[0] or edges[1] / 2) + offset, edges[-1] + offset
    steps = math.ceil(density * max(math.log(last / first, SECTOR_RATIO), 2))
    return first * (last / first) ** (np.arange(steps + 1) / steps) - offset


def lengthened(layout: Layout, R_max: float) -> Layout:
    """Add sectors until they reach R_max, which they may pass by 30 %."""
    edges = layout.edges
    while edges[-1] < R_max:
        edges = np.r_[edges, min(FAR_RATIO * edges[-1], 1.3 * R_max)]
    return replace(layout, edges=edges)


def halved_sectors(layout: Layout, excess: np.ndarray) -> Layout:
    """Halve the sectors whose `excess`, the radial tail over what is allowed, is above 1."""
    is_coarse = excess > 1
    if layout.edges[0] == 0:
        is_coarse[0] = AT_ORIGIN * excess[0] > 1
    return replace(layout, edges=np.array(halved(layout.edges, is_coarse)))


def wkb_decay(radii: np.ndarray, curve: np.ndarray, k2: float) -> np.ndarray:
    """The integral of sqrt(curve - k^2) from the allowed region to each radius, or a little less.

    A state at k^2 has fallen by at least so many e-foldings there, if this is the lowest curve.
    """
    rates = np.sqrt((curve - k2).clip(0))
    total = np.r_[0, np.cumsum(np.minimum(rates[1:], rates[:-1]) * np.diff(radii))]
    allowed = np.flatnonzero(rates == rates.min())
    return np.maximum(total[allowed[0]] - total, total - total[allowed[-1]]).clip(0)


def fits_in_memory(n_bytes: float) -> bool:
    """Whether a step that the user has not asked for by name may take so much memory."""
    return n_bytes < min(_MOST_BYTES, total_memory() / 2)
