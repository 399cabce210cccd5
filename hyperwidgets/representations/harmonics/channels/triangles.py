"""Functions in the harmonics of three bodies, at triangles of any orientation."""

from collections.abc import Iterator

import numpy as np
from scipy.special import sph_legendre_p

from ....harmonics.angular_momentum import clebsch_gordan
from ....harmonics.bases.basis import BasisSpec
from ....harmonics.bases.tables import groups
from ....harmonics.values.evaluation import value_table
from ....harmonics.values.factors import fork_factors


def amplitudes(spec: BasisSpec, columns: np.ndarray, xi: np.ndarray) -> Iterator[np.ndarray]:
    """Arrays (shape, column) whose products, summed, are the columns' over all orientations.

    `columns` lie along (spin state, harmonic, column), and the shapes xi have unit size. Neither
    the spin states, nor the values of L, nor those of M interfere. With the first vector along z,
    M is the second vector's projection, and -M gives the same as M.
    """
    if spec.space < 3:  # where the orientation changes only a phase
        yield from value_table(spec, xi.reshape(len(xi), -1)).T @ columns
        return
    K, l1, l2 = (spec.labels[name] for name in ("K", "l1", "l2"))
    in_alpha = fork_factors(K, l1, l2, (3, 3), *np.linalg.norm(xi, axis=2).T)
    theta = np.arctan2(
        np.linalg.norm(np.cross(xi[:, 0], xi[:, 1]), axis=1), np.vecdot(xi[:, 0], xi[:, 1])
    )
    for (L,), rows in groups(spec.labels["L"]):
        for M in range(L + 1):
            values = in_alpha[rows]
            for (a, b), alike in groups(l1[rows], l2[rows]):
                weight = np.sqrt(2 * a + 1) * clebsch_gordan(a, 0, b, M, L) if b >= M else 0.0
                values[alike] *= weight * sph_legendre_p(b, M, theta).ravel()
            share = (2 if M else 1) / (4 * np.pi * (2 * L + 1))
            yield from np.sqrt(share) * (values.T @ columns[:, rows])
