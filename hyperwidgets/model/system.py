"""A few-body system: its particles, forces and units."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .catalogue import NAMES, named_arguments
from .checks import whole_number
from .functions import (
    CheckedFunction,
    RadialFunction,
    UnsavedFunction,
    function_text,
    identity,
    same_function,
)
from .particles import Particle, checked_masses, reduced_mass
from .units import Units

Pair = tuple[int, int]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class System:
    """Particles and the forces between them. Immutable; `replace` gives a changed copy.

    Parameters
    ----------
    particles
        Two or more `Particle`s, counted from 1. At most one has an infinite mass.
    potential
        One V(r) for all pairs, or `{(1, 2): V, ...}`. Coulomb terms are added to it.
        Identical particles must feel the same forces.
    units
        "atomic", "nuclear", "kelvin", "spectroscopic", "electronvolt" or a `Units`.
    hyperradial
        W(R), added to the potential energy: a trap, or a three-body force.
    extra
        `extra(R, channels)` returns a real symmetric matrix that is added to k^2(R). `channels`
        describes its rows; `channels.K` holds their degrees.
    name
        A title for tables and figures.

    Examples
    --------
    >>> helium = hw.System.named("He")
    >>> helium.masses, helium.identical_sets
    ((1.0, 1.0, inf), ((1, 2),))
    >>> hw.System([hw.Particle("b", mass=1)] * 4, potential=lambda r: -np.exp(-r)).dimension
    9
    """

    particles: tuple[Particle, ...]
    potential: RadialFunction | Mapping[Pair, RadialFunction] | None
    _: KW_ONLY
    units: Units
    hyperradial: RadialFunction | None
    extra: Callable[[float, Any], Any] | None
    name: str

    def __init__(
        self,
        particles: Iterable[Particle],
        potential: RadialFunction | Mapping[Pair, RadialFunction] | None = None,
        *,
        units: str | Units = "atomic",
        hyperradial: RadialFunction | None = None,
        extra: Callable[[float, Any], Any] | None = None,
        name: str = "",
    ) -> None:
        members = _checked_particles(particles)
        vars(self).update(
            particles=members,
            units=units if isinstance(units, Units) else Units.named(units),
            hyperradial=_optional_function(hyperradial, "hyperradial"),
            extra=_optional_function(extra, "extra"),
            name=str(name) or " ".join(particle.name for particle in members),
        )
        vars(self)["potential"] = self._checked_potential(potential)
        self._require_equal_forces()
        vars(self)["_key"] = self._make_key()

    @staticmethod
    def named(name: str) -> "System":
        """A ready-made system, such as "He", "H-", "Ps-", "H2+" or "p p mu"; see `names`."""
        return System(**named_arguments(name))

    @staticmethod
    def names() -> tuple[str, ...]:
        """The names that `named` knows."""
        return tuple(NAMES)

    def replace(self, **changes: Any) -> "System":
        """A copy with some of the constructor's arguments changed."""
        if "particles" in changes:
            changes.setdefault("name", "")
        return replace(self, **changes)

    @property
    def masses(self) -> tuple[float, ...]:
        """The particles' masses, in order."""
        return tuple(particle.mass for particle in self.particles)

    @property
    def charges(self) -> tuple[float, ...]:
        """The particles' charges, in order."""
        return tuple(particle.charge for particle in self.particles)

    @property
    def dimension(self) -> int:
        """d = 3 (N - 1), the number of coordinates besides the centre of mass."""
        return 3 * (len(self.particles) - 1)

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """Every (i, j) with i < j."""
        return tuple(combinations(range(1, len(self.particles) + 1), 2))

    @cached_property
    def identical_sets(self) -> tuple[tuple[int, ...], ...]:
        """The numbers of each set of two or more identical particles."""
        sets: dict[Particle, list[int]] = {}
        for number, particle in enumerate(self.particles, 1):
            sets.setdefault(particle, []).append(number)
        return tuple(tuple(members) for members in sets.values() if len(members) > 1)

    @property
    def is_coulomb(self) -> bool:
        """Whether charges are the only source of force."""
        return not self.potential and self.hyperradial is None and self.extra is None

    def reduced_mass(self, pair: Pair) -> float:
        """The pair's reduced mass."""
        i, j = checked_pair(pair, len(self.particles))
        return reduced_mass(self.particles[i - 1].mass, self.particles[j - 1].mass)

    def coulomb_strength(self, pair: Pair) -> float:
        """The pair's Coulomb energy times its distance, in the system's units."""
        i, j = checked_pair(pair, len(self.particles))
        return self.units.coulomb * self.particles[i - 1].charge * self.particles[j - 1].charge

    def pair_potential(self, pair: Pair) -> CheckedFunction | None:
        """The pair's V(r) without its Coulomb term, checked and taking arrays; None if absent."""
        pair = checked_pair(pair, len(self.particles))
        function = self._function(pair)
        if function is None:
            return None
        return CheckedFunction(function, f"The potential of pair {pair}")

    def hyperradial_potential(self, R: Any) -> Any:
        """W(R), checked; zero if the system has none."""
        if self.hyperradial is None:
            return np.zeros(np.shape(R))
        return CheckedFunction(self.hyperradial, "The hyper-radial potential", "R")(R)

    def subsystem(self, members: Sequence[int]) -> "System":
        """The fragment made of these particles, renumbered from 1, with its pair forces only."""
        functions = {
            (a, b): self._function(checked_pair((i, j), len(self.particles)))
            for (a, i), (b, j) in combinations(enumerate(members, 1), 2)
        }
        potential = {pair: f for pair, f in functions.items() if f is not None}
        particles = [self.particles[number - 1] for number in members]
        return System(particles, potential, units=self.units)

    def _function(self, pair: Pair) -> RadialFunction | None:
        return self.potential.get(pair) if isinstance(self.potential, Mapping) else self.potential

    def _checked_potential(self, potential: Any) -> Any:
        if not isinstance(potential, Mapping):
            return _optional_function(potential, "potential")
        by_pair = {}
        for key, function in potential.items():
            pair = checked_pair(key, len(self.particles))
            if pair in by_pair:
                raise ValueError(f"The potential of pair {pair} is given twice. Keep one entry.")
            by_pair[pair] = _optional_function(function, f"potential[{pair}]")
        return {pair: f for pair, f in sorted(by_pair.items()) if f is not None} or None

    def _require_equal_forces(self) -> None:
        first_of_kind: dict[frozenset[Particle], Pair] = {}
        for pair in self.pairs:
            kind = frozenset(self.particles[number - 1] for number in pair)
            first = first_of_kind.setdefault(kind, pair)
            if not same_function(self._function(first), self._function(pair)):
                raise ValueError(
                    f"Pairs {first} and {pair} have different potentials, but their particles are "
                    "identical and must feel the same forces. Give the pairs one potential, or "
                    "give the particles different names."
                )

    def _make_key(self) -> tuple[Any, ...]:
        functions = {id(f): f for f in map(self._function, self.pairs)}
        identities = {key: identity(f) for key, f in functions.items()}
        by_pair = tuple(identities[id(self._function(pair))] for pair in self.pairs)
        extra = self.extra if isinstance(self.extra, UnsavedFunction) else id(self.extra)
        return self.particles, self.units, by_pair, identity(self.hyperradial), extra

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and vars(self)["_key"] == vars(other)["_key"]

    def __hash__(self) -> int:
        return hash(vars(self)["_key"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The key holds object ids, which mean nothing in another process.
        vars(self).update(state)
        vars(self)["_key"] = self._make_key()

    def __repr__(self) -> str:
        names = ", ".join(particle.name for particle in self.particles)
        return f"<System {self.name}: {names}; {forces_text(self)}; {self.units.name} units>"

    def _repr_html_(self) -> str:
        header = ("", "particle", f"mass ({self.units.mass})", "charge", "spin")
        rows = [
            (number, p.name, f"{p.mass:.10g}".replace("inf", "∞"), f"{p.charge:+g}", f"{p.spin:g}")
            for number, p in enumerate(self.particles, 1)
        ]
        body = _html_row(header, "th") + "".join(_html_row(row, "td") for row in rows)
        caption = (
            f"{self.name}: d = {self.dimension}; {forces_text(self)}; "
            f"{self.units.energy} and {self.units.length}"
        )
        # The two classes keep MathJax away from any dollar signs in the names.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p>{html.escape(caption)}</p><table>{body}</table></div>"
        )


def forces_text(system: System) -> str:
    """The system's forces in a few words."""
    parts = ["Coulomb forces"] if any(map(system.coulomb_strength, system.pairs)) else []
    if isinstance(system.potential, Mapping):
        parts += [f"V{pair} = {function_text(f)}" for pair, f in system.potential.items()]
    elif system.potential is not None:
        parts.append(f"V = {function_text(system.potential)}")
    for label, function in (("W(R)", system.hyperradial), ("extra k²", system.extra)):
        if function is not None:
            parts.append(f"{label} = {function_text(function)}")
    return ", ".join(parts) or "no forces"


def checked_system(system: object) -> System:
    """Return `system` if it is one."""
    if not isinstance(system, System):
        raise TypeError(
            f"system={system!r} is not a System. Pass hw.System([...]) or hw.System.named('He')."
        )
    return system


def checked_pair(pair: Any, count: int) -> Pair:
    """Return two different particle numbers out of `count`, in rising order."""
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(f"pair={pair!r} is not two particle numbers. Write it like (1, 2).")
    i, j = sorted(whole_number(number, "particle", None) for number in pair)
    if i == j or i < 1 or j > count:
        raise ValueError(
            f"pair={pair!r} is impossible: a pair is two different particles, counted from 1 to "
            f"{count}. Write it like (1, 2)."
        )
    return i, j


def _checked_particles(particles: object) -> tuple[Particle, ...]:
    if isinstance(particles, str):
        raise TypeError(f"particles={particles!r} is text. Use System.named({particles!r}).")
    members = tuple(particles) if isinstance(particles, Iterable) else (particles,)
    for member in members:
        if not isinstance(member, Particle):
            raise TypeError(f"{member!r} is not a Particle. Write hw.Particle('e', mass=1).")
    if len(members) < 2:
        raise ValueError(f"A system needs two or more particles, not {len(members)}. Add some.")
    checked_masses([member.mass for member in members], len(members))
    return members


def _optional_function(function: Any, name: str) -> Any:
    if function is not None and not callable(function):
        raise TypeError(
            f"{name}={function!r} is not a function. Pass one such as lambda r: -np.exp(-r**2)."
        )
    return function


def _html_row(cells: Iterable[object], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(c))}</{tag}>" for c in cells) + "</tr>"
