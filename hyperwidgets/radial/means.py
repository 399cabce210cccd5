"""The mean of any function of the radius in radial states, with its jumps and singularities.

These states are good to rounding, so they are trusted much further in and out than the densities
of more bodies in `density_means`.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..model.functions import CheckedFunction
from ..model.remarks import ConvergenceWarning, warn
from ..model.survey.survey import Survey
from .grid import Grid
from .quadrature import GaussRule

_SPARE_POINTS = (7, 10)  # in a panel, beyond those that u^2 needs, at the coarser and finer stage
_NUMBERS_AT_ONCE = 2_000_000
_UNSETTLED = 1e-4  # of a mean, by which the two stages may differ without a warning
_OCTAVES = 40  # of panels inside the first sector
# Of the largest u, at the coarser and the finer stage: below this it is continued as a power of r.
_TRUSTED = (1e-6, 1e-7)
_SLOWEST = 1 - 1e-6  # the ratio of two octaves' parts, from which their sum diverges
_FAR_SHARE = 1e-9  # of a mean, that may lie where the state has died out
_DEAD = 1e-9  # of the largest u


def radial_means(
    grid: Grid, u: np.ndarray, l: float, function: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """The integral of u^2 f along (stage, state), for u along (point, stage, state) at two stages.

    One that diverges at the origin is infinite, and is warned of.
    """
    edges = _panels(grid, function)
    means = np.full(u.shape[1:], np.nan)
    for stage, (spare, share) in enumerate(zip(_SPARE_POINTS, _TRUSTED, strict=True)):
        r, weights = GaussRule.of(grid.order + spare).on(edges)
        weighted = weights * function(r.ravel()).reshape(r.shape)
        for state, wave in _waves(grid, u[:, stage], r.ravel()):
            if grid.edges[0] == 0:
                wave = _as_power_near_origin(r.ravel(), wave, l, share)
            parts = (wave.reshape(r.shape) ** 2 * weighted).sum(axis=1)
            inside = inside_first_panel(parts) if grid.edges[0] == 0 else 0
            means[stage, state] = parts.sum() + inside
            if stage:
                _check(state, means[:, state], parts, abs(wave).reshape(r.shape).max(axis=1))
    return means


def _waves(grid: Grid, u: np.ndarray, r: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each state that exists, with its values at these radii."""
    states = np.flatnonzero(np.isfinite(u[0]))
    for batch in np.array_split(states, 1 + len(states) * len(r) // _NUMBERS_AT_ONCE):
        yield from zip(batch.tolist(), grid.interpolate(u[:, batch], r).T, strict=True)


def _panels(grid: Grid, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The sectors' edges and the function's own, and octaves toward the origin."""
    edges = grid.edges
    if edges[0] == 0:
        edges = np.r_[edges[1] * 2.0 ** np.arange(-_OCTAVES, 0), edges[1:]]
    checked = function if isinstance(function, CheckedFunction) else CheckedFunction(function, "")
    # The function is judged against its size at the middle of the grid, whatever its unit.
    radius = grid.R[len(grid.R) // 2]
    size = abs(checked(grid.R[: len(grid.R) // 2 + 1][-grid.order :])).max() or 1.0
    own = Survey(checked, 1 / (size * radius**2)).edges(edges[2], edges[-1])
    return np.unique(np.r_[edges, own])


def _as_power_near_origin(r: np.ndarray, u: np.ndarray, l: float, share: float) -> np.ndarray:
    """A polynomial's rounding error falls only as r, which a singular function would magnify."""
    at = int(np.argmax(abs(u) > share * abs(u).max()))
    if at == 0 or u[at + 1] / u[at] <= 1:
        return u
    power = math.log(u[at + 1] / u[at]) / math.log(r[at + 1] / r[at])
    if abs(power - (l + 1)) < 0.01:
        power = l + 1
    return np.r_[u[at] * (r[:at] / r[at]) ** power, u[at:]]


def inside_first_panel(parts: np.ndarray) -> float:
    """What lies inside the first panel: the octaves' parts form a geometric series."""
    if not parts[1] or not parts[0] / parts[1] > 0:
        return 0.0
    ratio = parts[0] / parts[1]
    return parts[0] * (ratio / (1 - ratio) if ratio < _SLOWEST else math.inf)


def _check(state: int, means: np.ndarray, parts: np.ndarray, sizes: np.ndarray) -> None:
    if math.isinf(means[1]):
        warn(f"The mean in state {state} diverges at r = 0.", ConvergenceWarning)
        return
    dead = np.flatnonzero(sizes > _DEAD * sizes.max())[-1] + 1
    if abs(parts[dead:]).sum() > _FAR_SHARE * abs(parts).sum():
        warn(
            f"The function grows so fast that its mean in state {state} rests on the far tail, "
            "which is lost in rounding. It may diverge.",
            ConvergenceWarning,
        )
    elif not abs(means[1] - means[0]) <= _UNSETTLED * abs(parts).sum():
        warn(
            f"The mean in state {state} moves when its rule is refined, so the function has a pole "
            "or is too rough. It may diverge.",
            ConvergenceWarning,
        )
