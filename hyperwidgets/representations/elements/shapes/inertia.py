"""How three bodies rotate at a high L: as a rod, which few solid harmonics hold, or as a disc.

A shape is the matrix xi_i . xi_j of the Jacobi vectors at R = 1. Its eigenvalues are the triangle's
second moments, which are 1 and 0 for a rod, and equal for a disc.
"""

import numpy as np

from ....geometry.jacobi import position_rows
from ....harmonics.symmetry.projector import reference_tree
from ....model.forces.of_system import hyperradial_force, pair_force
from ....model.forces.three_body import triple_forces
from ....model.system import System
from ....model.terms import Term
from ....runtime.caching import cached
from ...fragments.channels import three_body_threshold
from .triangle import PAIRS


def long_axis(system: System, squares: np.ndarray) -> tuple[float, ...]:
    """The weights of the squared sides in the square of the mean shape's longest Jacobi vector.

    `squares` are the sides' mean squares. If no axis stands out, there are no weights.
    """
    particles = system.particles
    squares = np.array([squares[[p == one for p in particles]].mean() for one in particles])
    to_shape = np.linalg.pinv(_to_squares(system))
    moments, axes = np.linalg.eigh((to_shape @ squares).reshape(2, 2))
    if moments[0] > 0.4 * moments[1]:  # a heuristic, which only decides how many harmonics it takes
        return ()
    return tuple((np.outer(axes[:, 1], axes[:, 1]).ravel() @ to_shape).tolist())


@cached
def binds_a_disc(system: System, term: Term, natural: float) -> bool:
    """Whether potential and barrier have a well, below the threshold, at a round triangle.

    That is one whose two moments differ by less than 1/2. Radii are tried around the `natural` one.
    """
    L = term.L
    differences, azimuths = np.linspace(0, 0.5, 11)[:, None], np.linspace(0, 2 * np.pi, 48)
    x, y = differences * np.cos(azimuths), differences * np.sin(azimuths)
    sides = np.sqrt(np.stack([1 + x, y, y, 1 - x], axis=-1) / 2 @ _to_squares(system).T)
    R = natural * np.geomspace(0.1, 100 * L**2, 500)[:, None, None]
    pairs = sum(pair_force(system, pair)(R * sides[..., k]) for k, pair in enumerate(PAIRS))
    for force in triple_forces(system).values():
        pairs = pairs + force(*(R * sides[..., k] for k in (2, 1, 0)))
    barrier = system.units.hbar2 * (L + 1.5) * (L + 2.5) / (2 * R**2)
    energies = (pairs + hyperradial_force(system)(R) + barrier).min(axis=2)  # (R, difference)
    lowest = energies.min(axis=1)
    is_round = np.isclose(energies[:, :-1].min(axis=1), lowest, rtol=1e-12, atol=0)
    is_well = (lowest[1:-1] < lowest[:-2]) & (lowest[1:-1] < lowest[2:])
    is_bound = lowest < three_body_threshold(system, term)
    return bool((is_well & (is_round & is_bound)[1:-1]).any())


def _to_squares(system: System) -> np.ndarray:
    """The matrix from a flattened shape to the squares of its three sides."""
    rows = position_rows(reference_tree(system), system.masses)
    return np.array([np.outer(*[rows[i - 1] - rows[j - 1]] * 2).ravel() for i, j in PAIRS])
