"""Sampling a function of the radius densely, for its range, its narrow features and its breaks.

V is sampled evenly in log r, most densely in the decades where it acts. A few samples are kept, and
all near a narrow feature, which a large sixth difference betrays. `Panels` then locates the breaks.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...runtime.functions import CheckedFunction
from ...runtime.witnesses import locating_breaks
from .domain import LADDER, SPAN, domain_of
from .panels import Panels

# Samples a decade, for a function that takes arrays and for one that needs a call for each radius.
# They trade the time of a survey against the narrowest feature that it sees.
_EVERYWHERE = {True: 1000, False: 200}
_WHERE_IT_ACTS = {True: 20_000, False: 5000}
_USUAL_SPAN = (1e-3, 1e3)  # where a feature is sought hardest, if none has shown
_MOST_DENSE_DECADES = 7
_KEPT_PER_DECADE = 100

_NEGLIGIBLE = 1e-13  # a strength that is lost in rounding
_NEGLIGIBLE_PHASE = 1e-11  # a strength times the share of the radius over which it acts
_THIN = 1e-3  # a panel of a smaller share is closing in on a true break, so its misfit counts
_OUT_OF_REACH = 1e14  # a strength that no state which can be computed will climb
_SUDDEN = 1e-9  # a sixth difference, relative to the values, that marks a narrow feature
_BESIDE = 1e-9  # relative; a break is located better than this
_HUGE = 1e290  # values are clipped to this, so that their differences stay finite


class Survey:
    """What sampling shows of V(r), for a mass m with `k2_per_energy` = 2m / hbar^2.

    `r` and `values` are samples over the whole domain, which include every narrow feature found.
    Calling it gives V also where the formula itself overflows. A `span` of radii is sampled as
    densely as those where V acts. A change of less strength than the `noise` is no feature.
    """

    def __init__(
        self,
        function: CheckedFunction,
        k2_per_energy: float,
        span: tuple[float, float] | None = None,
        noise: float = 0.0,
    ) -> None:
        self._noise = noise
        self.function = function
        self.k2_per_energy = k2_per_energy
        self.domain = domain_of(function, k2_per_energy)
        low, high = self.domain.low, self.domain.high
        self.r = np.r_[low, LADDER[(low < LADDER) & (high > LADDER)], high]
        self.values = function(self.r)
        self._features = np.zeros((2, 0))
        takes_arrays = function.takes_arrays(self.r)
        self._sample_named()
        self._scan(*SPAN, _EVERYWHERE[takes_arrays])
        if not np.ptp(self.values.clip(-1e300, 1e300)):  # nothing has shown, so look harder
            self._scan(*SPAN, 2 * _EVERYWHERE[True])
        self._scan(*self._active_range(), _WHERE_IT_ACTS[takes_arrays])
        if span is not None:
            self._scan(*span, _WHERE_IT_ACTS[True])

    def __call__(self, r: np.ndarray | float) -> np.ndarray:
        radii, domain = np.asarray(r, dtype=float), self.domain
        values = self.function(radii.clip(domain.low, domain.high))
        if domain.walled:
            values = np.where(radii < domain.low, np.inf, values)
        return np.where(radii > domain.high, domain.limit, values)

    @cached_property
    @locating_breaks()
    def breaks(self) -> tuple[float, ...]:
        """The radii of jumps and kinks, found or named, with those of any infinite wall."""
        low, high = self._varying_range()
        radii = self._panels.breaks(octaves(low, high)) if low < high else np.zeros(0)
        for named in self.function.breaks:
            distance = abs(radii - named) / (named or 1.0)
            # A jump is located to rounding, so it overrules a radius named with too few digits.
            if not ((distance > 1e-12) & (distance < 1e-8)).any():
                radii = np.r_[radii[distance > 1e-12], named]
        return tuple(sorted({*radii.tolist(), *self.walls} - {0.0, math.inf}))

    @property
    def walls(self) -> tuple[float, float]:
        """The radii at which V jumps to infinity, inside and outside; 0 and inf for none."""
        domain, strength = self.domain, self._strength(self.values)[[0, -1]]
        inner = domain.walled and strength[0] < _OUT_OF_REACH
        outer = domain.limit == math.inf and domain.high < LADDER[-1]
        return (
            domain.low if inner else 0.0,
            domain.high if outer and strength[1] < _OUT_OF_REACH else math.inf,
        )

    def reach(self, energy: float) -> float:
        """The radius beyond which |V - limit| stays below this energy; 0 if it always does."""
        return self._beyond(lambda size: size >= energy)

    @cached_property
    def range(self) -> float:
        """The radius beyond which V - limit is lost in rounding, at any energy."""
        return self._beyond(lambda size: size > self._floor(self.r))

    def agrees_with(self, other: "Survey") -> bool:
        """Whether the other function has these values, at the samples and beside every break."""
        beside = np.outer(self.breaks, [1 - _BESIDE, 1 + _BESIDE]).ravel()
        # Inside its `low` a formula has lost its digits, unless a wall stands there.
        low = 0 if other.domain.walled else other.domain.low
        r = np.r_[self.r[1:-1], beside]
        r = r[(r > low) & ~np.isclose(r[:, None], self.breaks, _BESIDE / 2, 0).any(axis=1)]
        highest = _OUT_OF_REACH / (self.k2_per_energy * r**2)
        mine, theirs = (survey(r).clip(-highest, highest) for survey in (self, other))
        # One formula, written in two ways, rounds differently.
        allowed = 1e-10 * abs(mine) + 100 * (self._floor(r) + other._floor(r))
        return bool((abs(mine - theirs) <= allowed).all())

    def edges(self, low: float, high: float, tolerance: float = 1e-9) -> np.ndarray:
        """Radii from low to high between which V is a polynomial of degree 15, breaks included.

        The tolerance is relative to the change of V over an interval. `low` may be zero.
        """
        start = max(low, min(self._varying_range()[0], high / 2))
        breaks = [r for r in self.breaks if low * (1 + 1e-12) < r < high * (1 - 1e-12)]
        fixed = np.unique([start, *breaks, high])
        pieces = [octaves(a, b) for a, b in pairwise(fixed)]
        return np.unique(np.r_[low, self._panels.edges(np.unique(np.hstack(pieces)), tolerance)])

    def _beyond(self, matters: Callable[[np.ndarray], np.ndarray]) -> float:
        """The radius beyond the last sample at which |V - limit| matters, or the break there."""
        if math.isinf(self.domain.limit):
            return math.inf
        marked = np.flatnonzero(matters(abs(self.values - self.domain.limit)))
        if not len(marked):
            return self.walls[0]
        last = marked[-1]
        if last + 1 == len(self.r):
            return math.inf if self.domain.high == LADDER[-1] else self.domain.high
        inside = [r for r in self.breaks if self.r[last] <= r <= self.r[last + 1]]
        stops = inside and not self(inside[-1] * (1 + _BESIDE)) - self.domain.limit
        return inside[-1] if stops else float(self.r[last + 1])

    @cached_property
    def _panels(self) -> Panels:
        low, high = self.domain.low, self.domain.high

        def finite(r: np.ndarray) -> np.ndarray:
            return self.function(r.clip(low, high)).clip(-_HUGE, _HUGE)

        return Panels(finite, self._misfit, self._features, np.array(self.function.knots))

    def _strength(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.k2_per_energy * self.r**2 * abs(values)

    def _changes(self) -> np.ndarray:
        """The strength of the change from each sample to the next, which leaves out an offset."""
        values = self.values.clip(-_HUGE, _HUGE)
        change = abs(np.diff(values, append=values[-1]))
        return self._strength(np.where(change > 1e-14 * abs(values), change, 0))

    def _floor(self, r: np.ndarray) -> np.ndarray:
        """The size of V that is of no account: rounding noise, or too weak to act."""
        noise = self.domain.noise[np.searchsorted(LADDER, r).clip(0, len(LADDER) - 1)]
        return max(_NEGLIGIBLE * self._weakness, self._noise) / (self.k2_per_energy * r**2) + noise

    def _misfit(self, r: np.ndarray, width: np.ndarray) -> np.ndarray:
        """The misfit allowed in a panel, so that the tiny steps of rounding in a tail pass."""
        harmless = (
            _NEGLIGIBLE_PHASE * self._weakness / (self.k2_per_energy * r * width.clip(_THIN * r))
        )
        return self._floor(r) + np.where(width > _THIN * r, harmless, 0)

    @cached_property
    def _weakness(self) -> float:
        """The greatest strength, at most 1. Thresholds scale with it, to resolve a weak force."""
        return float(min(1.0, self._changes().max())) or 1.0

    def _varying_range(self) -> tuple[float, float]:
        """The radii between which V changes by more than rounding, and is not out of reach."""
        changes = self._changes()
        varying = np.flatnonzero(
            (changes > _NEGLIGIBLE * self._weakness) & (changes < _OUT_OF_REACH)
        )
        huge = np.flatnonzero(changes >= _OUT_OF_REACH)
        # A step may be of any height; it stands alone among the samples.
        varying = np.r_[varying, huge[~np.isin(huge - 1, huge) & ~np.isin(huge + 1, huge)]]
        if not len(varying):
            return self.domain.high, self.domain.high
        return float(self.r[varying.min()]), float(self.r[min(varying.max() + 1, len(self.r) - 1)])

    def _active_range(self) -> tuple[float, float]:
        """A few decades around the radii where the strength passes one, or peaks below that."""
        changes = self._changes()
        strong = changes >= 0.01 * min(1.0, changes.max())
        ends = self.r[1:][strong[1:] != strong[:-1]]
        low, high = (ends[0] / 10, ends[-1] * 300) if len(ends) else _USUAL_SPAN
        return low, min(high, low * 10.0**_MOST_DENSE_DECADES)

    def _scan(self, low: float, high: float, per_decade: int) -> None:
        """Sample evenly in log r. Keep a few samples, and all at which something sudden happens."""
        # The factor keeps the samples off a user's round numbers.
        low, high = max(low * 1.000618, self.domain.low), min(high, self.domain.high)
        if low >= high:
            return
        count = 8 + math.ceil(per_decade * math.log10(high / low))
        r = np.exp(np.linspace(math.log(low), math.log(high), count)).clip(low, high)
        values = self.function(r)
        bounded = values.clip(-_HUGE, _HUGE)
        sudden = np.pad(abs(np.diff(bounded, 6)), 3, "edge") > _SUDDEN * abs(bounded)
        sudden &= abs(bounded) > _NEGLIGIBLE**2 / (self.k2_per_energy * r**2)
        self._keep_features(r[sudden], values[sudden])
        stride = per_decade // _KEPT_PER_DECADE
        self._keep(r[::stride], values[::stride])

    @locating_breaks()
    def _sample_named(self) -> None:
        """Samples that close in on each named break from both sides, and a table's points."""
        offsets = np.geomspace(1e-11, 0.1, 41)
        near = np.outer(self.function.breaks, np.r_[1 - offsets, 1 + offsets]).ravel()
        r = np.r_[near, self.function.knots]
        r = r[(r > self.domain.low) & (r < self.domain.high)]
        if len(r):
            self._keep_features(r, self.function(r))

    def _keep_features(self, r: np.ndarray, values: np.ndarray) -> None:
        both = np.hstack([self._features, [r, values.clip(-_HUGE, _HUGE)]])
        self._features = both[:, np.argsort(both[0])]
        self._keep(r, values)

    def _keep(self, r: np.ndarray, values: np.ndarray) -> None:
        self.r, first = np.unique(np.r_[self.r, r], return_index=True)
        self.values = np.r_[self.values, values][first]


def octaves(low: float, high: float) -> np.ndarray:
    """Radii from low to high, at most a factor of two apart."""
    return np.geomspace(low, high, max(math.ceil(math.log2(high / low)), 1) + 1)
