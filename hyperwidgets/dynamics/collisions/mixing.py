"""The two phases and the mixing angle of two coupled waves, as nuclear physics tabulates them."""

import numpy as np

from ...radial.matching.s_matrix import Scattering
from ..requests import Variables, with_error

CONVENTION = (
    "Stapp (nuclear bar): S_ii = cos(2 epsilon) exp(2i delta_i), "
    "S_01 = i sin(2 epsilon) exp(i delta_0 + i delta_1)"
)


def bar_phases(energies: np.ndarray, solved: Scattering) -> Variables:
    """The variables `bar_phase` and `mixing_angle`, with their errors.

    Adding pi to one phase reverses the angle. So the sum of the two is known modulo 2 pi, and the
    angle's sign does not depend on which energies are asked for.
    """
    S, order = solved.S, np.argsort(energies)
    sine = (S[:, 0, 1] * np.exp(-1j * solved.whole_sum)).imag
    cosine = abs(S[:, 1, 1])
    second, first = np.empty((2, len(energies)))
    second[order] = np.unwrap(np.angle(S[order, 1, 1]) / 2, period=np.pi)
    first[order] = np.unwrap((solved.whole_sum - second)[order])
    first -= 2 * np.pi * np.floor(first[order[0]] / (2 * np.pi) + 1 / 4)
    error = np.minimum(solved.S_error / np.maximum(cosine, 1e-300), np.pi)
    phases, dims = np.column_stack([first, second]), ("energy", "wave")
    angle = np.arctan2(sine, cosine) / 2
    return {
        **with_error("bar_phase", dims, phases, np.outer(error, [1, 1]), "bar phase shift", "rad"),
        **with_error("mixing_angle", "energy", angle, 2 * solved.S_error, "mixing angle", "rad"),
    }
