"""How far apart the particles are."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...model.arguments import checked_triple
from ...model.forms.kinds import function_text
from ...model.schema import quantity
from ...model.system import Pair, kinds_of_pair
from ...runtime.checks import Refusal, real_array
from ...runtime.functions import CheckedFunction
from ...runtime.remarks import collecting, flag_unconverged
from ..requests import Variables, with_error
from .states import StoredLevels, with_table_errors
from .triples import triple_means

_NO_CONTACT = 1e-12  # of the density of an even cloud of the states' size; less than this is noise


@with_table_errors
def mean_value(levels: xr.Dataset, pair: Sequence[int], function: Callable[..., Any]) -> xr.Dataset:
    """The mean of any function of a pair's distance, or of a triple's three, in each bound state.

    Pairs or triples that differ only by identical particles have the same mean.

    Parameters
    ----------
    pair
        Two particles (i, j), or three (i, j, k).
    function
        f(r_ij) for a pair. It is searched for jumps and peaks; name one that is narrower than 1e-4
        of its radius with `with_breaks`. For a triple it is f(r_ij, r_ik, r_jk), which is not
        searched. Among four or more bodies that mean is sampled, and has two or three digits.

    Returns
    -------
    Along `state`: the `value` at the finest cut-off, and its `limit`, each with its error.
    A pair's mean that diverges at r = 0 is infinite. If the integral is in doubt, so is the error.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S", count=2)
    >>> hw.mean_value(levels, (1, 2), lambda r: r).value.values.round(5)
    array([1.5, 6. ])
    >>> helium = hw.bound_states(hw.System.named("He"), "1S")
    >>> round(hw.mean_value(helium, (1, 2, 3), lambda r12, r1, r2: 1 / (r1 * r2)).value.item(), 5)
    2.70866
    """
    stored, quadrature = StoredLevels.of(levels), np.zeros(1)
    with collecting() as remarks:
        if isinstance(pair, tuple | list | np.ndarray) and len(pair) > 2:
            triple = checked_triple(pair, len(stored.system.particles))
            means, quadrature = triple_means(stored, triple, function)
            details = {"triple": str(triple)}
        else:
            checked = CheckedFunction(function, f"The function of pair {pair}")
            means = stored.states.mean(stored.checked_pair(pair), checked)
            details = {"pair": str(pair)}
    limit, error = stored.limit(np.where(np.isinf(means), 0, means))
    variables = _value_and_limit(means[-1], limit, error + (np.inf if remarks else quadrature))
    result = stored.result("mean", f"Mean of {function_text(function)}", variables, None, **details)
    flag_unconverged(result, *(remark.text for remark in remarks))
    return result


@with_table_errors
def contact_density(levels: xr.Dataset, pair: Pair) -> xr.Dataset:
    """The mean of delta^3(r) for a pair, in each bound state: its density per volume at r = 0.

    It sets hyperfine splittings and rates of annihilation. In a plane it is the mean of delta^2(r),
    and on a line that of delta(x). It is for one pair, and is not summed over those like it.

    Returns
    -------
    Along `state`: the `value` at the finest cut-off, and its `limit`, each with its error.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S", count=2)
    >>> (np.pi * hw.contact_density(levels, (1, 2)).value.values).round(6)
    array([1.   , 0.125])
    """
    stored = StoredLevels.of(levels)
    checked, space = stored.checked_pair(pair), stored.system.space
    *means, error = stored.states.contact(checked)
    noise = _NO_CONTACT / stored.states.rough_distance(checked) ** space
    value, limit = np.where(np.less(means, noise), 0, means)
    unit = f"1/{stored.system.units.length}" + ("" if space == 1 else f"^{space}")
    variables = _value_and_limit(value, limit, stored.if_bound(error + noise), unit)
    return stored.result("mean", "Contact density", variables, pair=str(pair))


def _value_and_limit(
    value: np.ndarray, limit: np.ndarray, error: np.ndarray, unit: str | None = None
) -> Variables:
    """A mean in the finest state, which may be infinite, and its limit with this error."""
    value_error = abs(np.where(np.isinf(value), 0, value) - limit) + error
    limit = np.where(np.isinf(value), value, limit)
    variables = with_error("value", "state", value, value_error, "mean in the finest state", unit)
    return variables | with_error("limit", "state", limit, error, "best estimate of the mean", unit)


@with_table_errors
def rms_radius(levels: xr.Dataset) -> xr.Dataset:
    """The root of the mean square distance of the particles from their centre of mass.

    The particles are points, and count alike. The centre of an atom is its fixed nucleus.

    Returns
    -------
    Along `state`: the `radius` over all particles of finite mass, with `radius_error`. Along
    (state, set): `set_radius` and `set_radius_error` for each kind of particle.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> round(hw.rms_radius(levels).radius.item() ** 2, 6)
    3.0
    """
    stored = StoredLevels.of(levels)
    system, kinds = stored.system, list(dict.fromkeys(stored.system.particles))
    squares = _squares_from_centre(stored)
    groups = [[math.isfinite(mass) for mass in system.masses]]
    groups += [[particle == kind for particle in system.particles] for kind in kinds]
    means = np.stack([squares[..., group].mean(axis=-1) for group in groups], axis=-1)
    r, error = stored.limit(np.sqrt(means))
    unit, dims = system.units.length, ("state", "set")
    variables = with_error("radius", "state", r[:, 0], error[:, 0], "root mean square radius", unit)
    variables |= with_error("set_radius", dims, r[:, 1:], error[:, 1:], "radius of one kind", unit)
    names = [kind.name for kind in kinds]
    return stored.result("radius", "Root mean square radius", variables, {"set": names})


def _squares_from_centre(stored: StoredLevels) -> np.ndarray:
    """Each particle's mean square distance from the centre of mass: (stage, state, particle).

    With w = m / M, that of particle i is sum_j w_j <r_ij^2> - sum_(j<k) w_j w_k <r_jk^2>.
    """
    masses = np.array(stored.system.masses)
    w = np.isinf(masses) * 1.0 if np.isinf(masses).any() else masses / masses.sum()
    kinds = kinds_of_pair(stored.system)
    means = {first: stored.states.mean(first, np.square) for first in kinds}
    between = np.zeros((*means[1, 2].shape, len(masses), len(masses)))
    for first, pairs in kinds.items():
        for i, j in pairs:
            between[..., i - 1, j - 1] = between[..., j - 1, i - 1] = means[first]
    to_others = between @ w
    return (to_others - (to_others @ w)[..., None] / 2).clip(0)


@with_table_errors
def pair_distribution(levels: xr.Dataset, pair: Pair, r: Any) -> xr.Dataset:
    """The probability `density(state, r)` of a pair's distance, with `density_error`.

    Its integral over r is one.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> round(hw.pair_distribution(levels, (1, 2), [1.0]).density.item() * np.e**2, 5)
    4.0
    """
    stored, r = StoredLevels.of(levels), np.atleast_1d(real_array(r, "r"))
    if r.ndim > 1 or (r < 0).any():
        raise Refusal("r must be a flat list of distances, none below zero.")
    checked = stored.checked_pair(pair)
    density, error = stored.finest(stored.states.pair_density(checked, r))
    error += stored.states.lost_density(checked)[:, None]
    length, dims = stored.system.units.length, ("state", "r")
    variables = with_error("density", dims, density, error, "probability density", f"1/{length}")
    coords = {"r": quantity("r", r, "distance", length)}
    return stored.result("distribution", "Pair distribution", variables, coords, pair=str(pair))
