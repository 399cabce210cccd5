"""The widget behind the paper's Figure 1."""

import math
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr
from traitlets import Bool

from ...model.checks import finite_number, real_array, whole_number
from ...model.schema import require_kind
from ...model.system import System
from ..common.choosers import fitting_term
from ..common.code import call_code
from ..common.layout import note, panels, row, show
from ..common.marks import MAX_CURVES
from ..common.term_view import TermView
from ..common.text import figure_text, html_text, shortened, term_text
from ..common.traits import Checked, among, between
from .captions import accuracy_text, key_html
from .controls import Controls
from .energy import EnergyBar, Scale, above_ground
from .frame import Frame, FramePanel, plot_frame
from .lines import radial_axis
from .potentials import PotentialPanel, plot_potentials
from .shape import ShapePanel
from .shift import Shift, ShiftPanel
from .work import Outcome, compute

_OPTIONS = ("K_max", "R_max", "length_unit", "basis", "count")
_ENERGIES = ("energy", "pinned", "energy_range")
_INPUTS = ("system", "term", *_OPTIONS, *_ENERGIES)
_DEFAULTS = {"basis": "adiabatic", "count": 6, "method": "propagator", "follow": "character"}


def _positive(name: str, default: float | None = None) -> Checked:
    return Checked(lambda v: finite_number(v, name, positive=True), default, optional=not default)


def _as_range(ends: Any) -> tuple[float, float]:
    array = real_array(ends, "energy_range")
    if array.shape != (2,) or array[1] - array[0] <= 1e-9 * abs(array).max():
        raise ValueError("energy_range needs a lower and a higher energy. Put the lower first.")
    return float(array[0]), float(array[1])


class EigenphasePlot(TermView):
    """Eigenphases against the hyper-radius, beside the adiabatic curves, at a movable energy.

    Parameters
    ----------
    system
        A System, its name, or a result of `eigenphases`.
    **traits
        Starting values of the attributes.

    Attributes
    ----------
    system, term, energy, K_max, R_max, length_unit, basis, count
        As for `eigenphases`. None leaves the choice to the library; a new system resets them.
    energy_range, pinned
        The slider's ends, and an energy to compare with. All energies are in the system's units.
    in_eV
        Show energies in electronvolts above the ground state.
    axis, wrapped, crossings
        "sqrt" or "R"; whether phases are modulo pi; whether avoided crossings are marked.
    channel, R
        The eigenchannel whose shape is shown, and where.
    scattering, playing
        Whether the phase shift is shown; whether the energy runs by itself.

    Examples
    --------
    >>> plot = hw.EigenphasePlot(hw.System.named("He"), "1S", energy=-0.77226, in_eV=False)
    >>> bool(plot.data.phase.sel(channel=1).max() > np.pi)
    True
    """

    energy = Checked(lambda E: finite_number(E, "energy"), optional=True)
    K_max = Checked(lambda K: whole_number(K, "K_max"), optional=True)
    R_max = _positive("R_max")
    length_unit = _positive("length_unit")
    basis = Checked(among("basis", "adiabatic", "harmonic"), "adiabatic")
    count = Checked(between("count", 1, MAX_CURVES), 4)
    energy_range = Checked(_as_range, optional=True)
    pinned = Checked(lambda E: finite_number(E, "pinned"), optional=True)
    in_eV = Bool()
    axis = Checked(among("axis", "sqrt", "R"), "sqrt")
    wrapped = Bool(True)
    crossings = Bool(True)
    channel = Checked(lambda n: whole_number(n, "channel"), optional=True)
    R = _positive("R", 3.0)
    scattering = Bool(False)
    playing = Bool(False)

    _name, _home = "eigenphases", __name__
    _ground: Scale | None = None
    _outcome: Any = None
    _pinned_panel: FramePanel | None = None
    _adjusting = False
    _top = 1.0  # of the unwrapped axis, in units of pi; it only grows, so that the axis is steady

    def __init__(self, system: Any = "He", term: str | None = None, **traits: Any) -> None:
        super().__init__()
        self.system = system
        self._known: tuple[dict[str, Any], dict[float, Frame]] = {}, {}
        if isinstance(system, xr.Dataset | xr.DataArray):
            self._read(system)
        else:
            self._assign(term=fitting_term(None, self.system), in_eV=_suits_eV(self.system))
        self._set_start({"term": term or self.term} | traits)
        self._subject = self.system, self.term
        self._build()
        self._watch(self._start, *_INPUTS)
        self._watch(
            self._show, "axis", "wrapped", "crossings", "channel", "R", "scattering", "in_eV"
        )
        self._start()
        self._phases_task.raise_failure()

    def cancel(self) -> None:
        """Stop playing, and any work in the background."""
        self.playing = False
        super().cancel()

    @property
    def _scale(self) -> Scale:
        return self._ground if self.in_eV and self._ground else Scale(self.system.units.energy)

    def _read(self, ready: Any) -> None:
        require_kind(ready, "eigenphases", source="hw.eigenphases")
        given = {name: ready.attrs[name] for name in ("term", *_OPTIONS) if name in ready.attrs}
        given["count"] = min(given.get("count", self.count), MAX_CURVES)
        self._assign(**given, energy=float(ready.energy), R_max=float(ready.R[-1]))
        self._known = self._settings(), {self.energy: Frame.of(ready)}

    def _build(self) -> None:
        self._controls, self._bar = Controls(self), EnergyBar(self)
        self._panel, self._potentials = (
            FramePanel(self._gesture(self._clicked)),
            PotentialPanel(self),
        )
        self._key, self._accuracy, self._panels = w.HTML(), note(), panels()
        covers = [self._key, self._panels, self._accuracy]
        self._phases_task = self._task("Computing eigenphases", covers=covers, inputs=_INPUTS)
        self._ground_task = self._task("Finding the ground state")
        self._shape, self._shift = ShapePanel(self), ShiftPanel(self)
        self._panels.children = tuple(
            panel.box for panel in (self._panel, self._potentials, self._shape, self._shift)
        )
        above = row(*self._controls.looks, self._shape.chooser)
        self._lay_out(
            above, self._bar.box, *covers, row(*self._controls.numerics, self._bar.ends_box)
        )

    def _settings(self) -> dict[str, Any]:
        # Fewer curves than the library's six are only hidden, so that the basis stays as good.
        settings = {name: getattr(self, name) for name in ("system", "term", *_OPTIONS)}
        return settings | {"count": max(self.count, 6)}

    def _adjust(self, **traits: Any) -> None:
        """Set traits without starting work."""
        self._adjusting = True
        try:
            self._assign(**traits)
        finally:
            self._adjusting = False

    def _start(self) -> None:
        if self._adjusting:
            return
        (system, term), fitted = self._subject, fitting_term(self.term, self.system)
        self._subject = self.system, fitted
        if system != self.system:
            self._ground = None
            self._ground_task.clear()
            stale = dict.fromkeys([*_ENERGIES, "K_max", "R_max", "length_unit", "channel"])
            in_eV = _suits_eV(self.system) and (self.in_eV or not _suits_eV(system))
            self._adjust(**stale, term=fitted, in_eV=in_eV, playing=False, scattering=False)
        elif term != fitted and not self._phases_task.restoring:
            self._adjust(**dict.fromkeys(_ENERGIES), playing=False, scattering=False)
        self._controls.draw()
        self._bar.draw()
        settings = self._settings()
        known = self._known[1] if settings == self._known[0] else {}
        energies = (getattr(self, name) for name in _ENERGIES)
        self._phases_task.run(partial(compute, settings, known, *energies), self._take)

    def _take(self, outcome: Outcome) -> None:
        if outcome.settings != self._known[0]:
            self._top = 1.0
        self._outcome, self._known = outcome, (outcome.settings, outcome.frames)
        self._adjust(energy=outcome.energy, energy_range=outcome.energy_range)
        self._controls.draw()
        self._redraw()

    def _take_ground(self, ground: Scale) -> None:
        self._ground = ground
        self._show()

    def _show(self) -> None:
        if self._phases_task.settled and not self._adjusting:
            self._redraw()

    def _redraw(self) -> None:
        outcome, scale = self._outcome, self._scale
        phases = outcome.frame.phases
        self._bar.draw()
        highest = max(f.phases.phase.values[:, : self.count].max() for f in outcome.frames.values())
        self._top = max(self._top, math.ceil(highest / np.pi))
        self._draw_frame(self._panel, self.energy, "Eigenphases at")
        self._draw_pinned()
        self._potentials.draw()
        count = min(self.count, phases.sizes["channel"])
        self._key.value = key_html(outcome.labels, count, self.crossings)
        self._accuracy.value = html_text(f"{accuracy_text(phases)} {scale.remark}")
        self._shape.start()
        if not self.in_eV:
            self._ground_task.clear()
        elif self._ground is None and self._ground_task.settled:
            self._ground_task.run(partial(above_ground, self.system), self._take_ground)
        self._shift.follow()

    def _draw_pinned(self) -> None:
        if self.pinned is not None:
            if self._pinned_panel is None:  # a figure takes a tenth of a second to appear
                self._pinned_panel = FramePanel(self._gesture(self._clicked))
                self._panels.children = (self._pinned_panel.box, *self._panels.children)
            self._draw_frame(self._pinned_panel, self.pinned, "Pinned at")
        if self._pinned_panel:
            show(self._pinned_panel.box, self.pinned is not None)

    def _draw_frame(self, panel: FramePanel, energy: float, title: str) -> None:
        panel.draw(self._outcome.frames[energy], self, 1.0 if self.wrapped else self._top)
        hint = ' <span class="hw-quiet">· click a curve</span>' * (panel is self._panel)
        panel.title.value = f"{title} {html_text(self._scale.text(energy))}{hint}"

    def _clicked(self, x: float, y: float) -> None:
        phases = self._outcome.frame.phases
        across = radial_axis(phases.R.values, self.axis)
        up = phases.phase.values[:, : self.count] / np.pi
        up = (up % 1 - y) if self.wrapped else (up - y) / self._top
        distances = np.hypot((across[:, None] - x) / across[-1], up)
        at, channel = np.unravel_index(distances.argmin(), distances.shape)
        self._assign(R=float(f"{phases.R.values[at]:.4g}"), channel=int(channel))

    def _title(self) -> str:
        return f"{self.system.name} {self.term}"

    def _data(self) -> xr.Dataset:
        return self._outcome.frame.phases

    def _code(self) -> str:
        options = {name: value for name, value in self._settings().items() if name in _OPTIONS}
        if ready := self._known[1].get(self.energy):
            options |= {name: ready.phases.attrs[name] for name in ("method", "follow")}
        options = {name: value for name, value in options.items() if value != _DEFAULTS.get(name)}
        return call_code("hw.eigenphases", self.system, self.term, energy=self.energy, **options)

    def _draw(self, figure: Any) -> None:
        energies = [self.energy] if self.pinned is None else [self.pinned, self.energy]
        plots: list[Any] = [partial(self._plot_frame, energy=energy) for energy in energies]
        extras = [self._shift.plot] * isinstance(self._shift.result, Shift)
        extras += [self._shape.plot] * self._shape.shown
        # The adiabatic curves are left out if the rest fills its rows, as Figure 1's pair does.
        plots += [partial(plot_potentials, view=self)] * (
            len(plots) == 1 or len(extras) == 1
        ) + extras
        rows = -(-len(plots) // 2)
        figure.set_size_inches(7.0, 3.1 * rows + 0.3)
        for number, plot in enumerate(plots, 1):
            plot(figure.add_subplot(rows, 2, number))
        figure.supxlabel(figure_text(accuracy_text(self._data())), size=7.5, color="0.3")

    def _plot_frame(self, axes: Any, energy: float) -> None:
        plot_frame(axes, self._outcome.frames[energy], self, 1.0 if self.wrapped else self._top)
        name = f"{shortened(self.system.name, 16)} {term_text(self.term)}"
        axes.set_title(figure_text(f"{name} at {self._scale.text(energy)}"), size=10)


def _suits_eV(system: System) -> bool:
    """For more bodies the ground state would keep the user waiting."""
    return system.units.name == "atomic" and system.is_coulomb and len(system.particles) < 4
