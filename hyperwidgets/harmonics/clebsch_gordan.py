"""Clebsch-Gordan coefficients of whole and half-integer momenta, from integer arithmetic alone."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

_binomial = lru_cache(maxsize=1 << 17)(math.comb)


def clebsch_gordan(l1: float, m1: float, l2: float, m2: float, L: float) -> float:
    """<l1 m1 l2 m2 | L, m1 + m2>, to the last digit at any l."""
    numerator, denominator = _signed_square(l1, m1, l2, m2, L)
    return math.sqrt(abs(numerator) / denominator) * (-1 if numerator < 0 else 1)


def signed_square(l1: int, m1: int, l2: int, m2: int, L: int) -> Fraction:
    """The coefficient times its own modulus, which is rational."""
    return Fraction(*_signed_square(l1, m1, l2, m2, L))


def _signed_square(l1: float, m1: float, l2: float, m2: float, L: float) -> tuple[int, int]:
    """Racah's sum, written with binomial coefficients."""
    if abs(m1) > l1 or abs(m2) > l2 or abs(m1 + m2) > L or not abs(l1 - l2) <= L <= l1 + l2:
        return 0, 1
    pairs, size1, size2, size = int(l1 + l2 - L), int(2 * l1), int(2 * l2), int(2 * L)
    free1, free2 = size1 - pairs, size2 - pairs
    down, up = int(l1 - m1), int(l2 + m2)
    total = sum(
        (-1) ** k * _binomial(pairs, k) * _binomial(free1, down - k) * _binomial(free2, up - k)
        for k in range(max(0, down - free1, up - free2), min(pairs, down, up) + 1)
    )
    numerator = total * abs(total) * _binomial(size1, pairs) * _binomial(size2, pairs)
    denominator = _binomial(pairs + size + 1, pairs) * _binomial(size, int(L - m1 - m2))
    return numerator, denominator * _binomial(size1, down) * _binomial(size2, up)
