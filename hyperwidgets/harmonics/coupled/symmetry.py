"""The projector on one row of a representation of the identical particles' permutations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...geometry.jacobi import rotation_between
from ...geometry.tree import JacobiTree
from ...model.system import Pair, System
from ...model.terms import Term
from ...model.young import Diagram
from .characters import symmetric_counts
from .shell import Shell

Tableau = tuple[int, ...]
"""The row in which each particle of a set stands, in the order of the particles."""


def reference_tree(system: System) -> JacobiTree:
    """The chain that joins identical particles in a row, so that each exchange is one step."""
    sets = sorted(system.identical_sets, key=len, reverse=True)
    order = [number for members in sets for number in members]
    order += [number for number in range(1, len(system.particles) + 1) if number not in order]
    return JacobiTree.chain(len(order)).permute(order)


def first_tableau(diagram: Diagram) -> Tableau:
    """The tableau that is filled row by row."""
    return tuple(row for row, length in enumerate(diagram) for _ in range(length))


@dataclass(frozen=True)
class Symmetry:
    """A system's harmonics in its `reference_tree`, with one tableau for each identical set."""

    system: System
    L: int
    tableaux: tuple[Tableau, ...]

    @staticmethod
    def of(system: System, term: Term) -> Symmetry:
        """The symmetry of a term. Every row of a representation has the same energies."""
        return Symmetry(system, term.L, tuple(map(first_tableau, term.diagrams)))

    @cached_property
    def tree(self) -> JacobiTree:
        return reference_tree(self.system)

    def counts(self, K_max: int) -> list[int]:
        """The number of states at each K from 0."""
        diagrams = tuple(tuple(np.bincount(tableau).tolist()) for tableau in self.tableaux)
        return symmetric_counts(len(self.system.particles), diagrams, self.L, K_max)

    @cached_property
    def pair_classes(self) -> list[list[Pair]]:
        """Pairs that exchanges turn into each other while changing at most the states' sign."""
        kind = {number: (number, 0) for number in self.tree.particles}
        for members, tableau in zip(self.system.identical_sets, self.tableaux, strict=True):
            one_column = len(set(tableau)) == len(tableau)
            for number, row in zip(members, tableau, strict=True):
                kind[number] = (members[0], 0 if one_column else row)
        classes: dict[frozenset[tuple[int, int]], list[Pair]] = {}
        for i, j in self.system.pairs:
            classes.setdefault(frozenset((kind[i], kind[j])), []).append((i, j))
        return list(classes.values())

    def states(self, shell: Shell, count: int) -> np.ndarray | sparse.csc_array:
        """All `count` orthonormal states of a shell, as columns; single harmonics if possible."""
        if sum(map(len, self.tableaux)) <= 2:
            wanted = shell.labels["l1"] % 2 == self.tableaux[0][1] if self.tableaux else slice(None)
            return sparse.eye_array(shell.size, format="csc")[:, np.arange(shell.size)[wanted]]
        # Spare seeds keep the set well conditioned; the second pass makes it exactly orthonormal.
        seeds = np.random.default_rng(shell.K).standard_normal((shell.size, count + 4))
        images = self.project(shell, seeds)
        weights, mixtures = np.linalg.eigh(images.T @ images)
        states = images @ (mixtures[:, -count:] / np.sqrt(weights[-count:]))
        states = states @ np.linalg.inv(np.linalg.cholesky(states.T @ states)).T
        return states * np.sign(states[abs(states).argmax(axis=0), np.arange(count)])

    def project(self, shell: Shell, columns: np.ndarray) -> np.ndarray:
        """Keep the part in which each sum of exchanges with earlier particles has its value.

        That value (of a Jucys-Murphy element) is the column minus the row of the particle's box.
        """
        for members, tableau in zip(self.system.identical_sets, self.tableaux, strict=True):
            for k in range(1, len(members)):
                wanted = tableau[:k].count(tableau[k]) - tableau[k]
                for other in set(_free_contents(tableau[:k])) - {wanted}:
                    summed = self._exchanges(shell, members[: k + 1], columns)
                    columns = (summed - other * columns) / (wanted - other)
        return columns

    def exchange(self, shell: Shell, i: int, j: int, columns: np.ndarray) -> np.ndarray:
        """Exchange two identical particles."""
        turn = rotation_between(self.tree, self.tree.swap(i, j), self.system.masses)
        return shell.transform(turn, columns)

    def _exchanges(self, shell: Shell, members: tuple[int, ...], columns: np.ndarray) -> np.ndarray:
        """The sum of the last particle's exchanges with the others: X_k = s (X_(k-1) s + 1)."""
        if len(members) > 2:
            moved = self.exchange(shell, members[-2], members[-1], columns)
            columns = columns + self._exchanges(shell, members[:-1], moved)
        return self.exchange(shell, members[-2], members[-1], columns)


def _free_contents(tableau: Tableau) -> Iterator[int]:
    """Column minus row of each place where a box can be added."""
    lengths = [*np.bincount(tableau).tolist(), 0]
    for row, length in enumerate(lengths):
        if row == 0 or lengths[row - 1] > length:
            yield length - row
