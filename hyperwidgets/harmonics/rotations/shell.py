"""The harmonics of one K and L, and how an orthogonal mixing of Jacobi vectors acts on them.

For three bodies the matrix holds the Raynal-Revai coefficients. Any mixing is a product of
reflections, which give (-1)^l, and of rotations of two neighbouring vectors. The generator of such
a rotation joins even l to odd l, and its singular values are whole numbers. Between its singular
vectors the exponential is a set of plane rotations, so it stays orthogonal at any K.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.caching import cached_growing
from ..bases.labels import count_multiplets, degree_name, list_coupled, momentum_name
from ..bases.layouts import tree_layout
from ..bases.orbits import stored_M
from ..bases.tables import Labels, distinct, groups, row_keys, stack
from ..spins import SpinChain, Spins, multiplicity, multiplicity_name, spin_chain
from .kinematic import kinematic_generator

_LARGEST_KEPT = 500  # harmonics; a larger shell's factors take megabytes


def shell_of(vectors: int, K: int, L: int, spins: Spins | None = None, space: int = 3) -> Shell:
    """Every harmonic, times every state of the `spins`; from a cache if they are few."""
    small = count_multiplets(vectors, K, L, space) <= _LARGEST_KEPT
    return (_kept_shell if small else _whole_shell)(vectors, K, L, spins, space)


def _whole_shell(vectors: int, K: int, L: int, spins: Spins | None, space: int) -> Shell:
    labels = list_coupled(tree_layout(space * vectors, space), [K], [L], stored_M(space, L))
    if spins is not None:
        paths, size = spin_chain(*spins).paths, len(labels["K"])
        labels = {name: np.repeat(column, len(paths)) for name, column in labels.items()}
        for k in range(2, vectors + 2):
            labels[multiplicity_name(k)] = np.tile([multiplicity(p[k - 1]) for p in paths], size)
    return Shell(vectors, K, labels, spins and spins.each, space)


def joined_shell(vectors: int, K: int, parts: tuple[tuple[int, Spins], ...]) -> Shell:
    """The shells of several L and total spins, one after another, of which a J is made."""
    small = sum(count_multiplets(vectors, K, L, 3) for L, _ in parts) <= _LARGEST_KEPT
    return (_kept_joined_shell if small else _joined_shell)(vectors, K, parts)


def _joined_shell(vectors: int, K: int, parts: tuple[tuple[int, Spins], ...]) -> Shell:
    labels = stack([_whole_shell(vectors, K, L, spins, 3).labels for L, spins in parts])
    return Shell(vectors, K, labels, parts[0][1].each, 3)


class PairSpins(NamedTuple):
    """The `change` to rows in which a `pair` has a total spin, and the labels of those rows.

    The others have the total spin `rest`, and a `number` that tells their states apart.
    """

    change: BlockMatrix
    pair: np.ndarray
    rest: np.ndarray
    number: np.ndarray


class Shell:
    """Coupled harmonics of one degree, perhaps with `spins`. Nothing here depends on M.

    The first `core` particles may be in symmetrised states, of which the labels give only the
    degree, the angular momentum, the spin and a number. Nothing can then move those particles.
    """

    def __init__(
        self,
        vectors: int,
        K: int,
        labels: Labels,
        spins: tuple[float, ...] | None,
        space: int,
        core: int = 1,
    ) -> None:
        self.vectors, self.K, self.labels, self.spins, self.core = vectors, K, labels, spins, core
        self.space, self.size = space, len(labels["K"])
        self._blocks: dict[int, list[_SingularBlock]] = {}

    def transform(self, mixing: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The coefficients of the same functions in the vectors `mixing @ xi`."""
        fixed = self.core - 1
        signs, rotations = _plane_rotations(mixing[fixed:, fixed:])
        odd = sum(self.labels[f"l{k}"] * (sign < 0) for k, sign in enumerate(signs, self.core)) % 2
        result = np.where(odd, -1.0, 1.0)[:, None] * columns
        for k, angle in rotations:
            if fixed + k not in self._blocks:
                self._blocks[fixed + k] = self._factor(fixed + k)
            for block in self._blocks[fixed + k]:
                block.rotate(result, angle)
        return result

    def spin_exchange(self, a: int, b: int) -> BlockMatrix:
        """The exchange of the spins at two places of the chain, counted from 1."""
        blocks = [
            Block(rows, chain.exchange(a - self.core, b - self.core), rows)
            for chain, rows in self._spin_rows
        ]
        return BlockMatrix((self.size, self.size), blocks)

    def recoupled(self, order: list[int], columns: np.ndarray) -> tuple[Labels, np.ndarray]:
        """The labels and coefficients if the spins are chained in another order, counted from 0."""
        labels, columns = {name: each.copy() for name, each in self.labels.items()}, columns.copy()
        for chain, rows in self._spin_rows if self.spins else ():
            other, matrix = chain.reordered(order)
            columns[rows] = np.tensordot(matrix, columns[rows], 1)
            for k, totals in enumerate(np.transpose(other.paths)[1:], 2):
                labels[multiplicity_name(k)][rows] = np.rint(2 * totals + 1)[:, None]
        return labels, columns

    def pair_spins(self, a: int, b: int) -> PairSpins:
        """Couple the spins at two places of the chain."""
        blocks, totals = [], np.zeros((3, self.size))
        for chain, rows in self._spin_rows:
            states, labels = chain.split(a - self.core, b - self.core)
            blocks.append(Block(rows, states.T, rows))
            totals[:, rows] = labels[..., None]
        change = BlockMatrix((self.size, self.size), blocks)
        return PairSpins(change, totals[0], totals[1], totals[2].astype(int))

    @cached_property
    def by_last_vector(self) -> np.ndarray:
        """The rows, sorted so that they begin with those of the shell K - 2, in the same order."""
        rest, l = self.outer_degrees
        others = [column for name, column in self.labels.items() if name != "K"]
        return np.argsort(row_keys([rest + l, rest, *others]))

    @property
    def outer_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The degree of all vectors but the last, and the l of the last."""
        n, l = self.vectors, self.labels[f"l{self.vectors}"]
        return self.labels[degree_name(n - 1, n)] if n > 1 else 0 * l, l

    @cached_property
    def _spin_rows(self) -> list[tuple[SpinChain, np.ndarray]]:
        """For each spin of the core and each total, the chain and its rows (state, copy)."""
        assert self.spins is not None
        each = self.spins
        names = [multiplicity_name(k) for k in range(self.core + 1, len(each) + 1)]
        others = [column for name, column in self.labels.items() if name not in names]
        order = np.argsort(row_keys([*(self.labels[name] for name in names), *others]))
        first = np.full(self.size, multiplicity(each[0]))
        cores = self.labels.get(multiplicity_name(self.core), first)[order]
        chains = []
        for (core, total), rows in groups(cores, self.labels[multiplicity_name(len(each))][order]):
            chain = spin_chain(((core - 1) / 2, *each[self.core :]), (total - 1) / 2)
            chains.append((chain, order[rows].reshape(len(chain.paths), -1)))
        return chains

    def _factor(self, k: int) -> list[_SingularBlock]:
        """The singular vectors of the generator that mixes the vectors k and k + 1."""
        n, labels = self.vectors, self.labels
        generator = kinematic_generator(labels, k, n, self.space)
        # It changes some labels, and its elements depend on some more. The rest only number copies.
        changed = {degree_name(k, n), momentum_name(k, n), f"l{k}", f"l{k + 1}"}
        kept = [name(j, n) for j in (k - 1, k + 1) if j for name in (degree_name, momentum_name)]
        copy = row_keys(column for name, column in labels.items() if name not in changed)
        blocks = []
        for _, rows in groups(*(labels[name] for name in kept)):
            copies = len(distinct(copy[rows])[0])
            table = rows[np.argsort(copy[rows], kind="stable")].reshape(copies, -1).T
            is_odd = labels[f"l{k + 1}"][table[:, 0]] % 2 == 1
            even, odd = table[~is_odd], table[is_odd]
            if len(even) and len(odd):
                left, rates, right = _svd(generator[even[:, 0]][:, odd[:, 0]].toarray())
                blocks.append(_SingularBlock(even, odd, left, np.rint(rates)[:, None], right.T))
        return blocks


_kept_shell, _kept_joined_shell = cached_growing(_whole_shell), cached_growing(_joined_shell)


class _SingularBlock(NamedTuple):
    """A generator from the rows `odd` to the rows `even`, each (harmonic, copy), as its SVD."""

    even: np.ndarray
    odd: np.ndarray
    left: np.ndarray
    rates: np.ndarray
    right: np.ndarray

    def rotate(self, columns: np.ndarray, angle: float) -> None:
        """Apply the exponential in place. What lies outside the singular vectors stays."""
        x, y = columns[self.even], columns[self.odd]
        a, b = self.left.T @ x.reshape(len(x), -1), self.right.T @ y.reshape(len(y), -1)
        cos_less_one, sin = np.cos(angle * self.rates) - 1, np.sin(angle * self.rates)
        columns[self.even] = x + (self.left @ (cos_less_one * a + sin * b)).reshape(x.shape)
        columns[self.odd] = y + (self.right @ (cos_less_one * b - sin * a)).reshape(y.shape)


def _svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        return linalg.svd(matrix, full_matrices=False, check_finite=False)
    except linalg.LinAlgError:  # the fast driver can fail on so many equal singular values
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def _plane_rotations(mixing: np.ndarray) -> tuple[np.ndarray, list[tuple[int, float]]]:
    """`mixing` as reflections, then Givens rotations (k, angle) of the vectors k and k + 1."""
    rest, undone = np.array(mixing, dtype=float), []
    for column in range(len(rest) - 1):
        for k in range(len(rest) - 1, column, -1):
            a, b = rest[k - 1, column], rest[k, column]
            if abs(b) > 1e-15:
                angle = math.atan(b / a) if a else math.pi / 2
                cos, sin = math.cos(angle), math.sin(angle)
                rest[k - 1 : k + 1] = np.array([[cos, sin], [-sin, cos]]) @ rest[k - 1 : k + 1]
                undone.append((k, -angle))
    return np.sign(np.diag(rest)), undone[::-1]


class Block(NamedTuple):
    """A matrix, with the places (row, copy) and (column, copy) at which it stands."""

    rows: np.ndarray
    matrix: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True)
class BlockMatrix:
    """A few small matrices, each repeated many times. No two share a row or a column."""

    shape: tuple[int, int]
    blocks: list[Block]

    @property
    def T(self) -> BlockMatrix:
        return BlockMatrix(self.shape[::-1], [Block(c, m.T, r) for r, m, c in self.blocks])

    def __matmul__(self, values: np.ndarray) -> np.ndarray:
        result = np.zeros((self.shape[0], values.shape[1]))
        for rows, matrix, columns in self.blocks:
            product = matrix @ values[columns].reshape(len(columns), -1)
            result[rows] = product.reshape(*rows.shape, -1)
        return result
