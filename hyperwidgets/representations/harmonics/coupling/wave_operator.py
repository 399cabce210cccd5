"""The pair forces of three bodies in a few waves, applied on the points of the hyperangle.

With hundreds of degrees, and one row or two to a wave, the integrals between all degrees cost ten
times more than a transform to the points and back.
"""

from dataclasses import dataclass

import numpy as np

from ..channels.frames import Frame
from ..channels.space import ChannelSpace
from .pair_terms import PairTerms

_COLUMNS = 256  # at once, so that a wave's values stay in the processor's cache
_TOP_WAVES = 0.7  # of the highest l


@dataclass(frozen=True)
class _Row:
    """A row's `l`, its `factors` (degree, point), and each row that it feels with that force."""

    l: int
    factors: np.ndarray
    links: list[tuple[int, int]]


class WaveOperator:
    """`PairTerms` as an operator, on the rows of all frames in which a force acts."""

    def __init__(self, space: ChannelSpace, terms: PairTerms) -> None:
        self._space, self._tables, self._strengths = space, terms.tables, terms.strengths
        self._rows: list[_Row] = []
        by_frame = [self._add_rows(at, frame, terms) for at, frame in enumerate(space.frames)]
        self._U = [np.vstack(blocks) for blocks in zip(*by_frame, strict=True)]  # (row, channel)
        self._sampled = np.zeros(0), np.zeros(0)

    def strengths(self, R: np.ndarray) -> np.ndarray:
        return self._strengths(R)

    def diagonal(self, strengths: np.ndarray) -> np.ndarray:
        """The diagonal (radius, channel), without what a tensor force mixes in."""
        integrals = np.zeros((len(self._U), self._tables.shape[1], len(self._rows)))
        for at, row in enumerate(self._rows):
            for force in (force for source, force in row.links if source == at):
                integrals[..., at] = row.factors**2 @ self._tables[force].T
        return strengths @ np.hstack([I @ U**2 for I, U in zip(integrals, self._U, strict=True)])

    def projected(self, columns: np.ndarray) -> np.ndarray:
        """The terms' matrices (term, row, column) between columns over the first channels."""
        values, width = self._on_points(columns), columns.shape[1]
        total = np.zeros((self._tables.shape[1], width * width))
        for row, own in zip(self._rows, values, strict=True):
            for source, force in row.links:
                products = own[:, :, None] * values[source][:, None]
                total += self._tables[force] @ products.reshape(len(own), -1)
        return total.reshape(-1, width, width)

    def apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The forces times vectors (radius, vector, channel), which may end at a lower cut-off."""
        V, result = self._potentials(strengths), np.empty(vectors.shape)
        step = max(_COLUMNS // len(vectors), 1)
        for start in range(0, vectors.shape[1], step):
            part = vectors[:, start : start + step].transpose(2, 1, 0)
            values = self._on_points(part.reshape(len(part), -1))
            degrees = int(np.searchsorted(self._space.starts, len(part)))
            images = np.empty((len(self._rows), degrees, part[0].size))
            for row, image in zip(self._rows, images, strict=True):
                shape = (row.factors.shape[1], *part.shape[1:])
                total = sum(V[force] * values[source].reshape(shape) for source, force in row.links)
                image[...] = row.factors[:degrees] @ np.reshape(total, (shape[0], -1))
            back = np.vstack([self._U[at].T @ images[:, at] for at in range(degrees)])
            result[:, start : start + step] = back.reshape(part.shape).transpose(2, 1, 0)
        return result

    def error(self, R: np.ndarray, states: np.ndarray) -> np.ndarray:
        """For states (state, radius, channel), the k^2 of the highest waves that have a force.

        It bounds that of all the waves beyond, if their shares fall as l^-3 or faster.
        """
        plan, errors = self._space.plan, np.zeros(len(states))
        if plan.drops_waves:
            V = self._potentials(self.strengths(R))[:, :, 0]
            for number, state in enumerate(states):
                values, by_l = self._on_points(state.T), np.zeros(plan.highest_wave + 1)
                for row, own in zip(self._rows, values, strict=True):
                    by_l[row.l] += sum(np.vdot(own, V[f] * values[at]) for at, f in row.links)
                errors[number] = abs(by_l[int(_TOP_WAVES * len(by_l)) :]).sum()
        return errors

    def _potentials(self, strengths: np.ndarray) -> np.ndarray:
        """The forces along (force, point, 1, radius), kept while the radii stay the same."""
        known, V = self._sampled
        if known is not strengths:
            V = (self._tables.mT @ strengths.T)[:, :, None]
            self._sampled = strengths, V
        return V

    def _on_points(self, columns: np.ndarray) -> list[np.ndarray]:
        """Each row's values (point, column), times the root of the weight."""
        parts = zip(self._U, self._space.by_degree(columns), strict=False)
        by_row = np.stack([U @ part for U, part in parts], axis=1)
        return [row.factors[: len(x)].T @ x for row, x in zip(self._rows, by_row, strict=True)]

    def _add_rows(self, number: int, frame: Frame, terms: PairTerms) -> list[np.ndarray]:
        """Add a frame's rows, and give the channels of each degree on them."""
        top, space, links = frame.top, self._space, terms.links(number, frame.top)
        rows, factors = np.unique(links[0]), {}
        place = {row: len(self._rows) + at for at, row in enumerate(rows.tolist())}
        for row in place:
            if (kind := (top.rest[row], top.l[row])) not in factors:
                factors[kind] = terms.rule.factors(top.rest[[row]], top.l[[row]], space.degrees)[0]
            own = [(place[source], force) for _, source, force in links.T[links[0] == row].tolist()]
            self._rows.append(_Row(top.l[row], factors[kind], own))
        blocks = []
        for at, count in enumerate(np.diff(space.starts)):
            U = frame.forward(at, np.eye(count)) * terms.weights[number] ** 0.5
            blocks.append(np.pad(U, [(0, len(top.l) - len(U)), (0, 0)])[rows])
        return blocks
