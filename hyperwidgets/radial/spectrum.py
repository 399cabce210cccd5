"""The lowest eigenvalues of H - x S, with none missed: shifted Lanczos runs, checked by inertia.

Each run finds the eigenvalues next to its shift. The shift then moves on, until the number found
below it equals the number of negative pivots there. Degenerate levels and levels of very different
size are found alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from ..model.progress import track
from .condensation import Factors

_STEPS = 48
_STEPS_BETWEEN_CHECKS = 6
_APPROACH = 0.03  # a new shift stops this share of the way short of an estimated eigenvalue
_VISIBLE = 1e-4  # of the largest Ritz value: a smaller one has lost too many digits
_LEAST_GAP = 1e-9  # relative; closer levels are not told apart by a count


@dataclass(frozen=True)
class Pencil:
    """`factor(x)` gives the factors of H - x S, and `metric` applies S.

    `sizes` are the components' natural magnitudes, which a random start must have.
    """

    size: int
    factor: Callable[[float], Factors]
    metric: Callable[[np.ndarray], np.ndarray] = lambda vector: vector
    sizes: np.ndarray | float = 1.0


class _Found:
    """The eigenpairs so far, with S times each vector."""

    def __init__(self, size: int) -> None:
        self.values = np.zeros(0)
        self.vectors = self.duals = np.zeros((0, size))

    def add(self, values: np.ndarray, vectors: np.ndarray, duals: np.ndarray) -> None:
        self.values = np.concatenate([self.values, values])
        self.vectors, self.duals = (
            np.vstack([self.vectors, vectors]),
            np.vstack([self.duals, duals]),
        )

    def below(self, shift: float) -> int:
        return int((self.values < shift).sum())


def lowest_eigenpairs(
    pencil: Pencil, count: int, guess: float, spread: float, accuracy: float = 1e-11
) -> tuple[np.ndarray, np.ndarray]:
    """Rising values, and S-orthonormal vectors as rows, with residuals below `accuracy`.

    The search begins at `guess`, at best a little below the lowest value. If that is too high it
    steps down, first by `spread`.
    """
    found, rng = _Found(pencil.size), np.random.default_rng(0)
    complete, shift = -np.inf, guess  # every eigenvalue below `complete` has been found
    gap = _LEAST_GAP
    for _ in track(range(100 + 4 * count), "Eigenvalues"):
        factors = pencil.factor(shift)
        estimates, before = np.zeros(0), found.below(shift)
        is_done = count <= factors.negative <= before
        if not is_done and factors.negative < count + _STEPS:
            start = pencil.sizes * rng.normal(size=pencil.size)
            estimates = _lanczos(pencil, factors, shift, found, start, count, accuracy)
        negative = factors.negative
        del factors  # before the next are made, which halves the peak of memory
        if negative > found.below(shift):
            if found.below(shift) > before:
                continue  # the same shift finds the next member of a degenerate level
            spread *= 4
            shift = shift - spread if np.isinf(complete) else (complete + shift) / 2
        elif negative >= count:
            order = np.argsort(found.values)[:count]
            return found.values[order], found.vectors[order]
        else:
            if negative < found.below(shift):
                gap *= 10  # the shift lies in a cluster, within which rounding blurs the count
            complete = shift
            shift = _next_shift(found.values, estimates, shift, count, spread, gap)
    raise np.linalg.LinAlgError(f"The lowest {count} eigenvalues could not be told apart.")


def _next_shift(
    values: np.ndarray, estimates: np.ndarray, shift: float, count: int, spread: float, gap: float
) -> float:
    """Just short of the lowest estimate; or past the last value wanted, to count them."""
    values = np.sort(values)
    estimate = estimates[estimates > shift].min(initial=np.inf)
    if len(values) >= count and values[count - 1] < estimate:
        last = values[count - 1]
        least = gap * (abs(last) + abs(last - shift))
        above = min(estimate, values[values > last + least].min(initial=np.inf))
        return float(last + max(least, _APPROACH * min(above - last, abs(last - shift))))
    if np.isinf(estimate):
        return shift + spread
    return float(estimate - _APPROACH * (estimate - shift))


def _lanczos(
    pencil: Pencil,
    factors: Factors,
    shift: float,
    found: _Found,
    start: np.ndarray,
    count: int,
    accuracy: float,
) -> np.ndarray:
    """Add what converges to `found`, and return estimates of the eigenvalues that did not."""
    steps = min(_STEPS, pencil.size - len(found.values))
    if steps == 0:
        return np.zeros(0)
    basis, duals = np.zeros((2, steps + 1, pencil.size))
    diagonal, beside = np.zeros((2, steps))

    def extend(vector: np.ndarray, step: int) -> float:
        for _ in range(2):
            vector = vector - (duals[:step] @ vector) @ basis[:step]
            vector -= (found.duals @ vector) @ found.vectors
        dual = pencil.metric(vector)
        norm = np.sqrt(max(vector @ dual, np.finfo(float).tiny))
        basis[step], duals[step] = vector / norm, dual / norm
        return float(norm)

    extend(factors.solve(pencil.metric(start)), 0)
    for step in range(1, steps + 1):
        image = factors.solve(duals[step - 1])
        diagonal[step - 1] = duals[step - 1] @ image
        beside[step - 1] = extend(image, step)
        is_last = step == steps or beside[step - 1] < accuracy * abs(diagonal[step - 1])
        if step % _STEPS_BETWEEN_CHECKS and not is_last:
            continue
        scale = abs(diagonal[:step]).max()
        ritz, mixtures = eigh_tridiagonal(diagonal[:step] / scale, beside[: step - 1] / scale)
        residuals = beside[step - 1] / scale * abs(mixtures[-1])
        settled = (residuals <= accuracy * abs(ritz)) & (abs(ritz) > _VISIBLE * abs(ritz).max())
        values = shift + 1 / (scale * np.where(ritz == 0, np.finfo(float).eps, ritz))
        known = np.concatenate([found.values, values[settled]])
        first_open = values[~settled & (ritz > 0)].min(initial=np.inf)
        is_enough = (known < first_open).sum() >= count and (
            known < shift
        ).sum() >= factors.negative
        if is_last or is_enough:
            break
    rows = mixtures[:, settled].T
    found.add(values[settled], rows @ basis[:step], rows @ duals[:step])
    return np.asarray(values[~settled])
