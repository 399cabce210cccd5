"""Values of coupled harmonics: a product over the hyperangles, times a sum over the m."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ..factors import ForkFactors
from ..structure.coupling import chain_links, is_unnatural, link_terms
from ..structure.labels import fork_degrees
from ..structure.nodes import Fork, Layout
from ..structure.tables import Labels, distinct, take
from .directions import Directions
from .product_values import ProductValues
from .products import RowProducts


class CoupledValues:
    """The plan that fills in the values of a list of coupled harmonics."""

    def __init__(self, layout: Layout, labels: Labels, real: bool) -> None:
        self.factors = []
        for fork in layout.hyperangles:
            degrees = np.array(fork_degrees(fork, labels))
            rows, places = distinct(*degrees)
            K, K_cos, K_sin = degrees[:, rows]
            self.factors.append((fork, ForkFactors(K, K_cos, K_sin, fork.dimensions), places))
        self.phases = real_phases(layout, labels)[:, None] if real else None
        chain = {name: column for name, column in labels.items() if not name.startswith("K")}
        chain["M"] = abs(labels["M"]) if real else labels["M"]
        rows, self.places = distinct(*chain.values())
        chain, self.links = take(chain, rows), []
        for vector, names in zip(layout.vectors[:0:-1], chain_links(layout)[::-1], strict=True):
            self.links.append(_Link(vector, chain, *names))
            chain = self.links[-1].inner
        self.first = ProductValues(layout.vectors[0], {"l1": chain["l1"], "m1": chain["M"]}, False)
        self.first_size = len(chain["M"])
        sums = max([self.first.scratch, *(link.scratch for link in self.links)])
        self.scratch = 2 * sums + 4 * len(self.places)

    def fill(self, out: np.ndarray, directions: Directions) -> None:
        """Write the values into `out`, of shape (harmonic, point)."""
        sums = np.empty((self.first_size, out.shape[1]), dtype=complex)
        self.first.fill(sums, directions)
        for link in reversed(self.links):
            sums = link.couple(sums, directions)
        sums = sums[self.places]
        out[...] = sums if self.phases is None else (self.phases * sums).real
        for fork, factors, places in self.factors:
            out *= factors.table(*directions[fork])[places]


def real_phases(layout: Layout, labels: Labels) -> np.ndarray:
    """The c for which each real coupled harmonic is Re(c Y), with Y the complex one of |M|."""
    M = labels["M"]
    phases = np.where(M, math.sqrt(2), 1.0) * (-1) ** abs(M) * np.where(M < 0, -1j, 1)
    return phases * np.where(is_unnatural(layout, labels), -1j, 1)


class _Link:
    """One Clebsch-Gordan sum, which adds a vector to those inside it."""

    def __init__(self, vector: Fork, outer: Labels, first: str, second: str, total: str) -> None:
        rows, m, weights = link_terms(outer[first], outer[second], outer[total], outer["M"])
        inner = take({k: v for k, v in outer.items() if k not in (second, total)}, rows)
        inner["M"] = inner["M"] - m
        samples, inner_places = distinct(*inner.values())
        self.inner = take(inner, samples)
        own = {second: outer[second][rows], "m" + second[1:]: m}
        samples, own_places = distinct(*own.values())
        self.values, self.own_size = ProductValues(vector, take(own, samples), False), len(samples)
        pairs, places = distinct(inner_places, own_places)
        self.products = RowProducts(np.arange(len(pairs)), inner_places[pairs], own_places[pairs])
        self.sum = sparse.csr_array((weights, (rows, places)), (len(outer["M"]), len(pairs)))
        self.scratch = 2 * len(pairs) + self.own_size + self.values.scratch + len(outer["M"])

    def couple(self, inner: np.ndarray, directions: Directions) -> np.ndarray:
        own = np.empty((self.own_size, inner.shape[1]), dtype=complex)
        self.values.fill(own, directions)
        products = np.empty((self.sum.shape[1], inner.shape[1]), dtype=complex)
        self.products(products, inner, own)
        return (self.sum @ products.view(float)).view(complex)
