"""A plot as plain data, so that the screen and a saved figure show the same thing."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import palette
from .text import figure_text, shortened, superscript

Points = np.ndarray
"""Along (x or y, point). NaN breaks a line."""

_MOST_TICKS = 7
_ON_PAPER = {palette.INK: "black", palette.FAINT: "0.82"}
_MATPLOTLIB_MARKERS = {"circle": "o", "diamond": "D", "triangle-up": "^"}


@dataclass(frozen=True)
class Ruler:
    """An axis. `names` replace the numbers 0, 1, ... at its ticks.

    A logarithmic one takes values of one `sign`, and places them at sign * log10 |value|.
    """

    label: str
    low: float
    high: float
    log: bool = False
    sign: int = 1
    names: tuple[str, ...] = ()

    @staticmethod
    def around(
        label: str, values: ArrayLike, margin: float = 0.05, *, log: bool = False
    ) -> "Ruler":
        """An axis that holds all finite `values`, and that is never of zero length."""
        array = np.asarray(values, float).ravel()
        sign = -1 if log and (array < 0).sum() > (array > 0).sum() else 1
        ruler = Ruler(label, 0, 1, log, sign)
        places = ruler.place(array)
        places = places[np.isfinite(places)]
        low, high = (places.min(), places.max()) if len(places) else (0.0, 1.0)
        room = margin * (high - low) if high > low else 0.1 * abs(low) or 1.0
        return Ruler(label, ruler.value(low - room), ruler.value(high + room), log, sign)

    @property
    def ends(self) -> tuple[float, float]:
        """The places of `low` and `high`."""
        return float(self.place(self.low)), float(self.place(self.high))

    def place(self, values: ArrayLike) -> np.ndarray:
        """Where values lie along the axis; NaN for those that it cannot show."""
        array = np.asarray(values, float)
        if not self.log:
            return array
        sizes = self.sign * array
        return self.sign * np.log10(np.where(sizes > 0, sizes, np.nan))

    def value(self, place: float) -> float:
        """The inverse of `place`."""
        return float(self.sign * 10 ** (self.sign * place) if self.log else place)

    def ticks(self) -> dict[float, str]:
        """Round places, with their text."""
        if self.names:
            return dict(enumerate(self.names))
        low, high = self.ends
        if self.log and high - low >= 2:
            step = math.ceil((high - low) / _MOST_TICKS)
            decades = range(math.ceil(low), math.floor(high) + 1, step)
            minus = "−" if self.sign < 0 else ""
            return {n: f"{minus}10{superscript(self.sign * n)}" for n in decades}
        values = _round_numbers(self.low, self.high)
        if self.log and high - low > 0.7:
            values = self.sign * np.outer(10.0 ** np.arange(-30, 30), [1, 2, 5]).ravel()
            values = values[(self.low <= values) & (values <= self.high)]
        return {float(self.place(v)): f"{v:z.9g}".replace("-", "−") for v in values}


def _round_numbers(low: float, high: float) -> np.ndarray:
    rough = (high - low) / _MOST_TICKS
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
    return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


@dataclass(frozen=True)
class Layer:
    """The look of a broken line or, with a `marker`, of points. `name` goes into a legend."""

    colour: str
    size: float = 1.5  # the width of a line, or the area of a marker, in pixels
    marker: Literal["", "circle", "diamond", "triangle-up"] = ""
    filled: bool = True
    dashed: bool = False
    opacity: float = 1.0
    behind: bool = False  # the curves
    name: str = ""


THRESHOLDS = Layer(palette.GREY, 1, dashed=True, behind=True)
CURSOR = Layer(palette.INK, 1.5)
RESONANCES = Layer(palette.VERMILION, 64, "triangle-up")


@dataclass(frozen=True)
class Label:
    """Plain text that ends at a point."""

    x: float
    y: float
    text: str


@dataclass(frozen=True, eq=False)
class Chart:
    """`curves` get the channels' colours and dashes, and `legend` names them. All text is plain."""

    title: str
    x: Ruler
    y: Ruler
    curves: Sequence[Points] = ()
    layers: Mapping[Layer, Points] = field(default_factory=dict)
    labels: Sequence[Label] = ()
    legend: Sequence[str] = ()

    def placed(self, points: ArrayLike) -> Points:
        """Points along the axes."""
        x, y = np.asarray(points, float).reshape(2, -1)
        return np.array([self.x.place(x), self.y.place(y)])

    def distances(self, points: Points, x: float, y: float) -> np.ndarray:
        """From each of `points` to (x, y), in units of the chart's width and height."""
        sizes = np.ptp([self.x.ends, self.y.ends], axis=1)[:, None]
        offsets = (self.placed(points) - self.placed([x, y])) / sizes
        return np.nan_to_num(np.hypot(*offsets), nan=np.inf)

    def plot(self, axes: Any) -> None:
        """Draw on matplotlib's axes."""
        names = [*self.legend, *[""] * len(self.curves)]
        for index, curve in enumerate(self.curves):
            style = palette.channel_style(index)
            look = {"color": style.colour, "dashes": style.dashes, "linewidth": 1.3}
            axes.plot(*self.placed(curve), **look, label=_legend_text(names[index]))
        for layer, points in self.layers.items():
            if np.size(points):
                axes.plot(*self.placed(points), **_look(layer), label=_legend_text(layer.name))
        for label in self.labels:
            at = self.placed([label.x, label.y]).ravel()
            axes.text(*at, figure_text(label.text), size=7, color="0.35", ha="right", va="center")
        for ruler, side in (self.x, axes.xaxis), (self.y, axes.yaxis):
            ticks = ruler.ticks()
            side.set_ticks(list(ticks), list(map(figure_text, ticks.values())), size=8)
            side.set_label_text(figure_text(ruler.label), size=9)
        axes.set(xlim=self.x.ends, ylim=self.y.ends)
        axes.set_title(figure_text(shortened(self.title, 52)), size=9.5)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=6.5, framealpha=0.85, edgecolor="0.85")


def _legend_text(name: str) -> str | None:
    """matplotlib would skip a name that begins with an underscore."""
    return " " + figure_text(shortened(name, 40)) if name else None


def _look(layer: Layer) -> dict[str, Any]:
    colour = _ON_PAPER.get(layer.colour, layer.colour)
    common = {"color": colour, "alpha": layer.opacity, "zorder": 1.5 if layer.behind else 3}
    if not layer.marker:
        return common | {"linewidth": 0.65 * layer.size, "linestyle": "--" if layer.dashed else "-"}
    return common | {
        "linestyle": "none",
        "marker": _MATPLOTLIB_MARKERS[layer.marker],
        "markersize": 0.7 * math.sqrt(layer.size),
        "markerfacecolor": colour if layer.filled else "none",
        "markeredgewidth": 0.6,
    }


def segments(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> Points:
    """Straight strokes as one broken line."""
    x0, y0, x1, y1, gap = map(np.ravel, np.broadcast_arrays(x0, y0, x1, y1, np.nan))
    return np.array([np.c_[x0, x1, gap].ravel(), np.c_[y0, y1, gap].ravel()])


def spaced_labels(labels: Iterable[Label], ruler: Ruler, share: float = 0.055) -> list[Label]:
    """The labels that lie on a vertical axis, without those that would cover an earlier one."""
    low, high = ruler.ends
    kept: list[Label] = []
    for label in labels:
        at = float(ruler.place(label.y))
        is_free = all(abs(at - ruler.place(other.y)) > share * (high - low) for other in kept)
        if is_free and low <= at <= high - 0.7 * share * (high - low):
            kept.append(label)
    return kept
