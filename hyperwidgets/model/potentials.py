"""Ready-made potentials V(r), in the units of the system that uses them.

Unlike a bare function, these are saved with a result, compare by value and can be scanned over.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import finite_number, real_array

__all__ = ["Gaussian", "Morse", "Spring", "Tabulated", "Volkov", "Yukawa"]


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
        return self.strength * np.exp(-np.divide(r, self.range)) / np.asarray(r)


@dataclass(frozen=True)
class Morse(_Form):
    """depth (x^2 - 2x) with x = exp(-(r - equilibrium) / range): -depth at the equilibrium."""

    depth: float
    range: float
    equilibrium: float

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        x = np.exp(-np.subtract(r, self.equilibrium) / self.range)
        return self.depth * x * (x - 2)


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


@dataclass(frozen=True, repr=False)
class Tabulated:
    """A cubic spline through the points (r, V), as `read_potential` returns it.

    Below the first radius V keeps its first value. Beyond the last radius it is zero.
    """

    r: tuple[float, ...]
    V: tuple[float, ...]

    def __post_init__(self) -> None:
        r, V = real_array(self.r, "r"), real_array(self.V, "V")
        if r.ndim != 1 or r.shape != V.shape or r.size < 2:
            raise ValueError(
                f"r and V have shapes {r.shape} and {V.shape}. "
                "Pass two lists of one length, with at least two points."
            )
        if r[0] < 0 or (np.diff(r) <= 0).any():
            raise ValueError("r must rise from zero or above. Sort the points and drop repeats.")
        object.__setattr__(self, "r", tuple(r.tolist()))
        object.__setattr__(self, "V", tuple(V.tolist()))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # a slow import that most systems never need

        return CubicSpline(self.r, self.V)

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        r = np.asarray(r, dtype=float)
        return np.where(r > self.r[-1], 0.0, self._spline(np.clip(r, self.r[0], self.r[-1])))

    def __repr__(self) -> str:
        return f"Tabulated({len(self.r)} points, r from {self.r[0]:g} to {self.r[-1]:g})"
