"""A `Chart` on screen."""

from collections.abc import Callable, Sequence

import bqplot as bq
import numpy as np

from . import palette
from .chart import Chart, Layer, Points, Ruler
from .layout import classed, column, heading, mark_class, quiet
from .marks import (
    MAX_CURVES,
    axis,
    click_catcher,
    draw_line,
    drawable,
    exact_scales,
    plot_area,
    update,
)
from .text import html_text, shortened

# A browser misdraws a point that lies thousands of frames away.
_FRAMES_BEYOND = 3


class ChartPanel:
    """Shows charts that use some of these `layers`, and calls `clicked(x, y)` for any click."""

    def __init__(
        self,
        layers: Sequence[Layer] = (),
        clicked: Callable[[float, float], None] | None = None,
        *,
        height: int = 300,
        hint: str = "",
        labels: bool = False,
    ) -> None:
        self.chart: Chart | None = None
        self._clicked, self._hint = clicked, quiet(hint) if hint else ""
        self._scales = scales = exact_scales()
        colours = [palette.channel_style(index).colour for index in range(MAX_CURVES)]
        self.curves = bq.Lines(scales=scales, colors=colours, stroke_width=2)
        self.marks = {layer: _mark(layer, scales) for layer in layers}
        marks = [mark for layer, mark in self.marks.items() if layer.behind] + [self.curves]
        marks += [mark for layer, mark in self.marks.items() if not layer.behind]
        self._labels = _label_mark(scales) if labels else None
        self.catcher = click_catcher(scales, self._report_click) if clicked else None
        marks += [mark for mark in (self._labels, self.catcher) if mark is not None]
        self._axes = axis(scales["x"]), axis(scales["y"], vertical=True)
        self._rulers: list[Ruler | None] = [None, None]
        self.figure = classed(plot_area(marks, self._axes, height=height), "hw-chart")
        mark_class(self.figure, "hw-clickable", clicked is not None)
        self._title = heading()
        self.box = column(self._title, self.figure)

    def draw(self, chart: Chart) -> None:
        """Show a chart. Only what has changed is sent."""
        self.chart = chart
        for side, ruler in enumerate((chart.x, chart.y)):
            if ruler != self._rulers[side]:
                self._rulers[side] = ruler
                _draw_ruler(self._axes[side], ruler)
        longest = max((np.shape(curve)[-1] for curve in chart.curves), default=0)
        padded = np.full((2, max(len(chart.curves), 1), max(longest, 2)), np.nan)
        for index, curve in enumerate(chart.curves):
            padded[:, index, : np.shape(curve)[-1]] = _near_frame(chart, curve)
        x, y = drawable(padded)
        draw_line(self.curves, x.squeeze(), y.squeeze())
        for layer, mark in self.marks.items():
            points = _near_frame(chart, chart.layers.get(layer, np.zeros((2, 0))))
            x, y = drawable(points[:, np.isfinite(points).all(axis=0)] if layer.marker else points)
            (update if layer.marker else draw_line)(mark, x=x, y=y)
        if self._labels is not None:
            x, y = chart.placed(np.transpose([(label.x, label.y) for label in chart.labels]))
            update(self._labels, x=x, y=y, text=[label.text for label in chart.labels])
        self._title.value = f"{html_text(chart.title)} {self._hint}"

    def _report_click(self, x: float, y: float) -> None:
        if self.chart is not None and self._clicked is not None:
            self._clicked(self.chart.x.value(x), self.chart.y.value(y))


def key_html(names: Sequence[str], *others: str) -> str:
    """A piece of each curve with its name, followed by entries that are HTML already."""
    keys = [
        f"{palette.channel_badge(index)} {html_text(shortened(name, 44))}"
        for index, name in enumerate(names)
    ]
    return " ".join(f'<span class="hw-key">{key}</span>' for key in (*keys, *others))


def _near_frame(chart: Chart, points: Points) -> Points:
    low, high = np.transpose([chart.x.ends, chart.y.ends])[..., None]
    room = _FRAMES_BEYOND * (high - low)
    return np.asarray(chart.placed(points).clip(low - room, high + room))


def _draw_ruler(line: bq.Axis, ruler: Ruler) -> None:
    (low, high), ticks = ruler.ends, ruler.ticks()
    # First, since the browser redraws for a new range with the labels that it had at the time.
    line.tick_labels = {_as_in_javascript(place): text for place, text in ticks.items()}
    update(line.scale, min=low, max=high)
    update(
        line,
        label=ruler.label,
        tick_values=np.array(list(ticks), float),
        grid_lines="none" if ruler.names else "solid",
    )


def _as_in_javascript(number: float) -> str:
    """The browser looks a tick's label up under its own spelling of the number."""
    if number == 0 or 1e-6 <= abs(number) < 1e21:
        return np.format_float_positional(number + 0.0, trim="-")
    return np.format_float_scientific(number, trim="-", exp_digits=1)


def _mark(layer: Layer, scales: dict[str, bq.Scale]) -> bq.Mark:
    common = {"scales": scales, "colors": [layer.colour], "opacities": [layer.opacity]}
    if layer.marker:
        size = int(layer.size)
        return bq.Scatter(
            **common, marker=layer.marker, fill=layer.filled, default_size=size, stroke_width=1
        )
    style = "dashed" if layer.dashed else "solid"
    return bq.Lines(**common, stroke_width=layer.size, line_style=style)


def _label_mark(scales: dict[str, bq.Scale]) -> bq.Label:
    look = {"align": "end", "default_size": 11, "font_weight": "normal", "colors": [palette.QUIET]}
    return bq.Label(scales=scales, x_offset=-4, **look)
