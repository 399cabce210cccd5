"""Harmonic polynomials in the complex coordinates on which ladder operators act simply.

Plane i has u = a + ib and its conjugate. In these, and the unpaired axis of an odd d, a ladder
operator only trades one factor for another, so all arithmetic stays in integers.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .roots import Weight, cartan_planes, signed_planes

Monomial = tuple[int, ...]
"""The powers of u_1, conj(u_1), u_2, ..., and last of the unpaired axis."""


@dataclass(frozen=True)
class LadderPolynomial:
    """i^phase times a homogeneous harmonic polynomial with integer coefficients and one weight."""

    d: int
    terms: Mapping[Monomial, int]
    phase: int = 0

    @staticmethod
    def highest(d: int, K: int) -> "LadderPolynomial":
        """u_1^K."""
        return LadderPolynomial(d, {(K,) + (0,) * (d - 1): 1})

    def __bool__(self) -> bool:
        return bool(self.terms)

    @property
    def weight(self) -> Weight:
        """The eigenvalues m_i of a polynomial that is not zero."""
        powers = next(iter(self.terms))
        return tuple(powers[2 * i] - powers[2 * i + 1] for i in range(self.d // 2))

    def stepped(self, root: Weight) -> "LadderPolynomial":
        """The result of the ladder operator of `root`."""
        trades, phase = _trades(self.d, root)
        terms: dict[Monomial, int] = defaultdict(int)
        for monomial, coefficient in self.terms.items():
            for lost, gained, factor in trades:
                if monomial[lost]:
                    powers = list(monomial)
                    powers[lost] -= 1
                    powers[gained] += 1
                    terms[tuple(powers)] += coefficient * factor * monomial[lost]
        return LadderPolynomial(self.d, _non_zero(terms), (self.phase + phase) % 4)

    def dot(self, other: "LadderPolynomial") -> int:
        """Fischer's product of the integer parts, proportional to their overlap on the sphere."""
        return sum(
            c * other.terms[monomial] * _squared_length(monomial)
            for monomial, c in self.terms.items()
            if monomial in other.terms
        )

    def mean_square(self) -> Fraction:
        """The mean of the squared modulus over the unit sphere."""
        return Fraction(self.dot(self), self._fischer_ratio())

    def overlap(self, other: "LadderPolynomial") -> complex:
        """The integral of conj(self) * other over the unit sphere."""
        area = 2 * math.exp(self.d / 2 * math.log(math.pi) - math.lgamma(self.d / 2))
        return 1j ** (other.phase - self.phase) * area * (self.dot(other) / self._fischer_ratio())

    def without(self, other: "LadderPolynomial") -> "LadderPolynomial":
        """A positive multiple of the part that is orthogonal to `other`."""
        shared = self.dot(other)
        if not shared:
            return self
        length = other.dot(other)
        terms = _non_zero(
            {
                monomial: length * self.terms.get(monomial, 0)
                - shared * other.terms.get(monomial, 0)
                for monomial in self.terms.keys() | other.terms.keys()
            }
        )
        common = math.gcd(*terms.values())
        return LadderPolynomial(self.d, {m: c // common for m, c in terms.items()}, self.phase)

    def values(self, points: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The polynomial at Cartesian points (..., d)."""
        factors = [
            points[..., a] + 1j * sign * points[..., b]
            for a, b in cartan_planes(self.d)
            for sign in (1, -1)
        ]
        variables = np.stack(factors + [points[..., -1]] * (self.d % 2), axis=-1)
        total = sum(float(c) * np.prod(variables**m, axis=-1) for m, c in self.terms.items())
        return 1j**self.phase * (total + np.zeros(points.shape[:-1], complex))

    def _fischer_ratio(self) -> int:
        K = sum(next(iter(self.terms), ()))
        return math.prod(range(self.d, self.d + 2 * K, 2))


@cache
def _trades(d: int, root: Weight) -> tuple[tuple[tuple[int, int, int], ...], int]:
    """A ladder operator as (variable lost, variable gained, factor) terms, and its power of i."""
    gained = [2 * plane + (sign < 0) for plane, sign in signed_planes(d, root)]
    if len(gained) == 2:
        first, second = gained
        return ((first ^ 1, second, 1), (second ^ 1, first, -1)), 1
    sign = sum(root)
    return ((d - 1, gained[0], -sign), (gained[0] ^ 1, d - 1, 2 * sign)), 0


def _squared_length(monomial: Monomial) -> int:
    in_planes = sum(monomial[: len(monomial) // 2 * 2])
    return math.prod(map(math.factorial, monomial)) << in_planes


def _non_zero(terms: Mapping[Monomial, int]) -> dict[Monomial, int]:
    return {
        monomial: terms[monomial] for monomial in sorted(terms, reverse=True) if terms[monomial]
    }
