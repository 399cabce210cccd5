"""Row-by-row products of two tables, written straight into a third."""

from __future__ import annotations

from functools import cached_property

import numpy as np

# With fewer points than this, copying the rows costs less than a NumPy call for each run.
_POINTS_FOR_RUNS = 128


class RowProducts:
    """out[target[i]] = left[first[i]] * right[second[i]], for tables of shape (row, point)."""

    def __init__(self, target: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        self.rows = np.array([target, first, second])

    def __call__(self, out: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
        if out.shape[1] < _POINTS_FOR_RUNS:
            out[self.rows[0]] = left[self.rows[1]] * right[self.rows[2]]
            return
        for target, first, second in self.runs:
            np.multiply(left[first], right[second], out[target])

    @cached_property
    def runs(self) -> list[tuple[int | slice, ...]]:
        """Stretches in which all three rows advance evenly, so that views can stand for them."""
        rows, steps = self.rows.T.tolist(), np.diff(self.rows).T.tolist()
        runs, start = [], 0
        while start < len(rows):
            end = start
            while end < len(steps) and steps[end] == steps[start]:
                end += 1
            moves = steps[start] if end > start else (0, 0, 0)
            runs.append(tuple(map(_view, rows[start], rows[end], moves)))
            start = end + 1
        return runs


def _view(first: int, last: int, step: int) -> int | slice:
    if step == 0:
        return first
    return slice(first, last + step if last + step >= 0 else None, step)
