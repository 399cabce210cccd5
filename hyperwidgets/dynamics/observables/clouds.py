"""Weighted points that stand for the distribution of all the particles' distances.

Each batch is an independent and unbiased rule, so the spread between batches gives the error of any
integral, be the function smooth, singular or broken by jumps.

Three bodies take a randomly shifted Fibonacci lattice over the shapes, times the trapezoidal rule
over the size. Both are mapped so that the integrand is periodic and smooth, and converge fast. More
bodies take importance sampling.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import permutations

import numpy as np
from scipy.special import betainc

from ...geometry.jacobi import jacobi_rows, position_rows
from ...representations.protocol import States

# Two successive Fibonacci numbers, the larger of which counts the shapes; and the count of sizes.
_LATTICES = ((55, 89, 30), (144, 233, 44), (377, 610, 64), (987, 1597, 90), (2584, 4181, 120))
_LATTICE_BATCHES, _SAMPLED_BATCHES = 8, 16
# The range of log R goes beyond that of the bulk: inward until R^d has fallen by exp(-36).
_BULK, _BELOW, _ABOVE = (0.001, 0.999), 36.0, 3.0
_SHAPES_AT_ONCE = 300  # bounds the memory
_SAMPLE_SIZES = [2**power for power in range(8, 16)]
_CLOSE = 0.05  # the share of the points in which a pair counts as close


@dataclass(frozen=True)
class Cloud:
    """Shapes with the `distances` (particle, particle, shape), each scaled by all the `sizes`.

    The `weights` (stage, state, shape, size) are probabilities, up to a factor for each state.
    """

    distances: np.ndarray
    sizes: np.ndarray
    weights: np.ndarray


Batch = Callable[[], Iterator[Cloud]]
Rule = tuple[np.ndarray, np.ndarray]  # points and weights


def rules(states: States) -> Iterator[list[Batch]]:
    """Ever finer rules, as far as the states' values can be afforded."""
    if len(states.system.particles) > 3:
        fit = [n for n in _SAMPLE_SIZES if states.can_afford(_SAMPLED_BATCHES * n, 1)]
        count = max(fit, default=_SAMPLE_SIZES[0])
        yield [partial(_sampled, states, count, seed) for seed in range(_SAMPLED_BATCHES)]
        return
    R, probabilities = states.hyperradii()
    ends = np.quantile(np.log(R), _BULK, weights=probabilities, method="inverted_cdf")
    ends += [-_BELOW / states.system.dimension, _ABOVE]
    centre = np.average(np.log(R), weights=probabilities)
    spread = math.sqrt(np.average((np.log(R) - centre) ** 2, weights=probabilities))
    in_size = partial(_sizes, centre, spread, ends)
    for lattice in _LATTICES:
        _, shapes, sizes = lattice
        shapes *= _LATTICE_BATCHES * len(_orders(states))
        if lattice != _LATTICES[0] and not states.can_afford(shapes, sizes):
            return
        batch = partial(_on_lattice, states, lattice, in_size)
        yield [partial(batch, seed) for seed in range(_LATTICE_BATCHES)]


def _orders(states: States) -> list[tuple[int, ...]]:
    """The particles, from 0, that face the shortest, the middle and the longest side.

    Of the orders that differ by identical particles one is enough, but for a mixed symmetry.
    """
    sets = () if states.is_mixed else states.system.identical_sets
    return [
        order
        for order in permutations(range(3))
        if all(np.diff([order.index(n - 1) for n in members]).min() > 0 for members in sets)
    ]


def _sizes(centre: float, spread: float, ends: np.ndarray, places: np.ndarray) -> Rule:
    """R and d(log R) at even places from 0 to 1, where log R = centre + spread sinh(t)."""
    t = np.interp(places, (0, 1), np.arcsinh((ends - centre) / spread))
    return np.exp(centre + spread * np.sinh(t)), np.cosh(t)


def _on_lattice(
    states: States, lattice: tuple[int, int, int], in_size: Callable[[np.ndarray], Rule], seed: int
) -> Iterator[Cloud]:
    """The sides are in the ratios u : 1 : 1 + u w, where u and w run from 0 to 1."""
    step, count, sizes = lattice
    system, shifts = states.system, np.random.default_rng([count, seed]).random(3)
    R, steps = in_size((np.arange(sizes) + shifts[2]) / sizes)
    rows = jacobi_rows(states.tree, system.masses)
    for numbers in np.array_split(np.arange(count), math.ceil(count / _SHAPES_AT_ONCE)):
        square = (np.outer([1, step], numbers) / count + shifts[:2, None]) % 1
        corners, lengths, measure = _triangles(square, system.space)
        for order in _orders(states):
            places = np.argsort(order)
            xi = rows @ corners[:, places]
            size = np.linalg.norm(xi, axis=(1, 2))
            distances = np.zeros((3, 3, len(size)))
            distances[[1, 0, 0], [2, 2, 1]] = lengths[places] / size
            volumes = np.outer(measure / size**system.dimension, R**system.dimension * steps)
            squares = states.mean_squares(xi / size[:, None, None], R)
            yield Cloud(distances + distances.swapaxes(0, 1), R, squares * volumes)


def _triangles(square: np.ndarray, space: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For points of the unit square: corners (point, corner, axis), the sides, and the measure.

    The volume element is r12 r13 r23 dr12 dr13 dr23, over the area in a plane. w = cos(angle)
    removes the pole of that. A map whose slope is sin^4 makes the integrand periodic.
    """
    (u, s), slopes = betainc(2.5, 2.5, np.sin(np.pi * square / 2) ** 2), np.sin(np.pi * square) ** 4
    angle = np.pi / 2 * s * (space > 1)
    w = np.cos(angle)
    stretch = np.sqrt((2 + u + u * w) * (2 - u + u * w)) / 2
    corners = np.zeros((len(u), 3, 3))
    corners[:, 0, 0] = 1
    corners[:, 1, 0] = u * (u - 2 * w - u * w**2) / 2
    corners[:, 1, 1] = height = u * stretch * np.sin(angle)
    measure = slopes[0]
    if space > 1:
        measure = slopes.prod(axis=0) * u * (1 + u * w) / stretch * height ** (space - 2)
    return corners[..., :space], np.array([u, np.ones(len(u)), 1 + u * w]), measure


def _sampled(states: States, count: int, seed: int) -> Iterator[Cloud]:
    system = states.system
    rows = position_rows(states.tree, system.masses)
    w = np.array([rows[i - 1] - rows[j - 1] for i, j in system.pairs])
    pilot, _ = states.draw(count, _SAMPLED_BATCHES)
    radii = np.quantile(np.linalg.norm(w @ pilot, axis=2), _CLOSE, axis=0)
    xi, volumes = _crowded(*states.draw(count, seed), w / radii[:, None])
    psi = states.values(xi)
    squares = (abs(psi.reshape(*psi.shape[:2], -1, len(xi))) ** 2).sum(axis=2)
    positions = (rows @ xi).swapaxes(0, 1)
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    yield Cloud(distances, np.ones(1), (squares * volumes)[..., None])


def _crowded(xi: np.ndarray, volumes: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move points toward each pair's contact, so that 1 / r^2 has a finite variance.

    Where a pair's x = |w xi| is below 1, it becomes x^3. That maps the region onto itself. If
    several pairs are close, the point counts for the closest.
    """
    x = np.linalg.norm(w @ xi, axis=2)
    points, pairs = np.nonzero(x < 1)
    factors, along = x[points, pairs] ** 2, (w / np.linalg.norm(w, axis=1, keepdims=True))[pairs]
    vectors = along[:, :, None] * (along[:, None] @ xi[points])
    moved = xi[points] + (factors - 1)[:, None, None] * vectors
    moved_volumes = 3 * factors ** xi.shape[2] * volumes[points]
    counts, stays = np.linalg.norm(w @ moved, axis=2).argmin(axis=1) == pairs, x.min(axis=1) >= 1
    return np.r_[xi[stays], moved[counts]], np.r_[volumes[stays], moved_volumes[counts]]
