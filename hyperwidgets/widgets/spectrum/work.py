"""A spectrum, computed in the background: coarse first, then its lines, then across them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.collisions.scattering import open_between, rough_scattering, scattering
from ...dynamics.light.absorption import absorption_steps, photoabsorption
from ...dynamics.light.rules import final_terms, require_dipole
from ...dynamics.requests import Request
from ...model.system import System
from ...model.terms import Term
from ...representations.fragments.channels import lowest_channels
from ..common.continuum import Window, energy_scale, lowest_thresholds, tidy, windows
from ..common.energy import Scale, Span, above_ground
from ..common.refusals import or_refusal
from ..common.results import Result, code_of, computed

LIGHT, COLLISION = "photoabsorption", "scattering"

_POINTS = {LIGHT: 120, COLLISION: 36}  # apart from those across lines
_FIRST_POINTS = 14
_DRAWN_PHASE = 0.005  # radians
_DRAWN_SHARE = 0.004  # of the highest cross section
_SEARCHED_WINDOWS = 2
_MOST_WAVES = 5  # the wave number times the pair's size, in a range that is not the user's


@dataclass(frozen=True)
class Settings:
    """A `kind` or a `span` of None is to be chosen, the latter so that it holds `energy`."""

    system: System
    term: str
    kind: str | None
    span: Span | None
    accuracy: Mapping[str, Any]
    energy: float | None = field(default=None, compare=False)

    @property
    def cutoffs(self) -> dict[str, Any]:
        """The `accuracy` without the tolerance, whose unit depends on the call."""
        return {name: value for name, value in self.accuracy.items() if name != "tolerance"}


@dataclass(frozen=True, eq=False)
class Spectrum:
    """All that is known so far. `term` is that of the continuum; for light, the final one.

    The `windows` are drawn, and `searches` has the resonances of the first few. `limit` says why
    the curves stop short of the span, if they do.
    """

    settings: Settings
    kind: str
    term: str
    span: Span
    thresholds: list[float]
    windows: list[Window]
    ground: Scale | None
    limit: str = ""
    sections: Result[xr.Dataset] | None = None
    searches: tuple[Result[xr.Dataset] | str, ...] = ()
    final: bool = False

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
    yield (spectrum := replace(spectrum, sections=_first_sections(spectrum)))
    for window in spectrum.windows[:_SEARCHED_WINDOWS]:
        search = or_refusal(window.search, settings.system, spectrum.term, **settings.cutoffs)
        yield (spectrum := replace(spectrum, searches=(*spectrum.searches, search)))
    for sections in _sections(spectrum):
        yield (spectrum := replace(spectrum, sections=sections))
    yield replace(spectrum, final=True)


def phases_of(spectrum: Spectrum) -> Iterator[Result[xr.Dataset] | str]:
    """The collision in the continuum that light reaches, coarse first; or why there is none."""
    within, limit = _open_to_collisions(spectrum.settings, spectrum.term, spectrum.windows)
    if not within:
        yield limit
        return
    energies = replace(spectrum, windows=within).samples(_FIRST_POINTS)
    subject = spectrum.settings.system, spectrum.term
    if len(subject[0].particles) == 3:
        yield _rough_collision(spectrum, energies)
    yield or_refusal(computed, scattering, *subject, energy=energies, tolerance=_DRAWN_PHASE)


def _planned(settings: Settings, needs_ground: bool) -> Spectrum:
    system, kind, term, ground = settings.system, settings.kind, settings.term, None
    lowest_thresholds(system, term)  # which refuses too many particles at once
    if kind == LIGHT:
        require_dipole(system)
        if settings.cutoffs:
            raise ValueError("Photoabsorption is always converged. Leave out K_max, or scatter.")
    may_absorb = (
        kind != COLLISION and not settings.cutoffs and not or_refusal(require_dipole, system)
    )
    if may_absorb or needs_ground:
        *_, ground = above_ground(system, term)
    has_level = ground is not None and ground.is_level
    kind = kind or (LIGHT if may_absorb and has_level else COLLISION)
    if kind == LIGHT and not has_level:
        raise ValueError(
            f"{system.name} has no bound level in {term} that could absorb light. "
            "Choose another term, or scattering."
        )
    if kind == LIGHT:
        term = str(final_terms(system, Term.parse(term, system))[-1])
    thresholds = lowest_thresholds(system, term)
    span = settings.span or _usual_span(system, term, kind, thresholds)
    if settings.span is None and settings.energy is not None and settings.energy > thresholds[0]:
        span = min(span[0], settings.energy), max(span[1], settings.energy)
    within, limit = windows(thresholds, span), ""
    if kind == COLLISION:
        within, limit = _open_to_collisions(settings, term, within)
    if not within:
        raise ValueError(
            limit
            or "No channel is open in this range. Let it reach above the lowest threshold, "
            f"{thresholds[0]:.7g} {system.units.energy}."
        )
    if limit and settings.span is None:
        span, limit = (span[0], within[-1].thresholds[1]), ""
    return Spectrum(settings, kind, term, span, thresholds, within, ground, limit)


def _open_to_collisions(
    settings: Settings, term: str, candidates: list[Window]
) -> tuple[list[Window], str]:
    """The windows up to the first that `scattering` would refuse, and its reason."""
    if len(settings.system.particles) == 2:
        return candidates, ""
    request = _request(settings, term, None)
    for count, window in enumerate(candidates):
        if isinstance(refusal := or_refusal(open_between, request, window.high), str):
            return candidates[:count], refusal
    return candidates, ""


def _request(settings: Settings, term: str, tolerance: float | None) -> Request:
    return Request.of("collisions", settings.system, term, tolerance, **settings.cutoffs)


def _usual_span(system: System, term: str, kind: str, thresholds: list[float]) -> Span:
    """Up to the second threshold, and across it if a reaction opens there."""
    if len(thresholds) == 1:
        return 0.0, energy_scale(system)
    first, second = thresholds[:2]
    if not second:
        return first, -first
    channels = lowest_channels(system, Term.parse(term, system), len(thresholds))
    entrance, gap = channels[0], second - first
    if entrance.charge < 0:
        return second - 0.2 * gap, second  # where the Rydberg series of resonances lie
    # Heavy fragments would have too many wavelengths within the size of the pair.
    fastest = _MOST_WAVES**2 * abs(first) * system.reduced_mass(entrance.pair) / entrance.mass
    opening = {channel.pair for channel in channels if channel.threshold < second + 1e-6 * gap}
    top = (second + thresholds[2]) / 2 if kind == COLLISION and len(opening) > 1 else second
    return first, min(top, first + fastest)


def _accuracy(spectrum: Spectrum) -> dict[str, Any]:
    """Unless the user has set it, three bodies are solved to less than a pixel."""
    settings = spectrum.settings
    if len(settings.system.particles) == 2 or spectrum.sections is None:
        return dict(settings.accuracy)
    usual: dict[str, Any]
    if spectrum.kind == COLLISION:
        usual = {} if "K_max" in settings.accuracy else {"tolerance": _DRAWN_PHASE}
    else:
        highest = float(spectrum.sections.value.cross_section.max())
        usual = {"tolerance": float(f"{_DRAWN_SHARE * highest:.1g}") or None}
    return {**usual, **settings.accuracy}


def _first_sections(spectrum: Spectrum) -> Result[xr.Dataset]:
    settings = spectrum.settings
    if spectrum.kind == LIGHT or len(settings.system.particles) == 2:
        return next(_sections(spectrum))
    return _rough_collision(spectrum, spectrum.samples(_FIRST_POINTS))


def _rough_collision(spectrum: Spectrum, energies: list[float]) -> Result[xr.Dataset]:
    settings, term = spectrum.settings, spectrum.term
    code = code_of(scattering, settings.system, term, energy=energies, **settings.cutoffs)
    return Result(rough_scattering(_request(settings, term, _DRAWN_PHASE), energies), code)


def _sections(spectrum: Spectrum) -> Iterator[Result[xr.Dataset]]:
    settings, energies = spectrum.settings, spectrum.samples(_POINTS[spectrum.kind])
    subject, options = (settings.system, settings.term), _accuracy(spectrum)
    if spectrum.kind == COLLISION:
        yield computed(scattering, *subject, energy=energies, **options)
        return
    assert spectrum.ground is not None
    photons = [tidy(energy - spectrum.ground.zero) for energy in energies]
    options |= {"photon_energy": photons, "partial": False}
    code = code_of(photoabsorption, *subject, **options)
    for step in absorption_steps(*subject, **options):
        yield Result(step, code)
