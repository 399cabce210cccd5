"""The factors that carry a state's angular momentum, so that no Euler angles are needed.

A state of three bodies is a sum of functions of the shape, each times one solid harmonic
[A^l B^(n - l)]_L of two vectors, with n = L. At unnatural parity n = L - 1, and A x B is a further
factor. With the null vector e(t), where e(t) . x = -(x + iy) / 2 + t z + t^2 (x - iy) / 2, the
component M is the coefficient of t^(L - M) in (e . A)^l (e . B)^(n - l), over sqrt(C(2L, L - M)).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial


@dataclass(frozen=True)
class SolidHarmonics:
    """Those of one L and parity. Vectors come along (..., A or B, axis), and M falls from L."""

    L: int
    parity: int

    @property
    def is_natural(self) -> bool:
        return self.parity == (-1) ** self.L

    @property
    def count(self) -> int:
        return self.L + 1 if self.is_natural else self.L

    @property
    def degree(self) -> int:
        """Of each harmonic, as a polynomial in the positions."""
        return self.L if self.is_natural else self.L + 1

    def values(self, vectors: np.ndarray) -> np.ndarray:
        """(..., harmonic, M)."""
        powers = self._powers(vectors, 0, 0)
        if not self.is_natural:
            powers = powers * self._normal(vectors)[..., None, :]
        return powers @ self._components

    def gradients(self, vectors: np.ndarray) -> np.ndarray:
        """(..., harmonic, M, A or B, axis)."""
        slopes = np.stack([self._powers(vectors, 1, 0), self._powers(vectors, 0, 1)], axis=-1)
        gradients = slopes[..., None] * self._null[:, None]
        if not self.is_natural:
            A, B = vectors[..., None, 0, :], vectors[..., None, 1, :]
            turned = 1j * np.stack([np.cross(B, self._null), np.cross(self._null, A)], axis=-2)
            gradients = gradients * self._normal(vectors)[..., None, :, None, None]
            gradients += self._powers(vectors, 0, 0)[..., None, None] * turned[..., None, :, :, :]
        return np.moveaxis(np.moveaxis(gradients, -3, -1) @ self._components, -1, -3)

    def in_other_vectors(self, change: np.ndarray) -> np.ndarray:
        """T for which the harmonics of the vectors `change @ (A, B)` are T @ those of A and B."""
        n, T = self.count - 1, np.zeros((self.count, self.count))
        for l, row in enumerate(T):
            factors = (
                polynomial.polypow(change[0, ::-1], l),
                polynomial.polypow(change[1, ::-1], n - l),
            )
            series: np.ndarray = polynomial.polymul(*factors)
            row[: len(series)] = series
        return T if self.is_natural else T * np.linalg.det(change)

    def _powers(self, vectors: np.ndarray, by_A: int, by_B: int) -> np.ndarray:
        """a^l b^(n - l) along (..., l, t), differentiated at most once by a = e . A or b."""
        a, b = (vectors[..., None, k, :] @ self._null.T for k in range(2))
        l = np.arange(self.count)[:, None]
        rest = self.count - 1 - l
        return l**by_A * rest**by_B * a ** (l - by_A).clip(0) * b ** (rest - by_B).clip(0)

    def _normal(self, vectors: np.ndarray) -> np.ndarray:
        """i e . (A x B). The factor i keeps the phase of the coupled harmonics."""
        return 1j * np.cross(vectors[..., 0, :], vectors[..., 1, :]) @ self._null.T

    @cached_property
    def _roots(self) -> np.ndarray:
        """The 2L + 1 roots of unity, whose values fix a polynomial of degree 2L."""
        return np.exp(2j * np.pi * np.arange(2 * self.L + 1) / (2 * self.L + 1))

    @cached_property
    def _null(self) -> np.ndarray:
        t = self._roots
        return np.stack([(t**2 - 1) / 2, -0.5j * (t**2 + 1), t], axis=-1)

    @cached_property
    def _components(self) -> np.ndarray:
        """From values at the roots to components M."""
        norms = [math.sqrt(math.comb(2 * self.L, k)) for k in range(2 * self.L + 1)]
        return np.vander(self._roots.conj(), increasing=True) / norms / len(norms)
