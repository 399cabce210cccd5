"""A few-body system: its particles, forces and units."""

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, FrozenInstanceError, dataclass, fields, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NoReturn

import numpy as np

from ..runtime.caching import cached, one_call
from ..runtime.checks import Refusal, TypeRefusal, finite_number, whole_number
from ..runtime.functions import CheckedFunction, RadialFunction
from ..runtime.triples import TripleFunction, triple_witness
from .arguments import Pair as Pair
from .arguments import Triple as Triple
from .arguments import (
    checked_length,
    checked_pair,
    checked_pair_function,
    checked_particles,
    checked_potential,
    checked_three_body,
    require_contact_on_line,
)
from .catalogue import CATALOGUE, catalogue_name
from .forms.charges import Law, Screened, Softened
from .forms.identity import is_users, wave_potential, witness
from .forms.kinds import (
    ByWave,
    PairPotential,
    UnsavedFunction,
    WaveForce,
    checked_function,
    function_text,
    users_code,
)
from .forms.non_central import ByJ, summed_parts
from .forms.tabulated.potential import in_units
from .forms.three_body import function_and_order
from .particles import CHECKED_L, Particle, Wave, reduced_mass, total_spins
from .potentials import Contact
from .spaces import PLACES, checked_space, orbital_momenta
from .survey.comparison import (
    distinct_j_waves_of,
    distinct_waves_of,
    require_same_force,
    require_same_tensor,
)
from .survey.triangles import require_symmetric
from .units import Units
from .waves import PARTS, JWave, Part, with_every_j


@dataclass(eq=False, init=False, repr=False)
class System:
    """Particles and the forces between them. Immutable; `replace` gives a changed copy.

    Parameters
    ----------
    particles
        Two or more `Particle`s, counted from 1. At most one has an infinite mass.
    potential
        One V(r) for all pairs, or `{(1, 2): V, ...}`. Coulomb terms are added to it.
        Identical particles must feel the same forces. In place of V(r), a `potentials.ByWave`
        gives one for each orbital momentum and spin of the pair. A `potentials.NonCentral` or a
        `potentials.ByJ` has tensor and spin-orbit forces.
    units
        The name of some `Units`, such as "atomic", "nuclear" or "semiconductor", or your own.
    three_body
        V(r12, r13, r23), which is summed over all triples i < j < k with the distances r_ij, r_ik
        and r_jk; or `{(1, 2, 3): V, ...}`. It must be symmetric in identical particles.
    hyperradial
        W(R), added to the potential energy: a trap, or a force between all the particles at once.
    extra
        `extra(R, channels)` returns a real symmetric matrix that is added to k^2(R). `channels`
        describes its rows; `channels.K` holds their degrees.
    name
        A title for tables and figures.
    space
        The number of dimensions in which a particle moves: 1 for a line, 2 for a plane, or 3.
    softening
        On a line, a length a. The charges then act by 1 / sqrt(r^2 + a^2), as 1/r has no meaning.
    screening
        In a plane, a monolayer's length r0. The charges then act by Rytova and Keldysh's force,
        which is a logarithm near by, and 1/r beyond r0.
    dielectric
        The dielectric constant around the particles, which divides the charges' force. For a
        monolayer it is the mean of those above and below, and it also divides r0.

    Examples
    --------
    >>> helium = hw.System.named("He")
    >>> helium.masses, helium.identical_sets
    ((1.0, 1.0, inf), ((1, 2),))
    >>> hw.System([hw.Particle("b", mass=1)] * 4, potential=lambda r: -np.exp(-r)).dimension
    9
    >>> hw.System(helium.particles, space=1, softening=1).dimension
    2
    """

    particles: tuple[Particle, ...]
    potential: PairPotential | Mapping[Pair, PairPotential] | None
    _: KW_ONLY
    units: Units
    three_body: TripleFunction | Mapping[Triple, TripleFunction] | None
    hyperradial: RadialFunction | None
    extra: Callable[[float, Any], Any] | None
    name: str
    space: int
    softening: float | None
    screening: float | None
    dielectric: float

    def __init__(
        self,
        particles: Iterable[Particle],
        potential: PairPotential | Mapping[Pair, PairPotential] | None = None,
        *,
        units: str | Units = "atomic",
        three_body: TripleFunction | Mapping[Triple, TripleFunction] | None = None,
        hyperradial: RadialFunction | None = None,
        extra: Callable[[float, Any], Any] | None = None,
        name: str = "",
        space: int = 3,
        softening: float | None = None,
        screening: float | None = None,
        dielectric: float = 1.0,
    ) -> None:
        members, space = checked_particles(particles), checked_space(space)
        units = units if isinstance(units, Units) else Units.named(units)
        vars(self).update(
            particles=members,
            potential=checked_potential(potential, len(members), units),
            units=units,
            three_body=checked_three_body(three_body, len(members)),
            hyperradial=checked_pair_function(hyperradial, "hyperradial", units),
            extra=checked_function(extra, "extra"),
            name=str(name) or " ".join(particle.name for particle in members),
            space=space,
            softening=checked_length(softening, "softening", 1, space),
            screening=checked_length(screening, "screening", 2, space),
            dielectric=finite_number(dielectric, "dielectric", positive=True),
        )
        _require_forces_of_space(self)
        with one_call():
            _compare_like_pairs(self)

    @staticmethod
    def named(name: str) -> "System":
        """A ready-made system, such as "He", "H-", "Ps-", "H2+" or "p p mu"; see `names`."""
        name = catalogue_name(name)
        particles, potential, options = CATALOGUE[name]
        return System(particles, potential, name=name, **options)

    @staticmethod
    def names() -> tuple[str, ...]:
        """The names that `named` knows."""
        return tuple(CATALOGUE)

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
        """d = space (N - 1), the number of coordinates besides the centre of mass."""
        return self.space * (len(self.particles) - 1)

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
        """Whether charges are the only source of force, and act by 1/r."""
        is_bare = self.softening is None and self.screening is None
        others = self.three_body, self.hyperradial, self.extra
        return is_bare and not self.potential and all(force is None for force in others)

    @property
    def by_wave(self) -> bool:
        """Whether any pair's force depends on its wave, so that a term couples all the spins."""
        return any(isinstance(form, WaveForce) for form in self._forms.values())

    @property
    def by_j(self) -> bool:
        """Whether any pair's force is a `NonCentral` or a `ByJ`, so that a term must give J."""
        return any(isinstance(form, ByJ) for form in self._forms.values())

    def reduced_mass(self, pair: Pair) -> float:
        """The pair's reduced mass."""
        i, j = checked_pair(pair, len(self.particles))
        return reduced_mass(self.particles[i - 1].mass, self.particles[j - 1].mass)

    def coulomb_strength(self, pair: Pair) -> float:
        """The pair's Coulomb energy times its distance when far apart, in the system's units."""
        first, second = (self.particles[n - 1] for n in checked_pair(pair, len(self.particles)))
        return self.units.coulomb * first.charge * second.charge / self.dielectric

    def pair_potential(
        self, pair: Pair, wave: tuple[float, ...] | None = None
    ) -> CheckedFunction | None:
        """The pair's V(r) without its Coulomb term, checked and taking arrays; None if absent.

        A `ByWave` needs the `wave`, as (l, S). A `NonCentral` or a `ByJ` needs it as (l, S, j), and
        V is then the diagonal element in that wave.
        """
        pair = checked_pair(pair, len(self.particles))
        form, owner = self._forms[pair], f"The potential of pair {pair}"
        if not isinstance(form, WaveForce):
            return None if form is None else CheckedFunction(form, owner)
        wave = _checked_wave(self, pair, wave)
        if isinstance(wave, JWave):
            summed = summed_parts({wave: pair_parts(self, pair, wave)})
            return summed and CheckedFunction(summed, f"{owner} in {wave}")
        if wave.l > CHECKED_L:
            require_equal_forces(self, pair, wave)
        V = in_units(wave_potential(form, wave, owner), self.units)
        return None if V is None else CheckedFunction(V, f"{owner} for l={wave.l}, S={wave.S:g}")

    def hyperradial_potential(self, R: Any) -> Any:
        """W(R), checked; zero if the system has none."""
        if self.hyperradial is None:
            return np.zeros(np.shape(R))
        return CheckedFunction(self.hyperradial, "The hyper-radial potential", "R")(R)

    def subsystem(self, members: Sequence[int]) -> "System":
        """The fragment made of these particles, renumbered from 1, with the forces among them."""
        potential: dict[Pair, Any] = {
            (a, b): self._forms[checked_pair((i, j), len(self.particles))]
            for (a, i), (b, j) in combinations(enumerate(members, 1), 2)
        }
        particles = [self.particles[number - 1] for number in members]
        three_body = {}
        for (i, j, k), force in self._triple_forms.items():
            if force is not None and {i, j, k} <= set(members):
                a, b, c = (list(members).index(number) + 1 for number in (i, j, k))
                three_body[a, b, c] = force
        setting = setting_of(self)
        return System(particles, potential, units=self.units, three_body=three_body, **setting)

    @cached_property
    def _forms(self) -> dict[Pair, PairPotential | None]:
        if isinstance(self.potential, Mapping):
            return {pair: self.potential.get(pair) for pair in self.pairs}
        return dict.fromkeys(self.pairs, self.potential)

    @cached_property
    def _triple_forms(self) -> dict[Triple, Any]:
        if self.three_body is None:
            return {}
        triples = combinations(range(1, len(self.particles) + 1), 3)
        if isinstance(self.three_body, Mapping):
            return {triple: self.three_body.get(triple) for triple in triples}
        return dict.fromkeys(triples, self.three_body)

    @cached_property
    def _key(self) -> tuple[object, ...]:
        """What equal systems share. A user's function counts by id: its == may mean anything."""
        ids = {id(force): id(users_code(force)) for force in self._users_forces}
        forces = [ids.get(id(force), force) for force in (*self._forms.values(), self.hyperradial)]
        extra = self.extra if isinstance(self.extra, UnsavedFunction | None) else id(self.extra)
        parts = map(function_and_order, self._triple_forms.values())
        of_triples = [(id(f) if is_users(f) else f, order) for f, order in parts]
        return self.particles, self.units, *forces, *of_triples, extra, *setting_of(self).values()

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)  # once, as a table has many numbers

    @cached_property
    def _users_forces(self) -> list[Any]:
        distinct = {id(force): force for force in [*self._forms.values(), self.hyperradial]}
        return list(filter(is_users, distinct.values()))

    @cached_property
    def _users_three_body(self) -> list[Any]:
        functions = (function_and_order(force)[0] for force in self._triple_forms.values())
        return list(filter(is_users, {id(function): function for function in functions}.values()))

    def _witnesses(self) -> list[object]:
        """For the cache: the witnesses of the user's functions, and `extra`, which has none."""
        of_triples = map(triple_witness, self._users_three_body)
        return [*map(witness, self._users_forces), *of_triples, self.extra]

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise FrozenInstanceError(
            f"A System cannot be changed in place, so {name!r} stays. Make another with "
            "system.replace(...) or hw.vary."
        )

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        # The key is left out: it holds object ids, which mean nothing in another process.
        return {field.name: getattr(self, field.name) for field in fields(self)}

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


def setting_of(system: System) -> dict[str, Any]:
    """The arguments that say where the particles are, and how their charges act there."""
    names = "space", "softening", "screening", "dielectric"
    return {name: getattr(system, name) for name in names}


def unusual_setting(system: System) -> dict[str, Any]:
    """Those of these arguments that differ from their defaults."""
    usual = {"space": 3, "dielectric": 1}
    return {name: value for name, value in setting_of(system).items() if value != usual.get(name)}


def law_of_charges(system: System, pair: Pair) -> Law | None:
    """The force between a pair's charges, if they have one and it is not 1/r."""
    strength = system.coulomb_strength(pair)
    if strength and system.softening is not None:
        return Softened(strength, system.softening)
    if strength and system.screening is not None:
        return Screened(strength, system.screening / system.dielectric)
    return None


def forms_of(system: System) -> dict[Pair, Any]:
    """Each pair's potential as it was given, or None."""
    return dict(system._forms)


def triple_forms_of(system: System) -> dict[Triple, Any]:
    """Each triple's three-body force, or None. It is empty if the system has none."""
    return dict(system._triple_forms)


def pairs_of(triple: Triple) -> list[Pair]:
    """A triple's pairs, in the order of its force's arguments."""
    return list(combinations(triple, 2))


def kinds_of_triple(system: System) -> dict[Triple, tuple[Triple, ...]]:
    """The triples with a force that differ only by identical particles, under the first of them."""
    kinds: dict[tuple[int, ...], list[Triple]] = {}
    for triple, force in system._triple_forms.items():
        if force is not None:
            kind = sorted(system.particles.index(system.particles[n - 1]) for n in triple)
            kinds.setdefault(tuple(kind), []).append(triple)
    return {triples[0]: tuple(triples) for triples in kinds.values()}


def kinds_of_pair(system: System) -> dict[Pair, tuple[Pair, ...]]:
    """The pairs that differ only by identical particles, under the first of them."""
    kinds: dict[frozenset[object], list[Pair]] = {}
    for pair in system.pairs:
        kinds.setdefault(frozenset(system.particles[n - 1] for n in pair), []).append(pair)
    return {pairs[0]: tuple(pairs) for pairs in kinds.values()}


def k2_per_energy_of(system: System, pair: Pair) -> float:
    """2 mu / hbar^2, which turns the pair's energy into a squared wave number."""
    return 2 * system.reduced_mass(pair) / system.units.hbar2


def pair_waves(
    system: System, pair: Pair, momenta: Iterable[int] = range(CHECKED_L + 1)
) -> list[Wave]:
    """The waves that a pair can have at these l. Identical particles need an even l + S."""
    first, second = (system.particles[number - 1] for number in pair)
    spins = total_spins([first.spin, second.spin])
    momenta = [l for l in momenta if l in orbital_momenta(system.space, l)]
    return [Wave(l, S) for l in momenta for S in spins if first != second or (l + S) % 2 == 0]


def j_waves(
    system: System, pair: Pair, momenta: Iterable[int] = range(CHECKED_L + 1)
) -> list[JWave]:
    """The same waves, each with every j."""
    return with_every_j(pair_waves(system, pair, momenta))


def pair_parts(system: System, pair: Pair, wave: JWave) -> dict[str, CheckedFunction]:
    """Those of the central, tensor and spin-orbit parts that any force has in a wave."""
    if wave.l > CHECKED_L and system.by_wave:
        require_equal_forces(system, pair, Wave(wave.l, wave.S))
    parts = {}
    for name in PARTS:
        owner = f"The potential of pair {pair}"
        V = wave_potential(system._forms[pair], Part(wave, name), owner)
        if V is not None:
            owner = f"The {name} part of pair {pair} in {wave}" if system.by_j else owner
            parts[name] = CheckedFunction(in_units(V, system.units), owner)
    return parts


@cached
def distinct_waves(system: System, pair: Pair) -> Sequence[Wave | JWave | None]:
    """One low wave for each potential of a pair; just None if its force is the same in all."""
    force = system._forms[checked_pair(pair, len(system.particles))]
    if isinstance(force, ByJ):
        return distinct_j_waves_of({w: pair_parts(system, pair, w) for w in j_waves(system, pair)})
    if not isinstance(force, ByWave):
        return [None]
    return distinct_waves_of(force, pair, pair_waves(system, pair), k2_per_energy_of(system, pair))


def _compare_like_pairs(system: System, pair: Pair | None = None, wave: Wave | None = None) -> None:
    """Refuse identical particles that feel different forces, in the low waves or in a given one.

    So too a tensor force that differs between two waves which it mixes.
    """
    if system.three_body is not None and pair is None:
        heaviest = max(k2_per_energy_of(system, each) for each in system.pairs)
        require_symmetric(system._triple_forms, system.identical_sets, system.space, heaviest)
    for first, pairs in kinds_of_pair(system).items():
        if pair is None or pair in pairs:
            forces = {each: system._forms[each] for each in pairs}
            waves = pair_waves(system, first) if wave is None else [wave]
            k2_per_energy = k2_per_energy_of(system, first)
            if any(isinstance(force, ByJ) for force in forces.values()):
                parts = [Part(wave, name) for wave in with_every_j(waves) for name in PARTS]
                require_same_force(forces, parts, k2_per_energy)
                require_same_tensor(forces[first], first, with_every_j(waves), k2_per_energy)
            else:
                require_same_force(forces, waves, k2_per_energy)


require_equal_forces = cached(_compare_like_pairs)
"""The constructor's check again, for a high wave, or because a function may have changed since."""


def pair_in_wave(system: System, pair: Pair, wave: tuple[float, ...] | None) -> System:
    """A pair by itself, with the force of one wave as a plain potential."""
    potential = system.pair_potential(pair, wave)
    particles = [system.particles[number - 1] for number in pair]
    function = potential and potential.function
    return System(particles, function, units=system.units, **setting_of(system))


def forces_text(system: System) -> str:
    """The system's forces in a few words."""
    parts = []
    if any(map(system.coulomb_strength, system.pairs)):
        changed = unusual_setting(system).items()
        details = ", ".join(f"{name} {value:g}" for name, value in changed if name != "space")
        parts.append(f"Coulomb forces ({details})" if details else "Coulomb forces")
    if isinstance(system.potential, Mapping):
        parts += [f"V{pair} = {function_text(f)}" for pair, f in system.potential.items()]
    elif system.potential is not None:
        parts.append(f"V = {function_text(system.potential)}")
    if isinstance(system.three_body, Mapping):
        parts += [f"V3{key} = {function_text(f)}" for key, f in system.three_body.items()]
    elif system.three_body is not None:
        parts.append(f"V3 = {function_text(system.three_body)}")
    for label, function in (("W(R)", system.hyperradial), ("extra k²", system.extra)):
        if function is not None:
            parts.append(f"{label} = {function_text(function)}")
    forces = ", ".join(parts) or "no forces"
    return forces if system.space == 3 else f"{forces}, {PLACES[system.space]}"


def checked_system(system: object) -> System:
    """Return `system` if it is one."""
    if not isinstance(system, System):
        raise TypeRefusal(
            f"system={system!r} is not a System. Pass hw.System([...]) or hw.System.named('He')."
        )
    return system


def _require_forces_of_space(system: System) -> None:
    """Refuse bare charges on a line, and a contact force anywhere else."""
    for pair in system.pairs:
        if system.space == 1 and system.coulomb_strength(pair) and system.softening is None:
            raise Refusal(
                f"The charges of pair {pair} act by 1/r, which has no meaning on a line: its "
                "integral across r = 0 is infinite. Soften it, as with softening=1; or give the "
                "particles no charge, and the pairs a hw.potentials.SoftCoulomb."
            )
        require_contact_on_line(system._forms[pair], system.space)
    if system.by_j and system.space < 3:
        raise Refusal(
            f"Tensor and spin-orbit forces need three dimensions, and these particles are "
            f"{PLACES[system.space]}. Pass space=3, or a ByWave force."
        )
    if isinstance(system.hyperradial, Contact):
        raise Refusal("A Contact force acts between a pair. Pass it as the `potential`.")


def _checked_wave(system: System, pair: Pair, wave: Any) -> Wave | JWave:
    """The wave as the pair's force takes it. A `ByWave` ignores any j."""
    by_j = isinstance(system._forms[pair], ByJ)
    waves: Any = j_waves if by_j else pair_waves
    if np.shape(wave) in ((2,), (3,)):
        for allowed in waves(system, pair, [whole_number(wave[0], "l")]):
            if tuple(wave)[: len(allowed)] == allowed:
                return allowed
    raise Refusal(
        f"The force of pair {pair} depends on its {'l, S and j' if by_j else 'l and S'}, and "
        f"wave={wave!r} is not one that the pair can have. Pass one such as "
        f"wave={tuple(waves(system, pair)[0])}."
    )


def _html_row(cells: Iterable[object], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(str(c))}</{tag}>" for c in cells) + "</tr>"
