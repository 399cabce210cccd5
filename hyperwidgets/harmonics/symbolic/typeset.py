"""Closed forms as LaTeX, written directly: one constant in front, and factors in order."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from ...algebra.roots import axis_names
from ..structure.basis_spec import BasisSpec
from ..structure.nodes import Axis, Layout, Node
from .closed_form import Factor, Root, Wave, factors_of
from .terms import Product, closed_form, constant

_LONGEST_POLYNOMIAL = 5  # beyond this degree P_n keeps its name
_GREEK = {"alpha": r"\alpha", "theta": r"\theta", "phi": r"\varphi", "mu": r"\mu", "l": r"\ell"}


def symbol_latex(name: str) -> str:
    """A label or an angle, such as theta1, with its number lowered."""
    stem = name.rstrip("0123456789")
    return _GREEK.get(stem, stem) + (f"_{{{name[len(stem) :]}}}" if stem != name else " ")


def typeset(spec: BasisSpec, index: int, cartesian: bool, brief: bool = False) -> str:
    """A harmonic; if `brief`, long polynomials and Clebsch-Gordan sums are named, not spelt."""
    layout = spec.layout

    def product(scale: Root, factors: Product) -> str:
        named = [
            f for f in factors if brief and isinstance(f, Factor) and f.n > _LONGEST_POLYNOMIAL
        ]
        scale *= constant([f for f in factors if f not in named], cartesian)
        scale *= math.prod((f.norm for f in named), start=Root())
        if cartesian:
            body = "".join(_cartesian(f, layout) for f in factors)
        else:
            body = "".join(
                _angular(f, layout, f in named) for f in factors if isinstance(f, Factor)
            )
            body += _waves([f for f in factors if isinstance(f, Wave) and f.m], layout)
        return _scaled(scale, body)

    brief = brief and not cartesian
    if brief and spec.coupled and _is_a_sum(spec, index):
        return _bracketed(spec, index, product)
    form = closed_form(spec, index)
    if len(form.terms) == 1 and not form.part:
        return product(form.terms[0][0], form.shared + form.terms[0][1])
    total = " + ".join(product(*term) for term in form.terms).replace("+ -", "- ")
    part = rf"\operatorname{{{form.part.title()}}}" if form.part else ""
    return rf"{product(Root(), form.shared).removesuffix(' 1')}{part}\left[{total}\right]"


def _is_a_sum(spec: BasisSpec, index: int) -> bool:
    return spec.real or sum(spec.labels[v.label][index] > 0 for v in spec.layout.vectors) > 1


def _bracketed(spec: BasisSpec, index: int, product: Callable[[Root, Product], str]) -> str:
    layout, row = spec.layout, {name: column[[index]] for name, column in spec.labels.items()}
    label = {name: int(column[0]) for name, column in row.items()}
    text = ""
    for k in range(1, len(layout.vectors) + 1):
        own = rf"Y_{{{label[f'l{k}']}}}(\hat\xi_{{{k}}})"
        total = label.get(f"L{k}", f"{label['L']},{label['M']}")
        text = rf"\left[{text}\otimes {own}\right]_{{{total}}}" if text else own
    if len(layout.vectors) == 1:
        text = rf"Y_{{{label['L']},{label['M']}}}(\hat\xi_1)"
    text = rf"\left\{{{text}\right\}}^{{\mathrm{{real}}}}" if spec.real else text
    return product(Root(), factors_of(layout.hyperangles, row, False)).removesuffix(" 1") + text


def _scaled(root: Root, body: str) -> str:
    text = _constant(root)
    text = rf"{text}\,{body}" if text and body else text or body or " 1"
    return "-" * (root.sign < 0) + text


def _constant(root: Root) -> str:
    r"""One reduced constant, such as \frac{2}{\pi^{3/2}} or \frac{1}{4}\sqrt{\frac{5}{\pi}}."""
    outside = Fraction(_square_part(root.square.numerator), _square_part(root.square.denominator))
    inside = root.square / outside**2
    whole_pi, half_pi = divmod(root.pi_power, 2)
    if half_pi and not whole_pi and inside.numerator > 1:
        return _fraction(outside, "") + r"\sqrt{" + _fraction(inside, r"\pi") + "}"
    above = _root_text(outside.numerator, inside.numerator)
    if half_pi and not whole_pi:
        radicand = _fraction(Fraction(inside.denominator), "") + r"\pi"
        below = _root_text(outside.denominator, 1) + rf"\sqrt{{{radicand}}}"
    else:
        pi = rf"\pi^{{{root.pi_power}/2}}" if half_pi else _power(r"\pi", whole_pi)
        below = _root_text(outside.denominator, inside.denominator) + pi
    return rf"\frac{{{above or 1}}}{{{below}}}" if below else above


def _root_text(factor: int, radicand: int) -> str:
    """factor sqrt(radicand), without any 1."""
    return (str(factor) if factor > 1 else "") + (rf"\sqrt{{{radicand}}}" if radicand > 1 else "")


def _fraction(number: Fraction, below: str) -> str:
    below = f"{number.denominator if number.denominator > 1 else ''}{below}"
    if below:
        return rf"\frac{{{number.numerator}}}{{{below}}}"
    return "" if number == 1 else str(number)


def _square_part(number: int) -> int:
    """The largest s with small prime factors whose square divides the number."""
    part, divisor = 1, 2
    while divisor * divisor <= number and divisor < 5000:
        while number % (divisor * divisor) == 0:
            part, number = part * divisor, number // divisor**2
        divisor += 1
    return part


def _angular(factor: Factor, layout: Layout, named: bool) -> str:
    angle = symbol_latex(layout.symbol(factor.fork.angle))

    def power(function: str, exponent: int, argument: str = angle) -> str:
        return _power("\\" + function, exponent) + f" {argument}" if exponent else ""

    text = power("cos", factor.K_cos) + power("sin", factor.K_sin)
    if named:
        A, B = factor.indices
        return rf"{text}\,P_{{{factor.n}}}^{{({A},\,{B})}}(\cos 2{angle})"
    terms = [
        (
            c,
            power("cos", k, f"2{angle}")
            if factor.variable == "cos2"
            else power(factor.variable, 2 * k),
        )
        for k, c in enumerate(factor.angular.coefficients)
    ]
    return text + _sum(terms[::-1])


def _waves(waves: list[Wave], layout: Layout) -> str:
    pairs = sorted((symbol_latex(layout.symbol(wave.circle.angle)), wave.m) for wave in waves)
    if not waves:
        return ""
    if waves[0].real:
        return "".join((r"\sin " if m < 0 else r"\cos ") + _sum([(abs(m), a)]) for a, m in pairs)
    if len(waves) == 1:
        return rf"\,e^{{{_sum([(pairs[0][1], 'i' + pairs[0][0])])}}}"
    return rf"\,e^{{i{_sum([(m, angle) for angle, m in pairs])}}}"


def _cartesian(factor: Wave | Factor, layout: Layout) -> str:
    x = [symbol_latex(name) for name in axis_names(layout.dimension)]
    if isinstance(factor, Wave):
        a, b = (x[axis] for axis in factor.circle.axes)
        if factor.real:
            return _sum([(c, _power(a, p) + _power(b, q)) for c, p, q in factor.cartesian_terms()])
        return _power(f"({a} {'-' if factor.m < 0 else '+'} i{b})", abs(factor.m))

    def squared(node: Node, exponent: int) -> str:
        if isinstance(node, Axis):
            return _power(x[node.index], 2 * exponent)
        return _power(f"({' + '.join(_power(x[axis], 2) for axis in sorted(node.axes))})", exponent)

    fork, coefficients = factor.fork, enumerate(factor.homogeneous.coefficients)
    sides = (fork.cos, factor.K_cos), (fork.sin, factor.K_sin)
    odd = "".join(_power(x[side.index], K) for side, K in sides if isinstance(side, Axis))
    terms = [(c, squared(fork.cos, factor.n - k) + squared(fork.sin, k)) for k, c in coefficients]
    return odd + _sum(terms, "[]")


def _sum(terms: Iterable[tuple[int, str]], brackets: str = "()") -> str:
    parts = [
        f"{'-' if c < 0 else '+'} {abs(c) if abs(c) != 1 or not text else ''}{text}"
        for c, text in terms
        if c
    ]
    text = " ".join(parts).removeprefix("+ ")
    if len(parts) > 1:
        return rf"\left{brackets[0]}{text}\right{brackets[1]}"
    return "" if text == "1" else text


def _power(base: str, exponent: int) -> str:
    return "" if exponent == 0 else base if exponent == 1 else f"{base}^{{{exponent}}}"
