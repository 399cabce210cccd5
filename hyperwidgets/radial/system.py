"""A set of coupled radial equations, given directly by its potential matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.checks import finite_number, real_array
from ..model.functions import function_text
from ..model.system import System
from ..model.terms import Term
from ..model.units import Units

_PROBE_RADII = np.geomspace(0.013, 13, 16)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class RadialSystem:
    """Coupled radial equations, for `scattering` and `resonance`.

    -(hbar^2 / 2m) u'' + [hbar^2 l(l+1) / (2m r^2) + thresholds + e^2 charges / r + V(r)] u = E u

    Parameters
    ----------
    potential
        V(r) for one radius: a number for one channel, or a real symmetric matrix. It may jump.
        For scattering it must vanish far away, faster than 1/r^2.
    l, thresholds, charges
        One value for all channels, or one for each. l need not be whole; a charge is the product
        of the two fragments' charges.
    mass
        The reduced mass m.
    units
        "atomic", "nuclear", "kelvin" or a `Units`.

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
            raise TypeError(
                f"potential={potential!r} is not a function. Pass one such as "
                "lambda r: -np.exp(-r), or one that returns a matrix."
            )
        lists = {"l": l, "thresholds": thresholds, "charges": charges}
        arrays = {key: real_array(values, key) for key, values in lists.items()}
        size = max(array.size for array in arrays.values())
        if potential is not None:
            size = len(np.atleast_1d(_value(potential, 1.0)))
        vars(self).update(
            {key: _per_channel(array, key, size) for key, array in arrays.items()},
            potential=potential,
            mass=finite_number(mass, "mass", positive=True),
            units=units if isinstance(units, Units) else Units.named(units),
            name=str(name) or "radial model",
        )
        if min(self.l) < 0:
            raise ValueError(f"l={min(self.l):g} is impossible: it must be zero or above.")
        self._potential_matrix(np.ones(1))

    @staticmethod
    def _of_pair(system: System, term: str | Term) -> "RadialSystem":
        """One partial wave of two particles, as a function of their distance."""
        L = Term.parse(term, system).L
        if len(system.particles) != 2 or system.hyperradial or system.extra:
            raise ValueError(
                f"{system.name} is not two particles with a pair force alone. "
                "Write its radial equations as hw.RadialSystem(potential, ...)."
            )
        for diagram in Term.parse(term, system).diagrams:
            if not system.by_wave and (len(diagram) == 2) != (L % 2 == 1):
                raise ValueError(
                    f"term={str(term)!r} is impossible: exchanging two identical particles gives "
                    f"the sign (-1)^L. Use an {'even' if L % 2 else 'odd'} L."
                )
        return RadialSystem(
            system.pair_potential((1, 2), Term.parse(term, system).pair_wave),
            l=L,
            charges=system.charges[0] * system.charges[1],
            mass=system.reduced_mass((1, 2)),
            units=system.units,
            name=system.name,
        )

    @property
    def size(self) -> int:
        """The number of channels."""
        return len(self.l)

    @property
    def _kinetic(self) -> float:
        """2m / hbar^2, which turns an energy into a squared wave number."""
        return 2 * self.mass / self.units.hbar2

    def _potential_matrix(self, r: np.ndarray) -> np.ndarray:
        """V along (radius, row, column), checked."""
        n = self.size
        V = np.zeros((len(r), n, n))
        if self.potential is None:
            return V
        for index, radius in enumerate(r.tolist()):
            value = _value(self.potential, radius)
            if value.shape != (n, n) and not (value.size == 1 and (n == 1 or value == 0)):
                raise _failure(f"returned an array of shape {value.shape}", radius)
            V[index] = value
        size = np.abs(V).max(axis=(1, 2))
        if not np.isfinite(size).all():
            raise _failure("is not finite", r[~np.isfinite(size)][0])
        skew = np.abs(V - V.transpose(0, 2, 1)).max(axis=(1, 2)) > 1e-10 * size
        if skew.any():
            raise _failure("is not symmetric", r[skew][0])
        return V

    def _coupling(self, r: np.ndarray) -> np.ndarray:
        """W in u'' = (W - 2mE / hbar^2) u, along (radius, row, column)."""
        l, radii = np.array(self.l), r[:, None]
        tails = self.thresholds + self.units.coulomb * np.array(self.charges) / radii
        diagonal = l * (l + 1) / radii**2 + self._kinetic * tails
        return self._kinetic * self._potential_matrix(r) + diagonal[:, :, None] * np.eye(self.size)

    def _details(self) -> dict[str, Any]:
        """The attributes by which a result names this system."""
        units, lists = self.units, (self.l, self.thresholds, self.charges)
        l, thresholds, charges = (", ".join(f"{x:.12g}" for x in values) for values in lists)
        return {
            "radial_system": f"{self.name}; V = {function_text(self.potential)}; l = {l}; "
            f"thresholds = {thresholds}; charges = {charges}; mass = {self.mass:.12g}",
            "unit_system": f"{units.name}: {units.energy}, {units.length}, {units.mass}",
        }

    def _fingerprint(self) -> bytes:
        """A key for caches, which changes if a global that the potential reads is reassigned."""
        try:
            return self._potential_matrix(_PROBE_RADII).tobytes()
        except ValueError:
            return b""  # reported where the radius at fault is needed

    def __repr__(self) -> str:
        channels = f"{self.size} channel{'s' * (self.size > 1)}"
        force = f"V = {function_text(self.potential)}" if self.potential else "no potential"
        return f"<RadialSystem {self.name}: {channels}; {force}; {self.units.name} units>"


def _per_channel(values: np.ndarray, name: str, size: int) -> tuple[float, ...]:
    if values.ndim > 1 or values.size not in (1, size) or size == 0:
        raise ValueError(
            f"{name}={values.tolist()} does not fit {size} channel(s). "
            "Give one number for all channels, or a list with one for each."
        )
    return tuple(np.broadcast_to(values, size).tolist())


def _value(potential: Callable[[float], Any], radius: float) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(potential(radius))
    except Exception as error:
        raise _failure(f"raised {type(error).__name__} ({error})", radius) from error
    if value.dtype.kind not in "biuf":
        raise _failure(f"returned {value.dtype} values", radius)
    return value


def _failure(event: str, radius: float) -> ValueError:
    return ValueError(
        f"The potential {event} at r = {radius:.6g}. It must return one finite real number, or a "
        "real symmetric matrix with a row for each channel, at every radius above zero."
    )
