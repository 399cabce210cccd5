"""Few channels that hold a state: the leading singular vectors of adiabatic states along R.

Adiabatic states alone converge slowly, since a state also needs their derivatives in R. Those
lie in the span of the states at neighbouring radii (proper orthogonal decomposition).
"""

import numpy as np

from ...model.progress import track
from ...radial.grid import Grid
from ...radial.hamiltonian import RadialHamiltonian
from .adiabatic import AdiabaticHamiltonian
from .fineness import Fineness
from .space import ShapeSpace

_SPARE_SHARE = 0.4  # the weight of each spare curve, against the one below it
_FADING = 0.03  # the weight of a snapshot falls by this factor for each element of distance


class Snapshots:
    """The lowest adiabatic states at rising radii, in one orthonormal `basis` of columns.

    `curves` is (radius, curve) in units of k^2, and `states` is (radius, curve, basis). The
    basis holds the `wanted` states to `tolerance` in amplitude, and some spare ones less well.
    """

    def __init__(
        self, adiabatic: AdiabaticHamiltonian, radii: np.ndarray, wanted: int, fineness: Fineness
    ) -> None:
        self.adiabatic, self.radii, self.fineness = adiabatic, radii, fineness
        self.tolerance = tolerance = fineness.span_tolerance
        space = adiabatic.space
        count = min(wanted + fineness.spare_curves, space.assembly.size)
        self._importance = _SPARE_SHARE ** (np.arange(count) + 1 - wanted).clip(0)
        curves, found, columns = [], [], None
        for R in track(radii, "Adiabatic states"):
            values, columns = adiabatic.lowest(R, count, tolerance / 3, columns)
            curves.append(values)
            found.append(columns)
        self.curves = np.array(curves)
        self.basis, duals = _orthonormal_span(space, found, self._importance, tolerance / 3)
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
        """On a grid with as many elements. Its edges may be complex if all forces are Coulomb's."""
        owners = self.owners(grid)
        W = [
            self.coupling(element, grid.R[owners == element])
            for element in track(range(len(self.columns)), "Radial elements")
        ]

        def overlap(points: np.ndarray) -> np.ndarray:
            two, place = np.unique(owners[points], return_inverse=True)
            both = self.columns[two].mT[:, None] @ self.columns[two]
            return both[place][:, place].transpose(0, 2, 1, 3)

        return RadialHamiltonian(grid, np.concatenate(W), overlap)

    def coupling(self, element: int, R: np.ndarray) -> np.ndarray:
        """W (radius, row, column) in an element's channels."""
        return self.snapshots.adiabatic.projected(self.functions(element))(R)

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


def _orthonormal_span(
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
