"""Python source for the values that a widget holds, given `hw` and `np`."""

import keyword
import math
from collections.abc import Mapping
from dataclasses import fields
from itertools import groupby
from typing import Any

import numpy as np

from ...geometry.tree import JacobiTree
from ...harmonics.structure.angle_tree import AngleTree
from ...model.functions import function_text, is_ready_made
from ...model.particles import Particle
from ...model.system import System
from ...model.units import Units


class Source(str):
    """Text that is Python already, such as a call nested in another."""


def call_code(function: str, /, *arguments: object, **options: object) -> Source:
    """A call, without the options that are None.

    >>> print(call_code("hw.bound_states", hw.System.named("He"), "1S", K_max=8, count=None))
    hw.bound_states(hw.System.named('He'), '1S', K_max=8)
    """
    named = [f"{name}={value_code(value)}" for name, value in options.items() if value is not None]
    return Source(f"{function}({', '.join([*map(value_code, arguments), *named])})")


def value_code(value: Any) -> str:
    """An expression for a number, text, tree, system, or a collection of them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    match value:
        case Source():
            return value
        case JacobiTree():
            return call_code("hw.JacobiTree", str(value))
        case AngleTree():
            return call_code("hw.AngleTree", str(value))
        case System():
            return _system_code(value)
        case Particle():
            charge, spin = value.charge or None, value.spin or None
            return call_code("hw.Particle", value.name, value.mass, charge=charge, spin=spin)
        case float() if not math.isfinite(value):
            return repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
        case list():
            return f"[{', '.join(map(value_code, value))}]"
        case tuple():
            return f"({', '.join(map(value_code, value))}{',' * (len(value) == 1)})"
        case Mapping():
            items = (f"{value_code(key)}: {value_code(item)}" for key, item in value.items())
            return f"{{{', '.join(items)}}}"
    return _function_code(value) if callable(value) else repr(value)


def is_named(system: System) -> bool:
    """Whether `System.named` gives this system under its name."""
    return system.name in System.names() and System.named(system.name) == system


def _system_code(system: System) -> str:
    if is_named(system):
        return call_code("hw.System.named", system.name)
    return call_code(
        "hw.System",
        _particles_code(system.particles),
        potential=system.potential,
        units=None if system.units == Units.named("atomic") else _units_code(system.units),
        hyperradial=system.hyperradial,
        extra=system.extra,
    )


def _particles_code(particles: tuple[Particle, ...]) -> Source:
    if len(list(groupby(particles))) == 1:
        return Source(f"[{value_code(particles[0])}] * {len(particles)}")
    return Source(value_code(list(particles)))


def _units_code(units: Units) -> str:
    if units in map(Units.named, ("nuclear", "kelvin")):
        return units.name
    return _fields_code("hw.Units", units)


def _function_code(function: Any) -> str:
    """A ready-made form in full; a user's own function by its name, or as `V` if it has none."""
    if is_ready_made(function):
        return _fields_code(f"hw.potentials.{type(function).__name__}", function)
    name = function_text(function)
    return name if name.isidentifier() and not keyword.iskeyword(name) else "V"


def _fields_code(constructor: str, value: Any) -> Source:
    return call_code(constructor, **{f.name: getattr(value, f.name) for f in fields(value)})
