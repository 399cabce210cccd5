"""A `Result` is a value together with the Python that makes it, so the two cannot drift apart.

A widget makes each public call through `computed`, which also writes the call down. All code is
one expression, given `hw` and `np`.
"""

import keyword
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from ....files.bundle import bundle
from ....geometry.tree import JacobiTree
from ....harmonics.bases.layouts import AngleTree
from ....model.forms.formula import SIDES, Formula
from ....model.forms.kinds import Composite, function_text, is_ready_made
from ....model.forms.non_central import NonCentral
from ....model.forms.three_body import IN_ORDER, function_and_order
from ....model.parameters import Rescaled
from ....model.particles import Particle
from ....model.system import System, unusual_setting
from ....model.units import NAMED_UNITS, Units

T = TypeVar("T", covariant=True)

_named_system = cache(System.named)  # every refresh of every widget compares with one


class Source(str):
    """Text that is Python already, such as a call nested in another."""


@dataclass(frozen=True, eq=False)
class Result(Generic[T]):
    value: T
    code: str


Data = Result[xr.Dataset | xr.DataArray]


def computed(function: Callable[..., T], /, *arguments: Any, **options: Any) -> Result[T]:
    """Make a public call, without the options that are None. Any argument may be a `Result`.

    >>> print(computed(hw.count_harmonics, 6, 2))
    Result(value=20, code='hw.count_harmonics(6, 2)')
    """

    def plain(argument: Any) -> Any:
        return argument.value if isinstance(argument, Result) else argument

    given = {name: plain(option) for name, option in options.items() if option is not None}
    value = function(*map(plain, arguments), **given)
    return Result(value, call_code(function, *arguments, **options))


def linspace(low: float, high: float, count: int) -> Result[np.ndarray]:
    return Result(np.linspace(low, high, count), call_code("np.linspace", low, high, count))


def bundled(main: Data | None, parts: Mapping[str, Data], system: System | None) -> Data:
    """Join results by `hw.bundle`. What the code needs twice, it computes once and names."""
    codes = {name: part.code for name, part in parts.items()}
    lines = [f"{name}={code}" for name, code in codes.items()]
    if main is not None:
        lines.insert(0, main.code)
        codes = {"result": main.code, **codes}
    if system is not None and not is_named(system):
        codes["system"] = value_code(system)
    code = "hw.bundle(\n" + "".join(f"    {line},\n" for line in lines) + ")"
    for name, expression in codes.items():
        before, _, after = code.partition(expression)
        if expression in after:
            code = f"{before}({name} := {expression}){after.replace(expression, name)}"
    values = {name: part.value for name, part in parts.items()}
    return Result(bundle(main.value if main else None, **values), code)


def call_code(function: str | Callable[..., Any], /, *arguments: Any, **options: Any) -> Source:
    """Write the call of a public function, or of one given by name, without options of None.

    >>> print(call_code(hw.bound_states, hw.System.named("He"), "1S", K_max=8, count=None))
    hw.bound_states(hw.System.named('He'), '1S', K_max=8)
    """
    name = function if isinstance(function, str) else f"hw.{function.__name__}"
    named = [f"{key}={value_code(value)}" for key, value in options.items() if value is not None]
    return Source(f"{name}({', '.join([*map(value_code, arguments), *named])})")


def value_code(value: Any) -> str:
    """Write an expression for a number, text, tree, system, result, or a collection of them."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    match value:
        case Source():
            return value
        case Result():
            return value.code
        case JacobiTree(space=1 | 2):
            return f"hw.{value!r}"
        case JacobiTree() | AngleTree():
            return call_code(type(value), str(value))
        case System():
            return _system_code(value)
        case Formula():
            return f"hw.potentials.{value!r}"
        case Particle():
            charge, spin = value.charge or None, value.spin or None
            return call_code(Particle, value.name, value.mass, charge=charge, spin=spin)
        case Units():
            is_listed = value in NAMED_UNITS.values()
            return repr(value.name) if is_listed else _dataclass_code("hw.Units", value)
        case float() if not math.isfinite(value):
            return repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
        case complex():
            return call_code("complex", value.real, value.imag)
        case list():
            return f"[{', '.join(map(value_code, value))}]"
        case tuple():
            return f"({', '.join(map(value_code, value))}{',' if len(value) == 1 else ''})"
        case Mapping():
            items = (f"{value_code(key)}: {value_code(item)}" for key, item in value.items())
            return f"{{{', '.join(items)}}}"
    if is_ready_made(value):
        return _dataclass_code(f"hw.potentials.{type(value).__name__}", value)
    return repr(value)


def is_named(system: System) -> bool:
    """Tell whether `System.named` gives this system under its name."""
    return system.name in System.names() and _named_system(system.name) == system


def _system_code(system: System) -> str:
    """A user's function stands by its own name, or else by that of its role, such as V12."""
    if is_named(system):
        return call_code("hw.System.named", system.name)
    names: dict[int, str] = {}

    def force(function: Any, role: str, distances: tuple[str, ...] = ("r",)) -> Any:
        if isinstance(function, Composite) and is_ready_made(function):
            parts = {name: force(part, role) for name, part in function.parts.items()}
            name = f"hw.potentials.{type(function).__name__}"
            is_by_keyword = isinstance(function, NonCentral)
            return call_code(name, **parts) if is_by_keyword else call_code(name, parts)
        if function is None or is_ready_made(function):
            return function
        opening, (unordered, order) = (
            f"lambda {', '.join(distances)}:",
            function_and_order(function),
        )
        if order != IN_ORDER:
            inner = value_code(force(unordered, role, distances))
            return Source(f"{opening} ({inner})({', '.join(distances[k] for k in order)})")
        if isinstance(function, Rescaled):
            inner = value_code(force(function.function, role, distances))
            inner = f"({inner})" if inner.startswith("lambda ") else inner
            arguments = ", ".join(f"{r} / {function.length!r}" for r in distances)
            return Source(f"{opening} {function.energy!r} * {inner}({arguments})")
        if id(function) not in names:
            name = function_text(function)
            if not name.isidentifier() or name in (*names.values(), "hw", "np", *keyword.kwlist):
                name = role
            while name in names.values():
                name += "_"
            names[id(function)] = name
        return Source(names[id(function)])

    particles: object = list(system.particles)
    if len(set(system.particles)) == 1:
        particles = Source(f"[{value_code(system.particles[0])}] * {len(system.particles)}")
    if isinstance(system.potential, Mapping):
        potential = {(i, j): force(V, f"V{i}{j}") for (i, j), V in system.potential.items()}
    else:
        potential = force(system.potential, "V")
    if isinstance(system.three_body, Mapping):
        three_body = {key: force(V, "V3", SIDES) for key, V in system.three_body.items()}
    else:
        three_body = force(system.three_body, "V3", SIDES)
    is_unnamed = system.name == " ".join(particle.name for particle in system.particles)
    return call_code(
        System,
        particles,
        potential=potential,
        units=None if system.units == Units.named("atomic") else system.units,
        three_body=three_body,
        hyperradial=force(system.hyperradial, "W"),
        extra=force(system.extra, "extra"),
        name=None if is_unnamed else system.name,
        **unusual_setting(system),
    )


def _dataclass_code(constructor: str, value: Any) -> str:
    """A field that `repr` hides is left out while it has its default."""
    shown = [f.name for f in fields(value) if f.repr or getattr(value, f.name) != f.default]
    return call_code(constructor, **{name: getattr(value, name) for name in shown})
