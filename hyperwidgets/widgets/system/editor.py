"""The widget that builds a system without code."""

import textwrap
from typing import Any

from traitlets import Bunch, validate

from ...model.arguments import checked_pair
from ...model.forces.of_system import pair_forces
from ...model.parameters import converted_system, forms_of
from ...model.potentials import InWaves
from ...model.system import Pair, System, forces_text, kinds_of_pair
from ...model.units import NAMED_UNITS
from ...model.waves import PARTS, JWave
from ...runtime.checks import whole_number
from ..common.charts.panel import Panel, Picture
from ..common.export.code import Data, bundled, value_code
from ..common.export.figures import Figure, panel_figure
from ..common.frame.controls import system_list
from ..common.frame.jobs import Job
from ..common.frame.traits import Checked, among, as_a, optional
from ..common.look import ui
from ..common.look.text import code_html, html_text, shortened, wave_text
from ..common.views.history import UndoableView
from ..common.views.particles import ParticleForm, editable, with_another, without
from .forces import ForceForm
from .pair import listed_waves, pair_pictures, usual_wave
from .space import space_controls
from .three_body import ThreeBodyForm
from .waves import row_of, waves_in_row

_LONGEST_SHOWN_CODE = 3000  # characters


class SystemEditor(UndoableView):
    """Particles, their space, units, and each pair's force, beside that pair's V(r) and levels.

    `data` holds `V(r)` of the chosen pair, with `levels_limit` and `scattering_length` where the
    pair has them.

    Parameters
    ----------
    system
        A System of 2 to 16 particles, its name, or a result that records one.

    Attributes
    ----------
    system
        What has been built, for any call or any other widget.
    pair
        The pair on show. At first, one that attracts.
    row, part
        The row of a force by wave that is being edited, counted from 0; and the part of a
        non-central force: "central", "tensor" or "spin_orbit".
    wave
        The wave in the picture, such as "3D1", if the pair's force depends on j.

    Examples
    --------
    >>> editor = hw.SystemEditor("Volkov 2")
    >>> editor.system = editor.system.replace(potential=hw.potentials.Formula("-99 * (r < 2)"))
    >>> editor.undo()
    >>> editor.system_code
    "hw.System.named('Volkov 2')"
    """

    system = Checked(editable)
    pair: Checked[Pair] = Checked(as_a(tuple), (1, 2))
    row = Checked(whole_number, 0)
    part = Checked(among(*PARTS), "central")
    wave = optional(as_a(str))

    _name = "system-editor"
    _job: Job[Picture]
    _sliding = _last_slid = ""  # the name of a slider; one drag of it is one step of Undo

    def __init__(self, system: Any = "He", pair: Pair | None = None, **traits: Any) -> None:
        super().__init__()
        self.system = system
        self.pair = _usual_pair(self.system) if pair is None else pair
        self._take_arguments(traits)
        particles = ParticleForm(
            self,
            add=lambda like: self.assign(system=with_another(self.system, like)),
            remove=lambda gone: self.assign(system=without(self.system, gone)),
            together=True,
        )
        self._forces_form = ForceForm(self, self._edit, lambda: self._job.is_awaited)
        self._three_body_form = ThreeBodyForm(self, self._edit, lambda: self._job.is_awaited)
        waves = self.bind(
            ui.dropdown("Wave"),
            "wave",
            options=lambda: [(wave_text(wave), name) for name, wave in self._waves.items()],
            visible=lambda: self._waves,
        )
        ui.sized(waves, 130)
        self._panel, self._python = Panel(self, 270), ui.html()
        self._job = self.job("Solving the pair", self._panel)
        units = self.bind(
            ui.dropdown("Units"),
            value=lambda: self.system.units.name,
            enter=self._convert,
            options=self._units,
        )
        space = ui.row(*space_controls(self, self._edit))
        left = ui.column(particles, space, self._forces_form, self._three_body_form)
        right = ui.column(waves, self._panel, ui.heading("In Python"), self._python)
        top = ui.row(system_list(self), units, *self._history_buttons)
        self._lay_out(top, ui.side_by_side(left, right))
        self._start()

    @property
    def system_code(self) -> str:
        """The Python expression that rebuilds `system`, given `hw` and `np`."""
        return str(value_code(self.system))

    @validate("pair")
    def _require_possible_pair(self, proposal: Bunch) -> Pair:
        return checked_pair(proposal.value, len(self.system.particles))

    def _visit(self, state: System) -> None:
        self._last_slid = ""
        self.system = state
        self._draw_forms()  # they may show a choice or a refused entry that changed nothing

    def _draw_forms(self) -> None:
        self._forces_form.draw()
        self._three_body_form.draw()

    @property
    def _waves(self) -> dict[str, JWave]:
        """The waves that the picture can show, by name."""
        return {str(wave): wave for wave in listed_waves(self.system, self.pair)}

    def _follow_waves(self, changed: set[str]) -> None:
        """Keep the wave in the picture among those of the row that is being edited."""
        force, waves = forms_of(self.system)[self.pair], self._waves
        has_rows, is_chosen = type(force) is InWaves, "wave" in changed and self.wave in waves
        if has_rows and is_chosen and "row" not in changed:
            row = row_of(waves[str(self.wave)], force)
            self.row = self.row if row is None else row
        self.row = min(self.row, max(len(force.parts) - 1, 0)) if has_rows else 0
        fitting = [str(wave) for wave in waves_in_row(self.system, self.pair, self.row)]
        fitting = [name for name in fitting if name in waves] or list(waves)
        is_other_pair = self.pair != self._before["pair"] or self._has_other_particles()
        is_from_list = "system" in changed and self.system.name in System.names()
        if not is_chosen and (self.wave not in fitting or is_other_pair or is_from_list):
            usual = str(usual_wave(self.system, self.pair))
            self.wave = usual if usual in fitting else next(iter(fitting), None)

    def _has_other_particles(self) -> bool:
        return bool(self.system.particles != self._before["system"].particles)

    def _edit(self, system: System, slider: str = "") -> None:
        """Take a new force, if it has a value at every distance."""
        if system == self.system:
            return
        for force in pair_forces(system, self.pair):
            force.reach(1.0)  # its survey refuses a bad one
        self._sliding = slider
        self.system = system.replace(name="") if system.name in System.names() else system

    def _units(self) -> ui.Options:
        units = {**NAMED_UNITS, self.system.units.name: self.system.units}
        return [(f"{u.energy}, {u.length}, {u.mass}", name) for name, u in units.items()]

    def _convert(self, name: str) -> None:
        units = NAMED_UNITS.get(name, self.system.units)
        self._edit(converted_system(self.system, units))
        self.say(f"The same system, in {units.energy}, {units.length} and {units.mass}.")

    def _follow(self, changed: set[str]) -> None:
        system = self.system
        is_another = self._has_other_particles() and system.name in System.names()
        if is_another or self.pair not in system.pairs:
            self.pair = _usual_pair(system)
        self._follow_waves(changed)
        self._record(system, amending=bool(self._sliding) and self._sliding == self._last_slid)
        self._last_slid, self._sliding = self._sliding, ""
        self._draw_forms()
        code = self.system_code
        is_short = len(code) <= _LONGEST_SHOWN_CODE
        self._python.value = code_html(code if is_short else "# See Export, or `system_code`.")
        summary = f"{shortened(system.name, 60)}: {forces_text(system)}."
        self.strip.summary = html_text(textwrap.shorten(summary, 150, placeholder=" …"))

    def _update(self) -> None:
        request = self.system, self.pair, self._waves.get(self.wave or ""), bool(self._last_slid)
        if picture := self._job.ask(pair_pictures, *request):
            self._panel.show(picture)

    def _title(self) -> str:
        return self.system.name

    def _result(self) -> Data:
        parts = dict(self._job.answer.results)
        return bundled(parts.pop(""), parts, self.system)

    def _figure(self) -> Figure:
        particles = "; ".join(
            f"{shortened(p.name, 16)}: mass {p.mass:.7g}, charge {p.charge:g}, spin {p.spin:g}"
            for p in dict.fromkeys(self.system.particles)
        )
        picture, name = self._job.answer, shortened(self.system.name, 60)
        plots = [picture.chart.plot] if picture.chart else []
        return panel_figure(plots, f"{name} ({particles}).\n{picture.caption}")


def _usual_pair(system: System) -> Pair:
    """Choose a pair with a force of its own, or else the one whose charges attract most."""
    pairs = kinds_of_pair(system)
    return min(pairs, key=lambda p: (forms_of(system)[p] is None, system.coulomb_strength(p)))
