"""Levels of two bodies against closed forms, and how their cost grows with their number."""

import time
from functools import partial

import numpy as np

import hyperwidgets as hw

from .measure import table


def on_a_centre(potential):
    return hw.System([hw.Particle("a", 1), hw.Particle("c", np.inf)], potential)


def hydrogen(count):
    return hw.System.named("H"), -0.5 / np.arange(1, count + 1) ** 2


def diatomic(count):
    """A Morse well that holds just so many levels."""
    size = count + 0.2
    system = on_a_centre(lambda r: size**2 * (np.exp(16 - 2 * r) / 2 - np.exp(8 - r)))
    return system, -((size - 0.5 - np.arange(count)) ** 2) / 2


def halo(s):
    system = on_a_centre(lambda r: -(1 + s) * (2 + s) / (2 * np.cosh(r) ** 2))
    return system, np.array([-(s**2) / 2])


def box(count):
    system = on_a_centre(lambda r: np.where((r > 1) & (r < 2), 0, np.inf))
    return system, (np.pi * np.arange(1, count + 1)) ** 2 / 2


def least_cpu_time(function, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def rows():
    for name, (system, exact) in [
        *((f"Morse well, all {count} levels", diatomic(count)) for count in (4, 40, 400)),
        *((f"Hydrogen, n ≤ {count}", hydrogen(count)) for count in (3, 30, 300)),
        ("Between two hard walls, 30 levels", box(30)),
        ("A halo, bound by 2e-7 of its well", halo(6e-4)),
    ]:
        solve = partial(hw.bound_states, system, "S", count=len(exact))
        levels = solve()
        miss, error = abs(levels.limit.values / exact - 1), levels.limit_error.values / abs(exact)
        yield name, f"{miss.max():.0e}", f"{error.max():.0e}", f"{least_cpu_time(solve):.2f} s"


if __name__ == "__main__":
    table("Two bodies", ("Levels", "Relative miss", "Stated error", "CPU time"), rows())
