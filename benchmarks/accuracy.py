"""Computed against published values, each case in a new process.

Words on the command line run only the cases whose names hold one.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import hyperwidgets as hw
from tests import reference

from .measure import cold, table

HEADER = "Quantity", "Computed", "Its error", "Reference", "Miss", "CPU time", "Memory"


@dataclass(frozen=True)
class Case:
    """`compute()` returns (value, error) for each of the `references`, which map label to value."""

    name: str
    compute: Any
    references: dict[str, float]


def system_of(name):
    if name == "Malfliet-Tjon":
        return hw.System.named("triton").replace(potential=hw.potentials.MalflietTjon(), name=name)
    if name != "p p mu":
        return hw.System.named(name)
    proton = hw.Particle("p", reference.PPMU_MASS_RATIO, 1, 0.5)
    return hw.System([proton, proton, hw.Particle("mu", 1, -1, 0.5)])


def limits(name, term, states, **options):
    levels = hw.bound_states(system_of(name), term, count=max(states) + 1, **options)
    return [(float(levels.limit[n]), float(levels.limit_error[n])) for n in states]


def binding(name, K_max):
    return [(-float(hw.bound_states(system_of(name), "S", K_max=K_max).energy[0]), None)]


def nucleus(name, term):
    levels = hw.bound_states(system_of(name), term)
    size = hw.rms_radius(levels)
    energy = levels.limit.item(), levels.limit_error.item()
    return [energy, (size.radius.item(), size.radius_error.item())]


def reid_deuteron():
    levels = hw.bound_states(system_of("Reid deuteron"), "1+")
    results = (
        levels,
        hw.wave_shares(levels).sel(L=2),
        hw.multipole_moments(levels),
        hw.rms_radius(levels),
    )
    named = zip(results, ("limit", "probability", "quadrupole", "radius"), strict=True)
    return [(result[name].item(), result[f"{name}_error"].item()) for result, name in named]


def helium_contacts():
    levels = hw.bound_states(system_of("He"), "1S", tolerance=1e-10)
    means = [hw.contact_density(levels, pair) for pair in reference.HELIUM_CONTACTS]
    for function in (lambda a, b, c: (b**2 + c**2 - a**2) / 2, lambda a, b, c: 1 / (b * c)):
        means.append(hw.mean_value(levels, (1, 2, 3), function))
    return [(mean.value.item(), mean.value_error.item()) for mean in means]


def quartet_length():
    found = hw.scattering_length(system_of("Malfliet-Tjon"), "4S")
    return [(found.length.item(), found.length_error.item())]


def harmonics_less_gaussians():
    system = system_of("Volkov 4")
    harmonics = hw.bound_states(system, "S", K_max=36)
    gaussians = hw.bound_states(system, "S", representation="gaussians", tolerance=5e-4)
    return [((harmonics.limit - gaussians.limit).item(), None)]


def phase_shifts(name, energies):
    found = hw.scattering(system_of(name), "1S", energy=energies)
    return list(zip(found.phase_sum.values, found.phase_sum_error.values, strict=True))


def pole(name, term, near, method):
    found = hw.resonance(system_of(name), term, near=near, method=method)
    return [(found[part].item(), found[f"{part}_error"].item()) for part in ("position", "width")]


def level(name, term, **options):
    known = reference.COULOMB_LEVELS.get((name, term, 0), [reference.PPMU_ENERGY])[0]
    cutoffs = ", ".join(f"{option} = {value}" for option, value in options.items())
    compute = partial(limits, name, term, [0], **options)
    return Case(f"{name} {term} ({cutoffs})", compute, {"": known})


def resonance(name, term, method):
    position, width = reference.RESONANCES[name, term]
    compute = partial(pole, name, term, round(position, 2), method)
    return Case(f"{name} {term}, by {method}", compute, {"position": position, "width": width})


def volkov(A, K_max, known):
    compute = partial(binding, f"Volkov {A}", K_max)
    return Case(f"Volkov A = {A}, binding at K_max = {K_max}", compute, {"": known})


def minnesota(name, term):
    known = dict(zip(["energy", "rms radius"], reference.MINNESOTA[name], strict=True))
    return Case(f"Minnesota {name}", partial(nucleus, name, term), known)


_K = np.array(list(reference.HYDROGEN_PHASE_SHIFTS))
TABLES = {
    "Charges in harmonics": [
        *(level(name, "1S", K_max=160) for name in ("He", "H-", "Ps-", "p p mu")),
        level("He", "1Po", K_max=160),
    ],
    "Nuclei, in MeV and fm": [
        minnesota("triton", "2S"),
        minnesota("alpha", "1S"),
        Case(
            "Malfliet-Tjon triton",
            partial(limits, "Malfliet-Tjon", "2S", [0]),
            {"": reference.MALFLIET_TJON_TRITON},
        ),
        Case(
            "Malfliet-Tjon n-d quartet length",
            quartet_length,
            {"": reference.MALFLIET_TJON_QUARTET_LENGTH},
        ),
        Case(
            "Reid deuteron",
            reid_deuteron,
            dict(
                zip(["energy", "D share", "Q", "rms radius"], reference.REID_DEUTERON, strict=True)
            ),
        ),
        *(
            Case(
                f"Reid triton, tolerance = {tolerance}",
                partial(limits, "Reid triton", "1/2+", [0], tolerance=tolerance),
                {"": reference.REID_TRITON},
            )
            for tolerance in (0.005, None)
        ),
        Case("Volkov A = 4, harmonics less Gaussians", harmonics_less_gaussians, {"": 0.0}),
        *(volkov(A, K, reference.VOLKOV_BINDING[A][K]) for A, K in [(3, 40), (4, 30), (5, 16)]),
        volkov(6, 22, reference.VOLKOV_6_BINDING_AT_K_22),
    ],
    "Means": [
        Case(
            "He 1S means, tolerance = 1e-10",
            helium_contacts,
            {f"contact of {pair}": value for pair, value in reference.HELIUM_CONTACTS.items()}
            | reference.HELIUM_MEANS,
        ),
    ],
    "Phase shifts, in radians": [
        Case(
            "e + H 1S",
            partial(phase_shifts, "H-", -0.5 + _K**2 / 2),
            {f"k = {k}": phase for k, phase in reference.HYDROGEN_PHASE_SHIFTS.items()},
        ),
        Case(
            "e + He+ 1S at threshold",
            partial(phase_shifts, "He", [-2 + 1e-6]),
            {"": reference.HELIUM_ION_THRESHOLD_PHASE},
        ),
    ],
    "Resonances": [
        resonance(*key, method) for key in reference.RESONANCES for method in ("scaling", "phases")
    ],
}


def quietly(compute):
    warnings.simplefilter("ignore", hw.ConvergenceWarning)
    return compute()


def rows_of(case):
    run = cold(quietly, case.compute)
    cost = f"{run.cpu_seconds:.0f} s", f"{run.gigabytes:.1f} GB"
    for (label, known), (value, error) in zip(case.references.items(), run.value, strict=True):
        miss = abs(value - known)
        decimals = min(1 - int(np.floor(np.log10(error or miss))), 12)
        name = ", ".join(filter(None, [case.name, label]))
        stated = "" if error is None else f"{error:.0e}"
        yield name, f"{value:.{decimals}f}", stated, known, f"{miss:.0e}", *cost
        cost = "", ""


if __name__ == "__main__":
    for title, cases in TABLES.items():
        chosen = [c for c in cases if any(word in c.name for word in sys.argv[1:] or [""])]
        table(title, HEADER, (row for case in chosen for row in rows_of(case)))
