"""The mean f(s) of each pair's potential over a Gaussian density of spread s."""

import math
from copy import copy

import numpy as np
from scipy.linalg import LinAlgError

from ...model.forces import Force, pair_force
from ...model.system import Pair, System
from .spreads import Cells, radial_rule

# Pairs are between so many of the forces' lengths across. Beyond, rounding errors would decide.
_SMALLEST, _LARGEST = 1e-5, 1e5


class PairMeans:
    """Coulomb's 1/r has the mean 2 / sqrt(pi s). Any other potential is tabulated."""

    def __init__(self, system: System, derivatives: int, *, oscillating: bool) -> None:
        self._system, self._derivatives = system, derivatives
        strengths = np.array([system.coulomb_strength(pair) for pair in system.pairs])
        self._coulomb = 2 / math.sqrt(math.pi) * strengths[:, None, None]
        self._springs: np.ndarray | None = None
        self.lengths = binding_lengths(system)
        self._range = (_SMALLEST * self.lengths[0]) ** 2, (_LARGEST * self.lengths[1]) ** 2
        cells = Cells.for_spreads(oscillating=oscillating, derivatives=derivatives)
        self._tables = [
            ([system.pairs.index(pair) for pair in pairs], _Table(force, cells, self._range))
            for pairs in pair_kinds(system)
            if (force := pair_force(system, pairs[0])).own is not None
        ]
        self.tabulated = sum(len(rows) for rows, _ in self._tables)

    def eased(self, trap: float, ceiling: float) -> "PairMeans":
        """With springs that alone would hold each pair at about the distance `trap`.

        Hard cores are cut off at `ceiling` times the depth of their wells.
        """
        system, eased = self._system, copy(self)
        masses = np.array([system.reduced_mass(pair) for pair in system.pairs])[:, None, None]
        eased._springs = system.units.hbar2 / (len(system.particles) * masses * trap**4)
        eased._tables = [(rows, table.capped(ceiling)) for rows, table in self._tables]
        return eased

    def at(self, spreads: np.ndarray) -> list[np.ndarray]:
        """f and its derivatives, at spreads along (pair, row, column)."""
        if self._coulomb.any():
            root = inverse_root(spreads)
            found, inverse = [self._coulomb * root], root * root
            for k in range(self._derivatives):
                found.append(found[-1] * inverse * (-0.5 - k))
        else:
            found = [np.zeros_like(spreads) for _ in range(self._derivatives + 1)]
        if self._springs is not None:
            found[0] += self._springs * spreads
            found[1] += self._springs
        for rows, table in self._tables:
            for row in rows:
                for total, part in zip(found, table.at(spreads[row], len(found)), strict=True):
                    total[row] += part
        return found

    def holds(self, spreads: np.ndarray) -> np.ndarray:
        """Whether each function, with spreads (function, pair), is safely within the range."""
        low, high = self._range
        return (spreads.min(axis=1) > 100 * low) & (spreads.max(axis=1) < high / 100)


class _Table:
    """Taylor series of f in each cell, which is filled when a spread first falls in it."""

    def __init__(
        self, force: Force, cells: Cells, extent: tuple[float, float], cap: float = math.inf
    ) -> None:
        assert force.own is not None
        self._force, self._cells, self._extent = force, cells, extent
        low, high = np.sqrt(extent)
        r, weights = radial_rule(force, 1e-3 * low, 10 * high, oscillating=cells.columns > 1)
        # No low state enters the core, so the potential may level off there and stay finite.
        values = np.minimum(force.own(np.maximum(r, force.core).ravel()), cap)
        self._highest = values.max()
        self._r, self._weights = r.ravel()[values != 0], (weights.ravel() * values)[values != 0]
        self._first, last = cells.numbers(np.array(extent))
        centres = cells.centres(np.arange(self._first, last))
        self._inverse_centres = 1 / centres
        self._series = np.zeros((cells.terms, len(centres)), centres.dtype)
        self._filled = np.zeros(len(centres), bool)

    def capped(self, ceiling: float) -> "_Table":
        force = self._force
        if not force.core:
            return self
        depth = max(force.limit - force.minimum, 1 / (force.kinetic * force.core**2))
        cap = force.limit + ceiling * depth
        return _Table(force, self._cells, self._extent, cap) if cap < self._highest else self

    def at(self, spreads: np.ndarray, count: int) -> list[np.ndarray]:
        """f and its first derivatives, `count` in all."""
        places = self._cells.numbers(spreads) - self._first
        if places.min() < 0 or places.max() >= len(self._filled):
            raise LinAlgError("A Gaussian lies beyond the table of its potential.")
        if not (filled := self._filled.take(places)).all():
            self._fill(np.unique(places[~filled]))
        inverse = self._inverse_centres.take(places)
        offset = spreads * inverse - 1
        # Horner's rule, repeated on its own quotient, gives f^(k) / k!.
        series = self._series.take(places, axis=1)
        for k in range(count):
            for power in range(len(series) - 2, k - 1, -1):
                series[power] += series[power + 1] * offset
        return [series[0], *(series[k] * inverse**k * math.factorial(k) for k in range(1, count))]

    def _fill(self, places: np.ndarray) -> None:
        """No cell's rounding depends on which others are filled with it, so that runs repeat."""
        octaves = np.floor(-np.log2(abs(self._inverse_centres[places])))
        for octave in np.unique(octaves):
            chosen = places[octaves == octave]
            r, weights = self._cells.shortened(self._r, self._weights, 2.0**octave)
            for k, batch, terms in self._cells.series(chosen + self._first, r):
                self._series[k, chosen[batch]] = (terms * weights).sum(axis=1)
        self._filled[places] = True


def pair_kinds(system: System) -> list[list[Pair]]:
    """The pairs, grouped so that those of a group differ only by identical particles."""
    kinds: dict[frozenset[object], list[Pair]] = {}
    for pair in system.pairs:
        kinds.setdefault(frozenset(system.particles[n - 1] for n in pair), []).append(pair)
    return list(kinds.values())


def binding_lengths(system: System) -> tuple[float, float]:
    """The shortest and the longest length of the forces that attract or, if none does, of all."""
    forces = [pair_force(system, pairs[0]) for pairs in pair_kinds(system)]
    attractive = [force for force in forces if force.minimum < force.limit]
    lengths = [force.length for force in attractive or forces if force.length] or [1.0]
    return min(lengths), max(lengths)


def inverse_root(z: np.ndarray) -> np.ndarray:
    """1 / sqrt(z), for a positive real part. NumPy's complex root takes four times as long."""
    if not np.iscomplexobj(z):
        return 1 / np.sqrt(z)
    x, y = z.real.copy(), z.imag.copy()
    size = np.sqrt(x * x + y * y)
    x += size
    scale = 1 / (size * np.sqrt(2 * x))
    root = np.empty_like(z)
    root.real, root.imag = x * scale, -y * scale
    return root
