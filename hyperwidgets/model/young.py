"""Young diagrams, and which of them a total spin allows."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import polynomial

Diagram = tuple[int, ...]


def diagrams(boxes: int, widest: int | None = None) -> Iterator[Diagram]:
    """Every diagram of `boxes` boxes, as row lengths, the symmetric one first."""
    if boxes == 0:
        yield ()
    for first in range(min(boxes, widest or boxes), 0, -1):
        for rest in diagrams(boxes - first, first):
            yield (first, *rest)


def transposed(diagram: Diagram) -> Diagram:
    """The diagram with rows and columns exchanged."""
    return tuple(sum(row > column for row in diagram) for column in range(diagram[0]))


def spin_multiplicities(diagram: Diagram, spin: float) -> set[int]:
    """The values of 2S + 1 among the spin states that have this permutation symmetry."""
    states = round(2 * spin) + 1
    if len(diagram) > states:
        return set()
    # The hook-content formula gives the number of states at each M, from the lowest upward.
    columns = transposed(diagram)
    numerator = denominator = np.ones(1)
    for row, length in enumerate(diagram):
        for column in range(length):
            hook = length - column + columns[column] - row - 1
            numerator = np.convolve(numerator, np.ones(states + column - row))
            denominator = np.convolve(denominator, np.ones(hook))
    counts = np.rint(polynomial.polydiv(numerator, denominator)[0])
    new_multiplets = np.diff(counts, prepend=0)[: (len(counts) + 1) // 2]
    return {len(counts) - 2 * int(step) for step in np.flatnonzero(new_multiplets)}
