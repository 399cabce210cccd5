"""The angle trees of the three named kinds of basis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache

from ...algebra.roots import cartan_planes
from .nodes import Axis, Circle, Fork, Layout


@lru_cache(maxsize=64)
def tree_layout(d: int) -> Layout:
    """Spherical angles for each Jacobi vector, joined by a chain of hyperangles."""
    numbers = range(1, d // 3 + 1)
    root = _chain([_vector(number) for number in numbers], "K")
    labels = [f"K{k}" for k in numbers[1:-1]] + [f"{name}{k}" for name in "lm" for k in numbers]
    return Layout("tree", root, ("K", *labels))


@lru_cache(maxsize=64)
def gegenbauer_layout(d: int) -> Layout:
    """Avery's chain: x_1 = cos(theta_1), and so on down to x_d + i x_(d-1) ~ exp(i phi)."""
    degrees = ["K"] + [f"mu{j}" for j in range(2, d - 1)]
    node: Circle | Fork = Circle((d - 1, d - 2), "m", "phi", condon_shortley=d > 2)
    for axis in reversed(range(d - 2)):
        node = Fork(Axis(axis), node, degrees[axis], f"theta{axis + 1}")
    return Layout("gegenbauer", node, (*degrees, "m"))


@lru_cache(maxsize=64)
def weight_layout(d: int) -> Layout:
    """One azimuth for each commuting generator, in a chain; the axis left over comes last."""
    circles = [
        Circle((a, b), f"m{number}", f"phi{number}", condon_shortley=d > 2)
        for number, (a, b) in enumerate(cartan_planes(d), start=1)
    ]
    root = _chain(circles, f"K{len(circles)}" if d % 2 else "K")
    for spare in set(range(d)) - set(root.axes):
        root = Fork(Axis(spare), root, "K", "theta")
    degrees = [f"K{k}" for k in range(2, (d + 1) // 2)]
    return Layout("weight", root, ("K", *degrees, *(circle.label for circle in circles)))


LAYOUTS: dict[str, Callable[[int], Layout]] = {
    "tree": tree_layout,
    "gegenbauer": gegenbauer_layout,
    "weight": weight_layout,
}


def _vector(number: int) -> Fork:
    x, y, z = range(3 * number - 3, 3 * number)
    azimuth = Circle((x, y), f"m{number}", f"phi{number}")
    return Fork(Axis(z), azimuth, f"l{number}", f"theta{number}")


def _chain(parts: Sequence[Circle | Fork], top_label: str) -> Circle | Fork:
    """Join the parts one at a time, with the earlier ones on the cosine side."""
    node = parts[0]
    for count, part in enumerate(parts[1:], start=2):
        label = top_label if count == len(parts) else f"K{count}"
        node = Fork(node, part, label, "alpha" if len(parts) == 2 else f"alpha{count - 1}")
    return node
