"""A pair's waves of definite j, their names, and the operators S12 and l.S between them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .particles import Wave, total_spins

ORBITAL_LETTERS = "SPDFGHIKLMNOQRTUVWXYZ"
PARTS = ("central", "tensor", "spin_orbit")


class JWave(NamedTuple):
    """A pair's orbital momentum l and total spin S, coupled to j in that order.

    >>> str(JWave(2, 1, 1)), str(JWave(1, 0.5, 1.5))
    ('3D1', '2P3/2')
    """

    l: int
    S: float
    j: float

    def __str__(self) -> str:
        letter = ORBITAL_LETTERS[self.l : self.l + 1] or f"(l={self.l})"
        return f"{2 * self.S + 1:g}{letter}{momentum_text(self.j)}"


class Part(NamedTuple):
    """One of the `PARTS` of the force in a wave."""

    wave: JWave
    name: str


def momentum_text(J: float) -> str:
    return f"{2 * J:g}/2" if J % 1 else f"{J:g}"


def with_every_j(waves: Iterable[Wave]) -> list[JWave]:
    return [JWave(l, S, j) for l, S in waves for j in total_spins([l, S])]


def coefficients(row: JWave, column: JWave) -> dict[str, float]:
    """The elements of 1, S12 and l.S between two waves, by part, without those that are zero.

    S12 = 6 (S.n)^2 - 2 S^2, where n is the pair's direction. For two spins 1/2 that is the usual
    3 (sigma1.n)(sigma2.n) - sigma1.sigma2.

    >>> round(coefficients(JWave(0, 1, 1), JWave(2, 1, 1))["tensor"] ** 2, 12)
    8.0
    """
    (l, S, j), higher = sorted([row, column])
    elements = {}
    if higher == (l + 2, S, j):
        elements["tensor"] = 6 * math.sqrt(_raising(l, S, j) * _raising(l + 1, S, j))
    elif higher == (l, S, j):
        elements["central"] = 1.0
        elements["tensor"] = 6 * (_raising(l - 1, S, j) + _raising(l, S, j)) - 2 * S * (S + 1)
        elements["spin_orbit"] = (j * (j + 1) - l * (l + 1) - S * (S + 1)) / 2
    return {name: value for name, value in elements.items() if abs(value) > 1e-12}


def _raising(l: int, S: float, j: float) -> float:
    """The square of <l + 1| S.n |l>. That element is negative in Condon and Shortley's phases."""
    if l < abs(j - S):
        return 0.0
    product = (j + S + l + 2) * (l + 1 + S - j) * (l + 1 - S + j) * (j + S - l)
    return product / (4 * (2 * l + 1) * (2 * l + 3))
