"""Ready-made potentials V(r), in the units of the system that uses them.

Unlike a bare function, these are saved with a result, compare by value and can be scanned over.

To add one, write a class like `Gaussian` in this file. It then works in `vary`, in changes of
units, in saved results and in `SystemEditor`, which shows the first line of its docstring.

- Type each number as `Energy`, `Length`, `Number` or `Annotated[float, (1, -2)]`, which gives the
  powers of energy and length. `_positive` names those that must be above zero, by default `range`.
- Give an `_example` of the numbers or, if the defaults are a published force, `_published_in`.
- Let the formula take complex r and stay finite at r = 0. List any jumps or kinks in `breaks`.
- A three-body force is written like `ThreeBodyGaussian`.
"""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants

from ..runtime.checks import Refusal
from ..runtime.functions import RadialFunction
from .forms.charges import Softened
from .forms.formula import Formula as Formula
from .forms.kinds import ByWave as ByWave
from .forms.named import NAMED, Energy, Length, NamedPotential, NuclearForce, Number, named
from .forms.non_central import ByJ as ByJ
from .forms.non_central import InWaves as InWaves
from .forms.non_central import NonCentral as NonCentral
from .forms.pion import PionTensor
from .forms.tabulated.potential import Tabulated as Tabulated
from .forms.three_body import NAMED_THREE_BODY, NamedThreeBody, named_three_body, tang_toennies

# A wall levels off at this multiple of its strength, so that even its square is a finite float.
_HIGHEST = 1e120
_SHORTEST_SIDE = 1e-30  # of a triangle, so that its ninth power is above zero
_PION, _PION_RANGE = 10.463, 1 / 0.7  # Reid's strength in MeV, and range in fm
_BOHR_PER_ANGSTROM = constants.angstrom / constants.value("Bohr radius")


def _at_least(x: ArrayLike, smallest: float) -> np.ndarray:
    floor = np.float64(smallest)  # a plain float would take on the precision of x
    return np.where(np.abs(x) < floor, floor, x)


@named
class Gaussian(NamedPotential):
    """V = strength · exp(−(r / range)²); a negative strength attracts.

    >>> float(hw.potentials.Gaussian(strength=-4, range=1)(0))
    -4.0
    """

    _example = (-4, 1)  # numbers that bind a pair with hbar^2 / mu = 1

    strength: Energy
    range: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        return self.strength * np.exp(-np.square(np.divide(r, self.range)))


@named
class Yukawa(NamedPotential):
    """V = strength · exp(−r / range) / r, with the strength in energy × length."""

    _example = (-2, 1)

    strength: Annotated[float, (1, 1)]
    range: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        r = _at_least(r, self.range / _HIGHEST)
        return self.strength * np.exp(-r / self.range) / r


@named
class SoftCoulomb(NamedPotential):
    """V = strength / √(r² + range²), with the strength in energy × length."""

    _example = (-1, 1)

    strength: Annotated[float, (1, 1)]
    range: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        return Softened(self.strength, self.range)(r)


@named
class Contact(NamedPotential):
    """V = strength · δ(x) on a line, with the strength in energy × length.

    It has no values. The solvers take it as a kink in the wave function.
    """

    _example = (-1,)

    strength: Annotated[float, (1, 1)]

    def __call__(self, r: ArrayLike) -> np.ndarray:
        raise Refusal(
            "a Contact force has no values; pass it by itself as a pair's potential, in a System "
            "with space=1"
        )


@named
class Morse(NamedPotential):
    """V = depth · (x² − 2x), with x = exp(−a (r − equilibrium)) and the steepness a = 1 / range."""

    _example = (20, 1 / 3, 1)
    inverse_of_range = "steepness"

    depth: Energy
    range: Length
    equilibrium: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        exponent = -np.subtract(r, self.equilibrium) / self.range
        x = np.exp(np.minimum(exponent, np.log(_HIGHEST) / 2))
        return self.depth * x * (x - 2)


@named
class LennardJones(NamedPotential):
    """V = 4 epsilon · ((sigma / r)¹² − (sigma / r)⁶), a well of the depth epsilon.

    >>> argon = hw.potentials.LennardJones(epsilon=0.0104, sigma=3.4)  # eV and angstrom
    >>> float(argon(2 ** (1 / 6) * 3.4).round(12))
    -0.0104
    """

    _positive = ("epsilon", "sigma")
    _example = (40, 1)

    epsilon: Energy
    sigma: Length

    def __call__(self, r: ArrayLike) -> np.ndarray:
        x = _at_least(np.divide(r, self.sigma), _HIGHEST ** (-1 / 12))
        attraction = (1 / x) ** 6
        return 4 * self.epsilon * attraction * (attraction - 1)


@named
class Aziz(NamedPotential):
    """Aziz's form for two rare-gas atoms; by default helium's HFD-B.

    V = epsilon (A exp(-alpha x + beta x^2) - F (C6 / x^6 + C8 / x^8 + C10 / x^10)), with
    x = r / r_m. The damping F is exp(-(D / x - 1)^2) below x = D, and 1 beyond; a complex r takes
    the piece of its real part. The defaults, in K and bohr, are those of Aziz, McCourt and Wong
    (1987). For other units, give `epsilon` and `r_m` in them.

    >>> helium = hw.potentials.Aziz()
    >>> float(helium(helium.r_m).round(3))
    -10.948
    """

    _positive = ("epsilon", "r_m", "D")
    _published_in = "kelvin"

    epsilon: Energy = 10.948
    r_m: Length = 2.963 * _BOHR_PER_ANGSTROM
    A: Number = 184431.01
    alpha: Number = 10.43329537
    beta: Number = -2.27965105
    C6: Number = 1.36745214
    C8: Number = 0.42123807
    C10: Number = 0.17473318
    D: Number = 1.4826

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta > 0:
            raise Refusal(f"beta={self.beta} makes V grow without end. Pass zero or less.")

    @property
    def breaks(self) -> tuple[float, ...]:
        """The radius at which the damping ends, and the second derivative jumps."""
        return (self.D * self.r_m,)

    def __call__(self, r: ArrayLike) -> np.ndarray:
        x = np.divide(r, self.r_m)
        repulsion = self.A * np.exp(x * (self.beta * x - self.alpha))
        inverse = 1 / _at_least(x, self.D / 30)  # further in, F is below the smallest float
        damping = np.exp(-np.square(np.where(x.real < self.D, self.D * inverse - 1, 0)))
        dispersion = inverse**6 * (self.C6 + self.C8 * inverse**2 + self.C10 * inverse**4)
        return self.epsilon * (repulsion - damping * dispersion)


@named
class Spring(NamedPotential):
    """V = stiffness · r² / 2."""

    _example = (1,)

    stiffness: Annotated[float, (1, -2)]

    def __call__(self, r: ArrayLike) -> np.ndarray:
        return 0.5 * self.stiffness * np.square(r)


@named
class Volkov(NamedPotential):
    """A Gaussian core and a Gaussian well; by default Volkov's force, in MeV and fm."""

    _positive = ("core_range", "range")
    _published_in = "nuclear"

    core_strength: Energy = 144.86
    core_range: Length = 0.82
    strength: Energy = -83.34
    range: Length = 1.6

    def __call__(self, r: ArrayLike) -> np.ndarray:
        core = self.core_strength * np.exp(-np.square(np.divide(r, self.core_range)))
        return core + self.strength * np.exp(-np.square(np.divide(r, self.range)))


@named
class Minnesota(NuclearForce, ByWave):
    """The Minnesota force for two nucleons, by wave and spin. Its numbers are in MeV and fm.

    In even l it is 200 exp(-1.487 r^2), less 178 exp(-0.639 r^2) for S = 1 or
    91.85 exp(-0.465 r^2) for S = 0. In odd l it is u - 1 times that (Thompson, LeMere and Tang,
    1977). It is a `ByWave`, for a system in the named `units`.

    >>> float(hw.potentials.Minnesota().rule(l=0, S=1)(0))
    22.0
    """

    u: Number = 1.0

    def rule(self, l: int, S: float) -> RadialFunction | None:
        depth, rate = (178.0, 0.639) if _is_triplet(S) else (91.85, 0.465)
        share = self.u - 1 if l % 2 else 1.0
        if not share:
            return None
        return self._sum(Gaussian(200 * share, 1.487**-0.5), Gaussian(-depth * share, rate**-0.5))


@named
class MalflietTjon(NuclearForce, ByWave):
    """Malfliet and Tjon's force for two nucleons, by spin. Its numbers are in MeV and fm.

    It acts in l = 0 alone: (1438.72 exp(-3.11 r) - A exp(-1.55 r)) / r, where A is the
    `triplet` strength for S = 1 and the `singlet` strength for S = 0. This is their model I-III
    (1969), with the strengths of later benchmarks. It is a `ByWave`, for the named `units`.
    """

    triplet: Annotated[float, (1, 1)] = 626.885
    singlet: Annotated[float, (1, 1)] = 513.968

    def rule(self, l: int, S: float) -> RadialFunction | None:
        strength = self.triplet if _is_triplet(S) else self.singlet
        return None if l else self._sum(Yukawa(1438.72, 1 / 3.11), Yukawa(-strength, 1 / 1.55))


@named
class AliBodmer(NuclearForce, ByWave):
    """Ali and Bodmer's force for two alpha particles, by wave. Its numbers are in MeV.

    It is B exp(-(0.7 r)^2) - depth exp(-(0.475 r)^2), where the core B is `s_core`, `d_core` and
    `g_core` for l = 0, 2 and 4 (Ali and Bodmer, 1966), and r is in fm. Other waves have no force.
    It is a `ByWave`, for a system in the named `units`.
    """

    s_core: Energy = 500.0
    d_core: Energy = 320.0
    g_core: Energy = 0.0
    depth: Energy = 130.0

    def rule(self, l: int, S: float) -> RadialFunction | None:
        cores = {0: self.s_core, 2: self.d_core, 4: self.g_core}
        if l not in cores:
            return None
        return self._sum(Gaussian(cores[l], 1 / 0.7), Gaussian(-self.depth, 1 / 0.475))


@named
class Reid(NuclearForce, ByJ):
    """Reid's soft-core force for two nucleons, in the waves 1S0 and 3S1-3D1, in MeV and fm.

    It is a sum of Yukawa terms with the pion's range, 1 / 0.7 fm, and fractions of that (Reid,
    1968). Other waves have no force. `central`, `tensor` and `spin_orbit` are factors on the three
    parts in 3S1-3D1. It is a `ByJ`, for a system in the named `units`.
    """

    central: Number = 1.0
    tensor: Number = 1.0
    spin_orbit: Number = 1.0

    def rule(self, l: int, S: float, j: float) -> RadialFunction | NonCentral | None:
        if not _is_triplet(S):
            return None if l else self._sum(*_yukawas(1, {1: -_PION, 4: -1650.6, 7: 6484.2}))
        if j != 1 or l == 1:
            return None
        pion = PionTensor(-_PION * self.tensor, _PION_RANGE)
        return NonCentral(
            self._sum(*_yukawas(self.central, {1: -_PION, 2: 105.468, 4: -3187.8, 6: 9924.3})),
            self._sum(pion, *_yukawas(self.tensor, {4: 351.77, 6: -1673.5})),
            self._sum(*_yukawas(self.spin_orbit, {4: 708.91, 6: -2713.1})),
        )


@named_three_body
class ThreeBodyGaussian(NamedThreeBody):
    """V = strength · exp(−(r12² + r13² + r23²) / range²), a three-body force.

    >>> float(hw.potentials.ThreeBodyGaussian(strength=2, range=1)(0, 0, 0))
    2.0
    """

    _example = (2, 1.5)

    strength: Energy
    range: Length

    def __call__(self, r12: ArrayLike, r13: ArrayLike, r23: ArrayLike) -> np.ndarray:
        squares = np.square(r12) + np.square(r13) + np.square(r23)
        return self.strength * np.exp(squares / -(self.range**2))


@named_three_body
class AxilrodTeller(NamedThreeBody):
    """V = strength · (1 + 3 cos a cos b cos c) / (r12 r13 r23)³, damped within the range.

    This is the triple-dipole force of three atoms, whose triangle has the angles a, b and c. The
    strength is C9, in energy × length⁹. Each side has Tang and Toennies's damping, the factor
    1 - exp(-x) (1 + x + x^2 / 2 + x^3 / 6) with x = r / range.

    With `range=0` it is undamped, and falls without limit as a flat triangle shrinks. Then every
    pair needs a repulsive core, inside which the solvers hold it level.

    >>> float(hw.potentials.AxilrodTeller(strength=8)(1, 1, 1))
    11.0
    """

    _positive = ()
    _example = (20, 0.25)

    strength: Annotated[float, (1, 9)]
    range: Length = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.range < 0:
            raise Refusal(f"range={self.range} is negative. Pass a length, or 0 for no damping.")

    def __call__(self, r12: ArrayLike, r13: ArrayLike, r23: ArrayLike) -> np.ndarray:
        a, b, c = (_at_least(r, _SHORTEST_SIDE) for r in (r12, r13, r23))
        cosines, radial = 1.0, self.strength
        for x, y, z in ((a, b, c), (b, c, a), (c, a, b)):
            cosine = (x * x + y * y - z * z) / (2 * x * y)  # rounding spoils it in a thin triangle
            cosines = cosines * (cosine if np.iscomplexobj(cosine) else cosine.clip(-1, 1))
            radial = radial * (tang_toennies(x / self.range) if self.range else 1.0) / (x * x * x)
        return np.multiply(radial, 1 + 3 * cosines)


def _yukawas(factor: float, strengths: dict[int, float]) -> list[Yukawa]:
    """The terms factor * strengths[n] exp(-n x) / x, where x is r over the pion's range."""
    return [Yukawa(factor * V * _PION_RANGE, _PION_RANGE / n) for n, V in strengths.items()]


def _is_triplet(S: float) -> bool:
    if S not in (0, 1):
        raise Refusal("this force is for two particles of spin 1/2")
    return S == 1


__all__ = [
    "ByJ",
    "ByWave",
    "Formula",
    "InWaves",
    "NonCentral",
    "Tabulated",
    *NAMED,
    *NAMED_THREE_BODY,
]
