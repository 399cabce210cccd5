"""The widget behind the paper's Figure 1."""

import math
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr
from traitlets import Bool, validate

from ...dynamics.curves import end_labels
from ...dynamics.phases.eigenphases import eigenphases
from ...model.checks import finite_number, real_array, whole_number
from ...model.schema import require_kind
from ...model.system import System
from ...model.terms import Term
from ..common.choosers import SystemChooser, fitting_term, term_options
from ..common.code import call_code
from ..common.layout import choose, note, panels, row, set_quietly, show, sized
from ..common.marks import MAX_CURVES, channel_dashes_css
from ..common.palette import channel_badge
from ..common.text import figure_text, general, html_text, shortened, term_text
from ..common.traits import Checked, among, as_system, between
from ..common.view import View
from .energy import EnergyBar, Scale, above_ground, usual_range
from .frame import Frame, FramePanel, plot_frame
from .lines import radial_axis
from .potentials import PotentialPanel, plot_potentials
from .shape import ShapePanel
from .shift import Shift, ShiftPanel

_OPTIONS = ("K_max", "R_max", "length_unit", "basis", "count")
_SETTINGS = ("system", "term", *_OPTIONS)
_OF_ONE_SYSTEM = ("energy", "energy_range", "pinned", "K_max", "R_max", "length_unit", "channel")
_GOOD_PHASE = 0.01  # radians


def _positive(name: str, default: float | None = None) -> Checked:
    return Checked(lambda v: finite_number(v, name, positive=True), default, optional=not default)


def _as_range(ends: Any) -> tuple[float, float]:
    array = real_array(ends, "energy_range")
    if array.shape != (2,) or array[1] - array[0] <= 1e-9 * abs(array).max():
        raise ValueError("energy_range needs a lower and a higher energy. Put the lower first.")
    return float(array[0]), float(array[1])


@dataclass(frozen=True)
class _Outcome:
    frames: dict[float, Frame]
    energy: float
    energy_range: tuple[float, float]
    ends: dict[str, Any]


def _compute(settings: dict[str, Any], known: dict[float, Frame], *wanted: Any) -> _Outcome:
    """The frames of an energy and a pinned one; an energy or a range of None is chosen here."""
    (energy, pinned, span), system = wanted, settings["system"]
    ends = end_labels(system, Term.parse(settings["term"], system), settings["count"])
    if span is None:
        thresholds = ends["threshold"].values if ends else np.zeros(0)
        probe = energy or np.nanmin([*thresholds, 0])
        known = known or {probe: Frame.of(eigenphases(**settings, energy=probe))}
        span = usual_range(next(iter(known.values())).phases, thresholds)
    energy = float(f"{0.6 * span[0] + 0.4 * span[1]:.4g}") if energy is None else energy
    frames = {
        E: known.get(E) or Frame.of(eigenphases(**settings, energy=E))
        for E in {energy, pinned} - {None}
    }
    return _Outcome(frames, energy, span, ends)


class EigenphasePlot(View):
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

    system = Checked(as_system)
    term = Checked(str)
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
    _frame: Frame

    def __init__(self, system: Any = "He", term: str | None = None, **traits: Any) -> None:
        super().__init__()
        self.system = system
        start = {"term": term or fitting_term(None, self.system), "in_eV": _suits_eV(self.system)}
        self._frames: dict[float, Frame] = {}
        if isinstance(system, xr.Dataset | xr.DataArray):
            require_kind(system, "eigenphases", source="hw.eigenphases")
            start |= {
                name: system.attrs[name] for name in ("term", *_OPTIONS) if name in system.attrs
            }
            start |= {"energy": float(system.energy), "R_max": float(system.R[-1]), "in_eV": False}
            self._frames = {
                start["energy"]: Frame.of(xr.Dataset(system).assign_attrs(system.attrs))
            }
        self._set_start(start)
        self._shown_settings = self._settings()
        self._set_start(traits)
        self._subject, self._top, self._taking = (self.system, self.term), 1.0, False
        self._build()
        self._watch(self._start, *_SETTINGS, "energy", "energy_range", "pinned")
        self._watch(self._show, "axis", "wrapped", "crossings", "channel", "R", "scattering")
        self._watch(self._find_ground, "in_eV")
        self._start()
        self._phases_task.raise_failure()

    def cancel(self) -> None:
        """Stop playing, and any work in the background."""
        self.playing = False
        super().cancel()

    @validate("term")
    def _require_possible_term(self, proposal: Any) -> str:
        return str(Term.parse(proposal.value, self.system))

    @property
    def _scale(self) -> Scale:
        return self._ground if self.in_eV and self._ground else Scale(self.system.units.energy)

    def _build(self) -> None:
        self._chooser, self._term = SystemChooser(self), w.Dropdown(description="Term")
        self._on(self._term, lambda term: setattr(self, "term", term))
        self._bar, self._potentials = EnergyBar(self), PotentialPanel(self)
        self._panel, self._pinned_panel = FramePanel(self._gesture(self._clicked)), None
        self._legend, self._accuracy, self._panels = w.HTML(), note(), panels()
        inputs = (*_SETTINGS, "energy", "energy_range", "pinned")
        covers = [self._panels, self._legend, self._accuracy]
        self._phases_task = self._task("Computing eigenphases", covers=covers, inputs=inputs)
        self._ground_task = self._task("Finding the ground state", inputs=["in_eV"])
        self._shape, self._shift = ShapePanel(self), ShiftPanel(self)
        options = {
            "axis": w.Dropdown(options={"√R": "sqrt", "R": "R"}, description="Axis"),
            "wrapped": w.Checkbox(description="modulo π", indent=False),
            "crossings": w.Checkbox(description="mark crossings", indent=False),
            "scattering": w.Checkbox(description="phase shift", indent=False),
            "count": sized(w.IntText(description="Curves"), 108),
            "basis": w.Dropdown(options=["adiabatic", "harmonic"], description="Basis"),
        }
        for trait, control in options.items():
            self._bind(control, trait)
        self._cutoffs = {
            "K_max": sized(w.IntText(description="K up to", step=10), 116),
            "R_max": sized(w.FloatText(description="R up to", step=5), 116),
            "length_unit": sized(w.FloatText(description="Length unit", step=0.5), 138),
        }
        for trait, control in self._cutoffs.items():
            self._on(control, lambda value, trait=trait: self._enter_cutoff(trait, value))
        *looks, count, basis = options.values()
        self._stylesheet.value += channel_dashes_css(
            ".hw-channels .mark:nth-of-type(2)", MAX_CURVES
        )
        self._arrange()
        self._lay_out(
            row(self._chooser.control, self._term, *looks, self._shape.chooser),
            self._bar.box,
            *covers,
            row(*self._cutoffs.values(), count, basis, *self._bar.ends),
        )

    def _arrange(self) -> None:
        pinned = [self._pinned_panel.box] if self._pinned_panel else []
        rest = self._potentials.box, self._shape.box, self._shift.box
        self._panels.children = (*pinned, self._panel.box, *rest)

    def _settings(self) -> dict[str, Any]:
        # Fewer curves than the library's six are only hidden, so that the basis stays as good.
        return {name: getattr(self, name) for name in _SETTINGS} | {"count": max(self.count, 6)}

    def _enter_cutoff(self, trait: str, value: float) -> None:
        try:
            setattr(self, trait, value)
        finally:
            if not self.busy:
                self._show()

    def _start(self) -> None:
        if self._taking:
            return
        system, term = self._subject
        self._subject = self.system, fitting_term(self.term, self.system)
        if (system, term) != self._subject or self.term != self._subject[1]:
            stale = _OF_ONE_SYSTEM if system != self.system else _OF_ONE_SYSTEM[:3]
            self._quietly(**dict.fromkeys(stale), term=self._subject[1])
        if system != self.system:
            self._ground, self.playing = None, False
            self._ground_task.clear()
            self._quietly(in_eV=self.in_eV and _suits_eV(self.system))
        choose(self._term, term_options(self.system, self.term), self.term)
        self._bar.draw()
        settings, wanted = self._settings(), (self.energy, self.pinned, self.energy_range)
        known = self._frames if settings == self._shown_settings else {}
        self._phases_task.run(
            lambda: _compute(settings, known, *wanted), lambda done: self._take(settings, done)
        )

    def _quietly(self, **traits: Any) -> None:
        """Set traits without starting work."""
        self._taking = True
        try:
            self._assign(**traits)
        finally:
            self._taking = False

    def _take(self, settings: dict[str, Any], outcome: _Outcome) -> None:
        if settings != self._shown_settings:
            self._top = 1.0
        self._shown_settings, self._frames = settings, outcome.frames
        self._frame = outcome.frames[outcome.energy]
        self._labels = outcome.ends["label"][1] if outcome.ends else []
        self._thresholds = outcome.ends["threshold"].values if outcome.ends else np.zeros(0)
        low, high = outcome.energy_range
        span = min(low, outcome.energy), max(high, outcome.energy)
        self._quietly(energy=outcome.energy, energy_range=span)
        self._redraw()
        self._find_ground(redraw=False)

    def _find_ground(self, redraw: bool = True) -> None:
        def take(ground: Scale) -> None:
            self._ground = ground
            self._show()

        if not self.in_eV:
            self._ground_task.clear()
        elif self._ground is None and not self._ground_task.running and not self._taking:
            self._ground_task.run(lambda system=self.system: above_ground(system), take)
        if redraw:
            self._show()

    def _show(self) -> None:
        task = self._phases_task
        if task.current and not task.running and not self._taking and self._frames:
            self._redraw()

    def _redraw(self) -> None:
        phases, scale = self._frame.phases, self._scale
        self._bar.draw()
        highest = max(f.phases.phase.values[:, : self.count].max() for f in self._frames.values())
        self._top = max(self._top, math.ceil(highest / np.pi))
        self._draw_frame(self._panel, self.energy, "Eigenphases at")
        if self.pinned is not None and self._pinned_panel is None:
            self._pinned_panel = FramePanel(self._gesture(self._clicked))
            self._arrange()
        if self._pinned_panel:
            show(self._pinned_panel.box, self.pinned is not None)
            if self.pinned is not None:
                self._draw_frame(self._pinned_panel, self.pinned, "Pinned at")
        self._potentials.draw()
        count = min(self.count, phases.sizes["channel"])
        names = [
            *(f": {html_text(shortened(name, 30))}" * bool(name) for name in self._labels),
            *[""] * count,
        ]
        keys = [f"{channel_badge(n)} {n}{names[n]}" for n in range(count)]
        keys += ["◯ avoided crossing"] * self.crossings
        self._legend.value = " ".join(f'<span class="hw-key">{key}</span>' for key in keys)
        origin = f" Energies count from {scale.origin}. {html_text(scale.remark)}"
        self._accuracy.value = html_text(_accuracy(phases)) + origin * bool(scale.origin)
        used = phases.attrs | {"R_max": round(float(phases.R[-1]), 9)}
        for trait, control in self._cutoffs.items():
            set_quietly(control, value=used[trait])
        self._shape.start()
        self._shift.follow()

    def _draw_frame(self, panel: FramePanel, energy: float, title: str) -> None:
        panel.draw(self._frames[energy], self, 1.0 if self.wrapped else self._top)
        hint = ' <span class="hw-quiet">· click a curve</span>' * (panel is self._panel)
        panel.title.value = f"{title} {html_text(self._scale.text(energy))}{hint}"

    def _clicked(self, x: float, y: float) -> None:
        phases = self._frame.phases
        across = radial_axis(phases.R.values, self.axis)
        up = phases.phase.values[:, : self.count] / np.pi
        up = (up % 1 - y) if self.wrapped else (up - y) / self._top
        distances = np.hypot((across[:, None] - x) / across[-1], up)
        at, channel = np.unravel_index(distances.argmin(), distances.shape)
        self._assign(R=float(f"{phases.R.values[at]:.4g}"), channel=int(channel))

    def _title(self) -> str:
        return f"{self.system.name} {self.term}"

    def _data(self) -> xr.Dataset:
        return self._frame.phases

    def _code(self) -> str:
        settings, usual = self._settings(), {"basis": "adiabatic", "count": 6}
        options = {name: settings[name] for name in _OPTIONS if settings[name] != usual.get(name)}
        if self._frames and self._phases_task.current:
            ready, usual = (
                self._frames.get(self.energy),
                {"method": "propagator", "follow": "character"},
            )
            attrs = ready.phases.attrs if ready else usual
            options |= {name: attrs[name] for name in usual if attrs[name] != usual[name]}
        return call_code("hw.eigenphases", self.system, self.term, energy=self.energy, **options)

    def _draw(self, figure: Any) -> None:
        energies = [self.energy] if self.pinned is None else [self.pinned, self.energy]
        others = [lambda axes: plot_potentials(axes, self)] * (self.pinned is None)
        others += [self._shape.plot] * (self._shape.box.layout.display != "none")
        others += [self._shift.plot] * isinstance(self._shift.result, Shift)
        rows = -(-len(energies + others) // 2)
        figure.set_size_inches(7.0, 3.1 * rows + 0.3)
        every = [figure.add_subplot(rows, 2, n + 1) for n in range(len(energies + others))]
        for axes, energy in zip(every, energies, strict=False):
            plot_frame(axes, self._frames[energy], self, 1.0 if self.wrapped else self._top)
            name = f"{shortened(self.system.name, 16)} {term_text(self.term)}"
            axes.set_title(figure_text(f"{name} at {self._scale.text(energy)}"), size=10)
        for axes, plot in zip(every[len(energies) :], others, strict=True):
            plot(axes)
        figure.supxlabel(figure_text(_accuracy(self._frame.phases)), size=7.5, color="0.3")


def _suits_eV(system: System) -> bool:
    """For more bodies the ground state would keep the user waiting."""
    return system.units.name == "atomic" and system.is_coulomb and len(system.particles) < 4


def _accuracy(phases: xr.Dataset) -> str:
    error, R, unit = phases.phase_error.values, phases.R.values, phases.R.units
    basis = f"K ≤ {phases.K_max}, {phases.sizes['channel']} channels."
    if not np.isfinite(error).all():
        return f"{basis} This cut-off is too low to estimate an error: not converged."
    if error[-1] < _GOOD_PHASE:
        return f"{basis} The cut-off shifts channel 0 by about {error[-1]:.1g} rad or less."
    good = general(R[np.argmax(error > _GOOD_PHASE)], 2)
    return (
        f"{basis} The cut-off shifts channel 0 by about {_GOOD_PHASE} rad at R = {good} {unit}, "
        f"and {error[-1]:.1g} rad at the right edge."
    )
