"""The Rayleigh-Ritz levels of a set of Gaussians, and the gradient of their sum.

Gaussians are nearly dependent, so S is singular to rounding and H c = E S c is ill posed. With a
`shift` below every level, S c = (H - shift S) c / (E - shift) is not. A ridge, a small share of
each function's kinetic energy, is added to the diagonal of H. It only raises the levels, and keeps
the search from mining rounding errors.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import linalg

from ...model.system import System
from ...model.terms import Term
from .basis import Expansion, Gaussians, Space, Stack
from .forces import exchange_forces, oscillating_pairs
from .integrals import Energies
from .potentials import PairMeans
from .triple_fit import fits_of
from .triples import TripleMeans

_RIDGE = 1e-12
_SEARCH_RIDGE = 1e-4  # for one function; it falls as the cube of their number
_WIDEST_TRAP = 3e3  # in the forces' longest length
_KEPT_BYTES = 250e6  # of integrals for the gradient; any beyond are computed a second time
_WORST_CONDITION = 1e12  # of an exponent A, whose inverse then keeps four digits

_Block = tuple[slice, Callable[[], Energies]]


@dataclass(frozen=True)
class Matrices:
    H: np.ndarray
    S: np.ndarray

    def shifted(self, shift: float) -> np.ndarray:
        """H - shift S, with a ridge for the second term too."""
        return self.H - shift * self.S + _RIDGE * abs(shift) * np.eye(self.H.shape[-1])

    def inverted(self, shift: float, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The falling 1 / (E - shift) and their vectors; LinAlgError if a level is below it."""
        size = len(self.H)
        subset = None if count is None else (size - count, size - 1)
        values, vectors = linalg.eigh(
            self.S, self.shifted(shift), subset_by_index=subset, check_finite=False
        )
        return values[::-1], vectors[:, ::-1]

    def inverted_below(self, shift: float) -> tuple[float, np.ndarray, np.ndarray]:
        """Lower the shift until `inverted` succeeds, and give it with the values and vectors."""
        for drop in abs(shift) * (2.0 ** np.arange(60) - 1):
            with suppress(linalg.LinAlgError):
                return shift - drop, *self.inverted(shift - drop)
        raise linalg.LinAlgError("The energy of the Gaussians has no lower limit.")

    def levels(self, shift: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Rising energies, and normalised coefficients (function and part, state)."""
        values, vectors = self.inverted(shift, count)
        if not (values > 0).all():
            raise linalg.LinAlgError("The Gaussians span fewer states than were asked for.")
        return shift + 1 / values, vectors / np.sqrt(values)


@dataclass(frozen=True)
class Solution(Expansion):
    """The lowest levels of some functions, with a `shift` well below them."""

    energies: np.ndarray
    matrices: Matrices
    shift: float


class Hamiltonian:
    """A term's matrices between Gaussians, which are complex if there are `oscillating_pairs`."""

    def __init__(self, system: System, term: Term) -> None:
        self.oscillating_pairs = oscillating_pairs(system)
        exchange, oscillating = exchange_forces(system), bool(self.oscillating_pairs)
        self.space = Space(system, term, oscillating=oscillating, exchange=exchange)
        derivatives = len(self.space.prefactor.minors) + 1
        self.means = PairMeans(system, derivatives, exchange, oscillating=oscillating)
        # The radians through which a function may turn while it falls by a factor e. The more
        # they are, the more slowly a table's series converge.
        self.max_phase = 5.0 if self.means.tabulated_rows else 30.0
        self._ridge_share = _RIDGE
        fits = fits_of(system)
        self.triples = TripleMeans(self.space, {triple: fit.full for triple, fit in fits.items()})
        self.rough_triples = TripleMeans(self.space, {t: fit.short for t, fit in fits.items()})

    def for_search(self, size: int) -> "Hamiltonian":
        """An easier problem for a basis of this size, which tends to the true one as it grows.

        A small basis that cannot bind a level yet would let it fly apart, and no single new
        function would bring it back. So it is sought in a trap, and with hard cores cut off.
        A higher ridge keeps its functions from merging, which would stall the search.
        Sharp cusps are `blurred` by a width that is the same at every size. A three-body force
        has only its leading terms.
        """
        eased = copy(self)
        # The trap's energy falls as size^-2.5, about as the error of a bound level does.
        trap = min(2 * size**1.25, _WIDEST_TRAP) * self.means.lengths[1]
        eased.means = self.means.eased(trap, ceiling=size**2 / 2).blurred()
        eased.triples = self.rough_triples
        eased._ridge_share = max(_SEARCH_RIDGE / size**3, _RIDGE)
        return eased

    def solve(self, functions: Gaussians, count: int) -> Solution:
        matrices = self._assembled(self._lower_triangle(functions, 0), functions)
        kinetic = self.kinetic(functions)
        shift, values, _ = matrices.inverted_below(-float(np.median(kinetic)))
        lowest = shift + 1 / values[0]
        # The fewer the functions, the further their levels may yet fall.
        shift = lowest - max(0.1, 2 / len(functions)) * max(abs(lowest), kinetic.min())
        energies, coefficients = matrices.levels(shift, min(count, len(functions)))
        return Solution(functions, coefficients, energies, matrices, shift)

    def admits(self, functions: Gaussians) -> np.ndarray:
        """Whether each function is of a size and shape whose integrals are accurate."""
        exponents, axes = np.linalg.eigh(functions.A.real)
        is_conditioned = exponents[:, 0] * _WORST_CONDITION > abs(exponents).max(axis=1)
        # In this frame the real part of A is the unit matrix.
        frame = axes / np.sqrt(np.where(is_conditioned[:, None], exponents, 1))[:, None]
        spreads = ((self.space.w @ frame) ** 2).sum(axis=2) / 2
        low, high = self.means.spread_range  # with a margin, for the spreads between two functions
        is_in_range = ((spreads > 100 * low) & (spreads < high / 100)).all(axis=1)
        phases = np.linalg.norm(frame.mT @ functions.A.imag @ frame, axis=(1, 2))
        return is_conditioned & is_in_range & (phases <= self.max_phase)

    def kinetic(self, functions: Gaussians) -> np.ndarray:
        """Roughly the kinetic energy of each function."""
        space = self.space
        return space.axes / 2 * space.system.units.hbar2 * np.linalg.trace(abs(functions.A))

    def ridge(self, functions: Gaussians) -> np.ndarray:
        """What is added to each diagonal element of H, to outweigh its rounding error."""
        A = functions.A
        condition = np.linalg.trace(abs(A)) * np.linalg.trace(np.linalg.inv(A.real))
        share = self._ridge_share + np.finfo(float).eps * condition
        return np.repeat(share * self.kinetic(functions), self.space.parts)

    def rounding(self, solution: Solution) -> np.ndarray:
        """What the ridge adds to each level, ten times over to cover rounding and the tables.

        A search with `blurred` forces misses the tip of a sharp cusp. In second order that costs
        the level less than the blur adds to it, which is therefore counted too.
        """
        functions, c = solution.functions, solution.coefficients
        rounding = 10 * (self.ridge(functions) + _RIDGE * abs(solution.shift)) @ c**2
        if not self.means.has_sharp_cusps:
            return rounding
        blurred = copy(self)
        blurred.means = self.means.blurred()
        H = blurred._assembled(blurred._lower_triangle(functions, 0), functions).H
        return rounding + abs(np.vecdot(c.T, c.T @ (H - solution.matrices.H)))

    def between(self, rows: Gaussians, columns: Gaussians) -> Matrices:
        """The block of H and S between two different sets."""
        space, H, S = self.space, [], []
        for _, bras, kets in space.blocks(space.stack(rows), columns):
            block = self._energies(bras, kets)
            H.append(space.to_matrix(*block.energy))
            S.append(space.to_matrix(block.overlap))
        return Matrices(np.vstack(H), np.vstack(S))

    def diagonal(self, functions: Gaussians) -> Matrices:
        """H and S of each function with itself, along (function, part, part)."""
        space, shape = self.space, (len(functions), self.space.parts, -1)
        images = space.images(functions).by_function(len(functions))
        block = self._energies(space.stack(functions)[:, None], images)
        ridge = self.ridge(functions).reshape(shape) * np.eye(space.parts)
        H, S = space.to_matrix(*block.energy), space.to_matrix(block.overlap)
        return Matrices(H.reshape(shape) + ridge, S.reshape(shape))

    def gradient(
        self, functions: Gaussians, shift: float, count: int
    ) -> tuple[np.ndarray, Gaussians]:
        """The lowest levels, and g with d(their sum) = Re sum(g.A dA) + sum(g.u du)."""
        space, blocks = self.space, self._lower_triangle(functions, _KEPT_BYTES)
        energies, c = self._assembled(blocks, functions).levels(shift, count)
        # Hellmann and Feynman: dE = c (dH - E dS) c.
        densities = c @ c.T, -(c * energies) @ c.T
        images = len(functions) * space.image_count
        ket_A, ket_u = (
            np.zeros((*x.shape[1:], images), functions.A.dtype) for x in (functions.A, functions.u)
        )
        bra_A, bra_u = [], []
        for rows, block in blocks:
            mirrored = np.where(np.arange(rows.stop) < rows.start, 2, 1)
            of_H, of_S = (density[rows, : rows.stop] * mirrored for density in densities)
            of_H, of_S = space.from_matrix(of_H, len(space.weights)), space.from_matrix(of_S)[0]
            by_A, by_u, by_B, by_v = block().derivatives(of_H, of_S)
            bra_A.append(np.moveaxis(by_A, -1, 0))
            bra_u.append(np.moveaxis(by_u.real, -1, 0))
            ket_A[..., : by_B.shape[-1]] += by_B
            ket_u[..., : by_B.shape[-1]] += by_v
        kets = space.from_images(ket_A, ket_u)
        by_A = kets.A + np.concatenate(bra_A)
        return energies, Gaussians((by_A + by_A.mT) / 2, kets.u + np.concatenate(bra_u))

    def _energies(self, bras: Stack, kets: Stack, with_derivatives: bool = False) -> Energies:
        three_body = partial(self.triples.at, with_derivatives=with_derivatives)
        return Energies(
            self.space, self.means, bras, kets, three_body if self.triples.terms else None
        )

    def _lower_triangle(self, functions: Gaussians, kept_bytes: float) -> list[_Block]:
        """Each block's rows, and a call for its integrals. The first blocks remember them."""
        space, blocks = self.space, list[_Block]()
        room = kept_bytes / Energies.bytes_each(space)
        for rows, bras, kets in space.blocks(space.stack(functions), functions, triangular=True):
            block = partial(self._energies, bras, kets, with_derivatives=kept_bytes > 0)
            room -= bras.scale.size * kets.scale.size
            blocks.append((rows, cache(block) if room > 0 else block))
        return blocks

    def _assembled(self, blocks: list[_Block], functions: Gaussians) -> Matrices:
        size = self.space.parts * len(functions)
        H, S = np.zeros((2, size, size))
        for rows, block in blocks:
            integrals = block()
            for matrix, layers in ((H, integrals.energy), (S, integrals.overlap[None])):
                matrix[rows, : rows.stop] = self.space.to_matrix(*layers)
                matrix[: rows.start, rows] = matrix[rows, : rows.start].T
        return Matrices((H + H.T) / 2 + np.diag(self.ridge(functions)), (S + S.T) / 2)
