"""Traits that check a value as the library's calls do, before the old value is given up."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from traitlets import TraitType

from ...model.checks import one_of, whole_number
from ...model.schema import system_of
from ...model.system import System, checked_system


class Checked(TraitType[Any, Any]):
    """A trait that holds `check(value)`. It starts at `default`, unchecked."""

    def __init__(
        self, check: Callable[[Any], Any], default: Any = None, *, optional: bool = False
    ) -> None:
        super().__init__()
        self._check, self._start, self._optional = check, default, optional

    def get(self, obj: Any, cls: Any = None) -> Any:
        return obj._trait_values.setdefault(self.name, self._start)

    def set(self, obj: Any, value: Any) -> None:
        self.get(obj)  # so that observers compare with the starting value
        super().set(obj, value)

    def validate(self, obj: Any, value: Any) -> Any:
        return None if value is None and self._optional else self._check(value)


def between(name: str, low: int, high: int) -> Callable[[Any], int]:
    """A check for a whole number that a widget can show."""

    def check(value: Any) -> int:
        if whole_number(value, name, low) > high:
            raise ValueError(f"{name}={value} is more than this widget shows. Use {low} to {high}.")
        return int(value)

    return check


def among(name: str, *options: str) -> Callable[[Any], str]:
    """A check for one of some words."""
    return lambda value: one_of(value, name, options)


def as_system(system: object) -> System:
    """A System, given as one, by its name, or by a result that records it."""
    if isinstance(system, xr.Dataset | xr.DataArray):
        return system_of(system)
    return System.named(system) if isinstance(system, str) else checked_system(system)
