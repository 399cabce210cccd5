"""The eigenphases at one energy, on screen and in matplotlib."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bqplot as bq
import numpy as np
import xarray as xr

from ...dynamics.phases.crossings import avoided_crossings
from ..common import palette
from ..common.figures import plot_channels
from ..common.layout import classed, column, heading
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
from .lines import joined, phase_lines, radial_axis, radial_label

_MOST_CROSSING_CHANNELS = 4  # beyond these the marks would hide the curves


@dataclass(frozen=True, eq=False)
class Frame:
    """A result of `eigenphases`, with its avoided crossings."""

    phases: xr.Dataset
    crossings: xr.Dataset

    @staticmethod
    def of(phases: xr.Dataset) -> "Frame":
        """Find the crossings among the first channels."""
        return Frame(phases, avoided_crossings(phases, count=_MOST_CROSSING_CHANNELS))

    def marks(self, view: Any) -> np.ndarray:
        """The x and y of the crossings to mark."""
        found = self.crossings
        shown = (found.second.values < view.count) & view.crossings
        level = found.level.values[shown] / np.pi
        x = radial_axis(found.position.values[shown], view.axis)
        return np.array([x, level % 1 if view.wrapped else level])

    def cursor(self, view: Any) -> np.ndarray:
        """The x and y of the chosen point, if there is one."""
        if view.channel is None or view.channel >= self.phases.sizes["channel"]:
            return np.zeros((2, 0))
        at = abs(self.phases.R.values - view.R).argmin()
        y = self.phases.phase.values[at, view.channel] / np.pi
        return np.array(
            [radial_axis(self.phases.R.values[[at]], view.axis), [y % 1 if view.wrapped else y]]
        )


def phase_label(wrapped: bool) -> str:
    """The title of the vertical axis."""
    return "eigenphase / π" + ", modulo 1" * wrapped


class FramePanel:
    """Calls `clicked(x, y)` for a click anywhere in the frame."""

    def __init__(self, clicked: Callable[[float, float], None]) -> None:
        self._scales = scales = exact_scales()
        self.lines = channel_lines(scales)
        self._rest = bq.Lines(scales=scales, colors=[palette.FAINT], stroke_width=1)
        ring = {"scales": scales, "fill": False, "colors": [palette.INK]}
        self._crossings = bq.Scatter(**ring, default_size=45, stroke_width=1)
        self._cursor = bq.Scatter(scales=scales, colors=[palette.INK], marker="diamond")
        self.catcher = click_catcher(scales, clicked)
        self._axes = [axis(scales["x"]), axis(scales["y"], vertical=True)]
        marks = [self._rest, self.lines, self._crossings, self._cursor, self.catcher]
        self.figure = plot_area(marks, self._axes, height=340)
        self.title = heading()
        self.box = classed(column(self.title, self.figure), "hw-frame")

    def draw(self, frame: Frame, view: Any, top: float) -> None:
        """Show a frame with the view's options, up to `top` times pi."""
        lines = phase_lines(frame.phases, view.axis, view.wrapped)
        x, y = drawable(lines)
        update(self._scales["x"], max=float(np.nanmax(x)))
        update(self._scales["y"], max=top)
        update(self._axes[0], label=radial_label(frame.phases, view.axis))
        update(self._axes[1], label=phase_label(view.wrapped))
        update(self.lines, x=x[: view.count], y=y[: view.count])
        # Without the higher channels a curve would seem to stop short where it hands over to one.
        x, y = drawable(joined(lines[:, view.count :]))
        update(self._rest, x=x, y=y)
        for mark, (x, y) in (
            (self._crossings, frame.marks(view)),
            (self._cursor, frame.cursor(view)),
        ):
            update(mark, x=x, y=y)


def plot_frame(axes: Any, frame: Frame, view: Any, top: float) -> None:
    """The same picture in matplotlib."""
    x, y = phase_lines(frame.phases, view.axis, view.wrapped)
    axes.plot(x[view.count :].T, y[view.count :].T, color="0.82", linewidth=0.5)
    plot_channels(axes, x, y[: view.count], linewidth=1.3)
    axes.scatter(*frame.marks(view), s=22, facecolors="none", edgecolors="black", linewidths=0.6)
    axes.scatter(*frame.cursor(view), s=25, color="black", marker="D", zorder=3)
    axes.set(xlim=(0, np.nanmax(x)), ylim=(0, top), ylabel=phase_label(view.wrapped))
    axes.set_xlabel(figure_text(radial_label(frame.phases, view.axis)))
