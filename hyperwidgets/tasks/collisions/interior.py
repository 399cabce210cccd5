"""Ever finer and larger interiors of a collision.

No scattering state is needed to refine them: the mesh is fitted to the adiabatic states that a wave
can reach, and the elements in R to the local wavelength.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometry.jacobi import side_weights
from ...harmonics.symmetry.characters import symmetric_counts
from ...model.forces.of_system import hyperradial_force, pair_forces
from ...model.forces.three_body import ray_forces
from ...model.system import System
from ...model.terms import Term
from ...radial.meshes.grid import Grid, subdivided
from ...radial.meshes.tails import GROSS
from ...representations.on_sectors import OnSectors
from ...representations.protocol import Problem, origin_power
from ...representations.refiner import (
    Channels,
    Layout,
    SolvedStep,
    fits_in_memory,
    geometric_edges,
    wkb_decay,
)
from ...runtime.caching import cached_steps
from ...runtime.checks import Refusal, require_memory
from ...runtime.refinement import PHASE_TOLERANCE
from .collision import Collision
from .matching_radius import LEAST_GROWTH, Band, Matching, MatchingRadii, force_range

_MOST_WORK = 2e12  # floating-point operations in one step
_MOST_AT_CORE = 75  # channels at first; neon's trimer has 50, and takes 0.5 GB at the third step
_MOST_FREE = 24  # adiabatic curves of three free particles
_SHALLOW = 300  # a pair's contrast, above which step 0 would be lost in the pair's own error
_WIDEST_SECTOR, _WIDEST_AT_CORE = 1.9, 1.3  # the ratio of its ends; wider ones need more channels
_PHASE_PER_DEGREE = 0.65  # radians, or about ten points in a wavelength


def collisions(
    representation: OnSectors,
    problem: Problem,
    energies: np.ndarray,
    R_max: float | None = None,
    least_radius: float = 0.0,
) -> Iterator[Collision]:
    """Ever finer models for these energies. They are kept, and serve the energies' whole `Band`.

    They are matched ever further out, unless R_max is given. With a `least_radius` they also give
    `overlaps` with states that reach so far.
    """
    matching_step = None  # if set, every step is matched as this one is
    if representation.extrapolates:  # then only the cut-off may change from step to step
        tolerance = problem.tolerance or (0.02 if problem.has_cutoff else PHASE_TOLERANCE)
        matching_step = math.ceil(-math.log10(min(tolerance, 0.02))) / 2  # a step gains two digits
    band, problem = Band.of(problem, energies), replace(problem, tolerance=None)
    return _steps(representation, problem, band, R_max, least_radius, matching_step)


@cached_steps
def _steps(
    representation: OnSectors,
    problem: Problem,
    band: Band,
    R_max: float | None,
    least_radius: float,
    matching_step: float | None,
) -> Iterator[Collision]:
    """Each step chooses its matching and sectors, fits the mesh, and builds a `Collision`."""
    system, k2 = problem.system, problem.k2_per_energy * band.top
    refiner, radii = representation.refiner(problem), MatchingRadii(problem, band)
    if R_max is not None and R_max < radii.radius(0) / 3:
        raise Refusal(
            f"R_max={R_max:g} is too small to hold the fragments, which need about "
            f"{radii.radius(0):.3g}. Raise it, or leave it out."
        )
    if R_max is None and matching_step:
        R_max = radii.radius(matching_step - 1, least_radius)
    has_core = bool(_cores(system).any())
    more_degrees = 2 if has_core else 0  # in R, since at a fixed shape a core passes quickly
    first = 1 if radii.contrast > _SHALLOW else 0
    ratio = min(_WIDEST_SECTOR, math.exp(4 * radii.spread))  # a stiff pair may move by 4 spreads
    matchings: list[Matching] = []

    def prepare(layout: Layout, step: int) -> Layout:
        R = R_max or radii.radius(step, least_radius)
        refiner.require_pairs_to(R)
        # A radius that does not move from step to step needs a second one to show its error.
        matching = radii.matching(matching_step or step, [R, 0.8 * R] if R_max else [R])
        matchings.append(matching)
        # A last sector beyond R lets the channels hold derivatives there. A core moves into ever
        # smaller shapes as R grows, so its mesh is fitted three steps ahead.
        ahead = radii.radius(first + 3, least_radius) if has_core and not R_max else 0.0
        edges = refiner.with_breaks(_edges(system, refiner.natural, matching.radii[-1], ratio))
        edges = np.union1d(edges, [R, max(LEAST_GROWTH * R, ahead)])
        curves = len(matching.channels) + _free_curves(problem.term, k2, matching.size, step)
        curves = max(layout.curves, curves)
        used = Grid(edges[:-1], matching.order + more_degrees, True, origin_power(system)).R
        return replace(layout, edges=edges, curves=curves, used=used, pairs_to=R)

    def check_mesh(channels: Channels) -> SolvedStep[Channels]:
        if has_core and channels.step == first and channels.equations.most_channels > _MOST_AT_CORE:
            raise Refusal(
                f"This collision of {system.name} feels {channels.layout.curves} adiabatic curves "
                f"or more between hard cores, and needs over {_MOST_AT_CORE} channels at the "
                "coarsest step. It could not converge within 1 GB. Choose a lower energy or L, a "
                "shallower force or lighter particles."
            )
        # The coarsest mesh has to fit well, or its step says little of the later ones. But at a
        # core its low degree would take very many elements, which those would inherit.
        strictness = 1.0
        if channels.step == 0:
            strictness = 1 / radii.contrast if has_core else GROSS
        # A weak binding counts in full only where the particles are as far apart as its pair.
        apart = (channels.snapshots.radii[:, None] / matchings[-1].size) ** 2
        weights = _weights(channels, k2) * apart.clip(1 / radii.contrast, 1)
        layout, is_resolved = channels.refined_for_curves(strictness * weights)
        dipping = channels.curves_below(min(k2, 0))
        is_resolved = is_resolved and dipping <= layout.curves + 1
        if is_resolved and strictness > 1:
            layout, _ = channels.refined_for_curves(weights)
        layout = replace(layout, curves=max(layout.curves, dipping))
        return SolvedStep(channels, layout, is_resolved)

    layout = Layout(None, np.zeros(0), 1, k2, contrast=radii.contrast, fragments=radii.open)
    for channels in refiner.refinements(layout, check_mesh, prepare, first):
        grid = _grid(channels, matchings[-1].order + more_degrees)
        sizes = np.array([columns.shape[1] for columns in channels.equations.channels], float)
        # Each element is diagonalised, and keeps its eigenvectors if overlaps are wanted.
        work = 10 * ((grid.order * sizes[channels.equations.sectors_of(grid)]) ** 3).sum()
        n_bytes = 8.0 * len(grid.R) * sizes.max() ** 2 * (4 + grid.order * bool(least_radius))
        if channels.step == first:
            require_memory(n_bytes, "This collision", "Choose a lower energy or a lower L.")
        elif not fits_in_memory(n_bytes) or work > _MOST_WORK:
            return
        yield Collision(representation, refiner, channels, grid, matchings[-1], bool(least_radius))


def _grid(channels: Channels, order: int) -> Grid:
    """The sectors inside the matching radius, cut until their polynomials follow the wave."""
    snapshots, layout = channels.snapshots, channels.layout

    def wave_number(R: np.ndarray) -> np.ndarray:
        return np.sqrt((layout.k2 - np.interp(R, snapshots.radii, snapshots.curves[:, 0])).clip(0))

    edges = subdivided(layout.edges[:-1], wave_number, _PHASE_PER_DEGREE * order)
    return Grid(edges, order, True, origin_power(channels.problem.system))


def _cores(system: System) -> np.ndarray:
    """The radii of the cores of the sides 23, 13 and 12."""
    return np.array([min(f.core for f in pair_forces(system, p)) for p in system.pairs[::-1]])


def _edges(system: System, natural: float, R_max: float, ratio: float) -> np.ndarray:
    """Geometric sectors, which are narrower where the cores first make room for each other."""
    weights, cores, trap = side_weights(system.masses), _cores(system), hyperradial_force(system)
    start = max(math.sqrt(weights @ cores**2), trap.core)
    if start:
        ranges = [force_range(system, pair) for pair in system.pairs[::-1]]
        roomy = max(math.sqrt(weights @ np.minimum(ranges, 4 * cores) ** 2), 2 * start)
        edges = geometric_edges(start, min(roomy, R_max / 2), min(ratio, _WIDEST_AT_CORE))
    else:
        edges = np.array([0, min(natural, R_max / 2) / 8])
    edges = np.r_[edges[:-1], geometric_edges(edges[-1], R_max, ratio)]
    # The edges that a potential in R needs take the place of any nearby.
    for force in (*ray_forces(system)[:1], trap):
        if force.survey is not None:
            needed = force.edges(edges[1], R_max, 1e-12)
            nearest = abs(np.log(edges[1:, None] / needed)).min(axis=1)
            edges = np.unique(np.r_[edges[0], needed, edges[1:][nearest > math.log(ratio) / 2]])
    return edges


def _free_curves(term: Term, k2: float, size: float, step: int) -> int:
    """The number of harmonics whose barrier lets a wave in to where the particles meet: K ~ k R."""
    if k2 < 0:
        return 0
    above_lowest = 2 + round((1 + step) * math.sqrt(k2) * size)
    by_degree = symmetric_counts(3, term.diagrams, term.L, term.L + 4 * _MOST_FREE)
    counts = np.array(by_degree[(term.parity < 0) :: 2])
    lowest = int(np.flatnonzero(counts)[0])
    return int(min(counts[: lowest + above_lowest // 2 + 1].sum(), _MOST_FREE))


def _weights(channels: Channels, k2: float) -> np.ndarray:
    """The probability of a wave in each adiabatic state: small in a core, or on a high curve."""
    snapshots = channels.snapshots
    radii, curves = snapshots.radii, snapshots.curves[:, : snapshots.count]
    decay = wkb_decay(radii, curves[:, 0], k2)
    decay[np.argmin(curves[:, 0]) :] = 0
    height = (curves - np.maximum(k2, curves[:, :1])).clip(0) * radii[:, None] ** 2
    return np.exp(-2 * decay)[:, None] / (1 + height)
