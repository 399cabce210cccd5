"""What is left of a three-body force when one particle leaves, and moving that to the pairs.

If f(r, inf, inf) is not zero, it is a force on the pair that stays, and moves the thresholds. So
`separated` adds it to that pair's potential. Solvers then see the same energy, but a three-body
force that either vanishes when a particle leaves, or lets none leave.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...runtime.caching import cached
from ...runtime.checks import Refusal
from ...runtime.functions import named_radii
from ...runtime.triples import CheckedTriple, TripleFunction
from ..forms.kinds import WaveForce, function_text
from ..forms.three_body import function_and_order, is_named
from ..potentials import Contact
from ..survey.domain import LADDER, SPAN
from ..survey.triangles import difference, random_shapes, roundest
from ..system import (
    Pair,
    System,
    Triple,
    forms_of,
    k2_per_energy_of,
    kinds_of_pair,
    kinds_of_triple,
    pairs_of,
    triple_forms_of,
)
from .collapse import require_floor
from .of_system import hyperradial_force, pair_forces
from .three_body import triple_forces

_DISTANCES = 2.0 ** np.arange(-46, 134)  # to 1e40, at which a particle has left
_PROBES = LADDER[(SPAN[0] < LADDER) & (SPAN[1] > LADDER)][::2]  # sizes of the pair that stays
_PER_DECADE = {True: 1000, False: 200}  # such sizes, if the function takes arrays and if not
_NEGLIGIBLE = 1e-12  # a strength, 2 m r^2 V / hbar^2
_IMPENETRABLE = 1e6  # a strength that no state climbs
_ROUNDING = 1e-14  # of the terms of a sum
_FALLING = 0.98  # a value that keeps less of itself over an octave is on its way to zero
_ASIDE = (
    1e7  # pair sizes, at which the direction of the third particle has not yet been rounded off
)
_REMEDY = (
    "Its thresholds are then unknown. Let it vanish when any particle leaves, as by a factor "
    "exp(-(r12 + r13 + r23) / 100), and give any force between two particles as the `potential`."
)


@dataclass(frozen=True)
class Limit:
    """V(r) on one `side` of a triple when the third particle is `far`, less a `constant`."""

    function: TripleFunction
    side: int
    far: float
    constant: float = 0.0

    def __call__(self, r: Any) -> Any:
        sides = [r if k == self.side else self.far for k in range(3)]
        return _values(self.function, sides) - self.constant


@dataclass(frozen=True)
class WithLimits:
    """A pair's potential, if it has one, plus the limits of its triples."""

    parts: tuple[Any, ...]

    @property
    def breaks(self) -> tuple[float, ...]:
        return named_radii(self.parts[0], "breaks")

    @property
    def knots(self) -> tuple[float, ...]:
        return named_radii(self.parts[0], "knots")

    def __call__(self, r: Any) -> Any:
        return sum(part(r) for part in self.parts)


@dataclass(frozen=True)
class Remainder:
    """A three-body force less its limits."""

    function: TripleFunction
    limits: tuple[Limit, ...]

    @property
    def __name__(self) -> str:
        return function_text(self.function)

    def __call__(self, *sides: Any) -> Any:
        moved = [limit(sides[limit.side]) for limit in self.limits]
        rest, size = _values(self.function, sides) - sum(moved), sum(map(abs, moved))
        return np.where((abs(rest) <= _ROUNDING * size) | (size == math.inf), 0.0, rest)


def _values(function: TripleFunction, sides: Sequence[Any]) -> np.ndarray:
    """At sides that broadcast, even if the function takes scalars only."""
    checked, arrays = CheckedTriple(function), np.array(np.broadcast_arrays(*sides))
    evaluate = checked.at_complex if np.iscomplexobj(arrays) else checked.unrecorded
    return evaluate(arrays.reshape(3, -1)).reshape(arrays.shape[1:])


class _FarAway(NamedTuple):
    """The limits of a triple that are not zero, and whether it keeps its particles together."""

    limits: tuple[Limit, ...] = ()
    confines: bool = False


def separated(system: System) -> System:
    """The same Hamiltonian, with the limits of its three-body forces in the pairs' potentials."""
    return system if system.three_body is None else _separated(system)


@cached
def _separated(system: System) -> System:
    forms, potentials = triple_forms_of(system), forms_of(system)
    moved: dict[Pair, list[Limit]] = {}
    for triple in triple_forces(system):
        if limits := _far_away(system, triple).limits:
            forms[triple] = _remainder(system, triple, limits)
            for limit in limits:
                moved.setdefault(pairs_of(triple)[limit.side], []).append(limit)
    for first, pairs in kinds_of_pair(system).items():
        if first in moved:
            potentials |= dict.fromkeys(pairs, _with_limits(first, potentials[first], moved[first]))
    if moved:
        system = system.replace(potential=potentials, three_body=forms)
    for triple in kinds_of_triple(system):
        require_floor(system, triple)
    return system


def confining_triples(system: System) -> list[Triple]:
    """The triples with a three-body force that none of their particles can leave."""
    return [triple for triple in triple_forces(system) if _far_away(system, triple).confines]


def _remainder(system: System, triple: Triple, limits: tuple[Limit, ...]) -> Remainder | None:
    """None if the force is nothing but its limits."""
    form, k2_per_energy = triple_forms_of(system)[triple], _heaviest(system, triple)

    def of_pairs(*sides: np.ndarray) -> np.ndarray:
        return np.sum([limit(sides[limit.side]) for limit in limits], axis=0)

    differs = difference(form, of_pairs, system.space, k2_per_energy, 100 * _ROUNDING)
    return Remainder(form, limits) if differs else None


def _heaviest(system: System, triple: Triple) -> float:
    """The largest 2 mu / hbar^2 of a triple's pairs."""
    return max(k2_per_energy_of(system, pair) for pair in pairs_of(triple))


def _with_limits(pair: Pair, potential: Any, limits: list[Limit]) -> WithLimits:
    if isinstance(potential, WaveForce | Contact):
        raise Refusal(
            f"The three-body force still acts on pair {pair} when the third particle has left, and "
            f"that cannot be added to {function_text(potential)}. Make that part a pair force, and "
            "let `three_body` vanish far away."
        )
    return WithLimits((*limits,) if potential is None else (potential, *limits))


@cached
@np.errstate(all="ignore")
def _far_away(system: System, triple: Triple) -> _FarAway:
    form, pairs = triple_forms_of(system)[triple], pairs_of(triple)
    is_final = is_named(form) or isinstance(function_and_order(form)[0], Remainder)
    if is_final or hyperradial_force(system).limit == math.inf:
        return _FarAway()
    is_held = [min(f.limit for f in pair_forces(system, pair)) == math.inf for pair in pairs]
    force = _Distant(system, triple)
    # The particle that faces a side is held by the other two sides.
    free = [k for k in range(3) if not (is_held[k - 1] or is_held[k - 2] or force.holds(k))]
    if not free:
        if sum(is_held) < 2:
            force.require_rising()
        return _FarAway(confines=True)
    for side in free:
        force.require_central_limit(side)
    if len(free) == 3:
        constant = force.constant()
        if constant or any(map(force.has_limit, free)):
            return _FarAway(tuple(Limit(form, k, force.far, 2 * constant / 3) for k in free))
        return _FarAway()
    if len(free) == 2 or not (is_held[free[0]] or force.binds(free[0])):
        raise force.refusal("holds some particles back, but not by a force between two of them")
    return _FarAway((Limit(form, free[0], force.far),) if force.has_limit(free[0]) else ())


class _Distant:
    """A triple's function at the largest distance, `far`, for which its formula has values."""

    def __init__(self, system: System, triple: Triple) -> None:
        self._force, self._space = triple_forces(system)[triple], system.space
        self._function = CheckedTriple(triple_forms_of(system)[triple], self._force.function.owner)
        self._k2_per_energy = _heaviest(system, triple)
        self._shapes = np.c_[random_shapes(200, system.space), roundest(system.space)]
        self._shapes = self._shapes / self._shapes.max(axis=0)
        values = self._at(np.outer([0.5, 1, 1], _DISTANCES))
        if np.isnan(values).all():
            self._function.refuse(np.ones(3))
        self.far = float(_DISTANCES[~np.isnan(values)][-1])
        self._r = _PROBES[self.far / 8 > _PROBES]

    def holds(self, side: int) -> bool:
        """Whether the force rises for ever as the particle that faces this side leaves."""
        values = np.array([self._leaving(side, self._r, self.far / n) for n in (4, 2, 1)])
        is_known = ~np.isnan(values).any(axis=0)
        if _grows(-values)[is_known].any():
            remedy = "So nothing is bound. Check its sign, or let it level off."
            raise self.refusal("falls without limit at large distances", remedy)
        is_barred = self._strength(self._r, values[-1]) > _IMPENETRABLE
        rises = _grows(values) & (self._r > self._force.cores[side])
        if not (rises & np.isfinite(values[-1])).any() and not (values[-1] == np.inf).all():
            return False
        if not (rises | is_barred | (self._r <= self._force.cores[side]))[is_known].all():
            raise self.refusal("holds a particle back only at some distances of the other two")
        return True

    def binds(self, side: int) -> bool:
        """Whether the limit on this side confines its pair."""
        return bool(_grows(self._leaving(side, self._r[-1] / np.array([4, 2, 1]), self.far)))

    def has_limit(self, side: int) -> bool:
        """Whether anything is left on this side, even in a narrow range of sizes."""
        count = _PER_DECADE[self._function.takes_arrays] * math.log10(self._r[-1] / self._r[0])
        r = np.geomspace(self._r[0], self._r[-1], math.ceil(count))
        values = abs(self._leaving(side, r, self.far))
        matters = self._strength(r, values) > _NEGLIGIBLE
        nearer = abs(self._leaving(side, r[matters], self.far / 2))
        return bool((values[matters] >= _FALLING * nearer).any())

    def constant(self) -> float:
        """The value when all three are far apart, which must not depend on their shape."""
        nearer, values = (self._at(self.far / n * self._shapes) for n in (2, 1))
        values = np.where(abs(values) < _FALLING * abs(nearer), 0, values)
        values = values[self._strength(self._r[-1], abs(values)) > _NEGLIGIBLE]
        if not len(values):
            return 0.0
        if len(values) < len(nearer) or not np.ptp(values) < 1e-9 * abs(values[-1]):
            raise self.refusal("has no single value when all three particles are far apart")
        return float(values[-1])

    def require_rising(self) -> None:
        values = np.array([self._at(self.far / n * self._shapes) for n in (4, 2, 1)])
        if not _grows(values).all():
            raise self.refusal("holds each particle back, but does not rise in every shape")

    def require_central_limit(self, side: int) -> None:
        """Refuse a limit that depends on the direction in which the third particle leaves."""
        r = self._r[self.far > _ASIDE * self._r]
        for cosine in (-1.0, 0.6, 1.0) if self._space > 1 else (-1.0,):
            changes = []
            for distance in (_ASIDE * r / 4, _ASIDE * r):
                usual = self._leaving(side, r, distance, float(self._space == 1))
                change = abs(self._leaving(side, r, distance, cosine) - usual)
                changes.append(np.where(change > 1e-6 * abs(usual), change, 0))
            persists = (changes[1] > _FALLING * changes[0]) & (changes[0] > 0)
            if (persists & (self._strength(r, changes[1]) > 1e-6)).sum() > 1:
                raise self.refusal("depends on the direction in which a particle has left")

    def refusal(self, fact: str, remedy: str = _REMEDY) -> Refusal:
        if self.far < SPAN[1]:  # then the formula has failed before the force could settle
            self._function.refuse(self.far * np.array([1.0, 2.0, 2.0]))
        return Refusal(f"{self._function.owner} {fact}. {remedy}")

    def _leaving(self, side: int, r: np.ndarray, distance: Any, cosine: float = 0.0) -> np.ndarray:
        sides = np.array([r, distance + cosine * r / 2, distance - cosine * r / 2])
        return self._at(np.roll(sides, side, axis=0))

    def _at(self, sides: np.ndarray) -> np.ndarray:
        return self._force.attempt(sides)

    def _strength(self, r: Any, values: np.ndarray) -> np.ndarray:
        return self._k2_per_energy * r**2 * values


def _grows(values: np.ndarray) -> np.ndarray:
    """Whether values at three distances, an octave apart, rise without limit."""
    first, second = np.diff(values, axis=0)
    is_steady = (first > 100 * _ROUNDING * abs(values[1])) & (second > 0.999 * first)
    return is_steady | (values[-1] == np.inf)
