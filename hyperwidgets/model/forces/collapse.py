"""Refusing a three-body force that has no floor, or a hard wall."""

import math

import numpy as np

from ...runtime.checks import Refusal
from ...runtime.triples import triangle_text
from ..survey.triangles import random_shapes
from ..system import System, Triple, k2_per_energy_of, pairs_of
from .of_system import pair_forces
from .three_body import triple_forces

NEAR_ORIGIN = 1e-7  # of a force's length
CRITICAL = {1: -0.25, 2: -1e-4, 3: -0.25}
"""The 2 m r^2 V / hbar^2 below which a pair's s wave falls to the centre, in each space.

In a plane it is 0, less what a 1/r still has so near the origin.
"""

_SHAPES = 200
_FASTER = -1e3  # a strength that so near the origin only a power beyond 1/R^2 reaches


@np.errstate(all="ignore")
def require_floor(system: System, triple: Triple) -> None:
    """Try triangles that are tiny, that have one tiny side, or that touch a pair's core."""
    force, pairs = triple_forces(system)[triple], pairs_of(triple)
    of_pairs = [pair_forces(system, pair)[0] for pair in pairs]
    length, least = math.inf, 0.0
    for ray, along in force.rays.items():
        assert along.survey is not None
        length, least = min(length, along.length or math.inf), max(least, along.survey.domain.low)
        if walls := [R for R in along.survey.walls if 0 < R < math.inf]:
            remedy = "Give it a finite height, or pass a wall in R as `hyperradial`."
            raise force.function.failure(walls[0] * ray.shape, "jumps to infinity", remedy)
    if math.isinf(length):
        return

    def energies(sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That of the three-body force, and the pairs' repulsion."""
        repulsion = sum(V(r).clip(0) for V, r in zip(of_pairs, sides, strict=True))
        return np.nan_to_num(force.attempt(force.outside_cores(sides))), np.asarray(repulsion)

    def refuse_if(is_bad: np.ndarray, sides: np.ndarray, values: np.ndarray, fact: str) -> None:
        if is_bad.any():
            at = np.where(is_bad, values, np.inf).argmin()
            raise Refusal(
                f"{force.function.owner} is {values[at]:.3g} at {triangle_text(sides[:, at])}: it "
                f"{fact}, so the particles collapse. Damp it there, as the `range` of an "
                "AxilrodTeller does, or give every pair a harder core."
            )

    shapes, R = random_shapes(_SHAPES, system.space), max(NEAR_ORIGIN * length, 10 * least)
    shapes = shapes / np.sqrt(force.weights @ shapes**2)
    values, repulsion = energies(R * shapes)
    strengths = force.k2_per_energy * R**2 * (values + repulsion)
    # In d dimensions the lowest harmonic falls to the centre below -(d - 2)^2 / 4.
    falls = strengths.mean() < min(-((system.space - 1) ** 2), CRITICAL[2])
    refuse_if(falls | (strengths < _FASTER), R * shapes, values, "falls as 1/R^2 or faster")
    for k, pair in enumerate(pairs):
        cosines = [-1, 1] if system.space == 1 else [-1, 0, 1]
        apart = R / NEAR_ORIGIN * shapes.mean() * 2.0 ** np.r_[-2:3]
        shift, far = np.meshgrid(np.multiply(cosines, R / 2), apart)
        sides = np.roll([R + 0 * far, far + shift, far - shift], k, axis=0).reshape(3, -1)
        values, repulsion = energies(sides)
        strengths = k2_per_energy_of(system, pair) * R**2 * (values + repulsion)
        refuse_if(strengths < CRITICAL[system.space], sides, values, "falls as 1/r^2 or faster")
    if force.cores.any():
        # The slight step puts a hard wall's side inside it.
        sides = shapes * (force.cores[:, None] / shapes).max(axis=0) * (1 - 1e-9)
        values, repulsion = energies(sides)
        refuse_if(values < -repulsion / 2, sides, values, "outweighs the core of a pair")
