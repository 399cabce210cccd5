"""Particles in space with their Jacobi vectors, and the hyperspherical coordinates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...geometry.jacobi import centre_row
from ..common import palette
from ..common.layout import classed, labelled, mark_class, quiet
from ..common.marks import Handles, draw_line, exact_scales, plot_area, update
from ..common.text import fixed, html_table, html_text, shortened, subscript
from ..common.wiring import Wiring
from .scene import Scene

_HALF_SIZE = np.array([3.2, 2.0])  # of the picture, unless a particle lies further out
_DISC, _HEAD = 0.25, 0.17  # in the same units
_MOST_LABELLED = 8  # particles; with more, the vectors' names would hide them


def usual_positions(count: int) -> np.ndarray:
    """Around an uneven ring, so that no angle is special."""
    steps = np.arange(count)
    angle, radius = 3.5 - 2 * np.pi * steps / count, 1.4 + 0.2 * np.cos(2.4 * steps)
    return np.c_[1.5 * radius * np.cos(angle), radius * np.sin(angle), 0 * steps].round(1)


def free_position(positions: np.ndarray) -> np.ndarray:
    """A place in the picture that is as far as possible from all of these."""
    x, y = np.meshgrid(np.linspace(-2.6, 2.6, 14), np.linspace(-1.5, 1.5, 7))
    trials = _zoom(positions) * np.c_[x.ravel(), y.ravel(), np.zeros(x.size)]
    room = np.linalg.norm(trials[:, None, :2] - positions[:, :2], axis=-1).min(axis=1)
    return np.asarray(trials[room.argmax()].round(1))


def arrows(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """One broken line that draws every r_p - r_q from above, and a place for each label."""
    positions = np.array(scene.positions)
    strokes, labels, zoom = [], [], _zoom(positions)
    for p, q in scene.tree.nodes:
        tip, tail = (centre_row(side, scene.system.masses) @ positions[:, :2] for side in (p, q))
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
    return np.array(strokes), np.array(labels)[: len(labels) * (len(positions) <= _MOST_LABELLED)]


def _zoom(positions: np.ndarray) -> float:
    return max(1.0, float((abs(positions[:, :2]) / (_HALF_SIZE - _DISC)).max()))


class VectorPanel:
    """A drag redraws this panel and calls `dragged(scene)`; its release sets `positions`."""

    _scene: Scene

    def __init__(self, wiring: Wiring, dragged: Callable[[Scene], None]) -> None:
        self._wiring, self._tell_of_drag = wiring, dragged
        self._scales = scales = exact_scales()
        self._arrows = bq.Lines(scales=scales, colors=[palette.INK])
        self._labels = bq.Label(
            scales=scales, align="middle", colors=[palette.INK], default_size=15
        )
        self._labels.font_weight = "normal"
        self.handles = Handles(scales, names_unique=False)
        self.handles.mark.on_drag(wiring.gesture(self._dragged))
        self.handles.mark.on_drag_end(wiring.gesture(self._dropped))
        ratio = dict.fromkeys(["min_aspect_ratio", "max_aspect_ratio"], np.divide(*_HALF_SIZE))
        marks = [self._arrows, self._labels, self.handles.mark]
        self._figure = classed(plot_area(marks, height=270, **ratio), "hw-space")
        self._readout = classed(w.HTML(), "hw-scroll", "hw-long")
        title = f"Jacobi vectors {quiet('drag a particle in the x–y plane')}"
        self.box = labelled(title, self._figure, self._readout)

    def draw(self, scene: Scene) -> None:
        """Show the particles at their positions."""
        self._scene, positions = scene, np.array(scene.positions)
        for scale, half in zip(self._scales.values(), _zoom(positions) * _HALF_SIZE, strict=True):
            update(scale, min=-half, max=half)
        numbers, is_crowded = range(1, len(positions) + 1), len(positions) > _MOST_LABELLED
        self.handles.place(
            positions[:, :2],
            names=list(map(str, numbers)),
            colors=[palette.particle_colour(number) for number in numbers],
            default_size=280 if is_crowded else 560,
        )
        self._arrows.stroke_width = 0.9 if is_crowded else 1.8
        mark_class(self._figure, "hw-crowded", is_crowded)
        self._show(scene)

    def _moved(self, event: dict[str, Any]) -> Scene:
        positions = np.array(self._scene.positions)
        edge = _zoom(positions) * (_HALF_SIZE - _DISC)
        point = np.clip([event["point"]["x"], event["point"]["y"]], -edge, edge)
        positions[event["index"], :2] = point.round(2)
        return replace(self._scene, positions=tuple(map(tuple, positions.tolist())))

    def _dragged(self, _: object, event: dict[str, Any]) -> None:
        scene = self._moved(event)
        self._show(scene)
        self._tell_of_drag(scene)

    def _dropped(self, _: object, event: dict[str, Any]) -> None:
        self._wiring.assign(positions=self._moved(event).positions)
        self.draw(self._scene)
        self._tell_of_drag(self._scene)

    def _show(self, scene: Scene) -> None:
        strokes, labels = arrows(scene)
        draw_line(self._arrows, *strokes.T)
        text = [f"ξ{subscript(k + 1)}" for k in range(len(labels))]
        update(self._labels, x=labels[:, 0], y=labels[:, 1], text=text)
        self._readout.value = _readout(scene)


def _readout(scene: Scene) -> str:
    def degrees(angle: float) -> str:
        return fixed(np.degrees(angle), 1) + "°"

    def cluster(members: tuple[int, ...]) -> str:
        if len(scene.positions) < 6:
            return "".join(map(palette.particle_badge, members))
        return html_text(shortened(" ".join(map(str, members)), 7))

    where = scene.coordinates
    lengths, alphas = np.linalg.norm(where.xi.values, axis=1), where.alpha.values
    columns = zip(where.theta.values, where.phi.values, where.branch_R.values, strict=True)
    rows = [
        [
            f"ξ{subscript(k + 1)}",
            " → ".join(map(cluster, node[::-1])),
            fixed(lengths[k], 2),
            degrees(theta),
            degrees(phi),
            degrees(alphas[k - 1]) if k else "",
            fixed(R, 2),
        ]
        for k, (node, (theta, phi, R)) in enumerate(zip(scene.tree.nodes, columns, strict=True))
    ]
    total = ["<b>R</b>", *[""] * 5, f"<b>{fixed(float(where.R), 2)}</b>"]
    return html_table(["", "from → to", "|ξ|", "θ", "φ", "α", "own R"], [*rows, total])


def plot_vectors(axes: Any, scene: Scene) -> None:
    """The same picture in matplotlib."""
    positions, (strokes, labels) = np.array(scene.positions), arrows(scene)
    scale = 0.6 if len(positions) > _MOST_LABELLED else 1.0
    axes.plot(*strokes.T, color="black", linewidth=1.2 * scale)
    for k, point in enumerate(labels, 1):
        axes.text(*point, f"ξ{subscript(k)}", ha="center", va="center")
    for number, (x, y, _) in enumerate(positions, 1):
        axes.scatter(x, y, s=250 * scale**2, color=palette.particle_colour(number), zorder=3)
        ink = palette.particle_ink(number)
        axes.text(x, y, number, color=ink, size=10 * scale, ha="center", va="center")
    x, y = _zoom(positions) * _HALF_SIZE
    axes.set(xlim=(-x, x), ylim=(-y, y), xlabel="x", ylabel="y", aspect=1)
    axes.set_title(f"R = {float(scene.coordinates.R):.3f}", size=9.5)
