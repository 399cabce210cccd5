"""A smooth curve through a table of a potential, which does not ring at a steep wall.

A plain spline spreads the error of a wall that falls by decades into the well beside it. So
splines are tried in several variables, in some of which such a wall is nearly straight, and the
one that best predicts left-out points is taken (cross-validation). Where even that one
overshoots, as at a jump, the monotone cubic of Fritsch and Butland replaces it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.ndimage import binary_closing
from scipy.special import exprel

Curve = Callable[[np.ndarray], np.ndarray]

_DEGREES = (3, 5, 7)
_POWERS = (1, 6, 12)  # of r: a Coulomb core, a dispersion tail, a Lennard-Jones wall
_LOG_OFFSETS = (1, 8, 64)  # how far below the minimum a logarithm starts, in well depths
_FOLDS = 3
_MOST_POINTS_COMPARED = 1500
_CLEAR_GAIN = 1.3  # a later, less plain candidate must predict this much better
_TOLERATED_OVERSHOOT = 1e-4  # of the well's depth
_SHORTEST_SMOOTH_RUN = 5  # intervals
# Bounds on C r in the continuation A + B exp(-C r). A power r^-n has C r = n + 1.
_STEEPEST_WALL, _STEEPEST_WELL = 40.0, 2.0
_PROBES = np.linspace(0, 1, 8)[1:-1]


@dataclass(frozen=True)
class _Recipe:
    """A spline of r^power V, or of log(V - floor), against r or log r."""

    degree: int
    log_r: bool = False
    power: int = 0
    floor: float | None = None

    def through(self, r: np.ndarray, V: np.ndarray) -> Curve:
        unit = r[-1]

        def abscissa(radii: np.ndarray) -> np.ndarray:
            return np.log(radii / unit) if self.log_r else radii / unit

        y = V * (r / unit) ** self.power if self.floor is None else np.log(V - self.floor)
        spline = make_interp_spline(abscissa(r), y, min(self.degree, len(r) - 1))

        def curve(radii: np.ndarray) -> np.ndarray:
            if self.floor is None:
                return spline(abscissa(radii)) / (radii / unit) ** self.power
            return np.exp(spline(abscissa(radii))) + self.floor

        return curve


class Interpolant:
    """The curve from the first r to the last. `kinks` are the radii at which its slope jumps."""

    def __init__(self, r: np.ndarray, V: np.ndarray) -> None:
        self._r = r
        core = _between_flat_ends(V)
        with np.errstate(all="ignore"):  # a candidate that overflows loses
            self._monotone = PchipInterpolator(r, V)
            spline = _best_spline(r[core], V[core])
            is_smooth = np.zeros(len(r) - 1, bool)
            if spline is not None:
                is_smooth[core.start : core.stop - 1] = ~_overshoots(spline, r[core], V[core])
        self._spline = spline or self._monotone
        # Few long pieces make fewer kinks than many short ones.
        margin = _SHORTEST_SMOOTH_RUN
        is_rough = binary_closing(np.pad(~is_smooth, margin), np.ones(margin))
        self._is_smooth = ~is_rough[margin:-margin]
        self.kinks = tuple(r[1:-1][np.diff(self._is_smooth)].tolist())

    def __call__(self, radii: np.ndarray) -> np.ndarray:
        interval = np.searchsorted(self._r[1:-1], radii, side="right")
        is_smooth, values = self._is_smooth[interval], np.empty(radii.shape)
        values[is_smooth] = self._spline(radii[is_smooth])
        values[~is_smooth] = self._monotone(radii[~is_smooth])
        return values

    def rise_inward(self, distance: np.ndarray) -> np.ndarray:
        """What an exponential that joins the curve at its first point gains further in."""
        first, step = self._r[0], (self._r[1] - self._r[0]) / 64
        values = self(first + step * np.arange(3))
        near, far = values[:-1] - values[1:]
        if first == 0 or near == 0:
            return np.zeros(np.shape(distance))
        steepest = (_STEEPEST_WALL if near > 0 else _STEEPEST_WELL) / float(first)
        rate = min(np.log(near / far) / step, steepest) if 0 < far / near < 1 else 0.0
        slope = near / (step * exprel(-rate * step))
        return slope * distance * exprel(rate * distance)


def energy_scale(V: np.ndarray) -> float:
    """The depth of the well below the last value; without a well, a typical height."""
    heights = abs(V - V[-1])
    if V.min() < V[-1]:
        return float(V[-1] - V.min())
    return float(np.quantile(heights, 0.75) or heights.max() or 1.0)


def _between_flat_ends(V: np.ndarray) -> slice:
    """Leave out a capped wall and a tail cut to zero, which do not continue the curve."""
    changes = np.flatnonzero(np.diff(V))
    if not changes.size:
        return slice(0, len(V))
    start = changes[0] + 1 if changes[0] > 0 else 0
    stop = changes[-1] + 1 if changes[-1] < len(V) - 2 else len(V)
    return slice(start, stop)


def _best_spline(r: np.ndarray, V: np.ndarray) -> Curve | None:
    if len(r) < 2:
        return None
    stride = 1 + len(r) // _MOST_POINTS_COMPARED
    best, least = _Recipe(3), np.inf
    for recipe in _recipes(r, V):
        miss = _miss_at_left_out_points(recipe, r[::stride], V[::stride])
        if miss * _CLEAR_GAIN < least:
            best, least = recipe, miss
    try:
        return best.through(r, V)
    except ValueError:  # radii too close to be told apart
        return None


def _recipes(r: np.ndarray, V: np.ndarray) -> Iterator[_Recipe]:
    """The candidates, the plainest first."""
    avoids_origin, scale = bool(r[0] > 0), energy_scale(V)
    degrees = [degree for degree in _DEGREES if 2 * degree <= len(r)]
    for log_r, degree in product([False, True] if avoids_origin else [False], degrees):
        yield _Recipe(degree, log_r)
        for offset in _LOG_OFFSETS:
            yield _Recipe(degree, log_r, floor=V.min() - offset * scale)
        if avoids_origin:
            for power in _POWERS:
                yield _Recipe(degree, log_r, power)


def _miss_at_left_out_points(recipe: _Recipe, r: np.ndarray, V: np.ndarray) -> float:
    """The integral of the miss, weighted down high on the wall, where no state goes."""
    weights = np.gradient(r) / (1 + (V - V.min()) / energy_scale(V)) ** 2
    total = 0.0
    for fold in range(_FOLDS):
        is_left_out = np.zeros(len(r), bool)
        is_left_out[1 + fold : -1 : _FOLDS] = True
        try:
            curve = recipe.through(r[~is_left_out], V[~is_left_out])
        except ValueError:
            return np.inf
        total += weights[is_left_out] @ abs(curve(r[is_left_out]) - V[is_left_out])
    return total


def _overshoots(curve: Curve, r: np.ndarray, V: np.ndarray) -> np.ndarray:
    """For each interval, whether the curve leaves the range that the points suggest.

    That is the range of its two ends. Where the slopes on its two sides differ in sign it may
    hold an extremum, no further out than the gentler of those slopes would carry it.
    """
    widths = np.diff(r)
    slopes = np.pad(np.diff(V) / widths, 1)
    before, after = slopes[:-2], slopes[2:]
    room = widths * np.minimum(abs(before), abs(after))
    slack = _TOLERATED_OVERSHOOT * energy_scale(V)
    lowest = np.minimum(V[:-1], V[1:]) - slack - np.where((before < 0) & (after > 0), room, 0)
    highest = np.maximum(V[:-1], V[1:]) + slack + np.where((before > 0) & (after < 0), room, 0)
    values = curve(r[:-1] + np.outer(_PROBES, widths))
    return ~((values >= lowest) & (values <= highest)).all(axis=0)
