"""The panels beside a spectrum: the phase of its continuum, and the profile of one line."""

from functools import partial

import xarray as xr

from ...dynamics.collisions.fano import fit_fano
from ...dynamics.light.fano import fano_profile
from ..common.chart import Chart
from ..common.chart_panel import ChartPanel
from ..common.layout import note, show
from ..common.refusals import or_refusal
from ..common.results import Data, Result, computed
from ..common.text import briefly, html_text, power_of_ten, sentence
from ..common.wiring import Wiring
from .charts import PROFILE_LAYERS, Look, phase_chart, profile_chart
from .work import LIGHT, Spectrum, phases_of

Found = Result[xr.Dataset] | str


class _SidePanel:
    """A chart of something that takes work of its own; hidden until that is done."""

    def __init__(self, wiring: Wiring, panel: ChartPanel, description: str) -> None:
        self.panel, self.box, self._caption, self.text = panel, panel.box, note(), ""
        self.box.children += (self._caption,)
        self.found: Found = ""
        self._subject: object = None
        self._look: Look | None = None
        self._task = wiring.task(description, covers=[self.box])
        show(self.box, False)

    @property
    def charts(self) -> list[Chart]:
        """The one on screen, if there is one."""
        return [self.panel.chart] if isinstance(self.found, Result) and self.panel.chart else []

    def hide(self) -> None:
        """Show nothing, and stop any work."""
        self._subject, self.found, self.text = None, "", ""
        self._task.clear()
        show(self.box, False)

    def _show(self, chart: Chart | None, text: str) -> None:
        self.text, self._caption.value = text, html_text(text)
        if chart is not None:
            self.panel.draw(chart)
        show(self.panel.figure, chart is not None)
        show(self.box, True)


class PhasePanel(_SidePanel):
    """The eigenphase sum on the spectrum's own axis, so that a jump stands under its line."""

    def __init__(self, wiring: Wiring, panel: ChartPanel) -> None:
        super().__init__(wiring, panel, "Computing the phase")

    def follow(self, spectrum: Spectrum, look: Look) -> None:
        """Compute what is new, or only redraw."""
        self._look = look
        if spectrum.kind != LIGHT and spectrum.sections is not None:
            self._subject = spectrum
            self._task.clear()
            self._take(spectrum, spectrum.sections)
        elif not spectrum.final:
            self.hide()
        elif spectrum is not self._subject:
            self._subject, self.found = spectrum, ""
            self._task.stream(partial(phases_of, spectrum), partial(self._take, spectrum))
        elif self.found:
            self._take(spectrum, self.found)

    def _take(self, spectrum: Spectrum, found: Found) -> None:
        assert self._look is not None
        self.found = found
        if isinstance(found, str):
            self._show(None, found)
        else:
            is_doubtful = "warning" in found.value.attrs and spectrum.kind == LIGHT
            error = power_of_ten(float(found.value.phase_sum_error.max()))
            text = f"Not converged: its error is {error} rad.".replace("∞ rad", "not known yet")
            self._show(phase_chart(spectrum, found.value, self._look), text if is_doubtful else "")


class ProfilePanel(_SidePanel):
    """Fano's parameters of the chosen line."""

    _spectrum: Spectrum

    def __init__(self, wiring: Wiring, height: int) -> None:
        super().__init__(wiring, ChartPanel(PROFILE_LAYERS, height=height), "Finding the profile")

    def follow(self, spectrum: Spectrum, look: Look) -> None:
        """Compute what is new, or only redraw."""
        self._look = look
        self._spectrum, can_start = spectrum, spectrum.final or spectrum.kind == LIGHT
        if not can_start or look.line is None or look.line >= len(spectrum.lines):
            self.hide()
        elif (spectrum.settings, look.line) != self._subject:
            self._subject, self.found = (spectrum.settings, look.line), ""
            work = partial(or_refusal, _profile, spectrum, spectrum.lines[look.line])
            self._task.run(work, lambda found: self._take(self._spectrum, found))
        elif self.found:
            self._take(spectrum, self.found)

    def results(self) -> dict[str, Data]:
        """What is on screen."""
        return {"fano": self.found} if isinstance(self.found, Result) else {}

    def _take(self, spectrum: Spectrum, found: Found) -> None:
        assert self._look is not None
        assert self._look.line is not None
        self.found = found
        where = f"At {self._look.scale.line_text(spectrum.lines[self._look.line])}"
        if isinstance(found, str):
            self._show(None, f"{where}. {found}")
            return
        profile = found.value
        q, rho2 = (
            briefly(float(profile[n]), float(profile[f"{n}_error"]), 4) for n in ("q", "rho2")
        )
        text = f"{where}: q = {q}, ρ² = {rho2}. The dots are computed, and the line is the formula."
        warning = sentence(profile.attrs.get("warning", ""))
        self._show(profile_chart(spectrum, profile, self._look), f"{text} {warning}".strip())


def _profile(spectrum: Spectrum, line: xr.Dataset) -> Result[xr.Dataset]:
    settings, position, sections = spectrum.settings, float(line.position), spectrum.sections
    if spectrum.kind == LIGHT:
        subject = settings.system, settings.term
        return computed(fano_profile, *subject, near=float(f"{position:.9g}"), final=spectrum.term)
    assert sections is not None
    if float(line.width) <= spectrum.windows[0].narrowest:
        raise ValueError("Narrow the range around this line to see its profile.")
    energy = Result(sections.value.energy, f"{sections.code}.energy")
    elastic = Result(
        sections.value.cross_section[:, 0, 0], f"{sections.code}.cross_section[:, 0, 0]"
    )
    return computed(fit_fano, energy, elastic, position=position, width=float(line.width))
