"""The shape of the chosen eigenchannel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.shapes.values import channel_shape
from ..common import palette
from ..common.chart import Chart, Layer, Ruler
from ..common.chart_panel import ChartPanel
from ..common.layout import column, heading, note, number_box, row, set_quietly, show
from ..common.maps import AngleMap, angle_label, plot_map
from ..common.results import Result, computed
from ..common.text import figure_text, general, html_text
from ..common.wiring import Wiring
from .work import Frame

_DENSITY = Layer(palette.POSITIVE, 2)


@dataclass(frozen=True)
class ShapeRequest:
    """An eigenchannel of a frame, at a radius. `place` tells a pinned frame from the other."""

    frame: Frame
    channel: int
    R: float
    place: str

    def run(self) -> Result[xr.DataArray]:
        """Its density."""
        return computed(channel_shape, self.frame.result, R=self.R, channel=self.channel)


class ShapePanel:
    """A map for three bodies, and a curve for more. Hidden while no channel is chosen."""

    def __init__(self, wiring: Wiring) -> None:
        self._title, self._caption = heading(), note()
        self._radius = number_box("R", 110)
        self._map, self._graph = AngleMap(260), ChartPanel([_DENSITY], height=260)
        self._request: ShapeRequest | None = None
        self.result: Result[xr.DataArray] | None = None
        wiring.bind(self._radius, "R", write=lambda R: round(R, 4))
        pictures = [self._map.figure, self._graph.figure]
        self.box = column(self._title, *pictures, row(self._radius, self._caption))
        self._task = wiring.task("Finding the shape", covers=pictures)
        show(self.box, False)

    def follow(self, request: ShapeRequest | None) -> None:
        """Show a shape, or none."""
        if request == self._request:
            return
        self._request, self.result = request, None
        show(self.box, request is not None)
        if request is None:
            self._task.clear()
        else:
            self._task.run(request.run, lambda shape: self._draw(request, shape))

    def plot(self, axes: Any) -> None:
        """The same picture in matplotlib."""
        assert self.result is not None
        if self.result.value.ndim == 2:
            plot_map(axes, self.result.value, "density")
        else:
            _chart(self.result.value).plot(axes)
        axes.set_title(figure_text(self._heading), size=9.5)

    def _draw(self, request: ShapeRequest, result: Result[xr.DataArray]) -> None:
        self.result, shape, R = result, result.value, request.frame.phases.R
        show(self._map.figure, shape.ndim == 2)
        show(self._graph.figure, shape.ndim == 1)
        caption = f"sin α is the share of R in the pair {shape.pair}"
        if shape.ndim == 2:
            self._map.draw(shape)
            caption += "; θ lies between the two Jacobi vectors"
        else:
            self._graph.draw(_chart(shape))
        set_quietly(self._radius, step=float(f"{R.values[-1] / 50:.1g}"))
        self._caption.value = caption + "."
        where = f"R = {general(float(shape.R), 3)} {R.units}{request.place}"
        self._heading = f"Density of channel {request.channel} at {where}"
        self._title.value = f"{palette.channel_badge(request.channel)} {html_text(self._heading)}"


def _chart(shape: xr.DataArray) -> Chart:
    up = Ruler("density", 0, 1.05 * float(shape.max()))
    line = np.array([np.degrees(shape.alpha.values), shape.values])
    return Chart("", Ruler(angle_label("alpha"), 0, 90), up, layers={_DENSITY: line})
