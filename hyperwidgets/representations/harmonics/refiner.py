"""Harmonics of ever higher K and l, contracted to a few channels on each sector of R.

These are the steps for collisions, poles and light. Their cut-offs are heuristics, which decide the
time that a step takes; its error is read from how the results move.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...harmonics.symmetry.combinations import channel_counts
from ...harmonics.symmetry.projector import Symmetry
from ...model.forces.scales import forces_by_pair, scales_of
from ...radial.equations.coupled import Coupling
from ...radial.meshes.grid import Grid
from ...radial.meshes.tails import GROSS, radial_tails
from ...runtime.caching import cached_growing
from ...runtime.checks import Refusal, require_memory
from ...runtime.refinement import KEPT_STEPS, Step, error_from
from ..fragments.channels import LISTED_CHANNELS, lowest_channels
from ..protocol import Details, Problem
from ..refiner import (
    Channels,
    Layout,
    Refiner,
    Snapshots,
    fits_in_memory,
    geometric_radii,
    halved_sectors,
)
from .channels.plan import Plan, least_l_max, plan_channels
from .channels.space import ChannelSpace
from .channels.waves import lossless_l_max
from .coupling.adiabatic import adiabatic_states
from .coupling.matrix import ChannelMatrix, channel_matrix_up_to
from .levels.extrapolation import series_limit

T = TypeVar("T")

_SHARES = (0.6, 0.8, 1.0, 1.35, 1.8, 2.4)  # of the usual K_max, at each step
_PERIOD = 12  # in K, of the oscillation that equal masses show
_HIGHEST_K = 600
_LEAST_K_FOR_PAIRS = 20  # above L
_KEPT_BYTES = 1e8  # larger matrices would push the steps themselves out of the cache
_TOP_DEGREES = 0.8  # of K_max, above which a state counts as unresolved
_SPARE_SHARE = 0.6  # the weight of each spare state, against the one below it


class HarmonicChannels(Channels):
    """The basis is the channels of a `space`, in which the `barrier` is diagonal.

    Their other cut-offs are fine from the first step on, so that the steps show the trend in K.
    """

    def __init__(self, problem: Problem, layout: Layout, step: int, plan: Plan) -> None:
        self.problem, self.layout, self.step = problem, layout, step
        self.grid, self.density = Grid(layout.edges, 8 + step), 2.5 + step / 2
        self.span_tolerance = 10 ** (-4 - step / 2) / math.sqrt(layout.contrast)
        radii = geometric_radii(scales_of(problem.system).natural, layout.edges, self.density)
        # Layouts that end within a factor of four share their matrices.
        R_max = 4.0 ** math.ceil(math.log(max(layout.edges[-1], radii[-1]), 4))
        build = _kept_matrix if plan.n_bytes < _KEPT_BYTES else _matrix
        self.space, W = build(plan, R_max, layout.is_complex_scaled)
        self.barrier, count = W.barrier, min(layout.curves, self.space.size)
        curves, states = adiabatic_states(W, radii, count + 3 + step, self.span_tolerance**2)
        weights = _SPARE_SHARE ** (np.arange(curves.shape[1]) + 1 - count).clip(0)
        if layout.companions is not None:
            further = np.array(layout.companions(self, W, radii, curves)).mT
            states = np.concatenate([states, further], axis=1)
            weights = np.r_[weights, np.ones(further.shape[1])]
        self.snapshots = Snapshots(count, radii, curves, states, weights, np.ones(len(radii)))
        # W is held on the snapshots' span only, since the whole of it is too large to keep.
        self._span = np.linalg.qr(states.reshape(-1, self.space.size).T)[0]
        self._W = W.projected(self._span)

    def coupling_in(self, columns: np.ndarray) -> Coupling:
        return self._W.projected(self._span.T @ columns)

    @property
    def details(self) -> Details:
        return self.space.details()

    def unresolved(self, states: np.ndarray) -> np.ndarray:
        """The barrier's energy in the top degrees stands for what lies above K_max."""
        K, R = self.space.K, self.grid.R[:, None]
        top = (_TOP_DEGREES * K[-1] < K) * (self.space.vectors > 1) * self.barrier
        return (abs(states / R) ** 2 @ top).sum(axis=1)

    def refined_for(self, states: np.ndarray) -> tuple[Layout, bool]:
        """Halve the radial elements whose top polynomials hold too much of the kinetic energy."""
        tails, whole = radial_tails(self.grid, states)
        excess = (tails / whole).max(axis=1) / (1e-6 * 0.1**self.step)
        return halved_sectors(self.layout, excess), bool(excess.max() < GROSS)


def _matrix(
    plan: Plan, R_max: float, is_complex_scaled: bool
) -> tuple[ChannelSpace, ChannelMatrix]:
    space = ChannelSpace(plan)
    return space, channel_matrix_up_to(space, R_max, is_complex_scaled)


_kept_matrix = cached_growing(_matrix)


class HarmonicRefiner(Refiner[HarmonicChannels]):
    """Three bodies take ever higher K for as long as memory allows.

    With a named K_max there are three steps up to it. Two bodies refine only their radial mesh.
    """

    def __init__(self, problem: Problem) -> None:
        system, term = problem.system, problem.term
        self.problem, self.natural = problem, scales_of(system).natural
        self._symmetry = Symmetry.of(system, term)
        self._plans: dict[int, Plan] = {}
        # The cusp between two like charges is slight beside the forces that bind them.
        forces = (force for _, force in forces_by_pair(system))
        self._has_cusps = any(force.has_cusp and force.minimum == -np.inf for force in forces)
        self._K_per_length = 20 if self._has_cusps else 9  # for a pair, in natural lengths of R
        self._least_K = (180 if system.is_coulomb else 60) + 2 * term.L
        self._most_complete = 1300 if system.is_coulomb else 500  # channels with no l dropped
        self._l_stride = 1 if system.is_coulomb else 2  # other forces often skip every other wave

    def channels(self, layout: Layout, step: int) -> HarmonicChannels | None:
        number = step - min(self._plans, default=step)  # counted from the first that is taken
        if step not in self._plans:
            may_rise = len(self.problem.system.particles) == 3 and self.problem.K_max is None
            plan = self._rising_plan(layout, number) if may_rise else self._bounded_plan(number)
            if plan is None:
                return None
            self._plans[step] = plan
        return HarmonicChannels(self.problem, layout, number, self._plans[step])

    def require_pairs_to(self, R: float) -> None:
        K_max, needed = self.problem.K_max, self._K_per_length * R / self.natural
        if K_max is None and needed > 5 * _HIGHEST_K:
            raise Refusal(
                "The fragments are so large, so loosely closed or so unequal in mass that "
                f"K_max={_HIGHEST_K} cannot hold them where they part. Choose an energy further "
                "below break-up, or pass K_max and R_max yourself and watch the errors."
            )
        least = self.problem.term.L + _LEAST_K_FOR_PAIRS
        if K_max is not None and K_max < max(needed / 8, least):
            raise Refusal(
                f"K_max={K_max} cannot hold a bound fragment at R = {R:.3g}, where it is matched. "
                f"Use K_max={math.ceil(max(needed / 2, least))} or more."
            )

    def limits(self, steps: Iterator[Step[T]]) -> Iterator[Step[T]]:
        """A cusp leaves a series in 1 / K, which is summed where that gives the smaller error."""
        system, history = self.problem.system, []
        if not self._has_cusps or len(system.particles) == 2:
            yield from steps
            return
        for step in steps:
            history.append(step.values)
            last = history[-KEPT_STEPS:]
            if len(last) < KEPT_STEPS or len({values.shape for values in last}) > 1:
                yield replace(step, error=np.inf, checked=True, nested=None)
                continue
            K = np.array([plan.K_max for plan in self._plans.values()][: len(history)])
            rough, best = (series_limit(K, np.array(last), system, n) for n in (1, 2))
            # The series errs by what its second term adds. That can be small by chance for one
            # value, so each has at least the share of its `rest` that all have together.
            rest, series_error = abs(best - step.values), abs(best - rough)
            share = min(series_error.sum() / (rest.sum() or 1), 1)
            series_error = np.maximum(series_error, share * rest)
            plain_error = error_from(tuple(history), step.error)  # infinite if the changes grow
            series_error += np.where(np.isinf(plain_error), rest, 0)
            values = np.where(series_error < plain_error, best, step.values)
            error = np.minimum(series_error, plain_error) + step.error
            yield replace(step, values=values, error=error, checked=True, nested=None)

    def _bounded_plan(self, number: int) -> Plan | None:
        """One of three plans up to a fixed K_max. The earlier ones lack the highest l too."""
        system, term, K_max = self.problem.system, self.problem.term, self.problem.K_max
        most = self._most_complete + 6 * (K_max or 0)
        top = plan_channels(system, term, K_max, self.problem.l_max, most_channels=most)
        if len(system.particles) == 2:  # one harmonic is exact
            return top if number < len(_SHARES) else None
        degrees = list(top.counts)
        stride = max(len(degrees) // 5, 1)
        if stride > _PERIOD // 4:
            stride = _PERIOD // 2 * round(stride / (_PERIOD // 2))
        lower = degrees[::-stride][1:KEPT_STEPS][::-1]
        if number >= len(lower):
            return top if number == len(lower) else None
        l_max = top.l_max and max(top.l_max - self._l_stride, least_l_max(self._symmetry, term))
        return plan_channels(system, term, lower[number], l_max, most_channels=most)

    def _rising_plan(self, layout: Layout, number: int) -> Plan | None:
        """The usual K_max holds the layout's pairs, as far as three steps fit into memory."""
        if number >= len(_SHARES):
            return None
        usual = min(self._K_per_length * layout.pairs_to / self.natural, _HIGHEST_K)
        while usual > self._least_K:
            if fits_in_memory(self._plan(layout, KEPT_STEPS - 1, usual).n_bytes):
                break
            usual *= 0.9
        plan = self._plan(layout, number, max(usual, self._least_K))
        if number >= KEPT_STEPS and not fits_in_memory(plan.n_bytes):
            return None
        require_memory(plan.n_bytes, "This term in harmonics", "Name a K_max, or lower L.")
        return plan

    def _plan(self, layout: Layout, number: int, usual: float) -> Plan:
        """A step's share of the `usual` K_max; the first step decides whether l is cut off."""
        system, term, l_max = self.problem.system, self.problem.term, self.problem.l_max
        K = _PERIOD * round(_SHARES[number] * usual / _PERIOD)
        K_inside = _PERIOD * round(_SHARES[number] * self._least_K / _PERIOD)
        if self._plans:
            before = self._plans[max(self._plans)]
            K, is_complete = max(K, before.K_max + _PERIOD), before.l_max is None
        else:
            counts = channel_counts(self._symmetry, term, max(K, round(usual)))
            is_complete = sum(counts.values()) <= self._most_complete
        taper = None
        if l_max is None and not is_complete and system.extra is None:
            channels = lowest_channels(system, term, LISTED_CHANNELS)[: layout.curves]
            needed = max(((c.state.l + c.relative - term.L) // 2 for c in channels), default=0)
            first = max(needed + (3 if system.is_coulomb else 1), least_l_max(self._symmetry, term))
            l_max = lossless_l_max(system, term, K_inside) or first + self._l_stride * number
            # High degrees serve far out. There only the fragments' own waves count, unless charges
            # bind and polarize them.
            if K_inside < K and min(map(system.coulomb_strength, system.pairs)) >= 0:
                taper = K_inside, min(needed, l_max)
        return Plan(system, term, K, l_max, channel_counts(self._symmetry, term, K), taper=taper)
