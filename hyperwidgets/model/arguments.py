"""The checks of what a `System` is made from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..runtime.checks import Refusal, TypeRefusal, finite_number, whole_number
from .forms.kinds import WaveForce, checked_function, function_text
from .forms.tabulated.potential import in_units
from .forms.three_body import checked_triple_function, is_three_body, renumbered
from .particles import Particle, checked_masses
from .potentials import Contact
from .spaces import PLACES
from .units import Units

Pair = tuple[int, int]
Triple = tuple[int, int, int]


class _ByPair(dict[Any, Any]):
    """A system's potentials, which cannot be changed: caches know the system by them."""

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        raise TypeRefusal(
            "A System cannot be changed in place. Make another, as with "
            "system.replace(potential={**system.potential, (1, 2): V})."
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _ByPair, (dict(self),)


def checked_pair(pair: Any, count: int) -> Pair:
    """Return two different particle numbers out of `count`, in rising order."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeRefusal(f"pair={pair!r} is not two particle numbers. Write it like (1, 2).")
    i, j = sorted(whole_number(number, "particle", None) for number in pair)
    if i == j or i < 1 or j > count:
        raise Refusal(
            f"pair={pair!r} is impossible: a pair is two different particles, counted from 1 to "
            f"{count}. Write it like (1, 2)."
        )
    return i, j


def checked_particles(particles: object) -> tuple[Particle, ...]:
    if isinstance(particles, str):
        raise TypeRefusal(f"particles={particles!r} is text. Use System.named({particles!r}).")
    members = tuple(particles) if isinstance(particles, Iterable) else (particles,)
    for member in members:
        if not isinstance(member, Particle):
            raise TypeRefusal(f"{member!r} is not a Particle. Write hw.Particle('e', mass=1).")
    if len(members) < 2:
        raise Refusal(f"A system needs two or more particles, not {len(members)}. Add some.")
    checked_masses([member.mass for member in members], len(members))
    return members


def checked_length(length: object, name: str, home: int, space: int) -> float | None:
    if length is None:
        return None
    if space != home:
        raise Refusal(
            f"{name}={length!r} is for charges {PLACES[home]}, and these are {PLACES[space]}. "
            f"Leave it out, or pass space={home}."
        )
    return finite_number(length, name, positive=True)


def require_contact_on_line(form: object, space: int) -> None:
    if isinstance(form, Contact) and space != 1:
        raise Refusal(
            f"{form} has a meaning only on a line. For particles {PLACES[space]}, a delta function "
            "does not scatter if it repels, and has no lowest state if it attracts. Pass space=1, "
            "or use a narrow Gaussian."
        )


def checked_pair_function(V: Any, name: str, units: Units) -> Any:
    """A function of one radius, as a system takes it in."""
    if is_three_body(V):
        raise Refusal(f"{name}={function_text(V)} takes three distances. Pass it as `three_body`.")
    return in_units(checked_function(V, name), units)


def checked_three_body(force: Any, count: int) -> Any:
    """One function for all triples, or one for each rising triple, or None."""
    if not isinstance(force, Mapping):
        checked = checked_triple_function(force, "three_body")
        if checked is not None and count < 3:
            raise Refusal(
                f"three_body={function_text(force)} needs three particles, and there are {count}. "
                "Leave it out, or add a particle."
            )
        return checked
    by_triple = {}
    for key, function in force.items():
        numbers = checked_triple(key, count)
        if (triple := tuple(sorted(numbers))) in by_triple:
            raise Refusal(f"The three-body force of {triple} is given twice. Keep one entry.")
        function = checked_triple_function(function, f"three_body[{numbers}]")
        by_triple[triple] = renumbered(function, numbers)
    return _ByPair((key, f) for key, f in sorted(by_triple.items()) if f is not None) or None


def checked_triple(triple: Any, count: int) -> Triple:
    """Return three different particle numbers out of `count`, in the order given."""
    if not isinstance(triple, tuple | list | np.ndarray) or len(triple) != 3:
        raise TypeRefusal(f"{triple!r} is not three particle numbers. Write it like (1, 2, 3).")
    i, j, k = (whole_number(number, "particle", None) for number in triple)
    if len({i, j, k} & set(range(1, count + 1))) < 3:
        raise Refusal(
            f"{triple!r} is impossible: a triple is three different particles, counted from 1 to "
            f"{count}. Write it like (1, 2, 3)."
        )
    return i, j, k


def checked_potential(potential: Any, count: int, units: Units) -> Any:
    def checked(V: Any, name: str) -> Any:
        return V if isinstance(V, WaveForce) else checked_pair_function(V, name, units)

    if not isinstance(potential, Mapping):
        return checked(potential, "potential")
    by_pair = {}
    for key, V in potential.items():
        pair = checked_pair(key, count)
        if pair in by_pair:
            raise Refusal(f"The potential of pair {pair} is given twice. Keep one entry.")
        by_pair[pair] = checked(V, f"potential[{pair}]")
    return _ByPair((pair, V) for pair, V in sorted(by_pair.items()) if V is not None) or None
