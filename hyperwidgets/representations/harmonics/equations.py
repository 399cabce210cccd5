"""The radial equations on a few fixed combinations of harmonics, or on all of them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ...model.scales import scales_of
from ...model.schema import quantity
from ..protocol import ChannelEquations, Problem
from .adiabatic import small_basis
from .coupling import ChannelMatrix, channel_matrix, radii_up_to
from .sizes import Plan, plan_channels
from .space import ChannelSpace

MAX_UNCONTRACTED = 250
_CHANNELS = 440
_SHARES_OF_K = (4 / 9, 2 / 3, 1)
_INNERMOST = 1 / 400  # of R_max


def contracted_equations(problem: Problem, R_max: float, count: int) -> Iterator[ChannelEquations]:
    """With 2, 3 and 4 times `count` components, at a rising cut-off that ends at K_max."""
    system, K_max = problem.system, problem.K_max
    usual_K, most = 80 if system.potential else 160, _CHANNELS + 3 * (K_max or 0)
    plan = plan_channels(
        system, problem.term, K_max, usual_K=usual_K, most_channels=most, quick=True
    )
    space, whole = _built(plan, R_max)
    for multiple, size in zip((2, 3, 4), _sizes(space), strict=True):
        # The coarser steps also lack the highest l, if that is cut off.
        is_cut = multiple < 4 and space.level.any()
        kept = space.level[:size] < space.level.max() + (not is_cut)
        span = _INNERMOST * R_max, R_max
        columns = small_basis(whole, span, count, multiple * count, evenly=True, kept=kept)
        # In this order the components begin, near R = 0, as the lowest harmonics do.
        rotation = np.linalg.eigh(columns.T * whole.barrier[:size] @ columns)[1]
        yield _equations(space, whole, columns @ rotation)


def uncontracted_equations(problem: Problem, R_max: float) -> Iterator[ChannelEquations]:
    """On every channel, at a rising cut-off that ends at K_max."""
    plan = plan_channels(problem.system, problem.term, problem.K_max, most_channels=np.inf)
    if sum(plan.counts.values()) > MAX_UNCONTRACTED:
        raise ValueError(
            f"K_max={plan.K_max} gives {sum(plan.counts.values())} channels, and basis='harmonic' "
            f"stops at {MAX_UNCONTRACTED}. Lower K_max, or use basis='adiabatic'."
        )
    space, whole = _built(plan, R_max)
    for size in _sizes(space):
        yield _equations(space, whole, np.eye(size))


def _built(plan: Plan, R_max: float) -> tuple[ChannelSpace, ChannelMatrix]:
    space = ChannelSpace(plan)
    return space, channel_matrix(space, radii_up_to(R_max, scales_of(plan.system).natural))


def _sizes(space: ChannelSpace) -> list[int]:
    """The channels at three cut-offs, which differ unless there is but one degree."""
    last = len(space.degrees) - 1
    return [space.size_at(space.degrees[int(share * last)]) for share in _SHARES_OF_K]


def _equations(space: ChannelSpace, whole: ChannelMatrix, columns: np.ndarray) -> ChannelEquations:
    is_only_degree = len(space.degrees) == 1 and space.vectors > 1
    return ChannelEquations(
        whole.projected(columns),
        columns.shape[1],
        partial(_stored, space, columns),
        np.inf if is_only_degree else 0.0,
    )


def _stored(space: ChannelSpace, columns: np.ndarray) -> xr.Dataset:
    angular = space.on_harmonics(columns)
    details = space.details()
    if len(columns) < space.size:
        details |= {"K_max": int(space.K[len(columns) - 1]), "channels": len(columns)}
    return xr.Dataset(
        {"angular": quantity(("harmonic", "component"), angular, "weight")},
        space.harmonics.coords(),
        details,
    )
