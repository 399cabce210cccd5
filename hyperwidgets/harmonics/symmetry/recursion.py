"""Symmetrised harmonics, built one particle at a time by fractional parentage.

A state of n particles is a sum of symmetrised states of the first n - 1, each joined to an l of
the last. Only those coefficients are kept: (n - 1)! times fewer than the harmonics, for n identical
particles. Between such parents the exchange of the last two particles has the eigenvalue
1 / (c_n - c_(n-1)), where c is the column minus the row of a particle's box (Young's orthogonal
form), and that picks out the states.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...model.particles import total_spins
from ...model.spaces import orbital_momenta
from ...runtime.progress import track
from ..bases.labels import degree_name, momentum_name
from ..bases.orbits import MIRRORED, can_couple
from ..bases.tables import fan_out, groups, take
from ..rotations.shell import Block, BlockMatrix, Shell
from ..spins import Spins, multiplicity, multiplicity_name
from .characters import symmetric_counts
from .projector import Symmetry, Tableau, addable_contents, content

_STATES_AT_ONCE = 128  # limits the memory of the images
_SPARE_SEEDS = 6  # keep the last states well conditioned


class Sector(NamedTuple):
    """The first `particles` of the tree, with their degree, angular momentum and 2S + 1."""

    particles: int
    K: int
    L: int
    multiplicity: int


PathsBySector = list[tuple[Sector, np.ndarray]]


@dataclass(frozen=True)
class Expansion:
    """States in the rows of a shell, as a product of `factors`; the first acts first."""

    shell: Shell
    factors: list[Any]  # block, sparse or dense matrices

    def to_rows(self, columns: np.ndarray) -> np.ndarray:
        """Turn coefficients of the states into those of the shell; `to_states` is the transpose."""
        for factor in self.factors:
            columns = factor @ columns
        return columns

    def to_states(self, columns: np.ndarray) -> np.ndarray:
        for factor in reversed(self.factors):
            columns = factor.T @ columns
        return columns


class RecursiveStates:
    """The states of a symmetry up to a degree. It keeps each sector's parents and parentage."""

    def __init__(self, symmetry: Symmetry, K_max: int) -> None:
        self._symmetry, self._K_max = symmetry, K_max
        self._space = symmetry.system.space
        self._spins = symmetry.spins.each if symmetry.spins else (0.0,) * len(symmetry.order)
        self._counts: dict[Sector, list[int]] = {}
        self._parents: dict[Sector, np.ndarray] = {}
        self._parentage: dict[Sector, np.ndarray] = {}

    def expansion(self, K: int, core: int) -> Expansion:
        """The states of one degree, in the shell whose first `core` particles stay symmetrised."""
        n, parts = len(self._spins), self._symmetry.parts
        return self._expansion(
            [Sector(n, K, p.L, multiplicity(p.spin or 0.0)) for p in parts], core
        )

    def _expansion(self, tops: list[Sector], core: int, *, of_parents: bool = False) -> Expansion:
        """Split particles off in turn. A path lists the sectors from the top down to the core.

        With `of_parents`, expand the parents' states, from which the `tops` are yet to be made.
        """
        top, vectors = tops[0], tops[0].particles - 1
        # The K, L and 2S + 1 in which each path ends, and its number of states there.
        ends = list(np.transpose(tops)[1:])
        counts, factors = np.array(list(map(self._count, tops))), []
        paths = {"K": ends[0], "L": ends[1]}
        if vectors == 1:
            paths["l1"] = paths["L"]
        if self._symmetry.spins:
            paths[multiplicity_name(top.particles)] = ends[2]
        for n in range(top.particles, core, -1):
            by_sector = [(Sector(n, *key), rows) for key, rows in groups(*ends)]
            path, l, *ends, parent_counts = self._all_parents(by_sector).T
            if len(self._tableau(n)) > 1 and not (of_parents and n == top.particles):
                sizes = np.bincount(path, parent_counts, len(counts)).astype(int)
                factors.append(self._factor(by_sector, counts, sizes))
            paths, counts = take(paths, path) | {f"l{n - 1}": l}, parent_counts
            if n > 2:
                K, L, spin_states = ends
                paths |= {degree_name(n - 2, vectors): K, momentum_name(n - 2, vectors): L}
                if self._symmetry.spins:
                    paths[multiplicity_name(n - 1)] = spin_states
        rows, number = fan_out(counts)
        labels = take(paths, rows) | {"number": number}
        spins = self._spins_of(top)
        shell = Shell(vectors, top.K, labels, spins and spins.each, self._space, core)
        return Expansion(shell, factors)

    def _all_parents(self, by_sector: PathsBySector) -> np.ndarray:
        """The rows of `_parents_of` for each path in turn, with that path's number in front."""
        tables = []
        for sector, paths in by_sector:
            parents = self._parents_of(sector)
            copies = np.tile(parents, (len(paths), 1))
            tables.append(np.column_stack([np.repeat(paths, len(parents)), copies]))
        table = np.vstack(tables)
        return table[np.argsort(table[:, 0], kind="stable")]

    def _factor(
        self, by_sector: PathsBySector, counts: np.ndarray, sizes: np.ndarray
    ) -> BlockMatrix:
        """The matrix from the `counts` states of each path to the `sizes` states of its parents."""
        column_of, row_of = np.cumsum(counts) - counts, np.cumsum(sizes) - sizes
        blocks = []
        for sector, paths in by_sector:
            if self._count(sector):
                matrix = self._parentage_of(sector)
                rows, columns = (np.arange(length)[:, None] for length in matrix.shape)
                blocks.append(Block(row_of[paths] + rows, matrix, column_of[paths] + columns))
        return BlockMatrix((int(sizes.sum()), int(counts.sum())), blocks)

    def _parents_of(self, sector: Sector) -> np.ndarray:
        """One row for each parent: the l split off, and its K, L, 2S + 1 and number of states."""
        if sector not in self._parents:
            n, K, L, states = sector
            spins = set(total_spins(self._spins[: n - 1]))
            spins &= set(total_spins([(states - 1) / 2, self._spins[n - 1]]))
            parents = [
                (l, Sector(n - 1, rest, J, multiplicity(S)))
                for l, rest, J in _last_vectors(n - 1, K, L, self._space)
                for S in sorted(spins)
            ]
            rows = [(l, *parent[1:], self._count(parent)) for l, parent in parents]
            self._parents[sector] = np.array(rows, dtype=np.int64).reshape(-1, 5)
        return self._parents[sector]

    def _count(self, sector: Sector) -> int:
        """The number of symmetrised states in a sector."""
        n = sector.particles
        if n == 1:
            return 1
        key = sector._replace(K=0)
        if key not in self._counts:
            diagrams, spins = self._symmetry.diagrams(n), self._spins_of(sector)
            self._counts[key] = symmetric_counts(
                n, diagrams, sector.L, self._K_max, spins, self._space
            )
        return self._counts[key][sector.K]

    def _parentage_of(self, sector: Sector) -> np.ndarray:
        """The states of a sector, as columns over those of its parents."""
        if sector not in self._parentage:
            n = sector.particles
            parents = self._expansion([sector], max(n - 2, 1), of_parents=True)
            i, j = self._symmetry.order[n - 2 : n]
            wanted, others = _exchange_eigenvalues(self._tableau(n))

            def project(columns: np.ndarray) -> np.ndarray:
                for other in others:
                    moved = self._symmetry.exchange(parents.shell, i, j, parents.to_rows(columns))
                    columns = (parents.to_states(moved) - other * columns) / (wanted - other)
                return columns

            size = int(self._parents_of(sector)[:, -1].sum())
            self._parentage[sector] = _range_of(project, size, self._count(sector))
        return self._parentage[sector]

    def _tableau(self, place: int) -> Tableau:
        """The tableau of the particle at this place, and of the identical ones before it."""
        symmetry, particle = self._symmetry, self._symmetry.order[place - 1]
        for members, tableau in zip(symmetry.system.identical_sets, symmetry.tableaux, strict=True):
            if particle in members:
                return tableau[: members.index(particle) + 1]
        return (0,)

    def _spins_of(self, sector: Sector) -> Spins | None:
        if self._symmetry.spins is None:
            return None
        return Spins(self._spins[: sector.particles], (sector.multiplicity - 1) / 2)


def _last_vectors(vectors: int, K: int, L: int, space: int) -> list[list[int]]:
    """Each l of the last vector, with a degree and an angular momentum of the others."""
    if vectors == 1:
        return [[L, 0, 0]]
    size = max(L, 0)
    rows = [
        (l, rest, J)
        for l in orbital_momenta(space, K)
        for rest in range((K - l) % 2, K - l + 1, 2)
        for J in (MIRRORED, *range(abs(size - l), min(size + l, rest) + 1))
        if vectors > 2 or rest == J
    ]
    table = np.array(rows, dtype=np.int64).reshape(-1, 3)
    return list(table[can_couple(space, table[:, 2], table[:, 0], np.array(L))].tolist())


def _exchange_eigenvalues(tableau: Tableau) -> tuple[float, list[float]]:
    """The last exchange's eigenvalue for this tableau, and for the last box's other places."""
    before, last = content(tableau, -2), content(tableau, -1)
    others = sorted(set(addable_contents(tableau[:-1])) - {last})
    return 1 / (last - before), [1 / (other - before) for other in others]


def _range_of(project: Callable[[np.ndarray], np.ndarray], size: int, rank: int) -> np.ndarray:
    """Orthonormal columns that span a projector's range, from the images of seeded vectors."""
    if rank == size:
        return np.eye(size)
    rows, generator = np.empty((rank, size)), np.random.default_rng(size)
    for done in track(range(0, rank, _STATES_AT_ONCE), "Symmetrising"):
        count = min(_STATES_AT_ONCE, rank - done)
        images = project(generator.standard_normal((size, count + _SPARE_SEEDS)))
        images -= rows[:done].T @ (rows[:done] @ images)
        weights, mixtures = np.linalg.eigh(images.T @ images)
        rows[done : done + count] = (mixtures[:, -count:] / np.sqrt(weights[-count:])).T @ images.T
    return rows.T
