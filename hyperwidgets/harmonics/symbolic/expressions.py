"""Closed forms as SymPy expressions."""

from __future__ import annotations

import sympy as sp

from ...algebra.symbols import coordinates
from ..structure.basis_spec import BasisSpec
from ..structure.nodes import Axis, Node
from .closed_form import Factor, Root, Wave
from .terms import Product, closed_form, constant


def expression(spec: BasisSpec, index: int, cartesian: bool) -> sp.Expr:
    """A harmonic in its angles, or as the homogeneous polynomial that equals it on the sphere."""
    form = closed_form(spec, index)

    def product(scale: Root, factors: Product) -> sp.Expr:
        parts = (
            _cartesian(f, spec.dimension) if cartesian else _in_angles(f, spec) for f in factors
        )
        return sp.Mul(_number(scale * constant(factors, cartesian)), *parts)

    total = sp.Add(*(product(*term) for term in form.terms))
    if form.part:
        total = sp.expand(total, complex=True).coeff(sp.I, int(form.part == "im"))
    return product(Root(), form.shared) * total


def _number(root: Root) -> sp.Expr:
    return root.sign * sp.sqrt(sp.Rational(root.square)) * sp.pi ** sp.Rational(-root.pi_power, 2)


def _in_angles(factor: Wave | Factor, spec: BasisSpec) -> sp.Expr:
    name = factor.circle.angle if isinstance(factor, Wave) else factor.fork.angle
    angle = sp.Symbol(spec.layout.symbol(name), real=True)
    if isinstance(factor, Wave):
        if not factor.real:
            return sp.exp(sp.I * factor.m * angle)
        return (sp.sin if factor.m < 0 else sp.cos)(abs(factor.m) * angle)
    cos, sin = sp.cos(angle), sp.sin(angle)
    variable = {"cos": cos**2, "sin": sin**2, "cos2": sp.cos(2 * angle)}[factor.variable]
    polynomial = sp.Add(*(c * variable**k for k, c in enumerate(factor.angular.coefficients)))
    return cos**factor.K_cos * sin**factor.K_sin * polynomial


def _cartesian(factor: Wave | Factor, d: int) -> sp.Expr:
    x = coordinates(d)
    if isinstance(factor, Wave):
        a, b = (x[axis] for axis in factor.circle.axes)
        if factor.real:
            return sp.Add(*(c * a**p * b**q for c, p, q in factor.cartesian_terms()))
        return (a + sp.sign(factor.m) * sp.I * b) ** abs(factor.m)

    def squared(node: Node) -> sp.Expr:
        return sp.Add(*(x[axis] ** 2 for axis in node.axes))

    fork, n = factor.fork, factor.n
    cos2, sin2 = squared(fork.cos), squared(fork.sin)
    total = sp.Add(
        *(c * cos2 ** (n - k) * sin2**k for k, c in enumerate(factor.homogeneous.coefficients))
    )
    sides = (fork.cos, factor.K_cos), (fork.sin, factor.K_sin)
    return sp.Mul(total, *(x[side.index] ** K for side, K in sides if isinstance(side, Axis)))
