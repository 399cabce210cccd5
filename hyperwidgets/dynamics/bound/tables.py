"""The error that a tabulated potential leaves in levels."""

from functools import partial

import numpy as np
import xarray as xr

from ...model.schema import quantity
from ...model.system import Pair, System
from ...radial.meshes.grid import Grid
from ...runtime.remarks import flag_unconverged
from ..requests import Request
from ..table_errors import beyond_tolerance, table_remarks, tables_of


def first_order_error(levels: xr.Dataset, request: Request) -> np.ndarray:
    """The mean of the curves' uncertainty over each state's density in r, summed over the pairs."""
    error = np.zeros(levels.sizes["state"])
    for pair, count, table in tables_of(request.system):
        error += count * table.curve.first_order_error(partial(_density, levels, request, pair))
    return error


def add_table_error(levels: xr.Dataset, request: Request, error: np.ndarray) -> None:
    """Give levels their `table_error`, and count it in their other errors."""
    system, unit, tables = request.system, levels.energy.units, tables_of(request.system)
    bodies = len(system.particles) if isinstance(system, System) else 2
    if texts := [table.zero_text for _, _, table in tables if table.zero_text]:
        levels.attrs["energy_zero"] = " ".join(dict.fromkeys(texts))
    if any(table.curve.is_open for _, _, table in tables):
        # A particle that leaves parts from all the others.
        rises = (t.curve.guessed_rise * (bodies - 1 if pair else 1) for pair, _, t in tables)
        _drop_threshold(levels, max(rises))
    error[np.isnan(levels.limit.values)] = np.nan
    levels["table_error"] = quantity("state", error, "the tables' share of limit_error", unit)
    levels.limit_error.values += error
    levels.energy_error.values += error
    if bodies > 2 and levels.threshold < 0:  # the fragments have fewer pairs than the whole
        levels.threshold_error.values += np.nan_to_num(error[0])
    if request.tolerance is None:
        levels.attrs["tolerance"] += np.nanmax(error, initial=0)
    elif (missed := (levels.converged & (levels.limit_error > request.tolerance)).values).any():
        levels.converged.values[missed] = False
        n = missed.argmax()
        flag_unconverged(levels, beyond_tolerance(f"state {n} open by {error[n]:.2g} {unit}"))
    if (is_marginal := (levels.bound & (levels.limit + error >= levels.threshold)).values).any():
        n = is_marginal.argmax()
        flag_unconverged(
            levels, f"state {n} is bound by less than the table leaves open, {error[n]:.1g} {unit}."
        )
    flag_unconverged(levels, *table_remarks(system))


def _density(levels: xr.Dataset, request: Request, pair: Pair | None, r: np.ndarray) -> np.ndarray:
    """The probability density (state, r) of a pair's distance, or else of the hyper-radius."""
    if not isinstance(request.system, System):
        grid = Grid(levels.edge.values, levels.attrs["radial_order"])
        return (grid.interpolate(levels.radial.values.swapaxes(0, 1), r) ** 2).sum(axis=2).T
    if pair:
        return request.representation.states(levels).pair_density(pair, r)[-1]
    densities = (levels.radial.isel(stage=-1) ** 2).sum("component").transpose("state", "R")
    return np.array([np.interp(r, levels.R, density, 0, 0) for density in densities.values])


def _drop_threshold(levels: xr.Dataset, guessed_rise: float) -> None:
    """For a table with no asymptote: blank the threshold, and the levels above its last row."""
    lost = ~(levels.energy.values < float(levels.threshold) - guessed_rise)
    for name in ("energy", "energy_error", "limit", "limit_error", "energy_at"):
        levels[name].values[..., lost] = np.nan
    levels.bound.values[lost] = levels.converged.values[lost] = False
    levels.threshold.values[...] = levels.threshold_error.values[...] = np.nan
    if lost.any():
        remark = f"state {lost.argmax()} lies above the table's last row. Extend the table."
        flag_unconverged(levels, remark)
