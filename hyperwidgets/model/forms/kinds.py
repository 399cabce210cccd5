"""What a pair's potential can be: a ready-made `Form`, a `WaveForce`, or a user's function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import NoneType
from typing import Any, ClassVar, Self, TypeGuard

from ...runtime.caching import is_ours
from ...runtime.checks import Refusal, TypeRefusal
from ...runtime.functions import RadialFunction, unmarked
from ..particles import Wave
from ..units import Units, conversion
from ..waves import JWave


class Form:
    """A potential that is plain data, a dataclass. It compares by value, and can be saved."""

    def scaled(self, r_factor: float, V_factor: float) -> Self:
        """The potential V_factor V(r / r_factor)."""
        raise NotImplementedError

    def converted(self, old: Units, new: Units) -> Self:
        """The same force in other units."""
        energy, length, _ = conversion(old, new)
        return self if energy == length == 1 else self.scaled(length, energy)


class Composite(Form):
    """A form that holds other forces by name. Those may be a user's functions."""

    @property
    def parts(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def of_parts(cls, parts: Mapping[str, Any]) -> Self:
        raise NotImplementedError

    def mapped(self, change: Callable[[Any], Any]) -> Self:
        """The form with each of its parts changed."""
        return self.of_parts({name: change(part) for name, part in self.parts.items()})


class WaveForce:
    """A force that a `rule` gives wave by wave: a `ByWave` or a `ByJ`."""

    _arguments: ClassVar[str]  # of the rule
    rule: Callable[..., Any]

    def __init__(self, rule: Callable[..., Any]) -> None:
        if not callable(rule):
            raise TypeRefusal(
                f"rule={rule!r} is not a function. Pass one that returns a potential or None, "
                f"such as lambda {self._arguments}: None if l % 2 else V."
            )
        self._rule = rule

    def _potential_in(self, wave: Any, owner: str) -> RadialFunction | None:
        """The checked V(r) of a `Wave`, or of a `Part` in a `ByJ`. Messages begin with `owner`."""
        return self._answer(wave, owner)

    def _answer(self, wave: Wave | JWave, owner: str, also: type = NoneType) -> Any:
        """What the rule returns, if it is a function, None, or of the type `also`."""
        numbers = [int(number) if number % 1 == 0 else number for number in wave]
        where = ", ".join(map("{}={}".format, wave._fields, numbers))
        remedy = (
            f"Its rule({self._arguments}) must return a function of r, or None for no force, in "
            "every wave."
        )
        try:
            answer = self.rule(*numbers)
        except Refusal as refusal:
            raise Refusal(f"{owner} has no value for {where}. {refusal}") from refusal
        except Exception as error:
            raise Refusal(
                f"{owner} raised {type(error).__name__} ({error}) for {where}. {remedy}"
            ) from error
        if not (answer is None or callable(answer) or isinstance(answer, also)):
            remedy += " A NonCentral needs a ByJ." * isinstance(answer, Composite)
            raise TypeRefusal(f"{owner} returned {answer!r} for {where}. {remedy}")
        return answer

    def __eq__(self, other: object) -> bool:
        return is_plain_rule(other) and type(other) is type(self) and self._rule == other._rule

    def __hash__(self) -> int:
        return hash(WaveForce)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({function_text(self._rule)})"


class ByWave(WaveForce):
    """A central force for each orbital momentum l and total spin S of a pair.

    In a system with such a force, a term's multiplicity is that of all the spins together.

    Parameters
    ----------
    rule
        `rule(l, S)` returns the potential V(r) in that wave, or None for no force. It is asked
        only about waves that the pair can have. A whole S is an int.

    Examples
    --------
    >>> well = hw.potentials.Gaussian(-72, 1.48)
    >>> force = hw.potentials.ByWave(lambda l, S: well if (l, S) == (0, 1) else None)
    >>> force.rule(0, 1), force.rule(0, 0)
    (Gaussian(strength=-72.0, range=1.48), None)
    """

    _arguments = "l, S"

    def rule(self, l: int, S: float) -> Any:
        """The potential V(r) in one wave, or None."""
        return self._rule(l, S)


PairPotential = RadialFunction | WaveForce


@dataclass(frozen=True)
class UnsavedFunction:
    """Stands for a user's function in a system rebuilt from a result, which holds no code."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        raise Refusal(
            f"a result records only the name of the function {self.name!r}, not its code; "
            "pass the System itself instead"
        )


def is_plain_rule(force: object) -> TypeGuard[WaveForce]:
    """Whether it is a `ByWave` or a `ByJ` itself, around a user's rule, and not a subclass."""
    return WaveForce in type(force).__bases__


def users_code(force: object) -> object:
    """The rule of a plain `ByWave` or `ByJ`; any other force is its own code."""
    return force._rule if is_plain_rule(force) else force


def is_ready_made(function: object) -> bool:
    """Whether this is one of the package's forms, and not a user's subclass of one."""
    return isinstance(function, Form) and is_ours(function)


def function_text(function: object) -> str:
    """A short name of a potential, for a reader."""
    function = unmarked(function)
    if is_ready_made(function) or is_plain_rule(function):
        return repr(function)
    if isinstance(function, UnsavedFunction):
        return function.name
    return str(getattr(function, "__name__", type(function).__name__))


def checked_function(function: Any, name: str) -> Any:
    if isinstance(function, type):
        kind = function.__name__
        raise TypeRefusal(f"{name}={kind} is a class. Give it its numbers, as in {kind}(...).")
    if function is not None and not callable(function):
        raise TypeRefusal(
            f"{name}={function!r} is not a function. Pass one such as lambda r: -np.exp(-r**2)."
        )
    return function
