"""The list of particles, with a form that edits, adds and removes them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

import ipywidgets as w

from ...model.particles import Particle
from ...model.system import System
from .layout import button, checkbox, choose, classed, entry, labelled, row, set_quietly, show
from .palette import particle_badge
from .text import general, html_table, html_text, shortened, typed_number
from .traits import as_system
from .wiring import Wiring

MAX_PARTICLES = 16
_WIDTHS = {"name": 112, "mass": 160, "charge": 92, "spin": 70}


def editable(source: object) -> System:
    """A system that is small enough for the editors."""
    system = as_system(source)
    require_room(len(system.particles))
    return system


def require_room(count: int) -> None:
    """Refuse more particles than the editors hold."""
    if count > MAX_PARTICLES:
        raise ValueError(
            f"This system has {count} particles, and the editor holds 2 to {MAX_PARTICLES}. "
            "hw.JacobiTree and hw.tree_rotation take any number."
        )


def twins_of(system: System, number: int) -> list[int]:
    """The numbers of the particles that are identical to one, itself included."""
    return [n for n, p in enumerate(system.particles, 1) if p == system.particles[number - 1]]


def with_field(system: System, numbers: Sequence[int], field: str, value: object) -> System:
    """The system with a new name, mass, charge or spin for some particles."""
    changes: dict = {field: value}
    particles = [
        replace(particle, **changes) if number in numbers else particle
        for number, particle in enumerate(system.particles, 1)
    ]
    return system.replace(particles=particles)


def with_another(system: System, like: int) -> System:
    """One more particle, with the forces of the particle `like`.

    It joins that one's set of identical particles if there is one, and else gets a new name.
    """
    model, twins = system.particles[like - 1], twins_of(system, like)
    new = len(system.particles) + 1
    if len(twins) == 1:
        taken = {particle.name for particle in system.particles}
        name = next(name for n in count(new) if (name := f"new {n}") not in taken)
        model = Particle(name, 1) if math.isinf(model.mass) else replace(model, name=name)
    potential = system.potential
    if isinstance(potential, Mapping):
        stand_in = {n: n for n in range(1, new)} | {like: max(twins, key=lambda n: n != like)}
        known = {(n, new): (min(like, k), max(like, k)) for n, k in stand_in.items()}
        potential = {**potential, **{p: potential[k] for p, k in known.items() if k in potential}}
    return system.replace(particles=[*system.particles, model], potential=potential)


def without(system: System, gone: int) -> System:
    """One particle fewer; the others keep their forces."""
    rest = system.subsystem([n for n in range(1, len(system.particles) + 1) if n != gone])
    potential = rest.potential if isinstance(system.potential, Mapping) else system.potential
    return system.replace(particles=rest.particles, potential=potential)


class ParticlePanel:
    """Sets the trait `system`, and calls `add(like)`, `remove(number)` and `selected()`.

    If `together`, an edit applies to all identical particles, unless the user says otherwise.
    """

    _system: System

    def __init__(
        self,
        wiring: Wiring,
        add: Callable[[int], None],
        remove: Callable[[int], None],
        selected: Callable[[], None] = lambda: None,
        *,
        together: bool = False,
    ) -> None:
        self._wiring, self._selected, self.number = wiring, selected, 1
        self._table = classed(w.HTML(), "hw-scroll", "hw-long")
        self._chooser = w.Dropdown(description="Edit")
        self._together = checkbox("and its twins", "Edit all particles identical to this one")
        self._together.value = together
        self._boxes = {name: entry(name, width) for name, width in _WIDTHS.items()}
        self._add = button("Add", "Add a particle like this one")
        self._remove = button("Remove", "Remove this particle")
        wiring.on(self._chooser, self.select)
        wiring.on(self._add, lambda: add(self.number))
        wiring.on(self._remove, lambda: remove(self.number))
        for name, box in self._boxes.items():
            wiring.on(box, partial(self._enter, name))
            wiring.labels[name] = name
        first = row(self._chooser, self._together, self._add, self._remove)
        self.box = labelled("Particles", self._table, first, row(*self._boxes.values()))

    def select(self, number: int) -> None:
        """Put a particle into the form."""
        self.number = number
        self.draw(self._system)
        self._selected()

    def draw(self, system: System) -> None:
        """Show a system's particles."""
        self._system, particles = system, system.particles
        self.number = min(self.number, len(particles))
        rows = [
            [
                particle_badge(number),
                html_text(shortened(p.name, 16)),
                general(p.mass, 7),
                general(p.charge),
                general(p.spin),
            ]
            for number, p in enumerate(particles, 1)
        ]
        header = ["", "name", f"mass ({html_text(system.units.mass)})", "charge", "spin"]
        self._table.value = html_table(header, rows)
        options = [(f"particle {n}", n) for n in range(1, len(particles) + 1)]
        choose(self._chooser, options, self.number)
        for name, box in self._boxes.items():
            value = getattr(particles[self.number - 1], name)
            set_quietly(box, value=value if name == "name" else f"{value:.10g}")
        show(self._together, len(twins_of(system, self.number)) > 1)
        self._add.disabled = len(particles) == MAX_PARTICLES
        self._remove.disabled = len(particles) == 2

    def _enter(self, field: str, text: str) -> None:
        numbers = twins_of(self._system, self.number) if self._together.value else [self.number]
        value = text if field == "name" else typed_number(text, field)
        self._wiring.assign(system=with_field(self._system, numbers, field, value))
        self.draw(self._system)
