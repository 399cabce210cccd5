"""Matrices of functions of a pair's hyperangle, between all channels."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...harmonics.structure.tables import distinct
from ...model.progress import track
from .hyperangle import Rule, hyperangle_rule
from .space import ChannelSpace, Frame

_SCRATCH = 6_000_000  # numbers in any one temporary array


def charge_terms(space: ChannelSpace, weights: Sequence[float]) -> np.ndarray:
    """The sum over the frames of weight times R / r, for each frame's first pair."""
    rule = hyperangle_rule(space.vectors, int(space.degrees[-1]))
    system, pairs = space.system, (frame.pairs[0] for frame in space.frames)
    scales = [w * math.sqrt(system.reduced_mass(p)) for w, p in zip(weights, pairs, strict=True)]
    return pair_matrices(
        space, rule, [(1 / rule.sin[None], list(zip(space.frames, scales, strict=True)))]
    )[0]


def pair_matrices(
    space: ChannelSpace, rule: Rule, parts: list[tuple[np.ndarray, list[tuple[Frame, float]]]]
) -> np.ndarray:
    """Matrices (term, row, column), summed over `parts`.

    A part is a table (term, point) of functions, with the frames that feel it and their weights.
    """
    terms = len(parts[0][0])
    total = np.zeros((terms, space.size, space.size))
    rest, l = space.outer_degrees
    for rows in track(list(_chunks(space, terms, len(rule.sin))), "Pair forces"):
        samples, kinds = distinct(rest[rows], l[rows])
        first = int(np.searchsorted(space.degrees, (rest + l)[rows.start]))
        factors = rule.factors(rest[rows][samples], l[rows][samples], space.degrees[first:])
        for table, frames in parts:
            integrals = (factors * table[:, None, None]) @ factors.mT
            for frame, weight in frames:
                if weight:
                    _add(total, space, frame, weight * integrals, rows, kinds, first)
    for start, end in zip(space.starts[:-1], space.starts[1:], strict=True):
        total[:, end:, start:end] = total[:, start:end, end:].mT
    return total


def _chunks(space: ChannelSpace, terms: int, points: int) -> Iterator[slice]:
    """Runs of the pair frame's rows, short enough for every temporary array."""
    rest, l = space.outer_degrees
    kind = distinct(rest + l, rest)[1]
    most_rows = max(_SCRATCH // (terms * space.size), 1)
    most_kinds = max(_SCRATCH // (terms * len(space.degrees) * max(points, len(space.degrees))), 1)
    start = 0
    while start < len(kind):
        end = min(start + most_rows, int(np.searchsorted(kind, kind[start] + most_kinds)))
        yield slice(start, end)
        start = end


def _add(
    total: np.ndarray,
    space: ChannelSpace,
    frame: Frame,
    integrals: np.ndarray,
    rows: slice,
    kinds: np.ndarray,
    first: int,
) -> None:
    """Add the blocks on and above the diagonal; `integrals` is (term, kind, degree, degree)."""
    starts, offset = space.starts[first:], space.starts[first]
    blocks = [block[rows] for block in frame.blocks[first:]]
    shares = np.zeros((len(kinds), space.size - offset))
    for block, start in zip(blocks, starts - offset, strict=False):
        shares[: len(block), start : start + block.shape[1]] = block
    widths = np.diff(starts)
    for at, block in enumerate(blocks):
        columns = np.repeat(integrals[:, kinds[: len(block)], at, at:], widths[at:], axis=-1)
        columns *= shares[: len(block), starts[at] - offset :]
        total[:, starts[at] : starts[at + 1], starts[at] :] += block.T @ columns
