"""A spectrum, computed in stages: coarse first, then its resonances, then densely across them."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import xarray as xr

from ...dynamics.bound.levels import bound_states
from ...dynamics.collisions.scattering import open_between, rough_scattering, scattering
from ...dynamics.light.absorber import Absorber
from ...dynamics.light.absorption import absorption_steps, photoabsorption, rough_absorption
from ...dynamics.light.rules import final_terms, require_dipole
from ...dynamics.requests import Request
from ...model.system import System
from ...model.terms import Term
from ...representations.fragments.channels import lowest_channels
from ...runtime.checks import Refusal
from ..common.export.code import Result, call_code, computed
from ..common.frame.jobs import pause_for_the_hand
from ..common.frame.refusals import or_refusal
from ..common.frame.traits import Span
from ..common.look.text import rounded, term_text
from ..common.views import continuum
from ..common.views.continuum import PIXEL_OF_PHASE, Window, distinct, lowest_thresholds, tidy
from ..common.views.energy import Scale, scale_above, scales_above_ground
from ..common.views.term_view import has_j
from .spectrum import COLLISION, LIGHT, Search, Settings, Spectrum

# Points apart from those across lines. Those of three bodies in light cost next to nothing.
_POINTS = {LIGHT: 120, COLLISION: 36}
_FIRST_POINTS, _PAIR_POINTS = 14, 28  # of a rough collision; of any rough curve of two bodies

_PIXEL = 0.004  # of the highest cross section
_BESIDE_A_SPIKE = 0.02  # the same, if a line is narrower than a pixel: its flanks are vertical
_KNOWN = 0.02  # of its width; a line with a smaller error is never sought again
_MARKED_LEVELS = 4  # of each final term
_MOST_WAVES = 5  # the wave number times the pair's size, in a range that is not the user's


def spectra(settings: Settings) -> Iterator[Spectrum]:
    """Yield ever better spectra, of which the last is final."""
    earlier, settings = settings.earlier, replace(settings, earlier=())  # or none would be freed
    if earlier:
        pause_for_the_hand()
    if same := [each for each in earlier if each.final and each.span == settings.span]:
        yield same[0]
        return
    guess = None if settings.has_picture else (yield from _guesses(settings))
    spectrum = _planned(settings, *_kind_and_ground(settings))
    if guess and guess.kind == spectrum.kind:
        spectrum = replace(spectrum, sections=guess.sections, has_curves=guess.has_curves)
    else:
        spectrum = _with_rough_sections(spectrum)
    yield spectrum
    known = [search for each in earlier for search in each.searches if search.is_sound]
    for window in spectrum.windows:
        for term in (term for term, opening in spectrum.terms.items() if opening < window.low):
            searches = *spectrum.searches, _search(settings, term, window, known)
            yield (spectrum := replace(spectrum, searches=searches))
    if spectrum.kind == LIGHT:
        yield (spectrum := replace(spectrum, levels=tuple(_levels(spectrum))))
    shown = 0
    if spectrum.kind == LIGHT and spectrum.lines and _is_solved_to_a_pixel(settings):
        shown = 2  # the pixel depends on the highest line, which the second step shows
        for sections in islice(_sections(spectrum, _accuracy(spectrum)), shown):
            yield (spectrum := replace(spectrum, sections=sections))
    for sections in islice(_sections(spectrum, _accuracy(spectrum)), shown, None):
        yield (spectrum := replace(spectrum, sections=sections))
    yield replace(spectrum, has_curves=True, final=True)


def final_collisions(spectrum: Spectrum, term: str) -> Iterator[tuple[Result[xr.Dataset], bool]]:
    """Yield the collision in a continuum that light reaches, and whether it is final."""
    settings = spectrum.settings
    windows = continuum.windows(lowest_thresholds(settings.system, term), spectrum.span)
    windows, limit = _open_to_collisions(settings, term, windows)
    if not windows:
        raise Refusal(limit or f"No channel of {term_text(term)} is open in this range.")
    searches = tuple(search for search in spectrum.searches if search.term == term)
    collision = replace(spectrum, kind=COLLISION, windows=windows, searches=searches)
    energies = collision.samples(_FIRST_POINTS)
    if settings.has_three_bodies:
        yield _rough_collision(settings, term, energies), False
    options = {"energy": energies, "tolerance": PIXEL_OF_PHASE}
    yield computed(scattering, settings.system, term, **options), True


def _guesses(settings: Settings) -> Generator[Spectrum, None, Spectrum | None]:
    """Yield the axes and then a rough curve, without waiting for the ground state to converge."""
    may_absorb, ground = _may_absorb(settings), None
    if settings.needs_ground:
        ground = next(scales_above_ground(settings.system, settings.term))
    absorbs = may_absorb and (ground is None or ground.is_level)
    try:
        guess = _planned(settings, settings.kind or (LIGHT if absorbs else COLLISION), ground)
        yield (guess := replace(guess, is_guess=may_absorb or settings.needs_ground))
        guess = _with_rough_sections(guess)
    except Refusal:
        if may_absorb:  # the kind may be wrong
            return None
        raise
    if ground and guess.kind == LIGHT:
        level = float(guess.sections.value.initial_energy)
        guess = replace(guess, ground=replace(ground, zero=level))
    yield guess
    return guess


def _may_absorb(settings: Settings) -> bool:
    lowest_thresholds(settings.system, settings.term)  # which refuses too many particles at once
    if has_j(settings.term, settings.system):
        if settings.has_three_bodies or settings.kind == LIGHT:
            raise Refusal(
                f"In a term with J, such as {term_text(settings.term)}, only the collision of two "
                "bodies is computed. Light, and collisions of three, need central forces."
            )
        return False
    if settings.kind == LIGHT:
        require_dipole(settings.system)
        if settings.cutoffs:
            raise Refusal("Photoabsorption is always converged. Leave out K_max, or scatter.")
    has_dipole = or_refusal(require_dipole, settings.system) is None
    return has_dipole and settings.kind != COLLISION and not settings.cutoffs


def _kind_and_ground(settings: Settings) -> tuple[str, Scale | None]:
    """Choose light, unless the user has chosen, wherever there is a level that can absorb it."""
    system, term, ground = settings.system, settings.term, None
    if _may_absorb(settings) and any(each.is_level for each in scales_above_ground(system, term)):
        absorber = Absorber.of(system, term)
        return LIGHT, scale_above(system, term, absorber.energy, absorber.energy_error)
    if settings.kind == LIGHT:
        raise Refusal(
            f"{system.name} has no bound level in {term} that could absorb light. "
            "Choose another term, or scattering."
        )
    if settings.needs_ground:
        *_, ground = scales_above_ground(system, term)
    return COLLISION, ground


def _planned(settings: Settings, kind: str, ground: Scale | None) -> Spectrum:
    """Find the final terms, their thresholds and the windows to draw, or refuse."""
    system, initial = settings.system, Term.parse(settings.term, settings.system)
    terms = list(map(str, final_terms(system, initial) if kind == LIGHT else [initial]))
    by_term = {term: lowest_thresholds(system, term) for term in terms}
    thresholds = distinct(chain(*by_term.values()))
    span = settings.span or _usual_span(system, terms[-1], kind, by_term[terms[-1]])
    if settings.span is None and settings.energy is not None and settings.energy > thresholds[0]:
        span = min(span[0], settings.energy), max(span[1], settings.energy)
    # A level may lie in the continuum of another term. Light only adds to its energy.
    floor = ground.zero if ground and kind == LIGHT else -math.inf
    windows, limit = continuum.windows(distinct(max(E, floor) for E in thresholds), span), ""
    if kind == COLLISION:
        windows, limit = _open_to_collisions(settings, settings.term, windows)
    if not windows:
        lowest = f"{max(thresholds[0], floor):.7g} {system.units.energy}"
        remedy = f"Let it reach above the lowest threshold, {lowest}."
        raise Refusal(limit or f"No channel is open in this range. {remedy}")
    if kind == COLLISION and settings.has_three_bodies and not lowest_channels(system, initial, 1):
        raise Refusal(
            f"No pair of {system.name} is bound in {initial}, and three free particles have no "
            "cross section. Look at their eigenphases."
        )
    if limit and settings.span is None:
        span, limit = (span[0], windows[-1].thresholds[1]), ""
    openings = {term: energies[0] for term, energies in by_term.items()}
    return Spectrum(settings, kind, openings, span, thresholds, windows, ground, limit)


def _usual_span(system: System, term: str, kind: str, thresholds: list[float]) -> Span:
    """Go up to the second threshold, and across it if a reaction opens there."""
    if len(thresholds) == 1:
        return 0.0, continuum.energy_scale(system)
    first, second = thresholds[:2]
    if not second:  # with a force by wave, break-up has no collision, and triples the time of light
        return first, 0.0 if system.by_wave else -first
    channels = lowest_channels(system, Term.parse(term, system), len(thresholds))
    entrance, gap = channels[0], second - first
    if entrance.charge < 0:
        return second - 0.2 * gap, second  # where the Rydberg series of resonances lie
    # Heavy fragments would have too many wavelengths within the size of the pair.
    fastest = _MOST_WAVES**2 * abs(first) * system.reduced_mass(entrance.pair) / entrance.mass
    opening = {channel.pair for channel in channels if channel.threshold < second + 1e-6 * gap}
    top = (second + thresholds[2]) / 2 if kind == COLLISION and len(opening) > 1 else second
    return first, min(top, first + fastest)


def _open_to_collisions(
    settings: Settings, term: str, windows: list[Window]
) -> tuple[list[Window], str]:
    """Return the windows up to the first that `scattering` would refuse, and its reason."""
    if settings.has_three_bodies:
        request = Request.of("collisions", settings.system, term, None, **settings.cutoffs)
        for count, window in enumerate(windows):
            if isinstance(refusal := or_refusal(open_between, request, window.high), str):
                return windows[:count], refusal
    return windows, ""


def _search(settings: Settings, term: str, window: Window, known: list[Search]) -> Search:
    """Take the lines from a known search around the window, unless a pixel shows their errors."""
    around = [
        replace(search, window=window)
        for search in sorted(known, key=lambda search: search.searched.low - search.searched.high)
        if search.term == term
        and search.searched.low <= window.low < window.high <= search.searched.high
    ]
    for search in around:
        unseen = max(window.narrowest, window.tolerance)
        if all(line.error <= max(unseen, _KNOWN * line.width) for line in search.lines):
            return search
    searched = window
    if around:  # a search finds only what is narrower than its window
        widest, room = around[0].searched, max(line.width for line in around[0].lines)
        low, high = max(window.low - room, widest.low), min(window.high + room, widest.high)
        searched = replace(window, low=tidy(low), high=tidy(high))
    whole = or_refusal(searched.search, settings.system, term, **settings.cutoffs)
    return Search(term, window, searched, whole)


def _levels(spectrum: Spectrum) -> Iterator[Result[xr.Dataset]]:
    """Yield the lowest levels of each term whose continuum begins inside the picture."""
    system, tolerance = spectrum.settings.system, rounded(spectrum.windows[0].narrowest, 1)
    options = {"count": _MARKED_LEVELS, "tolerance": tolerance}
    for term, opening in spectrum.terms.items():
        if spectrum.span[0] < tidy(opening) - tolerance:
            levels = or_refusal(computed, bound_states, system, term, **options)
            if isinstance(levels, Result):
                yield levels


def _is_solved_to_a_pixel(settings: Settings) -> bool:
    return settings.has_three_bodies and "tolerance" not in settings.accuracy


def _accuracy(spectrum: Spectrum) -> dict[str, Any]:
    accuracy = spectrum.settings.accuracy
    if not _is_solved_to_a_pixel(spectrum.settings) or "K_max" in accuracy:
        return accuracy
    if spectrum.kind == COLLISION:
        return {"tolerance": PIXEL_OF_PHASE, **accuracy}
    highest = float(spectrum.sections.value.cross_section.max())
    share = _BESIDE_A_SPIKE if spectrum.spikes else _PIXEL
    return {"tolerance": rounded(share * highest, 1) or None}


def _with_rough_sections(spectrum: Spectrum) -> Spectrum:
    settings, system, term = spectrum.settings, spectrum.settings.system, spectrum.settings.term
    if spectrum.kind == LIGHT:
        energies = spectrum.samples(_POINTS[LIGHT] if settings.has_three_bodies else _PAIR_POINTS)
        data, is_telling = rough_absorption(system, term, energies)
        photon = data.photon_energy.values
        code = call_code(photoabsorption, system, term, photon_energy=photon, partial=False)
        return replace(spectrum, sections=Result(data, code), has_curves=is_telling)
    if settings.has_three_bodies:
        sections = _rough_collision(settings, term, spectrum.samples(_FIRST_POINTS))
    else:
        energies = spectrum.samples(_PAIR_POINTS)
        sections = computed(scattering, system, term, energy=energies, **settings.accuracy)
    return replace(spectrum, sections=sections, has_curves=True)


def _rough_collision(settings: Settings, term: str, energies: list[float]) -> Result[xr.Dataset]:
    request = Request.of("collisions", settings.system, term, PIXEL_OF_PHASE, **settings.cutoffs)
    code = call_code(scattering, settings.system, term, energy=energies, **settings.cutoffs)
    return Result(rough_scattering(request, energies), code)


def _sections(spectrum: Spectrum, accuracy: dict[str, Any]) -> Iterator[Result[xr.Dataset]]:
    system, term = spectrum.settings.system, spectrum.settings.term
    energies = spectrum.samples(_POINTS[spectrum.kind])
    if spectrum.kind == COLLISION or spectrum.ground is None:
        yield computed(scattering, system, term, energy=energies, **accuracy)
        return
    options = {**accuracy, "photon_energy": [tidy(E - spectrum.ground.zero) for E in energies]}
    code = call_code(photoabsorption, system, term, **options, partial=False)
    for step in absorption_steps(system, term, **options):
        yield Result(step, code)
