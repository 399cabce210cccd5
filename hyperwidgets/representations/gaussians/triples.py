"""The mean of the three-body forces between two Gaussians, and its derivatives.

A term exp(-sum_k a_k r_k^2) changes the exponent by a matrix of rank two. So it needs only the
spreads s_k of its triple's three pairs, and multiplies the overlap by Delta^(-n/2), with

    Delta = 1 + sum_k a_k s_k + (a_1 a_2 + a_1 a_3 + a_2 a_3) area,
    area = ((s_1 + s_2 + s_3)^2 - 2 (s_1^2 + s_2^2 + s_3^2)) / 4.

In a prefactor's polynomial, rho becomes rho - sum_k kappa_k slope_k, where kappa_k is the
derivative of ln(Delta) by s_k. `integrals` has the notation.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...model.system import Triple, pairs_of
from .basis import Space
from .potentials import inverse_root
from .symmetry import Entry
from .triple_fit import GaussianSum

_NUMBERS_AT_ONCE = 30_000  # terms times integrals, to stay in the processor's cache


class TripleMean(NamedTuple):
    """An energy over the plain overlap, and its derivatives by the spreads, rho and slopes."""

    energy: np.ndarray
    by_spread: np.ndarray
    by_rho: dict[Entry, np.ndarray]
    by_slope: dict[Entry, np.ndarray]


class TripleMeans:
    """The forces of all triples, each as a sum of Gaussians."""

    def __init__(self, space: Space, sums: Mapping[Triple, GaussianSum]) -> None:
        self._space, pairs = space, space.system.pairs
        self._sums = [(list(map(pairs.index, pairs_of(t))), each) for t, each in sums.items()]
        self.terms = sum(len(each.strengths) for each in sums.values())

    def at(
        self,
        spreads: np.ndarray,
        rho: Mapping[Entry, np.ndarray],
        slopes: Mapping[Entry, np.ndarray],
        with_derivatives: bool,
    ) -> TripleMean:
        """`spreads` and `slopes` lie along (row of w, bra, ket)."""
        shape, half = spreads.shape[1:], self._space.axes / 2
        spreads = spreads.reshape(len(spreads), -1)
        energy, by_spread = np.zeros_like(spreads[0]), np.zeros_like(spreads)
        by_rho = {entry: np.zeros_like(energy) for entry in rho}
        by_slope = {entry: np.zeros_like(spreads) for entry in rho}
        for rows, strengths, a in self._batches(energy.size):
            s = spreads[rows]
            by_s = s.sum(axis=0) / 2 - s  # of the area
            b = (a * np.roll(a, 1, axis=1)).sum(axis=1)
            delta = 1 + np.c_[a, b] @ np.vstack([s, (s * by_s).sum(axis=0) / 2])
            plain = self._power(delta, a, b, s)
            if not rho:
                energy += strengths @ plain
                if with_derivatives:
                    sums = -half * (strengths * np.c_[a, b].T) @ (plain / delta)
                    by_spread[rows] += sums[:3] + sums[3] * by_s
                continue
            plain *= strengths[:, None]
            kappa = (a.T[..., None] + b[:, None] * by_s[:, None]) / delta  # (side, term, integral)
            own = {entry: slopes[entry][rows].reshape(3, 1, -1) for entry in rho}
            moved = {e: rho[e].ravel() - (kappa * own[e]).sum(axis=0) for e in rho}
            terms = plain * self._polynomial(moved)
            energy += terms.sum(axis=0)
            if not with_derivatives:
                continue
            by_kappa = np.zeros_like(kappa)
            for entry in rho:
                by_moved = plain * self._polynomial(moved, entry)
                by_rho[entry] += by_moved.sum(axis=0)
                by_slope[entry][rows] -= (kappa * by_moved).sum(axis=1)
                by_kappa -= by_moved * own[entry]
            # d kappa_k / d s_m = b (1/2 - delta_km) / Delta - kappa_k kappa_m
            curved = b[:, None] / delta * (by_kappa.sum(axis=0) / 2 - by_kappa)
            along = half * terms + (by_kappa * kappa).sum(axis=0)
            by_spread[rows] += (curved - along * kappa).sum(axis=1)
        return TripleMean(
            energy.reshape(shape),
            by_spread.reshape(-1, *shape),
            {entry: by.reshape(shape) for entry, by in by_rho.items()},
            {entry: by.reshape(-1, *shape) for entry, by in by_slope.items()},
        )

    def _batches(self, integrals: int) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
        """A triple's rows of w, with the strengths and the exponents of a few of its terms."""
        step = 1 + _NUMBERS_AT_ONCE // integrals
        for rows, each in self._sums:
            for start in range(0, len(each.strengths), step):
                terms = slice(start, start + step)
                yield rows, each.strengths[terms], each.exponents[terms]

    def _power(self, delta: np.ndarray, a: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Delta^(-n/2). A complex one is split into two pivots, whose real parts are positive."""
        if self._space.axes == 2:
            return 1 / delta
        if np.iscomplexobj(delta):
            pivot = 1 + (b / (a[:, 1] + a[:, 2]))[:, None] * s[0]
            root = inverse_root(pivot) * inverse_root(delta / pivot)
        else:
            root = inverse_root(delta)
        return root if self._space.axes == 1 else root / delta

    def _polynomial(self, rho: Mapping[Entry, np.ndarray], by: Entry | None = None) -> Any:
        """The prefactor's D(rho), or its derivative by one entry."""
        total: Any = 0
        for factor, entries in self._space.prefactor.overlap_terms:
            rest = list(entries)
            if by is not None:
                factor *= rest.count(by)
                if not factor:
                    continue
                rest.remove(by)
            total = total + math.prod((rho[entry] for entry in rest), start=factor)
        return total
