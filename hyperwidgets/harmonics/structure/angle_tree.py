"""A user's own nesting of angles, and its text form."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from .nodes import Axis, Circle, Fork, Layout, Node

_MOST_DIGITS = 9
_EXAMPLE = 'Write nested pairs of the axes 1 to d, such as "((1,2),(3,(4,5)))".'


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
            raise TypeError(f"An angle tree is given as text, not as {self.text!r}. {_EXAMPLE}")
        object.__setattr__(self, "text", "".join(_tokens(self.text)))
        parse_layout(self.text)

    @property
    def dimension(self) -> int:
        """The number of axes."""
        return parse_layout(self.text).dimension

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"AngleTree({self.text!r})"


@lru_cache(maxsize=64)
def parse_layout(text: str) -> Layout:
    """The layout that the text of an angle tree describes."""
    tokens = _tokens(text)
    _require_each_axis_once(text, [int(token) for token in tokens if token.isdecimal()])
    pairs = tokens.count("(")
    stack: list[Node | str] = []
    degrees: list[str] = []
    azimuths: list[str] = []
    for token in tokens:
        stack.append(Axis(int(token) - 1) if token.isdecimal() else token)
        match stack[-5:]:
            case ["(", Axis(a), ",", Axis(b), ")"]:
                number = len(azimuths) + 1
                azimuths.append(f"m{number}")
                stack[-5:] = [Circle((a, b), azimuths[-1], f"phi{number}", pairs > 1)]
            case ["(", cos, ",", sin, ")"] if isinstance(cos, Node) and isinstance(sin, Node):
                number = len(degrees) + 1
                degrees.append("K" if number + len(azimuths) == pairs else f"K{number}")
                stack[-5:] = [Fork(cos, sin, degrees[-1], f"theta{number}")]
    if len(stack) != 1 or not isinstance(stack[0], Circle | Fork):
        raise ValueError(f"{text!r} is not an angle tree: each bracket holds two parts. {_EXAMPLE}")
    return Layout("angles", stack[0], ("K", *degrees[-2::-1], *azimuths), text)


def _tokens(text: str) -> list[str]:
    tokens = re.findall(r"[0-9]+|\S", text)
    if any(a.isdecimal() and b.isdecimal() for a, b in pairwise(tokens)):
        raise ValueError(f"{text!r} is not an angle tree: a comma is missing. {_EXAMPLE}")
    if any(len(token) > _MOST_DIGITS for token in tokens):
        raise ValueError(f"{text!r:.80} is not an angle tree: a number is too long. {_EXAMPLE}")
    return tokens


def _require_each_axis_once(text: str, axes: list[int]) -> None:
    if sorted(axes) != list(range(1, len(axes) + 1)):
        raise ValueError(
            f"The angle tree {text!r} has the axes {sorted(axes)}, but it must hold each of "
            f"1 to {len(axes)} once. {_EXAMPLE}"
        )
