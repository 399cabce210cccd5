"""The adiabatic curves, their thresholds and the energy."""

from typing import Any

import bqplot as bq
import numpy as np

from ..common import palette
from ..common.figures import plot_channels
from ..common.layout import labelled
from ..common.marks import (
    axis,
    channel_lines,
    click_catcher,
    drawable,
    exact_scales,
    plot_area,
    update,
)
from ..common.text import figure_text
from .lines import radial_axis, radial_label


def _picture(view: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[float, float]]:
    """x, the curves, the distinct thresholds, and the range of energies to show."""
    phases, (low, high) = view._outcome.frame.phases, view.energy_range
    R, curves = phases.R.values, phases.potential.values[:, : view.count].T
    thresholds = np.unique(view._outcome.thresholds[np.isfinite(view._outcome.thresholds)])
    bottom = min(curves[0, R[-1] / 50 < R].min(), low)
    top = max(high + (high - low), *thresholds, min(curves[:, -1].max(), 2 * high - bottom))
    margin, shown = 0.06 * (top - bottom), view._scale.shown
    span = top - bottom
    curves = curves.clip(bottom - span, top + span)
    limits = shown(bottom - margin), shown(top + margin)
    return radial_axis(R, view.axis), shown(curves), shown(thresholds), limits


class PotentialPanel:
    """A click sets the energy."""

    def __init__(self, view: Any) -> None:
        self._view = view
        self._scales = scales = exact_scales()
        self._curves = channel_lines(scales)
        self._thresholds = bq.Lines(scales=scales, colors=[palette.GREY], stroke_width=1)
        self._thresholds.line_style = "dashed"
        self._energy = bq.Lines(scales=scales, colors=[palette.INK], stroke_width=1.5)
        self._axes = [axis(scales["x"]), axis(scales["y"], vertical=True)]
        self._drawn: tuple[Any, ...] = ()
        catcher = click_catcher(scales, view._gesture(self._clicked))
        marks = [self._thresholds, self._curves, self._energy, catcher]
        figure = plot_area(marks, self._axes, height=340)
        hint = '<span class="hw-quiet">· thresholds dashed</span>'
        self.box = labelled(f"Adiabatic curves {hint}", figure)

    def draw(self) -> None:
        """Show the view's curves; a new energy moves only its line."""
        view = self._view
        now = view._outcome.settings, view.count, view.axis, view.energy_range, view._scale
        if now != self._drawn:
            self._drawn, (x, curves, thresholds, (low, high)) = now, _picture(view)
            update(self._scales["x"], max=float(x[-1]))
            update(self._scales["y"], min=float(low), max=float(high))
            update(self._axes[0], label=radial_label(view._outcome.frame.phases, view.axis))
            update(self._axes[1], label=f"energy ({view._scale.unit})")
            update(self._curves, x=drawable(x), y=drawable(curves))
            levels = np.outer(thresholds, [1, 1, np.nan]).ravel()
            update(self._thresholds, x=np.resize([0, x[-1], np.nan], len(levels)), y=levels)
        level = view._scale.shown(float(view._outcome.frame.phases.energy))
        update(self._energy, x=[0, self._scales["x"].max], y=[level, level])

    def _clicked(self, _: float, shown: float) -> None:
        self._view.energy = self._view._scale.energy(float(f"{shown:.4g}"))


def plot_potentials(axes: Any, view: Any) -> None:
    """The same picture in matplotlib."""
    x, curves, thresholds, limits = _picture(view)
    plot_channels(axes, x, curves, linewidth=1.3)
    for level in thresholds:
        axes.axhline(level, color=palette.GREY, linewidth=0.6, linestyle="--")
    axes.axhline(view._scale.shown(view.energy), color="black", linewidth=0.9)
    axes.set(xlim=(0, x[-1]), ylim=limits, ylabel=figure_text(f"energy ({view._scale.unit})"))
    axes.set_xlabel(figure_text(radial_label(view._outcome.frame.phases, view.axis)))
    axes.set_title("Adiabatic curves", size=10)
