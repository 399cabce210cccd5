"""Each function draws one problem of two bodies, of reduced mass 1."""

import math

import numpy as np
from scipy.special import gammainc

import hyperwidgets as hw

from . import methods
from .cases import Case, term_of


def morse(rng, scale):
    """Smooth, with a steep wall: up to 40 levels of known form."""
    size, centre = rng.integers(3, 41) + rng.uniform(0.6, 1.4), rng.uniform(5, 12)

    def V(r):
        return size**2 / 2 * (np.exp(-2 * (r - centre)) - 2 * np.exp(centre - r))

    return scale.levels(scale.pair(rng, V), "S", -(np.arange(size - 0.5, 0, -1) ** 2) / 2)


def halo(rng, scale):
    """A well -1/cosh^2 whose last level is barely bound."""
    size = 2 * rng.integers(1, 4) - 1 + 10 ** rng.uniform(-4, 0)
    system = scale.pair(rng, lambda r: -size * (size + 1) / 2 / np.cosh(r) ** 2)
    return scale.levels(system, "S", -(np.arange(size - 1, 0, -2) ** 2) / 2, 1e-15)


def hulthen(rng, scale):
    """A screened Coulomb force."""
    Z = rng.uniform(1, 60)
    n = np.arange(1, math.sqrt(2 * Z))
    system = scale.pair(rng, lambda r: -Z / np.expm1(r))
    return scale.levels(system, "S", -((Z / n - n / 2) ** 2) / 2)


def coulomb(rng, scale):
    """Up to 30 Rydberg levels; half of the time with a repulsion 1/r^2 as well."""
    Z, l, barrier = rng.uniform(0.3, 5), rng.integers(4), rng.choice([0, rng.uniform(0.2, 30)])
    n = np.arange(rng.integers(1, 31)) + 0.5 + math.sqrt((l + 0.5) ** 2 + 2 * barrier)
    system = scale.pair(rng, (lambda r: barrier / r**2) if barrier else None, -Z)
    return scale.levels(system, term_of(l), -(Z**2) / (2 * n**2))


def square_well(rng, scale):
    """All the levels."""
    depth, l = rng.uniform(20, 300), rng.integers(4)
    system = scale.pair(rng, lambda r: -depth * (r < 1))
    return scale.levels(system, term_of(l), methods.square_well_levels(depth, l), 1e-14 * depth)


def lennard_jones(rng, scale):
    """An uncapped core."""
    depth, l, power = rng.uniform(400, 3000), rng.integers(3), rng.choice([9.0, 12.0])

    def V(r):
        return 4 * depth * (r**-power - r**-6.0)

    known = methods.sinc_levels(lambda r: V(r) + l * (l + 1) / (2 * r**2), 0.55, 9, 2, 700)
    return scale.levels(scale.pair(rng, V), term_of(l), *known)


def degenerate_channels(rng, scale):
    """Oscillators of commensurate frequencies, mixed by a fixed rotation."""
    channels, l = rng.integers(2, 5), rng.integers(3)
    frequencies = rng.integers(1, 3, channels)
    rotation = np.linalg.qr(rng.normal(size=(channels, channels)))[0]
    stiffness = rotation * frequencies**2 @ rotation.T
    V = scale.potential(lambda r: (stiffness + stiffness.T) * r**2 / 4)
    known = np.sort(np.outer(2 * np.arange(12) + l + 1.5, frequencies).ravel())[:12]
    return scale.levels(hw.RadialSystem(V, l=[l] * channels, mass=scale.mass), None, known)


def step_phases(rng, scale):
    """Wells and barriers with sharp edges, some around a hard sphere."""
    radii, heights = np.cumsum(rng.uniform(0.1, 1.5, 3)), rng.uniform(-8, 4, 3)
    heights[0] = rng.choice([heights[0], math.inf])
    l, energies = rng.integers(4), np.sort(10 ** rng.uniform(-2, 1, 3))
    system = scale.pair(rng, lambda r: np.r_[heights, 0][np.searchsorted(radii, r)])
    known = [methods.step_phase(radii, heights, l, energy) for energy in energies]
    return scale.phases(system, term_of(l), energies, known, 1e-11)


def smooth_phases(rng, scale):
    """A well, and a shell of either sign."""
    depth, height, place = rng.uniform(0.2, 10), rng.uniform(-3, 3), rng.uniform(1, 5)
    width, l, energies = rng.uniform(0.2, 1), rng.integers(3), np.sort(rng.uniform(0.02, 5, 2))

    def V(r):
        return height * np.exp(-(((r - place) / width) ** 2)) - depth * np.exp(-(r**2))

    known = [methods.variable_phase(V, l, energy, 12) for energy in energies]
    return scale.phases(scale.pair(rng, V), term_of(l), energies, known, 1e-10)


def coulomb_means(rng, scale):
    """A power of r, and a step, in a state without nodes."""
    l, radius = rng.integers(3), rng.uniform(0.3, 6)
    power, rate = rng.uniform(-2 * l - 2.8, 4), 2 / (l + 1)
    system = scale.pair(rng, None, -1)
    functions = lambda r: (r / scale.length) ** power, lambda r: r < radius * scale.length

    def solve():
        levels = hw.bound_states(system, term_of(l))
        means = [hw.mean_value(levels, (1, 2), function) for function in functions]
        return np.transpose([(mean.limit.item(), mean.limit_error.item()) for mean in means])

    moment = math.gamma(2 * l + 3 + power) / math.gamma(2 * l + 3) / rate**power
    return Case(solve, np.array([moment, gammainc(2 * l + 3, rate * radius)]))


FAMILIES = (
    morse,
    halo,
    hulthen,
    coulomb,
    square_well,
    lennard_jones,
    degenerate_channels,
    step_phases,
    smooth_phases,
    coulomb_means,
)
