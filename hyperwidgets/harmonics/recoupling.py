"""From LS coupling to a pair's own j, in a shell whose last vector joins that pair.

With r for all the other particles, a 9j symbol takes ((L_r l) L, (S_r s) S) J to
((L_r S_r) J_r, (l s) j) J. A tensor or spin-orbit force of the pair conserves s and j.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from scipy import sparse

from ..model.particles import total_spins
from .angular_momentum import nine_j
from .bases.labels import momentum_name
from .bases.tables import groups, row_keys
from .rotations.shell import PairSpins, Shell
from .spins import multiplicity_name

UNCOUPLED = -1.0
"""Stands for the j of a row that is left in LS coupling."""


def to_pair_waves(
    shell: Shell, spins: PairSpins, J: float, highest_l: int
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The change of the rows of `spins` whose l is at most `highest_l`, and each new row's j.

    Last comes a key that tells the rows of one l, s and j apart. It sorts those of l and of l + 2
    alike, and does not depend on K.
    """
    n, labels = shell.vectors, shell.labels
    l, L, L_rest = labels[f"l{n}"], labels["L"], labels[momentum_name(n - 1, n)]
    twice_S = labels[multiplicity_name(n + 1)] - 1
    replaced = {"K", "L", f"l{n}", *map(multiplicity_name, range(shell.core + 1, n + 2))}
    twice_s, twice_S_rest = (2 * spins.pair).astype(int), (2 * spins.rest).astype(int)
    kept = [labels[name] for name in labels if name not in replaced] + [twice_S_rest, spins.number]
    low, high = np.flatnonzero(l <= highest_l), np.flatnonzero(l > highest_l)
    low = low[np.argsort(row_keys(column[low] for column in (L, twice_S, *kept)))]

    j, twice_J_rest = np.full(shell.size, UNCOUPLED), np.zeros(shell.size, int)
    entries = [(np.ones(len(high)), high, high)]
    for key, rows in groups(L_rest[low], l[low], twice_S_rest[low], twice_s[low]):
        matrix, totals = _block(*key[:2], key[2] / 2, key[3] / 2, J)
        table = low[rows].reshape(len(matrix), -1)  # (L and S, copy)
        twice_J_rest[table], j[table] = 2 * totals[:, :1], totals[:, 1:]
        parts = np.broadcast_arrays(matrix[..., None], table[:, None], table)
        entries.append((parts[0].ravel(), parts[1].ravel(), parts[2].ravel()))
    values, new, old = map(np.concatenate, zip(*entries, strict=True))
    change = sparse.csr_array((values, (new, old)), (shell.size, shell.size))
    is_high = l > highest_l
    return change, j, row_keys([*kept, twice_J_rest, L * is_high, twice_S * is_high])


@lru_cache(maxsize=1 << 14)
def _block(L_r: int, l: int, S_r: float, s: float, J: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrix from the states (L, S) to the states (J_r, j), and a list of the latter."""
    old = product(total_spins([L_r, l]), total_spins([S_r, s]))
    new = product(total_spins([L_r, S_r]), total_spins([l, s]))
    old_states, new_states = (
        [(a, b) for a, b in each if abs(a - b) <= J <= a + b] for each in (old, new)
    )
    matrix = [
        [
            math.sqrt(math.prod(2 * x + 1 for x in (L, S, J_r, j)))
            * nine_j((L_r, l, L), (S_r, s, S), (J_r, j, J))
            for L, S in old_states
        ]
        for J_r, j in new_states
    ]
    return np.array(matrix), np.array(new_states)
