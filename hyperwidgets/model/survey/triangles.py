"""Sampling a function of three distances, to see whether another is the same force."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from ...runtime.checks import Refusal
from ...runtime.triples import CheckedTriple, triangle_text
from ..forms.kinds import UnsavedFunction
from ..forms.three_body import function_and_order, is_named, order_of_sides, renumbered
from .domain import SPAN

# Triangles in a decade of size: everywhere, and in the decades where the force sets in or ends.
_EVERYWHERE, _WHERE_IT_ACTS = 400, 4000
_DENSE_DECADES = 5
_FEWER_FOR_SCALARS = 4
_NEIGHBOURS = 20  # in size, whose median is the scale of a value's rounding error
_ROUNDING = 1e-8  # relative; a cosine from the sides of a thin triangle loses half of the digits
_NEGLIGIBLE = 1e-11  # a strength, 2 m r^2 V / hbar^2


@cache
def random_shapes(count: int, space: int) -> np.ndarray:
    """Triangles u : 1 : 1 + u w in every order of the sides. On a line they are flat, w = 1."""
    rng = np.random.default_rng(0)
    u, w = rng.uniform(0.03, 1, count) ** 1.5, rng.random(count) if space > 1 else 1.0
    orders = rng.choice(list(permutations(range(3))), count).T
    return np.take_along_axis(np.array([u, np.ones(count), 1 + u * w]), orders, axis=0)


def roundest(space: int) -> np.ndarray:
    """The equilateral triangle or, on a line, the one with a particle half way."""
    return np.array([1.0, 2.0 if space == 1 else 1.0, 1.0])


def require_symmetric(
    forces: Mapping[tuple[int, int, int], Any],
    identical_sets: Sequence[Sequence[int]],
    space: int,
    k2_per_energy: float,
) -> None:
    """Refuse forces that change when two identical particles change places."""
    compared = set()
    for i, j in (pair for members in identical_sets for pair in pairwise(members)):
        for triple, force in forces.items():
            exchanged = [{i: j, j: i}.get(number, number) for number in triple]
            a, b, c = sorted(exchanged)
            other = forces[a, b, c]
            case = id(force), id(other), order_of_sides(exchanged)
            if (a, b, c) < triple or case in compared:
                continue
            compared.add(case)
            found = difference(renumbered(force, exchanged), other, space, k2_per_energy)
            if found:
                raise Refusal(
                    f"Particles {i} and {j} are identical, but exchanging them changes the "
                    f"three-body force of {(a, b, c)}: {found}. Make it symmetric, as by a mean "
                    "over the exchange, or give the particles different names."
                )


def difference(
    first: Any, second: Any, space: int, k2_per_energy: float, rounding: float = _ROUNDING
) -> str:
    """Two values that differ, and their triangle; empty if none is found."""
    (f, order), (g, other_order) = map(function_and_order, (first, second))
    is_same = (f is g and order == other_order) or (is_named(f) and is_named(g) and f == g)
    if is_same or any(isinstance(each, UnsavedFunction) for each in (f, g)):
        return ""
    takes_arrays = all(each is None or CheckedTriple(each).takes_arrays for each in (f, g))
    decades = np.log10(SPAN)
    for density in (_EVERYWHERE, _WHERE_IT_ACTS):
        per_decade = density // (1 if takes_arrays else _FEWER_FOR_SCALARS)
        size = np.logspace(decades[0], decades[1], per_decade * round(np.ptp(decades)))
        sides = size * random_shapes(len(size), space)
        try:
            values = np.array([_values(first, sides), _values(second, sides)])
        except ValueError:
            return ""  # a failing function is reported where it is used
        with np.errstate(all="ignore"):
            weight, bounded = k2_per_energy * size**2, np.nan_to_num(values).clip(-1e200, 1e200)
            typical = np.median(abs(bounded).max(axis=0).reshape(-1, _NEIGHBOURS), axis=1)
            typical = typical.repeat(_NEIGHBOURS)
            strengths = weight * abs(typical - typical[-1] * (typical[-1] < 1.01 * typical[-99]))
            allowed = rounding * (abs(bounded).max(axis=0) + typical) + _NEGLIGIBLE / weight
            differs = (abs(bounded[0] - bounded[1]) > allowed) & ~np.isnan(values).any(axis=0)
        is_strong = strengths >= min(1.0, strengths.max()) / 2
        ends = size[1:][is_strong[1:] != is_strong[:-1]]
        centre = np.log10(ends[0]) if len(ends) else 0.0
        if differs.any():
            at = np.flatnonzero(differs)[abs(np.log10(size[differs]) - centre).argmin()]
            return (
                f"it is {values[1, at]:.9g} at {triangle_text(sides[:, at])}, and becomes "
                f"{values[0, at]:.9g}"
            )
        decades = centre + _DENSE_DECADES * np.array([-0.4, 0.6])
    return ""


def _values(force: Any, sides: np.ndarray) -> np.ndarray:
    function, order = function_and_order(force)
    if function is None:
        return np.zeros(sides.shape[1])
    return CheckedTriple(function).attempt(sides[list(order)])
