"""Overlaps between a few harmonics of one layout, without listing their whole degree."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..coupled.shell import shell_of
from ..structure.basis_spec import BasisSpec
from ..structure.coupling import uncouple
from ..structure.nodes import Layout
from ..structure.tables import Labels, distinct, find_rows, groups, stack, take
from .representation import product_terms


def overlap_of_few(a: BasisSpec, b: BasisSpec, K: int, turn: np.ndarray | None) -> np.ndarray:
    """The overlap of harmonics of degree K, when b's Jacobi vectors are `turn` @ those of a."""
    terms = product_terms(a), product_terms(b)
    every = stack([labels for _, labels, _ in terms])
    products = take(every, distinct(*every.values())[0])
    left, right = (
        sparse.csr_array(
            (weights, (find_rows(labels, products), columns)), (len(products["K"]), spec.size)
        )
        for spec, (columns, labels, weights) in zip((a, b), terms, strict=True)
    )
    if turn is None:
        return (left.conj().T @ right).toarray()
    # A change of tree keeps L and M, so the overlap is a sum over them of Raynal-Revai blocks.
    values = np.zeros((a.size, b.size), complex)
    total_M = sum(products[f"m{k}"] for k in range(1, len(turn) + 1))
    for (M,), rows in groups(np.asarray(total_M)):
        if not (left[rows].nnz and right[rows].nnz):
            continue
        chosen = take(products, rows)
        highest_L = int(np.max(sum(chosen[vector.label] for vector in a.layout.vectors)))
        for L in range(abs(M), highest_L + 1):
            shell = shell_of(len(turn), K, L)
            coupling = _clebsch_gordan_matrix(a.layout, shell.labels, M, chosen)
            if coupling.nnz:
                turned = shell.transform(turn.T, _real_pairs((coupling @ right[rows]).toarray()))
                values += (coupling @ left[rows]).conj().T @ (turned[:, ::2] + 1j * turned[:, 1::2])
    return values


def _real_pairs(columns: np.ndarray) -> np.ndarray:
    """Each complex column as two real ones."""
    return np.ascontiguousarray(columns, complex).view(float)


def _clebsch_gordan_matrix(
    layout: Layout, coupled: Labels, M: int, products: Labels
) -> sparse.csr_array:
    """<coupled harmonic, with this M | product harmonic>."""
    shape = len(coupled["K"]), len(products["K"])
    shared = [name for name in products if name in coupled]
    places = find_rows(*({name: side[name] for name in shared} for side in (coupled, products)))
    related = np.flatnonzero(places >= 0)
    if not related.size:
        return sparse.csr_array(shape)
    rows, labels, weights = uncouple(
        layout, take(coupled, related) | {"M": np.full_like(related, M)}
    )
    columns = find_rows(labels, products)
    found = columns >= 0
    return sparse.csr_array((weights[found], (related[rows[found]], columns[found])), shape)
