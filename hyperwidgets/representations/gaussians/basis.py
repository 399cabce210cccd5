"""Sets of correlated Gaussians, and the symmetric space in which they are used."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.jacobi import position_rows
from ...harmonics.coupled.symmetry import reference_tree
from ...model.system import System
from ...model.terms import Term
from .symmetry import Prefactor, projector

# So many integrals at a time keep the arrays in the processor's cache.
_BLOCK = 4096


@dataclass(frozen=True)
class Gaussians:
    """Functions prefactor(u xi) exp(-xi A xi) of the mass-weighted Jacobi vectors xi.

    `A` lies along (function, vector, vector) and `u` along (function, global vector, vector).
    A complex A stands for two real functions, the real and the imaginary part.
    """

    A: np.ndarray
    u: np.ndarray

    def __len__(self) -> int:
        return len(self.A)

    def __getitem__(self, chosen: slice | np.ndarray | list[int]) -> "Gaussians":
        return Gaussians(self.A[chosen], self.u[chosen])

    def __add__(self, other: "Gaussians") -> "Gaussians":
        return Gaussians(np.concatenate([self.A, other.A]), np.concatenate([self.u, other.u]))


@dataclass(frozen=True)
class Stack:
    """Gaussians with the function along the last axis, and the factors that normalise them."""

    A: np.ndarray
    u: np.ndarray
    scale: np.ndarray

    def __getitem__(self, index: tuple[slice | None, ...]) -> "Stack":
        where = (..., *index)
        return Stack(self.A[where], self.u[where], self.scale[where])

    def by_function(self, count: int) -> "Stack":
        """The images of `count` functions, along (function, image)."""
        shape = (count, len(self.scale) // count)
        return Stack(*(x.reshape(x.shape[:-1] + shape) for x in (self.A, self.u, self.scale)))


class Space:
    """The states of a term. Each function enters as the projector's sum over its images.

    `parts` is 2 if the Gaussians are complex. The conjugates then count as further images, and
    `weights` (image, part) combines them into the real and the imaginary part.
    """

    def __init__(self, system: System, term: Term, *, oscillating: bool = False) -> None:
        self.system, self.term = system, term
        self.vectors = len(system.particles) - 1
        self.prefactor = Prefactor(term.L, term.parity)
        self.turns, coefficients = projector(system, term)
        self.parts = 2 if oscillating else 1
        to_parts = np.array([[0.5, -0.5j], [0.5, 0.5j]]) if oscillating else np.ones((1, 1))
        self.weights = np.kron(to_parts, coefficients[:, None])

    @cached_property
    def pair_vectors(self) -> np.ndarray:
        """w (pair, vector), with r_i - r_j = w xi."""
        rows = position_rows(reference_tree(self.system), self.system.masses)
        return np.array([rows[i - 1] - rows[j - 1] for i, j in self.system.pairs])

    @cached_property
    def pair_squares(self) -> np.ndarray:
        """w w^T, flattened, for each pair."""
        w = self.pair_vectors
        return (w[:, :, None] * w[:, None, :]).reshape(len(w), -1)

    def scales(self, functions: Gaussians) -> np.ndarray:
        """The factors that give each function, before its projection, an overlap of one."""
        doubled = 2 * functions.A.real
        scale = np.linalg.det(doubled) ** 0.75
        if self.prefactor.minors:
            rho = functions.u @ np.linalg.solve(doubled, functions.u.mT)
            for size in self.prefactor.minors:
                scale /= np.sqrt(np.linalg.det(rho[:, :size, :size]))
        return scale

    def stack(self, functions: Gaussians) -> Stack:
        A, u = _function_last(functions.A), _function_last(functions.u)
        return Stack(A, u, self.scales(functions))

    def images(self, functions: Gaussians) -> Stack:
        """All images of the first function, then those of the second, and so on."""
        count, n = len(functions), self.vectors
        A = (functions.A.reshape(count, n * n) @ self._turn_matrices).reshape(count, -1, n, n)
        u = (functions.u.reshape(-1, n) @ self._turn_vectors).reshape(
            count, self.prefactor.vectors, len(self.turns), n
        )
        u = u.swapaxes(1, 2)
        if self.parts == 2:
            A, u = np.concatenate([A, A.conj()], axis=1), np.concatenate([u, u], axis=1)
        total = count * len(self.weights)
        return Stack(
            _function_last(A.reshape(total, n, n)),
            _function_last(u.reshape(total, *functions.u.shape[1:])),
            np.repeat(self.scales(functions), len(self.weights)),
        )

    def from_images(self, by_A: np.ndarray, by_u: np.ndarray) -> Gaussians:
        """Turn derivatives with respect to the images into those for the functions."""
        n, turns, m = self.vectors, len(self.turns), self.prefactor.vectors
        count = by_A.shape[-1] // len(self.weights)
        by_A = np.moveaxis(by_A, -1, 0).reshape(count, self.parts, -1)
        by_A = by_A[:, 0] + by_A[:, 1].conj() if self.parts == 2 else by_A[:, 0]
        by_u = np.moveaxis(by_u.real, -1, 0).reshape(count, self.parts, turns, m, n).sum(axis=1)
        by_u = by_u.swapaxes(1, 2).reshape(count, m, turns * n) @ self._turn_vectors.T
        return Gaussians((by_A @ self._turn_matrices.T).reshape(count, n, n), by_u)

    def rows(self, count: int, columns: int | None = None) -> Iterator[slice]:
        """Blocks of rows, each against so many columns, or else against those up to itself."""
        start, pairs = 0, _BLOCK / len(self.weights)
        while start < count:
            height = pairs / columns if columns else (np.sqrt(start**2 + 4 * pairs) - start) / 2
            stop = min(start + max(int(height), 1), count)
            yield slice(start, stop)
            start = stop

    def summed(self, integrals: np.ndarray) -> np.ndarray:
        """Integrals (function, image) as a real matrix, with the parts of a function adjacent."""
        count = len(integrals)
        total = (integrals.reshape(-1, len(self.weights)) @ self.weights).reshape(count, -1)
        if self.parts == 1:
            return total
        return np.stack([total.real, total.imag], axis=1).reshape(2 * count, -1)

    def spread(self, density: np.ndarray) -> np.ndarray:
        """Weights of the integrals, whose sum has the real part sum(density * summed(them))."""
        if self.parts == 2:
            density = density[0::2] - 1j * density[1::2]
        return (density.reshape(-1, self.parts) @ self.weights.T).reshape(len(density), -1)

    @cached_property
    def _turn_matrices(self) -> np.ndarray:
        """Takes a flattened A to P^T A P for every P."""
        return np.einsum("pia,pjb->ijpab", self.turns, self.turns).reshape(self.vectors**2, -1)

    @cached_property
    def _turn_vectors(self) -> np.ndarray:
        return np.hstack(list(self.turns))


def _function_last(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))
