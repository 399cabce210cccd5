"""Three bodies, followed from R = 0 out to a bound pair and a free particle.

A cut-off basis has no fragments at infinite R. So at a finite R the fragments' own states, written
in their own tree, are projected on the channels and matched to the regular solutions.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.caching import cached_growing
from ...model.progress import track
from ...model.scales import scales_of
from ...radial.matching import Outside, incoming_jost
from ...radial.poles import Pole, parts, poles_of
from ...radial.sectors import Sectors, Solution
from ...radial.waves import Tail
from ..fragments.channels import Channel, lowest_channels
from ..fragments.openings import thresholds_around
from ..protocol import Amplitudes, Details, Problem
from .adiabatic import adiabatic_states, leading_span
from .coupling import ChannelMatrix, channel_matrix, radii_up_to
from .extrapolation import series_weights
from .hyperangle import hyperangle_rule
from .matching_radius import Matching, matching_for
from .space import ChannelSpace

_INNER = 0.8  # a second matching radius, as a share of the first, measures what lies beyond
_SECTOR_PHASE = 3.5
_REFINED_UP_TO = 180  # K_max


@dataclass(frozen=True)
class Samples:
    """S from each model: (cut-off, ...) at the two radii, and with a poorer basis at the first.

    `compact` holds the amplitudes near R = 0 of the physical solutions, at the highest cut-off.
    """

    outer: np.ndarray
    inner: np.ndarray
    poorer: np.ndarray
    compact: np.ndarray


class _Model:
    """The radial equations in a few fixed combinations of the first channels."""

    def __init__(
        self,
        coupling: ChannelMatrix,
        columns: np.ndarray,
        edges: np.ndarray,
        overlaps: list[np.ndarray],
    ) -> None:
        self.coupling = coupling.projected(columns)
        self.sectors = Sectors(self.coupling, edges, interior=7)
        self.overlaps = [columns.T @ overlap[: len(columns)] for overlap in overlaps]
        self._states: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def states_at(self, edge: int) -> tuple[np.ndarray, np.ndarray]:
        if edge not in self._states:
            self._states[edge] = np.linalg.eigh(self.coupling(self.sectors.edges[[edge]])[0])
        return self._states[edge]

    def match(
        self, solution: Solution, edge: int, k2: float, waves: list[np.ndarray], opened: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """All other adiabatic states are closed, and fall off at their local rate."""
        own = np.stack([w @ o.T for w, o in zip(waves, self.overlaps, strict=True)], axis=-1)
        levels, vectors = (part[..., len(waves) :] for part in self.states_at(edge))
        falling = np.array([vectors, -vectors * np.sqrt(abs(levels - k2))])
        closed = np.concatenate([own[1, ..., opened:].real, falling], axis=-1)
        outside = Outside(own[0, ..., :opened].real, own[1, ..., :opened], closed)
        return outside.match(solution.log_derivative[edge])


class MatchedCollisions:
    """Everything that does not depend on the energy, at three cut-offs."""

    checked = True

    def __init__(self, matching: Matching) -> None:
        system, R, scales = matching.plan.system, matching.R_max, scales_of(matching.plan.system)
        self.space = space = ChannelSpace(matching.plan)
        self.k2_per_energy = 2 / system.units.hbar2
        self.channels = lowest_channels(system, matching.plan.term, matching.matched)
        self.rule = hyperangle_rule(2, int(space.degrees[-1]))
        self._near = self.rule.sin < 0.9
        step = max(
            len(space.degrees) // 30 * 6, len(space.degrees) // 5 * (len(space.degrees) < 30)
        )
        self.cutoffs = space.degrees[::-step][:3][::-1]
        coupling = channel_matrix(space, radii_up_to(R, scales.natural))
        radii = R * np.linspace(0.06, 1, 14) ** 1.5
        overlaps = [self._overlap(channel, R) for channel in self.channels]
        count, sizes = matching.matched + 5, [space.size_at(K) for K in self.cutoffs]
        states = [
            adiabatic_states(coupling, radii, count, size=n, tolerance=1e-7)
            for n in track(sizes, "Cut-offs")
        ]
        self.edges, self._inner = _edges(radii, states[-1][0][:, 0], scales.natural)
        bases = [leading_span(vectors, 12 * count, 1e-4) for _, vectors in states]
        poorer = states[0][1][:, :-2] * (space.level[: sizes[0]] < max(space.level.max(), 1))
        bases.append(leading_span(poorer, 12 * count, 5e-4))
        self._models = [_Model(coupling, columns, self.edges, overlaps) for columns in bases]

    @property
    def details(self) -> Details:
        return self.space.details() | {"R_max": float(self.edges[-1])}

    def at(self, energy: float) -> Amplitudes:
        """S extrapolated in K. Its error adds a poorer fit's, a nearer match's and a lower l's."""
        samples, (best, rough) = self._samples(energy), self._limit_weights()
        S = _extrapolated(samples.outer, best)
        misses = (
            _extrapolated(samples.outer, rough) - S,
            _extrapolated(samples.inner, best) - S,
            samples.poorer - samples.outer[0],
        )
        # J- comes from the highest cut-off; this mean gives it the phases of the extrapolated S.
        minus = incoming_jost(samples.compact)
        minus = (minus - (S @ minus).conj()) / 2
        return Amplitudes(S, minus, float(sum(np.linalg.norm(miss, 2) for miss in misses)))

    def poles(self, window: tuple[float, float]) -> list[Pole]:
        """Each model's pole is fitted, and the poles are extrapolated as S is."""

        def determinants(energy: float) -> np.ndarray:
            samples = self._samples(energy)
            # The best model comes first, since its poles lead the search.
            return np.linalg.det(
                [samples.outer[-1], *samples.outer, *samples.inner, samples.poorer]
            )

        (best, rough), poles = self._limit_weights(), []
        for fits in poles_of(determinants, *window):
            _, outer, inner, (poorer, earlier_fit) = np.split(fits, [1, 4, 7])
            misses = (
                (rough - best) @ outer,
                best @ (inner - outer),
                poorer - outer[0],
                earlier_fit - outer[-1],
            )
            poles.append(Pole(best @ outer, sum(map(parts, misses))))
        return poles

    def _limit_weights(self) -> tuple[np.ndarray, np.ndarray]:
        """Weights over the cut-offs that give the limit, and a poorer estimate of it."""
        if scales_of(self.space.system).has_cusps:
            d = self.space.system.dimension
            return series_weights(self.cutoffs, d, 2), series_weights(self.cutoffs, d, 1)
        return np.array([0.0, 0, 1]), np.array([0.0, 1, 0])

    def _samples(self, energy: float) -> Samples:
        k2 = self.k2_per_energy * energy
        opened = sum(channel.threshold < energy for channel in self.channels)
        solutions = [model.sectors.propagate(k2) for model in self._models]

        def matched(edge: int) -> list[tuple[np.ndarray, np.ndarray]]:
            waves = [self._waves(channel, energy, self.edges[edge]) for channel in self.channels]
            pairs = zip(self._models, solutions, strict=True)
            return [model.match(solution, edge, k2, waves, opened) for model, solution in pairs]

        outer = matched(-1)
        S = np.array([pair[0] for pair in outer])
        inner = np.array([pair[0] for pair in matched(self._inner)[:3]])
        levels, vectors = (part[..., :opened] for part in self._models[2].states_at(0))
        powers = self.edges[0] ** (0.5 + np.sqrt(abs(levels * self.edges[0] ** 2 + 0.25)))
        compact = vectors.T @ solutions[2].carry_inward(outer[2][1]) / powers[:, None]
        return Samples(S[:3], inner, S[3], compact)

    def _overlap(self, channel: Channel, R: float) -> np.ndarray:
        """The matrix from a function of the pair's hyperangle to its symmetrised channel vector."""
        space, rule, l = self.space, self.rule.at(self._near), channel.state.l
        factors = rule.factors(np.array([channel.relative]), np.array([l]), space.degrees)[0]
        factors = factors * np.sqrt(rule.weights) / (rule.sin * rule.cos)
        cloud = channel.state.wave(R * rule.sin)[0]
        kinds = {channel.system.particles[i - 1] for i in channel.pair}
        options = []
        for frame in space.frames:
            if {channel.system.particles[i - 1] for i in frame.pairs[0]} == kinds:
                shares = frame.shares(channel.relative, l, channel.spin)
                options.append(
                    np.vstack([np.outer(s, f) for s, f in zip(shares, factors, strict=True)])
                )
        # Symmetrising keeps a simple fraction of a fragment state's norm.
        kept = [
            np.sum((option @ cloud) ** 2) / np.sum((factors @ cloud) ** 2) for option in options
        ]
        return options[int(np.argmax(kept))] / math.sqrt(round(12 * max(kept)) / 12)

    def _waves(self, channel: Channel, energy: float, R: float) -> np.ndarray:
        """(regular or outgoing, value or slope in R, hyperangle); a closed channel's decays."""
        cos, sin, l = self.rule.cos[self._near], self.rule.sin[self._near], channel.relative
        charge = self.k2_per_energy * channel.charge * math.sqrt(channel.mass)
        tail = Tail(l * (l + 1), charge, self.k2_per_energy * (energy - channel.threshold))
        f = np.array(
            tail.open_waves(R * cos) if tail.k2 > 0 else [tail.decaying_waves(R * cos)] * 2
        )
        pair, slope = channel.state.wave(R * sin)
        value = pair * f[:, 0]
        rate = value / (2 * R) + sin * slope * f[:, 0] + cos * pair * f[:, 1]
        return math.sqrt(R) * np.stack([value, rate], axis=1)


_collisions_for = cached_growing(MatchedCollisions)


def collision_steps(
    problem: Problem, energies: np.ndarray, R_max: float | None
) -> Iterator[MatchedCollisions]:
    """One model for the most demanding energy; if that was cheap, a longer and finer one."""
    system, term = problem.system, problem.term
    highest = {thresholds_around(system, term, E): E for E in np.sort(energies)}.values()

    def matching(K_max: int | None, radius: float | None) -> Matching:
        options = [matching_for(system, term, E, K_max, radius) for E in highest]
        return max(options, key=lambda option: (option.R_max, option.matched))

    first = matching(problem.K_max, R_max)
    yield _collisions_for(first)
    if not problem.has_cutoff and first.plan.K_max <= _REFINED_UP_TO:
        yield _collisions_for(matching(2 * first.plan.K_max, R_max or first.R_max / _INNER))


def _extrapolated(S: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Linear in the logarithm, which neither makes nor spoils unitarity."""

    def applied(function: Any, matrices: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eig(matrices)
        return vectors * function(values)[..., None, :] @ np.linalg.inv(vectors)

    logarithms = applied(np.log, np.linalg.solve(S[-1], S[:-1]))
    return S[-1] @ applied(np.exp, np.tensordot(weights[:-1], logarithms, 1))


def _edges(radii: np.ndarray, lowest: np.ndarray, natural: float) -> tuple[np.ndarray, int]:
    """Sectors that follow the fastest wave below break-up; and the number of the inner radius."""
    edges, marks = [1e-3 * natural], []
    for end in (_INNER * radii[-1], radii[-1]):
        while edges[-1] < end:
            k = math.sqrt(max(-np.interp(edges[-1], radii, lowest), 0) + 0.5 / natural**2)
            width = min(edges[-1], _SECTOR_PHASE / k)
            edges.append(end if edges[-1] + 1.3 * width > end else edges[-1] + width)
        marks.append(len(edges) - 1)
    return np.array(edges), marks[0]
