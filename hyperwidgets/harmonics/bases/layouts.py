"""How the angles on a sphere nest: Vilenkin's trees (section 3.1).

The leaves are the Cartesian axes. A `Circle` joins two of them by an azimuth, and a `Fork` joins
any other two branches by a polar angle or a hyperangle. A harmonic is a product with one factor,
and one label, for each circle and fork. A `Layout` is such a tree with the order of its labels.
Each named kind of basis has one, and a user may write any other as an `AngleTree`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral

import numpy as np

from ...algebra.roots import cartan_planes
from ...geometry.tree import JacobiTree, parse_pairs
from ...model.system import System
from ...runtime.checks import Refusal, TypeRefusal, one_of, whole_number

MAX_DIMENSION = 1000  # a layout holds d^2 axis numbers, and a harmonic d labels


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

    limits = -math.pi, math.pi
    children = ()

    def phase(self, m: np.ndarray | int) -> np.ndarray:
        """Condon and Shortley's sign: (-1)^m for m > 0."""
        return np.where(self.condon_shortley & (m > 0) & (m % 2 == 1), -1, 1)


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
    def children(self) -> list[Circle | Fork]:
        """Those of the two sides that have an angle of their own."""
        return [side for side in (self.cos, self.sin) if not isinstance(side, Axis)]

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
    waiting = [] if isinstance(root, Axis) else [root]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += reversed(node.children)


@dataclass(frozen=True, eq=False)
class Layout:
    """An angle tree, with the names of its labels in the order that sorts a basis."""

    kind: str
    root: Node  # an axis only for one vector on a line
    labels: tuple[str, ...]
    text: str = ""  # of a user's own angle tree
    space: int = 3  # the axes of a Jacobi vector

    @property
    def dimension(self) -> int:
        return len(self.root.axes)

    @property
    def count(self) -> int:
        """The number of Jacobi vectors."""
        return self.dimension // self.space

    def symbol(self, angle: str) -> str:
        """An angle's name in formulas: a single Jacobi vector's angles carry no number."""
        return angle.rstrip("1") if self.kind == "tree" and self.count == 1 else angle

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
    def vectors(self) -> tuple[Circle | Fork, ...]:
        """The nodes of the Jacobi vectors; only tree harmonics have any, and none on a line."""
        return tuple(n for n in self.nodes if self.kind == "tree" and len(n.axes) == self.space)

    @cached_property
    def hyperangles(self) -> tuple[Fork, ...]:
        """The forks above the Jacobi vectors."""
        return tuple(fork for fork in self.forks if fork not in self.vectors)


@lru_cache(maxsize=64)
def _tree_layout(d: int, space: int) -> Layout:
    numbers = range(1, d // space + 1)
    root = _chain([_vector(number, space) for number in numbers], "K")
    names = [f"{name}{k}" for name in "lm"[3 - space :] for k in numbers] or ["m"]
    degrees = [f"K{k}" for k in numbers[1 + (space == 1) : -1]]  # on a line K2 is |m|
    return Layout("tree", root, ("K", *degrees, *names), space=space)


def tree_layout(d: int, space: int = 3) -> Layout:
    """The angles of each Jacobi vector, joined by a chain of hyperangles.

    On a line a vector has no angle. The hyperangles keep its sign, and the first is a whole circle.
    """
    return _tree_layout(d, space)


@lru_cache(maxsize=64)
def gegenbauer_layout(d: int) -> Layout:
    """Section 3.2: x_1 = cos(theta_1), and so on down to x_d + i x_(d-1) ~ exp(i phi)."""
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


def _vector(number: int, space: int) -> Node:
    x = space * (number - 1)
    if space == 1:
        return Axis(x)
    azimuth = Circle((x, x + 1), f"m{number}", f"phi{number}", condon_shortley=space == 3)
    return azimuth if space == 2 else Fork(Axis(x + 2), azimuth, f"l{number}", f"theta{number}")


def _chain(parts: Sequence[Node], top_label: str) -> Node:
    """Join the parts one at a time, with the earlier ones on the cosine side."""
    node = parts[0]
    for count, part in enumerate(parts[1:], start=2):
        label = top_label if count == len(parts) else f"K{count}"
        if isinstance(node, Axis) and isinstance(part, Axis):
            node = Circle((node.index, part.index), "m", "phi", condon_shortley=False)
        else:
            node = Fork(node, part, label, "alpha" if len(parts) == 2 else f"alpha{count - 1}")
    return node


@dataclass(frozen=True, repr=False)
class AngleTree:
    """Any nesting of the angles on a sphere (a Vilenkin tree), written as pairs of axes.

    The leaves are the Cartesian axes, counted from 1. A pair ``(a,b)`` has one angle, and the
    length of ``a`` is its cosine. A pair of two axes is an azimuth ``phi1, phi2, ...`` with the
    label ``m1, m2, ...``. Any other pair has an angle ``theta1, theta2, ...`` and a degree
    ``K1, K2, ...``, or ``K`` at the root. Both are counted in the order of the closing brackets.

    A `JacobiTree` says how particles cluster; this says how angles nest.

    Examples
    --------
    >>> spherical = hw.AngleTree("(3,(1,2))")  # z = cos(theta), x + iy = sin(theta) exp(i phi)
    >>> hw.basis(spherical, K_max=1).m1.values
    array([ 0, -1,  0,  1])
    """

    text: str

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise TypeRefusal(
                f"{self.text!r} is no angle tree. Write it as text, like '(3,(1,2))'."
            )
        _parsed_layout(self.text)
        object.__setattr__(self, "text", "".join(self.text.split()))

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return _parsed_layout(self.text).dimension

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"AngleTree({self.text!r})"


@lru_cache(maxsize=64)
def _parsed_layout(text: str) -> Layout:
    pairs = text.count("(")
    degrees: list[str] = []
    azimuths: list[str] = []

    def join(a: Node | int, b: Node | int) -> Circle | Fork:
        if isinstance(a, int) and isinstance(b, int):
            number = len(azimuths) + 1
            azimuths.append(f"m{number}")
            return Circle((a - 1, b - 1), azimuths[-1], f"phi{number}", condon_shortley=pairs > 1)
        number = len(degrees) + 1
        degrees.append("K" if number + len(azimuths) == pairs else f"K{number}")
        cos, sin = (Axis(side - 1) if isinstance(side, int) else side for side in (a, b))
        return Fork(cos, sin, degrees[-1], f"theta{number}")

    root = parse_pairs(text, "axis", join)
    return Layout("angles", root, ("K", *degrees[-2::-1], *azimuths), text)


def checked_space(space: object) -> JacobiTree | AngleTree | int:
    """Return `space` as a Jacobi tree, an angle tree or a dimension; a System as its chain."""
    if isinstance(space, System):
        return JacobiTree.chain(len(space.particles), space.space)
    if isinstance(space, JacobiTree | AngleTree):
        return space
    if isinstance(space, str):
        return JacobiTree(space)
    if isinstance(space, Integral):
        return whole_number(space, "d", 2)
    raise TypeRefusal(
        f"space={space!r} is not a space. Pass a Jacobi tree such as '((1,2),3)', a dimension "
        "such as 6, a System, or a hw.AngleTree."
    )


def dimension_of(space: JacobiTree | AngleTree | int) -> int:
    """The number of Cartesian axes."""
    return space if isinstance(space, int) else space.dimension


def layout_of(space: JacobiTree | AngleTree | int, kind: str | None) -> Layout:
    """The angles of this kind of basis; None picks the kind that the space suggests."""
    if isinstance(space, AngleTree):
        one_of(kind or "angles", "kind", ["angles"])
        return _parsed_layout(space.text)
    if kind is None:
        kind = "gegenbauer" if isinstance(space, int) else "tree"
    d, axes = dimension_of(space), getattr(space, "space", 3)
    layouts = {"gegenbauer": gegenbauer_layout, "weight": weight_layout}
    if d == 1:
        raise Refusal(
            "Two particles on a line have no angle: their state is only even or odd. "
            "Harmonics need a third particle, or a plane."
        )
    if one_of(kind, "kind", ["tree", *layouts]) == "tree" and d % axes:
        raise Refusal(
            f"kind='tree' is impossible for d={d}: Jacobi vectors have three axes each. "
            "Pass a Jacobi tree, or choose kind='gegenbauer' or 'weight'."
        )
    if d > MAX_DIMENSION:
        raise Refusal(
            f"d={d} is above {MAX_DIMENSION}, the limit for a basis. "
            "hw.count_harmonics and hw.zonal need no basis."
        )
    return tree_layout(d, axes) if kind == "tree" else layouts[kind](d)
