"""The ready-made systems. Atoms have a fixed nucleus; molecules have CODATA masses."""

import math
from typing import Any

from scipy import constants

from ..runtime.checks import Refusal
from .forms.kinds import PairPotential
from .particles import Particle
from .potentials import AliBodmer, Aziz, Contact, Gaussian, Minnesota, Morse, Reid, Spring, Volkov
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

# Each model is defined with its own hbar^2 / m: 41.47 MeV fm^2 for nucleons; 43.281307 K bohr^2 for
# the Gaussian helium of Gattobigio, Kievsky and Viviani (2011); and 12.12 K angstrom^2 for HFD-B,
# as in Motovilov, Sandhas, Sofianos and Kolganova (2001).
_NUCLEON = Particle("N", Units.named("nuclear").mass_for(41.47))
_GAUSSIAN_HELIUM = Particle("He4", Units.named("kelvin").mass_for(43.281307))
_BOHR = constants.value("Bohr radius") / constants.angstrom
_HFD_B_HELIUM = Particle("He4", Units.named("kelvin").mass_for(12.12 / _BOHR**2))
_PROTON = Particle("p", _NUCLEON.mass, 1, 0.5)
_NEUTRON = Particle("n", _NUCLEON.mass, 0, 0.5)
_MODEL_ARGON = Morse(depth=99, range=1 / 1.717, equilibrium=3.757)
# This well is about to bind a pair of unit masses: the scattering length is beyond 1e11.
_UNITARY = Gaussian(-2.68400465092, 1)

# A model of a free MoS2 monolayer, with equal masses. The screening length is 2 pi times the
# polarizability of Berkelbach, Hybertsen and Reichman (2013).
_CARRIER, _HOLE = Particle("e", 0.5, -1, 0.5), Particle("h", 0.5, 1, 0.5)
_MOS2 = {"units": "semiconductor", "space": 2, "screening": 41.47}
_NUCLEAR, _KELVIN = {"units": "nuclear"}, {"units": "kelvin"}

CATALOGUE: dict[str, tuple[list[Particle], PairPotential | None, dict[str, Any]]] = {
    **{name: (particles, None, {}) for name, particles in _COULOMB.items()},
    **{f"Volkov {A}": ([_NUCLEON] * A, Volkov(), _NUCLEAR) for A in range(2, 7)},
    "deuteron": ([_PROTON, _NEUTRON], Minnesota(), _NUCLEAR),
    "triton": ([_PROTON, _NEUTRON, _NEUTRON], Minnesota(), _NUCLEAR),
    "3He": ([_PROTON, _PROTON, _NEUTRON], Minnesota(), _NUCLEAR),
    "alpha": ([_PROTON, _PROTON, _NEUTRON, _NEUTRON], Minnesota(), _NUCLEAR),
    "Reid deuteron": ([_PROTON, _NEUTRON], Reid(), _NUCLEAR),
    "Reid triton": ([_PROTON, _NEUTRON, _NEUTRON], Reid(), _NUCLEAR),
    "three alphas": ([Particle("alpha", 4 * _NUCLEON.mass, 2)] * 3, AliBodmer(), _NUCLEAR),
    "He trimer": ([_GAUSSIAN_HELIUM] * 3, Gaussian(-1.227, 10.03), _KELVIN),
    "He trimer HFD-B": ([_HFD_B_HELIUM] * 3, Aziz(), _KELVIN),
    "Ar trimer": ([Particle("Ar", 39.948)] * 3, _MODEL_ARGON, {"units": "spectroscopic"}),
    "unitary bosons": ([Particle("b", 1)] * 3, _UNITARY, {}),
    "springs": ([Particle("a", 1), Particle("b", 2), Particle("c", 3)], Spring(1), {}),
    "He on a line": (_COULOMB["He"], None, {"space": 1, "softening": 1}),
    "contact bosons": ([Particle("b", 1)] * 3, Contact(-1), {"space": 1}),
    "MoS2 exciton": ([_CARRIER, _HOLE], None, _MOS2),
    "MoS2 trion": ([_CARRIER, _CARRIER, _HOLE], None, _MOS2),
    "MoS2 biexciton": ([_CARRIER, _CARRIER, _HOLE, _HOLE], None, _MOS2),
}
"""The particles, the potential and the other arguments of each system."""


def catalogue_name(name: str) -> str:
    """The name as the catalogue spells it; spaces and typographic signs do not matter."""
    for known in CATALOGUE:
        if isinstance(name, str) and _plain(name) == _plain(known):
            return known
    raise Refusal(
        f"There is no system named {name!r}. Choose {', '.join(map(repr, CATALOGUE))}, "
        "or build one with hw.System([...])."
    )


def _plain(name: str) -> str:
    return name.translate(str.maketrans("⁻−⁺₂³", "--+23", " _")).replace("μ", "mu").casefold()
