"""Propagate u'' = (W(R) - k^2) u through sectors that do not depend on the energy.

Each sector is a spectral element: two end functions, and polynomials that vanish at both ends.
Diagonalising the latter once leaves, at any energy, a linear relation between the values and the
slopes at the ends. Chaining these relations carries the log-derivative Y = u' u^-1 outward, which
stays finite however strongly closed a channel is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ..model.checks import require_memory
from ..model.progress import track
from ..model.threads import one_thread

Coupling = Callable[[np.ndarray], np.ndarray]
"""W at several radii, with the barrier, as an array (radius, row, column)."""


@dataclass(frozen=True)
class Solution:
    """The regular solutions F at one energy, in the two forms that neither overflow nor collapse.

    `log_derivative[j]` is F' F^-1 at edge j, and `inward[j]` is F(edge j) F(edge j + 1)^-1.
    """

    log_derivative: list[np.ndarray]
    inward: list[np.ndarray]

    def carry_inward(self, values: np.ndarray) -> np.ndarray:
        """The values at the first edge of the solutions that take `values` at the last."""
        for step in reversed(self.inward):
            values = step @ values
        return values


class Sectors:
    """The energy-independent part of the propagation across `edges`.

    With `interior` polynomials in a sector, the error falls as its width to the power
    2 * interior + 2.
    """

    @one_thread()
    def __init__(
        self,
        coupling: Coupling,
        edges: np.ndarray,
        interior: int = 8,
    ) -> None:
        self.edges = edges
        spans = list(pairwise(edges.tolist()))
        first = coupling(edges[:1])[0]
        size = len(first)
        require_memory(
            8 * size**2 * (len(edges) * (2 * interior + 11) + 4 * (interior + 2) ** 2),
            f"Propagating {size} channels through {len(spans)} sectors",
            "Use fewer channels or a smaller R_max.",
        )
        self._first = first
        element = _element(interior)
        self._sectors = [
            element.condense(coupling(element.radii(*span)), *span)
            for span in track(spans, "Radial sectors")
        ]

    @one_thread()
    def propagate(self, k2: float, start: np.ndarray | None = None) -> Solution:
        """Carry the regular solutions, or the log-derivative `start`, to every edge."""
        Y = regular_start(self._first, self.edges[0]) if start is None else start
        solution = Solution([Y], [])
        for sector in self._sectors:
            relation = sector.relation(k2)
            n = len(relation) // 2
            pivot = relation[:n, :n] + Y
            inward = -np.linalg.inv(pivot) @ relation[:n, n:]
            Y = relation[n:, n:] + relation[n:, :n] @ inward
            solution.log_derivative.append(Y)
            solution.inward.append(inward)
        return solution


def regular_start(W: np.ndarray, R: float) -> np.ndarray:
    """The log-derivative near the origin, where each eigenvector of W grows as a power of R."""
    barriers, vectors = np.linalg.eigh(R * R * W)
    if barriers[0] < -0.25 - 1e-4:
        raise ValueError(
            f"At R = {R:.3g} the attraction is stronger than -hbar^2 / (8 m R^2), so the "
            "particles fall to the centre and no regular solution exists. Soften the potential."
        )
    return (vectors * (0.5 + np.sqrt((barriers + 0.25).clip(0)))) @ vectors.T / R


@dataclass(frozen=True)
class _Sector:
    """The end functions' block, the interior's levels, and the ends' couplings to those levels."""

    ends: np.ndarray
    half_width: float
    end_overlap: np.ndarray
    levels: np.ndarray
    couplings: np.ndarray

    def relation(self, k2: float) -> np.ndarray:
        """The matrix that turns (u_left, u_right) into (-u'_left, u'_right)."""
        relation = (self.couplings.T / (k2 - self.levels)) @ self.couplings
        relation += self.ends
        relation -= k2 * self.half_width * self.end_overlap
        return relation


@dataclass(frozen=True)
class _Element:
    """The functions of one sector on [-1, 1]: left end, right end, then the interior ones."""

    nodes: np.ndarray
    products: np.ndarray
    stiffness: np.ndarray

    def radii(self, left: float, right: float) -> np.ndarray:
        return left + (right - left) / 2 * (self.nodes + 1)

    def condense(self, W: np.ndarray, left: float, right: float) -> _Sector:
        half, n = (right - left) / 2, W.shape[-1]
        blocks = half * np.tensordot(self.products, W, 1)
        blocks += self.stiffness[:, :, None, None] * (np.eye(n) / half)
        matrix = blocks.transpose(0, 2, 1, 3).reshape(len(self.nodes) * n, -1)
        levels, vectors = np.linalg.eigh(matrix[2 * n :, 2 * n :] / half)
        couplings = vectors.T @ matrix[2 * n :, : 2 * n] / math.sqrt(half)
        overlap = _end_overlap(len(self.nodes) - 2, n)
        return _Sector(matrix[: 2 * n, : 2 * n].copy(), half, overlap, levels, couplings)


@lru_cache(16)
def _end_overlap(interior: int, size: int) -> np.ndarray:
    return np.kron(_element(interior).products[:2, :2].sum(-1), np.eye(size))


@lru_cache(16)
def _element(interior: int) -> _Element:
    nodes, weights = legendre.leggauss(interior + 2)
    series = np.zeros((interior + 2, interior + 2))
    series[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    for degree in range(2, interior + 2):
        series[[degree - 2, degree], degree] = 1, -1
    # With the interior orthonormal and orthogonal to the ends, their couplings hold no energy.
    norms = 2 / (2 * np.arange(interior + 2) + 1)
    inner = np.linalg.qr(np.sqrt(norms)[:, None] * series[:, 2:])[0] / np.sqrt(norms)[:, None]
    series[:, 2:] = inner
    series[:, :2] -= inner @ (inner.T * norms) @ series[:, :2]
    values = legendre.legval(nodes, series)
    slopes = legendre.legval(nodes, legendre.legder(series))
    products = values[:, None] * values[None] * weights
    return _Element(nodes, products, (slopes * weights) @ slopes.T)
