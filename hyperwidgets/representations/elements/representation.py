"""Spectral elements, as the public calls see them."""

from collections.abc import Iterator

from ...model.forces.of_system import pair_force
from ...runtime.checks import Refusal
from ...runtime.refinement import Step
from ..on_sectors import OnSectors
from ..protocol import Levels, Problem, Task
from .channels import ElementRefiner
from .for_tasks import caged, dipole, phases, shared, surface
from .grading import natural_radius
from .levels import level_steps
from .shapes.inertia import binds_a_disc
from .stored.states import ElementStates, channel_density, channel_values
from .stored.storage import stored_states

MAX_L = 60
MAX_L_OF_A_DISC = 6  # which needs every solid harmonic


class Elements(OnSectors):
    """The `Representation` for three bodies with central forces."""

    name = "elements"
    has_break_up = True

    refiner = staticmethod(ElementRefiner)
    store = staticmethod(stored_states)
    states = staticmethod(ElementStates)
    channel_density = staticmethod(channel_density)
    channel_values = staticmethod(channel_values)
    phase_sketch = staticmethod(phases.phase_sketch)
    phases = staticmethod(phases.phase_steps)
    on_sphere = staticmethod(surface.on_sphere)
    dipole = staticmethod(dipole.ElementDipole)
    shared_channels = staticmethod(shared.shared_channels)
    shells_around = staticmethod(caged.shells_around)
    caged_poles = staticmethod(caged.caged_steps)

    def levels(self, problem: Problem, count: int) -> Iterator[Step[Levels]]:
        for step in level_steps(problem, count):
            solution = step.answer
            # Lobatto's rule in R and softened walls may lower the energies by about their tails.
            slack = solution.nested / problem.k2_per_energy
            levels = Levels(solution.energies, solution, slack)
            yield Step(levels, step.values, step.error, False, step.largest_gain, step.nested)

    def is_preferred(self, problem: Problem) -> bool:
        return len(problem.system.particles) == 3

    def refusal(self, problem: Problem, task: Task) -> str:
        system, L = problem.system, problem.term.L
        if len(system.particles) != 3:
            return f"{system.name} has {len(system.particles)} particles, and elements take three."
        if system.extra is not None:
            return "An `extra` term is a matrix between harmonics, which elements cannot take."
        if problem.term.J is not None:
            return "A term with J couples the spins to the orbits, which elements do not."
        if system.by_wave:
            return "A `ByWave` force needs each pair's l, which elements do not have."
        if L > MAX_L:
            return f"The term has L = {L}, and elements stop at L = {MAX_L}."
        if (
            system.space == 3
            and L > MAX_L_OF_A_DISC
            and binds_a_disc(system, problem.term, natural_radius(system))
        ):
            reason = (
                f"{system.name} can spin as a round triangle about its normal, which elements "
                f"follow only up to L = {MAX_L_OF_A_DISC}."
            )
            if any(pair_force(system, pair).core for pair in system.pairs):
                # Harmonics would come next, and would take minutes to end unconverged.
                raise Refusal(f"{reason} Its cores are too hard for harmonics. Lower L.")
            return reason
        if task == "matrices":
            return "These matrices are between harmonics."
        return ""


REPRESENTATION = Elements()
