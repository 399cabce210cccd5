"""Any harmonic as shared factors times a sum of products, each with an exact coefficient."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..clebsch_gordan import signed_square
from ..structure.basis_spec import BasisSpec
from ..structure.coupling import chain_links, is_unnatural, uncouple
from ..structure.tables import Labels, take
from .closed_form import Factor, Root, Wave, factors_of

MAX_TERMS = 5000

Product = list[Wave | Factor]


@dataclass(frozen=True)
class ClosedForm:
    """`shared` times the sum of `terms`; the factors' own norms are not in the coefficients.

    A real coupled harmonic is the `part` "re" or "im" of that.
    """

    shared: Product
    terms: list[tuple[Root, Product]]
    part: str = ""


def closed_form(spec: BasisSpec, index: int) -> ClosedForm:
    """One harmonic of a basis."""
    layout, row = spec.layout, take(spec.labels, np.array([index]))
    if not spec.coupled:
        return ClosedForm([], [(Root(), factors_of(layout.nodes, row, spec.real))])
    scale, part, M = Root(), "", int(row["M"][0])
    if spec.real:
        quarter_turns = (M < 0) + int(is_unnatural(layout, row)[0])
        scale = Root(Fraction(2 if M else 1), 0, (-1) ** (abs(M) + quarter_turns // 2))
        part, row = "im" if quarter_turns == 1 else "re", row | {"M": abs(row["M"])}
    products = uncouple(layout, row)[1]
    if len(products["K"]) > MAX_TERMS:
        raise ValueError(
            f"This harmonic is a sum of {len(products['K']):,} products, and formulas stop at "
            f"{MAX_TERMS:,}. Choose lower l, or use hw.evaluate."
        )
    inner = tuple(node for node in layout.nodes if node not in layout.hyperangles)
    terms = []
    for number in range(len(products["K"])):
        term = take(products, np.array([number]))
        terms.append((scale * _coupling(spec, row | term), factors_of(inner, term, False)))
    return ClosedForm(factors_of(layout.hyperangles, row, False), terms, part)


def constant(factors: Product, cartesian: bool) -> Root:
    """The norms of these factors, and the scales of their polynomials."""
    total = math.prod((factor.norm for factor in factors), start=Root())
    for factor in factors:
        if isinstance(factor, Factor):
            total *= Root.of((factor.homogeneous if cartesian else factor.angular).scale)
    return total


def _coupling(spec: BasisSpec, row: Labels) -> Root:
    label = {name: int(column[0]) for name, column in row.items()}
    square, M = Fraction(1), label["m1"]
    for first, second, total in chain_links(spec.layout):
        m = label["m" + second[1:]]
        square *= signed_square(label[first], M, label[second], m, label[total])
        M += m
    return Root(abs(square), 0, -1 if square < 0 else 1)
