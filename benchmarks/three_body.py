"""Three-body levels, curves and eigenphases in elements, each case in a new process.

Words on the command line run only the cases whose names hold one.
"""

import sys
import warnings

import numpy as np

import hyperwidgets as hw
from tests import reference

from .measure import cold, table

HE_GROUND = reference.HELIUM_SERIES["1S"][:1]
# name, term, count, tolerance, and the reference values of the lowest levels
LEVELS = [
    ("He", "1S", 1, 1e-10, HE_GROUND),
    ("H-", "1S", 1, 1e-10, reference.COULOMB_LEVELS["H-", "1S", 0][:1]),
    ("Ps-", "1S", 1, 1e-10, reference.COULOMB_LEVELS["Ps-", "1S", 0][:1]),
    ("H2+", "1S", 1, 1e-10, reference.H2_ION_LEVELS["1S"][:1]),
    ("He", "1S", 10, 1e-8, (*reference.HELIUM_SERIES["1S"], *[np.nan] * 4, reference.HELIUM_10_1S)),
    ("He", "1S", 20, None, reference.HELIUM_SERIES["1S"]),
    ("He", "1Po", 4, 1e-8, reference.HELIUM_SERIES["1Po"]),
    ("He", "1D", 3, 1e-8, reference.HELIUM_SERIES["1D"]),
    ("H2+", "1S", 3, 1e-9, reference.H2_ION_LEVELS["1S"]),
    ("H2+", "3Po", 3, 1e-9, reference.H2_ION_LEVELS["3Po"]),
    ("HD+", "D", 3, 1e-9, ()),
    ("He trimer HFD-B", "S", 2, 2e-7, reference.HFD_B_TRIMER),
    ("Ar trimer", "S", 10, None, reference.MORSE_ARGON_TRIMER),
    ("Ar trimer LJ", "S", 10, None, ()),
]
# name, term, and an energy between the first two thresholds
PHASES = [
    ("He", "1S", -0.78),
    ("H-", "1S", -0.15),
    ("Ps-", "1S", -0.08),
    ("e+ H", "S", -0.26),
    ("H2+", "1S", -0.16),
    ("d t mu", "S", -98.0),
]


def system_of(name):
    if name == "H2+":
        proton = hw.Particle("p", reference.H2_ION_PROTON_MASS, 1, 0.5)
        return hw.System([proton, proton, hw.Particle("e", 1, -1, 0.5)])
    if name == "Ar trimer LJ":
        force = hw.potentials.LennardJones(83.26, 3.405)
        return hw.System([hw.Particle("Ar", 39.948)] * 3, force, units="spectroscopic")
    return hw.System.named(name)


def levels(name, term, **options):
    warnings.simplefilter("ignore", hw.ConvergenceWarning)
    found = hw.bound_states(system_of(name), term, **options)
    return found.limit.values, found.limit_error.values


def phase_error(name, term, energy):
    phases = hw.eigenphases(system_of(name), term, energy=energy)
    return phases.R.max().item(), phases.phase_error.max().item()


def curve_error():
    R = np.geomspace(0.5, 200, 40)
    return hw.adiabatic_curves(system_of("He"), "1S", R=R).potential_error.max().item()


def cost(run, floor):
    ratio = run.cpu_seconds / floor.cpu_seconds
    return f"{run.cpu_seconds:.0f} s", f"{ratio:.1f}", f"{run.gigabytes:.1f} GB"


def level_rows(cases, floor):
    for name, term, count, tolerance, known in cases:
        run = cold(levels, name, term, count=count, tolerance=tolerance)
        limits, errors = run.value
        miss = f"{np.nanmax(abs(limits[: len(known)] - known)):.0e}" if known else ""
        asked = "default" if tolerance is None else f"{tolerance:.0e}"
        found = f"{limits[0]:.13g}", f"{errors.max():.0e}", miss
        yield f"{name} {term}", count, asked, *found, *cost(run, floor)


def phase_rows(cases, floor):
    for name, term, energy in cases:
        run = cold(phase_error, name, term, energy)
        yield f"{name} {term}", energy, run.value[0], f"{run.value[1]:.0e}", *cost(run, floor)


def main(words):
    def chosen(cases):
        return [case for case in cases if not words or any(word in case[0] for word in words)]

    floor, costs = cold(levels, "He", "1S", K_max=160), ("Time", "Ratio", "Memory")
    miss = abs(floor.value[0][0] - HE_GROUND[0])
    print(f"Helium in harmonics at K_max = 160: {floor.cpu_seconds:.1f} s, {miss:.0e} off.")
    header = "System", "Levels", "Tolerance", "Lowest", "Largest error", "Largest miss", *costs
    table("Levels", header, level_rows(chosen(LEVELS), floor))
    header = "System", "Energy", "R_max", "Largest error, rad", *costs
    table("Eigenphases", header, phase_rows(chosen(PHASES), floor))
    curves = cold(curve_error)
    print(f"\nHelium's six lowest curves to R = 200: {curves.value:.0e},", *cost(curves, floor))


if __name__ == "__main__":
    main(sys.argv[1:])
