"""Spins coupled in a chain, ((s1 s2) S2 s3) S3 ... S, and the operators of a pair of them."""

import math
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.particles import total_spins
from ..runtime.caching import cached_growing
from ..runtime.checks import require_memory
from .angular_momentum import clebsch_gordan, projections_of


class Spins(NamedTuple):
    """The spin of each particle, in the order of a chain tree, and their total."""

    each: tuple[float, ...]
    total: float


def multiplicity_name(k: int) -> str:
    """The label that holds 2S + 1 of the first k particles of a tree."""
    return f"multiplicity{k}"


def multiplicity(spin: float) -> int:
    return round(2 * spin) + 1


class SpinChain:
    """The states of several spins with one total. Spins are counted from 0."""

    def __init__(self, spins: tuple[float, ...], total: float) -> None:
        self.spins, self.total = spins, total
        paths: list[tuple[float, ...]] = [(spins[0],)]
        for at, spin in enumerate(spins[1:], 2):
            paths = [
                (*path, S)
                for path in paths
                for S in total_spins([path[-1], spin])
                if total in total_spins([S, *spins[at:]])
            ]
        self.paths = paths
        """The totals S1, S2, ... S of each state, sorted."""
        self._splits: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}

    def exchange(self, a: int, b: int) -> np.ndarray:
        """The matrix that exchanges two equal spins."""
        order = list(range(len(self.spins)))
        order[a], order[b] = b, a
        return self.reordered(order)[1]

    def reordered(self, order: list[int]) -> tuple["SpinChain", np.ndarray]:
        """The chain of the same spins in another order, and the matrix from these states to its."""
        other = spin_chain(tuple(self.spins[at] for at in order), self.total)
        count = len(self.paths)
        moved = self._states.transpose(0, *(at + 1 for at in order))
        return other, other._states.reshape(count, -1) @ moved.reshape(count, -1).T

    def pair_states(self, a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
        """States, as columns, in which two spins have a total; and that total for each."""
        columns, labels = self.split(a, b)
        return columns, labels[0]

    def split(self, a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
        """The states (S_rest, s) S as columns, where s is the total of two spins.

        Their labels are three rows: s, the total S_rest of all the others, and the number of their
        state.
        """
        if (a, b) not in self._splits:
            pair = self.spins[a], self.spins[b]
            others = tuple(s for at, s in enumerate(self.spins) if at not in (a, b)) or (0.0,)
            states = np.moveaxis(self._states, (a + 1, b + 1), (-2, -1)).reshape(
                len(self.paths), -1
            )
            columns, labels = [], []
            for s, S_rest in product(total_spins(pair), total_spins(others)):
                if self.total in total_spins([S_rest, s]):
                    with_pair = _coupling(*pair, s) @ _coupling(S_rest, s, self.total)[..., -1].T
                    rest = spin_chain(others, S_rest)
                    for number, path in enumerate(rest.paths):
                        state = np.tensordot(rest._multiplet(path), with_pair, (-1, -1))
                        columns.append(states @ state.ravel())
                        labels.append((s, S_rest, number))
            self._splits[a, b] = np.transpose(columns), np.transpose(labels)
        return self._splits[a, b]

    @cached_property
    def _states(self) -> np.ndarray:
        """The states with M = S, as amplitudes along (state, m1, m2, ...)."""
        size = len(self.paths) * math.prod(map(multiplicity, self.spins))
        what = f"Coupling {len(self.spins)} spins of up to {max(self.spins):g}"
        require_memory(32.0 * size, what, "Use fewer particles, or a force without ByWave.")
        return np.array([self._multiplet(path, slice(-1, None))[..., 0] for path in self.paths])

    def _multiplet(self, path: tuple[float, ...], M: slice = slice(None)) -> np.ndarray:
        """A path's states along (m1, m2, ..., M), by splitting one spin after another off."""
        state = np.eye(multiplicity(self.total))[:, M]
        for at in range(len(path) - 1, 0, -1):
            state = np.tensordot(_coupling(path[at - 1], self.spins[at], path[at]), state, 1)
        return state


spin_chain = cached_growing(SpinChain)


def _coupling(first: float, second: float, total: float) -> np.ndarray:
    """Clebsch-Gordan coefficients along (m1, m2, M)."""
    table = np.zeros([multiplicity(spin) for spin in (first, second, total)])
    for i, m1 in enumerate(projections_of(first)):
        for j, m2 in enumerate(projections_of(second)):
            if abs(m1 + m2) <= total:
                table[i, j, round(m1 + m2 + total)] = clebsch_gordan(first, m1, second, m2, total)
    return table
