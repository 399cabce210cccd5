"""The hyper-radii on which a system's forces act, from which solvers choose their first meshes.

A pair at the distance r adds mu r^2 to R^2. The factors here are heuristics: they decide where a
solver starts, and its own error estimate decides where it ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...runtime.caching import cached
from ..system import Pair, System
from .force import Force
from .limits import separated
from .of_system import forces_by_pair, hyperradial_force
from .three_body import ray_forces

STRONG_WELL = 8.0
"""The `well_strength` from which a pair is a stiff molecule. Helium has 1, and argon 28."""

_RUNGS = 4  # radii in an octave
_OCTAVES = 15  # on each side of a force's own length
_IMPENETRABLE = 1e6  # a strength, 2 m r^2 V / hbar^2, that no low state climbs
_BOHR_RADII = 9.0  # within which attracting charges are taken to interact


@dataclass(frozen=True)
class Scales:
    """The smallest hyper-radius on which a force binds, and the largest worth visiting.

    `singularity` is a sentence about a force that is infinite or grows as 1/r^2, if there is one.
    """

    natural: float
    far: float
    has_cusps: bool
    singularity: str


@cached
def scales_of(system: System) -> Scales:
    """Find the scales by sampling each force around its own length."""
    system = separated(system)
    of_R = [(None, force, 1.0) for force in (hyperradial_force(system), *ray_forces(system))]
    pairs = [(p, force, math.sqrt(system.reduced_mass(p))) for p, force in forces_by_pair(system)]
    binding, confining, repulsive = [], [], []  # hyper-radii
    for _, force, R_per_r in [*pairs, *of_R]:
        if force.length is None or not force.sets_scale:
            continue
        r, pull = _pull(force, force.length)
        if force.contact < 0:
            binding.append(R_per_r * force.length)
        elif system.by_j and force.minimum >= force.limit:  # parts that add up to a rippled core
            repulsive.append(R_per_r * force.length)
        elif pull.max() > 1e-9 * min(1, abs(pull).max()):
            # The rungs can pass over a narrow well, which the force's length does not.
            binding.append(R_per_r * min(_first_strong(force, r, pull), 2 * force.length))
            if pull[-1] > _IMPENETRABLE:
                confining.append(8 * R_per_r * r[np.argmax(pull > _IMPENETRABLE)])
        elif pull.min() < 0:
            repulsive.append(R_per_r * _first_strong(force, r, -pull))
        else:
            repulsive.append(R_per_r * force.length)
    lengths = binding or repulsive or [1.0]
    natural = float(min(lengths))
    far = max(min(1500 * max(lengths), max(confining, default=math.inf)), 30 * max(lengths))
    remarks = (_singularity(pair, force, natural / R_per_r) for pair, force, R_per_r in pairs)
    has_cusps = any(force.has_cusp for _, force, _ in pairs)
    return Scales(natural, float(far), has_cusps, next(filter(None, remarks), ""))


@cached
def well_strength(system: System) -> float:
    """The largest k r of a pair at the bottom of a well, which lies outside a core of radius r."""
    strengths = [0.0]
    for _, force in forces_by_pair(system):
        if force.survey is not None and force.core and math.isfinite(force.limit):
            depth = force.limit - force(force.survey.r[force.survey.r > force.core]).min()
            strengths.append(force.core * math.sqrt(force.k2_per_energy * max(depth, 0)))
    return max(strengths)


def _pull(force: Force, length: float) -> tuple[np.ndarray, np.ndarray]:
    """V(2r) - V(r), which leaves a constant out, in units of hbar^2 / (2 m r^2)."""
    steps = np.arange(-_OCTAVES * _RUNGS, _OCTAVES * _RUNGS)
    r = 2.0 ** ((round(_RUNGS * math.log2(length)) + steps) / _RUNGS)
    here, further = (force(radii).clip(-1e200, 1e200) for radii in (r, 2 * r))
    rise = np.where(abs(further - here) > 1e-13 * abs(here), further - here, 0)
    return r, force.strength(r, np.where(further == 1e200, 1e200 * (r > length), rise))


def _first_strong(force: Force, r: np.ndarray, pull: np.ndarray) -> float:
    """Where the pull reaches 1 or its most. That of 1 / r^2 is the same from the first rung on."""
    at = np.argmax(pull >= min(1, pull.max()))
    is_level = at == 0 and np.isclose(pull[1], pull[0], 1e-3, 0)
    return float(force.length if is_level and force.length else r[at])


def _singularity(pair: Pair, force: Force, length: float) -> str:
    """A sentence on a force whose strength does not vanish at the origin, or that has an end."""
    if force.survey is None:
        return ""
    r = length * np.array([1e-5, 1e-7])
    if not force.survey.domain.walled:
        r = r * max(force.survey.domain.low / r[1], 1)  # below that, its formula is not followed
    values = force(r)
    outer, inner = abs(force.strength(r, values))
    if inner > 1e-3 and inner >= 0.2 * outer:
        return (
            f"The potential of pair {pair} is {values[1]:.3g} at r = {r[1]:.3g}: it grows about as "
            "1/r^2 or faster"
        )
    if math.isfinite(force.survey.walls[1]):
        return f"The potential of pair {pair} is infinite beyond r = {force.survey.walls[1]:.3g}"
    return ""


@cached
def interaction_radius(system: System) -> float:
    """The hyper-radius beyond which fragments move nearly freely."""
    side = max(_range(force) for _, force in forces_by_pair(system))
    R = side * math.sqrt(sum(map(system.reduced_mass, system.pairs)))
    return max(R, *map(_range, [hyperradial_force(system), *ray_forces(system)])) or 1.0


def _range(force: Force) -> float:
    if force.length is None:
        return 0.0
    if force.survey is None:
        return force.length * (_BOHR_RADII if min(force.coulomb, force.contact) < 0 else 0.1)
    # Where V falls to a tenth of the kinetic energy on its own length; infinite if it confines.
    reach = force.reach(0.1 / (force.k2_per_energy * force.length**2))
    return max(1.5 * force.length, reach if math.isfinite(reach) else 0.0)
