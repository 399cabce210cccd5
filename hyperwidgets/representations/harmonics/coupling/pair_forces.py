"""Pair forces between the channels: as dense matrices, or as an operator on vectors.

In the frame of a pair, its force joins only rows that differ in nothing but K, by the integrals
I(K, K') over the hyperangle; a tensor force also joins l to l + 2. With U_K the channels of one
degree on those rows, the block between two degrees is U_K^T I(K, K') U_K'. `pair_matrices` forms
it; `PairOperator` applies its factors.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....harmonics.bases.tables import distinct
from ....runtime.progress import track
from ..channels.space import ChannelSpace
from .pair_terms import PairTerms

_SCRATCH = 4_000_000  # the most numbers in any one temporary array
_PROBES = 4  # seeded vectors, from which the mean diagonal of each degree is estimated
_FEWEST_COLUMNS = 24  # at once; with fewer, the matrices cost more to fetch than to apply


def pair_matrices(space: ChannelSpace, terms: PairTerms) -> np.ndarray:
    """The matrices (term, row, column) of the terms' functions."""
    total = np.zeros((terms.count, space.size, space.size))
    acting = [at for at, frame in enumerate(space.frames) if terms.links(at, frame.top).size]
    # Three bodies save a third if their frames share the integrals. Other frames are too large.
    for frames in [acting] if space.vectors <= 2 and acting else [[at] for at in acting]:
        kinds, weights, *sides = _links_with_a_force(space, terms, frames)
        for chunk in track(list(_chunks(space, terms, kinds)), "Pair forces"):
            left, right = ([U[chunk] for U in blocks] for blocks in sides)
            _add_upper(total, space, terms, kinds[:, chunk], weights[chunk], left, right)
    for start, end in zip(space.starts[:-1], space.starts[1:], strict=True):
        total[:, end:, start:end] = total[:, start:end, end:].mT
    return total


def _links_with_a_force(
    space: ChannelSpace, terms: PairTerms, numbers: list[int]
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """Some frames' links, in the order in which their first row enters a shell.

    They come as their kinds (rest, l, l', force), their weights, and each U_K on their two rows.
    """
    frames = [space.frames[at] for at in numbers]
    links = [terms.links(at, space.frames[at].top) for at in numbers]
    weights = np.repeat(np.take(terms.weights, numbers), [each.shape[1] for each in links])
    starts = np.cumsum([0, *(len(frame.top.l) for frame in frames)])
    row, column, force = np.hstack(
        [each + np.c_[[at, at, 0]] for each, at in zip(links, starts, strict=False)]
    )
    rest, l = np.hstack([[frame.top.rest, frame.top.l] for frame in frames])
    entry = rest[row] + np.minimum(l[row], l[column])
    order, left, right = np.lexsort((rest[row], entry)), [], []
    for degree, (K, count) in enumerate(zip(space.degrees, np.diff(space.starts), strict=True)):
        U = np.zeros((len(l), count))
        U[rest + l <= K] = np.vstack([f.forward(degree, np.eye(count)) for f in frames])
        present = order[entry[order] <= K]
        left.append(U[row[present]])
        right.append(U[column[present]] if terms.mixing_of_row else left[-1])
    kinds = np.array([rest[row], l[row], l[column], force])
    return kinds[:, order], weights[order], left, right


def _chunks(space: ChannelSpace, terms: PairTerms, kinds: np.ndarray) -> Iterator[slice]:
    """Runs of rows, short enough for every temporary array."""
    rest, l = kinds[0], kinds[1:3].min(axis=0)
    number, degrees = distinct(rest + l, rest)[1], len(space.degrees)
    most_rows = max(_SCRATCH // (terms.count * space.size), 1)
    per_kind = terms.count * degrees * max(len(terms.rule.sin), degrees)
    most_kinds = max(_SCRATCH // (per_kind * min(len(terms.tables), len(space.frames) + 1)), 1)
    start = 0
    while start < len(number):
        end = min(start + most_rows, int(np.searchsorted(number, number[start] + most_kinds)))
        yield slice(start, end)
        start = end


def _add_upper(
    total: np.ndarray,
    space: ChannelSpace,
    terms: PairTerms,
    kinds: np.ndarray,
    weights: np.ndarray,
    left: list[np.ndarray],
    right: list[np.ndarray],
) -> None:
    """Add what some rows give to the blocks on and above the diagonal."""
    first = int(
        np.searchsorted(space.degrees, kinds[0, 0] + kinds[1:3, 0].min())
    )  # where they enter
    samples, kind_of_row = distinct(*kinds)
    integrals = terms.integrals(kinds[:, samples], space.degrees[first:])
    starts = space.starts[first:] - space.starts[first]
    total, widths = total[:, -starts[-1] :, -starts[-1] :], np.diff(starts)
    weighted = np.zeros((len(weights), starts[-1]))
    for U, start in zip(right[first:], starts, strict=False):
        weighted[: len(U), start : start + U.shape[1]] = U * weights[: len(U), None]
    for at, U in enumerate(left[first:]):
        columns = np.repeat(integrals[:, kind_of_row[: len(U)], at, at:], widths[at:], axis=-1)
        columns *= weighted[: len(U), starts[at] :]
        total[:, starts[at] : starts[at + 1], starts[at] :] += U.T @ columns


@dataclass(frozen=True)
class _Rows:
    """Adjacent rows of a frame, which its shells have from the `first` on."""

    rows: slice
    first: int

    def of(self, parts: list[np.ndarray]) -> list[np.ndarray]:
        return [part[self.rows] for part in parts[self.first :]]


@dataclass(frozen=True)
class _Run:
    """The force from some rows to as many others, with its integrals (term, degree, degree)."""

    target: _Rows
    source: _Rows
    integrals: np.ndarray


class PairOperator:
    """The sum of several `PairTerms`, whose terms are numbered through."""

    def __init__(self, space: ChannelSpace, parts: list[PairTerms]) -> None:
        self._space, self._parts = space, parts
        by_frame = [(frame, list(self._runs(at))) for at, frame in enumerate(space.frames)]
        self._frames = [(frame, runs) for frame, runs in by_frame if runs]
        # Hutchinson's estimate of the trace of each term within each degree.
        probes = np.random.default_rng(0).standard_normal((space.size, _PROBES))
        self._diagonal = np.zeros((sum(part.count for part in parts), len(space.degrees)))
        for run, rows, _ in self._on_runs(probes):
            if run.source == run.target:
                norms = np.sum(np.square(rows), axis=(1, 2))
                self._diagonal[:, run.target.first :] += np.linalg.diagonal(run.integrals) * norms
        self._diagonal /= np.add.reduceat((probes**2).sum(axis=1), space.starts[:-1])

    def strengths(self, R: np.ndarray) -> np.ndarray:
        return np.hstack([part.strengths(R) for part in self._parts])

    def error(self, R: np.ndarray, states: np.ndarray) -> np.ndarray:
        return np.zeros(len(states))

    def diagonal(self, strengths: np.ndarray) -> np.ndarray:
        """A rough diagonal (radius, channel), which is the same within each degree."""
        return np.repeat(strengths @ self._diagonal, np.diff(self._space.starts), axis=1)

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """The terms' matrices (term, row, column) between columns over the first channels."""
        width = columns.shape[1]
        total = np.zeros((len(self._diagonal), width, width))
        for run, targets, sources in self._on_runs(columns):
            m, n, left = len(targets), len(sources), np.hstack(targets)
            right = left if run.source == run.target else np.hstack(sources)
            products = (left.T @ right).reshape(m, width, n, width)
            total += np.tensordot(run.integrals[:, :m, :n], products, ((1, 2), (0, 2)))
        return total

    def apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The forces times vectors (radius, vector, channel), which may end at a lower cut-off."""
        radii, count, size = vectors.shape
        degrees = int(np.searchsorted(self._space.starts, size))
        rows = max(sum(e.shell.size for e in f.expansions[:degrees]) for f in self._space.frames)
        width = max(_SCRATCH // rows, _FEWEST_COLUMNS)
        step, result = max(width // count, 1), np.empty(vectors.shape)
        for radius in range(0, radii, step):
            for vector in range(0, count, width):
                at = np.s_[radius : radius + step, vector : vector + width]
                result[at] = self._apply(strengths[at[0]], vectors[at])
        return result

    def _apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        radii, count, size = vectors.shape
        columns = self._space.by_degree(np.ascontiguousarray(vectors.reshape(-1, size).T))
        total = np.zeros((size, radii * count))
        for frame, runs in self._frames:
            parts = [frame.forward(at, part) for at, part in enumerate(columns)]
            images = [np.zeros(part.shape) for part in parts]
            for run in _reached(runs, len(parts)):
                rows, targets = run.source.of(parts), run.target.of(images)
                m, n = len(targets), len(rows)
                before = np.stack([r.reshape(-1, radii, count).swapaxes(0, 1) for r in rows], 1)
                matrices = np.tensordot(strengths, run.integrals[:, :m, :n], 1)
                after = (matrices @ before.reshape(radii, n, -1)).reshape(radii, m, -1, count)
                for target, values in zip(targets, after.transpose(1, 2, 0, 3), strict=True):
                    target.reshape(values.shape)[...] += values
            del parts
            total += np.vstack([frame.backward(at, image) for at, image in enumerate(images)])
        return total.T.reshape(vectors.shape)

    def _on_runs(
        self, columns: np.ndarray
    ) -> Iterator[tuple[_Run, list[np.ndarray], list[np.ndarray]]]:
        """Carry columns over the channels to every frame, and give both sides of each run."""
        for frame, runs in self._frames:
            parts = [frame.forward(*each) for each in enumerate(self._space.by_degree(columns))]
            for run in _reached(runs, len(parts)):
                yield run, run.target.of(parts), run.source.of(parts)

    def _runs(self, at: int) -> Iterator[_Run]:
        top, degrees = self._space.frames[at].top, self._space.degrees
        sides = {
            rows.start: _Rows(rows, int(np.searchsorted(degrees, rest + wave.l)))
            for (rest, wave), rows in top.runs.items()
        }
        forces: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)  # of each part
        for number, part in enumerate(self._parts):
            links = part.links(at, top)
            for row, column, force in links[:, np.isin(links[0], list(sides))].T.tolist():
                forces[row, column][number] = force
        for (row, column), of_part in forces.items():
            target, source = sides[row], sides[column]
            first, integrals = min(target.first, source.first), []
            for number, part in enumerate(self._parts):
                kind = np.c_[[top.rest[row], top.l[row], top.l[column], of_part.get(number, 0)]]
                weight = part.weights[at] if number in of_part else 0.0
                integrals.append(weight * part.integrals(kind, degrees[first:])[:, 0])
            both = np.concatenate(integrals)[:, target.first - first :, source.first - first :]
            yield _Run(target, source, both)


def _reached(runs: list[_Run], degrees: int) -> list[_Run]:
    """The runs that both begin within so many degrees."""
    return [run for run in runs if max(run.target.first, run.source.first) < degrees]
