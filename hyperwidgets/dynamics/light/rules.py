"""Selection rules, and the constants that turn a strength into what is measured."""

import math

import numpy as np
from scipy import constants

from ...model.spaces import coupled_orbits
from ...model.system import System
from ...model.terms import Term
from ...runtime.checks import Refusal

_HARTREE_IN_EV = constants.value("Hartree energy in eV")
_HBAR_IN_EV_S = constants.value("reduced Planck constant in eV s")


def cross_section_factor(system: System) -> float:
    """The cross section over the photon's energy and the strength per unit of energy.

    The light is polarized along one of the directions in which the particles move.
    """
    return 4 * math.pi**2 * constants.alpha / system.space


def cross_sections(system: System, photon: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Cross sections from strengths (form, energy), whose velocity form holds photon^2."""
    return (
        cross_section_factor(system) * strengths * np.array([photon, 1 / photon])[: len(strengths)]
    )


def oscillator_strength(system: System, energy: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """2 m E S / (space hbar^2) with the electron's mass, for which m e^4 / hbar^2 is a hartree."""
    units = system.units
    return 2 / system.space * _HARTREE_IN_EV / units.eV / units.coulomb**2 * energy * strength


def emission_rate(system: System, energy: np.ndarray, f: np.ndarray) -> np.ndarray:
    """2 alpha E^2 |f| (space / 3) / (m c^2 hbar), per second and into empty space.

    f is averaged over the upper level's M.
    """
    units, f = system.units, f * system.space / 3
    rest_energy = _HARTREE_IN_EV / constants.alpha**2
    return 2 * constants.alpha * (energy * units.eV) ** 2 * abs(f) / (rest_energy * _HBAR_IN_EV_S)


def require_dipole(system: System) -> None:
    """Refuse particles that a uniform field moves as one."""
    ratios = np.divide(system.charges, system.masses)
    if np.ptp(ratios) <= 1e-12 * abs(ratios).max():
        cause = "have the same charge for their mass" if ratios.any() else "that move are neutral"
        raise Refusal(
            f"{system.name} has no dipole: all its particles {cause}, so light cannot stir their "
            "relative motion. Give a particle another charge or mass."
        )


def parsed_final(final: str, system: System) -> Term:
    term = Term.parse(final, system)
    if term.J is not None:
        raise Refusal(f"final={final!r} has a J, and light is computed for terms with L. Name one.")
    return term


def broken_rule(initial: Term, final: Term) -> str:
    """The selection rule that forbids the transition; empty if none does."""
    if not initial.has_spins_of(final):
        return "The dipole does not act on spin, so the multiplicity and exchange symmetry stay."
    if initial.space == 2:
        return "" if abs(initial.L - final.L) == 1 else "|M| must change by 1."
    if initial.parity == final.parity:
        return "The parity must change (Laporte's rule)."
    if abs(initial.L - final.L) > 1:
        return "L can change by at most 1."
    if initial.L == final.L == 0:
        return "L = 0 cannot go to L = 0."
    return ""


def final_terms(system: System, term: Term) -> list[Term]:
    """The terms that the dipole reaches. Unnatural parity takes L > 0 and three particles."""
    if system.space < 3:
        orbits = coupled_orbits(system.space, term.L, 1)
        if len(system.particles) == 2:
            orbits = [(L, parity) for L, parity in orbits if parity == (-1) ** L]
        return [term.with_orbit(*orbit) for orbit in orbits]
    terms, parity = [], -term.parity
    for L in range(abs(term.L - 1), term.L + 2):
        if parity == (-1) ** L or (L > 0 and len(system.particles) > 2):
            terms.append(term.with_orbit(L, parity))
    return terms
