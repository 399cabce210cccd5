"""The channels as three particles see them: by their own harmonics, and their share of R.

In a chain that starts with the triple, a harmonic is one of the triple's, of degree K2, times a
function of all else. The triple's hyper-radius is rho = R cos(phi).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import roots_jacobi

from ....geometry.jacobi import position_rows, rotation_between
from ....geometry.tree import JacobiTree
from ....harmonics.bases.basis import BasisSpec
from ....harmonics.bases.labels import degree_name, momentum_name
from ....harmonics.bases.layouts import tree_layout
from ....harmonics.bases.orbits import stored_M
from ....harmonics.bases.tables import Labels, distinct, groups, stack, take
from ....harmonics.values.factors import fork_factors
from ....model.system import Triple, pairs_of
from .space import ChannelSpace
from .triangles import amplitudes


def fork_rule(dimensions: tuple[int, int], count: int) -> tuple[np.ndarray, ...]:
    """The cosines, sines and weights of Gauss's rule for a fork's angle. The weights sum to 1."""
    x, weights = roots_jacobi(count, dimensions[1] / 2 - 1, dimensions[0] / 2 - 1)
    return np.sqrt((1 + x) / 2), np.sqrt((1 - x) / 2), weights / weights.sum()


def _weighted_factors(
    labels: tuple[np.ndarray, ...], dimensions: tuple[int, int], count: int
) -> np.ndarray:
    """A fork's factors (row, point) of the degrees (K, K_cos, K_sin), each of unit length."""
    cos, sin, weights = fork_rule(dimensions, count)
    samples, places = distinct(*labels)
    K, K_cos, K_sin = (column[samples] for column in labels)
    factors = fork_factors(K, K_cos, K_sin, dimensions, cos, sin) * np.sqrt(weights)
    return (factors / np.linalg.norm(factors, axis=1, keepdims=True))[places]


class TripleFrame:
    """The change from the channels to values along (kind, point in phi).

    A kind has all the `labels` of a harmonic but K; `K2` is the triple's degree. Three bodies have
    one point, and keep only the degrees up to `K_max`.
    """

    def __init__(self, space: ChannelSpace, triple: Triple, spare: int, K_max: int) -> None:
        system, symmetry, n = space.system, space.symmetry, space.vectors
        order = sorted(symmetry.order, key=lambda number: number not in triple)
        tree = JacobiTree.chain(n + 1, system.space).permute(order)
        rows = position_rows(tree, system.masses)[:, :2]
        self.sides = np.array([rows[i - 1] - rows[j - 1] for i, j in pairs_of(triple)])
        self._space, self._rotation = space, rotation_between(symmetry.tree, tree, system.masses)
        self._expansions = space.on_shells()
        if n == 2:
            self._expansions = self._expansions[: max((space.degrees <= K_max).sum(), 1)]
        labels = stack([expansion.shell.labels for expansion in self._expansions])
        self._starts = np.cumsum([0, *(expansion.shell.size for expansion in self._expansions)])
        self.cos, self.weights = np.ones(1), np.ones(1)
        self._outer = sparse.eye_array(len(labels["K"]), format="csr")
        if n > 2:
            count = int(space.degrees[-1]) // 2 + spare
            self.cos, _, self.weights = fork_rule((2 * system.space, (n - 2) * system.space), count)
            self._outer, labels = _on_outer_angle(labels, n, system.space, count)
        names = {degree_name(2, n): "K2", momentum_name(2, n): "L2"}
        self.labels = {names.get(name, name): column for name, column in labels.items()}

    def forward(self, columns: np.ndarray) -> np.ndarray:
        """Turn columns over the first channels into values (kind, point and column)."""
        parts = zip(self._expansions, self._space.by_degree(columns), strict=False)
        rows = np.vstack([e.shell.transform(self._rotation, e.to_rows(part)) for e, part in parts])
        return (self._outer[:, : len(rows)] @ rows).reshape(len(self.labels["K2"]), -1)

    def backward(self, values: np.ndarray, size: int) -> np.ndarray:
        """The transpose of `forward`, on the first `size` channels."""
        rows = np.split(
            self._outer.T @ values.reshape(self._outer.shape[0], -1), self._starts[1:-1]
        )
        expansions = self._expansions[: np.searchsorted(self._space.starts, size)]
        parts = zip(expansions, rows, strict=False)
        columns = np.vstack([e.to_states(e.shell.transform(self._rotation.T, x)) for e, x in parts])
        return np.pad(columns, [(0, size - len(columns)), (0, 0)])


def _on_outer_angle(
    labels: Labels, n: int, space: int, count: int
) -> tuple[sparse.csr_array, Labels]:
    """The matrix from harmonics to values (kind and point in phi), and the kinds' labels."""
    labels, change = labels | {"rest": labels["l3"]}, sparse.eye_array(len(labels["K"]))
    for k in range(4, n + 1):
        step, labels = _regrouped(labels, k, n, space)
        change = step @ change
    degrees = labels["K"], labels["K2"], labels["rest"]
    factors = _weighted_factors(degrees, (2 * space, (n - 2) * space), count)
    others = {name: column for name, column in labels.items() if name != "K"}
    samples, kinds = distinct(*others.values())
    rows = kinds[:, None] * count + np.arange(count)
    entries = factors.ravel(), (rows.ravel(), np.repeat(np.arange(len(kinds)), count))
    on_points = sparse.csr_array(entries, (len(samples) * count, len(kinds)))
    return sparse.csc_array(on_points @ change), take(others, samples)


def _regrouped(labels: Labels, k: int, n: int, space: int) -> tuple[sparse.csr_array, Labels]:
    """From ((triple, rest), vector k) to (triple, (rest, vector k)).

    Both sets of harmonics span the same polynomials in three lengths, so their values at some
    points give the matrix. The degree of the first k - 1 vectors makes way for the new rest's.
    """
    inner, A, B, C = degree_name(k - 1, n), 2 * space, (k - 3) * space, space
    others = [column for name, column in labels.items() if name != inner]
    order = np.lexsort([labels[inner], *others])
    degrees = [labels[name][order] for name in (degree_name(k, n), "K2", "rest", f"l{k}")]
    entries, rest = [], np.empty(len(order), int)
    for (K, Ka, Kb, Kc), rows in groups(*degrees):
        steps = 2 * np.arange((K - Ka - Kb - Kc) // 2 + 1)
        a, b, c = np.random.default_rng(0).uniform(0.2, 1, (3, 4 * len(steps)))
        ab, bc, R, same = np.hypot(a, b), np.hypot(b, c), np.sqrt(a**2 + b**2 + c**2), 0 * steps
        old = fork_factors(same + K, Ka + Kb + steps, same + Kc, (A + B, C), ab / R, c / R)
        old *= fork_factors(Ka + Kb + steps, same + Ka, same + Kb, (A, B), a / ab, b / ab)
        new = fork_factors(same + K, same + Ka, Kb + Kc + steps, (A, B + C), a / R, bc / R)
        new *= fork_factors(Kb + Kc + steps, same + Kb, same + Kc, (B, C), b / bc, c / bc)
        table = order[rows].reshape(-1, len(steps)).T  # (step, copy)
        rest[table] = Kb + Kc + steps[:, None]
        matrix = np.linalg.lstsq(new.T, old.T)[0]
        matrix /= np.linalg.norm(matrix[0])  # on a line, the two forks' ranges differ
        entries.append(
            [x.ravel() for x in np.broadcast_arrays(matrix[..., None], table[:, None], table)]
        )
    values, new_rows, old_rows = map(np.concatenate, zip(*entries, strict=True))
    change = sparse.csr_array((values, (new_rows, old_rows)), (len(order),) * 2)
    return change, labels | {inner: labels["rest"], "rest": rest}


@dataclass(frozen=True)
class ShapeBlock:
    """The kinds of one L2, as functions of the triangle's two angles alpha and theta.

    `kinds` (l1 and l2, K2, copy) numbers them, with -1 for none. A function is a product of its
    rows in `in_alpha` (l1 and l2, alpha, K2) and `in_theta` (projection, theta, l1 and l2).
    """

    kinds: np.ndarray
    in_alpha: np.ndarray
    in_theta: np.ndarray


def shape_rule(space: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The two Jacobi vectors (alpha, theta, vector, axis) at rho = 1, and the weights."""
    cos, sin, in_alpha = fork_rule((space, space), count)
    along, in_theta = _theta_rule(space, count)
    xi = np.zeros((count, len(along), 2, space))
    xi[:, :, 0, -1], xi[:, :, 1] = cos[:, None], sin[:, None, None] * along
    return xi, np.outer(in_alpha, in_theta)


def _theta_rule(space: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions (point, axis) at Gauss's angles to the last axis, and their weights."""
    if space == 1:
        return np.array([[1.0], [-1.0]]), np.full(2, 0.5)
    x, weights = roots_jacobi(count, (space - 3) / 2, (space - 3) / 2)
    return np.transpose([np.sqrt(1 - x**2), *[0 * x] * (space - 2), x]), weights / weights.sum()


def shape_blocks(labels: Labels, space: int, K_max: int, count: int) -> Iterator[ShapeBlock]:
    """The kinds up to a degree K2, on the points of `shape_rule`."""
    along, weights = _theta_rule(space, count)
    xi = np.stack([np.broadcast_to(np.eye(space)[-1], along.shape), along], axis=1) / np.sqrt(2)
    low = np.flatnonzero(labels["K2"] <= K_max)
    for (L,), rows in groups(labels["L2"][low]):
        own = take(labels, low[rows])
        K, l1, l2 = (own.pop(name) for name in ("K2", "l1", "l2"))
        (samples, wave), (_, copy), slot = (
            distinct(l1, l2),
            distinct(*own.values()),
            (K - l1 - l2) // 2,
        )
        kinds = np.full((len(samples), slot.max() + 1, copy.max() + 1), -1)
        kinds[wave, slot, copy] = low[rows]
        in_alpha = np.zeros((len(samples), count, slot.max() + 1))
        in_alpha[wave, :, slot] = _weighted_factors((K, l1, l2), (space, space), count)
        # The harmonics without a node in alpha give the functions of theta.
        a, b = l1[samples], l2[samples]
        plain = {"K": a + b, "l1": a, "l2": b, "L": 0 * a + L, "M": 0 * a + stored_M(space, L)}
        spec = BasisSpec(tree_layout(2 * space, space), plain)
        values = (
            np.array(list(amplitudes(spec, np.eye(len(a))[None], xi))) * np.sqrt(weights)[:, None]
        )
        if np.iscomplexobj(values):
            values = np.concatenate([values.real, values.imag])
        yield ShapeBlock(kinds, in_alpha, values / np.linalg.norm(values, axis=(0, 1)))
