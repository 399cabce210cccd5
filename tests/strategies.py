"""Random trees, masses and points for property tests."""

import numpy as np
from hypothesis import strategies as st

import hyperwidgets as hw

seeds = st.integers(0, 2**32 - 1)


def random_nesting(rng, count):
    parts = [str(number) for number in rng.permutation(count) + 1]
    while len(parts) > 1:
        at = rng.integers(len(parts) - 1)
        parts[at : at + 2] = [f"({parts[at]},{parts[at + 1]})"]
    return parts[0]


def random_tree(rng, count):
    return hw.JacobiTree(random_nesting(rng, count))


def random_masses(rng, count):
    masses = np.exp(rng.uniform(-2, 2, count))
    if rng.random() < 0.3:
        masses[rng.integers(count)] = np.inf
    return masses.tolist()


def random_basis(rng, d, K_max):
    """A complete basis of any kind that the dimension allows."""
    real = bool(rng.integers(2))
    kind = rng.choice(["gegenbauer", "weight", "angles", *["tree", "coupled"] * (d % 3 == 0)])
    if kind == "angles":
        return hw.basis(hw.AngleTree(random_nesting(rng, d)), K_max, real=real)
    if kind == "coupled":
        return hw.basis(d, K_max, kind="tree", L=range(K_max + 1), real=real)
    return hw.basis(d, K_max, kind=str(kind), real=real)


def at_positions(basis, masses, positions):
    """A tree basis's values at particle positions of shape (point, particle, 3)."""
    xi = hw.jacobi_matrix(basis.attrs["tree"], masses).values @ positions
    return hw.evaluate(basis, xi.reshape(len(positions), -1)).values
