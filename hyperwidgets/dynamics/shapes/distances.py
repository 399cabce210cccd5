"""How far apart two particles are."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ...model.checks import real_array
from ...model.functions import CheckedFunction, function_text
from ...model.progress import track, working
from ...model.schema import quantity
from ...model.system import Pair, checked_pair
from ...representations.harmonics.hyperangle import Rule, hyperangle_rule
from ...representations.harmonics.stored import Waves


def mean_value(levels: xr.Dataset, pair: Pair, function: Callable[[Any], Any]) -> xr.Dataset:
    """The mean of any function of a pair's distance, in each state that `bound_states` found.

    Pairs that differ only by identical particles have the same mean.

    Returns
    -------
    Along `state`: the `value` at K_max, and its `limit` with `limit_error`.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S", count=2)
    >>> hw.mean_value(levels, (1, 2), lambda r: r).value.values.round(5)
    array([1.5, 6. ])
    """
    waves = Waves.of(levels)
    with working("Mean value"):
        rule, density, root_mass = _density(waves, pair)
    r = waves.grid.R[:, None] * rule.sin / root_mass
    weights = (
        CheckedFunction(function, f"The function of pair {pair}")(r) * waves.grid.weights[:, None]
    )
    means = np.einsum(
        "ksrc,rcd,ksrd->ks",
        waves.radial,
        np.tensordot(weights, density, 1),
        waves.radial,
        optimize=True,
    )
    limit, error = waves.limit(means)
    result = xr.Dataset(
        {
            "value": quantity("state", means[-1], "mean at K_max"),
            "limit": quantity("state", limit, "mean extrapolated to infinite K"),
            "limit_error": quantity("state", error, "error of the limit"),
        }
    )
    return waves.described(result, "mean", f"Mean of {function_text(function)}", pair=str(pair))


def pair_distribution(levels: xr.Dataset, pair: Pair, r: Any) -> xr.Dataset:
    """The probability `density(state, r)` of a pair's distance, with `density_error`.

    Its integral over r is one.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> round(hw.pair_distribution(levels, (1, 2), [1.0]).density.item() * np.e**2, 5)
    4.0
    """
    waves, distances = Waves.of(levels), np.atleast_1d(real_array(r, "r"))
    if distances.ndim > 1 or (distances < 0).any():
        raise ValueError("r must be a flat list of distances, none below zero.")
    with working("Pair distribution"):
        rule, density, root_mass = _density(waves, pair)
        rows = []
        for distance in track(distances, "Distances"):
            u = waves.at(root_mass * distance / rule.sin)
            products = (u.reshape(len(u), -1, u.shape[-1]) @ density).reshape(u.shape)
            rows.append(np.tensordot(root_mass / rule.sin, np.vecdot(products, u), 1))
    values, length = np.stack(rows, axis=-1), waves.angular.system.units.length
    limit, error = waves.limit(values)
    result = xr.Dataset(
        {
            "density": quantity(("state", "r"), values[-1], "probability density", f"1/{length}"),
            "density_error": quantity(("state", "r"), error + abs(limit - values[-1]), "its error"),
        },
        coords={"r": quantity("r", distances, "distance", length)},
    )
    return waves.described(result, "distribution", "Pair distribution", pair=str(pair))


def _density(waves: Waves, pair: Pair) -> tuple[Rule, np.ndarray, float]:
    system = waves.angular.system
    pair = checked_pair(pair, len(system.particles))
    rule = hyperangle_rule(len(system.particles) - 1, int(waves.levels.stage.max()))

    def kind(members: Pair) -> set[object]:
        return {system.particles[number - 1] for number in members}

    # One row of a mixed symmetry tells identical particles apart; the whole state does not.
    alike = [other for other in system.pairs if kind(other) == kind(pair)]
    density = sum(waves.angular.pair_density(other, rule) for other in alike) / len(alike)
    return rule, np.asarray(density), math.sqrt(system.reduced_mass(pair))
