"""Bound states: energies, their limit in K, and their wave functions."""

import numpy as np
import xarray as xr

from ...model.checks import flag_unconverged, whole_number
from ...model.progress import working
from ...model.scales import scales_of
from ...model.schema import describe, quantity
from ...model.system import System
from ...representations.harmonics.adiabatic import leading_span
from ...representations.harmonics.extrapolation import extrapolate
from ...representations.harmonics.sizes import plan_channels
from ...representations.harmonics.solver import Levels, solve_levels
from ...representations.harmonics.space import ChannelSpace
from .thresholds import lowest_threshold

MAX_STATES = 30
_CONVERGED = 1e-3  # of the energy


def bound_states(
    system: System, term: str, *, K_max: int | None = None, l_max: int | None = None, count: int = 1
) -> xr.Dataset:
    """The lowest `count` levels of a term, for any number of particles and any forces.

    Parameters
    ----------
    term
        Such as "1S" or "3Po"; docs/conventions.md gives the whole notation.
    K_max
        The highest degree of the harmonics. By default, what a few seconds allow.
    l_max
        Keep only the low-l harmonics of each pair's tree, which lets K_max reach the hundreds.
        By default all harmonics are kept unless they are too many; the attributes tell.

    Returns
    -------
    Along `state`: `energy`, variational at K_max; `limit`, extrapolated to infinite K, with
    `limit_error`; `converged`, if that error is below 0.1 %; and `bound`, if the level lies below
    the `threshold` of break-up. A level that ends above it has no limit, and gets NaN.
    `energy_at(cutoff, state)` shows the convergence. `radial` and `angular` hold the wave
    functions, for `wave_function`, `mean_value` and their kin.

    Warns
    -----
    ConvergenceWarning
        If a level has not converged or is not bound.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("He"), "1S", K_max=40)
    >>> round(float(levels.energy[0]), 6), round(float(levels.limit[0]), 3)
    (-2.901775, -2.904)
    """
    if whole_number(count, "count", 1) > MAX_STATES:
        raise ValueError(f"count={count} is beyond {MAX_STATES} states, the limit. Lower it.")
    plan = plan_channels(system, term, K_max, l_max)
    cusps = scales_of(system).has_cusps
    with working(f"Bound states of {system.name}"):
        space = ChannelSpace(plan)
        levels = solve_levels(space, count)
        threshold = lowest_threshold(space)
    fits = [extrapolate(levels.cutoffs, e, system.dimension, cusps) for e in levels.energies.T]
    energy, (limit, error), unit = levels.energies[-1], np.transpose(fits), system.units.energy
    error = error + levels.error + 1e-13 * abs(energy)
    bound = np.minimum(energy + levels.error, limit + error) < threshold
    limit = np.where(~bound & (limit >= threshold) & np.isfinite(error), np.nan, limit)
    result = xr.Dataset(
        {
            "energy": quantity("state", energy, "variational energy at K_max", unit),
            "limit": quantity("state", limit, "energy extrapolated to infinite K", unit),
            "limit_error": quantity("state", error + 0 * limit, "error of the limit", unit),
            "converged": ("state", error < _CONVERGED * abs(limit)),
            "bound": ("state", bound),
            "threshold": quantity((), threshold, "lowest break-up threshold", unit),
            "energy_at": quantity(
                ("cutoff", "state"), levels.energies, "energy at a cut-off", unit
            ),
        },
        coords={"state": np.arange(count), "cutoff": levels.cutoffs},
    ).merge(_wave_functions(space, levels))
    title = f"Bound states of {system.name} {plan.term}"
    details = space.details() | {"radial_order": levels.grid.order, "cusps": int(cusps)}
    result = describe(result, "bound states", title, system=system, term=plan.term, **details)
    if remark := _remark(result):
        flag_unconverged(result, remark)
    return result


def _remark(result: xr.Dataset) -> str:
    unit, K_max = result.energy.units, result.attrs["K_max"]
    for state in (result.isel(state=n) for n in range(result.sizes["state"])):
        if not state.bound:
            return (
                f"state {int(state.state)} is not shown to be bound: at K_max={K_max} it does not "
                f"lie below the threshold, {float(state.threshold):.6g} {unit}."
            )
        if not state.converged:
            return (
                f"state {int(state.state)} has not converged at K_max={K_max}: its limit is "
                f"{float(state.limit):.6g} ± {float(state.limit_error):.2g} {unit}. Raise K_max."
            )
    return ""


def _wave_functions(space: ChannelSpace, levels: Levels) -> xr.Dataset:
    """u(R) on the channels, as the product of a radial and an angular factor of low rank."""
    stages, grid = sorted(levels.states), levels.grid
    padded = np.zeros((len(stages), *levels.states[stages[-1]].shape))
    for row, K in zip(padded, stages, strict=True):
        row[..., : levels.states[K].shape[-1]] = levels.states[K]
    top = padded[-1].reshape(padded.shape[1], -1)
    top *= np.sign(top[np.arange(len(top)), abs(top).argmax(axis=1)])[:, None]
    padded *= np.where(np.einsum("ksrc,src->ks", padded, padded[-1]) < 0, -1, 1)[..., None, None]
    columns = leading_span(padded, space.size, 1e-6)
    radial = padded @ columns / np.sqrt(grid.weights)[:, None]
    length = space.system.units.length
    return xr.Dataset(
        {
            "radial": quantity(("stage", "state", "R", "component"), radial, "R^((d-1)/2) Psi"),
            "angular": quantity(("harmonic", "component"), space.on_harmonics(columns), "weight"),
        },
        coords={
            "stage": stages,
            "R": quantity("R", grid.R, "hyper-radius", length),
            "edge": quantity("edge", grid.edges, "end of a radial element", length),
            **space.harmonics.coords(),
        },
    )
