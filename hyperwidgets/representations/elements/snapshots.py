"""The lowest adiabatic states at a series of radii, and an orthonormal basis that spans them.

A wave also needs the responses of these states to its motion in R. The spare states hold those,
since they come from a Lanczos run that has started from the states at the neighbouring radius.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ...radial.meshes.tails import GROSS
from ...runtime.progress import track
from ..refiner import Layout, Snapshots, wkb_decay
from .adaptivity import Fineness
from .adiabatic import AdiabaticHamiltonian, Snapshot
from .grading import well_radii
from .shapes.space import ShapeSpace

_AT_ONCE = 64  # columns that are made orthonormal


def take_snapshots(
    adiabatic: AdiabaticHamiltonian,
    layout: Layout,
    fineness: Fineness,
    radii: np.ndarray,
    used: np.ndarray,
) -> tuple[Snapshots, np.ndarray]:
    """The snapshots at these radii and any more that the `used` radii need, and their basis."""
    space, spare, accuracy = adiabatic.space, fineness.spare_states, fineness.span_tolerance / 3
    count = min(layout.curves, space.elements.assembly.dimension)
    lowest = partial(adiabatic.lowest, count=count, spare=spare, accuracy=accuracy)
    wells = well_radii(adiabatic.system)
    wells = wells[(radii[0] < wells) & (wells < radii[-1])]
    radii = np.union1d(radii, np.r_[wells, np.sqrt(wells[1:] * wells[:-1])])
    taken: list[Snapshot] = []
    for R in track(radii, "Adiabatic states"):
        taken.append(lowest(R, neighbours=taken[-1:]))
    amplitudes = np.exp(-wkb_decay(radii, np.array([s.curves[0] for s in taken]), layout.k2))
    if len(wells):  # a finer step may find a level there
        amplitudes[(wells[0] <= radii) & (radii <= wells[-1])] = 1
    # The states of charges change slowly with R. If screened, they need more only for a collision.
    system = adiabatic.system
    has_length = system.potential or system.three_body is not None
    if not adiabatic.is_coulomb and (has_length or (system.screening and layout.fragments)):
        _fill_gaps(taken, lowest, fineness.step, used, np.interp(used, radii, amplitudes))
    amplitudes = np.interp([s.R for s in taken], radii, amplitudes)
    radii, curves = np.array([s.R for s in taken]), np.array([s.curves for s in taken])
    rows = np.array([s.states for s in taken])
    # A wave is taken to have a tenth of its amplitude in the first spare state, and then less.
    weights = np.r_[np.ones(count), 0.1 * 0.6 ** np.arange(spare)]
    if layout.companions is not None:
        further = np.array(layout.companions(adiabatic, radii, curves)).mT
        rows = np.concatenate([rows, further], axis=1)
        weights = np.r_[weights, np.ones(further.shape[1])]
    rows, sizes = rows.reshape(-1, rows.shape[-1]), np.outer(amplitudes**0.5, weights)
    basis, loads = _gram_schmidt(space, rows, sizes.ravel(), accuracy)
    states = (rows @ loads).reshape(*sizes.shape, -1)
    return Snapshots(count, radii, curves, states, weights, amplitudes), basis


def _fill_gaps(
    taken: list[Snapshot],
    lowest: Callable[..., Snapshot],
    step: int,
    used: np.ndarray,
    amplitudes: np.ndarray,
) -> None:
    """Add snapshots at `used` radii, where a wave has these amplitudes, and sort them all.

    A force with a length of its own moves across the shapes as R grows, and a core that has moved
    is not in the span of its earlier places. So each gap is halved for as long as the state in its
    middle lies well below what its four nearest neighbours can make.
    """
    tail = Fineness(step).tail
    # Halving a gap doubles the digits, so beyond 1e-6 the gain need fall only as a root.
    allowed = GROSS * max(tail, 1e-3 * math.sqrt(tail))
    for gap in track([(a.R, b.R) for a, b in pairwise(taken)], "States in between"):
        gaps = [gap]
        while gaps:
            low, high = gaps.pop()
            inside = np.flatnonzero((used > low * (1 + 1e-9)) & (used * (1 + 1e-9) < high))
            if not len(inside) or amplitudes[inside].max() ** 2 < tail:
                continue
            middle = inside[abs(used[inside] - math.sqrt(low * high)).argmin()]
            R = float(used[middle])
            nearest = sorted(taken, key=lambda snapshot: abs(math.log(snapshot.R / R)))
            taken.append(lowest(R, neighbours=nearest[:4]))
            if taken[-1].gain * amplitudes[middle] ** 2 > allowed:
                gaps += [(R, high), (low, R)]
    taken.sort(key=lambda snapshot: snapshot.R)


def _gram_schmidt(
    space: ShapeSpace, rows: np.ndarray, sizes: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns that span rows of these sizes to the tolerance, and their loads."""
    basis, loads = np.empty((2, *rows.shape))
    size = 0
    for start in range(0, len(rows), _AT_ONCE):
        # Products resolve amplitudes down to 1e-7, so smaller ones need the block a second time.
        for _ in range(1 if tolerance > 1e-6 else 2):
            block = rows[start : start + _AT_ONCE].T * sizes[start : start + _AT_ONCE]
            # What the first projection leaves is small, and so inexact: it is projected again.
            for least in (tolerance, 0.5):
                if block.size:
                    block = block - basis[:size].T @ (loads[:size] @ block)
                    block, block_loads = space.orthonormal(block, least)
            new = slice(size, size + block.shape[1])
            basis[new], loads[new], size = block.T, block_loads.T, new.stop
    return basis[:size].T.copy(), loads[:size].T
