"""Two bodies, as the public calls see them."""

import xarray as xr

from ..protocol import Problem, Representation, Task
from .coupled import CoupledPairStates
from .levels import level_steps, shared_channels
from .light import PairLight
from .stored import PairStates, stored_states


class TwoBody(Representation):
    """The `Representation` in which one harmonic is exact, so that only a radial mesh is refined.

    Collisions of two bodies need no representation: they are those of their radial equations.
    """

    name = "radial"

    levels = staticmethod(level_steps)
    shared_channels = staticmethod(shared_channels)
    store = staticmethod(stored_states)
    light = staticmethod(PairLight)

    def states(self, levels: xr.Dataset) -> PairStates:
        return (CoupledPairStates if "coupling" in levels.dims else PairStates)(levels)

    def is_preferred(self, problem: Problem) -> bool:
        return len(problem.system.particles) == 2

    def refusal(self, problem: Problem, task: Task) -> str:
        if len(problem.system.particles) != 2:
            return f"One radial equation holds two particles, and {problem.system.name} has more."
        if problem.system.extra is not None:
            return "An extra term is a matrix between harmonics."
        if task not in ("levels", "light", "transitions"):
            return "The adiabatic picture of two particles is that of a single harmonic."
        return ""


REPRESENTATION = TwoBody()
