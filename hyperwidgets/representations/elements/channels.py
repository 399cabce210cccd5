"""Few channels that hold a state: the leading singular vectors of adiabatic states along R.

Adiabatic states alone converge slowly, since a state also needs their derivatives in R. Those
lie in the span of the states at neighbouring radii (proper orthogonal decomposition).
"""

import math
from collections.abc import Callable

import numpy as np

from ...model.progress import track
from ...radial.grid import Grid
from ...radial.hamiltonian import RadialHamiltonian
from . import box
from .adiabatic import AdiabaticHamiltonian
from .fineness import Fineness
from .space import ShapeSpace
from .span import Snapshot, orthonormal_span, with_gaps_filled

_SPARE_SHARE = 0.4  # the weight of each spare curve, against the one below it
_USED_IN_A_GAP = 4
_BESIDE = 1 + np.array([-1e-9, 1e-9])
_FADING = 0.03  # the weight of a snapshot falls by this factor for each element of distance

Companions = Callable[[AdiabaticHamiltonian, np.ndarray, np.ndarray], list[np.ndarray]]
"""From the radii and the curves to further columns at each radius, which the basis must hold."""


class Snapshots:
    """The lowest adiabatic states at rising radii, in one orthonormal `basis` of columns.

    `curves` is (radius, curve) in units of k^2, and `states` is (radius, curve, basis). The
    basis holds the `wanted` states to `tolerance` in amplitude, and some spare ones less well.
    It may take more `radii` than it was given, from those at which it will be `used`. If it is
    for states below `k2`, then `amplitudes` says how large they can be at each radius.
    """

    def __init__(
        self,
        adiabatic: AdiabaticHamiltonian,
        radii: np.ndarray,
        wanted: int,
        fineness: Fineness,
        *,
        used: np.ndarray | None = None,
        k2: float = math.inf,
        companions: Companions | None = None,
    ) -> None:
        self.adiabatic, self.fineness = adiabatic, fineness
        self.tolerance = tolerance = fineness.span_tolerance
        space = adiabatic.space
        count = min(wanted + fineness.spare_curves, space.assembly.size)
        self._importance = _SPARE_SHARE ** (np.arange(count) + 1 - wanted).clip(0)
        taken, columns = [], None
        for R in track(radii, "Adiabatic states"):
            values, columns = adiabatic.lowest(R, count, tolerance / 3, columns)
            taken.append(Snapshot(R, values, columns))
        amplitudes = np.exp(-box.decay(radii, np.array([s.curves[0] for s in taken]), k2))
        if not adiabatic.is_coulomb:  # whose states change slowly with R, and have no such gaps
            used = snapshot_radii(radii, _USED_IN_A_GAP) if used is None else used
            felt = np.interp(used, radii, amplitudes)
            taken = with_gaps_filled(adiabatic, taken, used, felt, min(wanted, count), fineness)
        self.radii = np.array([snapshot.R for snapshot in taken])
        self.effort = (1 + len(taken) / len(radii)) / 2  # a gap takes about half a snapshot's work
        self.amplitudes = np.interp(self.radii, radii, amplitudes)
        self.curves = np.array([snapshot.curves for snapshot in taken])
        found = [snapshot.columns for snapshot in taken]
        if companions is not None:
            further = companions(adiabatic, self.radii, self.curves)
            found = [np.hstack(both) for both in zip(found, further, strict=True)]
            self._importance = np.r_[self._importance, np.ones(further[0].shape[1])]
        self.basis, duals = orthonormal_span(space, found, self._importance, tolerance / 3)
        self.states = np.array([columns.T @ duals for columns in found])

    def leading(self, weights: np.ndarray | float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        """All directions in the basis, best first, and the amplitudes of the states in them.

        The weights are along the radii.
        """
        shares = np.outer(weights, self._importance)
        weighted = (self.states * shares[..., None]).reshape(-1, self.states.shape[-1])
        felt = weighted[np.linalg.norm(weighted, axis=1) > self.tolerance / 10]
        directions, sizes, _ = np.linalg.svd(felt.T)
        return directions, sizes

    def around(self, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`leading`, for a stretch of R from which each radius is so many such stretches away."""
        return self.leading(_FADING ** distances.clip(0))


class LocalChannels:
    """The same number of channels in each radial element, as `columns` (element, basis, channel).

    A point on an edge has the channels of the element inside it. `amplitudes` says how large
    the wave can be at each snapshot's radius; where it has died away, fewer channels do.
    """

    def __init__(
        self, snapshots: Snapshots, edges: np.ndarray, amplitudes: np.ndarray | float = 1.0
    ) -> None:
        self.snapshots, self.edges = snapshots, edges
        place = np.interp(snapshots.radii, edges, np.arange(len(edges)))
        directions, counts = [], []
        for element in range(len(edges) - 1):
            distances = abs(place - element - 0.5) - 0.5
            best, sizes = snapshots.around(distances)
            nearness = _FADING ** distances.clip(0)
            directions.append(best)
            counts.append((sizes * (nearness * amplitudes).max() > snapshots.tolerance).sum())
        self.count = int(max(counts))
        self.columns = np.array([best[:, : self.count] for best in directions])

    @property
    def space(self) -> ShapeSpace:
        return self.snapshots.adiabatic.space

    def functions(self, element: int) -> np.ndarray:
        """An element's channels, as columns of the space."""
        return self.snapshots.basis @ self.columns[element]

    def hamiltonian(self, grid: Grid) -> RadialHamiltonian:
        """On a grid with as many elements. Its edges may be complex if the forces are analytic."""
        owners = self.owners(grid)
        W = [
            self.coupling(element, grid.R[owners == element])
            for element in track(range(len(self.columns)), "Radial elements")
        ]

        couplings = np.concatenate(W)
        np.einsum("pii->pi", couplings)[...] += self._at_breaks(grid)[:, None]

        def overlap(points: np.ndarray) -> np.ndarray:
            two, place = np.unique(owners[points], return_inverse=True)
            both = self.columns[two].mT[:, None] @ self.columns[two]
            return both[place][:, place].transpose(0, 2, 1, 3)

        return RadialHamiltonian(grid, couplings, overlap)

    def coupling(self, element: int, R: np.ndarray) -> np.ndarray:
        """W (radius, row, column) in an element's channels."""
        return self.snapshots.adiabatic.projected(self.functions(element))(R)

    def _at_breaks(self, grid: Grid) -> np.ndarray:
        """Where W(R) jumps at an edge, what turns its value there into the mean of both sides."""
        adiabatic, corrections = self.snapshots.adiabatic, np.zeros(len(grid.R))
        for edge in np.flatnonzero(np.isin(grid.edges[1:-1], adiabatic.central.breaks)) + 1:
            left, right = adiabatic.central(grid.edges[edge].real * _BESIDE)
            mean = np.average([left, right], weights=abs(np.diff(grid.edges[edge - 1 : edge + 2])))
            point = edge * grid.order - 1
            corrections[point] = mean - adiabatic.central(grid.R[[point]].real)[0]
        return adiabatic.kinetic * corrections

    @staticmethod
    def owners(grid: Grid) -> np.ndarray:
        """The element whose channels each point has."""
        return np.arange(len(grid.R)) // grid.order

    def in_basis(self, grid: Grid, vectors: np.ndarray) -> np.ndarray:
        """Vectors (state, point, channel) as (state, point, basis)."""
        return (self.columns[self.owners(grid)] @ vectors.transpose(1, 2, 0)).transpose(2, 0, 1)


def snapshot_radii(edges: np.ndarray, per_element: int) -> np.ndarray:
    """Evenly spaced in each element, and with every edge but one at zero."""
    radii = np.interp(
        np.arange((len(edges) - 1) * per_element + 1) / per_element, np.arange(len(edges)), edges
    )
    return radii[radii > 0]
