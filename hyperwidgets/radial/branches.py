"""Following each eigenphase from one radius to the next.

Eigenphases of one symmetry never cross modulo pi: at every meeting they turn, and exchange their
eigenchannels. A branch here follows the eigenchannel instead, and steps across the gap, so that
it keeps the character of one adiabatic state. In a fixed set of channels it turns at a wide gap.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

_WIDE_GAP = 1.1  # radians
_NEAR = 0.1  # radians, within which a higher channel counts as being crossed
_HIGH_WEIGHT = 0.05  # of the other states, against the low ones, in following a curve
_LEAST_SHARE = 0.15  # of an eigenchannel in the low states, for its phase to be one of theirs


def diabatic_states(eigenvectors: np.ndarray) -> np.ndarray:
    """The adiabatic states (radius, state, component), carried through sudden crossings."""
    states = eigenvectors.mT.copy()
    for at in range(1, len(states)):
        states[at] = states[at, best_matching((states[at - 1] @ states[at].T) ** 2)]
    return states


def followed(
    phases: np.ndarray,
    vectors: np.ndarray,
    references: np.ndarray,
    by_character: bool,
    low_states: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Continuous phases, their eigenchannels (radius, channel, component), and the bookkeeping.

    The third array is a signed permutation (radius, channel, input channel) of the amplitudes.
    If only the `low_states` (radius, component, state) are exact, no branch turns away from them
    at a narrow gap.
    """
    count = phases.shape[1]
    overlaps = vectors[:-1] @ vectors[1:].mT
    smooth = np.tile(np.arange(count), (len(phases), 1))
    scores = overlaps**2
    if low_states is not None and not by_character:
        low_parts = vectors @ low_states @ low_states.mT
        scores = _HIGH_WEIGHT * scores + (low_parts[:-1] @ low_parts[1:].mT) ** 2
        rise = phases[1:, None] - phases[:-1, :, None]
        scores[rise - np.pi * np.rint(rise / np.pi) < -_NEAR] = -1  # a curve takes no step down
    for at, score in enumerate(scores, 1):
        smooth[at] = best_matching(score[smooth[at - 1]])
    radius = np.arange(len(phases))[:, None]
    likeness = (references @ vectors[radius, smooth].mT) ** 2
    start = best_matching(likeness[0])
    may_turn = low_states is None
    owners = _owners(phases[radius, smooth], likeness, may_turn) if by_character else start
    order = smooth[radius, owners]
    phases, vectors = phases[radius, order], vectors[radius, order]
    first = vectors[0, np.arange(count), abs(vectors[0]).argmax(axis=1)]
    turns = np.vstack([first, overlaps[radius[:-1], order[:-1], order[1:]]])
    signs = np.cumprod(np.where(turns < 0, -1.0, 1.0), axis=0)
    continuous = np.unwrap(phases, period=np.pi, axis=0)
    relabelling = np.zeros((len(phases), count, count))
    relabelling[radius, np.arange(count), order] = signs * np.cos(continuous - phases).round()
    return continuous, vectors * signs[..., None], relabelling


def crossing_shifts(phases: np.ndarray, vectors: np.ndarray, low_states: np.ndarray) -> np.ndarray:
    """What takes each phase straight through its crossings with higher channels; NaN for those.

    A rising phase crosses infinitely many closed channels, and each pushes it aside by up to half
    their gap. No finite basis has them all in the right place. But the mean of the nearby phases,
    weighted by how much each holds of the eigenchannel's part in `low_states` (radius, component,
    state), does converge. Crossings among the low states themselves are left as they are.
    """
    low_parts = vectors @ low_states
    radius, channel = np.nonzero(np.vecdot(low_parts, low_parts) > _LEAST_SHARE)
    weights = (low_parts @ low_parts.mT)[radius, channel] ** 2
    apart = phases[radius] - phases[radius, channel, None]
    apart -= np.pi * np.rint(apart / np.pi)
    mean = np.zeros(len(apart))
    for _ in range(3):  # the window is centred on its own mean
        nearby = weights * np.exp(-(((apart - mean[:, None]) / _NEAR) ** 2) / 2)
        mean = np.vecdot(nearby, apart) / nearby.sum(axis=1)
    shifts = np.full(phases.shape, np.nan)
    shifts[radius, channel] = mean
    return shifts


def _owners(phases: np.ndarray, likeness: np.ndarray, may_turn: bool) -> np.ndarray:
    """For each radius and diabatic state, the number of the smooth curve that it lies on."""
    apart = phases[:, :, None] - phases[:, None]
    gaps = np.square(apart - np.pi * np.rint(apart / np.pi)) / _WIDE_GAP**2
    curve_of = np.empty(phases.shape, int)
    curve_of[0] = best_matching(likeness[0])
    for at in range(1, len(phases)):
        reluctance = gaps[at, curve_of[at - 1]] ** 2 if may_turn else 0
        curve_of[at] = best_matching(likeness[at] - reluctance)
    # A change of character shows only after the closest approach; move each step back to there.
    for at in range(len(phases) - 2, 0, -1):
        if (curve_of[at] != curve_of[at + 1]).any():
            curve_of[at] = best_matching(
                -gaps[at, curve_of[at - 1]] - gaps[at + 1, curve_of[at + 1]]
            )
    return curve_of


def best_matching(scores: np.ndarray) -> np.ndarray:
    """A different column for each row, with the highest total score."""
    best = scores.argmax(axis=1)
    if len(set(best.tolist())) == len(best):
        return best
    return linear_sum_assignment(scores, maximize=True)[1]
