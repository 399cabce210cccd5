"""The mean of |psi|^2 over the orientations of a triangle."""

import numpy as np


def orientations(space: int, L: int) -> tuple[np.ndarray, np.ndarray]:
    """Rotations and weights that average |psi|^2 exactly, for a triangle in the xy plane.

    With M = 0 it depends only on the z axis, as an even polynomial of degree 2L that a reflection
    in the triangle's plane leaves alone. So a quarter of a product rule on the sphere is enough.
    On a line and in a plane it is the same in every orientation.
    """
    if space < 3:
        return np.eye(space)[None], np.ones(1)
    heights, weights = np.polynomial.legendre.leggauss(L + 1)
    upper = heights > -1e-12
    heights, weights = heights[upper], np.where(heights[upper] > 1e-12, 2, 1) * weights[upper]
    c, phi = (a.ravel() for a in np.meshgrid(heights, np.pi * (np.arange(L + 1) + 0.3) / (L + 1)))
    s = np.sqrt(1 - c**2)
    z = np.c_[s * np.cos(phi), s * np.sin(phi), c]
    y = np.c_[-np.sin(phi), np.cos(phi), np.zeros(len(c))]
    return np.stack([np.cross(y, z), y, z], axis=1), np.tile(weights, L + 1) / (2 * (L + 1))
