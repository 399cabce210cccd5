"""The editors' list of particles, with a form that edits, adds and removes them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, count, product
from typing import Any

import ipywidgets as w

from ....model.particles import Particle, reduced_mass
from ....model.system import System
from ....runtime.checks import Refusal
from ..frame.frame import Frame
from ..frame.traits import as_system
from ..look import ui
from ..look.palette import particle_badge
from ..look.text import (
    general,
    html_table,
    html_text,
    rounded,
    shortened,
    typed_number,
    warning_html,
)

_MAX_PARTICLES = 16
_BOX_WIDTHS = {"name": 112, "mass": 160, "charge": 92, "spin": 70}


def editable(source: object, _: str = "") -> System:
    """Take a system that is small enough for the editors."""
    system = as_system(source)
    require_room(len(system.particles))
    return system


def require_room(count: int) -> None:
    if count > _MAX_PARTICLES:
        raise Refusal(
            f"This system has {count} particles, and the editor holds 2 to {_MAX_PARTICLES}. "
            "hw.JacobiTree and hw.tree_rotation take any number."
        )


def _twins_of(system: System, number: int) -> list[int]:
    """Return the numbers of the particles that are identical to one, itself included."""
    return [n for n, p in enumerate(system.particles, 1) if p == system.particles[number - 1]]


def _false_twins_text(system: System) -> str:
    """Name the first two particles that share a name and yet are not identical, if any do."""
    for (i, a), (j, b) in combinations(enumerate(system.particles, 1), 2):
        if a.name == b.name and a != b:
            field = next(name for name in _BOX_WIDTHS if getattr(a, name) != getattr(b, name))
            return (
                f"Particles {i} and {j} are both called {shortened(a.name, 16)}, but are not "
                f"identical: they have the {field} {getattr(a, field)} and {getattr(b, field)}. No "
                "exchange symmetry holds between them. Make them equal, or rename one."
            )
    return ""


def softened(system: System, particles: Sequence[Particle], space: int) -> tuple[float | None, str]:
    """Return the softening that these particles need in a space, with a sentence if it is new.

    A new one is the Bohr radius for unit charges of the lightest pair, attracting if any does.
    """
    if space != 1:
        return None, ""
    pairs = [(a, b) for a, b in combinations(particles, 2) if a.charge * b.charge]
    if system.softening or not pairs:
        return system.softening, ""
    _, mass = min((a.charge * b.charge > 0, reduced_mass(a.mass, b.mass)) for a, b in pairs)
    length = rounded(system.units.hbar2 * system.dielectric / (mass * system.units.coulomb), 2)
    return length, (
        "Since 1/r has no meaning on a line, the charges are softened to 1 / √(r² + a²), with "
        f"a\xa0=\xa0{general(length)} {system.units.length}."
    )


def with_another(system: System, like: int) -> System:
    """Add a particle with the forces of the particle `like`.

    It joins that one's set of identical particles if there is one, and else gets a new name.
    """
    particle, twins = system.particles[like - 1], _twins_of(system, like)
    new = len(system.particles) + 1
    if len(twins) == 1:
        taken = {particle.name for particle in system.particles}
        name = next(f"new {n}" for n in count(new) if f"new {n}" not in taken)
        particle = Particle(name, 1) if math.isinf(particle.mass) else replace(particle, name=name)
    potential = system.potential
    if isinstance(potential, Mapping):
        potential = dict(potential)
        twin = next((n for n in twins if n != like), like)
        for n in range(1, new):
            partner = twin if n == like else n  # with `like` itself it has the force of twins
            if (pair := (min(like, partner), max(like, partner))) in potential:
                potential[n, new] = potential[pair]
    three_body: Any = system.three_body
    if isinstance(three_body, Mapping):  # the new one stands in for each of its twins
        copies = {}
        for twin, (triple, force) in product(twins, three_body.items()):
            numbers = tuple(new if n == twin else n for n in triple)
            copies[frozenset(numbers)] = numbers, force
        three_body = {**three_body, **dict(copies.values())}
    particles = [*system.particles, particle]
    softening, _ = softened(system, particles, system.space)
    return system.replace(
        particles=particles, potential=potential, three_body=three_body, softening=softening
    )


def without(system: System, gone: int) -> System:
    """Remove a particle. The others keep their forces."""
    rest = system.subsystem([n for n in range(1, len(system.particles) + 1) if n != gone])
    potential = rest.potential if isinstance(system.potential, Mapping) else system.potential
    is_shared = len(rest.particles) > 2 and not isinstance(system.three_body, Mapping)
    three_body = system.three_body if is_shared else rest.three_body
    return system.replace(particles=rest.particles, potential=potential, three_body=three_body)


class ParticleForm(w.Box):
    """Edits the particle `number` of its frame's system, and calls `add` or `remove` with it.

    If `together`, an edit applies to all identical particles, unless the user says otherwise.
    """

    def __init__(
        self,
        frame: Frame,
        add: Callable[[int], None],
        remove: Callable[[int], None],
        together: bool = False,
    ) -> None:
        self._frame, self.number = frame, 1
        frame.painters.append(self._paint)  # before the controls, since it keeps `number` in range
        self._table = ui.html("hw-scroll", "hw-long")
        self._remark = ui.html()
        self._together = ui.checkbox("and its twins", "Edit all particles identical to this one")
        self._together.value = together
        self._add = ui.button("Add", "Add a particle like this one")
        self._remove = ui.button("Remove", "Remove this particle")
        frame.on(self._add, lambda: self._add_another(add))
        frame.on(self._remove, lambda: remove(self.number))
        chooser = frame.bind(
            ui.dropdown("Edit"),
            value=lambda: self.number,
            enter=self.select,
            options=lambda: [(f"particle {n + 1}", n + 1) for n in range(len(frame.system.masses))],
        )
        boxes = []
        for field, width in _BOX_WIDTHS.items():
            value, enter = partial(self._text, field), partial(self._set, field)
            boxes.append(frame.bind(ui.text_box(field, width), field, value=value, enter=enter))
        buttons = ui.row(chooser, self._together, self._add, self._remove)
        parts = ui.heading("Particles"), self._table, buttons, ui.row(*boxes), self._remark
        super().__init__(parts)
        self.add_class("hw-column")

    def select(self, number: int) -> None:
        self.number = number
        self._frame.refresh()

    def _add_another(self, add: Callable[[int], None]) -> None:
        add(self.number)
        self.select(len(self._frame.system.particles))

    def _paint(self) -> None:
        system = self._frame.system
        self.number = min(self.number, len(system.particles))
        rows = []
        for number, particle in enumerate(system.particles, 1):
            values = general(particle.mass, 7), general(particle.charge), general(particle.spin)
            rows.append([particle_badge(number), html_text(shortened(particle.name, 16)), *values])
        header = ["", "name", f"mass ({html_text(system.units.mass)})", "charge", "spin"]
        self._table.value = html_table(header, rows)
        self._remark.value = warning_html(_false_twins_text(system))
        ui.show(self._remark, bool(self._remark.value))
        ui.show(self._together, len(_twins_of(system, self.number)) > 1)
        self._add.disabled = len(rows) == _MAX_PARTICLES
        self._remove.disabled = len(rows) == 2

    def _text(self, field: str) -> str:
        value = getattr(self._frame.system.particles[self.number - 1], field)
        return value if field == "name" else f"{value:.10g}"

    def _set(self, field: str, text: str) -> None:
        system = self._frame.system
        numbers = _twins_of(system, self.number) if self._together.value else [self.number]
        change: dict[str, Any] = {field: text if field == "name" else typed_number(text, field)}
        particles = [
            replace(particle, **change) if number in numbers else particle
            for number, particle in enumerate(system.particles, 1)
        ]
        softening, remark = softened(system, particles, system.space)
        self._frame.assign(system=system.replace(particles=particles, softening=softening))
        if remark:
            self._frame.say(remark)
