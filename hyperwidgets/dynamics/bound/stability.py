"""Whether the potential has a floor, without which nothing is bound."""

import math

import numpy as np

from ...geometry.jacobi import position_rows
from ...geometry.tree import JacobiTree
from ...model.forces.collapse import CRITICAL, NEAR_ORIGIN
from ...model.forces.limits import separated
from ...model.forces.of_system import forces_by_pair, hyperradial_force
from ...model.forces.scales import scales_of
from ...model.forces.three_body import ray_forces, triple_forces
from ...model.system import System, pairs_of
from ...runtime.checks import Refusal

_BEYOND = 100  # "far out" is this many times the largest radius of any state
# A heuristic search: each round tries so many shapes, ever nearer to the lowest so far.
_SHAPES, _ROUNDS, _NARROWING = 400, 24, 0.7


def require_stable(system: System) -> None:
    """Refuse a force that falls for ever, unless the others outweigh it in every shape."""
    system = separated(system)
    if len(system.particles) > 2:
        _require_no_collapse(system)
    falling = [
        f"The potential of pair {pair}"
        for pair, force in forces_by_pair(system)
        if force.limit == -math.inf
    ]
    if hyperradial_force(system).limit == -math.inf:
        falling.append("The hyper-radial potential")
    if any(force.limit == -math.inf for force in ray_forces(system)):
        falling.append("The three-body force")
    if falling and system.extra is None and not _least_far_out(system) >= 0:
        raise Refusal(
            f"{falling[0]} falls without limit at large distances, and no other force holds the "
            "particles together, so nothing is bound. Check its sign, or let it level off."
        )


def _require_no_collapse(system: System) -> None:
    """Refuse a fall to the centre. Two bodies are not asked: their l may hold them apart."""
    for pair, force in forces_by_pair(system):
        if force.survey is None or force.length is None or force.survey.domain.walled:
            continue
        r = max(NEAR_ORIGIN * force.length, force.survey.domain.low)
        if force.k2_per_energy * r**2 * (value := float(force(r))) < CRITICAL[system.space]:
            raise Refusal(
                f"The potential of pair {pair} is {value:.3g} at r = {r:.3g}: it falls as 1/r^2 or "
                "faster, so the pair collapses. Soften it there. If it only turns over behind a "
                "repulsive wall, return np.inf inside the wall's top."
            )


def _least_far_out(system: System) -> float:
    """The lowest potential energy at a very large hyper-radius, by a narrowing random search."""
    far, count = scales_of(system).far, len(system.particles)
    rows = position_rows(JacobiTree.chain(count), system.masses)
    R, pairs, rng = _BEYOND * far, forces_by_pair(system), np.random.default_rng(0)

    def potential(xi: np.ndarray) -> np.ndarray:
        positions, total = R * rows @ xi, hyperradial_force(system)(np.full(len(xi), R))
        r = {}
        for i, j in system.pairs:  # a close pair's own well has a floor, and is left out
            distance = np.linalg.norm(positions[:, i - 1] - positions[:, j - 1], axis=-1)
            r[i, j] = np.maximum(distance, far / math.sqrt(system.reduced_mass((i, j))))
        with np.errstate(invalid="ignore", over="ignore"):
            total = total + sum(force(r[pair]) for pair, force in pairs)
            for triple, of_three in triple_forces(system).items():
                total = total + of_three.attempt(np.array([r[pair] for pair in pairs_of(triple)]))
        return np.where(np.isnan(total), -np.inf, total)

    best = np.zeros((count - 1, system.space))
    for spread in _NARROWING ** np.arange(_ROUNDS):
        xi = best + spread * rng.normal(size=(_SHAPES, *best.shape))
        xi /= np.linalg.norm(xi, axis=(1, 2), keepdims=True)
        values = potential(xi)
        best = xi[values.argmin()]
    return float(values.min())
