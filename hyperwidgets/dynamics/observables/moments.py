"""Moments of inertia and of charge, which depend on all particles at once."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.special import eval_legendre

from ...geometry.coordinates import inertia
from ...geometry.jacobi import position_rows
from ...runtime.checks import Refusal, whole_number
from ..requests import with_error
from .states import StoredLevels, with_table_errors

MAX_ORDER = 8


@with_table_errors
def moments_of_inertia(levels: xr.Dataset) -> xr.Dataset:
    """The mean principal moments `inertia(state, principal_axis)`, rising, with `inertia_error`.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> hw.moments_of_inertia(levels).inertia.values.round(4)  # a rod with <r^2> = 3
    array([[0., 3., 3.]])
    """
    stored = StoredLevels.of(levels)
    mean, error = _means(stored, lambda xi: inertia(_in_space(xi)), np.full(3, 2))
    units, dims = stored.system.units, ("state", "principal_axis")
    unit = f"{units.mass} {units.length}^2"
    variables = with_error("inertia", dims, mean, error, "mean moment of inertia", unit)
    return stored.result("inertia", "Moments of inertia", variables)


@with_table_errors
def multipole_moments(levels: xr.Dataset, *, order: int = 2) -> xr.Dataset:
    """The electric multipoles of each set of identical particles, about the centre of mass.

    With Q_lm the sum of q r^l C_lm over a set, `moment` is the mean of Q_l0 in the state M = L,
    and `strength` is the root of the mean of the sum of |Q_lm|^2. The strength measures the
    set's multipole field even in an S state, where all moments beyond the charge vanish. A line
    lies along z, and a plane across it. A term with a J has M = J.

    Returns
    -------
    Both along (state, set, order), each with an error. From `order=2` on there is also
    `quadrupole(state)`, the spectroscopic moment: the mean of the sum of q (3 z^2 - r^2) over all
    particles, and so twice the sum of their `moment`s.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("H"), "S")
    >>> (hw.multipole_moments(levels).strength.sel(set="e").values ** 2).round(3)
    array([[ 1. ,  3. , 22.5]])
    """
    stored, order = StoredLevels.of(levels), whole_number(order, "order")
    if order > MAX_ORDER:
        raise Refusal(f"order={order} is beyond {MAX_ORDER}, where the far tail decides. Lower it.")
    system, l = stored.system, np.arange(order + 1)
    kinds = list(dict.fromkeys(system.particles))
    charges = np.array([[p.charge * (p == kind) for p in system.particles] for kind in kinds])
    to_positions = position_rows(stored.states.tree, system.masses)

    def observables(xi: np.ndarray) -> np.ndarray:
        """Q_l0, and by the addition theorem sum_ij q_i q_j r_i^l r_j^l P_l(cos theta_ij)."""
        positions = to_positions @ _in_space(xi)
        r = np.linalg.norm(positions, axis=-1)
        directions, powers = positions / np.where(r, r, 1)[..., None], r[:, None] ** l[:, None]
        along_z = powers * eval_legendre(l[:, None], directions[:, None, :, 2])
        between = eval_legendre(l[:, None, None], (directions @ directions.mT)[:, None])
        squares = np.einsum(
            "si,pli,plij,plj,sj->psl", charges, powers, between, powers, charges, optimize=True
        )
        return np.stack([(along_z @ charges.T).mT, squares], axis=1).reshape(len(xi), -1)

    powers = np.ravel([[l] * len(kinds), [2 * l] * len(kinds)])
    by_kind = np.reshape(_means(stored, observables, powers), (2, -1, 2, len(kinds), len(l)))
    (moment, square), (moment_error, square_error) = by_kind.swapaxes(1, 2)
    # Parity and the triangle rule forbid the others.
    term = stored.states.term
    is_allowed = (l % 2 == 0) & (
        (l <= 2 * (term.L if term.J is None else term.J)) | (system.space < 3)
    )
    moment, moment_error = np.where(is_allowed, [moment, moment_error], 0)
    square = square.clip(0)  # a multipole that vanishes identically may round below zero
    strength = np.sqrt(square)
    strength_error = np.sqrt(square + square_error) - strength
    dims, unit = ("state", "set", "order"), f"e {system.units.length}^order"
    variables = with_error("moment", dims, moment, moment_error, "mean of Q_l0", unit)
    variables |= with_error("strength", dims, strength, strength_error, "rms of Q_l", unit)
    if order >= 2:
        total, error = (2 * each[..., 2].sum(axis=1) for each in (moment, moment_error))
        unit = f"e {system.units.length}^2"
        variables |= with_error("quadrupole", "state", total, error, "quadrupole moment", unit)
    coords = {"set": [kind.name for kind in kinds], "order": l}
    return stored.result("multipoles", "Multipole moments", variables, coords)


def _in_space(xi: np.ndarray) -> np.ndarray:
    """Vectors with three axes: a line is the z axis, and a plane that of x and y."""
    padding = {1: (2, 0), 2: (0, 1), 3: (0, 0)}[xi.shape[-1]]
    return np.pad(xi, [(0, 0), (0, 0), padding])


def _means(
    stored: StoredLevels, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Means (state, observable) and errors of functions that scale as these powers of R."""
    means, sampling_error = stored.states.moments(observables, powers)
    mean, error = stored.finest(means)
    return mean, error + sampling_error
