"""The continua of three bodies, and how far their waves reach under complex scaling."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ...model.forces.limits import confining_triples
from ...model.forces.of_system import hyperradial_force
from ...model.system import System
from ...model.terms import Term
from ...runtime.caching import cached
from .channels import LISTED_CHANNELS, lowest_channels
from .pairs import pair_limit

RESOLVED_MEMBERS = 12.5  # the principal quantum number up to which a Rydberg series is resolved


@dataclass(frozen=True)
class Continuum:
    """Far out its adiabatic curve is threshold + charge / R, in units of k^2."""

    threshold: float
    charge: float = 0.0

    @property
    def crowded_from(self) -> float:
        """The k^2 above which its Rydberg series is not resolved."""
        return self.threshold - (min(self.charge, 0) / (2 * RESOLVED_MEMBERS)) ** 2

    def decay_radius(self, start: float, k2: np.ndarray, angle: float, depth: float) -> float:
        """The R at which waves from `start` have fallen by `depth` e-foldings, at all these k^2.

        It is the WKB integral along R exp(i angle), for the energies next to the threshold, which
        decay most slowly. It is cut off at 10,000 times the start.
        """
        if math.isinf(self.threshold):
            return start
        below = np.minimum(k2[k2 < self.threshold], self.crowded_from).max(initial=-math.inf)
        above = k2[k2 >= self.threshold].min(initial=math.inf)
        radii, phase, ends = start * np.geomspace(1, 1e9, 400), cmath.exp(1j * angle), []
        for gap in filter(math.isfinite, (below - self.threshold, above - self.threshold)):
            rates = abs((phase * np.sqrt(gap - self.charge / (phase * radii))).imag)
            if gap < 0:  # inside the turning point a closed channel has a standing wave
                rates[radii < self.charge / gap] = 0
            decay = np.r_[0, np.cumsum((rates[1:] + rates[:-1]) / 2 * np.diff(radii))]
            ends.append(float(np.interp(depth, decay, radii)))
        return min(max(ends), 1e4 * start)


@cached
def continua(system: System, term: Term) -> tuple[Continuum, ...]:
    """One continuum for each of the lowest channels, in rising order, and last that of break-up."""
    to_k2, central = 2 / system.units.hbar2, hyperradial_force(system).limit
    if confining_triples(system):
        central = math.inf
    has_pairs = math.isfinite(central) and len(system.particles) == 3
    channels = lowest_channels(system, term, LISTED_CHANNELS) if has_pairs else ()
    of_pairs = [
        Continuum(to_k2 * (c.threshold + central), to_k2 * c.charge * math.sqrt(c.mass))
        for c in channels
    ]
    apart = sum(pair_limit(system, pair) for pair in system.pairs)
    return *of_pairs, Continuum(to_k2 * (apart + central))
