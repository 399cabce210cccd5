"""The eigenphases of one discretised problem at any energy: a preview first, then its check."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from ...dynamics.adiabatic.crossings import avoided_crossings
from ...dynamics.adiabatic.eigenphases import EigenphaseProblem, eigenphases
from ...dynamics.adiabatic.fragments import end_labels
from ...dynamics.observables.plane import jacobi_plane
from ...model.forces.scales import STRONG_WELL, well_strength
from ...model.system import System
from ...model.terms import Term
from ...runtime.checks import Refusal
from ..common.export.code import Result, call_code, computed
from ..common.frame.jobs import pause_for_the_hand
from ..common.frame.refusals import or_refusal
from ..common.frame.traits import Span
from ..common.look.text import rounded
from ..common.views.energy import Scale, scales_above_ground
from ..common.views.term_view import require_adiabatic_picture

LEAST_COUNT = 6  # fewer curves are only hidden, so that the basis stays as good

_MARKED_CHANNELS = 4  # the crossings of more would hide the curves
_SHALLOW = 0.03  # of the gap between thresholds: a well that would give too narrow a slider
_FREE_PHASE = 3 * np.pi
_DEFAULTS = {"basis": "adiabatic", "count": 6, "method": "propagator", "follow": "character"}

Ends = tuple[list[str], np.ndarray]
"""The fragments in which each adiabatic curve of three bodies ends, and their energies."""
_NO_ENDS: Ends = [], np.zeros(0)


@dataclass(frozen=True, eq=False)
class Phases:
    """The eigenphases at one energy. Unless `final`, finer ones or their error are to come."""

    data: xr.Dataset
    energy: float
    final: bool
    arguments: tuple[System, str, dict[str, Any]]  # the system, the term and the options

    @cached_property
    def result(self) -> Result[xr.Dataset]:
        system, term, options = self.arguments
        options = options | {name: self.data.attrs[name] for name in ("method", "follow")}
        given = {name: value for name, value in options.items() if value != _DEFAULTS.get(name)}
        code = call_code(eigenphases, system, term, energy=self.energy, **given)
        return Result(self.data, code)

    @cached_property
    def crossings(self) -> Result[xr.Dataset]:
        return computed(avoided_crossings, self.result, count=_MARKED_CHANNELS)

    @cached_property
    def plane(self) -> Callable[[int], Result[xr.Dataset] | str]:
        """Gives a channel's solution on the Jacobi plane, and keeps it while the circle moves."""
        result = self.result
        return cache(lambda n: or_refusal(partial(computed, jacobi_plane, result, channel=n)))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that the plot shows at one moment."""

    solver: "Solver"
    span: Span
    phases: Phases
    pinned: Phases | None
    ground: Scale | None
    ends: Ends

    @property
    def both(self) -> list[Phases]:
        return [self.phases] if self.pinned is None else [self.pinned, self.phases]

    @property
    def curves(self) -> xr.Dataset:
        """The data for the adiabatic curves, which hold still while the energy moves."""
        return (self.solver.last_final or self.phases).data


def outer_curves(data: xr.Dataset) -> np.ndarray:
    """Return the curves away from R = 0. On a line the lowest falls there as -1 / R^2."""
    nearest = data.R.values[-1] / (10 if data.attrs.get("space") == 1 else 50)
    return data.potential.values[nearest < data.R.values]


class Solver:
    """Holds the problem for a system, a term and `options` of `eigenphases`, for one thread.

    It may start from a `ready` result, which records a user's own force by its name only.

    Attributes
    ----------
    last_final
        The latest phases that were refined to the end. From then on previews look like final ones.
    ground
        The final scale of eV above the ground state, once it has been needed.
    """

    def __init__(
        self, system: System, term: str, options: dict[str, Any], ready: xr.Dataset | None = None
    ) -> None:
        self.system, self.term, self.options = system, term, options
        self._is_ready_made = ready is not None
        self.ground: Scale | None = None
        self.last_final = None if ready is None else self._phases(ready, final=True)
        self._finished = {self.last_final.energy: self.last_final} if self.last_final else {}

    @cached_property
    def _ends(self) -> Ends:
        count = self.options["count"]
        try:
            ends = xr.Dataset(end_labels(self.system, Term.parse(self.term, self.system), count))
        except Refusal:
            if not self._is_ready_made:
                raise
            ends = xr.Dataset()
        if not ends:
            return _NO_ENDS
        numbers = ends.correlation.values if "correlation" in ends else [""] * count
        labels = zip(ends.label.values, numbers, strict=True)
        return [f"{label} {more}".strip() for label, more in labels], ends.threshold.values

    @cached_property
    def _problem(self) -> EigenphaseProblem:
        return EigenphaseProblem(self.system, self.term, **self.options)

    def snapshots(
        self, energy: float | None, pinned: float | None, span: Span | None, in_eV: bool
    ) -> Iterator[Snapshot]:
        """Yield a first picture at once, then better ones. An energy or span of None is chosen."""
        require_adiabatic_picture(self.system, self.term)
        span = span or self._usual_span(energy)
        start = rounded(0.35 * span[0] + 0.65 * span[1], 4) if energy is None else energy
        other = None if pinned is None else self._preview(pinned)
        ends = vars(self).get("_ends", _NO_ENDS)  # they can wait, as a molecule's take 0.2 s
        shot = Snapshot(self, span, self._preview(start), other, self.ground, ends)
        if in_eV and self.ground is None:
            for ground in scales_above_ground(self.system):
                if ground.final and energy is None:  # so make it a round number of eV
                    start = ground.energy(rounded(ground.shown(start), 3))
                    shot = replace(shot, phases=self._preview(start))
                yield (shot := replace(shot, ground=ground))
            self.ground = ground
        else:
            yield shot
        if self._ends is not ends:
            yield (shot := replace(shot, ends=self._ends))
        if not all(phases.final for phases in shot.both):
            pause_for_the_hand()
        for finer in () if pinned is None else self._finer(pinned):
            yield (shot := replace(shot, pinned=finer))
        for finer in self._finer(start):
            yield (shot := replace(shot, phases=finer))
        self._finished = {phases.energy: phases for phases in shot.both}

    def _preview(self, energy: float) -> Phases:
        return self._finished.get(energy) or self._phases(self._problem.preview(energy), False)

    def _finer(self, energy: float) -> Iterator[Phases]:
        if energy not in self._finished:
            for data, final in self._problem.refining(energy):
                phases = self._phases(data, final)
                if not final:
                    yield phases
            self._finished[energy] = self.last_final = phases
        yield self._finished[energy]

    def _phases(self, data: xr.Dataset, final: bool) -> Phases:
        energy = float(data.variables["energy"].values)
        phases = Phases(data, energy, final, (self.system, self.term, self.options))
        if final:
            _ = phases.crossings  # here, and not while drawing
        return phases

    def _usual_span(self, energy: float | None) -> Span:
        """Span the well under the second threshold, where resonances live, or else the lowest."""
        data = self.last_final.data if self.last_final else self._problem.preview(energy)
        curves = outer_curves(data)
        bottoms = curves.min(axis=0)
        is_stiff = not self._is_ready_made and well_strength(self.system) > STRONG_WELL
        if is_stiff and len(bottoms) > 1:  # a molecule has too many open curves at its thresholds
            return float(bottoms[0]), float(bottoms[-1])
        thresholds = self._ends[1]
        thresholds = np.unique(thresholds[np.isfinite(thresholds)].round(12))
        if len(thresholds) and thresholds[0] < 0:
            first, second = [*thresholds, 0.0][:2]
            wells = bottoms[(first < bottoms) & (bottoms < second - _SHALLOW * (second - first))]
            if len(wells):
                return float(wells[0]), float(wells[0] + 0.6 * (second - wells[0]))
            return float(first + 0.02 * (second - first)), float(first + 0.8 * (second - first))
        edge = curves[-1, 0]
        depth = max(min(edge - bottoms[0], 4 * abs(bottoms[0])), abs(edge) / 100)
        if edge <= bottoms[0]:  # there is no well, so let a free wave make a few turns
            depth = self.system.units.hbar2 / 2 * (_FREE_PHASE / data.R.values[-1]) ** 2
        return float(bottoms[0]), float(bottoms[0] + 1.5 * depth)
