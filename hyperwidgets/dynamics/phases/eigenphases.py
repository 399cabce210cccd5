"""The eigenphases of section 5, and of the paper's Figure 1."""

import math

import numpy as np
import xarray as xr

from ...model.checks import finite_number, one_of, whole_number
from ...model.progress import working
from ...model.scales import scales_of
from ...model.schema import describe, quantity
from ...model.system import System, checked_system
from ...model.threads import one_thread
from ...radial.branches import followed
from ...representations.harmonics.phase_basis import Basis, basis_for, sectors_for
from ...representations.harmonics.sizes import plan_channels
from .methods import by_equations, by_propagator

_POINTS = 240
_FIRST_INTEGRATED = 5  # nearer to R = 0, channels of one K have phases too close for the equations
_LARGEST_STEP = 0.75  # radians that any phase may gain between two radii


def eigenphases(
    system: System,
    term: str,
    *,
    energy: float,
    R_max: float | None = None,
    K_max: int | None = None,
    basis: str = "adiabatic",
    count: int = 6,
    length_unit: float | None = None,
    method: str = "propagator",
    follow: str = "character",
) -> xr.Dataset:
    """The phases phi for which tan(phi) times a unit of length is an eigenvalue of F / F'.

    F(R) is the matrix of regular solutions. Everything that does not depend on the energy is
    kept, so a further energy is quick.

    Parameters
    ----------
    R_max
        By default 50 times the radius on which the strongest force binds: 25 bohr for helium.
    basis
        "adiabatic": 4 `count` fixed combinations of harmonics, which hold the lowest `count`
        adiabatic states at every R. "harmonic": every symmetrised harmonic up to K_max.
    length_unit
        The eigenphases depend on it, though S does not. The paper takes 1 bohr. The default is
        1, unless the system's own scale is far from that.
    method
        "propagator", or "phase-amplitude" for the paper's own equations, which are slower.
    follow
        What a channel does at an avoided crossing modulo pi. "character": it steps across the
        gap, and stays like the adiabatic state of its number. "curve": it turns, as the smooth
        curve does, unless the crossing is narrower than one step in R.

    Returns
    -------
    `phase(R, channel)`, continuous from 0, and `phase_error(R)`, an estimate of what K_max costs
    the first. With `eigenchannel(R, channel, component)` = U and `amplitude(R, channel, solution)`
    = A, the solutions are F = U^T sin(phi) A, where A = 1 at R_max. `transfer(R, channel,
    next_channel)` takes A at the next radius to A here. `angular` expands the components in
    harmonics, and `potential(R, curve)` holds the lowest adiabatic curves in the same basis. The
    radii are evenly spaced in sqrt(R).

    Examples
    --------
    >>> helium = hw.System.named("He")
    >>> for energy in (-0.80901, -0.77226):  # 57 and 58 eV
    ...     second = hw.eigenphases(helium, "1S", energy=energy, R_max=25).phase.sel(channel=1)
    ...     print(bool(second.max() > np.pi))
    False
    True
    """
    energy, count = finite_number(energy, "energy"), whole_number(count, "count", 1)
    contracted = one_of(basis, "basis", ["adiabatic", "harmonic"]) == "adiabatic"
    one_of(method, "method", ["propagator", "phase-amplitude"])
    by_character = one_of(follow, "follow", ["character", "curve"]) == "character"
    usual_R, usual_unit = usual_lengths(checked_system(system))
    R_max = finite_number(usual_R if R_max is None else R_max, "R_max", positive=True)
    unit = finite_number(
        usual_unit if length_unit is None else length_unit, "length_unit", positive=True
    )
    usual_K = (160 if not system.potential else 80) if contracted else 20
    most = (
        (440 if K_max is None else 440 + 3 * whole_number(K_max, "K_max")) if contracted else np.inf
    )
    plan = plan_channels(system, term, K_max, usual_K=usual_K, most_channels=most, quick=True)
    k2, curves = 2 * energy / system.units.hbar2, count if contracted else None
    with working(f"Eigenphases of {system.name}"), one_thread():
        model = basis_for(plan, R_max, curves)
        points = _points(model, k2, unit)
        sectors, outputs, levels, references = sectors_for(plan, R_max, curves, points)
        R = sectors.edges[outputs]
        phases, U, steps = by_propagator(sectors, outputs, k2, 1 / unit)
        if method != "propagator":
            at = _FIRST_INTEGRATED
            found = by_equations(model.coupling, R[at:], k2, 1 / unit, phases[at], U[at])
            phases[at:], U[at:], steps[at:] = found
    phases, U, relabelling = followed(phases, U, references, by_character)
    steps = relabelling[:-1] @ steps @ relabelling[1:].mT
    transfer = np.concatenate([steps, np.eye(phases.shape[1])[None]])
    amplitude = transfer.copy()
    for at in range(len(R) - 2, -1, -1):
        amplitude[at] = transfer[at] @ amplitude[at + 1]
        amplitude[at][abs(amplitude[at]) < 1e-150] = 0  # subnormal numbers are slow
    potential = levels[:, :count] * system.units.hbar2 / 2
    result = xr.Dataset(
        {
            "phase": quantity(("R", "channel"), phases, "eigenphase", "rad"),
            "phase_error": quantity("R", _phase_error(model, R, k2, unit), "cut-off error", "rad"),
            "eigenchannel": quantity(("R", "channel", "component"), U, "eigenchannel"),
            "amplitude": quantity(("R", "channel", "solution"), amplitude, "amplitude"),
            "transfer": quantity(("R", "channel", "next_channel"), transfer, "one step inward"),
            "potential": quantity(("R", "curve"), potential, "potential", system.units.energy),
            "angular": quantity(("harmonic", "component"), model.angular, "weight"),
        },
        coords={
            "R": quantity("R", R, "hyper-radius", system.units.length),
            "channel": np.arange(phases.shape[1]),
            "energy": quantity((), energy, "energy", system.units.energy),
            **model.space.harmonics.coords(),
        },
    )
    details = {
        "basis": basis,
        "count": curves,
        "method": method,
        "follow": follow,
        "length_unit": unit,
    }
    details |= model.space.details()
    title = f"Eigenphases of {system.name} {plan.term}"
    return describe(result, "eigenphases", title, system=system, term=plan.term, **details)


def usual_lengths(system: System) -> tuple[float, float]:
    """The default R_max and length_unit."""
    scales = scales_of(system)
    reach = 50 if system.is_coulomb else 4 if scales.far < 1000 * scales.natural else 12
    unit = 1.0 if 0.2 < scales.natural < 3 else float(f"{scales.natural:.1g}")
    return float(f"{reach * scales.natural:.2g}"), unit


def _points(model: Basis, k2: float, unit: float) -> int:
    """Enough radii to unwrap the fastest phase; in a few sizes, so that energies share sectors."""
    R, curve, _ = model.lowest_curve
    rates = np.maximum(1 / unit, (k2 - curve) * unit)
    needed = (2 * rates * np.sqrt(R * model.R_max)).max() / _LARGEST_STEP
    return _POINTS * 2 ** math.ceil(math.log2(min(max(needed / _POINTS, 1), 1e9)))


def _phase_error(model: Basis, R: np.ndarray, k2: float, unit: float) -> np.ndarray:
    """The WKB phase by which the error of the lowest curve shifts its wave."""
    radii, curve, error = model.lowest_curve
    rate = error / (2 * np.sqrt(np.maximum(abs(k2 - curve), unit**-2)))
    if not np.isfinite(rate).all():
        return np.full(len(R), np.inf)
    return np.cumsum(np.interp(R, radii, rate) * np.gradient(R))
