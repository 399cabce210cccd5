"""Which pairs vibrate narrowly about a distance, as the nuclei of a molecule do.

Real Gaussians all peak at zero distance, and make such a state only by cancelling each other.
A complex exponent makes them oscillate in r^2, and a few then suffice.
"""

import numpy as np

from ...model.forces import Force, pair_force
from ...model.system import System
from .means import pair_kinds

_MASS_RATIO = 10.0  # of a repelling pair's reduced mass to the lightest particle's mass
_DEEP_WELL = 100.0  # its depth over hbar^2 / (2 m r^2), at the radius of its bottom


def heavy_pairs(system: System) -> list[int]:
    """Their places in `system.pairs`."""
    heavy: list[int] = []
    for pairs in pair_kinds(system):
        force = pair_force(system, pairs[0])
        slow = system.reduced_mass(pairs[0]) > _MASS_RATIO * min(system.masses)
        if _holds_apart(force, 0.0 if slow else _DEEP_WELL):
            heavy += map(system.pairs.index, pairs)
    return sorted(heavy)


def _holds_apart(force: Force, depth: float) -> bool:
    """Whether V is least away from zero, with a well of at least this depth if that is positive."""
    if force.length is None:
        return False
    r = np.geomspace(max(1e-2 * force.length, force.core), 1e2 * force.length, 400)
    values = force(r)
    at = int(values.argmin())
    if at == 0 or values[at] == values[0]:
        return False
    return bool(force.kinetic * r[at] ** 2 * (min(values[0], values[-1]) - values[at]) >= depth)
