"""Sliders for a system's numbers, as the state of a view and as its controls."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import ipywidgets as w
from traitlets import Bunch, validate

from ...model.parameters import MOST_PARAMETERS, checked_ranges, parameters_of, with_values
from ...model.system import System
from ...runtime.checks import Refusal, TypeRefusal, finite_number, one_of
from ..common.frame.controls import Slider
from ..common.frame.jobs import Job
from ..common.frame.traits import Checked, Span, interval
from ..common.look import ui
from ..common.look.text import rounded, shortened, typed_number
from ..common.views.term_view import SolverView

_LEAST_STEPS = 150  # along a slider; a step is a power of ten, so there are up to 1,500
_DIGITS = 7  # in a box


def parameter_text(system: System, name: str) -> str:
    """Name a mass or a charge by its particle, unless a control's label would typeset that name."""
    parameter = parameters_of(system)[name]
    if parameter.owner != "particles":
        return name
    particle = system.particles[parameter.particles[0] - 1].name
    is_plain = re.fullmatch(r"[\w +-]+", particle)
    return f"{parameter.field} of {shortened(particle, 12)}" if is_plain else name


def usual_range(system: System, name: str) -> Span:
    """Go 50 % either way for a mass or a charge, and 30 % for a number of a force."""
    known = parameters_of(system)
    parameter = known[one_of(name, "name", known)]
    change = (0.5 if parameter.owner == "particles" else 0.3) * abs(parameter.value) or 1.0
    low, high = rounded(parameter.value - change, 3), rounded(parameter.value + change, 3)
    is_length = parameter.field == "range"  # which is zero in a force without damping
    return max(low, 0.0) if is_length else low, high


def _as_names(names: Any, _: str = "") -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names or ()))


def _as_sliders(sliders: Any, _: str) -> Mapping[str, Any]:
    """A range of None is still to be chosen."""
    if not isinstance(sliders, Mapping):
        sliders = dict.fromkeys(_as_names(sliders))
    spans = {n: None if ends is None else interval(ends, "A slider") for n, ends in sliders.items()}
    return MappingProxyType(spans)


def _as_values(values: Any, name: str) -> Mapping[str, float]:
    if not isinstance(values, Mapping):
        raise TypeRefusal(f"{name}={values!r} is not a dict. Pass one such as {{'charge 3': 1.5}}.")
    return MappingProxyType({n: finite_number(value, str(n)) for n, value in values.items()})


class TunableView(SolverView):
    """A view of `varied`, which is its system with the sliders' values."""

    sliders = Checked(_as_sliders, {})
    slider_values = Checked(_as_values, {})
    held = Checked(_as_names, ())

    _job: Job[Any]  # which computes the chief picture
    _varied: tuple[System, Mapping[str, float], System] | None = None

    @property
    def varied(self) -> System:
        """The system with the values of the sliders."""
        return self._with_values(self.slider_values)

    def _with_values(self, values: Mapping[str, float]) -> System:
        last = self._varied  # a move asks several times, and building a system takes a moment
        if last is None or last[0] is not self.system or last[1] != values:
            last = self._varied = self.system, values, with_values(self.system, values)
        return last[2]

    @validate("sliders")
    def _require_possible_ranges(self, proposal: Bunch) -> Mapping[str, Span]:
        _require_few(proposal.value)
        spans = {n: ends or usual_range(self.system, n) for n, ends in proposal.value.items()}
        return MappingProxyType(spans and checked_ranges(self.system, spans))

    @validate("slider_values")
    def _require_possible_values(self, proposal: Bunch) -> Mapping[str, float]:
        _require_few({**self.sliders, **proposal.value})
        self._with_values(proposal.value)
        return proposal.value

    def _follow(self, changed: set[str]) -> None:
        """A value that is set brings its slider, and widens it. A range that is set moves it."""
        super()._follow(changed)
        if "system" in changed:
            self._reset(changed, sliders={}, slider_values={}, held=())
        if not changed & {"sliders", "slider_values"}:
            return
        known, spans = parameters_of(self.system), dict(self.sliders)
        for name, value in self.slider_values.items() if "slider_values" in changed else ():
            low, high = spans.get(name) or usual_range(self.system, name)
            spans[name] = min(low, value), max(high, value)
        values = {
            name: min(max(self.slider_values.get(name, known[name].value), low), high)
            for name, (low, high) in spans.items()
        }
        self.assign(sliders=spans, slider_values=values, held=[n for n in self.held if n in spans])

    def _forget(self) -> None:
        super()._forget()
        self._varied = None

    def _slider_buttons(self) -> list[w.Widget]:
        """Make the list that adds a slider, and the buttons that end a trial."""

        def offered() -> ui.Options:
            names = [name for name in parameters_of(self.system) if name not in self.sliders]
            return [("add…", None), *((parameter_text(self.system, n), n) for n in names)]

        def add(name: str | None) -> None:
            self.sliders = {**self.sliders, **({name: None} if name else {})}

        def paint() -> None:
            for button in reset, keep:
                ui.show(button, bool(self.sliders))
                button.disabled = self.varied is self.system

        reset = ui.button("Reset", "Return the sliders to the system's own values")
        keep = ui.button("Keep", "Make these values the system's own")
        self.painters.append(paint)
        return [
            self.bind(ui.dropdown("Slider"), value=lambda: None, enter=add, options=offered),
            self.on(reset, lambda: self.assign(slider_values={})),
            self.on(keep, self._keep),
        ]

    def _keep(self) -> None:
        """All other settings stay, unless two forces have become one and so lost their names."""
        names_stay = parameters_of(self.varied).keys() == parameters_of(self.system).keys()
        (self.adjust if names_stay else self.assign)(system=self.varied)


def _require_few(names: Mapping[str, Any]) -> None:
    if len(names) > MOST_PARAMETERS:
        raise Refusal(f"There is room for {MOST_PARAMETERS} sliders. Remove one first.")


class SliderRows(w.Box):
    """A row for each slider of a view. Its tick box for a fit is shown while `can_fit()`."""

    def __init__(self, view: TunableView, can_fit: Callable[[], object]) -> None:
        super().__init__(_dom_classes=["hw-column", "hw-sliders"])
        self._view, self._can_fit = view, can_fit
        view.painters.append(self._paint)

    def _paint(self) -> None:
        count = len(self._view.sliders)
        while len(self.children) < count:  # built when first needed, since most views have none
            self.children += (_Row(self._view, len(self.children), self._can_fit),)
        ui.show(self, bool(count))
        for n, row in enumerate(self.children):
            ui.show(row, n < count)


class _Row(w.Box):
    """The controls of the slider with a `number`. They keep their state while there is none."""

    def __init__(self, view: TunableView, number: int, can_fit: Callable[[], object]) -> None:
        self._view, self._number = view, number
        self._slider = Slider(view, self._slide, lambda: view._job.is_awaited)
        view.painters.append(self._paint)
        boxes = [ui.text_box("", 88, "Value"), ui.text_box("from", 92), ui.text_box("to", 76)]
        for which, box in enumerate(boxes):
            view.bind(box, value=partial(self._text, which), enter=partial(self._enter, which))
        fit = ui.checkbox("fit", "Let the fit change this value")
        view.bind(fit, value=lambda: self._name not in view.held, enter=self._free, visible=can_fit)
        lower = view.on(ui.button("−", "One step lower"), partial(self._step, -1))
        higher = view.on(ui.button("+", "One step higher"), partial(self._step, 1))
        remove = view.on(ui.button("×", "Remove this slider"), self._remove)
        super().__init__([self._slider, lower, higher, *boxes, fit, remove])
        self.add_class("hw-row")

    @property
    def _name(self) -> str:
        names = list(self._view.sliders)
        return names[self._number] if self._number < len(names) else ""

    @property
    def _numbers(self) -> list[float]:
        """The value, and the ends of the range."""
        return [self._view.slider_values[self._name], *self._view.sliders[self._name]]

    @property
    def _step_size(self) -> float:
        _, low, high = self._numbers
        return 10.0 ** math.floor(math.log10((high - low) / _LEAST_STEPS))

    def _paint(self) -> None:
        if self._name:
            value, low, high = (round(number / self._step_size) for number in self._numbers)
            self._slider.place(value, low, high, parameter_text(self._view.system, self._name))

    def _text(self, which: int) -> str:
        return f"{self._numbers[which]:.{_DIGITS}g}" if self._name else ""

    def _enter(self, which: int, text: str) -> None:
        if self._name:
            numbers, view = self._numbers, self._view
            numbers[which] = typed_number(text, self._name)
            if which == 0:
                view.slider_values = {**view.slider_values, self._name: numbers[0]}
            else:
                view.sliders = {**view.sliders, self._name: numbers[1:]}

    def _slide(self, steps: int) -> None:
        if self._name:
            _, low, high = self._numbers
            value = min(max(rounded(steps * self._step_size, 13), low), high)
            self._view.slider_values = {**self._view.slider_values, self._name: value}

    def _step(self, direction: int) -> None:
        if self._name:
            self._slide(round(self._numbers[0] / self._step_size) + direction)

    def _free(self, is_free: bool) -> None:
        others = [name for name in self._view.held if name != self._name]
        self._view.held = others if is_free else [*others, self._name]

    def _remove(self) -> None:
        self._view.sliders = {n: s for n, s in self._view.sliders.items() if n != self._name}
