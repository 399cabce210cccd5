"""Calling a user's matrix of potentials safely, at many radii."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..model.functions import named_radii, overflows

_NUMBERS_AT_ONCE = 2_000_000
_SYMMETRY = 1e-10
_TRIAL_RADII = [10.0**power for power in sorted(range(-15, 16), key=abs)]


class MatrixFunction:
    """A user's V(r), a number or a real symmetric matrix, written for one radius at a time.

    Called, it gives one weighted sum of the elements, which shows every feature of any of them.
    That is what a `Survey` looks at; for a single channel it is V itself.
    """

    def __init__(self, function: Callable[[Any], Any], size: int) -> None:
        self.function, self.size = function, size
        # Unrelated weights keep the elements from cancelling.
        weights = np.random.default_rng(0).uniform(0.5, 1, (size, size))
        self._weights = weights / weights[0, 0]

    @property
    def breaks(self) -> tuple[float, ...]:
        return named_radii(self.function, "breaks")

    @property
    def knots(self) -> tuple[float, ...]:
        return named_radii(self.function, "knots")

    def matrices(self, r: np.ndarray) -> np.ndarray:
        """V along (radius, row, column), checked."""
        V = self._unchecked(r)
        size = abs(V).max(axis=(1, 2))
        if not np.isfinite(size).all():
            radius = float(r[~np.isfinite(size)][0])
            with np.errstate(all="ignore"):
                self._at(radius)
            raise _failure("is not finite", radius)
        skew = abs(V - V.mT).max(axis=(1, 2)) > _SYMMETRY * size
        if skew.any():
            raise _failure("is not symmetric", r[skew][0])
        return V

    def __call__(self, r: np.ndarray) -> np.ndarray:
        return self._summed(self.matrices, r.ravel()).reshape(r.shape)

    def attempt(self, r: np.ndarray) -> np.ndarray:
        """The weighted sum, with NaN wherever the function fails."""
        return self._summed(self._unchecked, r)

    def takes_arrays(self, r: np.ndarray) -> bool:
        return self._all_at_once(r) is not None

    def overflows(self, radius: float) -> bool:
        return overflows(self.function, radius)

    def has_finite_channel(self, radius: float) -> bool:
        return bool(np.isfinite(self._unchecked(np.array([radius]))[0].diagonal()).any())

    def _summed(self, matrices: Callable[[np.ndarray], np.ndarray], r: np.ndarray) -> np.ndarray:
        pieces = np.array_split(r, 1 + len(r) * self.size**2 // _NUMBERS_AT_ONCE)
        with np.errstate(all="ignore"):
            return np.concatenate([np.tensordot(matrices(x), self._weights) for x in pieces])

    def _unchecked(self, r: np.ndarray) -> np.ndarray:
        V = self._all_at_once(r)
        if V is None:
            V = self._one_by_one(r)
        return self._with_failures(r) if V is None else V

    def _one_by_one(self, r: np.ndarray) -> np.ndarray | None:
        """A call for each radius, in a third of the time that a check of each would take."""
        try:
            with np.errstate(all="ignore"):
                V = np.array([self.function(radius) for radius in r.tolist()])
        except Exception:
            return None
        shapes = [(self.size, self.size)] + [()] * (self.size == 1)
        if V.dtype.kind not in "biuf" or V.shape[1:] not in shapes:
            return None
        return V.astype(float).reshape(-1, self.size, self.size)

    def _with_failures(self, r: np.ndarray) -> np.ndarray:
        V = np.full((len(r), self.size, self.size), np.nan)
        with np.errstate(all="ignore"):
            for index, radius in enumerate(r.tolist()):
                try:
                    V[index] = self._at(radius)
                except ValueError:
                    continue
        return V

    def _all_at_once(self, r: np.ndarray) -> np.ndarray | None:
        """One call for all radii, if the function allows it and gives the same as for each."""
        if not self._may_take_arrays or len(r) <= self.size + 1:
            return None
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(r.copy()))
                values = values[None, None] if values.ndim == 1 else values
                if values.shape != (self.size, self.size, len(r)) or values.dtype.kind == "c":
                    return None
                V = np.moveaxis(values, -1, 0).astype(float)
                at = len(r) // 2
                alone = self._at(float(r[at])) if np.isfinite(V[at]).all() else V[at]
        except Exception:
            return None
        return V if np.allclose(V[at], alone, rtol=1e-6, atol=0, equal_nan=True) else None

    @cached_property
    def _may_take_arrays(self) -> bool:
        """False if it plainly does not, so that a long array is never offered to it."""
        try:
            with np.errstate(all="ignore"):
                shape = np.shape(self.function(np.linspace(1, 2, self.size + 2)))
        except Exception:
            return False
        return shape[-1:] == (self.size + 2,)

    def _at(self, radius: float) -> np.ndarray:
        value, n = _value_at(self.function, radius), self.size
        if value.shape != (n, n) and not (value.size == 1 and (n == 1 or value in (0, np.inf))):
            raise _failure(f"returned an array of shape {value.shape}", radius)
        return value


def channels_of(function: Callable[[float], Any]) -> int:
    """The number of rows of a potential, from the first of some radii at which it has a value."""
    errors = []
    for radius in _TRIAL_RADII:
        try:
            with np.errstate(all="ignore"):
                value = np.atleast_1d(_value_at(function, radius))
        except ValueError as error:
            errors.append(error)
            continue
        # A lone 0 or infinity may stand for a whole matrix of them.
        if value.size > 1 or 0 < abs(value.item()) < np.inf:
            if np.isfinite(value).all() or value.shape != (len(value),) * 2:
                MatrixFunction(function, len(value)).matrices(np.array([radius]))
            return len(value)
    if len(errors) == len(_TRIAL_RADII):
        raise errors[0]
    return 1


def _value_at(function: Callable[[float], Any], radius: float) -> np.ndarray:
    """What the function returns for one radius, if that is made of real numbers."""
    try:
        value = np.asarray(_without_overflow(function, radius))
    except Exception as error:
        raise _failure(f"raised {type(error).__name__} ({error})", radius) from error
    if value.dtype.kind not in "biuf":
        raise _failure(f"returned {value.dtype} values", radius)
    return value


def _without_overflow(function: Callable[[float], Any], radius: float) -> Any:
    """A power of Python's float raises where NumPy's is infinite, which 1 / r**12 survives."""
    try:
        return function(radius)
    except (OverflowError, ZeroDivisionError):
        return function(np.float64(radius))


def _failure(event: str, radius: float) -> ValueError:
    return ValueError(
        f"The potential {event} at r = {radius:.6g}. It must return one finite real number, or a "
        "real symmetric matrix with a row for each channel, at every radius above zero."
    )
