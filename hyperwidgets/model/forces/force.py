"""A pair's whole force, with what solvers need of it: its length, core, minimum and breaks.

As in the survey, V is judged by its strength 2 m r^2 V / hbar^2. Below a strength of 1/4 a
potential cannot hold a state (Hardy's inequality), which is why that number recurs.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.caching import is_ours
from ...runtime.functions import CheckedFunction, unmarked
from ..survey.domain import LADDER, Domain, array_mismatch
from ..survey.survey import Survey, octaves

# A wave has fallen by exp(-18) so deep in a wall, and its probability to the rounding error.
_WALL_DEPTH = 18.0
_STEEP = 100.0  # the least strength of a core; a barrier like l(l + 1) / r^2 is none
_ROUNDING = 1e-13  # of a value, below which a difference means nothing


class Force:
    """V(r) = function(r) + coulomb / r, acting on a mass m with `k2_per_energy` = 2m / hbar^2.

    `survey` is that of the function, or None if there is none. It takes arrays, and has a value
    also where the formula overflows: +inf inside a wall, and its limit far away. On a line the
    force may be `contact` times a delta function instead. `noise` is that of the survey.
    """

    def __init__(
        self,
        function: CheckedFunction | None,
        coulomb: float,
        k2_per_energy: float,
        contact: float = 0.0,
        noise: float = 0.0,
    ) -> None:
        self.contact = contact
        self.function = function
        self.coulomb = coulomb
        self.k2_per_energy = k2_per_energy
        self.survey: Survey | None = None
        if function is not None:
            self.survey = Survey(function, k2_per_energy, noise=noise)
            _require_same_in_arrays(function, self.survey.domain)

    def __call__(self, r: ArrayLike) -> np.ndarray:
        radii = np.asarray(r, dtype=float)
        values = self.without_bare(radii)
        return values + self.bare / radii if self.bare else values

    @property
    def bare(self) -> float:
        """The part of `coulomb` that acts by 1/r all the way in."""
        return self.coulomb

    def without_bare(self, r: np.ndarray) -> np.ndarray:
        """V less that part."""
        return np.zeros(r.shape) if self.survey is None else self.survey(r)

    def strength(self, r: np.ndarray, V: np.ndarray) -> np.ndarray:
        """2 m r^2 V / hbar^2, which has no unit."""
        with np.errstate(over="ignore"):
            return self.k2_per_energy * r**2 * V

    def rounding(self, r: np.ndarray) -> np.ndarray:
        """What is left of V by rounding alone, where the function screens the charges."""
        return _ROUNDING * abs(self.bare) / r

    @property
    def limit(self) -> float:
        """V at infinity: zero, a constant, or infinite with either sign."""
        return 0.0 if self.survey is None else self.survey.domain.limit

    @property
    def breaks(self) -> tuple[float, ...]:
        """The radii of its jumps and kinks, found or named, in rising order."""
        return () if self.survey is None else self.survey.breaks

    def reach(self, energy: float) -> float:
        """The radius beyond which |function - limit| is below this energy; inf for a trap."""
        return 0.0 if self.survey is None else self.survey.reach(energy)

    def edges(self, low: float, high: float, tolerance: float = 1e-9) -> np.ndarray:
        """Radii from low to high between which V is a low polynomial, with every break among them.

        Neighbours differ by at most a factor of two, apart from a first edge at zero. The
        tolerance is that of a fit of degree 15, relative to the change of V over the interval.
        """
        if self.survey is not None:
            return self.survey.edges(low, high, tolerance)
        return np.array([0.0, high]) if low == 0 else octaves(low, high)

    @cached_property
    def length(self) -> float | None:
        """The smallest r on which it binds or, failing that, acts; None for no force.

        That is where V(2r) - V(r) first reaches hbar^2 / (2 m r^2), or comes closest to it.
        The law 1 / r^2 has no length: a force that starts so has the r at which it leaves that law.
        """
        if self.survey is None:  # Bohr's radius, or 1 / kappa of a contact force's level
            charge = abs(self.coulomb or self.contact)
            return 2 / (self.k2_per_energy * charge) if charge else None
        r, values = self._samples(self.core)
        # Beyond the ladder the function is its limit, and would no longer screen the charges.
        further = self(np.minimum(2 * r, LADDER[-1]))
        with np.errstate(over="ignore"):
            noise = _ROUNDING * abs(values) + self.rounding(r)
            pull = self.strength(r, np.where(abs(further - values) > noise, further - values, 0))
        # A repulsive shell rises too, on its inner side, but binds nothing.
        binds = np.where(values < self.limit, pull, 0)
        for strength in (binds, abs(pull)):
            if strength.max() > 1e-9 * min(1.0, abs(pull).max()):
                at = np.argmax(strength >= min(1.0, 0.999 * strength.max()))
                if at == 0 and not self.core and np.isclose(strength[1], strength[0], 1e-3, 0):
                    has_left = (abs(strength / strength[0] - 1) > 0.5) & (2 * r < r[-1])
                    at = has_left.argmax()
                return float(r[at])
        return self.core or None

    @property
    def sets_scale(self) -> bool:
        """Whether its `length` means anything. It does not for no force, or for 1 / r^2 alone."""
        if self.length is None or self.survey is None or self.core:
            return self.length is not None
        return self.length > self.survey.r[0]

    @cached_property
    @np.errstate(over="ignore")
    def core(self) -> float:
        """The radius inside which no low state enters; 0 if there is none.

        There the WKB integral of kappa dr = sqrt(strength) d(log r), inward from the turning point,
        reaches `_WALL_DEPTH`. A state is low if it lies at the limit or, in a trap, at the bottom.
        """
        if self.survey is None:
            return 0.0
        hard_wall = self.survey.walls[0]
        if self.limit == -math.inf:
            return hard_wall
        r, values = self._samples()
        energy = self.limit
        if energy == math.inf:
            energy = values[abs(self.strength(r, values)) > 0.25].min(initial=1e300)
        strength = self.strength(r, values - energy).clip(-1e300, 1e300)
        # The wall starts at the origin, apart from a dip there that is too slight for a state.
        start = int(np.argmax(abs(strength) > 0.25))
        stop = start + int(np.argmax(np.r_[strength[start:], 0] <= 0.25))
        if stop == len(r) and self.limit < math.inf:
            # A tail like 1/r repels for ever, but is no wall. That ends where r^2 V last falls.
            falls = np.flatnonzero(strength[start + 1 :] < (1 - 1e-6) * strength[start:-1])
            stop = start + int(falls.max(initial=0))
            strength = self.strength(r, values - values[stop]).clip(0, 1e300)
        # A trap or a shell also excludes a state, but from the outside: it is low further in.
        is_hollow = start > 0 and self(r[start] / 2) - energy < (values[start] - energy) / 2
        if stop - start < 2 or is_hollow or stop == len(r):
            return hard_wall
        kappa_r = np.sqrt(strength[start:stop])
        steps = np.minimum(kappa_r[1:], kappa_r[:-1]) * np.diff(np.log(r[start:stop]))
        buried = (np.cumsum(steps[::-1])[::-1] > _WALL_DEPTH) & (kappa_r[:-1] ** 2 > _STEEP)
        return float(r[start + np.flatnonzero(buried)[-1]]) if buried.any() else hard_wall

    @cached_property
    def minimum(self) -> float:
        """The least value outside the core; -inf for an attractive singularity."""
        r, values = self._samples(self.core)
        if not self.core and values[0] < min(0, self(10 * r[0]) + 0.01 * values[0]):
            return -math.inf
        padded = np.r_[np.inf, values, np.inf]
        dips = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
        lowest = dips[np.argsort(values[dips])[:5]]  # the samples may rank the dips wrongly
        polished = [self._least(r[max(at - 1, 0)], r[min(at + 1, len(r) - 1)]) for at in lowest]
        return float(min(values.min(), self.limit, *polished))

    @property
    def attracts(self) -> bool:
        """Whether V lies anywhere below its limit."""
        return self.contact < 0 or self.minimum < self.limit

    @property
    def repulsion(self) -> float:
        """The largest strength of the function, without the charges."""
        if self.survey is None:
            return 0.0
        return float(self.strength(self.survey.r, self.survey.values).max())

    @cached_property
    def has_cusp(self) -> bool:
        """Whether V is singular at the origin, as Coulomb's is, and states reach it."""
        if self.length is None or self.core or self.contact:
            return bool(self.contact)
        near, nearer = abs(self(self.length * np.array([1e-5, 1e-7])) - self(self.length))
        return bool(nearer > 3 * near)

    @cached_property
    def logarithm(self) -> float:
        """The factor c, if V goes as c log(r) at the origin; else 0."""
        if self.survey is None or self.length is None or self.core:
            return 0.0
        r = np.maximum(self.length * np.array([1e-9, 1e-8, 1e-7]), self.survey.domain.low)
        with np.errstate(invalid="ignore"):
            nearer, near = np.diff(self(r)) / math.log(10)
            return float(nearer) if abs(near - nearer) < 1e-3 * abs(nearer) else 0.0

    @cached_property
    def inner_length(self) -> float | None:
        """The r within which V changes as a single power of r or as its logarithm, or `length`.

        A feature that narrow binds nothing in three dimensions, but counts on a line or in a plane.
        """
        if self.survey is None or self.length is None or self.core:
            return self.length
        r = self.length * 2.0 ** np.arange(-24, 3)
        values = self(r.clip(self.survey.domain.low)).clip(-1e200, 1e200)
        changes = abs(np.diff(values))
        is_seen = changes > 1e4 * _ROUNDING * abs(values[1:])
        powers = np.diff(np.log2(changes[is_seen]))
        departs = r[:-1][is_seen][1:][abs(powers - powers[:1]) > 0.5]
        return float(departs.min(initial=self.length))

    def _least(self, low: float, high: float) -> float:
        """The least value between two radii, on three grids that each close in on it."""
        for _ in range(3):
            r = np.linspace(low, high, 65)
            values = self(r)
            low, high = r[(values.argmin() + np.array([-1, 1])).clip(0, len(r) - 1)]
        return float(values.min())

    def _samples(self, low: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The survey's radii from `low` on, and the whole V there."""
        if self.survey is None:
            return LADDER, self(LADDER)
        chosen = self.survey.r >= low
        r = self.survey.r[chosen]
        return r, self.survey.values[chosen] + self.coulomb / r


def _require_same_in_arrays(function: CheckedFunction, domain: Domain) -> None:
    """Refuse a user's function that gives a radius another value when it is one of many."""
    if is_ours(unmarked(function.function)):
        return
    try:
        radius = array_mismatch(function.attempt, function.one_by_one, domain.low, domain.high)
    except ValueError:
        return  # it takes arrays only
    if radius is not None:
        raise function.failure(
            radius,
            "has one value in an array of radii, and another alone,",
            "It must treat each radius by itself: give np.vectorize otypes=[float], and take "
            "no sum, maximum or `any` over the radii.",
        )
