"""A small fixed basis that holds the lowest adiabatic states over a range of radii."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import eigh

from ...model.progress import track
from .sectors import Coupling


def adiabatic_span(
    coupling: Coupling, radii: Iterable[float], count: int, tolerance: float = 1e-4
) -> np.ndarray:
    """The leading singular vectors of the lowest `count` eigenvectors of W at these radii.

    The basis does not move with R, so it brings no derivative couplings.
    """
    states = []
    for R in track(list(radii), "Adiabatic states"):
        W = coupling(np.array([R]))[0]
        states.append(eigh(W, subset_by_index=(0, min(count, len(W)) - 1), check_finite=False)[1])
    vectors, weights, _ = np.linalg.svd(np.hstack(states), full_matrices=False)
    return vectors[:, weights > tolerance]
