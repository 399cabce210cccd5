"""The limit of a quantity at infinite K, with an error, from its values at several cut-offs.

A cusp in the wave function, as Coulomb forces make, leaves a series in 1/K that starts at K^-3.
The steps also oscillate with the kinematic angle, so the series is fitted through many cut-offs
under a smooth window, which averages the oscillation away. A smooth force converges faster than
any power; there the steps' own rate of decrease is continued.
"""

import math

import numpy as np

_MOST_CUTOFFS = 50


def chosen_cutoffs(degrees: np.ndarray, has_cusps: bool, work: int) -> np.ndarray:
    """The cut-offs to solve at, rising to the last degree."""
    upper = degrees[degrees >= 0.3 * degrees[-1]] if len(degrees) > 8 else degrees
    most = 12 if not has_cusps else _MOST_CUTOFFS if work < 4500 else _MOST_CUTOFFS // 2
    stride = math.ceil(len(upper) / (most + 10))
    # Equal masses oscillate with periods of 2 and 3 degrees: step past them, or in time with them.
    while has_cusps and stride > 1 and math.gcd(stride, 6) > 1:
        stride += 1
    if not has_cusps and stride > 2:
        stride += -stride % 3
    return upper[::-stride][::-1]


def stages_of(cutoffs: np.ndarray) -> list[int]:
    """The few cut-offs at which wave functions are kept, 12 apart where that is possible."""
    in_step = cutoffs[(cutoffs[-1] - cutoffs) % 12 == 0]
    pool = in_step if len(in_step) > 3 else cutoffs
    return sorted({int(pool[abs(pool - f * pool[-1]).argmin()]) for f in (1, 0.85, 0.7, 0.55)})


def extrapolate(K: np.ndarray, values: np.ndarray, d: int, has_cusps: bool) -> tuple[float, float]:
    """The limit and its error; the error is infinite if the values show no trend."""
    if d == 3:
        return float(values[-1]), 0.0
    x = K + d / 2 - 1
    estimates = [_by_own_rate(x, values)]
    if has_cusps and len(K) > 5:
        estimates.append(_by_series(x, values))
    return min(estimates, key=lambda estimate: estimate[1])


def series_weights(K: np.ndarray, d: int, terms: int) -> np.ndarray:
    """The weights that cancel K^-3, K^-4, ... between the last `terms` + 1 cut-offs."""
    x = (K[-1] + d / 2 - 1) / (K[-terms - 1 :] + d / 2 - 1)
    powers = x[:, None] ** [0, *range(3, 3 + terms)]
    return np.pad(np.linalg.inv(powers)[0], (len(K) - terms - 1, 0))


def _by_series(x: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """Of the fits with 2 to 5 terms, the one that moves least when the order or the range changes."""
    shorter = len(x) - max(len(x) // 5, 1)
    orders = range(1, min(7, shorter // 2 + 1))
    whole = [_fit(x, values, terms) for terms in orders]
    short = [_fit(x[:shorter], values[:shorter], terms) for terms in orders]
    estimates = [
        (
            whole[n],
            abs(whole[n] - short[n])
            + max(abs(np.diff(whole[n - 1 : n + 2])) * [0.3, 1][: len(whole) - n + 1]),
        )
        for n in range(1, len(whole) - 1)
    ]
    return min(estimates, key=lambda estimate: estimate[1], default=(values[-1], math.inf))


def _fit(x: np.ndarray, values: np.ndarray, terms: int) -> float:
    window = np.sin(np.pi * np.arange(1, len(x) + 1) / (len(x) + 1)) ** 2 * x**3
    powers = (x[0] / x[:, None]) ** [0, *range(3, 3 + terms)]
    steps = values - values[-1]
    return float(values[-1] + np.linalg.lstsq(powers * window[:, None], steps * window)[0][0])


def _by_own_rate(x: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """Continue the power law through the last three well-separated values."""
    last = float(values[-1])
    if len(x) < 3:
        return last, math.inf
    stride = max(len(x) // 4, 1 + (len(x) > 4))
    points, (a, b, c) = (
        x[[-1 - 2 * stride, -1 - stride, -1]],
        values[[-1 - 2 * stride, -1 - stride, -1]],
    )
    if abs(c - b) <= 1e-12 * abs(c):
        return last, abs(c - b)
    powers = np.geomspace(0.3, 100, 200)
    p, q, r = (points[2] / points[:, None]) ** powers
    ratios = (p - q) / (q - r)
    if (b - a) / (c - b) < ratios[0]:
        return last, math.inf
    power = np.interp(math.log((b - a) / (c - b)), np.log(ratios), powers)
    rest = (c - b) / ((points[2] / points[1]) ** power - 1)
    return last + 0.75 * rest, 0.5 * abs(rest) + 0.02 * abs(c - b)
