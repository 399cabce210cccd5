"""The energy: its scale, its usual range, and the controls that move it."""

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...dynamics.bound.states import bound_states
from ...model.progress import in_background
from ...model.system import System
from ...model.terms import default_term
from ..common.layout import button, choose, row, set_quietly, sized
from ..common.slider import Slider
from ..common.tasks import SCREEN
from ..common.text import general, with_error

_GROUND_K = 60  # for three bodies: helium's ground state to 1e-5 hartree in half a second
_SLIDER_STEPS = 70  # at least
_FRAME_SECONDS = 0.12


@dataclass(frozen=True)
class Scale:
    """shown = factor (energy - zero)."""

    unit: str
    factor: float = 1.0
    zero: float = 0.0
    origin: str = ""
    remark: str = ""
    error: float = 0.0  # of the zero, in the units shown

    def shown(self, energy: Any) -> Any:
        """From the system's units."""
        return self.factor * (energy - self.zero)

    def energy(self, shown: float) -> float:
        """To the system's units."""
        return float(f"{shown / self.factor + self.zero:.10g}")

    def text(self, energy: float) -> str:
        """An energy with its unit."""
        return f"{general(self.shown(energy), 4 if self.origin else 5)} {self.unit}"


def above_ground(system: System) -> Scale:
    """Electronvolts from the ground state, or from the lowest threshold if none is bound."""
    K_max = _GROUND_K if len(system.particles) == 3 else None
    levels, units = bound_states(system, default_term(system), K_max=K_max), system.units
    if not levels.bound[0] and math.isfinite(levels.threshold):
        zero, origin = float(levels.threshold), "the lowest threshold"
        return Scale(
            "eV",
            units.eV,
            zero,
            origin,
            f"The lowest threshold lies at {general(zero, 7)} {units.energy}.",
        )
    zero, error = float(levels.limit[0]), float(levels.limit_error[0])
    remark = (
        f"The ground state lies at {with_error(zero, error)} {units.energy} (K ≤ {levels.K_max})."
    )
    return Scale("eV", units.eV, zero, "the ground state", remark, error * units.eV)


def usual_range(phases: xr.Dataset, thresholds: np.ndarray) -> tuple[float, float]:
    """The well under the second threshold, where resonances live; failing that, the lowest well."""
    curves = phases.potential.values[phases.R.values > phases.R.values[-1] / 50]
    bottoms, distinct = curves.min(axis=0), np.unique(thresholds[np.isfinite(thresholds)].round(12))
    if len(distinct) and distinct[0] < 0:
        first, second = [*distinct, 0.0][:2]
        if len(bottoms) > 1 and first < bottoms[1] < second:
            return float(bottoms[1]), float(bottoms[1] + 0.6 * (second - bottoms[1]))
        return float(first + 0.02 * (second - first)), float(first + 0.8 * (second - first))
    depth = max(min(curves[-1, 0] - bottoms[0], 4 * abs(bottoms[0])), abs(curves[-1, 0]) / 100)
    return float(bottoms[0]), float(bottoms[0] + 1.5 * depth)


class EnergyBar:
    """A slider over the view's `energy_range`, in round steps of the scale on show."""

    def __init__(self, view: Any) -> None:
        self._view, self._stop = view, threading.Event()
        # It counts steps. A FloatSlider would round the energy to its grid, and send that back.
        self._step = 1.0
        self._slider = Slider(view, lambda steps: self._set_energy(steps * self._step))
        self._box = sized(w.FloatText(tooltip="Energy"), 84)
        self._unit = w.Dropdown(tooltip="Scale of the energy")
        self._play = w.ToggleButton(description="Play", tooltip="Run through the energies")
        self._pin = w.ToggleButton(description="Pin", tooltip="Keep this energy for comparison")
        lower, higher = button("−", "One step lower"), button("+", "One step higher")
        self._ends = [
            sized(w.FloatText(description=text), n) for text, n in [("Slider", 116), ("to", 90)]
        ]
        view._on(self._box, self._set_energy)
        for which, control in enumerate(self._ends):
            view._on(control, lambda shown, which=which: self._set_end(which, shown))
        view._on(lower, lambda: self.step(-1))
        view._on(higher, lambda: self.step(1))
        view._on(self._unit, lambda unit: setattr(view, "in_eV", unit))
        view._on(self._pin, lambda on: setattr(view, "pinned", view.energy if on else None))
        view._bind(self._play, "playing")
        view.observe(self._playing_changed, "playing")
        self.ends_box = row(*self._ends)
        self.box = row(
            self._slider.box, lower, higher, self._box, self._unit, self._play, self._pin
        )

    def draw(self) -> None:
        """Show the view's energy."""
        view, scale = self._view, self._view._scale
        origin = (view._ground.origin if view._ground else "") or "the ground state"
        options = [(f"eV above {origin}", True), (view.system.units.energy, False)]
        choose(self._unit, options, bool(scale.origin))
        set_quietly(self._pin, value=view.pinned is not None)
        if view.energy is None or view.energy_range is None:
            return
        low, high = (scale.shown(end) for end in view.energy_range)
        exponent = math.floor(math.log10((high - low) / _SLIDER_STEPS))
        self._step = step = 10.0**exponent
        first, last, shown = round(low / step), round(high / step), scale.shown(view.energy)
        self._slider.place(round(shown / step), first, last, "Energy")
        values = first * step, last * step, shown
        for control, value in zip([*self._ends, self._box], values, strict=True):
            set_quietly(control, value=round(value, 1 - exponent + (not scale.origin)), step=step)

    def step(self, direction: int, *, circling: bool = False) -> None:
        """Move to the next round energy."""
        if self._view.energy is not None:
            steps = round(self._view._scale.shown(self._view.energy) / self._step) + direction
            first, last = self._slider.range
            self._set_energy((first if circling and steps > last else steps) * self._step)

    def _set_energy(self, shown: float) -> None:
        try:
            self._view.energy = self._view._scale.energy(shown)
        finally:
            self.draw()

    def _set_end(self, which: int, shown: float) -> None:
        view = self._view
        try:
            ends = list(view.energy_range or (-math.inf, math.inf))
            ends[which] = view._scale.energy(shown)
            view.energy_range = ends
        finally:
            self.draw()

    def _playing_changed(self, change: Any) -> None:
        self._stop.set()
        self._play.description = "Pause" if change.new else "Play"
        if change.new:
            self._stop = threading.Event()
            in_background(self._run, self._stop)

    def _run(self, stop: threading.Event) -> None:
        view, due = self._view, 0.0
        while not stop.wait(max(due - time.monotonic(), 0.02)):
            due = time.monotonic() + _FRAME_SECONDS
            with SCREEN:
                if stop.is_set() or view.comm is None:
                    return
                if view._phases_task.running:
                    continue
                if view.status or not view._phases_task.current:
                    view.playing = False
                else:
                    view._gesture(lambda: self.step(1, circling=True))()
