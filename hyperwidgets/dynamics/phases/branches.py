"""Following each eigenphase from one radius to the next."""

import numpy as np


def followed(phases: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Continuous phases, their eigenchannels (radius, channel, component), and the bookkeeping.

    Each branch goes on with the eigenchannel that is most like its own. So it passes straight
    through a crossing narrower than one step, and turns at a wider one. The third array is a
    signed permutation (radius, channel, input channel) of the input's amplitudes.
    """
    count = phases.shape[1]
    overlaps = vectors[:-1] @ vectors[1:].mT
    likeness = abs(overlaps)
    successors = likeness.argmax(axis=2)
    for step in np.flatnonzero((np.sort(successors, axis=1) != np.arange(count)).any(axis=1)):
        from scipy.optimize import linear_sum_assignment  # a slow import that is rarely needed

        successors[step] = linear_sum_assignment(likeness[step] ** 2, maximize=True)[1]
    order = np.empty(phases.shape, int)
    order[0] = np.argsort(-phases[0], kind="stable")
    for step, successor in enumerate(successors):
        order[step + 1] = successor[order[step]]
    radius = np.arange(len(phases))[:, None]
    phases, vectors = phases[radius, order], vectors[radius, order]
    first = vectors[0, np.arange(count), abs(vectors[0]).argmax(axis=1)]
    turns = np.vstack([first, overlaps[radius[:-1], order[:-1], order[1:]]])
    signs = np.cumprod(np.where(turns < 0, -1.0, 1.0), axis=0)
    continuous = np.unwrap(phases, period=np.pi, axis=0)
    relabelling = np.zeros((len(phases), count, count))
    relabelling[radius, np.arange(count), order] = signs * np.cos(continuous - phases).round()
    return continuous, vectors * signs[..., None], relabelling
