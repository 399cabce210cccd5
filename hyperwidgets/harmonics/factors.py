"""The factor that a fork gives a harmonic: N cos^K_cos sin^K_sin P_n^(A,B)(cos 2 alpha).

Here K = K_cos + K_sin + 2 n, A = K_sin + d_sin / 2 - 1 and B = K_cos + d_cos / 2 - 1. N > 0 gives
unit norm under cos^(d_cos - 1) sin^(d_sin - 1) d alpha, over the whole range of the angle.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from .kernels.products import RowProducts
from .structure.tables import distinct, groups

# Up to this degree a factor that starts below the smallest float stays below 1e-200.
_PLAIN_DEGREE = 256
_STEPS_PER_RESCALING = 8
_LOG2_OF_ZERO = -1e4


@lru_cache(maxsize=1 << 14)
def norm_squared(n: int, twice_A: int, twice_B: int) -> tuple[Fraction, int]:
    """N^2 as (q, p), meaning q / pi^p."""
    twice_sum = 2 * n + twice_A + twice_B + 2
    square = (twice_sum + 2 * n) * math.factorial(n) * _gamma(twice_sum)
    square /= _gamma(2 * n + twice_A + 2) * _gamma(2 * n + twice_B + 2)
    return square, twice_A % 2 * (twice_B % 2)


@lru_cache(maxsize=1 << 12)
def _gamma(twice: int) -> Fraction:
    """Gamma(twice / 2), without the sqrt(pi) of a half-integer."""
    half = twice // 2
    if twice % 2:
        return Fraction(math.prod(range(1, twice - 1, 2)), 2**half)
    return Fraction(math.factorial(half - 1))


def exact_norm(K: int, K_cos: int, K_sin: int, dimensions: tuple[int, int]) -> tuple[Fraction, int]:
    """N^2 of one factor as (q, p), meaning q / pi^p. A signed axis doubles the range."""
    n = (K - K_cos - K_sin) // 2
    square, p = norm_squared(n, 2 * K_sin + dimensions[1] - 2, 2 * K_cos + dimensions[0] - 2)
    return (square / 2 if 1 in dimensions else square), p


def fork_factors(
    K: np.ndarray,
    K_cos: np.ndarray,
    K_sin: np.ndarray,
    dimensions: tuple[int, int],
    cos: np.ndarray,
    sin: np.ndarray,
) -> np.ndarray:
    """The factors of these degrees at these angles, as (row, point)."""
    return ForkFactors(K, K_cos, K_sin, dimensions).table(cos, sin)


class ForkFactors:
    """A list of factors, computed degree by degree by the three-term recurrence in n.

    The factors that share K_cos and K_sin form a family. All families advance together, so the
    values of one degree are a contiguous slab, in which row `slots[i]` is factor i.
    """

    def __init__(
        self, K: np.ndarray, K_cos: np.ndarray, K_sin: np.ndarray, dimensions: tuple[int, int]
    ) -> None:
        self.rows_of_degree = {degree: rows for (degree,), rows in groups(K)}
        self.slots = np.empty(len(K), dtype=np.intp)
        self._recurrences = []
        for _, rows in groups(K % 2):
            first, self.slots[rows] = distinct(K_cos[rows] + K_sin[rows], K_sin[rows])
            families = K_cos[rows[first]], K_sin[rows[first]]
            self._recurrences.append(_Recurrence(*families, set(K[rows].tolist()), dimensions))
        self._highest_powers = int(K_cos.max()), int(K_sin.max())
        self.width = int(self.slots.max()) + 1

    def slabs(self, cos: np.ndarray, sin: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each degree with its slab, which the next one overwrites."""
        variables, top = _recurrence_variables(cos, sin), max(self.rows_of_degree)
        if top <= _PLAIN_DEGREE:
            powers = [_powers(x, n) for x, n in zip((cos, sin), self._highest_powers, strict=True)]
        for recurrence in self._recurrences:
            if top <= _PLAIN_DEGREE:
                yield from recurrence.run(variables, recurrence.plain_starts(*powers), None)
            else:
                yield from recurrence.run(variables, *recurrence.scaled_starts(cos, sin))

    def table(self, cos: np.ndarray, sin: np.ndarray) -> np.ndarray:
        """All the factors, as (row, point)."""
        table = np.empty((len(self.slots), len(cos)))
        for K, slab in self.slabs(cos, sin):
            rows = self.rows_of_degree[K]
            table[rows] = slab[self.slots[rows]]
        return table


class _Recurrence:
    """The families of one parity of K, sorted by the degree at which each begins."""

    def __init__(
        self, K_cos: np.ndarray, K_sin: np.ndarray, wanted: set[int], dimensions: tuple[int, int]
    ) -> None:
        self.wanted = wanted
        self.powers = np.column_stack([K_cos, K_sin, _log2_norms(K_cos, K_sin, dimensions)])
        self._products = RowProducts(np.arange(len(K_cos)), K_cos, K_sin)
        self.signs = [
            (side, np.flatnonzero(K % 2))
            for side, K in enumerate((K_cos, K_sin))
            if dimensions[side] == 1
        ]
        first = K_cos + K_sin
        A, B = K_sin + dimensions[1] / 2 - 1, K_cos + dimensions[0] / 2 - 1
        self.steps = []
        for K in range(first[0], max(wanted) + 1, 2):
            old, active = np.searchsorted(first, [K, K + 1]).tolist()
            n = (K - first[:old]) // 2
            self.steps.append((K, old, active, *_coefficients(n, A[:old], B[:old])))

    def run(
        self, variables: np.ndarray, starts: np.ndarray, exponents: np.ndarray | None
    ) -> Iterator[tuple[int, np.ndarray]]:
        new, last, before = np.empty((3, *starts.shape))
        older = 0
        for count, (K, old, active, linear, drag) in enumerate(self.steps):
            if old:
                np.matmul(linear, variables, out=new[:old])
                new[:old] *= last[:old]
            if older:
                before[:older] *= drag[:older]
                new[:older] -= before[:older]
            new[old:active] = starts[old:active]
            if exponents is not None and count % _STEPS_PER_RESCALING == 0:
                _rescale(new[:old], last[:old], exponents[:old])
            if K in self.wanted:
                slab = new[:active]
                yield K, slab if exponents is None else np.ldexp(slab, exponents[:active])
            new, last, before, older = before, new, last, old

    def plain_starts(self, cosines: np.ndarray, sines: np.ndarray) -> np.ndarray:
        """The factors with n = 0, from tables of powers."""
        starts = np.empty((len(self.powers), cosines.shape[1]))
        self._products(starts, cosines, sines)
        starts *= np.exp2(self.powers[:, 2:])
        return starts

    def scaled_starts(self, cos: np.ndarray, sin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same at high degree, as mantissas and powers of two."""
        starts = self.powers @ _logarithms(cos, sin)
        exponents = np.maximum(starts, -(2.0**30)).astype(np.int32)
        starts = np.exp2(starts - exponents)
        for side, odd in self.signs:
            starts[odd] *= np.sign((cos, sin)[side])
        return starts, exponents


def _powers(x: np.ndarray, highest: int) -> np.ndarray:
    table = np.ones((highest + 1, len(x)))
    for n in range(highest):
        np.multiply(table[n], x, table[n + 1])
    return table


def _coefficients(n: np.ndarray, A: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step p_n = (linear @ variables) p_(n-1) - drag p_(n-2) of orthonormal polynomials."""
    total = 2 * n + A + B - 2
    centre = (B - A) * np.divide(A + B, total, out=np.ones(len(n)), where=n > 1) / (total + 2)
    link = _link(n, A, B)
    linear = np.column_stack([1 - centre, -1 - centre, np.full(len(n), 2.0)]) / link[:, None]
    return linear, (_link(np.maximum(n - 1, 1), A, B) / link)[:, None]


def _link(n: np.ndarray, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """The matrix element of cos(2 alpha) between n - 1 and n."""
    total = 2 * n + A + B
    return 2 / total * np.sqrt(n * (n + A) * (n + B) * (n + A + B) / (total**2 - 1))


def _recurrence_variables(cos: np.ndarray, sin: np.ndarray) -> np.ndarray:
    """cos(2 alpha), split into the nearer of +1 and -1 and half the distance from it.

    Rounding cos(2 alpha) itself would cost n^2 ulp near the ends of the range.
    """
    cos2, sin2 = cos * cos, sin * sin
    near_zero = sin2 < cos2
    return np.array([near_zero, ~near_zero, np.where(near_zero, -sin2, cos2)])


def _logarithms(cos: np.ndarray, sin: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        logarithms = np.log2(abs(np.array([cos, sin, np.full(len(cos), 2.0)])))
    return np.maximum(logarithms, _LOG2_OF_ZERO, out=logarithms)


def _log2_norms(K_cos: np.ndarray, K_sin: np.ndarray, dimensions: tuple[int, int]) -> list[float]:
    logarithms = []
    for a, b in zip(K_cos.tolist(), K_sin.tolist(), strict=True):
        square, p = exact_norm(a + b, a, b, dimensions)
        shift = square.numerator.bit_length() - square.denominator.bit_length()
        logarithms.append((shift + math.log2(square / Fraction(2) ** shift / math.pi**p)) / 2)
    return logarithms


def _rescale(new: np.ndarray, last: np.ndarray, exponents: np.ndarray) -> None:
    """Move the growth of the two latest terms into their shared power of two."""
    shift = np.frexp(np.maximum(abs(new), abs(last)))[1]
    np.ldexp(new, -shift, out=new)
    np.ldexp(last, -shift, out=last)
    exponents += shift
