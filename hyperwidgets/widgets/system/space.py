"""The controls for the space that the particles move in, and for how their charges act there."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...model.parameters import forms_of, with_forms
from ...model.potentials import Contact, Gaussian
from ...model.spaces import PLACES
from ...model.system import System
from ...runtime.checks import Refusal
from ..common.frame.frame import Frame
from ..common.look import ui
from ..common.look.text import rounded, sentences, typed_number
from ..common.views.particles import softened

# Each number of the charges' force: the spaces that have it, and its meaning.
_NUMBERS = {
    "softening": ((1,), "The length a in 1 / √(r² + a²)"),
    "screening": ((2,), "A monolayer's length r₀, or 0 for plain 1/r"),
    "dielectric": ((1, 2, 3), "The dielectric constant around the particles"),
}


def moved(system: System, space: int) -> tuple[System, str]:
    """Return the system in another space, and a sentence on all else that had to change."""
    if system.by_j and space < 3:
        raise Refusal(
            "A force that depends on j needs three dimensions. Choose another form first."
        )
    forms, remarks = forms_of(system), []
    contacts = {pair: form for pair, form in forms.items() if isinstance(form, Contact)}
    if contacts:
        system = with_forms(system, {pair: _widened(system, pair) for pair in contacts})
        remarks.append("A contact force has a meaning only on a line, so a Gaussian stands for it.")
    if (system.softening or system.screening) and any(map(system.coulomb_strength, system.pairs)):
        name = "softening" if system.softening else "screening"
        remarks.append(f"The {name} is dropped, as it is only for charges {PLACES[system.space]}.")
    softening, remark = softened(system, system.particles, space)
    system = system.replace(space=space, softening=softening, screening=None)
    return system, sentences(*remarks, remark)


def _widened(system: System, pair: tuple[int, int]) -> Gaussian:
    """Return a force of the contact's sign and length, which binds in any space if it attracts."""
    strength = forms_of(system)[pair].strength
    length = system.units.hbar2 / (system.reduced_mass(pair) * (abs(strength) or 1))
    return Gaussian(rounded(4 * strength / length, 2), rounded(length, 2))


def space_controls(frame: Frame, edit: Callable[[System], None]) -> list[w.Widget]:
    """Make the list of spaces, and a box for each number that the charges have in that space."""

    def choose(space: int) -> None:
        system, remark = moved(frame.system, space)
        edit(system)
        frame.say(remark)

    def text(name: str) -> str:
        return f"{getattr(frame.system, name) or 0:.10g}"

    def enter(name: str, typed: str) -> None:
        value = typed_number(typed.strip() or "0", name)
        edit(frame.system.replace(**{name: (value or None) if name == "screening" else value}))

    def applies(name: str) -> bool:
        system = frame.system
        return system.space in _NUMBERS[name][0] and any(map(system.coulomb_strength, system.pairs))

    spaces = ui.dropdown("Space", {"line": 1, "plane": 2, "3D": 3})
    return [
        frame.bind(spaces, "space", value=lambda: frame.system.space, enter=choose),
        *(
            frame.bind(
                ui.text_box(name, 128, meaning),
                name,
                value=partial(text, name),
                enter=partial(enter, name),
                visible=partial(applies, name),
            )
            for name, (_, meaning) in _NUMBERS.items()
        ),
    ]
