"""The mean of a user's function f(r), on Gauss panels that follow its jumps and narrow peaks.

Near r = 0 a singular f would magnify a state's errors, so the state is continued there as a power
of r. A mean that diverges is infinite, and is warned of, as is one that cannot be trusted.

`density_means` takes the density of a pair among more bodies. `radial_means` takes u of two bodies,
which is good to rounding, and so is trusted much further in and out, and may go as any power.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...model.survey.survey import Survey
from ...runtime.functions import CheckedFunction
from ...runtime.remarks import ConvergenceWarning, warn
from ..meshes.grid import Grid
from ..meshes.quadrature import gauss_panels

OfRadii = Callable[[np.ndarray], np.ndarray]

_OCTAVES = 2.0 ** np.arange(-40, 1)  # the edges of panels that close in on the origin from r = 1
_NUMBERS_AT_ONCE = 2_000_000  # 16 MB

# The limits below are heuristic. For a density:
_POINTS, _CHECK_POINTS = 10, 13  # in a panel; the second rule shows whether f is rough
_SMOOTH = 1e-7  # of the function's change, by which a polynomial may miss it in a panel
_LOST_PROBABILITY = 1e-10  # at either end, in the state's errors
_LOST_IN_POWER, _WHOLE_POWER = 1e-13, 2e-3  # the same near r = 0, for a power so nearly whole
_NEGLIGIBLE_SHARE = 1e-5  # of a mean, that may be uncertain without a warning
_HIGHEST_POWER = 10  # a density that rises faster is inside a core, and has no part there
# For u, at the coarser and at the finer stage:
_SPARE_POINTS = (7, 10)  # in a panel, beyond those that u^2 needs
_LOST_INSIDE = (1e-6, 1e-7)  # of the largest u; below this it is continued as a power of r
_LOST_OUTSIDE = 1e-9  # of the largest u, and the share of a mean that may lie beyond that
_UNSETTLED = 1e-4  # of a mean, by which the two stages may differ without a warning


def density_means(density: OfRadii, edges: np.ndarray, function: OfRadii) -> np.ndarray:
    """Each state's mean, for a density (state, r) that is smooth between these edges from 0."""
    edges = np.union1d(edges, _sharp_edges(function, edges[1], edges[-1]))
    r, weights = gauss_panels(edges, _POINTS)
    shares = density(r.ravel()).reshape(-1, *r.shape) * weights
    probabilities = shares.sum(axis=2)
    firsts, near = _first_trusted(density, edges, probabilities)
    used = slice(firsts.min(), None)  # f is not called further in
    values, roughness = np.zeros(r.shape), np.zeros(len(r))
    values[used] = _on_panels(function, r[used])
    other_r, other_weights = gauss_panels(edges[used], _CHECK_POINTS)
    other = np.vecdot(_on_panels(function, other_r), other_weights)
    roughness[used] = abs(np.vecdot(values, weights)[used] - other) / np.diff(edges[used])
    means = np.empty(len(firsts))
    for state, first in enumerate(firsts):
        parts, sizes = (shares[state] * values).sum(axis=1), abs(probabilities[state])
        means[state] = parts[first:].sum() + _inside(edges[first], near[state], function)
        allowed = _NEGLIGIBLE_SHARE * abs(parts[first:]).sum()
        in_tail = abs(parts[sizes[::-1].cumsum()[::-1] < _LOST_PROBABILITY]).sum()
        rough = sizes[first:] @ roughness[first:]
        _warn_if_unsure("The mean", means[state], in_tail > allowed, rough > allowed)
    return means


def radial_means(grid: Grid, u: np.ndarray, l: float, function: OfRadii) -> np.ndarray:
    """The integral of u^2 f along (stage, state), for u (point, stage, state) at two stages."""
    edges, from_origin = grid.edges, grid.edges[0] == 0
    if from_origin:
        edges = np.r_[edges[1] * _OCTAVES, edges[2:]]
    middle = grid.R[: len(grid.R) // 2 + 1][-grid.order :]
    edges = np.union1d(edges, _survey(function, middle, edges[-1]).edges(edges[2], edges[-1]))
    means = np.full(u.shape[1:], np.nan)
    for stage in (0, 1):
        r, weights = gauss_panels(edges, grid.order + _SPARE_POINTS[stage])
        weighted = weights * _on_panels(function, r)
        for state, wave in _waves(grid, u[:, stage], r.ravel()):
            if from_origin:
                wave = _as_power_near_origin(r.ravel(), wave, l, _LOST_INSIDE[stage])
            parts = (wave.reshape(r.shape) ** 2 * weighted).sum(axis=1)
            means[stage, state] = parts.sum() + (_further_octaves(parts) if from_origin else 0)
            if stage == 1:
                sizes, total = abs(wave).reshape(r.shape).max(axis=1), abs(parts).sum()
                last = np.flatnonzero(sizes > _LOST_OUTSIDE * sizes.max())[-1]
                coarse, fine = means[:, state].tolist()
                rests_on_tail = abs(parts[last + 1 :]).sum() > _LOST_OUTSIDE * total
                is_rough = not abs(fine - coarse) <= _UNSETTLED * total
                _warn_if_unsure(f"The mean in state {state}", fine, rests_on_tail, is_rough)
    return means


def _first_trusted(
    density: OfRadii, edges: np.ndarray, probabilities: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first panel in which each state is trusted, and its density there and twice as far out.

    One that keeps a whole power of r is trusted further in. Its ripples cancel in an integral, but
    not in the two values from which it is continued.
    """
    below, states = abs(probabilities).cumsum(axis=1), np.arange(len(probabilities))
    firsts = np.array(
        [(below < p).sum(axis=1).clip(1) for p in (_LOST_PROBABILITY, _LOST_IN_POWER)]
    )
    radii = np.multiply.outer(edges[firsts], [1, 2])
    near = density(radii.ravel()).reshape(-1, *radii.shape)[states, :, states]
    with np.errstate(all="ignore"):
        powers = np.log2(near[..., 1] / near[..., 0])
        keeps_power = (abs(powers - powers[:, :1].round()) < _WHOLE_POWER).all(axis=1).astype(int)
    return firsts[keeps_power, states], near[states, keeps_power]


def _on_panels(function: OfRadii, r: np.ndarray) -> np.ndarray:
    return function(r.ravel()).reshape(r.shape)


def _survey(function: OfRadii, radii: np.ndarray, end: float) -> Survey:
    """Survey a function, judging it by its size at these rising radii, whatever its unit.

    A narrow peak counts wherever the state is, so the five decades below its `end` are searched.
    """
    checked = function if isinstance(function, CheckedFunction) else CheckedFunction(function, "")
    size = np.nan_to_num(abs(checked.attempt(radii)), posinf=0).max()
    survey = Survey(checked, float(1 / ((size or 1.0) * radii[-1] ** 2)), (end / 1e5, end))
    if not survey.values.any():
        warn(
            "The function is zero at every radius that was tried. If it has a very narrow peak, "
            "name its radius with hw.with_breaks.",
            ConvergenceWarning,
        )
    return survey


def _sharp_edges(function: OfRadii, low: float, high: float) -> np.ndarray:
    """The function's breaks, and the edges of those panels that it needs below an octave."""
    survey = _survey(function, high * np.geomspace(0.01, 0.1, 9), high)
    edges = survey.edges(low, high, _SMOOTH)
    is_sharp = edges[1:] < 1.5 * edges[:-1]
    return np.r_[edges[1:][is_sharp], edges[:-1][is_sharp], [r for r in survey.breaks if r < high]]


def _inside(start: float, densities: np.ndarray, function: OfRadii) -> float:
    """The part below `start`, with r^p (a + b r) through the densities there and at 2 start."""
    if not (densities > 0).all():
        return 0.0
    power = round(math.log2(densities[1] / densities[0]))  # a pair's wave l gives 2l + space - 1
    if not 0 <= power <= _HIGHEST_POWER:
        return 0.0
    slope = densities[1] / 2**power - densities[0]
    x, weights = gauss_panels(_OCTAVES, _POINTS)
    continued = x**power * (densities[0] + slope * (x - 1))
    parts = start * np.vecdot(continued * _on_panels(function, start * x), weights)
    return float(parts.sum() + _further_octaves(parts))


def _waves(grid: Grid, u: np.ndarray, r: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the number of each state that exists, and its values at these radii."""
    states = np.flatnonzero(np.isfinite(u[0]))
    for batch in np.array_split(states, 1 + len(states) * len(r) // _NUMBERS_AT_ONCE):
        yield from zip(batch.tolist(), grid.interpolate(u[:, batch], r).T, strict=True)


def _as_power_near_origin(r: np.ndarray, u: np.ndarray, l: float, share: float) -> np.ndarray:
    """u, continued as a power of r where it is below this share of its largest value."""
    at = int(np.argmax(abs(u) > share * abs(u).max()))
    if at == 0 or u[at + 1] / u[at] <= 1:
        return u
    power = math.log(u[at + 1] / u[at]) / math.log(r[at + 1] / r[at])
    if abs(power - (l + 1)) < 0.01:
        power = l + 1
    return np.r_[u[at] * (r[:at] / r[at]) ** power, u[at:]]


def _further_octaves(parts: np.ndarray) -> float:
    """What lies inside the first of some octaves, whose parts form a geometric series."""
    if not parts[1] or not parts[0] / parts[1] > 0:
        return 0.0
    ratio = parts[0] / parts[1]
    return parts[0] * (ratio / (1 - ratio) if ratio < 1 - 1e-6 else math.inf)


def _warn_if_unsure(subject: str, mean: float, rests_on_tail: bool, is_rough: bool) -> None:
    if math.isinf(mean):
        warn(f"{subject} diverges at r = 0.", ConvergenceWarning)
    elif rests_on_tail:
        warn(
            f"{subject} rests on the far tail of a state, which is lost in its errors. If the "
            "function grows, it may diverge.",
            ConvergenceWarning,
        )
    elif is_rough:
        warn(
            f"{subject} moves when its rule is refined, so the function has a pole or is too "
            "rough. It may diverge.",
            ConvergenceWarning,
        )
