"""A spectrum, computed in the background: coarse first, then its lines, then across them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

import hyperwidgets as hw

from ...dynamics.collisions.resonances import resonances
from ...dynamics.collisions.scattering import scattering
from ...dynamics.fragmentation import fragmentation_channels
from ...model.system import System
from ...model.terms import Term, dipole_partner
from ..common.continuum import Window, energy_scale, lowest_thresholds, tidy, windows
from ..common.energy import Scale, Span, above_ground
from ..common.refusals import or_refusal
from ..common.results import Result, code_of, computed

LIGHT, COLLISION = "photoabsorption", "scattering"

_EVEN_POINTS = {LIGHT: 160, COLLISION: 40}
_ROUGH_PHASE = 0.05  # radians, in the first picture of a collision
_MOST_WINDOWS = 4


@dataclass(frozen=True)
class Settings:
    """A `kind` or a `span` of None is to be chosen, the latter so that it holds `energy`."""

    system: System
    term: str
    kind: str | None
    span: Span | None
    accuracy: Mapping[str, Any]
    energy: float | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """All that is known so far. `term` is that of the continuum; for light, the final one."""

    settings: Settings
    kind: str
    term: str
    span: Span
    thresholds: list[float]
    ground: Scale | None
    sections: Result[xr.Dataset] | None = None
    searches: tuple[Result[xr.Dataset] | str, ...] = ()
    final: bool = False

    @property
    def windows(self) -> list[Window]:
        """The stretches between thresholds that are drawn."""
        return windows(self.thresholds, self.span)[:_MOST_WINDOWS]

    @property
    def found(self) -> list[Result[xr.Dataset]]:
        """The results of `resonances`, one for each window in which it could search."""
        return [search for search in self.searches if isinstance(search, Result)]

    @property
    def lines(self) -> list[xr.Dataset]:
        """Each resonance, in rising order."""
        results = [search.value for search in self.found]
        return [r.isel(resonance=n) for r in results for n in range(r.sizes["resonance"])]

    @property
    def energies(self) -> np.ndarray:
        """The total energies of `sections`."""
        assert self.sections is not None
        found = self.sections.value
        if self.kind == LIGHT:
            return np.asarray(found.photon_energy.values + float(found.initial_energy))
        return found.energy.values

    def samples(self, even_points: int) -> list[float]:
        """Energies in every window, dense across each line."""
        length, lines = self.span[1] - self.span[0], [search.value for search in self.found]
        counts = [max(round(even_points * (w.high - w.low) / length), 6) for w in self.windows]
        return [E for w, n in zip(self.windows, counts, strict=True) for E in w.energies(n, lines)]


def spectra(settings: Settings, needs_ground: bool) -> Iterator[Spectrum]:
    """Ever better ones, of which the last is final."""
    spectrum = _planned(settings, needs_ground)
    first = next(_sections(spectrum, rough=True))
    yield (spectrum := replace(spectrum, sections=first))
    for window in spectrum.windows:
        subject, ends = (settings.system, spectrum.term), (window.low, window.high)
        cutoffs = {name: value for name, value in settings.accuracy.items() if name != "tolerance"}
        search = or_refusal(computed, resonances, *subject, window=ends, **cutoffs)
        yield (spectrum := replace(spectrum, searches=(*spectrum.searches, search)))
    for sections in _sections(spectrum, rough=False):
        yield (spectrum := replace(spectrum, sections=sections))
    yield replace(spectrum, final=True)


def phases_of(spectrum: Spectrum) -> Result[xr.Dataset]:
    """The collision in the continuum that light reaches."""
    settings, energies = spectrum.settings, spectrum.samples(_EVEN_POINTS[COLLISION] // 2)
    cutoffs = {name: value for name, value in settings.accuracy.items() if name != "tolerance"}
    return computed(scattering, settings.system, spectrum.term, energy=energies, **cutoffs)


def _planned(settings: Settings, needs_ground: bool) -> Spectrum:
    system, kind, ground = settings.system, settings.kind, None
    lowest_thresholds(system, settings.term)  # which refuses too many particles at once
    may_absorb = kind == LIGHT or (kind is None and _has_dipole(system))
    if may_absorb or needs_ground:
        *_, ground = above_ground(system, settings.term)
    if kind is None:
        kind = LIGHT if may_absorb and ground and ground.is_level else COLLISION
    if kind == LIGHT and not (ground and ground.is_level):
        raise ValueError(
            f"{system.name} has no bound level in {settings.term} that could absorb light. "
            "Choose another term, or scattering."
        )
    term = dipole_partner(Term.parse(settings.term, system)) if kind == LIGHT else settings.term
    thresholds = lowest_thresholds(system, term)
    span = settings.span or _usual_span(system, term, kind, thresholds)
    if settings.span is None and settings.energy is not None and settings.energy > thresholds[0]:
        span = min(span[0], settings.energy), max(span[1], settings.energy)
    spectrum = Spectrum(settings, kind, term, span, thresholds, ground)
    if not spectrum.windows:
        raise ValueError(
            f"No channel is open in this range. Let it reach above the lowest threshold, "
            f"{thresholds[0]:.7g} {system.units.energy}."
        )
    return spectrum


def _has_dipole(system: System) -> bool:
    return len({particle.charge / particle.mass for particle in system.particles}) > 1


def _usual_span(system: System, term: str, kind: str, thresholds: list[float]) -> Span:
    """Under the second threshold, where the lines are; and across it if a reaction opens there."""
    if len(thresholds) == 1:
        return 0.0, energy_scale(system)
    first, second = thresholds[:2]
    gap = second - first
    if not second:
        return first, -first
    if kind == COLLISION:
        channels = fragmentation_channels(system, term, count=len(thresholds))
        if len(set(channels.tree.values[channels.threshold.values <= second + 1e-6 * gap])) > 1:
            return first, second + 0.5 * (thresholds[2] - second)
    return second - 0.2 * gap, second


def _sections(spectrum: Spectrum, *, rough: bool) -> Iterator[Result[xr.Dataset]]:
    settings, energies = spectrum.settings, spectrum.samples(_EVEN_POINTS[spectrum.kind])
    subject, options = (settings.system, settings.term), dict(settings.accuracy)
    if spectrum.kind == COLLISION:
        options |= {"tolerance": _ROUGH_PHASE} if rough else {}
        yield computed(scattering, *subject, energy=energies, **options)
        return
    from ...dynamics.light.absorption import absorption_steps

    assert spectrum.ground is not None
    photons = [tidy(energy - spectrum.ground.zero) for energy in energies]
    options |= {"photon_energy": photons, "partial": False}
    code = code_of(hw.photoabsorption, *subject, **options)
    for step in absorption_steps(*subject, **options):
        yield Result(step, code)
