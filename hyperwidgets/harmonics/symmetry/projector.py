"""The projector on the states of identical particles that belong to one Young tableau.

The sum X_k of particle k's exchanges with all earlier ones (a Jucys-Murphy element) has on these
states the eigenvalue c_k, the *content* of its box: the column minus the row. The projector
removes every other content in mixing, so it takes of the order of N^2 exchanges, and not N!.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from ...geometry.jacobi import rotation_between
from ...geometry.tree import JacobiTree
from ...model.j_terms import orbits_and_spins
from ...model.system import Pair, System
from ...model.terms import Term
from ...model.young import Diagram
from ..bases.layouts import Layout, tree_layout
from ..bases.orbits import MIRRORED, orbit_label
from ..rotations.shell import Shell, joined_shell, shell_of
from ..spins import Spins, multiplicity_name
from .characters import symmetric_counts

C = TypeVar("C", bound=tuple[int, ...])

Tableau = tuple[int, ...]
"""The row in which each particle of a set stands, in the order of the particles."""


def reference_tree(system: System) -> JacobiTree:
    """The chain with identical particles in a row, the largest set first."""
    sets = sorted(system.identical_sets, key=len, reverse=True)
    order = [number for members in sets for number in members]
    order += [n for n in range(1, len(system.particles) + 1) if n not in order]
    return JacobiTree.chain(len(order), system.space).permute(order)


def first_tableau(diagram: Diagram) -> Tableau:
    """The tableau that is filled row by row."""
    return tuple(row for row, length in enumerate(diagram) for _ in range(length))


@dataclass(frozen=True)
class Symmetry:
    """A system's harmonics in its `reference_tree`, with one tableau for each identical set.

    With a total `spin`, each harmonic is multiplied by every state of the spins that has it, and
    an exchange acts on both factors. `L` is the harmonics' label: see `bases.orbits`. With a `J`,
    the states are those of all its `parts`, and `L` and `spin` are those of the first.
    """

    system: System
    L: int
    tableaux: tuple[Tableau, ...]
    spin: float | None = None
    J: float | None = None

    @staticmethod
    def of(system: System, term: Term) -> Symmetry:
        """The symmetry of a term. Every row of a representation has the same energies."""
        tableaux = tuple(map(first_tableau, term.diagrams))
        if term.J is None:
            return Symmetry(system, orbit_label(system.space, term), tableaux, term.spin)
        L, spin = orbits_and_spins(system, term.J, term.parity)[0]
        return Symmetry(system, L, tableaux, spin, term.J)

    @cached_property
    def parts(self) -> list[Symmetry]:
        """The symmetries of one L and one total spin that this is the sum of."""
        if self.J is None:
            return [self]
        couplings = {
            *orbits_and_spins(self.system, self.J, 1),
            *orbits_and_spins(self.system, self.J, -1),
        }
        return [replace(self, L=L, spin=spin, J=None) for L, spin in sorted(couplings)]

    @property
    def layout(self) -> Layout:
        return tree_layout(self.system.dimension, self.system.space)

    @property
    def least_l(self) -> int:
        """What the l of all the vectors must add up to, at the least."""
        return 2 if self.L == MIRRORED else self.L

    @cached_property
    def tree(self) -> JacobiTree:
        return reference_tree(self.system)

    @cached_property
    def order(self) -> list[int]:
        """The particles, as the tree joins them."""
        return list(self.tree.particles)

    @cached_property
    def spins(self) -> Spins | None:
        if self.spin is None:
            return None
        return Spins(tuple(self.system.particles[n - 1].spin for n in self.order), self.spin)

    def place(self, particle: int) -> int:
        """Where a particle stands in the tree, counted from 1."""
        return self.order.index(particle) + 1

    def shell(self, K: int) -> Shell:
        """The functions of one degree, of which the states are made."""
        if self.J is not None:
            return joined_shell(
                len(self.order) - 1, K, tuple((p.L, p.spins) for p in self.parts if p.spins)
            )
        return shell_of(len(self.order) - 1, K, self.L, self.spins, self.system.space)

    def counts(self, K_max: int, core: int | None = None) -> list[int]:
        """The number of states at each K from 0; or if only the first `core` were symmetrised."""
        diagrams = self.diagrams(len(self.order) if core is None else core)
        space = self.system.space
        each = (
            symmetric_counts(len(self.order), diagrams, p.L, K_max, p.spins, space)
            for p in self.parts
        )
        return list(map(sum, zip(*each, strict=True)))

    def diagrams(self, particles: int) -> tuple[Diagram, ...]:
        """The Young diagrams of the identical ones among the tree's first `particles`."""
        diagrams = []
        for tableau in sorted(self.tableaux, key=len, reverse=True):
            if particles > 1:
                diagrams.append(tuple(np.bincount(tableau[:particles]).tolist()))
            particles -= len(tableau)
        return tuple(diagrams)

    def last_pair(self, pairs: list[Pair]) -> tuple[Pair, list[int]]:
        """That of these pairs which stands latest in the tree, and the particles before it."""
        pair = max(pairs, key=lambda pair: sorted(map(self.place, pair)))
        return pair, self.order[: min(map(self.place, pair)) - 1]

    def allows(self, pair: Pair, l: np.ndarray, S: np.ndarray) -> np.ndarray:
        """Whether the states can hold a pair in these waves."""
        for members, tableau in zip(self.system.identical_sets, self.tableaux, strict=True):
            if set(pair) <= set(members):
                if self.spin is not None:
                    return (l + S) % 2 == 0
                if len({tableau[members.index(number)] for number in pair}) == 1:
                    return l % 2 == 0
                if len(set(tableau)) == len(tableau):
                    return l % 2 == 1
        return np.ones(len(l), bool)

    @cached_property
    def pair_classes(self) -> list[list[Pair]]:
        return self.classes(self.system.pairs)

    def classes(self, clusters: Iterable[C]) -> list[list[C]]:
        """Pairs or triples that exchanges turn into each other, with at most a change of sign."""
        kind = {number: (number, 0) for number in self.tree.particles}
        for members, tableau in zip(self.system.identical_sets, self.tableaux, strict=True):
            one_column = len(set(tableau)) == len(tableau)
            for number, row in zip(members, tableau, strict=True):
                kind[number] = (members[0], 0 if one_column else row)
        classes: dict[object, list[C]] = {}
        for cluster in clusters:
            classes.setdefault(tuple(sorted(kind[number] for number in cluster)), []).append(
                cluster
            )
        return list(classes.values())

    def states(self, shell: Shell, count: int) -> np.ndarray | sparse.csc_array:
        """All `count` orthonormal states of a shell, as columns; single harmonics if possible."""
        if sum(map(len, self.tableaux)) <= 2:  # the only exchange is diagonal
            i, j = self.order[:2]
            S = (shell.labels.get(multiplicity_name(2), np.ones(1)) - 1) / 2
            wanted = np.flatnonzero(self.allows((i, j), shell.labels["l1"], S))
            return sparse.eye_array(shell.size, format="csc")[:, wanted]
        # Spare seeds keep the set well conditioned; the second pass makes it exactly orthonormal.
        seeds = np.random.default_rng(shell.K).standard_normal((shell.size, count + 4))
        images = self.project(shell, seeds)
        weights, mixtures = np.linalg.eigh(images.T @ images)
        states = images @ (mixtures[:, -count:] / np.sqrt(weights[-count:]))
        states = states @ np.linalg.inv(np.linalg.cholesky(states.T @ states)).T
        return states * np.sign(states[abs(states).argmax(axis=0), np.arange(count)])

    def project(self, shell: Shell, columns: np.ndarray) -> np.ndarray:
        """The part of each column that has this symmetry."""
        for members, tableau in zip(self.system.identical_sets, self.tableaux, strict=True):
            for k in range(1, len(members)):
                wanted = content(tableau, k)
                for other in set(addable_contents(tableau[:k])) - {wanted}:
                    summed = self._exchanges(shell, members[: k + 1], columns)
                    columns = (summed - other * columns) / (wanted - other)
        return columns

    def exchange(self, shell: Shell, i: int, j: int, columns: np.ndarray) -> np.ndarray:
        """Exchange two identical particles. The shell may hold only the tree's first vectors."""
        mixing = rotation_between(self.tree, self.tree.swap(i, j), self.system.masses)
        moved = shell.transform(mixing[: shell.vectors, : shell.vectors], columns)
        if self.spin is None:
            return moved
        return shell.spin_exchange(self.place(i), self.place(j)) @ moved

    def _exchanges(self, shell: Shell, members: tuple[int, ...], columns: np.ndarray) -> np.ndarray:
        """X_k of the last member, as s (X_(k-1) s + 1), where s exchanges the last two."""
        if len(members) > 2:
            moved = self.exchange(shell, members[-2], members[-1], columns)
            columns = columns + self._exchanges(shell, members[:-1], moved)
        return self.exchange(shell, members[-2], members[-1], columns)


def addable_contents(tableau: Tableau) -> Iterator[int]:
    """Column minus row of each place where a box can be added."""
    lengths = [*np.bincount(tableau).tolist(), 0]
    for row, length in enumerate(lengths):
        if row == 0 or lengths[row - 1] > length:
            yield length - row


def content(tableau: Tableau, k: int) -> int:
    """Column minus row of the box of particle k, counted from 0."""
    return tableau[:k].count(tableau[k]) - tableau[k]
