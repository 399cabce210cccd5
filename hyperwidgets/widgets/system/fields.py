"""The fields of one function: its formula, a sentence on it, and a slider for each number."""

import math
import re
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ...model.forms.formula import Formula, parameter_names
from ...model.forms.kinds import Composite, is_ready_made
from ...model.forms.named import NAMED, NamedPotential
from ...model.forms.tabulated.potential import Tabulated
from ...model.parameters import form_values, with_form_value
from ...runtime.checks import Refusal, finite_number
from ..common.frame.controls import Slider
from ..common.frame.frame import Frame
from ..common.look import ui
from ..common.look.text import html_text, rounded, typed_number

_STEPS = 100  # from zero to the value around which a slider moves, and as many beyond
_REVERSED_SIDE = re.compile(r"\br(21|31|32)\b")
_OPERATOR = re.compile(r"S_?12|S_?ij|[Ll]_?[Ss]")
NO_FORCE, TYPED, TABLE, FROM_CODE = "none", "formula", "table", "from your code"


def form_name(force: Any) -> str:
    """Name a force as a list of forms does."""
    if isinstance(force, NamedPotential) and is_ready_made(force):
        return type(force).__name__
    return {type(None): NO_FORCE, Formula: TYPED, Tabulated: TABLE}.get(type(force), FROM_CODE)


def length_of(force: Any) -> float:
    """Return a round length of about a force's range, or 1 if it names none."""
    if isinstance(force, Composite):
        return length_of(next(filter(None, force.parts.values()), None))
    known = form_values(force)
    length = next((known[n] for n in ("equilibrium", "sigma", "r_m", "range") if n in known), 1)
    return rounded(abs(length) or 1, 2)


class _NumberRow(w.Box):
    """A box for a number, and a slider from nothing to twice the number that was last typed.

    Either calls `change(name, value, by_slider)`.
    """

    def __init__(
        self,
        frame: Frame,
        change: Callable[[str, float, bool], None],
        is_awaited: Callable[[], bool],
    ) -> None:
        self._name, self._centre, self._slid_to = "", 1.0, 0.0

        def slide(steps: int) -> None:
            self._slid_to = rounded(self._centre * steps / _STEPS, 6)
            change(self._name, self._slid_to, True)

        self._box = ui.classed(ui.text_box("", 210), "hw-parameter")
        self._slider = Slider(frame, slide, is_awaited)
        self._slider.place(_STEPS, 1, 2 * _STEPS, "")
        frame.on(self._box, lambda text: change(self._name, typed_number(text, self._name), False))
        super().__init__([self._box, self._slider], _dom_classes=["hw-row"])

    def draw(self, name: str, value: float, suffix: str) -> None:
        if name != self._name or not math.isclose(value, self._slid_to, rel_tol=1e-14):
            self._name, self._centre, self._slid_to = name, value or 1.0, value
            self._slider.let_go()
        self._slider.place(round(_STEPS * value / self._centre), 1, 2 * _STEPS, "")
        self._box.description = self._slider.children[0].tooltip = name + suffix
        ui.put(self._box, f"{value:.10g}")


class Fields(w.Box):
    """Edits a `force` of a pair or, if `of_three`, of a triple, by `take(force, moved slider)`.

    `above` and `below` stand around the sentence on it.
    """

    def __init__(
        self,
        frame: Frame,
        take: Callable[[Any, str], None],
        is_awaited: Callable[[], bool],
        above: tuple[w.Widget, ...] = (),
        below: tuple[w.Widget, ...] = (),
        of_three: bool = False,
    ) -> None:
        self.force: Any = None
        self._frame, self._take, self._is_awaited = frame, take, is_awaited
        self._of_three, self._suffix = of_three, " V3" * of_three  # as `vary` names its numbers
        self._formula = ui.classed(ui.text_box("V3 =" if of_three else "V(r) =", 300), "hw-grow")
        self._formula_row = ui.row(frame.on(self._formula, self._read_formula, keep=True))
        self._meaning, self._numbers = ui.note(), ui.column()
        parts = self._formula_row, *above, self._meaning, *below, self._numbers
        super().__init__(parts, _dom_classes=["hw-column"])

    def draw(self, force: Any, meaning: str) -> None:
        self.force, self._meaning.value = force, html_text(meaning)
        ui.put(self._formula, force.text if isinstance(force, Formula) else "")
        ui.show(self._formula_row, isinstance(force, Formula))
        values = list(form_values(force).items())
        if self._inverse_name:
            values.append((self._inverse_name, 1 / force.range))
        while len(self._numbers.children) < len(values):  # built when first needed
            self._numbers.children += (_NumberRow(self._frame, self._change, self._is_awaited),)
        for at, row in enumerate(self._numbers.children):
            ui.show(row, at < len(values))
            row.draw(*values[at] if at < len(values) else ("", 1.0), self._suffix)

    @property
    def _inverse_name(self) -> str:
        return self.force.inverse_of_range if form_name(self.force) in NAMED else ""

    def _change(self, name: str, value: float, by_slider: bool) -> None:
        slider = name + self._suffix if by_slider else ""
        if name == self._inverse_name:
            name, value = "range", 1 / finite_number(value, name, positive=True)
        self._take(with_form_value(self.force, name, value), slider)

    def _read_formula(self, text: str) -> None:
        known = form_values(self.force)
        text = _REVERSED_SIDE.sub(lambda side: f"r{side[1][::-1]}", text)
        names = parameter_names(text)
        formula = Formula(text, {name: known.get(name, 1.0) for name in names})
        for name in names:  # each becomes a slider, whatever was meant
            if _OPERATOR.fullmatch(name):
                raise Refusal(
                    f"{name} would be a plain number here. For a tensor or spin-orbit force choose "
                    "the form non-central, and give each part only its function of r."
                )
            if self._of_three and re.search(rf"\b(cos|sin)\(\s*{name}\s*\)", text):
                raise Refusal(
                    f"{name} would be a plain number here, and no angle. Write the cosine at "
                    "particle 1 as (r12^2 + r13^2 - r23^2) / (2 * r12 * r13)."
                )
        if self._of_three and not formula.is_three_body:
            raise Refusal("A three-body force has no r. Call its distances r12, r13 and r23.")
        if formula.is_three_body and not self._of_three:
            raise Refusal("A pair has one distance. Call it r, or choose a three-body force.")
        self._take(formula, "")
