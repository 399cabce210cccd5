"""The phase shift over the slider's energies, with its resonances."""

from dataclasses import dataclass
from typing import Any

import bqplot as bq
import numpy as np
import xarray as xr

from ...dynamics.collisions.resonances import resonances
from ...dynamics.collisions.scattering import scattering
from ...model.system import System
from ...model.terms import Term
from ...representations.fragments.openings import thresholds_around
from ..common import palette
from ..common.layout import labelled, note, show
from ..common.marks import axis, click_catcher, exact_scales, plot_area, update
from ..common.text import figure_text, html_text, with_error
from .energy import Scale

_EVEN_POINTS, _POINTS_PER_RESONANCE = 20, 26
_LABEL = "eigenphase sum of S / π"


@dataclass(frozen=True)
class Shift:
    """Results of `scattering` and `resonances`."""

    collisions: xr.Dataset
    poles: xr.Dataset


def shift_over(system: System, term: str, span: tuple[float, float], energy: float) -> Shift | str:
    """Between the thresholds around `energy`; or the reason why there is no phase shift."""
    low, high = span
    try:
        if len(system.particles) == 3:
            below, above = thresholds_around(system, Term.parse(term, system), energy)
            # Resonances pile up without end under a threshold.
            low, high = (
                max(low, below + 1e-3 * (above - below)),
                min(high, above - 0.07 * (above - below)),
            )
        elif len(system.particles) == 2 and high > 0:
            low = max(low, high / 100)
        poles = resonances(system, term, window=(low, high), method="phases")
        offsets = np.sinh(np.linspace(-3.4, 3.4, _POINTS_PER_RESONANCE)) / 2
        near = poles.position.values[:, None] + poles.width.values[:, None] * offsets
        energies = np.union1d(np.linspace(low, high, _EVEN_POINTS), near.clip(low, high))
        return Shift(scattering(system, term, energy=energies), poles)
    except ValueError as refusal:
        return str(refusal)


def _pole_text(pole: xr.Dataset, scale: Scale) -> str:
    width, width_error, error = (
        scale.factor * float(pole[name]) for name in ("width", "width_error", "position_error")
    )
    position = with_error(scale.shown(float(pole.position)), error + scale.error)
    unit = html_text(scale.unit)
    return f"▲ Resonance at {position} {unit},<br>width {with_error(width, width_error)} {unit}."


class ShiftPanel:
    """Hidden until `scattering` is set, because it takes seconds. A click sets the energy."""

    def __init__(self, view: Any) -> None:
        self._view, self._caption = view, note()
        self.result: Shift | str = ""
        self._scales = scales = exact_scales()
        self._curve = bq.Lines(scales=scales, colors=[palette.BLUE], stroke_width=2)
        self._energy = bq.Lines(scales=scales, colors=[palette.INK], stroke_width=1.5)
        self._poles = bq.Scatter(scales=scales, colors=[palette.VERMILION], marker="triangle-up")
        self._axes = [axis(scales["x"]), axis(scales["y"], _LABEL, vertical=True)]
        catcher = click_catcher(scales, view._gesture(self._clicked))
        marks = [self._energy, self._curve, self._poles, catcher]
        self._figure = plot_area(marks, self._axes, height=260)
        self.box = labelled("Phase shift", self._figure, self._caption)
        self._task = view._task("Scattering", covers=[self.box], inputs=["scattering"])
        self._wanted: tuple[Any, ...] = ()
        self.follow()

    def follow(self) -> None:
        """Compute what the view's settings call for, or only redraw."""
        view = self._view
        wanted = (view.system, view.term, view.energy_range) if view.scattering else ()
        show(self.box, bool(wanted))
        if not wanted or view.energy_range is None:
            self._wanted, self.result = (), ""
            self._task.clear()
        elif wanted != self._wanted:
            self._wanted, self.result, energy = wanted, "", view.energy
            self._task.run(lambda: shift_over(*wanted, energy), self._take)
        elif self.result:
            self._take(self.result)

    def plot(self, axes: Any) -> None:
        """The same picture in matplotlib."""
        (x, y), poles = self._picture()
        axes.plot(x, y, color=palette.BLUE)
        axes.plot(*poles, "^", color=palette.VERMILION)
        axes.set(xlabel=figure_text(f"energy ({self._view._scale.unit})"), ylabel=_LABEL)
        axes.set_title("Phase shift", size=10)

    def _picture(self) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(self.result, Shift)
        shown, found = self._view._scale.shown, self.result.collisions
        x, y = shown(found.energy.values), found.phase_sum.values / np.pi
        at = shown(self.result.poles.position.values)
        return np.array([x, y]), np.array([at, np.interp(at, x, y)])

    def _take(self, result: Shift | str) -> None:
        self.result, scale = result, self._view._scale
        show(self._figure, isinstance(result, Shift))
        if isinstance(result, str):
            self._caption.value = html_text(result)
            return
        (x, y), poles = self._picture()
        limits = float(np.floor(4 * y.min()) / 4), float(np.ceil(4 * y.max() + 1e-9) / 4)
        update(self._scales["x"], min=float(x[0]), max=float(x[-1]))
        update(self._scales["y"], min=limits[0], max=limits[1])
        update(self._axes[0], label=f"energy ({scale.unit})")
        update(self._curve, x=x, y=y)
        update(self._poles, x=poles[0], y=poles[1])
        update(self._energy, x=[scale.shown(self._view.energy)] * 2, y=limits)
        count = result.poles.sizes["resonance"]
        lines = [_pole_text(result.poles.isel(resonance=n), scale) for n in range(count)]
        cutoff = result.collisions.attrs.get("K_max")
        error = float(result.collisions.phase_sum_error.max())
        accuracy = f"Good to {error:.1g} rad" + (f", from K ≤ {cutoff}." if cutoff else ".")
        self._caption.value = "<br>".join([*(lines or ["No resonance lies here."]), accuracy])

    def _clicked(self, shown: float, _: float) -> None:
        self._view.energy = self._view._scale.energy(float(f"{shown:.5g}"))
