"""Particles in space with their Jacobi vectors, and the hyperspherical coordinates."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
import xarray as xr

from ...geometry.coordinates import to_hyperspherical
from ...geometry.jacobi import centre_row
from ...geometry.tree import JacobiTree
from ...model.system import System
from ..common import palette
from ..common.layout import classed, labelled
from ..common.marks import Handles, exact_scales, plot_area, update
from ..common.text import fixed, html_table, subscript

_HALF_SIZE = np.array([3.2, 2.0])  # of the picture, unless a particle lies further out
_DISC, _HEAD = 0.25, 0.17  # in the same units


def usual_positions(count: int) -> np.ndarray:
    """Around an uneven ring, so that no angle is special."""
    steps = np.arange(count)
    angle, radius = 3.5 - 2 * np.pi * steps / count, 1.4 + 0.2 * np.cos(2.4 * steps)
    return np.c_[1.5 * radius * np.cos(angle), radius * np.sin(angle), 0 * steps].round(1)


def arrows(tree: JacobiTree, system: System, positions: np.ndarray) -> tuple[np.ndarray, ...]:
    """One broken line that draws every r_p - r_q from above, and a place for each label."""
    strokes, labels, zoom = [], [], _zoom(positions)
    for p, q in tree.nodes:
        tip, tail = (centre_row(side, system.masses) @ positions[:, :2] for side in (p, q))
        length = np.linalg.norm(tip - tail)
        along = zoom * (tip - tail) / max(length, 1e-12)
        across = np.array([-along[1], along[0]])
        middle = 0.6 * tail + 0.4 * tip
        outward = 1 if across @ (middle - positions[:, :2].mean(axis=0)) > 0 else -1
        labels.append(middle + 0.27 * outward * across)
        if np.linalg.norm(positions[:, :2] - tip, axis=1).min() < zoom * _DISC < length / 2:
            tip = tip - _DISC * along
        barbs = [tip - _HEAD * (along + side * across) for side in (0.45, -0.45)]
        strokes += [tail, tip, barbs[0], tip, barbs[1], [np.nan, np.nan]]
    return np.array(strokes), np.array(labels)


def _zoom(positions: np.ndarray) -> float:
    return max(1.0, float((abs(positions[:, :2]) / (_HALF_SIZE - _DISC)).max()))


class VectorPanel:
    """Dragging a particle redraws this panel at once, and sets `positions` on release."""

    def __init__(self, view: Any) -> None:
        self._view = view
        self._scales = scales = exact_scales()
        self._arrows = bq.Lines(scales=scales, colors=[palette.INK], stroke_width=1.8)
        self._labels = bq.Label(
            scales=scales, align="middle", colors=[palette.INK], default_size=15
        )
        self._labels.font_weight = "normal"
        self.handles = Handles(scales, default_size=560, names_unique=False)
        self.handles.mark.on_drag(view._gesture(lambda _, event: self._show(self._moved(event))))
        self.handles.mark.on_drag_end(view._gesture(self._dropped))
        ratio = dict.fromkeys(["min_aspect_ratio", "max_aspect_ratio"], np.divide(*_HALF_SIZE))
        figure = plot_area([self._arrows, self._labels, self.handles.mark], height=250, **ratio)
        self._readout = classed(w.HTML(), "hw-scroll")
        title = 'Jacobi vectors <span class="hw-quiet">· drag a particle in the x–y plane</span>'
        self.box = labelled(title, classed(figure, "hw-space"), self._readout)

    def draw(self) -> None:
        """Show the view's positions."""
        positions = np.array(self._view.positions)
        for scale, half in zip(self._scales.values(), _zoom(positions) * _HALF_SIZE, strict=True):
            update(scale, min=-half, max=half)
        numbers = range(1, len(positions) + 1)
        colours = [palette.particle_colour(number) for number in numbers]
        self.handles.place(positions[:, :2], names=list(map(str, numbers)), colors=colours)
        self._show(positions)

    def _moved(self, event: dict[str, Any]) -> np.ndarray:
        positions = np.array(self._view.positions)
        edge = _zoom(positions) * (_HALF_SIZE - _DISC)
        point = np.clip([event["point"]["x"], event["point"]["y"]], -edge, edge)
        positions[event["index"], :2] = point.round(2)
        return positions

    def _dropped(self, _: object, event: dict[str, Any]) -> None:
        self._view.positions = self._moved(event)
        self.draw()

    def _show(self, positions: np.ndarray) -> None:
        tree, system = self._view.tree, self._view.system
        strokes, labels = arrows(tree, system, positions)
        update(self._arrows, x=strokes[:, 0], y=strokes[:, 1])
        text = [f"ξ{subscript(k)}" for k in range(1, len(positions))]
        update(self._labels, x=labels[:, 0], y=labels[:, 1], text=text)
        self._readout.value = _readout(tree, to_hyperspherical(tree, system, positions))


def _readout(tree: JacobiTree, where: xr.Dataset) -> str:
    def degrees(angle: float) -> str:
        return fixed(np.degrees(angle), 1) + "°"

    lengths, alphas = np.linalg.norm(where.xi.values, axis=1), where.alpha.values
    name: Any = palette.particle_badge if len(lengths) < 5 else str  # eight discs would not fit
    angles = zip(where.theta.values, where.phi.values, strict=True)
    rows = [
        [
            f"ξ{subscript(k + 1)}",
            " → ".join("".join(map(name, side)) for side in node[::-1]),
            fixed(lengths[k], 2),
            degrees(theta),
            degrees(phi),
            degrees(alphas[k - 1]) if k else "",
        ]
        for k, (node, (theta, phi)) in enumerate(zip(tree.nodes, angles, strict=True))
    ]
    total = ["<b>R</b>", "", f"<b>{fixed(float(where.R), 2)}</b>", "", "", ""]
    return html_table(["", "from → to", "√μ·length", "θ", "φ", "α"], [*rows, total])


def plot_vectors(axes: Any, tree: JacobiTree, system: System, positions: np.ndarray) -> None:
    """The same picture in matplotlib."""
    strokes, labels = arrows(tree, system, positions)
    axes.plot(*strokes.T, color="black", linewidth=1.2)
    for k, point in enumerate(labels, 1):
        axes.text(*point, f"ξ{subscript(k)}", ha="center", va="center")
    for number, (x, y, _) in enumerate(positions, 1):
        axes.scatter(x, y, s=250, color=palette.particle_colour(number), zorder=3)
        axes.text(x, y, number, color=palette.particle_ink(number), ha="center", va="center")
    x, y = _zoom(positions) * _HALF_SIZE
    R = float(to_hyperspherical(tree, system, positions).R)
    axes.set(xlim=(-x, x), ylim=(-y, y), xlabel="x", ylabel="y", title=f"R = {R:.3f}", aspect=1)
