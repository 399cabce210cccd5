"""Clebsch-Gordan coefficients of integer angular momenta, from integer arithmetic alone."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

_binomial = lru_cache(maxsize=1 << 17)(math.comb)


def clebsch_gordan(l1: int, m1: int, l2: int, m2: int, L: int) -> float:
    """<l1 m1 l2 m2 | L, m1 + m2>, to the last digit at any l."""
    numerator, denominator = _signed_square(l1, m1, l2, m2, L)
    return math.sqrt(abs(numerator) / denominator) * (-1 if numerator < 0 else 1)


def signed_square(l1: int, m1: int, l2: int, m2: int, L: int) -> Fraction:
    """The coefficient times its own modulus, which is rational."""
    return Fraction(*_signed_square(l1, m1, l2, m2, L))


def _signed_square(l1: int, m1: int, l2: int, m2: int, L: int) -> tuple[int, int]:
    """Racah's sum, written with binomial coefficients."""
    if abs(m1) > l1 or abs(m2) > l2 or abs(m1 + m2) > L or not abs(l1 - l2) <= L <= l1 + l2:
        return 0, 1
    pairs = l1 + l2 - L
    free1, free2 = 2 * l1 - pairs, 2 * l2 - pairs
    down, up = l1 - m1, l2 + m2
    total = sum(
        (-1) ** k * _binomial(pairs, k) * _binomial(free1, down - k) * _binomial(free2, up - k)
        for k in range(max(0, down - free1, up - free2), min(pairs, down, up) + 1)
    )
    numerator = total * abs(total) * _binomial(2 * l1, pairs) * _binomial(2 * l2, pairs)
    denominator = _binomial(l1 + l2 + L + 1, pairs) * _binomial(2 * L, L - m1 - m2)
    return numerator, denominator * _binomial(2 * l1, down) * _binomial(2 * l2, up)
