"""What a three-body force costs, as a ratio to the pair forces alone, in processor time."""

import time
import warnings
from functools import partial

import numpy as np

import hyperwidgets as hw
from hyperwidgets.runtime.caching import clear_cache

from .measure import table

REPEATS = 3
C9 = 467_000.0  # about helium's, in K bohr^9

SOFT = hw.System.named("He trimer")
HARD = hw.System.named("He trimer HFD-B")
FOUR = SOFT.replace(particles=SOFT.particles[:1] * 4)
FORCES = {
    "ThreeBodyGaussian": hw.potentials.ThreeBodyGaussian(0.3, 14),
    "AxilrodTeller": hw.potentials.AxilrodTeller(C9, 1.5),
    "A function": lambda r12, r13, r23: 0.5 * np.exp(-(r12 + r13 + r23) / 10),
}
WORK = {
    "Two levels": (SOFT, partial(hw.bound_states, count=2)),
    "Level with cores": (HARD, hw.bound_states),
    "Eigenphases": (SOFT, partial(hw.eigenphases, energy=-0.001)),
    "Collision": (SOFT, partial(hw.scattering, energy=-0.001)),
    "Recombination": (SOFT, partial(hw.recombination, energy=0.001)),
    "Level of four": (FOUR, hw.bound_states),
}


def seconds(work, system):
    """With an empty cache."""
    clear_cache()
    start = time.process_time()
    work(system, "S")
    return time.process_time() - start


def row(name, system, work):
    systems = [system, *(system.replace(three_body=force) for force in FORCES.values())]
    # In turn, so that a change in the machine's load touches all alike.
    alone, *others = np.min([[seconds(work, s) for s in systems] for _ in range(REPEATS)], axis=0)
    return name, f"{alone:.2f} s", *(f"{each / alone:.1f}" for each in others)


def main():
    warnings.simplefilter("error", hw.ConvergenceWarning)
    rows = (row(name, *job) for name, job in WORK.items())
    table("Helium atoms, at the default tolerance", ["Task", "Pairs alone", *FORCES], rows)


if __name__ == "__main__":
    main()
