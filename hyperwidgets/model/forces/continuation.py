"""A force at complex distances r exp(i angle), and the largest angle that complex scaling may use.

The force must be analytic within that angle, which Cauchy's theorem tests, and must not turn a
steep wall into a deep well.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from ...runtime.caching import cached
from ...runtime.checks import Refusal
from ...runtime.remarks import raising
from ..system import System
from .force import Force
from .limits import separated
from .of_system import all_forces
from .three_body import rays_of

ANGLES = (0.4, 0.3, 0.2, 0.14, 0.1)
"""The angles that complex scaling uses, in radians. A larger one needs a shorter box."""

_CELL = 1.2  # the ratio of the radii between which Cauchy's theorem is tested
_CAUCHY_TOLERANCE = 1e-9  # relative; a margin for rounding, and for 24 Gauss points on each side
_NEGLIGIBLE = 1e-12  # a strength, 2 m r^2 V / hbar^2
# Heuristics: how much further a turned force may reach, and how much more it may attract.
_FURTHER, _DEEPER = 2.0, 3.0


def continued(force: Force, z: np.ndarray) -> np.ndarray:
    """The force without its charges at complex distances. Inside its core it is level."""
    values = np.zeros(z.shape, complex)
    if force.survey is not None:
        r = abs(z)
        inside = r <= _FURTHER * force.survey.range
        outside_core = z / r * np.maximum(r, max(force.core, force.survey.domain.low))
        values[inside] = force.survey.function.at_complex(outside_core[inside])
    return values


def scaling_angle(force: Force) -> float:
    """The largest of `ANGLES` that the force allows; 0 if there is none."""
    if force.survey is None:
        return ANGLES[0]
    if force.limit or force.breaks:
        return 0.0
    r = force.survey.r[force.survey.r >= force.core]
    r = r[abs(force.strength(r, force.survey(r))) > _NEGLIGIBLE]
    if not len(r):
        return ANGLES[0]
    edges = np.geomspace(r[0], _CELL * r[-1], math.ceil(math.log(r[-1] / r[0], _CELL)) + 2)
    try:
        with raising(np.exceptions.ComplexWarning):
            continued(force, edges + 0j)
    except Exception:  # a user's function may refuse complex radii in any way
        return 0.0
    with np.errstate(all="ignore"):
        for angle in ANGLES:
            if _digs_no_well(force, r, angle) and _is_analytic(force, edges, angle):
                return angle
    return 0.0


@cached
def largest_angle(system: System) -> float:
    """The largest angle that all the forces allow; 0 if one of them cannot be scaled."""
    if system.extra is not None:
        return 0.0
    system = separated(system)
    try:  # a ray that is level within the cores has a kink there, and its formula has none
        rays = [
            replace(r, start=0).surveyed() if r.start else f for r, f in rays_of(system).items()
        ]
    except Refusal:
        return 0.0
    return min(map(scaling_angle, [*all_forces(system), *rays]))


def scaling_refusal(system: System) -> str:
    """Why the system cannot be scaled; empty if it can."""
    if largest_angle(system):
        return ""
    if system.extra is not None:
        return "Complex scaling cannot continue an `extra` term."
    return (
        f"A force of {system.name} cannot be continued to complex distances, as complex scaling "
        "needs: it must be one smooth formula that takes complex arrays and vanishes far away."
    )


def _digs_no_well(force: Force, r: np.ndarray, angle: float) -> bool:
    """Whether the turned force attracts little more. A wall r^-n does from the angle pi / 2n on."""
    real, turned = (
        force.strength(z, continued(force, z)) for z in (r + 0j, r * np.exp(1j * angle))
    )
    size = max(-real.real.min(), 0) if force.core else abs(real).max()
    return bool(-turned.real.min() <= _DEEPER * size + 1)


def _is_analytic(force: Force, edges: np.ndarray, angle: float) -> bool:
    """Whether the integral of z^2 V d(log z) vanishes around each cell of a 20% wider sector."""
    low, high, up = np.log(edges[:-1]), np.log(edges[1:]), 1.2j * angle
    corners = np.array([low, high, high + up, low + up, low])
    x, weights = legendre.leggauss(24)
    half_sides = np.diff(corners, axis=0)[..., None] / 2
    z = np.exp(corners[:-1, :, None] + half_sides * (x + 1))  # along (side, cell, point)
    terms = force.strength(z, continued(force, z)) * half_sides * weights
    sizes = abs(terms).sum(axis=(0, 2))
    return bool((abs(terms.sum(axis=(0, 2))) <= _CAUCHY_TOLERANCE * (sizes + 1)).all())


def continued_without_bare(force: Force, r: np.ndarray) -> np.ndarray:
    """`Force.without_bare` at complex radii: the function, and the tail of any modified charges."""
    return continued(force, r) + (force.coulomb - force.bare) / r
