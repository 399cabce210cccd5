"""Calling a user's function of three distances safely, as `functions` does for one radius.

Triangles are arrays along (side, triangle), with the sides r12, r13 and r23.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .caching import known_witness, witness_of
from .checks import Refusal
from .functions import OUT_OF_RANGE, PLAIN_NUMBERS, with_all_digits
from .witnesses import STANDARD_RADII, Samples

TripleFunction = Callable[[Any, Any, Any], Any]

_STANDARD_TRIANGLES = np.outer([0.7, 1.0, 1.2], STANDARD_RADII)
_RULE = "It must return one real, finite number for the three distances of any triangle."


@dataclass(frozen=True)
class CheckedTriple:
    """A user's f(r12, r13, r23), made to take arrays. Its messages begin with the `owner`."""

    function: TripleFunction
    owner: str = "The three-body force"

    def __call__(self, sides: np.ndarray) -> np.ndarray:
        values = self.attempt(sides)
        if not np.isfinite(values).all():
            self.refuse(sides[:, np.isfinite(values).argmin()])
        return values

    def attempt(self, sides: np.ndarray) -> np.ndarray:
        """The values, with NaN where the function is out of its range. Its witness is told."""
        samples = known_witness(self.function)
        try:
            values = self.unrecorded(sides)
        except ValueError:
            if isinstance(samples, Samples):
                samples.probe(sides)
            raise
        if isinstance(samples, Samples):
            samples.record(sides, values, takes_arrays=False)  # the wider bins are enough
        return values

    def unrecorded(self, sides: np.ndarray) -> np.ndarray:
        values = self._all_at_once(sides)
        if values is None:
            values = self._one_by_one(sides.T.tolist())
        if values.dtype.kind == "c":
            if (is_complex := np.isfinite(values) & (values.imag != 0)).any():
                self.refuse(sides[:, is_complex.argmax()])
            values = np.where(values.imag == 0, values.real, np.nan)
        return values.astype(float)

    def at_complex(self, sides: np.ndarray) -> np.ndarray:
        """The values at complex distances, unchecked."""
        if isinstance(samples := known_witness(self.function), Samples):
            samples.probe(_STANDARD_TRIANGLES * np.exp(0.2j))
        with np.errstate(all="ignore"):
            return self.function(*sides) + np.zeros(sides.shape[1:], complex)

    @property
    def takes_arrays(self) -> bool:
        """Whether one call serves many triangles, so that many values are cheap."""
        return self._all_at_once(_STANDARD_TRIANGLES) is not None

    def require_same_in_arrays(self) -> None:
        """Refuse code for one triangle that takes arrays without an error, and mistreats them."""
        sides = _STANDARD_TRIANGLES[:, ::-1]
        together = self._all_at_once(sides)
        if together is None:
            return
        try:
            alone = self._one_by_one(sides.T.tolist())
        except ValueError:
            return  # it takes arrays only
        with np.errstate(all="ignore"):
            differs = abs(together - alone) > 0.03 * abs(alone) + 1e-12 * np.median(abs(alone))
        if differs.sum() > 2:  # one or two may be what rounding has left
            raise self.failure(
                sides[:, differs.argmax()],
                "has one value in an array of triangles, and another alone,",
                "It must treat each triangle by itself: sort, sum or take a maximum with axis=0.",
            )

    def refuse(self, triangle: np.ndarray) -> None:
        """Say what the function does at a triangle where it has no real, finite value."""
        value = self._value_at(triangle.tolist(), strict=True)
        raise self.failure(triangle, f"returned {value}", _RULE)

    def failure(self, triangle: Any, event: str, remedy: str) -> Refusal:
        return Refusal(f"{self.owner} {event} at {triangle_text(triangle)}. {remedy}")

    def _all_at_once(self, sides: np.ndarray) -> np.ndarray | None:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(with_all_digits(self.function)(*sides.copy()))
        except Exception:
            return None  # it may take scalars only; if not, the triangle at fault is found
        is_sound = values.shape == sides.shape[1:] and values.dtype.kind in "biufc"
        return values if is_sound else None

    @np.errstate(all="ignore")
    def _one_by_one(self, triangles: list[list[float]]) -> np.ndarray:
        with suppress(Exception):  # checking each value takes longer than most formulas
            numbers = [self.function(*triangle) for triangle in triangles]
            if set(map(type, numbers)) <= PLAIN_NUMBERS:
                return np.array(numbers, float)
        return np.array([self._value_at(triangle, strict=False) for triangle in triangles])

    @np.errstate(all="ignore")
    def _value_at(self, triangle: list[float], strict: bool) -> complex:
        try:
            value = np.asarray(self.function(*map(np.float64, triangle)))
        except Exception as error:
            if isinstance(error, OUT_OF_RANGE) and not strict:
                return math.nan
            event = f"raised {type(error).__name__} ({error})"
            raise self.failure(triangle, event, _RULE) from error
        if value.size != 1 or value.dtype.kind not in "biufc":
            answer = f"an array of shape {value.shape}" if value.shape else repr(value.item())
            raise self.failure(triangle, f"returned {answer}", _RULE)
        return value.item()


def triangle_text(triangle: Any) -> str:
    return "r12 = {:.6g}, r13 = {:.6g}, r23 = {:.6g}".format(*triangle)


def triple_witness(function: TripleFunction) -> Samples:
    """The record of a user's function as it is now. Every `CheckedTriple` of it adds to that."""
    return witness_of(function, lambda f: Samples(f, _unrecorded_values, _STANDARD_TRIANGLES))


def _unrecorded_values(function: TripleFunction, sides: np.ndarray) -> np.ndarray:
    return CheckedTriple(function).unrecorded(sides)
