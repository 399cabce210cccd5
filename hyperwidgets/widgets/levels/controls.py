"""The level diagram's controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import ipywidgets as w
import xarray as xr

from ...model.parameters import parameters_of
from ...model.system import System
from ..common.accuracy import HARMONICS, AccuracyChooser
from ..common.choosers import SystemChooser, term_options
from ..common.energy import Span
from ..common.layout import checkbox, choose, entry, number_box, row, set_quietly, show, sized
from ..common.wiring import Wiring, blank_as_none
from .ladder import Ladder, level_text
from .sweep import parameter_text, suits_efimov
from .work import Level, Settings


@dataclass(frozen=True)
class SweepChoice:
    """What is swept, if anything, and over which values."""

    name: str | None
    span: Span | None


class Controls:
    """`top` goes above the diagram, and `choices` and `sweep` beside it."""

    def __init__(self, wiring: Wiring, select: Callable[[Level | None], None]) -> None:
        self._wiring, self._system = wiring, SystemChooser(wiring)
        self._accuracy = AccuracyChooser(wiring, {})
        self._term = w.Dropdown(description="Term")
        self._terms = entry("Columns", 200, "The terms to show, such as 1S 3S 1Po")
        self._level, self._partner = w.Dropdown(description="Level"), w.Dropdown(description="with")
        self._log = checkbox("log axis", "Binding energies on a logarithmic axis")
        self._sweep, self._efimov = w.Dropdown(description="Sweep"), checkbox("Efimov axes")
        self._ends = number_box("from", 108), number_box("to", 90)
        count, points = (sized(w.IntText(description=text), 100) for text in ("Levels", "Points"))
        lines = checkbox("resonances")
        bound = {
            "count": count,
            "resonances": lines,
            "sweep_points": points,
            "efimov": self._efimov,
        }
        for trait, control in bound.items():
            wiring.bind(control, trait)
        wiring.sets(self._term, "term")
        wiring.sets(self._terms, "terms")
        wiring.sets(self._log, "log_axis")
        wiring.sets(self._sweep, "sweep", blank_as_none)
        wiring.sets(self._partner, "partner", blank_as_none)
        wiring.on(self._level, lambda level: select(level or None))
        for end in self._ends:
            wiring.on(end, lambda _: wiring.assign(sweep_range=[box.value for box in self._ends]))
        wiring.labels |= {"terms": "Columns", "sweep_range": "The sweep"}
        self._swept = *self._ends, points
        subject = self._system.control, self._term, self._terms
        self.top = row(*subject, count, *self._accuracy.controls, lines)
        self.choices = row(self._level, self._partner, self._log)
        self.sweep = row(self._sweep, *self._swept, self._efimov)

    def draw(
        self, settings: Settings, term: str, terms: Sequence[str], shown: xr.Dataset | None
    ) -> None:
        """Show the settings; `shown` is the result for `term`, if there is one yet."""
        self._system.draw(settings.system)
        choose(self._term, term_options(settings.system, *terms), term)
        set_quietly(self._terms, value=" ".join(terms))
        self._accuracy.draw(settings.representation == HARMONICS, settings.K_max, shown)

    def draw_sweep(self, system: System, choice: SweepChoice) -> None:
        """Show what can be swept, and the range of what is."""
        options = [(parameter_text(system, name), name) for name in parameters_of(system)]
        choose(self._sweep, [("nothing", ""), *options], choice.name or "")
        for control in self._swept:
            show(control, choice.name is not None)
        for box, value in zip(self._ends, choice.span or (0, 1), strict=True):
            set_quietly(box, value=value)
        show(self._efimov, choice.name is not None and suits_efimov(system, choice.name))

    def draw_levels(self, ladder: Ladder, *, has_dipole: bool, is_swept: bool) -> None:
        """Fill the lists that do by keyboard what clicks on levels do."""
        levels = [(level_text(level), level) for level in ladder.levels]
        chosen, partner = (v if v in ladder.levels else "" for v in (ladder.chosen, ladder.partner))
        choose(self._level, [("none", ""), *levels], chosen)
        others = [option for option in levels if chosen and option[1][0] != chosen[0]]
        choose(self._partner, [("no transition", ""), *others], partner if others else "")
        show(self._partner, has_dipole and bool(others))
        set_quietly(self._log, value=ladder.zero is not None)
        show(self._log, bool(ladder.thresholds) and not is_swept)
