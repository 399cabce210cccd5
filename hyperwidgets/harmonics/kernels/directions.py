"""The cosine and sine of every angle of an angle tree, from Cartesian points."""

from __future__ import annotations

import numpy as np

from ..structure.nodes import Axis, Circle, Layout, Node

Directions = dict[Node, tuple[np.ndarray, np.ndarray]]

_SHORT = 1e-150  # the square of a shorter length loses digits to underflow


def directions(layout: Layout, points: np.ndarray) -> Directions:
    """(cos, sin) at each node, for points of shape (point, axis).

    Where both sides of a node vanish its angle is taken as 0. No harmonic depends on it there.
    """
    axes = np.array(points.T, order="C")
    axes /= abs(axes).max(axis=0, initial=np.finfo(float).smallest_subnormal)
    lengths: dict[Node, np.ndarray] = {}
    result: Directions = {}
    for node in reversed(layout.nodes):
        if isinstance(node, Circle):
            cos, sin = (axes[axis] for axis in node.axes)
        else:
            sides = node.cos, node.sin
            cos, sin = (axes[s.index] if isinstance(s, Axis) else lengths.pop(s) for s in sides)
        lengths[node] = length = np.sqrt(cos * cos + sin * sin)
        if length.min(initial=1.0) < _SHORT:
            lengths[node] = length = np.hypot(cos, sin)
            cos, length = np.where(length, cos, 1.0), np.where(length, length, 1.0)
        result[node] = cos / length, sin / length
    return result


def unit_vectors(layout: Layout, angles: dict[str, np.ndarray]) -> np.ndarray:
    """The points of the unit sphere at these angles, with the axes last."""
    shape = np.broadcast_shapes(*(angle.shape for angle in angles.values()))
    points = np.empty((*shape, layout.dimension))
    lengths: dict[Node, np.ndarray | float] = {layout.root: 1.0}
    for node in layout.nodes:
        length, angle = lengths.pop(node), angles[node.angle]
        sides = map(Axis, node.axes) if isinstance(node, Circle) else (node.cos, node.sin)
        for side, part in zip(sides, (np.cos(angle), np.sin(angle)), strict=True):
            if isinstance(side, Axis):
                points[..., side.index] = length * part
            else:
                lengths[side] = length * part
    return points
