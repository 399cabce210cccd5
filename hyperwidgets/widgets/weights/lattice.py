"""The picture of the weights: layers from the top down, and one direction for each simple root."""

from collections.abc import Callable
from typing import Any

import bqplot as bq
import numpy as np
import xarray as xr

from ...algebra.roots import Weight, shifted, simple_roots
from ..common import palette
from ..common.layout import mark_class
from ..common.marks import draw_line, exact_scales, plot_area, update

_MOST_LABELLED = 45
_FOUND = "var(--hw-found)"


class Lattice:
    """A linear projection of the weights onto the unit square."""

    def __init__(self, weights: xr.Dataset) -> None:
        self.weights: list[Weight] = list(map(tuple, weights.m_i.values.tolist()))
        self.multiplicity = weights.multiplicity.values
        self._roots = simple_roots(weights.attrs["dimension"])
        layer = weights.layer.values
        x = _spread(weights.m_s.values, layer)
        self.points = np.c_[0.5 + 0.37 * x, 0.95 - 0.9 * layer / max(layer.max(), 1)]
        self._index = {weight: n for n, weight in enumerate(self.weights)}
        self.labelled = (
            len(layer) <= _MOST_LABELLED and layer.max() <= 16 and _has_room(self.points)
        )
        self.size = 400.0 if self.labelled else float(np.clip(6000 / len(layer), 16, 160))

    def places(self, weights: list[Weight]) -> np.ndarray:
        """The x and y of some weights."""
        return self.points[[self._index[weight] for weight in weights]].T

    def links(self) -> np.ndarray:
        """Broken lines (simple root, x or y, point) between neighbouring weights."""
        lines = np.full((len(self._roots), len(self.weights), 3, 2), np.nan)
        for s, root in enumerate(self._roots):
            for n, weight in enumerate(self.weights):
                if (above := shifted(weight, root)) in self._index:
                    lines[s, n, :2] = self.points[[n, self._index[above]]]
        return lines.reshape(len(lines), -1, 2).transpose(0, 2, 1)

    def labels(self) -> list[str]:
        """Each weight's components, if there is room for them."""
        texts = [" ".join(map(str, weight)).replace("-", "−") for weight in self.weights]
        return texts if self.labelled else [""] * len(texts)


def _has_room(points: np.ndarray) -> bool:
    """Whether labels of a sixth of the width fit side by side."""
    apart = abs(points[:, None] - points)
    return bool(((apart[..., 0] < 0.17) & (apart[..., 1] < 1e-9)).sum() == len(points))


def _spread(m_s: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """Of many sideways directions for the roots, the one that keeps each layer furthest apart."""
    trials = m_s @ np.random.default_rng(0).integers(-6, 7, (m_s.shape[1], 1500))
    trials /= np.maximum(abs(trials).max(axis=0), 1e-9)
    gaps = np.diff(np.sort(trials + 10 * layer[:, None], axis=0), axis=0)
    return np.asarray(trials[:, gaps.min(axis=0, initial=1).argmax()] * (m_s.shape[1] > 1))


class LatticePicture:
    """Calls `select(weight)` on a click."""

    def __init__(self, select: Callable[[Weight], None]) -> None:
        scales = exact_scales()
        colours = [palette.channel_style(s).colour for s in range(7)]
        self._links = bq.Lines(scales=scales, colors=colours, stroke_width=1.6)
        glow = {"scales": scales, "colors": [palette.HIGHLIGHT]}
        self._string = bq.Lines(**glow, stroke_width=10, opacities=[0.35])
        self._ring = bq.Scatter(**glow)
        self.dots = bq.Scatter(scales=scales, names_unique=False, stroke=palette.INK)
        self.dots.on_element_click(lambda _, e: select(self._lattice.weights[e["data"]["index"]]))
        self._counts = bq.Label(scales=scales, colors=[palette.INK], default_size=12)
        marks = [self._string, self._links, self._ring, self.dots, self._counts]
        self.figure = plot_area(marks, height=420)

    def draw(self, lattice: Lattice) -> None:
        """Show new weights."""
        self._lattice, (x, y), links = lattice, lattice.points.T, lattice.links()
        draw_line(self._links, links[:, 0], links[:, 1])
        update(self.dots, x=x, y=y, names=lattice.labels(), default_size=int(lattice.size))
        counts = [f"×{n}" * (n > 1 and lattice.size > 60) for n in lattice.multiplicity.tolist()]
        offset = 28 + 2 * len(links) if lattice.labelled else 9
        update(self._counts, x=x, y=y, text=counts, x_offset=offset)
        self._ring.default_size = int((1.6 if lattice.labelled else 3) * lattice.size)
        mark_class(self.figure, "hw-labelled", lattice.labelled)

    def mark(self, here: Weight, string: list[Weight], complete: list[bool]) -> None:
        """Show the present weight, its root string, and the weights whose harmonics are found."""
        for mark, weights in (self._ring, [here]), (self._string, string):
            x, y = self._lattice.places(weights)
            update(mark, x=x, y=y)
        self.dots.colors = [_FOUND if done else palette.PAPER for done in complete]


def plot_lattice(axes: Any, lattice: Lattice, here: Weight) -> None:
    """The same picture in matplotlib."""
    for s, line in enumerate(lattice.links()):
        style = palette.channel_style(s)
        axes.plot(*line, color=style.colour, dashes=style.dashes, label=f"$E_{{\\pm{s + 1}}}$")
    colours = [palette.HIGHLIGHT if weight == here else "white" for weight in lattice.weights]
    axes.scatter(*lattice.points.T, s=lattice.size / 4, c=colours, edgecolors="black", zorder=3)
    nodes = zip(lattice.points, lattice.labels(), lattice.multiplicity, colours, strict=True)
    for point, label, count, colour in nodes if lattice.labelled else ():
        frame = {"boxstyle": "round,pad=0.4", "facecolor": colour, "linewidth": 0.7}
        text = label + f"  ×{count}" * int(count > 1)
        axes.text(*point, text, size=8, ha="center", va="center", bbox=frame, zorder=4)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set(xlim=(0, 1.05), ylim=(0, 1))
    axes.set_axis_off()
