"""What every public call shares. It checks, asks and labels, in this pattern:

    @public_call
    def call(system, term, *, tolerance=None, representation=None):
        request = Request.of(task, system, term, tolerance, representation)
        refined = refine(ever_finer_steps(request.sectors, request.problem), allowed_error)
        variables = with_error(name, dims, refined.history[-1], refined.error, meaning, unit)
        result = request.result(kind, variables, coords, refined.tolerance)
        return request.judged(result, refined, "The value is", unit)

docs/schema.md has the rule for the names of variables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..model.forces.limits import separated
from ..model.j_terms import require_felt
from ..model.schema import Result, dataset, describe, quantity
from ..model.spaces import PLACES
from ..model.system import System
from ..model.terms import Term
from ..radial.equations.surveyed import RadialEquations
from ..radial.equations.system import RadialSystem
from ..representations.fragments.pairs import term_equations
from ..representations.on_sectors import OnSectors
from ..representations.protocol import Problem, Representation, Task
from ..representations.registry import best, choose, named
from ..runtime.caching import one_call
from ..runtime.checks import Refusal, finite_number, real_array, whole_number
from ..runtime.progress import working
from ..runtime.refinement import PHASE_TOLERANCE, Refined
from ..runtime.remarks import ConvergenceWarning, collecting, flag_unconverged, warn
from ..runtime.resources import one_thread
from . import table_errors

Call = TypeVar("Call", bound=Callable[..., Any])
Variables = dict[Any, Any]

# Whoever names a cut-off and no tolerance has chosen the accuracy, and is warned only beyond these.
CUTOFF_ENERGY_TOLERANCE = 1e-3  # of the energy
CUTOFF_PHASE_TOLERANCE = 0.02  # radians

# The default for three or more bodies with a J, where a further digit doubles the time.
J_ENERGY_TOLERANCE = 1e-5

RELATIVE = "of themselves"
"""Stands for the unit of relative errors, in a warning."""

_CONTINUUM_TASKS = ("collisions", "lengths", "poles", "light")


def public_call(function: Call) -> Call:
    """Give a call on a system a progress bar, the errors of its tables, and a single warning."""
    title = function.__name__.replace("_", " ").capitalize()

    @wraps(function)
    def call(system: Any, *arguments: Any, **options: Any) -> Any:
        def solve(system: Any) -> Any:
            return function(system, *arguments, **options)

        progress = working(f"{title} of {getattr(system, 'name', 'a system')}")
        with one_call(), one_thread(), progress, collecting() as remarks:
            result = solve(system)
            # Levels have a `table_error` already, from perturbation theory.
            lacks_them = isinstance(result, xr.Dataset) and "table_error" not in result
            if lacks_them and table_errors.tables_of(system):
                others = map(solve, table_errors.perturbed_systems(system))
                table_errors.add_changes(result, others, options.get("tolerance"))
                flag_unconverged(result, *table_errors.table_remarks(system))
        result.attrs.pop("warning", None)
        for remark in dict.fromkeys(remarks):
            if remark.category is not ConvergenceWarning:
                warn(*remark)
        flag_unconverged(result, *(r.text for r in remarks if r.category is ConvergenceWarning))
        return result

    return cast(Call, call)


def is_radial(system: object) -> bool:
    """Whether it is two bodies or a `RadialSystem`, whose radial equations need no basis."""
    return isinstance(system, RadialSystem) or (
        isinstance(system, System) and len(system.particles) == 2
    )


class EnergyTolerance(NamedTuple):
    """The error allowed in an energy: the larger of an absolute one, and a share of the energy."""

    absolute: np.ndarray | float
    relative: float

    def __call__(self, energy: ArrayLike) -> np.ndarray:
        share = self.relative * np.abs(energy) if self.relative else np.zeros(np.shape(energy))
        return np.fmax(self.absolute, share)


@dataclass(frozen=True)
class Request:
    """A call's checked arguments, and the name of the representation that it is `solved_in`.

    If another one was asked for, the `remark` says why. The `system` is the caller's, and that of
    the `problem` has been `separated`.
    """

    task: Task
    system: System | RadialSystem
    tolerance: float | None
    solved_in: str
    remark: str
    _problem: Problem | None  # a RadialSystem has none

    @staticmethod
    def of(
        task: Task,
        system: Any,
        term: str | None,
        tolerance: float | None = None,
        representation: str | None = None,
        K_max: int | None = None,
        l_max: int | None = None,
    ) -> "Request":
        """Check the arguments that all calls share, and choose the representation."""
        # For any other task, `Term.parse` refuses a RadialSystem.
        is_model = isinstance(system, RadialSystem) and task in ("levels", "collisions", "lengths")
        if is_model and term is not None:
            raise Refusal(f"term={term!r} does not apply to a RadialSystem. Leave it out.")
        if is_model and task == "levels" and (K_max, l_max) != (None, None):
            raise Refusal("K_max and l_max do not apply to a RadialSystem. Leave them out.")
        parsed = None if is_model else Term.parse(term, system)
        if parsed is not None and parsed.J is not None:
            _require_task_with_j(system, parsed, task)
        if task in _CONTINUUM_TASKS:
            if not is_model and len(system.particles) > 3:
                raise Refusal(
                    f"{system.name} has {len(system.particles)} particles. Scattering and "
                    "resonances stop at three, and the response to light stops at three too. "
                    "hw.eigenphases, hw.adiabatic_curves and hw.transitions take more."
                )
            table_errors.require_asymptote(system)
        if task == "lengths" and not is_model:
            require_three_dimensions(system, "A scattering length", "hw.scattering at a low energy")
        tolerance = checked_tolerance(tolerance)
        if parsed is None or (is_radial(system) and task in ("collisions", "lengths")):
            remark = ""  # one harmonic is exact, so "harmonics" is met too
            if representation not in (None, "radial") and named(representation).name != "harmonics":
                remark = f"Radial equations need no {representation}, so they were solved directly."
            problem = None if parsed is None else Problem(system, parsed, tolerance)
            return Request(task, system, tolerance, "radial", remark, problem)
        K_max = None if K_max is None else whole_number(K_max, "K_max")
        l_max = None if l_max is None else whole_number(l_max, "l_max")
        problem = Problem(separated(system), parsed, tolerance, K_max, l_max)
        chosen, remark = choose(problem, task, representation)
        if remark:  # any cut-offs were meant for the one that has refused
            problem = problem.without_cutoffs()
        return Request(task, system, tolerance, chosen.name, remark, problem)

    # What is asked, and of whom

    @property
    def problem(self) -> Problem:
        assert self._problem is not None
        return self._problem

    @property
    def term(self) -> Term | None:
        return None if self._problem is None else self._problem.term

    @property
    def space(self) -> int:
        return 3 if self._problem is None else self._problem.system.space

    @property
    def representation(self) -> Representation:
        return named(self.solved_in)

    @property
    def sectors(self) -> OnSectors:
        """The representation, for a task that needs coupled equations in R."""
        return cast(OnSectors, self.representation)

    @cached_property
    def radial_equations(self) -> RadialEquations:
        """The equations of a `RadialSystem`, or of two bodies in the term's partial wave."""
        if isinstance(self.system, RadialSystem):
            return self.system._equations()
        system, term = self.system, self.problem.term
        if system.extra:
            raise Refusal(
                f"{system.name} has an extra term, which is a matrix between harmonics. "
                "Write its radial equations as hw.RadialSystem(potential, ...)."
            )
        for diagram in term.diagrams if term.J is None else ():
            if not system.by_wave and (len(diagram) == 2) != (term.L % 2 == 1):
                raise Refusal(
                    f"term={str(term)!r} is impossible: exchanging two identical particles gives "
                    f"the sign (-1)^L. Use an {'even' if term.L % 2 else 'odd'} L."
                )
        return term_equations(system, term)

    # How precisely

    @property
    def has_cutoff(self) -> bool:
        return self._problem is not None and self._problem.has_cutoff

    @cached_property
    def energy_tolerance(self) -> EnergyTolerance:
        """The function that gives the error allowed in energies."""
        if self.tolerance is not None:
            return EnergyTolerance(self.tolerance, 0.0)
        share = CUTOFF_ENERGY_TOLERANCE if self.has_cutoff else self.representation.usual_tolerance
        if self.term and self.term.J is not None and self.solved_in == "harmonics":
            share = max(share, J_ENERGY_TOLERANCE)
        return EnergyTolerance(table_errors.table_tolerance(self.system), share)

    @property
    def phase_tolerance(self) -> float:
        """The error allowed in a phase, in radians."""
        return self.tolerance or (CUTOFF_PHASE_TOLERANCE if self.has_cutoff else PHASE_TOLERANCE)

    # The labelled answer

    def result(
        self, kind: str, variables: Variables, coords: Variables, allowed: ArrayLike, **details: Any
    ) -> xr.Dataset:
        """A dataset with the schema's attributes; the `details` are further ones."""
        return self.described(dataset(variables, coords), kind, allowed, copied=True, **details)

    def described(
        self, result: Result, kind: str, allowed: ArrayLike, title: str = "", **details: Any
    ) -> Result:
        """Add the schema's attributes. `tolerance` is the largest of the `allowed` errors."""
        largest = float(np.max(allowed, initial=0, where=np.isfinite(allowed)))
        details |= {"representation": self.solved_in, "tolerance": self.tolerance or largest}
        if isinstance(self.system, RadialSystem):
            details |= self.system._details()
        else:
            details |= {"system": self.system, "term": self.term}
        title = f"{title or kind.capitalize()} of {self.system.name} {self.term or ''}".strip()
        flag_unconverged(describe(result, kind, title, **details), self.remark)
        return result

    def judged(
        self, result: xr.Dataset, refined: Refined[Any], subject: str, unit: str, where: Any = True
    ) -> xr.Dataset:
        """The result, with a warning if a value (`where` it counts) has missed its tolerance."""
        counted = replace(refined, error=np.where(where, refined.error, 0))
        flag_unconverged(result, self.shortfall(counted, subject, unit, result.attrs.get("K_max")))
        return result

    def shortfall(
        self, refined: Refined[Any], subject: str, unit: str, K_max: int | None = None
    ) -> str:
        """The text of that warning, such as "The phases are good only to 0.1 rad. Raise K_max."."""
        if refined.converged.all():
            return ""
        error = float(refined.error[~refined.converged].max())
        size = f"good only to {error:.2g} {unit}" if error < np.inf else "without a known error"
        if unit in ("rad", RELATIVE) and error >= 1:
            error = np.inf  # such a result means nothing, so no tolerance is offered
        return f"{subject} {size.strip()}. {self.advice(error, refined.at_rounding, K_max)}"

    def advice(self, error: float, at_rounding: bool = False, K_max: int | None = None) -> str:
        """How to reduce an error that has missed the tolerance, or else to accept it."""
        accept = f"tolerance={rounded_up(error):.2g}" if error < np.inf else ""
        if not at_rounding and (remedy := self._remedy(K_max)):
            return f"{remedy}, or accept it with {accept}." if accept else f"{remedy}."
        limit = f"That is the most that the {self.solved_in!r} representation allows."
        if at_rounding:
            limit = "Rounding allows no more."
        return f"{limit} Pass {accept} to accept it." if accept else limit

    def _remedy(self, K_max: int | None) -> str:
        """What the caller can change to get a smaller error; empty if nothing."""
        if self.solved_in == "radial":
            return ""
        if self.problem.term.J is not None and not self.problem.system.by_j:
            return "The forces are central, so use the terms with L, which converge sooner"
        default = best(self.problem.without_cutoffs(), self.task)
        if default is not self.representation:
            arguments = "K_max and l_max" if self.has_cutoff else "`representation`"
            return f"Leave out {arguments}, so that it is solved in {default.name}"
        return self.representation.remedy(self.problem, self.task, K_max)


def _require_task_with_j(system: System, term: Term, task: Task) -> None:
    require_felt(system)
    missing = {"light": "The response to light", "transitions": "A dipole line"}
    if len(system.particles) > 2:
        missing |= dict.fromkeys(("collisions", "lengths"), "A collision of three bodies")
        missing |= {"poles": "A resonance of three bodies"}
    if task in missing:
        raise Refusal(
            f"{missing[task]} is not computed for a term with J, such as {str(term)!r}. It needs "
            "central forces, and a term with L."
        )


def require_three_dimensions(system: System, subject: str, instead: str) -> None:
    if system.space < 3:
        raise Refusal(
            f"{subject} is defined here only in three dimensions, and the particles of "
            f"{system.name} are {PLACES[system.space]}. Use {instead}."
        )


def with_error(
    name: str,
    dims: str | Sequence[str],
    value: ArrayLike,
    error: ArrayLike,
    meaning: str,
    units: str | None = None,
) -> Variables:
    """The variables `name` and `name_error` of a result."""
    return {
        name: quantity(dims, value, meaning, units),
        f"{name}_error": quantity(dims, error, "its error", units),
    }


def rounded_up(error: float) -> float:
    """An error to one digit, with a tenth to spare: another tolerance may change it a little."""
    if not error:
        return 0.0
    unit = 10.0 ** np.floor(np.log10(error))
    return float(np.ceil(1.1 * error / unit) * unit)


def checked_tolerance(tolerance: object) -> float | None:
    return None if tolerance is None else finite_number(tolerance, "tolerance", positive=True)


def checked_list(values: Any, name: str, *, positive: bool = False) -> np.ndarray:
    """One number or a flat list of them, as an array with one axis."""
    array = np.atleast_1d(real_array(values, name))
    if array.ndim > 1 or not array.size:
        raise Refusal(f"{name} has shape {array.shape}. Pass one number or a flat list.")
    if positive and array.min() <= 0:
        raise Refusal(f"{name} holds {array.min():g}. Pass values that are all above zero.")
    return array
