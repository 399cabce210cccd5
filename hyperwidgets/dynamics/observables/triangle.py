"""The probability of each shape of the triangle that three bodies form.

At each shape |psi|^2 is averaged over the orientations, by an exact rule, and integrated over the
size, by the trapezoidal rule in log R.
"""

import numpy as np
import xarray as xr

from ...geometry.jacobi import jacobi_rows
from ...model.schema import quantity
from ...runtime.checks import Refusal, whole_number
from ...runtime.progress import working
from ..requests import with_error
from .states import StoredLevels

_INSIDE = 1e-7  # by which the grid shrinks, so that no two particles coincide
# Of a cell: with 1 / sqrt(u) taken there for u = 0, the trapezoidal rule integrates that pole.
_AT_SIDE = 1 / (2 * 1.4603545) ** 2  # the number is -zeta(1/2)
_SIZES = 36  # hyper-radii in the integral over the triangle's size
_PROBED_SHAPES = 12  # at which the range of sizes is looked for
_PROBES_PER_OCTAVE, _OCTAVES_BELOW, _OCTAVES_ABOVE = 8, 9, 5  # about the rms hyper-radius
_NEGLIGIBLE = 1e-5  # of the largest probability per unit of log R


@working("Shape density")
def shape_density(levels: xr.Dataset, *, cells: int = 30) -> xr.Dataset:
    """The probability density of three bodies' shape, whatever its size and orientation.

    A shape is given by u1 = (r12 + r13 - r23) / (r12 + r13 + r23) and its like, which add up to 1
    and so fill a triangle. At the corner u3 = 1 particles 1 and 2 meet; on the side u3 = 0 the
    three lie on a line with particle 3 in the middle; the centre is the equilateral shape.

    Parameters
    ----------
    cells
        The number of steps along a side of that triangle.

    Returns
    -------
    `density(state, u1, u2)`, NaN outside the triangle, with `density_error` from the cut-off and
    from the integral over the size. `total(state)` is its integral over du1 du2 on this grid,
    which is near 1 if the grid resolves the state. In a plane the density is infinite on the
    sides of the triangle, and a finite value there stands for the cells beside them.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("Volkov 3"), "S", K_max=12)
    >>> round(hw.shape_density(levels).total.item(), 2)
    1.0
    """
    stored, cells = StoredLevels.of(levels), whole_number(cells, "cells", 2)
    system = stored.system
    if len(system.particles) != 3:
        raise Refusal(
            f"{system.name} has {len(system.particles)} particles, and a triangle takes three. "
            "hw.pair_distribution takes any number."
        )
    if system.space == 1:
        raise Refusal(
            f"The particles of {system.name} are on a line, and form no triangle. "
            "hw.wave_function gives their whole state."
        )
    i, j = np.nonzero(np.add.outer(np.arange(cells + 1), np.arange(cells + 1)) <= cells)
    steps = np.c_[i, j, cells - i - j]
    ordered = steps.copy()  # shapes that differ by identical particles are one orbit
    for members in system.identical_sets:
        columns = np.array(members) - 1
        ordered[:, columns] = np.sort(steps[:, columns], axis=1)
    orbits, orbit_of = np.unique(ordered, axis=0, return_inverse=True)
    is_mixed = stored.states.is_mixed
    shapes = (1 - 3 * _INSIDE) * (steps if is_mixed else orbits) / cells + _INSIDE
    stages, quadrature = _densities(stored, shapes)
    if system.space == 2:  # the measure has no factor of the area, sqrt(u1 u2 u3) p^2 / 4
        per_area = 1 / np.sqrt(shapes.clip(_AT_SIDE / cells).prod(axis=1))
        stages, quadrature = stages * per_area, quadrature * per_area
    if is_mixed:
        mean = orbit_of[:, None] == np.arange(len(orbits))
        stages, quadrature = (values @ (mean / mean.sum(axis=0)) for values in (stages, quadrature))
    density, error = stored.finest(stages)
    grids = np.full((2, len(density), cells + 1, cells + 1), np.nan)
    grids[:, :, i, j] = np.array([density, error + quadrature])[..., orbit_of]
    area = np.array([1, 1 / 2, 1 / 6])[(steps == 0).sum(axis=1)] / cells**2  # inside, side, corner
    dims, u = ("state", "u1", "u2"), np.linspace(0, 1, cells + 1)
    variables = with_error("density", dims, grids[0], grids[1], "probability density")
    variables["total"] = quantity("state", grids[0][:, i, j] @ area, "integral on this grid")
    return stored.result("shape density", "Shapes of the triangle", variables, {"u1": u, "u2": u})


def _densities(stored: StoredLevels, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The densities (stage, state, shape), and their change if half the sizes are left out.

    d^6 xi = |det|^3 8 pi^2 r12 r13 r23 dr12 dr13 dr23, and the last factor is p^2 dp du1 du2 / 4
    for the perimeter p. In a plane it is |det|^2 2 pi r12 r13 r23 dr12 dr13 dr23 / area, of which
    1 / sqrt(u1 u2 u3) is left to the caller.
    """
    rows = jacobi_rows(stored.states.tree, stored.system.masses)
    r23, r13, r12 = sides = (1 - u.T) / 2
    x = (r23**2 + r13**2 - r12**2) / (2 * r13)
    space = stored.system.space
    positions = np.zeros((len(u), 3, space))
    positions[:, 0, 0], positions[:, 1, 0] = r13, x
    positions[:, 1, 1] = np.sqrt((r23**2 - x**2).clip(0))
    xi = rows @ positions
    size = np.linalg.norm(xi, axis=(1, 2))
    scale = (abs(np.linalg.det(rows[:, :2])) / size**2) ** space
    measure = 2 * np.pi ** (space - 1) * scale * sides.prod(axis=0)
    xi /= size[:, None, None]
    R = _sizes(stored, xi[:: len(u) // _PROBED_SHAPES + 1])
    terms = stored.states.mean_squares(xi, R) * R ** (2 * space) * np.log(R[1] / R[0])
    whole, half = terms.sum(axis=-1), 2 * terms[-1, ..., ::2].sum(axis=-1)
    return measure * whole, measure * abs(whole[-1] - half)


def _sizes(stored: StoredLevels, xi: np.ndarray) -> np.ndarray:
    """Even steps in log R, across the range in which the states are found at these shapes."""
    rms = np.log2(stored.states.rms_hyperradii())
    ends = rms.min() - _OCTAVES_BELOW, rms.max() + _OCTAVES_ABOVE
    R = 2 ** np.arange(*ends, 1 / _PROBES_PER_OCTAVE)
    profile = stored.states.mean_squares(xi, R)[-1].sum(axis=1) * R**stored.system.dimension
    matters = profile > _NEGLIGIBLE * profile.max(axis=1, keepdims=True)
    first, last = np.flatnonzero(matters.any(axis=0))[[0, -1]]
    return np.geomspace(R[max(first - 1, 0)], R[min(last + 1, len(R) - 1)], _SIZES)
