"""Computed against published values, each case in a new process. Rewrites docs/accuracy.md.

Words on the command line run only the cases whose names hold one, and leave the page alone.
"""

import sys
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hyperwidgets as hw
from tests import reference

from .measure import cold, verdict

PAGE = Path(__file__).parent.parent / "docs" / "accuracy.md"
MARK = "<!-- The tables below are written by `./run bench accuracy`. -->"
HEADER = "Quantity", "Computed", "Its error", "Reference", "Miss", "Target", "Time", "Memory", ""


@dataclass(frozen=True)
class Case:
    """`compute()` returns (value, error) for each of the `references`, which map label to value."""

    name: str
    compute: Any
    references: dict[str, float]
    tolerance: Any
    seconds: float = np.inf
    gigabytes: float = 2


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


def quartet_length():
    found = hw.scattering_length(system_of("Malfliet-Tjon"), "4S")
    return [(found.length.item(), found.length_error.item())]


def harmonics_less_gaussians():
    system = system_of("Volkov 4")
    harmonics = hw.bound_states(system, "S", K_max=36)
    gaussians = hw.bound_states(system, "S", representation="gaussians", tolerance=5e-4)
    return [((harmonics.limit - gaussians.limit).item(), None)]


def distances():
    levels = hw.bound_states(system_of("Ps-"), "1S", K_max=240, l_max=4)
    means = (hw.mean_value(levels, pair, lambda r: r) for pair in [(1, 2), (1, 3)])
    return [(mean.limit.item(), mean.limit_error.item()) for mean in means]


def efimov():
    # At this depth a Gaussian well has an infinite scattering length.
    system = hw.System([hw.Particle("b", 1)] * 3, hw.potentials.Gaussian(-2.684004651, 1))
    R = np.array([14.0, 20, 28])
    curve = hw.adiabatic_curves(system, "S", R=R, count=1, K_max=360, l_max=0).potential[:, 0]
    return [(np.polyfit(1 / R, np.sqrt(-2 * R**2 * curve.values - 0.25), 2)[-1], None)]


def phase_shifts(name, energies):
    found = hw.scattering(system_of(name), "1S", energy=energies)
    return list(zip(found.phase_sum.values, found.phase_sum_error.values, strict=True))


def pole(name, term, near, method):
    found = hw.resonance(system_of(name), term, near=near, method=method)
    return [(found[part].item(), found[f"{part}_error"].item()) for part in ("position", "width")]


def level(name, term, state, tolerance, seconds, gigabytes=1, **options):
    known = reference.COULOMB_LEVELS.get((name, term, state), [reference.PPMU_ENERGY])[0]
    cutoffs = ", ".join(f"{option} = {value}" for option, value in options.items())
    label = f"{name} {term}{', second level' * state} ({cutoffs})"
    compute = partial(limits, name, term, [state], **options)
    return Case(label, compute, {"": known}, tolerance, seconds, gigabytes)


def resonance(name, term, method):
    position, width = reference.RESONANCES[name, term]
    is_2s2 = (name, term) == ("He", "1S")
    tolerance = (1e-5, 0.005 * width) if is_2s2 else (2e-5, 0.02 * width)
    compute = partial(pole, name, term, round(position, 2), method)
    references = {"position": position, "width": width}
    return Case(f"{name} {term}, by {method}", compute, references, tolerance, 30)


def volkov(A, K_max, seconds):
    known = {"": reference.VOLKOV_BINDING[A][K_max]}
    compute = partial(binding, f"Volkov {A}", K_max)
    return Case(f"Volkov A = {A}, binding at K_max = {K_max} (MeV)", compute, known, 0.002, seconds)


def minnesota(name, term, tolerance):
    known = dict(zip(["energy", "rms radius"], reference.MINNESOTA[name], strict=True))
    return Case(f"Minnesota {name}", partial(nucleus, name, term), known, [tolerance, 0.01], 60)


_K = np.array(list(reference.HYDROGEN_PHASE_SHIFTS))
TABLES = {
    "Coulomb bound states": [
        level("He", "1S", 0, 1e-8, 10, K_max=160),
        level("He", "1S", 1, 1e-4, 10, K_max=160),
        level("He", "3S", 0, 1e-4, 10, K_max=160),
        level("He", "1Po", 0, 1e-4, np.inf, 2, K_max=160),
        level("H-", "1S", 0, 1e-6, 10, K_max=160),
        level("Ps-", "1S", 0, 1e-6, 10, K_max=160),
        level("p p mu", "1S", 0, 1e-5, 10, K_max=160),
        level("H2+", "1S", 0, 1e-4, 300, 2, K_max=1000, l_max=2),
        level("Ps2", "1S", 0, 5.2e-4, 300, 2, K_max=44, l_max=2),
        level("Li", "2S", 0, 7.5e-3, 300, 2, K_max=64, l_max=0),
        level("Li", "2S", 0, 7.5e-3, 300, 2, K_max=60, l_max=1),
        Case(
            "Ps- mean distance (K_max = 240, l_max = 4)",
            distances,
            reference.PS_MINUS_DISTANCES,
            1e-3,
        ),
    ],
    "Short-range forces": [
        volkov(3, 40, 2),
        volkov(4, 30, 30),
        volkov(5, 16, 180),
        volkov(6, 12, 300),
        Case(
            "He trimer (K_max = 180, l_max = 0; kelvin)",
            partial(limits, "He trimer", "S", [0, 1], K_max=180, l_max=0),
            dict(zip(["ground", "excited"], reference.HELIUM_TRIMER, strict=True)),
            0.01 * np.abs(reference.HELIUM_TRIMER),
        ),
        Case("Efimov s0, from an adiabatic curve", efimov, {"": reference.EFIMOV_S0}, 0.01),
    ],
    "Nuclei, in MeV and fm": [
        minnesota("triton", "2S", 0.005),
        minnesota("alpha", "1S", 0.03),
        Case(
            "Malfliet-Tjon triton",
            partial(limits, "Malfliet-Tjon", "2S", [0]),
            {"": reference.MALFLIET_TJON_TRITON},
            0.01,
        ),
        Case(
            "Malfliet-Tjon n-d quartet length",
            quartet_length,
            {"": reference.MALFLIET_TJON_QUARTET_LENGTH},
            0.02,
        ),
        Case("Volkov A = 4, harmonics less Gaussians", harmonics_less_gaussians, {"": 0.0}, 1e-3),
        Case(
            "Volkov A = 6, binding at K_max = 22",
            partial(binding, "Volkov 6", 22),
            {"": reference.VOLKOV_6_BINDING_AT_K_22},
            0.002,
        ),
    ],
    "Phase shifts, in radians, with default settings": [
        Case(
            "e + H 1S",
            partial(phase_shifts, "H-", -0.5 + _K**2 / 2),
            {f"k = {k}": phase for k, phase in reference.HYDROGEN_PHASE_SHIFTS.items()},
            0.003,
            30,
        ),
        Case(
            "e + He+ 1S at threshold",
            partial(phase_shifts, "He", [-2 + 1e-6]),
            {"": reference.HELIUM_ION_THRESHOLD_PHASE},
            0.003,
        ),
    ],
    "Resonances, with default settings": [
        resonance(*key, method) for key in reference.RESONANCES for method in ("scaling", "phases")
    ],
}


def quietly(compute):
    warnings.simplefilter("ignore", hw.ConvergenceWarning)
    return compute()


def rows_of(case):
    run = cold(quietly, case.compute)
    allowed = f" (< {case.seconds:g})" if np.isfinite(case.seconds) else ""
    cost = f"{run.seconds:.1f} s{allowed}", f"{run.gigabytes:.1f} GB"
    affordable = run.seconds < case.seconds and run.gigabytes < case.gigabytes
    tolerances = np.broadcast_to(case.tolerance, len(case.references))
    results = zip(case.references.items(), run.value, tolerances, strict=True)
    for n, ((label, known), (value, error), tolerance) in enumerate(results):
        miss, decimals = abs(value - known), 2 - int(np.floor(np.log10(tolerance)))
        yield (
            ", ".join(filter(None, [case.name, label])),
            f"{value:.{decimals}f}",
            "" if error is None else f"{error:.0e}",
            f"{known:.{min(decimals, len(str(known).partition('.')[2]))}f}",
            f"{miss:.0e}",
            f"{tolerance:.1e}".replace(".0e", "e"),
            *(cost if n == 0 else ("", "")),
            verdict(miss <= tolerance and affordable),
        )


def main(words):
    lines = []
    for title, cases in TABLES.items():
        lines += ["", f"## {title}", "", f"| {' | '.join(HEADER)} |", "|" + "---|" * len(HEADER)]
        for case in cases:
            if not words or any(word in case.name for word in words):
                rows = [f"| {' | '.join(row)} |" for row in rows_of(case)]
                print(*rows, sep="\n", flush=True)
                lines += rows
    if not words:
        prose = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
        PAGE.write_text(prose + "\n".join([MARK, *lines]) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
