"""For each pair, Jacobi vectors of which the last one joins that pair.

There the pair's force depends on the outermost hyperangle alone (section 2.2.2). Harmonics
of one degree, a shell, are turned there by an orthogonal matrix.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ....geometry.jacobi import cluster_mass, jacobi_rows, node_row, position_rows
from ....geometry.tree import Cluster, JacobiTree
from ....harmonics.bases.tables import groups
from ....harmonics.recoupling import UNCOUPLED, to_pair_waves
from ....harmonics.rotations.shell import Shell
from ....harmonics.symmetry.projector import Symmetry
from ....harmonics.symmetry.recursion import Expansion
from ....model.particles import reduced_mass
from ....model.system import Pair, System
from ....model.waves import JWave

NO_PARTNER = -1


class PairShell:
    """A shell in the tree of one pair, and in the total spin of that pair.

    It has only the rows that the symmetry allows. They are sorted so that those of the shell
    K - 2 come first, in the same order, and so that rows with one `rest`, `l` and `S` are adjacent.
    `rest` is the degree of all vectors but the pair's. In a term with a J, the rows up to the
    `highest_wave` l also have the pair's `j`.
    """

    def __init__(
        self, symmetry: Symmetry, shell: Shell, pair: Pair, rotation: np.ndarray, highest_wave: int
    ) -> None:
        self._shell, self.rotation = shell, rotation
        self._recouplings: list[Any] = []
        S, j, rows = np.zeros(shell.size), np.full(shell.size, UNCOUPLED), shell.by_last_vector
        if shell.spins is not None:
            spins = shell.pair_spins(*map(symmetry.place, pair))
            self._recouplings, S = [spins.change], spins.pair
            if symmetry.J is not None:
                change, j, keys = to_pair_waves(shell, spins, symmetry.J, highest_wave)
                self._recouplings, rows = [spins.change, change], np.argsort(keys)
        rest, l = shell.outer_degrees
        rows = rows[symmetry.allows(pair, l[rows], S[rows])]
        self.rows = rows = rows[np.lexsort((j[rows], S[rows], rest[rows], (rest + l)[rows]))]
        self.rest, self.l, self.S, self.j = rest[rows], l[rows], S[rows], j[rows]

    def waves(self) -> Iterator[tuple[JWave, np.ndarray]]:
        """Each wave of the pair, with its rows."""
        for (l, S, j), rows in groups(self.l, (2 * self.S).astype(int), (2 * self.j).astype(int)):
            yield JWave(l, S / 2, j / 2), rows

    @cached_property
    def runs(self) -> dict[tuple[int, JWave], slice]:
        """The adjacent rows of each `rest` and wave."""
        return {
            (rest, wave): slice(rows[at[0]], rows[at[-1]] + 1)
            for wave, rows in self.waves()
            for (rest,), at in groups(self.rest[rows])
        }

    @cached_property
    def partners(self) -> np.ndarray:
        """For each row, that which differs only in having l + 2, and so a tensor force mixes in."""
        partners = np.full(len(self.rows), NO_PARTNER)
        for (rest, wave), run in self.runs.items():
            higher = self.runs.get((rest, wave._replace(l=wave.l + 2)))
            if higher and wave.j != UNCOUPLED:
                partners[run] = range(higher.start, higher.stop)
        return partners

    def forward(self, columns: np.ndarray) -> np.ndarray:
        """Turn columns over the shell into columns over these rows."""
        columns = self._shell.transform(self.rotation, columns)
        for change in self._recouplings:
            columns = change @ columns
        return columns[self.rows]

    def backward(self, columns: np.ndarray) -> np.ndarray:
        """The transpose of `forward`."""
        whole = np.zeros((self._shell.size, columns.shape[1]))
        whole[self.rows] = columns
        for change in reversed(self._recouplings):
            whole = change.T @ whole
        return self._shell.transform(self.rotation.T, whole)


@dataclass(frozen=True)
class Frame:
    """The channels of each degree, as one kind of pair sees them. `pair` stands for all `pairs`."""

    pairs: list[Pair]
    pair: Pair
    expansions: list[Expansion]
    shells: list[PairShell]

    @property
    def top(self) -> PairShell:
        """The highest shell, whose rows include those of all others."""
        return self.shells[-1]

    def forward(self, at: int, columns: np.ndarray) -> np.ndarray:
        """Turn columns over the channels of the degree `at` into columns over its rows."""
        return self.shells[at].forward(self.expansions[at].to_rows(columns))

    def backward(self, at: int, columns: np.ndarray) -> np.ndarray:
        """The transpose of `forward`."""
        return self.expansions[at].to_states(self.shells[at].backward(columns))

    def amplitudes(self, rest: int, l: int, S: float) -> list[np.ndarray]:
        """For three bodies: the amplitude of a pair's wave in the channels of each degree."""
        rows = [(s.rest == rest) & (s.l == l) & (s.S == S) for s in self.shells]
        return [self.backward(at, row[:, None] * 1.0)[:, 0] for at, row in enumerate(rows)]


def pair_rotation(
    system: System, tree: JacobiTree, pair: Pair, core: Sequence[int] = ()
) -> np.ndarray:
    """The orthogonal matrix from the vectors of `tree` to the pair's.

    If the tree is a chain that starts with the particles `core`, their vectors stay as they are.
    """
    kept = jacobi_rows(tree, system.masses)[: max(len(core) - 1, 0)]
    rows = [node_row(node, system.masses) for node in reversed(_joins(system, pair, tuple(core)))]
    return np.array([*kept, *rows]) @ position_rows(tree, system.masses)


def _joins(system: System, pair: Pair, core: Cluster) -> list[tuple[Cluster, Cluster]]:
    """Join the pair, then always the two clusters that attract each other most."""

    def energy(node: tuple[Cluster, Cluster]) -> float:
        p, q = (sum(system.charges[number - 1] for number in cluster) for cluster in node)
        return p * q * abs(p * q) * reduced_mass(*(cluster_mass(c, system.masses) for c in node))

    clusters: list[Cluster] = [(n,) for n in range(1, len(system.particles) + 1) if n not in core]
    if core:
        clusters.insert(0, core)
    joins: list[tuple[Cluster, Cluster]] = []
    while len(clusters) > 1:
        p, q = min(combinations(clusters, 2), key=energy) if joins else (pair[:1], pair[1:])
        joins.append((p, q))
        clusters = [p + q, *(cluster for cluster in clusters if cluster not in (p, q))]
    return joins
