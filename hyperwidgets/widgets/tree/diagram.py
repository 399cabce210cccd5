"""The picture of a Jacobi tree, and what a drop on it means."""

from collections.abc import Callable
from typing import Any, Literal

import bqplot as bq
import numpy as np

from ...geometry.tree import Branch, JacobiTree, branch_text, joints, leaves
from ..common import palette
from ..common.layout import mark_class
from ..common.marks import Handles, draw_line, exact_scales, plot_area, update
from ..common.text import figure_text, general, shortened, subscript
from ..common.wiring import Wiring
from .scene import Scene

Move = Literal["swap", "transplant"]

_PIXELS = np.array([420, 270])  # about the figure's size, to measure distances as a user sees them
_NEAR_LINE, _CLICK = 34, 8  # pixels
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
_STEM = 0.1
_MOST_IN_VS = 8  # particles; with more, the first joints would touch the discs above them


def places(tree: JacobiTree) -> dict[Branch, np.ndarray]:
    """Particles in order of their numbers, then joints, in the unit square. Branches form Vs."""
    count = len(tree.particles)
    is_crowded = count > _MOST_IN_VS
    half_width, bend = (0.465, 0.65) if is_crowded else (min(0.13 * count, 0.43), 1)
    x = dict(zip(tree.particles, 0.5 + half_width * np.linspace(-1, 1, count), strict=True))
    branches: list[Branch] = [*sorted(tree.particles), *joints(tree.root)]
    ends = {branch: (x[leaves(branch)[0]], x[leaves(branch)[-1]]) for branch in branches}
    return {
        branch: np.array(
            [(left + right) / 2, 0.8 - 0.64 * ((right - left) / (2 * half_width)) ** bend]
        )
        for branch, (left, right) in ends.items()
    }


def stems(tree: JacobiTree) -> dict[Branch, np.ndarray]:
    """The line below each branch, as its two ends."""
    at = places(tree)
    below = {child: at[joint] for joint in joints(tree.root) for child in joint}
    below[tree.root] = at[tree.root] - [0, 1.4 * _STEM]
    return {branch: np.array([at[branch], below[branch]]) for branch in at}


def drop_meaning(tree: JacobiTree, moved: Branch, point: np.ndarray) -> tuple[Move, Branch] | None:
    """A drop on a disc swaps the two branches; one on a line grafts the branch there."""
    held = set(leaves(moved))
    discs = {b: _distance(point, p, p) for b, p in places(tree).items() if not held & {*leaves(b)}}
    if discs and min(discs.values()) < 1.2 * _radius(tree):
        return "swap", min(discs, key=discs.__getitem__)
    lines = {branch: _distance(point, *ends) for branch, ends in stems(tree).items()}
    nearest = min(lines, key=lines.__getitem__)
    if lines[nearest] < _NEAR_LINE and not set(leaves(nearest)) <= held:
        return "transplant", nearest
    return None


def _radius(tree: JacobiTree) -> float:
    """Of a disc, in pixels."""
    count = len(tree.particles)
    return 15.5 if count < 6 else 11.5 if count <= _MOST_IN_VS else 9.5


def _distance(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> float:
    offset, line = (point - start) * _PIXELS, (end - start) * _PIXELS
    along = np.clip(offset @ line / max(line @ line, 1e-9), 0, 1)
    return float(np.linalg.norm(offset - along * line))


class TreeDiagram:
    """Calls `move(kind, branch, target)` on a drop, and `select(branch)` on a click."""

    _tree: JacobiTree

    def __init__(
        self,
        wiring: Wiring,
        move: Callable[[Move, Branch, Branch], None],
        select: Callable[[Branch], None],
    ) -> None:
        self._wiring, self._move, self._select = wiring, move, select
        scales = exact_scales()
        self._lines = bq.Lines(scales=scales, colors=[palette.INK], stroke_width=2)
        self._glow = bq.Lines(
            scales=scales, colors=[palette.HIGHLIGHT], stroke_width=42, opacities=[0.5]
        )
        self._names = bq.Label(scales=scales, align="middle", colors=[palette.INK], default_size=13)
        self._names.font_weight = "normal"
        self.handles = Handles(scales, names_unique=False)
        self.handles.mark.on_drag(wiring.gesture(self._dragged))
        self.handles.mark.on_drag_end(wiring.gesture(self._dropped))
        self._radii = bq.Label(scales=scales, colors=[palette.QUIET], default_size=12, y_offset=4)
        self._radii.font_weight = "normal"
        marks = [self._glow, self._lines, self._names, self._radii, self.handles.mark]
        self.figure = plot_area(marks, height=int(_PIXELS[1]))
        self.figure.add_class("hw-branches")

    def draw(self, scene: Scene) -> None:
        """Show a tree."""
        self._tree = tree = scene.tree
        count, points = len(tree.particles), np.array(list(places(tree).values()))
        gap = np.full((1, 2), np.nan)
        x, y = np.vstack([part for stem in stems(tree).values() for part in (stem, gap)]).T
        draw_line(self._lines, x, y)
        names = [
            shortened(particle.name, max(44 // count, 2)) for particle in scene.system.particles
        ]
        update(self._names, x=points[:count, 0], y=points[:count, 1] + 0.115, text=names)
        self.handles.mark.default_size = round(np.pi * _radius(tree) ** 2)
        self.handles.place(points, names=_disc_labels(count), colors=_disc_colours(count))
        mark_class(self.figure, "hw-crowded", count > _MOST_IN_VS)
        self.draw_radii(scene)

    def draw_radii(self, scene: Scene) -> None:
        """Write each branch's own hyper-radius beside its joint."""
        points, texts = _radius_labels(scene)
        offset = round(_radius(scene.tree)) + 4
        update(self._radii, x=points[:, 0], y=points[:, 1], text=texts, x_offset=offset)

    def _read(self, event: dict[str, Any]) -> tuple[Branch, np.ndarray]:
        moved = list(places(self._tree))[event["index"]]
        return moved, np.array([event["point"]["x"], event["point"]["y"]])

    def _dragged(self, _: object, event: dict[str, Any]) -> None:
        moved, point = self._read(event)
        meaning = drop_meaning(self._tree, moved, point)
        if meaning is None:
            update(self._glow, x=[], y=[])
            return
        kind, target = meaning
        start, end = stems(self._tree)[target]
        x, y = np.transpose([start, start + 1e-4 if kind == "swap" else end])
        update(self._glow, x=x, y=y, stroke_width=42 if kind == "swap" else 12)
        verb, link = ("swap", "with") if kind == "swap" else ("join", "to")
        self._wiring.say(f"Let go to {verb} {branch_text(moved)} {link} {branch_text(target)}.")

    def _dropped(self, _: object, event: dict[str, Any]) -> None:
        update(self._glow, x=[], y=[])
        tree, (moved, point) = self._tree, self._read(event)
        start = places(tree)[moved]
        if _distance(point, start, start) < _CLICK:
            self._select(moved)
        elif meaning := drop_meaning(tree, moved, point):
            self._move(meaning[0], moved, meaning[1])
        else:
            self._wiring.say("Drop a branch on a disc to swap the two, or on a line to join it.")


def _radius_labels(scene: Scene) -> tuple[np.ndarray, list[str]]:
    """A crowded tree has room only for those of its root, its two fragments and named branches."""
    tree, at = scene.tree, places(scene.tree)
    radii = dict(zip(joints(tree.root), scene.coordinates.branch_R.values, strict=True))
    if len(tree.particles) > _MOST_IN_VS:
        chief: list[Branch] = [b for b in radii if scene.branch_name(leaves(b))] or [*tree.root]
        radii = {b: R for b, R in radii.items() if b == tree.root or b in chief}
    return np.array([at[b] for b in radii]), [f"R = {general(R, 3)}" for R in radii.values()]


def plot_tree(axes: Any, scene: Scene) -> None:
    """The same picture in matplotlib."""
    tree, size = scene.tree, min(10, 0.7 * _radius(scene.tree))
    count, points = len(tree.particles), np.array(list(places(tree).values()))
    for stem in stems(tree).values():
        axes.plot(*stem.T, color="black", linewidth=1.3)
    colours = [colour.replace(palette.PAPER, "white") for colour in _disc_colours(count)]
    axes.scatter(
        *points.T,
        s=1.4 * _radius(tree) ** 2,
        c=colours,
        edgecolors="black",
        linewidths=0.6,
        zorder=3,
    )
    for number, (point, label) in enumerate(zip(points, _disc_labels(count), strict=True), 1):
        ink = palette.particle_ink(number) if number <= count else "black"
        axes.text(*point, label, color=ink, size=size, ha="center", va="center")
    for point, particle in zip(points, scene.system.particles, strict=False):
        name = figure_text(shortened(particle.name, max(40 // count, 2)))
        axes.text(point[0], point[1] + 0.08, name, size=size, ha="center")
    for (x, y), text in zip(*_radius_labels(scene), strict=True):
        axes.text(x + 0.04, y, text, size=0.7 * size + 1, bbox=_BACKING, color="0.35", va="center")
    axes.set(
        xlim=(0, 1),
        ylim=(0, 1),
    )
    axes.set_title(shortened(f"Jacobi tree {tree}", 40), size=9.5)
    axes.set_axis_off()


def _disc_labels(count: int) -> list[str]:
    return [str(n) for n in range(1, count + 1)] + [f"ξ{subscript(k)}" for k in range(1, count)]


def _disc_colours(count: int) -> list[str]:
    return [palette.particle_colour(n) for n in range(1, count + 1)] + [palette.PAPER] * (count - 1)
