"""The three-body force of each triple, as the solvers see it.

A solver gets its system from `limits.separated`. There each of these forces either confines, or
vanishes when a particle leaves. Its lengths, wells and jumps are read along a few `Ray`s, on which
a triangle of one shape grows. There it is a `Force` like any other.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.caching import cached, cached_growing, is_ours
from ...runtime.functions import CheckedFunction
from ...runtime.triples import CheckedTriple
from ..forms.three_body import function_and_order, is_named
from ..survey.domain import LADDER, SPAN
from ..survey.triangles import random_shapes, roundest
from ..system import (
    System,
    Triple,
    kinds_of_triple,
    pairs_of,
    require_equal_forces,
    triple_forms_of,
)
from .force import Force
from .of_system import hyperradial_force, pair_forces

_RADII = LADDER[(SPAN[0] < LADDER) & (SPAN[1] > LADDER)]
_SHAPES, _SPREADS = 80, 0.4 * 0.6 ** np.arange(7)  # of each round, in the search for a ray
_ARC = 4000  # triangles on a closed path through the shapes
_SAME_BREAK = 1e-9  # relative
_NOISE = 1e-9  # a strength: what rounding may leave of a core that `limits` has taken out


@dataclass(frozen=True, eq=False)
class Ray:
    """A force on the triangles R `shape`, where R is the triple's hyper-radius.

    It is level below `start`, at which the last pair leaves its core.
    """

    force: "TripleForce"
    shape: np.ndarray
    start: float

    def __call__(self, R: np.ndarray) -> np.ndarray:
        sides = np.outer(self.shape, np.maximum(R, self.start) if self.start else R)
        return self.force.attempt(sides).reshape(np.shape(R))

    def surveyed(self) -> Force:
        distances = ", ".join(f"{side:.3g} R" for side in self.shape)
        owner = f"{self.force.function.owner}, for the distances ({distances}),"
        return Force(CheckedFunction(self, owner, "R"), 0.0, self.force.k2_per_energy, noise=_NOISE)


class TripleForce:
    """V(r_ij, r_ik, r_jk) for particles i < j < k. It takes arrays that broadcast.

    It is level inside a pair's core, where no state enters, and where a formula may fall for ever.
    The triple's hyper-radius squared is the sum of `weights` times the squares of the sides.
    """

    def __init__(self, system: System, triple: Triple) -> None:
        function, order = function_and_order(triple_forms_of(system)[triple])
        self.function = CheckedTriple(function, f"The three-body force of particles {triple}")
        if not is_ours(function):
            self.function.require_same_in_arrays()
        self._order, self._space = list(order), system.space
        self.k2_per_energy = 2 / system.units.hbar2
        by_pair = [pair_forces(system, pair) for pair in pairs_of(triple)]
        self.cores = np.array([min(force.core for force in forces) for forces in by_pair])
        self._pair_lengths = [forces[0].length for forces in by_pair]
        facing = 1 / np.array([system.masses[number - 1] for number in reversed(triple)])
        self.weights = facing / (facing @ np.roll(facing, 1))

    def __call__(self, r_ij: ArrayLike, r_ik: ArrayLike, r_jk: ArrayLike) -> np.ndarray:
        given = np.array(np.broadcast_arrays(np.multiply(r_ij, 1.0), r_ik, r_jk))
        sides = self.outside_cores(given.reshape(3, -1))
        values = self.attempt(sides)
        if not (is_finite := np.isfinite(values)).all():
            has_failed = ~is_finite & (abs(sides).max(axis=0) <= self._range)
            if has_failed.any():
                self.function.refuse(abs(sides[self._order, has_failed.argmax()]))
            values[~is_finite] = 0  # a formula may overflow where it has died out
        return values.reshape(given.shape[1:])

    def attempt(self, sides: np.ndarray) -> np.ndarray:
        """The formula itself along (side, triangle), with NaN where it is out of its range."""
        if self._order != [0, 1, 2]:
            sides = sides[self._order]
        return (self.function.at_complex if np.iscomplexobj(sides) else self.function.attempt)(
            sides
        )

    def outside_cores(self, sides: np.ndarray) -> np.ndarray:
        """The triangles with each side at least as long as its pair's core."""
        if not self.cores.any():
            return sides
        lengths = np.maximum(abs(sides), self.cores[:, None])
        if np.ptp(self.cores):  # the longest side may have outgrown the other two
            lengths = np.minimum(lengths, lengths.sum(axis=0) - lengths)
        return lengths * np.exp(1j * np.angle(sides)) if np.iscomplexobj(sides) else lengths

    @cached_property
    def rays(self) -> dict[Ray, Force]:
        """The roundest shape, and that in which the force attracts most or else repels most."""
        rays = []
        for sides in (roundest(self._space), self._strongest_triangle()):
            shape = sides / math.sqrt(self.weights @ sides**2)
            rays.append(Ray(self, shape, float(max(self.cores / shape))))
        return {ray: ray.surveyed() for ray in rays}

    def _strongest_triangle(self) -> np.ndarray:
        """Where R^2 V is least or, if it is nowhere negative, greatest: by a narrowing search."""
        shapes, rng = random_shapes(_SHAPES, self._space), np.random.default_rng(0)
        sides = (shapes[..., None] * _RADII).reshape(3, -1)
        sign = 0
        for spread in _SPREADS:
            sides = self.outside_cores(sides)
            with np.errstate(over="ignore"):
                strengths = np.nan_to_num(self.weights @ sides**2 * self.attempt(sides))
            sign = sign or (1 if strengths.min() < 0 else -1)
            best = sides[:, (sign * strengths).argmin()]
            # Any positive tangents to the incircle make a triangle, and a flat one stays flat.
            tangents = (best.sum() / 2 - best).clip(0)[:, None] * rng.lognormal(
                0, spread, (3, _SHAPES)
            )
            sides = np.c_[best, tangents.sum(axis=0) - tangents]
        return best

    @cached_property
    def jumps_with_shape(self) -> bool:
        """Whether it jumps as a triangle is deformed, which no ray shows if every size does so."""
        if is_named(self.function.function):
            return False
        angles = np.linspace(0, 2 * np.pi, _ARC) + 2 * np.pi / 3 * np.arange(3)[:, None]
        tangents = 1.05 + np.cos(angles)  # the path passes near each corner of the shapes
        tangents -= tangents.min(axis=0) * (self._space == 1)
        sides = (tangents.sum(axis=0) - tangents) / np.sqrt(self.weights.sum()) / 2
        lengths = [force.length for force in self.rays.values()] + self._pair_lengths
        for R in {length for length in lengths if length}:
            with np.errstate(all="ignore"):
                steps = abs(np.diff(self.attempt(self.outside_cores(R * sides))))
                is_sudden = steps[1:-1] > 10 * np.maximum(steps[2:], steps[:-2])
                if (self.k2_per_energy * R**2 * steps[1:-1][is_sudden] > 1e3 * _NOISE).any():
                    return True
        return False

    def on_leaving(self, side: int, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distances of the third particle from a pair of the lengths r, and the most |V| there."""
        distances = LADDER[(r.max() < LADDER) & (SPAN[1] > LADDER)]
        shifts = np.outer([-0.5, 0.5] if self._space == 1 else [-0.5, 0, 0.5], r)[..., None]
        sides = np.broadcast_arrays(r[:, None], distances + shifts, distances - shifts)
        values = self.attempt(self.outside_cores(np.roll(sides, side, axis=0).reshape(3, -1)))
        return distances, np.nan_to_num(abs(values), posinf=0).reshape(-1, len(distances)).max(0)

    @cached_property
    def _range(self) -> float:
        """The longest side beyond which the force is lost in rounding; infinite if it confines."""
        ranges = [ray.shape.max() * f.survey.range for ray, f in self.rays.items() if f.survey]
        return max(ranges) or math.inf


@cached_growing
def _triple_forces(system: System) -> dict[Triple, TripleForce]:
    require_equal_forces(system)
    forms = triple_forms_of(system)
    return {triple: TripleForce(system, triple) for triple in forms if forms[triple] is not None}


def triple_forces(system: System) -> dict[Triple, TripleForce]:
    """The force of each triple that has one."""
    return {} if system.three_body is None else _triple_forces(system)


def rays_of(system: System) -> dict[Ray, Force]:
    """The rays of one triple of each kind."""
    forces = [triple_forces(system)[triple] for triple in kinds_of_triple(system)]
    return {ray: force for each in forces for ray, force in each.rays.items()}


def ray_forces(system: System) -> list[Force]:
    """Three-body forces as functions of R, from which they get their scales as a W(R) does."""
    return list(rays_of(system).values())


def _ray_breaks(system: System) -> list[np.ndarray]:
    """The R of the jumps and kinks on each ray, outside the cores."""
    rays = rays_of(system).items()
    return [np.array([R for R in f.breaks if 1.001 * ray.start < R]) for ray, f in rays]


@cached
def breaks_in_R(system: System) -> tuple[float, ...]:
    """The R at which the potential jumps or bends in all shapes at once."""
    breaks = hyperradial_force(system).breaks
    if system.three_body is None or len(system.particles) > 3:
        return breaks
    first, second = _ray_breaks(system)
    shared = np.isclose(first[:, None], second, _SAME_BREAK, 0).any(axis=1)
    is_new = ~np.isclose(first[:, None], breaks, _SAME_BREAK, 0).any(axis=1)
    return tuple(sorted([*breaks, *first[shared & is_new].tolist()]))


def breaks_across_shapes(system: System) -> np.ndarray:
    """The other breaks of the rays. These lie on surfaces that no mesh follows."""
    if system.three_body is None:
        return np.zeros(0)
    radii = np.concatenate(_ray_breaks(system))
    return radii[~np.isclose(radii[:, None], breaks_in_R(system), 2 * _SAME_BREAK, 0).any(axis=1)]
