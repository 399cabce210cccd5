"""A harmonic as one square root times factors with whole coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..factors import exact_norm
from ..structure.labels import fork_degrees
from ..structure.nodes import Circle, Fork
from ..structure.tables import Labels


@dataclass(frozen=True)
class Root:
    """The number sign * sqrt(square / pi^pi_power)."""

    square: Fraction = Fraction(1)
    pi_power: int = 0
    sign: int = 1

    def __mul__(self, other: Root) -> Root:
        powers = self.pi_power + other.pi_power
        return Root(self.square * other.square, powers, self.sign * other.sign)

    @staticmethod
    def of(number: Fraction) -> Root:
        """A rational number."""
        return Root(number**2, 0, -1 if number < 0 else 1)


@dataclass(frozen=True)
class Wave:
    """The factor of a circle: exp(i m phi), or in real form cos(m phi) and sin(|m| phi)."""

    circle: Circle
    m: int
    real: bool

    @property
    def norm(self) -> Root:
        if self.real:
            return Root(Fraction(1, 1 if self.m else 2), 1)
        flipped = self.circle.condon_shortley and self.m > 0 and self.m % 2
        return Root(Fraction(1, 2), 1, -1 if flipped else 1)

    def cartesian_terms(self) -> list[tuple[int, int, int]]:
        """The real form as terms (coefficient, power of x, power of y)."""
        order = abs(self.m)
        powers = range(self.m < 0, order + 1, 2)
        return [((-1) ** (k // 2) * math.comb(order, k), order - k, k) for k in powers]


@dataclass(frozen=True)
class Polynomial:
    """`scale` times a polynomial whose coefficients are whole and share no divisor."""

    scale: Fraction
    coefficients: tuple[int, ...]

    @staticmethod
    def reduced(coefficients: list[int], denominator: int) -> Polynomial:
        common = math.gcd(*coefficients)
        return Polynomial(Fraction(common, denominator), tuple(c // common for c in coefficients))


@dataclass(frozen=True)
class Factor:
    """The factor of a fork: cos^K_cos sin^K_sin P_n^(A,B)(cos 2 alpha)."""

    fork: Fork
    K: int
    K_cos: int
    K_sin: int

    @property
    def n(self) -> int:
        return (self.K - self.K_cos - self.K_sin) // 2

    @property
    def indices(self) -> tuple[Fraction, Fraction]:
        """A and B."""
        d_cos, d_sin = self.fork.dimensions
        return self.K_sin + Fraction(d_sin, 2) - 1, self.K_cos + Fraction(d_cos, 2) - 1

    @property
    def norm(self) -> Root:
        return Root(*exact_norm(self.K, self.K_cos, self.K_sin, self.fork.dimensions))

    @cached_property
    def homogeneous(self) -> Polynomial:
        """P_n with coefficient k on cos^(2n - 2k) sin^(2k)."""
        n, (A, B) = self.n, (int(2 * index) for index in self.indices)
        terms = [math.prod(range(A + 2, A + 2 * n + 1, 2))]
        for k in range(n):
            terms.append(-terms[-1] * (n - k) * (B + 2 * (n - k)) // ((k + 1) * (A + 2 * k + 2)))
        return Polynomial.reduced(terms, 2**n * math.factorial(n))

    @property
    def variable(self) -> str:
        """What P_n is written in: the square of a single axis's "cos" or "sin", or else "cos2"."""
        d_cos, d_sin = self.fork.dimensions
        return "cos" if d_cos == 1 else "sin" if d_sin == 1 else "cos2"

    @cached_property
    def angular(self) -> Polynomial:
        """P_n with coefficient k on the k-th power of `variable`."""
        linear = {"cos": ((0, 1), (1, -1)), "sin": ((1, -1), (0, 1)), "cos2": ((1, 1), (1, -1))}
        cos2, sin2 = (np.array(side, dtype=object) for side in linear[self.variable])
        first, *others = self.homogeneous.coefficients
        total, power = np.array([first], dtype=object), np.array([1], dtype=object)
        for coefficient in others:
            power = np.convolve(power, sin2)
            total = np.convolve(total, cos2) + coefficient * power
        reduced = Polynomial.reduced(total.tolist(), 2**self.n if self.variable == "cos2" else 1)
        return Polynomial(reduced.scale * self.homogeneous.scale, reduced.coefficients)


def factors_of(nodes: tuple[Circle | Fork, ...], row: Labels, real: bool) -> list[Wave | Factor]:
    """The factors at these nodes, forks first, for a table of labels with one row."""
    forks = [node for node in nodes if isinstance(node, Fork)]
    circles = [node for node in nodes if isinstance(node, Circle)]
    return [
        *(Factor(fork, *(K.item() for K in fork_degrees(fork, row))) for fork in forks),
        *(Wave(circle, row[circle.label].item(), real) for circle in circles),
    ]
