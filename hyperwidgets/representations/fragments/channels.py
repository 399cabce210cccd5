"""A bound pair and a third particle: the channels in which three bodies end."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.tree import JacobiTree
from ...model.forces.limits import confining_triples, separated
from ...model.forces.of_system import hyperradial_force, pair_force, pair_forces
from ...model.forces.three_body import triple_forces
from ...model.particles import CHECKED_L, Wave, reduced_mass, total_spins
from ...model.spaces import coupled_orbits, orbital_momenta
from ...model.system import Pair, System, pair_in_wave, pair_waves
from ...model.terms import MAX_L, Term, orbit_text
from ...runtime.caching import cached
from ...runtime.checks import Refusal
from .by_j import pair_levels, relative_orbits
from .pairs import PairState, pair_limit, pair_states

MAX_CHANNELS = 100  # that a user may list
LISTED_CHANNELS = 24  # that collisions and spectra look at; for helium they reach n = 5

_MOST_STATES = 12  # of a pair in one wave
_PAIR_LENGTHS = np.geomspace(0.25, 1.5, 8)  # of its mean, at which a pair is likely to be
_ATOMS = {"e+": "Ps", "p": "H", "d": "D", "t": "T", "h": "X"}  # X is an exciton


@dataclass(frozen=True)
class Channel:
    """A bound pair and the third particle, which are at rest and far apart at the `threshold`."""

    system: System
    pair: Pair
    state: PairState
    relative: int  # the third particle's angular momentum about the pair
    threshold: float
    spin: float = 0.0  # the pair's total spin, where a term couples all the spins
    level: Term | None = None  # the pair's own J and parity, where the term has a J

    @property
    def third(self) -> int:
        return 6 - sum(self.pair)

    @property
    def mass(self) -> float:
        """The two fragments' reduced mass."""
        masses = self.system.masses
        return reduced_mass(masses[self.third - 1], sum(masses[i - 1] for i in self.pair))

    @property
    def charge(self) -> float:
        """The two fragments' Coulomb energy times their distance."""
        return sum(self.charges)

    @property
    def charges(self) -> list[float]:
        """The factors of 1/r in the forces between the third particle and the pair's members."""
        return [pair_forces(self.system, (i, self.third))[0].coulomb for i in self.pair]

    @property
    def n(self) -> int:
        """The pair's principal quantum number. On a line it counts all the states, from 1."""
        return self.state.nodes * (2 if self.system.space == 1 else 1) + self.state.l + 1

    @property
    def arms(self) -> np.ndarray:
        """The distances of the pair's two members from its centre of mass, over their distance."""
        masses = np.array([self.system.masses[i - 1] for i in self.pair])
        return self.system.reduced_mass(self.pair) / masses

    @cached_property
    def three_body_tail(self) -> tuple[np.ndarray, np.ndarray]:
        """Distances of the third particle, and the largest size of any three-body force there."""
        force = triple_forces(self.system).get((1, 2, 3))
        if force is None:
            return np.zeros(0), np.zeros(0)
        r = self.state.mean / math.sqrt(self.system.reduced_mass(self.pair)) * _PAIR_LENGTHS
        return force.on_leaving(self.system.pairs.index(self.pair), r)

    def label(self, *, whole_shell: bool = False) -> str:
        """A name such as "He+(1s) + e", or "He+(n=2) + e" where the states of a shell mix."""
        third = self.system.particles[self.third - 1].name
        if self.level is not None:
            number = f", n={self.state.nodes + 1}" * (self.state.nodes > 0)
            return f"{self._pair_name()}({self.level}{number}) + {third}"
        n, force = self.n, pair_force(self.system, self.pair, Wave(self.state.l, self.spin))
        degenerate = whole_shell and n > 1 and force.survey is None
        orbit = "eo"[self.state.l] if self.system.space == 1 else orbit_text(self.state.l).lower()
        state = f"n={n}" if degenerate else f"n={n}, {orbit}" if "=" in orbit else f"{n}{orbit}"
        if self.system.by_wave and any(self.system.particles[i - 1].spin for i in self.pair):
            state += f", S={self.spin:g}"
        return f"{self._pair_name()}({state}) + {third}"

    def _pair_name(self) -> str:
        """That of an atom or ion if one member is an electron, and else "[a b]"."""
        members = [self.system.particles[i - 1] for i in self.pair]
        a, b = sorted(members, key=lambda particle: particle.name != "e")
        net = a.charge + b.charge
        if a.name != "e" or a.charge != -1 or net < 0 or not net.is_integer():
            return f"[{a.name} {b.name}]"
        return _ATOMS.get(b.name, b.name) + {0: "", 1: "+"}.get(int(net), f"{net:g}+")


def channel_columns(
    system: System, channels: tuple[Channel, ...], free: int = 0
) -> dict[str, list]:
    """A table of the channels' quantum numbers, with labels that tell them all apart.

    There follow `free` channels of three free particles, which have no tree and -1 for a number.
    """
    labels = [channel.label() for channel in channels]
    unique = [
        f"{label}, l={channel.relative}" if labels.count(label) > 1 else label
        for channel, label in zip(channels, labels, strict=True)
    ]
    apart = " + ".join(particle.name for particle in system.particles)
    return {
        "threshold": [c.threshold for c in channels] + [0.0] * free,
        "label": unique + [f"{apart}, {number + 1}" for number in range(free)],
        "tree": [str(JacobiTree((c.pair, c.third))) for c in channels] + [""] * free,
        "n": [c.n for c in channels] + [-1] * free,
        "l": [c.state.l for c in channels] + [-1] * free,
        "l_relative": [c.relative for c in channels] + [-1] * free,
    }


@cached
def lowest_channels(system: System, term: Term, count: int) -> tuple[Channel, ...]:
    """A term's channels in rising threshold. One pair stands for all of the same kind."""
    if count > MAX_CHANNELS:
        raise Refusal(f"count={count} is beyond {MAX_CHANNELS} channels, the limit. Lower it.")
    system = separated(system)
    if confining_triples(system):
        return ()
    channels: list[Channel] = []
    kinds = {frozenset(system.particles[i - 1] for i in p): p for p in reversed(system.pairs)}
    for pair in sorted(kinds.values()):
        offset = sum(pair_limit(system, other) for other in system.pairs if other != pair)
        if not math.isfinite(offset):  # the third particle cannot leave
            continue
        if term.J is not None:
            channels += _channels_with_j(system, term, pair, offset, count)
            continue
        for l in orbital_momenta(system.space, MAX_L):
            relatives, lowest = relative_momenta(system, term, pair, l), math.inf
            for S in _pair_spins(system, term, pair, l):
                two = pair_in_wave(system, pair, Wave(l, S))
                for state in pair_states(two, l, min(count, _MOST_STATES)):
                    threshold = state.energy + offset
                    channels += [Channel(system, pair, state, r, threshold, S) for r in relatives]
                    lowest = min(lowest, threshold)
            has_enough = sum(channel.threshold <= lowest for channel in channels) >= count
            # The states of a higher wave lie higher, unless it has a force of its own.
            if (has_enough or math.isinf(lowest)) and not (system.by_wave and l < CHECKED_L):
                break
    return tuple(sorted(channels, key=lambda c: (c.threshold, c.state.l, c.relative))[:count])


def _channels_with_j(
    system: System, term: Term, pair: Pair, offset: float, count: int
) -> list[Channel]:
    third = Term(0, 1, (), J=system.particles[5 - sum(pair)].spin)
    return [
        Channel(system, pair, state, relative, state.energy + offset, level=level)
        for level, state in pair_levels(system.subsystem(pair), min(count, _MOST_STATES))
        for relative in relative_orbits(term, [level, third])
    ]


def _pair_spins(system: System, term: Term, pair: Pair, l: int) -> list[float]:
    """The total spins that the pair can have at this l, and that the third particle completes."""
    if not system.by_wave:
        return [0.0]
    third = system.particles[5 - sum(pair)].spin
    spins = [wave.S for wave in pair_waves(system, pair, [l])]
    return [S for S in spins if (term.spin or 0.0) in total_spins([S, third])]


def three_body_threshold(system: System, term: Term) -> float:
    """The energy at which the continuum begins; infinite if the forces confine.

    A force that falls for ever is taken to be outweighed by one that confines.
    """
    apart = sum(pair_limit(system, pair) for pair in system.pairs)
    central = hyperradial_force(system).limit
    if not math.isfinite(central) or confining_triples(system):
        return math.inf
    lowest = [channel.threshold for channel in lowest_channels(system, term, 1)]
    return central + min([apart if math.isfinite(apart) else math.inf, *lowest])


def relative_momenta(system: System, term: Term, pair: Pair, l: int) -> list[int]:
    """The third particle's momenta that make the term with the pair's l; none if Pauli forbids."""
    for members, diagram in zip(system.identical_sets, term.diagrams, strict=True):
        is_forbidden = term.spin is None and (len(diagram) if l % 2 else diagram[0]) == 1
        if set(pair) <= set(members) and is_forbidden:
            return []
    space, orbit = system.space, (term.L, term.parity)
    momenta = orbital_momenta(space, term.L + l)[abs(term.L - l) :]
    return [r for r in momenta if orbit in coupled_orbits(space, l, r)]
