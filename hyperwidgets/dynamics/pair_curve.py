"""A pair's potential, over the distances at which it acts."""

from typing import Any

import numpy as np
import xarray as xr

from ..model.arguments import checked_pair
from ..model.forces.force import Force
from ..model.forces.of_system import pair_force
from ..model.schema import describe, quantity
from ..model.system import Pair, System, checked_system
from ..runtime.checks import Refusal, real_array
from .requests import public_call

_POINTS = 400
_FADED = 0.01  # of the depth, where a picture of the well may end


@public_call
def potential_curve(
    system: System, pair: Pair = (1, 2), r: Any = None, *, wave: tuple[float, ...] | None = None
) -> xr.DataArray:
    """V(r) of two particles with its Coulomb term; by default, out to where it has faded.

    A `ByWave` force needs the `wave`, as (l, S). A `NonCentral` or a `ByJ` needs (l, S, j), and
    gives its diagonal element. A `Contact` has no values: its strength is the attribute `contact`.

    Examples
    --------
    >>> hw.potential_curve(hw.System.named("He"), (1, 3), r=[1, 2]).values
    array([-2., -1.])
    """
    pair = checked_pair(pair, len(checked_system(system).particles))
    force, units = pair_force(system, pair, wave and tuple(wave)), system.units
    radii = _usual_radii(force) if r is None else np.atleast_1d(real_array(r, "r"))
    if radii.ndim > 1 or (radii <= 0).any():
        raise Refusal("r must be a flat list of distances, all above zero.")
    curve = xr.DataArray(
        quantity("r", force(radii), "potential", units.energy),
        coords={"r": quantity("r", radii, "distance", units.length)},
        name="V",
    )
    title, contact = f"Potential of pair {pair}", force.contact or None
    return describe(curve, "potential", title, system=system, pair=str(pair), contact=contact)


def _usual_radii(force: Force) -> np.ndarray:
    """Radii for a picture. The multiples of the force's length are a matter of taste."""
    length = force.length or 1.0
    if force.coulomb:
        far = 20 * length
    elif not np.isfinite(force.limit):
        far = 5 * length
    else:
        depth = force.limit - force.minimum
        energy = depth if 0 < depth < np.inf else 1 / (force.k2_per_energy * length**2)
        far = min(max(1.3 * force.reach(_FADED * energy), 2 * length), 100 * length)
    return np.linspace(0, float(f"{far:.2g}"), _POINTS + 1)[1:]
