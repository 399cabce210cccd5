"""Join the regular solutions to the waves outside: the S matrix and the Jost matrices.

A regular solution starts as r^(l + 1) in an open channel, with as much of the closed ones as keeps
it finite, and ends as H+ J+ + H- J-. So S = -J+ (J-)^-1, and J+ is the conjugate of J-.

A set of waves is an array (value or slope, channel, wave) at the matching radius. The functions
from `mismatch` to `incoming_jost` also take stacks of matrices, along the energies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...runtime.checks import Refusal
from ..propagation.sectors import Solution
from .waves import OuterChannel

_AGREEMENT = 1e-8  # with S, that a Jost matrix must reach


class Scattering(NamedTuple):
    """A collision at one energy, or at many along a first axis.

    The matrices are zero outside the channels that are `open`.
    """

    open: np.ndarray
    k: np.ndarray  # NaN in a closed channel, and in one of three free particles
    S: np.ndarray
    jost_plus: np.ndarray
    jost_minus: np.ndarray
    S_error: Any
    slope: Any  # of the eigenphase sum, in the energy
    slope_error: Any
    R_max: Any  # the matching radius
    tail_error: Any  # the part of `S_error` that comes from the forces beyond it
    whole_sum: Any = math.nan  # of the eigenphases, modulo 2 pi and not pi, if all are open


def neighbouring_thresholds(
    thresholds: Sequence[float], energy: float, unit: str, closest: float
) -> tuple[float, float]:
    """The thresholds next below and above an energy, at which a channel must be open.

    An energy lies on a threshold if it differs by no more than the share `closest`.
    """
    if any(abs(energy - threshold) <= closest * abs(threshold) for threshold in thresholds):
        raise Refusal(
            f"energy={energy:.12g} lies on a threshold, where a channel carries no flux and S "
            "is not defined. Move it a little above or below."
        )
    if energy < min(thresholds):
        raise Refusal(
            f"energy={energy:.12g} is below the lowest threshold, {min(thresholds):.12g} {unit}, "
            "so no channel is open. Choose a higher energy, or use hw.bound_states."
        )
    above = min((t for t in thresholds if t > energy), default=math.inf)
    return max(t for t in thresholds if t < energy), above


@dataclass(frozen=True)
class Outside:
    """The waves at the matching radius: F and H+ if a channel `is_open`, else a decaying one."""

    is_open: np.ndarray
    regular: np.ndarray
    outgoing: np.ndarray
    decaying: np.ndarray

    @staticmethod
    def at(channels: list[OuterChannel], r: float) -> "Outside":
        is_open = np.array([channel.k2 > 0 for channel in channels])
        regular = np.zeros((2, len(channels), len(channels)))
        leaving = np.zeros_like(regular, dtype=complex)
        for c, channel in enumerate(channels):
            if is_open[c]:
                with np.errstate(all="ignore"):
                    regular[:, c, c], leaving[:, c, c] = channel.open_waves(r)
            else:
                leaving[:, c, c] = 1, channel.decaying_slope(r)
        if not np.isfinite(leaving).all():
            raise Refusal(
                f"At r = {r:.3g} an open channel lies so deep under its barrier that its wave is "
                "below the range of a float. Raise R_max or the energy."
            )
        decaying = leaving[..., ~is_open].real
        return Outside(is_open, regular[..., is_open], leaving[..., is_open], decaying)

    def match(self, log_derivative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S, and the values of the physical solutions F + H+ (S - 1) / 2i + decaying waves."""
        leaving = np.concatenate([self.outgoing, self.decaying], axis=-1)
        amplitudes = -np.linalg.solve(
            mismatch(leaving, log_derivative), mismatch(self.regular, log_derivative)
        )
        n_open = self.regular.shape[-1]
        S = np.eye(n_open) + 2j * amplitudes[:n_open]
        return S, self.regular[0] + leaving[0] @ amplitudes


def whole_phase_sum(outside: Outside, solution: Solution) -> float:
    """The sum of the eigenphases modulo 2 pi, counted from no force; NaN if a channel is closed.

    A regular solution F cos(delta) + G sin(delta) has the Wronskian exp(-i delta) with H+.
    """
    if not outside.is_open.all():
        return math.nan
    turned = np.linalg.slogdet(-mismatch(outside.outgoing, solution.log_derivative[-1])).sign
    return -float(np.angle(turned * np.linalg.slogdet(solution.inward).sign.prod()))


def mismatch(waves: np.ndarray, log_derivative: np.ndarray) -> np.ndarray:
    """u' - Y u, which vanishes for a regular solution."""
    return waves[1] - log_derivative @ waves[0]


def wronskian(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The matrix a^T b' - a'^T b."""
    return a[0].mT @ b[1] - a[1].mT @ b[0]


def reactance(S: np.ndarray) -> np.ndarray:
    """The real matrix K with S = (1 + iK) / (1 - iK)."""
    unit = np.eye(S.shape[-1])
    return (1j * np.linalg.solve(unit + S, unit - S)).real


def incoming_jost(compact: np.ndarray) -> np.ndarray:
    """J- from the physical solutions' amplitudes (compact channel, open channel) near R = 0.

    A physical solution is (i/2) (H- - H+ S); dividing by those amplitudes makes it a regular one.
    """
    finite = np.where(np.isfinite(compact).all(axis=(-2, -1), keepdims=True), compact, 0)
    is_regular = np.expand_dims(np.linalg.cond(finite) <= 1e100, (-2, -1))
    inverse = np.linalg.inv(np.where(is_regular, compact, np.eye(compact.shape[-1])))
    return np.where(is_regular, 0.5j * inverse, complex(np.nan, np.nan))


@np.errstate(all="ignore")
def jost_matrix(
    l: np.ndarray, outside: Outside, solution: Solution, edges: np.ndarray
) -> np.ndarray:
    """J- over the open channels; NaN if no solution starts as r^(l + 1), as inside a hard wall.

    Three routes are tried until one gives S again. Rounding ruins the first if closed channels
    grow, the second if the l differ, and both in a strong core.
    """
    S, physical = outside.match(solution.log_derivative[-1])
    fallback = np.full(S.shape, complex(np.nan, np.nan))
    if np.abs(edges[0] * solution.log_derivative[0] - np.diag(l + 1)).max() > 1e-6:
        return fallback
    for route in ("outward", "inward", "outward through a core"):
        try:
            if route == "inward":
                first = solution.at_edges(physical)[0] / edges[0] ** (l[:, None] + 1)
                minus = incoming_jost(first[outside.is_open])
            else:
                window = 0.5 if route == "outward" else math.inf
                minus = _jost_of_regular(_regular_waves(l, solution, edges, window), outside)
                misfit = abs(minus.conj() + S @ minus).max(axis=0) / abs(minus).max(axis=0)
                if misfit.max() < _AGREEMENT:
                    fallback = minus  # right, though its columns may be too parallel to give S
            if abs(minus.conj() @ np.linalg.inv(minus) + S).max() < _AGREEMENT:
                return minus
        except np.linalg.LinAlgError:
            continue  # the solutions have lost their independence to rounding
    return fallback


def _regular_waves(
    l: np.ndarray, solution: Solution, edges: np.ndarray, window: float
) -> np.ndarray:
    """The solutions that start as r^(l + 1) in each channel, as waves at the last edge.

    A solution may take any admixture of those with a higher l. Near the origin these outgrow it,
    so they are removed for as long as r F' / F is within the `window` of l + 1.
    """
    values, log_sizes = np.eye(len(l)), np.log(edges[0]) * (l + 1) if edges[0] else np.zeros(1)
    near_origin = True
    for r, Y, inward in zip(edges[1:], solution.log_derivative[1:], solution.inward, strict=True):
        values = np.linalg.solve(inward, values)
        near_origin = near_origin and np.abs(r * Y - np.diag(l + 1)).max() < window
        for higher_l in np.unique(l)[:0:-1] if near_origin else ():
            high, low = l == higher_l, l < higher_l
            mixing = np.linalg.solve(values[np.ix_(high, high)], values[np.ix_(high, low)])
            values[:, low] -= values[:, high] @ mixing
        sizes = np.abs(values).max(axis=0)
        values, log_sizes = values / sizes, log_sizes + np.log(sizes)
    values = values * np.exp(log_sizes)
    return np.array([values, solution.log_derivative[-1] @ values])


def _jost_of_regular(waves: np.ndarray, outside: Outside) -> np.ndarray:
    """J- of the mixtures of these waves that do not grow in any closed channel."""
    is_open = outside.is_open
    incoming = 0.5j * wronskian(outside.outgoing, waves)
    growing = wronskian(outside.decaying, waves)
    admixture = np.linalg.solve(growing[:, ~is_open], growing[:, is_open])
    return incoming[:, is_open] - incoming[:, ~is_open] @ admixture
