"""What a three-body force can be: a named form, a `Formula` of r12, r13 and r23, or a function."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, TypeVar, dataclass_transform

import numpy as np

from ...runtime.checks import Refusal, TypeRefusal
from ...runtime.triples import TripleFunction
from .formula import Formula
from .kinds import Form, UnsavedFunction, WaveForce, function_text, is_ready_made
from .named import NamedPotential

Order = tuple[int, ...]
"""For each argument of a function, the side of the triangle that it gets: 0 for r12, and so on."""

IN_ORDER: Order = (0, 1, 2)

_SERIES_BELOW = 0.25  # where the closed form of the damping has lost four digits
_SERIES = [1 / math.factorial(k) for k in range(13, 3, -1)]


@dataclass(frozen=True)
class NamedThreeBody(NamedPotential):
    """A formula of r12, r13 and r23. It is symmetric in them, and vanishes if a particle leaves."""


F = TypeVar("F", bound=NamedThreeBody)

NAMED_THREE_BODY: dict[str, type[NamedThreeBody]] = {}
"""Every named three-body force, by its name."""


@dataclass_transform(frozen_default=True)
def named_three_body(form: type[F]) -> type[F]:
    """Make a class a frozen dataclass, and list it among the named three-body forces."""
    NAMED_THREE_BODY[form.__name__] = form = dataclass(frozen=True)(form)
    return form


def tang_toennies(x: np.ndarray) -> np.ndarray:
    """1 - exp(-x) (1 + x + x^2 / 2 + x^3 / 6), which starts as x^4 / 24."""
    decay, is_small = np.exp(-x), abs(x) < _SERIES_BELOW
    values = np.asarray(1 - decay * (1 + x * (1 + x * (1 / 2 + x / 6))))
    if is_small.any():
        small = x[is_small]
        values[is_small] = decay[is_small] * small**4 * np.polyval(_SERIES, small)
    return values


@dataclass(frozen=True)
class Reordered:
    """A user's function, for particles that have been numbered in another order."""

    function: TripleFunction
    order: Order

    @property
    def __name__(self) -> str:
        return function_text(self.function)

    def __call__(self, *sides: Any) -> Any:
        return self.function(*(sides[k] for k in self.order))


def order_of_sides(numbers: Sequence[int]) -> Order:
    """The `Order` for a function whose three particles have these numbers."""
    rising = list(combinations(sorted(numbers), 2))
    return tuple(rising.index((min(pair), max(pair))) for pair in combinations(numbers, 2))


def function_and_order(force: Any) -> tuple[Any, Order]:
    return (force.function, force.order) if isinstance(force, Reordered) else (force, IN_ORDER)


def renumbered(force: Any, numbers: Sequence[int]) -> Any:
    """The force of three particles with these numbers, as a function of the rising pairs."""
    function, inner = function_and_order(force)
    order = tuple(order_of_sides(numbers)[k] for k in inner)
    if order == IN_ORDER or is_named(function) or isinstance(function, UnsavedFunction | None):
        return function
    return function.reordered(order) if type(function) is Formula else Reordered(function, order)


def is_named(force: object) -> bool:
    return isinstance(force, NamedThreeBody) and is_ready_made(force)


def is_three_body(force: object) -> bool:
    """Whether it is a form that takes three distances."""
    return isinstance(force, NamedThreeBody) or (isinstance(force, Formula) and force.is_three_body)


def checked_triple_function(force: Any, name: str) -> Any:
    example = "lambda r12, r13, r23: np.exp(-r12 - r13 - r23)"
    if isinstance(force, type):
        kind = force.__name__
        raise TypeRefusal(f"{name}={kind} is a class. Give it its numbers, as in {kind}(...).")
    if isinstance(force, Form | WaveForce) and not is_three_body(force):
        raise Refusal(
            f"{name}={function_text(force)} is a force between two particles. Pass it as the "
            f"`potential`. A three-body force is {', '.join(NAMED_THREE_BODY)}, a Formula of r12, "
            "r13 and r23, or a function of these."
        )
    if force is not None and not (callable(force) and _takes_three(force)):
        shown = function_text(force) if callable(force) else repr(force)
        raise TypeRefusal(
            f"{name}={shown} is not a function of three distances. Pass one such as {example}."
        )
    return force


def _takes_three(function: Any) -> bool:
    if isinstance(function, np.ufunc):
        return function.nin == 3
    try:
        inspect.signature(function, follow_wrapped=False).bind(1.0, 1.0, 1.0)
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        pass
    return True
