"""The energies at which three bodies can collide as a bound pair and a particle."""

import math

from ...model.forces.limits import confining_triples
from ...model.forces.of_system import forces_by_pair, hyperradial_force
from ...model.spaces import PLACES
from ...model.system import System
from ...model.terms import Term
from ...radial.matching.s_matrix import neighbouring_thresholds
from ...runtime.caching import cached
from ...runtime.checks import Refusal
from .channels import LISTED_CHANNELS, Channel, lowest_channels
from .pairs import pair_limit


def thresholds_around(
    system: System, term: Term, energy: float, *, break_up: bool = False
) -> tuple[float, float]:
    """The thresholds next below and above an energy, which must allow a collision.

    `break_up` says whether the method has channels for three free particles.
    """
    thresholds = [channel.threshold for channel in _free_channels(system, term)]
    may_break_up = energy > 0 and break_up and not _has_charges(system) and system.space == 3
    if (energy >= 0 or not thresholds) and not may_break_up:
        raise Refusal(_beyond_break_up(system, term, energy, thresholds, break_up=break_up))
    if len(thresholds) == LISTED_CHANNELS and energy > thresholds[-1]:
        raise Refusal(
            f"At energy={energy:.9g} more than {LISTED_CHANNELS} channels are open, the limit. "
            "Choose an energy further below break-up."
        )
    # These thresholds are computed, so an energy keeps further off than in radial equations.
    return neighbouring_thresholds([*thresholds, 0.0], energy, system.units.energy, 1e-10)


def continua_around(system: System, term: Term, energy: float) -> tuple[float, float]:
    """The thresholds around a resonance. With complex scaling it may lie above break-up."""
    channels = lowest_channels(system, term, LISTED_CHANNELS)
    if energy > 0 and len(channels) < LISTED_CHANNELS:
        return 0.0, math.inf
    if not channels:
        raise Refusal(
            f"No pair of {system.name} is bound in the term {term}, so it has no resonance at "
            f"{energy:.9g}, below break-up at 0. Choose a higher energy, or use hw.bound_states."
        )
    return thresholds_around(system, term, energy)


def lowest_s_wave(system: System, term: Term) -> Channel:
    """The channel that has a scattering length."""
    channels = _free_channels(system, term)
    if not channels:
        raise Refusal(
            f"No pair of {system.name} is bound in the term {term}, so there is no target for the "
            "third particle. For the length of a pair, pass system.subsystem((1, 2))."
        )
    lowest = [channel for channel in channels if channel.threshold == channels[0].threshold]
    channel = min(lowest, key=lambda channel: channel.relative)
    if channel.relative:
        raise Refusal(
            f"In the term {term}, {channel.label()} collide with l = {channel.relative}, and a "
            "scattering length belongs to an s wave. Choose another term, or use hw.scattering."
        )
    if channel.charge:
        raise Refusal(
            f"Both fragments of {channel.label()} are charged, so their phase shift does not go "
            "as -k a. Use hw.scattering just above the threshold."
        )
    return channel


@cached  # it is asked once for every energy
def _free_channels(system: System, term: Term) -> tuple[Channel, ...]:
    """The lowest channels, of a system whose forces let the fragments fly apart."""
    limits = [pair_limit(system, pair) for pair in system.pairs]
    if any(limits) or hyperradial_force(system).limit or confining_triples(system):
        raise Refusal(
            f"The forces of {system.name} do not vanish far away, so it has no free fragments. "
            "Remove any spring, trap or constant, or use hw.bound_states."
        )
    return lowest_channels(system, term, LISTED_CHANNELS)


def _has_charges(system: System) -> bool:
    return any(force.coulomb for _, force in forces_by_pair(system))


def _beyond_break_up(
    system: System, term: Term, energy: float, thresholds: list[float], *, break_up: bool
) -> str:
    """The message that says why this energy allows no collision, and what to do instead."""
    if thresholds:
        fact = f"energy={energy:.9g} is not below three-body break-up at 0."
        remedy = f"Choose an energy between {thresholds[0]:.9g} {system.units.energy} and 0"
    else:
        fact = (
            f"No pair of {system.name} is bound in the term {term}, so the only open channel is "
            "three-body break-up."
        )
        remedy = "Use hw.adiabatic_curves or hw.eigenphases"
    if system.by_wave:
        return f"{fact} With a `ByWave` force, break-up is beyond this method. {remedy}."
    if _has_charges(system):
        more = "; hw.eigenphases and hw.adiabatic_curves go on above it" if thresholds else ""
        return f"{fact} The break-up of charges is beyond this method. {remedy}{more}."
    if system.space < 3:
        return f"{fact} Break-up {PLACES[system.space]} is beyond this method. {remedy}."
    if break_up and thresholds:
        return f"{fact} {remedy}, or one above 0."
    if break_up:
        return f"{fact} Choose an energy above 0."
    return (
        f"{fact} Harmonics have no channels for free particles. {remedy}; or, for central forces, "
        "leave out K_max and `representation`."
    )
