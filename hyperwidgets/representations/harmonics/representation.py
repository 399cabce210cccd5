"""Harmonics, as the public calls see them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...model.forces.of_system import forces_by_pair
from ...model.forces.scales import scales_of
from ...model.spaces import PLACES
from ...model.system import System
from ...runtime.refinement import Step
from ..on_sectors import OnSectors
from ..protocol import Levels, Problem, Task
from . import curves, kohn, matrices, surface
from .channels.densities import channel_density, channel_values
from .channels.plan import plan_channels, size_refusal
from .dipole import HarmonicDipole
from .levels.steps import level_steps, shared_channels
from .levels.stored import HarmonicStates, stored_states
from .refiner import HarmonicRefiner

_CORE = 3.0  # the `repulsion` beyond which a force counts as having a core
_ANGLE_WITH_A_CORE = 0.2  # radians
_MODEST_K, _MODEST_COULOMB_K = 20, 40  # of three bodies; either takes about 0.2 s for a level


class Harmonics(OnSectors):
    """The `Representation` of the paper. It takes any number of bodies, and an `extra` term."""

    name = "harmonics"
    extrapolates = True

    refiner = staticmethod(HarmonicRefiner)
    levels = staticmethod(level_steps)
    shared_channels = staticmethod(shared_channels)
    store = staticmethod(stored_states)
    states = staticmethod(HarmonicStates)
    curve_refiner = staticmethod(curves.CurveRefiner)
    phases = staticmethod(curves.phase_steps)
    channel_density = staticmethod(channel_density)
    channel_values = staticmethod(channel_values)
    on_sphere = staticmethod(surface.on_sphere)
    variational_lengths = staticmethod(kohn.length_steps)
    dipole = staticmethod(HarmonicDipole)

    # What only harmonics can give.
    charge_matrices = staticmethod(matrices.charge_matrices)
    k2_matrices = staticmethod(matrices.k2_matrices)
    limit_of_extra = staticmethod(matrices.limit_of_extra)

    def refusal(self, problem: Problem, task: Task) -> str:
        system, bodies = problem.system, len(problem.system.particles)
        if refusal := size_refusal(system):
            return refusal
        if system.space < 3 and task not in ("levels", "curves", "phases", "matrices"):
            return f"Harmonics give no {task} for particles {PLACES[system.space]}."
        if system.dimension == 1 and problem.term.L == 0 and task == "levels":
            return "Harmonics give no even levels of two particles on a line."
        suits_kohn = system.by_wave and bodies == 3 and not (system.hyperradial or system.extra)
        if task == "lengths" and not suits_kohn:
            return (
                "Harmonics give a scattering length only for three bodies with a `ByWave` force, "
                "and with no hyper-radial or extra term."
            )
        if task in ("light", "transitions") and bodies != 3:
            return "Harmonics have a dipole operator for three particles only."
        if problem.term.J is not None and bodies == 2:
            return "With a J they have several waves, whose phases hw.scattering gives."
        if singularity := scales_of(system).singularity:
            return f"{singularity}, which harmonics cannot follow. Soften or cap it."
        return ""

    def scaling_angle(self, system: System) -> float:
        """A cut-off basis keeps out of a core by a cancellation, which a large angle spoils."""
        has_core = any(force.repulsion > _CORE for _, force in forces_by_pair(system))
        most = _ANGLE_WITH_A_CORE if has_core and len(system.particles) > 2 else np.inf
        return min(super().scaling_angle(system), most)

    def remedy(self, problem: Problem, task: Task, K_max: int | None) -> str:
        if task in ("light", "transitions") or len(problem.system.particles) == 2:
            return ""  # those calls take no K_max, and two bodies have one harmonic
        return f"Raise K_max above {K_max}" if K_max else "Raise K_max"

    def cutoffs_of(self, result: xr.Dataset) -> dict[str, int | None]:
        return {name: result.attrs.get(name) for name in ("K_max", "l_max")}

    def quick_cutoff(self, system: System, term: str, usual_K: int) -> int:
        """`usual_K` for three bodies; for more, the K_max that about a second allows."""
        return plan_channels(system, term, None, usual_K=usual_K, quick=True).K_max

    def modest_cutoff(self, system: System, term: str) -> int:
        """A K_max at which a level comes within about a second."""
        return self.quick_cutoff(
            system, term, _MODEST_COULOMB_K if system.is_coulomb else _MODEST_K
        )

    def level_sketches(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        """The lowest level of three bodies at a modest cut-off, or at a lower one that is named.

        A higher one may yet be refused, which no sketch should hide.
        """
        if len(problem.system.particles) == 3:
            modest = self.modest_cutoff(problem.system, str(problem.term))
            if problem.K_max is None:
                yield from level_steps(replace(problem, K_max=modest), 1)
            elif problem.K_max <= modest and count > 1:
                yield from level_steps(problem, 1)


REPRESENTATION = Harmonics()
