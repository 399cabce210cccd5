"""A three-body force between the channels, by quadrature over the triangle's shape and size.

Its mean over the shapes acts on every channel. What is left of it acts between the triple's own
harmonics up to a degree that a budget allows. Beyond that degree only a pair's core or a distant
fragment has any weight, and a lower one shows the error.
"""

import numpy as np

from ....harmonics.bases.tables import Labels, distinct
from ....model.forces.three_body import triple_forces
from ....model.system import Triple
from ..channels.space import ChannelSpace
from ..channels.triples import ShapeBlock, TripleFrame, shape_blocks, shape_rule

# Each for three bodies, and for more.
_BUDGETS = (1.5e6, 8e6)  # the products that one radius may cost
_SPARE_POINTS = (20, 10)  # of each rule, beyond those that the harmonics need
_ROUGH_DEGREES = (20, 6)
_HIGHEST_DEGREE = 120
_COARSER = 0.7  # of the degree and of the spare points, in the rule that shows the error
_LEAST_TERM = 1e-10  # the least singular value that is kept
_NEGLIGIBLE = 1e-11  # of the force's largest value
_VALUES_AT_ONCE = 400_000


class TripleOperator:
    """The force on the points of a rule, at and between some radii.

    Its table over R and the points is of low rank, so a few singular vectors are its terms.
    """

    def __init__(self, rule: "_Rule", radii: np.ndarray) -> None:
        self._rule = rule
        samples = self._rule.table(radii)
        samples /= (abs(samples).max(axis=1) + abs(radii) ** -2.0)[:, None]
        samples = samples[abs(samples).max(axis=1) > _LEAST_TERM]
        if np.iscomplexobj(samples):
            samples = np.vstack([samples.real, samples.imag])
        _, sizes, shapes = np.linalg.svd(samples, full_matrices=False)
        self._tables = shapes[sizes > _LEAST_TERM * np.sqrt(samples.shape[1])]
        self._sampled = np.zeros(0), np.zeros(0)

    @property
    def terms(self) -> int:
        return len(self._tables)

    def strengths(self, R: np.ndarray) -> np.ndarray:
        pieces = np.array_split(R, 1 + len(R) * self._tables.shape[1] // _VALUES_AT_ONCE)
        return np.vstack([self._rule.table(piece) @ self._tables.T for piece in pieces])

    def apply(self, strengths: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        known, table = self._sampled
        if known is not strengths:  # it is kept while the radii stay the same
            self._sampled = _, table = strengths, strengths @ self._tables
        return self._rule.apply(table, vectors)

    def diagonal(self, strengths: np.ndarray) -> np.ndarray:
        means = strengths @ self._tables @ self._rule.weights
        return np.outer(means, np.ones(self._rule.space.size))

    def projected(self, columns: np.ndarray) -> np.ndarray:
        copies = np.broadcast_to(columns.T, (self.terms, *columns.T.shape))
        return self._rule.apply(self._tables, copies) @ columns

    def error(self, R: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Twice what a coarser rule changes in each state's mean."""
        vectors, coarser = states.swapaxes(0, 1), self._rule.coarser()
        change = self.apply(self.strengths(R), vectors) - coarser.apply(coarser.table(R), vectors)
        return 2 * abs(np.vecdot(change, vectors).sum(axis=0))


def triple_operators(
    space: ChannelSpace, radii: np.ndarray, is_rough: bool
) -> list[TripleOperator]:
    """One for each class of triples. A rough one is thirty times cheaper, and has a low degree."""
    operators, has_more = [], space.vectors > 2
    for triples in space.symmetry.classes(triple_forces(space.system)):
        spare, degree = _SPARE_POINTS[has_more], _ROUGH_DEGREES[has_more] + space.term.L
        if is_rough:
            spare = spare // 2 + 1
        else:
            labels = TripleFrame(space, triples[0], spare, _HIGHEST_DEGREE).labels
            points = int(space.degrees[-1]) // 2 + spare if has_more else 1
            degree = max(degree, _affordable_degree(labels, _BUDGETS[has_more] / points, spare))
        rule = _Rule(space, triples, min(degree, int(space.degrees[-1])), spare)
        operators.append(TripleOperator(rule, radii))
    return [operator for operator in operators if operator.terms]


class _Rule:
    """The channels on points (phi, alpha, theta), for `triples` that exchanges make alike."""

    def __init__(self, space: ChannelSpace, triples: list[Triple], K_max: int, spare: int) -> None:
        self.space, self._triples, self._K_max, self._spare = space, triples, K_max, spare
        system, has_more = space.system, space.vectors > 2
        self._frame = frame = TripleFrame(space, triples[0], spare, K_max)
        count = K_max // 2 + spare
        self._blocks = list(shape_blocks(frame.labels, system.space, K_max, count))
        xi, self._shape_weights = shape_rule(system.space, count)
        self.weights = np.outer(frame.weights, self._shape_weights).ravel()
        self._sides = np.moveaxis(np.linalg.norm(frame.sides @ xi, axis=-1), -1, 0)
        self._force, self._has_more = triple_forces(system)[triples[0]], has_more
        self._factor = len(triples) * 2 / system.units.hbar2

    def coarser(self) -> "_Rule":
        K_max, spare = (round(_COARSER * each) for each in (self._K_max, self._spare))
        return _Rule(self.space, self._triples, K_max, spare)

    def table(self, R: np.ndarray) -> np.ndarray:
        """The force in units of k^2, along (radius, point)."""
        rho = np.outer(R, self._frame.cos)[..., None, None]
        return self._factor * self._force(*(rho * side for side in self._sides)).reshape(len(R), -1)

    def apply(self, table: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The force times vectors (radius, vector, channel), which may end at a lower cut-off."""
        radii, count, size = vectors.shape
        V = table.reshape(radii, -1, *self._shape_weights.shape).swapaxes(0, 1)
        mean = np.tensordot(V, self._shape_weights, 2)  # (phi, radius)
        V = (V - mean[..., None, None]).reshape(mean.size, *self._shape_weights.shape)
        acting = np.flatnonzero(abs(V).max(axis=(1, 2)) > _NEGLIGIBLE * abs(table).max(initial=0))
        if not self._has_more and not len(acting):
            return mean.T[..., None] * vectors
        values = self._frame.forward(vectors.reshape(-1, size).T).reshape(-1, mean.size, count)
        images = np.zeros(values.shape, table.dtype)
        for block in self._blocks:
            width = block.kinds.shape[2] * count * block.in_theta[..., 0].size * V.shape[1]
            for at in np.array_split(acting, 1 + len(acting) * width // _VALUES_AT_ONCE):
                if len(at):
                    _add_block(images, block, V[at], values, at)
        if self._has_more:
            images += mean.reshape(-1, 1) * values
        result = self._frame.backward(images, size).T.reshape(vectors.shape)
        return result if self._has_more else result + mean.T[..., None] * vectors


def _add_block(
    images: np.ndarray, block: ShapeBlock, V: np.ndarray, values: np.ndarray, at: np.ndarray
) -> None:
    """Add V (size, alpha, theta) times the values (kind, size, vector) at some sizes rho."""
    exists, (waves, alphas, slots) = block.kinds >= 0, block.in_alpha.shape
    rows = block.kinds[exists][:, None]
    x = np.zeros((*exists.shape, values.shape[2], len(at)), images.dtype)
    x[exists] = values[rows, at].mT
    in_theta = block.in_theta.reshape(-1, waves)
    on_points = in_theta @ (block.in_alpha @ x.reshape(waves, slots, -1)).reshape(waves, -1)
    by_point = on_points.reshape(len(block.in_theta), V.shape[2], alphas, -1, len(at))  # a view
    by_point *= V.T[:, :, None]
    back = block.in_alpha.mT @ (in_theta.T @ on_points).reshape(waves, alphas, -1)
    images[rows, at] += back.reshape(x.shape)[exists].mT


def _affordable_degree(labels: Labels, budget: float, spare: int) -> int:
    """The highest K2 whose products between waves and points stay within a budget."""
    samples = distinct(*(column for name, column in labels.items() if name != "K2"))[0]
    lowest, projections = (labels["l1"] + labels["l2"])[samples], abs(labels["L2"][samples]) + 1
    degrees = np.arange(labels["K2"].max() + 1)
    costs = np.bincount(lowest, projections, len(degrees)).cumsum() * (degrees // 2 + spare) ** 2
    return int(degrees[costs <= budget].max(initial=0))
