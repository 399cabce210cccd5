"""A function of two angles as a map of colours, with its nodal lines."""

from collections.abc import Sequence
from typing import Any

import bqplot as bq
import numpy as np
import xarray as xr

from .figures import signed_colormap
from .marks import axis, draw_line, drawable, exact_scales, plot_area, update
from .palette import SIGNED
from .text import symbol_text


def nodal_lines(values: xr.DataArray) -> np.ndarray:
    """Where a map along (x, y) changes sign, in degrees, as one broken line (2, points)."""
    from contourpy import contour_generator

    x, y = (np.degrees(values[dim].values) for dim in values.dims)
    if values.min() * values.max() > -1e-20:
        return np.full((2, 2), np.nan)
    line: Any = contour_generator(x, y, values.values.T, line_type="ChunkCombinedNan").lines(0)
    return np.asarray(line[0][0]).T


def angle_label(name: Any) -> str:
    """An axis title."""
    return f"{symbol_text(str(name))} (degrees)"


class AngleMap:
    """Blue is negative, white is zero and red is positive, on a scale set by the largest value."""

    def __init__(self, height: int) -> None:
        self._scales = exact_scales()
        colours = bq.ColorScale(colors=list(SIGNED), min=-1, mid=0, max=1)
        self._cells = bq.HeatMap(color=np.zeros((2, 2)), scales={**self._scales, "color": colours})
        self._nodes = bq.Lines(scales=self._scales, colors=["#333"], stroke_width=1.3)
        self._axes = [
            axis(scale, vertical=name == "y", grid_lines="none")
            for name, scale in self._scales.items()
        ]
        self.figure = plot_area([self._cells, self._nodes], self._axes, height=height)

    def draw(self, values: xr.DataArray, labels: Sequence[str] = ()) -> None:
        """Show real values along (x, y), given at the centres of equal cells."""
        centres = [np.degrees(values[dim].values) for dim in values.dims]
        titles = labels or map(angle_label, values.dims)
        for line, title, at in zip(self._axes, titles, centres, strict=True):
            low, high = round(1.5 * at[0] - 0.5 * at[1]), round(1.5 * at[-1] - 0.5 * at[-2])
            update(line.scale, min=low, max=high)
            update(line, label=title, tick_values=np.linspace(low, high, 7))
        colour = drawable(values.values.T / max(float(abs(values).max()), 1e-10))
        update(self._cells, x=centres[0], y=centres[1], color=colour)
        x, y = drawable(nodal_lines(values))
        draw_line(self._nodes, x, y)


def plot_map(axes: Any, values: xr.DataArray, label: str, labels: Sequence[str] = ()) -> None:
    """The same map in matplotlib."""
    x, y = (np.degrees(values[dim].values) for dim in values.dims)
    top = max(float(abs(values).max()), 1e-10)
    cells = axes.pcolormesh(
        x, y, values.values.T, cmap=signed_colormap(), vmin=-top, vmax=top, rasterized=True
    )
    axes.plot(*nodal_lines(values), color="#333", linewidth=0.9)
    across, up = labels or map(angle_label, values.dims)
    axes.set(xlabel=across, ylabel=up)
    bar = axes.figure.colorbar(cells, label=label)
    bar.ax.set_ylim(-top * bool(values.min() < 0), top)
