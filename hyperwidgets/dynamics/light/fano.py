"""Fano's profile of a resonance in the absorption spectrum, from its pole (Fano 1961).

With e = 2 (E - position) / width, the cross section is a smooth background(e) plus
(A + B e) / (1 + e^2). The pole's residue gives A + iB = strength (q + i)^2, where the strength is
rho2 times the whole background. The part that does not interfere is read in the dip at e = -q.
The dip gives q and the strength a second time; the differences, their drift, are added to the
errors, since they show how far the formula's constants are not constant.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress, islice, repeat
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from ...model.system import System
from ...model.terms import Term
from ...representations.fragments.thresholds import continua_around
from ...representations.protocol import Profile
from ...runtime.checks import Refusal, finite_number
from ...runtime.refinement import ENERGY_TOLERANCE, Step, refine
from ...runtime.remarks import flag_unconverged
from ..requests import Variables, public_call, with_error
from .absorber import Absorber, disagreement
from .absorption import total_steps
from .fano_fit import MEANINGS, q_and_strength
from .rules import broken_rule, cross_section_factor, parsed_final

_NEAR = 0.4  # of the distance from the guess to the nearest threshold
_TOLERANCE = 1e-3  # of the width and of the shape's parameters
_ROUGH_STEPS = 3  # after which a pole that has not shown is taken not to exist


@public_call
def fano_profile(
    system: System,
    term: str,
    *,
    near: float,
    state: int = 0,
    final: str | None = None,
    tolerance: float | None = None,
    representation: str | None = None,
) -> xr.Dataset:
    """The line that a resonance makes in the absorption spectrum of a bound state.

    With e = 2 (E - position) / width, the cross section near it is
    background (1 - rho2 + rho2 (q + e)^2 / (1 + e^2)). The pole gives the position and the
    width, and its residue gives q and rho2 background. The part that does not interfere,
    (1 - rho2) background, is what is left in the dip near e = -q. Nothing is fitted.

    Parameters
    ----------
    term, state
        The initial level.
    near
        A guess of the resonance's total energy, as in `resonance`; not of the photon's.
    final
        The resonance's term. By default, all that light leads to are searched.
    tolerance
        The error allowed in the position and the width. The default is 1e-7 of the position. The
        width, q, `background` and `rho2` are always wanted to 1e-3.

    Returns
    -------
    `position`, `photon_energy`, `width`, `q`, `background` and `rho2`, each with its error. The
    formula takes q and the background as constants, and their errors include how far they are not.
    """
    near = finite_number(near, "near")
    absorber = Absorber.of(system, term, state, tolerance, representation)
    request = absorber.request

    def allowed(step: Step[np.ndarray]) -> np.ndarray:
        position, width, q, background, _ = abs(step.values)
        of_pole = request.tolerance or ENERGY_TOLERANCE * max(position, abs(absorber.energy))
        of_shape = _TOLERANCE * np.array([max(q, 1), background, 1])
        return np.r_[of_pole, min(of_pole, _TOLERANCE * width), of_shape]

    chosen, rough, finer = _nearest(absorber, near, final)
    refined = refine(_steps(absorber, chosen, rough, finer), allowed)
    values, errors = refined.history[-1], refined.error + refined.answer
    energy = system.units.energy
    variables: Variables = {}
    units = {"position": energy, "width": energy, "background": f"{system.units.length}^2"}
    for (name, meaning), value, error in zip(MEANINGS.items(), values, errors, strict=True):
        variables |= with_error(name, (), value, error, meaning, units.get(name))
    photon, photon_error = values[0] - absorber.energy, errors[0] + absorber.energy_error
    variables |= with_error("photon_energy", (), photon, photon_error, "photon energy", energy)
    details = {"final_term": str(chosen)}
    result = absorber.result("fano profile", variables, {}, refined.tolerance[0], **details)
    is_of_pole = np.arange(len(values)) < 2
    request.judged(result, refined, "The pole is", energy, where=is_of_pole)
    if missed := ", ".join(compress(MEANINGS, ~refined.converged & ~is_of_pole)):
        flag_unconverged(result, f"Not converged to {_TOLERANCE:g}: {missed}. See the errors.")
    return result


def _nearest(
    absorber: Absorber, near: float, final: str | None
) -> tuple[Term, list[Profile], Iterator[Profile | None]]:
    """The term with the nearest pole, the steps that found it, and those that are to come."""
    system, terms = absorber.system, list(absorber.finals)
    if final is not None:
        terms = [parsed_final(final, system)]
        if rule := broken_rule(absorber.request.problem.term, terms[0]):
            raise Refusal(f"Light does not lead to final={final!r}. {rule} Choose another term.")
    terms = [term for term in terms if near > max(absorber.finals[term], absorber.energy)]
    if not terms:
        raise Refusal(
            f"near={near:g} is below the continuum, which begins at "
            f"{absorber.energy + absorber.threshold:.9g} {system.units.energy}. Pass the total "
            "energy of a resonance above it, or use hw.transitions."
        )
    candidates = []
    for term in terms:
        below, above = absorber.finals[term], math.inf
        if len(system.particles) == 3:
            below, above = continua_around(system, term, near)
        half = _NEAR * min(near - max(below, absorber.energy), above - near)
        profiles = absorber.light.profile(term, absorber.energy, (near - half, near + half), near)
        if rough := [profile for profile in islice(profiles, _ROUGH_STEPS) if profile]:
            candidates.append((term, rough, profiles))
    if not candidates:
        raise Refusal(
            f"{system.name} has no resonance of {' or '.join(map(str, terms))} near the total "
            f"energy {near:g} {system.units.energy}. Find one with hw.resonances."
        )
    return min(candidates, key=lambda entry: abs(entry[1][-1].pole.energy - near))


def _steps(
    absorber: Absorber, final: Term, rough: list[Profile], finer: Iterator[Profile | None]
) -> Iterator[Step[np.ndarray]]:
    """Ever finer parameters, whose drift is the answer. Other terms add to the background."""
    position = rough[-1].pole.energy.real
    others = {
        term: low for term, low in absorber.finals.items() if term != final and low < position
    }
    rest: Iterator[Step[Any]] = repeat(Step(None, np.zeros(1), np.zeros(1)))
    if others:
        rest = total_steps(replace(absorber, finals=others), np.array([position - absorber.energy]))
    for profile, beside in zip(chain(rough, filter(None, finer)), rest, strict=False):
        forms = [
            _parameters(profile, form, absorber, float(beside.values[0].real))
            for form in range(len(profile.residues))
        ]
        values, errors, drifts = np.transpose(forms, (1, 0, 2))
        *_, background, rho2 = values[-1]
        of_pole, of_others = profile.pole.error, beside.error * np.array([1, rho2 / background])
        known = np.r_[of_pole.real, 2 * of_pole.imag, 0, of_others]
        apart, nested = disagreement(values), None
        if profile.nested is not None and len(forms) > 1:
            nested = np.r_[profile.nested, 2 * profile.nested, apart[2:]]
        yield Step(drifts[-1], values[-1], apart + errors[-1] + known, nested=nested)


def _parameters(profile: Profile, form: int, absorber: Absorber, beside: float) -> np.ndarray:
    """The parameters in one form of the dipole, along (value or error or drift, parameter).

    `beside` is the cross section into the other final terms.
    """
    pole = profile.pole.energy
    amplitude, background = _in_reduced_energy(profile, form, absorber)
    q, strength = q_and_strength(amplitude)
    readings, error = _at_the_dip(amplitude, background)
    if profile.one_channel and error > _TOLERANCE * strength:
        # The dip of a nearly Lorentzian line is out of reach, but one continuum interferes whole.
        readings, error = np.array([q, background(0) - strength, 0.0]), 0.0
    other_q, excess, incoherent = readings
    total = strength + incoherent + beside
    return np.array(
        [
            [pole.real, -2 * pole.imag, q, total, strength / total],
            [0, 0, 0, error, error * strength / total**2],
            [0, 0, abs(other_q - q), abs(excess), abs(excess) * (incoherent + beside) / total**2],
        ]
    )


def _in_reduced_energy(
    profile: Profile, form: int, absorber: Absorber
) -> tuple[complex, Polynomial]:
    """The cross section as (A + B e) / (1 + e^2) + background(e). Returns A + iB first.

    It is the dipole's strength times photon^p, with p = 1 for length and -1 for velocity. That
    factor goes into the residue at the pole, and what is left of it into the background.
    """
    at_pole, residue = profile.pole.energy - absorber.energy, profile.residues[form]
    photon, half_width = at_pole.real, -at_pole.imag
    powers = np.arange(profile.backgrounds.shape[1])
    smooth = Polynomial(profile.backgrounds[form] * half_width**powers)
    if form == 0:
        factor, left = at_pole, smooth * Polynomial([photon, half_width]) - residue
    else:
        inverse = Polynomial((-half_width / photon) ** powers / photon)
        factor, left = 1 / at_pole, inverse * (smooth + residue / at_pole)
    scale = cross_section_factor(absorber.system) / math.pi
    background = Polynomial(scale * left.coef[: len(powers)].imag)
    return scale * (factor * residue).conjugate() / half_width, background


def _at_the_dip(amplitude: complex, background: Polynomial) -> tuple[np.ndarray, float]:
    """Read from the dip: q, rho2 b less the residue's strength, (1 - rho2) b, and its error.

    (1 + e^2) sigma is a smooth b(e) times e^2 + 2 rho2 q e + 1 + rho2 (q^2 - 1), so its two
    nearest zeros give q and rho2. With one open channel they are real and coincide: rho2 = 1.
    The background's series is cut where it changes the result least.
    """
    if len(background) < 3:
        return np.zeros(3), math.inf
    readings, lorentz = [], Polynomial([1, 0, 1])
    for degree in range(len(background)):
        product = lorentz * background.cutdeg(degree) + [amplitude.real, amplitude.imag]
        zeros = product.roots()
        pair = Polynomial.fromroots(zeros[np.argsort(np.abs(zeros))[:2]])
        q, rho2 = q_and_strength(pair.coef[0].real - 1 + 1j * pair.coef[1].real)
        b = (product // pair)(0).real
        readings.append([q, rho2 * b - q_and_strength(amplitude)[1], (1 - rho2) * b])
    changes = abs(np.diff(readings, axis=0)[:, 2])
    errors = changes[:-1] + changes[1:]  # one term may be small by chance
    return np.array(readings[errors.argmin() + 2]), float(errors.min())
