"""Ready-made potentials V(r), in the units of the system that uses them.

Unlike a bare function, these are saved with a result, compare by value and can be scanned over.
The formulas also take complex r, and stay finite down to r = 0.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import constants

from .checks import finite_number, one_of, real_array
from .formula import Formula
from .waves import ByWave

if TYPE_CHECKING:
    from .tables.interpolation import Interpolant

__all__ = [
    "AliBodmer",
    "Aziz",
    "ByWave",
    "Formula",
    "Gaussian",
    "LennardJones",
    "MalflietTjon",
    "Minnesota",
    "Morse",
    "Spring",
    "Tabulated",
    "Volkov",
    "Yukawa",
]

# A wall levels off at this multiple of its strength, so that even its square is a finite float.
_HIGHEST = 1e120
_BOHR_PER_ANGSTROM = constants.angstrom / constants.value("Bohr radius")

_TABLE_RANGE = 1e100  # beyond this a spline's coefficients overflow


def _at_least(x: ArrayLike, smallest: float) -> NDArray[Any]:
    floor = np.float64(smallest)  # a plain float would take on the precision of x
    return np.where(np.abs(x) < floor, floor, x)


@dataclass(frozen=True)
class _Form:
    _positive: ClassVar[tuple[str, ...]] = ("range",)

    def __post_init__(self) -> None:
        for field in fields(self):
            name = field.name
            value = finite_number(getattr(self, name), name, positive=name in self._positive)
            object.__setattr__(self, name, value)


@dataclass(frozen=True)
class Gaussian(_Form):
    """strength exp(-(r / range)^2); a negative strength attracts.

    >>> float(hw.potentials.Gaussian(strength=-4, range=1)(0))
    -4.0
    """

    strength: float
    range: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        return self.strength * np.exp(-np.square(np.divide(r, self.range)))


@dataclass(frozen=True)
class Yukawa(_Form):
    """strength exp(-r / range) / r, with the strength in energy x length."""

    strength: float
    range: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        r = _at_least(r, self.range / _HIGHEST)
        return self.strength * np.exp(-r / self.range) / r


@dataclass(frozen=True)
class Morse(_Form):
    """depth (x^2 - 2x) with x = exp(-(r - equilibrium) / range): -depth at the equilibrium."""

    depth: float
    range: float
    equilibrium: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        exponent = -np.subtract(r, self.equilibrium) / self.range
        x = np.exp(np.minimum(exponent, np.log(_HIGHEST) / 2))
        return self.depth * x * (x - 2)


@dataclass(frozen=True)
class LennardJones(_Form):
    """4 epsilon ((sigma / r)^12 - (sigma / r)^6): zero at sigma, -epsilon at 2^(1/6) sigma.

    >>> argon = hw.potentials.LennardJones(epsilon=0.0104, sigma=3.4)  # eV and angstrom
    >>> float(argon(2 ** (1 / 6) * 3.4).round(12))
    -0.0104
    """

    _positive = ("epsilon", "sigma")

    epsilon: float
    sigma: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        x = _at_least(np.divide(r, self.sigma), _HIGHEST ** (-1 / 12))
        attraction = (1 / x) ** 6
        return 4 * self.epsilon * attraction * (attraction - 1)


@dataclass(frozen=True)
class Aziz(_Form):
    """Aziz's form for two rare-gas atoms. The defaults are helium's HFD-B, in K and bohr.

    V = epsilon (A exp(-alpha x + beta x^2) - F (C6 / x^6 + C8 / x^8 + C10 / x^10)), with
    x = r / r_m. The damping F is exp(-(D / x - 1)^2) below x = D, and 1 beyond; a complex r takes
    the piece of its real part. For other units, give `epsilon` and `r_m` in them.

    >>> helium = hw.potentials.Aziz()
    >>> float(helium(helium.r_m).round(3))
    -10.948
    """

    _positive = ("epsilon", "r_m", "D")

    epsilon: float = 10.948
    r_m: float = 2.963 * _BOHR_PER_ANGSTROM
    A: float = 184431.01
    alpha: float = 10.43329537
    beta: float = -2.27965105
    C6: float = 1.36745214
    C8: float = 0.42123807
    C10: float = 0.17473318
    D: float = 1.4826

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.beta > 0:
            raise ValueError(f"beta={self.beta} makes V grow without end. Pass zero or less.")

    @property
    def breaks(self) -> tuple[float, ...]:
        """The radius at which the damping ends, and the second derivative jumps."""
        return (self.D * self.r_m,)

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        x = np.divide(r, self.r_m)
        repulsion = self.A * np.exp(x * (self.beta * x - self.alpha))
        inverse = 1 / _at_least(x, self.D / 30)  # further in, F is below the smallest float
        damping = np.exp(-np.square(np.where(x.real < self.D, self.D * inverse - 1, 0)))
        dispersion = inverse**6 * (self.C6 + self.C8 * inverse**2 + self.C10 * inverse**4)
        return self.epsilon * (repulsion - damping * dispersion)


@dataclass(frozen=True)
class Spring(_Form):
    """stiffness r^2 / 2."""

    stiffness: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        return 0.5 * self.stiffness * np.square(r)


@dataclass(frozen=True)
class Volkov(_Form):
    """Volkov's nucleon-nucleon force: a Gaussian core and a Gaussian well, in MeV and fm."""

    _positive = ("core_range", "range")

    core_strength: float = 144.86
    core_range: float = 0.82
    strength: float = -83.34
    range: float = 1.6

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        core = Gaussian(self.core_strength, self.core_range)
        return core(r) + Gaussian(self.strength, self.range)(r)


@dataclass(frozen=True)
class _Sum:
    core: Gaussian | Yukawa
    well: Gaussian | Yukawa

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        return self.core(r) + self.well(r)


@dataclass(frozen=True)
class Minnesota(_Form, ByWave):
    """The Minnesota force between two nucleons, in MeV and fm; a `ByWave`.

    In even l it is 200 exp(-1.487 r^2), less 178 exp(-0.639 r^2) for S = 1 or
    91.85 exp(-0.465 r^2) for S = 0. In odd l it is u - 1 times that.

    >>> float(hw.potentials.Minnesota().rule(l=0, S=1)(0))
    22.0
    """

    u: float = 1.0

    def rule(self, l: int, S: float) -> _Sum | None:
        depth, rate = _by_nucleon_spin(S, singlet=(91.85, 0.465), triplet=(178.0, 0.639))
        share = self.u - 1 if l % 2 else 1.0
        if not share:
            return None
        return _Sum(Gaussian(200 * share, 1.487**-0.5), Gaussian(-depth * share, rate**-0.5))


@dataclass(frozen=True)
class MalflietTjon(_Form, ByWave):
    """Malfliet and Tjon's force I-III between two nucleons, in MeV and fm; a `ByWave`.

    It acts in l = 0 alone: (1438.72 exp(-3.11 r) - A exp(-1.55 r)) / r, where A is the
    `triplet` strength for S = 1 and the `singlet` strength for S = 0.
    """

    triplet: float = 626.885
    singlet: float = 513.968

    def rule(self, l: int, S: float) -> _Sum | None:
        strength = _by_nucleon_spin(S, singlet=self.singlet, triplet=self.triplet)
        return None if l else _Sum(Yukawa(1438.72, 1 / 3.11), Yukawa(-strength, 1 / 1.55))


@dataclass(frozen=True)
class AliBodmer(_Form, ByWave):
    """Ali and Bodmer's force between two alpha particles, in MeV and fm; a `ByWave`.

    It is B exp(-(0.7 r)^2) - depth exp(-(0.475 r)^2), where the core B is `s_core`, `d_core` and
    `g_core` for l = 0, 2 and 4. Other waves have no force.
    """

    s_core: float = 500.0
    d_core: float = 320.0
    g_core: float = 0.0
    depth: float = 130.0

    def rule(self, l: int, S: float) -> _Sum | None:
        cores = {0: self.s_core, 2: self.d_core, 4: self.g_core}
        if l not in cores:
            return None
        return _Sum(Gaussian(cores[l], 1 / 0.7), Gaussian(-self.depth, 1 / 0.475))


def _by_nucleon_spin(S: float, singlet: Any, triplet: Any) -> Any:
    if S not in (0, 1):
        raise ValueError("this force is for two particles of spin 1/2")
    return triplet if S else singlet


@dataclass(frozen=True, repr=False)
class Tabulated:
    """A smooth curve through the points (r, V), as `read_potential` returns it.

    Beyond the last radius V is zero. Below the first, the `wall` is "flat" at the first value, or
    "continued" as A + B exp(-C r), with the curve's own value, slope and curvature.

    >>> r = np.arange(1, 10, 0.25)
    >>> table = hw.potentials.Tabulated(r, hw.potentials.LennardJones(0.0104, 3.4)(r))
    >>> float(table(2 ** (1 / 6) * 3.4).round(6))
    -0.0104
    """

    r: tuple[float, ...]
    V: tuple[float, ...]
    wall: str = "flat"

    def __post_init__(self) -> None:
        r, V = real_array(self.r, "r"), real_array(self.V, "V")
        if r.ndim != 1 or r.shape != V.shape or r.size < 2:
            raise ValueError(
                f"r and V have shapes {r.shape} and {V.shape}. "
                "Pass two lists of one length, with at least two points."
            )
        if r[0] < 0 or (r[1:] <= r[:-1]).any():
            raise ValueError("r must rise from zero or above. Sort the points and drop repeats.")
        if max(r[-1], abs(V).max()) > _TABLE_RANGE or np.diff(r).min() < 1 / _TABLE_RANGE:
            raise ValueError(
                f"The table has a number above {_TABLE_RANGE:g}, or a step in r below "
                f"{1 / _TABLE_RANGE:g}, which no spline can take. Drop that row, or change units."
            )
        one_of(self.wall, "wall", ["flat", "continued"])
        object.__setattr__(self, "r", tuple(r.tolist()))
        object.__setattr__(self, "V", tuple(V.tolist()))

    @cached_property
    def _curve(self) -> "Interpolant":
        from .tables.interpolation import Interpolant  # a slow import that most systems never need

        return Interpolant(np.array(self.r), np.array(self.V))

    @property
    def breaks(self) -> tuple[float, ...]:
        """The radii at which V or its slope jumps: the ends, and the edges of a rough stretch."""
        return self.r[0], *self._curve.kinks, self.r[-1]

    @property
    def knots(self) -> tuple[float, ...]:
        """The radii at which a higher derivative may jump."""
        return self.r

    @property
    def plateau(self) -> float:
        """The radius below which V is held flat for want of points; zero if it is nowhere."""
        return self.r[0] if self.wall == "flat" else 0.0

    @property
    def plateau_remark(self) -> str:
        """What a result says if a state feels the plateau."""
        return (
            f"A state reaches below the table's first row, r = {self.r[0]:g}, where V is held "
            'flat. Extend the table inward, or pass wall="continued".'
        )

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        r = np.asarray(r, dtype=float)
        values = self._curve(np.clip(r, self.r[0], self.r[-1]))
        if self.wall == "continued":
            values += self._curve.rise_inward(np.maximum(self.r[0] - r, 0))
        return np.where(r > self.r[-1], 0.0, values)

    def __getstate__(self) -> dict[str, Any]:
        return {"r": self.r, "V": self.V, "wall": self.wall}

    def __repr__(self) -> str:
        wall = ", wall continued" if self.wall == "continued" else ""
        return f"Tabulated({len(self.r)} points, r from {self.r[0]:g} to {self.r[-1]:g}{wall})"
