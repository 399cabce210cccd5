"""Moments of inertia and of charge, which depend on all particles at once.

R is integrated exactly. The angles are sampled by scrambled Sobol points, whose independent
batches give the error.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import eval_legendre, ndtri

from ...geometry.coordinates import inertia
from ...geometry.jacobi import position_rows
from ...harmonics.values import value_table
from ...model.checks import whole_number
from ...model.progress import track, working
from ...model.schema import quantity
from ...representations.harmonics.stored import Waves

_BATCHES, _POINTS = 8, 2048
_VALUES_AT_ONCE = 4_000_000


def moments_of_inertia(levels: xr.Dataset) -> xr.Dataset:
    """The mean principal moments `inertia(state, principal_axis)`, rising, with `inertia_error`.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> hw.moments_of_inertia(levels).inertia.values.round(4)  # a rod with <r^2> = 3
    array([[0., 3., 3.]])
    """
    waves = Waves.of(levels)
    mean, error = _sampled(waves, inertia, np.full(3, 2))
    units, dims = waves.angular.system.units, ("state", "principal_axis")
    unit = f"{units.mass} {units.length}^2"
    result = xr.Dataset(
        {
            "inertia": quantity(dims, mean, "mean moment of inertia", unit),
            "inertia_error": quantity(dims, error, "error of sampling and cut-off", unit),
        }
    )
    return waves.described(result, "inertia", "Moments of inertia")


def multipole_moments(levels: xr.Dataset, *, order: int = 2) -> xr.Dataset:
    """The electric multipoles of each set of identical particles, about the centre of mass.

    With Q_lm the sum of q r^l C_lm over a set, `moment` is the mean of Q_l0 in the state M = L,
    and `strength` is the root of the mean of the sum of |Q_lm|^2. The strength measures the
    set's multipole field even in an S state, where all moments beyond the charge vanish.

    Returns
    -------
    Both along (state, set, order), each with an error.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> (hw.multipole_moments(levels).strength.sel(set="e").values ** 2).round(3)
    array([[ 1. ,  3. , 22.5]])
    """
    waves, order = Waves.of(levels), whole_number(order, "order")
    if order > 8:
        raise ValueError(f"order={order} is beyond 8, where the far tail decides. Lower it.")
    system, l = waves.angular.system, np.arange(order + 1)
    kinds = list(dict.fromkeys(system.particles))
    charges = np.array([[p.charge * (p == kind) for p in system.particles] for kind in kinds])
    to_positions = position_rows(waves.angular.tree, system.masses)

    def observables(xi: np.ndarray) -> np.ndarray:
        positions = to_positions @ xi
        r = np.linalg.norm(positions, axis=-1)
        directions, powers = positions / np.where(r, r, 1)[..., None], r[:, None] ** l[:, None]
        along_z = powers * eval_legendre(l[:, None], directions[:, None, :, 2])
        between = eval_legendre(l[:, None, None], (directions @ directions.mT)[:, None])
        squares = np.einsum(
            "si,pli,plij,plj,sj->psl", charges, powers, between, powers, charges, optimize=True
        )
        return np.stack([(along_z @ charges.T).mT, squares], axis=1).reshape(len(xi), -1)

    found = _sampled(waves, observables, np.ravel([[l] * len(kinds), [2 * l] * len(kinds)]))
    mean, error = (values.reshape(-1, 2, len(kinds), len(l)).swapaxes(0, 1) for values in found)
    L = int(waves.angular.spec.labels["L"][0])
    allowed, strength = (l % 2 == 0) & (l <= 2 * L), np.sqrt(mean[1])
    dims, unit = ("state", "set", "order"), f"e {system.units.length}^order"
    result = xr.Dataset(
        {
            "moment": quantity(dims, mean[0] * allowed + 0.0, "mean of Q_l0", unit),
            "moment_error": quantity(dims, np.where(allowed, error[0], 0), "its error", unit),
            "strength": quantity(dims, strength, "root mean square of Q_l", unit),
            "strength_error": quantity(
                dims, np.sqrt(mean[1] + error[1]) - strength, "its error", unit
            ),
        },
        coords={"set": [kind.name for kind in kinds], "order": l},
    )
    return waves.described(result, "multipoles", "Multipole moments")


def _sampled(
    waves: Waves, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Means (state, observable) and errors of functions that scale as these powers of R."""
    from scipy.stats import qmc

    used = np.flatnonzero(abs(waves.angular.columns).max(axis=1) > 1e-13)
    spec, columns = waves.angular.spec.take(used), waves.angular.columns[used]
    spec = replace(spec, labels=spec.labels | {"M": spec.labels["L"]})
    weights = waves.grid.weights[:, None] * waves.grid.R[:, None] ** np.r_[0, powers]
    means = []
    with working("Sampling shapes"):
        for batch in track(range(_BATCHES), "Batches"):
            uniform = qmc.Sobol(spec.dimension, rng=batch).random(_POINTS)
            points = ndtri(uniform.clip(1e-12, 1 - 1e-12))
            points /= np.linalg.norm(points, axis=1, keepdims=True)
            pieces = np.array_split(points, -(-spec.size * _POINTS // _VALUES_AT_ONCE))
            values = np.hstack([columns.T @ value_table(spec, piece) for piece in pieces])
            density = (abs(waves.radial @ values) ** 2).mT @ weights
            shapes = observables(points.reshape(_POINTS, -1, 3))
            means.append((density[..., 1:] * shapes).sum(axis=2) / density[..., :1].sum(axis=2))
    mean = np.mean(means, axis=0)
    limit, error = waves.limit(mean)
    scatter = np.std(means, axis=0, ddof=1)[-1] / np.sqrt(_BATCHES)
    return mean[-1], 2 * scatter + error + abs(limit - mean[-1])
