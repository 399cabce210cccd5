"""The eigenphase plot's controls."""

from collections.abc import Callable

import ipywidgets as w
import xarray as xr

from ...model.system import System
from ..common.accuracy import HARMONICS, AccuracyChooser
from ..common.choosers import SubjectChooser
from ..common.energy import EnergyBar
from ..common.layout import checkbox, choose, mark_class, number_box, set_quietly, show, sized
from ..common.wiring import Wiring, blank_as_none
from .work import Settings


class Controls:
    """`subject` and `energy` go above the plot, and `numerics` below it."""

    def __init__(self, wiring: Wiring, bar: EnergyBar, pin: Callable[[bool], None]) -> None:
        self._bar, self._subject = bar, SubjectChooser(wiring)
        self._accuracy = AccuracyChooser(wiring, {"basis": "adiabatic"})
        self._channel = w.Dropdown(description="Shape of")
        self._pin = w.ToggleButton(description="Pin", tooltip="Keep this energy for comparison")
        self._play = w.ToggleButton(description="Play", tooltip="Run through the energies")
        scattering = checkbox("phase shift")
        looks = {
            "axis": w.Dropdown(options={"√R": "sqrt", "R": "R"}, description="Axis"),
            "wrapped": checkbox("modulo π"),
            "crossings": checkbox("avoided crossings"),
            "count": sized(w.IntText(description="Curves"), 100),
            "basis": w.Dropdown(options=["adiabatic", "harmonic"], description="Basis"),
        }
        self._lengths = {
            "R_max": number_box("R up to", 120),
            "length_unit": number_box("Length unit", 140),
        }
        for trait, control in (looks | {"scattering": scattering, "playing": self._play}).items():
            wiring.bind(control, trait)
        for trait, control in self._lengths.items():
            wiring.sets(control, trait)
        wiring.sets(self._channel, "channel", blank_as_none)
        bar.on(self._pin, pin)
        self.subject = *self._subject.controls, *self._accuracy.controls, scattering
        self.energy = *bar.controls, self._play, self._pin
        self.numerics = self._channel, *looks.values(), *self._lengths.values(), bar.ends_box

    def draw(self, settings: Settings, shown: xr.Dataset | None, *, is_pinned: bool) -> None:
        """Where a setting is None, its box has what the library chose for the phases `shown`."""
        self._subject.draw(settings.system, settings.term)
        in_harmonics = settings.representation == HARMONICS or settings.basis == "harmonic"
        self._accuracy.draw(in_harmonics, settings.K_max, shown)
        used = {} if shown is None else shown.attrs | {"R_max": float(f"{shown.R[-1].item():.9g}")}
        for trait, control in self._lengths.items():
            value = getattr(settings, trait) or used.get(trait)
            set_quietly(control, value=value or 0)
            mark_class(control, "hw-unknown", value is None)
        if not self._bar.is_waiting:
            set_quietly(self._pin, value=is_pinned)

    def offer_channels(self, count: int, chosen: int | None, system: System) -> None:
        """Fill the list that does by keyboard what a click on a curve does."""
        options = [("no channel", ""), *((f"channel {n}", n) for n in range(count))]
        choose(self._channel, options, "" if chosen is None else chosen)
        show(self._channel, len(system.particles) > 2)

    def show_playing(self, playing: bool) -> None:
        """Name the button after what it would do."""
        self._play.description = "Pause" if playing else "Play"
