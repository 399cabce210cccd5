"""The energy: its scale, and the controls that move it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import xarray as xr

from ...dynamics.bound.states import level_steps
from ...model.system import System
from ...model.terms import default_term
from .layout import button, choose, mark_class, number_box, row, set_quietly
from .slider import Slider
from .text import briefly, general, with_error
from .wiring import Wiring

Span = tuple[float, float]

_GROUND_ERROR = 1e-6  # of its energy; the scale shows four or five digits
_SLIDER_STEPS = 70  # at least
_BOX_DIGITS = 7


@dataclass(frozen=True)
class Scale:
    """shown = factor (energy - zero). One that is not `final` has only a rough zero."""

    unit: str
    factor: float = 1.0
    zero: float = 0.0
    origin: str = ""
    remark: str = ""
    error: float = 0.0  # of the zero, in the units shown
    final: bool = True
    is_level: bool = True  # or else the zero is a threshold

    @property
    def label(self) -> str:
        """The title of an axis."""
        return f"{self.unit} above {self.origin}" if self.origin else f"energy ({self.unit})"

    def shown(self, energy: Any) -> Any:
        """From the system's units."""
        return self.factor * (energy - self.zero)

    def energy(self, shown: float) -> float:
        """To the system's units."""
        return float(f"{shown / self.factor + self.zero:.10g}")

    def text(self, energy: float) -> str:
        """An energy with its unit."""
        return f"{general(self.shown(energy), 4 if self.origin else 5)} {self.unit}"

    def line_text(self, line: xr.Dataset) -> str:
        """The position and width of a resonance."""
        width, width_error, error = (
            self.factor * float(line[name]) for name in ("width", "width_error", "position_error")
        )
        position = briefly(self.shown(float(line.position)), error + self.error, _BOX_DIGITS)
        return f"{position} {self.unit}, width {briefly(width, width_error, 5)} {self.unit}"


def suits_eV(system: System) -> bool:
    """For more than three bodies the ground state would keep the user waiting."""
    return system.units.name == "atomic" and system.is_coulomb and len(system.particles) < 4


def above_ground(system: System, term: str | None = None) -> Iterator[Scale]:
    """Ever better scales of electronvolts from the lowest level, of which the last is final."""
    origin = "the ground state" if term in (None, default_term(system)) else f"the lowest {term}"
    for levels in level_steps(system, term or default_term(system)):
        if levels.limit_error[0] <= _GROUND_ERROR * abs(levels.limit[0]):
            break
        yield Scale("eV", system.units.eV, float(levels.energy[0]), origin, final=False)
    units = system.units
    if not levels.bound[0] and math.isfinite(levels.threshold):
        zero = float(levels.threshold)
        remark = f"The lowest threshold lies at {general(zero, 7)} {units.energy}."
        yield Scale("eV", units.eV, zero, "the lowest threshold", remark, is_level=False)
    else:
        zero, error = float(levels.limit[0]), float(levels.limit_error[0])
        remark = f"T{origin[1:]} lies at {with_error(zero, error)} {units.energy}."
        yield Scale("eV", units.eV, zero, origin, remark, error * units.eV)


@dataclass(frozen=True)
class Dial:
    """What the energy's controls show. Whatever is None is still being worked out."""

    system: System
    in_eV: bool
    scale: Scale | None
    energy: float | None
    span: Span | None


@dataclass(frozen=True)
class _Reading:
    scale: Scale
    energy: float
    span: Span
    step: float


class EnergyBar:
    """Sets the traits `energy`, `energy_range` and `in_eV`, in round steps of the scale on show.

    An entry that comes before its scale is known waits for it, so it always means what it says.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._reading: _Reading | None = None
        self._waiting: list[Callable[[], None]] = []
        # It counts steps. A FloatSlider would round the energy to its grid, and send that back.
        self._slider = Slider(wiring, self._slide)
        self._box = number_box("", 88, "Energy")
        self._unit = w.Dropdown(tooltip="Scale of the energy")
        lower, higher = button("−", "One step lower"), button("+", "One step higher")
        self._ends = [number_box("Range", 124), number_box("to", 96)]
        self.on(self._box, lambda shown: self._set("energy", shown))
        self.on(self._ends[0], lambda shown: self._set("low", shown))
        self.on(self._ends[1], lambda shown: self._set("high", shown))
        self.on(lower, lambda: self.step(-1))
        self.on(higher, lambda: self.step(1))
        wiring.sets(self._unit, "in_eV")
        wiring.labels |= {"energy": "Energy", "energy_range": "Range"}
        self.ends_box = row(*self._ends)
        self.controls = self._slider.box, lower, higher, self._box, self._unit

    @property
    def is_waiting(self) -> bool:
        """Whether some entry has yet to take effect."""
        return bool(self._waiting)

    def on(self, control: w.Widget, handler: Callable[..., None]) -> None:
        """As `Wiring.on`, for a handler that needs the scale and the energy."""

        def now_or_later(*entry: Any) -> None:
            if self._reading is None:
                self._waiting.append(lambda: self._wiring.gesture(handler, control)(*entry))
                mark_class(control, "hw-unknown", False)
            else:
                handler(*entry)

        self._wiring.on(control, now_or_later)

    def catch_up(self) -> None:
        """Carry out the entries that were waiting, if the scale is known by now."""
        while self._waiting and self._reading is not None:
            self._waiting.pop(0)()

    def drop_waiting(self) -> None:
        """Forget entries that were meant for another system or scale."""
        self._waiting.clear()

    def draw(self, dial: Dial) -> None:
        """Show an energy. The slider reaches beyond its range only while the energy lies there."""
        origin = (dial.scale.origin if dial.scale else "") or "the ground state"
        options = [(f"eV above {origin}", True), (dial.system.units.energy, False)]
        choose(self._unit, options, dial.in_eV)
        scale, energy, span, boxes = dial.scale, dial.energy, dial.span, [self._box, *self._ends]
        if scale is None or not scale.final or energy is None or span is None:
            self._reading = None
            mark_class(self._slider.box, "hw-stale", True)
            for box in [] if self._waiting else boxes:
                set_quietly(box, value=0)
                mark_class(box, "hw-unknown", True)
            return
        shown, (low, high) = scale.shown(energy), map(scale.shown, span)
        first, last = min(low, shown), max(high, shown)
        step = 10.0 ** math.floor(math.log10((last - first) / _SLIDER_STEPS))
        self._reading = _Reading(scale, energy, span, step)
        self._slider.place(round(shown / step), round(first / step), round(last / step), "Energy")
        mark_class(self._slider.box, "hw-stale", False)
        decimals = 2 - math.floor(math.log10(high - low))
        values = float(f"{shown:.{_BOX_DIGITS}g}"), round(low, decimals), round(high, decimals)
        for box, value in zip(boxes, values, strict=True):
            set_quietly(box, value=value, step=step)
            mark_class(box, "hw-unknown", False)

    def step(self, direction: int, *, circling: bool = False) -> None:
        """Move to the next round energy."""
        if reading := self._reading:
            steps = round(reading.scale.shown(reading.energy) / reading.step) + direction
            first, last = self._slider.range
            self._slide(first if circling and steps > last else steps)

    def _slide(self, steps: int) -> None:
        if self._reading is not None:
            self._set("energy", steps * self._reading.step)

    def _set(self, which: str, shown: float) -> None:
        assert self._reading is not None
        energy, (low, high) = self._reading.scale.energy(shown), self._reading.span
        if which == "energy":
            self._wiring.assign(energy=energy)
        else:
            self._wiring.assign(energy_range=(energy, high) if which == "low" else (low, energy))
