"""Positions and widths of resonances, by two independent routes."""

from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import finite_number, flag_unconverged, one_of, real_array
from ...model.progress import track, working
from ...model.schema import describe, quantity
from ...model.system import System
from ...model.terms import Term
from ...radial.jost import require_open_channel, scatter
from ...radial.poles import Pole, parts, poles_of
from ...radial.system import RadialSystem
from ...representations.fragments.channels import lowest_channels
from ...representations.harmonics.collisions import collider_for
from ...representations.harmonics.complex_scaling import ComplexScaling
from ...representations.harmonics.matching_radius import matching_for, thresholds_around
from ...representations.harmonics.sizes import plan_channels
from ...representations.harmonics.space import ChannelSpace
from .scattering import collision_target, limit_weights

_NEAR = 0.4  # of the distance from a guess to the nearest threshold


def resonance(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    near: float,
    method: str | None = None,
    K_max: int | None = None,
) -> xr.Dataset:
    """The `position` and full `width` of the resonance nearest a guess, each with an error.

    The search covers 0.4 of the way from the guess to the nearest threshold, on both sides.

    Parameters
    ----------
    method
        "scaling" finds the pole as an eigenvalue under complex scaling. "phases" fits it to the
        eigenphase sum, and shares no radial code with the first. The default is "scaling" for
        three charges, and "phases" otherwise.

    Examples
    --------
    >>> barrier = hw.RadialSystem(lambda r: 7.5 * r**2 * np.exp(-r))
    >>> found = hw.resonance(barrier, near=3.4)
    >>> round(float(found.position), 6), round(float(found.width), 6)
    (3.42639, 0.025549)
    """
    near = finite_number(near, "near")
    below, above = _around(*collision_target(system, term), near)
    reach = _NEAR * min(near - below, above - near)
    found = _search(system, term, (near - reach, near + reach), method, K_max, near)
    if not found.sizes["resonance"]:
        raise ValueError(
            f"{system.name} has no resonance between {near - reach:.6g} and {near + reach:.6g} "
            f"{system.units.energy}, around near={near:g}. Try another guess, or search a wider "
            "window with hw.resonances."
        )
    return found.isel(resonance=0)


def resonances(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    window: tuple[float, float],
    method: str | None = None,
    K_max: int | None = None,
) -> xr.Dataset:
    """All resonances in a window of energies that are narrower than it, along `resonance`.

    The window must lie between two neighbouring thresholds. See `resonance` for the rest.

    Examples
    --------
    >>> barrier = hw.RadialSystem(lambda r: 7.5 * r**2 * np.exp(-r))
    >>> hw.resonances(barrier, window=(2, 4)).position.values.round(5)
    array([3.42639])
    """
    ends = real_array(window, "window")
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"window={window!r} is not a range. Pass (lowest, highest) energy.")
    first, last = (_around(*collision_target(system, term), end) for end in ends)
    if first != last:
        raise ValueError(
            f"window={window!r} holds the threshold {first[1]:.9g}, where S has a branch point and "
            "resonances may pile up without end. Search on one side of it at a time."
        )
    return _search(system, term, (ends[0], ends[1]), method, K_max, None)


def _around(target: System | RadialSystem, term: Term | None, energy: float) -> tuple[float, float]:
    if isinstance(target, System):
        assert term is not None
        return thresholds_around(target, term, energy)
    require_open_channel(target, energy)
    above = min((t for t in target.thresholds if t > energy), default=np.inf)
    return max(t for t in target.thresholds if t < energy), above


def _search(
    system: System | RadialSystem,
    term: str | None,
    window: tuple[float, float],
    method: str | None,
    K_max: int | None,
    near: float | None,
) -> xr.Dataset:
    target, parsed = collision_target(system, term)
    method = method or ("scaling" if isinstance(target, System) and target.is_coulomb else "phases")
    with working(f"Resonances of {system.name}"):
        if one_of(method, "method", ["scaling", "phases"]) == "phases":
            poles, details = _by_phases(target, parsed, window, K_max)
            poles = [poles[n] for n in _chosen(poles, near)]
        elif isinstance(system, System) and parsed:
            poles, details = _by_scaling(system, parsed, window, K_max, near)
        else:
            raise ValueError("method='scaling' needs a System. For a RadialSystem use 'phases'.")
    energy, error = (np.array([getattr(p, n) for p in poles], complex) for n in ("energy", "error"))
    unit = system.units.energy
    result = xr.Dataset(
        {
            "position": quantity("resonance", energy.real, "position", unit),
            "position_error": quantity("resonance", error.real, "its error", unit),
            "width": quantity("resonance", -2 * energy.imag, "full width", unit),
            "width_error": quantity("resonance", 2 * error.imag, "its error", unit),
        }
    )
    owner = system if isinstance(system, System) else None
    title = f"Resonances of {system.name} {parsed or ''}".strip()
    result = describe(
        result, "resonances", title, system=owner, term=parsed, method=method, **details
    )
    if (result.width_error > 0.2 * result.width).any():
        flag_unconverged(result, "A width is uncertain by more than a fifth. Raise K_max.")
    return result


def _chosen(poles: list[Pole], near: float | None) -> list[int]:
    numbers = list(range(len(poles)))
    return (
        numbers if near is None else sorted(numbers, key=lambda n: abs(poles[n].energy - near))[:1]
    )


def _by_scaling(
    system: System, term: Term, window: tuple[float, float], K_max: int | None, near: float | None
) -> tuple[list[Pole], dict[str, Any]]:
    usual_K, most = (200, 1300) if system.is_coulomb else (100, 500)
    plan = plan_channels(
        system, term, K_max, usual_K=usual_K, most_channels=most + 6 * (K_max or 0)
    )
    channels = lowest_channels(system, term, 24) if len(system.particles) == 3 else ()
    opened = sum(channel.threshold < window[0] for channel in channels)
    rotation = ComplexScaling(ChannelSpace(plan), *window, opened)
    rough = rotation.candidates()
    chosen = _chosen([pole for pole, _ in rough], near)
    return [rotation.refined(*rough[n]) for n in track(chosen, "Poles")], rotation.space.details()


def _by_phases(
    target: System | RadialSystem, term: Term | None, window: tuple[float, float], K_max: int | None
) -> tuple[list[Pole], dict[str, Any]]:
    if isinstance(target, RadialSystem):
        errors = [0.0]

        def determinant(energy: float) -> np.ndarray:
            found = scatter(target, energy)
            errors.append(found.S_error)
            return np.linalg.det(found.S[None])

        pairs = poles_of(determinant, *window)
        spread = [abs(a - b) + max(errors) * (abs(a.imag) + abs(a) * 1e-3) for a, b in pairs]
        poles = [Pole(fit[0], error * (1 + 1j)) for fit, error in zip(pairs, spread, strict=True)]
        return poles, {} if term else target._details()
    assert term is not None
    collider = collider_for(matching_for(target, term, window[1], K_max, None))
    best, rough = limit_weights(collider)

    def determinants(energy: float) -> np.ndarray:
        samples = collider.at(energy)
        return np.linalg.det([*samples.outer[::-1], *samples.inner[::-1], samples.poorer])

    poles = []
    for fits in poles_of(determinants, *window):
        outer, inner, poorer, earlier = fits[2::-1], fits[5:2:-1], fits[6], fits[7]
        misses = (
            (rough - best) @ outer,
            best @ (inner - outer),
            poorer - outer[0],
            earlier - outer[2],
        )
        poles.append(Pole(best @ outer, sum(map(parts, misses))))
    return poles, collider.space.details() | {"R_max": float(collider.edges[-1])}
