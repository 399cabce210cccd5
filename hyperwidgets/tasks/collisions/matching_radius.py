"""Where a collision passes from the hyperspherical interior to its fragments' Jacobi coordinates.

On the matching sphere, each channel's pair must lie in its own corner of the shapes: it is the
closest pair, and out of reach of the third particle. The probability that lies elsewhere, the leak,
is 1e-3 at step 0 and falls a hundredfold in a step. A closed channel counts with its decay.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.forces.force import Force
from ...model.forces.of_system import hyperradial_force, pair_forces
from ...model.forces.three_body import ray_forces
from ...model.system import Pair, System
from ...radial.matching.zero_energy import zero_energy
from ...representations.fragments.arrangement import Arrangement
from ...representations.fragments.channels import LISTED_CHANNELS, Channel, lowest_channels
from ...representations.fragments.pairs import PairState, pair_equations
from ...representations.protocol import Problem
from ...runtime.caching import cached
from ...runtime.refinement import PHASE_TOLERANCE

LEAST_GROWTH = 1.15  # of the radius in a step, so that the steps show its error
_FREE_GROWTH = 1.8  # of the radius in a step, above break-up, where the error falls as a power
_LONGEST_PHASE = 2500.0  # radians of the fastest wave inside the radius: a budget of work
_POINTS = 500  # at which a pair's state is sampled
_BAND_RATIO = 1.5  # of a band's two ends above break-up; a wider one wastes work on its slow end
_STRONG = 0.02  # 2 m r^2 |V| / hbar^2 of a force that counts; binding takes about 1
_FAINTER = 0.03  # a three-body force stretches the pair itself, and not only by its tides
_FIRST_FREE_RADIUS = 20  # sizes of the region in which three free particles meet


@dataclass(frozen=True)
class Band:
    """Total energies up to `top`. They share their discretisation, which serves further calls."""

    top: float
    slowest: float = 0.0  # the least energy of three free particles; 0 below break-up

    @staticmethod
    def of(problem: Problem, energies: np.ndarray) -> "Band":
        """The band of the highest energy.

        One lies around each threshold, where a channel reaches as far closed as open. The others
        end at 1/2, 7/8, 31/32, ... of the way to the next threshold, or above 0 in a fixed ratio.
        """
        system, highest = problem.system, energies.max()
        channels = lowest_channels(system, problem.term, LISTED_CHANNELS)
        thresholds = [*(channel.threshold for channel in channels), 0.0]
        if highest > 0:
            unit = -thresholds[0] or system.units.hbar2 / (_longest_range(system) or 1) ** 2
            top = math.ceil(math.log(highest / unit, _BAND_RATIO))
            slowest = math.floor(math.log(energies[energies > 0].min() / unit, _BAND_RATIO))
            return Band(unit * _BAND_RATIO**top, unit * _BAND_RATIO**slowest)
        below = [c for c in channels if c.threshold - _half_band(c) <= highest][-1]
        low, high = below.threshold, min(t for t in thresholds if t > below.threshold)
        if highest <= (end := low + min(_half_band(below), (high - low) / 2)):
            return Band(end)
        left = (high - highest) / (high - low)
        return Band(high - (high - low) / 2 * 4.0 ** math.floor(math.log(2 * left, 4)))


class Matching(NamedTuple):
    """How one step is matched."""

    radii: list[float]  # the matching radius, and perhaps a nearer one that shows its error
    size: float  # the hyper-radius within which the three particles meet
    channels: tuple[Channel, ...]  # those that are open, or have not yet died out
    arrangements: list[Arrangement]  # the same by pair and spin, with their pseudostates
    zero: float  # the k^2 of the lowest threshold, or 0 if no pair is bound
    order: int  # of the elements in R and outside
    tolerance: float  # the phase that the long-range tails may leave out


class MatchingRadii:
    """The matching at each step, for one band. `open` are the channels that are open at its top."""

    def __init__(self, problem: Problem, band: Band) -> None:
        self._problem, self._band, system = problem, band, problem.system
        listed = lowest_channels(system, problem.term, LISTED_CHANNELS)
        if len(listed) == LISTED_CHANNELS and band.top > listed[LISTED_CHANNELS // 2].threshold:
            listed = lowest_channels(system, problem.term, 2 * LISTED_CHANNELS)
        self._channels, self.open = listed, [c for c in listed if c.threshold <= band.top]
        self._range = _longest_range(system, min(map(_faint, self.open)) if band.top < 0 else 0.0)
        states = {channel.state for channel in self.open}
        # Twice the mean length of a shallow pair is its scattering length.
        size = max([_range_of_pairs(system), *(2 * state.mean for state in states)])
        self._pair_size = size or 1 / math.sqrt(problem.k2_per_energy * abs(band.top))
        self._size = max([self._pair_size, *map(_last_strong, ray_forces(system))])
        # Of the open pairs, the largest ratio of kinetic to binding energy and the least `_spread`.
        self.contrast = max(
            [1.0, *(_contrast(s, system.space) / problem.k2_per_energy for s in states)]
        )
        self.spread = min([1.0, *map(_spread, states)])
        # A table of radii, and of some channel's leak at each.
        leaks = [np.zeros((2, 0))]
        for channel in {(c.state, c.pair): c for c in listed}.values():
            xi = np.linspace(channel.state.end, 0, _POINTS, endpoint=False)
            beyond, R = np.cumsum(channel.state.wave(xi)[0] ** 2), _corner_radius(channel, xi)
            leaks.append(np.array([R, beyond / beyond[-1] * self._probability(channel, R)]))
        self._radii, self._leaks = np.hstack(leaks)

    def radius(self, step: float, least: float = 0.0) -> float:
        """The matching radius at a step, which is no smaller than `least`."""
        before = LEAST_GROWTH * self.radius(step - 1, least) if step >= 1 else least
        needed = float(self._radii[self._leaks > _allowed_leak(step)].max(initial=0))
        return max(before, 3 * self._range, needed, self._free_radius(step))

    def matching(self, step: float, radii: list[float]) -> Matching:
        """How a step is matched at these radii.

        A channel is kept if its probability there exceeds the allowed leak, and gets pseudostates
        if it exceeds the leak's cube root.
        """
        R, leak = np.array(radii[0]), _allowed_leak(step)
        # A state is no channel at R, unless one and a half of its mean lengths fit in its corner.
        roomy = [c for c in self._channels if _corner_radius(c, 1.5 * c.state.mean) < R]

        def highest_threshold(least: float) -> float:
            likely = [c.threshold for c in roomy if self._probability(c, R) > least]
            return max([self._band.top, *likely])

        alive, polarized = highest_threshold(leak), highest_threshold(leak ** (1 / 3))
        channels = tuple(c for c in self._channels if c.threshold <= alive)
        groups: dict[tuple[Pair, float], list[Channel]] = {}
        for channel in channels:
            groups.setdefault((channel.pair, channel.spin), []).append(channel)
        term, least_new = self._problem.term, 0.25 * 0.15**step  # each step keeps more pseudostates
        pairs = [Arrangement(group, term, polarized, least_new) for group in groups.values()]
        zero = self._problem.k2_per_energy * channels[0].threshold if channels else 0.0
        order = 5 + math.ceil(step)
        tolerance = 5 * PHASE_TOLERANCE * 0.1**step  # so step 1 is within the default
        return Matching(radii, self._size, channels, pairs, zero, order, tolerance)

    def _probability(self, channel: Channel, R: np.ndarray) -> np.ndarray:
        """A channel's probability at R, relative to its peak; 1 if it is open.

        It falls as y^(2 nu) exp(-2 kappa y), but 3 e-foldings late, as its curve dips further in.
        """
        if channel.threshold <= self._band.top:
            return np.ones(R.shape)
        to_k2 = self._problem.k2_per_energy
        kappa = math.sqrt(to_k2 * (channel.threshold - self._band.top))
        nu = max(-to_k2 * channel.charge * math.sqrt(channel.mass) / (2 * kappa), 1e-9)
        decay = kappa * R - nu * (1 + np.log((kappa * R / nu).clip(1))) - 3
        return np.exp(-2 * decay.clip(0))

    def _free_radius(self, step: float) -> float:
        """The matching radius that three free particles need; 0 below break-up.

        They feel a pair's scattering length, or their wavelength if that is shorter. The radius
        starts well beyond that, but four steps must fit into `_LONGEST_PHASE`.
        """
        system, to_k2, band = self._problem.system, self._problem.k2_per_energy, self._band
        if band.top < 0:
            return 0.0
        size, wavelength = self._pair_size, 1 / math.sqrt(to_k2 * band.slowest)
        for pair in system.pairs:
            length = zero_energy(pair_equations(system.subsystem(pair), 0)).length
            size = max(size, min(math.sqrt(system.reduced_mass(pair)) * abs(length), wavelength))
        lowest = min([0.0, *(channel.threshold for channel in self._channels)])
        longest = _LONGEST_PHASE / math.sqrt(to_k2 * (band.top - lowest))
        first = min(_FIRST_FREE_RADIUS * size, longest / _FREE_GROWTH**3)
        return min(first * _FREE_GROWTH**step, longest)


def exterior_start(channel: Channel, R: float) -> float:
    """The least y on the sphere of radius R at which the pair's waves are needed, with a margin."""
    xi = np.linspace(0, R, 200)
    y = _corner_edge(channel, xi)
    return 0.8 * min(float(np.interp(R, np.hypot(xi, y), y)), R)


@cached
def force_range(system: System, pair: Pair, faint: float = 0.0) -> float:
    """The distance beyond which a pair's potential is too weak to bind, or is below `faint`."""
    return max(min(_last_strong(force), force.reach(faint)) for force in pair_forces(system, pair))


def _allowed_leak(step: float) -> float:
    return max(1e-3 * 1e-2**step, 1e-14)


def _corner_edge(channel: Channel, xi: np.ndarray | float) -> np.ndarray:
    """The least y at which a pair of this length is the closest, and clear of the third."""
    system = channel.system
    r = xi / math.sqrt(system.reduced_mass(channel.pair))
    clearance = max(force_range(system, (i, channel.third), _faint(channel)) for i in channel.pair)
    clearance = max(clearance, _three_body_range(channel))
    return math.sqrt(channel.mass) * (max(channel.arms) * r + np.maximum(r, clearance))


def _three_body_range(channel: Channel) -> float:
    """As `force_range`, for the three-body force on a particle that leaves the channel's pair."""
    r, sizes = channel.three_body_tail
    if not sizes.any():
        return 0.0
    strength = 2 * channel.mass / channel.system.units.hbar2 * r**2 * sizes
    return min(_last_of(r, strength), r[sizes >= _FAINTER * _faint(channel)].max(initial=0))


def _corner_radius(channel: Channel, xi: np.ndarray | float) -> np.ndarray:
    """The least R at which a pair of this length lies in its own corner."""
    return np.hypot(xi, _corner_edge(channel, xi))


def _contrast(state: PairState, space: int) -> float:
    """The pair's kinetic energy, as a k^2, over its binding energy."""
    xi = np.geomspace(1e-8, 1, 2000) * state.end
    u, slope = state.wave(xi)
    if space == 2:  # that of u / sqrt(xi), as the root's own would diverge
        slope = slope - u / (2 * xi)
    return float(np.trapezoid(slope**2, xi) / abs(state.energy))


def _spread(state: PairState) -> float:
    """The standard deviation of the pair's length, over its mean."""
    xi = np.linspace(0, state.extent, _POINTS)
    return math.sqrt(np.average((xi / state.mean - 1) ** 2, weights=state.wave(xi)[0] ** 2))


def _rotational(channel: Channel) -> float:
    """The pair's rotational constant."""
    return channel.system.units.hbar2 / (2 * channel.state.mean**2)


def _half_band(channel: Channel) -> float:
    """The half-width of the band of energies around the channel's threshold."""
    return min(0.1 * abs(channel.threshold), _rotational(channel))


def _faint(channel: Channel) -> float:
    """An energy too small to turn the pair. The exterior takes such a force as a mean over it."""
    return 0.03 * _rotational(channel)


def _longest_range(system: System, faint: float = 0.0) -> float:
    """The hyper-radius out to which any potential reaches."""
    of_triple = [min(_last_strong(force), force.reach(faint)) for force in ray_forces(system)]
    return max(_range_of_pairs(system, faint), _last_strong(hyperradial_force(system)), *of_triple)


def _range_of_pairs(system: System, faint: float = 0.0) -> float:
    roots = np.sqrt([system.reduced_mass(pair) for pair in system.pairs])
    return float(max(roots * [force_range(system, pair, faint) for pair in system.pairs]))


def _last_strong(force: Force) -> float:
    """The last r at which the force is `_STRONG`, or has a tenth of its peak if that is less."""
    if force.survey is None:
        return 0.0
    r = force.survey.r
    return _last_of(r, force.strength(r, abs(force.survey.values)))


def _last_of(r: np.ndarray, strength: np.ndarray) -> float:
    # A tail like 1 / r^2 never gets weak; it is left to the exterior.
    strong = strength >= max(min(_STRONG, strength.max() / 10), 2 * strength[-1])
    return float(r[strong][-1]) if strong.any() and strength.any() else 0.0
