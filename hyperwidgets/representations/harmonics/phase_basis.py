"""Everything that eigenphases need and that does not depend on the energy."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ...model.checks import require_memory
from ...model.scales import scales_of
from ...radial.branches import diabatic_states
from ...radial.sectors import Sectors
from .adiabatic import adiabatic_states
from .coupling import ChannelMatrix, channel_matrix, radii_up_to
from .sizes import Plan
from .solver import small_basis
from .space import ChannelSpace

MAX_HARMONIC_CHANNELS = 250
_WIDEST_RATIO = 1.3  # of a sector's ends; near the origin the solutions are high powers of R


@dataclass(frozen=True)
class Basis:
    """The `columns` over the channels in which the equations are solved, out to R_max."""

    space: ChannelSpace
    whole: ChannelMatrix
    columns: np.ndarray
    R_max: float

    @cached_property
    def coupling(self) -> ChannelMatrix:
        return self.whole.projected(self.columns)

    @cached_property
    def angular(self) -> np.ndarray:
        return self.space.on_harmonics(self.columns)

    @cached_property
    def lowest_curve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Radii, the lowest eigenvalue of W, and how far a lower cut-off moves it."""
        R = self.R_max * np.linspace(0.04, 1, 16) ** 2
        curve = adiabatic_states(self.coupling, R, 1)[0][:, 0]
        degrees = self.space.degrees
        if len(degrees) == 1:
            return R, curve, np.full(len(R), 0 if self.space.vectors == 1 else np.inf)
        size = self.space.size_at(degrees[max(2 * len(degrees) // 3 - 1, 0)])
        return R, curve, abs(adiabatic_states(self.whole, R, 1, size=size)[0][:, 0] - curve)


@lru_cache(maxsize=4)
def basis_for(plan: Plan, R_max: float, curves: int | None) -> Basis:
    """All channels if `curves` is None; else a few combinations that hold the lowest curves."""
    if curves is None and sum(plan.counts.values()) > MAX_HARMONIC_CHANNELS:
        raise ValueError(
            f"K_max={plan.K_max} gives {sum(plan.counts.values())} channels, and basis='harmonic' "
            f"stops at {MAX_HARMONIC_CHANNELS}. Lower K_max, or use basis='adiabatic'."
        )
    space = ChannelSpace(plan)
    coupling = channel_matrix(space, radii_up_to(R_max, scales_of(plan.system).natural))
    if curves is None:
        return Basis(space, coupling, np.eye(space.size), R_max)
    columns = small_basis(coupling, (R_max / 400, R_max), curves, 4 * curves, evenly=True)
    # In this order the components begin, near R = 0, as the lowest harmonics do.
    rotation = np.linalg.eigh(columns.T * coupling.barrier @ columns)[1]
    return Basis(space, coupling, columns @ rotation, R_max)


@lru_cache(maxsize=2)
def sectors_for(
    plan: Plan, R_max: float, curves: int | None, points: int
) -> tuple[Sectors, np.ndarray, np.ndarray, np.ndarray]:
    """Sectors, the edges that are output radii, and the adiabatic values and states there."""
    basis = basis_for(plan, R_max, curves)
    what = f"Eigenphases of {basis.coupling.size} channels at {points} radii"
    require_memory(
        250.0 * points * basis.coupling.size**2, what, "Lower R_max, K_max or the energy."
    )
    radii = R_max * (np.arange(1, points + 1) / points) ** 2
    edges, outputs = [radii[0] / 30], []
    for left, right in pairwise([edges[0], *radii]):
        parts = math.ceil(math.log(right / left, _WIDEST_RATIO))
        edges += [*np.geomspace(left, right, parts + 1)[1:-1], right]
        outputs.append(len(edges) - 1)
    sectors = Sectors(basis.coupling, np.array(edges), interior=3)
    values, vectors = np.linalg.eigh(basis.coupling(radii))
    return sectors, np.array(outputs), values, diabatic_states(vectors)
