"""What the method must know of the pair forces: their dependence on the wave, and their shape.

A force that depends on l through its parity alone is a sum of potentials, each times
P_S (1 +- X) / 2. P_S projects the pair's spin on S, and the exchange operator X reverses the pair's
Jacobi vector, which turns a Gaussian into another Gaussian.

The thresholds by which a potential's shape is judged are heuristics.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...harmonics.spins import spin_chain
from ...harmonics.symmetry.projector import Symmetry
from ...model.forces.force import Force
from ...model.forces.of_system import pair_force, pair_forces
from ...model.forces.three_body import rays_of
from ...model.particles import Wave
from ...model.survey.comparison import same_function
from ...model.system import (
    Pair,
    System,
    distinct_waves,
    k2_per_energy_of,
    kinds_of_pair,
    pair_waves,
)
from ...runtime.caching import cached

_HIGHEST_L = 40  # up to which a rule is asked; a few hundred Gaussians hold no higher wave
_HEAVY = 10.0  # a reduced mass, over the lightest particle's, that vibrates in a well of any depth
_DEEP_WELL = 100.0  # in hbar^2 / (2 m r^2) at its bottom: a depth in which any pair vibrates
_FAINTEST_EDGE = 0.03  # in the same unit, at the edge
_RESOLUTION = 0.1  # in ln r, of real Gaussians
_SHARP = 0.02  # of V's change over twenty such steps, what a cubic must miss over four
_BINDING_PHASE = 1.0  # WKB's, across a well; about pi / 2 binds a pair


@dataclass(frozen=True)
class ExchangeForce:
    """One potential of a pair. It acts in these `waves`, where l = 0 or 1 stands for a parity."""

    pair: Pair
    waves: tuple[Wave, ...]

    def spin_matrices(self, symmetry: Symmetry) -> tuple[np.ndarray, np.ndarray]:
        """The matrices between spin states that multiply V, and V X."""
        states, totals = np.ones((1, 1)), np.zeros(1)
        if symmetry.spins:
            places = (symmetry.place(number) - 1 for number in self.pair)
            states, totals = spin_chain(*symmetry.spins).pair_states(*places)
        on_spin = np.array([states * (totals == wave.S) @ states.T for wave in self.waves])
        first, second = (symmetry.system.particles[number - 1] for number in self.pair)
        if first == second:  # their spin decides the parity
            return on_spin.sum(axis=0), 0 * on_spin[0]
        signs = [(-1) ** wave.l for wave in self.waves]
        return on_spin.sum(axis=0) / 2, np.tensordot(signs, on_spin, 1) / 2


def exchange_forces(system: System) -> list[ExchangeForce]:
    """The potentials of all pairs whose force is not the same in every wave."""
    forces = []
    for pair in system.pairs:
        kinds, low = distinct_waves(system, pair), pair_waves(system, pair, (0, 1))
        for kind in kinds:
            force = pair_force(system, pair, kind)
            if len(kinds) > 1 and (force.survey is not None or force.contact):
                waves = tuple(wave for wave in low if _same_force(system, pair, wave, kind))
                forces.append(ExchangeForce(pair, waves))
    return forces


@cached
def is_by_parity(system: System) -> bool:
    """Whether every force is the same in all even l, and in all odd l."""
    return all(
        _same_force(system, pair, wave, Wave(wave.l % 2, wave.S))
        for pair in kinds_of_pair(system)
        for wave in pair_waves(system, pair, range(2, _HIGHEST_L + 1))
    )


def _same_force(system: System, pair: Pair, first: tuple | None, second: tuple | None) -> bool:
    V, W = (system.pair_potential(pair, wave) for wave in (first, second))
    return same_function(V and V.function, W and W.function, k2_per_energy_of(system, pair))


def all_forces(system: System) -> list[Force]:
    return [force for pair in kinds_of_pair(system) for force in pair_forces(system, pair)]


def binding_lengths(system: System) -> tuple[float, float]:
    """The shortest and the longest length of the forces that attract or, if none does, of all."""
    forces = all_forces(system)
    lengths_of = {force: force.length for force in forces if force.length}
    if not any(force.attracts for force in lengths_of):  # then a three-body force binds
        lengths_of |= {
            f: f.length * ray.shape.max() for ray, f in rays_of(system).items() if f.length
        }
    attractive = [force for force in lengths_of if force.attracts]
    lengths = [lengths_of[force] for force in attractive or lengths_of] or [1.0]
    return min(lengths), max(lengths)


def oscillating_pairs(system: System) -> list[int]:
    """The places in `system.pairs` of those that vibrate about a distance, or meet an edge of V.

    Real Gaussians all peak at zero distance, and make such a feature only by cancelling each other.
    A complex exponent makes them oscillate in r^2, and a few then suffice.
    """
    places: list[int] = []
    for pair, alike in kinds_of_pair(system).items():
        depth = 0.0 if system.reduced_mass(pair) > _HEAVY * min(system.masses) else _DEEP_WELL
        if any(_has_outer_well(f, depth) or has_edge(f) for f in pair_forces(system, pair)):
            places += map(system.pairs.index, alike)
    return sorted(places)


def _has_outer_well(force: Force, depth: float) -> bool:
    """Whether V is least away from r = 0, in a well of at least this depth."""
    if force.length is None:
        return False
    r = np.geomspace(max(1e-2 * force.length, force.core), 1e2 * force.length, 400)
    V = force(r)
    well = force.k2_per_energy * r[V.argmin()] ** 2 * (min(V[0], V[-1]) - V.min())
    return bool(V.min() < V[0] and well >= depth)


def has_edge(force: Force) -> bool:
    """Whether V jumps, or bends within a tenth of the radius. A hard core is no edge."""
    if force.length is None or force.core:
        return False
    r = force.length * np.exp(_RESOLUTION * np.arange(-50, 51))
    windows = sliding_window_view(force(r), 21)
    bend = abs(np.diff(windows[:, 8:13], 4)[:, 0]) / 3  # at a jump, its height
    is_sharp = bend > _SHARP * np.ptp(windows, axis=1)
    return bool((is_sharp & (force.k2_per_energy * r[10:-10] ** 2 * bend > _FAINTEST_EDGE)).any())


def has_sharp_cusps(system: System) -> bool:
    """Whether some Gaussians must be thousands of times narrower than the state.

    To round off a cusp within a distance a costs an energy of the order of a^space.
    """
    return system.space < 3 and any(force.has_cusp for force in all_forces(system))


def has_two_wells(force: Force) -> bool:
    """Whether a barrier parts two wells that could each hold a level."""
    if force.length is None:
        return False
    r = np.geomspace(max(1e-2 * force.length, force.core), 1e3 * force.length, 4000)
    V, widths = force(r), np.gradient(r)
    for top in np.flatnonzero((V[1:-1] > V[:-2]) & (V[1:-1] >= V[2:])) + 1:
        phases = np.sqrt(force.k2_per_energy * (min(V[top], force.limit) - V).clip(0)) * widths
        if min(phases[:top].sum(), phases[top:].sum()) > _BINDING_PHASE:
            return True
    return False


def has_no_floor(force: Force) -> bool:
    """Whether V falls without end far away, or as -1/r^2 or faster at the origin."""
    if force.limit == -np.inf:
        return True
    if force.minimum > -np.inf or force.length is None:
        return False
    r = 1e-8 * force.length
    return bool(force.k2_per_energy * r**2 * force(r) < -1e-3)


def is_smooth_trap(force: Force) -> bool:
    """Whether V confines and has no cusp, core or kink. No force at all counts too."""
    is_rough = force.coulomb or force.core or force.breaks or np.isinf(force.minimum)
    return force.length is None or (force.limit == np.inf and not is_rough)
