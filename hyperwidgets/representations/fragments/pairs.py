"""The bound states u(xi) of one pair, where xi = sqrt(mu) r is its Jacobi vector's length."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...model.forces.force import Force
from ...model.forces.of_system import hyperradial_force, pair_force, pair_forces
from ...model.forms.non_central import summed_parts
from ...model.j_terms import waves_of_pair
from ...model.parameters import Rescaled
from ...model.spaces import barrier_momentum
from ...model.survey.survey import Survey
from ...model.system import Pair, System, k2_per_energy_of, pair_parts
from ...model.terms import Term
from ...model.waves import JWave
from ...radial.equations.matrix_function import MatrixFunction
from ...radial.equations.surveyed import RadialEquations, matrix_survey
from ...radial.levels.adaptive import solved_levels
from ...runtime.caching import cached, cached_growing
from ...runtime.functions import CheckedFunction, with_breaks


@dataclass(frozen=True, eq=False)
class PairState:
    """`wave(xi)` gives the normalised u and its slope. Past `end`, u is below 1e-9 of its peak."""

    l: int
    nodes: int
    energy: float
    wave: Callable[[np.ndarray], np.ndarray]
    end: float

    @cached_property
    def mean(self) -> float:
        """The mean of xi."""
        xi = np.linspace(0, self.extent, 400)
        return float(np.average(xi, weights=self.wave(xi)[0] ** 2))

    @cached_property
    def extent(self) -> float:
        """The xi beyond which a millionth of the probability lies."""
        xi = np.linspace(self.end, 0, 2000, endpoint=False)
        beyond = np.cumsum(self.wave(xi)[0] ** 2)
        return float(xi[np.argmax(beyond > 1e-6 * beyond[-1])])


def pair_limit(system: System, pair: Pair) -> float:
    """The pair's energy when it is far apart."""
    return min(force.limit for force in pair_forces(system, pair))


@cached
def pair_states(two: System, l: int, count: int) -> tuple[PairState, ...]:
    """The lowest bound states of two particles at one l; fewer than `count` if no more exist."""
    if two.is_coulomb and two.space > 1:  # the closed form keeps each shell exactly degenerate
        attracts = two.coulomb_strength((1, 2)) < 0
        return tuple(_hydrogenic(two, l, nodes) for nodes in range(count if attracts else 0))
    if (contact := pair_force(two, (1, 2)).contact) and not two.coulomb_strength((1, 2)):
        return (_at_contact(two, contact),) if contact < 0 and l == 0 else ()
    states = bound_states_of(two, pair_equations(two, l), count)
    return tuple(replace(state, l=l) for state in states)  # in a plane the barrier's l is another


def bound_states_of(two: System, equations: RadialEquations, count: int) -> tuple[PairState, ...]:
    """The same from radial equations. Of several waves, a state has that of the largest share."""
    levels = solved_levels(equations, count)
    root = math.sqrt(two.reduced_mass((1, 2)))
    grid = levels.grid.scaled(root)

    def state(nodes: int) -> PairState:
        main = (levels.grid.weights @ levels.u[nodes] ** 2).argmax()
        l, u = int(equations.l[main]), levels.u[nodes, :, main] / math.sqrt(root)

        def wave(xi: np.ndarray) -> np.ndarray:
            return np.array([grid.interpolate(u, xi, derivative) for derivative in (0, 1)])

        # The grid is that of the highest state, which may reach very much further.
        last = grid.R[abs(u) > 1e-9 * abs(u).max()][-1]
        end = grid.edges[np.searchsorted(grid.edges, last)]
        return PairState(l, nodes, float(levels.energies[nodes]), wave, float(end))

    return tuple(map(state, range(levels.bound)))


@cached_growing
def pair_equations(two: System, l: int, wave: tuple[float, ...] | None = None) -> RadialEquations:
    """One partial wave of two particles in their distance r, with any hyper-radial potential."""
    force = pair_force(two, (1, 2), wave)
    survey = force.survey
    if two.hyperradial is not None:
        survey = Survey(_with_hyperradial(two, force), force.k2_per_energy)
    momentum = barrier_momentum(two.space, l)
    return RadialEquations(survey, force.k2_per_energy, momentum, force.coulomb, 0, force.contact)


def term_equations(two: System, term: Term) -> RadialEquations:
    """Two particles in a term. With a J, it has a channel for each of `waves_of_pair`."""
    if term.J is None:
        return pair_equations(two, term.L, term.pair_wave)
    waves = tuple(waves_of_pair(two, term.J, term.parity))
    return pair_equations(two, term.L, waves[0]) if len(waves) == 1 else _coupled(two, waves)


@cached_growing
def _coupled(two: System, waves: tuple[JWave, ...]) -> RadialEquations:
    parts = {wave: pair_parts(two, (1, 2), wave) for wave in waves}
    if two.hyperradial is not None:
        root = math.sqrt(two.reduced_mass((1, 2)))
        trap = CheckedFunction(Rescaled(two.hyperradial, 1, 1 / root), "The hyper-radial potential")
        parts = {wave: own | {"hyperradial": trap} for wave, own in parts.items()}
    V, k2_per_energy = summed_parts(parts), k2_per_energy_of(two, (1, 2))
    survey = None if V is None else matrix_survey(MatrixFunction(V, len(waves)), k2_per_energy)
    momenta = [wave.l for wave in waves]
    return RadialEquations(survey, k2_per_energy, momenta, two.coulomb_strength((1, 2)))


def _with_hyperradial(two: System, force: Force) -> CheckedFunction:
    """The pair's potential plus the hyper-radial one, as one function: either may dominate."""
    trap, root = hyperradial_force(two), math.sqrt(two.reduced_mass((1, 2)))

    def total(r: np.ndarray) -> np.ndarray:
        assert trap.survey is not None
        return trap.survey(root * np.asarray(r)) + (0 if force.survey is None else force.survey(r))

    breaks = [*force.breaks, *(R / root for R in trap.breaks)]
    return CheckedFunction(with_breaks(total, breaks), "The potential with the hyper-radial one")


def _at_contact(two: System, strength: float) -> PairState:
    """The one state of a contact force, in which u falls as exp(-kappa xi)."""
    kappa = -strength * math.sqrt(two.reduced_mass((1, 2))) / two.units.hbar2

    def wave(xi: np.ndarray) -> np.ndarray:
        return np.multiply.outer([1, -kappa], math.sqrt(2 * kappa) * np.exp(-kappa * xi))

    return PairState(0, 0, -two.units.hbar2 * kappa**2 / 2, wave, 21 / kappa)


def _hydrogenic(two: System, orbit: int, nodes: int) -> PairState:
    """u is x^(l + 1) exp(-x / 2) times a Laguerre polynomial, with x = xi / length."""
    l = barrier_momentum(two.space, orbit)
    n = nodes + l + 1
    strength = -two.coulomb_strength((1, 2)) * math.sqrt(two.reduced_mass((1, 2)))
    length = n * two.units.hbar2 / (2 * strength)
    log_norm = (math.lgamma(nodes + 1) - math.lgamma(n + l + 1) - math.log(2 * n * length)) / 2

    def wave(xi: np.ndarray) -> np.ndarray:
        x = np.maximum(xi / length, 1e-300)
        polynomial = scipy.special.eval_genlaguerre(nodes, 2 * l + 1, x)
        slope = -scipy.special.eval_genlaguerre(nodes - 1, 2 * l + 2, x) if nodes else 0
        inner = [x * polynomial, ((l + 1 - x / 2) * polynomial + x * slope) / length]
        return np.exp(log_norm + scipy.special.xlogy(l, x) - x / 2) * np.array(inner)

    energy = -(strength**2) / (2 * two.units.hbar2 * n**2)
    return PairState(orbit, nodes, energy, wave, length * (40 + 8 * n))
