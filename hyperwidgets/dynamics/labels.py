"""The names of three bodies' adiabatic curves, from where they end at large R."""

import math
from itertools import count as counting
from typing import Any

from ..model.schema import quantity
from ..model.system import System
from ..model.terms import Term
from ..representations.fragments.channels import MAX_CHANNELS, lowest_channels


def end_labels(system: System, term: Term, count: int) -> dict[str, Any]:
    """Curves of one symmetry do not cross, so they end in the channels in order."""
    if len(system.particles) != 3:
        return {}
    channels = lowest_channels(system, term, min(count, MAX_CHANNELS))
    missing = count - len(channels)
    labels = [channel.label(whole_shell=True) for channel in channels] + [""] * missing
    thresholds = [channel.threshold for channel in channels] + [math.nan] * missing
    columns = {
        "label": ("channel", labels),
        "threshold": quantity("channel", thresholds, "threshold", system.units.energy),
    }
    if _is_two_electron_atom(system):
        columns["correlation"] = ("channel", _correlation_labels(term, count))
    return columns


def _is_two_electron_atom(system: System) -> bool:
    """Two identical charges, on an opposite one that is no lighter."""
    if not system.is_coulomb or [len(same) for same in system.identical_sets] != [2]:
        return False
    first, second = system.identical_sets[0]
    electron, nucleus = system.particles[first - 1], system.particles[5 - first - second]
    return electron.charge * nucleus.charge < 0 and electron.mass <= nucleus.mass


def _correlation_labels(term: Term, count: int) -> list[str]:
    """(K, T) of Herrick and Sinanoglu with Lin's A, shell by shell.

    Far out the inner electron is a dipole of energy -3NK / (2ZR^2), so a shell's curves rise as K
    falls. Those of one K rise as T falls.
    """
    is_triplet = len(term.diagrams[0]) > 1
    least_T = int(term.parity != (-1) ** term.L)
    labels: list[str] = []
    for N in counting(1):
        shell = [
            (K, T)
            for T in range(least_T, min(term.L, N - 1) + 1)
            for K in range(T + 1 - N, N - T, 2)
        ]
        for K, T in sorted(shell, reverse=True):
            A = term.parity * (-1) ** (is_triplet + T) if K > term.L - N else 0
            labels.append(f"({K},{T}){'-0+'[A + 1]}")
        if len(labels) >= count or least_T > term.L:
            break
    return labels[:count]
