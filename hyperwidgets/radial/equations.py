"""Coupled radial equations u'' = (W(r) - k^2) u, with all that is known of W before solving."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..model.survey.domain import LADDER, limit_on_ladder
from ..model.survey.survey import Survey

_PLAIN_RADII = np.geomspace(LADDER[0], LADDER[-1], 4001)
_BESIDE = 2e-11  # a break is located better than this, so these radii lie on its two sides


class RadialEquations:
    """W = l(l + 1) / r^2 + `kinetic` (thresholds + charges / r + V(r) - `zero`).

    `kinetic` is 2m / hbar^2, and k^2 = kinetic (E - zero). `zero` is the `threshold` of the
    continuum if there is one, so that a barely bound level keeps its digits. `survey` is that of V
    for one channel. For several it is that of a sum of the elements, and `matrices` gives V.
    """

    def __init__(
        self,
        survey: Survey | None,
        kinetic: float,
        l: ArrayLike,
        charges: ArrayLike = 0.0,
        thresholds: ArrayLike = 0.0,
        matrices: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        channels = np.broadcast_arrays(np.atleast_1d(l), charges, thresholds)
        self.l, self.charges, self.thresholds = np.array(channels, dtype=float)
        self.size, self.kinetic, self.survey = len(self.l), kinetic, survey
        self._matrices = matrices if self.size > 1 else None
        self.threshold = self._lowest_limit()
        self.zero = self.threshold if math.isfinite(self.threshold) else 0.0

    @property
    def breaks(self) -> tuple[float, ...]:
        return () if self.survey is None else self.survey.breaks

    @property
    def range(self) -> float:
        """The radius beyond which V has its limit, to rounding."""
        return 0.0 if self.survey is None else self.survey.range

    def surveyed_to(self, radius: float) -> "RadialEquations":
        """The same equations, after a closer look at V inside a radius that a user has named."""
        if self.survey is None:
            return self
        survey = Survey(self.survey.function, self.kinetic, radius)
        channels = self.l, self.charges, self.thresholds
        return RadialEquations(survey, self.kinetic, *channels, self._matrices)

    def potential(self, r: np.ndarray) -> np.ndarray:
        """V along (radius, row, column), at radii between any infinite walls."""
        if self.survey is None:
            return np.zeros((len(r), self.size, self.size))
        inside, domain = r <= self.range, self.survey.domain
        V = np.empty((len(r), self.size, self.size))
        V[~inside] = self._far
        if inside.any():
            V[inside] = self.own(r[inside].clip(domain.low, domain.high))
        return V

    def own(self, r: np.ndarray) -> np.ndarray:
        """V as its formula gives it, also beyond the range."""
        assert self.survey is not None
        if self._matrices is None:
            return self.survey.function(r)[:, None, None]
        return self._matrices(r)

    def coupling(self, r: np.ndarray) -> np.ndarray:
        """W along (radius, row, column)."""
        W, radii = self.potential(r), r[:, None]
        diagonal = np.einsum("rcc->rc", W)
        diagonal += self.thresholds - self.zero
        diagonal += self.charges / radii
        W *= self.kinetic
        diagonal += self.l * (self.l + 1) / radii**2
        return W

    @cached_property
    def radii(self) -> np.ndarray:
        """Samples of r that show every feature of W, from one infinite wall to the other."""
        if self.survey is None:
            return _PLAIN_RADII
        beside = np.outer(self.breaks, [1 - _BESIDE, 1 + _BESIDE]).ravel()
        r, domain = np.unique(np.r_[self.survey.r, beside, _PLAIN_RADII]), self.survey.domain
        r = r[(r >= domain.low) & ((r <= domain.high) | math.isfinite(domain.limit))]
        # The ends of a wall that overflows are of no use, and would overflow here too.
        size = abs(np.interp(r, self.survey.r, self.survey.values.clip(-1e290, 1e290)))
        return r[size < 1e200]

    @cached_property
    def curves(self) -> np.ndarray:
        """The eigenvalues of W at `radii`, along (radius, rising eigenvalue)."""
        pieces = np.array_split(self.radii, 1 + len(self.radii) * self.size**2 // 2_000_000)
        return np.concatenate([np.linalg.eigvalsh(self.coupling(r)) for r in pieces])

    def require_no_collapse(self) -> None:
        """Refuse an attraction that has no lowest state."""
        r, walled = self.radii[0], self.survey is not None and self.survey.domain.walled
        if not walled and r * r * self.curves[0, 0] < -0.25 - 1e-6:
            raise ValueError(
                "Near r = 0 the attraction is stronger than -hbar^2 / (8 m r^2), so the particles "
                "fall to the centre and no regular solution exists. Soften the potential there."
            )

    @cached_property
    def _far(self) -> np.ndarray:
        """V beyond its range."""
        if self.survey is None or self._matrices is None or self.survey.domain.limit == 0:
            limit = 0.0 if self.survey is None else self.survey.domain.limit
            return np.full((self.size, self.size), limit)
        return self.own(np.array([self.survey.domain.high]))[0]

    def _lowest_limit(self) -> float:
        """The energy at which the continuum begins; +inf in a trap, -inf if V falls for ever."""
        limit = 0.0 if self.survey is None else self.survey.domain.limit
        if math.isfinite(limit):
            return float(np.linalg.eigvalsh(self._far + np.diag(self.thresholds))[0])
        assert self.survey is not None
        if self.size == 1 or math.isfinite(self.survey.walls[1]):
            return limit
        domain = self.survey.domain
        V = self.own(LADDER[(domain.low <= LADDER) & (domain.high >= LADDER)])
        limits = np.array([limit_on_ladder(V[:, c, c]) for c in range(self.size)])
        free = np.flatnonzero(np.isfinite(limits))
        if not len(free):
            return math.copysign(math.inf, np.linalg.eigvalsh(V[-1])[0])
        if limits.min() == -math.inf:
            return -math.inf
        far = V[-1][np.ix_(free, free)]
        np.fill_diagonal(far, (limits + self.thresholds)[free])
        return float(np.linalg.eigvalsh(far)[0])
