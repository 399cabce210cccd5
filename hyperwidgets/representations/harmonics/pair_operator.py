"""Pair forces that are applied to vectors, with no matrix between the channels.

A vector is carried to the tree of one pair of each kind. There the force joins only rows that
differ in nothing but K, by a small matrix between the degrees. Then it is carried back.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...harmonics.structure.tables import groups
from .frames import Frame
from .pair_matrices import SCRATCH
from .pair_terms import NO_FORCE, PairTerms
from .space import ChannelSpace

_PROBES = 4  # seeded vectors, from which the mean diagonal of each degree is estimated
_FEWEST_COLUMNS = 24  # at once; with fewer, the matrices cost more to fetch than to apply


@dataclass(frozen=True)
class _Run:
    """Adjacent rows of a frame with one matrix (..., degree, degree), from the degree `first`."""

    rows: slice
    first: int
    matrices: np.ndarray


class PairOperator:
    """The sum of several `PairTerms`, whose terms are numbered through."""

    def __init__(self, space: ChannelSpace, parts: list[PairTerms]) -> None:
        self._space, self._parts = space, parts
        found = [(frame, list(self._runs(at))) for at, frame in enumerate(space.frames)]
        self._frames = [(frame, runs) for frame, runs in found if runs]
        probes = np.random.default_rng(0).standard_normal((space.size, _PROBES))
        self._diagonal = self._mean_diagonal(probes)

    def strengths(self, R: np.ndarray) -> np.ndarray:
        """Along (radius, term)."""
        return np.hstack([part.strengths(R) for part in self._parts])

    def diagonal(self, strengths: np.ndarray) -> np.ndarray:
        """Roughly, along (radius, channel): it is the same within each degree."""
        return np.repeat(strengths @ self._diagonal, np.diff(self._space.starts), axis=1)

    def apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The forces times vectors (radius, vector, channel), which may end at a lower cut-off."""
        radii, count, size = vectors.shape
        degrees = int(np.searchsorted(self._space.starts, size))
        rows = max(sum(e.shell.size for e in f.expansions[:degrees]) for f in self._space.frames)
        width = max(SCRATCH // rows, _FEWEST_COLUMNS)
        step, result = max(width // count, 1), np.empty(vectors.shape)
        for radius in range(0, radii, step):
            for vector in range(0, count, width):
                at = np.s_[radius : radius + step, vector : vector + width]
                result[at] = self._apply(strengths[at[0]], vectors[at])
        return result

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """The terms' matrices (term, row, column) between columns over the first channels."""
        width = columns.shape[1]
        total = np.zeros((len(self._diagonal), width, width))
        for frame, runs in self._frames:
            parts = self._forward(frame, columns)
            for _, matrices, rows in _within(runs, parts):
                flat = np.concatenate(rows, axis=1)
                products = (flat.T @ flat).reshape(len(rows), width, len(rows), width)
                total += np.tensordot(matrices, products, ((1, 2), (0, 2)))
        return total

    def _apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        radii, count, size = vectors.shape
        columns = np.ascontiguousarray(vectors.reshape(-1, size).T)
        total = np.zeros(columns.shape)
        for frame, runs in self._frames:
            parts = self._forward(frame, columns)
            images = [np.zeros(part.shape) for part in parts]
            for run, matrices, rows in _within(runs, parts):
                before = np.stack([r.reshape(-1, radii, count).swapaxes(0, 1) for r in rows], 1)
                after = np.tensordot(strengths, matrices, 1) @ before.reshape(radii, len(rows), -1)
                by_degree = after.reshape(before.shape).transpose(1, 2, 0, 3)
                for image, values in zip(images[run.first :], by_degree, strict=True):
                    image[run.rows].reshape(values.shape)[...] = values
            del parts
            total += np.vstack([frame.backward(at, image) for at, image in enumerate(images)])
        return total.T.reshape(vectors.shape)

    def _forward(self, frame: Frame, columns: np.ndarray) -> list[np.ndarray]:
        starts = self._space.starts[1:]
        by_degree = np.split(columns, starts[starts < len(columns)])
        return [frame.forward(at, part) for at, part in enumerate(by_degree)]

    def _mean_diagonal(self, probes: np.ndarray) -> np.ndarray:
        """Along (term, degree)."""
        total = np.zeros((sum(part.count for part in self._parts), len(self._space.degrees)))
        for frame, runs in self._frames:
            for run, matrices, rows in _within(runs, self._forward(frame, probes)):
                total[:, run.first :] += np.einsum("tdd->td", matrices) * np.sum(
                    np.square(rows), axis=(1, 2)
                )
        return total / np.add.reduceat((probes**2).sum(axis=1), self._space.starts[:-1])

    def _runs(self, at: int) -> Iterator[_Run]:
        top, degrees = self._space.frames[at].top, self._space.degrees
        for (rest, l, _), rows in groups(top.rest, top.l, (2 * top.S).astype(int)):
            forces = [part.force_of_row[at][rows[0]] for part in self._parts]
            if all(force == NO_FORCE for force in forces):
                continue
            first, matrices = int(np.searchsorted(degrees, rest + l)), []
            for part, force in zip(self._parts, forces, strict=True):
                factors = part.rule.factors(np.array([rest]), np.array([l]), degrees[first:])[0]
                weight = 0.0 if force == NO_FORCE else part.weights[at]
                matrices.append(weight * (factors * part.tables[force][:, None]) @ factors.T)
            yield _Run(slice(rows[0], rows[-1] + 1), first, np.concatenate(matrices))


def _within(
    runs: list[_Run], parts: list[np.ndarray]
) -> Iterator[tuple[_Run, np.ndarray, list[np.ndarray]]]:
    """The runs that these degrees reach, with their matrices and their rows at each degree."""
    for run in runs:
        if (count := len(parts) - run.first) > 0:
            rows = [part[run.rows] for part in parts[run.first :]]
            yield run, run.matrices[:, :count, :count], rows
