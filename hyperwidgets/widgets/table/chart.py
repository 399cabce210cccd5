"""The map of the chosen row over two of its angles."""

from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from ...harmonics.angles import basis_angles, from_angles
from ...harmonics.values import evaluate
from ..common.layout import choose, column, heading, note, row, show
from ..common.maps import AngleMap
from ..common.slider import Slider
from ..common.text import general, symbol_text
from .listing import Listing

_CELLS = 72
_MOST_NUMBERS = 4_000_000  # harmonics times points, in one piece


@dataclass(frozen=True)
class Chart:
    """Complex values over two angles, and the `limits` of every angle, in radians."""

    values: xr.DataArray
    held: dict[str, float]
    limits: dict[str, tuple[float, float]]

    def part(self, which: str) -> xr.DataArray:
        """The "real" or the "imaginary" part, without rounding noise."""
        part = self.values.real if which == "real" else self.values.imag
        return part.where(abs(part) > 1e-12 * abs(self.values).max(), 0)


def chart_of(listing: Listing, selected: int, wanted: Any, held: dict[str, float]) -> Chart:
    """Over the `wanted` angles if the basis has them, and else over the two with most nodes."""
    harmonics, weights = listing.member(selected)
    angles = basis_angles(harmonics)
    ends = zip(angles.low.values.tolist(), angles.high.values.tolist(), strict=True)
    limits = dict(zip(angles.angle.values.tolist(), ends, strict=True))
    if not wanted or not set(wanted) <= set(limits):
        nodes = angles.nodes.values.max(axis=0)
        richest = np.argsort(-np.where(nodes < 0, 0.5, nodes), kind="stable")[:2]
        wanted = [list(limits)[n] for n in sorted(richest)]
    usual = {name: np.radians(35 + 7 * (n % 5)) for n, name in enumerate(limits)}
    rest = {name: held.get(name, usual[name]) for name in limits if name not in wanted}
    steps = (np.arange(_CELLS) + 0.5) / _CELLS
    grid = {name: limits[name][0] + np.ptp(limits[name]) * steps for name in wanted}
    points, piece = from_angles(harmonics, grid | rest), _MOST_NUMBERS // _CELLS**2
    pieces = (slice(start, start + piece) for start in range(0, len(weights), piece))
    total = sum(evaluate(harmonics.isel(harmonic=p), points).values @ weights[p] for p in pieces)
    values = xr.DataArray(total, grid, list(grid))
    if len(grid) == 1:  # a circle is drawn as a band
        values = values.expand_dims({"band": np.radians([0.25, 0.75])}, axis=1)
    return Chart(values, rest, limits)


class ChartPanel:
    """The map, a list for each of its axes, and a slider for any other angle."""

    def __init__(self, view: Any) -> None:
        self._view, self._held = view, dict[str, float]()
        self._map, self._title, self._caption = AngleMap(230), heading(), note()
        self._axes = [w.Dropdown(description="Across"), w.Dropdown(description="Up")]
        part = w.Dropdown(options=["real", "imaginary"], description="Part")
        self._other = w.Dropdown(description="Hold")
        self._slider = Slider(view, self._hold, readout=True)
        self._holding = row(self._other, self._slider.box)
        view._bind(part, "part")
        view._on(self._axes[0], lambda name: self._set_axis(0, name))
        view._on(self._axes[1], lambda name: self._set_axis(1, name))
        view._on(self._other, lambda _: self._draw())
        self._task = view._task("Mapping the harmonic", covers=[self._map.figure, self._caption])
        choices = row(*self._axes, part)
        self.box = column(self._title, self._map.figure, self._caption, choices, self._holding)

    def start(self) -> None:
        """Map the view's chosen row."""
        view = self._view
        arguments = view._listing, view.selected, view.angles, dict(self._held)
        self._task.run(lambda: chart_of(*arguments), self._take)

    def _take(self, chart: Chart) -> None:
        self.chart = chart
        self._draw()

    def _set_axis(self, which: int, name: str) -> None:
        angles = list(self.chart.values.dims)
        if name == angles[1 - which]:
            angles.reverse()
        angles[which] = name
        self._view.angles = angles

    def _hold(self, degrees: int) -> None:
        self._held[self._other.value] = np.radians(degrees)
        self.start()

    def _draw(self) -> None:
        chart, values = self.chart, self.chart.part(self._view.part)
        self._map.draw(values)
        self._title.value = f"Map of row {self._view.selected}"
        top = float(abs(values).max())
        scale = f"Blue −{general(top, 3)} to red {general(top, 3)}; lines are nodes."
        held = [f"{symbol_text(n)}&nbsp;=&nbsp;{np.degrees(a):.0f}°" for n, a in chart.held.items()]
        rest = f" At {', '.join(held[:6])}{', …' * (len(held) > 6)}." * bool(held)
        self._caption.value = (scale if top > 1e-10 else "This part is zero here.") + rest
        for control, dim in zip(self._axes, values.dims, strict=True):
            show(control, len(chart.limits) > 1)
            if dim in chart.limits:
                choose(control, [(symbol_text(name), name) for name in chart.limits], dim)
        show(self._holding, bool(held))
        if held:
            other = self._other.value if self._other.value in chart.held else next(iter(chart.held))
            choose(self._other, [(symbol_text(name), name) for name in chart.held], other)
            low, high = (round(np.degrees(end)) for end in chart.limits[other])
            self._slider.place(round(np.degrees(chart.held[other])), low, high, "at (°)")
