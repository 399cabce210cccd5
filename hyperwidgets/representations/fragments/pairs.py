"""The bound states of one pair, as functions of its Jacobi vector's length."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import eval_genlaguerre

from ...model.scales import asymptote, scales_of, total_potential
from ...model.system import Pair, System, distinct_waves
from ...model.terms import Term
from ..harmonics.sizes import plan_channels
from ..harmonics.solver import solve_levels
from ..harmonics.space import ChannelSpace

_TAIL = 1e-6  # of the norm, beyond a state's extent


@dataclass(frozen=True, eq=False)
class PairState:
    """`wave(xi)` gives the normalised u and its slope, which are negligible beyond `end`."""

    l: int
    nodes: int
    energy: float
    wave: Callable[[np.ndarray], np.ndarray]
    end: float

    @cached_property
    def extent(self) -> float:
        xi = np.linspace(self.end, 0, 2000, endpoint=False)
        beyond = np.cumsum(self.wave(xi)[0] ** 2)
        return float(xi[np.argmax(beyond > _TAIL * beyond[-1])])


def pair_limit(system: System, pair: Pair) -> float:
    """The pair's energy when it is far apart."""
    far, waves = scales_of(system).far, distinct_waves(system, pair)
    return min(asymptote(total_potential(system, pair, wave), far) for wave in waves)


@lru_cache(maxsize=256)
def pair_states(two: System, l: int, count: int) -> tuple[PairState, ...]:
    """The lowest bound states of two particles at one l; fewer than `count` if no more exist."""
    if two.is_coulomb:
        # The closed form keeps each shell exactly degenerate, and saves 0.1 s for each l.
        return tuple(
            _hydrogenic(two, l, n) for n in range(count * (two.coulomb_strength((1, 2)) < 0))
        )
    term = Term(l, (-1) ** l, ((1, 1) if l % 2 else (2,),) * len(two.identical_sets))
    levels = solve_levels(ChannelSpace(plan_channels(two, term, l)), count)
    grid, limit = levels.grid, pair_limit(two, (1, 2))

    def state(nodes: int) -> PairState:
        u = levels.states[l][nodes, :, 0] / np.sqrt(grid.weights)
        u = u * np.sign(u[np.argmax(abs(u) > 1e-3 * abs(u).max())])

        def wave(xi: np.ndarray) -> np.ndarray:
            return np.array([grid.interpolate(u, xi, derivative) for derivative in (0, 1)])

        return PairState(l, nodes, float(levels.energies[-1, nodes]), wave, grid.edges[-1])

    return tuple(state(nodes) for nodes in range(count) if levels.energies[-1, nodes] < limit)


def _hydrogenic(two: System, l: int, nodes: int) -> PairState:
    n, strength = nodes + l + 1, -two.coulomb_strength((1, 2)) * math.sqrt(two.reduced_mass((1, 2)))
    length = n * two.units.hbar2 / (2 * strength)
    norm = math.sqrt(math.factorial(nodes) / (2 * n * length * math.factorial(n + l)))

    def wave(xi: np.ndarray) -> np.ndarray:
        x = xi / length
        polynomial = eval_genlaguerre(nodes, 2 * l + 1, x)
        slope = -eval_genlaguerre(nodes - 1, 2 * l + 2, x) if nodes else 0
        inner = [x * polynomial, ((l + 1 - x / 2) * polynomial + x * slope) / length]
        return norm * x**l * np.exp(-x / 2) * np.array(inner)

    energy = -(strength**2) / (2 * two.units.hbar2 * n**2)
    return PairState(l, nodes, energy, wave, length * (40 + 8 * n))
