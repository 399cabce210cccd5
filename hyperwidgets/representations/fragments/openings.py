"""The energies at which three bodies can collide as a bound pair and a particle."""

from ...model.forces import hyperradial_force
from ...model.system import System
from ...model.terms import Term
from .channels import lowest_channels
from .pairs import pair_limit

LISTED_CHANNELS = 24
_ON_THRESHOLD = 1e-10  # of the threshold


def thresholds_around(system: System, term: Term, energy: float) -> tuple[float, float]:
    """The thresholds next below and above an energy, which must allow a collision."""
    _require_free_fragments(system)
    channels, unit = lowest_channels(system, term, LISTED_CHANNELS), system.units.energy
    if not channels:
        raise ValueError(
            f"No pair of {system.name} is bound in the term {term}, so the only open channel is "
            "three-body break-up, which is beyond this method."
        )
    thresholds = [channel.threshold for channel in channels]
    if energy >= 0:
        raise ValueError(
            f"energy={energy:.9g} is not below three-body break-up at 0, the limit of this method. "
            f"Choose an energy between {thresholds[0]:.9g} {unit} and 0."
        )
    if any(abs(energy - threshold) < _ON_THRESHOLD * abs(threshold) for threshold in thresholds):
        raise ValueError(
            f"energy={energy:.12g} lies on a threshold, where a channel carries no flux and S is "
            "not defined. Move it a little above or below."
        )
    if energy < thresholds[0]:
        raise ValueError(
            f"energy={energy:.9g} is below the lowest threshold, {thresholds[0]:.9g} {unit}, so no "
            "channel is open. Choose a higher energy, or use hw.bound_states."
        )
    if len(channels) == LISTED_CHANNELS and energy > thresholds[-1]:
        raise ValueError(
            f"At energy={energy:.9g} more than {LISTED_CHANNELS} channels are open, the limit. "
            "Choose an energy further below break-up."
        )
    return max(t for t in thresholds if t < energy), min(t for t in [*thresholds, 0] if t > energy)


def _require_free_fragments(system: System) -> None:
    limits = [pair_limit(system, pair) for pair in system.pairs]
    if any(limits) or hyperradial_force(system).limit:
        raise ValueError(
            f"The forces of {system.name} do not vanish far away, so it has no free fragments. "
            "Remove any spring, trap or constant, or use hw.bound_states."
        )
