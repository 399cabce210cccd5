"""A rough picture of the lowest adiabatic curves, from which a radial grid is laid out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ...model.scales import Scales
from .adiabatic import adiabatic_states
from .coupling import ChannelMatrix

_PHASE = 5.0  # radians of the fastest wave in one element
_RATIO = 3.0  # of an element's two ends, near the origin
_STEP = 0.01  # in ln R


@dataclass(frozen=True)
class RoughCurves:
    """Curves (radius, curve) in units of k^2, on radii that are evenly spaced in ln R."""

    R: np.ndarray
    curves: np.ndarray
    natural: float

    @staticmethod
    def of(coupling: ChannelMatrix, scales: Scales, count: int) -> "RoughCurves":
        ends = math.log(0.02 * scales.natural), math.log(scales.far)
        step = 0.03 if coupling.size == 1 else 0.15 if coupling.size < 100 else 0.35
        rough = np.linspace(*ends, math.ceil((ends[1] - ends[0]) / step))
        values = adiabatic_states(coupling, np.exp(rough), count, tolerance=1e-4)[0]
        fine = np.arange(*ends, _STEP)
        curves = (
            _cubic(rough, values * np.exp(2 * rough)[:, None], fine) / np.exp(2 * fine)[:, None]
        )
        return RoughCurves(np.exp(fine), curves, scales.natural)

    def levels(self, count: int) -> np.ndarray:
        """The lowest k^2 of the uncoupled curves, by finite differences in ln R."""
        scale = (_STEP * self.R) ** -2.0
        found = []
        for curve in self.curves.T:
            diagonal = 2 * scale + curve + 0.25 / self.R**2
            diagonal[0] -= scale[0] * math.exp(
                -_STEP * math.sqrt(max(curve[0] * self.R[0] ** 2, 0) + 0.25)
            )
            beside = -np.sqrt(scale[1:] * scale[:-1])
            found.append(eigh_tridiagonal(diagonal, beside, True, "i", (0, count - 1), tol=1e-300))
        return np.sort(np.concatenate(found))[:count]

    def decay(self, k2: float, angle: float = 0.0) -> np.ndarray:
        """The e-foldings by which a state has fallen, inside and outside the lowest curve's well.

        With an angle, outgoing waves fall too, as they do under complex scaling.
        """
        rates = abs((np.sqrt(k2 - self.curves + 0j) * np.exp(1j * angle)).imag).min(axis=1)
        total = np.cumsum(rates * self.R * _STEP)
        allowed = np.flatnonzero(self.curves[:, 0] < k2)
        inner = allowed[0] if len(allowed) else self.curves[:, 0].argmin()
        outer = allowed[-1] if len(allowed) and not angle else inner
        return np.maximum(total[inner] - total, total - total[outer]).clip(0)

    def span(self, k2: float, depth: float, angle: float = 0.0) -> tuple[float, float]:
        """The radii between which a state has fallen by less than `depth` e-foldings."""
        inside = self.R[self.decay(k2, angle) < depth]
        return float(inside[0]), float(inside[-1])

    def edges(
        self, k2: np.ndarray, depth: float, fineness: float, angle: float = 0.0
    ) -> np.ndarray:
        """Elements for states at these k^2, wider where the states have died away."""
        waves = [
            np.sqrt(abs(level - self.curves[:, 0]))
            / (1 + self.decay(level, angle) / 5)
            * (self.decay(level, angle) < depth)
            for level in k2
        ]
        density = np.maximum(np.max(waves, axis=0) * self.R / _PHASE, 1 / math.log(_RATIO))
        near, far = self.span(max(k2), depth, angle)
        used = (max(near, min(0.15 * self.natural, far / 100)) <= self.R) & (far >= self.R)
        elements = np.cumsum(density[used]) * _STEP * fineness
        marks = np.linspace(elements[0], elements[-1], math.ceil(elements[-1]) + 1)
        return np.array([0, *np.interp(marks, elements, self.R[used])])


def _cubic(x: np.ndarray, y: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Interpolation through the four nearest of evenly spaced points."""
    place = (at - x[0]) / (x[1] - x[0])
    first = (place.astype(int) - 1).clip(0, len(x) - 4)
    t = (place - first)[:, None]
    shapes = [math.prod((t - j) / (k - j) for j in range(4) if j != k) for k in range(4)]
    return np.asarray(sum(shape * y[first + k] for k, shape in enumerate(shapes)))
