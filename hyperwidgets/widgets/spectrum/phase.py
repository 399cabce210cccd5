"""The panel of the eigenphase sum: a collision's own, or that of a continuum that light reaches."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...dynamics.collisions.scattering import scattering
from ...runtime.remarks import collecting
from ..common.charts.panel import Picture, SidePanel, key_html
from ..common.charts.screen import Click
from ..common.export.code import Result
from ..common.frame.frame import Frame
from ..common.look.text import fixed, power_of_ten
from .charts import Look, bar_phase_chart, phase_chart
from .spectra import final_collisions
from .spectrum import COLLISION, Spectrum
from .zoom import Kept, let_fade


class PhasePanel(SidePanel):
    def __init__(self, frame: Frame, clicked: Click) -> None:
        self.kept: dict[str, Kept[Result[xr.Dataset]]] = defaultdict(Kept)  # by term
        super().__init__(frame, "Computing the phase", 150, clicked=clicked)

    def draw(self, spectrum: Spectrum, term: str, look: Look) -> None:
        kept = self.kept[term]
        let_fade(self.job, self.content, kept.around(spectrum.span) is None)
        if spectrum.kind == COLLISION:  # the strip states its error, and `data` has it already
            self.job.drop()
            self.show(_picture(spectrum, spectrum.sections, spectrum.final, look))
            return
        if not spectrum.final:
            self.job.drop()
        elif answer := self.ask(final_collisions, spectrum, term):
            collisions, final = answer
            kept.add(spectrum.span, collisions, final)
            if final or not self.job.is_running:
                self.show(_picture(spectrum, collisions, final, look))
                return
        elif self.job.is_current:  # it shows a refusal
            return
        if wider := kept.around(spectrum.span):
            self.show(_picture(spectrum, wider.value, False, look))
        elif not spectrum.final:
            self.hide()


def _at_cursor(spectrum: Spectrum, data: xr.Dataset, look: Look, names: Sequence[str]) -> str:
    """Give the angles at the cursor, on the branch of the curves. Two bodies take no time."""
    system, term = spectrum.settings.system, spectrum.settings.term
    if not data.energy.min() <= look.energy <= data.energy.max():
        return ""
    with collecting():
        point = scattering(system, term, energy=[look.energy]).isel(energy=0)
    nearest = data.isel(energy=abs(data.energy.values - look.energy).argmin())
    turns = np.rint((nearest.bar_phase.values - point.bar_phase.values) / np.pi)
    mixing = point.mixing_angle.values * (-1) ** turns.sum()
    angles = np.degrees([*point.bar_phase.values + np.pi * turns, mixing])
    values = (f"{name} = {fixed(angle, 2)}°" for name, angle in zip(names, angles, strict=True))
    return f"At {look.scale.text(float(point.energy))}: {'; '.join(values)}."


def _picture(
    spectrum: Spectrum, collisions: Result[xr.Dataset], final: bool, look: Look
) -> Picture:
    data, caption = collisions.value, ""
    if "bar_phase" in data:
        chart = bar_phase_chart(spectrum, data, look, final)
        caption = _at_cursor(spectrum, data, look, chart.legend)
        return Picture(chart, caption, html=key_html(chart.legend))
    chart = phase_chart(spectrum, data, look, final)
    if spectrum.kind == COLLISION:
        return Picture(chart)
    if final and "warning" in data.attrs:
        error = float(data.phase_sum_error.max())
        size = f"{power_of_ten(error)} rad" if np.isfinite(error) else "not known"
        caption = f"Not converged: its error is {size}."
    return Picture(chart, caption, {"phase": collisions})
