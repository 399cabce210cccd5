"""Elements of so(d), as exact differential operators."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .polar import PolarOperator
from .symbols import checked_formula, coordinates

Plane = tuple[int, int]


class Operator:
    """A sum of the generators J(p, q) = -i (p d/dq - q d/dp); `hw.SO` makes them.

    Operators add, scale and compare exactly. Calling one applies it to a Cartesian formula.

    Examples
    --------
    >>> so = hw.SO(3)
    >>> x, y, z = so.coordinates
    >>> lx, ly = so.generator("y", "z"), so.generator("z", "x")
    >>> lx.commutator(ly)
    I*J(x,y)
    >>> (lx + 1j * ly)(z)
    -x - I*y
    """

    __array_ufunc__ = None  # lets a NumPy number multiply from the left

    def __init__(self, dimension: int, terms: Mapping[Plane, Any]) -> None:
        ordered: dict[Plane, Any] = defaultdict(int)
        for (p, q), coefficient in terms.items():
            ordered[min(p, q), max(p, q)] += coefficient * ((p < q) - (p > q))
        expanded = {plane: sp.expand(ordered[plane]) for plane in sorted(ordered)}
        self._dimension = dimension
        self._terms = {plane: value for plane, value in expanded.items() if value != 0}

    @property
    def dimension(self) -> int:
        """The d of the space on which it acts."""
        return self._dimension

    @property
    def matrix(self) -> sp.ImmutableSparseMatrix:
        """The exact A for which the operator is the sum of A[p, q] x_p d/dx_q."""
        entries = {}
        for (p, q), coefficient in self._terms.items():
            entries[p, q], entries[q, p] = -sp.I * coefficient, sp.I * coefficient
        return sp.ImmutableSparseMatrix(self.dimension, self.dimension, entries)

    @property
    def array(self) -> NDArray[np.complex128]:
        """`matrix` in floating point."""
        upper = np.zeros((self.dimension, self.dimension), complex)
        for plane, coefficient in self._terms.items():
            upper[plane] = -1j * complex(coefficient)
        return upper - upper.T

    @cached_property
    def polar(self) -> PolarOperator:
        """The same operator in the angles of a Jacobi tree, for d = 3, 6, 9, ..."""
        return PolarOperator(self.matrix)

    def adjoint(self) -> "Operator":
        """The Hermitian conjugate."""
        return Operator(self.dimension, {k: sp.conjugate(c) for k, c in self._terms.items()})

    def commutator(self, other: "Operator") -> "Operator":
        """[self, other]."""
        a, b = self.matrix, self._same_space(other).matrix
        entries = (a * b - b * a).todok().items()
        return Operator(self.dimension, {(p, q): sp.I * c for (p, q), c in entries if p < q})

    def __call__(self, formula: Any) -> sp.Expr:
        x = coordinates(self.dimension)
        f = checked_formula(formula, x, "For a formula in a tree's angles, call operator.polar.")
        terms = (
            -sp.I * c * (x[p] * f.diff(x[q]) - x[q] * f.diff(x[p]))
            for (p, q), c in self._terms.items()
        )
        return sp.expand(sp.Add(*terms))

    def __add__(self, other: "Operator") -> "Operator":
        if isinstance(other, int) and other == 0:  # where `sum` starts
            return self
        theirs = self._same_space(other)._terms
        planes = self._terms.keys() | theirs.keys()
        return Operator(
            self.dimension, {k: self._terms.get(k, 0) + theirs.get(k, 0) for k in planes}
        )

    __radd__ = __add__

    def __sub__(self, other: "Operator") -> "Operator":
        return self + -self._same_space(other)

    def __neg__(self) -> "Operator":
        return self * -1

    def __mul__(self, factor: Any) -> "Operator":
        exact = _exact(factor)
        return Operator(self.dimension, {k: exact * c for k, c in self._terms.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Operator":
        return self * (1 / _exact(divisor))

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Operator):
            return NotImplemented
        return (self.dimension, self._terms) == (other.dimension, other._terms)

    def __hash__(self) -> int:
        return hash((self.dimension, *self._terms.items()))

    def __repr__(self) -> str:
        return str(self._as_sum("J({},{})", str))

    def _repr_latex_(self) -> str:
        return f"${sp.latex(self._as_sum('J_{{{} {}}}', sp.latex))}$"

    def _as_sum(self, template: str, printer: Any) -> sp.Expr:
        names = [printer(x) for x in coordinates(self.dimension)]
        return sp.Add(
            *(
                c * sp.Symbol(template.format(names[p], names[q]))
                for (p, q), c in self._terms.items()
            )
        )

    def _same_space(self, other: object) -> "Operator":
        if not isinstance(other, Operator):
            raise TypeError(f"{other!r} is not an Operator. Take one from hw.SO(d).")
        if other.dimension != self.dimension:
            raise ValueError(
                f"The operators act in {self.dimension} and {other.dimension} dimensions. "
                "Take both from the same hw.SO(d)."
            )
        return other


def _exact(factor: Any) -> sp.Expr:
    """A finite number, with a float such as 0.5 or 1j read as the decimal that it prints."""
    if not isinstance(factor, Number | sp.Expr) or getattr(factor, "free_symbols", None):
        raise TypeError(
            f"An operator cannot be multiplied by {factor!r}, only by a number. Apply one after "
            "another with a(b(formula)), or use a.commutator(b)."
        )
    exact = sp.nsimplify(sp.sympify(factor, strict=True), rational=True)
    if not exact.is_finite:
        raise ValueError(f"An operator cannot be scaled by {factor}. Use a finite number.")
    return exact
