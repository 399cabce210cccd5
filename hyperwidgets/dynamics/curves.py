"""Adiabatic potential curves, and the derivative couplings between them."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..model.checks import require_memory, whole_number
from ..model.progress import working
from ..model.scales import scales_of
from ..model.schema import describe, quantity
from ..model.system import System, checked_system
from ..model.terms import Term
from ..representations.fragments.channels import MAX_CHANNELS, lowest_channels
from ..representations.harmonics.adiabatic import adiabatic_states, leading_span
from ..representations.harmonics.coupling import (
    ChannelMatrix,
    channel_matrix,
    quadrature_error,
    radii_up_to,
)
from ..representations.harmonics.extrapolation import extrapolate
from ..representations.harmonics.sizes import plan_channels
from ..representations.harmonics.space import ChannelSpace
from .matrices import checked_radii

_FEW_RADII = 20
_STEP = 1e-3  # of R, for the slope of W


def adiabatic_curves(
    system: System,
    term: str,
    *,
    R: Any,
    count: int = 6,
    K_max: int | None = None,
    l_max: int | None = None,
) -> xr.Dataset:
    """The lowest eigenvalues of the Hamiltonian at fixed hyper-radius, the barrier included.

    A basis cut at K_max has no bound fragments, so far enough out every curve rises to zero.
    `potential_error` shows where that begins; it is infinite where K_max says nothing.

    Returns
    -------
    `potential(R, channel)` with `potential_error`, and `coupling(R, row, column)`, the element
    <row| d/dR |column>. For three bodies each channel has the `label` and the `threshold` of the
    fragments in which its curve ends.

    Examples
    --------
    >>> curves = hw.adiabatic_curves(hw.System.named("He"), "1S", R=[1, 5], count=2, K_max=40)
    >>> curves.potential.values[1].round(3), curves.label.values.tolist()
    (array([-2.165, -0.888]), ['He+(1s) + e', 'He+(n=2) + e'])
    """
    radii, count = checked_radii(R), whole_number(count, "count", 1)
    scales = scales_of(checked_system(system))
    usual_K = 12 * math.ceil(
        min(max(radii.max() / scales.natural, 5), 40 if scales.has_cusps else 50)
    )
    most = None if K_max is not None and K_max <= 100 else 1000 if system.potential else 1700
    plan = plan_channels(system, term, K_max, l_max, usual_K=usual_K, most_channels=most)
    with working(f"Adiabatic curves of {system.name}"):
        space = ChannelSpace(plan)
        count = min(count, space.size)
        require_memory(
            64.0 * len(radii) * count * space.size, "So many curves and radii", "Use fewer."
        )
        few = np.outer(radii, [1 - _STEP, 1, 1 + _STEP]).ravel()
        sampled = few if len(radii) <= _FEW_RADII else radii_up_to(radii.max(), scales.natural)
        coupling = channel_matrix(space, sampled)
        values, vectors, error = _states(coupling, radii, count, space.size)
        error += _cutoff_error(space, coupling, radii, values)
        slopes = _derivative_couplings(coupling, radii, values, vectors)
        ends = end_labels(system, plan.term, count)
    energy, units = system.units.hbar2 / 2, system.units
    error = energy * error + quadrature_error(space, radii)[:, None]
    result = xr.Dataset(
        {
            "potential": quantity(("R", "channel"), energy * values, "potential", units.energy),
            "potential_error": quantity(("R", "channel"), error, "its error", units.energy),
            "coupling": quantity(("R", "row", "column"), slopes, "d/dR", f"1/{units.length}"),
        },
        coords={
            "R": quantity("R", radii, "hyper-radius", units.length),
            "channel": range(count),
            **ends,
        },
    )
    title = f"Adiabatic curves of {system.name} {plan.term}"
    return describe(result, "curves", title, system=system, term=plan.term, **space.details())


def end_labels(system: System, term: Term, count: int) -> dict[str, Any]:
    """Curves of one symmetry do not cross, so they end in the channels in order."""
    if len(system.particles) != 3:
        return {}
    channels = lowest_channels(system, term, min(count, MAX_CHANNELS))
    missing = count - len(channels)
    labels = [channel.label(whole_shell=True) for channel in channels] + [""] * missing
    thresholds = [channel.threshold for channel in channels] + [np.nan] * missing
    return {
        "label": ("channel", labels),
        "threshold": quantity("channel", thresholds, "threshold", system.units.energy),
    }


def _states(
    coupling: ChannelMatrix, R: np.ndarray, count: int, size: int
) -> tuple[np.ndarray, ...]:
    """Values, vectors, and what a shared basis for many radii has cost the values."""
    if len(R) <= _FEW_RADII or size < 150:
        values, vectors = adiabatic_states(coupling, R, count, size=size, tolerance=1e-11)
        return values, vectors, 1e-10 * abs(values)
    anchors = np.linspace(R.min() ** (1 / 3), R.max() ** (1 / 3), _FEW_RADII) ** 3
    columns = leading_span(adiabatic_states(coupling, anchors, count + 1, size=size)[1], size, 3e-6)
    values, vectors = adiabatic_states(coupling.projected(columns), R, count, direct=True)
    sampled, vectors = coupling.at(R, once=True), vectors @ columns.T
    residuals = sampled(vectors) - values[..., None] * vectors
    diagonal = (sampled.plain + sampled.potential_diagonal())[:, None, :size]
    distance = (
        abs(diagonal - values[..., None]) + 0.1 * abs(values[..., None]) + R[:, None, None] ** -2.0
    )
    return values, vectors, 3 * (residuals**2 / distance).sum(axis=-1)


def _cutoff_error(
    space: ChannelSpace, coupling: ChannelMatrix, R: np.ndarray, values: np.ndarray
) -> np.ndarray:
    if space.vectors == 1:
        return 0 * values
    count, step = values.shape[1], len(space.degrees) // 4
    step = step - step % 6 if step > 6 else max(step, 1)
    cutoffs = space.degrees[::-step][:3][::-1]
    if len(cutoffs) < 3 or space.size_at(cutoffs[0]) < count:
        return np.full(values.shape, np.inf)
    lower = [_states(coupling, R, count, space.size_at(K)) for K in cutoffs[:2]]
    series = np.stack([lower[0][0], lower[1][0], values], axis=-1).reshape(-1, 3)
    fits = np.array([extrapolate(cutoffs, row, space.system.dimension, False) for row in series])
    error = (abs(fits[:, 0] - series[:, 2]) + fits[:, 1]).reshape(values.shape)
    # Steps that are lost in the other errors show no trend, and need none.
    last_step = abs(lower[1][0] - values)
    error = np.where(last_step < 1e-6 * abs(values) + 10 * lower[1][2], 2 * last_step, error)
    if space.level.any():
        kept = np.eye(space.size_at(cutoffs[0]))[
            :, space.level[: space.size_at(cutoffs[0])] < space.level.max()
        ]
        if kept.shape[1] >= count:
            error += abs(
                _states(coupling.projected(kept), R, count, kept.shape[1])[0] - lower[0][0]
            )
    return error


def _derivative_couplings(
    coupling: ChannelMatrix, R: np.ndarray, values: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """By Hellmann and Feynman, with each state's sign kept along rising R."""
    order = np.argsort(R)
    first = vectors[order[0]]
    turns = [
        first[np.arange(len(first)), abs(first).argmax(axis=1)],
        *np.vecdot(vectors[order[1:]], vectors[order[:-1]]),
    ]
    vectors = vectors.copy()
    vectors[order] *= np.cumprod(np.where(np.array(turns) < 0, -1, 1), axis=0)[..., None]
    above, below = (coupling.at(R * (1 + s), once=True)(vectors) for s in (_STEP, -_STEP))
    slopes = vectors @ (above - below).mT / (2 * _STEP * R[:, None, None])
    gaps = values[:, None, :] - values[:, :, None]
    distinct = abs(gaps) > 1e-9 * abs(values).max(axis=1)[:, None, None]
    return np.divide(slopes, gaps, np.zeros_like(slopes), where=distinct)
