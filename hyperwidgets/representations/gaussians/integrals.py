"""Overlaps, energies and their derivatives for a block of bras and kets.

With G = (A + B)^-1 for a bra A and a ket B, two plain Gaussians of vectors with n axes have the
overlap det(G)^(n/2) and the kinetic energy n hbar^2 tr(A G B) times that. A pair's potential enters
by its mean f(s) at the spread s = w G w.

A prefactor multiplies the overlap by a polynomial D(rho) in rho_ij = u_i G v_j, where u belongs to
the bra and v to the ket. The potential becomes sum_k D_k f^(k)(s) / (n/2)_k, where D_k is the
coefficient of t^k in D(rho + t slope), with slope_ij = (u_i G w)(w G v_j). The kinetic energy is
n hbar^2 tr(A G B) D_0 + 2 hbar^2 D_1, with slope_ij = u_i G B A G v_j.

The small indices of every array come first, so that NumPy's inner loops run over the integrals.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import poch

from .basis import Space, Stack
from .potentials import PairMeans, inverse_root
from .symmetry import Entry
from .triples import TripleMean

Entries = dict[Entry, Any]
"""A small matrix of arrays. Sums and products of them start from a plain number."""


class Overlaps:
    """What every operator needs. The bras and kets broadcast to (row, column).

    `plain` is the overlap without the prefactors.
    """

    def __init__(self, space: Space, bras: Stack, kets: Stack) -> None:
        self.space, self.bras, self.kets = space, bras, kets
        self.G, root = inverted(bras.A + kets.A)
        self.plain = math.prod([root] * (space.axes - 1), start=root) * bras.scale * kets.scale
        self.spreads = _mapped(space.ww, self.G.reshape(-1, *root.shape))
        self.degree = len(space.prefactor.minors)
        self.Gu = [applied(self.G, u) for u in bras.u]
        self.Gv = [applied(self.G, v) for v in kets.u]
        self.wGu = [_mapped(space.w, Gu) for Gu in self.Gu]
        self.wGv = [_mapped(space.w, Gv) for Gv in self.Gv]
        vectors = range(space.prefactor.vectors)
        self.rho = {(i, j): dot(bras.u[i], self.Gv[j]) for i in vectors for j in vectors}

    def pair_slopes(self) -> Entries:
        return {(i, j): self.wGu[i] * self.wGv[j] for i, j in self.rho}

    def polynomial(self, slopes: Entries) -> list[Any]:
        """The coefficients D_k of D(rho + t slopes)."""
        terms = [self._expanded(*term, slopes) for term in self.space.prefactor.overlap_terms]
        return [sum(others, first) for first, *others in zip(*terms, strict=True)]

    def _expanded(self, sign: int, entries: tuple[Entry, ...], slopes: Entries) -> list[Any]:
        """One product of entries, by powers of t. Those beyond the `degree` cancel in the sum."""
        terms: list[Any] = [sign]
        for entry in entries:
            raised = [term * slopes[entry] for term in terms[: self.degree]]
            terms = [term * self.rho[entry] for term in terms]
            terms = [terms[0], *map(np.add, terms[1:], raised), *raised[len(terms) - 1 :]]
        return terms


class Energies(Overlaps):
    """`overlap` along (row, column), `energy` along (layer, row, column), and their derivatives.

    `three_body` gives any such energy from the spreads, rho and the pairs' slopes.
    """

    def __init__(
        self,
        space: Space,
        means: PairMeans,
        bras: Stack,
        kets: Stack,
        three_body: Callable[..., TripleMean] | None = None,
    ) -> None:
        super().__init__(space, bras, kets)
        self._hbar2 = space.system.units.hbar2
        # tr(A G B) = tr(A) - tr(G A A) needs no product of matrices for each integral, but it
        # loses all digits between a wide Gaussian and one that is as narrow as a sharp cusp asks.
        self._AA = None if means.has_sharp_cusps else _product(bras.A, bras.A)
        if self._AA is None:
            trace = np.einsum("ij...,ij...->...", self.G, _product(bras.A, kets.A))
        else:
            trace = np.trace(bras.A) - np.einsum("ij...,ij...->...", self.G, self._AA)
        f = means.at(self.spreads)
        self._triples = three_body and three_body(self.spreads, self.rho, self.pair_slopes())
        del self.spreads  # the block is kept for the gradient, which does not need them
        energy = self._to_layers(f[0], space.axes * self._hbar2 * trace)
        if self.degree:
            self._include_prefactor(energy, f)
        else:
            self.overlap, self.energy = self.plain, self.plain * energy
            self._by_spread = f[1]
        if self._triples:
            self.energy[0] += self.plain * self._triples.energy
            self._by_spread += self._triples.by_spread

    @staticmethod
    def bytes_each(space: Space) -> int:
        """About how much memory is held for each integral."""
        n, m = space.vectors, space.prefactor.vectors
        per_force = (m + 1) ** 2 + len(space.prefactor.minors)
        numbers = n * n + 4 * n * m + (len(space.w) + 2) * per_force + 2 * len(space.weights)
        if space.system.three_body is not None:
            numbers += (len(space.w) + 1) * (m * m + 1)
        return (16 if space.oscillating else 8) * numbers

    def _to_layers(self, forces: np.ndarray, kinetic: np.ndarray) -> np.ndarray:
        pairs = self.space.pair_count
        return np.concatenate([[kinetic + forces[:pairs].sum(axis=0)], forces[pairs:]])

    def _from_layers(self, layers: np.ndarray) -> np.ndarray:
        """The layer of each force, and last that of the kinetic energy."""
        return layers[[*[0] * self.space.pair_count, *range(1, len(layers)), 0]]

    def _include_prefactor(self, plain_energy: np.ndarray, f: list[np.ndarray]) -> None:
        """The energy is sum_k D_k factors[k], where the kinetic energy is a last row of forces."""
        self._BGu = [applied(self.kets.A, Gu) for Gu in self.Gu]
        self._AGv = [applied(self.bras.A, Gv) for Gv in self.Gv]
        self._slopes = {
            (i, j): np.concatenate([slope, dot(self._BGu[i], self._AGv[j])[None]])
            for (i, j), slope in self.pair_slopes().items()
        }
        D = self.polynomial(self._slopes)
        self._factors = [plain_energy]
        energy, self._by_spread = D[0] * plain_energy, D[0] * f[1]
        for k in range(1, self.degree + 1):
            kinetic = np.full((1, *self.plain.shape), 2 * self._hbar2 * (k == 1))
            rising = poch(self.space.axes / 2, k)
            self._factors.append(np.concatenate([f[k] / rising, kinetic]))
            terms = D[k] * self._factors[k]
            energy += self._to_layers(terms[:-1], terms[-1])
            self._by_spread += D[k][:-1] * f[k + 1] / rising
        self.overlap, self.energy = self.plain * D[0], self.plain * energy

    def derivatives(self, of_energy: np.ndarray, of_overlap: np.ndarray) -> list[np.ndarray]:
        """Differentiate sum(of_energy * energy + of_overlap * overlap), with the scales held fixed.

        Returns its derivatives by the bras' A and u, and the kets' A and u, laid out as in a Stack.
        Here and below `by_x` is the derivative by x: this is the chain rule, run backward.
        """
        G, A = self.G, self.bras.A[..., 0]
        by_trace = self.space.axes * self._hbar2 * of_energy[0] * self.overlap
        # dG = -G d(A + B) G, so all that is linear in G comes back between two factors G.
        of_forces = self._from_layers(-of_energy * self.plain)[:-1]
        inner = _mapped(self.space.ww.T, of_forces * self._by_spread).reshape(G.shape)
        if self._AA is not None:
            inner += by_trace * self._AA
        left = _product(G, inner)
        total = dot(of_energy, self.energy) + of_overlap * self.overlap
        by_determinant = self.space.axes / 2 * total
        for i in range(len(G)):
            left[i, i] -= by_determinant
        by_sum = _product(left, G)
        bra_A, ket_A = by_sum.sum(axis=3), by_sum.sum(axis=2)
        if self._AA is None:  # d tr(A G B) = tr(G B B G dA + G A A G dB)
            GA, GB = _product(G, self.bras.A), _product(G, self.kets.A)
            bra_A += np.einsum("ikrc,jkrc->ijr", by_trace * GB, GB)
            ket_A += np.einsum("ikrc,jkrc->ijc", by_trace * GA, GA)
        else:
            GA = np.einsum("ijr,jkr->ikr", np.einsum("ijrc,rc->ijr", G, by_trace), A)
            bra_A += np.eye(len(G))[..., None] * by_trace.sum(axis=1) - 2 * GA
        bra_u, ket_u = (np.zeros((len(self.Gu), len(G), n), G.dtype) for n in self.plain.shape)
        derivatives = [bra_A, bra_u, ket_A, ket_u]
        if self.degree:
            self._add_prefactor(derivatives, of_energy * self.plain, of_overlap * self.plain)
        return derivatives

    def _by_entries(self, of_energy: np.ndarray, of_overlap: np.ndarray) -> tuple[Entries, Entries]:
        """The derivatives by each rho_ij and by its slopes, by the product rule."""
        by_rho: Entries = dict.fromkeys(self.rho, 0)
        by_slope: Entries = dict.fromkeys(self.rho, 0)
        constant = dot(of_energy, self._factors[0]) + of_overlap
        factors = [self._from_layers(of_energy) * factor for factor in self._factors[1:]]
        for sign, entries in self.space.prefactor.overlap_terms:
            for entry in dict.fromkeys(entries):
                at = entries.index(entry)
                others = entries[:at] + entries[at + 1 :]
                rest = self._expanded(sign * entries.count(entry), others, self._slopes)
                by_rho[entry] += rest[0] * constant + sum(map(dot, rest[1:], factors))
                by_slope[entry] += sum(map(np.multiply, rest, factors))
        if self._triples:
            for entry in self.rho:
                by_rho[entry] += of_energy[0] * self._triples.by_rho[entry]
                by_slope[entry][:-1] += of_energy[0] * self._triples.by_slope[entry]
        return by_rho, by_slope

    def _add_prefactor(
        self, derivatives: list[np.ndarray], of_energy: np.ndarray, of_overlap: np.ndarray
    ) -> None:
        """Carry the derivatives by rho and the slopes back through G u and G v."""
        by_rho, by_slope = self._by_entries(of_energy, of_overlap)
        bra_A, bra_u, ket_A, ket_u = derivatives
        w, vectors = self.space.w.T, range(len(self.Gu))
        for i in vectors:
            by_BGu = sum(by_slope[i, j][-1] * self._AGv[j] for j in vectors)
            by_AGv = sum(by_slope[j, i][-1] * self._BGu[j] for j in vectors)
            by_Gu = _mapped(w, sum(by_slope[i, j][:-1] * self.wGv[j] for j in vectors))
            by_Gv = _mapped(w, sum(by_slope[j, i][:-1] * self.wGu[j] for j in vectors))
            by_u = applied(self.G, by_Gu + applied(self.kets.A, by_BGu))
            by_v = applied(self.G, by_Gv + applied(self.bras.A, by_AGv))
            by_u += sum(by_rho[i, j] * self.Gv[j] for j in vectors)
            ket_u[i] += sum(np.einsum("rc,irc->ic", by_rho[j, i], self.Gu[j]) for j in vectors)
            ket_u[i] += by_v.sum(axis=1)
            bra_u[i] += by_u.sum(axis=2)
            bra_A += np.einsum("irc,jrc->ijr", by_AGv - by_v, self.Gv[i])
            bra_A -= np.einsum("irc,jrc->ijr", by_u, self.Gu[i])
            ket_A += np.einsum("irc,jrc->ijc", by_BGu - by_u, self.Gu[i])
            ket_A -= np.einsum("irc,jrc->ijc", by_v, self.Gv[i])


def inverted(C: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Invert symmetric matrices in place, by eliminating the last row, and give det^(-1/2) too.

    Each pivot of a complex matrix has a positive real part, which fixes the root's branch.
    """
    root = inverse_root(C[-1, -1])
    C[-1, -1] = root * root
    if len(C) == 1:
        return C, root
    multipliers = C[-1, :-1] * -C[-1, -1]
    C[:-1, :-1] += multipliers[:, None] * C[-1, :-1]
    rest, its_root = inverted(C[:-1, :-1])
    C[-1, :-1] = C[:-1, -1] = applied(rest, multipliers)
    C[-1, -1] += dot(C[-1, :-1], multipliers)
    return C, root * its_root


def applied(matrices: np.ndarray, vectors: Any) -> np.ndarray:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", first, second)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij...,jk...->ik...", first, second)


def _mapped(matrix: np.ndarray, vectors: Any) -> np.ndarray:
    """Apply one real matrix to the first axis. Complex numbers pass as pairs of real ones."""
    flat = np.ascontiguousarray(vectors).reshape(len(vectors), -1)
    return (matrix @ flat.view(float)).view(flat.dtype).reshape(-1, *vectors.shape[1:])
