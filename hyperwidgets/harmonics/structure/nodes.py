"""The nodes of an angle tree, which says how the angles on a sphere nest.

Every basis in the package is a product with one factor for each circle and fork of such a tree.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True, eq=False)
class Axis:
    """One coordinate. Its sphere is two points, and its degree is 0 or 1."""

    index: int

    @property
    def axes(self) -> tuple[int, ...]:
        return (self.index,)


@dataclass(frozen=True, eq=False)
class Circle:
    """Two coordinates (cos phi, sin phi), with the factor exp(i m phi) of degree |m|."""

    axes: tuple[int, int]
    label: str
    angle: str
    condon_shortley: bool = True

    @property
    def limits(self) -> tuple[float, float]:
        return -math.pi, math.pi


@dataclass(frozen=True, eq=False)
class Fork:
    """Two subspaces whose lengths are the cosine and the sine of one angle.

    A single axis keeps its sign, which doubles the range of the angle.
    """

    cos: Node
    sin: Node
    label: str
    angle: str

    def __post_init__(self) -> None:
        self.axes  # noqa: B018  Filled now, while the children's are at hand: no deep recursion.

    @cached_property
    def axes(self) -> tuple[int, ...]:
        return self.cos.axes + self.sin.axes

    @property
    def dimensions(self) -> tuple[int, int]:
        return len(self.cos.axes), len(self.sin.axes)

    @property
    def limits(self) -> tuple[float, float]:
        low = -math.pi / 2 if isinstance(self.sin, Axis) else 0.0
        return low, math.pi if isinstance(self.cos, Axis) else math.pi / 2


Node = Axis | Circle | Fork


def descend(root: Node) -> Iterator[Circle | Fork]:
    """The nodes that carry an angle: parents first, and the cosine side before the sine side."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Fork):
            waiting += [node.sin, node.cos]
        if not isinstance(node, Axis):
            yield node


@dataclass(frozen=True, eq=False)
class Layout:
    """An angle tree, with the names of its labels in the order that sorts a basis."""

    kind: str
    root: Circle | Fork
    labels: tuple[str, ...]
    text: str = ""  # of a user's own angle tree

    @property
    def dimension(self) -> int:
        return len(self.root.axes)

    def symbol(self, angle: str) -> str:
        """An angle's name in formulas: a single Jacobi vector's angles carry no number."""
        return angle.rstrip("1") if self.kind == "tree" and self.dimension == 3 else angle

    @cached_property
    def nodes(self) -> tuple[Circle | Fork, ...]:
        return tuple(descend(self.root))

    @cached_property
    def circles(self) -> tuple[Circle, ...]:
        return tuple(node for node in self.nodes if isinstance(node, Circle))

    @cached_property
    def forks(self) -> tuple[Fork, ...]:
        return tuple(node for node in self.nodes if isinstance(node, Fork))

    @cached_property
    def vectors(self) -> tuple[Fork, ...]:
        """The nodes of the Jacobi vectors; only tree harmonics have any."""
        return tuple(fork for fork in self.forks if self.kind == "tree" and 1 in fork.dimensions)

    @cached_property
    def hyperangles(self) -> tuple[Fork, ...]:
        """The forks above the Jacobi vectors."""
        return tuple(fork for fork in self.forks if fork not in self.vectors)
