"""The shape of the chosen eigenchannel."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
import xarray as xr

from ...dynamics.shapes.values import channel_shape
from ..common import palette
from ..common.layout import choose, column, heading, note, row, set_quietly, show, sized
from ..common.maps import AngleMap, angle_label, plot_map
from ..common.marks import axis, plot_area, update
from ..common.text import general, html_text


class ShapePanel:
    """Hidden until a channel is chosen, by a click on its curve or from `chooser`."""

    def __init__(self, view: Any) -> None:
        self._view, self._title, self._caption = view, heading(), note()
        self.chooser = w.Dropdown(description="Shape of")
        self._radius = sized(w.FloatText(description="R", step=0.5), 110)
        self._map = AngleMap(260)
        scales = {"x": bq.LinearScale(min=0, max=90), "y": bq.LinearScale(min=0)}
        self._line = bq.Lines(scales=scales, colors=[palette.POSITIVE])
        axes = [
            axis(scales["x"], angle_label("alpha")),
            axis(scales["y"], "density", vertical=True),
        ]
        self._graph = plot_area([self._line], axes, height=260)
        view._on(self.chooser, lambda n: setattr(view, "channel", None if n == "" else n))
        view._bind(self._radius, "R", write=lambda R: round(R, 4))
        self.box = column(
            self._title, self._map.figure, self._graph, row(self._radius, self._caption)
        )
        self._task = view._task("Finding the shape", covers=[self._map.figure, self._graph])
        self.shown = False
        show(self.box, False)

    def start(self) -> None:
        """Follow the view's frame, channel and R."""
        view, phases = self._view, self._view._outcome.frame.phases
        channel, R, possible = view.channel, view.R, len(view.system.particles) > 2
        count = min(view.count, phases.sizes["channel"])
        shown = possible and channel is not None and channel < count
        options = [("no channel", ""), *((f"channel {n}", n) for n in range(count))]
        choose(self.chooser, options, channel if shown else "")
        show(self.chooser, possible)
        self.shown = shown
        show(self.box, shown)
        if shown:
            self._task.run(lambda: channel_shape(phases, R=R, channel=channel), self._draw)
        else:
            self._task.clear()

    def plot(self, axes: Any) -> None:
        """The same picture in matplotlib."""
        if self._shape.ndim == 2:
            plot_map(axes, self._shape, "density")
        else:
            axes.plot(np.degrees(self._shape.alpha), self._shape, color=palette.POSITIVE)
            axes.set(xlabel=angle_label("alpha"), ylabel="density")
        axes.set_title(f"Channel {self._view.channel} at R = {float(self._shape.R):.3g}", size=10)

    def _draw(self, shape: xr.DataArray) -> None:
        self._shape, channel = shape, self._view.channel
        show(self._map.figure, shape.ndim == 2)
        show(self._graph, shape.ndim == 1)
        caption = f"sin α is the share of R in the pair {shape.pair}"
        if shape.ndim == 2:
            self._map.draw(shape)
            caption += "; θ lies between the two Jacobi vectors"
        else:
            update(self._line, x=np.degrees(shape.alpha.values), y=shape.values)
        set_quietly(
            self._radius, step=float(f"{self._view._outcome.frame.phases.R.values[-1] / 50:.1g}")
        )
        self._caption.value = caption + "."
        self._title.value = (
            f"{palette.channel_badge(channel)} Density of channel {channel} at "
            f"R = {general(float(shape.R), 3)} {html_text(self._view.system.units.length)}"
        )
