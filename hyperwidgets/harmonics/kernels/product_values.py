"""Values of uncoupled harmonics, built up the angle tree one table at a time.

Each node makes a table (row, point) of the distinct products of the factors at and below it.
The table of the top node is the result itself.
"""

from __future__ import annotations

import math

import numpy as np

from ..factors import ForkFactors
from ..structure.labels import fork_degrees
from ..structure.nodes import Axis, Circle, Fork, Node, descend
from ..structure.tables import Labels, distinct, groups
from .directions import Directions
from .products import RowProducts


class CircleTable:
    """exp(i m phi) / sqrt(2 pi) for a list of m, or the cosines and sines that replace it."""

    def __init__(self, circle: Circle, m: np.ndarray, real: bool) -> None:
        self.size, self.scratch, self.real = len(m), 2, real
        self.sign = -1 if circle.condon_shortley else 1
        self.orders = [
            (order, [(row, m[row] < 0) for row in rows.tolist()])
            for (order,), rows in groups(abs(m))
        ]

    def fill(self, out: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> None:
        turn = cos + 1j * sin
        wave, reached = np.full(len(cos), 1 / math.sqrt(2 * math.pi), dtype=complex), 0
        for order, rows in self.orders:
            if order:
                wave *= turn if order == reached + 1 else turn ** (order - reached)
            for row, negative in rows:
                self._write(out[row], wave, order, negative)
            reached = order

    def _write(self, out: np.ndarray, wave: np.ndarray, order: int, negative: bool) -> None:
        if self.real:
            np.multiply(wave.imag if negative else wave.real, math.sqrt(2) if order else 1, out)
        elif negative:
            np.conjugate(wave, out)
        else:
            np.multiply(wave.view(float), self.sign**order, out.view(float))


class ForkTable:
    """A fork's own factor times one row from the table of each child that is not an axis."""

    def __init__(self, fork: Fork, labels: Labels, child_rows: list[np.ndarray]) -> None:
        self.size = len(child_rows[0])
        self.factors = ForkFactors(*fork_degrees(fork, labels), fork.dimensions)
        slots, K = self.factors.slots, labels[fork.label]
        # The factor goes first onto the child with which it makes fewer distinct products.
        counts = [len(distinct(K, slots, rows)[0]) for rows in child_rows]
        self.swapped = counts[-1] < counts[0]
        *early, late = child_rows[::-1] if self.swapped else child_rows
        self.stages: dict[int, tuple[RowProducts | None, RowProducts]] = {}
        self.partial_rows = 0
        for degree, rows in self.factors.rows_of_degree.items():
            before, left = None, slots[rows]
            if early:
                first, left = distinct(slots[rows], early[0][rows])
                pairs = rows[first]
                before = RowProducts(np.arange(len(pairs)), slots[pairs], early[0][pairs])
                self.partial_rows = max(self.partial_rows, len(pairs))
            self.stages[degree] = before, RowProducts(rows, left, late[rows])
        self.scratch = self.partial_rows + 5 * self.factors.width

    def fill(self, out: np.ndarray, cos: np.ndarray, sin: np.ndarray, *tables: np.ndarray) -> None:
        *early, late = tables[::-1] if self.swapped else tables
        partial = np.empty((self.partial_rows, len(cos)), dtype=out.dtype)
        # NumPy would convert a real factor anew for each complex product that it enters.
        converted = np.empty((self.factors.width * (out.dtype == complex), len(cos)), complex)
        for degree, slab in self.factors.slabs(cos, sin):
            if len(converted):
                converted[: len(slab)] = slab
                slab = converted
            before, finish = self.stages[degree]
            if before:
                before(partial, slab, early[0])
            finish(out, partial if before else slab, late)


class ProductValues:
    """The plan that fills in the values of a list of harmonics on the sphere of one node."""

    def __init__(self, top: Circle | Fork, labels: Labels, real: bool) -> None:
        self.top = top
        self.tables: dict[Circle | Fork, CircleTable | ForkTable] = {}
        places: dict[Node, np.ndarray] = {}
        for node in reversed(list(descend(top))):
            below = [places.pop(child) for child in _children(node)]
            rows = np.arange(len(labels[node.label]))
            if node is not top:
                rows, places[node] = distinct(labels[node.label], *below)
            if isinstance(node, Circle):
                self.tables[node] = CircleTable(node, labels[node.label][rows], real)
            else:
                own = {n.label: labels[n.label][rows] for n in (node, *_children(node))}
                self.tables[node] = ForkTable(node, own, [place[rows] for place in below])
        self.scratch = max(self._rows_in_use(node) for node in self.tables) + 2 * len(self.tables)

    def fill(self, out: np.ndarray, directions: Directions) -> None:
        """Write the values into `out`, of shape (harmonic, point)."""
        ready: dict[Node, np.ndarray] = {}
        for node, table in self.tables.items():
            ready[node] = (
                out if node is self.top else np.empty((table.size, out.shape[1]), dtype=out.dtype)
            )
            table.fill(ready[node], *directions[node], *map(ready.pop, _children(node)))

    def _rows_in_use(self, node: Circle | Fork) -> int:
        own = 0 if node is self.top else self.tables[node].size
        return own + self.tables[node].scratch + sum(self.tables[c].size for c in _children(node))


def _children(node: Circle | Fork) -> list[Circle | Fork]:
    sides = (node.cos, node.sin) if isinstance(node, Fork) else ()
    return [side for side in sides if not isinstance(side, Axis)]
