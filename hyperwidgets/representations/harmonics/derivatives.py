"""The couplings <m| d/dR |n> and <m| d^2/dR^2 |n> between adiabatic states.

They follow from differentiating (W - w_n) |n> = 0 once and twice, as Hellmann and Feynman did:

    (W - w_n) |n'> = -(W' - w_n') |n>
    (w_n - w_m) <m|n''> = <m| W'' |n> + 2 <m| W' - w_n' |n'>,  and  <n|n''> = -<n'|n'>
"""

import numpy as np

from ...model.progress import track
from ...model.remarks import ConvergenceWarning, warn
from .coupling import ChannelMatrix

STEP = 1e-3  # of R, for the derivatives of W
_DEGENERATE = 1e-9  # of the largest value
_ACCURACY = 1e-7  # of <n'|n'>
_MOST_ITERATIONS = 400


def derivative_couplings(
    coupling: ChannelMatrix, R: np.ndarray, values: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both along (radius, m, n), for eigenvalues (radius, n) and vectors (radius, n, channel)."""
    vectors, h = _with_continuous_signs(R, vectors), STEP * R[:, None, None]
    above, here, below = (coupling.at(R * (1 + s), once=True)(vectors) for s in (STEP, 0, -STEP))
    slopes, curvatures = (above - below) / (2 * h), (above - 2 * here + below) / h**2
    gaps = values[:, None, :] - values[:, :, None]
    distinct = abs(gaps) > _DEGENERATE * abs(values).max(axis=1)[:, None, None]
    inverse_gaps = np.divide(1, gaps, np.zeros_like(gaps), where=distinct)
    first = vectors @ slopes.mT * inverse_gaps
    derivatives = first.mT @ vectors + _outside(coupling, R, values, vectors, -slopes)
    own_slopes = np.vecdot(vectors, slopes)[:, None, :]
    driven = vectors @ curvatures.mT + 2 * (slopes @ derivatives.mT - own_slopes * first)
    return first, np.where(distinct, driven * inverse_gaps, -derivatives @ derivatives.mT)


def _with_continuous_signs(R: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The largest component is positive at the least R, and the sign is kept from there on."""
    order = np.argsort(R)
    first = vectors[order[0]]
    overlaps = [
        first[np.arange(len(first)), abs(first).argmax(axis=1)],
        *np.vecdot(vectors[order[1:]], vectors[order[:-1]]),
    ]
    vectors = vectors.copy()
    vectors[order] *= np.cumprod(np.where(np.array(overlaps) < 0, -1, 1), axis=0)[..., None]
    return vectors


def _outside(
    coupling: ChannelMatrix,
    R: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
    sources: np.ndarray,
) -> np.ndarray:
    """Solve (W - w_n) x = source outside the lowest states, by conjugate gradients."""

    def projected(x: np.ndarray) -> np.ndarray:
        return x - x @ vectors.mT @ vectors

    W, shifts = coupling.at(R), values[..., None]
    diagonal = (W.plain + W.potential_diagonal())[:, None]
    floor = 0.1 * abs(shifts) + R[:, None, None] ** -2.0
    preconditioner = 1 / (abs(diagonal - shifts) + floor)
    x, direction, residual = np.zeros_like(vectors), np.zeros_like(vectors), projected(sources)
    size = np.ones(values.shape)
    for _ in track(range(_MOST_ITERATIONS), "Derivative couplings"):
        step = projected(preconditioner * residual)
        wanted = _ACCURACY**2 * (np.vecdot(x, x) + R[:, None] ** -2.0)
        active = np.vecdot(step, step) > wanted
        if not active.any():
            return x
        earlier, size = size, np.where(active, np.vecdot(step, residual), 1)
        direction = (step + (size / earlier)[..., None] * direction) * active[..., None]
        image = projected(W(direction) - shifts * direction)
        length = (size / np.where(active, np.vecdot(direction, image), np.inf))[..., None]
        x, residual = x + length * direction, residual - length * image
    warn(
        "`second_coupling` has not converged, since the last curve nearly meets the next. "
        "Change `count`.",
        ConvergenceWarning,
    )
    return x
