"""Noticing that a user's function of the radius has changed, from the values that it has given.

`Samples` records them while solvers use the function, and evaluates them again at the next call.
That takes about a millisecond.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from .caching import Witness
from .remarks import raising

# A float's leading bits number its bin of log r. With 13 bits of the fraction, a bin is about as
# narrow as the survey's finest step; four bins make its step for a function of scalars.
_SHIFT = 52 - 13
_SCALAR_BINS = 4
_FIRST_BIN, _LAST_BIN = np.array([2.0**-101, 2.0**101]).view(np.int64) >> _SHIFT
_CHUNK = 8192  # radii in one evaluation, so that its arrays stay in the processor's cache
_ROUNDING = 1e-12  # a sum of terms may round otherwise at another place in an array
# Beyond so many records, as in a long scan over masses, it is cheaper to start again.
_MOST_RADII_AT_BREAKS = 200_000
_MOST_PROBES = 20

STANDARD_RADII = np.geomspace(1e-14, 1e14, 300)

_is_locating_break: ContextVar[bool] = ContextVar("is_locating_break", default=False)


@contextmanager
def locating_breaks() -> Iterator[None]:
    """Record every value in this block, or decorated call, so that the least shift will show."""
    token = _is_locating_break.set(True)
    try:
        yield
    finally:
        _is_locating_break.reset(token)


class Samples(Witness):
    """One value in each narrow bin of log r that was visited, and all that locate a break.

    `evaluate(function, r)` gives NaN out of the function's range, and raises ValueError for a bug.
    A set of samples is an array along (radius or value, sample). For a function of three distances,
    r and the `standard` points are along (side, sample), and the bins are those of the perimeter.
    """

    def __init__(
        self,
        function: Any,
        evaluate: Callable[[Any, np.ndarray], np.ndarray],
        standard: np.ndarray = STANDARD_RADII,
    ) -> None:
        super().__init__(function)
        self._evaluate, self._sides = evaluate, standard.shape[:-1]
        self._lock = threading.Lock()
        self._is_visited = np.zeros(_LAST_BIN - _FIRST_BIN + 1, bool)
        self._nbytes += self._is_visited.nbytes
        self._radii_at_breaks: set[float] = set()
        self._chunks: list[np.ndarray] = []
        self._new: list[np.ndarray] = []
        # A few samples of each use since the last check: the function may change and change back.
        self._recent: deque[np.ndarray] = deque(maxlen=500)
        self._probes: dict[bytes, tuple[np.ndarray, bytes | None]] = {}
        self.probe(standard)

    def record(self, r: np.ndarray, values: np.ndarray, takes_arrays: bool) -> None:
        """Keep those of the values that lie in new bins, or all while a break is located."""
        if r.shape[:-1] != self._sides:  # one function serves both for pairs and for triples
            return
        few, size = slice(None, None, len(values) // 8 + 1), r.sum(axis=0) if self._sides else r
        with self._lock:
            self._recent.append(np.vstack([r[..., few], values[few]]))
            is_exact = _is_locating_break.get()
            new = self._new_radii(size) if is_exact else self._new_bins(size, takes_arrays)
            if len(new):
                self._new.append(np.vstack([r[..., new], values[new]]))
                self._nbytes += self._new[-1].nbytes

    def probe(self, r: np.ndarray) -> None:
        """Record the exact values for this array of radii, or that the function fails on it."""
        if r.tobytes() not in self._probes:
            self._probes[r.tobytes()] = r.copy(), self._outcome(self.function, r)

    def holds(self) -> bool:
        if len(self._radii_at_breaks) > _MOST_RADII_AT_BREAKS or len(self._probes) > _MOST_PROBES:
            return False
        with self._lock:
            recent = list(self._recent)
        if not (self.fits(self.function) and self._gives(self.function, _in_chunks(recent))):
            return False
        checked = set(map(id, recent))
        with self._lock:  # only now: another thread may be asking too, or this one be interrupted
            while self._recent and id(self._recent[0]) in checked:
                self._recent.popleft()
        return True

    def fits(self, function: Any) -> bool:
        """Whether a function gives the recorded values."""
        with self._lock:
            if self._new:
                self._chunks, self._new = _in_chunks(self._chunks + self._new), []
            probes = list(self._probes.values())
        is_same = all(self._outcome(function, r) == outcome for r, outcome in probes)
        return is_same and self._gives(function, self._chunks)

    def _new_radii(self, r: np.ndarray) -> np.ndarray:
        new = np.flatnonzero([radius not in self._radii_at_breaks for radius in r.tolist()])
        self._radii_at_breaks.update(r[new].tolist())
        self._nbytes += 80 * len(new)  # as floats in a set
        return new

    def _new_bins(self, r: np.ndarray, takes_arrays: bool) -> np.ndarray:
        bins = (r.view(np.int64) >> _SHIFT) - _FIRST_BIN
        if not takes_arrays:
            bins -= bins % _SCALAR_BINS
        new = np.flatnonzero(~self._is_visited.take(bins, mode="clip"))
        if len(new):
            bins, first = np.unique(bins[new], return_index=True)
            self._is_visited.put(bins, True, mode="clip")
            return new[first]
        return new

    def _outcome(self, function: Any, r: np.ndarray) -> bytes | None:
        try:
            if not np.iscomplexobj(r):
                return self._evaluate(function, r).tobytes()
            with np.errstate(all="ignore"), raising(np.exceptions.ComplexWarning):
                return np.asarray(function(*np.atleast_2d(r.copy())), complex).tobytes()
        except Exception:  # a user's function may refuse complex radii in any way
            return None

    def _gives(self, function: Any, chunks: list[np.ndarray]) -> bool:
        points = slice(-1) if self._sides else 0
        try:
            return all(_are_same(self._evaluate(function, c[points]), c[-1]) for c in chunks)
        except ValueError:
            return False


def _in_chunks(samples: list[np.ndarray]) -> list[np.ndarray]:
    """Regroup the samples, with failures apart: one would make a whole chunk go one by one."""
    if not samples:
        return []
    joined = np.hstack(samples)
    failed = np.isnan(joined[-1])
    parts = joined.compress(~failed, axis=1), joined.compress(failed, axis=1)
    return [part[:, at : at + _CHUNK] for part in parts for at in range(0, part.shape[1], _CHUNK)]


def _are_same(values: np.ndarray, expected: np.ndarray) -> bool:
    if (values == expected).all():
        return True
    with np.errstate(all="ignore"):
        return np.allclose(values, expected, _ROUNDING, 1e-300, equal_nan=True)
