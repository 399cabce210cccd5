"""Pair forces as a few functions of the pair's hyperangle, with strengths that depend on R.

A Coulomb force is one such function, and so is a contact force. Any other V(R sin(alpha)) is a
table over R and alpha of low rank, so a few dozen of its singular vectors hold it at every radius
to about nine digits.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....harmonics.bases.tables import groups
from ....model.forces.continuation import continued_without_bare
from ....model.forces.of_system import pair_force
from ....model.forms.identity import plainly_same
from ....model.potentials import Contact
from ....model.system import Pair, System, law_of_charges, pair_parts
from ....model.waves import JWave, coefficients
from ....runtime.functions import CheckedFunction
from ..channels.frames import NO_PARTNER, PairShell
from ..channels.hyperangle import HyperangleRule, rule_at
from ..channels.space import ChannelSpace

OfRadii = Callable[[np.ndarray], np.ndarray]

NO_FORCE = -1
_LARGEST_FACTOR = 4.0  # that of S12 for two spins 1/2
_FINER = 1.37  # times as many points, in the rule that checks the usual one


@dataclass(frozen=True)
class PairTerms:
    """The sum over the pairs and the terms of strengths(R) times a function of the hyperangle.

    `tables` lies along (force, term, point). For each frame of the space, `force_of_row` says
    which force acts in each row, or NO_FORCE, and `weights` by what it is multiplied. Where a
    tensor force acts, `mixing_of_row` says which joins each row to its partner of l + 2.
    """

    rule: HyperangleRule
    tables: np.ndarray
    force_of_row: list[np.ndarray]
    weights: Sequence[float]
    strengths: OfRadii
    mixing_of_row: list[np.ndarray] | None = None

    @property
    def count(self) -> int:
        return self.tables.shape[1]

    def integrals(self, kinds: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """Matrices (term, kind, degree, degree), for kinds of row given as (rest, l, l', force)."""
        rest, l, other_l, force = kinds
        left = self.rule.factors(rest, l, degrees)
        right = left if (l == other_l).all() else self.rule.factors(rest, other_l, degrees)
        return (left * self.tables[force].swapaxes(0, 1)[:, :, None]) @ right.mT

    def links(self, at: int, top: PairShell) -> np.ndarray:
        """The elements that are not zero in a frame, as three rows: row, column and force."""
        rows = np.arange(len(top.l))
        links = [[rows, rows, self.force_of_row[at]]]
        if self.mixing_of_row:
            mixing = self.mixing_of_row[at]
            links += [[rows, top.partners, mixing], [top.partners, rows, mixing]]
        table = np.hstack(links)
        return table[:, table[2] != NO_FORCE]


def coulomb_terms(space: ChannelSpace, charges: Sequence[float]) -> PairTerms:
    """The sum over the frames of `charges` times R / r, with the strength 2 / (hbar^2 R)."""
    rule, system = space.rule(), space.system
    weights, force_of_row = [], []
    for charge, frame in zip(charges, space.frames, strict=True):
        weights.append(charge * math.sqrt(system.reduced_mass(frame.pair)))
        force_of_row.append(np.full(len(frame.top.l), 0 if charge else NO_FORCE))
    table, k2_per_energy = 1 / rule.sin[None, None], 2 / system.units.hbar2
    return PairTerms(rule, table, force_of_row, weights, lambda R: k2_per_energy / R[:, None])


def contact_terms(space: ChannelSpace, counts: Sequence[int]) -> PairTerms | None:
    """The same for `counts` times g delta(r), which is g sqrt(mu) delta(alpha) / R; or None."""
    system, by_frame = space.system, []
    if system.space > 1 or space.vectors == 1:  # two bodies touch only at R = 0
        return None
    for frame in space.frames:
        by_frame.append(np.zeros(len(frame.top.l)))
        for (l, twice_S), rows in groups(frame.top.l, (2 * frame.top.S).astype(int)):
            force = pair_force(system, frame.pair, (l, twice_S / 2))
            by_frame[-1][rows] = force.contact * math.sqrt(system.reduced_mass(frame.pair))
    strengths = np.setdiff1d(np.concatenate(by_frame), 0)
    if not len(strengths):
        return None
    force_of_row = [np.where(g, np.searchsorted(strengths, g), NO_FORCE) for g in by_frame]
    rule = rule_at(space.vectors, 1, np.zeros(1), 0.5)  # alpha = 0 is its own mirror image
    tables, k2_per_energy = strengths[:, None, None], 2 / system.units.hbar2
    return PairTerms(rule, tables, force_of_row, counts, lambda R: k2_per_energy / R[:, None])


def potential_terms(space: ChannelSpace, radii: np.ndarray) -> PairTerms | None:
    """All potentials, in units of k^2 and exact at and between these radii; None if none acts."""
    rule = space.rule()
    parts = _Parts(space, rule, radii)
    if not (forces := parts.forces):
        return None
    k2_per_energy = 2 / space.system.units.hbar2
    # The harmonics can gather at the pole, so a point counts by more than its plain measure.
    importance = np.minimum(rule.sin * (space.degrees[-1] + 4), 1) ** (space.system.space / 2)

    def tables(R: np.ndarray) -> np.ndarray:
        return k2_per_energy * np.hstack([force.table(rule, R) * importance for force in forces])

    samples = tables(radii)
    samples /= (abs(samples).max(axis=1) + abs(radii) ** -2.0)[:, None]
    if np.iscomplexobj(samples):
        samples = np.vstack([samples.real, samples.imag])
    _, singular_values, shapes = np.linalg.svd(samples, full_matrices=False)
    shapes = shapes[: max(int((singular_values > _tolerance(space)).sum()), 1)]
    by_force = shapes.reshape(len(shapes), len(forces), -1).swapaxes(0, 1)
    points = np.flatnonzero(abs(by_force).max(axis=(0, 1)) > 1e-12)
    by_force, weights = (by_force / importance)[..., points], [len(f.pairs) for f in space.frames]
    return PairTerms(
        rule.at(points),
        np.tensordot(parts.factors, by_force, 1),
        parts.force_of_row,
        weights,
        lambda R: tables(R) @ shapes.T,
        parts.mixing_of_row,
    )


def quadrature_error(space: ChannelSpace, R: np.ndarray) -> np.ndarray:
    """By how much a finer rule moves the mean pair energy at each radius; a kink or jump shows."""
    rules = [space.rule(), space.rule(_FINER)]
    parts = _Parts(space, rules[0], R)
    errors = np.zeros((len(parts.forces), len(R)))
    for error, force in zip(errors, parts.forces, strict=True):
        mean, finer = (force.table(rule, R) @ rule.weights / rule.weights.sum() for rule in rules)
        error += abs(mean - finer) + _tolerance(space) * abs(mean) * (space.vectors > 1)
    # The mean is that of an s wave. A higher one has larger factors, but keeps off the centre.
    errors = np.pad(np.minimum(abs(parts.factors), _LARGEST_FACTOR) @ errors, [(0, 1), (0, 0)])
    worst = [errors[np.unique(numbers)].max(axis=0, initial=0) for numbers in parts.force_of_row]
    return [len(frame.pairs) for frame in space.frames] @ np.array(worst)


def _tolerance(space: ChannelSpace) -> float:
    """The least singular value that is kept. A further term costs little if it has no matrix."""
    return 1e-10 if space.plan.is_matrix_free or space.plan.goes_by_wave else 1e-8


class _WaveForce:
    """A part of a pair's `potential` in one wave, and its charges' `law` if that is not 1/r."""

    def __init__(
        self, system: System, pair: Pair, wave: JWave, part: CheckedFunction | None, name: str
    ) -> None:
        self._where = system, pair, wave[:2]
        self.potential = None if part is None or isinstance(part.function, Contact) else part
        self.law = law_of_charges(system, pair) if name == "central" else None
        self.root_mass = math.sqrt(system.reduced_mass(pair))

    def table(self, rule: HyperangleRule, R: np.ndarray) -> np.ndarray:
        """V along (radius, point)."""
        r = R[:, None] * rule.sin / self.root_mass
        if np.iscomplexobj(r):
            return continued_without_bare(pair_force(*self._where), r)
        return np.sum([part(r) for part in (self.potential, self.law) if part], axis=0)


class _Parts:
    """The functions of r that differ at some radii, as `forces`, and the sums that rows feel.

    `factors` lies along (sum, force). For each frame, `force_of_row` holds the number of the sum
    within each row, and `mixing_of_row` that of the sum between it and its partner.
    """

    def __init__(self, space: ChannelSpace, rule: HyperangleRule, radii: np.ndarray) -> None:
        self._system, self._rule, self._radii = space.system, rule, radii
        self.forces: list[_WaveForce] = []
        self._known: list[tuple[object, object, int]] = []
        self._number_of_table: dict[bytes, int] = {}
        self._sums: dict[tuple[tuple[int, float], ...], int] = {}
        self.force_of_row = [np.full(len(frame.top.l), NO_FORCE) for frame in space.frames]
        mixing_of_row = [numbers.copy() for numbers in self.force_of_row]
        for frame, own, mixing in zip(space.frames, self.force_of_row, mixing_of_row, strict=True):
            for wave, rows in frame.top.waves():
                if wave.l <= space.plan.highest_wave:
                    own[rows] = self._sum(frame.pair, wave, wave)
                    if space.system.by_j:
                        rows = rows[frame.top.partners[rows] != NO_PARTNER]
                        mixing[rows] = self._sum(frame.pair, wave, wave._replace(l=wave.l + 2))
        self.mixing_of_row = mixing_of_row if space.system.by_j else None
        self.factors = np.zeros((len(self._sums), len(self.forces)))
        for factors, terms in zip(self.factors, self._sums, strict=True):
            for number, factor in terms:
                factors[number] += factor

    def _sum(self, pair: Pair, wave: JWave, other: JWave) -> int:
        parts, terms = pair_parts(self._system, pair, wave), []
        for name, factor in coefficients(wave, other).items():
            force = _WaveForce(self._system, pair, wave, parts.get(name), name)
            if force.potential or force.law:
                terms.append((self._number_of(force), factor))
        return self._sums.setdefault(tuple(terms), len(self._sums)) if terms else NO_FORCE

    def _number_of(self, force: _WaveForce) -> int:
        function, rest = force.potential and force.potential.function, (force.root_mass, force.law)
        for other, other_rest, number in self._known:  # which spares a table for every l
            if other_rest == rest and plainly_same(other, function):
                return number
        digest = hashlib.sha256(force.table(self._rule, self._radii).tobytes()).digest()
        if digest not in self._number_of_table:
            self._number_of_table[digest] = len(self.forces)
            self.forces.append(force)
        self._known.append((function, rest, self._number_of_table[digest]))
        return self._number_of_table[digest]
