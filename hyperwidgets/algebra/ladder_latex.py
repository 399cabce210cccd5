"""LaTeX for ladder polynomials, written directly: SymPy would reorder and expand the factors."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

from .ladder_polynomials import LadderPolynomial, Monomial
from .roots import axis_names, cartan_planes


def cartesian_latex(polynomial: LadderPolynomial) -> str:
    """The polynomial in factors such as (x_1 + i y_1) and (x_1^2 + y_1^2)."""
    names = [f"{n[0]}_{{{n[1:]}}}" if n[1:] else n for n in axis_names(polynomial.d)]
    terms = {}
    for monomial, coefficient in polynomial.terms.items():
        factors = _plane_factors(monomial, cartan_planes(polynomial.d), names, 0)
        terms[factors + _power(names[-1], _unpaired_power(monomial))] = coefficient
    return _sum(terms, polynomial.phase)


def polar_latex(polynomial: LadderPolynomial) -> str:
    """The polynomial on the unit sphere, in the angles of a tree; d is a multiple of 3."""
    terms = {_polar_term(monomial): c for monomial, c in polynomial.terms.items()}
    vectors = polynomial.d // 3
    waves = [
        (m, _angle(r"\varphi", k, vectors))
        for k, m in enumerate(polynomial.weight[:vectors] if polynomial else ())
        if m
    ]
    exponent = _signed_sum({angle: m for m, angle in waves})
    if len(waves) > 1:
        exponent = f"i({exponent})"
    elif waves:
        exponent = _signed_sum({f"i{waves[0][1]}": waves[0][0]})
    return _sum(terms, polynomial.phase, rf"\,e^{{{exponent}}}" if waves else "")


def _polar_term(monomial: Monomial) -> str:
    vectors = len(monomial) // 3
    powers: Counter[tuple[str, str]] = Counter()
    for k in range(vectors):
        for factor in _component(k, vectors, r"\sin"):
            powers[factor] += monomial[2 * k] + monomial[2 * k + 1]
    for factor in _component(vectors - 1, vectors, r"\cos"):
        powers[factor] += _unpaired_power(monomial)
    heights = ["".join(f + a for f, a in _component(k, vectors, r"\cos")) for k in range(vectors)]
    z_planes = [(k, k + 1) for k in range(0, vectors - 1, 2)]
    ordered = sorted(powers, key=lambda factor: factor[::-1])
    trigonometric = "".join(_power(f, powers[f, a]) + a for f, a in ordered if powers[f, a])
    return trigonometric + _plane_factors(monomial, z_planes, heights, vectors)


def _component(vector: int, vectors: int, of_theta: str) -> list[tuple[str, str]]:
    """The (function, angle) factors of a vector's height (cos) or distance from its axis (sin)."""
    alphas = [_angle(r"\alpha", k, vectors - 1) for k in range(vectors - 1)]
    own = [(r"\sin", alphas[vector - 1])] if vector else []
    outer = [(r"\cos", alpha) for alpha in alphas[vector:]]
    return [*own, *outer, (of_theta, _angle(r"\theta", vector, vectors))]


def _plane_factors(
    monomial: Monomial, planes: Iterable[tuple[int, int]], names: list[str], first: int
) -> str:
    text = ""
    for plane, (a, b) in enumerate(planes, first):
        up, down = monomial[2 * plane : 2 * plane + 2]
        text += _power(f"({names[a]} {'+' if up > down else '-'} i{names[b]})", abs(up - down))
        text += _power(f"({_squared(names[a])} + {_squared(names[b])})", min(up, down))
    return text


def _squared(name: str) -> str:
    if name.startswith("\\"):
        return name.replace(r"\cos", r"\cos^{2}").replace(r"\sin", r"\sin^{2}")
    return f"{name}^{{2}}"


def _sum(terms: Mapping[str, int], phase: int, suffix: str = "") -> str:
    """i^phase times the terms, with their common factor in front."""
    if not terms:
        return "0"
    common = math.gcd(*terms.values()) * (1 if next(iter(terms.values())) > 0 else -1)
    body = _signed_sum({text: c // common for text, c in terms.items()})
    if len(terms) > 1:
        body = rf"\left[{body}\right]"
    elif body == "1":
        body = ""
    return _signed_sum({"i" * (phase % 2) + body + suffix: common * (-1) ** (phase // 2)})


def _signed_sum(terms: Mapping[str, int]) -> str:
    parts = [
        f"{'-' if c < 0 else '+'} {abs(c) if abs(c) != 1 or not text else ''}{text}"
        for text, c in terms.items()
    ]
    return " ".join(parts).removeprefix("+ ")


def _power(base: str, exponent: int) -> str:
    return "" if exponent == 0 else base if exponent == 1 else f"{base}^{{{exponent}}}"


def _angle(letter: str, index: int, count: int) -> str:
    return letter + (f"_{{{index + 1}}}" if count > 1 else " ")


def _unpaired_power(monomial: Monomial) -> int:
    return monomial[-1] if len(monomial) % 2 else 0
