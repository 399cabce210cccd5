"""Calling a user's function of one radius safely, and telling two such functions apart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import potentials

RadialFunction = Callable[[Any], Any]

_PROBE_RADII = np.geomspace(0.013, 130, 29)


@dataclass(frozen=True)
class CheckedFunction:
    """A user's f(r), made to take arrays and to fail with the culprit and the radius."""

    function: RadialFunction
    owner: str
    variable: str = "r"

    def __call__(self, r: ArrayLike) -> NDArray[np.float64]:
        radii = np.asarray(r, dtype=float)
        with np.errstate(all="ignore"):
            values = self._all_at_once(radii.ravel())
            if values is None:
                values = np.array([self._at(radius) for radius in radii.ravel().tolist()])
        bad = ~np.isfinite(values) | (values.imag != 0)
        if bad.any():
            raise self._failure(
                radii.ravel()[bad][0],
                f"returned {values[bad][0]}",
                "It must be real and finite at every radius above zero; cap a hard core.",
            )
        return values.real.astype(float, copy=False).reshape(radii.shape)

    def _all_at_once(self, radii: NDArray[np.float64]) -> NDArray[Any] | None:
        try:
            values = np.asarray(self.function(radii.copy()))
        except Exception:
            return None  # it may take scalars only; if not, `_at` finds the radius at fault
        return values if values.shape == radii.shape and values.dtype.kind in "biufc" else None

    def _at(self, radius: float) -> complex:
        try:
            value = np.asarray(self.function(radius))
        except Exception as error:
            raise self._failure(
                radius,
                f"raised {type(error).__name__} ({error})",
                "It must return one real number for each radius above zero.",
            ) from error
        if value.shape != () or value.dtype.kind not in "biufc":
            found = f"an array of shape {value.shape}" if value.shape else repr(value.item())
            raise self._failure(
                radius, f"returned {found}", "It must return one real number for each radius."
            )
        return value.item()

    def _failure(self, radius: float, event: str, remedy: str) -> ValueError:
        return ValueError(f"{self.owner} {event} at {self.variable} = {radius:.6g}. {remedy}")


@dataclass(frozen=True)
class UnsavedFunction:
    """Stands for a user's function in a system rebuilt from a result, which holds no code."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise ValueError(
            f"a result records only the name of the function {self.name!r}, not its code; "
            "pass the System itself instead"
        )


def is_ready_made(function: object) -> bool:
    """Whether `function` is one of the forms in `potentials`."""
    return any(type(function) is getattr(potentials, name) for name in potentials.__all__)


def samples(function: RadialFunction) -> tuple[float, ...] | None:
    """Values at a spread of radii, by which two functions are told apart; None if it fails."""
    try:
        return tuple(CheckedFunction(function, "")(_PROBE_RADII).tolist())
    except ValueError:
        return None


def identity(function: RadialFunction | None) -> object:
    """A key that changes when the function does, as when a global that it reads is reassigned."""
    if function is None or is_ready_made(function) or isinstance(function, UnsavedFunction):
        return function
    return id(function), samples(function)


def function_text(function: Any) -> str:
    """A short name for a reader."""
    if is_ready_made(function):
        return repr(function)
    if isinstance(function, UnsavedFunction):
        return function.name
    return str(getattr(function, "__name__", type(function).__name__))


def same_function(first: RadialFunction | None, second: RadialFunction | None) -> bool:
    """Whether two potentials agree, as two lambdas with one formula do."""
    if first is second:
        return True
    if first is None or second is None:
        return False
    a, b = samples(first), samples(second)
    # A failing function is reported where it is used, with its pair and radius.
    return a is None or b is None or bool(np.allclose(a, b, rtol=1e-12, atol=0))
