"""Sector edges that follow a potential about which nothing is known: its core, jumps and range."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from .sectors import Coupling

# Twelve points a decade, over every length that a choice of units can bring.
SURVEY = np.geomspace(1e-12, 1e9, 253)

_DEGREE = 15
_NODES = chebyshev.chebpts2(_DEGREE + 1) * (1 - 1e-13)
_LAST_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))[-2:]
_ROUGHNESS = 1e-9
_NEGLIGIBLE = 1e-13
_MOST_SECTORS = 20_000
# So many e-foldings inside a hard core, the start is forgotten to the rounding error.
_CORE_DEPTH = 25.0


@dataclass(frozen=True)
class Survey:
    """The size and the lowest eigenvalue of r^2 U(r), for a potential U in units of k^2."""

    r: np.ndarray
    size: np.ndarray
    lowest: np.ndarray

    @staticmethod
    def of(potential: Coupling) -> "Survey":
        """Sample both ways from r = 1, until a formula overflows where it is not needed."""
        outer = _sampled(potential, SURVEY[SURVEY >= 1])
        inner = _sampled(potential, SURVEY[SURVEY < 1][::-1])
        return Survey(*np.array(inner[::-1] + outer).T)

    @property
    def reach(self) -> float:
        """The radius beyond which the potential is lost in rounding; 0 if it is so everywhere."""
        felt = np.flatnonzero(self.size > _NEGLIGIBLE)
        return float(self.r[min(felt[-1] + 1, len(self.r) - 1)]) if len(felt) else 0.0

    @property
    def core(self) -> float:
        """A radius deep inside a repulsive wall that reaches the origin; 0 if there is none."""
        wall = np.logical_and.accumulate(self.lowest > 1)
        depth = np.cumsum(np.sqrt(self.lowest[wall])[::-1]) * math.log(SURVEY[1] / SURVEY[0])
        buried = (depth > _CORE_DEPTH) & (self.lowest[wall][::-1] > 1e4)
        return float(self.r[wall][::-1][buried][0]) if buried.any() else 0.0

    def tail(self, radius: float) -> float:
        """The integral of |U| from `radius` outward."""
        beyond = self.r >= radius * SURVEY[0] / SURVEY[1] * (1 + 1e-9)
        return float((self.size / self.r)[beyond].sum() * math.log(SURVEY[1] / SURVEY[0]))


def _sampled(potential: Coupling, radii: np.ndarray) -> list[tuple[float, float, float]]:
    rows: list[tuple[float, float, float]] = []
    for r in radii:
        try:
            levels = np.linalg.eigvalsh(potential(np.array([r]))[0]) * r * r
        except ValueError:
            if rows and (rows[-1][1] < _NEGLIGIBLE or rows[-1][2] > 1e6 or r < 1e-7):
                break
            raise
        rows.append((r, np.abs(levels).max(), levels[0]))
    return rows


def smooth_edges(potential: Coupling, start: float, end: float) -> np.ndarray:
    """Edges between which the potential is a low polynomial, so that every jump lies on one."""
    pending = list(np.geomspace(end, start, math.ceil(math.log2(end / start)) + 1))
    edges = [pending.pop()]
    while pending:
        left, right = edges[-1], pending[-1]
        if right - left > 1e-13 * right and not _is_smooth(potential, left, right):
            pending.append((left + right) / 2)
        else:
            edges.append(pending.pop())
        _require_few(len(edges), right)
    return _merged(potential, edges)


def _merged(potential: Coupling, edges: list[float]) -> np.ndarray:
    """Undo the halving around a jump, since a very thin sector costs digits."""
    kept = edges[:1]
    for edge, following in pairwise(edges[1:]):
        thin = edge - kept[-1] < 1e-7 * edge
        if not thin and (
            following > 2 * kept[-1] or not _is_smooth(potential, kept[-1] * (1 + 1e-11), following)
        ):
            kept.append(edge)
    if len(kept) > 1 and edges[-1] - kept[-1] < 1e-7 * edges[-1]:
        kept.pop()
    return np.array([*kept, edges[-1]])


def _is_smooth(potential: Coupling, left: float, right: float) -> bool:
    values = potential(left + (right - left) * (_NODES + 1) / 2)
    residue = np.abs(np.tensordot(_LAST_COEFFICIENTS, values, 1)).max()
    weight = right**2
    return bool(residue * weight < _ROUGHNESS * 1e-2 or residue < _ROUGHNESS * np.abs(values).max())


def wave_edges(coupling: Coupling, edges: np.ndarray, k2: float, phase: float) -> np.ndarray:
    """Divide sectors until each spans at most `phase` radians or e-foldings, up to |k^2| = k2."""
    widths = np.diff(edges)
    radii = edges[:-1, None] + widths[:, None] * [0.01, 0.5, 0.99]
    rates = np.abs(np.linalg.eigvalsh(coupling(radii.ravel()))).reshape(len(widths), -1).max(1)
    parts = np.ceil(widths * np.sqrt(rates + k2) / phase).clip(1)
    _require_few(parts.sum(), edges[parts.argmax()])
    pieces = [
        np.linspace(*span, int(n) + 1)[1:] for span, n in zip(pairwise(edges), parts, strict=True)
    ]
    return np.concatenate([edges[:1], *pieces])


def _require_few(sectors: float, radius: float) -> None:
    if sectors > _MOST_SECTORS:
        raise ValueError(
            f"Near r = {radius:.3g} the potential is too rough, or the wave too fast, to follow "
            f"with {_MOST_SECTORS} sectors. Smooth or cap the potential, or lower the energy."
        )
