"""The call `bound_states`: it refines a representation's levels, and sets them against break-up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...model.schema import dataset, quantity
from ...model.system import System
from ...radial.equations.system import RadialSystem
from ...radial.levels.adaptive import RadialLevels
from ...radial.levels.adaptive import level_steps as radial_level_steps
from ...representations.protocol import Levels
from ...runtime.checks import whole_number
from ...runtime.refinement import Refined, Step, refine, refining
from ...runtime.remarks import collecting, flag_unconverged
from ..requests import Request, Variables, public_call, with_error
from ..table_errors import perturbed_systems, tables_of
from .stability import require_stable
from .tables import add_table_error, first_order_error
from .thresholds import Threshold, lowest_threshold


@public_call
def bound_states(
    system: System | RadialSystem,
    term: str | None = None,
    *,
    K_max: int | None = None,
    l_max: int | None = None,
    count: int = 1,
    tolerance: float | None = None,
    representation: str | None = None,
) -> xr.Dataset:
    """The lowest `count` levels of a term, for any number of particles and any forces.

    Parameters
    ----------
    term
        Such as "1S", "3Po", "1L=35" or, by J and parity, "1/2+"; see docs/conventions.md. A
        `RadialSystem` takes none; its states come as `radial(state, r, channel)`, with
        `probability(state, channel)`.
    tolerance
        The error allowed in each level, in the system's unit of energy. The default is 1e-7 of
        the level; 1e-5 of it for three or more bodies with a J; 1e-4 of it in Gaussians, where
        naming one also allows minutes of work; and 1e-3 of it if K_max or l_max is given.
    representation
        "harmonics", "elements" or "gaussians". By default, the one that converges best.
    K_max
        Solve in harmonics up to this degree.
    l_max
        Solve in harmonics, and keep only those of low l in each pair's tree, which lets K_max
        reach the hundreds. Without it all are kept unless they are too many; the attributes tell.

    Returns
    -------
    Along `state`: `energy`, the value at the finest cut-off, which in harmonics and Gaussians is an
    upper bound; `limit`, the best estimate; `energy_error` and `limit_error`; `converged`, if the
    solver's error is within the tolerance; and `bound`, if the level lies below the `threshold` of
    break-up. A level that ends above it has NaN for its limit and its errors.
    `energy_at(cutoff, state)` shows the convergence. The other variables hold the wave functions,
    for `wave_function`, `mean_value` and their kin.

    If a force is a table, the errors include what that leaves open, which `table_error` gives
    by itself. The attribute `energy_zero` says what the levels count from, if not the table's zero.

    Warns
    -----
    ConvergenceWarning
        If a level has not converged or is not bound.

    Examples
    --------
    >>> levels = hw.bound_states(hw.System.named("He"), "1S", K_max=40)
    >>> round(float(levels.energy[0]), 6), round(float(levels.limit[0]), 3)
    (-2.901775, -2.904)
    """
    request = Request.of("levels", system, term, tolerance, representation, K_max, l_max)
    refined = refine(_steps(request, count), lambda step: request.energy_tolerance(step.values))
    return _result(request, refined)


def level_steps(
    system: System, term: str, count: int = 1, *, with_sketches: bool = True, **options: Any
) -> Iterator[xr.Dataset]:
    """Ever finer results, for a view. The arguments and the last result are `bound_states`'.

    Where the first step takes seconds, sketches come before it. They may hold fewer levels.
    """
    request, count = Request.of("levels", system, term, **options), whole_number(count, "count", 1)
    steps = _steps(request, count)  # which refuses an unstable system
    sketches = request.representation.level_sketches(request.problem, count)
    for each in (sketches, steps) if with_sketches else (steps,):
        for refined in refining(each, lambda step: request.energy_tolerance(step.values)):
            yield _result(request, refined)


def _steps(request: Request, count: int) -> Iterator[Step[Levels]]:
    count = whole_number(count, "count", 1)
    if isinstance(request.system, RadialSystem):
        steps = radial_level_steps(request.radial_equations, count)
        return (Step(Levels(step.values, step.answer), step.values, step.error) for step in steps)
    require_stable(request.system)
    return request.representation.levels(request.problem, count)


def _result(request: Request, refined: Refined[Levels]) -> xr.Dataset:
    system, unit = request.system, request.system.units.energy
    if isinstance(system, RadialSystem):
        threshold = Threshold(request.radial_equations.threshold)
        stored = _stored_radial_levels(request, refined.answer.solution)
    else:
        threshold = lowest_threshold(request.problem)
        solutions = [answer.solution for answer in refined.answers]
        stored = request.representation.store(request.problem, solutions)
    levels, limit, error = refined.answer, refined.history[-1], refined.error
    upper_bound = np.minimum(levels.energies + levels.slack, limit + error)
    bound = upper_bound < threshold.energy - threshold.error
    in_continuum = ~bound & (limit >= threshold.energy) & np.isfinite(error)
    limit, error = np.where(in_continuum, np.nan, [limit, error])
    energy, energy_error = levels.energies, abs(levels.energies - limit) + error
    variables = {
        **with_error("energy", "state", energy, energy_error, "energy at the finest cut-off", unit),
        **with_error("limit", "state", limit, error, "best estimate of the energy", unit),
        "converged": ("state", refined.converged & ~in_continuum),
        "bound": ("state", bound),
        **with_error("threshold", (), *threshold[:2], "lowest break-up threshold", unit),
    }
    coords: Variables = {"state": np.arange(len(limit))}
    if "energy_at" not in stored:  # then the steps are the cut-offs
        history = [values for values in refined.history if values.shape == limit.shape]
        variables["energy_at"] = quantity(("cutoff", "state"), history, "energy at a cut-off", unit)
        coords["cutoff"] = np.arange(len(history))
    variables.update(stored.data_vars.variables)
    coords.update(stored.coords.variables)
    result = request.result("bound states", variables, coords, refined.tolerance, **stored.attrs)
    if tables_of(system):
        by_j = isinstance(system, System) and system.by_j
        error = (_error_by_solving_again if by_j else first_order_error)(result, request)
        add_table_error(result, request, error)
    flag_unconverged(result, *_remarks(request, refined, result))
    return result


def _error_by_solving_again(levels: xr.Dataset, request: Request) -> np.ndarray:
    """The tables' error where they multiply operators, whose means no density in r gives."""
    settings: dict[str, Any] = {"count": levels.sizes["state"]}
    settings |= request.representation.cutoffs_of(levels)
    with collecting():
        systems = perturbed_systems(request.system)
        others = [bound_states(system, levels.term, **settings) for system in systems]
    changes = np.max([abs(other.energy.values - levels.energy.values) for other in others], axis=0)
    return np.nan_to_num(changes, nan=np.inf)


def _remarks(request: Request, refined: Refined[Levels], result: xr.Dataset) -> Iterator[str]:
    """A sentence on the first level that is not bound, and on the first that has not converged."""
    bound, threshold = result.variables["bound"].values, result.variables["threshold"].values
    unit = request.system.units.energy
    K_max = request.representation.cutoffs_of(result).get("K_max")
    cutoff = "" if K_max is None else f" at K_max={K_max}"
    if not bound.all() and not np.isnan(threshold):
        # The levels of radial equations are counted exactly; a basis may be too small for one.
        verdict = "bound" if isinstance(request.system, RadialSystem) else "shown to be bound"
        yield (
            f"state {bound.argmin()} is not {verdict}: it does not lie below the threshold, "
            f"{threshold:.6g} {unit}{cutoff and ','}{cutoff}."
        )
    if (missed := bound & ~refined.converged).any():
        n = missed.argmax()
        advice = request.advice(refined.error[missed].max(), refined.at_rounding, K_max)
        yield (
            f"state {n} has not converged{cutoff}: its limit is {result.limit.values[n]:.10g} ± "
            f"{result.limit_error.values[n]:.2g} {unit}. {advice}"
        )


def _stored_radial_levels(request: Request, levels: RadialLevels) -> xr.Dataset:
    """The wave functions of a `RadialSystem`, as variables for a result."""
    equations, length = request.radial_equations, request.system.units.length
    grid, shares = levels.grid, levels.grid.weights @ levels.u**2
    shares /= shares.sum(axis=1, keepdims=True)
    variables = {
        "radial": quantity(("state", "r", "channel"), levels.u, "u", f"{length}^-1/2"),
        "probability": quantity(("state", "channel"), shares, "probability"),
    }
    coords = {
        "r": quantity("r", grid.R, "distance", length),
        "weight": quantity("r", grid.weights, "weight in an integral over r", length),
        "edge": quantity("edge", grid.edges, "end of a radial element", length),
        "channel": np.arange(equations.size),
        "l": ("channel", equations.l),
    }
    return dataset(variables, coords, {"radial_order": grid.order})
