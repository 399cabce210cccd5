"""Which channels a three-body collision needs, and how far out and to what K it is followed."""

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.tree import JacobiTree
from ...model.checks import finite_number
from ...model.scales import scales_of
from ...model.system import Pair, System, distinct_waves
from ...model.terms import Term
from ..fragments.channels import Channel, lowest_channels
from ..fragments.openings import LISTED_CHANNELS, thresholds_around
from .frames import pair_rotation
from .sizes import Plan, plan_channels

_DECAY = 7.0  # e-foldings after which a closed channel no longer feels the matching radius
_HIGHEST_K = 600


@dataclass(frozen=True)
class Matching:
    """The first `matched` channels are joined to their own waves at R_max."""

    plan: Plan
    matched: int
    R_max: float


def matching_for(
    system: System, term: Term, energy: float, K_max: int | None, R_max: float | None
) -> Matching:
    """Far enough for the open fragments to be apart, and for closed channels to have died out."""
    thresholds_around(system, term, energy)
    channels, scales = lowest_channels(system, term, LISTED_CHANNELS), scales_of(system)
    opened = [channel for channel in channels if channel.threshold < energy]
    R = max(map(_own_radius, opened))
    for channel in channels[len(opened) :]:
        needed = min(_decay_radius(channel, energy), _own_radius(channel))
        R *= 1.25 ** math.ceil(math.log(max(needed / R, 1), 1.25))  # steps, so energies share it
    if R_max is not None:
        R = finite_number(R_max, "R_max", positive=True)
        if (least := max(channel.state.extent for channel in opened)) > R:
            raise ValueError(f"R_max={R:g} cuts through an open fragment. Use {least:.3g} or more.")
    unsettled = [
        n for n, c in enumerate(channels, 1) if _decay_radius(c, energy) > R > 1.2 * c.state.extent
    ]
    matched = max([len(opened), *unsettled])
    per_length = (20 if scales.has_cusps else 7) / scales.natural
    if K_max is None and per_length * R > 5 * _HIGHEST_K:
        raise _too_close(energy)
    usual_K = 60 * math.ceil(min(per_length * R, _HIGHEST_K) / 60 - 0.2)
    l_max = max(3, 2 + max((c.state.l + c.relative - term.L) // 2 for c in channels[:matched]))
    plan = plan_channels(system, term, K_max, l_max, usual_K=max(usual_K, 60))
    if plan.K_max < max(per_length * R / 8, term.L + 20):
        raise ValueError(
            f"K_max={plan.K_max} cannot hold a bound fragment at R = {R:.3g}, where it is matched. "
            f"Use K_max={math.ceil(max(per_length * R / 2, term.L + 20))} or more."
        )
    return Matching(plan, matched, R)


def _own_radius(channel: Channel) -> float:
    """Where the third particle has left the pair's cloud, and the range of its forces."""
    system, chain = channel.system, JacobiTree.chain(3)
    own = pair_rotation(system, chain, channel.pair)[0]
    others = [pair for pair in system.pairs if pair != channel.pair]
    sines = [abs(own @ pair_rotation(system, chain, pair)[1]) for pair in others]
    ranges = [_force_range(system, pair, channel.threshold) for pair in others]
    return max(
        max(1.8 * channel.state.extent, 1.5 * r) / s for s, r in zip(sines, ranges, strict=True)
    )


def _force_range(system: System, pair: Pair, scale: float) -> float:
    xi = scales_of(system).natural * np.geomspace(0.1, 100, 60)
    r = xi / math.sqrt(system.reduced_mass(pair))
    potentials = [system.pair_potential(pair, wave) for wave in distinct_waves(system, pair)]
    felt = [xi[abs(V(r)) > 1e-5 * abs(scale)].max(initial=0) for V in potentials if V]
    return max(felt, default=0.0)


def _decay_radius(channel: Channel, energy: float) -> float:
    if channel.threshold <= energy:
        return 0.0
    k2_per_energy = 2 / channel.system.units.hbar2
    rate2 = k2_per_energy * (channel.threshold - energy)
    turning = max(-k2_per_energy * channel.charge * math.sqrt(channel.mass) / rate2, 0)
    return turning + _DECAY / math.sqrt(rate2)


def _too_close(energy: float) -> ValueError:
    return ValueError(
        f"At energy={energy:.9g} the fragments are so large, so loosely closed or so unequal in "
        f"mass that K_max={_HIGHEST_K} cannot hold them where they part. Choose an energy further "
        "below break-up, or pass K_max and R_max yourself and watch the errors."
    )
