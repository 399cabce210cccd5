"""The whole wave function of three particles on a line, which lives on a plane."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ...geometry.jacobi import position_rows, vector_names
from ...harmonics.symmetry.projector import reference_tree
from ...model.schema import dataset, describe, quantity, require_kind, system_of
from ...model.spaces import PLACES
from ...model.system import System
from ...representations.on_sectors import OnSectors
from ...representations.registry import representation_of
from ...runtime.checks import Refusal, finite_number, whole_number
from ..requests import Variables, with_error
from .states import StoredLevels

CELLS = 96
_REACH = 2.5  # rms hyper-radii
_INHERITED = ("term", "K_max", "representation", "tolerance", "warning")


def jacobi_plane(
    result: xr.Dataset,
    *,
    channel: int | None = None,
    R_max: float | None = None,
    cells: int = CELLS,
) -> xr.Dataset:
    """`psi(y, x)` of three particles on a line, over their two Jacobi coordinates.

    R^2 = x^2 + y^2, so the hypersphere is a circle. The sign of psi is chosen to be positive at
    a spot beside the origin.

    Parameters
    ----------
    result
        Of `bound_states`: then psi also lies along `state`, has the norm 1, and comes with
        `psi_error`. Or of `eigenphases`: then psi is F / sqrt(R) for the regular solution F that is
        the eigenchannel `channel`, by default 0, with the amplitude 1 at the last radius. It is NaN
        beyond that, and comes with the `phase_error` there.
    R_max, cells
        Half the side of the square, and the number of cells along it. By default it reaches to the
        phases' last radius, or to 2.5 times the largest rms hyper-radius.

    Returns
    -------
    Also `collision(ray)`, the six angles from the x axis at which a `pair` meets.

    Examples
    --------
    >>> plane = hw.jacobi_plane(hw.bound_states(hw.System.named("contact bosons"), "e"))
    >>> np.degrees(plane.collision.values).round()
    array([ 30.,  90., 150., 210., 270., 330.])
    """
    require_kind(result, "bound states", "eigenphases", source="hw.bound_states or hw.eigenphases")
    system = system_of(result)
    if not has_plane(system):
        raise Refusal(
            f"{system.name} has {len(system.particles)} particles {PLACES[system.space]}, and only "
            "three on a line have a Jacobi plane. hw.wave_function takes any positions."
        )
    if system.by_wave and any(particle.spin for particle in system.particles):
        raise Refusal(
            f"The force of {system.name} mixes its spins, so no one function shows a state. "
            "hw.wave_function gives one for each state of the spins."
        )
    cells = 2 * -(-whole_number(cells, "cells", 2) // 2)  # even, so that none is centred on R = 0
    reach = None if R_max is None else finite_number(R_max, "R_max", positive=True)
    if result.attrs["kind"] == "eigenphases":
        variables = _solution(result, channel or 0, axis := _axis(reach or result.R[-1], cells))
        coords = {"energy": result.energy.variable, "channel": ((), channel or 0)}
    elif channel is not None:
        raise Refusal(f"channel={channel} is for eigenphases. Choose a level by isel(state=...).")
    else:
        stored = StoredLevels.of(result)
        variables = _levels(stored, axis := _axis(reach or _usual_reach(stored), cells))
        coords = {"state": stored.levels.state.values}
    details = {name: result.attrs.get(name) for name in _INHERITED}
    plane = _labelled(system, axis, variables, coords, **details)
    return plane.isel(state=0) if "state" in coords and stored.is_single else plane


def has_plane(system: System) -> bool:
    return system.space == 1 and len(system.particles) == 3


def sketched_plane(
    system: System, psi: Callable[[np.ndarray], np.ndarray], R_max: float
) -> xr.Dataset:
    """The same for one rough function of the Jacobi vectors, with no error."""
    axis = _axis(R_max, CELLS)
    variables = {"psi": quantity(("y", "x"), _upright(psi(_points(axis)), axis), "wave function")}
    return _labelled(system, axis, variables, {})


def _axis(reach: float | xr.DataArray, cells: int) -> np.ndarray:
    return float(reach) * np.linspace(-1, 1, 2 * cells + 1)[1::2]


def _points(axis: np.ndarray) -> np.ndarray:
    """The Jacobi vectors (point, vector, axis), row by row."""
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2, 1)


def _upright(psi: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """Fold values (..., point) into squares, with a sign that holds as a parameter moves."""
    spot = np.exp(-((_points(axis / axis[-1])[..., 0] - [0.05, 0.03]) ** 2).sum(axis=1) / 0.002)
    signs = np.where(np.nan_to_num(psi) @ spot < 0, -1, 1)[..., None]
    return (signs * psi).reshape(*psi.shape[:-1], len(axis), len(axis))


def _usual_reach(stored: StoredLevels) -> float:
    sizes, is_bound = stored.states.rms_hyperradii(), stored.levels.bound.values
    return float(f"{_REACH * sizes[is_bound | ~is_bound.any()].max():.2g}")


def _levels(stored: StoredLevels, axis: np.ndarray) -> Variables:
    psi, error = stored.finest(stored.states.values(_points(axis)).real)
    psi = _upright(psi, axis)
    return with_error("psi", ("state", "y", "x"), psi, error.reshape(psi.shape), "wave function")


def _solution(phases: xr.Dataset, channel: int, axis: np.ndarray) -> Variables:
    """A column of F = U^T sin(phi) A, which is smooth in sqrt(R)."""
    from scipy.interpolate import CubicSpline

    if whole_number(channel, "channel") not in phases.channel:
        last = int(phases.channel.max())
        raise Refusal(f"channel={channel} is not among the phases. Choose one from 0 to {last}.")
    shares = np.sin(phases.phase.values) * phases.amplitude.values[..., channel]
    radii, F = phases.R.values, (shares[:, None] @ phases.eigenchannel.values)[:, 0]
    xi, representation = _points(axis), representation_of(phases)
    R = np.linalg.norm(xi, axis=(1, 2))
    inside, psi = radii[-1] >= R, np.full(len(R), np.nan)
    assert isinstance(representation, OnSectors)
    angular = representation.channel_values(phases, xi[inside] / R[inside, None, None])
    radial = CubicSpline(np.sqrt(radii), F / np.sqrt(radii)[:, None])(np.sqrt(R[inside]))
    psi[inside] = np.vecdot(radial, angular)
    return {
        "psi": quantity(("y", "x"), _upright(psi, axis), "wave function"),
        "phase_error": phases.phase_error.variable[-1],
    }


def _labelled(
    system: System,
    axis: np.ndarray,
    variables: Variables,
    coords: Variables,
    **details: str | float | None,
) -> xr.Dataset:
    """Add the axes, and the rays on which r_i - r_j = a x + b y vanishes."""
    tree = reference_tree(system)
    rows = position_rows(tree, system.masses)
    a, b = np.transpose([rows[i - 1] - rows[j - 1] for i, j in system.pairs])
    angles = np.arctan2(a, -b).round(14) % np.pi
    order = np.argsort(angles)
    rays = quantity("ray", np.r_[angles[order], angles[order] + np.pi], "angle of a ray", "rad")
    coords = coords | {"pair": ("ray", [str(system.pairs[n]) for n in order] * 2)}
    for name, joins in zip("xy", vector_names(tree), strict=True):
        coords[name] = quantity(name, axis, f"Jacobi coordinate {joins}", system.units.length)
    plane, title = dataset(variables | {"collision": rays}, coords), f"Jacobi plane: {system.name}"
    return describe(plane, "plane", title, system=system, copied=True, tree=str(tree), **details)
