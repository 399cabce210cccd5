"""Steps for adiabatic curves and for eigenphases: three cut-offs within one space of channels.

So an `extra` term has one size, and no harmonic is lost from step to step. The two coarser steps
also lack the highest l, if that is cut off, so that its effect shows in the error. The cut-offs
are heuristics, which trade time for that error.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import xarray as xr

from ...model.forces.of_system import pair_force, pair_forces
from ...model.forces.scales import scales_of
from ...model.schema import dataset, quantity
from ...radial.equations.coupled import CoupledEquations
from ...runtime.checks import Refusal, require_memory
from ...runtime.refinement import KEPT_STEPS, Step
from ..protocol import Details, PhaseEquations, Problem
from ..refiner import Channels, Layout, Refiner, Snapshots, geometric_radii
from .channels.plan import Plan, has_potential, plan_channels
from .channels.space import ChannelSpace
from .channels.waves import lossless_l_max
from .coupling.adiabatic import adiabatic_states, small_basis
from .coupling.matrix import ChannelMatrix, channel_matrix, channel_matrix_up_to
from .coupling.pair_terms import quadrature_error
from .levels.extrapolation import slow_rest

T = TypeVar("T")

_FEW_RADII = 20  # up to so many, each radius of a curve is solved for itself
_K_PER_LENGTH = 12  # degrees that a bound pair needs for each natural length of R
_MANY_WAVES_K = 180  # the most by default for curves with a J, which take some seconds then
_MANY_WAVES_PHASE_K = 48  # for their eigenphases, whose channels are better spent on a high l
_ACCURACY, _NOISE = 1e-11, 1e-9  # of a snapshot's curves, and of those in between
_MOST_UNCONTRACTED = 250  # channels, for eigenphases on the harmonics themselves
_INNERMOST = 1 / 400  # of R_max: from here on the eigenphases' basis holds the curves


class _CurveChannels(Channels):
    """The basis is the first channels of a space, of which some are `kept`."""

    density, span_tolerance = 7.0, 1e-6

    def __init__(
        self, layout: Layout, space: ChannelSpace, W: ChannelMatrix, kept: np.ndarray
    ) -> None:
        assert layout.radii is not None
        self.problem, self.layout = Problem(space.system, space.term), layout
        self._space, self.coupling_in = space, W.projected
        radii, count = layout.radii, min(layout.curves, int(kept.sum()))
        curves, states = adiabatic_states(W, radii, count + 1, _ACCURACY, len(kept))
        weights, amplitudes = np.ones(curves.shape[1]), np.ones(len(radii))
        self.snapshots = Snapshots(count, radii, curves, states * kept, weights, amplitudes)

    @property
    def details(self) -> Details:
        return self._space.details()


class CurveRefiner(Refiner[Channels]):
    def __init__(self, problem: Problem, R: np.ndarray) -> None:
        self.problem, self.natural, self._R = problem, scales_of(problem.system).natural, R
        self._space = ChannelSpace(_curve_plan(problem, R[-1]))
        stride = len(self._space.degrees) // 4
        stride = stride - stride % 6 if stride > 6 else max(stride, 1)  # the period of equal masses
        self._cutoffs = self._space.degrees[::-stride][:KEPT_STEPS][::-1]

    def channels(self, layout: Layout, step: int) -> Channels | None:
        space, cutoffs = self._space, self._cutoffs
        if step >= len(cutoffs):
            return None
        per_element = 400.0 * min(len(self._R), _FEW_RADII) + 32.0 * len(self._R)  # bytes
        n_bytes = per_element * layout.curves * space.size
        require_memory(n_bytes, "So many curves and radii", "Use fewer.")
        # Three steps leave no room to refine the snapshots, so these are dense at once.
        radii = geometric_radii(self.natural, layout.edges, _CurveChannels.density + step)
        if len(self._R) <= _FEW_RADII:
            radii = np.union1d(self._R, np.asarray(layout.radii))
        kept = space.below_l_max[: space.size_at(cutoffs[step])] | (step == len(cutoffs) - 1)
        return _CurveChannels(replace(layout, radii=radii), space, self._W, kept)

    def limits(self, steps: Iterator[Step[T]]) -> Iterator[Step[T]]:
        """Add the error of the integrals, and of a slow series. Two bodies have no other."""
        integrals, is_exact = quadrature_error(self._space, self._R), self._space.vectors == 1
        history = []
        for step in steps:
            error = step.error + integrals[:, None] + _NOISE * abs(step.values) * (not is_exact)
            history.append(step.values)
            if len(history) == len(self._cutoffs) and history[0].shape == step.values.shape:
                error += slow_rest(self._cutoffs, np.array(history), self.problem.system)
            yield replace(step, error=error, checked=is_exact)

    @cached_property
    def _W(self) -> ChannelMatrix:
        """Around a few radii the potential needs fewer terms than over a range."""
        if len(self._R) > _FEW_RADII:
            return channel_matrix_up_to(self._space, self._R[-1])
        return channel_matrix(self._space, np.outer(self._R, [0.97, 0.99, 1, 1.01, 1.03]).ravel())


def _curve_plan(problem: Problem, R_max: float) -> Plan:
    """A K_max that holds a bound pair at the largest radius; if that is cheap, twice it."""
    system, K_max, scales = problem.system, problem.K_max, scales_of(problem.system)
    lengths = min(max(R_max / scales.natural, 5), 40 if scales.has_cusps else 50)
    K = _K_PER_LENGTH * math.ceil(lengths)
    if _has_many_waves(problem):
        K = min(K, _MANY_WAVES_K)
    elif K <= 120 and not problem.has_cutoff:
        K *= 2
    most: int | None = 1000 if has_potential(system) else 1700
    if K_max is not None and K_max <= 100:
        most = None  # a low cut-off that is named gets the usual budget of channels
    return plan_channels(
        system,
        problem.term,
        K_max,
        problem.l_max,
        usual_K=K,
        most_channels=most,
        may_be_matrix_free=K_max is not None,
    )


def _has_many_waves(problem: Problem) -> bool:
    """Whether a J brings several L and S, and a force acts in all the waves of each."""
    system, term = problem.system, problem.term
    return term.J is not None and lossless_l_max(system, term, _MANY_WAVES_K) is None


def phase_steps(
    problem: Problem, R_max: float, curves: int, is_whole: bool
) -> Iterator[PhaseEquations]:
    """Equations on every channel if `is_whole`, or else on 2, 3 and 4 times `curves` components."""
    system, K_max = problem.system, problem.K_max
    K = 80 if has_potential(system) else 160
    if _has_many_waves(problem):
        K = _MANY_WAVES_PHASE_K
    most = np.inf if is_whole else 440 + 3 * (K_max or 0)
    plan = plan_channels(system, problem.term, K_max, usual_K=K, most_channels=most, quick=True)
    if is_whole and sum(plan.counts.values()) > _MOST_UNCONTRACTED:
        raise Refusal(
            f"K_max={plan.K_max} gives {sum(plan.counts.values())} channels, and basis='harmonic' "
            f"stops at {_MOST_UNCONTRACTED}. Lower K_max, or use basis='adiabatic'."
        )
    space = ChannelSpace(plan)
    W, last = channel_matrix_up_to(space, R_max), len(space.degrees) - 1
    breaks, shares = [*W.breaks], {2: 4 / 9, 3: 2 / 3, 4: 1}  # of the degrees, for each multiple
    slope = None
    if space.vectors == 1:  # then the pair's distance goes as R
        R_per_r = system.reduced_mass((1, 2)) ** 0.5
        breaks += [R_per_r * r for force in pair_forces(system, (1, 2)) for r in force.breaks]
        if (system.space, space.term.L) == (1, 0):  # it is half of the kink that a contact makes
            force = pair_force(system, (1, 2), space.term.pair_wave)
            slope = force.k2_per_energy * force.contact / (2 * R_per_r)
    elif last == 0:  # three equal steps would claim to have no error
        shares = {4: 1}
    if system.space < 3 and scales_of(system).has_cusps:  # its series in K is slower
        shares = {multiple: share ** (3 / system.space) for multiple, share in shares.items()}
    for multiple, share in shares.items():
        size = space.size_at(space.degrees[int(share * last)])
        if is_whole:
            columns = np.eye(size)
        else:
            span, kept = (_INNERMOST * R_max, R_max), space.below_l_max[:size] | (share == 1)
            columns = small_basis(W, span, curves, multiple * curves, evenly=True, kept=kept)
            # In this order the components begin, near R = 0, as the lowest harmonics do.
            columns = columns @ np.linalg.eigh(columns.T * W.barrier[:size] @ columns)[1]
        components = np.eye(columns.shape[1])
        equations = CoupledEquations.in_one_basis(W.projected(columns), components, breaks)
        yield PhaseEquations(equations, partial(_stored_components, space, columns), slope)


def _stored_components(space: ChannelSpace, columns: np.ndarray) -> xr.Dataset:
    angular = quantity(("harmonic", "component"), space.on_harmonics(columns), "weight")
    details = space.details()
    if len(columns) < space.size:
        details |= {"K_max": int(space.K[len(columns) - 1]), "channels": len(columns)}
    return dataset({"angular": angular}, space.harmonics.coords(), details)
