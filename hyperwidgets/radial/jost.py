"""The Jost and S matrices of a `RadialSystem` at one energy."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..model.checks import ConvergenceWarning
from .matching import Outside, incoming_jost, wronskian
from .mesh import Survey, smooth_edges, wave_edges
from .sectors import Sectors, Solution
from .system import RadialSystem
from .waves import Tail

_SECTOR_PHASE = 5.0
_ORDERS = (14, 11)  # the second, against the first, measures the error
_LONGEST_PHASE = 4000.0  # radians over which a slowly falling potential is followed
_START = 1e-11  # of the shortest length in the problem
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Collision:
    """S and the Jost matrices (channel, regular solution) over the open channels.

    A regular solution starts as r^(l + 1) in an open channel, with as much of the closed ones as
    keeps it finite, and ends as H+ J+ + H- J-. So S = -J+ (J-)^-1. Where no solution starts so,
    as inside a hard wall, they are NaN.
    """

    open: np.ndarray
    k: np.ndarray
    S: np.ndarray
    S_error: float
    jost_plus: np.ndarray
    jost_minus: np.ndarray


def scatter(system: RadialSystem, energy: float) -> Collision:
    """Propagate beyond the potential's range and match to free or Coulomb waves."""
    require_open_channel(system, energy)
    k2 = system._kinetic * energy
    lowest = system._kinetic * min(system.thresholds)
    # Rounding the scale up to a power of 4 lets neighbouring energies share their sectors.
    scale = 4.0 ** math.ceil(math.log(max(abs(k2), k2 - lowest), 4))
    survey, sectors = _prepared(system, system._fingerprint(), scale)
    R_max = float(sectors[0].edges[-1])
    tails = [
        Tail(
            l * (l + 1), system._kinetic * system.units.coulomb * z, system._kinetic * (energy - T)
        )
        for l, z, T in zip(system.l, system.charges, system.thresholds, strict=True)
    ]
    is_open = np.array([tail.k2 > 0 for tail in tails])
    k = np.sqrt([tail.k2 for tail in tails if tail.k2 > 0])
    outside = _outside(tails, R_max)
    solution, rougher = (grid.propagate(k2) for grid in sectors)
    S, check = (outside.match(s.log_derivative[-1])[0] for s in (solution, rougher))
    error = np.abs(S - check).max() + 2 * survey.tail(R_max) / k.min() + 1e-10
    if not error < _TOLERANCE:
        warnings.warn(
            f"S of {system.name} is good only to {error:.1g} at E = {energy:.6g}: the potential "
            f"is rough, or is still felt at r = {R_max:.3g}. Move a 1/r^2 tail into l.",
            ConvergenceWarning,
            stacklevel=3,
        )
    minus = np.full(S.shape, complex(np.nan, np.nan))
    with np.errstate(all="ignore"):
        for guess in _incoming(system, tails, outside, solution, sectors[0].edges):
            # Closed channels spoil the first route, and unequal l the second; S tells which held.
            if (
                np.isfinite(guess).all()
                and abs(guess.conj() @ np.linalg.pinv(guess, 0) + S).max() < 1e-8
            ):
                minus = guess
                break
    return Collision(is_open, k, S, float(error), minus.conj(), minus)


def survey_of(system: RadialSystem) -> Survey:
    """The range and the core of a system's potential."""
    return Survey.of(lambda r: system._kinetic * system._potential_matrix(r))


def require_open_channel(system: RadialSystem, energy: float) -> None:
    """Refuse an energy on a threshold, or below them all."""
    unit = system.units.energy
    for threshold in system.thresholds:
        if abs(energy - threshold) <= 1e-13 * abs(threshold):
            raise ValueError(
                f"energy={energy:.12g} lies on a threshold, where a channel carries no flux and S "
                "is not defined. Move it a little above or below."
            )
    if energy < min(system.thresholds):
        raise ValueError(
            f"energy={energy:.12g} is below the lowest threshold, {min(system.thresholds):.12g} "
            f"{unit}, so no channel is open. Choose an energy above it."
        )


@lru_cache(4)
def _prepared(system: RadialSystem, _: bytes, k2: float) -> tuple[Survey, list[Sectors]]:
    survey = survey_of(system)
    _require_short_range(survey)
    k = math.sqrt(k2)
    end = min(survey.reach or 1 / k, _LONGEST_PHASE / k)
    charge = system._kinetic * system.units.coulomb * np.abs(system.charges).max()
    strong = survey.r[survey.size > 1]
    start = survey.core or _START * min(end, 1 / (k + charge), *strong[strong > 1e-9][:1])
    edges = smooth_edges(lambda r: system._kinetic * system._potential_matrix(r), start, end)
    edges = wave_edges(system._coupling, edges, k2, _SECTOR_PHASE)
    return survey, [Sectors(system._coupling, edges, interior) for interior in _ORDERS]


def _require_short_range(survey: Survey) -> None:
    if survey.size[-1] > 1e-6 and survey.size[-1] > 3 * survey.size[-13]:
        raise ValueError(
            f"The potential has not vanished at r = {survey.r[-1]:.3g}, so there are no free waves "
            "to match. Move a constant into `thresholds` and a 1/r tail into `charges`."
        )


def _outside(tails: list[Tail], R: float) -> Outside:
    regular = np.zeros((2, len(tails), len(tails)))
    scattered = np.zeros_like(regular, dtype=complex)
    radius = np.array([R])
    for c, tail in enumerate(tails):
        if tail.k2 > 0:
            regular[:, c, c], scattered[:, c, c] = (w[:, 0] for w in tail.open_waves(radius))
        else:
            scattered[:, c, c] = 1, tail.decaying_slope(R)
    is_open = np.array([tail.k2 > 0 for tail in tails])
    return Outside(regular[..., is_open], scattered[..., is_open], scattered[..., ~is_open].real)


def _regular_values(system: RadialSystem, solution: Solution, edges: np.ndarray) -> np.ndarray:
    """F at the last edge; NaN if the potential is too singular for F to start as r^(l + 1).

    A solution may take any admixture of those with a higher l. Near the origin these outgrow it,
    so they are removed for as long as the barrier rules.
    """
    l = np.array(system.l)
    if np.abs(edges[0] * solution.log_derivative[0] - np.diag(l + 1)).max() > 1e-6:
        return np.full((system.size,) * 2, np.nan)
    values, log_sizes = np.eye(system.size), (l + 1) * math.log(edges[0])
    near_origin = True
    for r, Y, inward in zip(edges[1:], solution.log_derivative[1:], solution.inward, strict=True):
        values = np.linalg.solve(inward, values)
        near_origin = near_origin and np.abs(r * Y - np.diag(l + 1)).max() < 0.5
        for level in np.unique(l)[:0:-1] if near_origin else ():
            high, low = l == level, l < level
            mixing = np.linalg.solve(values[np.ix_(high, high)], values[np.ix_(high, low)])
            values[:, low] -= values[:, high] @ mixing
        sizes = np.abs(values).max(axis=0)
        values, log_sizes = values / sizes, log_sizes + np.log(sizes)
    with np.errstate(all="ignore"):
        return values * np.exp(log_sizes)


def _incoming(
    system: RadialSystem, tails: list[Tail], outside: Outside, solution: Solution, edges: np.ndarray
) -> Iterator[np.ndarray]:
    """J- from the regular solutions carried outward, then from the physical ones carried inward."""
    is_open, Y = np.array([tail.k2 > 0 for tail in tails]), solution.log_derivative[-1]
    values = _regular_values(system, solution, edges)
    if np.isnan(values).all():
        return
    F, minus = np.array([values, Y @ values]), np.zeros(values.shape, complex)
    minus[is_open] = 0.5j * wronskian(outside.outgoing, F)
    minus[~is_open] = wronskian(outside.decaying, F)
    a, b = np.flatnonzero(is_open), np.flatnonzero(~is_open)
    if np.isfinite(minus).all():
        finite = np.linalg.lstsq(minus[np.ix_(b, b)], minus[np.ix_(b, a)])[0]
        yield minus[np.ix_(a, a)] - minus[np.ix_(a, b)] @ finite
    compact = solution.carry_inward(outside.match(Y)[1])[is_open]
    yield incoming_jost(compact / edges[0] ** (np.array(system.l)[is_open, None] + 1))
