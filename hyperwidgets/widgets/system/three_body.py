"""The form that sets one three-body force for all triples: a ready one, or a formula."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ...model.forces.limits import separated
from ...model.forces.three_body import rays_of
from ...model.forms.formula import Formula
from ...model.forms.three_body import NAMED_THREE_BODY
from ...model.system import System, forms_of, triple_forms_of
from ..common.frame.frame import Frame
from ..common.look import ui
from ..common.look.text import rounded
from .fields import NO_FORCE, TYPED, Fields, form_name, length_of

_TYPED = (
    "Use the distances r12, r13 and r23, alike for identical particles. Other names get sliders."
)
_FROM_CODE = "This force was given in Python. Another form replaces it, in every triple."


class ThreeBodyForm(w.Box):
    """Edits the three-body force of its frame's system, by `edit(system, moved slider)`."""

    def __init__(
        self, frame: Frame, edit: Callable[[System, str], None], is_awaited: Callable[[], bool]
    ) -> None:
        self._frame, self._edit = frame, edit
        self._forms = frame.on(ui.dropdown("Three-body force"), self._choose)
        self._fields = Fields(frame, self._set, is_awaited, of_three=True)
        super().__init__(
            [ui.row(self._forms), self._fields], _dom_classes=["hw-column", "hw-triple"]
        )

    def draw(self) -> None:
        system = self._frame.system
        first, *others = triple_forms_of(system).values() or [None]
        force = first if all(other == first for other in others) else system.three_body
        name, units = form_name(force), system.units
        offered = dict.fromkeys([NO_FORCE, *NAMED_THREE_BODY, TYPED, name])
        ui.put(self._forms, name, [(each, each) for each in offered])
        meaning = _TYPED if name == TYPED else _FROM_CODE
        if name in NAMED_THREE_BODY:
            meaning = NAMED_THREE_BODY[name].summary()
        meaning += f" V is in {units.energy} and r in {units.length}."
        meaning += " Its strength is C₉, in energy × length⁹." * (name == "AxilrodTeller")
        meaning += " It is summed over all triples." * bool(others)
        self._fields.draw(force, meaning)
        ui.show(self._fields, force is not None)
        ui.show(self, len(system.particles) > 2)

    def _set(self, force: Any, slider: str = "") -> None:
        system = self._frame.system.replace(three_body=force)
        rays_of(separated(system))  # their surveys refuse a bad force
        self._edit(system, slider)
        self.draw()

    def _choose(self, name: str) -> None:
        """Start with a mild repulsion, of about the range of the pairs' forces."""
        system, pair = self._frame.system, self._frame.pair
        length = length_of(forms_of(system)[pair])
        energy = system.units.hbar2 / (system.reduced_mass(pair) * length**2)
        if name == TYPED:
            numbers = {"W": rounded(energy, 2), "b": length}
            self._set(Formula("W * exp(-(r12 + r13 + r23) / b)", numbers))
        elif name in NAMED_THREE_BODY:
            self._set(NAMED_THREE_BODY[name].example(system.units, energy, length))
        else:
            self._set(None)
