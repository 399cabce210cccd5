"""The numbers that define a system: changing one by its name, or converting all to other units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from ..runtime.checks import Refusal, TypeRefusal, finite_number, one_of
from ..runtime.functions import named_radii
from .forms.formula import Formula
from .forms.kinds import Composite, WaveForce, function_text, is_ready_made
from .forms.named import NamedPotential
from .system import (
    Pair,
    System,
    Triple,
    checked_system,
    forms_of,
    kinds_of_pair,
    kinds_of_triple,
    triple_forms_of,
)
from .units import Units, conversion

MOST_PARAMETERS = 4  # that are varied together


@dataclass(frozen=True)
class Parameter:
    """A `field` of some identical `particles`, of a force of `pairs` or `triples`, or of all."""

    owner: Literal["particles", "pairs", "triples", "hyperradial", "system"]
    field: str
    value: float
    particles: tuple[int, ...] = ()
    pairs: tuple[Pair, ...] = ()
    triples: tuple[Triple, ...] = ()  # empty if one force serves them all


def form_values(form: Any) -> dict[str, float]:
    """The numbers of a ready-made potential; none for a table or a function."""
    if isinstance(form, Formula):
        return dict(form.parameters)
    if isinstance(form, Composite):
        by_part = {part: form_values(force) for part, force in form.parts.items()}
        return {f"{part} {name}": x for part in by_part for name, x in by_part[part].items()}
    if not isinstance(form, NamedPotential) or not is_ready_made(form):
        return {}
    return {name: value for name, value in asdict(form).items() if isinstance(value, float)}


def with_form_value(form: Any, name: str, value: float) -> Any:
    """A ready-made potential with one of its numbers changed."""
    if isinstance(form, Formula):
        return Formula(form.text, dict(form.parameters) | {name: value})
    if isinstance(form, Composite):
        parts = form.parts
        part = max((part for part in parts if name.startswith(f"{part} ")), key=len)
        changed = with_form_value(parts[part], name.removeprefix(f"{part} "), value)
        return form.of_parts(parts | {part: changed})
    return replace(form, **{name: value})


def with_forms(system: System, changes: Mapping[Pair, Any]) -> System:
    """The system with new potentials for some pairs."""
    forms = forms_of(system) | dict(changes)
    first = forms[1, 2]
    return system.replace(potential=first if all(f == first for f in forms.values()) else forms)


def parameters_of(system: System) -> dict[str, Parameter]:
    """Everything that `vary` can change."""
    parameters, forms = {}, forms_of(system)
    is_shared = not isinstance(system.potential, Mapping)
    groups = {(1, 2): system.pairs} if is_shared else kinds_of_pair(system)
    for (i, j), pairs in groups.items():
        for field, value in form_values(forms[i, j]).items():
            name = field if is_shared else f"{field} {i}-{j}"
            parameters[name] = Parameter("pairs", field, value, pairs=pairs)
    for field, value in form_values(system.three_body).items():
        parameters[f"{field} V3"] = Parameter("triples", field, value)
    if isinstance(system.three_body, Mapping):
        for (i, j, k), triples in kinds_of_triple(system).items():
            for field, value in form_values(system.three_body[i, j, k]).items():
                parameter = Parameter("triples", field, value, triples=triples)
                parameters[f"{field} V3 {i}-{j}-{k}"] = parameter
    for field, value in form_values(system.hyperradial).items():
        parameters[f"{field} W"] = Parameter("hyperradial", field, value)
    for particle in dict.fromkeys(system.particles):
        twins = tuple(n for n, other in enumerate(system.particles, 1) if other == particle)
        for field in ("mass", "charge"):
            value = getattr(particle, field)
            if math.isfinite(value):
                parameters[f"{field} {twins[0]}"] = Parameter("particles", field, value, twins)
    # A dielectric constant of 1 is worth varying only where a substrate could change it.
    has_medium = system.dielectric != 1 or (system.space == 2 and any(system.charges))
    for field in ("softening", "screening", *["dielectric"] * has_medium):
        if (value := getattr(system, field)) is not None:
            parameters.setdefault(field, Parameter("system", field, value))
    return parameters


def vary(system: System, name: str, value: float) -> System:
    """The system with one of its numbers changed, as for a `scan`. Identical particles stay so.

    Parameters
    ----------
    name
        "mass 3" or "charge 3", by the first of a set of identical particles; a number of the
        potential, such as "strength", or "strength 1-2" if pairs differ; one of a part, such as
        "tensor strength" or "3S1-3D1 tensor strength"; "strength V3" for a three-body force, or
        "strength V3 1-2-3" if it is given by triple; "strength W" for W(R); "softening",
        "screening" or "dielectric".

    Examples
    --------
    >>> hw.vary(hw.System.named("He"), "charge 3", 1).charges
    (-1.0, -1.0, 1.0)
    >>> hw.vary(hw.System.named("He trimer"), "range", 9).potential
    Gaussian(strength=-1.227, range=9.0)
    """
    known = parameters_of(checked_system(system))
    return _with_value(system, known[one_of(name, "name", known)], value)


def with_values(system: System, values: Mapping[str, float]) -> System:
    """The system with several numbers changed, and with the same sets of identical particles."""
    known, varied = parameters_of(system), system
    for name, value in values.items():
        if value != known[one_of(name, "name", known)].value:
            varied = _with_value(varied, known[name], value)
        if varied.identical_sets != system.identical_sets:
            raise Refusal(f"At {name} = {value} two particles are identical. Give them two names.")
    return varied


def _with_value(system: System, parameter: Parameter, value: float) -> System:
    field = parameter.field
    if parameter.owner == "system":
        return system.replace(**{field: value})
    if parameter.owner == "hyperradial":
        return system.replace(hyperradial=with_form_value(system.hyperradial, field, value))
    if parameter.owner == "triples" and not parameter.triples:
        return system.replace(three_body=with_form_value(system.three_body, field, value))
    if parameter.owner == "triples":
        forms = triple_forms_of(system)
        having = [triple for triple in parameter.triples if field in form_values(forms[triple])]
        changes = {triple: with_form_value(forms[triple], field, value) for triple in having}
        return system.replace(three_body=forms | changes)
    if parameter.owner == "pairs":
        form = with_form_value(forms_of(system)[parameter.pairs[0]], field, value)
        return with_forms(system, dict.fromkeys(parameter.pairs, form))
    change: dict[str, Any] = {field: value}
    particles = [
        replace(particle, **change) if number in parameter.particles else particle
        for number, particle in enumerate(system.particles, 1)
    ]
    return system.replace(particles=particles)


def checked_ranges(system: System, over: object) -> dict[str, tuple[float, float]]:
    """Some names of `vary`, each with its lowest and highest value."""
    if not isinstance(over, Mapping):
        raise TypeRefusal(f"over={over!r} is not a dict. Pass one such as {{'charge 3': (1, 4)}}.")
    if not 0 < len(over) <= MOST_PARAMETERS:
        raise Refusal(f"`over` has {len(over)} parameters. Pass from 1 to {MOST_PARAMETERS}.")
    ranges = {}
    for name, ends in over.items():
        if name not in (known := parameters_of(system)):
            raise Refusal(
                f"name={name!r} is unknown. Choose {', '.join(map(repr, known))}. A force of your "
                "own has named numbers if you write it as a hw.potentials.Formula."
            )
        if np.shape(ends) != (2,) or finite_number(ends[0], name) >= finite_number(ends[1], name):
            raise Refusal(
                f"The range of {name!r} is {ends!r}. Pass its lowest value and a higher one, as "
                "(1, 4)."
            )
        ranges[name] = float(ends[0]), float(ends[1])
        for end in ranges[name]:
            vary(system, name, end)  # refuses an impossible value before anything is solved
    return ranges


@dataclass(frozen=True)
class Rescaled:
    """energy V(r / length), for a user's function V of one distance or of three."""

    function: Callable[..., Any]
    energy: float
    length: float

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(self.length * r for r in named_radii(self.function, "breaks"))

    @property
    def __name__(self) -> str:
        return f"{self.energy:.6g} * {function_text(self.function)}(r / {self.length:.6g})"

    def __call__(self, *distances: Any) -> Any:
        return self.energy * self.function(*(r / self.length for r in distances))


def converted_system(system: System, units: Units) -> System:
    """The system with its masses and forces converted, so that it describes the same particles."""
    if system.extra is not None:
        raise Refusal("An `extra` term cannot be converted. Build the system in the new units.")
    energy, length, mass = conversion(system.units, units)
    forms = forms_of(system)
    new = {id(form): _converted_force(form, system.units, units) for form in forms.values()}
    bare = System(
        [replace(particle, mass=particle.mass * mass) for particle in system.particles],
        units=units,
        three_body=_scaled(system.three_body, energy, length),
        hyperradial=_scaled(system.hyperradial, energy, length * math.sqrt(mass)),
        name=system.name,
        space=system.space,
        softening=system.softening and system.softening * length,
        screening=system.screening and system.screening * length,
        dielectric=system.dielectric,
    )
    return with_forms(bare, {pair: new[id(form)] for pair, form in forms.items()})


def _converted_force(force: Any, old: Units, new: Units) -> Any:
    """A pair's force in other units. A ready-made form stays one."""
    if old == new:
        return force
    if isinstance(force, Composite):
        return force.mapped(lambda part: _converted_force(part, old, new))
    if is_ready_made(force):
        return force.converted(old, new)
    if isinstance(force, WaveForce):
        raise Refusal(
            f"{function_text(force)} cannot be converted. Build the system in the new units."
        )
    return _scaled(force, *conversion(old, new)[:2])


def _scaled(function: Any, energy: float, length: float) -> Any:
    if function is None or energy == length == 1:
        return function
    if isinstance(function, Mapping):
        return {key: _scaled(each, energy, length) for key, each in function.items()}
    if is_ready_made(function):
        return function.scaled(length, energy)
    if isinstance(function, Rescaled):
        return Rescaled(function.function, function.energy * energy, function.length * length)
    return Rescaled(function, energy, length)
