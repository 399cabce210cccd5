"""For each pair, Jacobi vectors of which the last one joins that pair.

There the pair's force depends on the outermost hyperangle alone (section 2.2.2).
"""

from itertools import combinations

import numpy as np

from ...geometry.jacobi import cluster_mass, node_row, position_rows
from ...geometry.tree import Cluster, JacobiTree
from ...model.particles import reduced_mass
from ...model.system import Pair, System


def pair_rotation(system: System, tree: JacobiTree, pair: Pair) -> np.ndarray:
    """The orthogonal matrix from the vectors of `tree` to the pair's."""
    rows = [node_row(node, system.masses) for node in reversed(_joins(system, pair))]
    return np.array(rows) @ position_rows(tree, system.masses)


def _joins(system: System, pair: Pair) -> list[tuple[Cluster, Cluster]]:
    """Join the pair, then always the two clusters that attract each other most."""

    def energy(node: tuple[Cluster, Cluster]) -> float:
        p, q = (sum(system.charges[number - 1] for number in cluster) for cluster in node)
        return p * q * abs(p * q) * reduced_mass(*(cluster_mass(c, system.masses) for c in node))

    clusters: list[Cluster] = [(number,) for number in range(1, len(system.particles) + 1)]
    joins: list[tuple[Cluster, Cluster]] = []
    while len(clusters) > 1:
        p, q = min(combinations(clusters, 2), key=energy) if joins else (pair[:1], pair[1:])
        joins.append((p, q))
        clusters = [p + q, *(cluster for cluster in clusters if cluster not in (p, q))]
    return joins
