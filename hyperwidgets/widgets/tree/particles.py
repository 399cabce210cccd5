"""The list of particles, with a form that edits, adds and removes them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np

from ...geometry.tree import JacobiTree, branch_text, pruned
from ...model.particles import Particle
from ..common.layout import button, choose, classed, entry, labelled, row, set_quietly
from ..common.palette import particle_badge
from ..common.text import general, html_table, html_text, shortened, typed_number
from .vectors import usual_positions

MAX_PARTICLES = 8
_WIDTHS = {"name": 130, "mass": 130, "charge": 100, "spin": 80, "x": 72, "y": 72, "z": 72}


class ParticlePanel:
    """Edits the view's `system` and `positions`, one chosen particle at a time."""

    def __init__(self, view: Any) -> None:
        self._view, self._number = view, 1
        self._table = classed(w.HTML(), "hw-scroll")
        self._chooser = w.Dropdown(description="Edit")
        self._boxes = {name: entry(name, width) for name, width in _WIDTHS.items()}
        self._add = button("Add", "Add a particle like this one")
        self._remove = button("Remove", "Remove this particle")
        view._on(self._chooser, self.select)
        view._on(self._add, self._add_one)
        view._on(self._remove, self._remove_one)
        for name, box in self._boxes.items():
            view._on(box, partial(self._enter, name))
        first = row(self._chooser, self._add, self._remove)
        self.box = labelled("Particles", self._table, first, row(*self._boxes.values()))

    def select(self, number: int) -> None:
        """Put a particle into the form."""
        self._number = number
        self.draw()

    def draw(self) -> None:
        """Show the view's system."""
        system, particles = self._view.system, self._view.system.particles
        self._number = min(self._number, len(particles))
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
        choose(self._chooser, options, self._number)
        values = vars(particles[self._number - 1]) | dict(
            zip("xyz", self._view.positions[self._number - 1], strict=True)
        )
        for name, box in self._boxes.items():
            set_quietly(box, value=values[name] if name == "name" else f"{values[name]:.10g}")
        self._add.disabled = len(particles) == MAX_PARTICLES
        self._remove.disabled = len(particles) == 2

    def _enter(self, name: str, text: str) -> None:
        view, index = self._view, self._number - 1
        try:
            if name in "xyz":
                positions = np.array(view.positions)
                positions[index, "xyz".index(name)] = typed_number(text, name)
                view.positions = positions
            else:
                particles = list(view.system.particles)
                value = text if name == "name" else typed_number(text, name)
                particles[index] = replace(particles[index], **{name: value})
                view.system = view.system.replace(particles=particles)
        finally:
            self.draw()

    def _add_one(self) -> None:
        system, tree = self._view.system, self._view.tree
        number, like = len(system.particles) + 1, system.particles[self._number - 1]
        # A twin would need its own pair forces, or a second infinite mass.
        if isinstance(system.potential, Mapping) or np.isinf(like.mass):
            like = Particle(f"new {number}", 1)
        self._number = number
        self._view._assign(
            system=system.replace(particles=[*system.particles, like]),
            tree=JacobiTree(f"({tree},{number})"),
            positions=usual_positions(number),
        )

    def _remove_one(self) -> None:
        view, gone = self._view, self._number
        kept = [n for n in range(1, len(view.system.particles) + 1) if n != gone]
        rest = view.system.subsystem(kept)
        by_pair = isinstance(view.system.potential, Mapping)
        potential = rest.potential if by_pair else view.system.potential
        renumbered = {ord(str(old)): str(new) for new, old in enumerate(kept, 1)}
        view._assign(
            system=view.system.replace(particles=rest.particles, potential=potential),
            tree=JacobiTree(branch_text(pruned(view.tree.root, gone)).translate(renumbered)),
            positions=np.delete(view.positions, gone - 1, axis=0),
        )
