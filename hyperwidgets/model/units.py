"""Systems of units, built from `scipy.constants`."""

from dataclasses import dataclass
from typing import Any

from scipy import constants

from .checks import finite_number, one_of

_HARTREE = constants.value("Hartree energy")
_BOHR = constants.value("Bohr radius")
_WAVENUMBER = constants.h * constants.c / constants.centi  # 1 cm^-1, in joules


@dataclass(frozen=True)
class Units:
    """The units in which a system's masses, lengths and energies are given.

    ============= ======= ======== =============
    name          energy  length   mass
    ============= ======= ======== =============
    atomic        hartree bohr     electron mass
    nuclear       MeV     fm       dalton
    kelvin        K       bohr     dalton
    spectroscopic cm^-1   angstrom dalton
    electronvolt  eV      angstrom dalton
    ============= ======= ======== =============

    Attributes
    ----------
    hbar2
        hbar^2 divided by the unit of mass, in energy x length^2.
    coulomb
        e^2 / (4 pi epsilon_0), in energy x length.
    eV
        The unit of energy in electronvolts.

    Examples
    --------
    >>> round(hw.Units.named("atomic").eV, 4)
    27.2114
    >>> round(hw.Units.named("nuclear").mass_for(41.47), 4)  # a nucleon, in daltons
    1.008
    """

    name: str
    energy: str
    length: str
    mass: str
    hbar2: float
    coulomb: float
    eV: float

    def __post_init__(self) -> None:
        for constant in ("hbar2", "coulomb", "eV"):
            finite_number(getattr(self, constant), constant, positive=True)

    @staticmethod
    def named(name: str) -> "Units":
        """The "atomic", "nuclear", "kelvin", "spectroscopic" or "electronvolt" units."""
        return NAMED_UNITS[one_of(name, "units", NAMED_UNITS)]

    def mass_for(self, hbar2_over_mass: float) -> float:
        """The mass m for which hbar^2 / m has the value that a paper quotes."""
        return self.hbar2 / finite_number(hbar2_over_mass, "hbar2_over_mass", positive=True)

    def to_eV(self, energy: Any) -> Any:
        """Convert a number, an array or a DataArray of energies to electronvolts."""
        converted = energy * self.eV
        if hasattr(converted, "assign_attrs"):
            return converted.assign_attrs(units="eV")
        return converted


def _with_daltons(name: str, energy: str, joules: float, length: str, metres: float) -> Units:
    return Units(
        name,
        energy,
        length,
        "dalton",
        hbar2=constants.hbar**2 / constants.atomic_mass / (joules * metres**2),
        coulomb=_HARTREE * _BOHR / (joules * metres),
        eV=joules / constants.eV,
    )


NAMED_UNITS = {
    "atomic": Units(
        "atomic", "hartree", "bohr", "electron mass", 1.0, 1.0, _HARTREE / constants.eV
    ),
    "nuclear": _with_daltons(
        "nuclear", "MeV", constants.mega * constants.eV, "fm", constants.femto
    ),
    "kelvin": _with_daltons("kelvin", "K", constants.k, "bohr", _BOHR),
    "spectroscopic": _with_daltons(
        "spectroscopic", "cm^-1", _WAVENUMBER, "angstrom", constants.angstrom
    ),
    "electronvolt": _with_daltons(
        "electronvolt", "eV", constants.eV, "angstrom", constants.angstrom
    ),
}
