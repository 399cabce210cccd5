"""Collisions in `RadialEquations`: propagate the log-derivative beyond the potential, and match.

The error of S has three parts: its change with a lower degree in the sectors, a bound on the effect
of the potential beyond the matching radius (its "tail"), and rounding.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ...runtime.checks import Refusal
from ...runtime.progress import track
from ..equations.edges import inner_edge, inner_wall, smooth_edges, wave_edges
from ..equations.surveyed import RadialEquations
from ..meshes.grid import BESIDE
from ..propagation.sectors import Sectors, Solution
from .s_matrix import Outside, Scattering, jost_matrix, whole_phase_sum
from .waves import OuterChannel

_WAVE_TOLERANCE = 1e-8  # of the phase of `continuum_waves`
_INTERIORS = (14, 11)  # polynomials in a sector; the second, against the first, measures the error
_SECTOR_PHASE = 5.0  # radians, over which the first of those gives a wave to about 1e-12
_TAIL_PHASES = (250.0, 1000.0, 4000.0, 16000.0, 64000.0)  # radians, over which a tail is followed
# While it is cheap, a tail is followed until so little of S is left, even where less is asked.
_CHEAP_PHASE, _SMALL_TAIL = 4000.0, 1e-12
_ROUNDING = 3e-14  # of S, for each sector or radian: a safety margin
_BREAK_ROUNDING = 1e-14  # of the radius of a jump
_SLOPE_STEP = 1e-5  # of the distance to the nearest threshold; about the cube root of rounding


def radial_scattering(
    equations: RadialEquations, energies: np.ndarray, R_max: float | None, tolerance: float
) -> Scattering:
    """The collisions at these energies. Those within a factor of four in k^2 share their sectors.

    The waves are matched at `R_max`, or by default at the `_matching_radius` of the tolerance.
    """
    if R_max is not None:
        equations = equations.surveyed_to(R_max)
    require_free_waves(equations)
    propagations: dict[float, Propagation] = {}
    by_energy = []
    for energy in track(energies.tolist(), "Energies"):
        top = 4.0 ** math.ceil(math.log(equations.k2(energy), 4))
        if top not in propagations:
            end = R_max or _matching_radius(equations, top, tolerance)
            propagations[top] = Propagation(equations, top, end)
        by_energy.append(propagations[top].at(energy))
    return Scattering(*map(np.array, zip(*by_energy, strict=True)))


class Propagation:
    """Sectors of two degrees from the origin or a core to the radius `end`, for waves up to k2."""

    def __init__(self, equations: RadialEquations, k2: float, end: float) -> None:
        self.equations, self.end = equations, end
        self.edges, self.at_wall = _edges(equations, k2, end)
        self.sectors = [Sectors(equations.coupling, self.edges, n) for n in _INTERIORS]
        self.start = self.sectors[0].start(self.at_wall, equations.slope_at_origin)

    def at(self, energy: float) -> Scattering:
        equations, end = self.equations, self.end
        channels = outer_channels(equations, energy)
        outside = Outside.at(channels, end)
        k = np.sqrt([channel.k2 if channel.k2 > 0 else math.nan for channel in channels])
        fine, rough = (each.propagate(equations.k2(energy), self.start) for each in self.sectors)
        S, check = (outside.match(each.log_derivative[-1])[0] for each in (fine, rough))
        slope, truncation, step = self._slope(energy, S)
        # Near a narrow resonance the rounding of the energy itself shows.
        rounding = _ROUNDING * (len(self.edges) + np.nanmax(k) * end + abs(slope * energy) / 10)
        rounding += self._rounding_at_edges(np.nanmin(k), fine)
        tail = tail_error(equations, end, np.nanmin(k), abs(S - np.eye(len(S))).max())
        error = abs(S - check).max() + tail + rounding
        rate = error_rate(energy, equations.thresholds, equations.k2_per_energy, end, slope)
        slope_error = truncation + len(S) / 2 * (error * rate + rounding / step)
        minus = jost_matrix(equations.l, outside, fine, self.edges)
        if equations.power == 0:  # an even wave's H+ is i times an odd one's, so that F is cos(kr)
            S, minus = -S, 1j * minus
        rows, columns = np.ix_(outside.is_open, outside.is_open)
        matrices = np.zeros((3, len(k), len(k)), complex)
        matrices[:, rows, columns] = S, minus.conj(), minus
        S, plus, minus = matrices
        total = whole_phase_sum(outside, fine)
        return Scattering(
            outside.is_open, k, S, plus, minus, error, slope, slope_error, end, tail, total
        )

    def _rounding_at_edges(self, k: float, solution: Solution) -> float:
        """What rounding does to S, as small random delta potentials at the edges would.

        It comes from a high threshold beside a low one, a thin sector, or the radius of a jump.
        """
        equations, widths, r = self.equations, np.diff(self.edges), self.edges[1:]
        Y = abs(np.einsum("ecc->ec", solution.log_derivative[1:])).min(axis=1)
        squares = k / (k**2 + Y**2)  # of a wave of unit flux
        gap = equations.k2_per_energy * np.ptp(equations.thresholds)
        strengths = np.finfo(float).eps * (gap * widths + 1 / widths)
        for radius in equations.breaks:
            if self.edges[0] < radius <= self.end:
                jump = np.ptp(equations.coupling(radius * BESIDE), axis=0).max()
                strengths[abs(r - radius).argmin()] += _BREAK_ROUNDING * radius * jump
        return float(4 * np.linalg.norm(strengths * squares))

    def _slope(self, energy: float, S: np.ndarray) -> tuple[float, float, float]:
        """The slope of the eigenphase sum by a central difference, its error, and the step.

        The step shrinks until the phase is straight over it, so that a resonance is resolved.
        """
        equations = self.equations
        step = _SLOPE_STEP * abs(energy - equations.thresholds).min()
        while True:
            step = (energy + max(step, 8 * math.ulp(energy))) - energy  # exact in floating point
            both = energy + np.array([-step, step])
            Y = self.sectors[0].sweep(equations.k2(both), self.start)[0]
            below, above = (
                np.linalg.det(Outside.at(outer_channels(equations, E), self.end).match(y)[0])
                for E, y in zip(both, Y, strict=True)
            )
            first, second = np.angle([np.linalg.det(S) / below, above / np.linalg.det(S)]) / 2
            rise, uneven = abs(first + second), abs(first - second)
            if (uneven < 1e-3 * rise + 1e-9 and abs(first) < 1e-3) or step < 1e-14 * abs(energy):
                # The slope is off by (step / scale)^2 of itself. On a line's flanks the halves
                # differ by step / scale of their sum, and at its centre that ratio is the rise.
                bend = min(4 * uneven**2 / (rise or 1), uneven) + rise * (rise**2 + _SLOPE_STEP**2)
                return float(first + second) / (2 * step), float(bend) / step, step
            step /= 30


def continuum_waves(
    equations: RadialEquations, top: float, energies: np.ndarray, r: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield the physical solution u(r) of one channel at each energy, normalised to delta(E - E').

    All their k^2 lie between top / 4 and top.
    """
    require_free_waves(equations)
    end = max(_matching_radius(equations, top, _WAVE_TOLERANCE), r.max())
    edges, at_wall = _edges(equations, top, end)
    interior = _INTERIORS[0] + 2  # a wave is less exact inside a sector than at its ends
    sectors = Sectors(equations.coupling, edges, interior, with_modes=True)
    sector = np.searchsorted(edges[1:-1], r)
    x = (r - edges[sector]) / sectors.halves[sector] - 1
    functions = legendre.legvander(x.clip(-1), interior + 1) @ sectors.element.series
    functions *= math.sqrt(equations.k2_per_energy / math.pi) * (r > edges[0])[:, None]
    for energy in energies.tolist():
        solution = sectors.propagate(
            equations.k2(energy), sectors.start(at_wall, equations.slope_at_origin)
        )
        outside = Outside.at(outer_channels(equations, energy), end)
        at_edges = solution.at_edges(outside.match(solution.log_derivative[-1])[1])
        amplitudes = sectors.inside(equations.k2(energy), np.array(at_edges))[..., 0, 0]
        yield (functions * amplitudes[sector]).sum(axis=1)


def outer_channels(equations: RadialEquations, energy: float) -> list[OuterChannel]:
    """Each channel's equation beyond the potential."""
    c, l = equations.k2_per_energy, equations.l
    columns = l * (l + 1), c * equations.charges, c * (energy - equations.thresholds)
    return list(map(OuterChannel, *(column.tolist() for column in columns)))


def error_rate(
    energy: ArrayLike, thresholds: np.ndarray, k2_per_energy: float, R_max: float, slope: ArrayLike
) -> Any:
    """How fast an error of S may vary with the energy, relative to its size.

    It does so near a threshold, across a resonance, and as exp(2 i k R_max).
    """
    above = np.subtract.outer(energy, thresholds)
    k_per_energy = np.sqrt(k2_per_energy / np.where(above > 0, above, np.inf).min(axis=-1)) / 2
    return 1 / abs(above).min(axis=-1) + 2 * np.abs(slope) + 2 * R_max * k_per_energy


def tail_error(equations: RadialEquations, end: float, k: float, scattered: float = 2.0) -> float:
    """A bound on what V beyond the end adds to S: twice the integral of |V| u^2, to first order.

    At unit flux u^2 is below 1 / k. For a slow neutral wave it is below (kr + `scattered`)^2 / k,
    where that is |S - 1|.
    """
    if equations.range <= end:
        return 0.0
    r = equations.samples[0]
    r = np.r_[end, r[(r > end) & (r <= 1.1 * equations.range)]]
    size = equations.k2_per_energy * np.linalg.norm(equations.potential(r), axis=(1, 2))
    if not equations.charges.any() and equations.power != 0.5:
        size *= np.minimum(k * r + scattered, 1) ** 2
    return float(2 * (np.maximum(size[1:], size[:-1]) @ np.diff(r)) / k)


def strong_range(equations: RadialEquations, k2: float) -> float:
    """The radius beyond which V is below 1e-4 of the kinetic energy."""
    survey = equations.survey
    return 0.0 if survey is None else survey.reach(1e-4 * k2 / equations.k2_per_energy)


def end_of_potential(equations: RadialEquations, k2: float, longest_phase: float) -> float:
    """The radius where V has died out, or else where a weak tail is left after so many radians."""
    k, l = math.sqrt(k2), max(equations.l.max(), 0)
    end = min(equations.range or 1 / k, max(longest_phase / k, strong_range(equations, k2)))
    # Behind a wall one sector is needed; and 200 e-foldings under a barrier u^2 nears underflow.
    return max(end, 1.01 * inner_wall(equations, k2), 2 * l / k * math.exp(-200 / (l + 1)))


def _matching_radius(equations: RadialEquations, k2: float, tolerance: float) -> float:
    """The first radius beyond which the tail is within the tolerance, from k2 / 4 to k2."""
    for phase in _TAIL_PHASES:
        end = end_of_potential(equations, k2, phase)
        left_out = equations.size * tail_error(equations, end, math.sqrt(k2) / 2)
        if left_out < (tolerance / 4 if phase >= _CHEAP_PHASE else _SMALL_TAIL):
            break
    return end


def _edges(equations: RadialEquations, k2: float, end: float) -> tuple[np.ndarray, bool]:
    """The mesh for waves up to k2, and whether it starts at a wall."""
    wall = inner_wall(equations, k2)
    if wall >= end:
        raise Refusal(
            f"R_max={end:g} lies inside the repulsive core, which reaches {wall:.3g}. "
            "Raise it, or leave it out."
        )
    near_origin = inner_edge(equations, min(end, k2**-0.5)) if equations.power else 0.0
    edges = smooth_edges(equations, wall or near_origin, end)
    return wave_edges(equations, edges, k2, _SECTOR_PHASE), bool(wall)


def require_free_waves(equations: RadialEquations) -> None:
    """Refuse a potential that does not vanish far away faster than about 1/r^2."""
    equations.require_no_collapse()
    survey = equations.survey
    if survey is None:
        return
    far = survey.r[-1] * np.array([0.1, 1])
    with np.errstate(over="ignore"):
        strength = equations.k2_per_energy * far**2 * abs(survey(far))
        grows = math.isinf(equations.range) and strength[1] > max(3 * strength[0], 1e-6)
    if survey.domain.limit or grows:
        raise Refusal(
            "The potential does not vanish far away, so there are no free waves to match. "
            "Subtract its limit, and give the particles charges for a 1/r tail. In a RadialSystem "
            "use `thresholds` and `charges`. If channels stay coupled far away, first turn to the "
            "basis in which they are not; if one is confined, let it level off at a threshold."
        )
