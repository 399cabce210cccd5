"""The ready-made systems. Atoms have a fixed nucleus; molecules have CODATA masses."""

import math
from typing import Any

from scipy import constants

from .particles import Particle
from .potentials import AliBodmer, Aziz, Gaussian, Minnesota, Morse, Spring, Volkov
from .units import Units


def _charged(name: str, codata_name: str, charge: int, spin: float) -> Particle:
    return Particle(name, constants.value(f"{codata_name}-electron mass ratio"), charge, spin)


def _nucleus(name: str, charge: int) -> Particle:
    return Particle(name, math.inf, charge)


_E = Particle("e", 1, -1, 0.5)
_POSITRON = Particle("e+", 1, 1, 0.5)
_MU = _charged("mu", "muon", -1, 0.5)
_P = _charged("p", "proton", 1, 0.5)
_D = _charged("d", "deuteron", 1, 1)
_T = _charged("t", "triton", 1, 0.5)

_COULOMB = {
    "H": [_E, _nucleus("H", 1)],
    "He+": [_E, _nucleus("He", 2)],
    "Ps": [_E, _POSITRON],
    "He": [_E, _E, _nucleus("He", 2)],
    "H-": [_E, _E, _nucleus("H", 1)],
    "Li+": [_E, _E, _nucleus("Li", 3)],
    "Ps-": [_E, _E, _POSITRON],
    "e+ H": [_E, _POSITRON, _nucleus("p", 1)],
    "H2+": [_P, _P, _E],
    "HD+": [_P, _D, _E],
    "p p mu": [_P, _P, _MU],
    "d t mu": [_D, _T, _MU],
    "Li": [_E, _E, _E, _nucleus("Li", 3)],
    "Be": [_E, _E, _E, _E, _nucleus("Be", 4)],
    "Ps2": [_E, _E, _POSITRON, _POSITRON],
    "PsH": [_E, _E, _POSITRON, _nucleus("H", 1)],
    "H2": [_P, _P, _E, _E],
}

# These two models are defined with hbar^2/m = 41.47 MeV fm^2 and 43.281307 K bohr^2.
_NUCLEON = Particle("N", Units.named("nuclear").mass_for(41.47))
_HELIUM_4 = Particle("He4", Units.named("kelvin").mass_for(43.281307))
# Work on the HFD-B potential takes hbar^2/m = 12.12 K angstrom^2.
_BOHR = constants.value("Bohr radius") / constants.angstrom
_HFD_B_HELIUM = Particle("He4", Units.named("kelvin").mass_for(12.12 / _BOHR**2))

_PROTON = Particle("p", _NUCLEON.mass, 1, 0.5)
_NEUTRON = Particle("n", _NUCLEON.mass, 0, 0.5)
_NUCLEI = {
    "deuteron": ([_PROTON, _NEUTRON], Minnesota()),
    "triton": ([_PROTON, _NEUTRON, _NEUTRON], Minnesota()),
    "3He": ([_PROTON, _PROTON, _NEUTRON], Minnesota()),
    "alpha": ([_PROTON, _PROTON, _NEUTRON, _NEUTRON], Minnesota()),
    "three alphas": ([Particle("alpha", 4 * _NUCLEON.mass, 2)] * 3, AliBodmer()),
}

NAMES: dict[str, dict[str, Any]] = {
    **{name: {"particles": particles} for name, particles in _COULOMB.items()},
    **{
        f"Volkov {A}": {"particles": [_NUCLEON] * A, "potential": Volkov(), "units": "nuclear"}
        for A in range(2, 7)
    },
    **{
        name: {"particles": particles, "potential": force, "units": "nuclear"}
        for name, (particles, force) in _NUCLEI.items()
    },
    "He trimer": {
        "particles": [_HELIUM_4] * 3,
        "potential": Gaussian(-1.227, 10.03),
        "units": "kelvin",
    },
    "He trimer HFD-B": {"particles": [_HFD_B_HELIUM] * 3, "potential": Aziz(), "units": "kelvin"},
    "Ar trimer": {
        "particles": [Particle("Ar", 39.948)] * 3,
        "potential": Morse(depth=99, range=1 / 1.717, equilibrium=3.757),
        "units": "spectroscopic",
    },
    # The depth at which this well is about to bind a pair: the scattering length is beyond 1e11.
    "unitary bosons": {
        "particles": [Particle("b", 1)] * 3,
        "potential": Gaussian(-2.68400465092, 1),
    },
    "springs": {
        "particles": [Particle("a", 1), Particle("b", 2), Particle("c", 3)],
        "potential": Spring(1),
    },
}


def named_arguments(name: str) -> dict[str, Any]:
    """The arguments of `System` for a name; spaces and typographic signs do not matter."""
    for known, arguments in NAMES.items():
        if isinstance(name, str) and _plain(name) == _plain(known):
            return {**arguments, "name": known}
    raise ValueError(
        f"There is no system named {name!r}. Choose {', '.join(map(repr, NAMES))}, "
        "or build one with hw.System([...])."
    )


def _plain(name: str) -> str:
    return name.translate(str.maketrans("⁻−⁺₂³", "--+23", " _")).replace("μ", "mu").casefold()
