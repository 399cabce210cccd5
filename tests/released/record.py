"""Calls of release 1.0 (commit febae95), and the form in which `release-1.0.json` records them.

The file is this module's output, run on a checkout of that commit. It must not be renewed from
later code.
"""

import inspect
import json
import warnings
from functools import cache

import numpy as np
import xarray as xr

import hyperwidgets as hw
from tests.results import one_of_each_kind

named = hw.System.named
HELIUM = named("He")
TRIMER = hw.System([hw.Particle("b", 1)] * 3, hw.potentials.Gaussian(-5, 1))
BARRIER = hw.System(
    [hw.Particle("a", 1), hw.Particle("b", np.inf)], lambda r: 7.5 * r**2 * np.exp(-r)
)
POSITIONS = [[[0.3, 0.1, 1], [0.5, -0.7, 0], [0, 0, 0]], [[1, 0, 0], [0, 1.2, 0.2], [0, 0.1, 0]]]
KEPT_VALUES = 12  # of each variable


def observables(levels):
    return {
        "levels": levels,
        "wave": hw.wave_function(levels, POSITIONS),
        "weights": hw.harmonic_weights(levels, "((1,3),2)"),
        "mean": hw.mean_value(levels, (1, 3), np.square),
        "distribution": hw.pair_distribution(levels, (1, 2), [0.5, 2]),
        "inertia": hw.moments_of_inertia(levels),
        "multipoles": hw.multipole_moments(levels),
    }


def along_R(**options):
    phases = hw.eigenphases(HELIUM, "1S", energy=-0.8, R_max=6, count=2, **options)
    return {
        "phases": phases,
        "crossings": hw.avoided_crossings(phases),
        "shape": hw.channel_shape(phases, R=3, channel=1),
    }


AT_A_CUTOFF = {
    "He": lambda: observables(hw.bound_states(HELIUM, "1S", K_max=40, count=2)),
    "He P": lambda: hw.bound_states(HELIUM, "3Po", K_max=21),
    "d t mu": lambda: hw.bound_states(named("d t mu"), "S", K_max=24, l_max=2),
    "Volkov 3": lambda: hw.bound_states(named("Volkov 3"), "S", K_max=24),
    "Volkov 4": lambda: hw.bound_states(named("Volkov 4"), "S", K_max=8),
    "H": lambda: hw.bound_states(named("H"), "P", K_max=1, count=2),
    "curves": lambda: hw.adiabatic_curves(HELIUM, "1Po", R=[1, 3, 5], count=3, K_max=21),
    "phases": lambda: along_R(K_max=24),
    "all harmonics": lambda: along_R(K_max=4, basis="harmonic", length_unit=0.7),
    "Z": lambda: hw.charge_matrix(named("e+ H"), "S", K_max=4, by="pair"),
    "k2": lambda: hw.k2_matrix(TRIMER, "S", energy=-1, R=[1, 2], K_max=6),
    "scattering": lambda: hw.scattering(named("H-"), "1S", energy=[-0.4, -0.3], K_max=80, R_max=14),
    "by scaling": lambda: hw.resonance(HELIUM, "1S", near=-0.78, K_max=40),
    "fragments": lambda: hw.fragmentation_channels(named("e+ H"), "Po"),
    "two bodies": lambda: hw.scattering(BARRIER, "P", energy=[1, 2]),
}
BY_DEFAULT = {
    "He": lambda: observables(hw.bound_states(HELIUM, "1S")),
    "H": lambda: hw.bound_states(named("H"), "S", count=2),
    "curves": lambda: hw.adiabatic_curves(HELIUM, "1S", R=[1, 2], count=2),
    "phases": along_R,
    "scattering": lambda: hw.scattering(named("H-"), "1S", energy=-0.3),
    "resonance": lambda: hw.resonance(HELIUM, "1S", near=-0.78),
    "two bodies": lambda: hw.resonance(BARRIER, "S", near=3.3, method="scaling"),
}


@cache
def results(calls, name):
    with warnings.catch_warnings(action="ignore", category=hw.ConvergenceWarning):
        found = {"cutoff": AT_A_CUTOFF, "default": BY_DEFAULT}[calls][name]()
    return found if isinstance(found, dict) else {"result": found}


def parameters(function):
    """Name, kind and default of each parameter; None if there is no signature."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.name} {p.kind.name} {p.default!r}".partition(" at 0x")[0] for p in listed]


def public_interface():
    """Each name, each member that a class defines, and each ready-made potential."""
    names = {name: getattr(hw, name) for name in hw.__all__}
    names |= {f"potentials.{n}": getattr(hw.potentials, n) for n in hw.potentials.__all__}
    for name, owner in list(names.items()):
        for base in owner.__mro__ if inspect.isclass(owner) else ():
            if base.__module__.startswith("hyperwidgets"):
                names |= {f"{name}.{m}": getattr(owner, m) for m in vars(base) if m[0] != "_"}
    return {name: parameters(thing) for name, thing in names.items()}


def variables_of(result):
    if isinstance(result, xr.DataArray):
        return {str(result.name): result.variable, **result.coords.variables}
    return dict(result.variables)


def sampled(variable):
    """A spread of its values, as a flat list that JSON can hold."""
    flat = variable.values.ravel()
    flat = flat[np.linspace(0, len(flat) - 1, min(len(flat), KEPT_VALUES)).astype(int)]
    if flat.dtype.kind not in "fc":
        return [str(value) for value in flat]
    numbers = np.r_[flat.real, flat.imag] if flat.dtype.kind == "c" else flat
    return [float(f"{number:.11g}") for number in numbers]


def layout(result):
    variables = variables_of(result)
    return {
        "attributes": sorted(result.attrs),
        "dimensions": {name: " ".join(variable.dims) for name, variable in variables.items()},
        "units": {name: v.attrs["units"] for name, v in variables.items() if "units" in v.attrs},
    }


def contents(result):
    return layout(result) | {
        "sizes": dict(result.sizes),
        "settings": {n: v for n, v in result.attrs.items() if n not in ("system_json", "warning")},
        "values": {name: sampled(variable) for name, variable in variables_of(result).items()},
    }


def record():
    def of(calls, names, describe):
        return {n: {k: describe(r) for k, r in results(calls, n).items()} for n in names}

    return {
        "interface": public_interface(),
        "kinds": {kind: layout(result) for kind, result in one_of_each_kind().items()},
        "cutoff": of("cutoff", AT_A_CUTOFF, contents),
        "default": of("default", BY_DEFAULT, layout),
    }


if __name__ == "__main__":
    sections = [
        f"{json.dumps(section)}: {{\n"
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        + "\n}"
        for section, entries in record().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
