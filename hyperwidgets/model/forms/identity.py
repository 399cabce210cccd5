"""How the cache knows a user's function or rule: by the object, and by a witness of its values."""

from types import FunctionType
from typing import Any

from ...runtime.caching import Witness, is_ours, is_unchanged, users_functions, witness_of
from ...runtime.functions import RadialFunction, function_witness, named_radii
from ...runtime.witnesses import Samples
from ..particles import Wave
from ..waves import Part
from .kinds import PairPotential, WaveForce, users_code
from .non_central import ByJ


def is_users(force: object) -> bool:
    """Whether a potential or a `WaveForce` runs a user's code, and so may change."""
    is_subclass = isinstance(force, WaveForce) and not is_ours(force)
    return is_subclass or any(True for _ in users_functions(force))


def witness(force: PairPotential) -> Witness:
    """The witness of a user's potential or `WaveForce`, as it is now."""
    return _rule_witness(force) if isinstance(force, WaveForce) else function_witness(force)


def wave_potential(
    force: PairPotential | None, wave: Wave | Part, owner: str
) -> RadialFunction | None:
    """V(r) in one wave. A user's rule is asked once, so that one function stands for the wave.

    A `ByJ` needs a `Part`. Any other force has only the central one.
    """
    if isinstance(wave, Part) and not isinstance(force, ByJ):
        if wave.name != "central":
            return None
        wave = Wave(wave.wave.l, wave.wave.S)
    if not isinstance(force, WaveForce):
        return force
    if is_users(force):
        return _rule_witness(force).potential(wave, owner)
    return force._potential_in(wave, owner)


def plainly_same(first: object, second: object) -> bool:
    """Whether two potentials are seen to agree without sampling them."""
    if first is second or (type(first) is type(second) and is_ours(first) and first == second):
        return True
    return _same_code(first, second)


def _same_code(first: object, second: object) -> bool:
    """Whether two functions have one code, closure and defaults.

    A rule makes a new lambda for each wave, and sampling them all slows two bodies fivefold.
    """
    if not isinstance(first, FunctionType) or not isinstance(second, FunctionType):
        return False

    def parts(f: FunctionType) -> list[int]:
        enclosed = [cell.cell_contents for cell in f.__closure__ or ()]
        defaults = *(f.__defaults__ or ()), *(f.__kwdefaults__ or {}).values()
        return [id(part) for part in (f.__code__, f.__globals__, *enclosed, *defaults)]

    return parts(first) == parts(second)


def _rule_witness(force: WaveForce) -> "_RuleWitness":
    return witness_of(users_code(force), lambda _: _RuleWitness(force))


class _RuleWitness(Witness):
    """The potential that a rule gave in each wave, with its samples if it is a user's."""

    def __init__(self, force: WaveForce) -> None:
        super().__init__(users_code(force))
        self._force = force
        self._answers: dict[Wave | Part, tuple[Any, Samples | None]] = {}
        self._refused: set[Wave | Part] = set()

    def potential(self, wave: Wave | Part, owner: str) -> RadialFunction | None:
        """The rule's first answer for this wave. Waves with the same code share one function."""
        if wave not in self._answers:
            try:
                new: Any = self._force._potential_in(wave, owner)
            except (TypeError, ValueError):
                self._refused.add(wave)
                raise
            new = next((V for V, _ in self._answers.copy().values() if _same_code(V, new)), new)
            self._answers.setdefault(wave, (new, function_witness(new) if is_users(new) else None))
        return self._answers[wave][0]

    def holds(self) -> bool:
        return all(map(self._holds_in, {*self._answers.copy(), *self._refused.copy()}))

    def _holds_in(self, wave: Wave | Part) -> bool:
        """Whether the rule still gives this wave the same potential, or still refuses it."""
        try:
            new = self._force._potential_in(wave, "")
        except (TypeError, ValueError):
            return wave in self._refused
        if wave in self._refused:
            return False
        old, samples = self._answers[wave]
        if samples is None:
            return plainly_same(new, old)
        if not is_unchanged(samples):
            return False
        if new is old or _same_code(new, old):
            return True
        has_same_breaks = named_radii(new, "breaks") == named_radii(old, "breaks")
        return new is not None and has_same_breaks and samples.fits(new)

    @property
    def nbytes(self) -> int:
        records = {samples for _, samples in self._answers.copy().values() if samples}
        return self._nbytes + sum(samples.nbytes for samples in records)
