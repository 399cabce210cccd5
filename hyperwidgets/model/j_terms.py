"""Terms of definite J and parity, such as "1/2+", and the L and S of which they are made."""

import re

from ..runtime.checks import Refusal
from .forms.non_central import InWaves
from .particles import total_spins
from .system import System, forms_of, j_waves, pair_parts
from .waves import ORBITAL_LETTERS, JWave, momentum_text

MAX_J = 30
_USUAL = 4  # values of J that are offered, from the lowest

J_PATTERN = re.compile(r"(?:J=)?(\d{1,9})(/2|\.5|\.0)?([+-])", re.ASCII)


def j_text(J: float, parity: int) -> str:
    return momentum_text(J) + ("+" if parity > 0 else "-")


def waves_of_pair(two: System, J: float, parity: int) -> list[JWave]:
    """The waves of two particles that have this J and parity, in rising l."""
    highest = round(J + sum(particle.spin for particle in two.particles))
    return [w for w in j_waves(two, (1, 2), range(parity < 0, highest + 1, 2)) if w.j == J]


def orbits_and_spins(system: System, J: float, parity: int) -> list[tuple[int, float]]:
    """Every L and total spin S that make this J and parity."""
    count = len(system.particles)
    if count == 2:
        return [(wave.l, wave.S) for wave in waves_of_pair(system, J, parity)]
    spins = total_spins(particle.spin for particle in system.particles)
    every = [(int(L), S) for S in spins for L in total_spins([J, S]) if L % 1 == 0]
    return sorted((L, S) for L, S in every if L or parity > 0 or count > 3)


def usual_j_terms(system: System) -> list[str]:
    """The terms of the lowest few J."""
    lowest = sum(particle.spin for particle in system.particles) % 1
    every = [(lowest + step, parity) for step in range(_USUAL) for parity in (1, -1)]
    return [j_text(*term) for term in every if orbits_and_spins(system, *term)]


def checked_j(text: str, match: re.Match[str], system: System) -> tuple[float, int]:
    """J and the parity of a text that `J_PATTERN` has matched."""
    number, fraction, sign = match.groups()
    J = int(number) / (2 if fraction == "/2" else 1) + (0.5 if fraction == ".5" else 0)
    parity = 1 if sign == "+" else -1
    if J > MAX_J:
        raise Refusal(f"term={text!r} is beyond J = {MAX_J}, the limit. Lower it.")
    if not orbits_and_spins(system, J, parity):
        spins = [particle.spin for particle in system.particles]
        rule = f"the spins {', '.join(map(momentum_text, spins))} and an orbit cannot make "
        if (J + sum(spins)) % 1:
            rule += f"a {'half-integer' if J % 1 else 'whole'} J"
        else:
            rule += f"J = {momentum_text(J)} with that parity"
            rule += ", as the two are identical" * (len(spins) == 2 and bool(system.identical_sets))
        choices = ", ".join(map(repr, usual_j_terms(system)))
        raise Refusal(f"term={text!r} is impossible: {rule}. Try {choices}.")
    return J, parity


def require_felt(system: System) -> None:
    """Refuse a tensor or spin-orbit part that vanishes for every pair that is given one.

    So too a table by wave that no pair can feel, or with an entry that earlier ones hide.
    """
    forms = forms_of(system)
    for table in {id(form): form for form in forms.values() if type(form) is InWaves}.values():
        pairs = [pair for pair in forms if forms[pair] is table]
        momenta = range(len(ORBITAL_LETTERS))
        table.require_felt([wave for pair in pairs for wave in j_waves(system, pair, momenta)])
    given, felt = set[str](), set[str]()
    for pair in system.pairs if system.by_j else ():
        for wave in j_waves(system, pair):
            parts = pair_parts(system, pair, wave).keys()
            given |= parts
            if wave.S:
                felt |= parts & {"spin_orbit", *["tensor"] * (wave.S >= 1)}
    for name, least in (("tensor", "1"), ("spin_orbit", "1/2")):
        if name in given - felt:
            raise Refusal(
                f"The {name} part has no effect in {system.name}: it needs a pair with a total "
                f"spin of {least} or more. Give the particles their spins, or leave that part out."
            )
