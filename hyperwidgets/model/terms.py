"""Term symbols: the total L, the parity and the symmetry of each set of identical particles.

A multiplicity 2S + 1 fixes the Young diagram of a set's spins. Pauli's principle then gives that of
its spatial function: the same diagram for bosons, and its transpose for fermions. With a force
`ByWave` the spatial symmetry is not conserved, and a term has one multiplicity, of all the spins.
A tensor or spin-orbit force conserves only J and the parity: see `j_terms`.

On a line there is only the parity, "e" or "o". In a plane the letter stands for |M|, and "S-" is
odd under a reflection.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product

from ..runtime.checks import Refusal, TypeRefusal
from . import young
from .j_terms import J_PATTERN, checked_j, j_text, orbits_and_spins, usual_j_terms
from .particles import Particle, Wave, total_spins
from .spaces import PLACES
from .system import System, checked_system, pair_waves
from .waves import ORBITAL_LETTERS
from .young import Diagram

MAX_L = 1000

_NUMBERS = r"\d{1,9}(?:,\d{1,9})*"
# In each space: the pattern of the orbital part, its description, and its usual values.
_ORBITS = {
    1: "[eo]",
    2: rf"S[+-]|M=\d{{1,9}}|[{ORBITAL_LETTERS}]",
    3: rf"(?:L=\d{{1,9}}|[{ORBITAL_LETTERS}])[eo]?",
}
_NOTATIONS = {
    1: "a multiplicity, and the parity e or o",
    2: "a multiplicity, and a capital letter for |M| or a number as in 'M=25'; 'S-' is odd under a "
    "reflection",
    3: "a multiplicity, a capital letter for L or a number as in 'L=25', and an optional parity e "
    "or o",
}
_USUAL = {1: ["e", "o"], 2: ["S", "P", "D", "S-"], 3: ["S", "Po", "Pe", "D", "Do"]}
_TYPOGRAPHY = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹˒ᵉᵒ°⁺⁻−", "0123456789,eoo+--", " ^()") | {ord("½"): "1/2"}
_HEAVY = 2  # times the lightest mass; a term may leave out such a particle's spin, as a nucleus's


@dataclass(frozen=True)
class Term:
    """A parsed term, with one Young diagram for each set of identical particles.

    The diagrams are those of the spatial function, unless the term has a total `spin`. Then all
    the spins are coupled to it, and the diagrams are those of exchanging spin and place together.
    `stated` is a multiplicity of particles that are all different. It changes no level.

    A term with a `J` is a sum over every L and S that make it. Its own `L` is the least of those.

    On a line L is 0 or 1, for an even or an odd state. In a plane it is |M|, and the parity is
    (-1)^L, but -1 for "S-". The `space` serves only to write the term.
    """

    L: int
    parity: int
    diagrams: tuple[Diagram, ...]
    text: str = field(default="", compare=False)
    spin: float | None = None
    stated: int | None = field(default=None, compare=False)
    space: int = field(default=3, compare=False)
    J: float | None = None

    @staticmethod
    def with_j(system: System, J: float, parity: int) -> "Term":
        """The term of a J and a parity that the system can have."""
        L = orbits_and_spins(system, J, parity)[0][0]
        return replace(Term.with_spin(system, L, parity, 0, j_text(J, parity)), spin=None, J=J)

    @staticmethod
    def with_spin(system: System, L: int, parity: int, spin: float, text: str = "") -> "Term":
        """The term in which all the spins are coupled to `spin`."""
        diagrams = tuple((1,) * n if particle.is_fermion else (n,) for particle, n in _sets(system))
        total = spin if _has_spins(system) else None
        return Term(L, parity, diagrams, text, total, space=system.space)

    @staticmethod
    def parse(text: "str | Term | None", system: System) -> "Term":
        """Read "3Po", "S", "1L=35", "1,3Po" (a multiplicity per set), "S[2,1]" or "1/2+"."""
        checked_system(system)
        if isinstance(text, Term):
            return text
        if not isinstance(text, str):
            raise TypeRefusal(f"term={text!r} is not text. Write it like {default_term(system)!r}.")
        if system.space == 3 and (match := J_PATTERN.fullmatch(text.translate(_TYPOGRAPHY))):
            return Term.with_j(system, *checked_j(text, match, system))
        if system.by_j:
            raise Refusal(
                f"term={text!r} does not fit: a tensor or spin-orbit force mixes L and S, so a "
                f"term is J and then the parity. Try {', '.join(map(repr, usual_terms(system)))}."
            )
        match = _matched(text, system)
        multiplicities, wave, brackets = match.groups()
        L, parity = _checked_orbit(text, wave, system)
        if brackets and multiplicities:
            raise Refusal(
                f"term={text!r} gives the symmetry twice. Keep the multiplicity or the diagram."
            )
        given = _numbers(multiplicities or "")
        if system.by_wave:
            spin = _total_spin(text, given, bool(brackets), L, system)
            return Term.with_spin(system, L, parity, spin, match[0])
        if given == (2,) and _is_molecular_ion(system):
            # The electron's state is taken to be gerade, so the nuclei's exchange gives the parity.
            is_even = parity > 0 or wave == "S-"
            nuclear = min(_multiplicities(*_sets(system)[0])[(2,) if is_even else (1, 1)])
            return Term.parse(f"{nuclear}{wave}", system)
        stated = None
        if given and not _spinning_sets(system):
            _require_distinct_multiplicity(text, given, system)
            stated, given = given[0], ()
        if brackets:
            diagrams = _explicit_diagrams(text, brackets, system)
        else:
            diagrams = _diagrams_from_spin(text, given, system)
        return Term(L, parity, diagrams, match[0], stated=stated, space=system.space)

    def with_orbit(self, L: int, parity: int) -> "Term":
        """The term of the same spins and exchange symmetry, with another L and parity."""
        text = re.sub(_ORBITS[self.space], _wave_text(self.space, L, parity), self.text)
        return replace(self, L=L, parity=parity, text=text)

    def has_spins_of(self, other: "Term") -> bool:
        """Whether an operator that does not act on spin can join the two terms."""
        is_contradicted = self.stated and other.stated and self.stated != other.stated
        return (self.diagrams, self.spin) == (other.diagrams, other.spin) and not is_contradicted

    def __str__(self) -> str:
        wave = _wave_text(self.space, self.L, self.parity)
        if self.spin is not None:
            return self.text or f"{2 * self.spin + 1:g}{wave}"
        return self.text or wave + "".join(map(_bracketed, self.diagrams))

    @property
    def pair_wave(self) -> Wave:
        """The wave of two particles in this term."""
        return Wave(self.L, self.spin or 0.0)


def orbit_text(L: int) -> str:
    """The letter for L, or its number where the letters end.

    >>> orbit_text(8), orbit_text(35)
    ('L', 'L=35')
    """
    return ORBITAL_LETTERS[L : L + 1] or f"L={L}"


def default_term(system: System) -> str:
    """The S term of the most symmetric spatial wave function that the spins allow.

    Where all spins are coupled, those of different sets are parallel, as in the deuteron. If the
    forces need a J, it is that total spin.
    """
    symmetries, coupled = [], 0
    for particle, n in _sets(system):
        multiplicities = _multiplicities(particle, n)
        diagram = max(multiplicities)
        lowest = min(multiplicities[diagram])
        coupled += lowest - 1
        symmetries.append((diagram, lowest if _diagrams(particle, n, lowest) == [diagram] else 0))
    wave = _USUAL[system.space][0]
    single = [p.spin for p in system.particles if system.particles.count(p) == 1]
    if system.by_j:
        return j_text(sum(single) + coupled / 2, 1)
    if system.by_wave and _has_spins(system):
        return f"{2 * sum(single) + coupled + 1:g}{wave}"
    return _term_text(system, symmetries, wave)


def usual_terms(system: System) -> list[str]:
    """The terms up to L = 2, with every total spin; for spinless sets, with every diagram."""
    if system.by_j:
        return list(dict.fromkeys([default_term(system), *usual_j_terms(system)]))
    orbits = {wave: _orbit(wave) for wave in _USUAL[system.space]}
    count = len(system.particles)
    waves = [wave for wave, (L, parity) in orbits.items() if count > 2 or parity == (-1) ** L]
    if system.by_wave:
        texts = [
            f"{multiplicity}{wave}" if _has_spins(system) else wave
            for wave in waves
            for multiplicity in _total_multiplicities(system, orbits[wave][0])
        ]
        return sorted(texts, key=lambda text: text != default_term(system))
    choices = list(product(*(_symmetries(particle, n) for particle, n in _sets(system))))
    pairs = [(choice, wave) for wave in waves for choice in choices]
    if len(system.particles) == 2 and system.identical_sets:  # their exchange gives (-1)^L
        pairs = [(c, wave) for c, wave in pairs if (c[0][0] == (1, 1)) == (orbits[wave][1] < 0)]
    return [_term_text(system, choice, wave) for choice, wave in pairs]


def _term_text(system: System, symmetries: Sequence[tuple[Diagram, int]], wave: str) -> str:
    """Write a term with multiplicities if they name every diagram, and else with diagrams."""
    if not all(multiplicity for _, multiplicity in symmetries):
        return wave + "".join(_bracketed(diagram) for diagram, _ in symmetries)
    sets = zip(symmetries, _sets(system), strict=True)
    numbers = [str(multiplicity) for (_, multiplicity), (particle, _) in sets if particle.spin]
    return ",".join(numbers[:1] if len(set(numbers)) == 1 else numbers) + wave


def _wave_text(space: int, L: int, parity: int) -> str:
    letter = "e" if parity > 0 else "o"
    if space == 2:
        return "S-" if (L, parity) == (0, -1) else orbit_text(L).replace("L=", "M=")
    return letter if space == 1 else orbit_text(L) + letter


def _orbit(wave: str) -> tuple[int, int]:
    """L and the parity, from a text that one of the `_ORBITS` has matched."""
    name = wave.rstrip("eo+-")
    if not name:
        return (0, 1) if wave == "e" else (1, -1)
    L = int(name[2:]) if "=" in name else ORBITAL_LETTERS.index(name)
    return L, {"e": 1, "o": -1, "-": -1}.get(wave[-1], (-1) ** L)


def _matched(text: str, system: System) -> re.Match[str]:
    """The multiplicities, the orbital part and the diagrams, in the notation of the system."""
    plain, here = text.translate(_TYPOGRAPHY), system.space
    matches = {
        space: re.fullmatch(rf"({_NUMBERS})?({orbit})((?:\[{_NUMBERS}\])*)", plain, re.ASCII)
        for space, orbit in _ORBITS.items()
    }
    if match := matches[here]:
        return match
    fault = "cannot be read: a term is"
    if others := [space for space, match in matches.items() if match]:
        fault = (
            f"is for particles {PLACES[others[-1]]}, and those of {system.name} are "
            f"{PLACES[here]}. There a term is"
        )
    example = default_term(system)
    if here == 2 and (in_space := matches[3]) and (L := _orbit(in_space[2])[0]) <= MAX_L:
        example = plain.replace(in_space[2], _wave_text(2, L, (-1) ** L))
    raise Refusal(f"term={text!r} {fault} {_NOTATIONS[here]}. Try {example!r}.")


def _checked_orbit(text: str, wave: str, system: System) -> tuple[int, int]:
    (L, parity), count = _orbit(wave), len(system.particles)
    if L > MAX_L:
        raise Refusal(f"term={text!r} is beyond L = {MAX_L}, the limit. Lower it.")
    if parity != (-1) ** L and system.space == 2 and count == 2:
        raise Refusal(
            f"term={text!r} is impossible: two particles with M = 0 are even under a reflection. "
            "Leave out the minus."
        )
    if parity != (-1) ** L and system.space == 3 and (count == 2 or (count == 3 and L == 0)):
        raise Refusal(
            f"term={text!r} is impossible: {count} particles with L = {L} always have "
            f"{'odd' if L % 2 else 'even'} parity. Leave out the parity letter."
        )
    return L, parity


def _sets(system: System) -> list[tuple[Particle, int]]:
    """The particle of each set of identical ones, and their number."""
    return [(system.particles[members[0] - 1], len(members)) for members in system.identical_sets]


def _spinning_sets(system: System) -> list[Particle]:
    return [particle for particle, _ in _sets(system) if particle.spin]


def _light_spins(system: System) -> list[float]:
    return [p.spin for p in system.particles if p.mass < _HEAVY * min(system.masses)]


def _is_molecular_ion(system: System) -> bool:
    """Two identical nuclei with spin, and one light particle of spin 1/2."""
    is_pair_and_third = len(system.particles) == 3 and len(_spinning_sets(system)) == 1
    return is_pair_and_third and _light_spins(system) == [0.5]


def _require_distinct_multiplicity(text: str, given: tuple[int, ...], system: System) -> None:
    """Refuse a multiplicity that neither the light particles nor all of them can have."""
    every = [particle.spin for particle in system.particles]
    totals = {*total_spins(_light_spins(system)), *total_spins(every)}
    possible = sorted(round(2 * S + 1) for S in totals)
    if len(given) > 1 or given[0] not in possible:
        raise Refusal(
            f"term={text!r} is impossible: the spins {', '.join(f'{s:g}' for s in every)} make the "
            f"multiplicity {' or '.join(map(str, possible))}. Give one of those, or none."
        )


def _has_spins(system: System) -> bool:
    return any(particle.spin for particle in system.particles)


def _total_multiplicities(system: System, L: int) -> list[int]:
    """The values of 2S + 1 that all the spins can make together."""
    spins = total_spins(particle.spin for particle in system.particles)
    if len(system.particles) == 2:
        spins = [wave.S for wave in pair_waves(system, (1, 2), [L])]
    return [round(2 * S + 1) for S in spins]


def _total_spin(text: str, given: tuple[int, ...], brackets: bool, L: int, system: System) -> float:
    """The S of all the spins together, from the multiplicities `given` for a force by wave."""
    possible = _total_multiplicities(system, L)
    if not possible:
        raise Refusal(
            f"term={text!r} is impossible: two identical particles with no spin have an even "
            f"parity. Try {default_term(system)!r}."
        )
    choices = " or ".join(map(str, possible))
    if brackets or len(given) > 1 or (not given and len(possible) > 1):
        raise Refusal(
            f"term={text!r} does not fit: with a force that depends on the wave, a term has no "
            f"diagram and one multiplicity, that of all the spins: {choices}. "
            f"Try {default_term(system)!r}."
        )
    multiplicity = given[0] if given else possible[0]
    if multiplicity not in possible:
        spins = ", ".join(f"{particle.spin:g}" for particle in system.particles)
        is_identical_pair = len(system.particles) == 2 and system.identical_sets
        rule = f" of identical particles with L = {L}" if is_identical_pair else ""
        raise Refusal(
            f"term={text!r} is impossible: the spins {spins}{rule} cannot make the multiplicity "
            f"{multiplicity}. Use {choices}."
        )
    return (multiplicity - 1) / 2


def _explicit_diagrams(text: str, brackets: str, system: System) -> tuple[Diagram, ...]:
    diagrams = tuple(_numbers(rows) for rows in re.findall(_NUMBERS, brackets))
    sizes = [len(members) for members in system.identical_sets]
    well_formed = all(d == tuple(sorted(d, reverse=True)) and d[-1] > 0 for d in diagrams)
    if [sum(diagram) for diagram in diagrams] != sizes or not well_formed:
        example = "S" + "".join(f"[{size}]" for size in sizes)
        raise Refusal(
            f"term={text!r} is impossible: the sets of identical particles have sizes {sizes}, and "
            f"each needs one diagram of as many boxes, longest row first. Try {example!r}."
        )
    return diagrams


def _diagrams_from_spin(text: str, given: tuple[int, ...], system: System) -> tuple[Diagram, ...]:
    """Each set's spatial diagram, from one multiplicity for all sets with spin or one for each."""
    spinning = _spinning_sets(system)
    if len(given) == 1:
        given *= len(spinning)
    if len(given) != len(spinning):
        raise Refusal(
            f"term={text!r} does not fit: this system has {len(spinning)} set(s) of identical "
            f"particles with spin, and each needs a multiplicity. Try {default_term(system)!r}."
        )
    multiplicities = dict(zip(spinning, given, strict=True))
    return tuple(_diagram_for(text, p, n, multiplicities.get(p, 1)) for p, n in _sets(system))


def _diagram_for(text: str, particle: Particle, n: int, multiplicity: int) -> Diagram:
    diagrams = _diagrams(particle, n, multiplicity)
    who = f"{n} particles {particle.name!r} of spin {particle.spin:g}"
    if not diagrams:
        possible = sorted(set().union(*_multiplicities(particle, n).values()))
        raise Refusal(
            f"term={text!r} is impossible: {who} cannot have the multiplicity {multiplicity}. "
            f"Use {' or '.join(map(str, possible))}."
        )
    if len(diagrams) > 1:
        options = [_bracketed(diagram) for diagram in diagrams]
        raise Refusal(
            f"term={text!r} is ambiguous: {who} reach this spin with the spatial symmetry "
            f"{' or '.join(options)}. Name one, as in 'S{options[0]}'."
        )
    return diagrams[0]


def _symmetries(particle: Particle, n: int) -> list[tuple[Diagram, int]]:
    """The spatial diagrams of a set, each with a multiplicity that names it alone, or 0."""
    allowed, symmetries = _multiplicities(particle, n), []
    for diagram in allowed if particle.spin else young.diagrams(n):
        naming = [m for m in allowed.get(diagram, ()) if _diagrams(particle, n, m) == [diagram]]
        symmetries.append((diagram, min(naming, default=0)))
    return symmetries


def _diagrams(particle: Particle, n: int, multiplicity: int) -> list[Diagram]:
    """The spatial diagrams of n identical particles that go with a multiplicity."""
    return [d for d, possible in _multiplicities(particle, n).items() if multiplicity in possible]


@lru_cache
def _multiplicities(particle: Particle, n: int) -> dict[Diagram, set[int]]:
    """The values of 2S + 1 for each spatial diagram that Pauli's principle allows."""
    allowed = {}
    for spatial in young.diagrams(n):
        of_spins = young.transposed(spatial) if particle.is_fermion else spatial
        if multiplicities := young.spin_multiplicities(of_spins, particle.spin):
            allowed[spatial] = multiplicities
    return allowed


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(int(number) for number in text.split(",") if number)


def _bracketed(diagram: Diagram) -> str:
    return f"[{','.join(map(str, diagram))}]"
