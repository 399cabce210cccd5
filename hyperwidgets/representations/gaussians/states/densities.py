"""The density of a pair's distance in a state, and means over it.

The density is a sum of p(r; s) and its derivatives by s, with one term for every integral: see
`potentials` and `integrals`. Each term is added to the Taylor series of the cell that holds its s.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import poch

from ....model.spaces import solid_angle
from ....model.system import Pair
from ....radial.means.integrals import density_means
from ....runtime.progress import track
from ....runtime.resources import one_thread
from ..basis import Expansion, Space
from ..integrals import Overlaps
from ..potentials import Cells

_POINTS_PER_E_FOLD, _SPLINE_DEGREE = 24, 7  # three times the points if the Gaussians oscillate
_POINTS_PER_PANEL = 6  # of the spline, in a panel of the quadrature
_TAIL = 40.0  # the exponent at which the widest Gaussian is cut off
_FLAT = 1e-4  # of the narrowest one's width, within which the density per volume is constant


class PairDensity:
    """The mean over all `pairs` of one kind, which commutes with the projector."""

    def __init__(self, space: Space, expansion: Expansion, pairs: Sequence[Pair]) -> None:
        derivatives = len(space.prefactor.minors) + 1
        self._cells = Cells(space.axes, derivatives, oscillating=space.oscillating)
        functions, c = expansion.functions, expansion.coefficients
        self._pairs = [space.system.pairs.index(pair) for pair in pairs]
        self._numbers = np.zeros(0, np.intp)  # of the cells in use, in rising order
        self._series = np.zeros((0, c.shape[1], self._cells.terms), functions.A.dtype)
        blocks = list(space.blocks(space.stack(functions), functions))
        for rows, bras, kets in track(blocks, "Pair density"):
            weights = [space.from_matrix(np.outer(state[rows], state))[0] for state in c.T]
            self._add(Overlaps(space, bras, kets), np.array(weights) / len(pairs))

    @one_thread()
    def at(self, r: np.ndarray) -> np.ndarray:
        """The density along (state, r). Where it vanishes, the sum may round to below zero."""
        return self._sum(r).clip(0)

    def at_contact(self) -> np.ndarray:
        """Each state's density per volume, which goes as a + b r^2, at r = 0."""
        axes, width = self._cells.axes, abs(self._cells.centres(self._numbers)).min() ** 0.5
        r = _FLAT * width * np.array([1, 2])
        return self._sum(r) / (solid_angle(axes) * r ** (axes - 1)) @ [4 / 3, -1 / 3]

    @one_thread()
    def mean(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The mean in each state. The density is smooth in ln r, so a spline stands in for it."""
        rates = 1 / self._cells.centres(self._numbers)
        first, last = np.log([_FLAT * abs(rates).max() ** -0.5, np.sqrt(_TAIL / rates.real.min())])
        points = (last - first) * _POINTS_PER_E_FOLD * (3 if self._cells.oscillating else 1)
        t = np.linspace(first, last, int(points))
        power = self._cells.axes - 1
        samples = self._sum(np.exp(t)) / np.exp(power * t)
        per_volume = make_interp_spline(t, samples.T, _SPLINE_DEGREE)

        def density(r: np.ndarray) -> np.ndarray:
            return np.asarray(per_volume(np.log(r).clip(first)).T * r**power)

        edges = np.exp(np.linspace(first, last, math.ceil(points / _POINTS_PER_PANEL)))
        return density_means(density, np.r_[0, edges], function)

    def _sum(self, r: np.ndarray) -> np.ndarray:
        total = np.zeros((self._series.shape[1], len(r)))
        for k, batch, terms in self._cells.series(self._numbers, r):
            total += (self._series[batch, :, k].T @ terms).real
        return total

    def _add(self, block: Overlaps, weights: np.ndarray) -> None:
        """Add a block of integrals, with their weights in each state."""
        spreads, terms = block.spreads[self._pairs], self._cells.terms
        numbers, places = np.unique(self._cells.numbers(spreads), return_inverse=True)
        inverse = (1 / self._cells.centres(numbers))[places]
        powers = np.ones((terms, *spreads.shape), spreads.dtype)
        for m in range(1, terms):
            powers[m] = powers[m - 1] * (spreads * inverse - 1)
        # With s = c (1 + d), the k-th derivative of d^m by s is m! / (m - k)! d^(m - k) / c^k.
        series = np.zeros_like(powers)
        slopes = {entry: slope[self._pairs] for entry, slope in block.pair_slopes().items()}
        for k, D in enumerate(block.polynomial(slopes)):
            falling = poch(np.arange(terms - k) + 1, k)[:, None, None, None]
            rising = poch(self._cells.axes / 2, k)
            series[k:] += falling * powers[: terms - k] * (D * inverse**k / rising)
        new = np.setdiff1d(numbers, self._numbers, assume_unique=True)
        at = np.searchsorted(self._numbers, new)
        self._numbers = np.insert(self._numbers, at, new)
        self._series = np.insert(self._series, at, 0, axis=0)
        cells = np.searchsorted(self._numbers, numbers)[places].ravel()
        for state, weight in enumerate(weights * block.plain):
            for m, term in enumerate(series):
                np.add.at(self._series[:, state, m], cells, (weight * term).ravel())
