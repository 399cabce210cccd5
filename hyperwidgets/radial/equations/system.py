"""A set of coupled radial equations, given directly by its potential matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...model.forms.kinds import function_text
from ...model.forms.tabulated.potential import in_units
from ...model.units import Units
from ...runtime.checks import Refusal, TypeRefusal, finite_number, real_array, require_memory
from .matrix_function import MatrixFunction, channel_count
from .surveyed import RadialEquations, matrix_survey

_LEAST_BYTES = 8000  # for each element of V, on a mesh of only some twenty sectors


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RadialSystem:
    """Coupled radial equations, for `bound_states`, `scattering` and `resonance`.

    -(hbar^2 / 2m) u'' + [hbar^2 l(l+1) / (2m r^2) + thresholds + e^2 charges / r + V(r)] u = E u

    Parameters
    ----------
    potential
        V(r) for one radius: a number for one channel, or a real symmetric matrix. It may jump,
        and be infinite inside a hard wall that all channels share. For scattering it must vanish
        far away, faster than 1/r^2.
    l, thresholds, charges
        One value for all channels, or one for each. l need not be whole; a charge is the product
        of the two fragments' charges.
    mass
        The reduced mass m.
    units
        As in `System`.

    Examples
    --------
    >>> wells = lambda r: np.exp(-r) * np.array([[-2, 0.5], [0.5, -3]])
    >>> hw.RadialSystem(wells, thresholds=[0, 1], name="two wells")
    <RadialSystem two wells: 2 channels; V = <lambda>; atomic units>
    """

    potential: Callable[[float], Any] | None
    l: tuple[float, ...]
    thresholds: tuple[float, ...]
    charges: tuple[float, ...]
    mass: float
    units: Units
    name: str

    def __init__(
        self,
        potential: Callable[[float], Any] | None = None,
        *,
        l: ArrayLike = 0,
        thresholds: ArrayLike = 0,
        charges: ArrayLike = 0,
        mass: float = 1.0,
        units: str | Units = "atomic",
        name: str = "",
    ) -> None:
        if potential is not None and not callable(potential):
            raise TypeRefusal(
                f"potential={potential!r} is not a function. Pass one such as "
                "lambda r: -np.exp(-r), or one that returns a matrix."
            )
        lists = {"l": l, "thresholds": thresholds, "charges": charges}
        arrays = {key: real_array(values, key) for key, values in lists.items()}
        size = max(array.size for array in arrays.values())
        units = units if isinstance(units, Units) else Units.named(units)
        potential = in_units(potential, units)
        if potential is not None:
            size = channel_count(potential)
        vars(self).update(
            {key: _per_channel(array, key, size) for key, array in arrays.items()},
            potential=potential,
            mass=finite_number(mass, "mass", positive=True),
            units=units,
            name=str(name) or "radial model",
        )
        if min(self.l) < 0:
            raise Refusal(f"l={min(self.l):g} is impossible: it must be zero or above.")

    @property
    def size(self) -> int:
        """The number of channels."""
        return len(self.l)

    def _equations(self) -> RadialEquations:
        """The equations, from a new survey: the potential may read a global that has changed."""
        require_memory(
            _LEAST_BYTES * self.size**2, f"Solving {self.size} channels", "Use fewer channels."
        )
        k2_per_energy = 2 * self.mass / self.units.hbar2
        channels = self.l, self.units.coulomb * np.array(self.charges), self.thresholds
        if self.potential is None:
            return RadialEquations(None, k2_per_energy, *channels)
        survey = matrix_survey(MatrixFunction(self.potential, self.size), k2_per_energy)
        return RadialEquations(survey, k2_per_energy, *channels)

    def _details(self) -> dict[str, Any]:
        """The attributes by which a result names this system."""
        units, lists = self.units, (self.l, self.thresholds, self.charges)
        l, thresholds, charges = (", ".join(f"{x:.12g}" for x in values) for values in lists)
        return {
            "radial_system": f"{self.name}; V = {function_text(self.potential)}; l = {l}; "
            f"thresholds = {thresholds}; charges = {charges}; mass = {self.mass:.12g}",
            "unit_system": f"{units.name}: {units.energy}, {units.length}, {units.mass}",
        }

    def __repr__(self) -> str:
        channels = f"{self.size} channel{'s' * (self.size > 1)}"
        force = f"V = {function_text(self.potential)}" if self.potential else "no potential"
        return f"<RadialSystem {self.name}: {channels}; {force}; {self.units.name} units>"


def _per_channel(values: np.ndarray, name: str, size: int) -> tuple[float, ...]:
    if values.ndim > 1 or values.size not in (1, size) or size == 0:
        raise Refusal(
            f"{name}={values.tolist()} does not fit {size} channel(s). "
            "Give one number for all channels, or a list with one for each."
        )
    return tuple(np.broadcast_to(values, size).tolist())
