"""What the public calls ask of a `Representation`, and the records that they get back.

Every task returns ever finer steps for `runtime.refinement.refine`, until one more would pass the
representation's budget of work or memory. Energies are in the system's unit, and R is the
mass-weighted hyper-radius.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np
import xarray as xr

from ..geometry.tree import JacobiTree
from ..harmonics.symmetry.stored import Angular
from ..model.schema import system_of
from ..model.spaces import solid_angle
from ..model.system import Pair, System, kinds_of_pair
from ..model.terms import Term
from ..radial.equations.coupled import CoupledEquations
from ..radial.meshes.grid import Grid
from ..radial.poles.continuation import Pole
from ..runtime.refinement import ENERGY_TOLERANCE, Step
from .fragments.channels import Channel

Task = Literal[
    "levels",
    "curves",
    "phases",
    "collisions",
    "lengths",
    "poles",
    "matrices",
    "transitions",
    "light",
]
Details = dict[str, Any]
"""The attributes by which a result states its cut-offs."""

_NEAR_CONTACT = 1e-6  # of a length; nearer still, rounding would decide
_UNSETTLED = 1e-3  # of a density, by which it may still rise from there


@dataclass(frozen=True)
class Problem:
    """A term of a system, with any tolerance or cut-off that the caller has named."""

    system: System
    term: Term
    tolerance: float | None = None
    K_max: int | None = None
    l_max: int | None = None

    @property
    def has_cutoff(self) -> bool:
        return self.K_max is not None or self.l_max is not None

    def without_cutoffs(self) -> "Problem":
        return Problem(self.system, self.term, self.tolerance)

    @property
    def k2_per_energy(self) -> float:
        """2 / hbar^2. Solvers count energies as the square k^2 of a mass-weighted wave number."""
        return 2 / self.system.units.hbar2


def origin_power(system: System) -> float:
    """The `Grid.power` for three or more bodies. u starts as R^((d - 1) / 2) times a smooth Psi."""
    return 0.5 if system.dimension in (2, 4) else 1.0


def without_pit(system: System, R: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Curves (R, curve) by which to judge depths and wavelengths.

    In d = 2 the barrier is -1 / 4R^2, but no wave oscillates in that pit. So it is taken out.
    """
    return curves + 0.25 / R[:, None] ** 2 if system.dimension == 2 else curves


@dataclass(frozen=True)
class Levels:
    """The lowest levels of one step, bound or not. The step's values estimate their limits."""

    energies: np.ndarray
    solution: Any  # the wave functions, in the representation's own form
    slack: np.ndarray | float = 0.0  # how far inexact integrals may put them below the true levels


@dataclass(frozen=True)
class SharedChannels:
    """The states (state, point, channel) of similar problems, on one set of channels.

    For any such problem, `coupling` gives W on a grid in orthonormal channels, and the matrix that
    takes the states to those. On a line, any `values` gives the channels (point, channel) at the
    particles' positions with R = 1.
    """

    grids: list[Grid]
    states: list[np.ndarray]
    coupling: Callable[[Problem, Grid], tuple[np.ndarray, np.ndarray]]
    values: Callable[[System, np.ndarray], np.ndarray] | None = None


@dataclass(frozen=True)
class Curves:
    """The derivative couplings at each radius. The step's values are the adiabatic potentials."""

    first: np.ndarray  # <row| d/dR |column>
    second: np.ndarray  # <row| d^2/dR^2 |column>
    details: Details


@dataclass(frozen=True)
class PhaseEquations:
    """Equations for eigenphases, whose channels are one fixed set or a frame that moves with R."""

    equations: CoupledEquations
    store: Callable[[], xr.Dataset]  # their basis, for `OnSectors.channel_density`, and cut-offs
    slope: float | None = None  # u' / u at R = 0, for an even state of two bodies on a line


def pole_step(poles: list[Pole], details: Details, *, checked: bool = False) -> Step[Details]:
    """The step whose values are these poles, along (pole, position or width)."""
    values = np.reshape([(pole.energy.real, -2 * pole.energy.imag) for pole in poles], (-1, 2))
    errors = np.reshape([(pole.error.real, 2 * pole.error.imag) for pole in poles], (-1, 2))
    return Step(details, values, errors, checked)


class Density(Protocol):
    """The probability density of a pair's distance, in each state of one stage."""

    def at(self, r: np.ndarray) -> np.ndarray: ...

    def mean(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray: ...


class States:
    """The wave functions in a result. Values come along (stage, state, ...), the finest last."""

    def __init__(self, levels: xr.Dataset) -> None:
        self.levels, self.system = levels, system_of(levels)
        self.tree = JacobiTree(levels.attrs["tree"])
        self.K_max = levels.attrs.get("K_max")  # the highest degree that `angular` stands for

    @cached_property
    def term(self) -> Term:
        return Term.parse(self.levels.attrs["term"], self.system)

    @property
    def is_mixed(self) -> bool:
        """Whether a state is one partner of several, which an exchange turns into each other."""
        return any(len(diagram) > 1 and diagram[0] > 1 for diagram in self.term.diagrams)

    def pairs_like(self, pair: Pair) -> tuple[Pair, ...]:
        """The pairs that differ from this one only by identical particles.

        One row of a mixed symmetry tells them apart, but the whole state does not.
        """
        return next(pairs for pairs in kinds_of_pair(self.system).values() if pair in pairs)

    def densities(self, pair: Pair) -> Iterable[Density]:
        """The density of the pair's distance at each stage, averaged over the `pairs_like` it."""
        raise NotImplementedError

    def mean(self, pair: Pair, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The mean of a function of the pair's distance."""
        return np.array([density.mean(function) for density in self.densities(pair)])

    def pair_density(self, pair: Pair, r: np.ndarray) -> np.ndarray:
        """The probability density of the pair's distance, along (stage, state, r)."""
        return np.array([density.at(r) for density in self.densities(pair)])

    def lost_density(self, pair: Pair) -> np.ndarray:
        """For each state, a `pair_density` that is too small for the stages to show its error."""
        return np.zeros(1)

    def values(self, xi: np.ndarray) -> np.ndarray:
        """Psi with M = 0 at Jacobi vectors (point, vector, axis) of the `tree`.

        Where a term couples all the spins, their states lie along an axis before the points.
        """
        raise NotImplementedError

    def mean_squares(self, xi: np.ndarray, R: np.ndarray) -> np.ndarray:
        """|Psi|^2 of three bodies, as (stage, state, shape, R), at the shapes xi of unit size.

        It is summed over the spins, and averaged over the orientations. The shapes lie in the plane
        of the first two axes.
        """
        raise NotImplementedError

    def hyperradii(self) -> tuple[np.ndarray, np.ndarray]:
        """Values of R, and their rough weights in all the states together."""
        raise NotImplementedError

    def rms_hyperradii(self) -> np.ndarray:
        """The rough size of each state, by which to lay out a grid."""
        squares, _ = self.moments(lambda xi: (xi**2).sum(axis=(1, 2))[:, None], np.array([2]))
        return np.sqrt(squares[-1, :, 0])

    def rough_distance(self, pair: Pair) -> float:
        """The pair's distance, if it alone made up the mean hyper-radius."""
        R, weights = self.hyperradii()
        return float(np.average(R, weights=weights)) / math.sqrt(self.system.reduced_mass(pair))

    def draw(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Random Jacobi vectors where the states are found, and their volumes up to a constant."""
        raise NotImplementedError

    def can_afford(self, shapes: int, sizes: int) -> bool:
        """Whether Psi takes no more than some seconds at so many shapes, each in so many sizes."""
        raise NotImplementedError

    def contact(self, pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each state's mean of the pair's delta function: the finest, the limit and its error."""
        raise NotImplementedError

    def moments(
        self, observables: Callable[[np.ndarray], np.ndarray], powers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Means in the state M = L or J, and the error (state, observable) of their integration.

        `observables` maps Jacobi vectors to (point, observable). Each must meet three conditions,
        which the rules rely on. If it does not, the mean is wrong and its error does not show it.

        1. It is R to its entry of `powers`, times a function of the angles.
        2. It is unchanged by an exchange of identical particles, since only one of the shapes
           that differ by them may be visited. Sum it over those particles.
        3. It is unchanged by a rotation about z. In the direction of z it is a polynomial whose
           degree is at most that power, as r^l P_l(cos theta) is, but not cos^2 theta alone.
        """
        raise NotImplementedError

    def weights(self, rotation: np.ndarray) -> tuple[Angular, np.ndarray]:
        """The harmonics of the vectors `rotation @ xi`, and the probabilities (state, harmonic)."""
        raise NotImplementedError

    def shares(self) -> np.ndarray:
        """For a term with a J: the probability of each of the result's `coupling`s of L and S."""
        raise NotImplementedError

    def limit(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limit of values along (stage, ...), and its error."""
        raise NotImplementedError


class StatesOnGrid(States):
    """R^((d - 1) / 2) Psi as a sum over components c of `radial`_c(R) times `angular`_c."""

    def __init__(self, levels: xr.Dataset) -> None:
        super().__init__(levels)
        order, power = int(levels.attrs["radial_order"]), levels.attrs.get("radial_power", 1.0)
        self.grid = Grid(levels.edge.values, order, power=float(power))
        self.radial = levels.radial.transpose("stage", "state", "R", "component").values

    def radial_at(self, R: np.ndarray) -> np.ndarray:
        """The radial functions along (R, stage, state, component)."""
        return self.grid.interpolate(np.moveaxis(self.radial, 2, 0), R)

    def hyperradii(self) -> tuple[np.ndarray, np.ndarray]:
        return self.grid.R, self.grid.weights * np.nansum(self.radial[-1] ** 2, axis=(0, 2))

    def rms_hyperradii(self) -> np.ndarray:
        weights = self.grid.weights * (self.radial[-1] ** 2).sum(axis=2)
        return np.sqrt(weights @ self.grid.R**2 / weights.sum(axis=1))

    def contact(self, pair: Pair) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For two bodies: the density per volume, continued to r = 0 from three small radii.

        That is done on the scales of the first element and of the state. The two differ if the
        state starts as a broken power of r, and an attraction like 1 / r^2 leaves no limit.
        """
        space, size = self.system.space, self.rough_distance(pair)
        first = (self.grid.edges[1] - self.grid.edges[0]) / math.sqrt(
            self.system.reduced_mass(pair)
        )
        r = _NEAR_CONTACT * np.outer([first, size], [1, 2, 3]).ravel()
        densities = self.pair_density(pair, r) / (solid_angle(space) * r ** (space - 1))
        inner, outer = (part @ [3, -3, 1] for part in np.split(densities, 2, axis=-1))
        limit, error = self.limit(inner)
        rise = limit - outer[-1]
        diverges = rise > _UNSETTLED * np.maximum(limit, _UNSETTLED / size**space)
        return limit, limit, np.where(diverges, np.inf, error + abs(rise))

    def at_contact(self, pair: Pair, products: np.ndarray) -> np.ndarray:
        """The mean of a delta function, from the components' `products` at the pair's contact.

        Those are integrated over the directions of the other Jacobi vectors.
        """
        space, mu = self.system.space, self.system.reduced_mass(pair)
        weights = mu ** (space / 2) * self.grid.weights / self.grid.R**space
        return np.vecdot(self.radial @ products, self.radial) @ weights

    def weights(self, rotation: np.ndarray) -> tuple[Angular, np.ndarray]:
        angular = Angular.of(self.levels)
        columns = angular.columns_after(rotation)
        products = self.radial[-1].mT * self.grid.weights @ self.radial[-1]
        return angular, np.vecdot(columns @ products, columns)


@dataclass(frozen=True)
class Lines:
    """The energies of two terms' states, and `strengths` along (form, initial, final).

    A strength is a squared matrix element, summed over the final M and the three components, and
    averaged over the initial M. Its forms are those of the length, the sum of q (x - X), and of the
    velocity, hbar^2 times the sum of (q / m) grad. The second is left out where it does not hold.
    """

    initial: np.ndarray
    final: np.ndarray
    strengths: np.ndarray


@dataclass(frozen=True)
class Absorption:
    """The strengths of `Lines` per unit of energy, along (form, energy) and any `channels`."""

    strengths: np.ndarray
    error: np.ndarray | float = 0.0  # of the length form, which no comparison of steps would show
    slope: np.ndarray | float = 0.0  # of the length form, in the energy
    swings: np.ndarray | float = 0.0  # each form's slope, times the range over which it is steady
    channels: tuple[Channel, ...] = ()
    bound: np.ndarray | None = None  # on each form's error, if two steps already show it


@dataclass(frozen=True)
class Profile:
    """Near a pole the strength is Im(residue / (pole - E) + background) / pi, for each form."""

    pole: Pole
    residues: np.ndarray
    backgrounds: np.ndarray  # along (form, power of E - position)
    one_channel: bool = False  # whether the strength is the square of one real amplitude
    nested: float | None = None  # of the pole: see `Step`


class Light(Protocol):
    """The lowest states of a term, and their response to light. The last of them absorbs.

    Each method gives ever finer answers. Photon energies count from that state's `energy`.
    """

    @property
    def level_tolerance(self) -> float:
        """The relative error that the absorbing level may have."""

    def levels(self) -> Iterator[Step[Any]]:
        """Steps whose values are the states' energies."""

    def lines(self, final: Term, count: int) -> Iterator[Lines]:
        """The lines from all the states to the lowest `count` of another term."""

    def pseudostates(self, final: Term, energy: float, photon: np.ndarray) -> Iterator[Lines]:
        """Discrete states whose sum over strength / (E - E0 -+ photon) is that of the true ones."""

    def absorption(self, final: Term, energy: float, photon: np.ndarray) -> Iterator[Absorption]:
        """The total absorption into the final term's continuum."""

    def partial_absorption(
        self, final: Term, energy: float, photon: np.ndarray
    ) -> Iterator[Absorption]:
        """The absorption into each open channel."""

    def profile(
        self, final: Term, energy: float, window: tuple[float, float], near: float
    ) -> Iterator[Profile | None]:
        """The line shape of the pole nearest a guess, if a window of total energies holds one."""


class Representation:
    """A way of expanding states. It defines the methods of the tasks that it does not refuse."""

    name: str
    usual_tolerance = ENERGY_TOLERANCE  # the default error of a level, relative to that level

    def is_preferred(self, problem: Problem) -> bool:
        """Whether it solves this better than those that follow it in the registry."""
        return True

    def refusal(self, problem: Problem, task: Task) -> str:
        """Why it cannot do this, as a sentence; empty if it can."""
        raise NotImplementedError

    def remedy(self, problem: Problem, task: Task, K_max: int | None) -> str:
        """What a caller can change to make it reach a smaller error; empty if nothing."""
        return ""

    def cutoffs_of(self, result: xr.Dataset) -> dict[str, int | None]:
        """The arguments `K_max` and `l_max` that give this result again, if it takes them."""
        return {}

    def levels(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        """Ever finer approximations to the lowest `count` levels."""
        raise NotImplementedError

    def level_sketches(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        """Quick steps for a first picture, if the first of `levels` would take seconds."""
        return iter(())

    def store(self, problem: Problem, solutions: Sequence[Any]) -> xr.Dataset:
        """The `Levels.solution` of the last few steps, as variables for a result."""
        raise NotImplementedError

    def states(self, levels: xr.Dataset) -> States:
        """The wave functions that `store` has put in a result."""
        raise NotImplementedError

    def shared_channels(
        self, problems: Sequence[Problem], solutions: Sequence[Any]
    ) -> SharedChannels:
        """One basis for the `Levels.solution` of problems that differ only in their parameters."""
        raise NotImplementedError

    def light(self, problem: Problem, count: int) -> Light:
        """The response to light. A representation `OnSectors` leaves this to `tasks.light`."""
        raise NotImplementedError
