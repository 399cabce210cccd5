"""Coordinates around a set of Gaussians, in which every point is again a valid set."""

from dataclasses import dataclass

import numpy as np

from .basis import Gaussians


@dataclass(frozen=True)
class Point:
    """A = F (1 + i N) F^T, where F = F0 M and N = shrink X."""

    functions: Gaussians
    M: np.ndarray
    F: np.ndarray
    N: np.ndarray
    shrink: np.ndarray


class Chart:
    """Each function is measured in its own Cholesky frame F0, so a step of 1 is large for all.

    Its coordinates are a triangular M with the logarithm of its diagonal, the global vectors and,
    if A is complex, a symmetric X. The norm of N stays below `fastest`, the most radians through
    which a function turns while it falls by a factor e.
    """

    def __init__(self, centre: Gaussians, fastest: float) -> None:
        self._frame, self._fastest = np.linalg.cholesky(centre.A.real), fastest
        self._complex = np.iscomplexobj(centre.A)
        inverse = np.linalg.inv(self._frame)
        N = inverse @ centre.A.imag @ inverse.mT
        self._X = N / np.sqrt(np.maximum(1 - _square(N) / fastest**2, 1e-4))
        # Making the global vectors orthonormal, in order, only rescales a function.
        self._u = np.linalg.qr(inverse @ centre.u.mT).Q.mT if centre.u.size else centre.u
        self._diagonal = np.arange(N.shape[1])
        self._lower = rows, columns = np.tril_indices(N.shape[1])
        self._metric = np.where(rows == columns, np.sqrt(0.5), 1.0)
        self._splits = [len(rows), len(rows) * (2 if self._complex else 1)]
        self.shape = len(centre), self._splits[1] + centre.u[0].size

    def at(self, x: np.ndarray) -> Point:
        """The functions at the coordinates x, along (function, coordinate)."""
        for_M, for_X, for_u = np.split(x, self._splits, axis=1)
        M = self._triangle(for_M)
        M[:, self._diagonal, self._diagonal] = np.exp(M[:, self._diagonal, self._diagonal])
        F, X = self._frame @ M, self._X
        if self._complex:
            half = self._triangle(for_X)
            X = X + half + half.mT
        shrink = 1 / np.sqrt(1 + _square(X) / self._fastest**2)
        N = shrink * X
        A = F @ F.mT + 1j * (F @ N @ F.mT) if self._complex else F @ F.mT
        u = (self._u + for_u.reshape(self._u.shape)) @ self._frame.mT
        return Point(Gaussians(A, u), M, F, N, shrink)

    def pulled_back(self, point: Point, gradient: Gaussians) -> np.ndarray:
        """A gradient with respect to A and u, as one with respect to the coordinates."""
        by_F = 2 * gradient.A.real @ point.F
        by_X = []
        if self._complex:
            by_F -= 2 * gradient.A.imag @ point.F @ point.N
            by_N = -point.F.mT @ gradient.A.imag @ point.F
            along = (by_N * point.N).sum(axis=(1, 2), keepdims=True) / self._fastest**2
            by_X.append(2 * self._entries(point.shrink * (by_N - along * point.N)))
        by_M = self._frame.mT @ by_F
        by_M[:, self._diagonal, self._diagonal] *= point.M[:, self._diagonal, self._diagonal]
        by_u = (gradient.u @ self._frame).reshape(len(by_M), -1)
        return np.hstack([self._entries(by_M), *by_X, by_u])

    def _triangle(self, entries: np.ndarray) -> np.ndarray:
        matrices = np.zeros_like(self._frame)
        matrices[:, *self._lower] = entries * self._metric
        return matrices

    def _entries(self, matrices: np.ndarray) -> np.ndarray:
        return matrices[:, *self._lower] * self._metric


def _square(matrices: np.ndarray) -> np.ndarray:
    return (matrices**2).sum(axis=(1, 2), keepdims=True)
