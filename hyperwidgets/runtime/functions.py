"""Calling a user's function of one radius safely, and marking its jumps.

The function may take arrays or only scalars, and may fail outside its range. `CheckedFunction`
hides the difference, names the radius of a failure, and tells the function's witness its values.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .caching import is_ours, known_witness, witness_of
from .checks import Refusal, TypeRefusal, real_array
from .witnesses import STANDARD_RADII, Samples

RadialFunction = Callable[[Any], Any]

# How a sound formula or interpolator fails outside its range. Any other error is a bug in it.
OUT_OF_RANGE = (ArithmeticError, ValueError, IndexError, RuntimeError, Warning)
PLAIN_NUMBERS = {float, int, bool, np.float64}
_MUST_BE_REAL = "It must be real, with no absorbing part, and finite but for a hard wall."


@dataclass(frozen=True)
class CheckedFunction:
    """A user's f(r), made to take arrays. Its messages begin with the `owner`.

    `shape` is that of one value. It is empty but for a `MatrixFunction`.
    """

    function: RadialFunction
    owner: str
    variable: str = "r"
    shape: tuple[int, ...] = ()

    def __call__(self, r: ArrayLike) -> np.ndarray:
        radii = np.asarray(r, dtype=float)
        values = self._recorded(radii.ravel(), strict=True)
        self._refuse(~np.isfinite(values), radii.ravel(), values)
        return values.reshape(radii.shape)

    def attempt(self, r: np.ndarray) -> np.ndarray:
        """The values at a flat array of radii, with NaN where the function is out of its range."""
        return self._recorded(r, strict=False)

    def matrices(self, r: np.ndarray) -> np.ndarray:
        """The checked values along (radius, row, column), as coupled equations take them."""
        return self(r)[:, None, None]

    def at_complex(self, z: np.ndarray) -> np.ndarray:
        """The function's values at complex radii, unchecked."""
        if isinstance(samples := known_witness(self.function), Samples):
            # An analytic function follows its real values, so a few complex ones are enough.
            samples.probe(STANDARD_RADII * np.exp(0.2j))
        with np.errstate(all="ignore"):
            return self.function(z)

    def takes_arrays(self, r: np.ndarray) -> bool:
        """Whether one call serves all of these radii, so that many values are cheap."""
        return self.all_at_once(r) is not None

    def overflows(self, radius: float) -> bool:
        """Whether the formula passes the range of a float at this radius."""
        try:
            with np.errstate(all="ignore", over="raise"):
                self.function(np.float64(radius))
        except Exception as error:
            return isinstance(error, FloatingPointError | OverflowError)
        return False

    @property
    def breaks(self) -> tuple[float, ...]:
        """The radii of the jumps and kinks that the function names."""
        return named_radii(self.function, "breaks")

    @property
    def knots(self) -> tuple[float, ...]:
        """The radii at which the pieces of a table's spline join."""
        return named_radii(self.function, "knots")

    def unchecked(self, r: np.ndarray) -> np.ndarray:
        """The values from one call if the function allows that, and else from one for each r."""
        together = self.all_at_once(r)
        return self.one_by_one(r) if together is None else together

    def all_at_once(self, r: np.ndarray) -> np.ndarray | None:
        """The values along (radius, *shape) from one call; None if that does not give them."""
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(with_all_digits(self.function)(r.copy()))
        except Exception:
            return None  # it may take scalars only; if not, `one_by_one` finds the radius at fault
        if values.shape != (*self.shape, len(r)) or values.dtype.kind not in "biufc":
            return None
        return self._real(r, np.moveaxis(values, -1, 0) if self.shape else values)

    def one_by_one(self, r: np.ndarray, strict: bool = False) -> np.ndarray:
        """The values from a call for each radius. Out of range they are NaN, unless `strict`."""
        radii = r.tolist()
        with np.errstate(all="ignore"):
            # Checking each value takes five times as long as most formulas, so that comes last.
            with suppress(Exception):
                if not self.shape:
                    numbers = list(map(self.function, radii))
                    if set(map(type, numbers)) <= PLAIN_NUMBERS:
                        return np.array(numbers, float)
                # Each array is copied at once: the function may fill the same one every time.
                values = np.array([np.array(self.function(radius)) for radius in radii])
                if values.shape[1:] == self.shape and values.dtype.kind in "biuf":
                    return values.astype(float)
            values = np.full((len(r), *self.shape), np.nan, complex)
            for index, radius in enumerate(radii):
                values[index] = self._value_at(radius, strict)
        return self._real(r, values)

    def failure(self, radius: float, event: str, remedy: str) -> Refusal:
        return Refusal(f"{self.owner} {event} at {self.variable} = {radius:.6g}. {remedy}")

    def _recorded(self, r: np.ndarray, strict: bool) -> np.ndarray:
        """Evaluate the function, and record the values or the failure with its witness."""
        samples = known_witness(self.function)
        try:
            together = self.all_at_once(r)
            values = self.one_by_one(r, strict) if together is None else together
        except ValueError:
            if isinstance(samples, Samples):
                samples.probe(r)
            raise
        if isinstance(samples, Samples):
            samples.record(np.ascontiguousarray(r, float), values, together is not None)
        return values

    def _value_at(self, radius: float, strict: bool) -> np.ndarray | float:
        try:
            try:
                value = np.asarray(self.function(radius))
            except (OverflowError, ZeroDivisionError):
                # Python's float raises where NumPy's is infinite, which 1 / r**12 survives.
                value = np.asarray(self.function(np.float64(radius)))
        except Exception as error:
            if isinstance(error, OUT_OF_RANGE) and not strict:
                return math.nan
            event = f"raised {type(error).__name__} ({error})"
            raise self.failure(radius, event, self._rule) from error
        if value.dtype.kind in "biufc":
            if value.shape == self.shape:
                return value
            # A lone 0 or infinity may stand for a whole matrix of them.
            if value.size == 1 and (not self.shape or value.item() in (0, math.inf)):
                return value.item()
        answer = f"an array of shape {value.shape}" if value.shape else repr(value.item())
        raise self.failure(radius, f"returned {answer}", self._rule)

    @property
    def _rule(self) -> str:
        value = "matrix, with a row for each channel," if self.shape else "number"
        return f"It must return one real {value} for each radius above zero."

    def _real(self, r: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Refuse complex values, and copy the rest: the function may refill its own array."""
        if values.dtype.kind == "c":
            self._refuse(np.isfinite(values) & (values.imag != 0), r, values)
            values = np.where(values.imag == 0, values.real, np.nan)
        return values.astype(float)

    def _refuse(self, is_bad: np.ndarray, r: np.ndarray, values: np.ndarray) -> None:
        if is_bad.any():
            radius = r[is_bad.nonzero()[0][0]]
            raise self.failure(radius, f"returned {values[is_bad][0]}", _MUST_BE_REAL)


def function_witness(function: RadialFunction) -> Samples:
    """The record of a user's function as it is now. Every `CheckedFunction` of it adds to that."""
    return witness_of(function, lambda f: Samples(f, _unrecorded_values))


def _unrecorded_values(function: RadialFunction, r: np.ndarray) -> np.ndarray:
    return CheckedFunction(function, "").unchecked(r)


def with_all_digits(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mend np.vectorize, which gives all values the type of the first, be that an int."""
    if isinstance(function, np.vectorize) and function.otypes is None and not function.signature:
        return np.vectorize(function.pyfunc, [complex], excluded=function.excluded)
    return function


@dataclass(frozen=True)
class WithBreaks:
    """A user's function with the radii of its jumps, as `with_breaks` returns it."""

    function: RadialFunction
    breaks: tuple[float, ...]

    def __call__(self, r: Any) -> Any:
        return self.function(r)


def with_breaks(function: RadialFunction, breaks: ArrayLike) -> RadialFunction:
    """The same potential, marked with the radii of its jumps, kinks or narrow peaks.

    A potential is searched for these, but a feature narrower than about a two-thousandth of its
    radius can lie between the samples. One that is named here is never missed.

    Examples
    --------
    >>> shell = hw.with_breaks(lambda r: -1e6 * (2 < r < 2.000001), [2, 2.000001])
    >>> shell(2.0000005), shell.breaks
    (-1000000.0, (2.0, 2.000001))
    """
    if not callable(function):
        raise TypeRefusal(
            f"function={function!r} is not a function. Pass the potential V(r) first."
        )
    radii = real_array(breaks, "breaks").ravel()
    if (radii <= 0).any():
        raise Refusal(f"breaks holds {radii.min():g}: a radius must be above zero. Remove it.")
    return WithBreaks(function, tuple(sorted(set(radii.tolist()))))


def unmarked(function: object) -> object:
    """The function itself, without what `with_breaks` has added."""
    return unmarked(function.function) if isinstance(function, WithBreaks) else function


def named_radii(function: object, kind: str) -> tuple[float, ...]:
    """The "breaks" or "knots" that a ready-made potential, or `with_breaks`, gives a function."""
    radii = tuple(getattr(function, kind, ())) if is_ours(function) else ()
    if isinstance(function, WithBreaks):
        return radii + named_radii(function.function, kind)
    return radii
