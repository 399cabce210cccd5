"""Potentials that polynomials can follow: capped inside a core, and with hard walls softened.

A hard wall at r = a cuts across the elements. It is replaced by Morse's wall of the skin depth d,

    2 m V / hbar^2 = (z^2 / 4 - lambda z) / d^2,    z = z(a) exp((a - r) / d),

whose phase is greater by arg[Gamma(1 + 2ikd) / Gamma(1/2 - lambda + ikd)] - kd ln z(a).
The two constants cancel the terms in kd and (kd)^3. What is left of a level falls as d^4, and d
falls from step to step, so the steps show it. Jumps and other rough places are found here too.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from ...model.forces.continuation import continued_without_bare
from ...model.forces.force import Force
from ...model.forces.of_system import all_forces, pair_force
from ...model.forces.three_body import breaks_across_shapes, ray_forces, triple_forces
from ...model.spaces import barrier_momentum
from ...model.system import Pair, System
from ...radial.equations.coupled import CoupledEquations
from ...radial.levels.hamiltonian import RadialHamiltonian
from ...radial.meshes.grid import BESIDE, Grid
from ...runtime.caching import cached
from ..fragments.channels import Channel

GAIN_WHEN_ROUGH = 10.0  # with a jump or a wall the error falls as a power, by a digit in a step

_LAMBDA = 0.022512643619  # the root of psi''(1/2 - lambda) = 8 psi''(1), which cancels (kd)^3
_Z_AT_WALL = 2.520941894711  # exp(2 psi(1) - psi(1/2 - lambda)), which cancels kd
_DEEPEST = 2.8  # skins, where z = 40 and a wave has fallen by exp(-20); the wall is level there
_THINNING = 0.62  # of the skin in each step, as the polynomials gain two degrees
_SLIGHT = 0.01  # a change of 2 m r^2 V / hbar^2 that is too small to slow the convergence
_HIGHEST_CORE = 1e8  # in 2 m r^2 V / hbar^2; more keeps nothing else out, and only adds rounding

# A piece of a polynomial fit shows a feature if the ratio of its ends is below these.
_THIN = 1.05  # Gauss's rule could miss it
_STEEP = 1.4  # it is too short for a usual sector of R
_ROUGH_FIT, _FINE_FIT = 1e-4, 1e-11  # the tolerances that find such features, and mere seams


class SoftenedForce:
    """A force's potential, without its bare charges, for elements of a given order.

    The walls may be moved by a `shift`, in skins. Integrals are to be split at the `breaks`.
    """

    def __init__(self, force: Force, order: int, shift: float = 0.0) -> None:
        self._force, self._shift = force, shift
        self._outer = math.inf if force.survey is None else force.survey.walls[1]
        share = 0.25 * _THINNING ** (order / 2 - 2)  # of a wall's radius, or of the room it leaves
        room = self._outer - force.core
        self.walls = [(radius, side, share * min(radius, room)) for radius, side in _walls(force)]
        self.impenetrable = force.core * (1 - _DEEPEST * share) if self.walls else force.core
        narrow = _short_intervals(force, _THIN)
        self.is_rough = bool(len(narrow) or len(jumps(force)))
        cuts = np.union1d(force.breaks, narrow if len(narrow) else _seams(force))
        self.breaks = cuts[(force.core < cuts) & (cuts < self._outer)]

    def __call__(self, r: np.ndarray) -> np.ndarray:
        force = self._force
        if force.survey is None:
            return np.zeros(r.shape)
        if np.iscomplexobj(r):
            return continued_without_bare(force, r)
        values = force.without_bare(r.clip(force.core, self._outer))
        if force.core:
            values = np.minimum(values, _HIGHEST_CORE / (force.k2_per_energy * force.core**2))
        for radius, side, skin in self.walls:
            depth = (side * (radius - r) / skin).clip(-300, _DEEPEST)  # exp must not underflow
            z = _Z_AT_WALL * np.exp(depth + self._shift)
            # The force goes on into the wall with its slope, since a kink would cost digits.
            at, beside = force.without_bare(radius + side * skin * np.array([0, 0.1]))
            values += 10 * (at - beside) * depth.clip(0)
            values += z * (z / 4 - _LAMBDA) / (force.k2_per_energy * skin**2)
        return values


def without_skin(system: System, finer: np.ndarray, coarser: np.ndarray) -> np.ndarray:
    """Richardson's extrapolation in d^4 of two steps' values, if the system has walls."""
    if not any(_walls(force) for force in all_forces(system)):
        return finer
    return finer + (finer - coarser) / (_THINNING**-4 - 1)


def has_walls_or_jumps(system: System) -> bool:
    """A jump in the hyper-radial potential does not count, since it lies on an edge in R."""
    *pairs, central = all_forces(system)
    if _walls(central) or has_rough_triple(system):
        return True
    return any(_walls(force) or len(jumps(force)) for force in pairs)


def has_rough_triple(system: System) -> bool:
    """Whether a three-body force jumps or bends within the elements."""
    jumps_with_shape = any(force.jumps_with_shape for force in triple_forces(system).values())
    return jumps_with_shape or len(breaks_across_shapes(system)) > 0


def highest_of_triple(system: System) -> float:
    """The value at which the core of a three-body force is capped."""
    cores = [force.k2_per_energy * force.core**2 for force in ray_forces(system) if force.core]
    return _HIGHEST_CORE / min(cores) if cores else math.inf


def wall_shift(fragments: Sequence[Channel], pair: Pair, order: int) -> float:
    """The shift of a pair's softened walls that gives its highest open state the exact energy.

    A collision needs that: in a scattering length, an error of the pair's energy grows with the
    cube of the matching radius. The open `fragments` are in rising threshold.
    """

    def kinds(channel: Channel, pair: Pair) -> set:
        return {channel.system.particles[i - 1] for i in pair}

    alike = [c for c in fragments if kinds(c, c.pair) == kinds(c, pair)]
    if not alike or not has_walls(alike[-1]):
        return 0.0

    def miss(shift: float) -> float:
        return softened_state(alike[-1], order, shift)[0] - alike[-1].state.energy

    return scipy.optimize.brentq(miss, -1, 1, xtol=1e-12) if miss(-1) < 0 < miss(1) else 0.0


def has_walls(channel: Channel) -> bool:
    return bool(_walls(pair_force(channel.system, channel.pair)))


def softened_state(channel: Channel, order: int, shift: float) -> tuple[float, Grid, np.ndarray]:
    """The energy of the channel's pair between softened walls, and its u on a grid in xi."""
    system, state, force = channel.system, channel.state, pair_force(channel.system, channel.pair)
    soft, root = SoftenedForce(force, order, shift), math.sqrt(system.reduced_mass(channel.pair))
    edges = force.edges(force.core or 1e-4 * state.end / root, state.end / root)
    skins = np.array([-_DEEPEST, -1.5, 0, 1.5, 3, 6, 10, 16, 25])  # between which it is smooth
    for radius, side, skin in soft.walls:
        edges = np.union1d(edges, (radius + side * skin * skins).clip(0))
    grid = Grid(root * (edges if force.core else np.r_[0, edges]), 14)
    k2_per_energy, l = 2 / system.units.hbar2, barrier_momentum(system.space, state.l)

    def coupling(xi: np.ndarray) -> np.ndarray:
        energy = soft(xi / root) + force.bare * root / xi
        return (k2_per_energy * energy + l * (l + 1) / xi**2)[:, None, None]

    equations = CoupledEquations.in_one_basis(coupling, np.eye(1), [root * r for r in force.breaks])
    k2 = k2_per_energy * state.energy
    levels, rows = RadialHamiltonian(equations, grid).lowest(state.nodes + 1, k2, abs(k2))
    u = rows[-1] / np.sqrt(grid.weights)
    return levels[-1] / k2_per_energy, grid, u * np.sign(u * grid.weights @ state.wave(grid.R)[0])


def jumps(force: Force) -> np.ndarray:
    """The radii at which a force steps by a finite amount, outside its core."""
    r = np.array([radius for radius in force.breaks if radius > force.core])
    steps = abs(force(r * BESIDE[1]) - force(r * BESIDE[0])) if len(r) else r
    return r[np.isfinite(steps) & (force.strength(r, steps) > _SLIGHT)]


def steep_parts(force: Force) -> np.ndarray:
    """Radii around the strong features of a formula that are too short for a usual sector of R."""
    if force.survey is None or force.survey.function.knots:
        return np.zeros(0)
    r = _short_intervals(force, _STEEP)
    if math.isinf(force.limit):
        return r
    return r[force.strength(r, abs(force.survey(r) - force.limit)) > _SLIGHT]


def _walls(force: Force) -> list[tuple[float, int]]:
    """The radii at which V jumps to infinity, each with the sign of the side that is allowed."""
    inner, outer = (0.0, math.inf) if force.survey is None else force.survey.walls
    walls = [(inner, 1)] if 0 < inner == force.core else []
    return [*walls, (outer, -1)] if outer < math.inf else walls


def _short_intervals(force: Force, ratio: float) -> np.ndarray:
    """The ends of those pieces of a rough polynomial fit that span less than this ratio."""
    edges = _fit_edges(force, _ROUGH_FIT)
    is_short = edges[1:] < ratio * edges[:-1]
    return np.union1d(edges[:-1][is_short], edges[1:][is_short])


def _seams(force: Force) -> np.ndarray:
    """Where a higher derivative jumps, as between two formulas: there a fine fit closes in."""
    if force.survey is None or force.survey.function.knots:  # a table has a seam at every row
        return np.zeros(0)
    edges = _fit_edges(force, _FINE_FIT)
    widest = 0.02  # the relative width of a piece around a seam
    widths = np.r_[np.inf, np.diff(np.log(edges)), np.inf]
    is_thinnest = (widths[1:-1] <= widths[:-2].clip(max=widest)) & (widths[1:-1] < widths[2:])
    seams = np.sqrt(edges[1:] * edges[:-1])[is_thinnest]
    return seams[(abs(seams[:, None] / force.breaks - 1) > widest).all(axis=1)]


@cached
def _fit_edges(force: Force, tolerance: float) -> np.ndarray:
    """The pieces of a polynomial fit, over four decades on either side of the force's length."""
    if force.survey is None or force.length is None:
        return np.zeros(0)
    return force.edges(max(force.core, force.length / 1e4), force.length * 1e4, tolerance)
