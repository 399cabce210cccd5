"""A term's functions on the hypersphere, with their matrices by Gauss's quadrature.

A function is the sum of f_h(u, w) Y_h over the solid harmonics Y_h of `rotation`, where each f_h
is a polynomial on every element of a `mesh`. An integral is a sum over shapes, and a mean over M.
"""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ....model.spaces import degeneracy
from ....radial.meshes.quadrature import gauss, gauss_rule, gauss_series, lagrange
from .condensation import apply
from .mesh import Mesh, ShapeElements, interior_first, transformed
from .symmetry import Bodies
from .triangle import PATCHES, VECTORS, Shapes

Derivative = tuple[int, int]  # the orders in u and in w
_VALUE, _BY_U, _BY_W = (0, 0), (1, 0), (0, 1)


class ShapeSpace:
    """Functions are columns, and matrices are blocks (element, row, column): see `condensation`.

    `shapes` and `weights` are the quadrature, along (element, u point, w point). Sums over it are
    whole integrals for anything that does not tell identical particles apart. If a force
    `is_rough`, there are about twice the points in each direction: see `cuts`.
    """

    def __init__(self, bodies: Bodies, mesh: Mesh, is_rough: bool = False) -> None:
        self.bodies, self.term, self.mesh, self.is_rough = bodies, bodies.term, mesh, is_rough
        self.elements = elements = ShapeElements(bodies, mesh)
        self.harmonics = elements.harmonics
        # Diagonals are raised by this share, which keeps matrices definite in spite of rounding.
        # With a fixed axis, the harmonics fall by many orders within an element, and need more.
        self._ridge = 0.0
        if self.harmonics.nearly_dependent:
            self._ridge = 3e-11 if mesh.axis else 2e-13
        # Spare points serve the measure and the harmonics, which are no polynomials in u and w.
        spare = 4 + min(self.harmonics.degree, self.harmonics.count + 4)
        x, x_weights = gauss(mesh.u_order * (2 if is_rough or bodies.space == 1 else 1) + spare)
        self._rules = _rules_in_w(bodies.space, mesh.w_order * (2 if is_rough else 1) + spare)
        # The number of each element's rule, if they differ.
        self._rule = (elements.w_ends[:, None, 1] == 1).astype(int) if bodies.space == 2 else 0
        y, y_weights = np.array(self._rules).swapaxes(0, 1)[:, self._rule]
        self.halves = np.c_[np.diff(elements.u_ends), np.diff(elements.w_ends)] / 2  # du/dx, dw/dy
        self.shapes = self._shapes_at(x, y)
        areas = self.halves.prod(axis=1)[:, None, None]
        self.weights = areas * x_weights[:, None] * y_weights * self.shapes.measure

    def matrix(self, values: np.ndarray) -> np.ndarray:
        """The matrix of a function that has these values at the `shapes`."""
        return self._blocks([(_VALUE, _VALUE, values[..., None, None] * self._products)])

    def delta(self, k: int) -> np.ndarray:
        """Values at the `shapes` that stand for a delta function of side k, on a line.

        They interpolate to u = 0, exactly, since the rule has twice the polynomials' degree. Half
        of the delta function lies in each of the two patches that meet there.
        """
        at_contact = self._shapes_at(-np.ones(1), np.ones(1))
        to_contact = legendre.legval(-1, gauss_series(self.weights.shape[1]))[:, None]
        slope = np.maximum(at_contact.side(0), at_contact.side(1))  # dr / du is the other sides
        per_side = at_contact.measure / (2 * slope)
        return self._at_corner(k) * per_side * to_contact / self.weights

    def logarithm(self, k: int) -> np.ndarray:
        """What to add to the logarithm of side k, so that the rule integrates it near r = 0."""
        error = _error_of_logarithm(self.weights.shape[1], self.bodies.space - 1)
        return self._at_corner(k) * error[:, None]

    def finer_in_u(self, factor: int) -> tuple[np.ndarray, np.ndarray]:
        """The sides at so many times the points in u, and a matrix from those to the `shapes`.

        It keeps a function's integrals with all polynomials that the usual points determine.
        """
        count = self.weights.shape[1]
        x, x_weights = gauss(factor * count)
        y = np.array(self._rules)[self._rule, 0]
        sides = np.array(list(map(self._shapes_at(x, y).side, range(3))))
        to_fine = legendre.legvander(x, count - 1) @ gauss_series(count)
        return sides, to_fine.T * x_weights / gauss(count)[1][:, None]

    def rule_in_w(self, element: int) -> tuple[np.ndarray, np.ndarray]:
        """An element's points between -1 and 1, and their weights."""
        return self._rules[np.broadcast_to(self._rule, (len(self.elements), 1))[element, 0]]

    @cached_property
    def overlap(self) -> np.ndarray:
        return self.matrix(np.ones(self.weights.shape))

    @cached_property
    def barrier(self) -> np.ndarray:
        """The matrix of Lambda^2 + (d - 1) (d - 3) / 4, in the weak form.

        For functions F = f Y of degree n in the positions, Lambda^2 is the integral over the sphere
        of grad F . grad F' - n^2 F F'. The rest comes from the factor R^((d - 1) / 2) in u.
        """
        degree, products, d = self.harmonics.degree, self._products, 2 * self.bodies.space
        roots = np.sqrt(self.shapes.inverse_masses)[..., None, :, None]  # for mass-weighted axes
        gradients = self.shapes.gradients * roots / self.halves[:, None, None, :, None, None]
        gradients = gradients.reshape(*self.weights.shape, 2, -1)  # of an element's x and y
        metric = (gradients @ gradients.mT)[..., None, None]
        terms = [  # the transpose is added below
            (_VALUE, _VALUE, ((d - 1) * (d - 3) / 4 - degree**2) / 2 * products),
            (_BY_U, _BY_U, metric[..., 0, 0, :, :] / 2 * products),
            (_BY_W, _BY_W, metric[..., 1, 1, :, :] / 2 * products),
            (_BY_U, _BY_W, metric[..., 0, 1, :, :] * products),
        ]
        if degree:
            each = map(self._gradient_products, range(len(roots)), roots, gradients)
            squares, by_u, by_w = np.stack(list(each), axis=1)
            terms += [(_VALUE, _VALUE, squares / 2), (_BY_U, _VALUE, by_u), (_BY_W, _VALUE, by_w)]
        half = self._blocks(terms)
        return half + half.mT

    @property
    def definite_barrier(self) -> np.ndarray:
        """The `barrier` as a norm. On a line it has 1/4 in place of -1/4."""
        return self.barrier + self.overlap / 2 if self.bodies.space == 1 else self.barrier

    @cached_property
    def sizes(self) -> np.ndarray:
        """For each unknown, the value that gives its basis function the norm 1."""
        return np.einsum("eii->ei", self.overlap).ravel() ** -0.5

    @cached_property
    def side_ranges(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each side, its least and its greatest length in each element, with a small margin."""
        x = np.linspace(-1, 1, 33)
        sides = map(self._shapes_at(x, x).side, range(3))
        return [(0.999 * side.min(axis=(1, 2)), 1.001 * side.max(axis=(1, 2))) for side in sides]

    def ridge(self, columns: np.ndarray) -> np.ndarray:
        """What raising the diagonal has added to the `barrier` between these columns."""
        diagonal = self._ridge * np.einsum("eii->ei", self.barrier)
        return columns.T * diagonal.ravel() @ columns

    def orthonormal(self, columns: np.ndarray, least: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The directions in which columns have more than the `least` amplitude, and their loads."""
        loads = apply(self.overlap, columns)
        norms, mixtures = np.linalg.eigh(columns.T @ loads)
        kept = norms > max(least**2, 1e-14 * norms[-1])  # a smaller one is rounding
        mixtures = mixtures[:, kept] / np.sqrt(norms[kept])
        return columns @ mixtures, loads @ mixtures

    def factors(self, columns: np.ndarray, by_u: int = 0, by_w: int = 0) -> np.ndarray:
        """The f_h, or a derivative, at the `shapes`: (element, u, w, harmonic, column)."""
        return transformed(*self._polynomials(by_u, by_w), self.elements.tables(columns))

    def loads(self, values: np.ndarray) -> np.ndarray:
        """The integrals of values, laid out as `factors`, with the polynomial of each unknown."""
        along_u, along_w = self._polynomials(0, 0)
        weighted = values * self.weights[..., None, None]
        return self.elements.columns(transformed(along_u.T, along_w.mT, weighted))

    def amplitudes(self, columns: np.ndarray) -> np.ndarray:
        """Values (element, u, w, part, column) whose products, summed, are the overlaps."""
        roots, factors = self._product_roots, self.factors(columns)
        return roots * factors if self.harmonics.count == 1 else roots @ factors  # 3 times quicker

    def values(self, columns: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The functions as (point, M, column), at positions (point, particle, axis) with R = 1."""
        shapes, tables = Shapes.of(self.bodies.masses, positions), self.elements.tables(columns)
        factors = np.zeros((len(positions), *tables.shape[-2:]), tables.dtype)
        for sheet, shares in enumerate(self.elements.sheets[:, shapes.patch]):
            at = np.flatnonzero(shares)
            values = self.elements.interpolated(tables, sheet, shapes.u[at], shapes.w[at])
            factors[at] += shares[at, None, None] * values
        in_order = np.take_along_axis(positions, PATCHES[shapes.patch][..., None], axis=1)
        return self.harmonics.values(VECTORS @ in_order, shapes.patch).mT @ factors

    def remeshed(self, mesh: Mesh, columns: np.ndarray) -> tuple["ShapeSpace", np.ndarray]:
        """The space of a finer mesh, and so a finer quadrature, with the same functions on it."""
        space = ShapeSpace(self.bodies, mesh)
        return space, space.elements.embedded(columns, self.elements)

    def without_rows(self, counts: list[int]) -> tuple["ShapeSpace", np.ndarray]:
        """The space with a wall in place of each corner's first rows, and which elements remain."""
        edges = tuple(each[count:] for each, count in zip(self.mesh.u_edges, counts, strict=True))
        part = ShapeSpace(self.bodies, replace(self.mesh, u_edges=edges), self.is_rough)
        is_kept = self.elements.u_row >= np.array(counts)[self.elements.corner]
        part.overlap, part.barrier = self.overlap[is_kept], self.barrier[is_kept]
        part._products = self._products[is_kept]
        return part, is_kept

    def _shapes_at(self, x: np.ndarray, y: np.ndarray) -> Shapes:
        """The shapes (element, x, y) at places between -1 and 1 in every element."""
        elements = self.elements
        u = elements.u_ends[:, :1, None] + self.halves[:, :1, None] * (x[:, None] + 1)
        w = elements.w_ends[:, :1, None] + self.halves[:, 1:, None] * (y + 1)
        patch, u, w = np.broadcast_arrays(elements.patch[:, None, None], u, w)
        return Shapes(self.bodies.masses, patch, u, w, self.bodies.space)

    def _at_corner(self, k: int) -> np.ndarray:
        """Whether side k falls to zero in each element."""
        return ((self.elements.corner == k) & (self.elements.u_ends[:, 0] == 0))[:, None, None]

    def _polynomials(self, by_u: int, by_w: int) -> tuple[np.ndarray, np.ndarray]:
        """The polynomials in u and in w, or their derivatives, as (..., point, node)."""
        mesh, (_, u_points, w_points) = self.mesh, self.weights.shape
        along_w = _at_rules(self.bodies.space, mesh.w_order, w_points, by_w)[self._rule]
        return _at_gauss(mesh.u_order, u_points, by_u), along_w

    def _blocks(self, terms: list[tuple[Derivative, Derivative, np.ndarray]]) -> np.ndarray:
        """The sum of the integrals of (row's derivative) x kernel x (column's derivative).

        A kernel is (element, u, w, harmonic, harmonic). The sum over w is done first, and then
        that over u (sum factorisation), which is far cheaper than a double sum for each entry.
        """
        size, in_u, over_w = len(self.elements), [], []
        for row, column, kernel in terms:
            u_pairs, w_pairs = map(_pairs, self._polynomials(*row), self._polynomials(*column))
            weighted = (kernel * self.weights[..., None, None]).reshape(*self.weights.shape, -1)
            in_u.append(u_pairs)
            over_w.append((w_pairs.mT @ weighted).reshape(size, len(u_pairs), -1))
        total = np.concatenate(in_u).T @ np.concatenate(over_w, axis=1)
        order = _block_order(self.mesh.u_order, self.mesh.w_order, self.harmonics.count)
        blocks = total.reshape(size, -1).take(order, axis=1)
        np.einsum("eii->ei", blocks)[...] *= 1 + self._ridge
        return blocks

    def _gradient_products(self, element: int, roots: np.ndarray, of_uw: np.ndarray) -> np.ndarray:
        """In one element, the means of grad Y . grad Y', Y grad u . grad Y' and the same for w."""
        Y, vectors = self._solid[element], VECTORS @ self.shapes.positions[element]
        dY = self.harmonics.gradients(vectors, self.shapes.patch[element])
        dY = np.einsum("...jv,...hmvx->...hmjx", roots[..., 0, :, :] * VECTORS.T, dY, optimize=True)
        dY = dY.reshape(*Y.shape, -1)
        along, flat = dY @ of_uw.mT[..., None, :, :], dY.reshape(*Y.shape[:-1], -1)
        pairs = (flat, flat), (Y, along[..., 0]), (Y, along[..., 1])
        return np.array([self._mean_over_M(*pair) for pair in pairs])

    @cached_property
    def _solid(self) -> np.ndarray:
        """The solid harmonics (element, u, w, harmonic, M), an element at a time to save memory."""
        if not self.harmonics.degree:
            return np.ones((*self.weights.shape, 1, 1))
        each = map(self.harmonics.values, VECTORS @ self.shapes.positions, self.shapes.patch)
        return np.array(list(each))

    @cached_property
    def _products(self) -> np.ndarray:
        return self._mean_over_M(self._solid, self._solid)

    @cached_property
    def _product_roots(self) -> np.ndarray:
        """Matrices T (..., part, harmonic) for which T^T T is the weighted `_products`."""
        parts = (self._solid.real + self._solid.imag).mT  # in the xz plane one of the two is 0
        scale = np.sqrt(self.weights / parts.shape[-2])[..., None, None]
        return scale * (parts if parts.shape[-2] == 1 else np.linalg.qr(parts, mode="r"))

    def _mean_over_M(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first.conj() @ second.mT).real / degeneracy(self.bodies.space, self.term.L)


@lru_cache(maxsize=256)
def _at_gauss(order: int, points: int, derivative: int) -> np.ndarray:
    return lagrange(order, gauss(points)[0], derivative)


@lru_cache(maxsize=256)
def _rules_in_w(space: int, points: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Gauss's rule and, in a plane, Jacobi's for the elements where the measure has its pole.

    That goes as 1 / sqrt(1 - y), and is smooth in s with y = 1 - 2 s^2. A line has one point.
    """
    if space == 1:
        return [(np.ones(1), np.array([2.0]))]
    s, weights = (part[: points - 1 : -1] for part in gauss(2 * points))
    return [gauss(points), (1 - 2 * s**2, 4 * s * weights)][: 4 - space]


@lru_cache(maxsize=256)
def _at_rules(space: int, order: int, points: int, derivative: int) -> np.ndarray:
    return np.array([lagrange(order, y, derivative) for y, _ in _rules_in_w(space, points)])


@lru_cache(maxsize=64)
def _error_of_logarithm(points: int, power: int) -> np.ndarray:
    """The changes to log(t) at Gauss's points that integrate it times t^power and a polynomial."""
    x, weights = gauss(points)
    t, fine = gauss_rule(2.0 ** np.arange(-50, 1), points)
    lagranges = legendre.legvander(2 * t - 1, points - 1) @ gauss_series(points)
    nodes = (1 + x) / 2
    return (fine * t**power * np.log(t)) @ lagranges / (weights / 2 * nodes**power) - np.log(nodes)


def _pairs(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The products of all the polynomials of two sets, as (..., point, pair of nodes)."""
    return (left[..., None] * right[..., None, :]).reshape(*left.shape[:-1], -1)


@lru_cache(maxsize=8)
def _block_order(u_order: int, w_order: int, harmonics: int) -> np.ndarray:
    """For each (row, column) of a block, its place in (u, u', w, w', harmonic, harmonic')."""
    sizes = np.repeat([u_order + 1, w_order + 1, harmonics], 2)
    places = np.arange(sizes.prod()).reshape(sizes).transpose(0, 2, 4, 1, 3, 5)
    order = (interior_first(u_order, w_order)[:, None] * harmonics + np.arange(harmonics)).ravel()
    return places.reshape(len(order), -1)[np.ix_(order, order)]
