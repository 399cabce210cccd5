"""Avoided crossings: their shapes, the Landau-Zener estimate, and the passage itself."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import xarray as xr

from ...model.checks import finite_number, whole_number
from ...model.progress import track
from ...model.schema import quantity, require_kind, system_of

_ORDERS = np.arange(5)
_FAR = 8  # a crossing's region ends where the curves are this many gaps apart


@dataclass(frozen=True)
class _Dip:
    """Where the distance of two curves is a hyperbola, between the points `left` and `right`."""

    left: int
    right: int
    position: float
    gap: float
    gap_error: float
    spread: float
    mean_slope: float


def avoided_crossings(
    result: xr.Dataset, *, energy: float | None = None, count: int = 6
) -> xr.Dataset:
    """The avoided crossings among the first `count` adiabatic curves, or eigenphases modulo pi.

    Near each, the distance is fitted as sqrt(gap^2 + (s2 - s1)^2 (R - position)^2).

    Parameters
    ----------
    result
        From `adiabatic_curves` or `eigenphases`. A crossing needs five radii around it.
    energy
        Of the passage through crossing adiabatic curves. Eigenphases bring their own.

    Returns
    -------
    Along `crossing`: the channels `first` and `second`; `position`; `level`; `gap` with
    `gap_error`; the slopes `slope_low` and `slope_high`; and two values of the probability that
    the state keeps its character, and so changes curve: `landau_zener`, and `propagated` from
    the radial equations. For adiabatic curves both are NaN without an energy above the two.
    For eigenphases the formula takes phase / length_unit for the energy, and is only a guide.
    `propagated` ends where the curves are 8 gaps apart, so it may be 0.02 off; it is further off
    if they stop parting, or the radii end, before that.

    Examples
    --------
    >>> phases = hw.eigenphases(hw.System.named("He"), "1S", energy=-0.80901, R_max=25)
    >>> bool((hw.avoided_crossings(phases, count=2).gap < 0.5).all())
    True
    """
    require_kind(result, "curves", "eigenphases", source="hw.adiabatic_curves or hw.eigenphases")
    count = min(whole_number(count, "count", 2), result.sizes["channel"])
    if result.sizes.get("R", 0) < 5 or (np.diff(result.R) <= 0).any():
        raise ValueError(
            "Crossings need five or more radii, in rising order. Compute more of them."
        )
    if result.attrs["kind"] == "eigenphases":
        rows, unit = list(_of_phases(result, count)), "rad"
    else:
        energy = None if energy is None else finite_number(energy, "energy")
        rows, unit = list(_of_curves(result, count, energy)), result.potential.units
    length = result.R.units
    columns = {
        "first": None,
        "second": None,
        "position": length,
        "level": unit,
        "gap": unit,
        "gap_error": unit,
        "slope_low": f"{unit}/{length}",
        "slope_high": f"{unit}/{length}",
        "landau_zener": None,
        "propagated": None,
    }
    table = np.reshape(sorted(rows, key=lambda row: row[2]), (-1, len(columns)))
    found = xr.Dataset(
        {
            name: quantity(
                "crossing", values.astype(int if i < 2 else float), name.replace("_", " "), u
            )
            for i, ((name, u), values) in enumerate(zip(columns.items(), table.T, strict=True))
        }
    )
    title = f"Avoided crossings: {result.attrs['title']}"
    return found.assign_attrs(result.attrs | {"title": title, "kind": "crossings"})


def _row(pair: tuple[int, int], dip: _Dip, level: float, *odds: float) -> tuple[float, ...]:
    slopes = dip.mean_slope - dip.spread / 2, dip.mean_slope + dip.spread / 2
    return (*pair, dip.position, level, dip.gap, dip.gap_error, *slopes, *odds)


def _derivative(series: list[float], x: float, order: int) -> float:
    return sum(
        c * math.perm(n, order) * x ** (n - order) for n, c in enumerate(series) if n >= order
    )


def _dips(R: np.ndarray, distance: np.ndarray, mean: np.ndarray) -> Iterator[_Dip]:
    lowest = (distance[1:-1] < distance[:-2]) & (distance[1:-1] <= distance[2:])
    for at in map(int, np.flatnonzero(lowest[1:-1]) + 2):
        x, squares = R[at - 2 : at + 3] - R[at], distance[at - 2 : at + 3] ** 2
        # Solved directly: a slider finds a hundred dips at each energy, and polyfit is slow.
        powers = np.vander(x / x[3], increasing=True)
        rough = (np.linalg.solve(powers[1:-1, :3], squares[1:-1]) / x[3] ** _ORDERS[:3]).tolist()
        fine = (np.linalg.solve(powers, squares) / x[3] ** _ORDERS).tolist()
        centre = -rough[1] / (2 * rough[2])
        slope, curvature = _derivative(fine, centre, 1), _derivative(fine, centre, 2)
        if curvature <= 0 or abs(slope / curvature) > x[3]:
            fine, slope, curvature = rough, 0, 2 * rough[2]
        gaps = [
            math.sqrt(max(_derivative(fit, c, 0), 0))
            for c, fit in ((centre - slope / curvature, fine), (centre, rough))
        ]
        left, right = at - 1, at + 1
        while left > 0 and distance[left] < min(distance[left - 1], _FAR * gaps[0]):
            left -= 1
        while right < len(R) - 1 and distance[right] < min(distance[right + 1], _FAR * gaps[0]):
            right += 1
        error = abs(gaps[0] - gaps[1]) if min(gaps) else distance[at]
        mean_slope = (mean[at + 1] - mean[at - 1]) / (x[3] - x[1])
        position = R[at] + centre - slope / curvature
        yield _Dip(left, right, position, gaps[0], error, math.sqrt(curvature / 2), mean_slope)


def _of_phases(result: xr.Dataset, count: int) -> Iterator[tuple[float, ...]]:
    R, phases, U = result.R.values, result.phase.values, result.eigenchannel.values
    transfer = result.transfer.values
    for pair in combinations(range(count), 2):
        a, b = pair
        apart = (phases[:, b] - phases[:, a] + np.pi / 2) % np.pi - np.pi / 2
        for dip in _dips(R, abs(apart), (phases[:, a] + phases[:, b]) / 2):
            ends = apart[[dip.left, dip.right]]
            lower, upper = pair[int(ends[0] < 0)], pair[int(ends[1] > 0)]
            if (U[dip.left, lower] @ U[dip.right, upper]) ** 2 < 0.5 or dip.gap > 0.6:
                continue  # they came close, but kept their characters
            state = np.eye(transfer.shape[-1])[upper]
            for step in transfer[dip.left : dip.right][::-1]:
                state = step @ state
            exponent = math.pi * dip.gap**2 / (2 * dip.spread * result.attrs["length_unit"])
            nearest = abs(R - dip.position).argmin()
            level = np.interp(dip.position, R, phases[:, a]) + apart[nearest] / 2
            kept = state[lower] ** 2 / (state[a] ** 2 + state[b] ** 2)
            yield _row(pair, dip, level, math.exp(-exponent), kept)


def _of_curves(result: xr.Dataset, count: int, energy: float | None) -> Iterator[tuple[float, ...]]:
    R, k2_per_energy = result.R.values, 2 / system_of(result).units.hbar2
    for a in track(range(count - 1), "Crossings"):
        curves = result.potential.values[:, a : a + 2]
        for dip in _dips(R, curves[:, 1] - curves[:, 0], curves.mean(axis=1)):
            region = slice(dip.left, dip.right + 1)
            distance, coupling = (
                np.ptp(curves[region], axis=1),
                result.coupling.values[region, a, a + 1],
            )
            # At a true crossing the coupling is the hyperbola's own Lorentzian.
            expected = dip.gap * dip.spread / (2 * distance**2)
            if abs(coupling).max() < 0.5 * expected.max():
                continue
            level, odds = np.interp(dip.position, R, curves.mean(axis=1)), [math.nan] * 2
            if energy is not None and energy > curves[region].max():
                k = math.sqrt(k2_per_energy * (energy - level))
                odds[0] = math.exp(-math.pi * k2_per_energy * dip.gap**2 / (4 * k * dip.spread))
                odds[1] = _passage(
                    R[region], k2_per_energy * (energy - curves[region]), coupling, dip
                )
            yield _row((a, a + 1), dip, level, *odds)


def _passage(R: np.ndarray, k2: np.ndarray, coupling: np.ndarray, dip: _Dip) -> float:
    """The two coupled radial equations, between travelling waves at the region's ends."""
    from scipy.integrate import solve_ivp
    from scipy.interpolate import CubicSpline

    # Only the smooth remainders are interpolated, so the gap may be narrower than the grid.
    def hyperbola(r: np.ndarray) -> np.ndarray:
        return np.hypot(dip.gap, dip.spread * (r - dip.position))

    def lorentzian(r: np.ndarray) -> np.ndarray:
        return dip.gap * dip.spread / (2 * hyperbola(r) ** 2)

    smooth = CubicSpline(
        R, np.c_[k2.mean(axis=1), np.ptp(k2, axis=1) / hyperbola(R), abs(coupling) / lorentzian(R)]
    )

    def rates(r: float, state: np.ndarray) -> np.ndarray:
        (u, slope), (mean, split, share) = state.reshape(2, 2, 2), smooth(r)
        P = share * lorentzian(np.array(r)) * np.array([[0, 1], [-1, 0]])
        local = mean + split * hyperbola(np.array(r)) * np.array([[0.5], [-0.5]])
        return np.ravel([slope - P @ u, -local * u - P @ slope])

    k = np.sqrt(k2)
    outgoing = np.ravel([np.diag(k[-1] ** -0.5), np.diag(1j * k[-1] ** 0.5)])
    run = solve_ivp(rates, R[[-1, 0]], outgoing, "DOP853", rtol=1e-8, atol=1e-10)
    u, slope = run.y[:, -1].reshape(2, 2, 2)
    incoming = (u * k[0, :, None] ** 0.5 - 1j * slope * k[0, :, None] ** -0.5) / 2
    return float(abs(np.linalg.inv(incoming)[1, 0]) ** 2)
