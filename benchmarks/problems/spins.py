"""Each function draws one problem with tensor and spin-orbit forces, and particles of any spin."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

import hyperwidgets as hw

from .spin_methods import coupled_level, oscillator_levels

_REACH = 25


def coupled_waves(rng, scale):
    """Two bodies in two or three waves that a tensor force mixes."""
    S, j, momenta = [(1, 1, [0, 2]), (1, 2, [1, 3]), (1.5, 1.5, [0, 2]), (2, 2, [0, 2, 4])][
        rng.integers(4)
    ]
    parts = _parts(rng, 9 + 8 * momenta[0])
    force = _force(scale, parts)
    a, b = scale.pair(rng, None).particles
    pair = [replace(a, spin=S - 0.5), replace(b, spin=0.5)]
    system = hw.System(pair, hw.potentials.ByJ(lambda l, spin, j: force if spin == S else None))
    energy, error = coupled_level(parts, momenta, S, j, 1, _REACH)
    return scale.levels(system, _term(j, (-1) ** momenta[0]), [energy], error)


def two_around_a_core(rng, scale):
    """Two particles that feel only a fixed centre, each with a level of its own."""
    masses, spins = rng.uniform(0.8, 1.5, 2), rng.permutation([1, rng.choice([0.5, 1])])
    forces, known = {}, np.zeros(2)
    for number, (mass, S) in enumerate(zip(masses, spins, strict=True), 1):
        parts = _parts(rng, 6)
        forces[number, 3] = _force(scale, parts, has_tensor=S == 1)
        known += coupled_level(parts, [0, 2][: int(2 * S)], S, S, mass, _REACH)
    entries = zip("abc", [*masses, math.inf], [*spins, 0], strict=True)
    particles = [replace(scale.particle(name, mass), spin=S) for name, mass, S in entries]
    term = _term(abs(spins[0] - spins[1]), 1)
    return scale.levels(hw.System(particles, forces), term, known[:1], known[1], tolerance=1e-3)


def spinning_springs(rng, scale):
    """Three or four bodies on springs. A constant spin-orbit force conserves their quanta."""
    count = rng.integers(3, 5)
    masses, spins = (
        rng.uniform(0.5, 2, count),
        rng.permutation([0.5, 0.5, rng.choice([0, 1]), 0][:count]),
    )
    pairs = list(combinations(range(1, count + 1), 2))
    spin_orbits = dict(zip(pairs, rng.uniform(-0.1, 0.1, len(pairs)), strict=True))
    system = on_springs(scale, masses, spins, {}, spin_orbits)
    J = rng.integers(3)
    known = oscillator_levels(masses, spins, {}, spin_orbits, J, 1)[:2]
    return scale.levels(system, _term(J, -1), known, 1e-13, tolerance=1e-6)


def on_springs(scale, masses, spins, tensors, spin_orbits):
    """The system of `oscillator_levels`."""
    entries = enumerate(zip(masses, spins, strict=True))
    particles = [replace(scale.particle(str(n), mass), spin=spin) for n, (mass, spin) in entries]
    forces = {}
    for i, j in combinations(range(1, len(masses) + 1), 2):
        k = masses[i - 1] * masses[j - 1] / sum(masses)
        t, c = tensors.get((i, j)), spin_orbits.get((i, j))
        forces[i, j] = hw.potentials.NonCentral(
            scale.potential(lambda r, k=k: k * r**2 / 2),
            t and scale.potential(lambda r, t=t: t * r**2),
            c and scale.potential(lambda r, c=c: c + 0 * r),
        )
    return hw.System(particles, forces)


def _parts(rng, depth):
    """A well, perhaps around a core of 1/r, and tensor and spin-orbit parts of either sign."""
    depth, core = depth * rng.uniform(1, 1.5), rng.choice([0, rng.uniform(2, 10)])
    tensor, spin_orbit = rng.uniform(-1, 1, 2) * [1.5, 0.3]
    return (
        lambda r: core * np.exp(-6 * r) / r - depth * np.exp(-(r**2)),
        lambda r: tensor * r**2 * np.exp(-(r**2)),
        lambda r: spin_orbit * np.exp(-2 * r**2),
    )


def _force(scale, parts, has_tensor=True):
    central, tensor, spin_orbit = map(scale.potential, parts)
    return hw.potentials.NonCentral(central, tensor if has_tensor else None, spin_orbit)


def _term(J, parity):
    return (f"{2 * J:g}/2" if J % 1 else f"{J:g}") + "+-"[parity < 0]


FAMILIES = (coupled_waves, two_around_a_core, spinning_springs)
