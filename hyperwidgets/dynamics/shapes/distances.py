"""How far apart two particles are."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import real_array
from ...model.functions import CheckedFunction, function_text
from ...model.progress import working
from ...model.schema import quantity
from ...model.system import Pair, checked_pair
from .stored import StoredLevels


def mean_value(levels: xr.Dataset, pair: Pair, function: Callable[[Any], Any]) -> xr.Dataset:
    """The mean of any function of a pair's distance, in each state that `bound_states` found.

    Pairs that differ only by identical particles have the same mean.

    Returns
    -------
    Along `state`: the `value` in the variational state, and its `limit` with `limit_error`.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S", count=2)
    >>> hw.mean_value(levels, (1, 2), lambda r: r).value.values.round(5)
    array([1.5, 6. ])
    """
    stored = StoredLevels.of(levels)
    ordered = checked_pair(pair, len(stored.system.particles))
    with working("Mean value"):
        means = stored.states.mean(
            ordered, CheckedFunction(function, f"The function of pair {pair}")
        )
    limit, error = stored.states.limit(means)
    result = xr.Dataset(
        {
            "value": quantity("state", means[-1], "mean in the finest state"),
            "limit": quantity("state", limit, "best estimate of the mean"),
            "limit_error": quantity("state", error, "error of the limit"),
        }
    )
    return stored.described(result, "mean", f"Mean of {function_text(function)}", pair=str(pair))


def pair_distribution(levels: xr.Dataset, pair: Pair, r: Any) -> xr.Dataset:
    """The probability `density(state, r)` of a pair's distance, with `density_error`.

    Its integral over r is one.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> round(hw.pair_distribution(levels, (1, 2), [1.0]).density.item() * np.e**2, 5)
    4.0
    """
    stored, distances = StoredLevels.of(levels), np.atleast_1d(real_array(r, "r"))
    if distances.ndim > 1 or (distances < 0).any():
        raise ValueError("r must be a flat list of distances, none below zero.")
    ordered, length = checked_pair(pair, len(stored.system.particles)), stored.system.units.length
    with working("Pair distribution"):
        density, error = stored.finest(stored.states.pair_density(ordered, distances))
    result = xr.Dataset(
        {
            "density": quantity(("state", "r"), density, "probability density", f"1/{length}"),
            "density_error": quantity(("state", "r"), error, "its error"),
        },
        coords={"r": quantity("r", distances, "distance", length)},
    )
    return stored.described(result, "distribution", "Pair distribution", pair=str(pair))
