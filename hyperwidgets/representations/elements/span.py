"""The span of adiabatic states along R, and the further radii that it needs to be complete."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.progress import track
from .adiabatic import AdiabaticHamiltonian
from .fineness import GROSS, Fineness
from .space import ShapeSpace

_APART = 1 + 1e-9
_NEIGHBOURS = 6  # the snapshots whose span is tried at a new radius


@dataclass(frozen=True)
class Snapshot:
    """The lowest curves at one radius, in units of k^2, and their states as columns."""

    R: float
    curves: np.ndarray
    columns: np.ndarray


def with_gaps_filled(
    adiabatic: AdiabaticHamiltonian,
    snapshots: list[Snapshot],
    used: np.ndarray,
    amplitudes: np.ndarray,
    wanted: int,
    fineness: Fineness,
) -> list[Snapshot]:
    """More snapshots among the `used` radii, until the `wanted` states hold no surprise there.

    A force with a length of its own moves across the shapes as R grows, and a wall that has moved
    is not in the span of its earlier places. Each gap is halved for as long as the state in its
    middle lies well below what its neighbours can make. A wave's `amplitudes` at the used radii
    say how much that matters. The new snapshots have zeros for their spare states.
    """
    space, snapshots = adiabatic.space, list(snapshots)
    gaps = [(a.R, b.R) for a, b in pairwise(snapshots)]
    for low, high in track(gaps, "States in between"):  # the list grows meanwhile
        inside = np.flatnonzero((used > low * _APART) & (used * _APART < high))
        if not len(inside) or amplitudes[inside].max() ** 2 < fineness.tail:
            continue
        middle = inside[abs(used[inside] - (low + high) / 2).argmin()]
        R = float(used[middle])
        nearest = sorted(snapshots, key=lambda s: abs(np.log(s.R / R)))[:_NEIGHBOURS]
        ones = np.ones(len(nearest[0].curves))
        span = orthonormal_span(space, [s.columns for s in nearest], ones, fineness.span_tolerance)
        bounds, curves, columns = adiabatic.improved(
            R, wanted, fineness.span_tolerance / 3, span[0]
        )
        spare = [(0, 0), (0, len(ones) - wanted)]
        snapshots.append(
            Snapshot(R, np.r_[curves, bounds[wanted : len(ones)]], np.pad(columns, spare))
        )
        kinetic = space.between(space.barrier, columns).diagonal() / R**2
        surprise = ((bounds[:wanted] - curves) / kinetic).max() * amplitudes[middle] ** 2
        if surprise > GROSS * fineness.tail:
            gaps += [(low, R), (R, high)]
    return sorted(snapshots, key=lambda snapshot: snapshot.R)


def orthonormal_span(
    space: ShapeSpace, blocks: list[np.ndarray], weights: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Columns that hold those of all the blocks, and the overlap matrix times them."""
    basis, duals = np.zeros((2, sum(block.shape[1] for block in blocks), len(blocks[0])))
    size = 0
    for block in (block * weights for block in blocks):
        # Gram and Schmidt, twice: what is left after the first pass is small, and so is inexact.
        for least in (tolerance, 0.5):
            block = block - basis[:size].T @ (duals[:size] @ block)
            dual = space.assembly.apply(space.overlap, block)
            norms, mixtures = np.linalg.eigh(block.T @ dual)
            kept = norms > max(least**2, 1e-14 * norms[-1])
            mixtures = mixtures[:, kept] / np.sqrt(norms[kept])
            block, dual = block @ mixtures, dual @ mixtures
            if not kept.any():
                break
        new = slice(size, size + block.shape[1])
        basis[new], duals[new], size = block.T, dual.T, new.stop
    return basis[:size].T.copy(), duals[:size].T
