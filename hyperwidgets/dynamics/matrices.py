"""The matrices of section 5, between the channels of a term."""

from typing import Any

import numpy as np
import xarray as xr

from ..model.checks import finite_number, one_of, real_array, require_memory
from ..model.progress import working
from ..model.scales import scales_of
from ..model.schema import describe, matrix, quantity
from ..model.system import Pair, System
from ..representations.harmonics.coupling import channel_matrix
from ..representations.harmonics.pair_matrices import charge_terms
from ..representations.harmonics.sizes import plan_channels
from ..representations.harmonics.space import ChannelSpace


def charge_matrix(
    system: System, term: str, *, K_max: int | None = None, by: str | None = None
) -> xr.DataArray:
    """The matrix Z, along (row, column), for which the Coulomb energy is Z / R.

    Its rows are the channels of `symmetric_basis`.

    Parameters
    ----------
    by
        "pair" or "set" adds a first dimension `part`, over which Z is the sum: one part for
        each pair of particles, or for each pair of sets of identical particles (section 5.3).

    Examples
    --------
    >>> Z = hw.charge_matrix(hw.System.named("He"), "1S", K_max=0, by="set")
    >>> Z.part.values.tolist(), Z.values.ravel().round(6), round(float(Z.sum()), 6)
    (['e-e', 'e-He'], array([ 1.200422, -6.790611]), -5.590189)
    """
    plan = plan_channels(system, term, K_max, usual_K=12, most_channels=np.inf, quick=True)
    parts: dict[str, list[Pair]] = {"": list(system.pairs)}
    if by is not None:
        parts = _parts(system, one_of(by, "by", ["pair", "set"]))
    size = sum(plan.counts.values())
    require_memory(
        16.0 * len(parts) * size**2, f"{len(parts)} matrices of size {size}", "Lower K_max."
    )
    with working("Charge matrix"):
        space = ChannelSpace(plan)
        values = [
            charge_terms(space, [_strength(system, frame.pairs, pairs) for frame in space.frames])
            for pairs in parts.values()
        ]
    units = f"{system.units.energy} {system.units.length}"
    result = _stacked(space, np.array(values), "part", list(parts), "Z", units)
    result = result if by else result.isel(part=0, drop=True)
    title = f"Z of {system.name} {plan.term}"
    return describe(result, "matrix", title, system=system, term=plan.term, **space.details())


def k2_matrix(
    system: System, term: str, *, energy: float, R: Any, K_max: int | None = None
) -> xr.DataArray:
    """The matrix k^2(R) in u'' + k^2 u = 0, along (row, column), or (R, row, column) for a list.

    k^2 = (2 / hbar^2) (E - V) - [K (K + d - 2) + (d - 1) (d - 3) / 4] / R^2, plus any extra term.

    Examples
    --------
    >>> k2 = hw.k2_matrix(hw.System.named("He"), "1S", energy=-2, R=1, K_max=0)
    >>> round(k2.item(), 5)  # 2 (-2 + 5.590189) - 15 / 4
    3.43038
    """
    energy, radii = finite_number(energy, "energy"), checked_radii(R)
    plan = plan_channels(system, term, K_max, usual_K=12, most_channels=np.inf, quick=True)
    size = sum(plan.counts.values())
    require_memory(
        24.0 * len(radii) * size**2, f"{len(radii)} matrices of size {size}", "Lower K_max."
    )
    scales_of(system)
    with working("k² matrix"):
        space = ChannelSpace(plan)
        values = 2 * energy / system.units.hbar2 * np.eye(size) - channel_matrix(space, radii)(
            radii
        )
    where = quantity("R", radii, "hyper-radius", system.units.length)
    result = _stacked(space, values, "R", where, "k2", f"1/{system.units.length}^2")
    result = result if np.ndim(R) else result.isel(R=0)
    title = f"k² of {system.name} {plan.term}"
    details = space.details() | {"energy": energy}
    return describe(result, "matrix", title, system=system, term=plan.term, **details)


def checked_radii(R: Any) -> np.ndarray:
    """One hyper-radius or a list of them, as an array."""
    radii = np.atleast_1d(real_array(R, "R"))
    if radii.ndim > 1 or not radii.size or radii.min() <= 0:
        raise ValueError(
            f"R has shape {radii.shape} and the least value {radii.min(initial=np.inf):g}. Pass "
            "one radius or a flat list of them, all above zero, where the barrier is finite."
        )
    return radii


def _parts(system: System, by: str) -> dict[str, list[Pair]]:
    if by == "pair":
        return {f"{i}-{j}": [(i, j)] for i, j in system.pairs}
    parts: dict[str, list[Pair]] = {}
    for pair in system.pairs:
        kinds = sorted((system.particles[n - 1] for n in pair), key=system.particles.index)
        parts.setdefault("-".join(kind.name for kind in kinds), []).append(pair)
    return parts


def _strength(system: System, alike: list[Pair], wanted: list[Pair]) -> float:
    return sum(system.coulomb_strength(pair) for pair in alike if pair in wanted)


def _stacked(
    space: ChannelSpace, values: np.ndarray, dim: str, along: Any, name: str, units: str
) -> xr.DataArray:
    first = matrix(values[0], space.labels, space.labels, name=name, units=units)
    coords = {**first.coords, dim: along}
    return xr.DataArray(values, coords, (dim, "row", "column"), name, first.attrs)
