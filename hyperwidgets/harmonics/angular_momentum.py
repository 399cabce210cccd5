"""Clebsch-Gordan coefficients and 6j and 9j symbols, in Condon and Shortley's phases.

SymPy has them, but is slow to import and takes no arrays.
"""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

import numpy as np

_binomial = lru_cache(maxsize=1 << 17)(math.comb)


def projections_of(j: float) -> list[float]:
    """The values -j, ..., j of m."""
    return [step - j for step in range(round(2 * j) + 1)]


def minus_one_to(power: np.ndarray) -> np.ndarray:
    return 1.0 - 2 * (power % 2)


def clebsch_gordan(l1: float, m1: float, l2: float, m2: float, L: float) -> float:
    """<l1 m1 l2 m2 | L, m1 + m2>, to the last digit at any l."""
    numerator, denominator = _signed_square(l1, m1, l2, m2, L)
    return math.sqrt(abs(numerator) / denominator) * (-1 if numerator < 0 else 1)


def signed_square(l1: int, m1: int, l2: int, m2: int, L: int) -> Fraction:
    """The coefficient times its own modulus, which is rational."""
    return Fraction(*_signed_square(l1, m1, l2, m2, L))


def _signed_square(l1: float, m1: float, l2: float, m2: float, L: float) -> tuple[int, int]:
    """Racah's sum, in integers: the numerator and denominator of the signed square."""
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


def reduced_unit_vector(l_new: np.ndarray, l: np.ndarray) -> np.ndarray:
    """The reduced matrix element <l_new || r / |r| || l>, for l_new = l ± 1."""
    return (l_new - l) * np.sqrt(np.maximum(l_new, l))


def six_j(a: np.ndarray, b: np.ndarray, c: np.ndarray, e: np.ndarray, f: np.ndarray) -> np.ndarray:
    """{a b c; 1 f e} for |c - f| = 1 and |b - e| <= 1; zero where a triangle fails."""
    exists = _triangle(a, b, c) & _triangle(a, e, f) & (b + e > 0)
    # The closed forms are for f = c - 1. Otherwise exchange (b, c) with (e, f), a symmetry.
    b, e, c = np.where(c > f, b, e) * 1.0, np.where(c > f, e, b), np.maximum(c, f) * 1.0
    s = a + b + c
    numerator = np.select(
        [e < b, e == b],
        [
            s * (s + 1) * (s - 2 * a - 1) * (s - 2 * a),
            2 * (s + 1) * (s - 2 * a) * (s - 2 * b) * (s - 2 * c + 1),
        ],
        (s - 2 * b - 1) * (s - 2 * b) * (s - 2 * c + 1) * (s - 2 * c + 2),
    )
    denominator = (b + e) * (b + e + 1) * (b + e + 2) * (2 * c - 1) * 2 * c * (2 * c + 1)
    return minus_one_to(s) * np.sqrt(
        np.divide(numerator, denominator, np.zeros(len(s)), where=exists)
    )


def nine_j(*rows: tuple[float, float, float]) -> float:
    """The 9j symbol of three rows whose triangles, and those of the columns, all hold."""
    (a, b, c), (d, e, f), (g, h, i) = ([round(2 * x) for x in row] for row in rows)
    lowest, highest = max(abs(a - i), abs(d - h), abs(b - f)), min(a + i, d + h, b + f)
    return sum(
        (-1) ** x
        * (x + 1)
        * _racah(a, b, c, f, i, x)
        * _racah(d, e, f, b, x, h)
        * _racah(g, h, i, x, a, d)
        for x in range(lowest, highest + 1, 2)
    )


@lru_cache(maxsize=1 << 15)
def _racah(a: int, b: int, c: int, d: int, e: int, f: int) -> float:
    """The 6j symbol of half these numbers, by Racah's sum in integers."""
    triads = (a, b, c), (a, e, f), (d, b, f), (d, e, c)
    lows = [sum(triad) // 2 for triad in triads]
    highs = (a + b + d + e) // 2, (b + c + e + f) // 2, (a + c + d + f) // 2
    total = 0
    for z in range(max(lows), min(highs) + 1):
        parts = [z - low for low in lows] + [high - z for high in highs]  # they add up to z
        total += (-1) ** z * (z + 1) * _multinomial(parts)
    sizes = (
        (low + 1) * _multinomial([low - side for side in triad])
        for low, triad in zip(lows, triads, strict=True)
    )
    return math.sqrt(total**2 / math.prod(sizes)) * (-1 if total < 0 else 1)


def _multinomial(parts: list[int]) -> int:
    return math.prod(map(math.comb, accumulate(parts), parts))


def _triangle(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    return (abs(b - c) <= a) & (a <= b + c) & (b >= 0) & (c >= 0)
