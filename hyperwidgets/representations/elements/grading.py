"""Where the forces need element edges, in R and in shape, before anything has been solved.

Refinement only halves elements in which it sees an error. So the first mesh must already see every
well, jump and core. Lengths are counted in those of the forces, and no scale is built in.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...geometry.jacobi import side_weights
from ...model.forces.force import Force
from ...model.forces.of_system import hyperradial_force, pair_force
from ...model.forces.scales import scales_of
from ...model.forces.three_body import breaks_across_shapes, breaks_in_R, ray_forces, rays_of
from ...model.system import Pair, System
from ...radial.meshes.tails import GRADING
from ...runtime.caching import cached
from ..refiner import geometric_edges
from .shapes.mesh import Mesh
from .shapes.triangle import PAIRS
from .walls import jumps, steep_parts

_NARROW = 0.25  # the half-width of a state over its radius; the usual elements see any wider one
_NARROWEST = 0.03  # a mesh for this shows enough of any narrower well to be refined there
_PER_ELEMENT = 4  # half-widths of such a state

# The least relative distances between edges in R, which keep slivers out of the mesh.
_FEATURE_GAP = 0.03  # of an edge for a well or a steep part, which need not lie exactly there
_BREAK_GAP = 0.003  # of a usual edge from one that must stay


@cached
def natural_radius(system: System) -> float:
    """The smallest hyper-radius on which a force binds or, failing that, acts."""
    acting = [(f, root * f.length) for f, root in _forces(system) if f.length and f.sets_scale]
    binding = [R for force, R in acting if not _only_repels(force)]
    return min(binding or [R for _, R in acting], default=1.0)


def first_edges(system: System, R_max: float | None = None) -> np.ndarray:
    """Geometric sectors from zero to R_max; by default, to beyond every well of the forces."""
    natural = natural_radius(system)
    if R_max is None:
        extents = [_extent(force) for force, _ in _forces(system)]
        of_sides = math.sqrt(side_weights(system.masses).sum()) * max(extents[:3])
        in_R = min(max(extents[3:]), scales_of(system).far)  # a trap may end it sooner
        R_max = max(of_sides, in_R, 4 * natural)
    return with_breaks(system, np.r_[0, geometric_edges(min(natural, R_max) / 4, R_max)])


def with_breaks(system: System, edges: np.ndarray) -> np.ndarray:
    """Add an edge in R wherever W(R) is rough or steep, or a narrow well lies.

    A pair's jump at r = a first touches the sphere at R = sqrt(mu) a, and then grows as a power
    3/2. So it gets an edge there, and one a tenth further out.
    """
    if system.is_coulomb:
        return edges
    pairs = _forces(system)[:3]
    touches = np.concatenate([root * jumps(force) for force, root in pairs])
    breaks = np.unique(np.r_[breaks_in_R(system), touches, 1.1 * touches])
    steep = [root * steep_parts(force) for force, root in pairs]
    steep += list(breaks_across_shapes(system)[:, None])
    for ray, force in rays_of(system).items():  # a ray's own kink at its start is no feature
        radii = steep_parts(force)
        steep.append(radii[radii > 1.5 * ray.start])
    for radii in (well_radii(system), *steep):
        breaks = np.union1d(breaks, _apart(radii, np.r_[breaks, edges], _FEATURE_GAP))
    breaks = breaks[(edges[0] < breaks) & (breaks < edges[-1])]
    return np.sort(np.r_[edges[0], _apart(edges[1:-1], breaks, _BREAK_GAP), breaks, edges[-1]])


def graded(system: System, R_max: float, mesh: Mesh) -> Mesh:
    """Add ever smaller elements toward each corner, until its pair's force is seen at R_max."""
    weights, corners = side_weights(system.masses), list(mesh.u_edges)
    for k, edges in enumerate(mesh.u_edges):
        if edges[0]:  # the corner is walled off
            continue
        # Near the corner r = R u / sqrt(the other two weights), and R^2 is a quadratic in u.
        others = weights[k - 1] + weights[k - 2]
        smallest = math.sqrt(others) * _first_length(system, PAIRS[k]) / R_max
        smallest = min(smallest, math.sqrt(others / weights[k]) if weights[k] > others else 1, 0.5)
        added = max(math.ceil(math.log(edges[1] / smallest, GRADING)), 0)
        corners[k] = (0.0, *(edges[1] / GRADING**n for n in range(added, 0, -1)), *edges[1:])
    if (spacing := _widest_in_u(system)) < 1:
        corners = [_subdivided(edges, spacing) for edges in corners]
        mesh = replace(mesh, w_edges=_subdivided(mesh.w_edges, 2 * spacing))
    if system.space == 1:
        mesh = replace(mesh, w_edges=(0.0, 1.0), w_order=0)
    # Corners that differ by identical particles all get the edges of the first.
    twins = [system.particles.index(particle) for particle in system.particles]
    return replace(mesh, u_edges=tuple(corners[k] for k in twins))


@cached
def well_radii(system: System) -> np.ndarray:
    """Edges in R that follow narrow wells: from one pair lying in a well, to all three."""
    equilateral = math.sqrt(side_weights(system.masses).sum()) if _widest_in_u(system) < 1 else 0.0
    if system.space == 1:  # one side is then as long as both the others
        equilateral *= 2
    radii: list[np.ndarray] = [np.zeros(0)]
    for force, root in _forces(system):
        for radius, width in _narrow_wells(force):
            ratio = 1 + _PER_ELEMENT * width
            # They are powers of the ratio, so that like pairs share them.
            first = math.floor(math.log(radius * root, ratio) - 1)
            last = math.ceil(math.log(radius * max(root, equilateral), ratio) + 2)
            radii.append(ratio ** np.arange(first, last))
    return np.unique(np.concatenate(radii))


def _widest_in_u(system: System) -> float:
    """If two pairs can lie in narrow wells they fix the shape, whose elements must then be thin."""
    wells = [_narrow_wells(pair_force(system, pair)) for pair in PAIRS]
    widths = sorted(min((width for _, width in each), default=math.inf) for each in wells)
    return min(_PER_ELEMENT * widths[1], 1.0)


@cached
def _narrow_wells(force: Force) -> list[tuple[float, float]]:
    """The radius of each narrow well far out, and the half-width of a state in it over that.

    A well at the foot of the innermost wall is left out, since every search begins there.
    """
    if force.survey is None:
        return []
    r = force.survey.r[force.survey.r > force.core]
    values, wells = force(r).clip(-1e100, 1e100), []
    has_wall = force.core or values[0] > 2 * abs(values.min())
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    for start, end in pairwise([0, *tops, len(r) - 1]):
        at = slice(start, end + 1)
        depths = (min(values[start], values[end]) - values[at] - force.rounding(r[at])).clip(0)
        area, radius = np.trapezoid(depths, r[at]), r[at][depths.argmax()]
        if area < 1e-200 or (start == 0 and has_wall):
            continue
        # A state is as wide as a deep well, and reaches 1 / kappa beyond a thin one.
        width = max(area / depths.max() / 2, 2 / (force.k2_per_energy * area)) / radius
        if width < _NARROW:
            wells.append((float(radius), max(float(width), _NARROWEST)))
    return wells


def _forces(system: System) -> list[tuple[Force, float]]:
    """The force of each side and then those in R, with the least R for a unit of r."""
    pairs = [(pair_force(system, pair), math.sqrt(system.reduced_mass(pair))) for pair in PAIRS]
    return [*pairs, *((force, 1.0) for force in (hyperradial_force(system), *ray_forces(system)))]


def _only_repels(force: Force) -> bool:
    """Whether it is just like charges or a contact: those are integrated exactly, with no edges."""
    return force.survey is None and (force.coulomb or force.contact) > 0


def _first_length(system: System, pair: Pair) -> float:
    """The r that the innermost element may span: the core, or a few of the force's lengths."""
    force = pair_force(system, pair)
    length = force.length if system.space == 3 else force.inner_length
    if length is None or _only_repels(force):
        return math.inf
    return force.core or (4 if force.survey is None else 1.5) * length


def _extent(force: Force) -> float:
    """A distance well beyond the force's outermost well, and beyond a pair that it binds deeply."""
    if force.length is None or _only_repels(force):
        return 0.0
    if force.survey is None:
        return 30 * force.length  # Bohr radii, in which a ground state falls by about exp(-10)
    r = force.survey.r[force.survey.r > max(force.core, force.length)]
    values = force(r)
    with np.errstate(all="ignore"):
        rim = np.maximum.accumulate(values[::-1])[::-1]
        depth = rim - values - force.rounding(r)
        is_well = force.strength(r, depth)[1:] > 0.02  # binding takes about 1
        falls_into = is_well & (values[1:] < values[:-1])
    return 3 * max(1.5 * force.length, r[1:][falls_into].max(initial=0))


def _apart(radii: np.ndarray, others: np.ndarray, share: float) -> np.ndarray:
    """The radii that differ from all the others by more than this share, and so make no sliver."""
    return radii[(abs(radii[:, None] - others) > share * others).all(axis=1)]


def _subdivided(edges: tuple[float, ...], widest: float) -> tuple[float, ...]:
    parts = [np.linspace(a, b, math.ceil((b - a) / widest) + 1)[1:] for a, b in pairwise(edges)]
    return (edges[0], *np.concatenate(parts).tolist())
