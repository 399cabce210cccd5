"""Radial equations in fixed channels, with all that a survey of their potential has shown."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...model.survey.domain import LADDER, limit_on_ladder
from ...model.survey.survey import Survey
from ...runtime.checks import Refusal
from ..meshes.grid import BESIDE
from .matrix_function import MatrixFunction

HIGH_WALL = 1e6  # an r^2 W that stands for a wall, and can still be followed

_PLAIN_RADII = np.geomspace(LADDER[0], LADDER[-1], 4001)
_NEAR_CRITICAL = -0.1  # an r^2 W below this lets a wave feel even the least radius
# A well is sampled more closely while a wave turns by more than this between two samples at its
# bottom. Each round takes the deepest wells, and makes the samples eight times denser there.
_HIDDEN_PHASE = 0.3
_MOST_WELLS, _MOST_ROUNDS = 50, 8


class RadialEquations:
    """u'' = (W - k^2) u, with W = l(l + 1) / r^2 + c (thresholds + charges / r + V(r) - zero).

    c = 2m / hbar^2 is `k2_per_energy`, and k^2 = c (E - zero). `zero` is the `threshold` of the
    continuum if there is one, so that a barely bound level keeps its digits. `survey` is that of V
    for one channel. For several it is that of a `MatrixFunction`.

    u starts as r^(l + 1). A single channel may have l = -1/2, for m = 0 in a plane, or l = -1, for
    an even state on a line. That one feels `contact` times a delta function at r = 0.
    """

    def __init__(
        self,
        survey: Survey | None,
        k2_per_energy: float,
        l: ArrayLike,
        charges: ArrayLike = 0.0,
        thresholds: ArrayLike = 0.0,
        contact: float = 0.0,
    ) -> None:
        channels = np.broadcast_arrays(np.atleast_1d(l), charges, thresholds)
        self.l, self.charges, self.thresholds = np.array(channels, dtype=float)
        self.size, self.k2_per_energy, self.survey = len(self.l), k2_per_energy, survey
        self.power = min(self.l[0] + 1, 1.0)  # that of a `Grid` for u
        self.contact = contact if self.power == 0 else 0.0
        self.has_inner_wall = survey is not None and survey.domain.walled
        self.threshold = self._lowest_limit()
        self.zero = self.threshold if math.isfinite(self.threshold) else 0.0

    @property
    def breaks(self) -> tuple[float, ...]:
        return () if self.survey is None else self.survey.breaks

    @property
    def range(self) -> float:
        """The radius beyond which V has its limit, to rounding."""
        return 0.0 if self.survey is None else self.survey.range

    @property
    def slope_at_origin(self) -> float:
        """u' / u where l = -1: half of the kink that the contact force makes."""
        return self.k2_per_energy * self.contact / 2

    def k2(self, energy: Any) -> Any:
        """k^2 for an energy, or for an array of them."""
        return self.k2_per_energy * (energy - self.zero)

    def potential(self, r: np.ndarray) -> np.ndarray:
        """V along (radius, row, column), at radii between any infinite walls."""
        if self.survey is None:
            return np.zeros((len(r), self.size, self.size))
        inside, domain = r <= self.range, self.survey.domain
        V = np.empty((len(r), self.size, self.size))
        V[~inside] = self._limit
        if inside.any():
            V[inside] = self.formula(r[inside].clip(domain.low, domain.high))
        return V

    def formula(self, r: np.ndarray) -> np.ndarray:
        """V as the user's function gives it, also beyond the range."""
        assert self.survey is not None
        return self.survey.function.matrices(r)

    def coupling(self, r: np.ndarray) -> np.ndarray:
        """W along (radius, row, column)."""
        W, radii = self.potential(r), r[:, None]
        diagonal = np.einsum("rcc->rc", W)  # a view
        diagonal += self.thresholds - self.zero
        diagonal += self.charges / radii
        W *= self.k2_per_energy
        diagonal += self.l * (self.l + 1) / radii**2
        if self.survey is not None:
            too_close = r < self.survey.domain.low
            if too_close.any() and self._coupling_at_origin is not None:
                W[too_close] = self._coupling_at_origin
        return W

    def eigenvalues(self, r: np.ndarray) -> np.ndarray:
        """The eigenvalues of W along (radius, rising eigenvalue)."""
        pieces = np.array_split(r, 1 + len(r) * self.size**2 // 2_000_000)
        return np.concatenate([np.linalg.eigvalsh(self.coupling(piece)) for piece in pieces])

    @cached_property
    def samples(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii that show every feature of W between any infinite walls, and its `eigenvalues`.

        They are the survey's radii, and more in any well whose levels would fit between those.
        """
        r = self._surveyed_radii()
        curves = self.eigenvalues(r)
        for _ in range(_MOST_ROUNDS):
            minima = _unresolved_minima(r, curves, self.range)
            if not len(minima):
                break
            intervals = np.r_[minima - 1, minima]
            new = (r[intervals] + np.arange(1, 8)[:, None] / 8 * np.diff(r)[intervals]).ravel()
            r, first = np.unique(np.r_[r, new], return_index=True)
            curves = np.r_[curves, self.eigenvalues(new)][first]
        if (kappa := -self.slope_at_origin) > 0:  # it stands as a well that holds its level
            curves = curves - 2 * kappa**2 * (kappa * r[:, None] < 1)
        return r, curves

    def require_no_collapse(self) -> None:
        """Refuse an attraction that has no lowest state."""
        r, curves = self.samples
        if not self.has_inner_wall and r[0] ** 2 * curves[0, 0] < -0.25 - 1e-6:
            raise Refusal(
                "Near r = 0 the attraction is stronger than -hbar^2 / (8 m r^2), so the particles "
                "fall to the centre and no regular solution exists. Soften the potential there. If "
                "it only turns over behind a repulsive wall, return np.inf inside the wall's top."
            )

    def without_repulsive_charges(self) -> "RadialEquations":
        return self._with(self.survey, self.charges.clip(None, 0))

    def surveyed_to(self, radius: float) -> "RadialEquations":
        """The same equations, after a closer look at V inside a radius that a user has named."""
        if self.survey is None:
            return self
        survey = Survey(self.survey.function, self.k2_per_energy, (radius / 100, radius))
        return self._with(survey, self.charges)

    def as_trap(self) -> "RadialEquations":
        """The same equations with no threshold, and so with energies counted from 0."""
        trap = self._with(self.survey, self.charges)
        trap.threshold, trap.zero = math.inf, 0.0
        return trap

    def _with(self, survey: Survey | None, charges: np.ndarray) -> "RadialEquations":
        return RadialEquations(
            survey, self.k2_per_energy, self.l, charges, self.thresholds, self.contact
        )

    def _surveyed_radii(self) -> np.ndarray:
        if self.survey is None:
            return _PLAIN_RADII
        # These lie well within BESIDE, so that a wall found between samples is known for its break.
        beside = np.outer(self.breaks, [1 - 2e-11, 1 + 2e-11]).ravel()
        r, domain = np.unique(np.r_[self.survey.r, beside, _PLAIN_RADII]), self.survey.domain
        r = r[(r >= domain.low) & ((r <= domain.high) | math.isfinite(domain.limit))]
        # The ends of a wall that overflows are of no use, and would overflow here too.
        size = abs(np.interp(r, self.survey.r, self.survey.values.clip(-1e290, 1e290)))
        return r[size < 1e200]

    @cached_property
    def _coupling_at_origin(self) -> np.ndarray | None:
        """A constant W = -q^2 for inside the least radius, if a strong attraction b / r^2 needs it.

        There u goes as r^s with s near 1/2, so that even r = 1e-30 matters. sin(qr) joins it
        smoothly if qr cot(qr) = s.
        """
        if self.survey is None or self.has_inner_wall or self.power < 1:
            return None
        low = self.survey.domain.low
        barriers, vectors = np.linalg.eigh(low**2 * self.coupling(np.array([low]))[0])
        if barriers[0] > _NEAR_CRITICAL:
            return None
        for n in np.flatnonzero(barriers < _NEAR_CRITICAL):
            s = 0.5 + math.sqrt(max(barriers[n] + 0.25, 0))
            qr = scipy.optimize.brentq(lambda x, s=s: x / math.tan(x) - s, 0.1, 1.5, xtol=1e-15)
            barriers[n] = -(qr**2)
        return (vectors * barriers) @ vectors.T / low**2

    @cached_property
    def _limit(self) -> np.ndarray:
        """V beyond its range."""
        if self.survey is None or self.survey.domain.limit == 0:
            return np.zeros((self.size, self.size))
        if self.size == 1:
            return np.array([[self.survey.domain.limit]])
        return self.formula(np.array([self.survey.domain.high]))[0]

    def _lowest_limit(self) -> float:
        """The energy at which the continuum begins; +inf in a trap, -inf if V falls for ever."""
        if self.survey is None or math.isfinite(self.survey.domain.limit):
            return float(np.linalg.eigvalsh(self._limit + np.diag(self.thresholds))[0])
        domain = self.survey.domain
        if self.size == 1 or math.isfinite(self.survey.walls[1]):
            return domain.limit
        # Some channels may be confined while others are free.
        V = self.formula(LADDER[(domain.low <= LADDER) & (domain.high >= LADDER)])
        limits = np.array([limit_on_ladder(V[:, c, c]) for c in range(self.size)])
        free = np.flatnonzero(np.isfinite(limits))
        if not len(free):
            return math.copysign(math.inf, np.linalg.eigvalsh(V[-1])[0])
        if limits.min() == -math.inf:
            return -math.inf
        far = V[-1][np.ix_(free, free)]
        np.fill_diagonal(far, (limits + self.thresholds)[free])
        return float(np.linalg.eigvalsh(far)[0])


def matrix_survey(V: MatrixFunction, k2_per_energy: float) -> Survey:
    """The survey of a matrix whose channels share any infinite wall."""
    survey = Survey(V, k2_per_energy)
    for wall, behind in zip(survey.walls, BESIDE, strict=True):
        if 0 < wall < np.inf and V.has_finite_channel(wall * behind):
            raise uneven_wall(wall, k2_per_energy)
    return survey


def uneven_wall(radius: float, k2_per_energy: float) -> Refusal:
    """The error for a wall that only some channels have."""
    cap = HIGH_WALL / (k2_per_energy * radius**2)
    return Refusal(
        f"Near r = {radius:.3g} some channels meet an endless wall and others do not. Give all "
        f"channels the same wall, or cap this one at about {cap:.0e}."
    )


def _unresolved_minima(r: np.ndarray, curves: np.ndarray, end: float) -> np.ndarray:
    """The samples inside `end` at which a curve has a minimum that they do not resolve."""
    middle, steps = curves[1:-1], np.diff(r)[:, None]
    rises = curves[:-2] - middle, curves[2:] - middle
    noise = 1e-12 * abs(middle).max(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        squares = np.maximum(rises[0] * steps[:-1] ** 2, rises[1] * steps[1:] ** 2)
    is_coarse = (np.minimum(*rises) > noise) & (squares > _HIDDEN_PHASE**2) & (r[1:-1, None] < end)
    at, curve = np.nonzero(is_coarse)
    return 1 + np.unique(at[np.argsort(middle[at, curve])[:_MOST_WELLS]])
