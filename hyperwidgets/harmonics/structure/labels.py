"""The selection rules of an angle tree: which labels exist, and how many."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .nodes import Axis, Circle, Fork, Layout, Node
from .tables import Labels, fan_out, row_keys, row_text, take


def degree(node: Circle | Fork, labels: Labels) -> np.ndarray:
    """The degree of the product of all factors at and below a node."""
    return abs(labels[node.label]) if isinstance(node, Circle) else labels[node.label]


def fork_degrees(fork: Fork, labels: Labels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """K, K_cos and K_sin, where K = K_cos + K_sin + 2 n."""
    K = labels[fork.label]
    cos, sin = (0 if isinstance(c, Axis) else degree(c, labels) for c in (fork.cos, fork.sin))
    odd = (K - cos - sin) % 2
    return K, cos + odd * isinstance(fork.cos, Axis), sin + odd * isinstance(fork.sin, Axis)


def count_up_to(d: int, K: int) -> int:
    """The number of harmonics of the degrees K, K - 2, ...: that of the monomials of degree K."""
    return math.comb(K + d - 1, K) if K >= 0 else 0


def count_with_projection(vectors: int, K: int, M: int) -> int:
    """The number of harmonics of degree K with a total M, from monomials in x + iy, x - iy, z."""

    def monomials(total: int) -> int:
        splits = ((k, k + abs(M), total - abs(M) - 2 * k) for k in range((total - abs(M)) // 2 + 1))
        return sum(math.prod(count_up_to(vectors, power) for power in split) for split in splits)

    return monomials(K) - monomials(K - 2)


def list_labels(layout: Layout, degrees: Sequence[int]) -> Labels:
    """The sorted labels of every harmonic of these degrees."""
    waiting: dict[Node, np.ndarray] = {layout.root: np.array(degrees, dtype=np.int64)}
    choices = []
    for node in layout.nodes:
        parents, label, below = _choose(node, waiting.pop(node))
        waiting = {other: K[parents] for other, K in waiting.items()} | below
        choices.append((node.label, parents, label))
    labels, rows = {}, np.arange(len(parents))
    for name, parents, label in reversed(choices):
        labels[name], rows = label[rows], parents[rows]
    labels["K"] = degree(layout.root, labels)
    labels = {name: labels[name] for name in layout.labels}
    return take(labels, np.argsort(row_keys(labels.values())))


def _choose(
    node: Circle | Fork, K: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[Node, np.ndarray]]:
    """Every way to spend the degrees K at a node: the row, the label, the children's degrees."""
    if isinstance(node, Circle):
        rows, sign = fan_out(1 + (K > 0))
        return rows, K[rows] * (2 * sign - 1), {}
    rows, first = fan_out(K + 1)
    for axis, other in (node.cos, node.sin), (node.sin, node.cos):
        if isinstance(axis, Axis):
            return rows, K[rows], {other: first}
    spare = K[rows] - first
    copies, n = fan_out(spare // 2 + 1)
    return rows[copies], K[rows[copies]], {node.cos: first[copies], node.sin: spare[copies] - 2 * n}


def require_possible(layout: Layout, labels: Labels) -> None:
    """Refuse labels that break a selection rule. Coupled labels have no m to check."""
    for fork in layout.forks:
        children = [child for child in (fork.cos, fork.sin) if not isinstance(child, Axis)]
        present = [child for child in children if child.label in labels]
        spare = labels[fork.label] - sum(degree(child, labels) for child in present)
        difference = " - ".join([fork.label, *map(_degree_name, present)])
        require_rule(labels, spare >= 0, f"{difference} must not be negative")
        if len(children) == 2:
            require_rule(labels, spare % 2 == 0, f"{difference} must be even")
    rule = f"K must equal {_degree_name(layout.root)}"
    require_rule(labels, labels["K"] == degree(layout.root, labels), rule)


def require_rule(labels: Labels, holds: np.ndarray, rule: str) -> None:
    """Name the first row for which a rule fails."""
    if not holds.all():
        raise ValueError(
            f"No harmonic has {row_text(labels, int(holds.argmin()))}: {rule}. "
            "hw.basis lists the labels that exist."
        )


def _degree_name(node: Circle | Fork) -> str:
    return f"|{node.label}|" if isinstance(node, Circle) else node.label
