"""Jost, K and S matrices, and what follows from them."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import ConvergenceWarning, flag_unconverged, real_array
from ...model.progress import track, working
from ...model.scales import scales_of
from ...model.schema import describe, quantity, side_labels
from ...model.system import System
from ...model.terms import Term
from ...radial.jost import scatter
from ...radial.matching import eigenphase_shifts, incoming_jost, reactance
from ...radial.system import RadialSystem
from ...representations.fragments.channels import channel_columns
from ...representations.harmonics.collisions import MatchedCollisions, collider_for
from ...representations.harmonics.extrapolation import series_weights
from ...representations.harmonics.matching_radius import matching_for, thresholds_around

_CONVERGED = 0.02  # radians


@dataclass(frozen=True)
class _Point:
    """One energy. `slope` is that of the eigenphase sum."""

    open: np.ndarray
    k: np.ndarray
    S: np.ndarray
    error: float
    slope: float
    jost_plus: np.ndarray
    jost_minus: np.ndarray


def scattering(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    energy: Any,
    K_max: int | None = None,
    R_max: float | None = None,
) -> xr.Dataset:
    """A collision of two bodies, of three below break-up, or in a `RadialSystem` (with no term).

    Three bodies are matched to their fragments at R_max, and extrapolated in K. The highest
    energy sets the defaults of both; what does not depend on the energy is kept for the next call.

    Returns
    -------
    Along (energy, row, column), with NaN in closed channels: `S`; `K_matrix`; `jost_plus` and
    `jost_minus`, with S = -J+ (J-)^-1; and `cross_section`, of this L alone and with no spin
    weight, from the column's channel to the row's. Along energy: `phase_sum`, continuous where the
    energies are close enough, with `phase_sum_error`; `S_error`; `time_delay`, twice the slope of
    the phase sum; and `unitarity_defect` and `symmetry_defect`, since neither is imposed.
    `phase_shift(energy, channel)` holds the eigenphases of S. Phases are relative to Coulomb waves.

    Examples
    --------
    >>> well = hw.RadialSystem(lambda r: -1 / np.cosh(r) ** 2)
    >>> hw.scattering(well, energy=[0.5]).phase_sum.values.round(8) / np.pi  # arctan(1 / k)
    array([0.25])
    """
    energies = np.atleast_1d(real_array(energy, "energy"))
    if energies.ndim > 1 or not energies.size:
        raise ValueError(f"energy has shape {energies.shape}. Pass one energy or a flat list.")
    target, parsed = collision_target(system, term)
    with working(f"Scattering of {system.name}"):
        if isinstance(target, RadialSystem):
            points = [_radial_point(target, E) for E in track(energies, "Energies")]
            labels: dict[str, Any] = {"threshold": target.thresholds, "l_relative": target.l}
            spins, details = np.ones(target.size), {} if parsed else target._details()
            momenta = 2 * np.array(target.l) + 1
        else:
            assert parsed is not None
            for E in energies:
                thresholds_around(target, parsed, E)
            tops = {thresholds_around(target, parsed, E): E for E in np.sort(energies)}.values()
            reaches = [matching_for(target, parsed, E, K_max, R_max) for E in tops]
            collider = collider_for(max(reaches, key=lambda reach: (reach.R_max, reach.matched)))
            points = [_three_body_point(collider, E) for E in track(energies, "Energies")]
            channels = collider.channels[: collider.count_open(energies.max())]
            labels, momenta = channel_columns(target, channels), 2 * parsed.L + 1
            spins = np.array([2 * channel.state.l + 1 for channel in channels])
            details = collider.space.details() | {"R_max": float(collider.edges[-1])}
    result = _dataset(system, energies, points, labels, momenta / spins)
    owner = system if isinstance(system, System) else None
    title = f"Scattering of {system.name} {parsed or ''}".strip()
    result = describe(result, "scattering", title, system=owner, term=parsed, **details)
    if not (worst := float(result.phase_sum_error.max())) < _CONVERGED:
        flag_unconverged(
            result, f"The phases are good only to {worst:.2g} rad. Raise K_max or R_max."
        )
    return result


def collision_target(system: object, term: str | None) -> tuple[System | RadialSystem, Term | None]:
    """Three bodies as they are, and two as their radial equation."""
    if isinstance(system, RadialSystem):
        if term is not None:
            raise ValueError(f"term={term!r} does not apply to a RadialSystem. Leave it out.")
        return system, None
    parsed = Term.parse(term, system)  # type: ignore[arg-type]
    assert isinstance(system, System)
    if len(system.particles) > 3:
        raise ValueError(
            f"{system.name} has {len(system.particles)} particles. Scattering and resonances stop "
            "at three; hw.eigenphases and hw.adiabatic_curves take any number."
        )
    return RadialSystem._of_pair(system, parsed) if len(system.particles) == 2 else system, parsed


def limit_weights(collider: MatchedCollisions) -> tuple[np.ndarray, np.ndarray]:
    """Weights over the cut-offs that give the limit, and a poorer estimate of it."""
    if scales_of(collider.space.system).has_cusps:
        return series_weights(collider.cutoffs, 6, 2), series_weights(collider.cutoffs, 6, 1)
    return np.array([0.0, 0, 1]), np.array([0.0, 1, 0])


def _radial_point(system: RadialSystem, energy: float) -> _Point:
    found, step = scatter(system, energy), 1e-5 * abs(energy - np.array(system.thresholds)).min()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        slope = _phase_gain(scatter(system, energy - step).S, scatter(system, energy + step).S) / (
            2 * step
        )
    return _Point(
        found.open, found.k, found.S, found.S_error, slope, found.jost_plus, found.jost_minus
    )


def _three_body_point(collider: MatchedCollisions, energy: float) -> _Point:
    samples, (best, rough) = collider.at(energy), limit_weights(collider)
    S = _extrapolated(samples.outer, best)
    checks = [_extrapolated(samples.outer, rough) - S, _extrapolated(samples.inner, best) - S]
    error = sum(np.linalg.norm(miss, 2) for miss in [*checks, samples.poorer - samples.outer[0]])
    channels = collider.channels[: len(S)]
    step = 1e-6 * min(abs(energy - channel.threshold) for channel in collider.channels)
    step = max(step, 1e-11 * abs(energy))
    slope = (
        _phase_gain(S, _extrapolated(collider.at(energy + step, checks=False).outer, best)) / step
    )
    k = np.sqrt([collider.k2_per_energy * c.mass * (energy - c.threshold) for c in channels])
    # J- comes from the highest cut-off; this mean gives it the phases of the extrapolated S.
    minus = incoming_jost(samples.compact)
    minus = (minus - (S @ minus).conj()) / 2
    return _Point(np.ones(len(S), bool), k, S, float(error), slope, -S @ minus, minus)


def _extrapolated(S: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Linear in the logarithm, which neither makes nor spoils unitarity."""

    def applied(function: Any, matrices: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eig(matrices)
        return vectors * function(values)[..., None, :] @ np.linalg.inv(vectors)

    logarithms = applied(np.log, np.linalg.solve(S[-1], S[:-1]))
    return S[-1] @ applied(np.exp, np.tensordot(weights[:-1], logarithms, 1))


def _phase_gain(before: np.ndarray, after: np.ndarray) -> float:
    return float(np.angle(np.linalg.det(after) / np.linalg.det(before))) / 2


def _dataset(
    system: System | RadialSystem,
    energies: np.ndarray,
    points: list[_Point],
    labels: dict[str, Any],
    weights: np.ndarray,
) -> xr.Dataset:
    size, units = len(labels["threshold"]), system.units
    shape = len(points), size, size
    S, plus, minus = np.full((3, *shape), complex(math.nan, math.nan))
    reactances, sections = np.full((2, *shape), math.nan)
    shifts = np.full(shape[:2], math.nan)
    for at, point in enumerate(points):
        opened = np.flatnonzero(point.open)
        block = np.ix_(opened, opened)
        S[at][block], reactances[at][block] = point.S, reactance(point.S)
        sections[at][block] = (
            np.pi * weights[opened] / point.k**2 * abs(point.S - np.eye(len(opened))) ** 2
        )
        plus[at][block], minus[at][block] = point.jost_plus, point.jost_minus
        shifts[at, : len(opened)] = eigenphase_shifts(point.S)
    slopes, errors = np.transpose([(point.slope, point.error) for point in points])
    total = _continuous(energies, np.nansum(shifts, axis=1), slopes)
    shifts[:, 0] = np.where(np.isfinite(shifts).sum(axis=1) == 1, total, shifts[:, 0])
    unitarity = [abs(p.S @ p.S.conj().T - np.eye(len(p.S))).max() for p in points]
    dims, counts = ("energy", "row", "column"), np.array([len(point.S) for point in points])
    return xr.Dataset(
        {
            "phase_sum": quantity("energy", total, "eigenphase sum", "rad"),
            "phase_sum_error": quantity("energy", errors * counts / 2, "its error", "rad"),
            "phase_shift": quantity(("energy", "channel"), shifts, "eigenphase of S", "rad"),
            "S": quantity(dims, S, "scattering matrix"),
            "S_error": quantity("energy", errors, "error of any element of S"),
            "K_matrix": quantity(dims, reactances, "reactance matrix"),
            "jost_plus": quantity(dims, plus, "Jost matrix of outgoing waves"),
            "jost_minus": quantity(dims, minus, "Jost matrix of incoming waves"),
            "cross_section": quantity(dims, sections, "partial cross section", f"{units.length}^2"),
            "time_delay": quantity("energy", 2 * slopes, "time delay", f"hbar/{units.energy}"),
            "unitarity_defect": ("energy", unitarity),
            "symmetry_defect": ("energy", [abs(p.S - p.S.T).max() for p in points]),
        },
        coords={
            "energy": quantity("energy", energies, "total energy", units.energy),
            **side_labels("row", labels),
            **side_labels("column", labels),
        },
    )


def _continuous(energies: np.ndarray, phases: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Unwrapped along rising energy, with its lowest value between -pi/8 and 7 pi/8."""
    order = np.argsort(energies)
    # The smaller of two neighbouring slopes is a safe guess at what the phase gains between them.
    gains = np.minimum(slopes[order][1:], slopes[order][:-1]).clip(0) * np.diff(energies[order])
    trend = np.r_[0, np.cumsum(np.minimum(gains, np.pi / 4))]
    unwrapped = np.empty(len(order))
    unwrapped[order] = np.unwrap(phases[order] - trend, period=np.pi) + trend
    return unwrapped - np.pi * np.floor(unwrapped.min() / np.pi + 1 / 8)
