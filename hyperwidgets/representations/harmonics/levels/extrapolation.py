"""The limit of a quantity at infinite K, with an error, from its values at several cut-offs.

With x = K + d/2 - 1, a cusp in the wave function, as Coulomb forces make, leaves the series
E(K) = E + c3 x^-3 + c4 x^-4 + ... Its first power is the space: 2 for charges in a plane, and 1 for
contact forces on a line. The values also oscillate with the kinematic angle, so the series
is fitted through many cut-offs under a smooth window, which averages the oscillation away. A smooth
force converges faster than any power; there the power through three values is continued.

The limit comes from the law with the smaller `mismatch`, a heuristic score of how far its fits
disagree. The error is found separately. Several rules each give a bracket, an interval that should
hold the true limit, and the error is the distance to the far end of the one where that is least.
"""

import math

import numpy as np

from ....model.forces.of_system import forces_by_pair
from ....model.system import System
from ....runtime.refinement import KEPT_STEPS, error_from

_STRETCH = 0.8  # a stretch of cut-offs begins at this share of its end; x^-3 halves over it
_RANGES = 6  # of cut-offs, over which a fit is repeated
_MOST_TERMS = 7
_EXACT = 1e-11  # relative changes below this are rounding
# Equal masses oscillate with periods of 4 and 6 in K, which are 2 and 3 of a term's degrees.
_COMMON_PERIOD = 12

# Heuristics. Each cut-off costs an iteration, and more of them steady the fits.
_LOWEST_SHARE = 0.3  # of K_max; below it the series is not fitted
_SMOOTH_CUTOFFS, _CUSP_CUTOFFS, _CHEAP_CUSP_CUTOFFS = 22, 35, 60
_CHEAP = 4500  # channels times states
_STORED_SHARES = (1, 0.85, 0.7, 0.55)  # of K_max
# A power that still grows with K overstates the remainder, so only a share of that is added.
_REMAINDER_SHARE = 0.75
# The weights in a mismatch: of that remainder, of the last change, and of a fit's last term.
_REMAINDER_WEIGHT, _CHANGE_WEIGHT, _TERM_WEIGHT = 0.7, 0.02, 0.3


def chosen_cutoffs(degrees: np.ndarray, has_cusps: bool, work: int) -> np.ndarray:
    """The cut-offs to solve at, rising to the last degree; `work` is channels times states."""
    upper = degrees[degrees >= _LOWEST_SHARE * degrees[-1]] if len(degrees) > 8 else degrees
    # A power law steps in time with the oscillation. A fit meets all its phases, to average them.
    if not has_cusps:
        stride = math.ceil(len(upper) / _SMOOTH_CUTOFFS)
        if stride > 2:
            stride += -stride % 3
    else:
        stride = math.ceil(len(upper) / (_CHEAP_CUSP_CUTOFFS if work < _CHEAP else _CUSP_CUTOFFS))
        while math.gcd(stride, 6) > 1:
            stride += 1
    return upper[::-stride][::-1]


def few_cutoffs(degrees: np.ndarray) -> np.ndarray:
    """Five cut-offs from half the last degree on. They show a rate, and fit no series."""
    return degrees[:: -max(len(degrees) // 8, 1)][:5][::-1]


def stored_cutoffs(cutoffs: np.ndarray) -> set[int]:
    """The few cut-offs at which wave functions are kept; if possible, whole periods apart."""
    in_step = cutoffs[(cutoffs[-1] - cutoffs) % _COMMON_PERIOD == 0]
    pool = in_step if len(in_step) > 3 else cutoffs
    return {int(pool[abs(pool - share * pool[-1]).argmin()]) for share in _STORED_SHARES}


def series_limit(K: np.ndarray, values: np.ndarray, system: System, terms: int) -> np.ndarray:
    """Richardson's limit: cancel so many terms between the last values (cut-off, ...)."""
    x = _shifted(K[-terms - 1 :], system)
    powers = (x[-1] / x[:, None]) ** [0, *range(system.space, system.space + terms)]
    return np.tensordot(np.linalg.inv(powers)[0], values[-terms - 1 :], 1)


def slow_rest(K: np.ndarray, values: np.ndarray, system: System) -> np.ndarray:
    """A bound on the changes after the last values (cut-off, ...), where the series in K is slow.

    That is for a cusp on a line or in a plane, or two powers later for a logarithm. At low K the
    series has only part of its power, so half is assumed. An oscillation may have made any stretch
    flat, so each counts.
    """
    forces = [force for _, force in forces_by_pair(system)] if system.space < 3 else []
    later = [0 if f.has_cusp else 2 for f in forces if f.has_cusp or f.logarithm]
    if not later:
        return np.zeros(values.shape[1:])
    x = _shifted(K, system)
    gains = (x[-1] / x[:-1]) ** ((system.space + min(later)) / 2) - 1
    return np.max(abs(values[:-1] - values[-1]).T / gains, axis=-1, initial=0).T


def _shifted(K: np.ndarray, system: System) -> np.ndarray:
    return np.maximum(K + system.dimension / 2 - 1, 0.5)  # it would be 0 at K = 0 on a circle


def extrapolate(
    K: np.ndarray, values: np.ndarray, system: System, has_cusps: bool
) -> tuple[float, float]:
    """The limit and its error; the error is infinite if the values show no trend."""
    x, last, space = _shifted(K, system), float(values[-1]), system.space
    if len(system.particles) == 2:  # they have one harmonic
        return last, 0.0
    if len(K) >= KEPT_STEPS and np.ptp(values[-KEPT_STEPS:]) <= _EXACT * abs(last):
        return last, float(np.ptp(values[-KEPT_STEPS:]))
    power, limit, mismatch = _by_power_law(x, values, space + 1 if has_cusps else math.inf)
    if has_cusps and len(x) >= 8 and mismatch:
        series, series_mismatch = _by_series(x, values, space)
        # Fits can agree by chance while the steps do not yet fall as the series would have them.
        series_mismatch += abs(series - last) * min(abs(power - space) / 2, 1) ** 3
        if series_mismatch < mismatch:
            limit, mismatch = series, series_mismatch
    if not math.isfinite(mismatch):
        return last, math.inf
    brackets = [_bracket_by_steps(K, values, system)]
    if has_cusps:
        brackets += _brackets_by_series(x, values, space)
    if has_cusps and space < 3:  # so slow a series is hidden from the power law by the oscillation
        limit = float(np.mean(min(brackets, key=np.ptp)))
    return limit, float(min(max(abs(limit - bracket)) for bracket in brackets))


def _by_power_law(x: np.ndarray, values: np.ndarray, most: float) -> tuple[float, float, float]:
    """The power through three well-separated values, the limit, and its mismatch."""
    last = float(values[-1])
    stride = 1 if len(x) == 3 and x[1] - x[0] > 2 else max(len(x) // 8 * 2, 2)
    if len(x) <= 2 * stride:
        return 0, last, math.inf
    picked = [-1 - 2 * stride, -1 - stride, -1]
    points, (a, b, c) = x[picked], values[picked]
    if abs(c - a) <= _EXACT * abs(c):
        return math.inf, last, float(abs(c - a))
    powers = np.geomspace(0.5, 100, 200)
    p, q, r = (points[2] / points[:, None]) ** powers
    ratios = (p - q) / (q - r)  # of the two changes, for each power
    if b == c or (b - a) / (c - b) < ratios[0]:
        return 0, last, math.inf
    power = float(np.interp(math.log((b - a) / (c - b)), np.log(ratios), powers))
    further_power = min(power, most)  # a cusp's slow series wins in the end
    remainder = (c - b) / ((points[2] / points[1]) ** further_power - 1)
    mismatch = _REMAINDER_WEIGHT * abs(remainder) + _CHANGE_WEIGHT * abs(c - b)
    return power, float(last + _REMAINDER_SHARE * remainder), float(mismatch)


def _by_series(x: np.ndarray, values: np.ndarray, first: int) -> tuple[float, float]:
    """The limit and mismatch of the fit (2 to 5 terms) that moves least with terms and range."""
    ends = [len(x) - math.ceil(share * len(x)) for share in (0, 0.1, 0.2, 0.3)]
    fits = _fits(x, values, first, min(6, max(ends[-1] // 2, 3)), ends)
    drifts = abs(fits - fits[:, :1]).max(axis=1)
    steps = abs(np.diff(fits[:, 0]))
    mismatches = drifts[1:-1] + np.maximum(_TERM_WEIGHT * steps[:-1], steps[1:])
    return float(fits[mismatches.argmin() + 1, 0]), float(mismatches.min())


def _bracket_by_steps(K: np.ndarray, values: np.ndarray, system: System) -> np.ndarray:
    """The last value, and that plus all changes still to come.

    Those are estimated from three cut-offs in geometric progression.
    """
    x = _shifted(K, system)
    # Equal masses gain in steps that alternate, so no stretch is shorter than two degrees.
    least = 2 if len(x) > 4 else 1
    middle = max(min(int(abs(x - _STRETCH * x[-1]).argmin()), len(x) - 1 - least), least)
    first = min(int(abs(x - x[middle] ** 2 / x[-1]).argmin()), middle - least)
    at = [first, middle, -1]
    remainder = max(error_from(values[at, None])[0], slow_rest(K[at], values[at], system))
    return values[-1] + np.array([0, math.copysign(remainder, values[-1] - values[first])])


def _brackets_by_series(x: np.ndarray, values: np.ndarray, first: int) -> list[np.ndarray]:
    """Surround each fit by what it moves with a term fewer, a term more, and a shorter range."""
    shortest = int(np.searchsorted(x, _STRETCH * x[-1]))
    if shortest < 5:
        return []
    ends = np.unique(np.linspace(shortest, len(x), _RANGES).round().astype(int))
    fits = _fits(x, values, first, min(_MOST_TERMS, shortest - 2), ends.tolist())
    limits, steps = fits[1:-1, -1:], abs(np.diff(fits[:, -1]))
    # An error that halves over the stretch was twice its drift.
    moved = 2 * abs(fits[1:-1] - limits).max(axis=1) + steps[:-1] + steps[1:]
    return list(limits + np.outer(moved, [-1, 1]))


def _fits(
    x: np.ndarray, values: np.ndarray, first: int, most_terms: int, ends: list[int]
) -> np.ndarray:
    """The limits (terms from 1, end) of the series, fitted to the values before each end."""
    limits = np.empty((most_terms, len(ends)))
    for at, end in enumerate(ends):
        window = np.sin(np.pi * np.arange(1, end + 1) / (end + 1)) ** 2 * x[:end] ** first
        powers = (x[0] / x[:end, None]) ** [0, *range(first, first + most_terms)] * window[:, None]
        changes = (values[:end] - values[end - 1]) * window
        for terms in range(1, most_terms + 1):
            constant = np.linalg.lstsq(powers[:, : terms + 1], changes)[0][0]
            limits[terms - 1, at] = values[end - 1] + constant
    return limits
