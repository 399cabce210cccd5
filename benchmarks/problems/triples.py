"""Each function draws one problem with a three-body force."""

import numpy as np

import hyperwidgets as hw

from . import methods, three_bodies
from .cases import Scale


class Disguise(Scale):
    """Poses the pair forces of three bodies as one three-body force."""

    def levels(self, system, *arguments, **options):
        return super().levels(disguised(system), *arguments, **options)

    def phases(self, system, *arguments):
        return super().phases(disguised(system), *arguments)


def disguised(system):
    forces = [system.potential.get(pair, lambda r: 0 * r) for pair in system.pairs]

    def three_body(*sides):
        return sum(V(r) for V, r in zip(forces, sides, strict=True))

    return system.replace(potential=None, three_body=three_body)


def normal_modes(rng, scale):
    return three_bodies.springs(rng, Disguise(scale.mass, scale.length))


def wells_in_disguise(rng, scale):
    return three_bodies.independent_pairs(rng, Disguise(scale.mass, scale.length))


def phases_in_disguise(rng, scale):
    return three_bodies.spectator_phases(rng, Disguise(scale.mass, scale.length))


def hyper_coulomb(rng, scale):
    """-Z / R has the levels of hydrogen in six dimensions."""
    masses, Z = 10 ** rng.uniform(-1, 1, 3), rng.uniform(1, 5)
    weights = masses.prod() / masses.sum() / masses[::-1]

    def V(r12, r13, r23):
        return -Z / np.sqrt(weights[0] * r12**2 + weights[1] * r13**2 + weights[2] * r23**2)

    return scale.levels(_system(scale, masses, V), "S", -(Z**2) / 2 / np.array([2.5, 3.5]) ** 2)


def on_a_line(rng, scale):
    """A force that leaves a well on one pair, against a grid."""
    masses, rates = rng.uniform(1, 2, 3), rng.uniform(0.1, 0.5, 3)
    depth, left = rng.uniform(2, 4), rng.uniform(0, 1)

    def V(r12, r13, r23):
        exponent = rates[0] * r12**2 + rates[1] * r13**2 + rates[2] * r23**2
        return -depth / (1 + exponent) ** 3 - left * np.exp(-(r13**2) / 2)

    energy, error = methods.ground_state_on_line(masses, V)
    representation = str(rng.choice(["elements", "gaussians"]))
    system = _system(scale, masses, V, space=1)
    return scale.levels(system, "e", [energy], error, tolerance=1e-3, representation=representation)


def sums_of_gaussians(rng, scale):
    """A force that Gaussians can only fit, against elements."""
    masses, rates, height = rng.uniform(1, 2, 3), rng.uniform(0.5, 1, 3), rng.uniform(-2, 2)

    def V(r12, r13, r23):
        return height * np.exp(-rates[0] * r12 - rates[1] * r13 - rates[2] * r23)

    well = hw.potentials.Gaussian(-4 * scale.energy, 1.3 * scale.length)
    system, term = _system(scale, masses, V).replace(potential=well), str(rng.choice(["S", "Po"]))
    known = hw.bound_states(system, term, tolerance=1e-6 * scale.energy)
    energy, error = (known[name].values / scale.energy for name in ("limit", "limit_error"))
    return scale.levels(system, term, energy, error, representation="gaussians")


def _system(scale, masses, V, **options):
    def three_body(*sides):
        return scale.energy * V(*(r / scale.length for r in sides))

    return hw.System(map(scale.particle, "abc", masses), three_body=three_body, **options)


FAMILIES = (
    normal_modes,
    wells_in_disguise,
    phases_in_disguise,
    hyper_coulomb,
    on_a_line,
    sums_of_gaussians,
)
