"""Whether two potentials are the same force. Users' functions can only be compared by value."""

from collections.abc import Mapping, Sequence

from ...runtime.checks import Refusal
from ...runtime.functions import CheckedFunction, RadialFunction
from ..forms.identity import is_users, plainly_same, wave_potential
from ..forms.kinds import ByWave, PairPotential, UnsavedFunction, WaveForce, users_code
from ..particles import Wave
from ..potentials import Contact
from ..waves import JWave, Part, coefficients
from .survey import Survey


def same_function(
    first: RadialFunction | None, second: RadialFunction | None, k2_per_energy: float
) -> bool:
    """Whether two potentials agree wherever a solver would look."""
    if plainly_same(first, second):
        return True
    if first is None or second is None or Contact in (type(first), type(second)):
        return False
    try:
        a, b = (Survey(CheckedFunction(V, ""), k2_per_energy) for V in (first, second))
        return a.agrees_with(b) and b.agrees_with(a)
    except ValueError:
        return True  # a failing function is reported where it is used, with its pair and radius


def require_same_force(
    forces: Mapping[tuple[int, int], PairPotential | None],
    waves: Sequence[Wave | Part],
    k2_per_energy: float,
) -> None:
    """Refuse pairs of identical particles whose forces differ in one of these waves.

    This also tries out the rule of a `WaveForce`, so that a faulty one is refused at once.
    """
    rules = [users_code(force) for force in forces.values() if isinstance(force, WaveForce)]
    if any(isinstance(rule, UnsavedFunction) for rule in rules):
        return
    pair_with: dict[int, tuple[int, int]] = {}  # the first pair that has each object as its force
    for pair, force in forces.items():
        pair_with.setdefault(id(force), pair)
    first, *others = pair_with.values()
    for wave in waves if rules else waves[:1]:
        V = wave_potential(forces[first], wave, f"The potential of pair {first}")
        for pair in others:
            W = wave_potential(forces[pair], wave, f"The potential of pair {pair}")
            if not same_function(V, W, k2_per_energy):
                raise Refusal(
                    f"Pairs {first} and {pair} have different potentials, but their particles are "
                    "identical and must feel the same forces. Give the pairs one potential, or "
                    "give the particles different names."
                )


def require_same_tensor(
    force: PairPotential | None, pair: tuple[int, int], waves: list[JWave], k2_per_energy: float
) -> None:
    """Refuse a tensor part that differs between one of these waves and that of l + 2."""
    if isinstance(users_code(force), UnsavedFunction):
        return
    for wave in waves:
        higher = wave._replace(l=wave.l + 2)
        if higher.l <= wave.j + wave.S:
            parts = (Part(each, "tensor") for each in (wave, higher))
            V, W = (wave_potential(force, part, f"The potential of pair {pair}") for part in parts)
            if not same_function(V, W, k2_per_energy):
                raise Refusal(
                    f"Pair {pair} has different tensor parts in the waves {wave} and {higher}, "
                    "which a tensor force mixes. Give both the same `tensor`, or neither any. In a "
                    f"table, name them together as {wave}-{higher}."
                )


def distinct_j_waves_of(parts: Mapping[JWave, Mapping[str, CheckedFunction]]) -> list[JWave]:
    """The first wave in which each set of parts acts, with each choice of their signs.

    Higher waves have other multiples of the same functions, and so much the same ranges and cores.
    """
    first: dict[object, JWave] = {}
    known: list[object] = []

    def number_of(function: object) -> int:
        known.append(function)
        return next(n for n, other in enumerate(known) if plainly_same(function, other))

    for wave, own in parts.items():
        acting = {name: c > 0 for name, c in coefficients(wave, wave).items() if name in own}
        first.setdefault(tuple((number_of(own[n].function), c) for n, c in acting.items()), wave)
    return list(first.values())


def distinct_waves_of(
    force: ByWave, pair: tuple[int, int], waves: list[Wave], k2_per_energy: float
) -> list[Wave | None]:
    """The first of these waves for each different potential that a rule gives."""
    needs_sampling = is_users(force)

    def same(V: RadialFunction | None, W: RadialFunction | None) -> bool:
        return same_function(V, W, k2_per_energy) if needs_sampling else plainly_same(V, W)

    distinct: dict[Wave | None, RadialFunction | None] = {}
    for wave in waves:
        V = wave_potential(force, wave, f"The potential of pair {pair}")
        if not any(same(V, W) for W in distinct.values()):
            distinct[wave] = V
    return list(distinct)
