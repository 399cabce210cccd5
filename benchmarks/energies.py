"""The first call, and each further energy, of the eigenphases and of scattering."""

import time

import numpy as np

import hyperwidgets as hw
from tests.reference import FIGURE_1_ENERGIES

from .measure import cold, table


def first_and_further(call, energies):
    """In seconds; the further time is the median."""
    times = []
    for energy in energies:
        start = time.perf_counter()
        call(energy)
        times.append(time.perf_counter() - start)
    return times[0], float(np.median(times[1:]))


def figure_1():
    plots, make, helium = [], hw.EigenphasePlot, hw.System.named("He")

    def show(energy):
        if not plots:
            plots.append(make(helium, "1S", energy=energy, in_eV=False))
        plots[0].energy = energy
        plots[0].wait()

    return first_and_further(show, np.linspace(*FIGURE_1_ENERGIES.values(), 21))


def electron_on_hydrogen():
    scatter, ion = hw.scattering, hw.System.named("H-")
    return first_and_further(lambda E: scatter(ion, "1S", energy=E), np.linspace(-0.3, -0.45, 9))


def rows():
    for name, function in [
        ("EigenphasePlot of helium, converged", figure_1),
        ("scattering of e + H", electron_on_hydrogen),
    ]:
        first, further = cold(function).value
        yield name, f"{first:.1f} s", f"{1e3 * further:.0f} ms"


if __name__ == "__main__":
    table("Kernel time, after the imports", ("Call", "First", "Each further energy"), rows())
