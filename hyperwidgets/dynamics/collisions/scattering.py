"""Jost, K and S matrices, and what follows from them."""

from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import real_array
from ...model.progress import track, working
from ...model.refinement import Step, refine
from ...model.remarks import flag_unconverged
from ...model.system import System, checked_system
from ...radial.system import RadialSystem
from ...representations.fragments.channels import channel_columns
from ...representations.fragments.openings import thresholds_around
from ...representations.protocol import Amplitudes, Collisions, Task
from ..radial_target import RadialTarget, is_radial
from ..requests import Request, public_call
from .results import Point, collision_result, phase_gain
from .two_body import radial_scattering

_SLOPE_STEP = 1e-6  # of the distance to the nearest threshold
_LEAST_SLOPE_STEP = 1e-11  # of the energy


@public_call
def scattering(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    energy: Any,
    K_max: int | None = None,
    R_max: float | None = None,
    tolerance: float | None = None,
    representation: str | None = None,
) -> xr.Dataset:
    """A collision of two bodies, of three below break-up, or in a `RadialSystem` (with no term).

    Three bodies are matched to their fragments at R_max, whose default the highest energy sets.
    For two bodies R_max is their distance, by default that at which the potential has died out.
    `tolerance` is the error allowed in the phase sum: by default 1e-4 rad, or 0.02 if K_max is
    given. `representation` and `K_max` are as in `bound_states`.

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
    if is_radial(system):
        target = RadialTarget.of(system, term, tolerance, representation)
        with working(f"Scattering of {system.name}"):
            return radial_scattering(target, energies, R_max)
    request = collision_request("collisions", system, term, tolerance, representation, K_max)
    with working(f"Scattering of {system.name}"):
        return _of_three_bodies(request, energies, R_max)


def _of_three_bodies(request: Request, energies: np.ndarray, R_max: float | None) -> xr.Dataset:
    system, term = request.problem.system, request.problem.term
    for energy in energies:
        thresholds_around(system, term, energy)
    models = request.representation.collisions(request.problem, energies, R_max)
    refined = refine((_step(model, energies) for model in models), request.phase_tolerance)
    model, amplitudes = refined.answer
    errors = refined.error.max(axis=(1, 2))
    points = [
        _point(model, energy, found, error)
        for energy, found, error in zip(track(energies, "Slopes"), amplitudes, errors, strict=True)
    ]
    channels = model.channels[: max(len(point.S) for point in points)]
    weights = (2 * term.L + 1) / np.array([2 * channel.state.l + 1 for channel in channels])
    labels = channel_columns(system, channels)
    result = collision_result(system.units, energies, points, labels, weights)
    request.described(result, "scattering", "Scattering", refined.tolerance, **model.details)
    if not refined.converged.all():
        advice = request.advice(refined, model.details.get("K_max"))
        flag_unconverged(result, f"The phases are good only to {errors.max():.2g} rad. {advice}")
    return result


def _step(model: Collisions, energies: np.ndarray) -> Step[tuple[Collisions, list[Amplitudes]]]:
    """The values are n S / 2 for n open channels, so that an error is that of the phase sum."""
    amplitudes = [model.at(energy) for energy in track(energies, "Energies")]
    size = max(len(found.S) for found in amplitudes)
    values = [len(found.S) / 2 * np.pad(found.S, (0, size - len(found.S))) for found in amplitudes]
    errors = np.array([len(found.S) / 2 * found.error for found in amplitudes])
    return Step((model, amplitudes), np.array(values), errors[:, None, None], model.checked)


def _point(model: Collisions, energy: float, found: Amplitudes, phase_error: float) -> Point:
    S, minus = found.S, found.jost_minus
    nearest = min(abs(energy - channel.threshold) for channel in model.channels)
    step = max(_SLOPE_STEP * nearest, _LEAST_SLOPE_STEP * abs(energy))
    slope = phase_gain(S, model.at(energy + step).S) / step
    k2 = [
        2 * channel.mass * (energy - channel.threshold) / channel.system.units.hbar2
        for channel in model.channels[: len(S)]
    ]
    error = 2 * phase_error / len(S)
    return Point(np.ones(len(S), bool), np.sqrt(k2), S, error, slope, -S @ minus, minus)


def collision_request(
    task: Task,
    system: Any,
    term: Any,
    tolerance: float | None,
    representation: str | None,
    K_max: int | None,
) -> Request:
    """Refuses more than three particles."""
    if len(checked_system(system).particles) > 3:
        raise ValueError(
            f"{system.name} has {len(system.particles)} particles. Scattering and resonances stop "
            "at three; hw.eigenphases and hw.adiabatic_curves take any number."
        )
    return Request.of(task, system, term, tolerance, representation, K_max)
