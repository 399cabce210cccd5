"""The plot's controls, except those of the energy."""

from functools import partial
from typing import Any

import ipywidgets as w

from ..common.choosers import SystemChooser, term_chooser
from ..common.layout import set_quietly, sized


class Controls:
    """`looks` go above the plot and `numerics` below it."""

    def __init__(self, view: Any) -> None:
        self._view, self._system = view, SystemChooser(view)
        bound = {
            "axis": w.Dropdown(options={"√R": "sqrt", "R": "R"}, description="Axis"),
            "wrapped": w.Checkbox(description="modulo π", indent=False),
            "crossings": w.Checkbox(description="avoided crossings", indent=False),
            "scattering": w.Checkbox(description="phase shift", indent=False),
            "count": sized(w.IntText(description="Curves"), 100),
            "basis": w.Dropdown(options=["adiabatic", "harmonic"], description="Basis"),
        }
        # While one of these traits is None, its box shows what the library chose.
        self._cutoffs = {
            "K_max": sized(w.IntText(description="K up to", step=10), 110),
            "R_max": sized(w.FloatText(description="R up to", step=5), 104),
            "length_unit": sized(w.FloatText(description="Length unit", step=0.5), 132),
        }
        for trait, control in bound.items():
            view._bind(control, trait)
        for trait, control in self._cutoffs.items():
            view._on(control, partial(self._enter, trait))
        *looks, count, basis = bound.values()
        self.looks = self._system.control, term_chooser(view), *looks
        self.numerics = *self._cutoffs.values(), count, basis

    def draw(self) -> None:
        """Show the view's settings."""
        view, used = self._view, {}
        if view._outcome:
            phases = view._outcome.frame.phases
            used = phases.attrs | {"R_max": round(float(phases.R[-1]), 9)}
        for trait, control in self._cutoffs.items():
            given = getattr(view, trait)
            set_quietly(control, value=used.get(trait, 0) if given is None else given)

    def _enter(self, trait: str, value: Any) -> None:
        try:
            setattr(self._view, trait, value)
        finally:
            self.draw()
