"""Cross sections by the state in which the light leaves a fragment."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...model.refinement import Step, refine
from ...model.remarks import flag_unconverged
from ...model.schema import quantity
from ...model.terms import Term
from ...representations.fragments.channels import Channel, lowest_channels
from ...representations.fragments.continua import RESOLVED_CHANNELS
from ...representations.fragments.openings import LISTED_CHANNELS
from .absorber import Absorber, disagreement, flag_shortfall
from .rules import cross_sections

_ABOVE = 1e-8  # of a threshold, by which an energy on it is moved up

Fragment = tuple[tuple[int, int], int, int]
"""A pair, with the nodes and the l of its state."""


def partial_cross_sections(
    absorber: Absorber, result: xr.Dataset, tolerance: np.ndarray, is_crowded: np.ndarray
) -> None:
    """Add them to a result. Where one fragment state alone is open, it takes the total."""
    system, photon = absorber.system, result.photon_energy.values
    energies, units = absorber.energy + photon, system.units
    total, total_error = result.cross_section.values, result.cross_section_error.values
    fragments = _open_fragments(absorber, energies.max())
    labels = [channel.label() for channel in fragments.values()]
    openings = np.array([channel.threshold - absorber.energy for channel in fragments.values()])
    if len(system.particles) == 2:
        labels = [" + ".join(particle.name for particle in system.particles)]
        openings = np.array([absorber.threshold])
    values, errors = np.zeros((2, len(photon), len(labels)))
    values[:, :1], errors[:, :1] = total[:, None], total_error[:, None]
    is_shared = (photon[:, None] >= openings).sum(axis=1) > 1
    is_unknown = (is_shared & is_crowded) | ((energies >= 0) & (len(system.particles) == 3))
    values[is_unknown] = errors[is_unknown] = np.nan
    if (is_unknown & (energies < 0)).any():
        flag_unconverged(result, "Where lines or thresholds crowd, `partial` is not given.")
    if len(at := np.flatnonzero(is_shared & ~is_unknown)):
        refined = refine(
            _steps(absorber, photon[at], list(fragments), total[at], total_error[at]),
            lambda step: tolerance[at, None],
        )
        values[at], errors[at] = refined.history[-1], refined.error
        unit = result.cross_section.units
        flag_shortfall(result, absorber.request, refined, "Some partial cross sections are", unit)
    dims, area = ("photon_energy", "channel"), result.cross_section.units
    result["partial"] = quantity(dims, values, "partial cross section", area)
    result["partial_error"] = quantity(dims, errors, "its error", area)
    result.coords["channel"] = np.arange(len(labels))
    result.coords["label"] = ("channel", np.array(labels, str))
    result.coords["opening"] = quantity("channel", openings, "least photon energy", units.energy)


def _fragment(channel: Channel) -> Fragment:
    return channel.pair, channel.state.nodes, channel.state.l


def _channels(absorber: Absorber, final: Term) -> tuple[Channel, ...]:
    return lowest_channels(absorber.system, final, LISTED_CHANNELS)


def _open_fragments(absorber: Absorber, energy: float) -> dict[Fragment, Channel]:
    """One channel for each, in rising threshold. The lowest is always among them."""
    if len(absorber.system.particles) == 2:
        return {}
    channels = [
        c for final in absorber.finals for c in _channels(absorber, final)[:RESOLVED_CHANNELS]
    ]
    channels.sort(key=lambda channel: (channel.threshold, channel.state.l))
    return {_fragment(c): c for c in channels if c.threshold <= max(energy, channels[0].threshold)}


def _steps(
    absorber: Absorber,
    photon: np.ndarray,
    fragments: list[Fragment],
    total: np.ndarray,
    total_error: np.ndarray,
) -> Iterator[Step[None]]:
    """What their sum lacks of the total, which has been found another way, is part of the error."""
    series, places = [], []
    for final, threshold in absorber.finals.items():
        if len(at := np.flatnonzero(absorber.energy + photon > threshold)):
            energies = absorber.energy + photon[at]
            for channel in _channels(absorber, final):
                margin = _ABOVE * abs(channel.threshold)
                energies[abs(energies - channel.threshold) < margin] = channel.threshold + margin
            series.append(absorber.light.partial_absorption(final, energies - absorber.energy))
            places.append(at)
    for step in zip(*series, strict=False):
        forms = np.zeros((2, len(fragments), len(photon)))
        for at, absorbed in zip(places, step, strict=True):
            for channel, strengths in zip(absorbed.channels, absorbed.strengths.T, strict=True):
                if _fragment(channel) in fragments:
                    row = fragments.index(_fragment(channel))
                    forms[:, row, at] += cross_sections(photon[at], strengths.T)
        values = forms[-1]
        lacking = (abs(values.sum(axis=0) - total) - total_error).clip(0)
        yield Step(None, values.T, (disagreement(forms) + lacking * (values > 0)).T)
